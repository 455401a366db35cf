//! Packets of fixed sizes: the transform against the balance of crossings, and both against Erlang sizes.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::common::random::{decimal, seeded};
use crate::common::sized::*;

/// Fixed sizes are the limit of Erlang sizes, whose error is a series in one over the phases.
#[track_caller]
fn assert_erlang_limit(id: &str, judge: &str, queue: impl Fn(&dyn Fn(&str) -> Size) -> Model, level: &str) {
    let numbers_of = |id, size: &dyn Fn(&str) -> Size| {
        let curve = solve(id, &queue(size), &numbers(level));
        [curve.points[0].ln.to_f64(), constant(&curve, "mean"), constant(&curve, "variance")]
    };
    let [first, second, third, fourth] =
        [2, 4, 8, 16].map(|phases| numbers_of(judge, &|mean| erlang_size(phases, mean)));
    for (i, got) in numbers_of(id, &fixed_size).into_iter().enumerate() {
        assert_close(got, (64.0 * fourth[i] - 56.0 * third[i] + 14.0 * second[i] - first[i]) / 21.0, 3e-4);
    }
}

#[test]
fn the_balance_of_crossings_is_the_limit_of_erlang_sizes() {
    let link = Class::new("link", 1, fluid("-0.25 0.25; 1 -1", "2 0"));
    let parts = |size: &dyn Fn(&str) -> Size| {
        let batches = [("", "-0.7 0.2; 0 -1.5"), ("p", "0.5 0; 0.5 0"), ("qp", "0 0; 0 1")];
        mix([
            (1, mmpp("-0.5 0.5; 1 -1", "0.1 1", size("0.25"))),
            (1, marked(Time::Fluid, vec![size("0.5"), size("0.25")], &batches)),
        ])
    };
    let priority = |parts: ModelBuilder| parts.capacity(1.into()).discipline(Discipline::Priority);
    let fading = |parts: ModelBuilder| {
        parts.class(Class::new("c", 1, on_off(Time::Fluid, "1", "2", "2.5"))).service(link.clone())
    };
    type Linked<'a> = &'a dyn Fn(ModelBuilder) -> ModelBuilder;
    let questions: [(&str, Linked, Metric); 6] = [
        ("busy-period", &priority, Metric::Delay.of("p")),
        ("busy-period", &priority, Metric::Wait.of("b")),
        ("busy-period", &priority, Metric::VirtualDelay.of("b")),
        ("doubling", &fading, Metric::Backlog),
        ("doubling", &fading, Metric::Delay.of("p")),
        ("busy-period", &|parts| parts.capacity(1.into()), Metric::Packets.of("p")),
    ];
    for (id, queue, metric) in questions {
        let queue = |size: &dyn Fn(&str) -> Size| asking(&queue(parts(size)), metric.clone());
        assert_erlang_limit("level-crossing", id, queue, "7.1");
    }
}

#[test]
fn the_transform_is_that_limit_where_no_other_solver_answers() {
    let link = |rates| Class::new("link", 1, fluid("-0.25 0.25; 1 -1", rates));
    let batches = [("", "-0.7"), ("p", "0.5"), ("qp", "0.2")];
    type Sizes<'a> = &'a dyn Fn(&str) -> Size;
    let low = |size: Sizes| (1, marked(Time::Fluid, vec![size("0.5"), size("0.25")], &batches));
    let stopping = |size: Sizes| mix([(1, poisson_packets("0.5", size("0.25"))), low(size)]).service(link("1 0"));
    let slowing =
        |size: Sizes| mix([(1, poisson_packets("0.3", erlang_size(1, "0.5"))), low(size)]).service(link("1 0.5"));
    let below_fluid = |size: Sizes| mix([(1, on_off(Time::Fluid, "0.2", "1", "2")), low(size)]).capacity(1.into());
    type Parts<'a> = &'a dyn Fn(Sizes) -> ModelBuilder;
    let questions: [(Parts, Metric); 6] = [
        (&stopping, Metric::VirtualDelay.of("b")),
        (&stopping, Metric::Packets),
        (&slowing, Metric::Delay.of("p")),
        (&slowing, Metric::Packets.of("q")),
        (&below_fluid, Metric::Wait.of("b")),
        (&below_fluid, Metric::Packets),
    ];
    for (parts, metric) in questions {
        let queue = |size: Sizes| asking(&parts(size).discipline(Discipline::Priority), metric.clone());
        assert_erlang_limit("busy-period", "busy-period", queue, "7.1");
    }
}

