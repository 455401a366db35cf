//! The three searches that every question is made of.

use tailgauge_solvers::{Class, Discipline, Kind, Metric, Model, ModelBuilder, Rational, SolveError, Time};

use super::evaluator::{Evaluator, Goal};
use super::scale::Scale;
use super::scan::{Scan, SearchResult};
use super::search::Range;
use super::unbounded::{self, Crossing};
use crate::case::{Case, limits, number_text, power_of_ten};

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
    fn at_most(&self, limit: Rational) -> Self {
        match self {
            Self::Near(value) if *value > limit => Self::Near(limit),
            other => other.clone(),
        }
    }

    /// The first value to try, and the first stride from it.
    fn or(&self, middle: Rational, spread: Rational) -> (Rational, Rational) {
        match self {
            Self::Nowhere => (middle, spread / 4u32),
            Self::Near(value) => (value.clone(), spread / 64u32),
            Self::At(value) => (value.clone(), Rational::new()),
        }
    }
}

/// In slotted time a capacity is a whole number of packets a slot, unless their sizes are continuous. Small whole amounts
/// are taken to count packets.
pub fn capacity_step(model: &Model) -> Option<Rational> {
    let step = model.net().lattice().map(|_| model.traffic_step())?;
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
    evaluator: &mut Evaluator,
    goal: Goal,
    model: &Model,
    scale: Scale,
    start: &Start,
) -> Result<SearchResult, SolveError> {
    let (range, mean) = (capacities(model, scale), model.mean_rate());
    let room = Rational::from(&range.most - mean).min(mean.clone());
    // A bound's answer may be so far out that the lattice there is beyond an exact solver.
    let start = start.at_most(mean * Rational::from(4));
    let (guess, stride) = start.or(room.clone() / 2u32 + mean, room);
    let margin = |evaluator: &mut Evaluator, capacity: &Rational| {
        evaluator.margin(goal, model.to_builder().capacity(capacity.clone()), false)
    };
    // Under last come, first served, a faster link changes who is served next, and may delay a packet by that.
    if evaluator.choice().info.kind == Kind::Exact && !is_reordered(model) {
        let value = range.crossing(&guess, &stride, &mut |capacity| margin(evaluator, capacity))?;
        let notes = stability_note(model, value.as_ref() == Some(&range.least));
        return Ok(SearchResult { value, notes, ..SearchResult::default() });
    }
    let mut own_margin = |capacity: &Rational| margin(evaluator, capacity);
    let value = match unbounded::crossing(&range, model, (guess, stride), &mut own_margin)? {
        Crossing::At(value) => value,
        Crossing::Never(result) => return Ok(result),
    };
    // A bound jumps where the capacity passes a rate that the sources can have together.
    let in_words = |capacity: &Rational| format!("a capacity of {}", number_text(capacity));
    let far = range.scale.above(mean).min(range.most.clone());
    Scan { range: &range, far, jumps: model.traffic_step(), in_words }.best_crossing(evaluator, model, value, margin)
}

/// Whether the answer depends on last come, first served.
fn is_reordered(model: &Model) -> bool {
    model.discipline() == Discipline::Lcfs
        && model.plainer().is_none_or(|plainer| plainer.discipline() == Discipline::Lcfs)
}

