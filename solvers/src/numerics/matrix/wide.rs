//! A double with an exponent of its own, for probabilities far below 1e-308, and its matrix product.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Range};

use rayon::prelude::*;
use rug::Float;

use super::Matrix;
use crate::numerics::ordered::{Ordered, derive_operators};
use crate::numerics::scalar::{DOUBLE_BITS, Scalar};

/// Values end where those of [`Float`] do.
const LEAST_EXPONENT: i64 = 1 - (1 << 30);
const BIAS: i64 = 1023;
const FRACTION_BITS: u32 = 52;
/// Two doubles within `2^±HALF_SPAN` have a product that is safe to sum.
const HALF_SPAN: i64 = 490;

/// `fraction · 2^exponent`, with a fraction from 1 to 2 in size. Zero has an exponent below all others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide {
    fraction: f64,
    exponent: i64,
}

/// `2^exponent` for an exponent of at most 1023; 0 below the normal doubles.
#[inline]
fn power(exponent: i64) -> f64 {
    f64::from_bits(((exponent + BIAS).max(0) as u64) << FRACTION_BITS)
}

impl Wide {
    const ZERO: Self = Self { fraction: 0.0, exponent: 4 * LEAST_EXPONENT };

    /// `value · 2^shift`, for a value that is not subnormal.
    #[inline]
    fn new(value: f64, shift: i64) -> Self {
        let field = (value.to_bits() >> FRACTION_BITS & 0x7ff) as i64;
        let exponent = shift + field - BIAS;
        if !value.is_finite() {
            Self { fraction: value, exponent: 0 }
        } else if field == 0 || exponent < LEAST_EXPONENT {
            Self::ZERO
        } else {
            Self { fraction: f64::from_bits(value.to_bits() ^ (((field ^ BIAS) as u64) << FRACTION_BITS)), exponent }
        }
    }

    /// The value over `2^exponent`, which must not overflow.
    #[inline]
    fn over(self, exponent: i64) -> f64 {
        self.fraction * power(self.exponent - exponent)
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { fraction: -self.fraction, ..self }
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.over(exponent) + other.over(exponent), exponent)
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.fraction * other.fraction, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.fraction / other.fraction, self.exponent - other.exponent)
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
    type Real = Float;

    fn from_real(value: Float) -> Self {
        Self::narrowed(&value, DOUBLE_BITS)
    }
    #[inline]
    fn from_f64(value: f64, _: u32) -> Self {
        Self::new(value, 0)
    }
    fn bits(&self) -> u32 {
        DOUBLE_BITS
    }
    fn modulus(&self) -> Float {
        self.widened().abs()
    }
    #[inline]
    fn is_zero(&self) -> bool {
        self.fraction == 0.0
    }
    fn is_finite(&self) -> bool {
        self.fraction.is_finite()
    }
    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self = *self + Self { fraction: a.fraction * b.fraction, exponent: a.exponent + b.exponent };
    }
    fn sub_product(&mut self, a: &Self, b: &Self) {
        self.add_product(&-*a, b);
    }
    fn exp(self) -> Self {
        Self::from_real(self.widened().exp())
    }
    fn ln(self) -> Self {
        Self::from_real(self.widened().ln())
    }
    fn sqrt(self) -> Self {
        Self::from_real(self.widened().sqrt())
    }
}

impl Ordered for Wide {
    fn narrowed(value: &Float, _: u32) -> Self {
        let (fraction, exponent) = value.to_f64_exp();
        Self::new(fraction, exponent.into())
    }
    fn widened(&self) -> Float {
        Float::with_val(DOUBLE_BITS, self.fraction) << self.exponent.clamp(LEAST_EXPONENT, i32::MAX.into()) as i32
    }
    fn rough(&self) -> f64 {
        libm::scalbn(self.fraction, self.exponent.clamp(-2 * BIAS, 2 * BIAS) as i32)
    }
}

/// The least and greatest exponent of the entries that are not zero.
#[derive(Clone, Copy)]
struct Span(i64, i64);

impl Span {
    const EMPTY: Self = Self(-Wide::ZERO.exponent, Wide::ZERO.exponent);

    fn with(self, entry: &Wide) -> Self {
        if entry.is_zero() { self } else { Self(self.0.min(entry.exponent), self.1.max(entry.exponent)) }
    }

    fn middle(self) -> i64 {
        (self.0 + self.1) / 2
    }
}

/// Adds `left · right` to a block of `total`, with the speed of doubles and the relative accuracy of every entry.
///
/// The inner index is cut into runs over which each row of `left` and each column of `right` fits a double's range.
pub(super) fn add_product_at(
    total: &mut Matrix<Wide>,
    corner: (usize, usize),
    left: &Matrix<Wide>,
    right: &Matrix<Wide>,
) {
    let mut start = 0;
    while start < left.cols {
        let (run, rows, cols) = longest_run(left, right, start);
        let left_run = |i: usize, k: usize| left[(i, start + k)].over(rows[i].middle());
        let right_run = |k: usize, j: usize| right[(start + k, j)].over(cols[j].middle());
        let left_run = Matrix::from_fn(left.rows, run.len(), DOUBLE_BITS, left_run);
        let product = left_run.times(&Matrix::from_fn(run.len(), right.cols, DOUBLE_BITS, right_run));
        let add_row = |(i, row): (usize, &mut [Wide])| {
            for ((entry, &term), col) in row[corner.1..].iter_mut().zip(product.row(i)).zip(&cols) {
                *entry += &Wide::new(term, rows[i].middle() + col.middle());
            }
        };
        let block = &mut total.entries[corner.0 * total.cols..][..left.rows * total.cols];
        block.par_chunks_mut(total.cols).enumerate().with_min_len(64).for_each(add_row);
        start = run.end;
    }
}

/// The run from `start`, with the spans of the rows of `left` and the columns of `right` over it.
fn longest_run(left: &Matrix<Wide>, right: &Matrix<Wide>, start: usize) -> (Range<usize>, Vec<Span>, Vec<Span>) {
    let (mut rows, mut cols) = (vec![Span::EMPTY; left.rows], vec![Span::EMPTY; right.cols]);
    let mut end = start;
    while end < left.cols {
        let longer_rows: Vec<Span> = rows.iter().enumerate().map(|(i, span)| span.with(&left[(i, end)])).collect();
        let longer_cols: Vec<Span> = cols.iter().zip(right.row(end)).map(|(span, entry)| span.with(entry)).collect();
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
            assert_eq!(Wide::from_f64(value, 53).rough(), value);
        }
    }

    #[test]
    fn a_product_keeps_entries_far_below_a_double() {
        let entry = |i: usize, j: usize| Float::with_val(53, (i + 2 * j) % 7) >> (150 * i.abs_diff(j) + 90 * j) as u32;
        let precise = Matrix::from_fn(30, 30, 53, entry);
        let wide = Matrix::from_fn(30, 30, 53, |i, j| Wide::from_real(entry(i, j)));
        for (got, want) in wide.times(&wide).entries().iter().zip(precise.times(&precise).entries()) {
            assert!((got.widened() - want).abs() <= want.clone() * 1e-14, "{got:?} for {want}");
        }
    }
}
