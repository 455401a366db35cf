//! Elimination free of subtraction (Grassmann, Taksar and Heyman), which keeps every entry's relative accuracy.

use super::matrix::{Matrix, add_multiple};
use super::scalar::{Real, dot, sum};

/// The factors of a nonsingular M-matrix A, given without its diagonal.
pub struct MMatrix<R> {
    /// Multipliers below the diagonal, pivots on it, and the negated upper factor above: none is negative.
    factors: Matrix<R>,
}

impl<R: Real> MMatrix<R> {
    /// Factors the matrix whose entries off the diagonal are `-coupling` and whose row sums are `slack ≥ 0`.
    /// The diagonal of `coupling` is ignored. `None` where the matrix is singular.
    pub fn new(coupling: Matrix<R>, mut slack: Vec<R>) -> Option<Self> {
        let mut factors = coupling;
        let (size, bits) = (factors.rows(), factors.bits());
        for k in 0..size {
            let (upper, lower) = factors.entries_mut().split_at_mut((k + 1) * size);
            let pivot_row = &mut upper[k * size..];
            let pivot = sum(&pivot_row[k + 1..], bits) + &slack[k];
            if !(pivot.is_positive() && pivot.is_finite()) {
                return None;
            }
            let band_end = pivot_row.iter().rposition(|entry| !entry.is_zero()).map_or(0, |j| j + 1).max(k + 1);
            let pivot_slack = slack[k].clone();
            for (row, slack) in lower.chunks_mut(size).zip(&mut slack[k + 1..]) {
                if !row[k].is_zero() {
                    row[k] /= &pivot;
                    let multiplier = row[k].clone();
                    add_multiple(&mut row[k + 1..band_end], &multiplier, &pivot_row[k + 1..]);
                    slack.add_product(&multiplier, &pivot_slack);
                }
            }
            pivot_row[k] = pivot;
        }
        Some(Self { factors })
    }

    /// `A⁻¹ · column`.
    pub fn solve(&self, mut column: Vec<R>) -> Vec<R> {
        let bits = self.factors.bits();
        for i in 0..column.len() {
            let known = dot(&self.factors.row(i)[..i], &column, bits);
            column[i] += &known;
        }
        for i in (0..column.len()).rev() {
            let row = self.factors.row(i);
            column[i] = (dot(&row[i + 1..], &column[i + 1..], bits) + &column[i]) / &row[i];
        }
        column
    }

    /// `row · A⁻¹`.
    pub fn solve_left(&self, mut row: Vec<R>) -> Vec<R> {
        for i in 0..row.len() {
            row[i] /= &self.factors[(i, i)];
            let (known, rest) = row.split_at_mut(i + 1);
            add_multiple(rest, &known[i], &self.factors.row(i)[i + 1..]);
        }
        for i in (0..row.len()).rev() {
            let (rest, known) = row.split_at_mut(i);
            add_multiple(rest, &known[0], self.factors.row(i));
        }
        row
    }

    pub fn inverse(&self) -> Matrix<R> {
        let mut inverse = Matrix::identity(self.factors.rows(), self.factors.bits());
        for i in 0..inverse.rows() {
            let row = self.solve_left(inverse.row(i).to_vec());
            inverse.row_mut(i).clone_from_slice(&row);
        }
        inverse
    }
}

/// The stationary law of an irreducible chain, from its rates or probabilities off the diagonal.
pub fn stationary<R: Real>(weights: &Matrix<R>) -> Option<Vec<R>> {
    let others: Vec<usize> = (1..weights.rows()).collect();
    let returns = others.iter().map(|&i| weights[(i, 0)].clone()).collect();
    let visits = MMatrix::new(weights.select(&others, &others), returns)?.solve_left(weights.row(0)[1..].to_vec());
    let first = R::one(weights.bits());
    let total = sum(&visits, weights.bits()) + &first;
    Some(std::iter::once(first).chain(visits).map(|share| share / &total).collect())
}
