//! Products of real or complex doubles, by faer's vector kernels.
//!
//! The work is cut into blocks for rayon here, because faer's own threads spin while they wait, which wastes a machine
//! that is busy with other solvers.

use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularUpper};
use faer::linalg::matmul::{matmul, triangular};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

/// Fewer multiply-adds than this do not repay a second thread.
const WORTH_SPLITTING: usize = 1_600_000;

fn is_split<T>(total: &MatMut<'_, T>, inner: usize, threads: usize) -> bool {
    threads > 1 && total.nrows() * total.ncols() * inner > WORTH_SPLITTING
}

/// `total += left · right`.
pub fn add_product<T: ComplexField>(total: MatMut<'_, T>, left: MatRef<'_, T>, right: MatRef<'_, T>, threads: usize) {
    let (rows, cols, each) = (total.nrows(), total.ncols(), threads.div_ceil(2));
    if !is_split(&total, left.ncols(), threads) {
        matmul(total, Accum::Add, left, right, T::one_impl(), Par::Seq);
    } else if rows > cols {
        let ((top, bottom), (upper, lower)) = (total.split_at_row_mut(rows / 2), left.split_at_row(rows / 2));
        rayon::join(|| add_product(top, upper, right, each), || add_product(bottom, lower, right, each));
    } else {
        let ((first, last), (early, late)) = (total.split_at_col_mut(cols / 2), right.split_at_col(cols / 2));
        rayon::join(|| add_product(first, left, early, each), || add_product(last, left, late, each));
    }
}

/// The same for a square `total`, on and above its diagonal only.
pub fn add_upper_product(total: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>, threads: usize) {
    if !is_split(&total, left.ncols(), threads) {
        return triangular::matmul(
            total,
            TriangularUpper,
            Accum::Add,
            left,
            Rectangular,
            right,
            Rectangular,
            1.0,
            Par::Seq,
        );
    }
    let (half, each) = (total.nrows() / 2, threads.div_ceil(2));
    let (first, corner, _, last) = total.split_at_mut(half, half);
    let ((upper, lower), (early, late)) = (left.split_at_row(half), right.split_at_col(half));
    let diagonal = || {
        add_upper_product(first, upper, early, each);
        add_upper_product(last, lower, late, each);
    };
    rayon::join(diagonal, || add_product(corner, upper, late, each));
}
