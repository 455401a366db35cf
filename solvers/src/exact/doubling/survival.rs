//! `start · e^(Ux) · 1` at many levels, which share one sequence of squarings.

use std::borrow::Cow;

use rug::{Float, Integer, Rational};

use super::accuracy::LnTail;
use super::strip::Entry;
use crate::numerics::exponential::{polynomial, series_degree, series_weights};
use crate::numerics::matrix::ordered::{Ordered, extremes};
use crate::numerics::matrix::scaled::{Scaled, ln_scaled, power_of_two};
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{DOUBLE_BITS, sum};
use crate::{Request, SolveError};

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
}

impl<R: Ordered> Survival<R> {
    /// Keeps the powers that the request's levels need.
    pub fn new(ascent: Ascent<R>, unit_exponent: i32, request: &Request) -> Result<Self, SolveError> {
        let (size, bits) = (ascent.start.len(), ascent.rates.bits());
        let (jumps, rate_exponent) = uniformised(&ascent);
        let degree = series_degree(bits);
        let mut law = ascent.start;
        let mut early = Matrix::zeros(degree + 1, size, bits);
        for k in 0..=degree {
            early.row_mut(k).clone_from_slice(&law[..size]);
            law = jumps.apply_left(&law[..size]);
        }
        let step = polynomial(&jumps, &series_weights(&R::one(bits), degree));
        let first = Entry::new(step.block(0..size, 0..size), Integer::new(), step.block(0..size, size..size + 1));
        let mut survival = Self { steps_exponent: rate_exponent - unit_exponent, early, powers: vec![first] };
        let needed = request.levels.iter().max().map_or(0, |level| survival.steps(level).1.significant_bits());
        for k in 1..needed {
            request.report("exponential", f64::from(k) / f64::from(needed))?;
            survival.powers.push(squared(&survival.powers[k as usize - 1]));
        }
        Ok(survival)
    }

    pub fn squarings(&self) -> usize {
        self.powers.len()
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
        let (fractions, wholes): (Vec<_>, Vec<_>) = levels.iter().map(|level| self.steps(level)).unzip();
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
        Ok((0..levels.len()).map(|i| ln_scaled(&sum(laws.row(i), bits), &exponents[i]) - &fractions[i]).collect())
    }
}
