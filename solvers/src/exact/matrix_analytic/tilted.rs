//! The sources run backwards in time and tilted by θ*, under which the walk drifts upwards.

use rug::{Float, Rational};

use crate::SolveError;
use crate::model::{Arrivals, Net, Source, decay};
use crate::numerics::matrix::ordered::Ordered;
use crate::numerics::scalar::DOUBLE_BITS;

/// The bits of θ* that the model's own value can be trusted for, once it is held in software floats.
const TRUSTED_BITS: u32 = 90;

/// One source under the tilt.
pub struct TiltedSource {
    /// For each state, the states of the slot before it with their tilted probabilities.
    pub leaving: Vec<Vec<(usize, Float)>>,
    /// The right Perron vector of the reversed tilted chain, with π·v = 1.
    pub vector: Vec<Float>,
}

/// Every class of a net under the tilt. Where the backlog is bounded there is no θ*, and the tilt is 0.
pub struct Tilted {
    pub theta: Float,
    pub sources: Vec<TiltedSource>,
}

impl Tilted {
    /// For a net in packets, good to `bits` bits.
    pub fn new(packets: &Net, bits: u32) -> Result<Self, SolveError> {
        let theta = decay_rate(packets, bits + 32)?;
        let tilt = |class: &crate::Class| TiltedSource::new(&class.source().reversed(), &theta);
        Ok(Self { sources: packets.classes().iter().map(tilt).collect::<Result<_, _>>()?, theta })
    }
}

/// θ* to `bits` bits, and to as many more as it shares with the pole of a geometric law; 0 where there is none.
pub fn decay_rate(net: &Net, bits: u32) -> Result<Float, SolveError> {
    let Some(dominant) = net.dominant()? else { return Ok(Float::new(bits)) };
    if bits <= TRUSTED_BITS && dominant.theta.prec() > DOUBLE_BITS {
        return Ok(dominant.theta.clone());
    }
    decay::refined(net.classes(), net.capacity(), &dominant.theta, bits + dominant.theta.prec())
}

impl TiltedSource {
    fn new(reversed: &Source, theta: &Float) -> Result<Self, SolveError> {
        let out_of_range = || SolveError::failed("a tilted source left the range of the arithmetic");
        let vector = if theta.is_zero() {
            vec![Float::with_val(theta.prec(), 1); reversed.states()]
        } else {
            reversed.tilt(theta).map_err(|_| out_of_range())?.vector
        };
        let mut leaving = vec![Vec::new(); reversed.states()];
        for (step, law) in reversed.move_arrivals() {
            let growth = law.mgf_minus_one(theta).ok_or_else(out_of_range)? + 1u32;
            leaving[step.from].push((step.to, growth * &step.weight * &vector[step.to]));
        }
        for moves in &mut leaving {
            let total = Float::with_val(theta.prec(), Float::sum(moves.iter().map(|(_, weight)| weight)));
            moves.iter_mut().for_each(|(_, weight)| *weight /= &total);
        }
        Ok(Self { leaving, vector })
    }

    pub fn rounded_moves<R: Ordered>(&self, bits: u32) -> Vec<Vec<(usize, R)>> {
        let round = |(to, weight): &(usize, Float)| (*to, R::narrowed(weight, bits));
        self.leaving.iter().map(|moves| moves.iter().map(round).collect()).collect()
    }
}

/// e^(θ · amount).
pub fn growth(theta: &Float, amount: &Rational) -> Float {
    (theta.clone() * amount).exp()
}

/// The tilted probability that a geometric law sends one more packet, with that packet's size.
pub fn geometric_ratio<'a>(law: &'a Arrivals, theta: &Float) -> Option<(Float, &'a Rational)> {
    let Arrivals::Geometric { mean, size } = law else { return None };
    Some((growth(theta, size) * mean / (mean.clone() + 1u32), size))
}
