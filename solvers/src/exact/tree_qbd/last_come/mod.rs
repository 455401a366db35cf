//! The slotted MMAP\[K\]/PH\[K\]/1 queue under last come, first served: one run in one arithmetic.

pub mod busy;
mod count;
mod groups;
mod passage;
mod queue;
mod reading;
mod server;
mod slot;
mod sojourn;
pub mod traffic;
mod work;

use rug::{Float, Integer, Rational};

use self::busy::Busy;
use self::count::Count;
use self::passage::Passage;
use self::queue::Queue;
use self::reading::{Moments, Reading};
use self::traffic::Traffic;
use super::tree::effort::Effort;
use crate::numerics::scalar::Real;
use crate::solver::Tabulated;
use crate::{Constants, Metric, Point, SolveError, Tail};

/// A count is cut where its remainder is this many bits below the tolerance of the iterations, since every slot of a
/// long passage adds one.
const CUT_MARGIN_BITS: u32 = 8;
/// The highest cut. A geometric count needs more where its own tail nearly sets the decay rate.
const MOST_COUNT: f64 = 4096.0;
/// Below this share of the squared mean, a variance may be nothing but rounding.
const SMALL_VARIANCE: f64 = 1e-6;

type Read = Box<dyn Fn(&mut Reading, Effort) -> Result<(), SolveError> + Send + Sync>;

/// The law of a whole number, which is `least` more than the one that has these moments.
struct Answer<R> {
    read: Read,
    least: u32,
    moments: Moments<R>,
    decay_rate: Option<Float>,
}

pub fn solve<R: Real>(traffic: &Traffic, busy: Option<&Busy>, effort: Effort) -> Result<Box<dyn Tail>, SolveError> {
    let Answer { read, least, moments: Moments { mean, square }, decay_rate } = match traffic.model.metric().kind() {
        Metric::Packets => of_packets::<R>(traffic, busy, effort)?,
        metric => of_time(traffic, busy, *metric == Metric::Delay, effort)?,
    };
    let mut variance = (square - mean.clone() * &mean).to_float();
    let mean = mean.to_float() + least;
    if variance <= mean.clone().square() * SMALL_VARIANCE && is_certain(&read, &mean, effort)? {
        variance = Float::new(variance.prec());
    } else if variance <= 0 {
        return Err(SolveError::failed("the variance was lost in rounding"));
    }
    let mut constants = Constants::default().with_precise("mean", mean).with_precise("variance", variance);
    if let Some(decay_rate) = decay_rate {
        constants = constants.with_precise("decay_rate", decay_rate);
    }
    let arithmetic = effort.arithmetic;
    let points = move |levels: &[Rational], request: &crate::Request| {
        let whole: Vec<Integer> = levels.iter().map(|level| level.clone().floor().into_numer_denom().0).collect();
        let mut rising = whole.clone();
        rising.sort();
        let mut reading = Reading::new(&rising);
        read(&mut reading, Effort { arithmetic, request })?;
        let tail = |level| &reading.tails[rising.partition_point(|other| other < level)];
        let ln = |level| Float::with_val(arithmetic.bits().max(64), tail(level).ln_ref());
        Ok(whole.iter().map(|level| Point::from_precise_ln(ln(level))).collect())
    };
    Ok(Tabulated::new(effort.request, constants, points)?.boxed())
}

/// Whether the number has only the value that is nearest to its mean.
fn is_certain(read: &Read, mean: &Float, effort: Effort) -> Result<bool, SolveError> {
    let level = [mean.to_integer().ok_or_else(|| SolveError::failed("the mean left the range of the arithmetic"))?];
    let mut reading = Reading::new(&level);
    read(&mut reading, effort)?;
    Ok(reading.tails[0].is_zero() && reading.least.is_some_and(|least| level[0] == least))
}

/// The most of each unit in a slot that a long wait needs. Without overload every count has a most, and all are kept.
pub fn first_cuts(traffic: &Traffic, busy: Option<&Busy>, effort: Effort) -> Vec<f64> {
    let cut = |unit| match busy {
        Some(busy) => traffic.cut(unit, traffic.cumulant(unit, &busy.theta), effort.settled_bits() + CUT_MARGIN_BITS),
        None => traffic.most(unit),
    };
    (0..traffic.units.len()).map(cut).collect()
}

fn whole(cuts: &[f64]) -> Result<Vec<usize>, SolveError> {
    if cuts.iter().all(|&cut| cut <= MOST_COUNT) {
        return Ok(cuts.iter().map(|&cut| cut as usize).collect());
    }
    Err(SolveError::declined(format!("would have to follow more than {MOST_COUNT} packets in one slot")))
}

fn of_time<R: Real>(
    traffic: &Traffic,
    busy: Option<&Busy>,
    is_delay: bool,
    effort: Effort,
) -> Result<Answer<R>, SolveError> {
    let (queue, law) = Queue::<R>::new(traffic, &whole(&first_cuts(traffic, busy, effort))?, effort)?;
    let rate = R::from_rational(&traffic.model.total_followed_rate(), effort.bits());
    let moments = sojourn::moments(&queue, &law, is_delay, &rate, effort)?;
    let passage = Passage::new(queue, &law, is_delay);
    let is_unbounded = busy.is_some() && passage.is_unbounded(effort)?;
    Ok(Answer {
        read: Box::new(move |reading, effort| passage.read(reading, &rate, is_unbounded, effort)),
        least: is_delay.into(),
        moments,
        decay_rate: busy.filter(|_| is_unbounded).map(|busy| busy.decay_rate.clone()),
    })
}

/// A large count tilts each followed packet by its own decay rate. A cut can only raise that rate, so the cuts are
/// widened until they suffice for the rate that they give.
fn of_packets<R: Real>(traffic: &Traffic, busy: Option<&Busy>, effort: Effort) -> Result<Answer<R>, SolveError> {
    let mut cuts = first_cuts(traffic, busy, effort);
    loop {
        let (queue, law) = Queue::<R>::new(traffic, &whole(&cuts)?, effort)?;
        let count = Count::new(&queue, &law)?;
        let decay_rate = count.is_unbounded().then(|| count.decay_rate(effort)).transpose()?;
        let widened = |(unit, &cut): (usize, &f64)| {
            let needed = match (traffic.followed_in(&traffic.units[unit]), &decay_rate) {
                (0, _) => cut,
                (followed, Some(rate)) => {
                    traffic.cut(unit, followed as f64 * rate.to_f64(), effort.settled_bits() + CUT_MARGIN_BITS)
                }
                (_, None) => traffic.most(unit),
            };
            needed.clamp(cut, 2.0 * cut)
        };
        let wider: Vec<f64> = cuts.iter().enumerate().map(widened).collect();
        if wider == cuts {
            let (moments, is_unbounded) = (count.moments(), decay_rate.is_some());
            let read: Read = Box::new(move |reading, effort| count.read(reading, is_unbounded, effort));
            return Ok(Answer { read, least: 0, moments, decay_rate: decay_rate.map(|rate| rate.to_float()) });
        }
        cuts = wider;
    }
}
