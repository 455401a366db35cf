//! Where the values of τ lie in memory.
//!
//! Where every amount is a multiple of m steps and the capacity is not, a slot takes the level's remainder by m to one
//! other remainder. So m slots in a row visit each once. Such a grid, with the *period* m, holds only the levels of one
//! remainder at a time, and a sweep follows the walk through m slots.

use super::pass::Pass;
use super::walk::{Phase, Walk};
use crate::numerics::lanes::{LANES, Lanes, add_multiple};

/// The work of a pass's rehearsals, as a share of its own.
pub const REHEARSING: f64 = 1.25;
const MOST_REHEARSALS: usize = 6;
/// A phase takes part where its jumps are short with more than this probability.
const OFTEN: f64 = 0.1;

/// A phase's row has the levels below 0 that its jumps reach, the levels that are swept, and those past the far end.
pub struct Row {
    /// The place of level 0.
    pub origin: usize,
    /// The places before it, and those after the levels that are swept.
    pub below: usize,
    pub beyond: usize,
    /// For each jump, the place of the value that level 0 reads, with its weight.
    reads: Vec<(usize, f64)>,
}

pub struct Grid {
    pub walk: Walk,
    pub theta: f64,
    pub levels: usize,
    pub period: usize,
    /// What a slot adds to the remainder of the level that is read.
    pub turn: usize,
    pub rows: Vec<Row>,
    pub length: usize,
    /// The sweep up and that down, each with the places that it reads and writes first. A grid with a period has one
    /// pass, which renews every phase.
    pub passes: Vec<(Pass, Vec<usize>)>,
    /// A short jump ends in its own block of levels, where it reads a value from the last sweep. So before each of those
    /// passes, the phases with such jumps are renewed a few times, while the block is in the cache.
    pub rehearsals: Vec<(Pass, usize)>,
}

impl Grid {
    /// The bytes that the rows of two sides take.
    pub fn bytes(walk: &Walk, levels: f64, period: f64) -> f64 {
        let row = |phase: &Phase| {
            (levels + (phase.rise() + phase.fall()) as f64) / period + (2 * phase.jumps.len() + 2 * LANES) as f64
        };
        16.0 * walk.phases.iter().map(row).sum::<f64>()
    }

    pub fn new(walk: Walk, theta: f64, levels: usize, period: usize) -> Self {
        let levels = if period > 1 { levels.next_multiple_of(LANES * period) } else { levels };
        let (turn, mut rows, mut length) = ((-walk.phases[0].jumps[0].0).rem_euclid(period as i64), Vec::new(), 0);
        for phase in &walk.phases {
            let (below, beyond) = (phase.rise().div_ceil(period), phase.fall() / period + LANES);
            // An odd number of cache lines from row to row keeps them from meeting in the cache.
            let origin = (length + below).next_multiple_of(LANES) | LANES;
            let reads = phase
                .jumps
                .iter()
                .map(|(jump, mass)| ((origin as i64 - (jump + turn) / period as i64) as usize, *mass));
            rows.push(Row { origin, below, beyond, reads: reads.collect() });
            length = origin + levels / period + beyond + 2 * LANES;
        }
        let passes = match period {
            1 => vec![Pass::new(&walk, |phase| phase.rise() > 0), Pass::new(&walk, |phase| phase.jumps[0].0 <= 0)],
            _ => vec![Pass::new(&walk, |_| true)],
        };
        let rehearsal = |(pass, jumps): (&Pass, std::ops::Range<i64>)| {
            let short = Pass::new(&walk, |phase| {
                phase.jumps.iter().filter(|(jump, _)| jumps.contains(jump)).map(|(_, mass)| mass).sum::<f64>() > OFTEN
            });
            let times = (REHEARSING * pass.products as f64 / short.products.max(1) as f64) as usize;
            let times = if short.renewed.is_empty() { 0 } else { times.min(MOST_REHEARSALS) };
            (short, times)
        };
        let rehearsals =
            passes.iter().zip([0..LANES as i64, 1 - LANES as i64..1]).filter(|_| period == 1).map(rehearsal).collect();
        let with_places = |pass: Pass| {
            let first_reads = pass.read.iter().map(|&phase| rows[phase].reads[0].0);
            let places = first_reads.chain(pass.renewed.iter().map(|&phase| rows[phase].origin)).collect();
            (pass, places)
        };
        let passes = passes.into_iter().map(with_places).collect();
        Self { walk, theta, levels, period, turn: turn as usize, rows, length, passes, rehearsals }
    }

    /// The levels that a row holds.
    pub fn width(&self) -> usize {
        self.levels / self.period
    }

    /// The multiply-adds for one level in a sweep.
    pub fn products(&self) -> f64 {
        let rehearsed = self.rehearsals.iter().map(|(short, times)| times * short.products);
        self.passes.iter().map(|(pass, _)| pass.products).chain(rehearsed).sum::<usize>() as f64
    }

    /// The right side of the recursion at the block of levels where `values` starts. It is left in `buffers[0]`.
    #[inline(always)]
    pub fn recursion<const FUSED: bool>(
        &self,
        pass: &Pass,
        values: &[f64],
        buffers: &mut [Vec<Lanes>; 2],
        before_tile: impl FnMut(),
    ) {
        for &phase in &pass.read {
            buffers[0][phase] = jumped::<FUSED>(values, &self.rows[phase].reads);
        }
        pass.moved::<FUSED>(&self.walk, buffers, before_tile);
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
