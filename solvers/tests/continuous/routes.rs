//! One method against another, against more digits, and against a chain that lists every queue.

use proptest::prelude::*;

use super::*;
use crate::common::random::{decimal, seeded};
use crate::common::sized::*;

fn phase_type() -> impl Strategy<Value = Size> {
    (decimal(-1..=0), 1..=3usize, decimal(-2..=1)).prop_map(|(mean, phases, ratio)| {
        let mixed = || Period::hyperexponential(Time::Fluid, &numbers("0.9 0.1"), &[mean.clone(), ratio * &mean]);
        Size::phase_type(if phases == 3 { mixed() } else { Period::erlang(Time::Fluid, phases, mean.clone()) }.unwrap())
    })
}

fn switching(decades: std::ops::RangeInclusive<i32>) -> impl Strategy<Value = Source> {
    (decimal(decades.clone()), decimal(decades), decimal(-1..=0))
        .prop_map(|(on, off, peak)| Source::on_off(Time::Fluid, on, off, peak).unwrap())
}

/// Fluid, an MMPP, or batches of two types.
fn source(decades: std::ops::RangeInclusive<i32>) -> impl Strategy<Value = Source> {
    (switching(decades), phase_type(), phase_type(), 0..4u8).prop_map(|(on_off, size, other, shape)| match shape {
        0 => on_off,
        1 => marked(
            Time::Fluid,
            vec![size, other],
            &[("", "-0.7 0.2; 0 -1.5"), ("p", "0.5 0; 0.5 0"), ("qp", "0 0; 0 1")],
        ),
        _ => on_off.with_size(size).unwrap(),
    })
}

/// Two classes on a constant link, a fading one or one that stops.
fn queue(decades: std::ops::RangeInclusive<i32>, most_percent: u32) -> impl Strategy<Value = ModelBuilder> {
    (1..=2u64, source(decades.clone()), source(decades), 5..=most_percent, 0..3u8).prop_map(
        |(count, first, second, percent, link)| {
            let capacity = (first.mean_rate() * count + second.mean_rate()) * 100u32 / percent;
            let parts = mix([(count, first), (1, second)]);
            let rates = [("1.25", "0"), ("1.1", "0.6")]
                .get(usize::from(link))
                .map(|(fast, slow)| [fast, slow].map(|share| number(share) * &capacity));
            match rates {
                Some(rates) => {
                    parts.service(Class::new("link", 1, Source::fluid(&matrix("-0.25 0.25; 1 -1"), &rates).unwrap()))
                }
                None => parts.capacity(capacity),
            }
        },
    )
}

fn metric(kinds: &'static [Metric]) -> impl Strategy<Value = Metric> {
    prop::sample::select(kinds).prop_map(|kind| kind.of("b"))
}

proptest! {
    #![proptest_config(seeded(CASES))]

    #[test]
    fn the_transform_agrees_with_the_matrix_exponential(parts in queue(-3..=1, 98), metric in metric(&[Metric::Delay, Metric::Wait]), level in decimal(-2..=3)) {
        let (model, levels) = (asking(&parts, metric), [0.into(), level.clone() / 7u32, level]);
        let (got, want) = (solve("busy-period", &model, &levels), solve("doubling", &model, &levels));
        assert_same(&got, &want);
        assert_honest(&got, &with_digits("doubling", &model, &levels, 20));
        assert_honest(&want, &with_digits("doubling", &model, &levels, 20));
    }

    #[test]
    fn priority_has_the_digits_that_it_claims(parts in queue(-2..=0, 95), metric in metric(Metric::OF_ONE_CLASS), level in decimal(-2..=3)) {
        // Fluid has no packets to count.
        let Ok(model) = parts.discipline(Discipline::Priority).metric(metric).build() else { return Ok(()) };
        let levels = [0.into(), level.clone() / 7u32, level];
        let curve = solve("busy-period", &model, &levels);
        assert_honest(&curve, &with_digits("busy-period", &model, &levels, 14));
        if *model.metric().kind() == Metric::Packets {
            let delay = solve("busy-period", &asking(&model.to_builder(), Metric::Delay.of("b")), &[]);
            assert_close(constant(&curve, "mean"), model.followed_rate(&model.classes()[1]).to_f64() * constant(&delay, "mean"), 1e-9);
        }
    }

    #[test]
    fn a_vanishing_class_of_fixed_sizes_changes_nothing(parts in queue(-1..=-1, 70), metric in metric(Metric::OF_ONE_CLASS)) {
        let Ok(model) = parts.clone().metric(metric.clone()).build() else { return Ok(()) };
        prop_assume!(model.net().can_overload());
        let id = if metric.kind() == &Metric::Packets { "busy-period" } else { "doubling" };
        let rare = Class::new("rare", 1, poisson_packets(&format!("1/1{}", "0".repeat(40)), fixed_size("0.07")));
        let levels = numbers("0 0.4 3");
        assert_same(&solve("level-crossing", &asking(&parts.class(rare), metric), &levels), &solve(id, &model, &levels));
    }
}

