//! What the inversion needs of a transform, and the parts that both transforms share.

use rug::{Complex, Float, Rational};

use crate::exact::doubling::accuracy::Accuracy;
use crate::exact::doubling::cost::Sizes;
use crate::exact::doubling::infinite::Ladder;
use crate::exact::doubling::walk::Walk;
use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::Matrix;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Real, Scalar, extremes};
use crate::{Metric, Model, Request, SolveError};

/// The doublings behind each value of a transform, and what one costs with matrices of no size.
pub const USUAL_DOUBLINGS: f64 = 20.0;
const DOUBLING_SECONDS: f64 = 3e-6;

type Value = Box<dyn Fn(&Complex) -> Option<Complex> + Sync>;

/// ∫ e^(−st) P(D > t) dt, or Σ P(N > n) e^(−s (n + 1)), over e to the `ln_scale`.
pub struct Transform {
    pub value: Value,
    /// The work of one value.
    pub seconds: f64,
    /// For a delay it is the logarithm of the tail at 0.
    pub ln_scale: Float,
    /// The first singularity is at minus this, and the transform can be read as near to it as `nearest`.
    pub decay_rate: Float,
    pub nearest: Float,
    /// For a delay, the fastest rate by the clock at which anything happens.
    pub fastest: Option<Float>,
    pub rounding: Rounding,
    /// The transform and its derivative at 0, where it can be read there.
    pub moments: Option<[Float; 2]>,
}

impl Transform {
    pub fn boxed<R: ComplexPart>(value: impl Fn(&Complex) -> Option<R::Complex> + Sync + 'static) -> Value {
        Box::new(move |s| {
            value(s)
                .filter(Scalar::is_finite)
                .map(R::parts)
                .map(|(re, im)| Float::complex(re.to_float(), im.to_float()))
        })
    }

    pub fn at(&self, s: &Complex, request: &Request) -> Result<Complex, SolveError> {
        request.spend(self.seconds)?;
        (self.value)(s).ok_or_else(|| SolveError::failed("the transform left the range of the arithmetic"))
    }
}

pub fn counts_packets(model: &Model) -> bool {
    *model.metric().kind() == Metric::Packets
}

/// A line that is about 1 / t from the singularity loses no digits at t.
pub fn nearest(decay_rate: &Float, farthest: &Rational) -> Float {
    (decay_rate.clone() * farthest + 1u32).recip() * decay_rate
}

/// One value of a transform, for so many phases of the work that is found and states of the clearing walk.
pub fn value_seconds(phases: f64, clearing: f64, arithmetic: Arithmetic) -> f64 {
    let products = phases * clearing * (phases + clearing) / 2.0 + clearing.powi(3);
    let solves = clearing.powi(3) / 8.0 + 4.0 * clearing * clearing + phases * clearing;
    USUAL_DOUBLINGS
        * (4.0 * products * arithmetic.in_product() + 2.0 * solves * arithmetic.multiply_add() + DOUBLING_SECONDS)
}

/// The backlog of a model's net: P(X > x | state) = W e^(Ux) 1.
pub struct Found<R> {
    pub chain: Embedded,
    /// W, with P(X = 0 | state) as its last column.
    pub first_rises: Matrix<R>,
    /// U and −U 1.
    pub subgenerator: Matrix<R>,
    pub ending: Vec<R>,
    /// Twice the fastest rate of U.
    pub fastest: Float,
    accuracy: Accuracy,
    epsilon: Float,
}

impl<R: Real> Found<R> {
    pub fn new(model: &Model, request: &Request, arithmetic: Arithmetic) -> Result<Self, Stop> {
        request.undertake(Sizes::new(model, request).cost(arithmetic))?;
        let chain = Embedded::new(model, arithmetic.bits() + 32)?;
        let walk = Walk::<R>::new(model.net(), &chain, arithmetic)?;
        let ladder = Ladder::new(&walk, request)?;
        let accuracy = Accuracy::new(arithmetic, &ladder.decay_rate(&ladder.highest, 0, request)?.1)?;
        let (mut subgenerator, mut ending) = (ladder.highest.rates.clone(), ladder.highest.ending.clone());
        subgenerator
            .entries_mut()
            .iter_mut()
            .chain(&mut ending)
            .for_each(|rate| *rate = rate.clone().scaled(-i64::from(walk.unit_exponent)));
        let leaving: Vec<R> = subgenerator.row_sums().into_iter().zip(&ending).map(|(a, b)| a + b).collect();
        leaving.iter().enumerate().for_each(|(i, rate)| subgenerator[(i, i)] = -rate.clone());
        let fastest = extremes(&leaving).1.to_float() * 2u32;
        Ok(Self {
            first_rises: ladder.first_rises(),
            chain,
            subgenerator,
            ending,
            fastest,
            accuracy,
            epsilon: arithmetic.epsilon(),
        })
    }
}

/// The errors that all values of a transform share.
pub struct Rounding {
    accuracy: Accuracy,
    /// That of U's Cayley transform, for each unit of ln P; and that of the clearing rates, for each unit of time.
    by_depth: Float,
    by_time: Float,
    /// The rate at which long delays become rare.
    decay_in_time: Float,
}

impl Rounding {
    pub fn new<R>(found: &Found<R>, theta: &Float, busiest: &Float, decay_in_time: Float) -> Self {
        let by_depth = found.epsilon.clone() * &found.fastest / theta * 4u32;
        Self {
            accuracy: found.accuracy.clone(),
            by_depth,
            by_time: found.epsilon.clone() * busiest * 8u32,
            decay_in_time,
        }
    }

    /// The relative error of a probability with this logarithm. The `time` in which the clearing rates act is at most about
    /// |ln P| over the decay rate.
    pub fn error(&self, ln: &Float, time: Option<&Rational>) -> Float {
        let depth = Float::with_val(DOUBLE_BITS, ln).abs() + 2u32;
        let time = time.map_or_else(|| depth.clone() / &self.decay_in_time, |time| Float::with_val(DOUBLE_BITS, time));
        self.accuracy.error(ln) + depth * &self.by_depth + time * &self.by_time
    }
}
