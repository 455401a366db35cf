//! The integral Z = ∫ e^(Ax) C e^(Bx) dx over x > 0, which solves the Sylvester equation A Z + Z B + C = 0.
//!
//! With the Cayley transforms Â = (γ − A)⁻¹ (γ + A) and B̂, it is 2γ Σₖ Âᵏ (γ − A)⁻¹ C (γ − B)⁻¹ B̂ᵏ, and each squaring
//! doubles the terms that are summed. For subgenerators with no diagonal entry below −γ, every term is positive.
//!
//! Reference: Smith, SIAM J. Appl. Math. 16 (1968).

use super::lu::Lu;
use super::matrix::{Matrix, multiply};
use super::scalar::{Real, Scalar};

/// A matrix A whose eigenvalues have negative real parts, prepared for many integrals.
pub struct Sylvester<T: Scalar> {
    gamma: T,
    resolvent: Matrix<T>,
    /// Â, Â², Â⁴…, as far as they count, each with its size.
    powers: Vec<(Matrix<T>, T::Real)>,
}

impl<T: Scalar> Sylvester<T> {
    /// `None` where the powers leave the range of `T`, or have not died out after `most_squarings`.
    pub fn new(left: &Matrix<T>, gamma: T, most_squarings: usize) -> Option<Self> {
        let (resolvent, mut power) = cayley(left, &gamma)?;
        let mut powers = Vec::new();
        while !has_died_out(&[&power])? {
            (powers.len() < most_squarings).then_some(())?;
            let (next, size) = (power.times(&power), size(&power));
            powers.push((std::mem::replace(&mut power, next), size));
        }
        Some(Self { gamma, resolvent, powers })
    }

    pub fn squarings(&self) -> usize {
        self.powers.len()
    }

    /// Z, for a matrix B with no eigenvalue to the right of the imaginary axis.
    pub fn integral(&self, middle: &Matrix<T>, right: &Matrix<T>) -> Option<Matrix<T>> {
        if middle.entries().is_empty() {
            return Some(middle.clone());
        }
        let (resolvent, mut power) = cayley(right, &self.gamma)?;
        let mut total = self.resolvent.times(middle).times(&resolvent);
        multiply(total.entries_mut(), &(self.gamma.clone() + &self.gamma));
        let bits = i64::from(total.bits());
        for (left, left_size) in &self.powers {
            let added = left.times(&total.times(&power));
            total.entries_mut().iter_mut().zip(added.entries()).for_each(|(total, added)| *total += added);
            // Going on until the powers have died out would pass through the slow numbers below a double's range.
            let is_negligible = |(added, total): (&T, &T)| added.rough_modulus().scaled(bits) <= total.rough_modulus();
            let is_small = (size(&power) * left_size).scaled(bits) < T::Real::one(total.bits());
            if is_small && added.entries().iter().zip(total.entries()).all(is_negligible) {
                break;
            }
            power = power.times(&power);
        }
        Some(total)
    }
}

/// (γ − A)⁻¹, and that times γ + A.
pub fn cayley<T: Scalar>(matrix: &Matrix<T>, gamma: &T) -> Option<(Matrix<T>, Matrix<T>)> {
    let (size, bits) = (matrix.rows(), matrix.bits());
    let shifted = |sign: f64| {
        let mut shifted = matrix.clone();
        multiply(shifted.entries_mut(), &gamma.constant(sign));
        (0..size).for_each(|i| shifted[(i, i)] += gamma);
        shifted
    };
    let resolvent = Lu::new(shifted(-1.0))?.solve_columns(&Matrix::identity(size, bits));
    let transform = resolvent.times(&shifted(1.0));
    Some((resolvent, transform))
}

/// About the sum of the entries' moduli.
fn size<T: Scalar>(matrix: &Matrix<T>) -> T::Real {
    matrix.entries().iter().fold(T::Real::zero(matrix.bits()), |total, entry| total + entry.rough_modulus())
}

/// Whether the product of these powers is negligible even beside entries that are themselves far below the rounding.
/// `None` where an entry is not finite.
pub fn has_died_out<T: Scalar>(powers: &[&Matrix<T>]) -> Option<bool> {
    let bits = powers[0].bits();
    let size = powers.iter().fold(T::Real::one(bits), |product, power| product * size(power));
    size.is_finite().then(|| size.is_zero() || size.exponent() < -(800 + i64::from(bits)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integrates_an_erlang_density_against_an_exponential() {
        let erlang = Matrix::from_fn(20, 20, 53, |i, j| 3.0 * (f64::from(j == i + 1) - f64::from(j == i)));
        let ending = Matrix::from_fn(20, 1, 53, |i, _| 3.0 * f64::from(i == 19));
        let integral =
            Sylvester::new(&erlang, 1e3, 40).unwrap().integral(&ending, &Matrix::from_entries(1, 1, 53, vec![-900.0]));
        assert!((integral.unwrap()[(0, 0)] / (3.0_f64 / 903.0).powi(20) - 1.0).abs() < 1e-13);
    }
}
