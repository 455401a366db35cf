//! The mode that belongs to an overload state.
//!
//! Read the state's occupancies as shares of each source's branches. The mode's length ℓ = 1/θ is then the one root of
//! Σ share · fall(ℓ) = the state's drift. The left side rises with ℓ.

use std::sync::OnceLock;

use rug::{Float, Rational};

use super::source::{Branch, Spectrum};
use crate::error::SolveError;
use crate::model::Class;
use crate::numerics::scalar::{DOUBLE_BITS, Real, nearest_f64};

/// A root that magnifies rounding by more than this is finished with extra bits.
const WELL_CONDITIONED: f64 = 16.0;
/// The bits by which branches may first approach each other.
const FIRST_GAP_BITS: u32 = 24;

pub struct Mode<R> {
    pub length: R,
    /// ψDψ, the mode's mean drift.
    pub energy: R,
    /// The branches whose share is not 0, class by class.
    pub branches: Vec<Branch<R>>,
    /// The factor by which the length or the vectors magnify rounding.
    pub condition: f64,
}

pub struct Roots<'a, R> {
    classes: &'a [Class],
    bits: u32,
    all_on_off: bool,
    /// The bits that a spread of scales may cost an eigenvalue found to a share of its matrix's norm.
    spread_bits: u32,
    peak: Rational,
    rough: Vec<Spectrum<f64>>,
    working: Vec<Spectrum<R>>,
    precise: OnceLock<(u32, Vec<Spectrum<Float>>)>,
}

fn log2(value: &Rational) -> i64 {
    i64::from(value.numer().significant_bits()) - i64::from(value.denom().significant_bits())
}

impl<'a, R: Real> Roots<'a, R> {
    pub fn new(classes: &'a [Class], capacity: &Rational, bits: u32) -> Self {
        let sources = || classes.iter().map(Class::source);
        let speeds = || sources().flat_map(|source| source.moves()).map(|step| log2(&step.weight));
        let rarest = sources().flat_map(|source| source.stationary()).map(log2).min().unwrap_or(0);
        let peak: Rational = classes.iter().filter_map(|class| Some(class.source().peak_rate()? * class.count())).sum();
        let spare = capacity - classes.iter().map(Class::mean_rate).sum::<Rational>();
        let spread = speeds().max().unwrap_or(0) - speeds().min().unwrap_or(0) + 2 * (log2(&peak) - log2(&spare));
        Self {
            classes,
            bits,
            all_on_off: sources().all(|source| source.states() == 2),
            spread_bits: (spread - rarest / 2).max(0) as u32,
            peak,
            rough: spectra(classes, DOUBLE_BITS, DOUBLE_BITS),
            working: spectra(classes, bits, bits),
            precise: OnceLock::new(),
        }
    }

    /// The mode of the state with these occupancies and this drift, with every number right to a few roundings.
    pub fn mode(&self, shares: &[&[u32]], drift: &Rational) -> Result<Mode<R>, SolveError> {
        let rough = newton(&self.rough, shares, &nearest_f64(drift), None, Vec::new(), DOUBLE_BITS, 40);
        let mut start = rough.as_ref().map(|mode| mode.length.to_float());
        if self.all_on_off {
            let (drift, length) = (R::from_rational(drift, self.bits), start.as_ref());
            let length = length.map(|length| R::from_float(length, self.bits));
            match newton(&self.working, shares, &drift, length, Vec::new(), self.bits, 0) {
                Some(mode) if mode.condition <= WELL_CONDITIONED => return Ok(mode),
                Some(mode) => start = Some(mode.length.to_float()),
                None => {}
            }
        }
        let mode = self.precise(shares, drift, start, rough.map_or_else(Vec::new, |mode| mode.branches))?;
        let branches = mode.branches.iter().map(|branch| branch.rounded(self.bits)).collect();
        let [length, energy] = [&mode.length, &mode.energy].map(|value| R::from_float(value, self.bits));
        Ok(Mode { length, energy, branches, condition: 1.0 })
    }

    /// Raises the precision until the branches part.
    fn precise(
        &self,
        shares: &[&[u32]],
        drift: &Rational,
        start: Option<Float>,
        guesses: Vec<Branch<f64>>,
    ) -> Result<Mode<Float>, SolveError> {
        let spread_bits = self.spread_bits + (log2(&self.peak) - log2(drift) - 12).max(0) as u32;
        let mut gap_bits = FIRST_GAP_BITS;
        while gap_bits < 16 * (self.bits + spread_bits) {
            let bits = (self.bits + gap_bits + spread_bits + 24).next_multiple_of(64);
            let build = || spectra(self.classes, bits, self.bits + 8);
            let (usual_bits, usual) = self.precise.get_or_init(|| (bits, build()));
            let other = (*usual_bits != bits).then(build);
            let lift = |value: f64| Float::with_val(bits, value);
            let guess = |near: &Branch<f64>| Branch {
                fall: lift(near.fall),
                energy: lift(near.energy),
                vector: Vec::new(),
                overlap: lift(near.overlap),
                sensitivity: near.sensitivity,
            };
            let (drift, start) = (Float::with_val(bits, drift), start.as_ref().map(|at| Float::with_val(bits, at)));
            let (spectra, guesses) = (other.as_ref().unwrap_or(usual), guesses.iter().map(guess).collect());
            let found = newton(spectra, shares, &drift, start, guesses, self.bits + gap_bits, gap_bits);
            let parted = |branch: &Branch<Float>| branch.sensitivity.min(1e300).log2() < f64::from(gap_bits);
            if let Some(mode) = found.filter(|mode| mode.branches.iter().all(parted)) {
                return Ok(mode);
            }
            gap_bits = 2 * gap_bits + 16;
        }
        Err(SolveError::failed("two of a source's branches cannot be told apart"))
    }

