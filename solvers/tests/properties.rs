//! What must hold between all the solvers, on random models of every kind.

use crate::common::*;
use proptest::prelude::*;
use tailgauge_solvers::*;

fn levels() -> Vec<Rational> {
    numbers("0 0.5 1 3 12 400")
}

/// Every solver that runs by default, with its curve if it gives one. None may fail.
fn answers(model: &Model, levels: &[Rational]) -> Vec<(Info, Option<Vec<f64>>)> {
    answers_to(model, &Request::new(levels.to_vec()))
}

fn answers_to(model: &Model, request: &Request) -> Vec<(Info, Option<Vec<f64>>)> {
    let answer = |solver: &dyn Solver| match evaluate(solver, model, request) {
        Err(error) if error.is_failure() => panic!("{} failed: {error}", solver.info().id),
        answer => (solver.info(), answer.ok().as_ref().map(log10s)),
    };
    Registry::builtin().iter().filter(|solver| solver.info().runs_by_default).map(answer).collect()
}

fn assert_consistent(model: &Model) {
    assert_agree(&answers(model, &levels()), 2);
}

/// Wide models can be dear, so each solver gets a little counted work, and may decline.
fn assert_consistent_within_budget(model: &Model) {
    let scale = model.net().decay_rate().unwrap().and_then(|rate| Rational::from_f64(rate.recip())).unwrap_or(1.into());
    let levels = numbers("0 0.3 2 30").into_iter().map(|depth| depth * &scale).chain(numbers("1 20"));
    let mut request = Request::new(levels.collect());
    (request.limit, request.meter) = (Cost::new(0.4, 1e9), Meter::Work);
    assert_agree(&answers_to(model, &request), 0);
}

fn assert_agree(answers: &[(Info, Option<Vec<f64>>)], least_exact: usize) {
    let curves = |kind| {
        answers
            .iter()
            .filter(move |(info, _)| info.kind == kind)
            .filter_map(|(info, curve)| Some((&info.id, curve.as_ref()?)))
    };
    let exact: Vec<_> = curves(Kind::Exact).collect();
    assert!(exact.len() >= least_exact, "only {exact:?} answered");
    for (_, curve) in &exact {
        assert_digits(curve, exact[0].1, 9);
    }
    let at_most = |low: &[f64], high: &[f64]| {
        low.iter().zip(high).all(|(low, high)| low <= high || low - high <= 1e-9 * low.abs().max(1.0))
    };
    // With no exact curve, the lower bounds must still lie below the upper ones.
    let truth = exact.first().copied();
    for (lower, low) in curves(Kind::Lower).chain(truth) {
        for (upper, high) in curves(Kind::Upper).chain(truth) {
            assert!(at_most(low, high), "{lower} {low:?} is above {upper} {high:?}");
        }
    }
}

/// Each solver that answers both models gives them one curve. `exempt` names those that depend on what was changed.
fn assert_same(model: &Model, other: &Model, other_levels: &[Rational], exempt: &[&str]) {
    for ((info, ours), (_, theirs)) in answers(model, &levels()).into_iter().zip(answers(other, other_levels)) {
        if let (Some(ours), Some(theirs), false) = (ours, theirs, exempt.contains(&&*info.id)) {
            println!("{}", info.id);
            assert_digits(&theirs, &ours, if info.kind == Kind::Exact { 9 } else { 6 });
        }
    }
}

fn split(model: &Model) -> Model {
    let first = &model.classes()[0];
    let mut classes = model.classes().to_vec();
    classes[0] = first.with_count(first.count() - 1);
    classes.push(Class::new("split", 1, first.source().clone()));
    model.to_builder().classes(classes).build().unwrap()
}

