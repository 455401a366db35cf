//! The mixture of tilts, at sizes where the tilt at θ* degenerates.

use super::*;

fn trunk() -> Model {
    mix([(1000, voice())]).load(number("0.8")).build().unwrap()
}

fn calls() -> Model {
    mix([(1000, t1_voice())]).capacity(420.into()).build().unwrap()
}

#[test]
fn it_is_chosen_where_it_is_needed_and_reaches_its_accuracy() {
    for (model, levels, half_width) in [(trunk(), "0 0.5 2 8", 0.1), (calls(), "0 50 200 800", 0.05)] {
        let levels = numbers(levels);
        let (curve, truth) = (simulate(&model, &levels, &format!("half-width={half_width}")), exact(&model, &levels));
        assert!(
            curve.notes.len() == 1 && curve.notes[0].contains("the mixture of tilts was used"),
            "{:?}",
            curve.notes
        );
        for (point, truth) in curve.points.iter().zip(&truth.points) {
            assert!(
                covers(point, truth, 1.6) && (point.interval.unwrap().1 - point.ln.to_f64()).exp_m1() <= half_width
            );
        }
    }
}

#[test]
fn its_intervals_hold_the_truth() {
    let few = mix([(3, voice()), (2, data())]).load(number("0.5")).build().unwrap();
    for (model, levels, paths) in [(trunk(), "0.02", 400), (calls(), "0 800", 1000), (few, "0 0.4", 2000)] {
        let share = coverage(&model, levels, &format!("method=mixture paths={paths}"), 100);
        assert!(share >= 0.92, "{share} at {levels}");
    }
}

#[test]
fn a_fluid_path_costs_little_more_for_a_thousand_times_the_sources() {
    let steps = [20_000, 20_000_000].map(|count| {
        let model = mix([(count, voice())]).load(number("0.9")).build().unwrap();
        let curve = simulate(&model, &[(count, 2000).into()], "method=mixture paths=128");
        constant(&curve, "steps") / constant(&curve, "paths")
    });
    assert!(steps[1] < 3.0 * steps[0], "{steps:?}");
}

#[test]
fn it_is_chosen_for_very_many_fluid_sources_and_holds_the_truth() {
    let model = mix([(60_000, voice())]).load(number("0.99")).build().unwrap();
    let levels = numbers("0 3");
    let (curve, truth) = (simulate(&model, &levels, ""), solve("ams", &model, &levels));
    assert!(curve.notes[0].contains("every switch"), "{:?}", curve.notes);
    assert!(curve.points.iter().zip(&truth.points).all(|(point, truth)| covers(point, truth, 1.6)), "{curve:?}");
}

#[test]
fn where_the_decay_rate_serves_the_seeded_numbers_are_its_own() {
    let levels = numbers("0 1");
    assert_eq!(simulate(&figure_1(), &levels, "seed=3"), simulate(&figure_1(), &levels, "seed=3 method=importance"));
}

proptest! {
    #![proptest_config(random::seeded(6))]

    /// A class that switches so often is drawn by halving time, and the others with it.
    #[test]
    fn halving_has_no_bias_on_any_fluid_sources(model in random::model(random::fluid_general(), 2)) {
        let fast = Class::new("fast", 20, on_off(Time::Fluid, "1000", "3000", "0.01"));
        let model = model.to_builder().class(fast).load(number("0.7")).build().unwrap();
        prop_assume!(model.net().decay_rate().unwrap().is_some() && model.states() < 400);
        let levels = numbers("0 3");
        let (curve, truth) = (simulate(&model, &levels, "method=mixture paths=1000"), solve("doubling", &model, &levels));
        for (point, truth) in curve.points.iter().zip(&truth.points) {
            prop_assert!(covers(point, truth, 2.0), "{point:?} {truth:?}");
        }
    }
}

proptest! {
    #![proptest_config(random::seeded(30))]

    #[test]
    fn it_has_no_bias_on_any_sources(model in prop_oneof![
        random::model(random::fluid_general(), 3),
        random::model(prop_oneof![random::slotted_general(), random::slotted_by_move()], 2),
    ]) {
        prop_assume!(model.load() < 0.8 && model.net().decay_rate().unwrap().is_some());
        let levels = numbers("0 3");
        let (curve, truth) = (simulate(&model, &levels, "method=mixture paths=3000"), exact(&model, &levels));
        for (point, truth) in curve.points.iter().zip(&truth.points) {
            prop_assert!(covers(point, truth, 2.0), "{point:?} {truth:?}");
        }
    }
}