    /// The decay rate of a mode, to `bits` bits.
    pub fn rate(&self, shares: &[&[u32]], drift: &Rational, near: &Mode<R>, bits: u32) -> Result<Float, SolveError> {
        let finer = Roots::<R> {
            bits,
            peak: self.peak.clone(),
            rough: Vec::new(),
            working: Vec::new(),
            precise: OnceLock::new(),
            ..*self
        };
        let mode = finer.precise(shares, drift, Some(near.length.to_float()), Vec::new())?;
        Ok(Float::with_val(bits, mode.length.recip_ref()))
    }
}

fn spectra<R: Real>(classes: &[Class], bits: u32, nudge_bits: u32) -> Vec<Spectrum<R>> {
    classes.iter().map(|class| Spectrum::new(class.source(), bits, nudge_bits)).collect()
}

/// Newton's method inside a bracket, until the length has `wanted_bits` bits or all that rounding leaves it.
fn newton<R: Real>(
    spectra: &[Spectrum<R>],
    shares: &[&[u32]],
    drift: &R,
    start: Option<R>,
    mut guesses: Vec<Branch<R>>,
    wanted_bits: u32,
    gap_bits: u32,
) -> Option<Mode<R>> {
    let bits = drift.bits();
    let mut length = start.unwrap_or_else(|| drift.clone() / first_slope(spectra, shares, bits));
    let (mut low, mut high) = (None::<R>, None::<R>);
    for step in 0..400 {
        if !(length.is_positive() && length.is_finite()) {
            return None;
        }
        let mut branches = Vec::with_capacity(guesses.len());
        for (spectrum, shares) in spectra.iter().zip(shares) {
            spectrum.branches(&length, shares, &guesses, gap_bits, &mut branches)?;
        }
        let (mut excess, mut energy) = (drift.clone(), R::zero(bits));
        for (branch, &share) in branches.iter().zip(shares.iter().copied().flatten().filter(|share| **share > 0)) {
            let share = drift.constant(share.into());
            excess.sub_product(&share, &branch.fall);
            energy.add_product(&share, &branch.energy);
        }
        let (change, magnified) = (excess.clone() / &energy, drift.clone() / &energy);
        if !change.is_finite() {
            return None;
        }
        let noise = (magnified.clone() * R::epsilon(bits)).scaled(3);
        let settled = |length: &R, other: &Option<R>| {
            other
                .as_ref()
                .is_some_and(|other| (other.clone() - length).modulus() <= R::epsilon(bits).scaled(4) * length)
        };
        let opposite = if excess.is_positive() { &high } else { &low };
        if change.modulus() <= noise + R::epsilon(wanted_bits).scaled(1) || settled(&length, opposite) {
            let sensitivity = branches.iter().map(|branch| branch.sensitivity).fold(0.0, f64::max);
            let condition = magnified.to_f64().max(1.0) * sensitivity;
            // A last change that is not small is rounding noise, which only more bits can remove.
            let small = change.exponent() < -i64::from(wanted_bits / 4) || change.is_zero();
            return small.then(|| Mode { length: (change + R::one(bits)) * length, energy, branches, condition });
        }
        let proposed = (change + R::one(bits)) * &length;
        *(if excess.is_positive() { &mut low } else { &mut high }) = Some(length);
        length = next_length(proposed, &low, &high, step)?;
        guesses = branches;
    }
    None
}

fn first_slope<R: Real>(spectra: &[Spectrum<R>], shares: &[&[u32]], bits: u32) -> R {
    let mut slope = R::zero(bits);
    for (spectrum, shares) in spectra.iter().zip(shares) {
        for (branch, &share) in shares.iter().enumerate() {
            slope.add_product(spectrum.first_slope(branch), &R::of_f64(share.into(), bits));
        }
    }
    slope
}

/// Newton's proposal where it stays in the bracket. Some later steps overrule it, since on a plateau between two
/// time scales it only doubles the length.
fn next_length<R: Real>(proposed: R, low: &Option<R>, high: &Option<R>, step: i64) -> Option<R> {
    let inside = proposed.is_positive()
        && low.as_ref().is_none_or(|low| proposed > *low)
        && high.as_ref().is_none_or(|high| proposed < *high);
    match (low, high) {
        _ if inside && (step < 12 || step % 4 > 0) => Some(proposed),
        (Some(low), Some(high)) => Some(low.clone().sqrt() * high.clone().sqrt()),
        (Some(low), None) => Some(low.clone().scaled(step + 1)),
        (None, high) => Some(high.clone()?.scaled(-step - 1)),
    }
}
