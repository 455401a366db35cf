//! All that a report says about one case.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use tailgauge_solvers::{Info, Registry};

use super::content::{self, Verdict};
use super::figure::{Drawing, Figure};
use super::names::Names;
use super::saved::SavedNumbers;
use super::section::Section;
use super::text::Text;
use super::{dimension, panels, sweep};
use crate::case::{Case, nearest};
use crate::dimension::Design;
use crate::files::slug;
use crate::run::Results;
use crate::sweep::SweepResults;

/// The files that every page has: its own, the case, the results twice, and the references.
pub(super) const OWN_FILES: [&str; 5] = ["index.html", "case.toml", "results.json", "results.csv", "references.bib"];

/// One case's page of a [`Report`](super::Report): its model, verdict, figures and tables.
#[derive(Clone, Debug)]
pub struct Page {
    pub(super) case: Case,
    pub(super) results: Results,
    pub(super) sweep: Option<SweepResults>,
    pub(super) design: Option<Design>,
    /// Only the solvers' descriptions are read, so a page stays safe to hold across a panic.
    pub(super) registry: Arc<AssertUnwindSafe<Registry>>,
    pub(super) sections: Vec<Section>,
    files: Names,
}

impl Page {
    /// The page of a case. The registry tells which solvers to show first, and where they were published.
    pub fn new(case: &Case, results: &Results, registry: &Registry) -> Self {
        Self::of_study(case, results, None, None, registry)
    }

    /// The page of a case, which opens with its sweep and the answers to its design questions.
    pub(crate) fn of_study(
        case: &Case,
        results: &Results,
        sweep: Option<&SweepResults>,
        design: Option<&Design>,
        registry: &Registry,
    ) -> Self {
        // Saved numbers may be of the backlog where the case speaks of delays on a varying link.
        let swept = sweep.map(|sweep| (case.as_answered(&sweep.metric), sweep));
        let only_swept = sweep.filter(|_| results.results.is_empty());
        let (as_written, case) = (case, &case.as_answered(only_swept.map_or(&results.metric, |sweep| &sweep.metric)));
        let mut page = Self {
            case: as_written.clone(),
            results: results.clone(),
            sweep: sweep.cloned(),
            design: design.cloned(),
            registry: Arc::new(AssertUnwindSafe(registry.clone())),
            sections: Vec::new(),
            files: Names::without(&OWN_FILES),
        };
        if !results.results.is_empty() {
            page.insert(0, content::tail_section(case, results, registry));
        }
        if let Some(section) = content::classes::section(case, results, registry) {
            page.insert(page.sections.len(), section);
        }
        if let Some(section) = content::traces::section(case, results) {
            page.insert(page.sections.len(), section);
        }
        let mut main_sections = page.sections.len();
        for section in content::supporting_sections(case, results, registry) {
            page.insert(page.sections.len(), section);
        }
        if let Some(design) = design {
            page.insert(0, dimension::section(case, design, registry));
            main_sections += 1;
        }
        if let Some((case, sweep)) = swept {
            page.insert(0, sweep::section(&case, sweep, registry));
            main_sections += 1;
        }
        let drawings = panels::drawings(case, &page.single_figures().collect::<Vec<_>>());
        if !drawings.is_empty() {
            page.insert(main_sections, Section { drawings, ..Section::new("Panels") });
        }
        page
    }

    /// Every figure of the page, in its order, with the case's options applied.
    pub fn figures(&self) -> impl Iterator<Item = Drawing> {
        self.sections.iter().flat_map(Section::all_drawings)
    }

    /// The figure with a name such as `tail`, `tail-and-tightness` or `sweep-gap`, if the page has it.
    pub fn figure(&self, name: &str) -> Option<Drawing> {
        self.figures().find(|drawing| drawing.name() == name)
    }

    /// The verdict and the leading tables, as HTML to set inside another page.
    pub fn summary_html(&self) -> String {
        let verdict = self.verdict().map(|verdict| Text::from(verdict.sentences.join(" ")));
        let section = self.sections.iter().find(|section| !section.tables.is_empty());
        let paragraph = |text: &Text| format!("<p>{}</p>\n", text.to_html());
        let paragraphs = verdict.iter().chain(section.iter().flat_map(|section| &section.paragraphs)).map(paragraph);
        let tables = section.iter().flat_map(|section| &section.tables);
        paragraphs.chain(tables.map(|table| paragraph(&table.caption) + &table.to_html())).collect()
    }

