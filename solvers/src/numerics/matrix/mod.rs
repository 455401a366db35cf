//! A dense matrix of any scalar.

pub mod scaled;
pub mod wide;

use std::ops::{Index, IndexMut, Range};

use faer::{MatMut, MatRef};
use rayon::prelude::*;

use super::scalar::{DOUBLE_BITS, Part, Scalar, dot, sum};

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

/// `total += left · right`, on all the threads if that repays them.
pub fn add_product<T: Scalar>(total: MatMut<T>, left: MatRef<T>, right: MatRef<T>, part: Part) {
    let operations = left.nrows() * left.ncols() * right.ncols();
    if operations > 0 {
        let threads = if worth_threads(operations, left[(0, 0)].bits()) { rayon::current_num_threads() } else { 1 };
        T::add_matrix_product(total, left, right, part, threads);
    }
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

    /// The matrix that has the rows of each part at that part's places. Together they take every place once.
    pub fn from_rows_at(parts: &[(&Self, &[usize])]) -> Self {
        let (first, rows) = (parts[0].0, parts.iter().map(|(_, places)| places.len()).sum());
        let mut whole = Self::zeros(rows, first.cols, first.bits);
        for (part, places) in parts {
            places.iter().enumerate().for_each(|(i, &place)| whole.row_mut(place).clone_from_slice(part.row(i)));
        }
        whole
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
        for (i, weight) in row.iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
            add_multiple(&mut product, weight, self.row(i));
        }
        product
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
        assert_eq!(left.cols, right.rows);
        let block = self.view_mut().submatrix_mut(corner.0, corner.1, left.rows, right.cols);
        add_product(block, left.view(), right.view(), Part::Whole);
    }

    /// Adds `left · right` to a square matrix on and above its diagonal. What lies below is left undefined.
    pub fn add_upper_product(&mut self, left: &Self, right: &Self) {
        add_product(self.view_mut(), left.view(), right.view(), Part::Upper);
    }

    pub fn kronecker(&self, right: &Self) -> Self {
        Self::from_fn(self.rows * right.rows, self.cols * right.cols, self.bits, |i, j| {
            self[(i / right.rows, j / right.cols)].clone() * &right[(i % right.rows, j % right.cols)]
        })
    }

    pub fn view(&self) -> MatRef<'_, T> {
        MatRef::from_row_major_slice(&self.entries, self.rows, self.cols)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_row_major_slice_mut(&mut self.entries, self.rows, self.cols)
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
