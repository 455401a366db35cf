//! The arithmetic of a run, the count of its work, and its fixed-point iterations.

use crate::numerics::anderson::Anderson;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::{Cost, Request, SolveError};

pub const MOST_ITERATIONS: usize = 100_000;
/// No run holds more numbers than this in one kind of array, whatever the limit on memory.
const MOST_NUMBERS: f64 = 5e8;
/// An iteration that is within so many tolerances, and has made no headway in so many steps, has met its rounding.
const ROUNDING_FLOOR: f64 = 64.0;
const IDLE_STEPS: usize = 16;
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

    /// The greatest relative change of an entry, in tolerances.
    pub fn change<R: Real>(&self, old: &Matrix<R>, new: &Matrix<R>) -> f64 {
        let floor = R::from_float(&self.arithmetic.underflow(), self.bits());
        let changed = old.entries().iter().zip(new.entries()).filter(|(old, new)| old != new);
        let relative = |(old, new): (&R, &R)| (new.clone() - old).modulus() / (floor.clone() + new);
        let in_tolerances = changed.map(|pair| relative(pair).scaled(self.settled_bits().into()).to_f64());
        in_tolerances.fold(0.0, |most, change| if change.is_nan() { f64::INFINITY } else { most.max(change) })
    }

    /// The fixed point of a map of matrices without negative entries, with every entry to its own relative accuracy.
    pub fn settle<R: Real>(
        &self,
        mut iterate: Matrix<R>,
        mut map: impl FnMut(&Matrix<R>) -> Result<Matrix<R>, SolveError>,
    ) -> Result<Matrix<R>, SolveError> {
        let floor = R::from_float(&self.arithmetic.underflow(), self.bits());
        let (mut anderson, mut used) = (Anderson::new(), Vec::new());
        let (mut least, mut idle) = (f64::INFINITY, 0);
        for _ in 0..MOST_ITERATIONS {
            let mut image = map(&iterate)?;
            if !image.entries().iter().all(R::is_finite) {
                return Err(SolveError::failed("a number left the range of the arithmetic"));
            }
            let change = self.change(&iterate, &image);
            (least, idle) = if change < least { (change, 0) } else { (least, idle + 1) };
            if change <= 1.0 || (change <= ROUNDING_FLOOR && idle >= IDLE_STEPS) {
                return Ok(image);
            }
            let places: Vec<usize> = (0..image.entries().len()).filter(|&i| !image.entries()[i].is_zero()).collect();
            if places != used {
                (anderson, used) = (Anderson::new(), places);
            }
            self.spend(image.entries().len() + 30 * used.len())?;
            let picked = |matrix: &Matrix<R>| used.iter().map(|&i| matrix.entries()[i].clone()).collect::<Vec<_>>();
            let (old, mut better) = (picked(&iterate), picked(&image));
            // The size of the residual, which a double cannot hold at many bits.
            let sizes = old.iter().zip(&better).map(|(old, new)| (new.clone() - old).modulus() / (floor.clone() + new));
            let unit = sizes.fold(R::epsilon(self.bits()), |most, size| if size > most { size } else { most });
            anderson.improve(&old, &mut better, &unit, &floor);
            used.iter().zip(better).for_each(|(&i, entry)| image.entries_mut()[i] = entry);
            iterate = image;
        }
        Err(unsettled())
    }
}

pub fn unsettled() -> SolveError {
    SolveError::declined(format!("did not settle in {MOST_ITERATIONS} iterations"))
}

pub fn nonzeros<R: Real>(matrix: &Matrix<R>) -> usize {
    matrix.entries().iter().filter(|entry| !entry.is_zero()).count()
}
