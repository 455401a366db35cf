//! The tilted moves of one class among the phases that are kept, laid out for the vector kernel.

use super::outline::{Outline, Plan};
use crate::exact::matrix_analytic::jumps::{Jumps, Laws};
use crate::exact::matrix_analytic::number::repeated;
use crate::model::occupancy::lumped_moves;
use crate::numerics::lanes::{Lanes, add_multiple};
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{Cost, SolveError};

/// The rows that are summed side by side. Their sums then fill the registers of a processor with AVX2.
pub const ROWS: usize = 6;

pub struct Moves {
    /// For each run of [`ROWS`] phases, the phases that any of them enters, with their probabilities.
    tiles: Vec<Vec<(usize, [f64; ROWS])>>,
    /// For each phase, the probability of the moves that were left out.
    pub leaks: Vec<f64>,
}

impl Moves {
    pub fn new(
        outline: &Outline,
        class: usize,
        kept: &[usize],
        plan: &Plan,
        laws: &Laws<f64>,
    ) -> Result<Self, SolveError> {
        let (course, count) = (&outline.courses[class], outline.packets.classes()[class].count());
        let leaving = outline.tilted.sources[class].rounded_moves::<f64>(DOUBLE_BITS);
        let mut places = vec![None; course.phases.len()];
        kept.iter().enumerate().for_each(|(place, &phase)| places[phase] = Some(place));
        let (mut rows, mut leaks) = (Vec::new(), Vec::new());
        let mut add_row = |phase: usize, first: usize, masses: &[f64]| {
            let least = (plan.ln_floor - if plan.keeps_all { 0.0 } else { course.ln_peak[phase] + 3.0 }).exp();
            let (mut row, mut leak) = (Vec::new(), 0.0);
            for (place, &mass) in places[first..].iter().zip(masses) {
                match place {
                    Some(place) if mass >= least => row.push((*place, mass)),
                    _ => leak += mass,
                }
            }
            rows.push(row);
            leaks.push(leak);
        };
        if let [off, on] = &leaving[..] {
            // The phase is the number in state 1, and the next one a sum of two binomial counts.
            let (first, last) = (kept[0], kept[kept.len() - 1]);
            let staying = binomials(on, first as u64..=last as u64, laws)?;
            let entering = binomials(off, count - last as u64..=count - first as u64, laws)?;
            for &phase in kept {
                let row = laws.added(&staying[phase - first], &entering[last - phase])?;
                add_row(phase, row.least as usize, &row.masses);
            }
        } else {
            let area = (course.phases.len() as f64).powi(2);
            let choices = leaving.iter().map(Vec::len).sum::<usize>() as f64 / leaving.len().pow(2) as f64;
            laws.request.undertake(Cost::new(7e-10 * area * count as f64 * choices, 24.0 * area))?;
            let all = lumped_moves(&leaving, count as u32, DOUBLE_BITS);
            kept.iter().for_each(|&phase| add_row(phase, 0, all.row(phase)));
        }
        Ok(Self { tiles: rows.chunks(ROWS).map(tile).collect(), leaks })
    }

    pub fn phases(&self) -> usize {
        self.leaks.len()
    }

    /// The phases that a tile's rows enter.
    pub fn columns(&self, tile: usize) -> impl ExactSizeIterator<Item = usize> {
        self.tiles[tile].iter().map(|(column, _)| *column)
    }

    /// Works out one tile's rows, along an axis of a Kronecker product on which a step is `stride` phases.
    #[inline(always)]
    pub fn apply<const FUSED: bool>(&self, tile: usize, stride: usize, from: &[Lanes], to: &mut [Lanes]) {
        let mut sums = [Lanes::default(); ROWS];
        for (column, weights) in &self.tiles[tile] {
            let values = &from[column * stride];
            for row in 0..ROWS {
                add_multiple::<FUSED>(&mut sums[row], weights[row], values);
            }
        }
        for (row, sum) in (ROWS * tile..self.phases()).zip(sums) {
            to[row * stride] = sum;
        }
    }
}

fn tile(rows: &[Vec<(usize, f64)>]) -> Vec<(usize, [f64; ROWS])> {
    let mut columns: Vec<usize> = rows.iter().flatten().map(|(column, _)| *column).collect();
    columns.sort_unstable();
    columns.dedup();
    let mut tile: Vec<_> = columns.iter().map(|&column| (column, [0.0; ROWS])).collect();
    for (row, entries) in rows.iter().enumerate() {
        entries.iter().for_each(|(column, mass)| tile[columns.partition_point(|known| known < column)].1[row] = *mass);
    }
    tile
}

/// For each number of sources with these moves, the law of how many enter state 1.
fn binomials(
    moves: &[(usize, f64)],
    counts: std::ops::RangeInclusive<u64>,
    laws: &Laws<f64>,
) -> Result<Vec<Jumps<f64>>, SolveError> {
    let mut one = Jumps { least: 0, masses: vec![0.0; 2] };
    moves.iter().for_each(|&(to, probability)| one.masses[to] = probability);
    let mut all = vec![match *counts.start() {
        0 => Jumps::always(0, DOUBLE_BITS),
        count => repeated(&one, count, |a, b| laws.added(a, b))?,
    }];
    for _ in counts.skip(1) {
        all.push(laws.added(&one, &all[all.len() - 1])?);
    }
    Ok(all)
}
