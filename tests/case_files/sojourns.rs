//! Periods of any law, semi-Markov sources and trains.

use tailgauge::case::to_toml;
use tailgauge::solvers::Extension;

use crate::*;

const TRAINS: &str =
    "name = 'm'\ntransitions = [[0.6, 0.4], [0.1, 0.9]]\ntrains = [{ geometric = 2 }, 0]\nlength = { mean = 5 }";

#[test]
fn each_law_is_read_and_written_back_exactly() {
    let sources = [
        ("fluid", "off = { gamma = 0.5, mean = 3 }\non = { uniform = [0.5, 1.5] }\npeak = 2", "1/2", true),
        ("fluid", "mean_off = 3\non = { amounts = [0.5, 1.5], pmf = [0.5, 0.5] }\npeak = 2", "1/2", true),
        ("fluid", "off = { gamma = 2, mean = 3 }\nmean_on = 1\npeak = 2", "1/2", false),
        (
            "fluid",
            "transitions = [[0.5, 0.5], [1, 0]]\nsojourns = [{ constant = 1 }, { erlang = 2, mean = 2 }]\nrates = [1, 3]",
            "2",
            true,
        ),
        ("slotted", "off = { constant = 4 }\non = { uniform = [1, 3] }\npeak = 3", "1", false),
        (
            "slotted",
            "transitions = [[0, 1], [1, 0]]\nsojourns = [{ pmf = [0, 0.5, 0.5] }, { mean = 3 }]\narrivals = [{ poisson = 3 }, 0]",
            "1",
            false,
        ),
        ("slotted", TRAINS, "2", true),
        ("slotted", "trains = [{ poisson = 0.5 }]\nlength = 3", "3/2", true),
    ];
    for (time, source, mean, is_beyond_markov) in sources {
        let model = parse(&alone(time, source)).model;
        assert_eq!(
            (model.mean_rate(), model.beyond_markov().count()),
            (&number(mean), is_beyond_markov.into()),
            "{source}"
        );
        assert_eq!(parse(&to_toml("T", &model, &[])).model, model, "{source}");
    }
    let link =
        parse("time = 'fluid'\nsource = { rate = 1 }\n[service]\noff = { constant = 1 }\nmean_on = 3\npeak = 2").model;
    assert!(link.extensions() == [Extension::SemiMarkov] && link.net().decay_rate().unwrap().is_some());
}

#[test]
fn a_heavy_tail_is_refused_by_name_and_other_mistakes_by_their_place() {
    let with_on = |time, law: &str| alone(time, &format!("mean_off = 3\npeak = 1\non = {law}"));
    for (law, name) in
        [("{ pareto = 1.5, mean = 2 }", "Pareto"), ("{ law = 'Log-Normal' }", "lognormal"), ("'weibull'", "Weibull")]
    {
        assert_refused(&with_on("fluid", law), &["test:6:", name, "heavy-tailed", "no effective bandwidth"]);
    }
    assert_refused(&alone("slotted", "trains = [1]\nlength = { zipf = 2 }"), &["Zipf", "heavy-tailed"]);
    assert_refused(&alone("continuous", "poisson = 1\nsize = { pareto = 2 }"), &["Pareto"]);
    assert_refused(&with_on("slotted", "{ constant = 2.5 }"), &["whole number of slots"]);
    assert_refused(&with_on("slotted", "{ constant = 1e9 }"), &["limit of 500", "longer slots"]);
    assert_refused(&with_on("fluid", "{ uniform = [3, 1] }"), &["lower one first"]);
    assert_refused(&(with_on("fluid", "{ constant = 1 }") + "size = 1"), &["phase-type periods"]);
    assert_refused(&alone("fluid", "trains = [1]\nlength = 2"), &["for slotted time"]);
    assert_refused(&alone("slotted", "trains = [0.5]\nlength = 2"), &["test:4:", "must be whole"]);
    assert_refused(&alone("slotted", "trains = [1, 0]\nlength = 2"), &["2 entries", "1 states"]);
}

#[test]
fn a_sweep_keeps_a_laws_shape_and_sets_an_environment_as_the_survey_does() {
    let varied = |text: &str, settings: &[(&str, &str)]| {
        let values: Vec<Rational> = settings.iter().map(|(_, value)| number(value)).collect();
        parse(text).varied(&settings.iter().map(|(key, _)| *key).zip(&values).collect::<Vec<_>>())
    };
    let with_on = |law: &str| alone("slotted", &format!("name = 'a'\nmean_off = 3\npeak = 1\non = {law}"));
    assert_eq!(
        varied(&with_on("{ constant = 2 }"), &[("a.mean_on", "5")]).unwrap(),
        parse(&with_on("{ constant = 5 }")).model
    );
    assert!(varied(&with_on("{ constant = 2 }"), &[("a.mean_on", "2.5")]).is_err());
    // The share of A is 0.6 / 8, and its mean sojourn K / (1 − s).
    let model = varied(&alone("slotted", TRAINS), &[("m.mean_rate", "0.6"), ("m.correlation", "5"), ("m.length", "4")])
        .unwrap();
    assert_eq!(model.classes()[0].source().matrix(), [numbers("0.815 0.185"), numbers("0.015 0.985")]);
}
