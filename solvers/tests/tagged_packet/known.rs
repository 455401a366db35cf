//! Reference values, closed forms and the other exact solver.

use tailgauge_solvers::*;

use super::*;

/// From chains that list every outcome of a slot, iterated in doubles by another program.
#[test]
fn matches_the_reference_values() {
    let long = packets(pmf("0.9 0.1"), size("0 0 0 0.5 0.5"));
    let cases = [
        (
            asked(&mix([(2, bursts("0.2", "0.4", "1"))]).service(fading()), Metric::Delay),
            "1 2 10 100",
            [-0.517087449267859, -0.7022149447543865, -2.1802060557162877, -18.732132072713352],
        ),
        (
            asked(&two_classes(), Metric::Delay.of("b")),
            "1 2 10 100",
            [-0.13562027265784674, -0.25957398537210596, -1.0944003011746668, -10.294059511332982],
        ),
        (
            asked(&mix([(2, bursts("0.05", "0.4", "1")), (1, long)]).capacity(1.into()), Metric::Delay.of("a")),
            "1 2 10 200",
            [-0.2521981520066557, -0.33689669287136637, -1.4192505680088734, -28.197001173206036],
        ),
        (
            asked(&mix([(1, feed())]).capacity(1.into()), Metric::Delay.of("y")),
            "2 3 10 150",
            [0.0, -0.12390041600255337, -1.946906535784642, -35.13107323191569],
        ),
    ];
    for (model, levels, want) in cases {
        assert_digits(&log10s(&tagged(&model, &numbers(levels))), &want, 10);
    }
}

/// A packet comes with probability p, and ends in a slot with probability q. The delay is geometric with the ratio
/// (1 − q) / (1 − p), and P(N > n) = ρ rⁿ with r = p (1 − q) / (q (1 − p)).
#[test]
fn gives_the_geo_geo_1_queue() {
    for (p, mean) in [("0.2", "3"), ("0.333", "3"), ("0.3", "1.25")] {
        let counts = Arrivals::pmf(vec![1 - number(p), number(p)]).unwrap();
        let parts = mix([(1, packets(counts, memoryless(Time::Slotted, mean)))]).capacity(1.into());
        let (p, q) = (number(p), number(mean).recip());
        let ratio = (1 - q.clone()) / (1 - p.clone());
        let (load, r): (Rational, Rational) = (p.clone() / &q, p / q * &ratio);
        let log10 = |value: &Rational| Float::with_val(128, value).log10().to_f64();

        let delay = tagged(&asked(&parts, Metric::Delay), &numbers("0 1 7 20000 1000000000000"));
        assert_digits(&log10s(&delay), &[0.0, 1.0, 7.0, 2e4, 1e12].map(|d| d * log10(&ratio)), 9);
        let rest = (1u32 - ratio.clone()).to_f64();
        assert_close(constant(&delay, "mean"), 1.0 / rest, 1e-9);
        assert_close(constant(&delay, "variance"), (1.0 - rest) / (rest * rest), 1e-9);
        assert_close(constant(&delay, "decay_rate"), -(-rest).ln_1p(), 1e-12);

        let present = tagged(&asked(&parts, Metric::Packets), &numbers("0 1 7 400"));
        assert_digits(&log10s(&present), &[0.0, 1.0, 7.0, 400.0].map(|n| log10(&load) + n * log10(&r)), 9);
        let (load, rest) = (load.to_f64(), (1u32 - r).to_f64());
        assert_close(constant(&present, "mean"), load / rest, 1e-9);
        assert_close(constant(&present, "variance"), load * (2.0 - rest - load) / (rest * rest), 1e-9);
        assert_close(constant(&present, "decay_rate"), -(-rest).ln_1p(), 1e-12);
    }
}

/// At a light load θ* is beside the size's pole, and the tilted law is far longer than any level. A packet that is all
/// but alone has P(D > d) = (1 − q)^(cd).
#[test]
fn follows_geometric_sizes_at_light_loads() {
    let parts = |counts| mix([(1, packets(pmf(counts), memoryless(Time::Slotted, "10")))]);
    let model = asked(&parts("0.999999 0.000001").capacity(1.into()), Metric::Delay);
    let solution = Solution::new(Registry::builtin().get(ID).unwrap(), &model, &Request::new(numbers("1"))).unwrap();
    let (curve, ratio) = (solution.curve(&numbers("1 50 3000")).unwrap(), 0.9 / 0.999999f64);
    assert_digits(&log10s(&curve), &[1.0, 50.0, 3000.0].map(|d| d * ratio.log10()), 9);
    assert_close(constant(&curve, "variance"), ratio / (1.0 - ratio).powi(2), 1e-9);
    let fast = tagged(&asked(&parts("0.5 0.5").capacity(700.into()), Metric::Delay), &numbers("1 2"));
    assert_digits(&log10s(&fast), &[700.0, 1400.0].map(|work| work * 0.9f64.log10()), 9);
}

