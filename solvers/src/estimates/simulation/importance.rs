//! Importance sampling of the time-reversed walk W, whose supremum is the backlog.
//!
//! Tilted at θ*, the walk drifts upward, and passes every level in turn. With V the product of the sources' entries
//! in their Perron vectors, the first passage of a level has the weight e^(−θ*W) / V, and its mean is P(X > x).
//!
//! The weight has a known ceiling. Where paths seldom come near it, the few that do carry the mean, and a sample that
//! lacks them looks precise and is wrong. The interval therefore always allows for an unseen path at the ceiling.

use rug::Rational;

use super::rounds::{Chunk, Experiment, Plan};
use super::tally::{Interval, Tally};
use super::traffic::{Traffic, Twist};
use super::units::Units;
use super::{Outcome, some_levels};
use crate::error::SolveError;
use crate::model::decay::Dominant;
use crate::model::{Net, Source, Time};
use crate::numerics::root::rising;

/// The weights have degenerated where they total fewer ceilings than this, and under 1% of a ceiling for each path.
const FEW_CEILINGS: f64 = 25.0;

pub(super) fn estimate(
    net: &Net,
    dominant: &Dominant,
    plan: &Plan,
    levels: &[Rational],
) -> Result<Outcome, SolveError> {
    let units = Units::new(net);
    let (thresholds, places) = units.thresholds(levels.iter().cloned());
    let walk = Walk::new(net, dominant, &units, thresholds)?;
    let sample = plan.run(&walk)?;
    let interval = |&place: &usize| walk.interval(&sample.tallies[place]).times(walk.ln_greatest_weight(place));
    let intervals: Vec<Interval> = places.iter().map(interval).collect();
    let too_wide = |index: usize| !walk.interval(&sample.tallies[places[index]]).is_within(plan.half_width);
    let degenerate = |index: usize| sample.tallies[places[index]].total < FEW_CEILINGS.min(sample.paths as f64 / 100.0);
    let degenerate_note = some_levels(levels, degenerate).map(|place| {
        format!(
            "The weights have degenerated at {place}: the paths that carry the probability were seldom or never drawn. \
             Trust only the interval there; the estimate is probably too low."
        )
    });
    let wide_note =
        some_levels(levels, |index| too_wide(index) && !degenerate(index)).map(|place| plan.too_wide(&place));
    Ok(Outcome {
        intervals,
        constants: sample.constants(),
        notes: degenerate_note.into_iter().chain(wide_note).collect(),
    })
}

struct Walk {
    time: Time,
    traffic: Traffic,
    capacity: f64,
    theta: f64,
    /// For each state of the traffic.
    ln_vector: Vec<f64>,
    ln_ceiling: f64,
    least_overshoot: f64,
    thresholds: Vec<f64>,
}

impl Walk {
    fn new(net: &Net, dominant: &Dominant, units: &Units, thresholds: Vec<f64>) -> Result<Self, SolveError> {
        let (mut traffic, ln_vectors) = (Traffic::new(net.time()), ln_vectors(dominant));
        for (class, ln_vector) in net.classes().iter().zip(&ln_vectors) {
            let twist = Twist { theta: &dominant.theta, ln_vector };
            traffic.add(&class.source().reversed_for_doubles(), class.count(), Some(twist), units)?;
        }
        Ok(Self {
            time: net.time(),
            traffic,
            capacity: units.of(net.capacity()),
            theta: dominant.theta.to_f64() * units.size(),
            ln_vector: ln_vectors.concat(),
            ln_ceiling: ln_ceiling(net, dominant, units),
            least_overshoot: units.least_overshoot(),
            thresholds,
        })
    }

    fn ln_greatest_weight(&self, place: usize) -> f64 {
        self.ln_ceiling - self.theta * (self.thresholds[place] + self.least_overshoot)
    }
}

impl Experiment for Walk {
    type Error = SolveError;

    fn tallies(&self) -> usize {
        self.thresholds.len()
    }

    /// Weights are tallied as shares of the greatest possible one.
    fn path(&self, chunk: &mut Chunk, tallies: &mut [Tally]) -> Result<(), SolveError> {
        let mut path = self.traffic.counted_start(chunk)?;
        let (mut height, mut next) = (0.0, 0);
        while next < self.thresholds.len() {
            chunk.count(self.traffic.steps_a_stretch())?;
            let stretch = path.advance(&mut chunk.stream, f64::MAX);
            height += (stretch.input - self.capacity) * stretch.duration;
            if height <= self.thresholds[next] {
                continue;
            }
            let ln_product: f64 = path.occupancy.iter().zip(&self.ln_vector).map(|(&n, ln)| n as f64 * ln).sum();
            while let Some(threshold) = self.thresholds.get(next).filter(|&&threshold| height > threshold) {
                let overshoot = if self.time == Time::Fluid { 0.0 } else { height - threshold - self.least_overshoot };
                let ln_ages = path.ln_of_ages((height - threshold) / (stretch.input - self.capacity), chunk)?;
                tallies[next].add((-self.theta * overshoot - ln_product - ln_ages - self.ln_ceiling).exp(), 1.0);
                next += 1;
            }
        }
        Ok(())
    }

    fn interval(&self, tally: &Tally) -> Interval {
        tally.interval(1.0)
    }
}

fn ln_vectors(dominant: &Dominant) -> Vec<Vec<f64>> {
    let ln = |entry: &rug::Float| entry.clone().ln().to_f64();
    dominant.reversed_vectors.iter().map(|vector| vector.iter().map(ln).collect()).collect()
}

/// A bound on ln(1/V) over the states in which the walk can rise, by the Lagrangian dual of that knapsack.
///
/// Any price of 0 or more on the input gives a bound, and the least is where the states chosen just overload the link.
pub(super) fn ln_ceiling(net: &Net, dominant: &Dominant, units: &Units) -> f64 {
    let overload = units.of(net.capacity()) + 0.999 * units.least_step();
    let classes: Vec<_> = (net.classes().iter().zip(ln_vectors(dominant)))
        .map(|(class, ln_vector)| (class.count() as f64, ln_vector, most_by_state(class.source(), units)))
        .collect();
    let dual = |price: f64| {
        classes.iter().fold((-price * overload, -overload), |(bound, surplus), (count, ln_vector, amounts)| {
            let worth = |(ln, &amount): (&f64, &f64)| (if price > 0.0 { price * amount - ln } else { -ln }, amount);
            let best = ln_vector.iter().zip(amounts).map(worth).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
            (bound + count * best.0, surplus + count * best.1)
        })
    };
    let (free, surplus) = dual(0.0);
    let price = (surplus < 0.0).then(|| rising(|&price| Some(dual(price).1), overload.recip(), 1.0)).flatten();
    price.map_or(free, |price| dual(price.at).0.min(free))
}

/// The rate in each state, or the most work in a slot that the reversed source ends there.
fn most_by_state(source: &Source, units: &Units) -> Vec<f64> {
    let without_rates = if source.packets().is_some() || source.trains().is_some() { f64::INFINITY } else { 0.0 };
    let mut amounts = source
        .state_rates()
        .map_or(vec![without_rates; source.states()], |rates| rates.iter().map(|r| units.of(r)).collect());
    for (step, law) in source.move_arrivals() {
        amounts[step.from] = law.most().map_or(f64::INFINITY, |most| units.of(&most)).max(amounts[step.from]);
    }
    amounts
}
