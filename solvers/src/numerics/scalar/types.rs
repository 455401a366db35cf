//! Doubles and MPFR floats, real and complex, as scalars.

use faer::{MatMut, MatRef};
use num_complex::Complex64;
use rug::{Complex, Float, Rational};

use super::{ComplexPart, DOUBLE_BITS, Part, Real, Scalar, products};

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
    fn add_matrix_product(total: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>, part: Part, threads: usize) {
        match part {
            Part::Whole => products::add_product(total, left, right, threads),
            Part::Upper => products::add_upper_product(total, left, right, threads),
        }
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
    fn rough_modulus(&self) -> f64 {
        self.l1_norm()
    }
    #[inline]
    fn is_zero(&self) -> bool {
        self.re == 0.0 && self.im == 0.0
    }
    fn is_finite(&self) -> bool {
        Complex64::is_finite(*self)
    }
    fn add_matrix_product(total: MatMut<Self>, left: MatRef<Self>, right: MatRef<Self>, _: Part, threads: usize) {
        products::add_product(total, left, right, threads);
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
}

impl ComplexPart for f64 {
    type Complex = Complex64;

    fn complex(re: f64, im: f64) -> Complex64 {
        Complex64::new(re, im)
    }
    fn parts(value: Complex64) -> (f64, f64) {
        (value.re, value.im)
    }
}

impl Real for Float {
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

impl ComplexPart for Float {
    type Complex = Complex;

    fn complex(re: Float, im: Float) -> Complex {
        (re, im).into()
    }
    fn parts(value: Complex) -> (Float, Float) {
        value.into_real_imag()
    }
}
