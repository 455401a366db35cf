//! Plain Monte Carlo that holds every packet, and every stretch of fluid, in a queue and serves them one by one.
//!
//! It follows the definitions of the metrics and disciplines, and shares no reduction with the exact solvers. The
//! [runs](super::runs) are independent, so the intervals allow for any dependence within one. A run is stationary after
//! its warm-up, so the packets that leave in it have the same law as those that come.

mod buffer;
mod record;
mod senders;
mod size;
mod system;

use rug::Rational;

use self::buffer::{MOST_PARCELS, Parcel};
use self::record::{Quantity, Record};
use self::senders::Senders;
use self::system::System;
use super::Outcome;
use super::rounds::{Chunk, Experiment, Plan, Stop};
use super::runs::{self, LEAST_STRETCHES, RUN_OVER_WARM_UP, Runs};
use super::tally::{Interval, Tally};
use super::units::{Units, distinct};
use crate::numerics::scalar::nearest_f64;
use crate::{Constants, LevelUnit, Model, SolveError};

/// Two threads' queues, each with the room that growing leaves.
pub(super) const PEAK_BYTES: f64 = (4 * MOST_PARCELS * size_of::<Parcel>()) as f64;
/// Off a lattice, a value within this share of a level is taken as equal to it: constant sizes put atoms there.
const TIE: f64 = 1e-9;

/// Declines what is not served packet by packet.
pub(super) fn check(model: &Model) -> Result<(), SolveError> {
    crate::solver::needs::markov(model, "these packets, classes or metric")?;
    if model.buffer().is_some() {
        return Err(SolveError::declined(
            "does not take a finite buffer together with these packets, classes or metric",
        ));
    }
    if model.metric_info().averages_over_packets && model.mean_rate().is_zero() {
        return Err(SolveError::declined("needs sources that send, to give the delay of a packet"));
    }
    Quantity::of(model.metric()).map(|_| ())
}

pub(super) fn estimate(model: &Model, plan: &Plan, levels: &[Rational], is_asked: bool) -> Result<Outcome, SolveError> {
    let (units, unit) = (Units::of_model(model), model.metric_info().unit);
    let is_on_lattice = units.least_overshoot() > 0.0 && model.net().lattice().is_some();
    let (thresholds, places) = match unit {
        LevelUnit::Work if is_on_lattice => units.thresholds(levels.iter().cloned()),
        LevelUnit::Work => distinct(levels.iter().map(|level| units.of(level) * (1.0 + TIE)).collect()),
        LevelUnit::Time => distinct(levels.iter().map(|level| nearest_f64(level) * (1.0 + TIE)).collect()),
        LevelUnit::Slots | LevelUnit::Packets => Units::of_counts().thresholds(levels.iter().cloned()),
    };
    let (senders, full) = (Senders::new(model, &units)?, runs::full_backlog(model, &units, plan.request)?);
    let least_length = senders.mean_stretch * thresholds.len().max(LEAST_STRETCHES) as f64;
    let mut queue = Queue { senders, full, thresholds, least_length, warm_up: 0.0 };
    let sample = runs::sample(&mut queue, model.time(), plan)?;
    let (by_level, moments) = sample.tallies.split_at(queue.thresholds.len());
    let (intervals, mut notes) = runs::by_level(by_level, &places, levels, plan);
    if !is_asked {
        notes.insert(0, "This is plain Monte Carlo, which serves the packets and the fluid in their order.".into());
    }
    let scale = if unit == LevelUnit::Work { units.size() } else { 1.0 };
    let constants = with_moments(sample.constants().with("warm_up", queue.warm_up), moments, scale);
    Ok(Outcome { intervals, constants, notes })
}

fn moment(tally: &Tally) -> Interval {
    tally.ratio(tally.largest)
}

/// From the tallies of the values and of their squares. There are none where no run saw a value above 0.
fn with_moments(constants: Constants, moments: &[Tally], scale: f64) -> Constants {
    let [mean, square] = [0, 1].map(|power| moment(&moments[power]));
    if moments[0].hits == 0.0 {
        return constants;
    }
    let variance = (square.estimate.exp() - (2.0 * mean.estimate).exp()).max(0.0) * scale * scale;
    let mean = mean.times(scale.ln());
    let constants = constants.with_ln("mean", mean.estimate).with_ln("mean_low", mean.low);
    constants.with_ln("mean_high", mean.high).with("variance", variance)
}

struct Queue {
    senders: Senders,
    full: f64,
    thresholds: Vec<f64>,
    least_length: f64,
    warm_up: f64,
}

impl Runs for Queue {
    fn trial(&self, chunk: &mut Chunk) -> Result<f64, SolveError> {
        let mut system = System::new(&self.senders, self.full, chunk);
        let (mut record, mut time) = (Record::new(self.senders.quantity, &[]), 0.0);
        while !system.has_forgotten_its_start() {
            // The cap lets the time of meeting be seen where the sources never change.
            time += system.advance(self.least_length.max(time), &mut record, chunk)?;
        }
        Ok(time)
    }

    fn set_warm_up(&mut self, warm_up: f64) {
        self.warm_up = warm_up;
    }
}

impl Experiment for Queue {
    type Error = Stop;

    fn tallies(&self) -> usize {
        self.thresholds.len() + 2
    }

    fn is_narrow(&self, tallies: &[Tally], half_width: f64) -> bool {
        let (by_level, moments) = tallies.split_at(self.thresholds.len());
        by_level.iter().map(runs::share).chain([moment(&moments[0])]).all(|interval| interval.is_within(half_width))
    }

    fn path(&self, chunk: &mut Chunk, tallies: &mut [Tally]) -> Result<(), Stop> {
        let mut system = System::new(&self.senders, self.full, chunk);
        system.run(self.warm_up, &mut Record::new(self.senders.quantity, &[]), chunk)?;
        if !system.has_forgotten_its_start() {
            return Err(Stop::Unsettled);
        }
        let length = self.least_length.max(RUN_OVER_WARM_UP * self.warm_up);
        let mut record = Record::new(self.senders.quantity, &self.thresholds);
        system.run(length, &mut record, chunk)?;
        // Dividing by the length keeps the squares in range, whatever the unit of time.
        let (exposure, totals) = record.totals();
        tallies.iter_mut().zip(totals).for_each(|(tally, total)| tally.add(total / length, exposure / length));
        Ok(())
    }

    fn interval(&self, tally: &Tally) -> Interval {
        runs::share(tally)
    }
}
