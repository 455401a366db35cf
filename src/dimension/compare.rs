//! Holds each method's answer against the exact one.

use tailgauge_solvers::Kind;

use super::results::{Amount, Answer, Asked};
use crate::run::Status;
use crate::run::text::significant;

/// Two searches to nine digits may end this far apart, relative to the value, and still agree.
const AGREEMENT: f64 = 1e-6;

/// Fills in the reference, the differences and what is safe, and returns the answers that cannot both be right.
pub fn compare(asked: &mut Asked, answers: &mut [Answer]) -> Vec<String> {
    let exact = answers.iter().find(|answer| answer.status == Status::Ok && answer.kind == Kind::Exact).cloned();
    // A bound on the tail bounds no loss ratio.
    let bounds_hold = asked.criterion != "loss_ratio";
    let mut violations = Vec::new();
    for answer in answers.iter_mut().filter(|answer| answer.status == Status::Ok) {
        let Some(exact) = &exact else {
            answer.safe = (answer.kind == Kind::Upper && bounds_hold && answer.value.is_some()).then_some(true);
            continue;
        };
        let surplus = Surplus::of(asked, answer, exact);
        answer.difference = surplus.worst.map(|worst| Amount(significant(worst, 9).parse().unwrap_or(worst)));
        answer.safe = answer.value.is_some().then_some(!surplus.short);
        let fault = match answer.kind {
            Kind::Upper if surplus.short && bounds_hold => "is an upper bound, and its answer is unsafe by",
            Kind::Exact if surplus.short || surplus.spare => "is exact, and its answer differs from that of",
            _ => continue,
        };
        violations.push(format!(
            "for the target {}, {} {fault} {}",
            significant(asked.target, 9),
            answer.solver,
            exact.solver
        ));
    }
    asked.reference = exact.map(|exact| exact.solver);
    violations
}

struct Surplus {
    /// Whether the answer is anywhere bolder than the exact one, and anywhere more cautious.
    short: bool,
    spare: bool,
    /// The largest difference on the bold side if there is one, and else on the other.
    worst: Option<f64>,
}

impl Surplus {
    fn of(asked: &Asked, answer: &Answer, exact: &Answer) -> Self {
        let side = if asked.more_is_safer() { 1.0 } else { -1.0 };
        let (ours, truth) = (answer.points(), exact.points());
        let mut surplus = Self { short: false, spare: ours.len() < truth.len(), worst: None };
        let mut differences = Vec::new();
        for (at, value) in &ours {
            match truth.iter().find(|(other, _)| other == at) {
                Some((_, exact)) => {
                    let allowed = if asked.more_is_safer() { AGREEMENT * exact.abs() } else { 0.0 };
                    surplus.short |= side * (value - exact) < -allowed;
                    surplus.spare |= side * (value - exact) > allowed;
                    differences.push(value - exact);
                }
                // A region ends on its own count of the first class, which the exact one may pass without listing.
                None => {
                    surplus.short |=
                        !truth.last().is_some_and(|(last, _)| !asked.more_is_safer() && at < last && *value == 0.0)
                }
            }
        }
        let side = if surplus.short { -side } else { side };
        surplus.worst = differences.into_iter().max_by(|a, b| (side * a).total_cmp(&(side * b)));
        surplus
    }
}
