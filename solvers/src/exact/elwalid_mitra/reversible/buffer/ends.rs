//! The boundary conditions at both ends of the buffer: their solution, and how far it can be trusted.
//!
//! The unknowns at the top are P(X = B, s), in a unit near their sum, so they keep their digits at any depth.

use rayon::prelude::*;
use rug::{Float, Rational};

use super::super::super::series::Term;
use super::super::gmres;
use super::super::grid::{Grid, Region};
use super::super::modes::{Modes, RATE_ROUNDINGS, Slowest, Summary, by_class};
use super::super::tile::{Entries, Tile};
use super::growing::Growing;
use crate::numerics::matrix::wide::{NOTHING, Wide};
use crate::numerics::scalar::Real;
use crate::{Request, SolveError};

/// A state is dropped where it changes the tail by this many bits less than a rounding.
const DROPPED_BITS: i64 = 16;
/// The bits to which an error is followed through the system.
const ERROR_BITS: u32 = 8;
/// The places of the two ends in every pair.
const BOTTOM: usize = 0;
const TOP: usize = 1;

/// Neighbouring modes that are largest at the same end.
struct Group<R> {
    end: usize,
    /// Their entries at the bottom and at the top.
    tiles: [Tile<R>; 2],
    summaries: Vec<Summary<R>>,
    /// The factor by which each falls across the buffer, with the change of unit between the two ends.
    crossings: Vec<Wide<R>>,
}

pub struct Ends<'a, R> {
    grids: [Grid<R>; 2],
    groups: Vec<Group<R>>,
    /// The unknowns at the top are in units of e^(−θ*B) times 2 to this power.
    top_unit: i64,
    size: R,
    entry_error: R,
    request: &'a Request,
}

impl<'a, R: Real> Ends<'a, R> {
    pub fn new(
        modes: &Modes<R>,
        growing: &Growing<R>,
        slowest: &Slowest<R>,
        (decay_rate, size): (&Float, &Rational),
        request: &'a Request,
    ) -> Result<Self, SolveError> {
        let bits = modes.bits;
        let grids = [Region::Underload, Region::Overload]
            .map(|region| modes.grid(slowest, region, -i64::from(bits) - DROPPED_BITS));
        if grids.iter().any(|grid| grid.cells.is_empty()) {
            return Err(SolveError::failed("no state seems to matter at one end of the buffer"));
        }
        let group = |(end, states): (usize, Vec<usize>)| {
            let (mut factors, mut summaries, mut crossings) = <([[Vec<_>; 2]; 2], Vec<_>, Vec<_>)>::default();
            for state in states {
                request.checkpoint()?;
                let (shares, mode) = if end == TOP { growing.mode(modes, state)? } else { modes.falling(state)? };
                let shares: Vec<&[u32]> = shares.iter().map(Vec::as_slice).collect();
                let (branches, norm) = (by_class(&shares, &mode), Wide::of(mode.energy.clone().sqrt()));
                for (factors, grid) in factors.iter_mut().zip(&grids) {
                    modes.add_factors(factors, grid, (&shares, &branches), &norm);
                }
                let rate = R::one(bits) / &mode.length;
                let gap = match end {
                    TOP => decay_rate.clone() + rate.to_float(),
                    _ if state == slowest.state => Float::new(bits),
                    _ => (-decay_rate.clone() + rate.to_float()).max(&Float::new(bits)),
                };
                crossings.push(Wide::from_float(&(-gap * size).exp(), bits));
                summaries.push(Summary { rate, overlap: modes.overlap(&shares, &branches) / &norm });
            }
            let tiles = [BOTTOM, TOP].map(|end| Tile::new(&grids[end], &factors[end], 0, 4 * NOTHING, bits));
            Ok(Group { end, tiles, summaries, crossings })
        };
        let states = [modes.overload_states.clone(), modes.underload_states()].into_iter().enumerate();
        let parts =
            states.flat_map(|(end, states)| modes.neighbourhoods(states).into_iter().map(move |part| (end, part)));
        let groups = parts.collect::<Vec<_>>().into_par_iter().map(group).collect::<Result<_, SolveError>>()?;
        let (size, entry_error) = (R::from_rational(size, bits), modes.entry_error());
        let mut ends = Self { grids, groups, top_unit: 0, size, entry_error, request };
        ends.choose_top_unit();
        Ok(ends)
    }

    /// The unit is the largest term at level B of an infinite buffer, with p = 1.
    fn choose_top_unit(&mut self) {
        let certain = self.certain();
        let largest = |group: &Group<R>| {
            let weights = group.tiles[BOTTOM].gather(&self.grids[BOTTOM], &certain, Entries::Signed);
            let terms = weights.into_iter().zip(&group.summaries).zip(&group.crossings);
            let terms = terms.map(|((weight, summary), crossing)| Wide::of(weight) * &summary.overlap * crossing);
            terms.map(|term| term.exponent + group.tiles[BOTTOM].unit).max()
        };
        self.top_unit = self.groups.iter().filter(|group| group.end == BOTTOM).filter_map(largest).max().unwrap_or(0);
        for group in &mut self.groups {
            let shift = if group.end == BOTTOM { -self.top_unit } else { self.top_unit };
            group.crossings.iter_mut().for_each(|crossing| crossing.exponent += shift);
        }
    }

