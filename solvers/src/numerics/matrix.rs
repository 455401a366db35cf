//! A dense matrix of any scalar. Products of doubles go to faer's vector kernels.

use std::any::Any;
use std::ops::{Index, IndexMut};

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::scalar::{DOUBLE_BITS, Scalar, dot};

/// Stored by rows.
#[derive(Clone, Debug)]
pub struct Matrix<T> {
    rows: usize,
    cols: usize,
    bits: u32,
    entries: Vec<T>,
}

/// Whether this many multiply-adds repay handing them to other threads.
pub fn worth_threads(operations: usize, bits: u32) -> bool {
    operations > if bits == DOUBLE_BITS { 400_000 } else { 2_000 }
}

impl<T: Scalar> Matrix<T> {
    pub fn zeros(rows: usize, cols: usize, bits: u32) -> Self {
        Self { rows, cols, bits, entries: vec![T::zero(bits); rows * cols] }
    }

    pub fn identity(size: usize, bits: u32) -> Self {
        Self::from_fn(size, size, bits, |i, j| T::from_f64(f64::from(i == j), bits))
    }

    pub fn from_fn(rows: usize, cols: usize, bits: u32, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity(rows * cols);
        for i in 0..rows {
            entries.extend((0..cols).map(|j| entry(i, j)));
        }
        Self { rows, cols, bits, entries }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn bits(&self) -> u32 {
        self.bits
    }

    pub fn row(&self, i: usize) -> &[T] {
        &self.entries[i * self.cols..][..self.cols]
    }

    pub fn row_mut(&mut self, i: usize) -> &mut [T] {
        &mut self.entries[i * self.cols..][..self.cols]
    }

    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.cols, self.rows, self.bits, |i, j| self[(j, i)].clone())
    }

    pub fn select(&self, rows: &[usize], cols: &[usize]) -> Self {
        Self::from_fn(rows.len(), cols.len(), self.bits, |i, j| self[(rows[i], cols[j])].clone())
    }

    /// `self · column`.
    pub fn apply(&self, column: &[T]) -> Vec<T> {
        (0..self.rows).map(|i| dot(self.row(i), column, self.bits)).collect()
    }

    /// `row · self`.
    pub fn apply_left(&self, row: &[T]) -> Vec<T> {
        let mut product = vec![T::zero(self.bits); self.cols];
        self.add_rows(&mut product, row);
        product
    }

    fn add_rows(&self, total: &mut [T], weights: &[T]) {
        for (i, weight) in weights.iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
            add_multiple(total, weight, self.row(i));
        }
    }

    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::zeros(self.rows, right.cols, self.bits);
        product.add_product(self, right);
        product
    }

    /// `self += left · right`.
    pub fn add_product(&mut self, left: &Self, right: &Self) {
        assert_eq!((left.rows, left.cols, right.cols), (self.rows, right.rows, self.cols));
        if self.entries.is_empty() {
            return;
        }
        let threaded = worth_threads(self.entries.len() * left.cols, self.bits);
        if let (Some(total), Some(left), Some(right)) =
            ((self as &mut dyn Any).downcast_mut::<Matrix<f64>>(), left.as_doubles(), right.as_doubles())
        {
            let threads = if threaded { Par::rayon(0) } else { Par::Seq };
            return matmul(total.view_mut(), Accum::Add, left.view(), right.view(), 1.0, threads);
        }
        let add_row = |(i, total): (usize, &mut [T])| right.add_rows(total, left.row(i));
        if threaded {
            self.entries.par_chunks_mut(self.cols).enumerate().for_each(add_row);
        } else {
            self.entries.chunks_mut(self.cols).enumerate().for_each(add_row);
        }
    }

    pub fn kronecker(&self, right: &Self) -> Self {
        Self::from_fn(self.rows * right.rows, self.cols * right.cols, self.bits, |i, j| {
            self[(i / right.rows, j / right.cols)].clone() * &right[(i % right.rows, j % right.cols)]
        })
    }

    fn as_doubles(&self) -> Option<&Matrix<f64>> {
        (self as &dyn Any).downcast_ref()
    }
}

/// `total += weight · row`.
#[inline]
pub fn add_multiple<T: Scalar>(total: &mut [T], weight: &T, row: &[T]) {
    for (total, entry) in total.iter_mut().zip(row) {
        total.add_product(weight, entry);
    }
}

impl Matrix<f64> {
    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.entries, self.rows, self.cols)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_row_major_slice_mut(&mut self.entries, self.rows, self.cols)
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.entries[i * self.cols + j]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.entries[i * self.cols + j]
    }
}
