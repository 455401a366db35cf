//! Trains, against the Markov source that counts the running ones up to a cut.

use std::collections::BTreeMap;

use tailgauge_solvers::*;

use crate::common::*;

fn pmf(text: &str) -> Arrivals {
    Arrivals::pmf(numbers(text)).unwrap()
}

fn geometric(mean: &str) -> Period {
    Period::memoryless(Time::Slotted, number(mean)).unwrap()
}

fn trains(transitions: &str, starts: &[Arrivals], length: &Period) -> Source {
    Source::of_trains(&matrix(transitions), starts, length).unwrap()
}

/// The source whose state is the environment and the trains that send in the slot, by phase. No train starts past the cut.
fn counted(source: &Source, cut: u32) -> Source {
    type Law = BTreeMap<Vec<u32>, Rational>;
    let (environment, length) = (source.trains().unwrap().starts(), source.trains().unwrap().length());
    let with_one = |law: &Law, shares: &[Rational]| {
        let mut more = Law::new();
        for (running, p) in law {
            let shares = if running.iter().sum::<u32>() < cut { shares } else { &[] };
            *more.entry(running.clone()).or_default() += (1u32 - shares.iter().sum::<Rational>()) * p;
            for (phase, share) in shares.iter().enumerate() {
                let mut running = running.clone();
                running[phase] += 1;
                *more.entry(running).or_default() += Rational::from(p * share);
            }
        }
        more.retain(|_, p| *p > 0);
        more
    };
    let (mut states, mut rows) = (vec![(0, vec![0; length.phases()])], Vec::new());
    while let Some((state, running)) = states.get(rows.len()).cloned() {
        let mut kept = Law::from([(vec![0; length.phases()], 1.into())]);
        for (row, count) in length.matrix().iter().zip(running) {
            kept = (0..count).fold(kept, |law, _| with_one(&law, row));
        }
        let mut row: BTreeMap<usize, Rational> = BTreeMap::new();
        for step in environment.moves().iter().filter(|step| step.from == state) {
            for (starts, p) in environment.state_arrivals().unwrap()[step.to].outcomes().unwrap() {
                for (running, q) in
                    (0..starts.to_f64() as u32).fold(kept.clone(), |law, _| with_one(&law, length.start()))
                {
                    let next = (step.to, running);
                    let place = states.iter().position(|known| *known == next).unwrap_or(states.len());
                    states.extend((place == states.len()).then_some(next));
                    *row.entry(place).or_default() += q * p * &step.weight;
                }
            }
        }
        rows.push(row);
    }
    let dense = |row: &BTreeMap<usize, Rational>| {
        (0..states.len()).map(|to| row.get(&to).cloned().unwrap_or_default()).collect()
    };
    let sent = states.iter().map(|(_, running)| Arrivals::constant(running.iter().sum::<u32>().into()).unwrap());
    Source::slotted(&rows.iter().map(dense).collect::<Vec<_>>(), &sent.collect::<Vec<_>>()).unwrap()
}

fn reference_case() -> Model {
    let length = Period::hyperexponential(Time::Slotted, &numbers("0.5 0.5"), &numbers("1.25 3")).unwrap();
    mix([(1, trains("0.6 0.4; 0.05 0.95", &[pmf("0.3 0.4 0.3"), pmf("1")], &length))])
        .capacity(1.into())
        .build()
        .unwrap()
}

#[track_caller]
fn assert_same_answer(model: &Model, markov: &Model, levels: &[Rational]) {
    let (got, want) = (solve("trains", model, levels), solve("matrix-analytic", markov, levels));
    assert_digits(&log10s(&got), &log10s(&want), 9);
    for name in ["mean", "variance", "decay_rate"] {
        assert_close(constant(&got, name), constant(&want, name), 1e-8);
    }
}

#[test]
fn one_channel_has_the_reference_values() {
    let curve = solve("trains", &reference_case(), &numbers("0 5 30 80"));
    assert_digits(&log10s(&curve), &[-0.7530080157665815, -1.320435299569206, -3.44355507547955, -7.47536723493761], 8);
    assert_close(constant(&curve, "mean"), 0.7905717964048232, 1e-8);
}

#[test]
fn bounded_lengths_give_the_tail_of_a_finite_chain_at_any_depth() {
    let lengths = [Sojourn::constant(2.into()), Sojourn::constant(3.into()), Sojourn::uniform(1.into(), 3.into())];
    for (length, capacity) in lengths.into_iter().zip(["2", "3", "5/2"]) {
        let length = length.unwrap().phases(Time::Slotted).unwrap().unwrap();
        let source = trains("0.7 0.3; 0.2 0.8", &[pmf("0.2 0.5 0.3"), pmf("0.9 0.1")], &length);
        for metric in [Metric::Backlog, Metric::Contents, Metric::Delay] {
            let model = |source| mix([(1, source)]).capacity(number(capacity)).metric(metric.clone()).build().unwrap();
            let (ours, markov, levels) =
                (model(source.clone()), model(counted(&source, 99)), numbers("0 1 2.5 7 40 3001"));
            assert_same_answer(&ours, &markov, &levels);
            if metric == Metric::Backlog {
                assert_eq!(source.peak_rate(), counted(&source, 99).peak_rate());
                let [got, want] = [ours, markov].map(|model| log10s(&solve("dominant-pole", &model, &levels)));
                assert_digits(&got, &want, 8);
            }
        }
    }
}

