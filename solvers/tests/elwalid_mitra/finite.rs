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
