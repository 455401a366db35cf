//! Solving, sweeping, dimensioning and falsifying.

use std::path::PathBuf;
use std::sync::Arc;

use tailgauge_solvers::{Kind, Registry, Time};

use super::error::JobError;
use crate::case::{Case, Question, template};
use crate::dimension::{self, Design, Query};
use crate::falsify::{Findings, Search, Trial};
use crate::run::cheapest::EXACT;
use crate::run::fault::Fault;
use crate::run::plan::Plan;
use crate::run::store::Store;
use crate::run::{Remedy, Results, Settings};
use crate::sweep::{Grid, Mode, Shard, Sweep, SweepOptions, SweepResults};

/// Told the share of a sweep, or of a search for a counterexample, that is done: from 0 to 1, and from any thread.
pub type Progress = Arc<dyn Fn(f64) + Send + Sync>;

/// Solvers and settings, with which to run jobs on any number of cases.
#[derive(Clone)]
#[non_exhaustive]
pub struct Workbench {
    /// The solvers to choose from.
    pub registry: Registry,
    /// Which of them run, within what limits, and who hears of each one's progress.
    pub settings: Settings,
    /// The folder in which each answer is saved as it ends, and found again by a later job.
    pub store: Option<PathBuf>,
    /// Whether to solve again what the store already has.
    pub fresh: bool,
    /// Text that changes whenever the code of a solver that you added does. Without it their answers are not saved.
    pub added_solvers_build: Option<String>,
    /// Hears of a whole job's progress.
    pub progress: Option<Progress>,
}

/// The results of a job that ran to its end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// The results.
    pub results: T,
    /// Each solver that failed, each named one that declined, and each broken bound. Empty where all is well.
    pub faults: Vec<Fault>,
    /// What went wrong without touching the results, such as a store that cannot be written.
    pub warnings: Vec<String>,
}

impl Workbench {
    /// With the default settings, and no store.
    pub fn new(registry: Registry) -> Self {
        let settings = Settings::default();
        Self { registry, settings, store: None, fresh: false, added_solvers_build: None, progress: None }
    }

    /// Every chosen solver's answer at the case's levels.
    pub fn solve(&self, case: &Case) -> Result<Outcome<Results>, JobError> {
        let plan = self.plan(case)?;
        let results = plan.solve(&case.model, &case.levels(&case.model));
        self.outcome(&plan, results.faults(&plan.named()), results)
    }

    /// Solves the case at every point of a grid.
    pub fn sweep(&self, case: &Case, options: &SweepOptions) -> Result<Outcome<SweepResults>, JobError> {
        let grid = self.grid(case, options)?;
        let plan = self.plan(case)?;
        let results = self.run_sweep(&grid, &plan, options.mode(), options.shard)?;
        // A shard may hold only points that a solver declines.
        let named = if options.shard.is_some() { Vec::new() } else { plan.named() };
        self.outcome(&plan, results.faults(&named), results)
    }

    /// Every chosen solver's answer to design questions; with none, to the case's own `[[dimension]]` tables.
    pub fn dimension(&self, case: &Case, queries: &[Query]) -> Result<Outcome<Design>, JobError> {
        self.dimension_with(case, queries, false)
    }

    /// `with_loss` adds the loss curve of a finite buffer, which only a page shows.
    pub(crate) fn dimension_with(
        &self,
        case: &Case,
        queries: &[Query],
        with_loss: bool,
    ) -> Result<Outcome<Design>, JobError> {
        let question = |query: &Query| query.question(case).map_err(|(key, problem)| JobError::Query { key, problem });
        let asked = queries.iter().map(question).collect::<Result<Vec<_>, _>>()?;
        let questions = if asked.is_empty() { &case.questions } else { &asked };
        if questions.is_empty() {
            let remedy = self.settings.words(Remedy::AskQuestion);
            return Err(JobError::Refused(format!("the case holds no [[dimension]] table; {remedy}")));
        }
        let plan = self.plan(case)?;
        let design = self.answer(&plan, questions, with_loss)?;
        self.outcome(&plan, design.faults(&plan.named()), design)
    }

