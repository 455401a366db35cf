//! The arithmetic of one attempt, and the order in which attempts are made.

use rug::Float;

use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::solver::tail::bits_for_digits;
use crate::{Point, Precision, Request, SolveError};

/// The depth that doubles reach, with room left for the sums of what underflows.
const DOUBLE_DEPTH: u32 = 900;
/// How much all the neglected probabilities together may exceed one of them, in bits.
const NEGLECT_BITS: u32 = 30;
const FLOAT_ATTEMPTS: u32 = 6;

/// A precision, and the size below which a probability is neglected.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub bits: u32,
    /// Probabilities below 2^−depth are cut off, or left to underflow.
    depth: u32,
}

impl Effort {
    /// Doubles, or floats of any precision, with as little neglected as the type allows.
    pub fn fullest(bits: u32) -> Self {
        Self { bits, depth: if bits == DOUBLE_BITS { DOUBLE_DEPTH } else { 1 << 28 } }
    }

    /// Ever greater efforts. Laws without a largest amount grow with the depth, so they start shallow.
    pub fn rising(digits: u32, precision: Precision, unbounded: bool) -> Vec<Self> {
        let in_doubles = precision == Precision::Double || digits <= 12;
        let depths: &[u32] = if unbounded { &[130, 330, DOUBLE_DEPTH] } else { &[DOUBLE_DEPTH] };
        let doubles = depths.iter().filter(|_| in_doubles).map(|&depth| Self { bits: DOUBLE_BITS, depth });
        let least_bits = bits_for_digits(digits) + 48;
        let floats = (0..FLOAT_ATTEMPTS).filter(|_| precision != Precision::Double).map(|attempt| {
            let bits = (least_bits + (32 << attempt)).next_multiple_of(64);
            if unbounded { Self { bits, depth: bits + (128 << (2 * attempt)) } } else { Self::fullest(bits) }
        });
        doubles.chain(floats).collect()
    }

    /// The size below which a probability is neglected.
    pub fn floor<R: Real>(self) -> R {
        R::from_float(&(Float::with_val(DOUBLE_BITS, 1) >> self.depth), self.bits)
    }

    /// The relative error of a probability that is off by `roundings` units of this precision, and by all that was
    /// neglected.
    pub fn error(self, probability: &Float, roundings: f64) -> Float {
        let neglected = Float::with_val(DOUBLE_BITS, probability.recip_ref()).abs() >> (self.depth - NEGLECT_BITS);
        neglected + (Float::with_val(DOUBLE_BITS, roundings) >> (self.bits - 1))
    }
}

/// The first attempt that reaches `digits`, by its own account. In doubles alone, the last one that gave anything.
pub fn until_enough<T>(
    digits: u32,
    request: &Request,
    unbounded: bool,
    attempt: impl Fn(Effort) -> Result<(T, u32), SolveError>,
) -> Result<T, SolveError> {
    let mut last = Err(String::new());
    for effort in Effort::rising(digits, request.precision, unbounded) {
        last = match attempt(effort) {
            Ok((answer, reached)) if reached >= digits => return Ok(answer),
            Ok(short) => Ok(short),
            Err(SolveError::Failed(reason)) => Err(reason),
            Err(other) => return Err(other),
        };
    }
    Err(SolveError::declined(match (last, request.precision) {
        (Ok((answer, _)), Precision::Double) => return Ok(answer),
        (Err(reason), Precision::Double) => format!("breaks down in doubles: {reason}"),
        (Ok((_, reached)), _) => format!("can stand behind only {reached} of the {digits} digits wanted"),
        (Err(reason), _) => format!("breaks down at every precision tried: {reason}"),
    }))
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

    pub fn point(&self) -> Point {
        Point::from_precise_ln(self.ln.clone()).with_error(&self.error)
    }

    pub fn digits(&self) -> u32 {
        self.point().digits.unwrap_or_default()
    }
}
