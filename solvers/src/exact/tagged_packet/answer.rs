//! Puts the parts together into the curve and the constants of one question.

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
use super::{cost, packets, palm};
use crate::exact::matrix_analytic::precision::{Reading, WorkingPrecision, until_enough};
use crate::numerics::matrix::wide::Wide;
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::solver::Tabulated;
use crate::{Constants, Model, Point, Request, SolveError, Tail};

/// The bits by which the decay rates are finer than the arithmetic. They serve tails down to e^−2^(this − 8).
const TILT_BITS: u32 = 40;
/// The digits of a mean and a variance.
const CONSTANT_DIGITS: u32 = 9;
/// An attempt that counted fewer seconds than this is repeated at a higher precision for the sake of its variance.
const CHEAP_SECONDS: f64 = 0.1;

/// For a model whose sources all have sizes, and whose metric is no mixture over classes.
pub fn solve(model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
    let queue = Arc::new(Queue::new(model)?);
    cost::of_queue(&queue).admit(DOUBLE_BITS, request)?;
    let is_unbounded = request.decay(&queue.net)?.is_some();
    until_enough(request.digits_wanted(model), request, is_unbounded, |working| match working.bits {
        _ if working.is_double() => attempt::<f64, Wide>(queue.clone(), working, request),
        DOUBLE_BITS => attempt::<Wide, Wide>(queue.clone(), working, request),
        _ => attempt::<Float, Float>(queue.clone(), working, request),
    })
}

/// An answer, with the digits of its worst number.
fn attempt<R: Real, W: Real>(
    queue: Arc<Queue>,
    working: WorkingPrecision,
    request: &Request,
) -> Result<(Box<dyn Tail>, u32), SolveError> {
    let before = request.work_done();
    let solved = Arc::new(Solved::<R, W>::new(queue, working, request)?);
    let reader = solved.clone();
    let mut tail = Tabulated::new(request, Constants::default(), move |levels, request| reader.curve(levels, request))?;
    let mut digits = tail.digits();
    if digits < request.digits_required(&solved.queue.model) {
        return Ok((tail.boxed(), digits));
    }
    let mut constants = Constants::default();
    if !solved.tilts.is_bounded() {
        constants = constants.with_precise("decay_rate", solved.decay_rate());
    }
    if let Some(moments) = solved.moments(request)? {
        let least = u8::from(matches!(solved.queue.question, Question::Delay)).into();
        let (mean, variance, error) = moments::central(&moments, &least);
        let own_digits = moments[0].digits().min(moments[1].digits());
        let is_fine = variance.clone() >= error.clone() * 10u32.pow(CONSTANT_DIGITS);
        if own_digits >= CONSTANT_DIGITS {
            constants = constants.with_precise("mean", mean);
        }
        if own_digits < CONSTANT_DIGITS {
            digits = digits.min(own_digits);
        } else if is_fine {
            constants = constants.with_precise("variance", variance);
        } else if working.bits > DOUBLE_BITS && solved.tilts.is_bounded() && variance <= error {
            constants = constants.with("variance", 0.0);
            tail.notes.push(format!("The variance is 0 to within {:.0e}.", 2.0 * error.to_f64().max(1e-300)));
        } else {
            tail.notes.push("The variance is lost in rounding; asking for more digits may give it.".into());
            if working.bits == DOUBLE_BITS && request.work_done() - before < CHEAP_SECONDS {
                digits = 1;
            }
        }
    } else {
        tail.notes.push("The mean and variance would take too long, and are left out.".into());
    }
    tail.constants = constants;
    Ok((tail.boxed(), digits))
}

struct Solved<R, W> {
    queue: Arc<Queue>,
    working: WorkingPrecision,
    tilts: Tilts,
    ahead: Ahead<R, W>,
    clearing: Clearing<W>,
    /// For the number of packets, the followed ones of a slot.
    counts: Option<Kernel<W>>,
}

impl<R: Real, W: Real> Solved<R, W> {
    fn new(queue: Arc<Queue>, working: WorkingPrecision, request: &Request) -> Result<Self, SolveError> {
        let (tilts, run) = (Tilts::new(&queue, working.bits + TILT_BITS, request)?, run(&queue, working, request));
        let slot = Slot::new(&queue, &tilts, run);
        let (own, clearing) = (slot.arrivals::<W>(&queue.own)?, Clearing::new(&slot)?);
        let backlog = Backlog::new(&slot, &own.beside(&clearing.kernel, &slot.cut)?)?;
        let counts = matches!(queue.question, Question::Packets).then(|| palm::counted(&slot)).transpose()?;
        let added = match queue.question {
            Question::Amount { with_arrivals: true, .. } => own.steps,
            Question::Amount { .. } | Question::VirtualDelay => Steps::always(own.phases(), 0, working.bits),
            Question::Packets => palm::tagged(&slot)?,
            Question::Delay | Question::Wait => {
                let mut added = Steps::none(own.phases());
                added.add(&W::from_rational(&queue.followed_rate().recip(), working.bits), &palm::tagged(&slot)?);
                added
            }
        };
        let ahead = Ahead::new(backlog, added, counts.is_some(), run)?;
        Ok(Self { queue, working, tilts, ahead, clearing, counts })
    }

    fn decay_rate(&self) -> Float {
        match &self.queue.question {
            Question::Amount { grain, .. } => grain.amount_tilt(self.tilts.theta()),
            Question::Delay | Question::Wait | Question::VirtualDelay => -self.tilts.delay.cumulant.clone(),
            Question::Packets => self.tilts.count.theta.clone(),
        }
    }

    fn moments(&self, request: &Request) -> Result<Option<Moments>, SolveError> {
        let run = run(&self.queue, self.working, request);
        let slot = Slot::new(&self.queue, &self.tilts, run);
        let sums = Sums { reader: self.ahead.reader(run)?, clearing: &self.clearing, slot: &slot };
        match (&self.queue.question, &self.counts) {
            (Question::Amount { grain, .. }, _) => moments::of_amount(&self.ahead, grain, run).map(Some),
            (_, Some(counts)) => sums.of_packets(counts),
            (Question::VirtualDelay, _) => sums.of_virtual_delay(),
            _ => sums.of_slots(),
        }
    }

    fn curve(&self, levels: &[Rational], request: &Request) -> Result<Vec<Point>, SolveError> {
        let (queue, run) = (&*self.queue, run(&self.queue, self.working, request));
        // e^(−θx) is off by x times the error of θ.
        let fall = self.decay_rate() * (levels.iter().max().cloned().unwrap_or_default() + 1u32);
        let lost_bits = fall.get_exp().unwrap_or(0).max(0) as u32 + 8;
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

/// A slow source has many slots in which to send a rare amount, and a rare packet makes up all of its own class.
fn run<'a>(queue: &Queue, working: WorkingPrecision, request: &'a Request) -> Run<'a> {
    let classes = queue.net.classes();
    let moves = classes.iter().flat_map(|class| class.source().moves()).map(|step| step.weight.clone());
    let rates = [moves.min().unwrap_or_default(), queue.followed_rate()];
    let rarity: f64 = rates.iter().map(|rate| -Float::with_val(DOUBLE_BITS, rate).exponent().min(0) as f64).sum();
    let sources: f64 = classes.iter().map(|class| class.count() as f64).sum();
    let depth = rarity - working.floor::<Float>().exponent() as f64 + 4.0;
    Run { working, depth, roundings: 8.0 + sources.sqrt(), request }
}
