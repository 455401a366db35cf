//! A bound on τ at every level and phase, and the sweeps that improve it.
//!
//! The sweeps are Gauss–Seidel's: one upwards renews the phases that can rise, and one downwards the others. So a single
//! sweep follows the walk for as long as it keeps its direction. On a [`Grid`] with a period, a sweep takes one slot at a time.

use super::grid::{Grid, Row};
use super::pass::Pass;
use crate::SolveError;
use crate::numerics::krylov;
use crate::numerics::lanes::{LANES, Lanes, add_multiple, each, has_fused_product, prefetch};
use crate::numerics::matrix;
use crate::numerics::scalar::vectorised;

/// The eighths of the levels at which the landings are looked at.
const EIGHTHS: [usize; 6] = [2, 3, 4, 5, 6, 7];

/// What is read from one side.
#[derive(Default)]
pub struct Survey {
    /// Σ πᵢ hᵢ τᵢ(x) at each level that is swept.
    pub totals: Vec<f64>,
    /// For a few levels, the values that a walk from there or above can meet first below it.
    pub landings: [Vec<f64>; EIGHTHS.len()],
}

pub struct Side {
    values: Vec<Lanes>,
    /// What is left out counts as this: 0 for the lower side, and for the upper one the martingale bound, which is 1.
    unknown: f64,
}

impl Side {
    pub fn new(grid: &Grid, unknown: f64, beyond: f64) -> Self {
        let mut lanes = vec![[unknown; LANES]; grid.length.div_ceil(LANES)];
        let values = lanes.as_flattened_mut();
        for (phase, row) in grid.walk.phases.iter().zip(&grid.rows) {
            for depth in 1..=row.below {
                // τ(−k) = e^(−θk) / h
                values[row.origin - depth] = (-grid.theta * (depth * grid.period) as f64 - phase.ln_scale).exp();
            }
        }
        let mut side = Self { values: lanes, unknown };
        side.close(grid, beyond);
        side
    }

    /// Sets the value past the far end.
    pub fn close(&mut self, grid: &Grid, beyond: f64) {
        for row in &grid.rows {
            self.values.as_flattened_mut()[row.origin + grid.width()..][..row.beyond].fill(beyond);
        }
    }

    /// A phase's values at the levels that are swept, on a grid with no period.
    pub fn row(&self, grid: &Grid, phase: usize) -> &[f64] {
        &self.values.as_flattened()[grid.rows[phase].origin..][..grid.levels]
    }

    /// Moves two sides towards each other, to these shares of the way from the first to the second.
    pub fn blend([lower, upper]: &mut [Self; 2], shares: [f64; 2]) {
        for (low, high) in lower.values.as_flattened_mut().iter_mut().zip(upper.values.as_flattened_mut()) {
            [*low, *high] = shares.map(|share| *low + share * (*high - *low));
        }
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
        for _ in 0..times {
            if grid.period > 1 {
                self.go_round(grid, |_, _| ());
            } else if has_fused_product() {
                vectorised(
                    #[inline(always)]
                    || self.up_and_down::<true>(grid),
                );
            } else {
                self.up_and_down::<false>(grid);
            }
        }
    }

    #[inline(always)]
    fn up_and_down<const FUSED: bool>(&mut self, grid: &Grid) {
        let (phases, blocks) = (&grid.walk.phases, grid.levels.div_ceil(LANES));
        let mut buffers = [(); 2].map(|()| vec![Lanes::default(); phases.len()]);
        let values = self.values.as_flattened_mut();
        for (((pass, places), (short, times)), is_upwards) in
            grid.passes.iter().zip(&grid.rehearsals).zip([true, false])
        {
            for block in 0..blocks {
                let level = LANES * if is_upwards { block } else { blocks - 1 - block };
                for _ in 0..*times {
                    grid.recursion::<FUSED>(short, &values[level..], &mut buffers, || ());
                    renew(grid, short, (values, level), &buffers[0], self.unknown);
                }
                // The rows are too many for the processor to follow, so the next block is fetched during the products.
                let ahead = if is_upwards { level + 2 * LANES - 1 } else { level.saturating_sub(LANES) };
                let mut fetches = places.chunks(places.len().div_ceil(pass.tiles()).max(1));
                grid.recursion::<FUSED>(
                    pass,
                    &values[level..],
                    &mut buffers,
                    #[inline(always)]
                    || {
                        fetches.next().into_iter().flatten().for_each(|place| prefetch(values, place + ahead));
                    },
                );
                renew(grid, pass, (values, level), &buffers[0], self.unknown);
            }
        }
    }

