use super::*;

/// One source whose drift is ±1, with a buffer of 2.
fn one_source(up: &str, down: &str) -> Model {
    mix([(1, on_off(Time::Fluid, up, down, "2"))]).capacity(1.into()).buffer(Some(2.into())).build().unwrap()
}

#[test]
fn one_source_matches_the_closed_form_at_any_load() {
    for (up, down) in [(1.0_f64, 3.0_f64), (3.0, 1.0)] {
        let curve = solve(ID, &one_source(&up.to_string(), &down.to_string()), &numbers("0 1.5 2"));
        let (on, fall) = (up / (up + down), |level: f64| ((up - down) * level).exp());
        let weight = on / (1.0 - up / down * fall(2.0));
        let tail = |level| weight * (2.0 * fall(level) - fall(2.0) / (1.0 - on));
        assert_digits(&log10s(&curve), &[tail(0.0).log10(), tail(1.5).log10(), f64::NEG_INFINITY], 12);
        assert_close(constant(&curve, "loss_ratio"), weight * fall(2.0) * (1.0 - up / down) / (2.0 * on), 1e-12);
    }
}

#[test]
fn at_a_load_of_one_the_backlog_is_uniform_between_its_ends() {
    let curve = solve(ID, &one_source("1", "1"), &numbers("0 1"));
    assert_digits(&log10s(&curve), &[(5.0_f64 / 6.0).log10(), 0.5_f64.log10()], 12);
    assert_close(constant(&curve, "loss_ratio"), 1.0 / 6.0, 1e-12);
    assert_close(constant(&curve, "mean"), 1.0, 1e-12);
    assert_close(constant(&curve, "variance"), 5.0 / 9.0, 1e-12);
}

#[test]
fn agrees_with_doubling() {
    for (load, buffer) in [("0.6", "0"), ("0.6", "300"), ("1", "2"), ("1.3", "2"), ("1.3", "300")] {
        let model = mix([(2, cycle()), (2, voice())]).load(number(load)).buffer(Some(number(buffer))).build().unwrap();
        assert_agrees_with("doubling", &model, "0 1 299");
    }
}

#[test]
fn a_link_that_is_never_underloaded_stays_full() {
    let model = mix([(1, fluid("-1 1; 1 -1", "1 3"))]).capacity(1.into()).buffer(Some(2.into())).build().unwrap();
    let curve = solve(ID, &model, &numbers("1.9 2"));
    assert_eq!(log10s(&curve), [0.0, f64::NEG_INFINITY]);
    assert_eq!(constant(&curve, "loss_ratio"), 0.5);
}

fn birth_death() -> Source {
    fluid("-1 1 0; 2 -3 1; 0 4 -4", "0.27 0 0.1")
}

#[test]
fn the_kronecker_modes_agree_with_doubling_at_any_load_and_depth() {
    let sizes = [
        ("0.3", "40"),
        ("0.6", "0"),
        ("0.8", "0.3"),
        ("0.999999", "2"),
        ("1.000001", "2"),
        ("1.3", "0.5"),
        ("1.3", "300"),
    ];
    for (load, buffer) in sizes {
        let model =
            mix([(3, birth_death()), (4, voice()), (2, data())]).load(number(load)).buffer(Some(number(buffer)));
        assert_agrees_with("doubling", &model.build().unwrap(), "0 0.29 1.9 39.9 299");
    }
}

#[test]
fn thousands_of_states_agree_with_the_transport_equation() {
    let model = mix([(60, voice()), (30, data())]).load(number("0.7")).buffer(Some(2.into())).build().unwrap();
    assert_agrees_with("transport", &model, "0 1 1.999");
}

#[test]
fn many_sources_have_the_digits_that_they_claim() {
    for (load, buffer) in [("0.5", "0.01"), ("0.5", "90"), ("1.6", "0.2")] {
        let model = mix([(120, voice())]).load(number(load)).buffer(Some(number(buffer))).build().unwrap();
        let levels = numbers("0 0.009 0.19 89.99");
        assert_honest(&solve(ID, &model, &levels), &with_digits(ID, &model, &levels, 25));
    }
}
