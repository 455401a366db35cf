//! The three searches that every question is made of.

use tailgauge_solvers::{Class, Kind, Metric, Model, ModelBuilder, Rational, SolveError, Time};

use super::gauge::{Gauge, Goal};
use super::scale::Scale;
use super::search::{Margin, Range};
use crate::case::{limits, number_text, power_of_ten};

/// What looking past a crossing may cost, in seconds by the solver's own estimate, and in models.
const LOOK_SECONDS: f64 = 1.0;
const MOST_LOOKS: f64 = 2000.0;
/// The evenly spaced capacities that are tried below a crossing, where there are too many to try them all.
const EVEN_LOOKS: usize = 100;

/// The end of one search.
#[derive(Clone, Debug, Default)]
pub struct Found {
    /// `None` where no value meets the target.
    pub value: Option<Rational>,
    pub notes: Vec<String>,
}

/// Where a search starts.
#[derive(Clone, Debug)]
pub enum Start {
    Nowhere,
    /// A bound's answer, or a neighbouring question's.
    Near(Rational),
    /// Another exact solver's answer.
    At(Rational),
}

impl Start {
    /// The first value to try, and the first stride from it.
    fn or(&self, middle: Rational, spread: Rational) -> (Rational, Rational) {
        match self {
            Self::Nowhere => (middle, spread / 4u32),
            Self::Near(value) => (value.clone(), spread / 64u32),
            Self::At(value) => (value.clone(), Rational::new()),
        }
    }
}

/// In slotted time a capacity is a whole number of packets a slot. Small whole amounts are taken to count packets.
pub fn capacity_step(model: &Model) -> Option<Rational> {
    let step = (model.time() == Time::Slotted).then(|| model.traffic_step())?;
    Some(if step.is_integer() && step <= 8 { 1.into() } else { step })
}

pub fn capacity_scale(model: &Model, step: Option<&Rational>) -> Scale {
    Scale::of_step(step.or(capacity_step(model).as_ref()))
}

/// The capacities worth trying: from the first stable one to the peak rate, past which nothing queues.
pub fn capacities(model: &Model, scale: Scale) -> Range {
    let mean = model.mean_rate();
    let peak: Option<Rational> =
        model.classes().iter().map(|class| Some(class.source().peak_rate()? * class.count())).sum();
    let least = scale.above(&if model.buffer().is_some() { mean * power_of_ten(-9) } else { mean.clone() });
    let most = scale.at_or_above(&peak.unwrap_or_else(|| (mean.clone() + 1u32) * power_of_ten(15))).max(least.clone());
    Range { scale, least, most }
}

pub fn least_capacity(
    gauge: &mut Gauge,
    goal: Goal,
    model: &Model,
    scale: Scale,
    start: &Start,
) -> Result<Found, SolveError> {
    let (range, mean) = (capacities(model, scale), model.mean_rate());
    let room = Rational::from(&range.most - mean).min(mean.clone());
    let (guess, stride) = start.or(room.clone() / 2u32 + mean, room);
    let looks = looks(gauge, model, gauge.choice().info.kind == Kind::Exact);
    let mut margin = |capacity: &Rational| gauge.margin(goal, model.to_builder().capacity(capacity.clone()), false);
    let crossing = range.crossing(&guess, &stride, &mut margin)?;
    let top = crossing.as_ref().unwrap_or(&range.most);
    let mut samples = falling(&range, top, looks);
    if samples.last().is_some_and(|last| *last != range.least) {
        // A bound jumps where the capacity passes a rate that the sources can have together.
        let rates =
            Range { scale: Scale::Multiples(model.traffic_step()), least: range.least.clone(), most: top.clone() };
        let jumps = falling(&rates, &rates.scale.at_or_above(top), looks);
        let evenly = looks.min(EVEN_LOOKS);
        let even = (0..evenly).map(|place| Rational::from(top - &range.least) * place / evenly + &range.least);
        samples = jumps
            .into_iter()
            .chain(even)
            .map(|value| range.scale.at_or_above(&value))
            .filter(|value| value < top)
            .collect();
        samples.sort_by(|a, b| b.cmp(a));
        samples.dedup();
    }
    settled(&range, crossing, samples, &mut margin, |capacity| format!("a capacity of {}", number_text(capacity)))
}

