//! Runs the queue on measured traffic, from an empty buffer.
//!
//! The slots of a trace are not independent, so the interval comes from the means of long stretches, and is the widest
//! that three lengths of stretch give. A level that too few busy periods have passed gets no value at all.

mod feed;
mod queue;

use rug::Rational;

use self::feed::Feed;
use self::queue::{Queue, Seen};
use super::rounds::Plan;
use super::some_levels;
use super::tally::{Interval, Tally};
use super::units::{Units, distinct};
use crate::numerics::scalar::nearest_f64;
use crate::solver::{Tabulated, needs};
use crate::{
    Constants, Cost, Extension, Info, Kind, LevelUnit, Metric, Model, Point, Request, SolveError, Solver, Tail, Time,
    citations,
};

/// The run is cut into so many stretches, which are also taken in pairs and in fours.
const STRETCHES: usize = 32;
/// A level gets a value if it was passed in so many busy periods, and in so many stretches.
const LEAST_BUSY_PERIODS: f64 = 8.0;
const LEAST_STRETCHES: f64 = 4.0;
/// A share below so many slots of the trace is never taken as shown.
const LEAST_SLOTS: f64 = 100.0;
/// The seconds of one slot, and of one more source of a trace in it.
const SLOT_SECONDS: [f64; 2] = [2e-8, 2e-9];

pub struct Replay;

impl Solver for Replay {
    fn info(&self) -> Info {
        use Extension::*;
        let [seed, ..] = Plan::options();
        Info::builtin(
            "replay",
            Kind::Estimate,
            "The queue run on the trace itself, with 95% intervals that allow for dependence",
        )
        .named("Replay")
        .citing(citations::lindley())
        .covering(&[Trace, Trains, SemiMarkov, FiniteBuffer, Contents, Delay, VirtualDelay, Service])
        .with_option(seed)
        .reading_traces()
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::traces(model)?;
        let (points, constants, notes) = replay(model, &request.levels, request)?;
        let (model, known) = (model.clone(), request.levels.clone());
        let read = move |levels: &[Rational], request: &Request| {
            if levels == known { Ok(points.clone()) } else { Ok(replay(&model, levels, request)?.0) }
        };
        Ok(Tabulated::new(request, constants, read)?.with_notes(notes).boxed())
    }

    fn cost(&self, model: &Model, _: &Request) -> Cost {
        let measured = model.classes().iter().chain(model.service()).filter(|class| class.trace().is_some());
        let sources: f64 = measured.map(|class| class.count() as f64).sum();
        Cost::new(feed::slots(model) as f64 * (SLOT_SECONDS[0] + sources * SLOT_SECONDS[1]), 0.0)
    }
}

fn replay(
    model: &Model,
    levels: &[Rational],
    request: &Request,
) -> Result<(Vec<Point>, Constants, Vec<String>), SolveError> {
    let (units, slots, unit) = (Units::of_traces(model), feed::slots(model), model.metric_info().unit);
    if slots < STRETCHES {
        return Err(SolveError::declined(format!(
            "needs at least {STRETCHES} slots of trace for each source, and has {slots}"
        )));
    }
    if model.time() == Time::Fluid && *model.metric() != Metric::Backlog {
        return Err(SolveError::declined("gives the delay on a varying link only in slotted time"));
    }
    let (thresholds, places) = match unit {
        LevelUnit::Work => units.thresholds(levels.iter().cloned()),
        LevelUnit::Slots => Units::of_counts().thresholds(levels.iter().cloned()),
        _ => distinct(levels.iter().map(|level| nearest_f64(level) * (1.0 + 1e-12)).collect()),
    };
    let plan = Plan::new(request)?;
    let (feed, mut chunk) = (Feed::new(model, &units)?, plan.pilot_without_end());
    let (mut queue, mut running) = (Queue::new(model, &units, &thresholds), feed.start(&mut chunk)?);
    let mut stretches = Vec::new();
    for stretch in 0..STRETCHES {
        request.report("replaying", stretch as f64 / STRETCHES as f64)?;
        let range = stretch * slots / STRETCHES..(stretch + 1) * slots / STRETCHES;
        request.count(Replay.cost(model, request).seconds / STRETCHES as f64);
        running.run(range, &mut chunk, |input, service, duration| queue.advance(input, service, duration))?;
        stretches.push(queue.take());
    }
    let busy_periods = queue.busy_periods();
    let by_threshold: Vec<_> = (0..thresholds.len())
        .map(|place| share(&stretches, busy_periods[place], |seen| (seen.above[place], seen.exposure)))
        .collect();
    let point = |&place: &usize| by_threshold[place].as_ref().map_or_else(|_| Point::withheld(), Interval::point);
    let total = |of: fn(&Seen) -> f64| stretches.iter().map(of).sum::<f64>();
    let size = if unit == LevelUnit::Work { units.size() } else { 1.0 };
    let mut constants = Constants::default().with("slots", slots as f64).with("greatest", queue.greatest * size);
    if total(|seen| seen.exposure) > 0.0 {
        constants = constants.with("mean", total(|seen| seen.sum) / total(|seen| seen.exposure) * size);
    }
    let (mut notes, mut unsupported) = (feed.notes(), Vec::from_iter(by_threshold.iter().filter_map(|own| own.err())));
    if let Some(place) = some_levels(levels, |index| by_threshold[places[index]].is_err()) {
        notes.push(format!(
            "The trace supports no value at {place}: that needs {LEAST_BUSY_PERIODS} busy periods past the level, in \
             {LEAST_STRETCHES} of its {STRETCHES} stretches."
        ));
    }
    if model.buffer().is_some() {
        match share(&stretches, queue.lossy_periods, |seen| (seen.lost, seen.offered)) {
            Ok(loss) => {
                constants = constants.with_ln("loss_ratio", loss.estimate);
                constants = constants.with_ln("loss_ratio_low", loss.low).with_ln("loss_ratio_high", loss.high);
            }
            Err(seen) => {
                unsupported.push(seen);
                notes.push("Too few busy periods lose work to give a loss ratio.".into());
            }
        }
    }
    if !unsupported.is_empty() {
        constants = constants
            .with("withheld_below", unsupported.into_iter().fold(LEAST_SLOTS / slots as f64, f64::max).min(1.0));
    }
    Ok((places.iter().map(point).collect(), constants, notes))
}

/// The interval of a ratio of two totals; or the bare ratio, if too little of the trace lies behind it.
fn share(stretches: &[Seen], busy_periods: f64, parts: impl Fn(&Seen) -> (f64, f64)) -> Result<Interval, f64> {
    let tally = |together: usize| {
        let mut tally = Tally::default();
        for group in stretches.chunks(together) {
            let (value, exposure) = group.iter().map(&parts).fold((0.0, 0.0), |(a, b), (c, d)| (a + c, b + d));
            tally.add(value, exposure);
        }
        tally
    };
    let finest = tally(1);
    // One busy period more or less may be as large as the largest that was seen, which one stretch holds.
    let unseen = finest.largest.min(finest.total / busy_periods.max(1.0).sqrt());
    let interval = |together| tally(together).ratio_with(unseen, unseen).at_most_one();
    let widest = |a: Interval, b: Interval| Interval { low: a.low.min(b.low), high: a.high.max(b.high), ..a };
    match busy_periods >= LEAST_BUSY_PERIODS && finest.hits >= LEAST_STRETCHES {
        true => Ok(widest(widest(interval(1), interval(2)), interval(4))),
        false => Err(interval(1).estimate.exp()),
    }
}
