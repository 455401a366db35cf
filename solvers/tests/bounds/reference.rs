//! Values that were computed by independent means, as logarithms to base 10.

use tailgauge_solvers::*;

use crate::common::*;

#[track_caller]
fn assert_curves(model: ModelBuilder, levels: &str, curves: &[(&str, [f64; 2])]) {
    let model = model.build().unwrap();
    for (id, want) in curves {
        assert_digits(&log10s(&solve(id, &model, &numbers(levels))), want, 8);
    }
}

#[test]
fn voice_and_data() {
    let model = mix([(12, voice()), (6, data())]).load(number("0.6"));
    assert_curves(
        model,
        "0 5",
        &[
            ("artiges-nain-b", [-2.631334260844718, -38.51251507404712]),
            ("artiges-nain-c", [-0.36378456151055694, -36.24496537471296]),
            ("artiges-nain-d", [-0.21577459548829528, -36.096955408690704]),
            ("duffield", [-0.36378456151055694, -36.24496537471296]),
        ],
    );
}

#[test]
fn states_that_fill_the_link_exactly_are_no_overload() {
    let model = mix([(6, on_off(Time::Fluid, "1/2", "1", "0.1")), (3, on_off(Time::Fluid, "1/3", "1", "0.3"))])
        .capacity(number("0.9"));
    assert_curves(
        model,
        "0 5",
        &[
            ("artiges-nain-b", [-2.2522898051433167, -21.343043091650863]),
            ("artiges-nain-c", [-0.9160974803883742, -20.00685076689592]),
            ("artiges-nain-d", [-0.642309380063163, -19.73306266657071]),
            ("duffield", [-0.9160974803883742, -20.00685076689592]),
        ],
    );
}

#[test]
fn a_million_calls() {
    let model = mix([(1_000_000, voice())]).load(number("0.995"));
    assert_curves(
        model,
        "0 100",
        &[
            ("artiges-nain-b", [-2176.919254274545, -2199.8872904757386]),
            ("artiges-nain-c", [-2.9681339240367683, -25.936170125230483]),
            ("artiges-nain-d", [-2.9671889311832973, -25.93522513237701]),
            ("duffield", [-2.9681339240367683, -25.936170125230483]),
        ],
    );
}

#[test]
fn t1_line() {
    let model = mix([(100, t1_voice())]).capacity(48.into());
    assert_curves(
        model,
        "0 3000",
        &[
            ("duffield", [-1.599921583486152, -48.1207445564721]),
            ("lnt-upper", [-1.6080385104860893, -48.128861483472036]),
            ("lnt-lower", [-12.450477865726585, -58.97130083871252]),
        ],
    );
}

#[test]
fn negatively_correlated_sources() {
    let model = mix([(10, on_off(Time::Slotted, "0.7", "0.8", "1"))]).capacity(6.into());
    assert_curves(
        model,
        "0 10",
        &[
            ("duffield", [0.0, -12.08209073128904]),
            ("lnt-upper", [0.0, -12.082090731289048]),
            ("lnt-lower", [-1.6156364118119533, -14.925185290758868]),
        ],
    );
}

#[test]
fn a_chain_that_is_not_reversible() {
    let model = mix([(2, slotted("0.8 0.2 0; 0 0.7 0.3; 0.4 0 0.6", "0 1 3"))]).capacity(3.into());
    assert_curves(
        model,
        "0 100",
        &[
            ("duffield", [-0.04272277958415563, -11.08293122984623]),
            ("lnt-upper", [-0.04272277958415571, -11.082931229846231]),
            ("lnt-lower", [-0.7259008160831388, -11.766109266345213]),
        ],
    );
}

#[test]
fn poisson_arrivals() {
    let model = mix([(1, independent(Arrivals::poisson(number("3.2")).unwrap()))]).capacity(4.into());
    assert_curves(
        model,
        "0 100",
        &[
            ("duffield", [-0.18711239428030704, -18.89835182231101]),
            ("lnt-upper", [-0.18711239428030704, -18.89835182231101]),
            ("lnt-lower", [-0.3959481914828579, -19.10718761951356]),
        ],
    );
}
