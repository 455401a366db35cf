//! The law of an amount of work as a mixture of simple shapes, a family that tilting does not leave.

use std::collections::BTreeMap;

use rug::{Float, Rational};

use crate::model::{Arrivals, Source};
use crate::numerics::logspace::ln_sum;
use crate::numerics::scalar::{ComplexPart, Real, Scalar, sum};

/// Below this logarithm, a sum of exponentials stays well inside a double's range.
const SAFE_LN: f64 = 300.0;

/// One component of a mixture. A mean counts packets of work `size`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape<T> {
    Fixed(T),
    Poisson { mean: T, size: T },
    Geometric { mean: T, size: T },
}

impl<T> Shape<T> {
    /// The fixed amount, or the work in one packet.
    pub fn size(&self) -> &T {
        let (Self::Fixed(size) | Self::Poisson { size, .. } | Self::Geometric { size, .. }) = self;
        size
    }

    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> Shape<U> {
        match self {
            Self::Fixed(amount) => Shape::Fixed(change(amount)),
            Self::Poisson { mean, size } => Shape::Poisson { mean: change(mean), size: change(size) },
            Self::Geometric { mean, size } => Shape::Geometric { mean: change(mean), size: change(size) },
        }
    }
}

impl<R: Real> Shape<R> {
    /// Infinite past the pole of a geometric law.
    fn ln_mgf(&self, s: &R) -> R {
        let growth = |mean: &R, size: &R| (size.clone() * s).exp_m1() * mean;
        match self {
            Self::Fixed(amount) => amount.clone() * s,
            Self::Poisson { mean, size } => growth(mean, size),
            Self::Geometric { mean, size } => match growth(mean, size) {
                growth if growth < s.constant(1.0) => -(-growth).ln_1p(),
                _ => s.constant(f64::INFINITY),
            },
        }
    }

    fn tilted(&self, s: &R) -> Self {
        let raised = |mean: &R, size: &R| (size.clone() * s).exp() * mean;
        match self {
            Self::Fixed(_) => self.clone(),
            Self::Poisson { mean, size } => Self::Poisson { mean: raised(mean, size), size: size.clone() },
            Self::Geometric { mean, size } => {
                Self::Geometric { mean: raised(mean, size) * self.ln_mgf(s).exp(), size: size.clone() }
            }
        }
    }

    fn mean(&self) -> R {
        match self {
            Self::Fixed(amount) => amount.clone(),
            Self::Poisson { mean, size } | Self::Geometric { mean, size } => mean.clone() * size,
        }
    }

    fn variance(&self) -> R {
        match self {
            Self::Fixed(amount) => amount.constant(0.0),
            Self::Poisson { size, .. } => self.mean() * size,
            Self::Geometric { size, .. } => (self.mean() + size) * self.mean(),
        }
    }
}

/// A mixture with exact weights. The fixed amounts come first, in rising order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mixture(BTreeMap<Shape<Rational>, Rational>);

impl Mixture {
    pub fn of_arrivals(arrivals: &Arrivals) -> Self {
        let mut mixture = Self::default();
        mixture.add_arrivals(arrivals, Rational::ONE);
        mixture
    }

    /// The stationary law of a source's rate, or of its work in one slot.
    pub fn of_source(source: &Source) -> Self {
        let mut mixture = Self::default();
        let shares = source.stationary();
        if let Some(rates) = source.state_rates() {
            rates.iter().zip(shares).for_each(|(rate, share)| mixture.add(Shape::Fixed(rate.clone()), share.clone()));
        } else if let Some(laws) = source.state_arrivals() {
            laws.iter().zip(shares).for_each(|(law, share)| mixture.add_arrivals(law, share));
        } else {
            for (step, law) in source.move_arrivals() {
                mixture.add_arrivals(law, &Rational::from(&shares[step.from] * &step.weight));
            }
        }
        mixture
    }

    fn add(&mut self, shape: Shape<Rational>, weight: Rational) {
        *self.0.entry(shape).or_default() += weight;
    }

    fn add_arrivals(&mut self, arrivals: &Arrivals, weight: &Rational) {
        match arrivals.clone() {
            Arrivals::Finite { outcomes } => {
                outcomes.into_iter().for_each(|(amount, p)| self.add(Shape::Fixed(amount), p * weight));
            }
            Arrivals::Poisson { mean, size } => self.add(Shape::Poisson { mean, size }, weight.clone()),
            Arrivals::Geometric { mean, size } => self.add(Shape::Geometric { mean, size }, weight.clone()),
        }
    }

