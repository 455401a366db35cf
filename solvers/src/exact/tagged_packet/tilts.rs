//! The decay rates, and the Perron vectors that make Chernoff bounds of them.

use rug::{Float, Rational};

use super::queue::{Question, Queue};
use crate::model::Lumped;
use crate::model::clearing::counting;
use crate::model::decay::USUAL_BITS;
use crate::numerics::root::{Sample, bracketed, rising};
use crate::numerics::scalar::Scalar;
use crate::{Class, Net, Request, SolveError, Time};

/// The bits that a cumulant may lose where the service and the overtaking work nearly cancel.
const GUARD_BITS: u32 = 256;
/// A slope is taken over 2 to the minus this of θ.
const SLOPE_BITS: u32 = 64;
/// A tilt beyond θ* is sought at θ* · (1 + 2ᵏ) for these k, the greatest first.
const BEYOND: std::ops::RangeInclusive<i32> = -24..=3;

/// Some classes under a tilt: `left` is the left Perron vector of their lumped chain, and sums to 1.
#[derive(Clone)]
pub struct Perron {
    /// For one unit of work, or one packet.
    pub theta: Float,
    /// Of one slot.
    pub cumulant: Float,
    pub left: Vec<Float>,
}

/// All are 0 where the backlog is bounded.
pub struct Tilts {
    /// The own classes and the clearing ones at θ*.
    pub own: Perron,
    pub clearing: Perron,
    /// The clearing ones at the tilt in (0, θ*] at which their cumulant is least. Minus that is the delay's decay rate.
    pub delay: Perron,
    /// The clearing ones at a tilt above θ* with a lower cumulant, if there is one. The clearing walk then drifts
    /// upwards under θ*, and this bounds its returns.
    pub beyond: Option<Perron>,
    /// The followed packets, at the tilt whose cumulant is the delay's decay rate.
    pub count: Perron,
}

impl Tilts {
    /// Every rate is good to so many bits.
    pub fn new(queue: &Queue, bits: u32, request: &Request) -> Result<Self, SolveError> {
        let theta = theta_star(queue, bits, request)?;
        let tilter = Tilter { queue, request };
        let in_units = |perron: Perron| Perron { theta: queue.grain.unit_tilt(&perron.theta), ..perron };
        let at = |theta: &Float| Ok::<_, SolveError>(in_units(tilter.perron(queue.clearing(), &queue.peak, theta)?));
        let (own, clearing) = (in_units(tilter.perron(&queue.own, Rational::ZERO, &theta)?), at(&theta)?);
        let (mut delay, mut beyond) = (clearing.clone(), None);
        let zero = Float::new(theta.prec());
        if !theta.is_zero() && !queue.overtaking.is_empty() {
            match tilter.least_cumulant(&theta)? {
                Some(least) => delay = at(&least)?,
                None => beyond = tilter.beyond(&theta, &clearing.cumulant).map(|theta| at(&theta)).transpose()?,
            }
        }
        if -delay.cumulant.clone() < (theta.clone() * &queue.peak) >> (GUARD_BITS - 2 * SLOPE_BITS) {
            return Err(out_of_range());
        }
        let count = match queue.question {
            Question::Packets => tilter.count(&-delay.cumulant.clone())?,
            _ => Perron { theta: zero.clone(), cumulant: zero, left: Vec::new() },
        };
        Ok(Self { own, clearing, delay, beyond, count })
    }

    /// θ*, for one unit of work.
    pub fn theta(&self) -> &Float {
        &self.own.theta
    }

    /// That of the metric's own tail.
    pub fn decay_rate(&self, queue: &Queue) -> Float {
        match &queue.question {
            Question::Amount { grain, .. } => grain.amount_tilt(self.theta()),
            Question::Delay | Question::Wait | Question::VirtualDelay => -self.delay.cumulant.clone(),
            Question::Packets | Question::AllClasses => self.count.theta.clone(),
        }
    }

    pub fn is_bounded(&self) -> bool {
        self.theta().is_zero()
    }
}

/// θ* for an amount of work, with so many good bits in the tilt of a unit; 0 where there is none.
fn theta_star(queue: &Queue, bits: u32, request: &Request) -> Result<Float, SolveError> {
    let Some(mut enclosure) = request.decay(&queue.net)?.cloned() else { return Ok(Float::new(bits + GUARD_BITS)) };
    let mut asked = USUAL_BITS;
    loop {
        // Beside the pole of a stage or of a law, θ* needs more bits for the tilt and the cumulant to have so many.
        let [below, above] =
            [&enclosure.below, &enclosure.above].map(|end| Float::with_val(end.theta.prec() + GUARD_BITS, &end.theta));
        let unit = queue.grain.unit_tilt(&below);
        let served = below.clone() * &queue.peak;
        let cumulants = enclosure.below.cumulants.iter().zip(queue.net.classes());
        let shortfall = cumulants.fold(served.clone(), |rest, (one, class)| rest - one.clone() * class.count());
        if queue.grain.unit_tilt(&above) - &unit <= unit >> bits && shortfall <= served >> (bits - 16) {
            return Ok(below);
        }
        asked = (2 * asked).max(bits + 8);
        enclosure = request.fine_decay(&queue.net, asked)?;
    }
}

