//! Keeps a case's exact arithmetic within the limits.
//!
//! Fractions with unrelated denominators add up to ever longer ones, so a small file could take hours. Each check here
//! comes before the arithmetic that it guards.

use std::collections::HashSet;

use rug::{Integer, Rational};
use tailgauge_solvers::{Arrivals, Size, Source};

use super::limits;

const SHORTEN: &str = "write the numbers as decimals with fewer digits";

/// What the sources read so far have used.
#[derive(Debug, Default)]
pub struct Budget {
    entries: usize,
    outcomes: usize,
    chain_size: usize,
    denominators: HashSet<Integer>,
    digits: usize,
}

impl Budget {
    /// Counts a source with this many states.
    pub fn add_states(&mut self, states: usize) -> Result<(), String> {
        self.entries += states * states;
        within(self.entries, limits::MATRIX_ENTRIES, "matrix entries in a case", "use fewer sources or states")
    }

    /// Counts a matrix. By Cramer's rule, its stationary law has about as many digits as its rows have together.
    pub fn add_chain(&mut self, rows: &[Vec<Rational>]) -> Result<(), String> {
        let digits = rows.iter().map(|row| row_digits(row)).sum::<Result<usize, _>>()?;
        within(digits, limits::CHAIN_DIGITS, "digits in a source's exact stationary law", SHORTEN)?;
        let moves = rows.iter().flatten().filter(|entry| **entry != 0).count();
        self.chain_size = self.chain_size.saturating_add(digits.saturating_mul(moves));
        let what = "on the exact size of the matrices, their nonzero entries times the digits of their rows";
        within(self.chain_size, limits::CHAIN_SIZE, what, "use fewer states, more zeros or fewer digits")
    }

    /// Counts amounts, or packets of a batch, that are held once for each move.
    pub fn add_outcomes(&mut self, outcomes: usize) -> Result<(), String> {
        self.outcomes = self.outcomes.saturating_add(outcomes);
        within(
            self.outcomes,
            limits::OUTCOMES,
            "amounts that can arrive, over all moves",
            "use shorter pmfs or batches",
        )
    }

    /// Counts the terms of a source's mean rate, and then the rate.
    pub fn add_source(&mut self, source: &Source) -> Result<(), String> {
        let outcomes = |law: &Arrivals| law.outcomes().map_or(1, <[_]>::len);
        self.add_outcomes(source.move_arrivals().map(|(_, law)| outcomes(law)).sum())?;
        source.move_arrivals().try_for_each(|(step, law)| self.add_term(&(law.mean() * &step.weight)))?;
        source.rates().into_iter().flatten().try_for_each(|rate| self.add_term(rate))?;
        self.add_term(&source.mean_rate())
    }

    /// Counts a size's amounts, and its mean as a term of the mean rate.
    pub fn add_size(&mut self, size: &Size) -> Result<(), String> {
        self.add_outcomes(size.outcomes().map_or(0, <[_]>::len))?;
        self.add_term(&size.mean())
    }

    fn add_term(&mut self, term: &Rational) -> Result<(), String> {
        if self.denominators.insert(term.denom().clone()) {
            self.digits += digits(term.denom());
        }
        within(self.digits, limits::MEAN_DIGITS, "digits in the exact mean rate", SHORTEN)
    }
}

/// The digits of the longest entry, once all are written as whole numbers over one denominator.
pub fn row_digits(entries: &[Rational]) -> Result<usize, String> {
    let mut denominator = Integer::from(1);
    for entry in entries {
        denominator.lcm_mut(entry.denom());
        check_denominator(&denominator)?;
    }
    let largest = entries.iter().max_by(|a, b| a.cmp_abs(b));
    Ok(largest.map_or(0, |largest| digits((largest.clone() * denominator).numer())))
}

pub fn check_denominator(denominator: &Integer) -> Result<(), String> {
    within(digits(denominator), limits::ROW_DIGITS, "digits in the common denominator of a row", SHORTEN)
}

fn digits(value: &Integer) -> usize {
    (f64::from(value.significant_bits()) * std::f64::consts::LOG10_2).ceil() as usize
}

fn within(used: usize, limit: usize, what: &str, fix: &str) -> Result<(), String> {
    if used > limit { Err(format!("{}; {fix}", limits::passed(what, limit))) } else { Ok(()) }
}
