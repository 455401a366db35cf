//! The options and findings of [`Workbench::falsify`](crate::workbench::Workbench::falsify), which searches seeded
//! random models for one on which a bound, or an exact solver, is wrong.

mod draft;
mod large;
mod packets;
mod random;
mod scope;
mod shrink;
mod trial;

use std::time::Instant;

use rayon::prelude::*;
use serde::Serialize;
use tailgauge_solvers::{Cancel, Discipline, Kind, Metric, Time};

use self::draft::Draft;
use self::scope::Scope;
use self::trial::Outcome;
pub(crate) use self::trial::Trial;
use crate::case::to_toml;
use crate::run::results::kind_name;

/// Models are tried side by side in batches of this many, and their outcomes read in order.
const BATCH: u64 = 256;
/// The search gives up after this many models for each one that it should have compared.
const MOST_DRAWS: u64 = 100;

/// How to search. The same seed gives the same findings on any number of threads, unless the time runs out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// The seed of the random models; by default 1.
    pub seed: u64,
    /// How many models to compare; by default 5,000.
    pub models: u64,
    /// When to stop, however few were compared; by default after 60.
    pub seconds: f64,
    /// The only time base to draw models of; by default both.
    pub time: Option<Time>,
    /// Whether every model has large counts. Otherwise a few do, where the solver is not an exact one.
    pub large: bool,
    /// The only metric to ask for, one of [`Metric::WITHOUT_KEYS`]; by default all that the solver lists.
    pub metric: Option<Metric>,
    /// The only discipline to draw; by default all that the solver lists.
    pub discipline: Option<Discipline>,
}

impl Default for Search {
    fn default() -> Self {
        Self { seed: 1, models: 5000, seconds: 60.0, time: None, large: false, metric: None, discipline: None }
    }
}

/// What a search found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The id of the solver that was tested.
    pub solver: String,
    /// What its curve claims to be.
    #[serde(with = "kind_name")]
    pub kind: Kind,
    /// The seed of the random models.
    pub seed: u64,
    /// Models on which the solver was held against an exact one.
    pub compared: u64,
    /// Models that it declined.
    pub declined: u64,
    /// Models that no exact solver answered in time, or on which two of them gave different verdicts.
    pub unjudged: u64,
    /// The time on the clock.
    pub seconds: f64,
    /// Its reason for the first model that it declined.
    pub first_reason: Option<String>,
    /// Where it came closest to the exact curve.
    pub tightest: Option<Extreme>,
    /// Where it was furthest from it.
    pub loosest: Option<Extreme>,
    /// The model that ended the search.
    pub counterexample: Option<Counterexample>,
}

/// The level and model of the least or greatest gap.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Extreme {
    /// log10(this / exact).
    pub gap: f64,
    /// The level.
    pub level: f64,
    /// The model, as the text of a case.
    pub case: String,
}

/// A model on which the solver is wrong, or fails.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// Whether the solver broke down on it, and so gave no wrong number.
    pub failed: bool,
    /// The fault in a sentence.
    pub message: String,
    /// The model, as the text of a case.
    pub case: String,
}

impl Search {
    /// Why no model can be drawn.
    pub(crate) fn conflict(&self) -> Option<String> {
        let metric = self.metric.as_ref().map(Metric::info);
        let is_fluid = self.time == Some(Time::Fluid);
        match metric {
            Some(metric) if !metric.keys.is_empty() => {
                Some(format!("the search draws the keys of the {} metric itself, so it cannot be fixed", metric.name))
            }
            Some(metric) if metric.needs_slots && is_fluid => {
                Some(format!("the {} metric needs slotted time", metric.name))
            }
            _ => (is_fluid && self.discipline == Some(Discipline::Lcfs))
                .then(|| format!("{} needs slotted time", Discipline::Lcfs.in_words())),
        }
    }

    /// `progress` is told the share of the models that were compared.
    pub(crate) fn run(&self, trial: &Trial, cancel: &Cancel, progress: impl Fn(f64)) -> Findings {
        let (start, mut findings) = (Instant::now(), Findings::none(trial, self.seed));
        let Self { seed, time, discipline, large, .. } = *self;
        let scope = Scope { solver: trial.info(), seed, time, metric: self.metric.as_ref(), discipline, large };
        progress(0.0);
        let mut batches = (0..self.models.saturating_mul(MOST_DRAWS).max(1000)).step_by(BATCH as usize);
        let in_time = || start.elapsed().as_secs_f64() < self.seconds && !cancel.is_cancelled();
        while let Some(first) = batches.next().filter(|_| !self.is_over(&findings) && in_time()) {
            let attempt = |index| {
                let draft = scope.draft(index);
                (trial.attempt(&draft, self.large), draft)
            };
            for (outcome, draft) in
                (first..first + BATCH).into_par_iter().filter(|_| in_time()).map(attempt).collect::<Vec<_>>()
            {
                if !self.is_over(&findings) {
                    findings.record(trial, outcome, draft);
                }
            }
            progress(findings.compared as f64 / self.models as f64);
        }
        Findings { seconds: start.elapsed().as_secs_f64(), ..findings }
    }

    fn is_over(&self, findings: &Findings) -> bool {
        findings.counterexample.is_some() || findings.compared >= self.models
    }
}

impl Findings {
    fn none(trial: &Trial, seed: u64) -> Self {
        let (compared, declined, unjudged, seconds, first_reason, tightest, loosest, counterexample) =
            Default::default();
        let (solver, kind) = (trial.id().into(), trial.kind());
        Self {
            solver,
            kind,
            seed,
            compared,
            declined,
            unjudged,
            seconds,
            first_reason,
            tightest,
            loosest,
            counterexample,
        }
    }

    fn record(&mut self, trial: &Trial, outcome: Outcome, draft: Draft) {
        match outcome {
            Outcome::NoModel => {}
            Outcome::Unjudged => self.unjudged += 1,
            Outcome::Declined(reason) => {
                self.declined += 1;
                self.first_reason.get_or_insert(reason);
            }
            Outcome::Held(gaps) => {
                self.compared += 1;
                for (level, gap) in gaps {
                    let extreme = || Some(Extreme { gap, level, case: text("A random model", &draft) });
                    if self.tightest.as_ref().is_none_or(|best| gap.abs() < best.gap.abs()) {
                        self.tightest = extreme();
                    }
                    if self.loosest.as_ref().is_none_or(|worst| gap.abs() > worst.gap.abs()) {
                        self.loosest = extreme();
                    }
                }
            }
            Outcome::Failed(message) => {
                let case = text(&format!("A model on which {} fails", trial.id()), &draft);
                self.counterexample = Some(Counterexample { failed: true, message, case });
            }
            Outcome::Broken => {
                let confirmed = |draft: &Draft| {
                    let case = text(&format!("A counterexample to {}", trial.id()), draft);
                    Some(Counterexample { failed: false, message: trial.confirmed(draft)?, case })
                };
                self.counterexample = shrink::steps(trial, draft).iter().rev().find_map(confirmed);
                *if self.counterexample.is_some() { &mut self.compared } else { &mut self.unjudged } += 1;
            }
        }
    }
}

fn text(title: &str, draft: &Draft) -> String {
    draft.model().map(|model| to_toml(title, &model, &draft.levels(&model))).unwrap_or_default()
}
