//! `start · e^(Ux) · 1` at many levels, which share one sequence of squarings.

use std::borrow::Cow;

use rug::{Float, Integer, Rational};

use super::accuracy::LnTail;
use super::strip::{Entry, both};
use crate::numerics::exponential::{polynomial, series_degree, series_weights};
use crate::numerics::matrix::scaled::{Scaled, ln_scaled, power_of_two};
use crate::numerics::matrix::{Matrix, add_multiple, worth_a_pass};
use crate::numerics::ordered::{Ordered, extremes};
use crate::numerics::scalar::{DOUBLE_BITS, dot};
use crate::{Request, SolveError};

/// A squaring costs as much as one product with a column for every so many states.
const COLUMN_PRICE: usize = 16;

/// The chain of the states in which the walk reaches new heights, with the height as its clock.
pub struct Ascent<R> {
    pub start: Vec<R>,
    /// U without its diagonal.
    pub rates: Matrix<R>,
    /// The rate at which each state's height turns out to be the last.
    pub ending: Vec<R>,
}

pub struct Survival<R> {
    /// A unit of work is `2^steps_exponent` steps of the uniformised chain, on average.
    steps_exponent: i32,
    /// The law after each of the first few steps.
    early: Matrix<R>,
    /// The passage of 1, 2, 4… mean steps. `back` has one column, for the end of the ascent.
    powers: Vec<Entry<R>>,
    /// The columns `e^(Ux) · 1` at the multiples of the last power, which are cheaper than further squarings.
    lasting: Vec<Scaled<R>>,
}

impl<R: Ordered> Survival<R> {
    /// Keeps the powers that the request's levels need.
    pub fn new(ascent: &Ascent<R>, unit_exponent: i32, request: &Request) -> Result<Self, SolveError> {
        let (size, bits) = (ascent.start.len(), ascent.rates.bits());
        let (jumps, rate_exponent) = uniformised(ascent);
        let degree = series_degree(bits);
        let early = || {
            let mut law = ascent.start.clone();
            let mut early = Matrix::zeros(degree + 1, size, bits);
            for k in 0..=degree {
                early.row_mut(k).clone_from_slice(&law[..size]);
                law = jumps.apply_left(&law[..size]);
            }
            early
        };
        let step = || polynomial(&jumps, &series_weights(&R::one(bits), degree));
        let (early, step) = both(worth_a_pass(size * size, bits), early, step);
        let first = Entry::new(step.block(0..size, 0..size), Integer::new(), step.block(0..size, size..size + 1));
        let lasting = vec![Scaled::new(Matrix::from_fn(size, 1, bits, |_, _| R::one(bits)), Integer::new())];
        let mut survival = Self { steps_exponent: rate_exponent - unit_exponent, early, powers: vec![first], lasting };
        survival.extend(request)?;
        Ok(survival)
    }

    fn extend(&mut self, request: &Request) -> Result<(), SolveError> {
        let farthest = request.levels.iter().max().map(|level| self.steps(level).1).unwrap_or_default();
        let spared = (self.early.cols() / COLUMN_PRICE).max(1).ilog2() + 1;
        let squarings = farthest.significant_bits().saturating_sub(spared);
        for k in 0..squarings {
            request.report("exponential", f64::from(k) / f64::from(squarings))?;
            self.powers.push(squared(&self.powers[k as usize]));
        }
        let last = &self.powers[squarings as usize].through;
        for k in 0..(farthest >> squarings).to_usize_wrapping() {
            let Scaled { mantissa, exponent } = &self.lasting[k];
            self.lasting.push(Scaled::new(last.mantissa.times(mantissa), exponent.clone() + &last.exponent));
        }
        Ok(())
    }

    /// The squarings that would round as much as the products behind a result do.
    pub fn products(&self) -> usize {
        self.powers.len() + self.lasting.len() / 4
    }