    /// The figures that have one panel.
    pub(super) fn single_figures(&self) -> impl Iterator<Item = &Figure> {
        self.sections.iter().flat_map(|section| &section.figures)
    }

    /// The page with the parts that it lacks and an earlier page of the same case had; `None` if there are none.
    pub(super) fn completed(&self, saved: &SavedNumbers) -> Option<Self> {
        let lacks_results = self.results.results.is_empty() && !saved.results.results.is_empty();
        let lacks_sweep = self.sweep.is_none() && saved.sweep.is_some();
        let lacks_design = self.design.is_none() && saved.design.is_some();
        (saved.results.case == self.results.case && (lacks_results || lacks_sweep || lacks_design)).then(|| {
            Self::of_study(
                &self.case,
                if lacks_results { &saved.results } else { &self.results },
                self.sweep.as_ref().or(saved.sweep.as_ref()),
                self.design.as_ref().or(saved.design.as_ref()),
                &self.registry,
            )
        })
    }

    pub(super) fn verdict(&self) -> Option<Verdict> {
        Verdict::of_study(&self.results, self.sweep.as_ref(), self.design.as_ref())
    }

    pub(super) fn methods(&self) -> Vec<Info> {
        methods(&self.results, &self.registry)
    }

    /// A sentence on each of the case's figure options that names no figure or curve of the page.
    pub fn idle_options(&self) -> Vec<String> {
        let drawings: Vec<Drawing> = self.figures().collect();
        let unknown = |what: &str, word: &str, known: Vec<&str>| {
            let hint =
                nearest(word, known.iter().copied()).map_or(".".into(), |near| format!("; did you mean `{near}`?"));
            (!known.contains(&word))
                .then(|| format!("The figure options name `{word}`, but there is no such {what}{hint}"))
        };
        let mut sentences = Vec::new();
        for (name, options) in &self.case.figures {
            let chosen: Vec<_> = drawings.iter().filter(|drawing| name.is_empty() || drawing.name == *name).collect();
            if chosen.is_empty() {
                sentences.extend(unknown("figure", name, drawings.iter().map(Drawing::name).collect()));
                continue;
            }
            // A solver that declined this time is no mistake in the case.
            let solvers = self.results.results.iter().map(|row| &*row.solver);
            let series = chosen.iter().flat_map(|drawing| &drawing.panels).flat_map(|figure| &figure.series);
            let curves = series.map(|series| &*series.id).chain(solvers);
            let named = options.curves.iter().flatten().chain(options.labels.keys());
            sentences.extend(named.filter_map(|id| unknown("curve", id, curves.clone().collect())));
        }
        sentences
    }

    fn insert(&mut self, place: usize, mut section: Section) {
        for figure in &mut section.figures {
            figure.apply_case(&self.case.figures);
            let name = self.files.claim(&figure.name, ".tex");
            // A second `count` figure takes the options of `count`, and then those of `count-2`.
            if let Some(own) = self.case.figures.get(&name).filter(|_| name != figure.name) {
                figure.apply(own);
            }
            figure.name = name;
        }
        for drawing in &mut section.drawings {
            drawing.name = self.files.claim(&drawing.name, ".tex");
        }
        for table in &mut section.tables {
            table.name = self.files.claim(&format!("table-{}", table.name), ".tex");
        }
        for (name, _) in &mut section.files {
            let (stem, ending) = name.rsplit_once('.').unwrap_or((name, "txt"));
            let ending = format!(".{}", slug(ending));
            *name = self.files.claim(stem, &ending) + &ending;
        }
        self.sections.insert(place, section);
    }
}

/// The solvers that answered.
pub(super) fn methods(results: &Results, registry: &Registry) -> Vec<Info> {
    let answered = results.results.iter().filter(|row| row.is_ok());
    answered.filter_map(|row| registry.get(&row.solver)).map(|solver| solver.info()).collect()
}

/// The BibTeX entries of some methods, each once.
pub(super) fn bibliography<'a>(methods: impl IntoIterator<Item = &'a Info>) -> String {
    let mut entries: Vec<&str> = methods.into_iter().filter_map(|info| info.citation.bibtex.as_deref()).collect();
    entries.sort_unstable();
    entries.dedup();
    entries.iter().map(|entry| format!("{entry}\n")).collect::<Vec<_>>().join("\n")
}
