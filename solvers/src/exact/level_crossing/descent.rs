//! How the backlog comes down: W, the state in which it first falls below where it stands, and G, the generator of that
//! state as it falls on. With Q₀ for the steps that do not jump, Dₕ for those that jump by h, and D for the drifts,
//!
//! ```text
//! Q₀ W + Σₕ Dₕ W e^(Gh) + D W G = 0
//! ```
//!
//! The iteration holds the jumps' terms fixed, and solves for the rest. Every iterate is stochastic, which keeps its
//! speed at a load near 1.

use super::cells::{Cells, Chain};
use crate::numerics::anderson::Settling;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::exponential::{polynomial, series_weights};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::{Matrix, add_multiple, multiply};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{Real, sum};
use crate::numerics::sylvester::Sylvester;
use crate::{Cost, Request};

const USUAL_ITERATIONS: f64 = 50.0;
const USUAL_PRODUCTS: f64 = 12.0;

pub fn cost(states: f64, arithmetic: Arithmetic) -> Cost {
    let seconds = USUAL_ITERATIONS * USUAL_PRODUCTS * states.powi(3) * arithmetic.in_product();
    Cost::new(seconds, 80.0 * states * states * arithmetic.bytes())
}

pub struct Descent<R> {
    /// W, with a row for each state.
    pub first_fall: Matrix<R>,
    /// G without its diagonal, since its rows sum to 0.
    rates: Matrix<R>,
}

impl<R: Real> Descent<R> {
    pub fn new(cells: &Cells<R>, request: &Request) -> Result<Self, Stop> {
        let (chain, bits, arithmetic) = (&cells.chain, cells.bits(), cells.arithmetic);
        request.admit(Cost { seconds: 0.0, ..cost(chain.states() as f64, arithmetic) })?;
        let equation = Equation::new(cells)?;
        let start = Self::ignoring_levels(chain)?;
        let settling = Settling {
            tolerance: R::from_float(&arithmetic.epsilon(), bits).scaled(2),
            rounding: R::one(bits).scaled(-i64::from(bits * 2 / 3) - 1),
            floor: R::from_float(&arithmetic.underflow().sqrt(), bits),
            is_signed: false,
        };
        let products = USUAL_PRODUCTS + 3.0 * equation.sylvester.squarings() as f64 + chain.marked.len() as f64;
        let step = |entries: &[R]| {
            request.spend(products * ((chain.states() as f64).powi(3) * arithmetic.in_product() + 1e-6))?;
            Ok::<_, Stop>(equation.step(&start.with_entries(entries)).ok_or(Stop::Range)?.entries())
        };
        Ok(start.with_entries(&settling.fixed_point(start.entries(), step)?))
    }

    /// The start: the first falling state that the chain meets.
    fn ignoring_levels(chain: &Chain<R>) -> Result<Self, Stop> {
        let (down, bits) = (chain.falling.len(), chain.drifts[0].bits());
        let others: Vec<usize> =
            (0..chain.states()).filter(|state| chain.falling.binary_search(state).is_err()).collect();
        let met = chain
            .staying(&others, |_| true)?
            .solve_columns(chain.dense(|_| R::one(bits)).select(&others, &chain.falling));
        let first_fall = Matrix::from_rows_at(&[(&met, &others), (&Matrix::identity(down, bits), &chain.falling)]);
        Ok(Self { first_fall, rates: Matrix::zeros(down, down, bits) })
    }

    fn entries(&self) -> Vec<R> {
        [self.first_fall.entries(), self.rates.entries()].concat()
    }

    fn with_entries(&self, entries: &[R]) -> Self {
        let (first, second) = entries.split_at(self.first_fall.entries().len());
        let like = |old: &Matrix<R>, new: &[R]| Matrix::from_entries(old.rows(), old.cols(), old.bits(), new.to_vec());
        Self { first_fall: like(&self.first_fall, first), rates: like(&self.rates, second) }
    }

    /// G times a length.
    pub fn generator(&self, length: &R) -> Matrix<R> {
        let mut generator = self.rates.clone();
        self.rates.row_sums().into_iter().enumerate().for_each(|(i, leaving)| generator[(i, i)] = -leaving);
        multiply(generator.entries_mut(), length);
        generator
    }

    /// e^(Gδ), by uniformisation at the rate 1 / δ.
    pub fn over_a_cell(&self, cells: &Cells<R>) -> Matrix<R> {
        let bits = cells.bits();
        let mut jumps = self.generator(&R::from_rational(&cells.width, bits));
        (0..jumps.rows()).for_each(|i| jumps[(i, i)] += &R::one(bits));
        stochastic(polynomial(&jumps, &series_weights(&R::one(bits), cells.terms)))
    }
}

