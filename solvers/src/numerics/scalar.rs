//! The number types that a method is written over, so that one text runs in doubles and at any precision.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_complex::Complex64;
use rug::float::Constant;
use rug::{Complex, Float, Rational};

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
}

/// A real floating-point number: `f64`, or `rug::Float`, whose exponent reaches about ±10^(3e8).
pub trait Real: Scalar<Real = Self> + PartialOrd {
    type Complex: Scalar<Real = Self>;

    fn of_f64(value: f64, bits: u32) -> Self;
    fn from_float(value: &Float, bits: u32) -> Self;
    fn to_f64(&self) -> f64;
    fn to_float(&self) -> Float;
    fn exp_m1(self) -> Self;
    fn ln_1p(self) -> Self;
    /// The gap between 1 and the next number.
    fn epsilon(bits: u32) -> Self;
    fn pi(bits: u32) -> Self;
    fn complex(re: Self, im: Self) -> Self::Complex;
    fn parts(value: Self::Complex) -> (Self, Self);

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

pub fn largest<R: Real>(values: &[R]) -> Option<&R> {
    values.iter().reduce(|a, b| if b > a { b } else { a })
}

pub fn smallest<R: Real>(values: &[R]) -> Option<&R> {
    values.iter().reduce(|a, b| if b < a { b } else { a })
}

pub fn rounded<T: Scalar>(values: &[Rational], bits: u32) -> Vec<T> {
    values.iter().map(|value| T::from_rational(value, bits)).collect()
}

/// The nearest double; `Rational::to_f64` truncates.
pub fn nearest_f64(value: &Rational) -> f64 {
    f64::from_rational(value, DOUBLE_BITS)
}

/// Products by the operators, which MPFR fuses.
macro_rules! products_by_operators {
    () => {
        #[inline]
        fn add_product(&mut self, a: &Self, b: &Self) {
            *self += a * b;
        }
        #[inline]
        fn sub_product(&mut self, a: &Self, b: &Self) {
            *self -= a * b;
        }
    };
}

/// The methods that all four types already have under the same names.
macro_rules! forward_to_inherent {
    ($number:ty) => {
        fn exp(self) -> Self {
            <$number>::exp(self)
        }
        fn ln(self) -> Self {
            <$number>::ln(self)
        }
        #[inline]
        fn sqrt(self) -> Self {
            <$number>::sqrt(self)
        }
    };
}

impl Scalar for f64 {
    type Real = f64;
    forward_to_inherent!(f64);
    products_by_operators!();

    #[inline]
    fn from_real(value: f64) -> Self {
        value
    }
    #[inline]
    fn bits(&self) -> u32 {
        DOUBLE_BITS
    }
    #[inline]
    fn modulus(&self) -> f64 {
        self.abs()
    }
    #[inline]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }
    #[inline]
    fn is_finite(&self) -> bool {
        f64::is_finite(*self)
    }
}

impl Scalar for Complex64 {
    type Real = f64;
    forward_to_inherent!(Complex64);
    products_by_operators!();

    #[inline]
    fn from_real(value: f64) -> Self {
        value.into()
    }
    #[inline]
    fn bits(&self) -> u32 {
        DOUBLE_BITS
    }
    fn modulus(&self) -> f64 {
        self.norm()
    }
    #[inline]
    fn is_zero(&self) -> bool {
        self.re == 0.0 && self.im == 0.0
    }
    fn is_finite(&self) -> bool {
        Complex64::is_finite(*self)
    }
}

impl Scalar for Float {
    type Real = Float;
    forward_to_inherent!(Float);
    products_by_operators!();

    fn from_real(value: Float) -> Self {
        value
    }
    fn from_rational(value: &Rational, bits: u32) -> Self {
        Float::with_val(bits, value)
    }
    fn bits(&self) -> u32 {
        self.prec()
    }
    fn modulus(&self) -> Float {
        self.clone().abs()
    }
    fn is_zero(&self) -> bool {
        Float::is_zero(self)
    }
    fn is_finite(&self) -> bool {
        Float::is_finite(self)
    }
}

impl Scalar for Complex {
    type Real = Float;
    forward_to_inherent!(Complex);

    // By parts, since MPC's own, which rounds each part correctly, takes several times as long.
    fn add_product(&mut self, a: &Self, b: &Self) {
        let (re, im) = self.as_mut_real_imag();
        *re += a.real() * b.real();
        *re -= a.imag() * b.imag();
        *im += a.real() * b.imag();
        *im += a.imag() * b.real();
    }
    fn sub_product(&mut self, a: &Self, b: &Self) {
        self.add_product(&a.as_neg(), b);
    }
    fn from_real(value: Float) -> Self {
        value.into()
    }
    fn bits(&self) -> u32 {
        self.prec().0
    }
    fn modulus(&self) -> Float {
        Float::with_val(self.bits(), self.abs_ref())
    }
    fn is_zero(&self) -> bool {
        Complex::is_zero(self)
    }
    fn is_finite(&self) -> bool {
        self.real().is_finite() && self.imag().is_finite()
    }
}

impl Real for f64 {
    type Complex = Complex64;

    #[inline]
    fn of_f64(value: f64, _: u32) -> Self {
        value
    }
    fn from_float(value: &Float, _: u32) -> Self {
        value.to_f64()
    }
    #[inline]
    fn to_f64(&self) -> f64 {
        *self
    }
    fn to_float(&self) -> Float {
        Float::with_val(DOUBLE_BITS, *self)
    }
    fn exp_m1(self) -> Self {
        f64::exp_m1(self)
    }
    fn ln_1p(self) -> Self {
        f64::ln_1p(self)
    }
    fn epsilon(_: u32) -> Self {
        f64::EPSILON
    }
    fn pi(_: u32) -> Self {
        std::f64::consts::PI
    }
    fn complex(re: f64, im: f64) -> Complex64 {
        Complex64::new(re, im)
    }
    fn parts(value: Complex64) -> (f64, f64) {
        (value.re, value.im)
    }
}

impl Real for Float {
    type Complex = Complex;

    fn of_f64(value: f64, bits: u32) -> Self {
        Float::with_val(bits, value)
    }
    fn from_float(value: &Float, bits: u32) -> Self {
        Float::with_val(bits, value)
    }
    fn to_f64(&self) -> f64 {
        Float::to_f64(self)
    }
    fn to_float(&self) -> Float {
        self.clone()
    }
    fn exp_m1(self) -> Self {
        Float::exp_m1(self)
    }
    fn ln_1p(self) -> Self {
        Float::ln_1p(self)
    }
    fn epsilon(bits: u32) -> Self {
        Float::with_val(bits, 1) >> (bits - 1)
    }
    fn pi(bits: u32) -> Self {
        Float::with_val(bits, Constant::Pi)
    }
    fn complex(re: Float, im: Float) -> Complex {
        (re, im).into()
    }
    fn parts(value: Complex) -> (Float, Float) {
        value.into_real_imag()
    }
    fn is_positive(&self) -> bool {
        *self > 0
    }
    fn exponent(&self) -> i64 {
        self.get_exp().unwrap_or(0).into()
    }
    fn scaled(self, exponent: i64) -> Self {
        self << exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32
    }
}
