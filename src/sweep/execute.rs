//! Runs the points of a sweep.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use tailgauge_solvers::SolveError;

use super::budget::Budget;
use super::doubles;
use super::grid::Grid;
use super::results::{SweepPoint, SweepResults};
use super::shard::{Shard, costliest_first, partition};
use crate::decimal::{exact, nearest_double, significant};
use crate::run::plan::Plan;
use crate::run::store::fingerprint;
use crate::run::{CaseStamp, Cause, FORMAT, Remedy, Row};

/// What any solver takes, in microseconds, beyond what it estimates.
const OVERHEAD: u64 = 50;
/// What the results hold for each point, each of its rows, and each of a row's levels.
const POINT_BYTES: f64 = 2500.0;
const ROW_BYTES: f64 = 1000.0;
const LEVEL_BYTES: f64 = 40.0;

/// Allowances for what no solver estimates: a point's measures, an external program, and the further runs of a timed sweep.
const POINT_SECONDS: f64 = 0.01;
const PROGRAM_SECONDS: f64 = 1.0;
const TIMED_RUNS: f64 = 4.0;
/// A solver that raises its precision needs more than it first estimated.
const MEMORY_MARGIN: f64 = 4.0;
/// So that a solver that nobody named declines in a shard just what it declines in a plain run.
const LEAST_SOLVER_BYTES: f64 = 2e9;

/// What a sweep in shards needs of a cluster.
#[derive(Clone, Copy)]
pub struct Demand {
    /// Of the longest shard, by the solvers' estimates.
    pub shard_seconds: f64,
    pub shard_bytes: f64,
    /// Of the whole grid.
    pub results_bytes: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Points run side by side on all cores.
    Parallel,
    /// One solver runs at a time and short runs are repeated, so that the times can be plotted. The exact solvers are
    /// also run in plain doubles, and measured against high precision.
    Timed,
}

/// The points that one process is to run.
pub struct Sweep<'a> {
    grid: &'a Grid<'a>,
    plan: Plan<'a>,
    mode: Mode,
    shard: Option<Shard>,
    /// Microseconds, for every point of the grid.
    costs: Vec<u64>,
    /// Costliest first, so that no core is left with a long point at the end.
    points: Vec<usize>,
}

impl<'a> Sweep<'a> {
    pub fn new(grid: &'a Grid<'a>, mut plan: Plan<'a>, mode: Mode, shard: Option<Shard>) -> Self {
        plan.with_text = plan.settings.digits.is_some();
        plan.repeat_short = mode == Mode::Timed;
        let costs: Vec<u64> =
            (0..grid.points()).into_par_iter().map(|point| microseconds(grid, &plan, point)).collect();
        let points = shard.map_or_else(|| costliest_first(0..costs.len(), &costs), |shard| shard.points(&costs));
        Self { grid, plan, mode, shard, costs, points }
    }

    /// Says so if the results, which are held until the last point ends, would not fit in memory.
    pub fn check_size(&self) -> Result<(), String> {
        let bytes = self.results_bytes(self.points.len());
        if bytes <= self.memory_limit() {
            return Ok(());
        }
        let [needed, limit] = [bytes, self.memory_limit()].map(|bytes| significant(bytes / 1e9, 2));
        let [split, more] = [Remedy::SplitSweep, Remedy::MoreMemory].map(|remedy| self.plan.settings.words(remedy));
        Err(format!(
            "the results would take about {needed} GB, past the limit of {limit} GB; use fewer solvers or levels, {split}, \
             or {more}"
        ))
    }

    fn results_bytes(&self, points: usize) -> f64 {
        let levels = self.plan.case.levels(&self.plan.case.model).len() as f64;
        let text = self.plan.settings.digits.map_or(0.0, |digits| 48.0 + f64::from(digits));
        let row = ROW_BYTES + levels * (LEVEL_BYTES + text);
        points as f64 * (POINT_BYTES + self.plan.choices.len() as f64 * row)
    }

    /// What it takes to run the whole grid in this many shards.
    pub fn demand(&self, shards: usize) -> Demand {
        let programs = self.plan.choices.iter().filter(|choice| choice.info.changes_between_runs).count() as f64;
        let runs = if self.mode == Mode::Timed { TIMED_RUNS } else { 1.0 };
        let seconds =
            |&point: &usize| runs * (self.costs[point] as f64 / 1e6 + POINT_SECONDS + programs * PROGRAM_SECONDS);
        let shares = partition(&self.costs, shards);
        let most_points = shares.iter().map(Vec::len).max().unwrap_or_default();

        let limit = self.memory_limit();
        let peak = |point| {
            let model = self.grid.model(point).ok()?;
            let estimates = self
                .plan
                .estimates(&model, &self.grid.levels(point, &model))
                .into_iter()
                .map(|cost| cost.bytes)
                .collect::<Vec<_>>();
            estimates.into_iter().filter(|bytes| *bytes <= limit).reduce(f64::max)
        };
        let solvers = self.plan.settings.memory_limit.unwrap_or_else(|| {
            let peak = (0..self.grid.points()).into_par_iter().filter_map(peak).reduce(|| 0.0, f64::max);
            // A run with no limit of its own keeps to three quarters of its cap.
            (MEMORY_MARGIN * peak).max(LEAST_SOLVER_BYTES).min(limit) / 0.75
        });
        Demand {
            shard_seconds: shares.iter().map(|points| points.iter().map(seconds).sum()).fold(0.0, f64::max),
            shard_bytes: solvers + self.results_bytes(most_points) / 0.75,
            results_bytes: self.results_bytes(self.grid.points()),
        }
    }

