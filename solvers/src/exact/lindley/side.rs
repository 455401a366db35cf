//! A bound on τ at every level and phase, and the sweeps that improve it.
//!
//! The sweeps are Gauss–Seidel's: one upwards renews the phases that can rise, and one downwards the others. So a single
//! sweep follows the walk for as long as it keeps its direction.

use super::pass::Pass;
use super::walk::{Phase, Walk};
use crate::SolveError;
use crate::numerics::krylov;
use crate::numerics::lanes::{LANES, Lanes, add_multiple, each, has_fused_product, prefetch};
use crate::numerics::matrix;
use crate::numerics::scalar::vectorised;

/// Where each phase's values lie. A row has the levels below 0 that its jumps reach, the levels that are swept, and
/// those past the far end.
pub struct Grid {
    pub walk: Walk,
    pub levels: usize,
    /// Each phase's place of level 0.
    origins: Vec<usize>,
    /// For each phase's jumps, the place of the value that level 0 reads, with its weight.
    reads: Vec<(usize, f64)>,
    read_starts: Vec<usize>,
    length: usize,
    /// The sweep up and that down, each with the places that it reads and writes first.
    passes: [(Pass, Vec<usize>); 2],
}

impl Grid {
    /// The bytes that two sides take.
    pub fn bytes(walk: &Walk, levels: f64) -> f64 {
        let row = |phase: &Phase| levels + (phase.rise() + phase.fall() + 2 * phase.jumps.len() + 2 * LANES) as f64;
        16.0 * (walk.phases.iter().map(row).sum::<f64>() + 4.0 * levels)
    }

    pub fn new(walk: Walk, levels: usize) -> Self {
        let (mut origins, mut reads, mut read_starts, mut length) = (Vec::new(), Vec::new(), vec![0], 0);
        for phase in &walk.phases {
            // An odd number of cache lines from row to row keeps them from meeting in the cache.
            let origin = (length + phase.rise()).next_multiple_of(LANES) | LANES;
            reads.extend(phase.jumps.iter().map(|(jump, mass)| ((origin as i64 - jump) as usize, *mass)));
            read_starts.push(reads.len());
            origins.push(origin);
            length = origin + levels + phase.fall() + 3 * LANES;
        }
        let passes = [Pass::new(&walk, |phase| phase.rise() > 0), Pass::new(&walk, |phase| phase.jumps[0].0 <= 0)];
        let passes = passes.map(|pass| {
            let first_reads = pass.read.iter().map(|&phase| reads[read_starts[phase]].0);
            let places = first_reads.chain(pass.renewed.iter().map(|&phase| origins[phase])).collect();
            (pass, places)
        });
        Self { walk, levels, origins, reads, read_starts, length, passes }
    }

    /// The multiply-adds for one level in a sweep up and down.
    pub fn products(&self) -> f64 {
        self.passes.iter().map(|(pass, _)| pass.products as f64).sum()
    }
}

pub struct Side {
    values: Vec<Lanes>,
    /// What is left out counts as this: 0 for the lower side, and for the upper one the martingale bound, which is 1.
    unknown: f64,
}

impl Side {
    pub fn new(grid: &Grid, theta: f64, unknown: f64, beyond: f64) -> Self {
        let mut lanes = vec![[unknown; LANES]; grid.length.div_ceil(LANES)];
        let values = lanes.as_flattened_mut();
        for (phase, &origin) in grid.walk.phases.iter().zip(&grid.origins) {
            // τ(−k) = e^(−θk) / h
            (1..=phase.rise())
                .for_each(|depth| values[origin - depth] = (-theta * depth as f64 - phase.ln_scale).exp());
        }
        let mut side = Self { values: lanes, unknown };
        side.close(grid, beyond);
        side
    }

    /// Sets the value past the far end.
    pub fn close(&mut self, grid: &Grid, beyond: f64) {
        for (phase, origin) in grid.walk.phases.iter().zip(&grid.origins) {
            self.values.as_flattened_mut()[origin + grid.levels..][..phase.fall() + LANES].fill(beyond);
        }
    }

    /// A phase's values at the levels that are swept.
    pub fn row(&self, grid: &Grid, phase: usize) -> &[f64] {
        &self.values.as_flattened()[grid.origins[phase]..][..grid.levels]
    }

    /// The values that a walk from `level` or above can meet first below it, some of which may lie below 0.
    pub fn landings<'a>(&'a self, grid: &'a Grid, level: usize) -> impl Iterator<Item = f64> + 'a {
        let rows = grid.walk.phases.iter().zip(&grid.origins);
        rows.flat_map(move |(phase, origin)| {
            self.values.as_flattened()[origin + level - phase.rise()..origin + level].iter().copied()
        })
    }

    /// Sweeps once, and gives what that changed.
    pub fn change(&mut self, grid: &Grid) -> Vec<Lanes> {
        let mut change = self.values.clone();
        self.sweep(grid, 1);
        change.iter_mut().zip(&self.values).for_each(|(old, new)| *old = each(|lane| new[lane] - old[lane]));
        change
    }

    /// The reciprocal of each value, by which changes are weighed.
    pub fn weights(&self) -> Vec<Lanes> {
        self.values.iter().map(|values| values.map(|value| 1.0 / value.abs().max(1e-140))).collect()
    }