pub fn with_count(model: &Model, name: &str, count: u64) -> ModelBuilder {
    with_counts(model, &[(name, count)])
}

pub fn with_counts(model: &Model, counts: &[(&str, u64)]) -> ModelBuilder {
    let count = |class: &Class| {
        counts.iter().find(|(name, _)| *name == class.name()).map_or(class.count(), |(_, count)| *count)
    };
    model.to_builder().classes(model.classes().iter().map(|class| class.with_count(count(class))).collect())
}

/// The fewest sources of a class that make a model: the block metric follows one of them.
pub fn fewest(model: &Model, name: &str) -> u64 {
    u64::from(matches!(model.metric(), Metric::Block { class, .. } if class == name))
}

/// The counts of a class, negated, so that here too the least value that meets the target is sought.
pub fn negated_counts(model: &Model, name: &str) -> Range {
    let (own, others): (Vec<&Class>, Vec<&Class>) = model.classes().iter().partition(|class| class.name() == name);
    let spare = model.capacity() - others.into_iter().map(Class::mean_rate).sum::<Rational>();
    let mean = own.first().map(|class| class.source().mean_rate()).filter(|mean| *mean > 0);
    let stable = mean.map(|mean| (spare / mean).ceil() - 1u32).filter(|_| model.buffer().is_none());
    let fewest = Rational::from(fewest(model, name));
    let most = stable.unwrap_or_else(|| limits::COUNT.into()).min(limits::COUNT.into()).max(fewest.clone());
    Range { scale: Scale::whole(), least: -most, most: -fewest }
}

pub fn count_of(negated: &Rational) -> u64 {
    negated.numer().as_abs().to_u64().unwrap_or(limits::COUNT)
}

pub fn most_sources(
    gauge: &mut Gauge,
    goal: Goal,
    model: &Model,
    name: &str,
    start: &Start,
) -> Result<Found, SolveError> {
    let range = negated_counts(model, name);
    let stable = model
        .to_builder()
        .buffer(None)
        .classes(model.classes().iter().map(|class| class.with_count(fewest(model, class.name()))).collect());
    // With a finite buffer there is no most, and the count that fills the link sets the scale.
    let full = -stable
        .build()
        .map_or_else(|_| range.least.clone(), |empty| negated_counts(&empty, name).least)
        .max(range.least.clone());
    let (guess, stride) = start.or(full.clone() * 3u32 / 4u32, full.clone());
    // One more source can only lengthen the queue, but it also changes what a ratio or a packet's delay averages over.
    let monotone =
        gauge.choice().info.kind == Kind::Exact && !goal.question.on_loss && *model.metric() != Metric::Delay;
    let looks = looks(gauge, model, monotone).min(if gauge.choice().info.kind == Kind::Exact { 4 } else { usize::MAX });
    let mut margin = |negated: &Rational| gauge.margin(goal, with_count(model, name, count_of(negated)), true);
    let crossing = range.crossing(&-guess, &stride, &mut margin)?;
    let mut samples = falling(&range, crossing.as_ref().unwrap_or(&range.most), looks);
    let unseen = samples.last().filter(|last| Rational::from(-*last) < full).map(count_of);
    if looks > 4 {
        samples.retain(|negated| Rational::from(-negated) <= full);
    }
    let mut found = settled(&range, crossing, samples, &mut margin, |count| format!("{} sources", count_of(count)))?;
    if let Some(last) = unseen.filter(|_| looks > 4) {
        found.notes.push(format!("Every count up to {last} was tried; beyond it the method is taken to keep rising."));
    }
    Ok(Found { value: found.value.map(|negated| -negated), ..found })
}

