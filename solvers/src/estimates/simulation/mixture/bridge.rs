//! Fluid sources up to a time t, with each path weighted by e^(θ · work sent), drawn exactly by uniformisation.
//!
//! Let K = Q + θR + qI, with q so large that no entry is negative. Then e^(tK) = Σ tⁿKⁿ / n!. So a source has n ticks at
//! uniform times, with the weight tⁿ πKⁿ1 / n!, and with m ticks to come it moves by K weighted with Kᵐ⁻¹1.

use rand::RngExt;

use super::super::rounds::Chunk;
use super::super::sampling::Split;
use super::super::traffic::split_of_lns;
use super::super::units::Units;
use super::Passage;
use crate::SolveError;
use crate::model::Source;
use crate::numerics::logspace::logarithm;
use crate::numerics::scalar::{extremes, nearest_f64};

/// Numbers of ticks whose weight is e to this power below the greatest are never drawn.
const DEPTH: f64 = 75.0;
const MOST_TICKS: f64 = 1e6;

struct Bridge {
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

pub(super) struct Bridges {
    classes: Vec<Bridge>,
    rates: Vec<f64>,
    end: f64,
    /// The work of one path, in steps.
    steps: u64,
}

impl Bridges {
    pub fn new<'a>(
        classes: impl Iterator<Item = (u64, &'a Source)>,
        theta: f64,
        end: f64,
        units: &Units,
    ) -> Result<Self, SolveError> {
        let mut all = Self { classes: Vec::new(), rates: Vec::new(), end, steps: 0 };
        for (count, source) in classes {
            let rates = source.rates().unwrap_or_default();
            let (mut rows, mut diagonal) =
                (vec![Vec::new(); rates.len()], Vec::from_iter(rates.iter().map(|rate| theta * nearest_f64(rate))));
            for step in source.moves() {
                diagonal[step.from] -= rows[step.from].push_mut((step.to, nearest_f64(&step.weight))).1;
            }
            let least = *extremes(&diagonal).0;
            rows.iter_mut().enumerate().for_each(|(state, row)| row.push((state, diagonal[state] - least)));
            let most_ticks = end * rows.iter().map(|row| row.iter().map(|entry| entry.1).sum()).fold(0.0, f64::max);
            if most_ticks * rates.len() as f64 > MOST_TICKS {
                return Err(SolveError::declined(
                    "needs sources that switch fewer than a million times on the way to a level",
                ));
            }
            let ln_shares: Vec<f64> =
                source.stationary().iter().map(|share| logarithm(&rug::Float::with_val(64, share))).collect();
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
            all.classes.push(Bridge { count, first: all.rates.len(), rows, powers, start: split_of_lns(&ln_weights) });
            all.rates.extend(rates.iter().map(|rate| units.of(rate)));
        }
        Ok(all)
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
        for Bridge { count, first, rows, powers, start } in &self.classes {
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
