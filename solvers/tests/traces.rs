//! Traces drawn from a known source, against that source's exact answers.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tailgauge_solvers::*;

use crate::common::*;

fn known() -> Source {
    let laws = ["0.9 0.1", "0.1 0.3 0.4 0.2", "0 0 0 0.2 0.3 0.3 0.2"].map(|pmf| Arrivals::pmf(numbers(pmf)).unwrap());
    Source::slotted(&matrix("0.95 0.04 0.01; 0.05 0.9 0.05; 0.02 0.18 0.8"), &laws).unwrap()
}

fn drawn(source: &Source, slots: usize, seed: u64) -> Trace {
    let (mut stream, mut state) = (ChaCha8Rng::seed_from_u64(seed), 0);
    let mut pick = |weights: &[f64]| {
        let mut left = stream.random::<f64>();
        weights
            .iter()
            .position(|weight| {
                left -= weight;
                left < 0.0
            })
            .unwrap_or(weights.len() - 1)
    };
    let rows: Vec<Vec<f64>> = source.matrix().iter().map(|row| row.iter().map(Rational::to_f64).collect()).collect();
    let law = |law: &Arrivals| law.outcomes().unwrap().iter().map(|(amount, p)| (amount.to_f64(), p.to_f64())).unzip();
    let laws: Vec<(Vec<f64>, Vec<f64>)> = source.state_arrivals().unwrap().iter().map(law).collect();
    let amount = |_| {
        state = pick(&rows[state]);
        laws[state].0[pick(&laws[state].1)]
    };
    Trace::new((0..slots).map(amount)).unwrap()
}

fn measured(count: u64, trace: &Trace) -> ModelBuilder {
    Model::builder(Time::Slotted).class(Class::of_trace("a", count, Time::Slotted, trace.clone()))
}

#[test]
fn a_trace_keeps_its_amounts_exactly_whatever_their_size() {
    for amounts in [[0.0, 3.0, 255.0], [0.1, 0.25, 7e4], [1e12, 0.0, 5e9], [1.0 / 3.0, 1e-40, 2.0]] {
        let all: Vec<f64> = [vec![1.0; 70_000], amounts.to_vec()].concat();
        assert!(Trace::new(all.clone()).unwrap().amounts().unwrap().eq(all));
    }
    assert_eq!(Trace::new([0.3, 0.15, 0.0]).unwrap().summary().step, Some(number("0.15")));
    assert!(
        [f64::NAN, -1.0, f64::INFINITY].iter().all(|&bad| Trace::new([1.0, bad]).is_err()) && Trace::new([]).is_err()
    );
}

#[test]
fn the_replay_is_lindleys_recursion_with_ties_decided_exactly() {
    let tenths: Vec<i64> = drawn(&known(), 100_000, 1).amounts().unwrap().map(|amount| amount as i64).collect();
    let trace = Trace::new(tenths.iter().map(|&amount| amount as f64 / 10.0)).unwrap();
    let mut backlogs = Vec::new();
    tenths.iter().fold(0, |backlog, amount| *backlogs.push_mut((backlog + amount - 3).max(0)));
    let share = |level: i64| (backlogs.iter().filter(|&&x| x > level).count() as f64 / 1e5).log10();
    let curve =
        solve("replay", &measured(1, &trace).capacity(number("0.3")).build().unwrap(), &numbers("0 0.3 1.2 1000"));
    assert_digits(&log10s(&curve)[..3], &[share(0), share(3), share(12)], 12);
    assert!(curve.points[3].is_withheld() && curve.notes[0].contains("supports no value at level 1000"));
    assert_close(constant(&curve, "mean"), backlogs.iter().sum::<i64>() as f64 / 1e6, 1e-12);
}

#[test]
fn the_replays_intervals_hold_the_truth_in_spite_of_dependence() {
    let (levels, mut counts) = (numbers("0 10 30 60 90 120"), (0, 0));
    let truth = log10s(&solve("matrix-analytic", &mix([(1, known())]).capacity(2.into()).build().unwrap(), &levels));
    for seed in 0..100 {
        let model = measured(1, &drawn(&known(), 30_000, seed)).capacity(2.into()).build().unwrap();
        let (held, given) = coverage(&solve("replay", &model, &levels), &truth);
        counts = (counts.0 + held, counts.1 + given);
    }
    assert!((400..600).contains(&counts.1) && counts.0 * 100 >= counts.1 * 94, "{counts:?}");
}

