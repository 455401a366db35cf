//! The parts of one attempt, from which its curve and its moments are read.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::{Float, Integer, Rational};

use super::ahead::Ahead;
use super::backlog::Backlog;
use super::clearing::Clearing;
use super::kernel::{Kernel, Steps};
use super::moments::{self, Moments, Sums};
use super::queue::{Question, Queue};
use super::run::Run;
use super::slot::{Service, Slot};
use super::tilts::Tilts;
use super::{packets, palm};
use crate::exact::matrix_analytic::precision::{Reading, WorkingPrecision};
use crate::numerics::scalar::Real;
use crate::{Point, Request, SolveError};

/// The bits by which the decay rates are finer than the arithmetic. They serve tails down to e^−2^(this − 8).
const TILT_BITS: u32 = 40;

pub struct Solved<R, W> {
    pub queue: Arc<Queue>,
    working: WorkingPrecision,
    pub tilts: Tilts,
    /// The amount at which laws were ended, and whether one reached it.
    longest: (i64, bool),
    ahead: Ahead<R, W>,
    clearing: Clearing<W>,
    /// For the number of packets, the followed ones of a slot.
    counts: Option<Kernel<W>>,
}

impl<R: Real, W: Real> Solved<R, W> {
    pub fn new(
        queue: Arc<Queue>,
        working: WorkingPrecision,
        levels: &[Rational],
        request: &Request,
    ) -> Result<Self, SolveError> {
        let tilts = Tilts::new(&queue, working.bits + TILT_BITS, request)?;
        let run = Run::new(&queue, working, request);
        let run = Run { longest: longest(&queue, &tilts, levels, run), ..run };
        let slot = Slot::new(&queue, &tilts, run);
        let (own, clearing) = (slot.arrivals::<W>(&queue.own)?, Clearing::new(&slot)?);
        let backlog = Backlog::new(&slot, &tilts, &own.beside(&clearing.kernel, &slot.cut)?)?;
        let counts = matches!(queue.question, Question::Packets).then(|| palm::counted(&slot)).transpose()?;
        let most_sent = own.steps.most() + clearing.overtaking.steps.most();
        let added = match queue.question {
            Question::Amount { with_arrivals: true, .. } => own.steps,
            Question::Amount { .. } | Question::VirtualDelay => Steps::always(own.phases(), 0, working.bits),
            Question::Packets | Question::AllClasses => palm::tagged(&slot)?,
            Question::Delay | Question::Wait => {
                let mut added = Steps::none(own.phases());
                added.add(&W::from_rational(&queue.followed_rate().recip(), working.bits), &palm::tagged(&slot)?);
                added
            }
        };
        let longest = (run.longest, most_sent.max(added.most()) >= run.longest);
        let ahead = Ahead::new(backlog, added, counts.is_some(), run)?;
        Ok(Self { queue, working, tilts, longest, ahead, clearing, counts })
    }

    fn run<'a>(&self, request: &'a Request) -> Run<'a> {
        Run { longest: self.longest.0, ..Run::new(&self.queue, self.working, request) }
    }

    pub fn moments(&self, request: &Request) -> Result<Moments, SolveError> {
        let run = self.run(request);
        let slot = Slot::new(&self.queue, &self.tilts, run);
        let sums = Sums { reader: self.ahead.reader(run)?, clearing: &self.clearing, slot: &slot, tilts: &self.tilts };
        match (&self.queue.question, &self.counts) {
            (Question::Amount { grain, .. }, _) => moments::of_amount(&self.ahead, grain, run),
            (_, Some(counts)) => sums.of_packets(counts),
            (Question::VirtualDelay, _) => sums.of_virtual_delay(),
            _ => sums.of_slots(),
        }
    }

    pub fn curve(&self, levels: &[Rational], request: &Request) -> Result<Vec<Point>, SolveError> {
        let (queue, run) = (&*self.queue, self.run(request));
        if self.longest.1 && longest(queue, &self.tilts, levels, run) > self.longest.0 {
            return Self::new(self.queue.clone(), self.working, levels, request)?.curve(levels, request);
        }
        // e^(−θx) is off by x times the error of θ.
        let lost_bits = fall(queue, &self.tilts, levels).get_exp().unwrap_or(0).max(0) as u32 + 8;
        let finer = (lost_bits > TILT_BITS).then(|| Tilts::new(queue, run.bits() + lost_bits, request)).transpose()?;
        let tilts = finer.as_ref().unwrap_or(&self.tilts);
        let mut reader = self.ahead.reader(run)?;
        // A wait of more than d slots is no service in d + 1.
        let more = u32::from(matches!(queue.question, Question::Wait));
        let wholes: Vec<Integer> =
            levels.iter().map(|level| level.clone().floor().into_numer_denom().0 + more).collect();
        match (&queue.question, &self.counts) {
            (Question::Amount { grain, .. }, _) => Reading::in_any_order(levels, |rising| {
                rising.iter().map(|amount| reader.exceeds(amount, grain, tilts.theta())).collect()
            }),
            (_, Some(counts)) => Reading::in_any_order(&wholes, |rising| {
                packets::present(&mut reader, &self.clearing, counts, tilts, rising, run)
            }),
            (Question::VirtualDelay, _) => {
                // The part of a slot comes last in time, and so first in the recursion. Each needs a run of its own.
                let mut by_share: BTreeMap<Rational, Vec<usize>> = BTreeMap::new();
                for (place, (level, whole)) in levels.iter().zip(&wholes).enumerate() {
                    let share = self.clearing.same_share(Rational::from(level - whole), &queue.grain);
                    by_share.entry(share).or_default().push(place);
                }
                let mut points = vec![Point::zero(); levels.len()];
                for (share, places) in by_share {
                    let last = self.clearing.part(&Slot::new(queue, tilts, run), &Service::Share(share))?;
                    let slots: Vec<Integer> = places.iter().map(|&place| wholes[place].clone()).collect();
                    let read = |rising: &[Integer]| self.clearing.outlasts(&mut reader, tilts, last, rising, run);
                    places.iter().zip(Reading::in_any_order(&slots, read)?).for_each(|(&i, point)| points[i] = point);
                }
                Ok(points)
            }
            _ if queue.clearing().is_empty() => Reading::in_any_order(&wholes, |rising| {
                let grain = queue.grain.over(&queue.peak);
                rising.iter().map(|slots| reader.exceeds(&slots.into(), &grain, tilts.theta())).collect()
            }),
            _ => Reading::in_any_order(&wholes, |rising| {
                self.clearing.outlasts(&mut reader, tilts, self.clearing.start(), rising, run)
            }),
        }
    }
}

/// The logarithm of the factor by which the Chernoff bound has fallen just past the highest level.
fn fall(queue: &Queue, tilts: &Tilts, levels: &[Rational]) -> Float {
    tilts.decay_rate(queue) * (levels.iter().max().cloned().unwrap_or_default() + 1u32)
}

/// The work that a slot brings only with a probability that is negligible beside that bound.
fn longest(queue: &Queue, tilts: &Tilts, levels: &[Rational], run: Run) -> i64 {
    let served = queue.grain.amount_tilt(tilts.theta()) * &queue.peak;
    let fall = fall(queue, tilts, levels) + served * 2u32 + run.depth * std::f64::consts::LN_2;
    (fall.to_f64() / tilts.theta().to_f64().abs() + 1.0) as i64
}
