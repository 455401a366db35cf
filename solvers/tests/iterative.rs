//! The solvers for large models, against the direct ones and against closed forms.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use tailgauge_solvers::*;

use crate::common::*;

/// Scales the number of random models, for a longer run by hand.
fn drawn(strategy: impl Strategy<Value = Model>, cases: u32) -> Vec<Model> {
    let times = std::env::var("TAILGAUGE_TEST_SCALE").map_or(1, |times| times.parse().unwrap());
    let mut runner = TestRunner::new(random::seeded(cases));
    (0..cases * times).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

fn within_budget(id: &str, model: &Model, levels: &[Rational], digits: Option<u32>) -> Option<Curve> {
    let mut request = Request::new(levels.to_vec());
    (request.limit, request.meter, request.digits) = (Cost::new(0.2, 1e9), Meter::Work, digits);
    match try_solve(id, model, &request) {
        Err(error) if error.is_failure() => panic!("{id} failed on {model:?}: {error}"),
        answer => answer.ok(),
    }
}

/// Levels down to a tail of about e^−200, and a few small ones.
fn levels_for(model: &Model) -> Vec<Rational> {
    let rate = model.net().decay_rate().ok().flatten();
    let scale = rate.and_then(|rate| Rational::from_f64(rate.recip())).unwrap_or(1.into());
    numbers("0 0.01 0.3 2 200").into_iter().map(|depth| depth * &scale).chain(numbers("1 3")).collect()
}

/// The direct solvers give more constants, and never have to leave the variance out.
#[track_caller]
fn assert_has_its_digits(got: &Curve, mut truth: Curve) {
    let is_due = |name: &str| !name.starts_with("contents_") && !name.starts_with("delay_");
    let is_due = |name: &str| is_due(name) && (name != "variance" || got.notes.is_empty());
    let due = truth.constants.iter().filter(|(name, _)| is_due(name));
    truth.constants = due.fold(Constants::default(), |kept, (name, value)| kept.with_precise(name, value.clone()));
    assert_honest(got, &truth);
}

/// Wherever both answer, `id` has the digits that it claims. They must both answer at least this share of the models.
fn assert_follows(id: &str, judge: &str, models: &[Model], share: f64) {
    let mut compared = 0.0;
    for model in models {
        let levels = levels_for(model);
        let Some(got) = within_budget(id, model, &levels, None) else { continue };
        let Some(truth) = within_budget(judge, model, &levels, Some(12)) else { continue };
        println!("{model:?}");
        assert_has_its_digits(&got, truth);
        compared += 1.0;
    }
    assert!(compared >= share * models.len() as f64, "only {compared} of {} were compared", models.len());
}

/// The model with a buffer of so many slots' or time units' service, on a link that may be too slow for it.
fn buffered(models: impl Strategy<Value = Model>) -> impl Strategy<Value = Model> {
    (models, 1..=40u32, 0..=2u32).prop_map(|(model, size, more)| {
        let classes = model.classes().iter().map(|class| class.with_count(class.count() + u64::from(more))).collect();
        model.to_builder().classes(classes).buffer(Some(model.capacity().clone() * size / 2u32)).build().unwrap()
    })
}

fn slotted_models() -> impl Strategy<Value = Model> {
    random::model(prop_oneof![random::slotted_on_off(), random::slotted_general(), random::slotted_by_move()], 3)
}

fn fluid_models() -> impl Strategy<Value = Model> {
    random::model(prop_oneof![random::fluid_on_off(), random::fluid_general()], 4)
}

#[test]
fn lindley_follows_the_matrix_analytic_solution() {
    assert_follows("lindley", "matrix-analytic", &drawn(slotted_models(), 30), 0.4);
    assert_follows("lindley", "matrix-analytic", &drawn(buffered(slotted_models()), 30), 0.4);
    assert_follows("lindley", "matrix-analytic", &drawn(random::wide_model(random::wide_slotted(3, 200), 3), 30), 0.03);
}

#[test]
fn lindley_follows_it_in_every_metric() {
    let metrics = [
        Metric::Contents,
        Metric::Delay,
        Metric::Interval { slots: 5, at_least: 2 },
        Metric::Block { class: "a".into(), packets: 4, at_least: 2 },
    ];
    let models = [drawn(slotted_models(), 6), drawn(buffered(slotted_models()), 6)].concat();
    let with_metrics = |model: &Model| metrics.clone().map(|metric| model.to_builder().metric(metric).build().ok());
    let models: Vec<Model> = models.iter().flat_map(with_metrics).flatten().collect();
    assert_follows("lindley", "matrix-analytic", &models, 0.25);
}

#[test]
fn lindley_leaves_out_rare_phases_and_keeps_its_digits() {
    let model = mix([(70, t1_voice())]).capacity(40.into()).build().unwrap();
    let levels = numbers("0 7 100 2000");
    assert_has_its_digits(&solve("lindley", &model, &levels), solve("matrix-analytic", &model, &levels));
}

#[test]
fn lindley_takes_a_fractional_capacity_one_remainder_at_a_time() {
    let finer = |(model, parts): (Model, u32)| {
        let capacity = model.capacity() + Rational::from((parts / 3, parts));
        model
            .to_builder()
            .capacity(capacity)
            .metric(if parts % 5 == 0 { Metric::Delay } else { Metric::Backlog })
            .build()
            .unwrap()
    };
    let sources = prop_oneof![random::slotted_on_off(), random::slotted_general()];
    assert_follows(
        "lindley",
        "matrix-analytic",
        &drawn((random::model(sources, 2), 11..40u32).prop_map(finer), 40),
        0.4,
    );
}

#[test]
fn lindley_finds_the_limit_of_a_long_tail_near_a_load_of_one() {
    for capacity in ["1.46", "1.475"] {
        let model = mix([(4, t1_voice())]).capacity(number(capacity)).build().unwrap();
        let levels = numbers("0 0.02 7.5 300 1000000");
        assert_has_its_digits(&solve("lindley", &model, &levels), solve("matrix-analytic", &model, &levels));
    }
}

#[test]
fn transport_follows_doubling() {
    assert_follows("transport", "doubling", &drawn(fluid_models(), 24), 0.5);
    assert_follows("transport", "doubling", &drawn(buffered(fluid_models()), 24), 0.5);
    assert_follows("transport", "doubling", &drawn(random::wide_model(random::wide_fluid(), 3), 40), 0.1);
}

#[test]
fn transport_leaves_out_rare_states_and_keeps_its_digits() {
    let model = mix([(600, voice())]).load(number("0.85")).build().unwrap();
    let levels = numbers("0 0.001 0.3 2 400");
    let truth = with_digits("ams", &model, &levels, 14);
    assert_honest(&solve("transport", &model, &levels), &truth);
}

#[test]
fn transport_keeps_states_that_the_tilt_makes_rare_and_that_still_overload_the_link() {
    let link = |speed: &str| {
        let rate = |rate: &str| (number(rate) * number(speed)).to_string();
        let link = Class::new("link", 1, on_off(Time::Fluid, &rate("0.9"), &rate("0.2"), "7"));
        mix([(11, on_off(Time::Fluid, "0.0008", "0.0001", "0.4"))]).service(link).build().unwrap()
    };
    assert_follows("transport", "doubling", &["0.001", "0.01", "0.1", "1", "10"].map(link), 0.2);
}

#[test]
fn transport_follows_a_state_that_the_tilt_all_but_never_leaves() {
    let seldom = |zeros: usize| {
        let rate = format!("0.{}6", "0".repeat(zeros));
        mix([(1, fluid(&format!("-1 1 0; 0 -{rate} {rate}; 0.1 1 -1.1"), "3 0 3"))]).capacity(1.into()).build().unwrap()
    };
    for model in [3, 7, 15, 47].map(seldom) {
        let levels = numbers("0 1");
        assert_has_its_digits(&solve("transport", &model, &levels), with_digits("doubling", &model, &levels, 14));
    }
}

/// Sends `amount` once in `period` slots.
fn periodic(period: usize, amount: u32) -> Source {
    let next = |from: usize| (0..period).map(|to| Rational::from(u8::from(to == (from + 1) % period))).collect();
    let sent = |state: usize| Arrivals::constant((amount * u32::from(state == 0)).into()).unwrap();
    Source::slotted(&(0..period).map(next).collect::<Vec<_>>(), &(0..period).map(sent).collect::<Vec<_>>()).unwrap()
}

#[test]
fn the_ballot_formula_counts_every_choice_of_phases() {
    for (sources, period, amount) in [(4, 5, 1), (3, 7, 2), (5, 9, 1), (2, 11, 5)] {
        let mut exceeded = [0u32; 8];
        for choice in 0..u32::pow(period, sources) {
            let arrivals = |slot| (0..sources).filter(|k| choice / period.pow(*k) % period == slot % period).count();
            let backlog = (0..2 * period).fold(0, |x: usize, slot| (x + amount * arrivals(slot)).saturating_sub(1));
            exceeded.iter_mut().take(backlog).for_each(|count| *count += 1);
        }
        let want = exceeded.map(|count| (f64::from(count) / f64::from(period.pow(sources))).log10());
        let model = mix([(sources.into(), periodic(period as usize, amount as u32))]).capacity(1.into());
        let curve = solve("ballot", &model.build().unwrap(), &numbers("0 1 2 3 4 5 6 7"));
        assert_digits(&log10s(&curve), &want, 12);
    }
}

#[test]
fn the_lattice_pair_encloses_the_tail() {
    let fine = mix([(2, slotted("0.7 0.3; 0.5 0.5", "0.13 1.97"))]).capacity(number("2.41"));
    let varying = fine.clone().service(Class::new("link", 1, slotted("0.6 0.4; 0.3 0.7", "1.11 3.59")));
    for model in [fine.clone(), fine.buffer(Some(number("7.77"))), varying].map(|parts| parts.build().unwrap()) {
        let levels = numbers("0 0.5 2.2 6");
        let truth = log10s(&solve("lindley", &model, &levels));
        for work in [0.003, 1.0] {
            let mut request = Request::new(levels.clone());
            (request.limit.seconds, request.meter) = (work, Meter::Work);
            let [lower, upper] = ["lattice-lower", "lattice-upper"].map(|id| try_solve(id, &model, &request).unwrap());
            for ((lower, upper), truth) in log10s(&lower).into_iter().zip(log10s(&upper)).zip(&truth) {
                assert!(lower <= *truth && *truth <= upper, "{lower} {truth} {upper}");
                assert!(work < 1.0 || upper - lower < 0.02, "{lower} {upper}");
            }
        }
    }
}
