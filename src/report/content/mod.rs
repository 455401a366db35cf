//! What a page says about one case and its results, as figures, tables and sentences.

mod bandwidth;
mod bracket;
pub(super) mod classes;
mod details;
mod levels;
mod measures;
mod model;
mod shortfall;
mod tables;
mod tail;
mod tightness;
pub(super) mod traces;
mod verdict;

pub(super) use bracket::has_violation;
pub(super) use levels::JOINED_LEVELS;
pub(super) use model::count_of_states;
pub(crate) use model::{model_in_words, rate_unit};
pub(super) use shortfall::falls_below;
pub(super) use tables::gap_text;
pub(crate) use tables::{summary_table, values_table};
pub(crate) use tail::{shown_by_default, tail_figure};
use tailgauge_solvers::Registry;
pub(crate) use tightness::tightness_figure;
pub(super) use verdict::{Outcome, Verdict};

use super::section::Section;
use crate::case::Case;
use crate::run::Results;

/// The section of a page's two main figures.
pub(super) fn tail_section(case: &Case, results: &Results, registry: &Registry) -> Section {
    let mut section = Section::new("Tail and tightness");
    section.figures = vec![tail_figure(case, results, registry), tightness_figure(case, results, registry)];
    section.figures.retain(|figure| !figure.is_blank());
    if section.figures.is_empty() {
        section.paragraphs.push("There is no curve to draw. The table of solvers gives each one's reason.".into());
    }
    section
}

/// The sections that follow the main ones. Where no solver was run, only the model's measures are left.
pub(super) fn supporting_sections(case: &Case, results: &Results, registry: &Registry) -> Vec<Section> {
    let measures = Section { tables: measures::tables(case, results), ..bandwidth::section(case) };
    if results.results.is_empty() {
        return vec![measures];
    }
    let tables = std::iter::once(summary_table(results)).chain(shortfall::table(case, results)).collect();
    let values = Section {
        figures: details::figures(case, results, registry),
        tables: vec![tables::sampled_values(case, results)],
        ..Section::new("Level by level")
    };
    vec![Section { tables, ..Section::new("Solvers") }, measures, values]
}
