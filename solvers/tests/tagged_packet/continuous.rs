//! Amounts that are exponential or continuous phase-type.

use tailgauge_solvers::*;

use super::*;

/// With σ = e^(−c (1 − σ)), P(X > x) = σ e^(−(1 − σ) x) and P(N > n) = σⁿ.
#[test]
fn gives_the_d_m_1_queue() {
    for capacity in ["1.25", "1.001", "90"] {
        let parts = mix([(1, packets(pmf("0 1"), memoryless(Time::Fluid, "1")))]).capacity(number(capacity));
        let (c, mut root) = (Float::with_val(200, number(capacity)), Float::new(200));
        for _ in 0..60 {
            let image = ((root.clone() - 1u32) * &c).exp();
            root -= (root.clone() - &image) / (1u32 - image * &c);
        }
        let (ln_root, rate, c) = (root.clone().ln().to_f64(), (1u32 - root.clone()).to_f64(), c.to_f64());
        let check = |metric, ln: &dyn Fn(f64) -> f64| {
            let curve = tagged(&asked(&parts, metric), &numbers("0 1 8 5000 1000000000000"));
            assert_digits(&log10s(&curve), &[0.0, 1.0, 8.0, 5e3, 1e12].map(|x| ln(x) / std::f64::consts::LN_10), 9);
            assert_close(constant(&curve, "decay_rate"), ln(0.0) - ln(1.0), 1e-9);
            curve
        };
        let (backlog, root) = (check(Metric::Backlog, &|x| ln_root - rate * x), root.to_f64());
        assert_close(constant(&backlog, "mean"), root / rate, 1e-9);
        assert_close(constant(&backlog, "variance"), root * (2.0 - root) / (rate * rate), 1e-9);
        assert_close(constant(&check(Metric::Contents, &|x| -rate * x), "variance"), 1.0 / (rate * rate), 1e-9);
        assert_close(constant(&check(Metric::Delay, &|d| -rate * c * d), "variance"), root / (rate * rate), 1e-9);
        assert_close(
            constant(&check(Metric::Wait, &|d| ln_root - rate * c * (d + 1.0)), "mean"),
            root * root / rate,
            1e-9,
        );
        assert_close(constant(&check(Metric::Packets, &|n| ln_root * n), "mean"), 1.0 / rate, 1e-9);
    }
}

/// Phases that are geometric on a lattice tend to exponential ones as it gets finer, with an error in powers of the step.
#[test]
fn is_the_limit_of_fine_lattices() {
    let answer = |metric: &Metric, discipline, steps: Option<u32>| {
        let (time, scale) = (if steps.is_some() { Time::Slotted } else { Time::Fluid }, steps.unwrap_or(1));
        let high = Period::erlang(time, 2, scale.into()).unwrap();
        let low = Period::hyperexponential(time, &numbers("0.6 0.4"), &[number("0.5") * scale, scale.into()]).unwrap();
        let link = Class::new("link", 1, slotted("0.8 0.2; 0.7 0.3", &format!("{} 0", 2 * scale)));
        let classes = [(pmf("0.7 0.3"), high), (pmf("0.5 0.3 0.2"), low)];
        let parts = mix(classes.map(|(counts, law)| (1, packets(counts, Size::phase_type(law))))).service(link);
        let curve = tagged(&asked(&parts.discipline(discipline), metric.clone()), &numbers("0 1.5 4"));
        let tails = log10s(&curve).into_iter().map(|log10| 10f64.powf(log10));
        tails.chain(["mean", "variance", "decay_rate"].map(|name| constant(&curve, name))).collect::<Vec<_>>()
    };
    let questions = Metric::OF_ONE_CLASS.iter().map(|metric| (metric, Discipline::Priority));
    for (metric, discipline) in questions.chain([(&Metric::Wait, Discipline::Fifo)]) {
        let metric = metric.clone().of("b");
        let [coarse, middle, fine] = [4, 8, 16].map(|steps| answer(&metric, discipline, Some(steps)));
        for (place, got) in answer(&metric, discipline, None).into_iter().enumerate() {
            assert_close(got, (8.0 * fine[place] - 6.0 * middle[place] + coarse[place]) / 3.0, 5e-4);
        }
    }
}

#[test]
fn takes_lattice_sources_off_the_link_for_the_backlog() {
    let amounts = packets(pmf("0 1"), memoryless(Time::Fluid, "1"));
    let beside = mix([(1, amounts.clone()), (1, bursts("0.1", "0.4", "2"))]).capacity(2.into());
    let levels = numbers("0 3.3 900");
    let alone = tagged(&asked(&mix([(1, amounts)]).service(fading()), Metric::Backlog), &levels);
    assert_digits(&log10s(&tagged(&asked(&beside, Metric::Backlog), &levels)), &log10s(&alone), 11);
    let refusal = try_solve(ID, &asked(&beside, Metric::Delay), &Request::new(levels)).unwrap_err();
    assert!(refusal.to_string().contains("only for the backlog"), "{refusal}");
}
