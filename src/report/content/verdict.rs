//! Whether every bound stays on its side, and the exact solvers agree.

use tailgauge_solvers::Kind;

use super::bracket::{answers, reference};
use super::model::counted;
use crate::dimension::Design;
use crate::run::{Results, Status};
use crate::sweep::SweepResults;

#[derive(Clone, Debug)]
pub(in crate::report) struct Verdict {
    pub outcome: Outcome,
    pub sentences: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::report) enum Outcome {
    Passed,
    /// There was nothing to hold an answer against.
    Unchecked,
    /// A solver broke down.
    Incomplete,
    Broken,
}

impl Verdict {
    /// `None` where no solver was run on the case itself, and neither its sweep nor its design shows a fault.
    pub fn of_study(results: &Results, sweep: Option<&SweepResults>, design: Option<&Design>) -> Option<Self> {
        let in_sweep = sweep.and_then(|sweep| sweep.violations().next()).map(|violation| &violation.message);
        let faults = in_sweep.into_iter().chain(design.and_then(|design| design.violations.first()));
        let own = (!results.results.is_empty()).then(|| Self::of(results));
        faults.fold(own, |verdict, fault| Some(Self::with_fault(verdict, fault)))
    }

    fn of(results: &Results) -> Self {
        let mut verdict =
            if results.violations.is_empty() { Self::without_faults(results) } else { Self::with_faults(results) };
        verdict.sentences.extend(results.misfit());
        for row in results.results.iter().filter(|row| row.status == Status::Failed) {
            verdict.sentences.push(format!("The solver {} failed; the table of solvers says why.", row.solver));
            if verdict.outcome != Outcome::Broken {
                verdict.outcome = Outcome::Incomplete;
            }
        }
        verdict
    }

    /// Takes in a fault that was found in a sweep or a design question.
    fn with_fault(verdict: Option<Self>, fault: &str) -> Self {
        let mut sentences = verdict
            .filter(|verdict| verdict.outcome == Outcome::Broken)
            .map(|verdict| verdict.sentences)
            .unwrap_or_default();
        sentences.push(capitalised(fault) + ".");
        Self { outcome: Outcome::Broken, sentences }
    }

    fn with_faults(results: &Results) -> Self {
        let sentences = results.violations.iter().map(|violation| capitalised(&violation.message) + ".");
        Self { outcome: Outcome::Broken, sentences: sentences.collect() }
    }

    fn without_faults(results: &Results) -> Self {
        let count = |kind| answers(results, kind).filter(|row| row.digits != Some(0)).count() as u64;
        let (exact, upper, lower) = (count(Kind::Exact), count(Kind::Upper), count(Kind::Lower));
        let levels = counted(results.levels.len() as u64, "level", "levels");
        let mut sentences = Vec::new();
        let checked = if let Some(reference) = reference(results) {
            sentences.extend(match upper + lower {
                0 => None,
                1 => Some(format!("The one bound stays on its side of the exact tail, over {levels}.")),
                bounds => Some(format!("All {bounds} bounds stay on their side of the exact tail, over {levels}.")),
            });
            let digits = answers(results, Kind::Exact).filter_map(|row| row.digits).filter(|digits| *digits > 0).min();
            let stated =
                digits.map_or(String::new(), |digits| format!(" to the digits that they state, at least {digits}"));
            sentences.push(match exact {
                1 => format!("Only one exact solver answered: {}.", reference.solver),
                _ => format!("The {exact} exact solvers agree{stated}."),
            });
            exact + upper + lower > 1
        } else {
            sentences.push(match results.stand_in() {
                Some(truth) => format!("No exact solver answered, so the reference is {truth}."),
                None => "No exact solver answered, so no bound could be held against the truth.".into(),
            });
            sentences.extend(
                (upper * lower > 0).then(|| format!("Every upper bound stays above every lower one, over {levels}.")),
            );
            results.bracket.is_some()
        };
        Self {
            outcome: if checked && !results.levels.is_empty() { Outcome::Passed } else { Outcome::Unchecked },
            sentences,
        }
    }
}

fn capitalised(words: &str) -> String {
    let (first, rest) = words.split_at(words.ceil_char_boundary(1));
    first.to_uppercase() + rest
}
