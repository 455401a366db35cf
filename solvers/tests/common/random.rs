//! Random models for property tests: small round ones, and wide ones with the large and tiny numbers that users type.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rug::ops::Pow;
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

/// Three digits at any of these powers of ten.
pub fn decimal(exponents: std::ops::RangeInclusive<i32>) -> impl Strategy<Value = Rational> {
    (100..=999u32, exponents).prop_map(|(digits, exponent)| Rational::from(10).pow(exponent - 2) * digits)
}

/// A weight that is usually ordinary, and now and then as small as 1e-60.
fn wide_weight() -> impl Strategy<Value = Rational> {
    prop_oneof![3 => decimal(-1..=-1), 1 => decimal(-6..=-2), 1 => decimal(-60..=-7)]
}

/// Weights off the diagonal, half of them 0, with a cycle through all the states.
fn wide_weights(states: usize) -> impl Strategy<Value = Vec<Vec<Rational>>> {
    vec(vec((any::<bool>(), wide_weight()), states), states).prop_map(move |rows| {
        let entry = |from: usize, to: usize| match &rows[from][to] {
            (kept, weight) if from != to && (*kept || to == (from + 1) % states) => weight.clone(),
            _ => Rational::new(),
        };
        (0..states).map(|from| (0..states).map(|to| entry(from, to)).collect()).collect()
    })
}

/// Two to four states, with time scales up to sixty decades apart.
pub fn wide_fluid() -> impl Strategy<Value = Source> {
    (2..=4usize).prop_flat_map(|states| (wide_weights(states), vec(decimal(-1..=2), states))).prop_map(
        |(mut generator, mut rates)| {
            for (state, row) in generator.iter_mut().enumerate() {
                row[state] = -row.iter().sum::<Rational>();
            }
            rates[0] = Rational::new();
            Source::fluid(&generator, &rates).unwrap()
        },
    )
}

fn wide_amount(most: u32) -> impl Strategy<Value = Arrivals> {
    prop_oneof![0..=3u32, 0..=most].prop_map(|amount| Arrivals::constant(amount.into()).unwrap())
}

/// Up to so many states, with amounts up to `most` by state or by move. A state may be left almost surely, or almost
/// never, and a third of the chains are cycles.
pub fn wide_slotted(states: usize, most: u32) -> impl Strategy<Value = Source> {
    let parts = move |states| {
        let stays = vec(prop_oneof![Just(Rational::new()), wide_weight(), Just(Rational::from(1))], states);
        (wide_weights(states), stays, vec(vec(wide_amount(most), states), states), 0..3u8, any::<bool>())
    };
    (2..=states).prop_flat_map(parts).prop_map(|(mut rows, stays, laws, shape, by_move)| {
        let states = rows.len();
        for ((state, row), stay) in rows.iter_mut().enumerate().zip(stays) {
            row[state] = stay;
            if shape == 0 {
                *row = (0..states).map(|to| u8::from(to == (state + 1) % states).into()).collect();
            }
            let total: Rational = row.iter().sum();
            row.iter_mut().for_each(|weight| *weight /= &total);
        }
        if by_move { Source::slotted_by_move(&rows, &laws) } else { Source::slotted(&rows, &laws[0]) }.unwrap()
    })
}

/// A class of such sources, in slotted time often beside Poisson or geometric traffic. The capacity lies anywhere
/// from just above the mean to past the class's peak.
pub fn wide_model(source: impl Strategy<Value = Source>, most: u64) -> impl Strategy<Value = Model> {
    (1..=most, source, decimal(-2..=0), 0..4u8, 1..=110u32).prop_map(|(count, source, mean, beside, percent)| {
        let (time, peak) = (source.time(), source.peak_rate().unwrap() * count);
        let mut classes = vec![(count, source)];
        if time == Time::Slotted && beside > 0 {
            let law = if beside == 1 { Arrivals::geometric(mean) } else { Arrivals::poisson(mean) };
            classes.push((1, super::independent(law.unwrap())));
        }
        let mean: Rational = classes.iter().map(|(count, source)| source.mean_rate() * count).sum();
        let capacity = (peak - &mean).abs() * percent / 100u32 + mean;
        let capacity = if time == Time::Slotted { capacity.floor() + 1u32 } else { capacity };
        super::mix(classes).capacity(capacity).build().unwrap()
    })
}
