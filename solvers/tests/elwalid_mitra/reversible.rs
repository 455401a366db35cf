use proptest::prelude::*;

use super::*;

#[test]
fn matches_the_reference_values() {
    let figure_one = mix([(12, voice()), (6, data())]).load(number("0.6")).build().unwrap();
    assert_reference(
        &figure_one,
        "0 0.1 5",
        &[
            "0.17714757986561577210156913691952",
            "0.014214530094260926689744026115591",
            "7.9292837849894606448235206361665e-38",
        ],
    );
    let saturated = mix([(8, voice()), (3, data())]).load(number("0.9999")).build().unwrap();
    assert_reference(
        &saturated,
        "0 10000",
        &["0.9998257040704259721707672488278", "1.3287252017787142530114630189033e-17"],
    );
    let stiff =
        mix([(5, on_off(Time::Fluid, "500", "1000", "1")), (4, on_off(Time::Fluid, "1/3000", "1/1000", "1.5"))]);
    assert_reference(
        &stiff.load(number("0.7")).build().unwrap(),
        "0 0.001 30000",
        &[
            "0.38551258949789366354517122056967",
            "0.34148184611342785344646430586488",
            "4.4305806127904441497887110455671e-12",
        ],
    );
    let level = mix([(6, on_off(Time::Fluid, "1/2", "1", "0.1")), (3, on_off(Time::Fluid, "1/3", "1", "0.3"))]);
    assert_reference(
        &level.capacity(number("0.9")).build().unwrap(),
        "0 5",
        &["0.059815134016026343515558435244138", "1.9679031452594755495335666635864e-21"],
    );
}

#[test]
fn two_classes_of_the_same_traffic_are_one_class_far_below_the_smallest_double() {
    let levels = numbers("0 0.01 1 100");
    let split = mix([(2000, voice()), (3, mirrored_voice())]).load(number("0.42")).build().unwrap();
    let whole = mix([(2003, voice())]).load(number("0.42")).build().unwrap();
    let curve = solve(ID, &split, &levels);
    assert!(curve.points[0].log10() < -400.0);
    assert_honest(&curve, &solve("ams", &whole, &levels));
}

#[test]
fn a_birth_death_source_can_be_two_on_off_sources() {
    let (levels, single) = (numbers("0 0.1 3 50"), on_off(Time::Fluid, "1", "3", "1"));
    for load in ["0.35", "0.95"] {
        let pairs = mix([(40, fluid("-2 2 0; 3 -4 1; 0 6 -6", "0 1 2"))]).load(number(load)).build().unwrap();
        let singles = mix([(80, single.clone())]).load(number(load)).build().unwrap();
        assert_honest(&solve(ID, &pairs, &levels), &solve("ams", &singles, &levels));
    }
}

#[test]
fn a_symmetric_source_is_the_source_that_it_lumps_to() {
    let star = fluid("-3 1 1 1; 2 -2 0 0; 2 0 -2 0; 2 0 0 -2", "0 1 1 1");
    let [star, plain] = [star, on_off(Time::Fluid, "3", "2", "1")].map(|source| mix([(4, source)]).load(number("0.8")));
    let levels = numbers("0 1 20");
    assert_honest(&solve(ID, &star.build().unwrap(), &levels), &solve("ams", &plain.build().unwrap(), &levels));
}

#[test]
fn four_classes_agree_with_doubling() {
    let others = [(2, on_off(Time::Fluid, "0.3", "0.7", "0.11")), (2, fluid("-1 1 0; 2 -3 1; 0 3 -3", "0 0.25 0.1"))];
    let model = mix([(3, voice()), (2, data())].into_iter().chain(others)).load(number("0.6")).build().unwrap();
    assert_agrees_with("doubling", &model, "0 0.1 5");
}

#[test]
fn digits_are_honest_where_a_drift_is_almost_zero() {
    let classes =
        || mix([(5, on_off(Time::Fluid, "1/2", "1", "0.1")), (2, fluid("-2 1 1; 1 -1 0; 1 0 -1", "0 0.3 0.3"))]);
    for (near, exponent) in [("1.1", -11), ("1.1", -30), ("0.8", -11), ("0.8", -30)] {
        let model = classes().capacity(number(near) - power_of_ten(exponent)).build().unwrap();
        let levels = [0.into(), power_of_ten(exponent), number("0.1")];
        assert_honest(&solve(ID, &model, &levels), &with_digits(ID, &model, &levels, 25));
    }
}

#[test]
fn gives_a_thousand_digits_at_any_depth() {
    let split = mix([(2, voice()), (2, mirrored_voice())]).load(number("0.7")).build().unwrap();
    let mut request = Request::new(vec![0.into(), number("0.01"), power_of_ten(100)]);
    request.digits = Some(1000);
    let whole = mix([(4, voice())]).load(number("0.7")).build().unwrap();
    assert_honest(&try_solve(ID, &split, &request).unwrap(), &try_solve("ams", &whole, &request).unwrap());
}

#[test]
fn units_far_outside_doubles_change_nothing() {
    let solved = |speed: i32, size: i32| {
        let source = |up: u32| {
            Source::on_off(Time::Fluid, power_of_ten(speed) * up, power_of_ten(speed) * 5, power_of_ten(size))
        };
        let model = mix([(3, source(1).unwrap()), (2, source(2).unwrap())]).load(number("0.6")).build().unwrap();
        log10s(&solve(ID, &model, &[0.into(), power_of_ten(size - speed)]))
    };
    for (speed, size) in [(200, -200), (-200, 200), (55, -55), (-55, 55)] {
        assert_digits(&solved(speed, size), &solved(0, 0), 11);
    }
}

#[test]
fn declines_what_is_too_large_before_it_allocates() {
    let mut request = Request::new(numbers("0"));
    request.limit = Cost::new(60.0, 1e9);
    let solved =
        |count| try_solve(ID, &mix([(count, voice()), (count, data())]).load(number("0.9")).build().unwrap(), &request);
    assert!(matches!(solved(10_000), Err(SolveError::OverMemory { .. })));
    assert!(matches!(solved(1_000_000_000_000), Err(SolveError::Declined(_))));
}

/// Rates up to a million apart, with three states of which the middle one may send least or most.
fn uneven_source() -> impl Strategy<Value = Source> {
    let rate = || (1..=9u32, -3..=3).prop_map(|(digit, exponent)| power_of_ten(exponent) * digit);
    ([rate(), rate(), rate(), rate()], [0..=3u32, 1..=3]).prop_map(|([a, b, c, d], [middle, last])| {
        let rows = [vec![-a.clone(), a, 0.into()], vec![b.clone(), -b - &c, c], vec![0.into(), d.clone(), -d]];
        Source::fluid(&rows, &[0.into(), middle.into(), last.into()]).unwrap()
    })
}

proptest! {
    #![proptest_config(random::seeded(40))]

    #[test]
    fn doubles_never_overstate_their_digits(model in random::model(prop_oneof![random::fluid_on_off(), uneven_source()], 4)) {
        let mut request = Request::new(numbers("0 0.001 1 1000"));
        request.precision = Precision::Double;
        assert_honest(&try_solve(ID, &model, &request).unwrap(), &with_digits(ID, &model, &request.levels, 20));
    }
}