    /// Searches random models for one on which this bound or exact solver is wrong.
    pub fn falsify(&self, solver: &str, search: &Search) -> Result<Findings, JobError> {
        let settings = Settings { solvers: vec![solver.into()], ..self.settings.clone() };
        if solver == EXACT && self.registry.get(EXACT).is_none() {
            return Err(JobError::Refused("`exact` is another solver on each model; name one to try".into()));
        }
        if let Some(conflict) = search.conflict() {
            return Err(JobError::Refused(conflict));
        }
        let defaults = Case::parse("falsify", template(Time::Fluid))?;
        let trial = Trial::new(&defaults, &self.registry, &settings)?;
        let (id, kind) = (trial.id(), trial.kind());
        if let Some(reason) = trial.fault_at_start() {
            return Err(JobError::SolverFails { solver: id.into(), reason });
        }
        if !matches!(kind, Kind::Exact | Kind::Upper | Kind::Lower) {
            return Err(JobError::Refused(format!(
                "{id} is an {kind}, so no model can prove it wrong; name a bound or an exact solver"
            )));
        }
        let findings = search.run(&trial, &settings.cancel, |share| self.report_progress(share));
        self.unless_cancelled(findings)
    }

    pub(crate) fn plan<'a>(&'a self, case: &'a Case) -> Result<Plan<'a>, JobError> {
        let plan = Plan::new(case, &self.registry, &self.settings)?;
        let open = |root: &PathBuf| Store::open(root, &case.name, self.fresh, self.added_solvers_build.clone());
        Ok(plan.with_store(self.store.as_ref().map(open).map(Arc::new)))
    }

    pub(crate) fn grid<'a>(&self, case: &'a Case, options: &SweepOptions) -> Result<Grid<'a>, JobError> {
        let variations = match &case.sweep {
            Some(own) if options.vary.is_empty() => &own.variations,
            _ => &options.vary,
        };
        if variations.is_empty() {
            let remedy = self.settings.words(Remedy::GiveVariation);
            return Err(JobError::Refused(format!("there is nothing to vary; {remedy}, or a [sweep] table")));
        }
        Grid::new(case, variations.clone()).map_err(JobError::Refused)
    }

    pub(super) fn run_sweep(
        &self,
        grid: &Grid,
        plan: &Plan,
        mode: Mode,
        shard: Option<Shard>,
    ) -> Result<SweepResults, JobError> {
        let sweep = Sweep::new(grid, plan.clone(), mode, shard);
        sweep.check_size().map_err(JobError::Refused)?;
        Ok(sweep.run(|share| self.report_progress(share)))
    }

    pub(super) fn answer(&self, plan: &Plan, questions: &[Question], with_loss: bool) -> Result<Design, JobError> {
        let refused = |fault| JobError::Refused(format!("{}: {fault}", plan.case.name));
        questions
            .iter()
            .try_for_each(|question| dimension::check(question, plan.case, &self.settings))
            .map_err(refused)?;
        Ok(dimension::answer(plan, &self.registry, questions, with_loss)?)
    }

    pub(super) fn outcome<T>(&self, plan: &Plan, faults: Vec<Fault>, results: T) -> Result<Outcome<T>, JobError> {
        self.unless_cancelled(Outcome { results, faults, warnings: plan.store_fault().into_iter().collect() })
    }

    /// Results with gaps where the work was cut short must not pass for whole ones.
    fn unless_cancelled<T>(&self, results: T) -> Result<T, JobError> {
        if self.settings.cancel.is_cancelled() { Err(JobError::Cancelled) } else { Ok(results) }
    }

    fn report_progress(&self, share: f64) {
        if let Some(progress) = &self.progress {
            progress(share);
        }
    }
}
