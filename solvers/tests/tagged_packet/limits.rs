//! Digits, far levels, bounded queues and what is declined.

use tailgauge_solvers::*;

use super::*;

#[test]
fn has_the_digits_that_it_claims() {
    let rare = packets(Arrivals::poisson(number("0.000000000001")).unwrap(), size("0 0.5 0.5"));
    let amounts = packets(pmf("0.4 0.6"), Size::phase_type(Period::erlang(Time::Fluid, 2, 1.into()).unwrap()));
    let heavy = mix([(2, bursts("0.2", "0.3", "1").with_size(size("0 0 1")).unwrap())]);
    for model in [
        asked(&two_classes(), Metric::Wait),
        asked(&two_classes(), Metric::VirtualDelay.of("b")),
        asked(&mix([(1, feed())]).service(fading()), Metric::Packets.of("y")),
        asked(&mix([(1, feed()), (1, rare)]).capacity(1.into()), Metric::Packets.of("b")),
        asked(&mix([(1, amounts)]).service(fading()), Metric::Wait),
        asked(&heavy.load(number("0.8")), Metric::Delay),
    ] {
        let levels = numbers("0 1 2.5 40");
        let truth = with_digits(ID, &model, &levels, 30);
        assert!(truth.digits >= Some(30));
        assert_honest(&tagged(&model, &levels), &truth);
    }
}

/// A finer run leaves the recursion later, so the level between is reached in both ways.
#[test]
fn leaps_to_far_levels_once_the_dominant_term_has_taken_over() {
    let heavy = mix([(1, independent(pmf("0.99 0 0.01"))), (1, bursts("0.1", "0.3", "2"))]).capacity(1.into());
    for model in [
        asked(&heavy.discipline(Discipline::Priority), Metric::Delay.of("b")),
        asked(&mix([(2, bursts("0.2", "0.4", "1"))]).service(fading()), Metric::Delay),
    ] {
        let levels = [numbers("100 200 400"), vec![number(&format!("1{}", "0".repeat(40)))]].concat();
        let curve = tagged(&model, &levels);
        assert_honest(&curve, &with_digits(ID, &model, &levels, 14));
        assert_close(curve.points[3].ln.to_f64(), -1e40 * constant(&curve, "decay_rate"), 1e-14);
    }
}

#[test]
fn gives_exact_zeros_where_the_delay_is_bounded() {
    // Two sources send a packet of 2 in one slot of four. They meet, in a quarter of their phases, or follow on.
    let source = slotted("0 1 0 0; 0 0 1 0; 0 0 0 1; 1 0 0 0", "1 0 0 0").with_size(size("0 0 1")).unwrap();
    let parts = mix([(2, source.clone())]).capacity(number("1.5"));
    let curve = tagged(&asked(&parts, Metric::Delay), &numbers("1 2 3 1000000000000"));
    assert_digits(&log10s(&curve), &[0.0, 0.125f64.log10(), f64::NEG_INFINITY, f64::NEG_INFINITY], 12);
    assert_close(constant(&curve, "variance"), 7.0 / 64.0, 1e-12);
    assert!(curve.constants.get("decay_rate").is_none());

    let alone = tagged(&asked(&mix([(1, source)]).capacity(1.into()), Metric::Delay), &numbers("1 2"));
    assert_digits(&log10s(&alone), &[0.0, f64::NEG_INFINITY], 12);
    assert_close(constant(&alone, "mean"), 2.0, 1e-12);
    assert_eq!(constant(&alone, "variance"), 0.0);
}

#[test]
fn counts_packets_of_one_step_under_priority_as_the_contents() {
    let levels = numbers("0 3 500");
    let contents = solve("matrix-analytic", &asked(&two_classes(), Metric::Contents), &levels);
    assert_digits(&log10s(&tagged(&asked(&two_classes(), Metric::Packets), &levels)), &log10s(&contents), 10);
}

/// The order of service cannot matter where no packet remembers its age.
#[test]
fn priority_among_equal_memoryless_packets_keeps_their_number() {
    for (time, mean) in [(Time::Slotted, "1.25"), (Time::Fluid, "0.9")] {
        let sized = |source: Source| source.with_size(memoryless(time, mean)).unwrap();
        let classes = [(1, sized(bursts("0.1", "0.4", "2"))), (1, sized(independent(pmf("0.7 0.3"))))];
        let (parts, levels) = (mix(classes).service(fading()), numbers("0 3 120"));
        let [fifo, priority] = [Discipline::Fifo, Discipline::Priority]
            .map(|order| tagged(&asked(&parts.clone().discipline(order), Metric::Packets), &levels));
        assert_digits(&log10s(&priority), &log10s(&fifo), 9);
        for name in ["mean", "variance", "decay_rate"] {
            assert_close(constant(&priority, name), constant(&fifo, name), 1e-9);
        }
    }
}

#[test]
fn declines_at_no_cost_what_others_solve() {
    let (plain, sized) =
        (mix([(3, bursts("0.1", "0.4", "1"))]).capacity(1.into()), mix([(1, feed())]).capacity(1.into()));
    for (model, reason) in [
        (asked(&plain, Metric::Delay), "is for questions about sizes"),
        (asked(&sized.clone().buffer(Some(5.into())), Metric::Backlog), "finite buffer"),
        (asked(&sized.discipline(Discipline::Lcfs), Metric::Delay), "last come"),
        (asked(&mix([(1, voice())]).capacity(1.into()), Metric::Wait), "slotted"),
    ] {
        let request = Request::new(numbers("1"));
        let refusal = try_solve(ID, &model, &request).unwrap_err();
        assert!(refusal.to_string().contains(reason), "{refusal}");
        assert_eq!(estimate(Registry::builtin().get(ID).unwrap(), &model, &request), Cost::default());
    }
}

#[test]
fn stops_at_the_limit() {
    let light = mix([(1, independent(pmf("0.8 0 0.2"))), (1, independent(pmf("0.99 0.01")))]).capacity(1.into());
    let fine = mix([(2, feed())]).capacity(number("1.2345678901"));
    for (model, level) in [
        (asked(&light.discipline(Discipline::Priority), Metric::Delay.of("b")), "100000000"),
        (asked(&fine, Metric::Wait), "1"),
        (asked(&mix([(2, feed())]).capacity(2.into()), Metric::Packets), "100000000"),
        (asked(&mix([(100_000, feed())]).capacity(100_000.into()), Metric::Delay), "1"),
    ] {
        let mut request = Request::new(numbers(level));
        (request.limit, request.meter) = (Cost::new(2.0, 1e9), Meter::Work);
        let refusal = try_solve(ID, &model, &request).unwrap_err();
        assert!(matches!(refusal, SolveError::OverTime { .. } | SolveError::OverMemory { .. }), "{refusal}");
    }
}