    /// The right side of the system: the bottom's unknowns at p = 1, and then 0 for the top's.
    fn certain(&self) -> Vec<R> {
        let zeros = self.grids[TOP].cells.iter().map(|_| self.size.constant(0.0));
        self.grids[BOTTOM].cells.iter().map(|cell| cell.weight.clone()).chain(zeros).collect()
    }

    /// Each group's weights, and what they add to the system's left side. For moduli that is its rounding error.
    fn round_trip(&self, unknowns: &[R], kind: Entries) -> Result<(Vec<Vec<R>>, Vec<R>), SolveError> {
        let (bits, starts) = (self.size.bits(), [0, self.grids[BOTTOM].cells.len()]);
        let pass = |groups: &[Group<R>]| {
            let (mut all, mut sums) = (Vec::new(), vec![R::zero(bits); unknowns.len()]);
            for Group { end, tiles, summaries, crossings } in groups {
                self.request.checkpoint()?;
                let (near, far, unit) = (*end, 1 - end, tiles[*end].unit);
                let weights = tiles[near].gather(&self.grids[near], &unknowns[starts[near]..], kind);
                let share = |summary: &Summary<R>, distance: &R, sign: f64| match kind {
                    Entries::Signed => distance.constant(sign),
                    Entries::Moduli => {
                        R::epsilon(bits) * distance.constant(RATE_ROUNDINGS) * &summary.rate * distance
                            + &self.entry_error
                    }
                };
                let modes = || weights.iter().zip(summaries);
                let here: Vec<R> =
                    modes().map(|(weight, summary)| share(summary, &R::zero(bits), 1.0) * weight).collect();
                tiles[near].scatter(&self.grids[near], (&here, unit), kind, &mut sums[starts[near]..]);
                let crossed = modes().map(|(weight, summary)| Wide::of(share(summary, &self.size, -1.0) * weight));
                let crossed: Vec<Wide<R>> =
                    crossed.zip(crossings).map(|(weight, crossing)| weight * crossing).collect();
                if let Some(most) =
                    crossed.iter().map(|weight| weight.exponent).max().filter(|most| *most > NOTHING / 2)
                {
                    let there: Vec<R> = crossed.iter().map(|weight| weight.in_units(most)).collect();
                    tiles[far].scatter(&self.grids[far], (&there, unit + most), kind, &mut sums[starts[far]..]);
                }
                all.push(weights);
            }
            Ok((all, sums))
        };
        super::super::system::in_parts(&self.groups, self.groups.len() > 2, pass)
    }

    fn solved(&self, right: &[R], wanted_bits: u32) -> Result<Vec<R>, SolveError> {
        gmres::solve(right, wanted_bits, 200 + self.size.bits() as usize, |unknowns, done| {
            self.request.report("fitting the modes", done)?;
            let (_, sums) = self.round_trip(unknowns, Entries::Signed)?;
            Ok(sums.into_iter().zip(unknowns).map(|(sum, own)| sum + own).collect())
        })
    }

    /// The terms that fall from the bottom, and those that fall from the top, over e^(−θ*B).
    pub fn terms(&self) -> Result<[Vec<Term<R>>; 2], SolveError> {
        let (certain, bits) = (self.certain(), self.size.bits());
        let unknowns = self.solved(&certain, bits - 2)?;
        let (weights, sums) = self.round_trip(&unknowns, Entries::Signed)?;

        // The unknowns are off by what the system makes of its residual and of the rounding of its sums.
        let sizes: Vec<R> = unknowns.iter().map(R::modulus).collect();
        let (_, mut noise) = self.round_trip(&sizes, Entries::Moduli)?;
        for (k, noise) in noise.iter_mut().enumerate() {
            *noise += &(certain[k].clone() - &unknowns[k] - &sums[k]).modulus();
        }
        let spread = self.solved(&noise, ERROR_BITS)?;
        for ((noise, spread), size) in noise.iter_mut().zip(spread).zip(sizes) {
            *noise += &(spread.modulus() + size * &self.entry_error);
        }
        let (errors, _) = self.round_trip(&noise, Entries::Moduli)?;

        let mut terms: [Vec<Term<R>>; 2] = Default::default();
        for ((group, weights), errors) in self.groups.iter().zip(weights).zip(errors) {
            let tile = &group.tiles[group.end];
            let unit = tile.unit + if group.end == TOP { self.top_unit } else { 0 };
            let modes = group.summaries.iter().zip(&weights).zip(errors);
            terms[group.end]
                .extend(modes.map(|((summary, weight), error)| summary.term(unit, weight, error + tile.unseen())));
        }
        Ok(terms)
    }
}