    /// Takes the values of the remainder 0 through a period. `look` is shown each remainder with its values.
    fn go_round(&mut self, grid: &Grid, mut look: impl FnMut(usize, &[f64])) {
        let below = |row: &Row| row.origin - row.below..row.origin;
        let boundary: Vec<f64> =
            grid.rows.iter().flat_map(|row| &self.values.as_flattened()[below(row)]).copied().collect();
        let (mut next, mut read) = (self.values.clone(), 0);
        let mut buffers = [(); 2].map(|()| vec![Lanes::default(); grid.rows.len()]);
        for _ in 0..grid.period {
            // Where the remainder wraps round, the level that is read is one further along its row.
            let carry = usize::from(read < grid.turn);
            let (from, to) = (&self.values.as_flattened()[carry..], next.as_flattened_mut());
            if has_fused_product() {
                vectorised(
                    #[inline(always)]
                    || one_slot::<true>(grid, (from, &mut *to), self.unknown, &mut buffers),
                );
            } else {
                one_slot::<false>(grid, (from, to), self.unknown, &mut buffers);
            }
            read = read + carry * grid.period - grid.turn;
            let growth = (grid.theta * read as f64).exp();
            grid.rows.iter().flat_map(below).zip(&boundary).for_each(|(place, value)| to[place] = value * growth);
            look(read, to);
            std::mem::swap(&mut self.values, &mut next);
        }
    }

    /// On a grid with a period, this takes one more sweep.
    pub fn survey(&mut self, grid: &Grid) -> Survey {
        let (unknown, width) = (self.unknown, grid.width());
        let mut survey = Survey { totals: vec![0.0; grid.levels], landings: Default::default() };
        let mut look = |remainder: usize, values: &[f64]| {
            let mut totals = vec![unknown * grid.walk.start_leak; width];
            for (phase, row) in grid.walk.phases.iter().zip(&grid.rows) {
                matrix::add_multiple(&mut totals, &phase.start, &values[row.origin..]);
                for (eighths, landings) in EIGHTHS.iter().zip(&mut survey.landings) {
                    landings.extend_from_slice(&values[row.origin + width * eighths / 8 - row.below..][..row.below]);
                }
            }
            survey
                .totals
                .iter_mut()
                .skip(remainder)
                .step_by(grid.period)
                .zip(totals)
                .for_each(|(place, total)| *place = total);
        };
        if grid.period > 1 {
            self.go_round(grid, look)
        } else {
            look(0, self.values.as_flattened())
        }
        survey
    }

    /// The mean work that a slot brings past the far end, Σₖ P(X + A − c > B + k), in units of e^(−θB). `most` bounds
    /// what a slot that was left out can add.
    pub fn overflow(&self, grid: &Grid, most: f64) -> f64 {
        let (walk, decay) = (&grid.walk, (-grid.theta).exp());
        let mut buffers = [(); 2].map(|()| vec![Lanes::default(); walk.phases.len()]);
        for ((phase, row), total) in walk.phases.iter().zip(&grid.rows).zip(&mut buffers[0]) {
            // Σ e^(−θk) τ(B + k − d) over k below d, for each jump d in turn.
            let (mut sum, mut depth) = (0.0, 0);
            for &(jump, mass) in phase.jumps.iter().filter(|(jump, _)| *jump > 0) {
                while depth < jump as usize {
                    depth += 1;
                    sum = sum * decay + self.values.as_flattened()[row.origin + grid.levels - depth];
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

/// The recursion from the levels of one remainder to those of the next.
#[inline(always)]
fn one_slot<const FUSED: bool>(
    grid: &Grid,
    (from, to): (&[f64], &mut [f64]),
    unknown: f64,
    buffers: &mut [Vec<Lanes>; 2],
) {
    for level in (0..grid.width()).step_by(LANES) {
        grid.recursion::<FUSED>(&grid.passes[0].0, &from[level..], buffers, || ());
        for ((row, phase), new) in grid.rows.iter().zip(&grid.walk.phases).zip(&buffers[0]) {
            to[row.origin + level..][..LANES].copy_from_slice(&each(|lane| new[lane] + unknown * phase.leak));
        }
    }
}

/// Stores a block of new values.
#[inline(always)]
fn renew(grid: &Grid, pass: &Pass, (values, level): (&mut [f64], usize), new: &[Lanes], unknown: f64) {
    for &phase in &pass.renewed {
        let row =
            values[grid.rows[phase].origin + level..].first_chunk_mut::<LANES>().expect("a row has room past its end");
        let (new, leak) = (&new[phase], unknown * grid.walk.phases[phase].leak);
        *row = match grid.levels - level {
            left @ ..LANES => each(|lane| if lane < left { new[lane] + leak } else { row[lane] }),
            _ => each(|lane| new[lane] + leak),
        };
    }
}
