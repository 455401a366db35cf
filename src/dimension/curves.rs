//! The questions whose answer is a curve: a region, and a trade-off.

use tailgauge_solvers::{Model, Rational, SolveError};

use super::boundaries;
use super::evaluator::{Evaluator, Goal, built};
use super::find::{self, Start, count_of, with_count};
use super::scale::Scale;
use super::warm_start::{SearchResults, WarmStart};
use crate::case::{first_place, power_of_ten};

/// A region is found at every count of its first class if there are no more than this, and else at this many.
const REGION_POINTS: u64 = 100;
/// The capacities of a trade-off that lists none.
const TRADEOFF_POINTS: u32 = 16;
/// Packets with sizes may queue at any capacity, so their trade-off ends at this many times the mean rate.
const AMPLE_FOR_PACKETS: u32 = 4;

pub fn region(
    evaluator: &mut Evaluator,
    goal: Goal,
    [first, second]: [&str; 2],
    warm_start: &WarmStart,
) -> Result<SearchResults, SolveError> {
    let model = &evaluator.plan().case.model;
    let Some(empty) = built(model.to_builder().classes(boundaries::emptied(model, [first, second])))? else {
        return Ok(Vec::new());
    };
    let Some(last) = find::most_sources(evaluator, goal, &empty, first, &Start::Nowhere)?.value.as_ref().map(count_of)
    else {
        return Ok(Vec::new());
    };
    // The same counts for every solver, so that their regions can be compared.
    let step = find::most_below_load(&empty, first, &1.into()).div_ceil(REGION_POINTS).max(1);
    let mut searches = SearchResults::new();
    for count in
        (find::fewest(&empty, first)..last).step_by(step.max(last.div_ceil(10 * REGION_POINTS)) as usize).chain([last])
    {
        if let Some(model) = built(with_count(&empty, first, count))? {
            let start = warm_start.start(evaluator, &count.into(), &searches);
            searches.push((count.into(), find::most_sources(evaluator, goal, &model, second, &start)?));
        }
    }
    Ok(searches)
}

pub fn tradeoff(evaluator: &mut Evaluator, goal: Goal, warm_start: &WarmStart) -> Result<SearchResults, SolveError> {
    let model = &evaluator.plan().case.model;
    let mut searches = SearchResults::new();
    for capacity in tradeoff_capacities(model, goal)? {
        let parts = model.to_builder().capacity(capacity.clone());
        let parts = if goal.question.on_loss { parts.buffer(Some(Rational::new())) } else { parts };
        if let Some(model) = built(parts)? {
            let start = warm_start.start(evaluator, &capacity, &searches);
            searches.push((capacity, find::least_level(evaluator, goal, &model, &start)?));
        }
    }
    Ok(searches)
}

/// Round capacities from a little above the work that must be carried to where no buffer is needed.
fn tradeoff_capacities(model: &Model, goal: Goal) -> Result<Vec<Rational>, SolveError> {
    if !goal.question.capacities.is_empty() {
        return Ok(goal.question.capacities.clone());
    }
    let may_be_lost = if goal.question.on_loss { goal.target.clone() } else { Rational::new() };
    let carried = (1u32 - may_be_lost) * model.mean_rate();
    let ample = match model.has_packets() {
        true => model.mean_rate().clone() * AMPLE_FOR_PACKETS,
        false => boundaries::bufferless_capacity(model, goal)?,
    };
    let spacing = (ample - &carried) / TRADEOFF_POINTS;
    let scale = match find::capacity_step(model) {
        Some(step) => Scale::Multiples(step),
        None if spacing > 0 => Scale::Multiples(power_of_ten(first_place(&spacing) - 1)),
        None => Scale::Decimals,
    };
    let mut capacities: Vec<_> =
        (1..=TRADEOFF_POINTS).map(|place| scale.above(&(spacing.clone() * place + &carried))).collect();
    capacities.dedup();
    Ok(capacities)
}