    /// Moves towards the limit of the sweeps by the Krylov method. The values are then no longer bounds by themselves.
    pub fn accelerate(
        &mut self,
        grid: &Grid,
        weights: &[Lanes],
        (reduction, most_sweeps): (f64, usize),
        watch: impl Fn() -> Result<(), SolveError>,
    ) -> Result<(), SolveError> {
        // The change is 0 outside the levels that are swept, so sweeping it applies the linear part alone.
        let correction = krylov::correction(self.change(grid), weights, reduction, most_sweeps, |vector| {
            let mut linear = Self { values: std::mem::take(vector), unknown: 0.0 };
            linear.sweep(grid, 1);
            *vector = linear.values;
            watch()
        });
        let mut correction = Self { values: correction?, unknown: 0.0 };
        // It corrects the values from before the sweep that gave the change.
        correction.sweep(grid, 1);
        self.values
            .iter_mut()
            .zip(&correction.values)
            .for_each(|(values, change)| add_multiple::<false>(values, 1.0, change));
        Ok(())
    }

    pub fn sweep(&mut self, grid: &Grid, times: usize) {
        if has_fused_product() {
            vectorised(
                #[inline(always)]
                || self.sweep_with::<true>(grid, times),
            );
        } else {
            self.sweep_with::<false>(grid, times);
        }
    }

    #[inline(always)]
    fn sweep_with<const FUSED: bool>(&mut self, grid: &Grid, times: usize) {
        let (phases, blocks) = (&grid.walk.phases, grid.levels.div_ceil(LANES));
        let mut buffers = [(); 2].map(|()| vec![Lanes::default(); phases.len()]);
        let values = self.values.as_flattened_mut();
        for turn in 0..2 * times {
            let (pass, places) = &grid.passes[turn % 2];
            for block in 0..blocks {
                let level = LANES * if turn % 2 == 0 { block } else { blocks - 1 - block };
                for &phase in &pass.read {
                    let reads = &grid.reads[grid.read_starts[phase]..grid.read_starts[phase + 1]];
                    buffers[0][phase] = jumped::<FUSED>(&values[level..], reads);
                }
                // The rows are too many for the processor to follow, so the next block is fetched during the products.
                let ahead = if turn % 2 == 0 { level + 2 * LANES - 1 } else { level.saturating_sub(LANES) };
                let mut fetches = places.chunks(places.len().div_ceil(pass.tiles()).max(1));
                pass.moved::<FUSED>(
                    &grid.walk,
                    &mut buffers,
                    #[inline(always)]
                    || {
                        fetches.next().into_iter().flatten().for_each(|place| prefetch(values, place + ahead));
                    },
                );
                for &phase in &pass.renewed {
                    let row = values[grid.origins[phase] + level..]
                        .first_chunk_mut::<LANES>()
                        .expect("a row has room past its end");
                    let (new, leak) = (&buffers[0][phase], self.unknown * phases[phase].leak);
                    *row = match grid.levels - level {
                        left @ ..LANES => each(|lane| if lane < left { new[lane] + leak } else { row[lane] }),
                        _ => each(|lane| new[lane] + leak),
                    };
                }
            }
        }
    }

    /// Σ πᵢ hᵢ τᵢ(x) at each level that is swept.
    pub fn totals(&self, grid: &Grid) -> Vec<f64> {
        let mut totals = vec![self.unknown * grid.walk.start_leak; grid.levels];
        for (place, phase) in grid.walk.phases.iter().enumerate() {
            matrix::add_multiple(&mut totals, &phase.start, self.row(grid, place));
        }
        totals
    }

    /// The mean work that a slot brings past the far end, Σₖ P(X + A − c > B + k), in units of e^(−θB). `most` bounds
    /// what a slot that was left out can add.
    pub fn overflow(&self, grid: &Grid, theta: f64, most: f64) -> f64 {
        let (walk, decay) = (&grid.walk, (-theta).exp());
        let mut buffers = [(); 2].map(|()| vec![Lanes::default(); walk.phases.len()]);
        for ((phase, origin), total) in walk.phases.iter().zip(&grid.origins).zip(&mut buffers[0]) {
            // Σ e^(−θk) τ(B + k − d) over k below d, for each jump d in turn.
            let (mut sum, mut depth) = (0.0, 0);
            for &(jump, mass) in phase.jumps.iter().filter(|(jump, _)| *jump > 0) {
                while depth < jump as usize {
                    depth += 1;
                    sum = sum * decay + self.values.as_flattened()[origin + grid.levels - depth];
                }
                total[0] += mass * sum;
            }
        }
        Pass::new(walk, |_| true).moved::<false>(walk, &mut buffers, || ());
        let terms = walk.phases.iter().zip(&buffers[0]);
        terms.map(|(phase, lanes)| phase.start * (lanes[0] + self.unknown * most * phase.leak)).sum::<f64>()
            + self.unknown * most * walk.start_leak
    }
}

/// Σ_d p̃(d) τ(x − d) at a block of levels, in several sums that the processor can add side by side.
#[inline(always)]
fn jumped<const FUSED: bool>(values: &[f64], reads: &[(usize, f64)]) -> Lanes {
    let at = |place: usize| values[place..].first_chunk::<LANES>().expect("a row has room past its end");
    let (groups, rest) = reads.as_chunks::<4>();
    let mut total = Lanes::default();
    if !groups.is_empty() {
        let mut sums = [Lanes::default(); 4];
        for group in groups {
            for (sum, &(place, mass)) in sums.iter_mut().zip(group) {
                add_multiple::<FUSED>(sum, mass, at(place));
            }
        }
        sums.iter().for_each(|sum| add_multiple::<FUSED>(&mut total, 1.0, sum));
    }
    rest.iter().for_each(|&(place, mass)| add_multiple::<FUSED>(&mut total, mass, at(place)));
    total
}
