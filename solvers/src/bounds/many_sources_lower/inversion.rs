//! A proven lower bound on P(Y > 0), for Y = W(t) − x.
//!
//! With ψ(θ) = ln E e^(θY), that probability is e^ψ(θ) times the tilted mean of f(Y) = e^(−θY) on Y > 0. Let g be the
//! [`Minorant`] of f, and φ the tilted characteristic function. By Poisson's formula, for any period P,
//!
//! ```text
//! (1/P) Σₖ ĝ(2πk/P) φ(2πk/P) = Σₘ Ẽ g(Y + mP) ≤ Ẽ f(Y) + Σ_{m≠0} Ẽ f(Y + mP)
//! ```
//!
//! The sum on the left is finite. Chernoff's inequality bounds the one on the right, and it is taken off with the
//! rounding and with the terms that are skipped.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rug::Float;

use super::minorant::Minorant;
use crate::model::tilt::characteristic::Characteristic;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::precision::{Escalation, Precision, Stop};
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS};
use crate::windows::Exponent;
use crate::{Request, SolveError};

/// θ times the distance between the minorant's nodes. It loses about half of this share, where Y has no lattice.
const RESOLUTION: f64 = 0.1;
/// The nodes are moved apart where more terms than this would have to be worked out.
const MOST_TERMS: f64 = 500.0;
const MOST_PRECISE_TERMS: f64 = 50.0;
/// Past this θ times that distance, the minorant is 0 in doubles.
const WIDEST_SPACING: f64 = 350.0;
/// The share of the expected result that each of the errors may take.
const ERROR_SHARE: f64 = 1e-3;
/// The share of θ(ct + x) by which ψ may be off.
const ROUNDING: f64 = 4e-12;

pub struct Window<'a> {
    pub exponent: &'a Exponent,
    pub level: f64,
    /// Y is a whole multiple of this; 0 where there is no lattice.
    pub step: f64,
    pub time: f64,
    pub theta: f64,
}

/// What the sum needs to know of Y's tilted law.
struct Rule {
    /// A bound on the tilted standard deviation of Y.
    deviation: f64,
    /// The least period, and the bound on the aliases there.
    period: f64,
    aliasing: f64,
    /// The error that each part may bring.
    allowed: f64,
}

