//! Fluid sources up to a time t, with each path weighted by e^(θ · work sent), drawn exactly by uniformisation.
//!
//! Let K = Q + θR + qI, with q so large that no entry is negative. Then e^(tK) = Σ tⁿKⁿ / n!. So a source has n ticks at
//! uniform times, with the weight tⁿ πKⁿ1 / n!, and with m ticks to come it moves by K weighted with Kᵐ⁻¹1.

use rand::RngExt;

use super::super::rounds::Chunk;
use super::super::sampling::Split;
use super::super::traffic::split_of_lns;
use super::super::units::Units;
use super::tilted::{Passage, TiltedClass};
use crate::SolveError;
use crate::numerics::scalar::extremes;

/// Numbers of ticks whose weight is e to this power below the greatest are never drawn.
const DEPTH: f64 = 75.0;
const MOST_TICKS: f64 = 1e6;

struct Class {
    count: u64,
    /// The number of its first state among those of all classes.
    first: usize,
    /// K by rows, each entry with its column.
    rows: Vec<Vec<(usize, f64)>>,
    /// Kⁿ1 for each n, scaled to a greatest entry of 1, and the factor that it lost by that since the one before.
    powers: Vec<(Vec<f64>, f64)>,
    /// The law of the number of ticks and the first state.
    start: Split,
}

pub(super) struct Ticks {
    classes: Vec<Class>,
    rates: Vec<f64>,
    end: f64,
    /// The work of one path, in steps.
    steps: u64,
}

/// About the work of one path, in steps; infinite where a source has too many ticks to list.
pub(super) fn usual_steps(classes: &[TiltedClass], end: f64) -> f64 {
    let steps = |class: &TiltedClass| match class.most_ticks(end) {
        ticks if ticks * class.diagonal.len() as f64 > MOST_TICKS => f64::INFINITY,
        ticks => class.count as f64 * (1.0 + ticks / 2.0),
    };
    classes.iter().map(steps).sum()
}

impl Ticks {
    pub fn new(classes: &[TiltedClass], end: f64, units: &Units) -> Self {
        let mut all = Self { classes: Vec::new(), rates: Vec::new(), end, steps: 0 };
        for class in classes {
            let (count, rows, rates) = (class.count, class.uniformised(), class.rates(units));
            let (most_ticks, ln_shares) = (class.most_ticks(end), class.ln_shares());
            let (mut powers, mut ln_weights) = (vec![(vec![1.0; rates.len()], 1.0)], ln_shares.clone());
            let (mut ln_size, mut ln_most, mut usual) = (0.0, 0.0, 0);
            while (powers.len() as f64) < 2.0 * most_ticks || ln_size > ln_most - DEPTH {
                let last = &powers[powers.len() - 1].0;
                let next: Vec<f64> =
                    rows.iter().map(|row| row.iter().map(|&(to, entry)| entry * last[to]).sum()).collect();
                let factor = *extremes(&next).1;
                ln_size += (end * factor / powers.len() as f64).ln();
                for (entry, ln_share) in next.iter().zip(&ln_shares) {
                    let ln_weight = *ln_weights.push_mut(ln_size + ln_share + (entry / factor).ln());
                    if ln_weight > ln_most {
                        (ln_most, usual) = (ln_weight, powers.len() as u64);
                    }
                }
                powers.push((next.into_iter().map(|entry| entry / factor).collect(), factor));
            }
            all.steps =
                all.steps.saturating_add(count.saturating_mul(1 + usual)).saturating_add(ln_weights.len() as u64 / 8);
            all.classes.push(Class { count, first: all.rates.len(), rows, powers, start: split_of_lns(&ln_weights) });
            all.rates.extend(rates);
        }
        all
    }

    /// Draws all the sources, and follows the walk until it first passes the threshold.
    pub fn first_passage(
        &self,
        capacity: f64,
        threshold: f64,
        chunk: &mut Chunk,
    ) -> Result<Option<Passage>, SolveError> {
        // Counted first, so that a path that is too long is never held in memory.
        chunk.count(self.steps)?;
        // Each change of state: its time as a share of the end, in units of 2⁻⁶⁴, and the two states.
        let (mut changes, mut ticks) = (Vec::<(u64, u32, u32)>::new(), Vec::new());
        let mut occupancy = vec![0; self.rates.len()];
        for Class { count, first, rows, powers, start } in &self.classes {
            start.draw(&mut chunk.stream, *count, |stream, outcome, sources| {
                let (length, start) = (outcome / rows.len(), outcome % rows.len());
                occupancy[first + start] += sources;
                for _ in (0..sources).take_while(|_| length > 0) {
                    ticks.clear();
                    ticks.extend((0..length).map(|_| stream.random::<u64>()));
                    ticks.sort_unstable();
                    let mut state = start;
                    for (&tick, left) in ticks.iter().zip((1..=length).rev()) {
                        let ((now, factor), (later, _)) = (&powers[left], &powers[left - 1]);
                        let mut rest = now[state] * factor * stream.random::<f64>();
                        let mut is_drawn = |&&(to, entry): &&(usize, f64)| {
                            rest -= entry * later[to];
                            rest < 0.0
                        };
                        let to = rows[state].iter().find(&mut is_drawn).map_or(state, |entry| entry.0);
                        if to != state {
                            changes.push((tick, (first + state) as u32, (first + to) as u32));
                        }
                        state = to;
                    }
                }
            });
        }
        changes.sort_unstable_by_key(|change| change.0);
        let mut drift =
            occupancy.iter().zip(&self.rates).map(|(&count, rate)| count as f64 * rate).sum::<f64>() - capacity;
        let (mut time, mut height) = (0.0, 0.0);
        for change in changes.iter().map(Some).chain([None]) {
            let next = change.map_or(self.end, |change| self.end * (change.0 as f64 / 2f64.powi(64)));
            if height + drift * (next - time) > threshold {
                return Ok(Some(Passage {
                    time: (time + (threshold - height) / drift).min(next),
                    height: threshold,
                    occupancy,
                }));
            }
            (height, time) = (height + drift * (next - time), next);
            if let Some(&(_, from, to)) = change {
                occupancy[from as usize] -= 1;
                occupancy[to as usize] += 1;
                drift += self.rates[to as usize] - self.rates[from as usize];
            }
        }
        Ok(None)
    }
}
