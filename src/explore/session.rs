//! Answers a page's requests: the quick solvers at once, and the slow ones one by one.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use serde_json::{Value, json};
use tailgauge_solvers::{Cancel, Kind, Model, Rational, Registry};

use super::catalogue::Catalogue;
use super::quality;
use super::selection::{Selection, ViewRequest};
use super::view::{self, SolverResult, View};
use crate::case::Case;
use crate::run::choice::Choice;
use crate::run::plan::Plan;
use crate::run::store::fingerprint;
use crate::run::{Row, Settings};

/// A solver that expects to take longer than this fills in later.
const QUICK_SECONDS: f64 = 0.012;
/// What a solver may spend on one request, where the command line does not say.
const SECONDS: f64 = 20.0;
const BYTES: f64 = 2e9;
/// A further page takes the place of the oldest, whose work is cancelled.
const MOST_PAGES: usize = 4;

pub struct Explorer {
    catalogue: Catalogue,
    registry: Registry,
    settings: Settings,
    pages: Mutex<VecDeque<Page>>,
}

/// The latest request of one page.
#[derive(Clone, Default)]
pub(super) struct Page {
    id: u64,
    sequence: u64,
    cancel: Cancel,
    /// What is known of its model, under that model's fingerprint.
    known: Arc<Mutex<(String, HashMap<String, SolverResult>)>>,
}

pub(super) enum Refusal {
    BadRequest(String),
    /// A newer request from the same page has come.
    Superseded,
}

impl Explorer {
    pub fn new(catalogue: Catalogue, registry: Registry, mut settings: Settings) -> Self {
        settings.work_limit.get_or_insert(SECONDS);
        settings.memory_limit.get_or_insert(BYTES);
        Self { catalogue, registry, settings, pages: Mutex::default() }
    }

    /// What the page needs before its first request.
    pub(super) fn start(&self) -> Value {
        let case =
            |(heading, case): &(&str, Case)| json!({ "heading": heading, "name": case.name, "title": case.title });
        json!({ "cases": self.catalogue.0.iter().map(case).collect::<Vec<_>>(), "solvers": view::solvers(&self.registry) })
    }

    /// Notes a request, and cancels its page's earlier one. This is quick, so that it never waits behind that work.
    pub(super) fn admit(&self, request: &ViewRequest) -> Result<Page, Refusal> {
        let mut pages = self.pages.lock().unwrap_or_else(PoisonError::into_inner);
        let mut page = match pages.iter().position(|page| page.id == request.page) {
            Some(place) if pages[place].sequence > request.sequence => return Err(Refusal::Superseded),
            place => place.and_then(|place| pages.remove(place)).unwrap_or_default(),
        };
        if page.sequence < request.sequence {
            std::mem::take(&mut page.cancel).cancel();
        }
        (page.id, page.sequence) = (request.page, request.sequence);
        if pages.len() >= MOST_PAGES {
            pages.pop_front().inspect(|oldest| oldest.cancel.cancel());
        }
        pages.push_back(page.clone());
        Ok(page)
    }

    pub(super) fn view(&self, request: &ViewRequest, page: &Page) -> Result<Value, Refusal> {
        let selection = Selection::new(&self.catalogue, request).map_err(Refusal::BadRequest)?;
        let mut view = match &selection.case {
            Ok(case) => self.solved_view(case, &selection.target, request, page)?.to_json(&selection.sliders),
            Err(reason) => json!({ "knobs": selection.sliders, "problem": reason }),
        };
        view["menus"] = json!(selection.menus);
        Ok(view)
    }

    /// The name and bytes of the current case file, or of a figure as the page now shows it.
    pub(super) fn download(&self, name: &str, request: &ViewRequest, page: &Page) -> Result<Vec<u8>, Refusal> {
        let selection = Selection::new(&self.catalogue, request).map_err(Refusal::BadRequest)?;
        let case = selection.case.map_err(Refusal::BadRequest)?;
        if name == "case.toml" {
            return Ok(super::download::case_file(&case).into());
        }
        super::download::figure(&self.solved_view(&case, &selection.target, request, page)?.figures, name)
            .map_err(Refusal::BadRequest)
    }

