//! Chernoff's exponent of a slot's work, where packets have sizes whose sum cannot be listed.

use crate::error::SolveError;
use crate::model::Net;
use crate::model::decay::first_guess;
use crate::model::tilt::kernel::Kernel;
use crate::numerics::root::rising;
use crate::numerics::scalar::nearest_f64;

/// The exponent is a difference, and must keep this share of its first term: about 9 digits.
const CANCELLATION: f64 = 1e-6;

/// The supremum of c·s − Σ Nₖ φₖ(s), and its s.
pub(super) fn chernoff(net: &Net) -> Result<(f64, f64), SolveError> {
    if !net.can_overload() {
        return Ok((f64::INFINITY, f64::INFINITY));
    }
    if net.mean_rate() >= *net.capacity() {
        return Ok((0.0, 0.0));
    }
    let classes: Vec<_> =
        net.classes().iter().map(|class| (class.count() as f64, Kernel::new(class.source()))).collect();
    let capacity = nearest_f64(net.capacity());
    let excess = |&s: &f64| {
        let mean: Option<f64> = classes.iter().map(|(count, kernel)| Some(count * kernel.tilted_slot_mean(s)?)).sum();
        Some(mean.map_or(f64::INFINITY, |mean| mean / capacity - 1.0))
    };
    let root = rising(excess, first_guess(net.classes()).to_f64(), 1.0).filter(|root| root.value.abs() < 1e-6);
    let s = root.ok_or_else(super::out_of_range)?.at;
    let exponent = capacity * s - classes.iter().map(|(count, kernel)| count * kernel.ln_slot_mgf(s)).sum::<f64>();
    if exponent > CANCELLATION * capacity * s { Ok((exponent, s)) } else { Err(super::out_of_range()) }
}
