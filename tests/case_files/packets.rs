//! Packets with sizes, disciplines, and the metrics of one class.

use tailgauge::case::to_toml;
use tailgauge::solvers::{Class, Discipline, Metric, Model, PacketType, Period, Size, Source, Time};

use crate::*;

const MARKED: &str = "name = 'feed'\ntypes = { long = 3, brief = { pmf = [0, 0.5, 0.5] } }\nmarked = [\n\
                      { batch = ['brief', 'long'], matrix = [[0.1, 0], [0, 0.25]] },\n\
                      { batch = [], matrix = [[0.4, 0.5], [0.5, 0.25]] }]";

/// Each way to write a source of packets, with its mean work and its mean number of packets in a unit of time.
const SOURCES: &[(&str, &str, &str, &str)] = &[
    ("continuous", "poisson = 0.8\nsize = 1.5", "1.2", "0.8"),
    ("continuous", "poisson = 2\nsize = { amounts = [1500, 64.5], pmf = [0.5, 0.5] }", "1564.5", "2"),
    ("fluid", "generator = [[-0.5, 0.5], [1, -1]]\npoisson = [0.1, 1]\nsize = { mean = 2 }", "0.8", "0.4"),
    ("continuous", "mean_off = 3\nmean_on = 1\npeak = 2\nsize = { exponential = 3 }", "1.5", "0.5"),
    ("continuous", "mean_off = 3\non = { erlang = 2, mean = 1 }\npoisson = 2\nsize = 3", "1.5", "0.5"),
    ("continuous", "d0 = '[-2 2; 0 -2]'\nd1 = [[0, 0], [2, 0]]\nsize = { erlang = 3, mean = 0.5 }", "0.5", "1"),
    ("continuous", "poisson = 1\nsize = { hyperexponential = [0.8, 0.2], means = [0.5, 5] }", "1.4", "1"),
    (
        "continuous",
        "types = { 'a b' = 2, idle = 1 }\nmarked = [{ batch = [], matrix = [[-3]] }, { batch = ['a b', 'a b'], matrix = [[3]] }]",
        "12",
        "6",
    ),
    ("slotted", MARKED, "0.7875", "0.35"),
    ("slotted", "mean_off = 3\nmean_on = 1\npeak = 2\nsize = { mean = 4 }", "2", "0.5"),
    ("slotted", "rate = 1\nsize = { erlang = 2, mean = 2 }", "2", "1"),
    (
        "slotted",
        "arrivals = [{ poisson = 0.5, times = 2 }]\nsize = { start = [1, 0], generator = [[-2, 1], [0, -1]] }",
        "1",
        "1",
    ),
    (
        "slotted",
        "dbmap = [[[0.5]], [[0]], [[0.5]]]\nsize = { start = [0.5, 0.5], transitions = [[0.5, 0], [0, 0]] }",
        "1.5",
        "1",
    ),
    ("slotted", "d0 = [[0.75]]\nd1 = [[0.25]]\nsize = { exponential = 2 }", "0.5", "0.25"),
    ("slotted", "arrivals = [{ exponential = 1.5 }]", "1.5", "1"),
    (
        "slotted",
        "transitions = [[0, 1], [1, 0]]\narrivals = [{ erlang = 2, mean = 3 }, { pmf = [0.5, 0, 0.5] }]",
        "2",
        "0.75",
    ),
    (
        "slotted",
        "transitions = [[0.5, 0.5], [0.5, 0.5]]\narrivals = [[0, { exponential = 2 }], [{ geometric = 1 }, 0.4]]",
        "0.85",
        "0.625",
    ),
];

fn source(time: &str, keys: &str) -> Source {
    parse(&alone(time, keys)).model.classes()[0].source().clone()
}

#[track_caller]
fn assert_written_back(source: Source) {
    let model =
        Model::builder(source.time()).class(Class::new("s", 2, source)).capacity(number("1e9")).build().unwrap();
    let case = parse(&to_toml("", &model, &[]));
    assert_eq!((&case.model, &case.warnings), (&model, &vec![]), "{}", case.text);
}

#[test]
fn each_source_of_packets_has_its_rates_and_is_written_back() {
    for (time, keys, work, packets) in SOURCES {
        let source = source(time, keys);
        assert_eq!((source.mean_rate(), source.packet_rate(|_| true)), (number(work), number(packets)), "{keys}");
        [source.reversed()].into_iter().chain(source.work()).chain([source]).for_each(assert_written_back);
    }
    assert_written_back(source("slotted", "arrivals = [{ geometric = 2 }]\nsize = 0.3").work().unwrap());
    assert_written_back(source("slotted", "arrivals = [{ pmf = [0.5, 0.5] }]\nsize = 1e8").work().unwrap());
}

