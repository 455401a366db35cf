//! The tail F(x) = P(X > x, state), cell after cell. Below 0 it is the stationary law. Within a cell,
//!
//! ```text
//! F'(x) D = F(x) Q₀ + I(x)        I(x) = Σₕ F(x − h) Dₕ
//! ```
//!
//! where I holds the jumps that land at x. At a cell's start the falling states are set by the balance of crossings,
//!
//! ```text
//! F₋(x) |D₋| = F₊(x) D₊ Ψ + ∫ I(x + y) W e^(Gy) dy        over the jumps that start below x.
//! ```
//!
//! Cell k is held times e^(θ*kδ), so it tends to the mode. Each value is a positive mixture of earlier ones, so once a
//! whole jump's length lies within some share of the mode, so does all the rest.

use std::collections::VecDeque;
use std::sync::Arc;

use rug::{Float, Rational};

use super::cells::Cells;
use super::descent::Descent;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::{Matrix, add_multiple, multiply};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{Real, extremes, sum};
use crate::{Cost, Request, SolveError};

/// The tail of the work that is found, under the metric's Palm law. It is marched as far as it is read.
pub struct Found<R> {
    pub cells: Arc<Cells<R>>,
    /// For each cell so far, a row for each power of the place within it, and a column for each of the cells' columns.
    series: Vec<Matrix<R>>,
    is_settled: bool,
    /// F(0) by state.
    pub at_zero: Vec<R>,
    /// The last cells, newest first, as far back as the longest jump.
    recent: VecDeque<Matrix<R>>,
    /// For the coming cells, what the jumps from the past bring: I, and its integral against W e^(Gy) over the cell.
    landing: VecDeque<(Matrix<R>, Vec<R>)>,
    /// The rising states at the start of the next cell.
    carried: Vec<R>,
    /// The least and the greatest ratio to the mode, since the last multiple of the longest jump.
    ratios: Vec<R>,
    first_fall: Matrix<R>,
    /// W ∫ ξⁿ e^(Gδξ) δ dξ for each power n, one below the other; and e^((G − θ*)δ).
    kernels: Matrix<R>,
    over_a_cell: Matrix<R>,
    staying: MMatrix<R>,
    /// e^(θ*δj) for j up to the longest jump.
    tilts: Vec<R>,
}

impl<R: Real> Found<R> {
    pub fn new(cells: Arc<Cells<R>>, request: &Request) -> Result<Self, Stop> {
        let (chain, bits, terms) = (&cells.chain, cells.bits(), cells.terms);
        let (states, down, longest) =
            (chain.states(), chain.falling.len(), chain.marked.last().map_or(0, |(cells, _)| *cells));
        request.admit(Cost::new(0.0, (2 * (longest + 1) * terms * states) as f64 * cells.arithmetic.bytes()))?;
        let descent = Descent::new(&cells, request)?;
        let width = R::from_rational(&cells.width, bits);
        let (generator, mut power) = (descent.generator(&width), descent.first_fall.clone());
        let mut kernels = Matrix::zeros(terms * states, down, bits);
        for k in 0..terms + 4 {
            for (n, kernel) in kernels.entries_mut().chunks_mut(states * down).enumerate() {
                add_multiple(kernel, &(width.clone() / width.constant((n + k + 1) as f64)), power.entries());
            }
            power = power.times(&generator);
            multiply(power.entries_mut(), &(R::one(bits) / width.constant((k + 1) as f64)));
        }
        let mut over_a_cell = descent.over_a_cell(&cells);
        multiply(over_a_cell.entries_mut(), &cells.tilt(-1.0));
        let mut found = Self {
            series: Vec::new(),
            is_settled: false,
            at_zero: Vec::new(),
            recent: VecDeque::new(),
            landing: vec![(Matrix::zeros(terms, states, bits), vec![R::zero(bits); down]); longest + 1].into(),
            carried: cells.stationary.clone(),
            ratios: Vec::new(),
            first_fall: descent.first_fall,
            kernels,
            over_a_cell,
            staying: chain.staying(&chain.still, |cells| cells == 0)?,
            tilts: (0..=longest + 1).map(|j| cells.tilt(j as f64)).collect(),
            cells: Arc::clone(&cells),
        };
        for before in (1..=longest).rev() {
            request.spend(found.cell_seconds())?;
            let mut flat = Matrix::zeros(terms, states, bits);
            add_multiple(flat.row_mut(0), &(R::one(bits) / &found.tilts[before]), &cells.stationary);
            found.leave_behind(flat);
        }
        found.advance(request)?;
        found.at_zero = found.recent[0].row(0).to_vec();
        Ok(found)
    }