    /// Takes from a number of steps the part that a column of `lasting` covers.
    fn take_column(&self, steps: &mut Integer) -> &Scaled<R> {
        let squarings = self.powers.len() as u32 - 1;
        let column = (steps.clone() >> squarings).to_usize().and_then(|multiple| self.lasting.get(multiple));
        column.inspect(|_| steps.keep_bits_mut(squarings)).unwrap_or(&self.lasting[0])
    }

    /// The fraction and the whole part of a level, in mean steps.
    fn steps(&self, level: &Rational) -> (Rational, Integer) {
        Rational::from(level << self.steps_exponent).fract_floor(Integer::new())
    }
}

/// The jump probabilities of the chain and its final state at a rate that is a power of two, with that exponent.
fn uniformised<R: Ordered>(ascent: &Ascent<R>) -> (Matrix<R>, i32) {
    let (size, bits) = (ascent.start.len(), ascent.rates.bits());
    let leaving: Vec<R> = ascent.rates.row_sums().into_iter().zip(&ascent.ending).map(|(a, b)| a + b).collect();
    let exponent = Float::with_val(DOUBLE_BITS, extremes(&leaving).1.widened() * 1.0625).get_exp().unwrap_or(0);
    let step: R = power_of_two(&(-exponent).into(), bits);
    let mut jumps = Matrix::identity(size + 1, bits);
    for (i, leaving) in leaving.iter().enumerate() {
        add_multiple(jumps.row_mut(i), &step, ascent.rates.row(i));
        jumps[(i, i)].sub_product(&step, leaving);
        jumps[(i, size)] = step.clone() * &ascent.ending[i];
    }
    (jumps, exponent)
}

/// Carrying the probability of having ended lets each row be scaled to 1, without which a slow end would be lost.
fn squared<R: Ordered>(power: &Entry<R>) -> Entry<R> {
    let Scaled { mantissa, exponent } = &power.through;
    let mut ended = power.back.clone();
    add_multiple(ended.entries_mut(), &power.through.scale(), mantissa.times(&power.back).entries());
    Entry::new(mantissa.times(mantissa), exponent.clone() * 2u32, ended)
}

impl<R: Ordered> LnTail for Survival<R> {
    fn ln_at(&self, levels: &[Rational], request: &Request) -> Result<Vec<Float>, SolveError> {
        let (size, bits, degree) = (self.early.cols(), self.early.bits(), self.early.rows() - 1);
        let (fractions, mut wholes): (Vec<_>, Vec<_>) = levels.iter().map(|level| self.steps(level)).unzip();
        let columns: Vec<_> = wholes.iter_mut().map(|steps| self.take_column(steps)).collect();
        let weights = fractions.iter().flat_map(|part| series_weights(&R::from_rational(part, bits), degree));
        let mut laws = Matrix::from_entries(levels.len(), degree + 1, bits, weights.collect()).times(&self.early);
        let mut exponents: Vec<Integer> = (0..levels.len()).map(|i| laws.take_row_exponent(i).into()).collect();
        let mut power = Cow::Borrowed(&self.powers[0]);
        for k in 0..wholes.iter().map(Integer::significant_bits).max().unwrap_or(0) {
            request.checkpoint()?;
            power = self.powers.get(k as usize).map_or_else(|| Cow::Owned(squared(&power)), Cow::Borrowed);
            let moving: Vec<usize> = (0..levels.len()).filter(|&i| wholes[i].get_bit(k)).collect();
            let moved = laws.select(&moving, &(0..size).collect::<Vec<_>>()).times(&power.through.mantissa);
            for (row, &i) in moving.iter().enumerate() {
                laws.row_mut(i).clone_from_slice(moved.row(row));
                exponents[i] += power.through.exponent.clone() + laws.take_row_exponent(i);
            }
        }
        let ln = |(i, exponent): (usize, Integer)| {
            let lasting = dot(laws.row(i), columns[i].mantissa.entries(), bits);
            ln_scaled(&lasting, &(exponent + &columns[i].exponent)) - &fractions[i]
        };
        Ok(exponents.into_iter().enumerate().map(ln).collect())
    }
}