/// The model with its work multiplied by `work`, and a fluid model's time divided by `speed`.
fn in_other_units(model: &Model, work: &Rational, speed: &Rational) -> Model {
    let times =
        |values: &[Rational], factor: &Rational| values.iter().map(|value| value.clone() * factor).collect::<Vec<_>>();
    let rate = work.clone() * speed;
    let convert = |class: &Class| {
        let source = class.source();
        let source = match (source.rates(), source.as_on_off()) {
            (Some(rates), _) => Source::fluid(
                &source.matrix().iter().map(|row| times(row, speed)).collect::<Vec<_>>(),
                &times(rates, &rate),
            ),
            (None, on_off) => {
                on_off.map(|old| Source::on_off(Time::Slotted, old.off_to_on, old.on_to_off, old.peak * work)).unwrap()
            }
        };
        Class::new(class.name(), class.count(), source.unwrap())
    };
    model
        .to_builder()
        .classes(model.classes().iter().map(convert).collect())
        .capacity(rate.clone() * model.capacity())
        .build()
        .unwrap()
}

/// The model on a link that falls to half its peak now and then, and keeps its mean capacity or more.
fn with_modulated_service(model: &Model) -> Model {
    let half = model.capacity().clone().ceil();
    let rates = format!("{} {half}", half.clone() * 2u32);
    let server =
        if model.time() == Time::Fluid { fluid("-3 3; 1 -1", &rates) } else { slotted("0.4 0.6; 0.2 0.8", &rates) };
    let classes = model.classes().iter().map(|class| class.with_count(class.count() + 1)).collect();
    let parts = model.to_builder().service(Class::new("link", 1, server));
    parts.clone().classes(classes).build().or_else(|_| parts.build()).unwrap()
}

fn any_fluid() -> impl Strategy<Value = Model> {
    random::model(prop_oneof![random::fluid_on_off(), random::fluid_general()], 3)
}

fn any_slotted() -> impl Strategy<Value = Model> {
    random::model(prop_oneof![random::slotted_on_off(), random::slotted_general()], 2)
}

proptest! {
    #![proptest_config(random::seeded(24))]

    #[test]
    fn fluid_on_off_models_are_consistent(model in random::model(random::fluid_on_off(), 8)) {
        assert_consistent(&model);
    }

    #[test]
    fn general_fluid_models_are_consistent(model in any_fluid()) {
        assert_consistent(&model);
    }

    #[test]
    fn slotted_on_off_models_are_consistent(model in random::model(random::slotted_on_off(), 4)) {
        assert_consistent(&model);
    }

    #[test]
    fn general_slotted_models_are_consistent(model in any_slotted()) {
        assert_consistent(&model);
    }

    #[test]
    fn models_with_arrivals_by_move_are_consistent(model in random::model(random::slotted_by_move(), 1)) {
        // With a geometric law such a source is degenerate for pgf, which can take a minute over two of them.
        let (first, capacity) = (model.classes()[0].source().clone(), model.classes()[0].mean_rate().floor() + 1u32);
        assert_consistent(&mix([(1, first)]).capacity(capacity).build().unwrap());
    }

    #[test]
    fn wide_fluid_models_are_consistent(model in random::wide_model(random::wide_fluid(), 3)) {
        assert_consistent_within_budget(&model);
    }

    #[test]
    fn wide_slotted_models_are_consistent(model in random::wide_model(random::wide_slotted(3, 300), 1)) {
        assert_consistent_within_budget(&model);
    }

    #[test]
    fn models_with_modulated_service_are_consistent(
        model in prop_oneof![random::model(random::fluid_on_off(), 3), random::model(random::slotted_on_off(), 2)],
    ) {
        assert_consistent(&with_modulated_service(&model));
    }

    #[test]
    fn splitting_a_class_changes_nothing(model in prop_oneof![any_fluid(), random::model(random::slotted_on_off(), 3)]) {
        // Section 4.6 bounds each group's queue alone, and the bounds of Liu, Nain and Towsley range over lumped states.
        assert_same(&model, &split(&model), &levels(), &["duffield-groups", "lnt-upper", "lnt-lower"]);
    }

    #[test]
    fn changing_units_changes_nothing(model in prop_oneof![any_fluid(), random::model(random::slotted_on_off(), 3)]) {
        let work = number("0.000037");
        let speed = number(if model.time() == Time::Fluid { "1700" } else { "1" });
        let levels: Vec<_> = levels().into_iter().map(|level| level * &work).collect();
        assert_same(&model, &in_other_units(&model, &work, &speed), &levels, &[]);
    }
}