#[test]
fn types_with_no_names_or_the_same_name_are_written_back() {
    let size = |mean: u32| Size::phase_type(Period::memoryless(Time::Fluid, mean.into()).unwrap());
    let batches = [(vec![], vec![numbers("-3")]), (vec![1, 0], vec![numbers("1")]), (vec![1], vec![numbers("2")])];
    for names in [["", ""], ["a", ""], ["a", "a"], ["z", "2"], ["A", "a"], ["\"", "'.\\"]] {
        let types = names.iter().zip(1..).map(|(name, mean)| PacketType::new(*name, size(mean))).collect();
        assert_written_back(Source::marked(Time::Fluid, types, &batches).unwrap());
    }
    assert_written_back(Source::marked(Time::Fluid, Vec::new(), &[(vec![], vec![numbers("0")])]).unwrap());
}

#[test]
fn other_ways_to_write_one_source_agree() {
    let same = |time, one: &str, other: &str| assert_eq!(source(time, one), source(time, other), "{one}");
    let mmpp = "generator = [[-0.5, 0.5], [1, -1]]\npoisson = [0, 2]\nsize = 1";
    same("continuous", "mean_off = 2\nmean_on = 1\npeak = 2\nsize = 1", mmpp);
    same(
        "slotted",
        "d0 = [[0.5, 0.25], [0, 0.5]]\nd1 = [[0, 0.25], [0.5, 0]]",
        "dbmap = [[[0.5, 0.25], [0, 0.5]], [[0, 0.25], [0.5, 0]]]",
    );
    let map = source("continuous", "d0 = [[-0.5, 0.5], [1, -3]]\nd1 = [[0, 0], [0, 2]]\nsize = 1");
    assert_eq!(map.packets(), source("continuous", mmpp).packets());
}

#[test]
fn a_map_from_a_file_is_mended_and_stands_alone() {
    let text = alone("continuous", "d0 = 'data.csv'\nd1 = [[0.3333, 0], [0, 1.6667]]\nsize = 1");
    let case = read_with_file(&text, "-0.6667;0.3333\n1;-2.6667").unwrap();
    assert_says(&case.warnings.concat(), &["row 1 of d0 + d1", "rounding", "diagonal"]);
    let exact = "d0 = [[-0.6666, 0.3333], [1, -2.6667]]\nd1 = [[0.3333, 0], [0, 1.6667]]\nsize = 1";
    assert_eq!((case.model.classes()[0].source(), &parse(&case.text).model), (&source("fluid", exact), &case.model));
    let slotted = parse(&alone("slotted", "d0 = [[0.33333]]\nd1 = [[0.66666]]\nsize = 1"));
    assert_eq!((slotted.model.mean_rate(), slotted.warnings.len()), (&number("2/3"), 1));
}

#[test]
fn disciplines_and_followed_names_are_read_and_written_back() {
    let with = |top: &str| format!("{}\n[[source]]\n{MARKED}", slotted(top));
    for (&discipline, kind) in Discipline::ALL.iter().zip([Metric::Wait, Metric::VirtualDelay, Metric::Packets]) {
        for (typed, name) in [("Line", "line"), ("brief", "brief")] {
            let metric = format!("metric = {{ kind = '{}', source = '{typed}' }}", kind.name());
            let model = parse(&with(&format!("discipline = '{}'\n{metric}", discipline.name()))).model;
            assert_eq!((model.discipline(), model.metric()), (discipline, &kind.clone().of(name)));
            assert_eq!(parse(&to_toml("", &model, &[])).model, model);
        }
    }
    assert_says(&parse(&slotted("discipline = 'priority'")).warnings.concat(), &["test:3:", "only one"]);
    assert_says(&parse(&slotted("metric = 'packets'").replace("= 3\n", "= 2.5\n")).warnings.concat(), &["here 0.5"]);
    let followed = |name: &str| with(&format!("metric = {{ kind = 'delay', source = '{name}' }}"));
    assert_refused(&followed("breif"), &["test:3:", "did you mean `brief`"]);
    assert_refused(&followed("line").replace("long", "line"), &["2 sources or types are named `line`"]);
    assert_refused(&followed("line").replace("count = 8", "count = 0"), &["sends nothing"]);
}