    fn solved_view(&self, case: &Case, target: &Rational, request: &ViewRequest, page: &Page) -> Result<View, Refusal> {
        let (model, levels) = (&case.model, case.levels(&case.model));
        let all = self.registry.ids().map(String::from).collect();
        let settings = Settings { solvers: all, cancel: page.cancel.clone(), ..self.settings.clone() };
        let mut plan =
            Plan::new(case, &self.registry, &settings).map_err(|error| Refusal::BadRequest(error.to_string()))?;
        plan.with_text = false;

        let key = fingerprint(&(model.to_builder(), &levels, target, &case.options));
        let lock = || page.known.lock().unwrap_or_else(PoisonError::into_inner);
        let mut known = Some(lock()).filter(|known| known.0 == key).map(|known| known.1.clone()).unwrap_or_default();
        let chosen = request.solvers.clone().unwrap_or_else(|| self.initial_solvers(&plan, model, &levels));
        plan.choices.retain(|choice| chosen.contains(&choice.info.id));

        let is_quick = |choice: &&Choice| {
            let seconds = plan.cost(choice, model, &levels).seconds;
            // One that will decline for its cost does so at once.
            !choice.info.changes_between_runs
                && choice.info.kind != Kind::Estimate
                && (seconds <= QUICK_SECONDS || seconds > choice.limit.seconds)
        };
        let unknown = plan.choices.iter().filter(|choice| !known.contains_key(&choice.info.id));
        let (mut now, mut later): (Vec<&Choice>, Vec<&Choice>) = unknown.partition(is_quick);
        later.sort_by_cached_key(|choice| (1e6 * plan.cost(choice, model, &levels).seconds) as u64);
        now.extend(later.drain(..later.len().min(request.wait.into())));
        let find = |choice: &&Choice| {
            let row = plan.row(choice, model, &levels);
            let level = row.is_ok().then(|| quality::least_level(&plan, choice, target)).flatten();
            let delay = level.and_then(|level| quality::least_delay(&plan, choice, target, level));
            (choice.info.id.clone(), SolverResult { row, level, delay })
        };
        known.par_extend(now.par_iter().map(find));
        if page.cancel.is_cancelled() {
            return Err(Refusal::Superseded);
        }
        *lock() = (key, known.clone());

        let answers: Vec<SolverResult> =
            plan.choices.iter().filter_map(|choice| known.remove(&choice.info.id)).collect();
        let rows: Vec<Row> = answers.iter().map(|answer| answer.row.clone()).collect();
        let results = plan.assemble(model, &levels, rows);
        let pending = later.iter().map(|choice| choice.info.id.clone()).collect();
        Ok(View::new(case, &self.registry, &results, &answers, target, chosen, pending))
    }

    /// The solvers of the command line; or else one exact solver and the featured others, of those that apply. The
    /// simulation joins them where they are too few to compare.
    fn initial_solvers(&self, plan: &Plan, model: &Model, levels: &[Rational]) -> Vec<String> {
        if !self.settings.solvers.is_empty() {
            return [&self.settings.solvers[..], &self.settings.added].concat();
        }
        // A solver that does not apply costs nothing, and says so at once.
        let applies = |choice: &&Choice| {
            let dear = choice.info.changes_between_runs || plan.cost(choice, model, levels).seconds > QUICK_SECONDS;
            choice.info.runs_by_default && (dear || plan.row(choice, model, &levels[..1]).is_ok())
        };
        let (exact, others): (Vec<&Choice>, Vec<&Choice>) = plan
            .choices
            .iter()
            .partition(|choice| choice.info.kind == Kind::Exact && !choice.info.changes_between_runs);
        let others = others.into_iter().filter(|choice| choice.info.featured).filter(applies);
        let exact = plan.by_cost(exact, model, levels).into_iter().map(|(choice, _)| choice);
        let mut chosen: Vec<&Choice> = exact.into_iter().find(applies).into_iter().chain(others).collect();
        if chosen.len() < 2 {
            chosen
                .extend(plan.choices.iter().find(|choice| choice.info.stands_in && choice.info.kind == Kind::Estimate));
        }
        chosen.iter().map(|choice| choice.info.id.clone()).collect()
    }
}
