//! The questions whose answer is a curve: a region, and a trade-off.

use tailgauge_solvers::{Model, Rational, SolveError, Time};

use super::boundaries;
use super::find::{self, Start, count_of, with_count};
use super::gauge::{Gauge, Goal, built};
use super::hints::{Findings, Hints};
use super::scale::Scale;
use crate::case::{first_place, power_of_ten};

/// A region is found at every count of its first class if there are no more than this, and else at this many.
const REGION_POINTS: u64 = 100;
/// The capacities of a trade-off that lists none.
const TRADEOFF_POINTS: u32 = 16;

pub fn region(
    gauge: &mut Gauge,
    goal: Goal,
    [first, second]: [&str; 2],
    hints: &Hints,
) -> Result<Findings, SolveError> {
    let model = &gauge.plan().case.model;
    let Some(empty) = built(model.to_builder().classes(boundaries::emptied(model, [first, second])))? else {
        return Ok(Vec::new());
    };
    let Some(last) = find::most_sources(gauge, goal, &empty, first, &Start::Nowhere)?.value.as_ref().map(count_of)
    else {
        return Ok(Vec::new());
    };
    // The same counts for every solver, so that their regions can be compared.
    let step = find::most_below_load(&empty, first, &1.into()).div_ceil(REGION_POINTS).max(1);
    let mut findings = Findings::new();
    for count in
        (find::fewest(&empty, first)..last).step_by(step.max(last.div_ceil(10 * REGION_POINTS)) as usize).chain([last])
    {
        if let Some(model) = built(with_count(&empty, first, count))? {
            let start = hints.start(gauge, &count.into(), &findings);
            findings.push((count.into(), find::most_sources(gauge, goal, &model, second, &start)?));
        }
    }
    Ok(findings)
}

pub fn tradeoff(gauge: &mut Gauge, goal: Goal, hints: &Hints) -> Result<Findings, SolveError> {
    let model = &gauge.plan().case.model;
    let mut findings = Findings::new();
    for capacity in tradeoff_capacities(model, goal)? {
        let parts = model.to_builder().capacity(capacity.clone());
        let parts = if goal.question.on_loss { parts.buffer(Some(Rational::new())) } else { parts };
        if let Some(model) = built(parts)? {
            let start = hints.start(gauge, &capacity, &findings);
            findings.push((capacity, find::least_level(gauge, goal, &model, &start)?));
        }
    }
    Ok(findings)
}

/// Round capacities from a little above the mean rate to where no buffer is needed.
fn tradeoff_capacities(model: &Model, goal: Goal) -> Result<Vec<Rational>, SolveError> {
    if !goal.question.capacities.is_empty() {
        return Ok(goal.question.capacities.clone());
    }
    let spacing = (boundaries::bufferless_capacity(model, goal)? - model.mean_rate()) / TRADEOFF_POINTS;
    let scale = match model.time() {
        Time::Slotted => find::capacity_scale(model, None),
        Time::Fluid if spacing > 0 => Scale::Multiples(power_of_ten(first_place(&spacing) - 1)),
        Time::Fluid => Scale::Decimals,
    };
    let mut capacities: Vec<_> =
        (1..=TRADEOFF_POINTS).map(|place| scale.above(&(spacing.clone() * place + model.mean_rate()))).collect();
    capacities.dedup();
    Ok(capacities)
}
