//! The arithmetic of a run, the count of its work, and its fixed-point iterations.

use crate::numerics::anderson::Settling;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::{Cost, Request, SolveError};

/// No run holds more numbers than this in one kind of array, whatever the limit on memory.
const MOST_NUMBERS: f64 = 5e8;
/// Rounding can keep an iteration so many bits above its tolerance.
const ROUNDING_BITS: i64 = 6;
/// Up to so many multiply-adds, a plain loop beats packing the matrices for a fast product.
const SMALL_PRODUCT: usize = 10_000;

#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub arithmetic: Arithmetic,
    pub request: &'a Request,
}

impl Effort<'_> {
    pub fn bits(&self) -> u32 {
        self.arithmetic.bits()
    }

    /// The bits to which an iteration settles. Each finer arithmetic settles further, so that comparing two runs
    /// measures this error along with the rounding.
    pub fn settled_bits(&self) -> u32 {
        self.bits() - if self.bits() == DOUBLE_BITS { 8 } else { 28 }
    }

    /// Counts so many multiply-adds.
    pub fn spend(&self, operations: usize) -> Result<(), SolveError> {
        self.request.spend(operations as f64 * self.arithmetic.multiply_add())
    }

    /// Refuses so many multiply-adds on so many numbers, if they pass a limit.
    pub fn admit(&self, operations: f64, numbers: f64) -> Result<(), SolveError> {
        self.request
            .admit(Cost::new(operations * self.arithmetic.multiply_add(), numbers * self.arithmetic.bytes()))?;
        if numbers <= MOST_NUMBERS {
            return Ok(());
        }
        Err(SolveError::declined(format!("would hold more than {MOST_NUMBERS:e} numbers")))
    }

    /// A product, which passes over the zeros on the left.
    pub fn times<R: Real>(&self, left: &Matrix<R>, right: &Matrix<R>) -> Result<Matrix<R>, SolveError> {
        let operations = (nonzeros(left) + left.rows()) * right.cols();
        self.spend(operations)?;
        if operations > SMALL_PRODUCT {
            return Ok(left.times(right));
        }
        let entries = (0..left.rows()).flat_map(|i| right.apply_left(left.row(i))).collect();
        Ok(Matrix::from_entries(left.rows(), right.cols(), self.bits(), entries))
    }

    fn settling<R: Real>(&self) -> Settling<R> {
        let tolerance = R::one(self.bits()).scaled(-i64::from(self.settled_bits()));
        let floor = R::from_float(&self.arithmetic.underflow(), self.bits());
        Settling { rounding: tolerance.clone().scaled(ROUNDING_BITS), tolerance, floor, is_signed: false }
    }

    /// The greatest relative change of an entry, in tolerances.
    pub fn change<R: Real>(&self, old: &Matrix<R>, new: &Matrix<R>) -> f64 {
        let change = self.settling().change(old.entries(), new.entries());
        if change.is_finite() { change.scaled(self.settled_bits().into()).to_f64() } else { f64::INFINITY }
    }

    /// The fixed point of a map of matrices without negative entries.
    pub fn settle<R: Real>(
        &self,
        start: Matrix<R>,
        mut map: impl FnMut(&Matrix<R>) -> Result<Matrix<R>, SolveError>,
    ) -> Result<Matrix<R>, SolveError> {
        let shaped = |entries| Matrix::from_entries(start.rows(), start.cols(), self.bits(), entries);
        let step = |entries: &[R]| {
            let image = map(&shaped(entries.to_vec()))?;
            self.spend(entries.len() + 30 * nonzeros(&image)).map(|()| image.entries().to_vec())
        };
        self.settling().fixed_point(start.entries().to_vec(), step).map(shaped)
    }
}

pub fn nonzeros<R: Real>(matrix: &Matrix<R>) -> usize {
    matrix.entries().iter().filter(|entry| !entry.is_zero()).count()
}
