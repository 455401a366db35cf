//! The tail of a whole number, read from a recursion that takes its values in turn.

use rug::{Float, Integer};

use crate::SolveError;
use crate::numerics::scalar::Real;

/// No recursion takes more steps.
const MOST_STEPS: usize = 1_000_000_000;

/// The mean, and the mean of the square.
pub struct Moments<R> {
    pub mean: R,
    pub square: R,
}

/// P(X > n) at some rising levels n.
pub struct Reading<'a> {
    levels: &'a [Integer],
    /// One for each level that has been reached.
    pub tails: Vec<Float>,
    /// The least value of X that has been seen.
    pub least: Option<usize>,
    next: usize,
}

impl<'a> Reading<'a> {
    pub fn new(levels: &'a [Integer]) -> Self {
        Self { levels, tails: Vec::new(), least: None, next: 0 }
    }

    /// The highest level that a recursion may have to reach. That of a bounded number ends by itself.
    pub fn last(&self, is_unbounded: bool) -> Result<usize, SolveError> {
        let last = self.levels.last().map_or(0, |last| last.to_usize().unwrap_or(usize::MAX));
        if is_unbounded && last > MOST_STEPS { Err(too_deep()) } else { Ok(last.min(MOST_STEPS + 1)) }
    }

    /// Takes the next n, with whether X can be n, and P(X > n) in units of 2^`exponent`. Says whether to go on.
    pub fn push<R: Real>(&mut self, is_possible: bool, tail: &R, exponent: i64) -> Result<bool, SolveError> {
        let level = self.next;
        self.next += 1;
        self.least = self.least.or(is_possible.then_some(level));
        while self.levels.get(self.tails.len()).is_some_and(|wanted| *wanted == level || tail.is_zero()) {
            let value = tail.to_float() << exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
            if value.is_zero() && !tail.is_zero() {
                return Err(SolveError::declined("needs levels at which the tail is above 10^(-3e8)"));
            }
            self.tails.push(value);
        }
        if level > MOST_STEPS {
            return Err(too_deep());
        }
        Ok(self.tails.len() < self.levels.len())
    }
}

fn too_deep() -> SolveError {
    SolveError::declined(format!("needs levels of at most {MOST_STEPS}"))
}