const CASES: u32 = 12;

#[test]
fn the_packets_under_priority_are_those_of_a_chain_of_both_queues() {
    const MOST: usize = 60;
    let ([high, low], [fast, slow]) = ([0.2, 0.15], [1.0, 0.5]);
    let mut law = vec![[0.0; MOST]; MOST];
    law[0][0] = 1.0;
    for _ in 0..3000 {
        let mut next = vec![[0.0; MOST]; MOST];
        for (i, j) in (0..MOST).flat_map(|i| (0..MOST).map(move |j| (i, j))) {
            let served = if i > 0 { (i - 1, j, fast) } else { (i, j.saturating_sub(1), slow) };
            let moves = [
                ((i + 1).min(MOST - 1), j, high),
                (i, (j + 1).min(MOST - 1), low),
                served,
                (i, j, 1.5 - high - low - served.2),
            ];
            moves.into_iter().for_each(|(to_i, to_j, rate)| next[to_i][to_j] += law[i][j] * rate / 1.5);
        }
        law = next;
    }
    let classes = [(1, poisson_packets("0.2", erlang_size(1, "1"))), (1, poisson_packets("0.15", erlang_size(1, "2")))];
    let model = asking(&mix(classes).capacity(1.into()).discipline(Discipline::Priority), Metric::Packets.of("b"));
    let levels = numbers("0 1 12");
    let tail = |count: f64| law.iter().flat_map(|row| &row[count as usize + 1..]).sum();
    assert_digits(&log10s(&solve("busy-period", &model, &levels)), &expected(&levels, tail), 10);
    let of_all = |count: f64| (0..MOST).flat_map(|high| &law[high][(count as usize + 1).saturating_sub(high)..]).sum();
    let curve = solve("busy-period", &asking(&model.to_builder(), Metric::Packets), &levels);
    assert_digits(&log10s(&curve), &expected(&levels, of_all), 10);
}

/// With one exponential size for all, the order of service leaves the number of packets as it is.
#[test]
fn priority_among_equal_exponential_packets_keeps_their_number() {
    let size = || erlang_size(1, "0.4");
    let batches = [("", "-0.7 0.2; 0 -1.5"), ("p", "0.5 0; 0.5 0"), ("qp", "0 0; 0 1")];
    let classes = [
        (2, mmpp("-0.05 0.05; 0.3 -0.3", "0 1.7", size())),
        (1, marked(Time::Fluid, vec![size(), size()], &batches)),
        (1, poisson_packets("0.013", size())),
    ];
    let (link, levels) = (Class::new("link", 1, fluid("-0.25 0.25; 1 -1", "1.5 0")), numbers("0 3 250"));
    for parts in [mix(classes.clone()).service(link), mix(classes).capacity(900.into())] {
        let [fifo, priority] = [Discipline::Fifo, Discipline::Priority]
            .map(|order| solve("busy-period", &asking(&parts.clone().discipline(order), Metric::Packets), &levels));
        assert_same(&priority, &fifo);
        assert_close(constant(&priority, "decay_rate"), constant(&fifo, "decay_rate"), 1e-9);
    }
}

#[test]
fn fluid_above_and_below_leaves_the_count_of_one_class() {
    let (burst, levels) = (on_off(Time::Fluid, "0.3", "2", "2"), numbers("0 2 40"));
    let classes = [(1, burst.clone()), (1, mmpp("-0.5 0.5; 1 -1", "0.1 1", erlang_size(2, "1"))), (2, burst)];
    let parts = mix(classes).capacity(2.into()).discipline(Discipline::Priority);
    let [all, own] =
        [Metric::Packets, Metric::Packets.of("b")].map(|metric| solve("busy-period", &asking(&parts, metric), &levels));
    assert_same(&all, &own);
}