/// The least level, or for the loss ratio the least buffer. Both criteria fall as it grows.
pub fn least_level(gauge: &mut Gauge, goal: Goal, model: &Model, start: &Start) -> Result<Found, SolveError> {
    let unbuffered = model.to_builder().buffer(None).build().ok();
    let lattice = match model.metric() {
        Metric::Delay => Some(1.into()),
        _ => unbuffered.as_ref().unwrap_or(model).net().lattice().cloned(),
    };
    let scale = Scale::of_step(goal.question.step.as_ref().or(lattice.as_ref()));
    let by_decay = unbuffered
        .and_then(|model| model.net().decay_rate().ok()?)
        .and_then(|rate| Rational::from_f64(-goal.ln_target() / rate));
    let reach = by_decay.unwrap_or_else(|| model.capacity().clone());
    let reach = if *model.metric() == Metric::Delay { reach / model.capacity() } else { reach };
    let (guess, stride) = start.or(reach.clone() / 2u32, reach.clone());
    // A loss ratio at a load above 1 never falls below a floor.
    let floor = goal.question.on_loss && model.load() > 1 && 1u32 - model.load().recip() >= *goal.target;
    if floor {
        return Ok(Found::default());
    }
    let most = scale
        .at_or_above(&(reach.max(model.capacity().clone()) * power_of_ten(30)).min(power_of_ten(limits::EXPONENT)));
    let range = Range { most, scale, least: Rational::new() };
    let value = if goal.question.on_loss {
        let mut margin = |buffer: &Rational| gauge.margin(goal, model.to_builder().buffer(Some(buffer.clone())), false);
        range.crossing(&guess, &stride, &mut margin)?
    } else {
        range.crossing(&guess, &stride, &mut gauge.margin_by_level(goal, model))?
    };
    Ok(Found { value, notes: Vec::new() })
}

/// How many values to try past a crossing. A simulation's noise would pass for a dip, so it gets none.
fn looks(gauge: &Gauge, model: &Model, monotone: bool) -> usize {
    if monotone || gauge.choice().info.kind == Kind::Estimate {
        return 0;
    }
    let seconds = gauge.plan().cost(gauge.choice(), model, &[Rational::new()]).seconds;
    (LOOK_SECONDS / seconds).clamp(5.0, MOST_LOOKS) as usize
}

/// Up to `count` neighbouring values of a range, falling from just below `top`.
fn falling(range: &Range, top: &Rational, count: usize) -> Vec<Rational> {
    let values = std::iter::successors(Some(top.clone()), |value| Some(range.scale.below(value))).skip(1);
    values.take_while(|value| *value >= range.least).take(count).collect()
}

/// The crossing, or a better value among the samples beyond it. A model that the solver declines there meets nothing.
fn settled(
    range: &Range,
    crossing: Option<Rational>,
    samples: Vec<Rational>,
    margin: &mut Margin,
    in_words: impl Fn(&Rational) -> String,
) -> Result<Found, SolveError> {
    let (mut notes, mut refusal) = (Vec::new(), None);
    let mut lenient = |at: &Rational| match refusal
        .as_ref()
        .filter(|(from, _)| at <= from)
        .map_or_else(|| margin(at), |_| Ok(f64::INFINITY))
    {
        Err(error) if !error.is_failure() && error != SolveError::Cancelled => {
            refusal = Some((at.clone(), error));
            Ok(f64::INFINITY)
        }
        other => other,
    };
    let better = range.lower_crossing(samples, &mut lenient)?;
    if let Some((at, error)) = refusal {
        notes.push(format!("The search ended at {}, where the method {error}.", in_words(&at)));
    }
    if let (Some(_), Some(crossing)) = (&better, &crossing) {
        notes.push(format!(
            "The method is not monotone: it misses the target at {}.",
            in_words(&range.scale.below(crossing))
        ));
    }
    Ok(Found { value: better.or(crossing), notes })
}
