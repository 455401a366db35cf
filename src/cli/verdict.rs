//! Tells the user what went wrong in a run, and picks the exit code.

use super::console::printable;
use super::exit::{Exit, tell};
use crate::run::plan::Plan;
use crate::run::{Row, Status, Violation};

/// A sweep can repeat one fault ten thousand times.
const MOST_MESSAGES: usize = 10;

/// Judges the rows of one model, or of all the points of a sweep. A solver that was named may decline some points,
/// but not all. Without a plan the results were saved earlier, and nobody named a solver.
pub fn judge<'a>(
    subject: &str,
    plan: Option<&Plan>,
    rows: impl Iterator<Item = &'a Row> + Clone,
    violations: impl Iterator<Item = &'a Violation>,
) -> Exit {
    let reason = |row: &Row| row.reason.clone().unwrap_or_default();
    let failed = rows.clone().filter(|row| row.status == Status::Failed);
    let failures = failed.map(|row| format!("{} failed: {}", row.solver, reason(row)));
    let named = plan.into_iter().flat_map(|plan| &plan.choices).filter(|choice| choice.named);
    let refusals = named.filter_map(|choice| {
        let mut own = rows.clone().filter(|row| row.solver == choice.info.id);
        let first = own.clone().next().filter(|_| own.all(|row| row.status == Status::Skipped))?;
        Some(format!("{} declined: {}", first.solver, reason(first)))
    });
    let unanswered = tell_each(subject, failures.chain(refusals), Exit::NoAnswer);
    unanswered.max(tell_each(subject, violations.map(|violation| violation.message.clone()), Exit::Contradiction))
}

/// Gives `exit` if there is any fault to tell.
pub fn tell_each(subject: &str, faults: impl Iterator<Item = String>, exit: Exit) -> Exit {
    let faults: Vec<String> = faults.collect();
    for fault in faults.iter().take(MOST_MESSAGES) {
        let lines: Vec<_> = fault.lines().map(printable).collect();
        tell("error", &format!("{}: {}", printable(subject), lines.join("\n  ")));
    }
    if faults.len() > MOST_MESSAGES {
        tell("error", &format!("{}: and {} more", printable(subject), faults.len() - MOST_MESSAGES));
    }
    if faults.is_empty() { Exit::Done } else { exit }
}
