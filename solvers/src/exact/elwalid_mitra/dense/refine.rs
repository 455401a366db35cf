//! Iterative refinement: residuals at high precision, corrections in doubles. Each step costs a product with a vector
//! where a decomposition in software floats would cost one with a matrix.

use num_complex::Complex64;
use rug::{Complex, Float};

use super::pencil::Pencil;
use crate::error::SolveError;
use crate::numerics::eigen::Eigen;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{Real, Scalar, dot};

/// A refinement that wins fewer bits than this in a step is given up.
const LEAST_GAIN: i64 = 3;
/// Eigenvalues this close, as a share, are taken to be one.
const SAME_RATE: f64 = 1e-10;

/// An eigenvalue θ with its left eigenvector.
pub struct Mode {
    pub rate: Complex,
    pub vector: Vec<Complex>,
}

impl Mode {
    /// Scales the vector so that its largest entry is about 1.
    pub fn new(rate: Complex, vector: Vec<Complex>) -> Self {
        let size = exponent(&vector).unwrap_or(0) as i32;
        Self { rate, vector: vector.into_iter().map(|entry| entry >> size).collect() }
    }

    /// The mode's sum over all states.
    pub fn mass(&self, pencil: &Pencil) -> Complex {
        let masses = self.vector.iter().zip(&pencil.states).map(|(entry, state)| entry.clone() * &state.mass);
        masses.fold(Complex::new(pencil.bits), |total, mass| total + mass)
    }
}

fn lifted(value: Complex64, exponent: i64, bits: u32) -> Complex {
    let part = |part: f64| Float::with_val(bits, part).scaled(exponent);
    (part(value.re), part(value.im)).into()
}

/// The exponent of the largest part; `None` where all are 0.
pub fn exponent<'a>(values: impl IntoIterator<Item = &'a Complex>) -> Option<i64> {
    values.into_iter().flat_map(|value| [value.real(), value.imag()]).filter_map(Float::get_exp).max().map(i64::from)
}

fn lowered(value: &Complex, exponent: i64) -> Complex64 {
    let part = |part: &Float| {
        let (mantissa, own) = part.to_f64_exp();
        mantissa.scaled(i64::from(own) - exponent)
    };
    Complex64::new(part(value.real()), part(value.imag()))
}

fn largest(values: &[Complex64]) -> f64 {
    values.iter().map(|value| value.l1_norm()).fold(0.0, f64::max)
}

/// The pencil's eigenpairs in doubles, by falling real part.
pub struct Rough {
    rates: Vec<Complex64>,
    /// The rates are in units of 2 to this power.
    unit: i64,
    vectors: Vec<Vec<Complex64>>,
    /// Writes a vector in terms of the eigenvectors.
    coordinates: Lu<Complex64>,
    /// The second least modulus of a rate, which gives the rate 0 a scale.
    floor: f64,
}

impl Rough {
    pub fn new(pencil: &Pencil, proceed: impl Fn(f64) -> bool + Sync) -> Option<Self> {
        let exponents = || pencil.rows.iter().filter_map(|row| Some(row.last()?.1.exponent()));
        let unit = (exponents().min()? + exponents().max()?) / 2;
        let eigen = Eigen::new(pencil.matrix(|entry| Complex64::from(entry.clone().scaled(-unit).to_f64())), proceed)?;
        let mut pairs: Vec<_> = eigen.values.into_iter().zip(eigen.vectors).collect();
        pairs.sort_by(|a, b| b.0.re.total_cmp(&a.0.re));
        let (rates, mut vectors): (Vec<_>, Vec<Vec<_>>) = pairs.into_iter().unzip();
        for vector in &mut vectors {
            let size = largest(vector);
            vector.iter_mut().for_each(|entry| *entry /= size);
        }
        let coordinates = Lu::new(Matrix::from_fn(rates.len(), rates.len(), 53, |i, j| vectors[j][i]))?;
        let mut moduli: Vec<f64> = rates.iter().map(|rate| rate.norm()).collect();
        moduli.sort_by(f64::total_cmp);
        Some(Self { floor: *moduli.get(1)?, rates, unit, vectors, coordinates })
    }

