//! The bounds stay on their sides of the exact solvers, on seeded random models.

use proptest::collection::vec;
use proptest::prelude::*;
use tailgauge_solvers::*;

use super::assert_above;
use crate::common::sized::*;
use crate::common::*;

const JUDGES: [&str; 5] = ["doubling", "matrix-analytic", "tagged-packet", "busy-period", "level-crossing"];

fn size(time: Time) -> BoxedStrategy<Size> {
    match time {
        Time::Fluid => {
            (1..=3usize, 1..=400u32).prop_map(|(phases, mean)| erlang_size(phases, &format!("{mean}/100"))).boxed()
        }
        Time::Slotted => prop_oneof![
            (1..=3u32).prop_map(|amount| fixed_size(&amount.to_string())),
            (1..=99u32).prop_map(|p| Size::pmf(numbers(&format!("0 {p}/100 0 {}/100", 100 - p))).unwrap()),
            (101..=250u32).prop_map(|mean| geometric_size(&format!("{mean}/100"))),
        ]
        .boxed(),
    }
}

/// On-off sources with or without sizes, and marked ones whose batches come on a change of state.
fn source(time: Time) -> impl Strategy<Value = Source> {
    let on_off =
        move || if time == Time::Fluid { random::fluid_on_off().boxed() } else { random::slotted_on_off().boxed() };
    let batches =
        (size(time), size(time), 1..=45i32, 1..=45i32, 1..=45i32).prop_map(move |(first, second, a, b, c)| {
            let total = 100 * i32::from(time == Time::Slotted);
            let quiet = format!("{}/100 0; {c}/100 {}/100", total - a, total - b - c);
            let (pair, single) = (format!("0 {a}/100; 0 0"), format!("0 0; 0 {b}/100"));
            marked(time, vec![first, second], &[("", &quiet), ("qp", &pair), ("p", &single)])
        });
    prop_oneof![on_off(), (on_off(), size(time)).prop_map(|(counts, size)| counts.with_size(size).unwrap()), batches]
}

/// Two classes at a load up to 0.9, on a link that may stop.
fn queue(time: Time) -> impl Strategy<Value = ModelBuilder> {
    (vec((1..=2u64, source(time)), 2), 20..=90u32, any::<bool>()).prop_map(move |(classes, percent, stops)| {
        let mean: Rational = classes.iter().map(|(count, source)| source.mean_rate() * count).sum();
        let whole = |rate: Rational| if time == Time::Slotted { rate.ceil() } else { rate };
        let capacity = mean * 100u32 / percent;
        let link = Source::on_off(time, number("0.6"), number("0.15"), whole(capacity.clone() * 5u32 / 4u32)).unwrap();
        if stops { mix(classes).service(Class::new("link", 1, link)) } else { mix(classes).capacity(whole(capacity)) }
    })
}

fn truth(model: &Model, levels: &[Rational]) -> Vec<f64> {
    let answer = |id: &&str| try_solve(id, model, &Request::new(levels.to_vec())).ok();
    log10s(&JUDGES.iter().find_map(answer).expect("an exact solver answers"))
}

proptest! {
    #![proptest_config(random::seeded(40))]

    #[test]
    fn delays(
        queue in prop_oneof![queue(Time::Fluid), queue(Time::Slotted)],
        discipline in prop_oneof![Just(Discipline::Fifo), Just(Discipline::Priority)],
        kind in prop_oneof![Just(Metric::Delay), Just(Metric::Wait), Just(Metric::VirtualDelay)],
        name in prop_oneof![Just(None), Just(Some("b")), Just(Some("p"))],
    ) {
        let asking = |metric| queue.clone().discipline(discipline).metric(metric).build();
        let model = asking(name.map_or(kind.clone(), |name| kind.clone().of(name))).or_else(|_| asking(kind.of("b"))).unwrap();
        let levels = numbers("0 0.5 1 2.25 9");
        assert_above(&model, &levels, &truth(&model, &levels));
    }

    #[test]
    fn backlogs(queue in prop_oneof![queue(Time::Fluid), queue(Time::Slotted)]) {
        let (model, levels) = (queue.build().unwrap(), numbers("0 0.5 3 40"));
        prop_assume!(model.net().decay_rate().unwrap().is_some());
        let truth = truth(&model, &levels);
        for (id, side) in [("duffield-best", 1.0), ("union-bound", 1.0), ("piecewise-martingale", 1.0), ("many-sources-lower", -1.0)] {
            let bound = log10s(&solve(id, &model, &levels));
            prop_assert!(bound.iter().zip(&truth).all(|(bound, truth)| side * (bound - truth) > -1e-8), "{id}: {bound:?} {truth:?}");
        }
    }
}
