//! What each way of writing a source, a link or a level means.

use proptest::prelude::*;
use tailgauge::case::{number_text, to_toml};
use tailgauge::solvers::{Metric, Source};

use crate::*;

fn source(time: &str, keys: &str) -> Source {
    parse(&alone(time, keys)).model.classes()[0].source().clone()
}

#[test]
fn a_number_is_the_decimal_that_was_typed() {
    let text = "time = 'fluid'\ncapacity = 0.3\n[[source]]\ncount = 3\nmean_off = 1\nmean_on = 1\npeak = 0.1";
    assert!(!parse(text).model.net().can_overload());
    let long = parse(&fluid("levels = [0.1000000000000000000000001, '1/3', 1e100]"));
    let levels = long.levels(&long.model);
    assert_eq!((levels[0].clone() - number("0.1"), levels[1].clone() * 3), (number("1e-25"), number("1")));
    assert_eq!(levels[2].to_string().len(), 101);
}

#[test]
fn periods_give_the_chains_of_their_definitions() {
    let same = |time, periods: &str, chain: &str| assert_eq!(source(time, periods), source(time, chain), "{periods}");
    same(
        "fluid",
        "mean_off = 2\non = { erlang = 2, mean = 0.5 }\npeak = 3",
        "generator = [[-0.5, 0.5, 0], [0, -4, 4], [4, 0, -4]]\nrates = [0, 3, 3]",
    );
    same(
        "fluid",
        "off = { hyperexponential = [0.25, 0.75], means = [1, 10] }\non_to_off = 4\npeak = 1",
        "generator = [[-1, 0, 1], [0, -0.1, 0.1], [1, 3, -4]]\nrates = [0, 0, 1]",
    );
    same(
        "slotted",
        "off_to_on = 0.1\non = { start = [0.5, 0.5], transitions = [[0.2, 0.3], [0, 0.9]] }\npeak = 2",
        "transitions = [[0.9, 0.05, 0.05], [0.5, 0.2, 0.3], [0.1, 0, 0.9]]\narrivals = [0, 2, 2]",
    );
    same(
        "slotted",
        "off = { mean = 4 }\non = { erlang = 2, mean = 2 }\npeak = 1",
        "transitions = [[0.75, 0.25, 0], [0, 0, 1], [1, 0, 0]]\narrivals = [0, 1, 1]",
    );
    same("slotted", "mean_off = 10\nmean_on = 4\npeak = 1", "off_to_on = 0.1\non_to_off = 0.25\npeak = 1");
}

#[test]
fn the_two_forms_of_a_dbmap_agree() {
    let by_move = "transitions = [[0.5, 0.5], [0.25, 0.75]]\narrivals = [[0, 2], [0, { pmf = ['1/3', '2/3'] }]]";
    let by_count = "dbmap = [[[0.5, 0], [0.25, 0.25]], [[0, 0], [0, 0.5]], [[0, 0.5], [0, 0]]]";
    assert_eq!(source("slotted", by_move), source("slotted", by_count));
    assert_eq!(source("slotted", by_move).mean_rate(), number("2/3"));
    let doubtful = alone("slotted", "transitions = [[0, 1], [1, 0]]\narrivals = [[0.5, 0.5], [0.1, 0.9]]");
    assert_says(&parse(&doubtful).warnings.concat(), &["pmf"]);
}

