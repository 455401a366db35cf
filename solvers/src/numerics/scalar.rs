//! The number types that a method is written over, so that one text runs in doubles and at any precision.

mod operators;
mod products;
mod types;

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use faer::{MatMut, MatRef, RowMut};
use rayon::prelude::*;
use rug::{Float, Rational};

pub(crate) use self::operators::derive_operators;

/// The precision of a double. Constructors of the hardware types ignore the `bits` that they are given.
pub const DOUBLE_BITS: u32 = 53;

/// A real or complex floating-point number. A result has the precision of the left operand.
pub trait Scalar:
    Clone
    + Debug
    + Send
    + Sync
    + 'static
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
    + for<'a> AddAssign<&'a Self>
    + for<'a> SubAssign<&'a Self>
    + for<'a> MulAssign<&'a Self>
    + for<'a> DivAssign<&'a Self>
{
    type Real: Real;

    fn from_real(value: Self::Real) -> Self;
    fn bits(&self) -> u32;
    fn modulus(&self) -> Self::Real;
    fn is_zero(&self) -> bool;
    fn is_finite(&self) -> bool;
    /// `self += a * b`, without a temporary.
    fn add_product(&mut self, a: &Self, b: &Self);
    /// `self -= a * b`, without a temporary.
    fn sub_product(&mut self, a: &Self, b: &Self);
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn sqrt(self) -> Self;

    fn from_f64(value: f64, bits: u32) -> Self {
        Self::from_real(Real::of_f64(value, bits))
    }

    fn from_rational(value: &Rational, bits: u32) -> Self {
        Self::from_real(Real::from_float(&Float::with_val(bits, value), bits))
    }

    /// From 1 to √2 times the modulus, without a square root.
    fn rough_modulus(&self) -> Self::Real {
        self.modulus()
    }

    fn zero(bits: u32) -> Self {
        Self::from_f64(0.0, bits)
    }

    fn one(bits: u32) -> Self {
        Self::from_f64(1.0, bits)
    }

    /// A constant at this number's precision.
    fn constant(&self, value: f64) -> Self {
        Self::from_f64(value, self.bits())
    }

    fn pow_u64(&self, exponent: u64) -> Self {
        let mut power = self.constant(1.0);
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = power.clone() * &power;
            if exponent >> bit & 1 == 1 {
                power *= self;
            }
        }
        power
    }

    /// `total += left · right` for matrices that are stored by rows, on so many threads.
    fn add_matrix_product(total: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>, part: Part, threads: usize) {
        let add_row = |(i, total): (usize, RowMut<Self>)| {
            let first = if part == Part::Upper { i } else { 0 };
            let total = &mut total.try_as_row_major_mut().expect("it is stored by rows").as_slice_mut()[first..];
            for (weight, row) in left.row(i).iter().zip(right.row_iter()).filter(|(weight, _)| !weight.is_zero()) {
                let row = &row.try_as_row_major().expect("it is stored by rows").as_slice()[first..];
                total.iter_mut().zip(row).for_each(|(total, entry)| total.add_product(weight, entry));
            }
        };
        if threads > 1 {
            total.par_row_iter_mut().enumerate().for_each(add_row);
        } else {
            total.row_iter_mut().enumerate().for_each(add_row);
        }
    }
}

/// The entries of a matrix product that are wanted. The others are left undefined.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Whole,
    /// Those on and above the diagonal of a square.
    Upper,
}

/// A real floating-point number: `f64`, a type that extends it in software, or `rug::Float`, whose exponent reaches
/// about ±10^(3e8).
pub trait Real: Scalar<Real = Self> + PartialOrd {
    fn of_f64(value: f64, bits: u32) -> Self;
    fn from_float(value: &Float, bits: u32) -> Self;
    /// The nearest double, which may be 0 or infinite.
    fn to_f64(&self) -> f64;
    /// The value as a float of the same precision.
    fn to_float(&self) -> Float;

    fn exp_m1(self) -> Self {
        Self::from_float(&self.to_float().exp_m1(), self.bits())
    }

    fn ln_1p(self) -> Self {
        Self::from_float(&self.to_float().ln_1p(), self.bits())
    }

    /// The gap between 1 and the next number.
    fn epsilon(bits: u32) -> Self {
        Self::one(bits).scaled(1 - i64::from(bits))
    }

    fn pi(bits: u32) -> Self {
        Self::from_float(&Float::with_val(bits, rug::float::Constant::Pi), bits)
    }

    fn is_positive(&self) -> bool {
        *self > self.constant(0.0)
    }

    /// The e with 2^(e−1) ≤ |self| < 2^e; 0 for a number that is zero or not finite.
    #[inline]
    fn exponent(&self) -> i64 {
        let value = self.to_f64();
        match value.to_bits() >> 52 & 0x7ff {
            0 | 0x7ff => libm::frexp(value).1.into(),
            biased => biased as i64 - 1022,
        }
    }

    /// `self · 2^exponent`.
    #[inline]
    fn scaled(self, exponent: i64) -> Self {
        let bits = self.bits();
        let power = |exponent: i64| Self::of_f64(f64::from_bits(((exponent + 1023) as u64) << 52), bits);
        if exponent.abs() <= 1022 {
            return self * power(exponent);
        }
        let exponent = exponent.clamp(-2100, 2100);
        self * power(exponent / 3) * power(exponent / 3) * power(exponent - exponent / 3 * 2)
    }
}

/// A real type that has a complex counterpart.
pub trait ComplexPart: Real {
    type Complex: Scalar<Real = Self>;

    fn complex(re: Self, im: Self) -> Self::Complex;
    fn parts(value: Self::Complex) -> (Self, Self);
}

/// The complex counterpart of its real type.
pub trait ComplexNumber: Scalar<Real: ComplexPart<Complex = Self>> {}

impl<T: Scalar<Real: ComplexPart<Complex = T>>> ComplexNumber for T {}

/// Runs a loop with the widest vector instructions that the processor has. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised(job: impl FnOnce()) {
    // The bound above matters: handed straight to pulp, a closure is called through a shim that is not inlined.
    pulp::Arch::new().dispatch(job);
}

pub fn sum<'a, T: Scalar>(terms: impl IntoIterator<Item = &'a T>, bits: u32) -> T {
    terms.into_iter().fold(T::zero(bits), |total, term| total + term)
}

/// The product without conjugation.
pub fn dot<T: Scalar>(a: &[T], b: &[T], bits: u32) -> T {
    let mut total = T::zero(bits);
    for (a, b) in a.iter().zip(b) {
        total.add_product(a, b);
    }
    total
}

/// The least and the greatest of some values, of which there is at least one.
pub fn extremes<R: Real>(values: &[R]) -> (&R, &R) {
    values.iter().fold((&values[0], &values[0]), |(least, most), value| {
        (if value < least { value } else { least }, if value > most { value } else { most })
    })
}

pub fn rounded<T: Scalar>(values: &[Rational], bits: u32) -> Vec<T> {
    values.iter().map(|value| T::from_rational(value, bits)).collect()
}

/// The nearest double; `Rational::to_f64` truncates.
pub fn nearest_f64(value: &Rational) -> f64 {
    f64::from_rational(value, DOUBLE_BITS)
}
