//! One source's effective bandwidth.

use rug::Float;

use crate::error::SolveError;
use crate::model::tilt::NoTilt;
use crate::model::tilt::kernel::Kernel;
use crate::model::{Arrivals, Extension, Source, Time};
use crate::numerics::scalar::{Real, nearest_f64};

/// So many slots that a source's start is lost in the rounding of its work.
const LONG_RUN: f64 = 1e30;

/// One source's effective bandwidth g(θ) / θ, for any θ ≥ 0.
///
/// It rises from the mean rate at 0 to the greatest rate that the source can keep up. It is infinite past the pole of
/// a geometric or phase-type law, and where that of a Poisson law is too large for a double.
pub fn effective_bandwidth(source: &Source, theta: f64) -> Result<f64, SolveError> {
    if theta.is_nan() || theta < 0.0 {
        return Err(SolveError::declined(format!("an effective bandwidth needs a θ of 0 or more, not {theta}")));
    }
    if source.beyond_markov() == Some(Extension::Trace) {
        return Err(SolveError::declined("a trace has no effective bandwidth but the one that is measured by blocks"));
    }
    if let Some(trains) = source.trains() {
        return effective_bandwidth(&trains.at_once, theta);
    }
    let limit = || source.sustained_rate().map_or(f64::INFINITY, |rate| nearest_f64(&rate));
    if theta == 0.0 || theta.is_infinite() {
        return Ok(if theta == 0.0 { nearest_f64(&source.mean_rate()) } else { limit() });
    }
    let in_software = || tilted(source, &Float::with_val(128, theta));
    match source.tilt(&theta) {
        Ok(tilt) if tilt.cumulant.is_normal() => Ok(tilt.cumulant / theta),
        Err(NoTilt::Diverges) => Ok(f64::INFINITY),
        // A large slotted tilt can pass even the range of MPFR, and squaring in logarithms has no such end.
        Err(NoTilt::OutOfRange) if source.time() == Time::Slotted => {
            let bandwidth = Kernel::new(source).ln_mgf(theta, LONG_RUN) / LONG_RUN / theta;
            // Past e^(2e8), ln(probability) / θ is all that parts a bounded source from its limit.
            Ok(if bandwidth.is_finite() { bandwidth } else { limit() })
        }
        _ => in_software(),
    }
}

/// The effective bandwidth at θ*, whose last digits matter beside the pole of a geometric or phase-type law.
pub(super) fn at_decay_rate(source: &Source, theta: &Float) -> Result<f64, SolveError> {
    let near_pole = |law: &Arrivals| law.has_pole() && law.mgf_minus_one(&theta.to_f64()).is_none_or(|gain| gain > 1e3);
    match source.packets().is_some()
        || source.beyond_markov().is_some()
        || source.move_arrivals().any(|(_, law)| near_pole(law))
    {
        true => tilted(source, theta),
        false => effective_bandwidth(source, theta.to_f64()),
    }
}

fn tilted(source: &Source, theta: &Float) -> Result<f64, SolveError> {
    match source.watched_tilt(theta, 128, None, &|_| Some(())) {
        Ok(tilt) => Ok(Real::to_f64(&(tilt.cumulant / theta))),
        Err(NoTilt::Diverges) => Ok(f64::INFINITY),
        Err(NoTilt::OutOfRange) => Err(super::out_of_range()),
    }
}
