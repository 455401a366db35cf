//! Everything that one page of a report shows.

use std::borrow::Cow;

use tailgauge_solvers::Registry;

use super::error::JobError;
use super::jobs::{Outcome, Workbench};
use crate::case::Case;
use crate::dimension::Design;
use crate::report::Page;
use crate::run::fault::{Fault, faults};
use crate::run::plan::Plan;
use crate::run::{Results, Row, Settings, traces};
use crate::sweep::{Mode, SweepOptions, SweepResults};

/// Everything that one page of a report shows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// The case.
    pub case: Case,
    /// The answers at its levels.
    pub results: Results,
    /// Those of its `[sweep]` table.
    pub sweep: Option<SweepResults>,
    /// Those to its `[[dimension]]` tables, and the loss curve of a finite buffer.
    pub design: Option<Design>,
}

impl Workbench {
    /// Solves a case, its sweep and its design questions. A sweep that changes the number of states is timed.
    pub fn study(&self, case: &Case) -> Result<Outcome<Study>, JobError> {
        let plan = self.plan(case)?;
        let levels = case.levels(&case.model);
        let mut results = plan.solve(&case.model, &levels);
        results.by_class = plan.by_class(&case.model, &levels, &results);
        results.traces = traces::profiles(&case.model, &results.results);
        let sweep = case.sweep.is_some().then(|| {
            let grid = self.grid(case, &SweepOptions::default())?;
            self.run_sweep(&grid, &plan, if grid.changes_size() { Mode::Timed } else { Mode::Parallel }, None)
        });
        let sweep = sweep.transpose()?;
        let has_design = !case.questions.is_empty() || case.model.buffer().is_some();
        let design = has_design.then(|| self.answer(&plan, &case.questions, true)).transpose()?;
        let study = Study { case: case.clone(), results, sweep, design };
        self.outcome(&plan, study.faults(&plan.named()), study)
    }
}

impl Study {
    /// The page to add to a [`Report`](crate::report::Report).
    pub fn page(&self, registry: &Registry) -> Page {
        let mut results = Cow::Borrowed(&self.results);
        // A plain solve leaves the statistics of its traces out.
        if results.traces.is_empty() && results.results.iter().any(|row| row.of_trace) {
            results.to_mut().traces = traces::profiles(&self.case.model, &self.results.results);
        }
        Page::of_study(&self.case, &results, self.sweep.as_ref(), self.design.as_ref(), registry)
    }

    /// The study with the model's measures, and no solver's answer.
    pub fn unsolved(case: Case, registry: &Registry) -> Result<Self, JobError> {
        let mut plain = case.clone();
        (plain.solvers, plain.options) = (None, Default::default());
        let plan = Plan::new(&plain, registry, &Settings::default())?;
        let results = plan.assemble(&case.model, &case.levels(&case.model), Vec::new());
        Ok(Self { case, results, sweep: None, design: None })
    }

    /// A solver that was named may decline the case's own model, if it answers at some point of the sweep.
    pub(super) fn faults(&self, named: &[String]) -> Vec<Fault> {
        let rows = self.results.results.iter().chain(self.sweep.iter().flat_map(SweepResults::rows));
        let rows = rows.chain(self.results.by_class.iter().map(|own| &own.row).filter(|row| !row.is_ok()));
        let violations = self.results.violations.iter().chain(self.sweep.iter().flat_map(SweepResults::violations));
        let mut faults = faults(named, rows.map(Row::ending), violations.map(|violation| &violation.message));
        faults.extend(self.design.iter().flat_map(|design| design.faults(&[])));
        faults
    }
}
