//! The exponential of a matrix with no negative entry off its diagonal, by uniformisation and squaring.
//!
//! Once the diagonal is shifted, nothing is subtracted, so small entries keep their relative accuracy.

use super::matrix::ordered::{Ordered, extremes};
use super::matrix::scaled::{Scaled, power_of_two};
use super::matrix::{Matrix, add_multiple, multiply};

/// `e^(matrix · time)` for `time ≥ 0`; `None` where an entry is not finite.
///
/// An entry's relative error is about `‖matrix‖ · time` units in the last place.
pub fn exponential<R: Ordered>(matrix: &Matrix<R>, time: &R) -> Option<Scaled<R>> {
    let (size, bits) = (matrix.rows(), matrix.bits());
    let diagonal: Vec<R> = (0..size).map(|i| matrix[(i, i)].clone()).collect();
    let shift = extremes(&diagonal).0;
    let mut shifted = matrix.clone();
    (0..size).for_each(|i| shifted[(i, i)] -= shift);
    let norm = (extremes(&shifted.row_sums()).1.widened() + shift.widened().abs()) * time.widened();
    if !norm.is_finite() || !shifted.entries().iter().all(R::is_finite) {
        return None;
    }
    // The far corner needs `size − 1` jumps; there are enough steps that few of them fall in any one.
    let squarings = norm.get_exp().unwrap_or(0).max(0) + size.ilog2() as i32;
    let step = time.clone() * power_of_two::<R>(&(-squarings).into(), bits);
    multiply(shifted.entries_mut(), &step);
    let degree = series_degree(bits) + size.min(series_degree(bits)) / 2;
    let mut start = polynomial(&shifted, &series_weights(&R::one(bits), degree));
    multiply(start.entries_mut(), &(step * shift).exp());
    Some((0..squarings).fold(Scaled::new(start, 0.into()), |power, _| power.squared()))
}

/// The degree at which the series of `e^x` is good to so many bits for every x up to 1.
pub fn series_degree(bits: u32) -> usize {
    let (mut degree, mut log2_factorial) = (1, 0.0);
    while log2_factorial < f64::from(bits) {
        degree += 1;
        log2_factorial += (degree as f64).log2();
    }
    degree
}

/// `x^k / k!` for k up to `degree`.
pub fn series_weights<R: Ordered>(x: &R, degree: usize) -> Vec<R> {
    let mut weights = vec![x.constant(1.0)];
    for k in 1..=degree {
        weights.push(weights[k - 1].clone() * x / x.constant(k as f64));
    }
    weights
}

/// `Σ weights[k] · matrix^k` in about `2√degree` products (Paterson and Stockmeyer).
pub fn polynomial<R: Ordered>(matrix: &Matrix<R>, weights: &[R]) -> Matrix<R> {
    let (size, bits) = (matrix.rows(), matrix.bits());
    let stride = weights.len().isqrt();
    let mut powers = vec![matrix.clone()];
    for k in 1..stride {
        powers.push(powers[k - 1].times(matrix));
    }
    let combined = |weights: &[R]| {
        let mut total = Matrix::zeros(size, size, bits);
        (0..size).for_each(|i| total[(i, i)] = weights[0].clone());
        for (weight, power) in weights[1..].iter().zip(&powers) {
            add_multiple(total.entries_mut(), weight, power.entries());
        }
        total
    };
    let mut groups = weights.chunks(stride).rev().map(combined);
    let highest = groups.next().unwrap_or_else(|| Matrix::zeros(size, size, bits));
    groups.fold(highest, |higher, mut total| {
        total.add_product(&higher, &powers[stride - 1]);
        total
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_counting_process_gives_poisson_probabilities_at_any_scale() {
        let counting = Matrix::from_fn(40, 40, 53, |i, j| if j == i { 900.0 } else { f64::from(j == i + 1) });
        for time in [1e-4, 0.5, 30.0] {
            let power = exponential(&counting, &time).unwrap();
            for (count, weight) in series_weights(&time, 39).iter().enumerate() {
                let ln = power.mantissa[(0, count)].ln() + power.ln_scale();
                assert!((ln - 900.0 * time - weight.ln()).abs() < 1e-12 + 1e-11 * time, "{count} by {time}");
            }
        }
    }
}