    /// Cell k, times e^(θ*kδ).
    pub fn cell(&mut self, k: usize, request: &Request) -> Result<&Matrix<R>, SolveError> {
        while self.series.len() <= k && !self.is_settled {
            self.advance(request)?;
        }
        Ok(&self.series[k.min(self.series.len() - 1)])
    }

    /// Whether the tail is a multiple of e^(−θ*x) from cell k on.
    pub fn is_settled_at(&self, k: usize) -> bool {
        self.is_settled && k + 1 >= self.series.len()
    }

    /// The whole weight of each column, which is its tail below 0.
    pub fn weights(&self) -> Vec<R> {
        let mut weights = vec![R::zero(self.cells.bits()); self.cells.columns];
        self.cells.seen.iter().for_each(|seen| weights[seen.column] += &seen.weight);
        weights
    }

    /// Each column at a level, and the logarithm of the factor that it lacks.
    pub fn at(&mut self, level: &Rational, request: &Request) -> Result<(Vec<R>, Float), SolveError> {
        let (cells, bits) = (Arc::clone(&self.cells), self.cells.bits());
        let (place, k) = Rational::from(level / &cells.width).fract_floor(rug::Integer::new());
        let (series, place) = (self.cell(k.to_usize().unwrap_or(usize::MAX), request)?, R::from_rational(&place, bits));
        let ln_factor = -Float::with_val(cells.theta.prec() + 64, &cells.theta) * (k * cells.width.clone());
        Ok((series.apply_left(&powers(&place, cells.terms)), ln_factor))
    }

    pub fn ln_tail(&mut self, level: &Rational, request: &Request) -> Result<Float, SolveError> {
        let (columns, ln_factor) = self.at(level, request)?;
        Ok(ln_factor + ln_of(&sum(&columns, self.cells.bits())))
    }

    fn cell_seconds(&self) -> f64 {
        let (chain, terms) = (&self.cells.chain, self.cells.terms);
        let (states, down) = (chain.states(), chain.falling.len());
        let dense = (chain.marked.len() * terms * states + self.landing.len() * down + states) * down;
        self.cells.seconds(
            dense + terms * (chain.steps().count() + 3 * states + chain.still.len().pow(2) + self.cells.seen.len()),
        ) + 1e-6
    }

    fn advance(&mut self, request: &Request) -> Result<(), SolveError> {
        let (cells, bits) = (Arc::clone(&self.cells), self.cells.bits());
        request.spend(self.cell_seconds())?;
        request.admit(Cost::new(
            0.0,
            (self.series.len() * (cells.terms * cells.columns + 8)) as f64 * cells.arithmetic.bytes(),
        ))?;
        let tail = self.expanded(self.start());
        self.carried = tail.apply_left(&vec![self.tilts[1].clone(); cells.terms]);
        self.ratios.extend(tail.row(0).iter().zip(&cells.mode).map(|(value, mode)| value.clone() / mode));
        if !self.ratios.iter().all(|ratio| ratio.is_finite() && ratio.is_positive()) {
            return Err(SolveError::failed("the tail left the range of the arithmetic"));
        }
        let (least, most) = extremes(&self.ratios);
        let is_close =
            (most.clone() - least) / least <= R::one(bits).scaled(-i64::from(cells.arithmetic.good_bits() * 4 / 5));
        self.ratios = vec![least.clone(), most.clone()];
        if self.series.len() % (self.landing.len() + 1) == self.landing.len() {
            (self.is_settled, self.ratios) = (is_close, Vec::new());
        }
        self.leave_behind(tail);
        let mut series = Matrix::<R>::zeros(cells.terms, cells.columns, bits);
        for seen in &cells.seen {
            let weight = seen.weight.clone() * &self.tilts[seen.shift] / &cells.stationary[seen.state];
            (0..cells.terms)
                .for_each(|n| series[(n, seen.column)].add_product(&weight, &self.recent[seen.shift][(n, seen.state)]));
        }
        self.series.push(series);
        Ok(())
    }