    pub fn mode(&self, index: usize, bits: u32) -> Mode {
        let vector = self.vectors[index].iter().map(|entry| lifted(*entry, 0, bits)).collect();
        Mode { rate: lifted(self.rates[index], self.unit, bits), vector }
    }

    /// Newton's method for one eigenpair, with the eigenpairs in doubles for its Jacobian. `None` where it stalls short
    /// of `wanted_bits`, as it does at a defective eigenvalue, or where doubles may have mistaken the mode's place.
    pub fn refined(&self, index: usize, pencil: &Pencil, wanted_bits: u32) -> Option<Mode> {
        let (mut mode, rate) = (self.mode(index, pencil.bits), self.rates[index]);
        let scale = rate.norm().max(self.floor);
        let mut last = -LEAST_GAIN;
        loop {
            let residual = pencil.residual(&mode.rate, &mode.vector);
            let Some(size) = exponent(&residual) else { return Some(mode) };
            let shares = self.coordinates.solve(&residual.iter().map(|entry| lowered(entry, size)).collect::<Vec<_>>());
            let (mut step, mut left_over) = (vec![Complex64::ZERO; shares.len()], 0.0_f64);
            for ((share, other), vector) in shares.iter().zip(&self.rates).zip(&self.vectors) {
                if (rate - other).l1_norm() > SAME_RATE * scale {
                    add_multiple(&mut step, &(share / (rate - other)), vector);
                } else {
                    left_over += share.l1_norm() / scale;
                }
            }
            let change = largest(&step) + left_over;
            let error = change.exponent() + size - self.unit;
            if !change.is_finite() || !left_over.is_finite() || error > last - LEAST_GAIN {
                return None;
            }
            mode.rate += lifted(shares[index], size, pencil.bits);
            for (entry, step) in mode.vector.iter_mut().zip(step) {
                *entry += lifted(step, size - self.unit, pencil.bits);
            }
            if error < -i64::from(wanted_bits) {
                return Some(mode);
            }
            last = error;
        }
    }
}

/// The x with `matrix · x = right`, to `wanted_bits` bits of its largest entry where the matrix allows.
pub fn solve(matrix: Matrix<Complex>, right: &[Complex], wanted_bits: u32) -> Result<Vec<Complex>, SolveError> {
    let solution = refined_solution(&matrix, right, wanted_bits.min(matrix.bits() - 12));
    let solution = solution.or_else(|| Some(Lu::new(matrix)?.solve(right)));
    solution.ok_or_else(|| SolveError::failed("the boundary conditions are singular"))
}

fn refined_solution(matrix: &Matrix<Complex>, right: &[Complex], wanted_bits: u32) -> Option<Vec<Complex>> {
    let (size, bits) = (matrix.rows(), matrix.bits());
    let rough = Lu::new(Matrix::from_fn(size, size, 53, |i, j| lowered(&matrix[(i, j)], 0)))?;
    let (mut solution, mut residual) = (vec![Complex::new(bits); size], right.to_vec());
    let mut last = i64::MAX;
    while let Some(unit) = exponent(&residual) {
        let step = rough.solve(&residual.iter().map(|entry| lowered(entry, unit)).collect::<Vec<_>>());
        let error = largest(&step).exponent() + unit;
        if !step.iter().all(|entry| entry.is_finite()) || error > last - LEAST_GAIN {
            return None;
        }
        solution.iter_mut().zip(step).for_each(|(entry, step)| *entry += lifted(step, unit, bits));
        if error < exponent(&solution)? - i64::from(wanted_bits) {
            break;
        }
        residual = (0..size).map(|i| right[i].clone() - dot(matrix.row(i), &solution, bits)).collect();
        last = error;
    }
    Some(solution)
}
