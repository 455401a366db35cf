//! The cumulant g(θ) of a semi-Markov source, from the survey's implicit equation (section 4.3).
//!
//! A sojourn S in state j is worth φⱼ = E e^(ηⱼS), with ηⱼ = θrⱼ − g. The cumulant is the g at which the matrix of
//! φⱼ pⱼₗ has the spectral radius 1. For an on-off source that is φ_on · φ_off = 1.

use rug::float::Round;
use rug::{Float, Rational};

use super::SemiMarkov;
use crate::model::tilt::Tilt;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::root::{Sample, bracketed};
use crate::numerics::scalar::{dot, rounded};

const GUARD_BITS: u32 = 64;
/// About so many values of g are tried.
const TRIES: f64 = 30.0;

/// The chain of jumps at a θ and a g.
pub(crate) struct Renewal {
    pub cumulant: Float,
    pub etas: Vec<Float>,
    /// x, the worth of entering each state: xⱼ = φⱼ Σ pⱼₗ xₗ but for x₀ = 1.
    pub entering: Vec<Float>,
    /// The logarithm of the worth of a return to state 0, which is 0 at the true cumulant and falls with g.
    pub ln_return: Float,
}

impl SemiMarkov {
    /// Eliminates the states from the last. `None` where a number leaves every range.
    fn renewal(&self, jumps: &[Vec<Rational>], theta: &Float, cumulant: Float) -> Option<Renewal> {
        let bits = cumulant.prec();
        let etas: Vec<Float> = self.rates.iter().map(|rate| Float::with_val(bits, theta * rate) - &cumulant).collect();
        let ln_mgfs: Vec<Float> = self.sojourns.iter().zip(&etas).map(|(law, eta)| law.ln_mgf(eta)).collect();
        let mut renewal =
            Renewal { cumulant, etas, entering: Vec::new(), ln_return: Float::with_val(bits, f64::INFINITY) };
        if ln_mgfs.iter().any(Float::is_infinite) {
            return Some(renewal);
        }
        let row = |(row, ln_mgf): (&Vec<Rational>, Float)| {
            let mgf = Some(ln_mgf.exp()).filter(Float::is_normal)?;
            Some(row.iter().map(|p| mgf.clone() * p).collect::<Vec<_>>())
        };
        let mut worth: Vec<Vec<Float>> = jumps.iter().zip(ln_mgfs).map(row).collect::<Option<_>>()?;
        for last in (1..worth.len()).rev() {
            let (kept, [own, ..]) = worth.split_at_mut(last) else { return None };
            let room = 1u32 - own[last].clone();
            if room <= 0 {
                return Some(renewal);
            }
            own.truncate(last);
            own.iter_mut().for_each(|entry| *entry /= &room);
            for row in kept.iter_mut().filter(|row| !row[last].is_zero()) {
                let through = row[last].clone();
                row.iter_mut().zip(&*own).for_each(|(entry, onward)| *entry += &through * onward);
            }
        }
        renewal.entering.push(Float::with_val(bits, 1));
        for row in &worth[1..] {
            renewal.entering.push(dot(row, &renewal.entering, bits));
        }
        renewal.ln_return = worth[0][0].clone().ln();
        (!renewal.ln_return.is_nan()).then_some(renewal)
    }

    /// The renewal at the least g that is not below the cumulant, to more than so many bits.
    fn solved(&self, jumps: &[Vec<Rational>], theta: &Float, bits: u32) -> Option<Renewal> {
        // At a small θ the worth of a return is near 1, and g rests on how it differs.
        let works = self.rates.iter().zip(&self.sojourns).map(|(rate, law)| law.mean() * rate);
        let lost = (theta.clone() * works.max()?).get_exp().map_or(0, |exponent| (-exponent).max(0) as u32);
        let bits = bits + GUARD_BITS + lost;
        let at = |cumulant: &Float| Some(self.renewal(jumps, theta, cumulant.clone())?.ln_return);
        let [least, most] = [self.rates.iter().min()?, self.rates.iter().max()?];
        let end = |rate: &Rational, value: f64| Sample {
            at: Float::with_val(bits, theta * rate),
            value: Float::with_val(bits, value),
        };
        let (above, below) = (end(most, f64::NEG_INFINITY), end(least, f64::INFINITY));
        let cumulant = if above.at == below.at { above.at } else { bracketed(at, above, below)?.at };
        self.renewal(jumps, theta, cumulant).filter(|renewal| renewal.ln_return.is_finite())
    }

    /// The renewal of the source as it runs, at its cumulant.
    pub(crate) fn forward(&self, theta: &Float, bits: u32) -> Option<Renewal> {
        self.solved(&self.jumps, theta, bits)
    }

