//! A block of transition probabilities, by its entries that are not 0.

use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::Real;

/// Entries at the same place add up.
#[derive(Clone, Debug)]
pub struct Block<R>(pub Vec<(usize, usize, R)>);

impl<R> Default for Block<R> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<R: Real> Block<R> {
    /// `total += self`.
    pub fn add_to(&self, total: &mut Matrix<R>) {
        self.0.iter().for_each(|(from, to, weight)| total[(*from, *to)] += weight);
    }

    /// `total += self · 1`.
    pub fn add_row_sums(&self, total: &mut [R]) {
        self.0.iter().for_each(|(from, _, weight)| total[*from] += weight);
    }

    /// `total += self · right`.
    pub fn add_times(&self, total: &mut Matrix<R>, right: &Matrix<R>) {
        self.0.iter().for_each(|(from, to, weight)| add_multiple(total.row_mut(*from), weight, right.row(*to)));
    }

    /// `total += left · self`.
    pub fn add_after(&self, total: &mut Matrix<R>, left: &Matrix<R>) {
        for row in 0..left.rows() {
            for (from, to, weight) in self.0.iter().filter(|(from, ..)| !left[(row, *from)].is_zero()) {
                total[(row, *to)].add_product(&left[(row, *from)], weight);
            }
        }
    }
}
