//! Complex numbers whose parts are pairs of doubles.

use std::ops::{Add, Div, Mul, Neg};

use rug::{Complex, Float};

use super::DoubleDouble;
use crate::numerics::scalar::{ComplexPart, Real, Scalar, derive_operators};

#[derive(Clone, Copy, Debug)]
pub struct ComplexDoubleDouble {
    re: DoubleDouble,
    im: DoubleDouble,
}

impl ComplexDoubleDouble {
    /// A function that is called too seldom to need speed.
    fn by_mpc(self, function: impl Fn(Complex) -> Complex) -> Self {
        let (re, im) = Float::parts(function(Float::complex(self.re.to_float(), self.im.to_float())));
        Self { re: Real::from_float(&re, 0), im: Real::from_float(&im, 0) }
    }

    /// The number over a power of two near its size, so that its square is in range, and that power's exponent.
    fn near_one(self) -> (Self, i64) {
        let exponent = self.rough_modulus().exponent();
        (self.scaled(-exponent), exponent)
    }

    fn scaled(self, exponent: i64) -> Self {
        Self { re: self.re.scaled(exponent), im: self.im.scaled(exponent) }
    }

    fn squared_modulus(self) -> DoubleDouble {
        self.re * self.re + self.im * self.im
    }
}

impl Neg for ComplexDoubleDouble {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl Add<&Self> for ComplexDoubleDouble {
    type Output = Self;
    #[inline]
    fn add(self, other: &Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Mul<&Self> for ComplexDoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, other: &Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

impl Div<&Self> for ComplexDoubleDouble {
    type Output = Self;
    fn div(self, other: &Self) -> Self {
        let (other, exponent) = other.near_one();
        let norm = other.squared_modulus();
        (self * Self { re: other.re / norm, im: -other.im / norm }).scaled(-exponent)
    }
}

derive_operators!(ComplexDoubleDouble);

impl Scalar for ComplexDoubleDouble {
    type Real = DoubleDouble;

    fn from_real(re: DoubleDouble) -> Self {
        Self { re, im: DoubleDouble::exact(0.0) }
    }
    fn bits(&self) -> u32 {
        DoubleDouble::BITS
    }
    fn modulus(&self) -> DoubleDouble {
        let (near_one, exponent) = self.near_one();
        near_one.squared_modulus().sqrt().scaled(exponent)
    }
    fn rough_modulus(&self) -> DoubleDouble {
        self.re.modulus() + self.im.modulus()
    }
    #[inline]
    fn is_zero(&self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }
    fn is_finite(&self) -> bool {
        self.re.is_finite() && self.im.is_finite()
    }
    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        self.re.add_product(&a.re, &b.re);
        self.re.sub_product(&a.im, &b.im);
        self.im.add_product(&a.re, &b.im);
        self.im.add_product(&a.im, &b.re);
    }
    #[inline]
    fn sub_product(&mut self, a: &Self, b: &Self) {
        self.add_product(&-*a, b);
    }
    fn exp(self) -> Self {
        self.by_mpc(Complex::exp)
    }
    fn ln(self) -> Self {
        self.by_mpc(Complex::ln)
    }
    fn sqrt(self) -> Self {
        self.by_mpc(Complex::sqrt)
    }
}

impl ComplexPart for DoubleDouble {
    type Complex = ComplexDoubleDouble;

    fn complex(re: Self, im: Self) -> ComplexDoubleDouble {
        ComplexDoubleDouble { re, im }
    }
    fn parts(value: ComplexDoubleDouble) -> (Self, Self) {
        (value.re, value.im)
    }
}
