//! Semi-Markov sources, against the survey's implicit equation and against phase-type laws close to theirs.

use tailgauge_solvers::*;

use crate::common::*;

fn gamma(shape: &str, mean: &str) -> Sojourn {
    Sojourn::gamma(number(shape), number(mean)).unwrap()
}

fn fixed(length: &str) -> Sojourn {
    Sojourn::constant(number(length)).unwrap()
}

fn uniform(least: &str, most: &str) -> Sojourn {
    Sojourn::uniform(number(least), number(most)).unwrap()
}

fn alternating(off: &Sojourn, on: &Sojourn, peak: &str) -> Source {
    Source::alternating_sojourns(Time::Fluid, off, on, number(peak)).unwrap()
}

#[test]
fn the_effective_bandwidth_solves_the_implicit_equation() {
    let source = alternating(&gamma("0.4", "650"), &uniform("100", "604"), "0.064");
    for theta in [1e-9, 1e-3, 0.05, 3.0] {
        let cumulant = theta * measures::effective_bandwidth(&source, theta).unwrap();
        let eta = 0.064 * theta - cumulant;
        let of_on = 352.0 * eta + ((252.0 * eta).sinh() / (252.0 * eta)).ln();
        assert_close(of_on, 0.4 * (cumulant * 650.0 / 0.4).ln_1p(), 1e-6);
    }
    assert_close(measures::effective_bandwidth(&source, 1e-30).unwrap(), 0.064 * 352.0 / 1002.0, 1e-14);
}

#[test]
fn bounded_periods_keep_a_source_below_its_peak() {
    let source = alternating(&uniform("1", "9"), &uniform("2", "3"), "4");
    assert_eq!(source.sustained_rate(), Some(3.into()));
    assert_eq!(alternating(&fixed("3"), &fixed("1"), "4").sustained_rate(), Some(1.into()));
    assert_eq!(alternating(&gamma("2.5", "3"), &fixed("1"), "4").sustained_rate(), Some(4.into()));
    let decay_rate =
        |capacity| mix([(1, source.clone())]).capacity(number(capacity)).build().unwrap().net().decay_rate().unwrap();
    assert!(decay_rate("3").is_none() && decay_rate("2.999").unwrap() > 100.0);
}

#[test]
fn a_gamma_law_beside_a_whole_shape_has_the_exact_tail_of_erlangs() {
    let sent = numbers("0 1 2.5").into_iter().map(|rate| Arrivals::constant(rate).unwrap()).collect::<Vec<_>>();
    let jumps = matrix("0 0.8 0.2; 0.1 0.3 0.6; 1 0 0");
    let slow = Period::hyperexponential(Time::Fluid, &numbers("0.5 0.5"), &numbers("1 5")).unwrap();
    let model = |shape| {
        let source = Source::of_sojourns(
            Time::Fluid,
            &jumps,
            &[slow.clone().into(), gamma(shape, "0.7"), gamma("2", "0.4")],
            &sent,
        );
        mix([(2, source.unwrap())]).capacity(number("1.3")).build().unwrap()
    };
    let (near, erlang, levels) = (model("3.0000000001"), model("3"), numbers("0 0.5 3 20"));
    assert!(near.extensions() == [Extension::SemiMarkov] && erlang.extensions().is_empty());
    let exact = solve("doubling", &erlang, &levels);
    assert_close(
        constant(&solve("effective-bandwidth", &near, &levels), "decay_rate"),
        constant(&exact, "decay_rate"),
        1e-9,
    );
    assert_estimates(&solve("simulation", &near, &levels), &log10s(&exact));
    let [ours, by_phases] = [&near, &erlang].map(|model| log10s(&solve("duffield", model, &levels)));
    assert_digits(&ours, &by_phases, 7);
    assert!(
        log10s(&solve("union-bound", &near, &levels)).iter().zip(log10s(&exact)).all(|(bound, exact)| *bound >= exact)
    );
}

#[test]
fn the_tilted_and_the_plain_simulation_agree_for_every_law() {
    // One source keeps the link busy for a share of the time equal to the load.
    for on in [fixed("1"), uniform("0", "2"), gamma("0.3", "1")] {
        let model = mix([(1, alternating(&gamma("1", "2"), &on, "2"))]).capacity(1.into()).build().unwrap();
        let levels = numbers("0 0.7 4");
        let mut plain = Request::new(levels.clone());
        plain.options.insert("method".into(), "plain".into());
        let (tilted, plain) = (solve("simulation", &model, &levels), try_solve("simulation", &model, &plain).unwrap());
        for estimate in [&tilted, &plain] {
            assert_estimates(estimate, &[(2.0_f64 / 3.0).log10()]);
        }
        for (plain, tilted) in plain.points.iter().zip(&tilted.points) {
            let [(low, high), (least, most)] = [plain, tilted].map(|point| point.interval.unwrap());
            assert!(low <= most && least <= high, "{plain:?} is apart from {tilted:?}");
        }
        let bound = log10s(&solve("duffield", &model, &levels));
        assert!(
            tilted
                .points
                .iter()
                .zip(bound)
                .all(|(point, bound)| point.interval.unwrap().0 <= bound * std::f64::consts::LN_10)
        );
    }
}

#[test]
fn constant_bursts_have_erlangs_formula() {
    // The backlog that a burst finds is the wait W of M/D/1 at a load of 1/2, with P(W ≤ x) = e^(x/2) / 2 below 1. A
    // burst is above x for a time of 1 − E(x − W)⁺. The backlog falls as fast as it rises, and a cycle lasts 3.
    let model = mix([(1, alternating(&gamma("1", "2"), &fixed("1"), "2"))]).capacity(1.into()).build().unwrap();
    let rising = 1.0 - (0.25_f64.exp() - 1.0);
    assert_estimates(&solve("simulation", &model, &numbers("0.5")), &[(2.0 * rising / 3.0).log10()]);
}

#[test]
fn the_decay_rate_is_proven_beside_the_pole_of_a_gamma_law() {
    let model = mix([(1, alternating(&fixed("400"), &gamma("0.5", "1"), "2"))]).capacity(1.into()).build().unwrap();
    // (1 − 2θ)^(−1/2) e^(−400θ) = 1 puts θ* within e^(−400) of 1/2.
    assert_close(model.net().decay_rate().unwrap().unwrap(), 0.5, 1e-15);
}

#[test]
fn an_exact_solver_names_the_nearest_erlang_law_and_takes_slotted_constants() {
    let model =
        mix([(2, alternating(&gamma("2.4", "3"), &uniform("1", "3"), "1"))]).capacity(1.into()).build().unwrap();
    let reason = try_solve("doubling", &model, &Request::new(numbers("1"))).unwrap_err().to_string();
    assert!(
        reason.contains("{ erlang = 2, mean = 3 } for the gamma") && reason.contains("{ erlang = 12, mean = 2 }"),
        "{reason}"
    );
    let source = Source::alternating_sojourns(Time::Slotted, &fixed("2"), &fixed("1"), 1.into()).unwrap();
    assert_eq!(source, slotted("0 1 0; 0 0 1; 1 0 0", "0 0 1"));
    assert!(Source::alternating_sojourns(Time::Slotted, &fixed("2.5"), &fixed("1"), 1.into()).is_err());
}