#[test]
fn metrics_and_awkward_names_are_written_back() {
    let metrics = ["'contents'", "'delay'", "{ kind = 'interval', slots = 22, at_least = 2 }"];
    let block = "{ kind = 'block', packets = 5, at_least = 5 }";
    for metric in metrics.into_iter().chain([block]) {
        let text = slotted(&format!("metric = {metric}\nbuffer = '7/3'")).replace("\"line\"", r#""a \"b\" \\ 'c'.d""#);
        let model = parse(&text).model;
        assert_ne!(*model.metric(), Metric::Backlog);
        assert_eq!(parse(&to_toml("\"", &model, &[])).model, model);
    }
}

#[test]
fn ranges_hold_their_ends_exactly() {
    let levels = |range: &str| {
        let case = parse(&fluid(range));
        case.levels(&case.model)
    };
    assert_eq!(levels("levels = { from = 0, to = 1, points = 4 }"), numbers("0 1/3 2/3 1"));
    assert_eq!(levels("levels = '0:0.3:0.1'"), numbers("0 0.1 0.2 0.3"));
    assert_eq!(levels("levels = { from = 0.01, to = 1, points = 5, log = true }"), numbers("0.01 0.0316 0.1 0.316 1"));
    assert_eq!(levels("levels = '1:1.001:log1000'").len(), 1000);
    assert_eq!(levels("levels = [2, 1, 2]"), numbers("1 2"));
}

#[test]
fn delays_follow_the_capacity_or_count_slots() {
    let units = "delays = [0, 32]\nunits = { delay = 'ms', delay_per_time = 16 }";
    let case = parse(&slotted(units));
    assert_eq!(case.levels(&case.model), numbers("0 6"));
    assert_eq!(case.levels(&case.varied(&[("capacity", &number("5"))]).unwrap()), numbers("0 10"));
    let case = parse(&slotted(&format!("{units}\nmetric = 'delay'")));
    assert_eq!(case.levels(&case.model), numbers("0 2"));
}

#[test]
fn omitted_levels_suit_the_tail() {
    let chosen = |text: &str| {
        let case = parse(text);
        (case.levels(&case.model), case.model)
    };
    let loads = ["0.4", "0.9", "0.999999"].map(|load| fluid("").replace("0.6\n", &format!("{load}\n")));
    let peaks = ["1e-100", "1e100"].map(|peak| fluid("").replace("0.064", peak));
    let lattices = ["3", "2.5", "'7/3'", "2.000000000001"].map(|c| slotted("").replace("= 3\n", &format!("= {c}\n")));
    for text in loads.iter().chain(&peaks).chain(&lattices) {
        let (levels, model) = chosen(text);
        let decades = levels.last().unwrap().to_f64() * model.net().decay_rate().unwrap().unwrap() / 10f64.ln();
        assert!((60..=141).contains(&levels.len()) && (9.0..11.0).contains(&decades), "{decades} in {text}");
        assert!(levels.iter().all(|level| model.net().point_at_or_below(level) == *level));
    }
    assert_eq!(chosen(&slotted("buffer = 4")).0, numbers("0 1 2 3"));
    assert_eq!(chosen(&slotted("buffer = 0")).0, numbers("0"));
    assert_eq!(chosen(&slotted("buffer = 100").replace("= 3\n", "= 1\n")).0.len(), 100);
    assert_eq!(chosen(&slotted("metric = 'delay'")).0[..3], numbers("0 1 2"));
    let never_overloaded = fluid("").replace("0.6\n", "0.1\n");
    let bounded = "time = 'slotted'\ncapacity = 2\n[[source]]\noff_to_on = 0.5\non_to_off = 1\npeak = 3";
    assert!(chosen(&never_overloaded).0.len() > 50 && chosen(bounded).0.contains(&number("1")));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_written_number_reads_back(top: i64, bottom in 1..2000u32, exponent in -40..40) {
        let value = Rational::from((top, bottom)) * number(&format!("1e{exponent}"));
        prop_assert_eq!(number(&number_text(&value)), value);
    }

    #[test]
    fn a_damaged_case_is_read_or_refused_on_one_line(
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[-0-9.,e=\"'\\[\\]{}\n é“:/]{0,3}"), 1..4),
    ) {
        let mut text = include_str!("format-1.toml").to_owned();
        for (at, length, replacement) in edits {
            let start = text.floor_char_boundary(at.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + length), &replacement);
        }
        match Case::parse("test", &text) {
            Ok(case) => prop_assert_eq!(&parse(&case.text).model, &case.model),
            Err(error) => prop_assert!(error.line().is_some() && error.to_string().contains("; ")),
        }
    }
}
