//! A class of fluid sources under one block's tilt, and the first passage that a path of them ends with.

use rug::Float;

use super::super::units::Units;
use crate::model::Source;
use crate::numerics::logspace::logarithm;
use crate::numerics::scalar::{extremes, nearest_f64};

/// The first passage of the level.
pub(super) struct Passage {
    pub time: f64,
    /// In the simulation's units.
    pub height: f64,
    /// The number of sources in each state of each class.
    pub occupancy: Vec<u64>,
}

/// So many sources with the matrix M = Q + θR.
pub(super) struct TiltedClass<'a> {
    pub count: u64,
    source: &'a Source,
    pub diagonal: Vec<f64>,
    /// The other entries, each after its row and column.
    pub moves: Vec<(usize, usize, f64)>,
}

impl<'a> TiltedClass<'a> {
    pub fn new(count: u64, source: &'a Source, theta: f64) -> Self {
        let rates = source.rates().unwrap_or_default();
        let mut diagonal: Vec<f64> = rates.iter().map(|rate| theta * nearest_f64(rate)).collect();
        let moves: Vec<_> = source.moves().iter().map(|step| (step.from, step.to, nearest_f64(&step.weight))).collect();
        moves.iter().for_each(|&(from, _, rate)| diagonal[from] -= rate);
        Self { count, source, diagonal, moves }
    }

    pub fn rates(&self, units: &Units) -> Vec<f64> {
        self.source.rates().into_iter().flatten().map(|rate| units.of(rate)).collect()
    }

    /// The logarithms of the stationary law.
    pub fn ln_shares(&self) -> Vec<f64> {
        self.source.stationary().iter().map(|share| logarithm(&Float::with_val(64, share))).collect()
    }

    /// K = M + qI, with q just so large that no entry is negative. It is by rows, each entry with its column.
    pub fn uniformised(&self) -> Vec<Vec<(usize, f64)>> {
        let (mut rows, least) = (vec![Vec::new(); self.diagonal.len()], extremes(&self.diagonal).0);
        self.moves.iter().for_each(|&(from, to, rate)| rows[from].push((to, rate)));
        rows.iter_mut().enumerate().for_each(|(state, row)| row.push((state, self.diagonal[state] - least)));
        rows
    }

    /// The time by the greatest row sum of K, which bounds how often a source is expected to switch in that time.
    pub fn most_ticks(&self, time: f64) -> f64 {
        time * self.uniformised().iter().map(|row| row.iter().map(|entry| entry.1).sum()).fold(0.0, f64::max)
    }
}