impl Window<'_> {
    /// Minus infinity where the errors leave nothing. Returns too whether doubles were enough.
    pub fn ln_lower_bound(&self, request: &Request) -> Result<(f64, bool), SolveError> {
        let Some(rule) = self.rule() else { return Ok((f64::NEG_INFINITY, true)) };
        let escalation = Escalation { hardware: &[Arithmetic::Double], precision: Precision::Auto };
        let (mean, in_doubles) = escalation.run(DOUBLE_BITS, |arithmetic| match arithmetic {
            Arithmetic::Multiple(bits) => Ok((self.tilted_mean::<Float>(&rule, bits, request)?, false)),
            _ => Ok((self.tilted_mean::<f64>(&rule, DOUBLE_BITS, request)?, true)),
        })?;
        Ok((self.psi(self.theta) - self.rounding(self.theta) + mean.max(0.0).ln(), in_doubles))
    }

    fn psi(&self, theta: f64) -> f64 {
        self.exponent.ln_bound(self.level, self.time, theta)
    }

    fn rounding(&self, theta: f64) -> f64 {
        ROUNDING * (1.0 + theta * self.exponent.work(self.level, self.time))
    }

    /// A bound on ln Ẽ e^(ηY).
    fn tilted_cumulant(&self, eta: f64, centre: f64) -> f64 {
        self.psi(self.theta + eta) - centre + 2.0 * self.rounding(self.theta + eta.abs())
    }

    fn rule(&self) -> Option<Rule> {
        let centre = Some(self.psi(self.theta)).filter(|psi| psi.is_finite())?;
        // For two copies of Y, Ẽ e^(ηY) · Ẽ e^(−ηY) = Ẽ cosh η(Y − Y′) ≥ 1 + η²σ².
        let bend = |eta: f64| self.tilted_cumulant(eta, centre) + self.tilted_cumulant(-eta, centre);
        let mut etas = (0..200).map(|halvings| self.theta / f64::from(halvings).exp2());
        let (eta, bend) = etas
            .find_map(|eta| Some((eta, bend(eta))).filter(|(_, bend)| *bend < 0.3 + 8.0 * self.rounding(self.theta)))?;
        let deviation = bend.max(0.0).exp_m1().sqrt() / eta;
        let allowed = ERROR_SHARE * (-self.theta * self.step).exp() / (1.0 + 2.5 * self.theta * deviation);
        // f(y) ≤ e^(ηy) for every η ≥ −θ, so each side's aliases are at most a geometric series.
        let side = |sign: f64| {
            let etas = [4.0, 2.0, 1.0, 0.25, 0.03].map(|multiple| (multiple / deviation).min(self.theta));
            let periods = etas
                .map(|eta| (eta, self.tilted_cumulant(sign * eta, centre)))
                .map(|(eta, cumulant)| (((cumulant - allowed.ln()).max(0.0) + 1.0) / eta, eta, cumulant));
            periods.into_iter().filter(|(period, ..)| period.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let sides = [side(-1.0)?, side(1.0)?];
        let period = sides[0].0.max(sides[1].0);
        let aliasing =
            sides.iter().map(|(_, eta, cumulant)| (cumulant - eta * period).exp() / -(-eta * period).exp_m1()).sum();
        Some(Rule { deviation, period, aliasing, allowed }).filter(|_| allowed.is_normal())
    }

    /// A lower bound on Ẽ f(Y).
    fn tilted_mean<R: ComplexPart>(&self, rule: &Rule, bits: u32, request: &Request) -> Result<f64, Stop> {
        // With many sources most terms are skipped.
        let skipping = self.exponent.classes.iter().map(|(count, _)| count / 50.0).sum::<f64>().max(1.0);
        let most_terms = skipping * if bits == DOUBLE_BITS { MOST_TERMS } else { MOST_PRECISE_TERMS };
        let spacing = self.step.max(RESOLUTION / self.theta).max(rule.period / most_terms);
        // A period of whole spacings keeps the aliases on the nodes.
        let (minorant, period) = (Minorant { lambda: self.theta * spacing }, (rule.period / spacing).ceil() * spacing);
        if minorant.lambda > WIDEST_SPACING {
            return Ok(0.0);
        }
        // More bits give no more range.
        let out_of_range = || match bits {
            DOUBLE_BITS => Stop::Range,
            _ => SolveError::declined("needs a window within the range of the arithmetic").into(),
        };
        let (weight, work) = (spacing / period, self.exponent.work(self.level, self.time));
        let highest = TAU / spacing;
        let classes = self.exponent.classes.iter();
        let sources = classes.map(|(count, kernel)| {
            Some((*count, Characteristic::<R>::new(kernel, self.theta, self.time, highest, bits)?))
        });
        let sources: Vec<_> = sources.collect::<Option<_>>().ok_or_else(out_of_range)?;
        let seconds: f64 = sources.iter().map(|(_, source)| source.seconds()).sum();
        let of_sources: f64 = sources.iter().map(|(count, source)| count * source.error).sum();
        if of_sources > ERROR_SHARE {
            return Err(Stop::Precision(Some((of_sources / ERROR_SHARE).log2().min(1e4) as u32 + 16)));
        }
        // R(ω)² = Σ N (1 − |φ of one source|²) is at most −2 ln |φ|, and R changes by no more than σ for a unit of ω.
        let far = (2.0 * (2.0 * minorant.most() / rule.allowed).ln()).max(0.0).sqrt();
        let (mut total, mut error, mut term) = (0.0, rule.aliasing, 0.0);
        while term * weight < 1.0 {
            request.spend(seconds)?;
            let omega = TAU * term / period;
            let (mut ln, mut square) = (Complex64::new(0.0, -omega * work), 0.0);
            for (count, source) in &sources {
                let own = source.ln_at(omega);
                (ln, square) = (ln + count * own, square - count * (2.0 * own.re).exp_m1());
            }
            let transform = minorant.transform(term * weight) * weight * if term == 0.0 { 1.0 } else { 2.0 };
            let value = if ln.re < -700.0 { 0.0.into() } else { ln.exp() };
            // The model's numbers are rounded to doubles, which moves the phase.
            let phase_error = (64.0 * f64::EPSILON * (omega + self.theta) * work).min(2.0) * value.norm();
            total += (transform * value).re;
            error += transform.norm() * (of_sources.exp_m1() + phase_error + 1e-12);
            let reach = ((square - 3.0 * of_sources).max(0.0).sqrt() - far) / rule.deviation;
            let skipped = (reach * period / TAU).min(weight.recip() - term).floor().max(0.0);
            error += 2.0 * skipped * weight * minorant.most() * (-far * far / 2.0).exp();
            term += skipped + 1.0;
        }
        Some(total - error).filter(|mean| !mean.is_nan()).ok_or_else(out_of_range)
    }
}
