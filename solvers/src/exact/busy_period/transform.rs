//! What the inversion needs of a transform, and the parts that both transforms share.

use rug::{Complex, Float, Rational};

use super::aliases;
use crate::exact::doubling::accuracy::Accuracy;
use crate::exact::doubling::cost::Sizes;
use crate::exact::doubling::infinite::Ladder;
use crate::exact::doubling::walk::Walk;
use crate::model::clearing::Clearing;
use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::Matrix;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Real, Scalar, extremes};
use crate::{Cost, Metric, Model, Request, SolveError};

/// The doublings behind each value of a transform, and what one costs with matrices of no size.
pub const USUAL_DOUBLINGS: f64 = 20.0;
const DOUBLING_SECONDS: f64 = 3e-6;
/// The iterations on the passages of a chain that jumps.
const USUAL_ITERATIONS: f64 = 10.0;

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
    pub shape: Shape,
    pub rounding: Rounding,
    /// The transform and its derivative at 0, where it can be read there.
    pub moments: Option<[Float; 2]>,
}

/// What kind of function the inverse is.
pub enum Shape {
    /// A sequence, as for a number of packets.
    Counts,
    /// Smooth, with the fastest rate by the clock at which anything happens.
    Smooth(Float),
    /// Analytic within cells of this length. A packet of fixed size may take so many of them.
    Cells { cell: Rational, turns: f64 },
}

impl Shape {
    /// Of a curve, where one value of the transform takes so many seconds.
    pub fn cost(&self, seconds: f64, arithmetic: Arithmetic) -> Cost {
        let values_by_bit = match self {
            Self::Counts => 4.0,
            Self::Smooth(_) => 9.0,
            Self::Cells { turns, .. } => (3.0 + turns) * aliases::numbers(arithmetic.good_bits()).len() as f64,
        };
        Cost::new(values_by_bit * f64::from(arithmetic.good_bits()) * seconds, 0.0)
    }
}

/// How far to the left the transform of one class can be read.
pub struct Limits {
    pub theta: Float,
    /// Of the metric, and of the delay.
    pub decay_rate: Float,
    pub decay_in_time: Float,
    pub nearest: Float,
    /// β.
    pub tilt: Float,
}

impl Limits {
    pub fn new(model: &Model, farthest: &Rational, request: &Request, arithmetic: Arithmetic) -> Result<Self, Stop> {
        let theta = request.decay_to(model.net(), arithmetic.good_bits())?.below.theta;
        let slowest = Clearing::new(model, &[]).slowest(&theta)?;
        let decay_rate = if counts_packets(model) { slowest.for_packets(model)? } else { slowest.decay_rate.clone() };
        // The cumulants are convex and 0 at 0, so giving up this share of the tilt moves the limit by half of `nearest`.
        let nearest = nearest(&decay_rate, farthest);
        let tilt = (1u32 - nearest.clone() / &decay_rate / 2u32) * &slowest.tilt;
        Ok(Self { theta, decay_rate, decay_in_time: slowest.decay_rate, nearest, tilt })
    }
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

pub fn held<R: ComplexPart>(value: &Complex, bits: u32) -> R::Complex {
    R::complex(R::from_float(value.real(), bits), R::from_float(value.imag(), bits))
}

pub fn real<C: Scalar>(value: &Float, bits: u32) -> C {
    C::from_real(Real::from_float(value, bits))
}

/// e^(−s).
pub fn mark<R: ComplexPart>(s: &Complex, bits: u32) -> R::Complex {
    held::<R>(&Complex::with_val(bits + 32, -s).exp(), bits)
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

/// The same with jumps, for so many states of the whole chain and of the clearing walk, and so many of those that rise.
pub fn jump_seconds(states: f64, clearing: f64, rising: f64, arithmetic: Arithmetic) -> f64 {
    let iteration = value_seconds(0.0, clearing, arithmetic) * if rising > 0.0 { 1.0 } else { 0.1 };
    USUAL_ITERATIONS * iteration + 2.0 * (clearing - rising) * states.powi(3) * arithmetic.multiply_add()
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
    /// That of the work that is found, for each unit of ln P; and that of the clearing rates, for each unit of time.
    by_depth: Float,
    by_time: Float,
    /// The rate at which long delays become rare.
    decay_in_time: Float,
}

impl Rounding {
    pub fn new<R>(found: &Found<R>, theta: &Float, busiest: &Float, decay_in_time: Float) -> Self {
        // U's own error, which is 2 units at ln P = 0, and that of its Cayley transform.
        let by_depth = found.accuracy.error(&Float::new(DOUBLE_BITS)) / 2u32
            + found.epsilon.clone() * &found.fastest / theta * 4u32;
        Self { by_depth, by_time: found.epsilon.clone() * busiest * 8u32, decay_in_time }
    }

    /// Rounding a chain's rates moves its cumulant by a share of their mean, `switching`, and so θ* by that over the spare
    /// capacity.
    pub fn of_rates(
        model: &Model,
        switching: &Float,
        theta: &Float,
        busiest: &Float,
        decay_in_time: Float,
        arithmetic: Arithmetic,
    ) -> Self {
        let spare = model.net().capacity() - model.net().mean_rate();
        let by_depth = arithmetic.epsilon() * (switching.clone() / theta / spare + 8u32) * 16u32;
        Self { by_depth, by_time: arithmetic.epsilon() * busiest * 8u32, decay_in_time }
    }

    /// The relative error of a probability with this logarithm. The `time` in which the clearing rates act is at most about
    /// |ln P| over the decay rate.
    pub fn error(&self, ln: &Float, time: Option<&Rational>) -> Float {
        let depth = Float::with_val(DOUBLE_BITS, ln).abs() + 2u32;
        let time = time.map_or_else(|| depth.clone() / &self.decay_in_time, |time| Float::with_val(DOUBLE_BITS, time));
        depth * &self.by_depth + time * &self.by_time
    }
}
