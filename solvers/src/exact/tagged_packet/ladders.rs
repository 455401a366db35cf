//! The ladder steps of a slotted walk whose slots have complex weights, as they do where packets are counted by a factor z.
//!
//! Let Pₙ hold the weights of a slot that changes the level by n. Serve the slot unit by unit, and let a *ready state* be a
//! phase with the units of service that are left in the slot. G takes the ready state at one level to that at the next
//! below. It uses up a unit, and after the last of a slot it has the rows E of a slot's start. With J for those last units,
//!
//! ```text
//! E = (P₋₁ P₋₂ …) + Σₙ Pₙ E Gⁿ        Rₙ = Σₘ Pₙ₊ₘ Jᵀ Gᵐ J V        V = (I − Σₘ Pₘ Jᵀ Gᵐ J)⁻¹
//! ```
//!
//! V counts the ends of slots at one level before the walk falls below it, and Rₙ those n levels higher before it falls
//! below them.
//!
//! Reference: Ramaswami, Stochastic Models 4 (1988), for the stationary law in terms of Rₙ.

use crate::numerics::anderson::complex_fixed_point;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{ComplexNumber, Scalar};

/// A matrix for each change of the level in a slot.
pub struct ByChange<C> {
    /// For 0, 1, 2…
    pub rises: Vec<Matrix<C>>,
    /// For −1, −2…, side by side.
    pub falls: Matrix<C>,
}

pub struct Ladders<C> {
    /// E.
    starts: Matrix<C>,
    /// V.
    pub visits: Matrix<C>,
    /// R₀, R₁…, where R₀ is 0.
    pub ascents: Vec<Matrix<C>>,
}

pub fn plus<C: Scalar>(mut total: Matrix<C>, more: &Matrix<C>) -> Matrix<C> {
    add_multiple(total.entries_mut(), &C::one(more.bits()), more.entries());
    total
}

/// (I − matrix)⁻¹.
pub fn geometric_sum<C: Scalar>(matrix: &Matrix<C>) -> Option<Matrix<C>> {
    let identity = Matrix::identity(matrix.rows(), matrix.bits());
    let mut less = identity.clone();
    add_multiple(less.entries_mut(), &C::from_f64(-1.0, matrix.bits()), matrix.entries());
    Some(Lu::new(less)?.solve_columns(&identity))
}

/// For each n, the sum of the terms after the nth.
pub fn tails<C: Scalar>(terms: &[Matrix<C>]) -> Vec<Matrix<C>> {
    let mut tails = vec![Matrix::zeros(terms[0].rows(), terms[0].cols(), terms[0].bits())];
    terms[1..].iter().rev().for_each(|term| tails.push(plus(term.clone(), &tails[tails.len() - 1])));
    tails.reverse();
    tails
}

/// rows · J.
pub fn at_slot_ends<C: Scalar>(rows: &Matrix<C>) -> Matrix<C> {
    rows.block(0..rows.rows(), 0..rows.rows())
}

/// The rows with one unit of service fewer, without those that had only one.
fn shifted<C: Scalar>(rows: &Matrix<C>) -> Matrix<C> {
    let mut shifted = Matrix::zeros(rows.rows(), rows.cols(), rows.bits());
    shifted.set_block((0, 0), &rows.block(0..rows.rows(), rows.rows()..rows.cols()));
    shifted
}

/// Σₙ weightsₙ · rows · Gⁿ by Horner's rule, where `rows` are Jᵀ if there are none. `visit` sees each partial sum.
fn series<C: Scalar>(
    starts: &Matrix<C>,
    weights: &[Matrix<C>],
    rows: Option<&Matrix<C>>,
    mut visit: impl FnMut(&Matrix<C>),
) -> Matrix<C> {
    weights.iter().rev().fold(Matrix::zeros(starts.rows(), starts.cols(), starts.bits()), |later, weight| {
        let mut total = shifted(&later);
        total.add_product(&at_slot_ends(&later), starts);
        match rows {
            Some(rows) => total.add_product(weight, rows),
            None => {
                (0..weight.rows()).for_each(|i| add_multiple(total.row_mut(i), &C::one(weight.bits()), weight.row(i)))
            }
        }
        visit(&total);
        total
    })
}

impl<C: ComplexNumber> Ladders<C> {
    /// E starts from 0, and so tends to the solution that counts each path once.
    pub fn new(slot: &ByChange<C>) -> Option<Self> {
        let step = |starts: &Matrix<C>| {
            let returns = series(starts, &slot.rises, None, |_| ());
            Some(geometric_sum(&at_slot_ends(&returns))?.times(&plus(shifted(&returns), &slot.falls)))
        };
        let none = Matrix::zeros(slot.falls.rows(), slot.falls.cols(), slot.falls.bits());
        let starts =
            complex_fixed_point(none, &Scalar::one(slot.falls.bits()), (slot.rises.len() as f64).sqrt(), step)?;
        let mut returns = Vec::new();
        series(&starts, &slot.rises, None, |partial| returns.push(at_slot_ends(partial)));
        let visits = geometric_sum(&returns.pop()?)?;
        returns.push(Matrix::zeros(visits.rows(), visits.rows(), visits.bits()));
        let ascents = returns.iter().rev().map(|returns| returns.times(&visits)).collect();
        Some(Self { starts, visits, ascents })
    }

    /// Σₙ weightsₙ · rows · Gⁿ, where `rows` are Jᵀ if there are none.
    pub fn series(&self, weights: &[Matrix<C>], rows: Option<&Matrix<C>>) -> Matrix<C> {
        series(&self.starts, weights, rows, |_| ())
    }
}
