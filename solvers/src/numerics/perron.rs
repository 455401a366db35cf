//! The positive eigenvector of an irreducible matrix with no negative entry off its diagonal.

use super::gth::MMatrix;
use super::matrix::Matrix;
use super::scalar::{Real, largest, smallest};

/// A badly scaled start costs about one step for each halving of the shift.
const MOST_STEPS: usize = 20_000;

/// The right Perron vector, at any scale, of the matrix with `coupling` off the diagonal and these row sums.
///
/// Noda's inverse iteration with GTH solves: the diagonal is never formed, so small entries keep their relative
/// accuracy. `None` where the entries leave the range of `R`.
pub fn right_vector<R: Real>(coupling: &Matrix<R>, row_sums: &[R]) -> Option<Vec<R>> {
    let (size, bits) = (coupling.rows(), coupling.bits());
    if size == 2 {
        return usable(two_states(coupling, row_sums));
    }
    let shift = largest(row_sums)?;
    let mut slack: Vec<R> = row_sums.iter().map(|sum| shift.clone() - sum).collect();
    let mut vector = vec![R::one(bits); size];
    let settled = R::epsilon(bits) * R::from_f64(16.0 * size as f64, bits);
    for _ in 0..MOST_STEPS {
        if slack.iter().all(R::is_zero) {
            return Some(vector);
        }
        let scaled = Matrix::from_fn(size, size, bits, |i, j| match &coupling[(i, j)] {
            entry if entry.is_zero() => entry.clone(),
            entry => vector[j].clone() / &vector[i] * entry,
        });
        let growth = usable(MMatrix::new(scaled, slack)?.solve(vec![R::one(bits); size]))?;
        let most = largest(&growth)?;
        vector = usable(vector.into_iter().zip(&growth).map(|(entry, growth)| entry * growth / most).collect())?;
        if most.clone() - smallest(&growth)? <= settled.clone() * most {
            return Some(vector);
        }
        slack = growth.iter().map(|growth| (most.clone() - growth) / most / growth).collect();
    }
    None
}

/// With v = (1, t), t is the positive root of `up·t² − b·t − down`.
fn two_states<R: Real>(coupling: &Matrix<R>, row_sums: &[R]) -> Vec<R> {
    let (up, down) = (&coupling[(0, 1)], &coupling[(1, 0)]);
    let half_b = (row_sums[1].clone() - down - (row_sums[0].clone() - up)) * up.constant(0.5);
    let root = (half_b.clone() * &half_b + up.clone() * down).sqrt();
    let ratio = if half_b.is_positive() { (root + half_b) / up } else { down.clone() / (root - half_b) };
    vec![up.constant(1.0), ratio]
}

fn usable<R: Real>(vector: Vec<R>) -> Option<Vec<R>> {
    let in_range = |entry: &R| entry.is_finite() && entry.is_positive() && (entry.constant(1e10) / entry).is_finite();
    vector.iter().all(in_range).then_some(vector)
}
