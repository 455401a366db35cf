//! The series of the exponential of a matrix, from which uniformisation and squaring start.
//!
//! On a nonnegative matrix nothing is subtracted, so small entries keep their relative accuracy.

use super::matrix::{Matrix, add_multiple, multiply, row_sum};
use super::scalar::{ComplexNumber, ComplexPart, Real, Scalar};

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
pub fn series_weights<R: Scalar>(x: &R, degree: usize) -> Vec<R> {
    let mut weights = vec![x.constant(1.0)];
    for k in 1..=degree {
        weights.push(weights[k - 1].clone() * x / x.constant(k as f64));
    }
    weights
}

/// `Σ weights[k] · matrix^k` in about `2√degree` products (Paterson and Stockmeyer).
pub fn polynomial<R: Scalar>(matrix: &Matrix<R>, weights: &[R]) -> Matrix<R> {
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

/// `e^(matrix · length)` by scaling and squaring, to a share of its norm. `None` where an entry is not finite.
pub fn exponential<C: ComplexNumber>(matrix: &Matrix<C>, length: &C) -> Option<Matrix<C>> {
    let (size, bits, mut matrix) = (matrix.rows(), matrix.bits(), matrix.clone());
    multiply(matrix.entries_mut(), length);
    if size == 1 {
        matrix[(0, 0)] = matrix[(0, 0)].clone().exp();
        return matrix[(0, 0)].is_finite().then_some(matrix);
    }
    // A turn that all the states share would cost squarings, and digits.
    let diagonal: Vec<C> = (0..size).map(|i| matrix[(i, i)].clone()).collect();
    let (_, turn) = C::Real::parts(row_sum(&diagonal, bits) / length.constant(size as f64));
    let turn = C::Real::complex(Scalar::zero(bits), turn);
    (0..size).for_each(|i| matrix[(i, i)] -= &turn);
    let row_norm = |i| matrix.row(i).iter().fold(C::Real::zero(bits), |norm, entry| norm + entry.rough_modulus());
    let squarings =
        (0..size).map(row_norm).try_fold(0, |most, norm| norm.is_finite().then(|| norm.exponent().max(most)))?;
    multiply(matrix.entries_mut(), &C::from_real(C::Real::one(bits).scaled(-squarings)));
    let mut power = polynomial(&matrix, &series_weights(&C::one(bits), series_degree(bits)));
    (0..squarings).for_each(|_| power = power.times(&power));
    multiply(power.entries_mut(), &turn.exp());
    power.entries().iter().all(C::is_finite).then_some(power)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_of_a_counting_process_has_poisson_weights() {
        let counting = Matrix::from_fn(12, 12, 53, |i, j| 0.5 * f64::from(j == i || j == i + 1));
        let power = polynomial(&counting, &series_weights(&1.0, series_degree(53) + 11));
        for (got, weight) in power.row(0).iter().zip(series_weights(&0.5, 11)) {
            assert!((got / weight / 0.5f64.exp() - 1.0).abs() < 1e-14);
        }
    }
}
