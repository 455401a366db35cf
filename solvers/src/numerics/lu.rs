//! Gaussian elimination with partial pivoting, for any scalar.

use std::convert::Infallible;

use rayon::prelude::*;

use super::matrix::{Matrix, add_multiple, multiply, worth_threads};
use super::scalar::{Scalar, dot};

pub struct Lu<T> {
    factors: Matrix<T>,
    /// The original row that stands at each place.
    order: Vec<usize>,
}

impl<T: Scalar> Lu<T> {
    /// `None` where a pivot is zero or not finite.
    pub fn new(matrix: Matrix<T>) -> Option<Self> {
        let Ok(factors) = Self::watched(matrix, |_| Ok::<(), Infallible>(()));
        factors
    }

    /// [`new`](Self::new), with a `watcher` that hears the share of the work that is done, and may stop it.
    pub fn watched<E>(mut factors: Matrix<T>, watcher: impl Fn(f64) -> Result<(), E>) -> Result<Option<Self>, E> {
        let (size, bits) = (factors.rows(), factors.bits());
        let mut order: Vec<usize> = (0..size).collect();
        for k in 0..size {
            watcher(1.0 - (1.0 - k as f64 / size as f64).powi(3))?;
            let pivot_row = (k..size)
                .map(|i| (i, factors[(i, k)].modulus()))
                .reduce(|best, next| if next.1 > best.1 { next } else { best })
                .map_or(k, |(row, _)| row);
            let (upper, lower) = factors.entries_mut().split_at_mut((k + 1) * size);
            let pivot = &mut upper[k * size..];
            if pivot_row != k {
                pivot.swap_with_slice(&mut lower[(pivot_row - k - 1) * size..][..size]);
                order.swap(k, pivot_row);
            }
            if pivot[k].is_zero() || !pivot[k].is_finite() {
                return Ok(None);
            }
            let eliminate = |row: &mut [T]| {
                if !row[k].is_zero() {
                    row[k] /= &pivot[k];
                    let multiplier = -row[k].clone();
                    add_multiple(&mut row[k + 1..], &multiplier, &pivot[k + 1..]);
                }
            };
            if worth_threads((size - k).pow(2), bits) {
                lower.par_chunks_mut(size).for_each(eliminate);
            } else {
                lower.chunks_mut(size).for_each(eliminate);
            }
        }
        Ok(Some(Self { factors, order }))
    }

    /// The column x with `A x = right`.
    pub fn solve(&self, right: &[T]) -> Vec<T> {
        let bits = self.factors.bits();
        let mut x: Vec<T> = self.order.iter().map(|&i| right[i].clone()).collect();
        for i in 0..x.len() {
            let known = dot(&self.factors.row(i)[..i], &x, bits);
            x[i] -= &known;
        }
        for i in (0..x.len()).rev() {
            let row = self.factors.row(i);
            x[i] = (x[i].clone() - dot(&row[i + 1..], &x[i + 1..], bits)) / &row[i];
        }
        x
    }

    /// `A⁻¹ · columns`.
    pub fn solve_columns(&self, columns: &Matrix<T>) -> Matrix<T> {
        let (size, width) = (self.order.len(), columns.cols());
        let mut solved = columns.select(&self.order, &(0..width).collect::<Vec<_>>());
        for i in 0..size {
            let (known, rest) = solved.entries_mut().split_at_mut(i * width);
            for (k, weight) in self.factors.row(i)[..i].iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
                add_multiple(&mut rest[..width], &-weight.clone(), &known[k * width..]);
            }
        }
        for i in (0..size).rev() {
            let (row, known) = solved.entries_mut()[i * width..].split_at_mut(width);
            for (k, weight) in self.factors.row(i)[i + 1..].iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
                add_multiple(row, &-weight.clone(), &known[k * width..]);
            }
            multiply(row, &(T::one(columns.bits()) / &self.factors[(i, i)]));
        }
        solved
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_system_that_needs_a_row_swap() {
        let rows = [[0.0, 2.0, 1.0], [1.0, 1.0, 0.0], [3.0, 0.0, 1.0]];
        let lu = Lu::new(Matrix::from_fn(3, 3, 53, |i, j| rows[i][j])).unwrap();
        for (got, want) in lu.solve(&[7.0, 3.0, 6.0]).iter().zip([1.0_f64, 2.0, 3.0]) {
            assert!((got - want).abs() < 1e-14);
        }
    }
}
