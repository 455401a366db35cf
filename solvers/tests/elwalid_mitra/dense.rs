use proptest::prelude::*;

use super::*;

fn erlang() -> Source {
    fluid("-1 1 0; 0 -4 4; 4 0 -4", "0 1 1")
}

#[test]
fn matches_the_reference_values() {
    let model = mix([(4, cycle()), (2, on_off(Time::Fluid, "1/2", "1", "1.1"))]).load(number("0.75")).build().unwrap();
    assert_reference(
        &model,
        "0 0.5 100",
        &[
            "0.47713342813579570634901725110119",
            "0.24698101257719280826567909452663",
            "5.8070399100580074797093192146563e-37",
        ],
    );
}

#[test]
fn many_erlang_sources_at_light_load_agree_with_doubling() {
    assert_agrees_with("doubling", &mix([(16, erlang())]).load(number("0.45")).build().unwrap(), "0 0.1 10");
}

#[test]
fn survives_zero_drifts_almost_zero_drifts_and_saturation() {
    let capacities = [2.into(), 2 - power_of_ten(-30), 2 + power_of_ten(-30), number("4/3") / number("0.9999")];
    for capacity in capacities {
        assert_agrees_with("doubling", &mix([(4, erlang())]).capacity(capacity).build().unwrap(), "0 0.1 10");
    }
}

#[test]
fn survives_a_defective_mode() {
    // The on period ends in one of two chains of three like phases. Their difference is a Jordan block at θ = 6.
    let rows = "-2 1 0 0 1 0 0; 0 -6 6 0 0 0 0; 0 0 -6 6 0 0 0; 6 0 0 -6 0 0 0; 0 0 0 0 -6 6 0; 0 0 0 0 0 -6 6; 6 0 0 0 0 0 -6";
    let twin = mix([(1, fluid(rows, "0 4 4 4 4 4 4"))]).capacity(3.into()).build().unwrap();
    let single = fluid("-2 2 0 0; 0 -6 6 0; 0 0 -6 6; 6 0 0 -6", "0 4 4 4");
    let single = mix([(1, single)]).capacity(3.into()).build().unwrap();
    let levels = numbers("0 0.2 5");
    assert_honest(&with_digits(ID, &twin, &levels, 40), &with_digits(ID, &single, &levels, 40));
    assert_agrees_with("doubling", &twin, "0 0.2 5");
}

#[test]
fn doubles_alone_show_where_they_fall_short() {
    let model = mix([(12, erlang())]).load(number("0.36")).build().unwrap();
    let mut request = Request::new(numbers("0 1"));
    request.precision = Precision::Double;
    assert_honest(&try_solve(ID, &model, &request).unwrap(), &with_digits(ID, &model, &request.levels, 20));
}

proptest! {
    #![proptest_config(random::seeded(25))]

    #[test]
    fn agrees_with_doubling(model in random::model(random::fluid_general(), 3)) {
        assert_agrees_with("doubling", &model, "0 0.3 20");
    }
}
