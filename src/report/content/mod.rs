//! What a page says about one case and its results, as figures, tables and sentences.

mod bandwidth;
mod bracket;
mod details;
mod levels;
mod measures;
mod model;
mod shortfall;
mod tables;
mod tail;
mod tightness;
mod verdict;

pub(super) use model::count_of_states;
pub(crate) use model::model_in_words;
pub(super) use shortfall::falls_below;
pub(super) use tables::gap_text;
pub(crate) use tables::{summary_table, values_table};
pub(crate) use tail::{readable_few, tail_figure};
use tailgauge_solvers::Registry;
pub(crate) use tightness::tightness_figure;
pub(super) use verdict::{Standing, Verdict};

use super::section::Section;
use crate::case::Case;
use crate::run::Results;

/// The sections that every page has, the tail's first.
pub(super) fn sections(case: &Case, results: &Results, registry: &Registry) -> Vec<Section> {
    let mut tail = Section::new("Tail and tightness");
    tail.figures.push(tail_figure(case, results, registry));
    tail.figures.extend(Some(tightness_figure(case, results, registry)).filter(|figure| !figure.is_blank()));
    let solvers = Section {
        tables: std::iter::once(summary_table(results)).chain(shortfall::table(case, results)).collect(),
        ..Section::new("Solvers")
    };
    let mut measures = bandwidth::section(case);
    measures.tables.extend(measures::tables(case, results));
    let values = Section {
        figures: details::figures(case, results),
        tables: vec![tables::sampled_values(case, results)],
        ..Section::new("Level by level")
    };
    [tail, solvers, measures, values]
        .into_iter()
        .filter(|section| !section.figures.is_empty() || !section.tables.is_empty())
        .collect()
}
