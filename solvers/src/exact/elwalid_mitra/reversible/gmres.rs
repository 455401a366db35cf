//! The generalised minimal residual method (Saad and Schultz), for any real type.

use crate::error::SolveError;
use crate::numerics::matrix::add_multiple;
use crate::numerics::scalar::{Real, dot};

/// An x whose residual `right − apply(x)` has shrunk by 2^−`wanted_bits`, or the best one after `most_steps`.
/// `apply` is also told the share of those bits that is won.
pub fn solve<R: Real>(
    right: &[R],
    wanted_bits: u32,
    most_steps: usize,
    apply: impl Fn(&[R], f64) -> Result<Vec<R>, SolveError>,
) -> Result<Vec<R>, SolveError> {
    let bits = right[0].bits();
    let start = dot(right, right, bits).sqrt();
    let mut basis = vec![right.iter().map(|entry| entry.clone() / &start).collect::<Vec<_>>()];
    // The least-squares problem, kept triangular by one rotation a step.
    let (mut columns, mut rotations, mut targets) = (Vec::new(), Vec::<(R, R)>::new(), Vec::new());
    let (mut residual, mut won) = (start.clone(), 0.0);
    while columns.len() < most_steps.min(right.len()) && won < 1.0 {
        let mut next = apply(&basis[columns.len()], won)?;
        let mut column = orthogonalise(&mut next, &basis, bits);
        let length = dot(&next, &next, bits).sqrt();
        if !length.is_finite() {
            return Err(SolveError::failed("the boundary conditions left the range of the arithmetic"));
        }
        for (k, (cosine, sine)) in rotations.iter().enumerate() {
            let (a, b) = (column[k].clone(), column[k + 1].clone());
            (column[k], column[k + 1]) = (a.clone() * cosine + b.clone() * sine, b * cosine - a * sine);
        }
        let corner = &mut column[columns.len()];
        let pivot = (corner.clone() * &*corner + length.clone() * &length).sqrt();
        let (cosine, sine) = (corner.clone() / &pivot, length.clone() / &pivot);
        *corner = pivot;
        targets.push(residual.clone() * &cosine);
        residual = -residual * &sine;
        won =
            if residual.is_zero() { 1.0 } else { (start.exponent() - residual.exponent()) as f64 / wanted_bits as f64 };
        rotations.push((cosine, sine));
        columns.push(column);
        basis.push(next.into_iter().map(|entry| entry / &length).collect());
    }
    let mut solution = vec![R::zero(bits); right.len()];
    for (k, column) in columns.iter().enumerate().rev() {
        let weight = targets[k].clone() / &column[k];
        add_multiple(&mut solution, &weight, &basis[k]);
        add_multiple(&mut targets[..k], &-weight, column);
    }
    Ok(solution)
}

/// Gram–Schmidt, twice over. Returns the coefficients.
fn orthogonalise<R: Real>(vector: &mut [R], basis: &[Vec<R>], bits: u32) -> Vec<R> {
    let mut coefficients = vec![R::zero(bits); basis.len()];
    for _ in 0..2 {
        for (known, coefficient) in basis.iter().zip(&mut coefficients) {
            let share = dot(known, vector, bits);
            *coefficient += &share;
            add_multiple(vector, &-share, known);
        }
    }
    coefficients
}