#[test]
fn several_channels_and_other_sources_agree_with_a_high_cut() {
    let source = trains("0.9 0.1; 0.3 0.7", &[pmf("0.8 0.2"), pmf("0.3 0.4 0.3")], &geometric("2"));
    let others =
        [(2, on_off(Time::Slotted, "0.2", "0.5", "1")), (1, independent(Arrivals::poisson(number("0.3")).unwrap()))];
    let model = |source| mix([(1, source)].into_iter().chain(others.clone())).capacity(3.into()).build().unwrap();
    assert_same_answer(&model(source.clone()), &model(counted(&source, 24)), &numbers("0 3 20"));
}

#[test]
fn a_class_of_poisson_starts_is_one_source_with_their_sum() {
    let of = |mean: &str| {
        trains("1", &[Arrivals::poisson(number(mean)).unwrap()], &Period::erlang(Time::Slotted, 2, 5.into()).unwrap())
    };
    let [many, one] = [(7, of("0.1")), (1, of("0.7"))].map(|class| mix([class]).capacity(5.into()).build().unwrap());
    let levels = numbers("0 10 500");
    assert_digits(&log10s(&solve("trains", &many, &levels)), &log10s(&solve("trains", &one, &levels)), 9);
    assert_honest(&solve("trains", &one, &levels[..2]), &with_digits("trains", &one, &levels[..2], 16));
}

#[test]
fn messages_of_one_packet_are_batches() {
    let laws = [Arrivals::geometric(number("2.5")).unwrap(), Arrivals::poisson(number("0.4")).unwrap()];
    let batches = Source::slotted(&matrix("0.9 0.1; 0.02 0.98"), &laws).unwrap();
    for capacity in ["0.76", "2", "9"] {
        let model = |source| mix([(1, source)]).capacity(number(capacity)).build().unwrap();
        let as_trains = model(trains("0.9 0.1; 0.02 0.98", &laws, &geometric("1")));
        assert_same_answer(&as_trains, &model(batches.clone()), &numbers("0 4 100 1000000"));
    }
}

#[test]
fn the_means_of_the_surveys_figure_have_their_closed_forms() {
    let means = numbers("8.872983346207417 1.127016653792583");
    let length = Period::hyperexponential(Time::Slotted, &numbers("0.5 0.5"), &means).unwrap();
    let starts = [Arrivals::geometric(2.into()).unwrap(), pmf("1")];
    let model = mix([(1, trains("0.08 0.92; 0.08 0.92", &starts, &length))])
        .capacity(1.into())
        .metric(Metric::Contents)
        .build()
        .unwrap();
    let measure = |name| measures::of(&model, &Request::new(Vec::new())).values.get(name).unwrap().to_f64();
    assert_close(
        constant(&solve("trains", &model, &numbers("0")), "mean"),
        measure("mean_contents_uncorrelated_trains"),
        1e-9,
    );
    // With independent starts B, E A(A − 1) = (E A)² + (E B(B − 1) − (E B)²) Σ P(length > k)².
    let stays: Vec<f64> = means.iter().map(|mean| 1.0 - 1.0 / mean.to_f64()).collect();
    let squares: f64 = stays.iter().flat_map(|a| stays.iter().map(move |b| 0.25 / (1.0 - a * b))).sum();
    assert_close(
        measure("mean_contents_uncorrelated_packets"),
        0.8 + (0.64 + (0.64 - 0.16 * 0.16) * squares) / 0.4,
        1e-12,
    );
}

#[test]
fn the_bounds_hold_and_the_simulation_finds_the_tail() {
    let levels = numbers("0 2 6");
    for capacity in ["1", "0.5", "2"] {
        let model = reference_case().to_builder().capacity(number(capacity)).build().unwrap();
        let truth = log10s(&solve("trains", &model, &levels));
        assert_estimates(&solve("simulation", &model, &levels), &truth);
        for id in ["union-bound", "duffield"].into_iter().take(if capacity == "2" { 1 } else { 2 }) {
            assert!(
                log10s(&solve(id, &model, &levels)).iter().zip(&truth).all(|(bound, truth)| bound >= truth),
                "{id}"
            );
        }
    }
}

#[test]
fn no_solver_fails_on_trains_and_those_that_do_not_list_them_decline() {
    let questions = [
        (Metric::Backlog, Discipline::Fifo),
        (Metric::Wait, Discipline::Priority),
        (Metric::Delay, Discipline::Priority),
    ];
    for (metric, discipline) in questions {
        let parts = reference_case().to_builder().class(Class::new("b", 1, on_off(Time::Slotted, "0.1", "0.9", "1")));
        let model = parts.metric(metric).discipline(discipline).build().unwrap();
        for solver in Registry::builtin().iter() {
            match evaluate(solver, &model, &Request::new(numbers("1"))) {
                Ok(_) => assert!(solver.info().extensions.contains(&Extension::Trains)),
                Err(error) => assert!(!error.is_failure(), "{error}"),
            }
        }
    }
}
