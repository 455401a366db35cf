//! The tail as a sum of exponentials, with the error that each term carries.

use rayon::prelude::*;
use rug::{Float, Rational};

use super::wide::{NOTHING, Wide};
use crate::error::SolveError;
use crate::numerics::matrix::worth_threads;
use crate::numerics::scalar::{Real, largest};
use crate::solver::{Constants, Point, Tail};

/// `e^(−rate·x) · (cosine · cos(frequency·x) + sine · sin(frequency·x)) · 2^exponent`.
#[derive(Clone, Debug)]
pub struct Term<R> {
    pub rate: R,
    pub frequency: R,
    pub cosine: R,
    pub sine: R,
    pub exponent: i64,
    /// How far the amplitude may be off, in the same units.
    pub error: R,
    /// How far the rate and the frequency may be off.
    pub rate_error: R,
}

impl<R: Real> Term<R> {
    fn amplitude(&self) -> R {
        self.cosine.modulus() + self.sine.modulus()
    }
}

/// A term over the slowest one, with a mantissa of about 1.
struct Ratio<R> {
    term: Term<R>,
    ln_size: R,
    gap: R,
}

pub struct Series<R> {
    /// The slowest term's rate, with the bits that the deepest level needs.
    decay_rate: Float,
    prefactor: Wide<R>,
    ln_prefactor: Float,
    ratios: Vec<Ratio<R>>,
}

impl<R: Real> Series<R> {
    /// The first term must be the slowest, and `decay_rate` its rate, right to its last few bits.
    pub fn new(decay_rate: Float, terms: Vec<Term<R>>) -> Result<Self, SolveError> {
        let usable = |term: &Term<R>| (term.amplitude() + &term.error + &term.rate + &term.rate_error).is_finite();
        if !terms.iter().all(usable) || !terms.first().is_some_and(|slowest| slowest.cosine.is_positive()) {
            return Err(SolveError::failed("a mode's weight is lost in rounding"));
        }
        let prefactor = Wide::new(terms[0].cosine.clone(), terms[0].exponent);
        let (slowest, ln_two) = (terms[0].rate.clone(), terms[0].rate.constant(2.0).ln());
        let ratio = |mut term: Term<R>| {
            let size = Wide::new(term.amplitude() + &term.error, term.exponent);
            if size.exponent <= NOTHING / 2 {
                return None;
            }
            for part in [&mut term.cosine, &mut term.sine, &mut term.error] {
                *part = part.clone().scaled(term.exponent - size.exponent) / &prefactor.mantissa;
            }
            term.exponent = size.exponent - prefactor.exponent;
            let ln_size = ln_two.constant(term.exponent as f64) * &ln_two;
            Some(Ratio { ln_size, gap: term.rate.clone() - &slowest, term })
        };
        let mut ratios: Vec<_> = terms.into_iter().filter_map(ratio).collect();
        ratios[0].term.rate_error = slowest.constant(0.0);
        let precise = Wide::<Float>::new(Float::with_val(slowest.bits() + 64, prefactor.mantissa.to_float()), 0);
        let ln_two = Float::with_val(slowest.bits() + 64, rug::float::Constant::Log2);
        let ln_prefactor = precise.ln(&ln_two) + ln_two * prefactor.exponent;
        Ok(Self { decay_rate, prefactor, ln_prefactor, ratios })
    }

    /// The logarithm of the tail over the slowest term, and the tail's relative error.
    fn excess(&self, level: &Rational) -> (R, R) {
        let bits = self.prefactor.mantissa.bits();
        let level = Some(R::from_rational(level, bits)).filter(R::is_finite).unwrap_or_else(|| R::of_f64(1e300, bits));
        let ln_sizes: Vec<R> = self.ratios.iter().map(|r| r.ln_size.clone() - r.gap.clone() * &level).collect();
        let top = largest(&ln_sizes).unwrap_or(&level).clone();
        let negligible = top.clone() - top.constant(0.7 * f64::from(bits) + 16.0);
        let (mut sum, mut error, epsilon) = (R::zero(bits), R::zero(bits), R::epsilon(bits));
        let roundings = top.constant(4.0 + (self.ratios.len() as f64).sqrt());
        for (Ratio { term, ln_size, .. }, ln) in self.ratios.iter().zip(ln_sizes).filter(|(_, ln)| *ln > negligible) {
            let slip = (ln_size.modulus() + &roundings) * &epsilon + term.rate_error.clone() * &level;
            let size = (ln - &top).exp();
            error.add_product(&size, &(slip * term.amplitude() + &term.error));
            if term.frequency.is_zero() {
                sum.add_product(&size, &term.cosine);
            } else {
                let turn = R::complex(R::zero(bits), term.frequency.clone() * &level);
                let (cosine, sine) = R::parts(crate::numerics::scalar::Scalar::exp(turn));
                sum.add_product(&size, &(cosine * &term.cosine + sine * &term.sine));
            }
        }
        (sum.clone().ln() + top, error / sum)
    }

    /// `∫ k x^(k−1) P(X > x) dx` for k of 1 or 2, and its relative error.
    fn moment(&self, order: u32) -> (Float, Float) {
        let bits = self.prefactor.mantissa.bits();
        let slowest = &self.ratios[0].term.rate;
        let top = self.ratios.iter().map(|ratio| ratio.term.exponent).max().unwrap_or(0);
        let (mut sum, mut error) = (R::zero(bits), R::zero(bits));
        for Ratio { term, .. } in &self.ratios {
            let (rate, frequency) = (term.rate.clone() / slowest, term.frequency.clone() / slowest);
            let square = rate.clone() * &rate + frequency.clone() * &frequency;
            let (mut cosine, mut sine, mut slack) = (term.cosine.clone(), term.sine.clone(), term.error.clone());
            for _ in 0..order {
                (cosine, sine) = (
                    (cosine.clone() * &rate + sine.clone() * &frequency) / &square,
                    (sine * &rate - cosine * &frequency) / &square,
                );
                slack /= &rate;
            }
            sum += &cosine.scaled(term.exponent - top);
            error += &slack.scaled(term.exponent - top);
        }
        let unit = self.prefactor.to_float().scaled(top) * order;
        let moment = (0..order).fold(unit * sum.to_float(), |moment, _| moment / &self.decay_rate);
        (moment, (error / sum).to_float().abs())
    }

    /// The digits of the mean and the variance.
    pub fn moment_digits(&self) -> u32 {
        let error = (self.moment(1).1 + self.moment(2).1) * 4u32;
        (-error.log10().to_f64()) as u32
    }

    pub fn prefactor(&self) -> Float {
        self.prefactor.to_float()
    }
}

impl<R: Real> Tail for Series<R> {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        let (excess, error) = self.excess(level);
        if !excess.is_finite() {
            return Err(SolveError::failed("the modes cancel to nothing"));
        }
        let decay = self.decay_rate.clone() * level;
        let error = Float::with_val(53, &decay).scaled(8 - i64::from(decay.prec())) + error.to_float();
        Ok(Point::from_precise_ln(-decay + &self.ln_prefactor + excess.to_float()).with_error(&error))
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        if worth_threads(20 * levels.len() * self.ratios.len(), self.prefactor.mantissa.bits()) {
            levels.par_iter().map(|level| self.at(level)).collect()
        } else {
            levels.iter().map(|level| self.at(level)).collect()
        }
    }

    fn constants(&self) -> Constants {
        let (mean, square) = (self.moment(1).0, self.moment(2).0);
        Constants::default()
            .with_precise("decay_rate", self.decay_rate.clone())
            .with_precise("mean", mean.clone())
            .with_precise("variance", square - mean.square())
    }
}
