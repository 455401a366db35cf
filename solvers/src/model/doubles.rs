//! A source to and from nalgebra's matrices of doubles.

use nalgebra::{DMatrix, DVector};
use rug::Rational;
use rug::ops::Pow;

use super::arrivals::Arrivals;
use super::chain::Time;
use super::error::ModelError;
use super::source::Source;
use super::tilt::kernel::Kernel;
use crate::numerics::scalar::nearest_f64;

/// A row that misses its sum by no more than this share of its entries has only been rounded.
const ROUNDING: f64 = 1e-12;

impl Source {
    /// [`fluid`](Self::fluid), from doubles. Each is read as the shortest decimal that gives it, so 0.1 is a tenth. The
    /// diagonal takes up the rounding of its row.
    ///
    /// ```
    /// use tailgauge_solvers::Source;
    /// use tailgauge_solvers::nalgebra::{DMatrix, DVector};
    ///
    /// let generator = DMatrix::from_row_slice(2, 2, &[-0.1, 0.1, 0.3, -0.3]);
    /// let source = Source::from_generator(&generator, &DVector::from_vec(vec![0.0, 2.0]))?;
    /// assert_eq!(source.mean_rate(), 0.5);
    /// assert_eq!(source.to_matrix(), generator);
    /// assert!((source.stationary_vector().transpose() * generator).norm() < 1e-16);
    /// # Ok::<(), tailgauge_solvers::ModelError>(())
    /// ```
    pub fn from_generator(generator: &DMatrix<f64>, rates: &DVector<f64>) -> Result<Self, ModelError> {
        let mut rows = exact_rows(generator)?;
        for (state, row) in rows.iter_mut().enumerate().filter(|(state, row)| *state < row.len()) {
            let excess: Rational = row.iter().sum();
            if (excess.to_f64() / generator[(state, state)]).abs() <= ROUNDING {
                row[state] -= excess;
            }
        }
        Self::fluid(&rows, &rates.iter().map(decimal).collect::<Result<Vec<_>, _>>()?)
    }

    /// [`slotted`](Self::slotted), from doubles that are read as in [`from_generator`](Self::from_generator). A row
    /// that misses 1 by rounding is scaled, which keeps its zeros and its tiny entries.
    pub fn from_transitions(transitions: &DMatrix<f64>, arrivals: &[Arrivals]) -> Result<Self, ModelError> {
        let mut rows = exact_rows(transitions)?;
        for row in &mut rows {
            let total: Rational = row.iter().sum();
            if (total.to_f64() - 1.0).abs() <= ROUNDING {
                row.iter_mut().for_each(|entry| *entry /= &total);
            }
        }
        Self::slotted(&rows, arrivals)
    }

    /// [`matrix`](Self::matrix), rounded to doubles.
    pub fn to_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_row_iterator(self.states(), self.states(), self.matrix().iter().flatten().map(nearest_f64))
    }

    /// [`stationary`](Self::stationary), rounded to doubles.
    pub fn stationary_vector(&self) -> DVector<f64> {
        DVector::from_iterator(self.states(), self.stationary().iter().map(nearest_f64))
    }

    /// Q + θR, or in slotted time the matrix of P(i, j) · E e^(θA) over the moves, at θ ≥ 0. Its top eigenvalue gives the
    /// [effective bandwidth](crate::measures::effective_bandwidth). `None` where an entry is not finite, or
    /// [no Markov chain](Self::beyond_markov) describes the source.
    pub fn tilted_matrix(&self, theta: f64) -> Option<DMatrix<f64>> {
        self.beyond_markov().is_none().then_some(())?;
        let kernel = Kernel::new(self);
        if self.time() == Time::Fluid { kernel.matrix(theta) } else { kernel.transitions(theta) }
    }
}

fn exact_rows(matrix: &DMatrix<f64>) -> Result<Vec<Vec<Rational>>, ModelError> {
    matrix.row_iter().map(|row| row.iter().map(decimal).collect()).collect()
}

pub(super) fn decimal(value: &f64) -> Result<Rational, ModelError> {
    let read = |text: &str| {
        let (mantissa, exponent) = text.split_once('e')?;
        let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent = exponent.parse::<i32>().ok()? - decimals.len() as i32;
        Some(Rational::from(10).pow(exponent) * format!("{whole}{decimals}").parse::<i64>().ok()?)
    };
    read(&format!("{value:e}")).ok_or_else(|| ModelError::Invalid(format!("an entry is {value}, and must be finite")))
}
