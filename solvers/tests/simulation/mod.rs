//! The simulation's intervals, against the exact solvers over many seeds.

mod forward;
mod mixture;
mod packets;

use crate::common::*;
use proptest::prelude::*;
use tailgauge_solvers::*;

/// Options are written `name=value`, with spaces between them.
fn try_simulate(model: &Model, levels: &[Rational], options: &str) -> Result<Curve, SolveError> {
    let mut request = Request::new(levels.to_vec());
    let pairs = options.split_whitespace().filter_map(|option| option.split_once('='));
    request.options.extend(pairs.map(|(name, value)| (name.into(), value.into())));
    try_solve("simulation", model, &request)
}

#[track_caller]
fn simulate(model: &Model, levels: &[Rational], options: &str) -> Curve {
    try_simulate(model, levels, options).unwrap()
}

fn exact(model: &Model, levels: &[Rational]) -> Curve {
    let request = Request::new(levels.to_vec());
    let slotted = if model.states() > 200 { "lindley" } else { "matrix-analytic" };
    let mut answers = [slotted, "elwalid-mitra", "doubling"].into_iter().map(|id| try_solve(id, model, &request));
    answers.find_map(Result::ok).expect("an exact solver")
}

/// Whether the truth is inside the interval, stretched about the estimate by this factor.
fn covers(point: &Point, truth: &Point, stretch: f64) -> bool {
    let ((low, high), truth) = (point.interval.unwrap(), truth.ln.to_f64());
    if high == f64::NEG_INFINITY {
        return truth == high;
    }
    let [low, estimate, truth] = [low, point.ln.to_f64(), truth].map(|ln| (ln - high).exp());
    (stretch * (low - estimate) - 1e-9..=stretch * (1.0 - estimate) + 1e-9).contains(&(truth - estimate))
}

/// The share of 95% intervals that hold the truth, at the level where it is least.
fn coverage(model: &Model, levels: &str, options: &str, seeds: u32) -> f64 {
    let levels = numbers(levels);
    let truth = exact(model, &levels);
    let curves: Vec<_> = (0..seeds).map(|seed| simulate(model, &levels, &format!("{options} seed={seed}"))).collect();
    let hits =
        |level: usize| curves.iter().filter(|curve| covers(&curve.points[level], &truth.points[level], 1.0)).count();
    (0..levels.len()).map(hits).min().unwrap() as f64 / f64::from(seeds)
}

fn figure_1() -> Model {
    mix([(12, voice()), (6, data())]).load(number("0.6")).build().unwrap()
}

#[test]
fn reaches_five_percent_at_1e_minus_12_on_figure_1() {
    let levels = numbers("1.51");
    let (curve, truth) = (simulate(&figure_1(), &levels, ""), exact(&figure_1(), &levels));
    let (point, (low, high)) = (&curve.points[0], curve.points[0].interval.unwrap());
    assert!(point.log10() < -12.0 && covers(point, &truth.points[0], 1.5) && curve.notes.is_empty());
    assert!((high - point.ln.to_f64()).exp() <= 1.05 && (low - point.ln.to_f64()).exp() >= 0.95);
    assert!(constant(&curve, "steps") < 2e6);
}

#[test]
fn importance_intervals_hold_the_truth_95_times_in_100() {
    let cycle = slotted("0.8 0.2 0; 0 0.7 0.3; 0.4 0 0.6", "0 1 3");
    let slotted = mix([(2, cycle), (1, independent(Arrivals::geometric(number("0.4")).unwrap()))]).capacity(4.into());
    for (model, levels) in [(figure_1(), "0 0.1 1"), (slotted.build().unwrap(), "0 2.5 40")] {
        let share = coverage(&model, levels, "half-width=0.15", 400);
        assert!((0.925..0.995).contains(&share), "{share}");
    }
}

#[test]
fn degenerate_weights_are_named_and_their_intervals_stay_honest() {
    let light = mix([(100, voice())]).load(number("0.4"));
    let calls = mix([(60, t1_voice())]).capacity(48.into());
    for (parts, levels) in [(light, "0.01 0.1"), (calls, "40 100")] {
        let model = parts.build().unwrap();
        let curve = simulate(&model, &numbers(levels), "method=importance paths=2000");
        assert!(curve.notes[0].contains("degenerated"), "{:?}", curve.notes);
        assert!(curve.points.iter().all(|point| point.interval.is_some_and(|(low, high)| high - low > 2.0)));
        assert!(coverage(&model, levels, "method=importance paths=2000", 40) >= 0.95);
    }
}

/// The tilt keeps the slow source on, so the weights look even; yet most backlogs of this size form while it is off.
#[test]
fn weights_that_only_look_even_do_not_give_a_narrow_interval() {
    let (fast, slow) = (on_off(Time::Slotted, "0.5", "0.5", "2"), on_off(Time::Slotted, "0.000001", "0.01", "1"));
    let model = mix([(2, fast), (1, slow)]).capacity(3.into()).build().unwrap();
    assert!(coverage(&model, "4 5", "method=importance paths=2000", 40) >= 0.95);
}

#[test]
fn intervals_hold_between_sound_and_degenerate_weights() {
    let model = mix([(100, voice())]).load(number("0.82")).build().unwrap();
    let share = coverage(&model, "0 0.02", "method=importance paths=2000", 200);
    assert!(share >= 0.92, "{share}");
}

proptest! {
    #![proptest_config(random::seeded(60))]

    #[test]
    fn both_methods_agree_with_the_exact_solvers(model in prop_oneof![
        random::model(random::fluid_on_off(), 4),
        random::model(prop_oneof![random::slotted_general(), random::slotted_by_move()], 2),
    ]) {
        prop_assume!(model.load() < 0.9);
        let levels = numbers("0 0.5 3");
        let truth = exact(&model, &levels);
        for options in ["paths=4000", "method=plain paths=128"] {
            let curve = simulate(&model, &levels, options);
            for (point, truth) in curve.points.iter().zip(&truth.points) {
                prop_assert!(covers(point, truth, 2.0), "{options}: {point:?} {truth:?}");
            }
        }
    }
}

#[test]
fn the_numbers_depend_on_the_seed_and_not_on_the_threads() {
    let on_threads = |threads, options| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| simulate(&figure_1(), &numbers("0.1 0 0.1"), options))
    };
    for options in ["seed=7", "method=mixture paths=500", "method=plain half-width=0.2"] {
        assert_eq!(on_threads(1, options), on_threads(5, options));
    }
    assert_ne!(on_threads(1, "seed=7"), on_threads(1, "seed=8"));
}

/// The sum of Poisson sources is one Poisson source.
#[test]
fn a_trillion_slotted_sources_cost_no_more_than_one() {
    let poisson = |count, mean| {
        mix([(count, independent(Arrivals::poisson(number(mean)).unwrap()))]).capacity(4.into()).build().unwrap()
    };
    let levels = numbers("100");
    let curve = simulate(&poisson(1_000_000_000_000, "0.0000000000032"), &levels, "half-width=0.02");
    assert!(covers(&curve.points[0], &exact(&poisson(1, "3.2"), &levels).points[0], 2.0) && curve.notes.is_empty());
}

#[test]
fn a_level_out_of_reach_is_declined() {
    let refusal = try_simulate(&figure_1(), &[number(&format!("1{}", "0".repeat(100)))], "steps=1000000").unwrap_err();
    assert!(!refusal.is_failure() && refusal.to_string().contains("`steps`"), "{refusal}");
    assert!(simulate(&figure_1(), &[], "").points.is_empty());
}
