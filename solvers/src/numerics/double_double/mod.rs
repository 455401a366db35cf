//! About 31 digits from a pair of doubles (Dekker's arithmetic), many times faster than [`Float`] at that precision.

mod complex;

use std::ops::{Add, Div, Mul, Neg};

use rug::Float;

use super::scalar::{DOUBLE_BITS, Real, Scalar, derive_operators};

/// The unevaluated sum of a double and its rounding error.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    /// The bits that it holds.
    pub const BITS: u32 = 2 * DOUBLE_BITS;
    /// The bits that are right after one operation.
    pub const GOOD_BITS: u32 = 102;
    const LN_2: Self = Self { high: std::f64::consts::LN_2, low: 2.319_046_813_846_299_6e-17 };

    #[inline]
    const fn exact(high: f64) -> Self {
        Self { high, low: 0.0 }
    }

    #[inline]
    fn sum_of(a: f64, b: f64) -> Self {
        let high = a + b;
        let taken = high - a;
        Self { high, low: (a - (high - taken)) + (b - taken) }
    }

    #[inline]
    fn sum_of_ordered(large: f64, small: f64) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }

    /// Splits each factor in halves, since a fused multiply-add is a function call on the baseline processor.
    #[inline]
    fn product_of(a: f64, b: f64) -> Self {
        let halves = |value: f64| {
            let spread = value * 134_217_729.0;
            let top = spread - (spread - value);
            (top, value - top)
        };
        let ((a_top, a_rest), (b_top, b_rest), high) = (halves(a), halves(b), a * b);
        Self { high, low: (a_top * b_top - high) + a_top * b_rest + a_rest * b_top + a_rest * b_rest }
    }
}

impl Neg for DoubleDouble {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Add<&Self> for DoubleDouble {
    type Output = Self;
    #[inline]
    fn add(self, other: &Self) -> Self {
        let (highs, lows) = (Self::sum_of(self.high, other.high), Self::sum_of(self.low, other.low));
        let partial = Self::sum_of_ordered(highs.high, highs.low + lows.high);
        Self::sum_of_ordered(partial.high, partial.low + lows.low)
    }
}

impl Mul<&Self> for DoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, other: &Self) -> Self {
        let highs = Self::product_of(self.high, other.high);
        Self::sum_of_ordered(highs.high, highs.low + (self.high * other.low + self.low * other.high))
    }
}

impl Div<&Self> for DoubleDouble {
    type Output = Self;
    #[inline]
    fn div(self, other: &Self) -> Self {
        let first = self.high / other.high;
        Self::sum_of_ordered(first, (self - *other * Self::exact(first)).high / other.high)
    }
}

derive_operators!(DoubleDouble);

impl Scalar for DoubleDouble {
    type Real = Self;

    #[inline]
    fn from_real(value: Self) -> Self {
        value
    }
    fn bits(&self) -> u32 {
        Self::BITS
    }
    fn modulus(&self) -> Self {
        if self.high < 0.0 { -*self } else { *self }
    }
    #[inline]
    fn is_zero(&self) -> bool {
        self.high == 0.0
    }
    fn is_finite(&self) -> bool {
        self.high.is_finite()
    }

    /// Its error is small beside the terms, and not beside a sum in which they cancel.
    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        let product = Self::product_of(a.high, b.high);
        let highs = Self::sum_of(self.high, product.high);
        let lows = self.low + (product.low + (a.high * b.low + a.low * b.high));
        *self = Self::sum_of_ordered(highs.high, highs.low + lows);
    }
    #[inline]
    fn sub_product(&mut self, a: &Self, b: &Self) {
        self.add_product(&-*a, b);
    }

    fn exp(self) -> Self {
        const HALVINGS: i64 = 5;
        const TERMS: u32 = 13;
        const PRECISE_TERMS: u32 = 8;
        if self.high.abs() > 745.0 {
            return Self::exact(self.high.exp());
        }
        let twos = (self.high / Self::LN_2.high).round();
        let small = (self - Self::LN_2 * Self::exact(twos)).scaled(-HALVINGS);
        // The series of e^x − 1 times TERMS!, whose coefficients are whole.
        let (mut series, mut coefficient) = (Self::exact(1.0), 1.0);
        for k in (2..=TERMS).rev() {
            coefficient *= f64::from(k);
            let higher = std::mem::replace(&mut series, Self::exact(coefficient));
            if k > PRECISE_TERMS {
                series.high += higher.high * small.high;
            } else {
                series.add_product(&higher, &small);
            }
        }
        let growth = series * small / Self::exact(coefficient);
        let growth = (0..HALVINGS).fold(growth, |growth, _| {
            let mut doubled = Self { high: 2.0 * growth.high, low: 2.0 * growth.low };
            doubled.add_product(&growth, &growth);
            doubled
        });
        (growth + Self::exact(1.0)).scaled(twos as i64)
    }

    fn ln(self) -> Self {
        let guess = Self::exact(self.high.ln());
        let excess = self * (-guess).exp() - Self::exact(1.0);
        guess + (excess - Self::exact(0.5 * excess.high * excess.high))
    }

    fn sqrt(self) -> Self {
        let guess = self.high.sqrt();
        if guess == 0.0 {
            return self;
        }
        Self::sum_of_ordered(guess, (self - Self::product_of(guess, guess)).high / (2.0 * guess))
    }
}

impl Real for DoubleDouble {
    #[inline]
    fn of_f64(value: f64, _: u32) -> Self {
        Self::exact(value)
    }
    fn scaled(self, exponent: i64) -> Self {
        Self { high: self.high.scaled(exponent), low: self.low.scaled(exponent) }
    }
    fn from_float(value: &Float, _: u32) -> Self {
        let high = value.to_f64();
        Self { high, low: Float::with_val(DOUBLE_BITS, value - high).to_f64() }
    }
    fn to_float(&self) -> Float {
        Float::with_val(Self::BITS, self.high) + self.low
    }
    #[inline]
    fn to_f64(&self) -> f64 {
        self.high
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn results<R: Real>(a: &Float, b: &Float) -> [R; 7] {
        let (a, b) = (R::from_float(a, 300), R::from_float(b, 300));
        let (ln, sqrt, exp) = (a.clone().ln(), a.clone().sqrt(), (-b.clone()).exp());
        [a.clone() + &b, a.clone() - &b, a.clone() * &b, a / b, ln, sqrt, exp]
    }

    #[test]
    fn every_operation_has_the_good_bits() {
        for k in 1..300 {
            let round = |value: Float| DoubleDouble::from_float(&value, 0).to_float();
            let a = round(Float::with_val(300, k).sqrt() << (3 * k - 400));
            let b = round(Float::with_val(300, k + 1).ln() / 3);
            for (got, want) in results::<DoubleDouble>(&a, &b).iter().zip(results::<Float>(&a, &b)) {
                let error = (want.clone() - got.to_float()).abs() << DoubleDouble::GOOD_BITS;
                assert!(error <= want.clone().abs(), "{got:?} for {want}");
            }
        }
    }
}
