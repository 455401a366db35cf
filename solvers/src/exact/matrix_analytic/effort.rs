//! The arithmetic of one attempt, and the order in which attempts are made.

use rug::Float;

use crate::numerics::ordered::Ordered;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::tail::bits_for_digits;
use crate::{MOST_DIGITS, Point, Precision, Request, SolveError};

/// The depth that doubles reach, with room left for the sums of what underflows.
const DOUBLE_DEPTH: u32 = 900;
/// A depth at which nothing is lost, so that a probability of 0 is exact.
const ENDLESS_DEPTH: u32 = 1 << 28;
/// How much all the neglected probabilities together may exceed one of them, in bits.
const NEGLECT_BITS: u32 = 30;
const FLOAT_ATTEMPTS: u32 = 6;

/// Calls a generic function in the number type of an effort.
macro_rules! in_arithmetic {
    ($effort:expr, $function:ident($($argument:expr),*)) => {
        match $effort {
            effort if effort.is_double() => $function::<f64>($($argument),*),
            effort if effort.bits == $crate::numerics::scalar::DOUBLE_BITS => {
                $function::<$crate::numerics::matrix::wide::Wide>($($argument),*)
            }
            _ => $function::<rug::Float>($($argument),*),
        }
    };
}
pub(crate) use in_arithmetic;

/// A precision, and the size below which a probability is neglected.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub bits: u32,
    /// Probabilities below 2^−depth are cut off, or left to underflow.
    depth: u32,
}

impl Effort {
    /// Doubles, or floats of any other precision, with as little neglected as the type allows.
    pub fn fullest(bits: u32) -> Self {
        Self { bits, depth: if bits == DOUBLE_BITS { DOUBLE_DEPTH } else { ENDLESS_DEPTH } }
    }

    /// The same number type, with as little neglected as it allows.
    pub fn deepest(self) -> Self {
        Self { depth: if self.is_double() { DOUBLE_DEPTH } else { ENDLESS_DEPTH }, ..self }
    }

    /// Whether plain doubles hold this effort.
    pub fn is_double(self) -> bool {
        self.bits == DOUBLE_BITS && self.depth <= DOUBLE_DEPTH
    }

    /// Ever greater efforts. Laws without a largest amount grow with the depth, so they start shallow.
    pub fn rising(digits: u32, precision: Precision, unbounded: bool) -> Vec<Self> {
        let depths: &[u32] =
            if unbounded { &[130, 330, DOUBLE_DEPTH, 4000, 25_000, 150_000] } else { &[DOUBLE_DEPTH, ENDLESS_DEPTH] };
        let doubles = depths.iter().map(|&depth| Self { bits: DOUBLE_BITS, depth });
        if precision == Precision::Double {
            return doubles.filter(|effort| effort.is_double()).collect();
        }
        let floats = (0..FLOAT_ATTEMPTS).map(|attempt| {
            let bits = (bits_for_digits(digits) + 48 + (32 << attempt)).next_multiple_of(64);
            if unbounded { Self { bits, depth: bits + (128 << (2 * attempt)) } } else { Self::fullest(bits) }
        });
        doubles.filter(|_| digits <= 12).chain(floats).collect()
    }

    /// The size below which a probability is neglected.
    pub fn floor<R: Ordered>(self) -> R {
        R::narrowed(&(Float::with_val(DOUBLE_BITS, 1) >> self.depth), self.bits)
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
pub fn until_enough<T>(
    digits: u32,
    request: &Request,
    unbounded: bool,
    attempt: impl Fn(Effort) -> Result<(T, u32), SolveError>,
) -> Result<T, SolveError> {
    let mut last: Result<(T, u32), String> = Err(String::new());
    let mut depth_is_enough = false;
    for effort in Effort::rising(digits, request.precision, unbounded) {
        if effort.bits == DOUBLE_BITS && depth_is_enough {
            continue;
        }
        last = match attempt(effort) {
            Ok((answer, reached)) if reached >= digits => return Ok(answer),
            Ok((answer, reached)) => {
                depth_is_enough = reached > 0 && last.is_ok_and(|(_, before)| before >= reached);
                Ok((answer, reached))
            }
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
        Self { ln: f64::NEG_INFINITY.widened(), error: 0.0.widened() }
    }

    /// A probability that the model's structure makes 1.
    pub fn one() -> Self {
        Self { ln: Float::new(bits_for_digits(MOST_DIGITS + 1)), ..Self::zero() }
    }

    pub fn point(&self) -> Point {
        Point::from_precise_ln(self.ln.clone()).with_error(&self.error)
    }

    pub fn digits(&self) -> u32 {
        self.point().digits.unwrap_or_default()
    }
}
