//! A dense matrix of any scalar. Products of doubles go to faer's vector kernels.

mod doubles;
pub mod scaled;
pub mod wide;

use std::any::Any;
use std::ops::{Index, IndexMut, Range};

use faer::{MatMut, MatRef};
use rayon::prelude::*;

use self::wide::Wide;
use super::scalar::{DOUBLE_BITS, Scalar, dot, sum};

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

/// The same for one pass over this many entries, which waits on memory and so gains from threads sooner.
pub fn worth_a_pass(entries: usize, bits: u32) -> bool {
    worth_threads(4 * entries, bits)
}

fn threads(threaded: bool) -> usize {
    if threaded { rayon::current_num_threads() } else { 1 }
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

    /// The matrix with these entries, row after row.
    pub fn from_entries(rows: usize, cols: usize, bits: u32, entries: Vec<T>) -> Self {
        assert_eq!(entries.len(), rows * cols);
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

    pub fn block(&self, rows: Range<usize>, cols: Range<usize>) -> Self {
        let mut entries = Vec::with_capacity(rows.len() * cols.len());
        rows.clone().for_each(|i| entries.extend_from_slice(&self.row(i)[cols.clone()]));
        Self { rows: rows.len(), cols: cols.len(), bits: self.bits, entries }
    }

    /// Overwrites the block whose first entry is at `corner`.
    pub fn set_block(&mut self, corner: (usize, usize), block: &Self) {
        for i in 0..block.rows {
            self.row_mut(corner.0 + i)[corner.1..][..block.cols].clone_from_slice(block.row(i));
        }
    }

    pub fn row_sums(&self) -> Vec<T> {
        self.by_rows(|row| row_sum(row, self.bits))
    }

    fn by_rows(&self, value: impl Fn(&[T]) -> T + Sync) -> Vec<T> {
        if worth_a_pass(self.entries.len(), self.bits) {
            (0..self.rows).into_par_iter().map(|i| value(self.row(i))).collect()
        } else {
            (0..self.rows).map(|i| value(self.row(i))).collect()
        }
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
        assert_eq!((left.rows, right.cols), (self.rows, self.cols));
        self.add_product_at((0, 0), left, right);
    }

    /// Adds `left · right` to the block whose first entry is at `corner`.
    pub fn add_product_at(&mut self, corner: (usize, usize), left: &Self, right: &Self) {
        let (top, first) = corner;
        assert!(left.cols == right.rows && top + left.rows <= self.rows && first + right.cols <= self.cols);
        let operations = left.entries.len() * right.cols;
        if operations == 0 {
            return;
        }
        let threaded = worth_threads(operations, self.bits);
        if let Some((total, left, right)) = self.all_of::<f64>(left, right) {
            let block = total.view_mut().submatrix_mut(top, first, left.rows, right.cols);
            return doubles::add_product(block, left.view(), right.view(), threads(threaded));
        }
        if let Some((total, left, right)) = self.all_of::<Wide>(left, right) {
            return wide::add_product_at(total, corner, left, right);
        }
        let add_row = |(i, row): (usize, &mut [T])| right.add_rows(&mut row[first..][..right.cols], left.row(i));
        let rows = &mut self.entries[top * self.cols..][..left.rows * self.cols];
        if threaded {
            rows.par_chunks_mut(self.cols).enumerate().for_each(add_row);
        } else {
            rows.chunks_mut(self.cols).enumerate().for_each(add_row);
        }
    }

    /// Adds `left · right` to a square matrix on and above its diagonal. What lies below is left undefined.
    pub fn add_upper_product(&mut self, left: &Self, right: &Self) {
        let threaded = worth_threads(left.entries.len() * right.cols, self.bits);
        if let Some((total, left, right)) = self.all_of::<f64>(left, right) {
            return doubles::add_upper_product(total.view_mut(), left.view(), right.view(), threads(threaded));
        }
        if !threaded || self.all_of::<Wide>(left, right).is_some() {
            return self.add_product(left, right);
        }
        self.entries.par_chunks_mut(self.cols).enumerate().for_each(|(i, row)| {
            for (k, weight) in left.row(i).iter().enumerate() {
                add_multiple(&mut row[i..], weight, &right.row(k)[i..]);
            }
        });
    }

    pub fn kronecker(&self, right: &Self) -> Self {
        Self::from_fn(self.rows * right.rows, self.cols * right.cols, self.bits, |i, j| {
            self[(i / right.rows, j / right.cols)].clone() * &right[(i % right.rows, j % right.cols)]
        })
    }

    /// The three matrices, if their entries are of type `U`.
    fn all_of<'a, U: 'static>(
        &'a mut self,
        left: &'a Self,
        right: &'a Self,
    ) -> Option<(&'a mut Matrix<U>, &'a Matrix<U>, &'a Matrix<U>)> {
        let cast = |matrix: &'a Self| (matrix as &dyn Any).downcast_ref();
        Some(((self as &mut dyn Any).downcast_mut()?, cast(left)?, cast(right)?))
    }
}

/// `total += weight · row`.
#[inline]
pub fn add_multiple<T: Scalar>(total: &mut [T], weight: &T, row: &[T]) {
    for (total, entry) in total.iter_mut().zip(row) {
        total.add_product(weight, entry);
    }
}

/// The sum, in several lanes that the processor can add side by side.
pub fn row_sum<T: Scalar>(row: &[T], bits: u32) -> T {
    let (groups, rest) = row.as_chunks::<8>();
    let Some((first, groups)) = groups.split_first() else { return sum(rest, bits) };
    let mut lanes = first.clone();
    for group in groups {
        lanes.iter_mut().zip(group).for_each(|(lane, entry)| *lane += entry);
    }
    sum(lanes.iter().chain(rest), bits)
}

/// `row *= factor`.
#[inline]
pub fn multiply<T: Scalar>(row: &mut [T], factor: &T) {
    row.iter_mut().for_each(|entry| *entry *= factor);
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