    /// With the source run backwards, e^(θA(t) − gt) h is a martingale for h(j, age) = E[e^(ηⱼR) | age] Σ pⱼₗ xₗ, where
    /// R is what is left of the sojourn. h has the stationary mean 1, and the vector is its least value in each state.
    pub(crate) fn tilt(&self, stationary: &[Rational], theta: &Float, bits: u32) -> Option<Tilt<Float>> {
        let renewal = self.solved(&self.reversed_jumps, theta, bits)?;
        let leaving = renewal.leaving(&self.reversed_jumps);
        let mean = Float::with_val(bits, Float::sum(self.starts(stationary, &renewal, &leaving).iter()));
        let least = (self.sojourns.iter().zip(&renewal.etas).zip(leaving))
            .map(|((law, eta), leaving)| Float::with_val(bits, law.least_ln_residual_mgf(eta).exp() * leaving / &mean));
        let vector: Vec<Float> = least.collect();
        vector.iter().all(Float::is_normal).then(|| Tilt { cumulant: Float::with_val(bits, renewal.cumulant), vector })
    }

    /// The stationary mean of h over the time in each state. There E e^(ηR) = (φ − 1) / (η · mean).
    pub(crate) fn starts(&self, stationary: &[Rational], renewal: &Renewal, leaving: &[Float]) -> Vec<Float> {
        let start = |state: usize| {
            let (law, eta) = (&self.sojourns[state], &renewal.etas[state]);
            let exponent = eta.clone() * law.mean();
            let is_tiny = exponent.get_exp().is_none_or(|size| size < -((eta.prec() / 2) as i32));
            let worth = leaving[state].clone() * &stationary[state];
            if is_tiny { worth } else { worth * law.ln_mgf(eta).exp_m1() / exponent }
        };
        (0..stationary.len()).map(start).collect()
    }

    /// A proven bound on g(θ), by the inequalities of Collatz and Wielandt; infinite where there is none.
    ///
    /// Each η is exact, and each φ has twice the bits and is then moved outwards by far more than its rounding.
    pub(crate) fn proven_cumulant(&self, theta: &Float, bits: u32, round: Round) -> Float {
        let sign = if round == Round::Up { 1 } else { -1 };
        let proven = || {
            let found = self.solved(&self.jumps, theta, bits)?.cumulant;
            let moved = |by: u32| found.clone() + ((found.clone() * sign) >> (bits - by));
            let (bound, halfway) = (moved(8), self.renewal(&self.jumps, theta, moved(7))?);
            let (exact_theta, exact_bound, fine) = (theta.to_rational()?, bound.to_rational()?, 3 * found.prec());
            let ln_mgfs: Vec<Float> = (self.sojourns.iter().zip(&self.rates))
                .map(|(law, rate)| law.ln_mgf(&Float::with_val(fine, exact_theta.clone() * rate - &exact_bound)))
                .collect();
            if found.is_zero() || ln_mgfs.iter().any(Float::is_infinite) {
                return (found.is_zero() || round == Round::Down).then_some(bound);
            }
            let entering: Vec<Rational> = halfway.entering.iter().map(Float::to_rational).collect::<Option<_>>()?;
            let holds = |((row, ln_mgf), own): ((&Vec<Rational>, &Float), &Rational)| {
                let next: Rational = row.iter().zip(&entering).map(|(p, worth)| Rational::from(p * worth)).sum();
                let ln_ratio = Float::with_val(fine, next / own).ln() + ln_mgf;
                ln_ratio * sign < -((ln_mgf.clone().abs() + 1u32) >> (2 * found.prec()))
            };
            let is_positive = !entering.is_empty() && entering.iter().all(|worth| *worth > 0);
            (is_positive && self.jumps.iter().zip(&ln_mgfs).zip(&entering).all(holds)).then_some(bound)
        };
        proven().unwrap_or_else(|| Float::with_val(bits, f64::INFINITY) * sign)
    }

    /// The seconds of one tilt.
    pub(crate) fn tilting_seconds(&self, bits: u32) -> f64 {
        let (states, arithmetic) = (self.rates.len() as f64, Arithmetic::Multiple(bits + GUARD_BITS));
        TRIES * states * (3.0 * arithmetic.function() + (3.0 + states / 3.0) * states * arithmetic.multiply_add())
    }
}

impl Renewal {
    /// The worth of leaving each state: Σ pⱼₗ xₗ.
    pub fn leaving(&self, jumps: &[Vec<Rational>]) -> Vec<Float> {
        let bits = self.cumulant.prec();
        jumps.iter().map(|row| dot(&rounded(row, bits), &self.entering, bits)).collect()
    }
}
