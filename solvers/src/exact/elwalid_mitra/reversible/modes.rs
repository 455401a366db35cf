//! Finds every mode, and stores them by tiles.

use rug::{Float, Rational};

use super::super::series::Term;
use super::factor::Factor;
use super::grid::{Grid, Region, Side};
use super::roots::{Mode, Roots};
use super::source::Branch;
use super::tile::Tile;
use crate::error::SolveError;
use crate::model::Class;
use crate::model::servers::Servers;
use crate::numerics::matrix::wide::{NOTHING, Wide};
use crate::numerics::scalar::{DOUBLE_BITS, Real};

const MODES_IN_A_TILE: usize = 64;
/// The roundings in a mode's rate.
pub const RATE_ROUNDINGS: f64 = 64.0;

/// What the tail needs of a mode besides its weight.
pub struct Summary<R> {
    /// θ, or −g for the virtual delay.
    pub rate: R,
    /// ψ·√π / √(ψDψ).
    pub overlap: Wide<R>,
}

impl<R: Real> Summary<R> {
    /// The term of a weight with this error, both in units of 2^`unit`.
    pub fn term(&self, unit: i64, weight: &R, error: R) -> Term<R> {
        let bits = weight.bits();
        Term {
            rate: self.rate.clone(),
            frequency: R::zero(bits),
            cosine: self.overlap.mantissa.clone() * weight,
            sine: R::zero(bits),
            exponent: self.overlap.exponent + unit,
            error: self.overlap.mantissa.modulus() * error.scaled(1),
            rate_error: R::epsilon(bits) * R::of_f64(RATE_ROUNDINGS, bits) * &self.rate,
        }
    }
}

/// The lumped chain. A state's number has a digit for each class's occupancy; the first class's changes fastest.
pub struct Modes<'a, R> {
    pub factors: Vec<Factor<R>>,
    strides: Vec<usize>,
    roots: Roots<'a, R>,
    capacity: &'a Rational,
    /// Where the virtual delay is asked for, the servers, which are the last class.
    servers: Option<&'a Servers>,
    /// The states that overload the link, each of which names a mode. The slowest comes last.
    pub overload_states: Vec<usize>,
    pub bits: u32,
}

/// The mode with every source on its top branch.
pub struct Slowest<R> {
    pub state: usize,
    mode: Mode<R>,
    /// log₂ of ψ·√π, whose square is about the mode's term at level 0.
    overlap: f64,
}

impl<'a, R: Real> Modes<'a, R> {
    /// With a finite buffer, the modes are needed in the overload states too.
    pub fn new(
        classes: &'a [Class],
        capacity: &'a Rational,
        servers: Option<&'a Servers>,
        has_buffer: bool,
        bits: u32,
    ) -> Self {
        let factors: Vec<Factor<R>> =
            classes.iter().map(|class| Factor::new(class, (!has_buffer).then_some(capacity), bits)).collect();
        let mut strides = vec![1];
        let mut rooms = vec![capacity.clone()];
        for factor in &factors[1..] {
            rooms = factor.rates.iter().flat_map(|rate| rooms.iter().map(move |room| room.clone() - rate)).collect();
        }
        for factor in &factors {
            strides.push(factor.rates.len() * strides[strides.len() - 1]);
        }
        let overloads = rooms.iter().flat_map(|room| factors[0].rates.iter().map(move |rate| rate > room));
        let overload_states = overloads.zip(0..).filter(|(overloads, _)| *overloads).map(|pair| pair.1).collect();
        Self { factors, strides, roots: Roots::new(classes, capacity, bits), capacity, servers, overload_states, bits }
    }

    pub fn underload_states(&self) -> Vec<usize> {
        (0..self.strides[self.factors.len()]).filter(|&state| self.describe(state).1 < 0).collect()
    }

    /// The share by which an entry may be off. It is a product over all the sources, and each brings a few roundings.
    pub fn entry_error(&self) -> R {
        let sources: f64 =
            self.factors.iter().flat_map(|factor| factor.occupancies.get(0)).map(|&n| f64::from(n)).sum();
        R::epsilon(self.bits) * R::of_f64(16.0 + 2.0 * sources, self.bits)
    }

    fn occupancy(&self, state: usize, class: usize) -> usize {
        state / self.strides[class] % self.factors[class].rates.len()
    }

    /// A state's occupancies, and its drift.
    pub fn describe(&self, state: usize) -> (Vec<&[u32]>, Rational) {
        let places = || self.factors.iter().enumerate().map(|(class, factor)| (factor, self.occupancy(state, class)));
        let rate: Rational = places().map(|(factor, index)| &factor.rates[index]).sum();
        (places().map(|(factor, index)| factor.occupancies.get(index)).collect(), rate - self.capacity)
    }