#[test]
fn mistakes_are_refused_with_their_place_and_a_fix() {
    let sources: &[(&str, &str, &[&str])] = &[
        (
            "continuous",
            "d0 = [[-1, 1], [1, -1]]\nd1 = [[2, 0], [0, 0]]\nsize = 1",
            &["test:4:", "row 1 of d0 + d1 sums to 2", "-3"],
        ),
        ("continuous", "d0 = [[-3, 1], [2, -1]]\nd1 = [[1, 0], [0, 0]]\nsize = 1", &["transposed"]),
        ("continuous", "d0 = [[1]]\nd1 = [[-1]]\nsize = 1", &["test:5:", "negative"]),
        ("continuous", "d0 = [[-1]]\nd1 = [[0, 1], [1, 0]]\nsize = 1", &["test:5:", "one size"]),
        ("continuous", "d0 = [[-1]]\nsize = 1", &["`d1` is missing"]),
        ("continuous", "poisson = 1", &["`size` is missing", "size = { mean = 1 }"]),
        ("continuous", "poisson = 1\nsize = 0", &["test:5:", "above 0"]),
        ("continuous", "poisson = 1\nsize = { pmf = [0.5, 0.5] }", &["size 0 with probability 0.5", "0 first"]),
        ("continuous", "poisson = 1\nsize = [1, 2]", &["not a list"]),
        ("continuous", "poisson = [1, 2]\nsize = 1", &["no `generator`"]),
        ("continuous", "poisson = -1\nsize = 1", &["negative"]),
        ("continuous", "rate = 1\nsize = 1", &["test:4:", "`poisson`"]),
        ("continuous", "types = { a = 1 }\nmarked = [{ batch = 'a', matrix = [[1]] }]", &["batch = []"]),
        ("slotted", "poisson = 1", &["arrivals = [{ poisson"]),
        ("slotted", "d0 = [[0.5]]\nd1 = [[0.4]]", &["sums to 0.9, not 1"]),
        ("slotted", "arrivals = [1.5]\nsize = 2", &["test:5:", "must be whole"]),
        ("slotted", "arrivals = [{ exponential = 1 }]\nsize = 2", &["leave `size` out"]),
        ("slotted", "transitions = [[0, 1], [1, 0]]\narrivals = [{ exponential = 1 }, { poisson = 1 }]", &["`pmf`"]),
        ("slotted", &MARKED.replace("'long']", "'lnog']"), &["test:7:", "no type `lnog`", "did you mean `long`"]),
        ("slotted", &MARKED.replace("'brief', 'long'", ""), &["listed twice"]),
        ("slotted", &format!("size = 1\n{MARKED}"), &["`size` does not go with `marked`"]),
        ("slotted", "rate = 1\nsize = { erlang = 500, mean = 600 }", &["limit"]),
    ];
    sources.iter().for_each(|(time, keys, parts)| assert_refused(&alone(time, keys), parts));
    let cells = "\n[[source]]\npoisson = 1\nsize = 0.01";
    assert_refused(&fluid("discipline = 'lcfs'"), &["test:3:", "slotted"]);
    assert_refused(&fluid("metric = 'packets'"), &["test:3:", "`size`"]);
    assert_refused(&(fluid("metric = 'delay'") + cells), &["test:3:", "source = \"voice\""]);
    assert_refused(&slotted("metric = 'packets'\ndelays = [1]"), &["test:4:", "no delay"]);
    assert_refused(&slotted("metric = { kind = 'backlog', source = 'line' }"), &["does not go with"]);
    let served = |service: &str| format!("time = 'slotted'\nservice = {{ {service} }}\n{LINES}");
    assert_refused(&served("rate = 5, size = 2"), &["test:2:", "a service sends none"]);
    assert_refused(&served("arrivals = [{ exponential = 5 }]"), &["test:2:", "largest amount"]);
}

#[test]
fn a_sweep_sets_the_rates_and_sizes_of_packets() {
    let same = |time, before: &str, settings: &[(&str, &str)], after: &str| {
        let settings: Vec<_> = settings.iter().map(|(key, value)| (format!("source-1.{key}"), number(value))).collect();
        let settings: Vec<_> = settings.iter().map(|(key, value)| (key.as_str(), value)).collect();
        assert_eq!(
            parse(&alone(time, before)).varied(&settings).unwrap(),
            parse(&alone(time, after)).model,
            "{before}"
        );
    };
    same(
        "fluid",
        "poisson = 1\nsize = { erlang = 2, mean = 1 }",
        &[("size", "3"), ("poisson", "2")],
        "poisson = 2\nsize = { erlang = 2, mean = 3 }",
    );
    let mmpp = |rates, up| format!("generator = [[-{up}, {up}], [1, -1]]\npoisson = {rates}\nsize = 1");
    same("fluid", &mmpp("[1, 2]", 1), &[("poisson.1", "5"), ("generator.1.2", "3")], &mmpp("[5, 2]", 3));
    let bursts = |mean, rate| format!("mean_off = 2\non = {{ erlang = 2, mean = {mean} }}\npoisson = {rate}\nsize = 2");
    same("fluid", &bursts(1, 1), &[("mean_on", "4"), ("poisson", "3")], &bursts(4, 3));
    let map = |rate| format!("d0 = [[-{rate}, {rate}], [0, -{rate}]]\nd1 = [[0, 0], [{rate}, 0]]\nsize = 1");
    same("fluid", &map(2), &[("packet_rate", "3")], &map(6));
    let unnamed = MARKED.replace("name = 'feed'", "");
    same("slotted", &unnamed, &[("types.brief", "3")], &unnamed.replace("0, 0.5, 0.5", "0, 0, 0.5, 0, 0.5"));
    same("slotted", "arrivals = [{ exponential = 1 }]", &[("size", "2")], "arrivals = [{ exponential = 2 }]");
    let lines = parse(&(slotted("discipline = 'lcfs'") + "size = 1"));
    assert_eq!(lines.varied(&[("scale", &number("2"))]).unwrap().discipline(), Discipline::Lcfs);
    assert_says(&lines.varied(&[("line.peak", &number("1.5"))]).unwrap_err(), &["in `line`", "whole"]);
    assert_says(&lines.varied(&[("line.size", &number("0"))]).unwrap_err(), &["in `line`", "above 0"]);
}
