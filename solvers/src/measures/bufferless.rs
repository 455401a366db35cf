//! The probability that the input exceeds the capacity: Chernoff's bound and Bahadur and Rao's estimate.
//!
//! The survey's section 4.2, and Artiges and Nain's section 5.3.

use std::borrow::Cow;
use std::f64::consts::TAU;

use rug::{Float, Rational};

use crate::error::SolveError;
use crate::model::net::common_step;
use crate::model::tilt::law::{Law, Mixture, Shape};
use crate::model::{Class, Net, Source, Time};
use crate::numerics::root::rising;
use crate::numerics::scalar::{DOUBLE_BITS, Real, nearest_f64};

/// The sources of one class, seen at one instant or in one slot.
pub(super) struct Group {
    pub count: u64,
    pub mixture: Mixture,
    /// One source's least amount.
    pub least: Rational,
    /// The step of the lattice on which one source's amounts lie, counted from the least; 0 for a constant.
    pub span: Rational,
}

/// The stationary law of the total input rate, or of the total work in a slot.
pub(crate) struct Input {
    pub(super) groups: Vec<Group>,
    pub(super) least: Rational,
    /// The total is `least` plus a whole number of these.
    pub(super) span: Rational,
    capacity: Rational,
    mean: Rational,
    peak: Option<Rational>,
}

/// The input tilted until its mean is a given threshold.
pub(super) struct Saddle {
    /// The root of the survey's equation 17.
    pub s: f64,
    /// The supremum in its equation 16.
    pub exponent: f64,
    /// The logarithm of the tilted total's standard deviation.
    ln_deviation: f64,
    /// One source's tilted law, by class.
    pub laws: Vec<Law<f64>>,
}

/// Packets in continuous time come in no time, so their source has no rate.
pub(super) fn no_rate() -> SolveError {
    SolveError::declined("needs an input rate, which packets in continuous time do not have")
}

pub(super) fn no_law() -> SolveError {
    SolveError::declined("needs the law of a slot's work, which is not worked out for trains or traces")
}

fn without_packets(source: &Source) -> Result<Cow<'_, Source>, SolveError> {
    let unlisted = "needs a slot's work with few outcomes, or a Poisson or geometric number of packets of one size";
    match (source.packets(), source.time()) {
        _ if source.beyond_markov().is_some() && source.semi_markov().is_none() => Err(no_law()),
        (None, _) => Ok(Cow::Borrowed(source)),
        (Some(_), Time::Fluid) => Err(no_rate()),
        (Some(_), Time::Slotted) => source.work().map(Cow::Owned).ok_or_else(|| SolveError::declined(unlisted)),
    }
}

impl Input {
    pub fn new(net: &Net) -> Result<Self, SolveError> {
        let group = |class: &Class| {
            let source = without_packets(class.source())?;
            let (mixture, least) = (Mixture::of_source(&source), source.least_rate());
            let step = |(shape, _): (&Shape<Rational>, _)| match shape {
                Shape::Fixed(amount) => Rational::from(amount - &least),
                Shape::Poisson { size, .. } | Shape::Geometric { size, .. } => size.clone(),
            };
            let steps: Vec<Rational> = mixture.parts().map(step).collect();
            let span = if steps.iter().all(Rational::is_zero) { Rational::new() } else { common_step(&steps) };
            Ok(Group { count: class.count(), mixture, least, span })
        };
        let groups: Vec<Group> = net.classes().iter().map(group).collect::<Result<_, SolveError>>()?;
        Ok(Self {
            least: groups.iter().map(|group| Rational::from(&group.least * group.count)).sum(),
            span: common_step(groups.iter().map(|group| &group.span)),
            groups,
            capacity: net.capacity().clone(),
            mean: net.mean_rate(),
            peak: net.peak_rate(),
        })
    }

    /// The first lattice point above the capacity: P(input > c) = P(input ≥ that point).
    pub(super) fn first_overload(&self) -> Rational {
        ((Rational::from(&self.capacity - &self.least) / &self.span).floor() + 1u32) * &self.span + &self.least
    }

    fn never_overloads(&self) -> bool {
        self.peak.as_ref().is_some_and(|peak| *peak <= self.capacity)
    }

    /// The logarithm of the overload probability where it is 0, 1, or that of every source being at its peak.
    pub(super) fn ln_extreme(&self) -> Option<f64> {
        if self.never_overloads() {
            return Some(f64::NEG_INFINITY);
        }
        if self.least > self.capacity {
            return Some(0.0);
        }
        let at_peak = |group: &Group| {
            let (_, share) = group.mixture.parts().next_back()?;
            let ln_share = match nearest_f64(share) {
                0.5.. => (-nearest_f64(&Rational::from(1 - share))).ln_1p(),
                _ => Float::with_val(DOUBLE_BITS, share).ln().to_f64(),
            };
            Some(group.count as f64 * ln_share)
        };
        (*self.peak.as_ref()? == self.first_overload()).then(|| self.groups.iter().map(at_peak).sum())?
    }