    pub fn overlap(&self, shares: &[&[u32]], branches: &[&[Branch<R>]]) -> Wide<R> {
        let overlaps = self.factors.iter().enumerate().map(|(k, factor)| factor.overlap(shares[k], branches[k]));
        overlaps.fold(Wide::of(R::one(self.bits)), |product, overlap| product * &overlap)
    }

    fn mode(&self, shares: &[&[u32]], drift: &Rational) -> Result<Mode<R>, SolveError> {
        self.in_range(self.roots.mode(shares, drift)?)
    }

    /// The mode of an overload state, with each class's shares of its branches.
    pub fn falling(&self, state: usize) -> Result<(Vec<Vec<u32>>, Mode<R>), SolveError> {
        let (shares, drift) = self.describe(state);
        Ok((shares.iter().map(|shares| shares.to_vec()).collect(), self.mode(&shares, &drift)?))
    }

    pub fn in_range(&self, mode: Mode<R>) -> Result<Mode<R>, SolveError> {
        let tiny = |value: &R| self.bits == DOUBLE_BITS && (value.exponent() < -400 || value.is_zero());
        let lost = |branch: &Branch<R>| branch.vector.len() == 2 && branch.vector.iter().any(tiny);
        if mode.branches.iter().any(lost) || tiny(&mode.energy) {
            return Err(SolveError::failed("a mode lies outside the range of doubles"));
        }
        Ok(mode)
    }

    pub fn slowest(&self) -> Result<Slowest<R>, SolveError> {
        let state = self.strides[self.factors.len()] - 1;
        let (shares, drift) = self.describe(state);
        let mode = self.mode(&shares, &drift)?;
        Ok(Slowest { state, overlap: self.overlap(&shares, &by_class(&shares, &mode)).log2(), mode })
    }

    /// The slowest rate, with enough bits that its product with the deepest level still has the working precision.
    pub fn decay_rate(&self, slowest: &Slowest<R>, deepest: &Rational) -> Result<Float, SolveError> {
        let (shares, drift) = self.describe(slowest.state);
        let work = self.servers.map_or_else(|| deepest.clone(), |servers| deepest.clone() * servers.peak());
        let bits = self.bits + 40 + (work / slowest.mode.length.to_float()).exponent().max(0) as u32;
        let theta = self.roots.rate(&shares, &drift, &slowest.mode, bits)?;
        self.servers.map_or(Ok(theta.clone()), |servers| servers.decay_rate(&theta))
    }

    /// The work that one unit of the tail's level stands for in a mode: 1 for the backlog. For the virtual delay it is
    /// −g / θ, the servers' rate in the mode's state plus how far their branches have fallen.
    fn work_per_level(&self, state: usize, shares: &[&[u32]], branches: &[&[Branch<R>]]) -> R {
        let (Some(servers), last) = (self.servers, self.factors.len() - 1) else { return R::one(self.bits) };
        let serving = Rational::from(servers.peak() - &self.factors[last].rates[self.occupancy(state, last)]);
        let falls = shares[last].iter().filter(|share| **share > 0).zip(branches[last]);
        falls.fold(R::from_rational(&serving, self.bits), |total, (&share, branch)| {
            total + R::of_f64(share.into(), self.bits) * &branch.fall
        })
    }

    /// The grid of the states that are relevant by the martingale bound, P(X > x, s) ≤ π(s) v(s) e^(−θx) / min v, where
    /// v = ψ/√π is the slowest mode and the minimum is over the overload states. The tail itself is about
    /// (ψ·√π)² e^(−θx) or more.
    pub fn grid(&self, slowest: &Slowest<R>, region: Region, least: i64) -> Grid<R> {
        let tilts = self.factors.iter().zip(&slowest.mode.branches).map(|(factor, top)| {
            let ratios = top.vector.iter().zip(&factor.root_shares);
            let ratios: Vec<f64> = ratios.map(|(u, root)| Wide::of(u.clone()).log2().max(-1e9) - root.log2()).collect();
            let tilt = |shares: &[u32]| shares.iter().zip(&ratios).map(|(&n, ratio)| f64::from(n) * ratio).sum();
            factor.occupancies.iter().map(tilt).collect()
        });
        let mut relevance: Vec<Vec<f64>> = tilts.collect();
        let tilt = |&state: &usize| (0..relevance.len()).map(|k| relevance[k][self.occupancy(state, k)]).sum::<f64>();
        let constant = -self.overload_states.iter().map(tilt).fold(f64::INFINITY, f64::min) - 2.0 * slowest.overlap;
        // A state acts on the mode's weight by its drift over the mode's, which is small where the link barely overloads.
        let constant =
            constant + (Float::with_val(32, self.capacity) / slowest.mode.energy.to_float()).exponent().max(0) as f64;
        for (factor, relevance) in self.factors.iter().zip(&mut relevance) {
            for (index, relevance) in relevance.iter_mut().enumerate() {
                *relevance += 2.0 * factor.root_law[index].log2() + constant / self.factors.len() as f64;
            }
        }
        Grid::new(&self.factors, (region, self.capacity), &relevance, least as f64, self.bits)
    }

