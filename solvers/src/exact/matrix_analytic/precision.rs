//! The arithmetic of one attempt, and the order in which attempts are made.

use std::collections::BTreeSet;

use rug::Float;

use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::precision::{Escalation, Stop};
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::solver::tail::bits_for_digits;
use crate::{MOST_DIGITS, Point, Precision, Request, SolveError};

/// The depth that doubles reach, with room left for the sums of what underflows.
const DOUBLE_DEPTH: u32 = 900;
/// A depth at which nothing is lost, so that a probability of 0 is exact.
const ENDLESS_DEPTH: u32 = 1 << 28;
/// How much all the neglected probabilities together may exceed one of them, in bits.
const NEGLECT_BITS: u32 = 30;
/// The greatest depth at which a law without a largest amount is cut off.
const DEEPEST_CUT: u32 = 150_000;

/// Calls a generic function in the number type of a working precision.
macro_rules! in_arithmetic {
    ($working:expr, $function:ident($($argument:expr),*)) => {
        match $working {
            working if working.is_double() => $function::<f64>($($argument),*),
            working if working.bits == $crate::numerics::scalar::DOUBLE_BITS => {
                $function::<$crate::numerics::matrix::wide::Wide>($($argument),*)
            }
            _ => $function::<rug::Float>($($argument),*),
        }
    };
}
pub(crate) use in_arithmetic;

/// A precision, and the size below which a probability is neglected.
#[derive(Clone, Copy, Debug)]
pub struct WorkingPrecision {
    pub bits: u32,
    /// Probabilities below 2^−depth are cut off, or left to underflow.
    depth: u32,
}

impl WorkingPrecision {
    /// Plain doubles, with as little neglected as they allow.
    pub const DOUBLE: Self = Self { bits: DOUBLE_BITS, depth: DOUBLE_DEPTH };

    pub fn new(bits: u32, depth: u32) -> Self {
        Self { bits, depth }
    }

    /// The same number type, with as little neglected as it allows.
    pub fn deepest(self) -> Self {
        Self { depth: if self.is_double() { DOUBLE_DEPTH } else { ENDLESS_DEPTH }, ..self }
    }

    /// Whether plain doubles hold this working precision.
    pub fn is_double(self) -> bool {
        self.bits == DOUBLE_BITS && self.depth <= DOUBLE_DEPTH
    }

    /// The size below which a probability is neglected.
    pub fn floor<R: Real>(self) -> R {
        R::from_float(&(Float::with_val(DOUBLE_BITS, 1) >> self.depth), self.bits)
    }

    /// The relative error of a probability that is off by `roundings` units of this precision, and by all that was
    /// neglected.
    pub fn error(self, probability: &Float, roundings: f64) -> Float {
        if probability.is_zero() && self.depth == ENDLESS_DEPTH {
            return Float::new(DOUBLE_BITS);
        }
        let neglected = Float::with_val(DOUBLE_BITS, probability.recip_ref()).abs() >> (self.depth - NEGLECT_BITS);
        neglected + (Float::with_val(DOUBLE_BITS, roundings) >> (self.bits - 1))
    }
}

/// The first attempt that reaches `digits`, by its own account. In doubles alone, the last one that gave anything.
///
/// An attempt can fall short by its depth or by its precision. Laws without a largest amount grow with the depth, so
/// they start shallow, and go deeper for as long as that gains digits.
pub fn until_enough<T>(
    digits: u32,
    request: &Request,
    unbounded: bool,
    attempt: impl Fn(WorkingPrecision) -> Result<(T, u32), SolveError>,
) -> Result<T, SolveError> {
    let escalation = Escalation { hardware: &[Arithmetic::Double, Arithmetic::Wide], precision: request.precision };
    let first_float_bits = bits_for_digits(digits) + 80;
    let (mut last, mut float_depth) = (None, 128);
    escalation.run(if digits <= 12 { DOUBLE_BITS } else { first_float_bits }, |arithmetic| {
        let bits = arithmetic.bits();
        let depths = match (arithmetic, unbounded) {
            (Arithmetic::Double, true) => vec![130, 330, DOUBLE_DEPTH],
            (Arithmetic::Double, false) => vec![DOUBLE_DEPTH],
            (_, false) => vec![ENDLESS_DEPTH],
            (Arithmetic::Wide, true) => vec![4000, 25_000, DEEPEST_CUT],
            (_, true) if float_depth > DEEPEST_CUT => return Err(too_deep(digits).into()),
            (_, true) => vec![{
                float_depth *= 4;
                bits + float_depth / 4
            }],
        };
        let (mut stop, mut answer) = (Stop::Precision(None), None);
        for depth in depths {
            let before = last.take();
            match attempt(WorkingPrecision { bits, depth }) {
                Ok((found, reached)) if reached >= digits => return Ok(found),
                Ok((found, reached)) => (answer, last) = (Some(found), Some(reached)),
                Err(error @ SolveError::Failed(_)) => (answer, stop) = (None, error.into()),
                Err(error) => return Err(error.into()),
            }
            if last > Some(0) && before >= last {
                stop = Stop::Precision(Some(first_float_bits.saturating_sub(bits).max(bits)));
                break;
            }
        }
        match (stop, arithmetic) {
            (stop, _) if request.precision == Precision::Double => answer.ok_or(stop),
            (stop @ Stop::Precision(Some(_)), _) => Err(stop),
            (_, Arithmetic::Double) => Err(Stop::Range),
            (stop, _) => Err(stop),
        }
    })
}

fn too_deep(digits: u32) -> SolveError {
    SolveError::declined(format!("would need arrivals rarer than 2^-{DEEPEST_CUT} to reach {digits} digits"))
}

/// A probability as its logarithm, with a bound on its relative error.
#[derive(Clone, Debug)]
pub struct Reading {
    pub ln: Float,
    pub error: Float,
}

impl Reading {
    /// A probability that the model's structure makes 0.
    pub fn zero() -> Self {
        Self { ln: f64::NEG_INFINITY.to_float(), error: 0.0.to_float() }
    }

    /// A probability that the model's structure makes 1.
    pub fn one() -> Self {
        Self { ln: Float::new(bits_for_digits(MOST_DIGITS + 1)), ..Self::zero() }
    }

    /// The points at any levels, from a reader of distinct rising ones.
    pub fn in_any_order<L: Clone + Ord>(
        levels: &[L],
        read: impl FnOnce(&[L]) -> Result<Vec<Self>, SolveError>,
    ) -> Result<Vec<Point>, SolveError> {
        let rising = Vec::from_iter(BTreeSet::from_iter(levels.iter().cloned()));
        let readings = read(&rising)?;
        Ok(levels.iter().map(|level| readings[rising.partition_point(|known| known < level)].point()).collect())
    }

    pub fn point(&self) -> Point {
        Point::from_precise_ln(self.ln.clone()).with_error(&self.error)
    }

    pub fn digits(&self) -> u32 {
        self.point().digits.unwrap_or_default()
    }
}