#[track_caller]
fn assert_same(got: &Curve, want: &Curve) {
    assert_digits(&log10s(got), &log10s(want), 9);
    for name in ["mean", "variance", "decay_rate"] {
        assert_close(constant(got, name), constant(want, name), 1e-9);
    }
}

#[test]
fn agrees_with_matrix_analytic_on_the_work() {
    let counts = [Arrivals::poisson(number("0.3")).unwrap(), Arrivals::geometric(number("0.2")).unwrap()];
    let mixed = Source::slotted(&matrix("0.9 0.1; 0.3 0.7"), &counts).unwrap().with_size(size("0 0 1")).unwrap();
    let periodic = slotted("0 1 0; 0 0 1; 1 0 0", "0 0 1").with_size(size("0 0.5 0 0 0 0.5")).unwrap();
    let slow = bursts("0.000001", "0.000003", "1").with_size(size("0 0.5 0 0.5")).unwrap();
    let levels = numbers("0 1 2.5 17 300 100000000");
    for parts in [
        mix([(3, mixed)]).capacity(number("2.5")),
        mix([(2, feed())]).capacity(number("1.2")),
        mix([(2, periodic)]).capacity(3.into()),
        mix([(1, slow)]).capacity(1.into()),
        mix([(12, bursts("0.04", "0.3", "1").with_size(size("0 0.5 0.5")).unwrap())]).capacity(3.into()),
    ] {
        for metric in [Metric::Backlog, Metric::Contents] {
            let model = asked(&parts, metric);
            assert_same(&tagged(&model, &levels), &solve("matrix-analytic", &model, &levels));
        }
    }
    let model = asked(&mix([(2, feed())]).service(fading()), Metric::VirtualDelay);
    let levels = numbers("0 0.25 0.5 3.75 40 3000.5 1000000000.5");
    assert_same(&tagged(&model, &levels), &solve("matrix-analytic", &model, &levels));
}

/// Identical sources share one delay, however they are named and typed.
#[test]
fn gives_equal_sources_the_delay_of_all() {
    let counts = [Arrivals::poisson(number("0.1")).unwrap(), Arrivals::geometric(number("0.6")).unwrap()];
    let source = Source::slotted(&matrix("0.9 0.1; 0.3 0.7"), &counts).unwrap();
    let levels = numbers("0 1 2 9 2000");
    let all = solve("matrix-analytic", &asked(&mix([(3, source.clone())]).capacity(2.into()), Metric::Delay), &levels);
    let apart = mix([(1, source.clone()), (2, source)]).capacity(2.into());
    assert_same(&tagged(&asked(&apart, Metric::Delay.of("b")), &levels), &all);
}

/// A packet is counted once in each slot of its delay.
#[test]
fn keeps_littles_law() {
    let data = packets(Arrivals::poisson(number("0.2")).unwrap(), memoryless(Time::Slotted, "1.25"));
    let parts = mix([(1, feed()), (1, data)]).service(fading());
    for discipline in [Discipline::Fifo, Discipline::Priority] {
        let parts = parts.clone().discipline(discipline);
        let levels: Vec<Rational> = (0..45).map(Rational::from).collect();
        let (model, delay) = (asked(&parts, Metric::Packets.of("b")), asked(&parts, Metric::Delay.of("b")));
        let present = tagged(&model, &levels);
        let tails = || log10s(&present).into_iter().map(|log10| 10f64.powf(log10));
        let (mean, square) =
            (tails().sum::<f64>(), tails().zip(0..).map(|(p, n)| p * f64::from(2 * n + 1)).sum::<f64>());
        assert_close(mean, 0.2 * constant(&tagged(&delay, &[]), "mean"), 1e-9);
        assert_close(constant(&present, "variance"), square - mean * mean, 1e-9);
    }
}

/// The higher class sends 2 with probability p on a link of 1, so the clearing walk moves by ±1. Its cumulant is least
/// at e^(2θ) = (1 − p) / p, where it is ln 2√(p (1 − p)). A light lower class leaves θ* above that tilt.
#[test]
fn finds_the_decay_rate_of_a_busy_period() {
    let parts = mix([(1, independent(pmf("0.8 0 0.2"))), (1, independent(pmf("0.99 0.01")))]);
    let model = asked(&parts.capacity(1.into()).discipline(Discipline::Priority), Metric::Delay.of("b"));
    let curve = tagged(&model, &numbers("2000 4000"));
    assert_close(constant(&curve, "decay_rate"), -0.8f64.ln(), 1e-12);
    // The tail is a multiple of d^(−3/2) · 0.8^d.
    let fall = log10s(&curve)[1] - log10s(&curve)[0];
    assert!((fall - 2000.0 * 0.8f64.log10() + 1.5 * 2f64.log10()).abs() < 0.01, "{fall}");
}