    /// These states in groups whose occupancies are close.
    pub fn neighbourhoods(&self, states: Vec<usize>) -> Vec<Vec<usize>> {
        let share = |state: usize, (class, k): (usize, usize)| {
            self.factors[class].occupancies.get(self.occupancy(state, class))[k]
        };
        let axes = |(class, factor): (usize, &Factor<R>)| (1..factor.root_shares.len()).map(move |k| (class, k));
        let axes: Vec<(usize, usize)> = self.factors.iter().enumerate().flat_map(axes).collect();
        let (mut open, mut groups) = (vec![states], Vec::new());
        while let Some(mut states) = open.pop() {
            if states.len() <= MODES_IN_A_TILE {
                groups.push(states);
                continue;
            }
            let width = |axis: &&(usize, usize)| {
                let shares = states.iter().map(|&state| share(state, **axis));
                let (least, most) = shares.fold((u32::MAX, 0), |(least, most), n| (least.min(n), most.max(n)));
                most - least
            };
            let widest = *axes.iter().max_by_key(width).unwrap_or(&axes[0]);
            states.sort_by_cached_key(|&state| share(state, widest));
            let half = (states.len() / 2).next_multiple_of(MODES_IN_A_TILE);
            open.extend([states.split_off(half), states]);
        }
        groups
    }

    pub fn tile(
        &self,
        states: &[usize],
        grid: &Grid<R>,
        slowest: &Slowest<R>,
        least: i64,
        checkpoint: impl Fn() -> Result<(), SolveError>,
    ) -> Result<(Tile<R>, Vec<Summary<R>>), SolveError> {
        let (mut factors, mut summaries, mut leverage) = ([Vec::new(), Vec::new()], Vec::new(), NOTHING);
        for &state in states {
            checkpoint()?;
            let (shares, drift) = self.describe(state);
            let mode = self.mode(&shares, &drift)?;
            let branches = by_class(&shares, &mode);
            let (overlap, norm) = (self.overlap(&shares, &branches), Wide::of(mode.energy.clone().sqrt()));
            // Neither this mode's term nor the slowest one's is much above the tail.
            leverage =
                leverage.max(overlap.exponent - norm.exponent - 2 * overlap.exponent.max(slowest.overlap as i64));
            self.add_factors(&mut factors, grid, (&shares, &branches), &norm);
            let rate = self.work_per_level(state, &shares, &branches) / &mode.length;
            summaries.push(Summary { rate, overlap: overlap / &norm });
        }
        Ok((Tile::new(grid, &factors, leverage, least, self.bits), summaries))
    }

    /// Appends a mode's entries on the two sides of a grid, over its norm.
    pub fn add_factors(
        &self,
        factors: &mut [Vec<Vec<Wide<R>>>; 2],
        grid: &Grid<R>,
        (shares, branches): (&[&[u32]], &[&[Branch<R>]]),
        norm: &Wide<R>,
    ) {
        factors[0].push(self.entries(&grid.sides[0], shares, branches));
        factors[1].push(self.entries(&grid.sides[1], shares, branches).into_iter().map(|entry| entry / norm).collect());
    }

    /// The product of the classes' factors at each place of a side.
    fn entries(&self, side: &Side, shares: &[&[u32]], branches: &[&[Branch<R>]]) -> Vec<Wide<R>> {
        let classes = side.classes.iter().zip(&side.ranges);
        let mut factors: Vec<_> =
            classes.map(|(&k, range)| self.factors[k].entries(shares[k], branches[k], range.clone())).collect();
        if factors.len() == 1 && factors[0].len() == side.places.len() {
            return factors.swap_remove(0);
        }
        let product = |place: &Vec<usize>| {
            let mut entries = (0..place.len()).map(|k| &factors[k][place[k] - side.ranges[k].start]);
            let first = entries.next().cloned().unwrap_or_else(|| Wide::of(R::one(self.bits)));
            entries.fold(first, |product, entry| product * entry)
        };
        side.places.iter().map(product).collect()
    }
}

pub fn by_class<'m, R>(shares: &[&[u32]], mode: &'m Mode<R>) -> Vec<&'m [Branch<R>]> {
    let mut rest = &mode.branches[..];
    let taken = shares.iter().map(|shares| shares.iter().filter(|share| **share > 0).count());
    taken.filter_map(|taken| rest.split_off(..taken)).collect()
}
