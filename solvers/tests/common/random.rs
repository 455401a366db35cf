//! Small random models for property tests.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tailgauge_solvers::*;

/// So many cases, the same on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1982),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

fn fraction(numerators: std::ops::RangeInclusive<u32>, denominator: u32) -> impl Strategy<Value = Rational> {
    numerators.prop_map(move |numerator| Rational::from((numerator, denominator)))
}

pub fn fluid_on_off() -> impl Strategy<Value = Source> {
    (fraction(1..=20, 5), fraction(1..=20, 5), fraction(1..=6, 2))
        .prop_map(|(off_to_on, on_to_off, peak)| Source::on_off(Time::Fluid, off_to_on, on_to_off, peak).unwrap())
}

/// Bursty or not, but never periodic.
pub fn slotted_on_off() -> impl Strategy<Value = Source> {
    (fraction(1..=9, 10), fraction(1..=9, 10), 1..=3u32).prop_map(|(off_to_on, on_to_off, peak)| {
        Source::on_off(Time::Slotted, off_to_on, on_to_off, peak.into()).unwrap()
    })
}

/// Weights with many zeros; a cycle through all the states keeps the chain irreducible.
fn weights(states: usize) -> impl Strategy<Value = Vec<Vec<u32>>> {
    vec(vec(prop_oneof![Just(0), 1..=6u32], states), states).prop_map(move |mut rows| {
        for (state, row) in rows.iter_mut().enumerate() {
            row[(state + 1) % states] += 1;
        }
        rows
    })
}

fn stochastic(weights: &[u32]) -> Vec<Rational> {
    weights.iter().map(|&weight| Rational::from((weight, weights.iter().sum::<u32>()))).collect()
}

/// Three states, seldom reversible.
pub fn fluid_general() -> impl Strategy<Value = Source> {
    (weights(3), fraction(0..=5, 2), fraction(1..=6, 2)).prop_map(|(weights, middle, last)| {
        let mut generator: Vec<Vec<Rational>> =
            weights.iter().map(|row| row.iter().map(|&w| w.into()).collect()).collect();
        for (state, row) in generator.iter_mut().enumerate() {
            row[state] -= weights[state].iter().sum::<u32>();
        }
        Source::fluid(&generator, &[Rational::new(), middle, last]).unwrap()
    })
}

pub fn arrivals() -> impl Strategy<Value = Arrivals> {
    prop_oneof![
        4 => (0..=3u32).prop_map(|amount| Arrivals::constant(amount.into()).unwrap()),
        1 => fraction(1..=8, 4).prop_map(|mean| Arrivals::poisson(mean).unwrap()),
        1 => fraction(1..=6, 4).prop_map(|mean| Arrivals::geometric(mean).unwrap()),
        2 => (0..=4u32, 0..=3u32, 1..=3u32).prop_map(|(a, b, c)| Arrivals::pmf(stochastic(&[a, b, c])).unwrap()),
    ]
}

/// One to three states with any laws. It may be periodic, and its matrix singular.
pub fn slotted_general() -> impl Strategy<Value = Source> {
    (1..=3usize).prop_flat_map(|states| (weights(states), vec(arrivals(), states))).prop_map(|(weights, laws)| {
        Source::slotted(&weights.iter().map(|row| stochastic(row)).collect::<Vec<_>>(), &laws).unwrap()
    })
}

/// Two states, with arrivals that depend on the move.
pub fn slotted_by_move() -> impl Strategy<Value = Source> {
    (weights(2), vec(vec(arrivals(), 2), 2)).prop_map(|(weights, laws)| {
        Source::slotted_by_move(&weights.iter().map(|row| stochastic(row)).collect::<Vec<_>>(), &laws).unwrap()
    })
}

/// One or two classes of up to `most` such sources, on a stable link. A round capacity makes zero drifts common.
/// The link may be one that is never overloaded.
pub fn model(source: impl Strategy<Value = Source>, most: u64) -> impl Strategy<Value = Model> {
    (vec((1..=most, source), 1..=2), 0..=2u32).prop_map(|(classes, spare)| {
        let mean: Rational = classes.iter().map(|(count, source)| source.mean_rate() * count).sum();
        let step = Rational::from((1, if classes[0].1.time() == Time::Fluid { 2 } else { 1 }));
        let capacity = ((mean / &step).floor() + 1u32 + spare) * step;
        super::mix(classes).capacity(capacity).build().unwrap()
    })
}
