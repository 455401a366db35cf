//! The characteristic function f(α) = det(αI − A) of a tilted matrix, and its derivatives by Jacobi's formula.

use rug::Float;

use crate::numerics::lu::Lu;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, dot};

/// Newton's method from far above takes about as many steps as there are states for each factor e.
const MOST_STEPS_A_STATE: usize = 200;

fn shifted(matrix: &Matrix<f64>, alpha: f64) -> Matrix<f64> {
    Matrix::from_fn(matrix.rows(), matrix.rows(), DOUBLE_BITS, |i, j| f64::from(i == j) * alpha - matrix[(i, j)])
}

/// f(α), in floats whose exponent does not run out.
pub(super) fn value(matrix: &Matrix<f64>, alpha: f64) -> Float {
    // Rows of norm about 1 keep the determinant of the rest within a double's range.
    let mut shifted = shifted(matrix, alpha);
    let mut scale = Float::with_val(DOUBLE_BITS, 1);
    for i in 0..shifted.rows() {
        let norm = shifted.row(i).iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
        shifted.row_mut(i).iter_mut().for_each(|entry| *entry /= norm);
        scale *= norm;
    }
    scale * Lu::new(shifted).map_or(0.0, |lu| lu.determinant())
}

/// (αI − A)⁻¹, by columns.
pub(super) struct Resolvent(Vec<Vec<f64>>);

impl Resolvent {
    /// At an eigenvalue to the last bit, it steps aside: only ratios of the entries are then used.
    pub fn new(matrix: &Matrix<f64>, alpha: f64) -> Option<Self> {
        let nudge = f64::EPSILON * matrix.entries().iter().fold(alpha.abs(), |most, entry| most.max(entry.abs()));
        let lu = [0.0, 4.0, 64.0].into_iter().find_map(|steps| Lu::new(shifted(matrix, alpha + steps * nudge)))?;
        let identity = Matrix::<f64>::identity(matrix.rows(), DOUBLE_BITS);
        Some(Self((0..matrix.rows()).map(|j| lu.solve(identity.row(j))).collect()))
    }

    /// f / f′: Newton's method takes this off α.
    pub fn newton_step(&self) -> f64 {
        self.0.iter().enumerate().map(|(j, column)| column[j]).sum::<f64>().recip()
    }

    /// −f_θ / f_α, which on a root is the root's derivative in θ.
    pub fn root_slope(&self, derivative: &Matrix<f64>) -> f64 {
        let trace = self.0.iter().enumerate().map(|(j, column)| dot(derivative.row(j), column, DOUBLE_BITS));
        trace.sum::<f64>() * self.newton_step()
    }
}

/// The largest real root of f. Newton's method falls to it from the largest row sum, as no root lies to its right.
pub(super) fn top_root(matrix: &Matrix<f64>, proceed: impl Fn() -> Option<()>) -> Option<f64> {
    let mut alpha = (0..matrix.rows()).map(|i| matrix.row(i).iter().sum::<f64>()).fold(f64::MIN, f64::max);
    for _ in 0..MOST_STEPS_A_STATE * matrix.rows() {
        proceed()?;
        let step = Resolvent::new(matrix, alpha).map_or(0.0, |resolvent| resolvent.newton_step());
        if step <= 1e-14 * alpha.abs() {
            return Some(alpha - step);
        }
        alpha -= step;
    }
    None
}