#[test]
fn every_metric_of_a_replay_agrees_with_the_model_behind_the_traces() {
    let (link, levels) = (slotted("0.9 0.1; 0.3 0.7", "6 1"), numbers("1 2.5 5"));
    let [traffic, service] = [(known(), 2), (link.clone(), 3)].map(|(source, seed)| drawn(&source, 4_800_000, seed));
    let voice = Class::new("voice", 2, on_off(Time::Slotted, "0.1", "0.3", "1"));
    let classes = vec![Class::new("a", 2, known()).with_trace(traffic), voice];
    let on_link =
        Model::builder(Time::Slotted).classes(classes).service(Class::new("link", 1, link).with_trace(service));
    let questions = [
        ("matrix-analytic", on_link.clone()),
        ("matrix-analytic", on_link.clone().metric(Metric::VirtualDelay)),
        ("tagged-packet", on_link.clone().metric(Metric::Delay)),
        ("tagged-packet", on_link.clone().metric(Metric::Contents)),
        ("matrix-analytic", on_link.capacity(4.into()).buffer(Some(9.into()))),
    ];
    for (id, parts) in questions {
        let model = parts.build().unwrap();
        let (replay, exact) = (solve("replay", &model, &levels), solve(id, &model, &levels));
        assert_estimates(&replay, &log10s(&exact));
        assert_close(constant(&replay, "mean"), constant(&exact, "mean"), 0.06);
        if model.buffer().is_some() {
            assert_close(constant(&replay, "loss_ratio"), constant(&exact, "loss_ratio"), 0.06);
        }
    }
}

#[test]
fn in_fluid_time_an_amount_flows_evenly_through_its_slot() {
    // The backlog rises to 1 in half a unit of time, falls in the next half, and is then 0 for a whole unit.
    let trace = Trace::new([2.0, 0.0, 0.0, 0.0].repeat(64)).unwrap().with_slot(number("0.5")).unwrap();
    let model = Model::builder(Time::Fluid).class(Class::of_trace("a", 1, Time::Fluid, trace)).capacity(2.into());
    assert_digits(
        &log10s(&solve("replay", &model.build().unwrap(), &numbers("0 0.75"))),
        &[0.5, 0.125].map(f64::log10),
        12,
    );
}

#[test]
fn the_measured_decay_rate_is_near_the_models_and_a_drifting_trace_is_flagged() {
    let class = Class::new("a", 1, known()).with_trace(drawn(&known(), 1_000_000, 4));
    let model = Model::builder(Time::Slotted).class(class).capacity(number("1.6")).build().unwrap();
    let curve = solve("measured-bandwidth", &model, &numbers("1"));
    assert_close(constant(&curve, "decay_rate"), model.net().decay_rate().unwrap().unwrap(), 0.2);
    assert_eq!(curve.notes, [""; 0]);
    let drifting = Trace::new((0..100_000).map(|slot| f64::from(slot / 20_000))).unwrap();
    let curve = solve("measured-bandwidth", &measured(1, &drifting).capacity(3.into()).build().unwrap(), &numbers("1"));
    assert!(curve.notes.iter().any(|note| note.contains("does not settle")), "{:?}", curve.notes);
}

#[test]
fn a_long_traces_statistics_are_those_of_its_source() {
    let class = Class::new("a", 1, known()).with_trace(drawn(&known(), 1_000_000, 5));
    let profile = measures::trace::profile(&class, false, Some(0.02)).unwrap();
    let bandwidths = profile.bandwidths[16].by_length.iter().map(|(statistic, _)| statistic);
    let first = [&profile.marginal[..6], &profile.autocorrelation[..8], &profile.variance_time[..8]].concat();
    for statistic in first.iter().chain(bandwidths.take(7)) {
        assert_close(statistic.trace, statistic.model.unwrap(), 0.04);
    }
}

#[test]
fn a_fit_recovers_a_known_source_and_its_number_of_states() {
    let trace = drawn(&known(), 200_000, 6);
    let fitted = fit::markov_source(&trace, &1.into(), 1..=6, 1, &Request::new(Vec::new())).unwrap();
    assert!(fitted.converged && fitted.source.states() == 3 && fitted.criteria.len() == 4, "{:?}", fitted.criteria);
    assert!((fitted.source.to_matrix() - known().to_matrix()).amax() < 0.01);
    for (got, want) in fitted.source.state_arrivals().unwrap().iter().zip(known().state_arrivals().unwrap()) {
        assert_close(got.mean().to_f64(), want.mean().to_f64(), 0.03);
    }
    assert_close(fitted.source.mean_rate().to_f64(), trace.summary().mean.to_f64(), 1e-5);
    let again = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fit::markov_source(&trace, &2.into(), 2..=2, 7, &Request::new(Vec::new())).unwrap().source)
    };
    assert_eq!(again(1), again(3));
    assert_close(again(1).mean_rate().to_f64(), trace.summary().mean.to_f64(), 1e-4);
}

#[test]
fn a_trace_alone_goes_only_to_the_methods_that_read_it() {
    let model = measured(1, &drawn(&known(), 5000, 8)).load(number("0.7")).build().unwrap();
    for solver in Registry::builtin().iter() {
        let answer = evaluate(solver, &model, &Request::new(numbers("1")));
        assert!(!answer.as_ref().is_err_and(SolveError::is_failure));
        assert_eq!(answer.is_ok(), solver.info().reads_traces, "{}", solver.info().id);
    }
    assert!(measures::of(&model, &Request::new(Vec::new())).values.iter().next().is_none());
}