/// A high class can meet its target on a link that the classes below it all but fill.
fn stability_note(model: &Model, is_at_limit: bool) -> Vec<String> {
    let is_above_others = model.discipline() == Discipline::Priority
        && model.followed_class().is_some_and(|place| place + 1 < model.classes().len());
    let note = "It is the stability of the lower classes that sets this answer, and not the target.";
    (is_at_limit && is_above_others && model.buffer().is_none()).then(|| note.into()).into_iter().collect()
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

/// The fewest sources of a class that make a model: a metric may follow them, and a delay needs something to arrive.
pub fn fewest(model: &Model, name: &str) -> u64 {
    let (info, counts_packets) = (model.metric_info(), *model.metric() == Metric::Packets);
    let is_followed = model.followed_class().map(|place| model.classes()[place].name()).or(info.class()) == Some(name);
    let is_fluid = |class: &Class| model.time() == Time::Fluid && class.source().packets().is_none();
    let is_idle = |class: &Class| class.mean_rate() == 0 || (counts_packets && is_fluid(class));
    let is_alone = || model.classes().iter().all(|class| class.name() == name || is_idle(class));
    u64::from(is_followed || ((info.averages_over_packets || counts_packets) && is_alone()))
}

/// The counts of a class, negated, so that here too the least value that meets the target is sought.
pub fn negated_counts(model: &Model, name: &str) -> Range {
    let most = if model.buffer().is_some() { limits::COUNT } else { most_below_load(model, name, &1.into()) };
    Range { scale: Scale::whole(), least: -Rational::from(most), most: -Rational::from(fewest(model, name)) }
}

/// The most sources of a class that keep the load below this one, or else the fewest.
pub fn most_below_load(model: &Model, name: &str, load: &Rational) -> u64 {
    let (own, others): (Vec<&Class>, Vec<&Class>) = model.classes().iter().partition(|class| class.name() == name);
    let spare = Rational::from(model.capacity() * load) - others.into_iter().map(Class::mean_rate).sum::<Rational>();
    let mean = own.first().map(|class| class.source().mean_rate()).filter(|mean| *mean > 0);
    let most = mean.map_or(limits::COUNT, |mean| count_of(&((spare / mean).ceil() - 1u32).max(Rational::new())));
    most.clamp(fewest(model, name), limits::COUNT)
}

pub fn count_of(negated: &Rational) -> u64 {
    negated.numer().as_abs().to_u64().unwrap_or(limits::COUNT)
}

pub fn most_sources(
    evaluator: &mut Evaluator,
    goal: Goal,
    model: &Model,
    name: &str,
    start: &Start,
) -> Result<SearchResult, SolveError> {
    let (range, is_exact) = (negated_counts(model, name), evaluator.choice().info.kind == Kind::Exact);
    // At a load ρ above 1, a buffer loses at least 1 − 1/ρ of the work.
    let load = if goal.question.on_loss && is_exact { (1u32 - goal.target.clone()).recip() } else { 1.into() };
    let full = Rational::from(most_below_load(model, name, &load));
    let by_known = is_exact.then(|| interpolated_count(evaluator, goal, model, name)).flatten();
    let by_known = by_known.map(|count| (count.min(full.clone()), Rational::from(1)));
    let (guess, stride) = by_known.unwrap_or_else(|| start.or(full.clone() * 3u32 / 4u32, full.clone()));
    let margin = |evaluator: &mut Evaluator, negated: &Rational| {
        evaluator.margin(goal, with_count(model, name, count_of(negated)), true)
    };
    let value = range.crossing(&-guess, &stride, &mut |negated| margin(evaluator, negated))?;
    // One more source can only lengthen the queue, but it also changes what a ratio or a packet's delay averages over.
    // The packets of one class stay alike, whoever is added.
    let is_mixture = model.metric_info().averages_over_packets && model.metric().followed().is_none();
    let found = if is_exact && !goal.question.on_loss && !is_mixture && !is_reordered(model) {
        SearchResult {
            notes: stability_note(model, value.as_ref() == Some(&range.least)),
            value,
            ..SearchResult::default()
        }
    } else {
        let in_words = |negated: &Rational| format!("{} sources", count_of(negated));
        let found = Scan { range: &range, far: -full, jumps: 1.into(), in_words }
            .best_crossing(evaluator, model, value, margin)?;
        let cautious_end_misses =
            is_exact && found.value.is_some() && margin(evaluator, &range.most).is_ok_and(|margin| margin > 0.0);
        let warning = cautious_end_misses.then(|| "Too few of these sources miss the target too.".to_owned());
        SearchResult { cautious_end_misses, notes: found.notes.into_iter().chain(warning).collect(), ..found }
    };
    Ok(SearchResult { value: found.value.map(|negated| -negated), ..found })
}

/// Where the line through the two best counts that are already solved meets the target. An exact solver is dear, and
/// has solved those counts for all the thresholds at once.
fn interpolated_count(evaluator: &Evaluator, goal: Goal, model: &Model, name: &str) -> Option<Rational> {
    let counted = |(parts, margin): (&ModelBuilder, f64)| {
        let count = parts.clone().build().ok()?.classes().iter().find(|class| class.name() == name)?.count();
        (margin.is_finite() && *parts == with_count(model, name, count)).then_some((margin, count as f64))
    };
    let mut known: Vec<(f64, f64)> = evaluator.known_margins(goal, model).filter_map(counted).collect();
    known.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()).then(a.1.total_cmp(&b.1)));
    let &[near, far, ..] = &known[..] else { return None };
    let step = -near.0 * (near.1 - far.1) / (near.0 - far.0);
    // The tail rises ever faster with the count, so a long step up would land on a model that is far too dear.
    Rational::from_f64((near.1 + if step > 1.0 { 0.8 * step } else { step }).floor().max(0.0))
}

/// The least level, or for the loss ratio the least buffer. Both criteria fall as it grows.
pub fn least_level(
    evaluator: &mut Evaluator,
    goal: Goal,
    model: &Model,
    start: &Start,
) -> Result<SearchResult, SolveError> {
    let unbuffered = model.to_builder().buffer(None).build().ok();
    let lattice = Case::level_step(unbuffered.as_ref().unwrap_or(model));
    let scale = Scale::of_step(goal.question.step.as_ref().or(lattice.as_ref()));
    let by_decay = unbuffered
        .and_then(|model| Case::decay_rate(&model))
        .and_then(|rate| Rational::from_f64(-goal.ln_target() / rate));
    let reach = Case::level_like(by_decay.unwrap_or_else(|| model.capacity().clone()), -goal.ln_target(), model);
    let (guess, stride) = start.or(reach.clone() / 2u32, reach.clone());
    let floor = goal.question.on_loss && model.load() > 1 && 1u32 - model.load().recip() >= *goal.target;
    if floor {
        return Ok(SearchResult::default());
    }
    let most = scale
        .at_or_above(&(reach.max(model.capacity().clone()) * power_of_ten(30)).min(power_of_ten(limits::EXPONENT)));
    let range = Range { most, scale, least: Rational::new() };
    let value = if goal.question.on_loss {
        let mut margin =
            |buffer: &Rational| evaluator.margin(goal, model.to_builder().buffer(Some(buffer.clone())), false);
        range.crossing(&guess, &stride, &mut margin)?
    } else {
        range.crossing(&guess, &stride, &mut evaluator.margin_by_level(goal, model))?
    };
    Ok(SearchResult { value, ..SearchResult::default() })
}
