//! Numbers that are held as their logarithms.

use super::scalar::{Real, extremes};

/// `ln Σ exp(term)`; minus infinity for no terms.
pub fn ln_sum<R: Real>(terms: &[R], bits: u32) -> R {
    match terms.first().map(|_| extremes(terms).1) {
        None => R::from_f64(f64::NEG_INFINITY, bits),
        Some(most) if !most.is_finite() => most.clone(),
        Some(most) => terms.iter().fold(R::zero(bits), |total, term| total + (term.clone() - most).exp()).ln() + most,
    }
}

/// A number close to 1 keeps its distance from 1, which many sources multiply.
pub fn logarithm<R: Real>(value: &R) -> f64 {
    match value.to_f64() {
        0.5..2.0 => (value.clone() - value.constant(1.0)).to_f64().ln_1p(),
        rounded if rounded.is_normal() => rounded.ln(),
        _ => value.clone().ln().to_f64(),
    }
}

pub fn logarithms<R: Real>(vector: &[R]) -> Vec<f64> {
    vector.iter().map(logarithm).collect()
}

/// ln(e^x − 1) at x ≥ 0.
pub fn ln_exp_m1(x: f64) -> f64 {
    x + (-(-x).exp_m1()).ln()
}

/// ln(1 + e^x), the inverse of [`ln_exp_m1`].
pub fn ln_1p_exp(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}
