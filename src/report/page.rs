//! All that a report says about one case.

use std::collections::BTreeMap;

use tailgauge_solvers::{Info, Registry};

use super::content::{self, Verdict};
use super::names::Names;
use super::section::Section;
use crate::case::{Case, FigureOptions, nearest};
use crate::files::slug;
use crate::run::Results;

/// The files that every page has: its own, the case, the results twice, and the references.
pub(super) const OWN_FILES: [&str; 5] = ["index.html", "case.toml", "results.json", "results.csv", "references.bib"];

/// One case's page of a [`Report`](super::Report): its model, verdict, figures and tables.
#[derive(Clone, Debug)]
pub struct Page {
    pub(super) name: String,
    pub(super) title: String,
    pub(super) description: Option<String>,
    pub(super) case_text: String,
    pub(super) warnings: Vec<String>,
    pub(super) model: Vec<String>,
    /// `None` where no solver was run on the case itself, as when only its sweep is drawn.
    pub(super) verdict: Option<Verdict>,
    pub(super) results: Results,
    /// The solvers that answered.
    pub(super) methods: Vec<Info>,
    pub(super) sections: Vec<Section>,
    /// How many sections come before those that only support them.
    leading: usize,
    options: BTreeMap<String, FigureOptions>,
    files: Names,
}

impl Page {
    /// The page of a case. The registry tells which solvers to show first, and where they were published.
    pub fn new(case: &Case, results: &Results, registry: &Registry) -> Self {
        let answered = results.results.iter().filter(|row| row.is_ok());
        let mut page = Self {
            name: case.name.clone(),
            title: case.title.clone(),
            description: case.description.clone(),
            case_text: case.text.clone(),
            warnings: case.warnings.clone(),
            model: content::model_in_words(case),
            verdict: (!results.results.is_empty()).then(|| Verdict::of(results)),
            results: results.clone(),
            methods: answered.filter_map(|row| registry.get(&row.solver)).map(|solver| solver.info()).collect(),
            sections: Vec::new(),
            leading: 0,
            options: case.figures.clone(),
            files: Names::without(&OWN_FILES),
        };
        if page.verdict.is_some() {
            page.push(content::tail_section(case, results, registry));
        }
        for section in content::supporting_sections(case, results) {
            page.insert(page.sections.len(), section);
        }
        page
    }

    /// Adds a section after the tail's and those pushed before it, with the case's figure options applied.
    pub(crate) fn push(&mut self, section: Section) {
        self.insert(self.leading, section);
        self.leading += 1;
    }

    /// The same, but before every other section. Its first figure stands for the case on the index.
    pub(crate) fn push_front(&mut self, section: Section) {
        self.insert(0, section);
        self.leading += 1;
    }

    /// A sentence on each of the case's figure options that names no figure or curve of the page, once it is whole.
    pub(crate) fn idle_options(&self) -> Vec<String> {
        let figures = || self.sections.iter().flat_map(|section| &section.figures);
        let idle = |what: &str, word: &str, known: Vec<&str>| {
            let hint =
                nearest(word, known.iter().copied()).map_or(".".into(), |near| format!("; did you mean `{near}`?"));
            (!known.contains(&word))
                .then(|| format!("The figure options name `{word}`, but there is no such {what}{hint}"))
        };
        let mut sentences = Vec::new();
        for (name, options) in &self.options {
            let chosen: Vec<_> = figures().filter(|figure| name.is_empty() || figure.name == *name).collect();
            if chosen.is_empty() {
                sentences.extend(idle("figure", name, figures().map(|figure| &*figure.name).collect()));
                continue;
            }
            // A solver that declined this time is no mistake in the case.
            let solvers = self.results.results.iter().map(|row| &*row.solver);
            let curves = chosen.iter().flat_map(|figure| &figure.series).map(|series| &*series.id).chain(solvers);
            let named = options.curves.iter().flatten().chain(options.labels.keys());
            sentences.extend(named.filter_map(|id| idle("curve", id, curves.clone().collect())));
        }
        sentences
    }

    /// Makes the verdict tell of a wrong answer in one of the sections that were added.
    pub(crate) fn add_fault(&mut self, fault: &str) {
        self.verdict = Some(Verdict::with_fault(self.verdict.take(), fault));
    }

    fn insert(&mut self, place: usize, mut section: Section) {
        for figure in &mut section.figures {
            figure.apply_case(&self.options);
            figure.name = self.files.claim(&figure.name, ".tex");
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

/// The BibTeX entries of some methods, each once.
pub(super) fn bibliography<'a>(methods: impl IntoIterator<Item = &'a Info>) -> String {
    let mut entries: Vec<&str> = methods.into_iter().filter_map(|info| info.citation.bibtex.as_deref()).collect();
    entries.sort_unstable();
    entries.dedup();
    entries.iter().map(|entry| format!("{entry}\n")).collect::<Vec<_>>().join("\n")
}
