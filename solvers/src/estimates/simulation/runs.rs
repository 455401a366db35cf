//! What the forward simulations share: independent runs, each after a warm-up that is checked.
//!
//! Each run starts the sources in their stationary law, and warms up two buffers on the same traffic, one empty and
//! one full. Once they have met, the queue no longer depends on its start. If they have not met in any one run when
//! the warm-up ends, the warm-up is lengthened and everything starts again.

use rug::Rational;

use super::rounds::{Chunk, Experiment, Plan, Sample, Stop};
use super::tally::{Interval, Tally};
use super::units::Units;
use super::{importance, some_levels};
use crate::error::SolveError;
use crate::model::{Model, Sojourn, Time};
use crate::numerics::scalar::nearest_f64;
use crate::solver::Request;

/// An infinite buffer counts as full at a backlog that it passes with a probability of at most e to minus this.
const FULL: f64 = 14.0;
const PILOT_RUNS: usize = 16;
/// The warm-up over the pilot's longest, and a run over its warm-up.
const WARM_UP_MARGIN: f64 = 2.5;
pub(super) const RUN_OVER_WARM_UP: f64 = 4.0;
pub(super) const LEAST_STRETCHES: usize = 256;
/// With fewer runs that met the event, the largest seen says little about the largest to come.
const FEW_HITS: f64 = 20.0;

/// An experiment whose paths are runs of a queue.
pub(super) trait Runs: Experiment<Error = Stop> {
    /// The time at which an empty and a full buffer meet, on fresh traffic.
    fn trial(&self, chunk: &mut Chunk) -> Result<f64, SolveError>;
    fn set_warm_up(&mut self, warm_up: f64);
}

pub(super) fn sample(runs: &mut impl Runs, time: Time, plan: &Plan) -> Result<Sample, SolveError> {
    let (mut pilot, mut warm_up) = (plan.pilot(), 0.0_f64);
    for _ in 0..if runs.tallies() > 0 { PILOT_RUNS } else { 0 } {
        warm_up = warm_up.max((WARM_UP_MARGIN * runs.trial(&mut pilot)?).min(f64::MAX));
    }
    loop {
        if time == Time::Slotted {
            warm_up = warm_up.ceil();
        }
        runs.set_warm_up(warm_up);
        match plan.run(runs) {
            Ok(sample) => return Ok(sample),
            Err(Stop::Unsettled) => warm_up *= WARM_UP_MARGIN,
            Err(Stop::Error(error)) => return Err(error),
        }
    }
}

/// The interval of the share of a run's time, packets or work that meets an event.
pub(super) fn share(tally: &Tally) -> Interval {
    tally.interval(if tally.hits < FEW_HITS { tally.typical_exposure().max(tally.largest) } else { tally.largest })
}

/// Each level's interval from the tally at its place, and the notes on them. A level with no tally cannot be passed.
pub(super) fn by_level(
    tallies: &[Tally],
    places: &[usize],
    levels: &[Rational],
    plan: &Plan,
) -> (Vec<Interval>, Vec<String>) {
    let intervals: Vec<_> = places.iter().map(|&place| tallies.get(place).map_or(Interval::ZERO, share)).collect();
    let missed = |index: usize| tallies.get(places[index]).is_some_and(|tally| tally.hits == 0.0);
    let too_wide = |index: usize| !missed(index) && !intervals[index].is_within(plan.half_width);
    let mut notes: Vec<String> = some_levels(levels, too_wide).iter().map(|place| plan.too_wide(place)).collect();
    if let Some(place) = some_levels(levels, missed) {
        notes.push(format!("No run met the event at {place}, so only the interval's upper end says anything there."));
    }
    (intervals, notes)
}

/// A backlog that the stationary one passes seldom or never.
pub(super) fn full_backlog(model: &Model, units: &Units, request: &Request) -> Result<f64, SolveError> {
    let net = model.net();
    let buffer = net.buffer().map_or(f64::INFINITY, |buffer| units.of(buffer));
    if !net.can_overload() {
        return Ok(0.0);
    }
    if model.load() >= 1 {
        return Ok(buffer);
    }
    // A source is never further ahead of its sustained rate than one pass through its states at the peak.
    let burst = |class: &crate::model::Class| {
        let source = class.source();
        let longest = |law: &Sojourn| nearest_f64(&law.range().1.cloned().unwrap_or_else(|| law.mean()));
        let pass = match source.semi_markov() {
            Some(own) => own.sojourns().iter().map(longest).sum(),
            None => (source.states() + source.trains().map_or(0, |trains| trains.length().phases())) as f64,
        };
        units.of(&source.peak_rate().unwrap_or_default()) * class.count() as f64 * pass
    };
    let unlimited = match request.decay(net)?.map(|enclosure| &enclosure.below) {
        Some(dominant) => {
            let (theta, ln_ceiling) = (dominant.theta.to_f64(), importance::ln_ceiling(net, dominant, units).max(0.0));
            // The trains that run when a busy period starts are no more than the link serves.
            let running = net.classes().iter().filter_map(|class| class.source().trains());
            let longest = running.map(|trains| nearest_f64(&trains.length().mean())).fold(0.0, f64::max);
            (FULL + ln_ceiling) / (theta * units.size()) + longest * units.of(net.capacity())
        }
        None => net.classes().iter().map(burst).sum(),
    };
    Ok(buffer.min(unlimited))
}
