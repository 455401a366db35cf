//! Searches seeded random models for one on which a bound, or an exact solver, is wrong.

mod draft;
mod random;
mod shrink;
mod trial;

use std::time::Instant;

use rayon::prelude::*;
use serde::Serialize;
use tailgauge_solvers::Time;

use self::draft::Draft;
use self::trial::Outcome;
pub use self::trial::Trial;
use crate::case::to_toml;

/// Models are tried side by side in batches of this many, and their outcomes read in order.
const BATCH: u64 = 128;
/// The search gives up after this many models for each one that it should have compared.
const MOST_DRAWS: u64 = 100;

pub struct Search {
    pub seed: u64,
    /// How many models to compare.
    pub models: u64,
    pub seconds: f64,
    /// `None` for both time bases.
    pub time: Option<Time>,
}

#[derive(Debug, Default, Serialize)]
pub struct Findings {
    pub seed: u64,
    /// Models on which the solver was held against an exact one.
    pub compared: u64,
    pub declined: u64,
    /// Models that no exact solver answered in time, or on which two of them gave different verdicts.
    pub unjudged: u64,
    pub seconds: f64,
    pub first_reason: Option<String>,
    pub tightest: Option<Extreme>,
    pub loosest: Option<Extreme>,
    pub counterexample: Option<Counterexample>,
}

/// The level and model of the least or greatest gap.
#[derive(Debug, Serialize)]
pub struct Extreme {
    /// In decades.
    pub gap: f64,
    pub level: f64,
    pub case: String,
}

#[derive(Debug, Serialize)]
pub struct Counterexample {
    /// Whether the solver broke down on it, and so gave no wrong number.
    pub failed: bool,
    pub message: String,
    pub case: String,
}

impl Search {
    /// The same seed gives the same findings on any number of threads, unless the time runs out.
    pub fn run(&self, trial: &Trial, progress: impl Fn(u64)) -> Findings {
        let (start, mut findings) = (Instant::now(), Findings { seed: self.seed, ..Findings::default() });
        let mut batches = (0..self.models.saturating_mul(MOST_DRAWS).max(1000)).step_by(BATCH as usize);
        let in_time = || start.elapsed().as_secs_f64() < self.seconds;
        while let Some(first) = batches.next().filter(|_| !self.is_over(&findings) && in_time()) {
            let attempt = |index| {
                let draft = random::draft(self.seed, index, self.time, trial.extensions());
                (trial.attempt(&draft), draft)
            };
            for (outcome, draft) in
                (first..first + BATCH).into_par_iter().filter(|_| in_time()).map(attempt).collect::<Vec<_>>()
            {
                if !self.is_over(&findings) {
                    findings.record(trial, outcome, draft);
                }
            }
            progress(findings.compared);
        }
        Findings { seconds: start.elapsed().as_secs_f64(), ..findings }
    }

    fn is_over(&self, findings: &Findings) -> bool {
        findings.counterexample.is_some() || findings.compared >= self.models
    }
}

impl Findings {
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