    fn memory_limit(&self) -> f64 {
        self.plan.choices.iter().map(|choice| choice.limit.bytes).fold(0.0, f64::max)
    }

    /// `progress` is told the share of the work that is done, as each point ends.
    pub fn run(&self, progress: impl Fn(f64) + Sync) -> SweepResults {
        let budget = Budget::new(self.memory_limit());
        let (next, done) = (AtomicUsize::new(0), Mutex::new(0.0));
        let total: f64 = self.points.iter().map(|&point| self.costs[point] as f64).sum();
        let count = |point: &SweepPoint| {
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            *done += self.costs[point.point] as f64;
            progress((*done / total).min(1.0));
        };
        let work = || -> Vec<SweepPoint> {
            let own = std::iter::from_fn(|| self.points.get(next.fetch_add(1, Ordering::Relaxed)));
            let own = own.take_while(|_| !self.plan.settings.cancel.is_cancelled());
            own.map(|&point| self.point(point, &budget)).inspect(count).collect()
        };
        progress(0.0);
        // Plain threads, because a worker that waits for memory must not hold up the pool that solvers use.
        let others = if self.mode == Mode::Timed { 0 } else { rayon::current_num_threads() - 1 };
        let mut points = std::thread::scope(|scope| {
            let threads: Vec<_> =
                (0..others).filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
            let mut points = work();
            for thread in threads {
                points.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            points
        });
        points.sort_by_key(|point| point.point);
        SweepResults {
            metric: self.plan.case.model.metric().name().into(),
            source: self.plan.case.model.metric().followed().map(String::from),
            discipline: self.plan.case.model.discipline().name().into(),
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            case: CaseStamp::of(self.plan.case),
            sweep: self.identity(),
            keys: self.grid.variations.iter().map(|variation| variation.key.clone()).collect(),
            grid_points: self.grid.points(),
            shard: self.shard,
            named: self.shard.map(|_| self.plan.named()).unwrap_or_default(),
            timed: self.mode == Mode::Timed,
            points,
        }
    }

    fn point(&self, point: usize, budget: &Budget) -> SweepPoint {
        let settings = self.grid.settings(point);
        let values: Vec<f64> = settings.iter().map(|(_, value)| nearest_double(value)).collect();
        let model = match self.grid.model(point) {
            Ok(model) => model,
            Err(reason) => {
                let error = SolveError::declined(&reason);
                let row = |info| Row {
                    cause: Some(Cause::NoModel),
                    ..Row::without_answer(info, &error, &self.plan.settings)
                };
                let results = self.plan.choices.iter().map(|choice| row(&choice.info)).collect();
                return SweepPoint { point, values, reason: Some(reason), results, ..SweepPoint::default() };
            }
        };
        let levels = self.grid.levels(point, &model);
        let bytes = self.plan.estimates(&model, &levels).into_iter().map(|cost| cost.bytes).fold(0.0, f64::max);
        let rows = budget.spend(bytes, || self.plan.rows(&model, &levels));
        let digits_in_doubles = match self.mode {
            Mode::Timed => doubles::correct_digits(&self.plan, &model, &levels, &rows),
            Mode::Parallel => Default::default(),
        };
        let mut solved = self.plan.assemble(&model, &levels, rows);
        for violation in &mut solved.violations {
            let place = settings.iter().zip(&values).map(|((key, _), value)| format!("{key} = {}", exact(*value)));
            violation.message = format!("with {}, {}", place.collect::<Vec<_>>().join(" and "), violation.message);
        }
        SweepPoint { digits_in_doubles, ..SweepPoint::new(point, values, solved) }
    }

    /// Made from text alone, so that it is the same on every machine.
    pub fn identity(&self) -> String {
        let Plan { case, settings, choices, .. } = &self.plan;
        let solvers: Vec<_> =
            choices.iter().map(|choice| (&choice.info.id, &choice.options, choice.limit.seconds)).collect();
        let run = (
            env!("CARGO_PKG_VERSION"),
            &self.grid.variations,
            &case.thresholds,
            solvers,
            settings.digits,
            settings.precision,
        );
        // The letter keeps a spreadsheet from reading it as a number.
        format!("s{}", &fingerprint(&format!("{}{run:?}", case.text))[..12])
    }
}

fn microseconds(grid: &Grid, plan: &Plan, point: usize) -> u64 {
    let Ok(model) = grid.model(point) else { return 1 };
    let estimates = plan
        .estimates(&model, &grid.levels(point, &model))
        .into_iter()
        .map(|cost| (1e6 * cost.seconds) as u64)
        .collect::<Vec<_>>();
    estimates.into_iter().fold(1, |total, estimate| total.saturating_add(estimate).saturating_add(OVERHEAD))
}