    /// The moving states at the start of the next cell.
    fn start(&self) -> Vec<R> {
        let (chain, bits) = (&self.cells.chain, self.cells.bits());
        let mut crossing =
            self.landing.iter().rev().fold(vec![R::zero(bits); chain.falling.len()], |later, (_, own)| {
                self.over_a_cell.apply_left(&later).into_iter().zip(own).map(|(later, own)| later + own).collect()
            });
        let mut start = vec![R::zero(bits); chain.states()];
        for &state in &chain.rising {
            start[state] = self.carried[state].clone();
            add_multiple(&mut crossing, &(start[state].clone() * &chain.drifts[state]), self.first_fall.row(state));
        }
        chain.falling.iter().zip(crossing).for_each(|(&state, flow)| start[state] = -flow / &chain.drifts[state]);
        start
    }

    /// The Taylor series of the next cell, in the share ξ of its width.
    fn expanded(&self, mut term: Vec<R>) -> Matrix<R> {
        let (chain, bits, landing) = (&self.cells.chain, self.cells.bits(), &self.landing[0].0);
        let width = R::from_rational(&self.cells.width, bits);
        let mut rows = Vec::with_capacity(landing.entries().len());
        for n in 0..landing.rows() {
            let inflow = |term: &[R]| {
                let mut inflow = landing.row(n).to_vec();
                chain.plain.iter().for_each(|(from, to, rate)| inflow[*to].add_product(&term[*from], rate));
                inflow
            };
            if !chain.still.is_empty() {
                let entering = inflow(&term);
                let held = self.staying.solve_left(chain.still.iter().map(|&state| entering[state].clone()).collect());
                chain.still.iter().zip(held).for_each(|(&state, value)| term[state] = value);
            }
            rows.extend_from_slice(&term);
            let (inflow, step) = (inflow(&term), width.clone() / width.constant((n + 1) as f64));
            for ((value, inflow), (leaving, drift)) in
                term.iter_mut().zip(inflow).zip(chain.leaving.iter().zip(&chain.drifts))
            {
                *value =
                    if drift.is_zero() { R::zero(bits) } else { (inflow - value.clone() * leaving) * &step / drift };
            }
        }
        Matrix::from_entries(landing.rows(), landing.cols(), bits, rows)
    }

    /// Sends a cell's jumps ahead, and moves on by one.
    fn leave_behind(&mut self, tail: Matrix<R>) {
        let (chain, bits) = (&self.cells.chain, self.cells.bits());
        for (cells, steps) in &chain.marked {
            let mut brought = Matrix::<R>::zeros(tail.rows(), tail.cols(), bits);
            for (from, to, rate) in steps {
                let rate = rate.clone() * &self.tilts[*cells];
                (0..tail.rows()).for_each(|n| brought[(n, *to)].add_product(&tail[(n, *from)], &rate));
            }
            let (landing, integral) = &mut self.landing[*cells];
            add_multiple(landing.entries_mut(), &R::one(bits), brought.entries());
            add_multiple(integral, &R::one(bits), &self.kernels.apply_left(brought.entries()));
        }
        let (landing, integral) = &mut self.landing[0];
        landing.entries_mut().iter_mut().chain(integral).for_each(|entry| *entry = R::zero(bits));
        self.landing.rotate_left(1);
        self.recent.truncate(self.landing.len() - 1);
        self.recent.push_front(tail);
    }
}

/// 1, ξ, ξ²…
pub fn powers<R: Real>(place: &R, terms: usize) -> Vec<R> {
    std::iter::successors(Some(place.constant(1.0)), |power| Some(power.clone() * place)).take(terms).collect()
}

/// The logarithm with every bit of the value after its point. A value that is not positive gives NaN, which is a failure.
pub fn ln_of<R: Real>(value: &R) -> Float {
    let ln = Float::with_val(value.bits() + 32, value.to_float()).ln();
    if ln.is_finite() && (value.bits() > 106 || ln > -600) { ln } else { ln * f64::NAN }
}