#[test]
fn a_vanishing_class_above_or_below_leaves_the_number_of_packets() {
    let (burst, levels) = ((2, mmpp("-0.05 0.05; 0.3 -0.3", "0 1.7", fixed_size("1.3"))), numbers("0 3 25"));
    let rare = (1, poisson_packets(&format!("1/1{}", "0".repeat(40)), fixed_size("0.65")));
    let alone = solve("level-crossing", &asking(&mix([burst.clone()]).capacity(1.into()), Metric::Packets), &levels);
    for classes in [[burst.clone(), rare.clone()], [rare, burst]] {
        let model = asking(&mix(classes).capacity(1.into()).discipline(Discipline::Priority), Metric::Packets);
        assert_same(&solve("busy-period", &model, &levels), &alone);
    }
}

#[test]
fn speeds_with_a_fine_common_step_are_declined_with_a_way_on() {
    let classes = [(3, voice()), (1, poisson_packets("0.3", fixed_size("1")))];
    let model = asking(&mix(classes).load(number("0.7")).discipline(Discipline::Priority), Metric::Delay.of("b"));
    let refusal = try_solve("busy-period", &model, &Request::new(numbers("1"))).unwrap_err();
    assert!(refusal.to_string().contains("a coarser common step"), "{refusal}");
}

/// Poisson packets, bursts of them, or batches of two types, with sizes that are small multiples of `unit`.
fn source(unit: &Rational, (shape, multiple, speed): (u8, u32, Rational)) -> Source {
    let size = |multiple: u32| Size::constant(unit.clone() * multiple).unwrap();
    match shape {
        0 => poisson_packets("0.37", size(multiple)),
        1 => Source::on_off(Time::Fluid, speed.clone(), speed * 2u32, 1.into())
            .unwrap()
            .with_size(size(multiple))
            .unwrap(),
        _ => marked(Time::Fluid, vec![size(multiple), size(1)], &[("", "-0.3"), ("p", "0.2"), ("qp", "0.1")]),
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_transform_agrees_with_the_balance_of_crossings(
        sources in [(0..3u8, 1..=3u32, decimal(-2..=-1)), (0..3u8, 1..=3u32, decimal(-2..=-1))],
        unit in decimal(-3..=3),
        percent in 2..=85u32,
        order in select(vec![Discipline::Fifo, Discipline::Priority]),
        metric in select(Metric::OF_ONE_CLASS),
        level in decimal(-1..=1),
    ) {
        let parts = mix(sources.map(|own| (1, source(&unit, own)))).load((percent, 100).into());
        let model = asking(&parts.discipline(order), metric.clone().of("b"));
        // The second level is on a kink.
        let levels = [0.into(), unit * 3u32 / model.capacity(), level];
        let answers = ["busy-period", "level-crossing"].map(|id| try_solve(id, &model, &Request::new(levels.to_vec())));
        let [Ok(got), Ok(want)] = answers else {
            prop_assert!(metric == if order == Discipline::Fifo { Metric::VirtualDelay } else { Metric::Packets }, "{answers:?}");
            return Err(TestCaseError::reject("one of the two does not take the question"));
        };
        assert_digits(&log10s(&got), &log10s(&want), 9);
        if let (Some(mean), Some(variance)) = (want.constants.get("mean"), want.constants.get("variance")) {
            assert_moments(&got, mean.to_f64(), variance.to_f64());
        }
    }
}