fn out_of_range() -> SolveError {
    SolveError::declined("the decay rate of the delay lies beyond the range of the arithmetic")
}

struct Tilter<'a> {
    queue: &'a Queue,
    request: &'a Request,
}

impl Tilter<'_> {
    /// Σ Nₖ gₖ(θ) − θ · peak, and each source's reversed right vector. `None` past a pole, or past the limit.
    fn tilt(&self, classes: &[Class], peak: &Rational, theta: &Float) -> Option<(Float, Vec<Vec<Float>>)> {
        let (mut cumulant, mut vectors) = (-theta.clone() * peak, Vec::new());
        for class in classes {
            if theta.is_zero() {
                vectors.push(vec![theta.constant(1.0); class.source().states()]);
                continue;
            }
            let proceed = |seconds| self.request.spend(seconds).ok();
            let tilt = class.source().watched_tilt(theta, theta.prec(), None, &proceed).ok()?;
            cumulant += tilt.cumulant * class.count();
            vectors.push(tilt.vector);
        }
        Some((cumulant, vectors))
    }

    fn found<T>(&self, value: Option<T>) -> Result<T, SolveError> {
        self.request.checkpoint()?;
        value.ok_or_else(out_of_range)
    }

    fn perron(&self, classes: &[Class], peak: &Rational, theta: &Float) -> Result<Perron, SolveError> {
        let (cumulant, vectors) = self.found(self.tilt(classes, peak, theta))?;
        let left = lumped(classes)?.tilted(&vectors, theta.prec());
        Ok(Perron { theta: theta.clone(), cumulant, left })
    }

    fn clearing(&self, theta: &Float) -> Option<Float> {
        Some(self.tilt(self.queue.clearing(), &self.queue.peak, theta)?.0)
    }

    /// The tilt below θ* at which the clearing walk's cumulant is least; `None` where it still falls at θ*.
    fn least_cumulant(&self, theta: &Float) -> Result<Option<Float>, SolveError> {
        let slope = |share: &f64| {
            let (at, step) = (theta.clone() * share, (theta.clone() * share) >> SLOPE_BITS);
            Some(((self.clearing(&at)? - self.clearing(&(at - &step))?) / step / &self.queue.peak).to_f64())
        };
        let end = Sample { at: 1.0, value: self.found(slope(&1.0))? };
        if end.value <= 0.0 {
            return Ok(None);
        }
        let drift = crate::model::total_mean_rate(self.queue.clearing()) / &self.queue.peak - 1u32;
        let root = self.found(bracketed(slope, Sample { at: 0.0, value: drift.to_f64() }, end))?;
        Ok(Some(theta.clone() * root.at))
    }

    fn beyond(&self, theta: &Float, cumulant: &Float) -> Option<Float> {
        let mut tilts = BEYOND.rev().map(|power| theta.clone() + (theta.clone() << power));
        tilts.find(|theta| self.clearing(theta).is_some_and(|beyond| beyond <= *cumulant))
    }

    /// A packet that stays d slots has the arrivals of d slots behind it, so their number decays at the tilt whose
    /// cumulant is the delay's decay rate.
    fn count(&self, decay_rate: &Float) -> Result<Perron, SolveError> {
        let classes: Vec<Class> =
            self.queue.own.iter().filter_map(|class| counting(&self.queue.model, class)).collect();
        if decay_rate.is_zero() {
            return self.perron(&classes, Rational::ZERO, &decay_rate.clone().abs());
        }
        let excess = |theta: &Float| {
            let beyond = || self.request.checkpoint().ok().map(|()| theta.constant(f64::INFINITY));
            self.tilt(&classes, Rational::ZERO, theta).map(|(cumulant, _)| cumulant / decay_rate - 1u32).or_else(beyond)
        };
        let guess = (decay_rate.clone() / self.queue.followed_rate()).ln_1p();
        self.perron(&classes, Rational::ZERO, &self.found(rising(excess, guess, 1.0))?.at)
    }
}

/// The lumped chain of some classes.
pub fn lumped(classes: &[Class]) -> Result<Lumped, SolveError> {
    Lumped::new(&Net::new(Time::Slotted, classes.to_vec(), 1.into(), None))
}
