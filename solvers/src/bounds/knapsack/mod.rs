//! The cheapest way to overload a link: a bounded multiple-choice knapsack.
//!
//! Each source takes one of its states, which has a cost and a weight: the most that it can send there. The weights
//! must add up to more than the capacity. They are held as integers, so that inequality is decided exactly.

mod price;
mod relaxation;
mod search;
mod weights;

use rug::{Integer, Rational};

pub use self::price::Priced;
use self::relaxation::Relaxation;
pub use self::weights::Knapsack;

/// The partial solutions that a search may weigh, times its classes. With few classes, more work is likely to close it.
const BUDGET_TIMES_CLASSES: usize = 15_000_000;

/// Measured: the time that the relaxation spends on one state, and the search on one partial solution.
const STATE_SECONDS: f64 = 4e-7;
const PARTIAL_SECONDS: f64 = 8e-8;

/// The least cost lies from `cost` to `cost + gap`. The gap is 0 where the search was finished.
#[derive(Clone, Copy, Debug, Default)]
pub struct Optimum {
    pub cost: f64,
    pub gap: f64,
    /// The counted work of the search.
    pub seconds: f64,
}

impl Knapsack {
    /// The least cost, for costs by class and state.
    pub fn least(&self, costs: &[Vec<f64>]) -> Optimum {
        self.least_within(costs, BUDGET_TIMES_CLASSES / self.classes.len().clamp(4, 50))
    }

    /// The same, weighing at most `budget` partial solutions.
    pub fn least_within(&self, costs: &[Vec<f64>], budget: usize) -> Optimum {
        let relaxation = Relaxation::new(self, costs, &self.needed);
        let length = 1 + self.bits as usize / 512;
        let mut left = budget / length;
        let (proven, found) = search::least_excess(&relaxation, &mut left);
        let seconds = STATE_SECONDS * costs.iter().map(Vec::len).sum::<usize>() as f64
            + PARTIAL_SECONDS * (budget - left * length) as f64;
        Optimum { cost: relaxation.cost + proven, gap: found - proven, seconds }
    }

    /// The least cost where sources may be split, and the capacity need only be reached.
    pub fn least_in_real_numbers(&self, costs: &[Vec<f64>]) -> f64 {
        let whole = Integer::from(self.capacity.ceil_ref());
        let relaxation = Relaxation::new(self, costs, &whole);
        // The cost is linear between whole weights.
        let spare = Rational::from(&whole - &self.capacity).to_f64();
        relaxation.cost - relaxation.price * spare * self.real(&1.into())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    type Peaks = Vec<(u64, Vec<Option<Rational>>)>;

    /// Adds one source at a time, and keeps the least cost of every total.
    fn brute_force(peaks: &Peaks, costs: &[Vec<f64>], capacity: &Rational) -> Option<f64> {
        let overload = capacity.clone() + 1u32;
        let mut totals = BTreeMap::from([(Rational::new(), 0.0)]);
        for ((count, peaks), costs) in peaks.iter().zip(costs) {
            for _ in 0..*count {
                for (total, so_far) in std::mem::take(&mut totals) {
                    for (peak, cost) in peaks.iter().zip(costs) {
                        let total = (total.clone() + peak.as_ref().unwrap_or(&overload)).min(overload.clone());
                        let least = totals.entry(total).or_insert(f64::INFINITY);
                        *least = least.min(so_far + cost);
                    }
                }
            }
        }
        totals.into_iter().filter(|(total, _)| total > capacity).map(|(_, cost)| cost).reduce(f64::min)
    }

    /// Costs are in proportion to the weights, but for `noise`.
    fn random_problem(random: &mut ChaCha8Rng, noise: f64) -> (Peaks, Vec<Vec<f64>>) {
        let class = |_| {
            let (count, states) = (random.random_range(1..=9), random.random_range(1..=4));
            let state = |_| {
                let peak = Rational::from((random.random_range(0..=12), random.random_range(1..=3)));
                let cost = peak.to_f64() + noise * random.random_range(-1.0..1.0);
                (random.random_bool(0.97).then_some(peak), cost)
            };
            let (peaks, costs) = (0..states).map(state).unzip();
            ((count, peaks), costs)
        };
        (0..3).map(class).unzip()
    }

    #[test]
    fn matches_brute_force_and_brackets_it_when_cut_short() {
        let mut random = ChaCha8Rng::seed_from_u64(1995);
        let mut cut_short = 0;
        for noise in [0.0, 1e-6, 0.1, 3.0].repeat(150) {
            let (peaks, costs) = random_problem(&mut random, noise);
            let capacity = Rational::from((random.random_range(1..=200), 2));
            let Some(want) = brute_force(&peaks, &costs, &capacity) else { continue };
            let knapsack = Knapsack::from_peaks(&peaks, &capacity).unwrap();
            let full = knapsack.least(&costs);
            assert!(full.gap == 0.0 && (full.cost - want).abs() < 1e-11, "{full:?} for {want}: {peaks:?} {costs:?}");
            let brief = knapsack.least_within(&costs, 150);
            assert!(brief.cost - 1e-11 <= want && want <= brief.cost + brief.gap + 1e-11, "{brief:?} for {want}");
            assert!(knapsack.least_in_real_numbers(&costs) <= want + 1e-11);
            let (priced, relaxed) = (Priced::new(&knapsack).least(&costs), knapsack.least_in_real_numbers(&costs));
            assert!(relaxed - 1e-9 <= priced && priced <= want + 1e-11, "{priced} for {want}");
            cut_short += usize::from(brief.gap > 0.0);
        }
        assert!(cut_short > 20);
    }

    #[test]
    fn closes_ties_among_a_trillion_sources() {
        // The even weights tie, and only the dearer odd one can make up the odd total.
        let class = |peak: u32| (1_000_000_000_000, vec![Some(0.into()), Some(peak.into())]);
        let knapsack = Knapsack::from_peaks(&[class(6), class(6), class(10), class(7)], &1_000_000_000.into()).unwrap();
        let optimum = knapsack.least(&[6.0, 6.0, 10.0, 7.5].map(|cost| vec![0.0, cost]));
        assert_eq!((optimum.cost, optimum.gap), (1_000_000_001.5, 0.0));
    }
}