fn stochastic<R: Real>(mut matrix: Matrix<R>) -> Matrix<R> {
    let bits = matrix.bits();
    for i in 0..matrix.rows() {
        let share = R::one(bits) / sum(matrix.row(i), bits);
        multiply(matrix.row_mut(i), &share);
    }
    matrix
}

/// The parts of the equation that do not change.
struct Equation<'a, R: Real> {
    cells: &'a Cells<R>,
    /// Q₀ without its diagonal, into the falling states and into the still ones.
    to_falling: Matrix<R>,
    to_still: Matrix<R>,
    staying: MMatrix<R>,
    /// From each still state the first rising one; and the rates into those, with the still states censored.
    still_rises: Matrix<R>,
    to_rising: Matrix<R>,
    /// For T₊₊.
    sylvester: Sylvester<R>,
}

impl<'a, R: Real> Equation<'a, R> {
    fn new(cells: &'a Cells<R>) -> Result<Self, Stop> {
        let (chain, bits) = (&cells.chain, cells.bits());
        let (plain, all) =
            (chain.dense(|cells| R::from_f64((cells == 0).into(), bits)), (0..chain.states()).collect::<Vec<_>>());
        let (staying, to_still) = (chain.staying(&chain.still, |cells| cells == 0)?, plain.select(&all, &chain.still));
        let still_rises = staying.solve_columns(plain.select(&chain.still, &chain.rising));
        let mut to_rising = plain.select(&all, &chain.rising);
        to_rising.add_product(&to_still, &still_rises);
        let among_rising = Matrix::from_fn(chain.rising.len(), chain.rising.len(), bits, |i, j| {
            let state = chain.rising[i];
            (to_rising[(state, j)].clone() - if i == j { chain.leaving[state].clone() } else { R::zero(bits) })
                / &chain.drifts[state]
        });
        let gamma = R::one(bits) / R::from_rational(&cells.width, bits);
        let sylvester = Sylvester::new(&among_rising, gamma, bits as usize).ok_or(Stop::Precision(None))?;
        Ok(Self {
            cells,
            to_falling: plain.select(&all, &chain.falling),
            to_still,
            staying,
            still_rises,
            to_rising,
            sylvester,
        })
    }

    fn step(&self, old: &Descent<R>) -> Option<Descent<R>> {
        let (chain, bits) = (&self.cells.chain, self.cells.bits());
        let columns: Vec<usize> = (0..chain.falling.len()).collect();
        // The rates into the falling states at the same level: at once, or after a jump and the descent from it.
        let mut falls = self.to_falling.clone();
        let (mut squares, mut after_jump, mut reached) = (vec![old.over_a_cell(self.cells)], old.first_fall.clone(), 0);
        for (cells, steps) in &chain.marked {
            let further = cells - std::mem::replace(&mut reached, *cells);
            for bit in 0..=further.ilog2() as usize {
                if bit == squares.len() {
                    squares.push(stochastic(squares[bit - 1].times(&squares[bit - 1])));
                }
                if further >> bit & 1 == 1 {
                    after_jump = after_jump.times(&squares[bit]);
                }
            }
            steps.iter().for_each(|(from, to, rate)| add_multiple(falls.row_mut(*from), rate, after_jump.row(*to)));
        }
        let mut from_still = self.staying.solve_columns(falls.select(&chain.still, &columns));
        falls.add_product(&self.to_still, &from_still);
        let by_distance = |rates: &Matrix<R>, states: &[usize]| {
            Matrix::from_fn(states.len(), columns.len(), bits, |i, j| {
                rates[(states[i], j)].clone() / chain.drifts[states[i]].modulus()
            })
        };
        // T₊₊ Ψ + Ψ G + T₊₋ = 0
        let returns =
            stochastic(self.sylvester.integral(&by_distance(&falls, &chain.rising), &old.generator(&R::one(bits)))?);
        from_still.add_product(&self.still_rises, &returns);
        // G = T₋₋ + T₋₊ Ψ
        falls.add_product(&self.to_rising, &returns);
        let mut rates = by_distance(&falls, &chain.falling);
        columns.iter().for_each(|&i| rates[(i, i)] = R::zero(bits));
        let rows = [
            (&returns, &chain.rising[..]),
            (&stochastic(from_still), &chain.still),
            (&Matrix::identity(columns.len(), bits), &chain.falling),
        ];
        Some(Descent { first_fall: Matrix::from_rows_at(&rows), rates })
    }
}
