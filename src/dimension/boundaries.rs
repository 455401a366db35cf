//! The rules of thumb that need no solver: effective bandwidths, and the Chernoff bound of a link with no buffer.

use tailgauge_solvers::{Discipline, LevelUnit, Model, ModelBuilder, Rational, SolveError, Source, measures};

use super::evaluator::{Goal, built};
use super::find::{capacities, count_of, negated_counts, with_counts};
use super::results::Boundary;
use super::scale::Scale;
use crate::decimal::nearest_double;

/// The Chernoff boundary is found at about this many counts of the first class.
const POINTS: u64 = 60;

/// The linear effective-bandwidth boundary, the Chernoff boundary and its tangent, each where it exists.
pub fn of_region(model: &Model, goal: Goal, level: &Rational, names: [&str; 2]) -> Vec<Boundary> {
    let model = model.to_builder().buffer(None).classes(emptied(model, names)).build();
    let Some(model) = model.ok().filter(|model| model.service().is_none()) else { return Vec::new() };
    let capacity = nearest_double(model.capacity());
    // These rules are for the backlog, and for a delay that is the backlog over the capacity.
    let backlog = match model.metric_info().unit {
        LevelUnit::Work => nearest_double(level),
        LevelUnit::Time | LevelUnit::Slots if model.discipline() == Discipline::Fifo => {
            nearest_double(level) * capacity
        }
        _ => return Vec::new(),
    };
    let theta = -goal.ln_target() / backlog;
    let linear = line(&model, names, capacity, |source| measures::effective_bandwidth(source, theta));
    let chernoff = chernoff_boundary(&model, goal, names).ok().filter(|points| !points.is_empty());
    let tangent = chernoff.as_ref().and_then(|points| {
        let first = goal.question.tangent_at.unwrap_or(points[points.len() / 2].0 as u64);
        // At the last count that the bound admits, it may be slack; one more source gives a tangent that is as valid.
        let second = most_admitted(&with_counts(&model, &[(names[0], first)]).build().ok()?, goal, names[1]).ok()??;
        let tilt = |second| {
            measures::chernoff(&with_counts(&model, &[(names[0], first), (names[1], second)]).build().ok()?).ok()
        };
        let s = [second, second + 1]
            .into_iter()
            .filter_map(tilt)
            .map(|bound| bound.s)
            .find(|s| s.is_finite() && *s > 0.0)?;
        // The survey's equation 19.
        line(&model, names, capacity * s + goal.ln_target(), |source| measures::log_moment_generator(source, s))
    });
    let named = [("linear", linear), ("chernoff", chernoff), ("tangent", tangent)];
    named.into_iter().filter_map(|(name, points)| Some(Boundary { name: name.into(), points: points? })).collect()
}

/// The classes, with as few sources in these two as the model allows.
pub fn emptied(model: &Model, names: [&str; 2]) -> Vec<tailgauge_solvers::Class> {
    let count = |class: &tailgauge_solvers::Class| {
        if names.contains(&class.name()) { super::find::fewest(model, class.name()) } else { class.count() }
    };
    model.classes().iter().map(|class| class.with_count(count(class))).collect()
}

/// The ends of the line on which the weights of all sources sum to `total`.
fn line(
    model: &Model,
    names: [&str; 2],
    total: f64,
    weight: impl Fn(&Source) -> Result<f64, SolveError>,
) -> Option<Vec<(f64, f64)>> {
    let (mut room, mut weights) = (total, [0.0; 2]);
    for class in model.classes() {
        let weight = weight(class.source()).ok()?;
        match names.iter().position(|name| *name == class.name()) {
            Some(place) => weights[place] = weight,
            None => room -= weight * class.count() as f64,
        }
    }
    let [first, second] = weights.map(|weight| room / weight);
    [first, second].iter().all(|end| end.is_finite() && *end > 0.0).then(|| vec![(0.0, second), (first, 0.0)])
}

fn chernoff_margin(parts: ModelBuilder, goal: Goal) -> Result<f64, SolveError> {
    built(parts)?.map_or(Ok(f64::INFINITY), |model| Ok(-measures::chernoff(&model)?.exponent - goal.ln_target()))
}

fn most_admitted(model: &Model, goal: Goal, name: &str) -> Result<Option<u64>, SolveError> {
    let range = negated_counts(model, name);
    let mut margin = |negated: &Rational| chernoff_margin(with_counts(model, &[(name, count_of(negated))]), goal);
    let middle = range.least.clone() / 2u32;
    Ok(range.crossing(&middle, &(-middle.clone() / 2u32), &mut margin)?.as_ref().map(count_of))
}

fn chernoff_boundary(model: &Model, goal: Goal, [first, second]: [&str; 2]) -> Result<Vec<(f64, f64)>, SolveError> {
    let Some(last) = most_admitted(model, goal, first)? else { return Ok(Vec::new()) };
    let mut points = Vec::new();
    for count in (0..last).step_by(last.div_ceil(POINTS).max(1) as usize).chain([last]) {
        if let Ok(model) = with_counts(model, &[(first, count)]).build() {
            points.extend(most_admitted(&model, goal, second)?.map(|most| (count as f64, most as f64)));
        }
    }
    Ok(points)
}

/// The least capacity at which a link with no buffer meets the target by the Chernoff bound.
pub fn bufferless_capacity(model: &Model, goal: Goal) -> Result<Rational, SolveError> {
    let range = capacities(model, Scale::Decimals);
    let mut margin =
        |capacity: &Rational| chernoff_margin(model.to_builder().buffer(None).capacity(capacity.clone()), goal);
    let mean = model.mean_rate();
    Ok(range.crossing(&(mean.clone() * 2u32), mean, &mut margin)?.unwrap_or(range.most))
}
