//! The sources run backwards in time and tilted by θ*, under which the walk drifts upwards.

use rug::{Float, Rational};

use crate::SolveError;
use crate::model::{Arrivals, Class, Net, Source, decay};
use crate::numerics::ordered::Ordered;
use crate::numerics::scalar::DOUBLE_BITS;

/// The bits by which the tilt is finer than the arithmetic of the walk.
pub const GUARD_BITS: u32 = 32;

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
    /// For a net in packets, and a walk of this precision.
    pub fn new(packets: &Net, bits: u32) -> Result<Self, SolveError> {
        let (classes, fine) = (packets.classes(), bits + GUARD_BITS);
        let (theta, vectors): (Float, Vec<Vec<Float>>) = match packets.dominant()? {
            None => (
                Float::new(fine),
                classes.iter().map(|class| vec![Float::with_val(fine, 1); class.source().states()]).collect(),
            ),
            Some(dominant) if bits == DOUBLE_BITS => {
                let widen = |value: &Float| Float::with_val(fine.max(value.prec()), value);
                (
                    widen(&dominant.theta),
                    dominant.reversed_vectors.iter().map(|vector| vector.iter().map(widen).collect()).collect(),
                )
            }
            Some(dominant) => {
                let theta = decay::refined(classes, packets.capacity(), &dominant.theta, fine + dominant.theta.prec())?;
                let vector =
                    |class: &Class| Ok(class.source().reversed().tilt(&theta).map_err(|_| out_of_range())?.vector);
                let vectors = classes.iter().map(vector).collect::<Result<_, SolveError>>()?;
                (theta, vectors)
            }
        };
        let tilt = |(class, vector): (&Class, _)| TiltedSource::new(&class.source().reversed(), vector, &theta);
        Ok(Self { sources: classes.iter().zip(vectors).map(tilt).collect::<Result<_, _>>()?, theta })
    }
}

/// Whether a walk of this precision is tilted by a θ* that is only a double, as it is for sources with many states.
pub fn is_rough(packets: &Net, bits: u32) -> bool {
    bits == DOUBLE_BITS && matches!(packets.dominant(), Ok(Some(dominant)) if dominant.theta.prec() == DOUBLE_BITS)
}

fn out_of_range() -> SolveError {
    SolveError::failed("a tilted source left the range of the arithmetic")
}

impl TiltedSource {
    fn new(reversed: &Source, vector: Vec<Float>, theta: &Float) -> Result<Self, SolveError> {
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