    /// Chernoff's exponent and the s that attains it: both 0 at a load of 1 or more, and infinite with no overload.
    pub fn chernoff(&self) -> Result<(f64, f64), SolveError> {
        if self.never_overloads() {
            return Ok((f64::INFINITY, f64::INFINITY));
        }
        self.saddle(&self.capacity).map(|saddle| (saddle.exponent, saddle.s))
    }

    /// The logarithm of Bahadur and Rao's estimate, in its lattice form, at the first lattice point that overloads.
    ///
    /// As the span goes to 0 the factor span / (1 − e^(−s·span)) goes to 1/s, which is the form without a lattice.
    pub fn ln_bahadur_rao(&self) -> Result<f64, SolveError> {
        if let Some(ln) = self.ln_extreme() {
            return Ok(ln);
        }
        if self.mean >= self.capacity {
            return Err(SolveError::declined("needs a load below 1"));
        }
        let saddle = self.saddle(&self.first_overload())?;
        let step = (saddle.s * nearest_f64(&self.span)).max(f64::MIN_POSITIVE);
        let ln_lattice = (step / -(-step).exp_m1()).ln();
        Ok(ln_lattice - saddle.exponent - saddle.s.ln() - saddle.ln_deviation - TAU.ln() / 2.0)
    }

    /// The threshold is below the peak. One at or below the mean leaves the input as it is.
    pub(super) fn saddle(&self, threshold: &Rational) -> Result<Saddle, SolveError> {
        if *threshold <= self.mean {
            let laws = self.groups.iter().map(|group| group.mixture.rounded(DOUBLE_BITS)).collect();
            return Ok(Saddle { s: 0.0, exponent: 0.0, ln_deviation: f64::NAN, laws });
        }
        let in_software = || {
            let gaps = [Rational::from(threshold - &self.mean), self.span.clone()];
            let headroom = self.peak.as_ref().map(|peak| Rational::from(peak - threshold));
            let finest = gaps.into_iter().chain(headroom).min()? / threshold;
            let lost_bits = (-Float::with_val(DOUBLE_BITS, finest).log2().to_f64()).max(0.0) as u32;
            self.saddle_in::<Float>(threshold, 128 + 2 * lost_bits)
        };
        let saddle = self.saddle_in::<f64>(threshold, DOUBLE_BITS).or_else(in_software);
        saddle.ok_or_else(|| SolveError::declined("Chernoff's exponent lies beyond the range of the arithmetic"))
    }

    /// `None` where this precision leaves the exponent or s with fewer than about 12 or 10 digits.
    fn saddle_in<R: Real>(&self, exact_threshold: &Rational, bits: u32) -> Option<Saddle> {
        let real = |value: &Rational| R::from_rational(value, bits);
        let counts: Vec<R> = self.groups.iter().map(|group| real(&group.count.into())).collect();
        let total = |laws: &[Law<R>], value: &dyn Fn(&Law<R>) -> R| {
            laws.iter().zip(&counts).fold(R::zero(bits), |total, (law, count)| total + value(law) * count)
        };
        let laws: Vec<Law<R>> = self.groups.iter().map(|group| group.mixture.rounded(bits)).collect();
        let tilted = |s: &R| laws.iter().map(|law| law.tilted(s)).collect::<Option<Vec<_>>>();
        let threshold = real(exact_threshold);
        let excess = |s: &R| match tilted(s) {
            Some(laws) => Some(total(&laws, &Law::mean) / &threshold - R::one(bits)),
            None => Some(R::from_f64(f64::INFINITY, bits)),
        };
        // Exact for Poisson input, and the Gaussian value near the mean.
        let ln_ratio = real(&(Rational::from(exact_threshold - &self.mean) / &self.mean)).ln_1p();
        let root = rising(excess, ln_ratio * (real(&self.mean) / total(&laws, &Law::variance)), 0.25)?;
        let (s, at_saddle) = (&root.at, tilted(&root.at)?);
        let exponent = s.clone() * &threshold - total(&laws, &|law| law.ln_mgf(s));
        let variance = total(&at_saddle, &Law::variance);
        let noise = R::epsilon(bits) * &threshold;
        let sound = noise.clone() * s * s.constant(1e12) < exponent
            && noise * s.constant(1e10) < variance.clone() * s
            && variance.is_finite()
            && root.value.to_f64().abs() < 1e-10;
        (sound && s.to_f64().is_normal()).then(|| Saddle {
            s: s.to_f64(),
            exponent: exponent.to_f64(),
            ln_deviation: variance.ln().to_f64() / 2.0,
            laws: at_saddle.iter().map(|law| law.converted(Real::to_f64)).collect(),
        })
    }
}
