//! A number with an exponent of its own, for probabilities far below 1e-308. A logarithm would cost digits.
//!
//! Any real type can be widened for products over many sources. The wide double is a whole number type.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Range};

use faer::{MatMut, MatRef, RowMut};
use rayon::prelude::*;
use rug::Float;

use super::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, Part, Real, Scalar, derive_operators};

/// The exponent of 0. Sums of a few of them do not overflow.
pub const NOTHING: i64 = -(1 << 50);
/// Two doubles within `2^±HALF_SPAN` have a product that is safe to sum.
pub const HALF_SPAN: i64 = 490;

/// `mantissa · 2^exponent`, with a mantissa from a half to 1 in size, or 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide<R = f64> {
    pub mantissa: R,
    pub exponent: i64,
}

impl<R: Real> Wide<R> {
    /// `value · 2^exponent`.
    #[inline]
    pub fn new(value: R, exponent: i64) -> Self {
        if value.is_zero() || exponent < NOTHING / 2 {
            return Self { mantissa: value.constant(0.0) * value, exponent: NOTHING };
        }
        let shift = value.exponent();
        Self { mantissa: value.scaled(-shift), exponent: exponent + shift }
    }

    pub fn of(value: R) -> Self {
        Self::new(value, 0)
    }

    pub fn from_float(value: &Float, bits: u32) -> Self {
        let Wide { mantissa, exponent } = Wide::of(value.clone());
        Self::new(R::from_float(&mantissa, bits), exponent)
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

impl Wide {
    /// [`in_units`](Self::in_units) where that does not overflow, with 0 in place of a slow subnormal number.
    #[inline]
    fn over(self, exponent: i64) -> f64 {
        let power = self.exponent - exponent;
        self.mantissa * f64::from_bits(if power > -1020 { ((power + 1023) as u64) << 52 } else { 0 })
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }
}

impl Add<&Self> for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: &Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.over(exponent) + other.over(exponent), exponent)
    }
}

derive_operators!(Wide);

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let exponent = self.exponent.max(other.exponent);
        self.over(exponent).partial_cmp(&other.over(exponent))
    }
}

impl Scalar for Wide {
    type Real = Self;

    #[inline]
    fn from_real(value: Self) -> Self {
        value
    }
    fn bits(&self) -> u32 {
        DOUBLE_BITS
    }
    fn modulus(&self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..*self }
    }
    #[inline]
    fn is_zero(&self) -> bool {
        self.mantissa == 0.0
    }
    fn is_finite(&self) -> bool {
        self.mantissa.is_finite()
    }
    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self = *self + Self { mantissa: a.mantissa * b.mantissa, exponent: a.exponent + b.exponent };
    }
    fn sub_product(&mut self, a: &Self, b: &Self) {
        self.add_product(&-*a, b);
    }
    fn exp(self) -> Self {
        Self::from_float(&self.to_float().exp(), DOUBLE_BITS)
    }
    fn ln(self) -> Self {
        Self::from_float(&self.to_float().ln(), DOUBLE_BITS)
    }
    fn sqrt(self) -> Self {
        Self::from_float(&self.to_float().sqrt(), DOUBLE_BITS)
    }

    /// It has the speed of doubles and the relative accuracy of every entry. The inner index is cut into runs over
    /// which each row of `left` and each column of `right` fits a double's range.
    fn add_matrix_product(mut total: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>, _: Part, _: usize) {
        let mut start = 0;
        while start < left.ncols() {
            let (run, rows, cols) = longest_run(left, right, start);
            let left_run = |i: usize, k: usize| left[(i, start + k)].over(rows[i].middle());
            let right_run = |k: usize, j: usize| right[(start + k, j)].over(cols[j].middle());
            let left_run = Matrix::from_fn(rows.len(), run.len(), DOUBLE_BITS, left_run);
            let product = left_run.times(&Matrix::from_fn(run.len(), cols.len(), DOUBLE_BITS, right_run));
            let add_row = |(i, row): (usize, RowMut<Self>)| {
                for ((entry, &term), col) in row.iter_mut().zip(product.row(i)).zip(&cols) {
                    *entry += &Self::new(term, rows[i].middle() + col.middle());
                }
            };
            total.as_mut().par_row_iter_mut().enumerate().with_min_len(64).for_each(add_row);
            start = run.end;
        }
    }
}

impl Real for Wide {
    #[inline]
    fn of_f64(value: f64, _: u32) -> Self {
        Self::of(value)
    }
    fn exponent(&self) -> i64 {
        if self.is_zero() { 0 } else { self.exponent }
    }
    fn scaled(self, exponent: i64) -> Self {
        Self::new(self.mantissa, self.exponent + exponent)
    }
    fn from_float(value: &Float, _: u32) -> Self {
        let (fraction, exponent) = value.to_f64_exp();
        Self::new(fraction, exponent.into())
    }
    fn to_float(&self) -> Float {
        Wide::to_float(self)
    }
    fn to_f64(&self) -> f64 {
        self.in_units(0)
    }
}

/// The least and greatest exponent of the entries that are not zero.
#[derive(Clone, Copy)]
struct Span(i64, i64);

impl Span {
    const EMPTY: Self = Self(-NOTHING, NOTHING);

    fn with(self, entry: &Wide) -> Self {
        if entry.is_zero() { self } else { Self(self.0.min(entry.exponent), self.1.max(entry.exponent)) }
    }

    fn middle(self) -> i64 {
        (self.0 + self.1) / 2
    }
}

/// The run from `start`, with the spans of the rows of `left` and the columns of `right` over it.
fn longest_run(left: MatRef<Wide>, right: MatRef<Wide>, start: usize) -> (Range<usize>, Vec<Span>, Vec<Span>) {
    let (mut rows, mut cols) = (vec![Span::EMPTY; left.nrows()], vec![Span::EMPTY; right.ncols()]);
    let mut end = start;
    while end < left.ncols() {
        let longer_rows: Vec<Span> = rows.iter().enumerate().map(|(i, span)| span.with(&left[(i, end)])).collect();
        let longer_cols: Vec<Span> =
            cols.iter().zip(right.row(end).iter()).map(|(span, entry)| span.with(entry)).collect();
        if longer_rows.iter().chain(&longer_cols).any(|span| span.1 - span.0 > 2 * HALF_SPAN) {
            break;
        }
        (rows, cols, end) = (longer_rows, longer_cols, end + 1);
    }
    (start..end, rows, cols)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_the_extreme_doubles() {
        for value in [f64::MAX, f64::MIN, f64::MIN_POSITIVE, -0.3, 0.0] {
            assert_eq!(Wide::from_f64(value, 53).to_f64(), value);
        }
    }

    #[test]
    fn a_product_keeps_entries_far_below_a_double() {
        let entry = |i: usize, j: usize| Float::with_val(53, (i + 2 * j) % 7) >> (150 * i.abs_diff(j) + 90 * j) as u32;
        let precise = Matrix::from_fn(30, 30, 53, entry);
        let wide = Matrix::from_fn(30, 30, 53, |i, j| Wide::from_float(&entry(i, j), 53));
        for (got, want) in wide.times(&wide).entries().iter().zip(precise.times(&precise).entries()) {
            assert!((got.to_float() - want).abs() <= want.clone() * 1e-14, "{got:?} for {want}");
        }
    }
}
