//! The boundary conditions: their solution, and how far it can be trusted.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::super::series::Term;
use super::gmres;
use super::grid::{Grid, Region};
use super::modes::{Modes, Slowest, Summary};
use super::tile::{Entries, Tile};
use crate::error::SolveError;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::worth_threads;
use crate::numerics::scalar::Real;
use crate::solver::{Cost, Request};

/// What changes the tail by this many bits less than a rounding is dropped.
const DROPPED_BITS: i64 = 4;

pub struct System<'a, R> {
    grid: Grid<R>,
    tiles: Vec<(Tile<R>, Vec<Summary<R>>)>,
    request: &'a Request,
    bits: u32,
}

/// A number for each mode, tile by tile.
type ByMode<R> = Vec<Vec<R>>;

impl<'a, R: Real> System<'a, R> {
    pub fn new(modes: &Modes<R>, slowest: &Slowest<R>, request: &'a Request, bits: u32) -> Result<Self, SolveError> {
        let least = -i64::from(bits) - DROPPED_BITS;
        let grid = modes.grid(slowest, Region::Underload, least);
        if grid.cells.is_empty() {
            return Err(SolveError::failed("no underload state seems to matter"));
        }
        let groups = modes.neighbourhoods(modes.overload_states.clone());
        let (done, held) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let build = |states: &Vec<usize>| {
            let (tile, summaries) = modes.tile(states, &grid, slowest, least, || request.checkpoint())?;
            let numbers = held.fetch_add(tile.size(), Ordering::Relaxed) as f64;
            request.admit(Cost::new(0.0, numbers * Arithmetic::of_bits(bits).bytes()))?;
            request.report("finding the modes", done.fetch_add(1, Ordering::Relaxed) as f64 / groups.len() as f64)?;
            Ok((tile, summaries))
        };
        let tiles = match &groups[..] {
            [only] => vec![build(only)?],
            _ => groups.par_iter().with_max_len(4).map(build).collect::<Result<_, SolveError>>()?,
        };
        Ok(Self { grid, tiles, request, bits })
    }

    /// Gathers each mode's weight, lets `change` alter it, and scatters it back.
    fn round_trip(
        &self,
        empty: &[R],
        kind: Entries,
        change: impl Fn(&mut R) + Sync,
    ) -> Result<(ByMode<R>, Vec<R>), SolveError> {
        let pass = |tiles: &[(Tile<R>, Vec<Summary<R>>)]| {
            let (mut weights, mut backlog) = (Vec::new(), vec![R::zero(self.bits); empty.len()]);
            for (tile, _) in tiles {
                self.request.checkpoint()?;
                let mut gathered = tile.gather(&self.grid, empty, kind);
                gathered.iter_mut().for_each(&change);
                tile.scatter(&self.grid, (&gathered, tile.unit), kind, &mut backlog);
                weights.push(gathered);
            }
            Ok((weights, backlog))
        };
        let work = self.tiles.iter().map(|tile| tile.0.work()).sum();
        in_parts(&self.tiles, self.tiles.len() > 1 && worth_threads(work, self.bits), pass)
    }

    /// The terms. Each entry of a mode is taken to be off by the share `entry_error`.
    pub fn terms(&self, entry_error: &R) -> Result<Vec<Term<R>>, SolveError> {
        let certain: Vec<R> = self.grid.cells.iter().map(|cell| cell.weight.clone()).collect();
        let wanted_bits = (2 - entry_error.exponent()) as u32 + certain.len().ilog2() / 2;
        let empty = gmres::solve(&certain, wanted_bits.min(self.bits), 100 + self.bits as usize, |empty, done| {
            self.request.report("fitting the modes", done)?;
            let (_, backlog) = self.round_trip(empty, Entries::Signed, |_| ())?;
            Ok(backlog.into_iter().zip(empty).map(|(backlog, empty)| backlog + empty).collect())
        })?;
        let (weights, backlog) = self.round_trip(&empty, Entries::Signed, |_| ())?;

        // A weight is off by the rounding of its own sum, and by what it gathers from the error in p. That is the
        // residual, plus the rounding of the sum over the modes. Sums of moduli allow for any cancellation.
        let sizes: Vec<R> = empty.iter().map(R::modulus).collect();
        let (own, mut noise) = self.round_trip(&sizes, Entries::Moduli, |weight| *weight *= entry_error)?;
        for (k, noise) in noise.iter_mut().enumerate() {
            *noise += &((certain[k].clone() - &empty[k] - &backlog[k]).modulus() + sizes[k].clone() * entry_error);
        }
        let (gathered, _) = self.round_trip(&noise, Entries::Moduli, |_| ())?;

        let (slowest_tile, slowest_mode) = self.slowest();
        let mut terms = Vec::new();
        for (t, (tile, summaries)) in self.tiles.iter().enumerate() {
            for (m, summary) in summaries.iter().enumerate() {
                let is_slowest = (t, m) == (slowest_tile, slowest_mode);
                let mut inherited = gathered[t][m].clone();
                if is_slowest {
                    // Near a load of 1 this mode dominates the system, which shrinks errors along it as it shrinks p.
                    inherited *=
                        &(weights[t][m].clone() / &tile.gather(&self.grid, &certain, Entries::Moduli)[m]).modulus();
                }
                terms.push(summary.term(tile.unit, &weights[t][m], inherited + &own[t][m] + tile.unseen()));
            }
        }
        Ok(terms)
    }

    /// The tile and the place in it of the mode with the least rate.
    fn slowest(&self) -> (usize, usize) {
        let rates = self.tiles.iter().enumerate().flat_map(|(tile, (_, summaries))| {
            summaries.iter().enumerate().map(move |(mode, summary)| ((tile, mode), &summary.rate))
        });
        rates.reduce(|best, next| if next.1 < best.1 { next } else { best }).map_or((0, 0), |(place, _)| place)
    }
}

/// Runs a pass over some tiles, which gives their weights and a sum for each state, and joins what the parts give.
pub fn in_parts<T: Sync, R: Real>(
    tiles: &[T],
    is_threaded: bool,
    pass: impl Fn(&[T]) -> Result<(ByMode<R>, Vec<R>), SolveError> + Send + Sync,
) -> Result<(ByMode<R>, Vec<R>), SolveError> {
    if !is_threaded {
        return pass(tiles);
    }
    // The parts do not depend on the number of threads, so neither does the rounding.
    let parts: Vec<_> = tiles.par_chunks(tiles.len().div_ceil(64).max(4)).map(pass).collect::<Result<_, _>>()?;
    let joined = parts.into_iter().reduce(|(mut weights, mut sums), (more, part)| {
        weights.extend(more);
        sums.iter_mut().zip(&part).for_each(|(total, part)| *total += part);
        (weights, sums)
    });
    Ok(joined.unwrap_or_default())
}