    /// Each shape with its weight.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = (&Shape<Rational>, &Rational)> {
        self.0.iter()
    }

    pub fn rounded<R: Real>(&self, bits: u32) -> Law<R> {
        let real = |value: &Rational| R::from_rational(value, bits);
        let part = |(shape, exact): (&Shape<Rational>, &Rational)| {
            let weight = real(exact);
            let ln_weight = match weight.to_f64().is_normal() {
                true => weight.clone().ln(),
                false => R::from_float(&Float::with_val(bits, exact).ln(), bits),
            };
            Part { weight, ln_weight, shape: shape.map(real) }
        };
        Law { parts: self.parts().map(part).collect() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Part<R> {
    pub weight: R,
    /// Good where the weight itself underflows.
    ln_weight: R,
    pub shape: Shape<R>,
}

/// A [`Mixture`] in floating point, with its parts in the same order.
#[derive(Clone, Debug)]
pub(crate) struct Law<R> {
    pub parts: Vec<Part<R>>,
}

impl<R: Real> Law<R> {
    /// `ln E e^(sA)` at s ≥ 0, with full relative accuracy at small s. It may be infinite.
    pub fn ln_mgf(&self, s: &R) -> R {
        if let [only] = &self.parts[..] {
            return only.shape.ln_mgf(s);
        }
        let mut gain = s.constant(0.0);
        for part in &self.parts {
            let ln = part.shape.ln_mgf(s);
            if ln.to_f64() > SAFE_LN {
                return ln_sum(&self.tilted_ln_weights(s), s.bits());
            }
            gain.add_product(&part.weight, &ln.exp_m1());
        }
        gain.ln_1p()
    }

    fn tilted_ln_weights(&self, s: &R) -> Vec<R> {
        self.parts.iter().map(|part| part.shape.ln_mgf(s) + &part.ln_weight).collect()
    }

    /// The law reweighted by e^(sA); `None` where that has no finite total.
    pub fn tilted(&self, s: &R) -> Option<Self> {
        let ln_weights = self.tilted_ln_weights(s);
        let ln_total = Some(ln_sum(&ln_weights, s.bits())).filter(R::is_finite)?;
        let part = |(part, ln_weight): (&Part<R>, R)| {
            let ln_weight = ln_weight - &ln_total;
            Part { weight: ln_weight.clone().exp(), ln_weight, shape: part.shape.tilted(s) }
        };
        let mut parts: Vec<_> = self.parts.iter().zip(ln_weights).map(part).collect();
        // Large logarithms leave the total further from 1 than one rounding.
        let total = sum(parts.iter().map(|part| &part.weight), s.bits());
        parts.iter_mut().for_each(|part| part.weight /= &total);
        Some(Self { parts })
    }

    pub fn mean(&self) -> R {
        self.average(Shape::mean)
    }

    pub fn variance(&self) -> R {
        let mean = self.mean();
        self.average(|shape| (shape.mean() - &mean).pow_u64(2) + shape.variance())
    }

    fn average(&self, value: impl Fn(&Shape<R>) -> R) -> R {
        let zero = self.parts[0].weight.constant(0.0);
        self.parts.iter().fold(zero, |total, part| total + value(&part.shape) * &part.weight)
    }

    pub fn converted<S>(&self, change: impl Fn(&R) -> S) -> Law<S> {
        let part = |part: &Part<R>| Part {
            weight: change(&part.weight),
            ln_weight: change(&part.ln_weight),
            shape: part.shape.map(&change),
        };
        Law { parts: self.parts.iter().map(part).collect() }
    }

    /// About how many roundings a tilt by s and [`characteristic`](Self::characteristic) at s are off by.
    pub fn roundings(&self, s: f64) -> f64 {
        let of = |shape: &Shape<R>| match shape {
            Shape::Fixed(amount) => s * amount.to_f64(),
            Shape::Poisson { mean, size } | Shape::Geometric { mean, size } => {
                mean.to_f64() * (2.0 + s * size.to_f64())
            }
        };
        4.0 * self.parts.iter().map(|part| of(&part.shape)).fold(0.0, f64::max) + self.parts.len() as f64
    }
}

impl<R: ComplexPart> Law<R> {
    /// `E e^(iωA)`.
    pub fn characteristic(&self, omega: &R) -> R::Complex {
        self.generating(|amount| R::complex(omega.constant(0.0), omega.clone() * amount).exp())
    }

    /// `E z^A`, from the powers of z.
    pub fn generating(&self, power: impl Fn(&R) -> R::Complex) -> R::Complex {
        let (real, one) =
            (|value: &R| R::Complex::from_real(value.clone()), R::Complex::one(self.parts[0].weight.bits()));
        let term = |part: &Part<R>| {
            let turn = power(part.shape.size());
            real(&part.weight)
                * match &part.shape {
                    Shape::Fixed(_) => turn,
                    Shape::Poisson { mean, .. } => ((turn - &one) * real(mean)).exp(),
                    Shape::Geometric { mean, .. } => one.clone() / (one.clone() - (turn - &one) * real(mean)),
                }
        };
        self.parts.iter().fold(one.constant(0.0), |total, part| total + term(part))
    }
}
