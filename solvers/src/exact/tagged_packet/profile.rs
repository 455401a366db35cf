//! The law of a level, given the phase in which some slots begin.

use std::f64::consts::LOG2_E;

use super::kernel::{Kernel, Steps};
use super::law::Term;
use super::run::{Run, size};
use super::tilts::Perron;
use crate::SolveError;
use crate::exact::matrix_analytic::number::add;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{Real, sum};

#[derive(Clone)]
pub struct Profile<W> {
    pub first: i64,
    /// A row for each phase, and a column for each level from the first.
    pub masses: Matrix<W>,
}

impl<W: Real> Profile<W> {
    /// Level 0, in every phase.
    pub fn start(phases: usize, bits: u32) -> Self {
        Self { first: 0, masses: Matrix::from_fn(phases, 1, bits, |_, _| W::one(bits)) }
    }

    pub fn len(&self) -> usize {
        self.masses.cols()
    }

    pub fn end(&self) -> i64 {
        self.first + self.len() as i64
    }

    /// The multiply-adds of one more slot.
    pub fn operations(&self, kernel: &Kernel<W>) -> f64 {
        let phases = kernel.phases() as f64;
        (self.len() as f64 + 1.0) * (kernel.steps.len() + phases * (8.0 + phases / 8.0)) + 300.0
    }

    /// Given the phase before a move.
    pub fn moved(&self, moves: &Matrix<W>) -> Self {
        let masses = if moves.rows() == 1 || self.len() == 0 { self.masses.clone() } else { moves.times(&self.masses) };
        Self { first: self.first, masses }
    }

    /// Given the phase before a step, which adds `rise` to the level.
    pub fn stepped(&self, steps: &Steps<W>, rise: fn(&Term<W>) -> i64, run: Run) -> Result<Self, SolveError> {
        let rises = || steps.terms().map(|(_, _, term)| rise(term));
        let (least, most) = (rises().min().unwrap_or(0), rises().max().unwrap_or(0));
        let levels = if self.len() == 0 { 0 } else { self.len() + (most - least) as usize };
        let (phases, entries) = (steps.phases as f64, steps.phases as f64 * levels as f64);
        run.undertake((self.len() as f64 + 2.0) * steps.len() + entries * (8.0 + phases / 8.0) + 300.0, 3.0 * entries)?;
        let mut masses = Matrix::zeros(steps.phases, levels, run.bits());
        for (from, to, term) in steps.terms().filter(|_| levels > 0) {
            add_multiple(&mut masses.row_mut(from)[(rise(term) - least) as usize..], &term.mass, self.masses.row(to));
        }
        let first = self.first.checked_add(least).filter(|first| first.unsigned_abs() < 1 << 61);
        Ok(Self { first: first.ok_or_else(|| SolveError::declined("needs a coarser lattice"))?, masses })
    }

    /// The mass below level 0.
    pub fn negative(&self) -> Vec<W> {
        let levels = (-self.first).clamp(0, self.len() as i64) as usize;
        (0..self.masses.rows()).map(|phase| sum(&self.masses.row(phase)[..levels], self.masses.bits())).collect()
    }

    /// The law of the level's positive part.
    pub fn clipped(self) -> Self {
        if self.first >= 0 || self.len() == 0 {
            return Self { first: self.first.max(0), ..self };
        }
        let mut clipped = self.within(0, self.end().max(1));
        self.negative().iter().enumerate().for_each(|(phase, mass)| clipped.masses[(phase, 0)] += mass);
        clipped
    }

    /// The levels from `first` to before `end`.
    pub fn within(&self, first: i64, end: i64) -> Self {
        let mut masses = Matrix::zeros(self.masses.rows(), (end - first).max(0) as usize, self.masses.bits());
        let (low, high) = (first.max(self.first), end.min(self.end()));
        for phase in (0..masses.rows()).filter(|_| low < high) {
            let own = &self.masses.row(phase)[(low - self.first) as usize..(high - self.first) as usize];
            masses.row_mut(phase)[(low - first) as usize..][..own.len()].clone_from_slice(own);
        }
        Self { first, masses }
    }

    /// The sum of two, on the levels of this one.
    pub fn plus(&self, other: &Self) -> Self {
        let mut total = other.within(self.first, self.end());
        add(total.masses.entries_mut(), self.masses.entries());
        total
    }
}

/// Drops the levels at either end of a profile that are negligible beside a Chernoff bound on all that follows.
pub struct Trim {
    /// As logarithms to base 2: the tilt of a level, the cumulant of a slot, and the left Perron vector.
    tilt: f64,
    cumulant: f64,
    left: Vec<f64>,
    depth: f64,
}

impl Trim {
    /// `sign` is 1 where high levels weigh more, and −1 where low ones do.
    pub fn new(perron: &Perron, sign: f64, run: Run) -> Self {
        let (tilt, cumulant) = (sign * perron.theta.to_f64() * LOG2_E, perron.cumulant.to_f64() * LOG2_E);
        Self { tilt, cumulant, left: perron.left.iter().map(size).collect(), depth: run.depth }
    }

    /// A profile of so many slots, with no level from `end` on.
    pub fn of<W: Real>(&self, profile: &Profile<W>, slots: u64, end: i64) -> Profile<W> {
        let matters = |level: &i64| {
            let least = self.cumulant * slots as f64 - self.tilt * *level as f64 - self.depth;
            let mass = |phase| size(&profile.masses[(phase, (level - profile.first) as usize)]);
            self.left.iter().enumerate().any(|(phase, left)| mass(phase) + left > least)
        };
        let levels = || profile.first..profile.end().min(end);
        let (first, last) = levels().find(matters).zip(levels().rfind(matters)).unwrap_or((0, -1));
        profile.within(first, last + 1)
    }
}
