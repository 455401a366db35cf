//! Seeded small models against the chain that lists every outcome.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use tailgauge_solvers::*;

use super::{brute, pmf, size, tagged};
use crate::common::random::seeded;
use crate::common::*;

fn sizes() -> impl Strategy<Value = Size> {
    select(vec![size("0 1"), size("0 0 1"), size("0 0.7 0 0.3"), Size::constant(number("1.5")).unwrap()])
}

fn chains() -> impl Strategy<Value = Vec<Vec<Rational>>> {
    select(vec!["0.93 0.07; 0.8 0.2", "0.98 0.02; 0.55 0.45", "0 1; 1 0", "0.9 0.1; 1 0"]).prop_map(matrix)
}

fn sources() -> impl Strategy<Value = Source> {
    let counts = || select(vec!["0 1", "0.6 0.4", "0.7 0.2 0.1", "0.97 0 0.03"]).prop_map(pmf);
    let by_state = || (chains(), counts()).prop_map(|(chain, on)| Source::slotted(&chain, &[pmf("1"), on]).unwrap());
    let by_move = (chains(), counts()).prop_map(|(chain, law)| {
        Source::slotted_by_move(&chain, &[vec![pmf("1"), law], vec![pmf("0.9 0.1"), pmf("1")]]).unwrap()
    });
    let plain = prop_oneof![by_state(), by_move, Just(independent(pmf("0.94 0.05 0.01")))];
    let marked = (sizes(), sizes(), vec(0..2usize, 2..=3)).prop_map(|(x, y, batch)| {
        let batches = [
            (vec![], "0.95 0.02; 0.5 0.1"),
            (vec![0], "0.02 0; 0.1 0.1"),
            (batch, "0 0.01; 0.15 0"),
            (vec![1], "0 0; 0 0.05"),
        ];
        let types = vec![PacketType::new("x", x), PacketType::new("y", y)];
        Source::marked(Time::Slotted, types, &batches.map(|(batch, rows)| (batch, matrix(rows)))).unwrap()
    });
    prop_oneof![1 => by_state(), 3 => (plain, sizes()).prop_map(|(counts, size)| counts.with_size(size).unwrap()), 2 => marked]
}

fn models(metric: Metric) -> impl Strategy<Value = Model> {
    let classes = (select(vec![vec![1], vec![2], vec![1, 1], vec![1, 1], vec![2, 1], vec![1, 2]]), vec(sources(), 2));
    let question = (select(vec!["", "a", "b", "b", "x", "y"]), select(vec![Discipline::Fifo, Discipline::Priority]));
    (classes, 0..6usize, question).prop_filter_map(
        "a valid model",
        move |((counts, sources), link, (name, discipline))| {
            let parts = mix(counts.into_iter().zip(sources)).discipline(discipline);
            let by_move = [vec![pmf("0 0 1"), pmf("1")], vec![pmf("0 0.5 0 0.5"), pmf("0 1")]];
            let parts = match link {
                0..3 => parts.capacity(number(["1", "1.5", "2"][link])),
                3 => parts.service(Class::new("link", 1, slotted("0.9 0.1; 0.8 0.2", "3 0"))),
                4 => parts.service(Class::new("link", 2, slotted("0.8 0.2; 0.7 0.3", "1 0.5"))),
                _ => parts.service(Class::new(
                    "link",
                    1,
                    Source::slotted_by_move(&matrix("0.9 0.1; 0.7 0.3"), &by_move).unwrap(),
                )),
            };
            let follows = !name.is_empty() && Metric::OF_ONE_CLASS.contains(&metric);
            let model = parts.metric(if follows { metric.clone().of(name) } else { metric.clone() }).build().ok()?;
            let is_new = model.has_packets() || follows;
            (is_new && !counts_all_classes(&model) && model.load() < number("0.35")).then_some(model)
        },
    )
}

fn counts_all_classes(model: &Model) -> bool {
    *model.metric() == Metric::Packets && model.discipline() == Discipline::Priority
}

/// They need a backlog without a bound, or none.
fn all_classes() -> impl Strategy<Value = Model> {
    models(Metric::Packets).prop_filter_map("a backlog of several classes", |model| {
        let model = model.to_builder().discipline(Discipline::Priority).metric(Metric::Packets).build().ok()?;
        let is_solved = !model.net().can_overload() || model.net().decay_rate().ok()?.is_some();
        (model.classes().len() > 1 && model.has_packets() && is_solved).then_some(model)
    })
}

fn agrees(model: &Model) -> Result<(), TestCaseError> {
    let law = brute::law(model).ok_or_else(|| TestCaseError::reject("too many states to list"))?;
    let levels = numbers("0 0.3 0.5 1 1.7 2 3 4.5 7");
    let curve = tagged(model, &levels);
    let mean_of = |value: &dyn Fn(f64) -> f64| law.iter().map(|(x, p)| value(*x) * p).sum::<f64>();
    let is_close = |got: f64, want: f64| (got - want).abs() <= 1e-9 * want + 1e-11;
    for (level, point) in levels.iter().zip(&curve.points) {
        let (got, want) = (point.ln.to_f64().exp(), mean_of(&|x| f64::from(x > level.to_f64() + 1e-9)));
        prop_assert!(is_close(got, want), "at {level}: {got:e}, not {want:e}");
    }
    let mean = mean_of(&|x| x);
    for (name, want) in [("mean", mean), ("variance", mean_of(&|x| (x - mean).powi(2)))] {
        let got = constant(&curve, name);
        prop_assert!((got - want).abs() <= 1e-8 * want + 1e-9, "{name} is {got:e}, not {want:e}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(30) })]

    #[test]
    fn backlog_and_contents(model in prop_oneof![models(Metric::Backlog), models(Metric::Contents)]) {
        agrees(&model)?;
    }

    #[test]
    fn delay(model in models(Metric::Delay)) {
        agrees(&model)?;
    }

    #[test]
    fn wait(model in models(Metric::Wait)) {
        agrees(&model)?;
    }

    #[test]
    fn virtual_delay(model in models(Metric::VirtualDelay)) {
        agrees(&model)?;
    }

    #[test]
    fn packets(model in models(Metric::Packets)) {
        agrees(&model)?;
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(8) })]

    #[test]
    fn packets_of_all_classes_under_priority(model in all_classes()) {
        agrees(&model)?;
    }
}
