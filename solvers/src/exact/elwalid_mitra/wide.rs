//! A number with an exponent of its own, for products over many sources. A logarithm would cost digits.

use std::ops::{Div, Mul};

use rug::Float;

use crate::numerics::scalar::Real;

/// The exponent of 0. Sums of a few of them do not overflow.
pub const NOTHING: i64 = -(1 << 50);

/// `mantissa · 2^exponent`, with a mantissa of modulus about 1, or 0.
#[derive(Clone, Debug)]
pub struct Wide<R> {
    pub mantissa: R,
    pub exponent: i64,
}

impl<R: Real> Wide<R> {
    #[inline]
    pub fn new(value: R, exponent: i64) -> Self {
        if value.is_zero() {
            return Self { mantissa: value, exponent: NOTHING };
        }
        let shift = value.exponent();
        Self { mantissa: value.scaled(-shift), exponent: exponent + shift }
    }

    pub fn of(value: R) -> Self {
        Self::new(value, 0)
    }

    pub fn from_float(value: &Float, bits: u32) -> Self {
        let Wide { mantissa, exponent } = Wide::of(value.clone());
        Self { mantissa: R::from_float(&mantissa, bits), exponent }
    }

    pub fn to_float(&self) -> Float {
        self.mantissa.to_float().scaled(self.exponent)
    }

    /// The value in units of 2^`exponent`.
    #[inline]
    pub fn in_units(&self, exponent: i64) -> R {
        self.mantissa.clone().scaled(self.exponent - exponent)
    }

    pub fn pow(&self, power: u32) -> Self {
        // A mantissa of a half or more stays in a double's range for this many factors.
        const RUN: u32 = 512;
        let rest = Self::new(self.mantissa.pow_u64((power % RUN).into()), 0);
        let mut product = match power / RUN {
            0 => rest,
            runs => rest * &Self::of(self.mantissa.pow_u64(RUN.into())).pow(runs),
        };
        product.exponent = product.exponent.saturating_add(self.exponent.saturating_mul(power.into())).max(NOTHING);
        product
    }

    /// The logarithm of the modulus, roughly.
    pub fn log2(&self) -> f64 {
        self.mantissa.to_f64().abs().log2() + self.exponent as f64
    }
}

impl<R: Real> Mul<&Self> for Wide<R> {
    type Output = Self;

    #[inline]
    fn mul(self, other: &Self) -> Self {
        Self::new(self.mantissa * &other.mantissa, self.exponent + other.exponent)
    }
}

impl<R: Real> Div<&Self> for Wide<R> {
    type Output = Self;

    #[inline]
    fn div(self, other: &Self) -> Self {
        Self::new(self.mantissa / &other.mantissa, self.exponent - other.exponent)
    }
}
