//! Packets, classes and disciplines, from the case file to results, figures and design questions.

use serde_json::{Value, json};

use crate::external::program;
use crate::support::{Folder, column, row};

/// Alone, each is an M/M/1 queue whose delay has the tail e^(−(c − 0.4) d).
const STREAMS: &str = "time = 'continuous'\ncapacity = 1\nsource = [{ name = 'high', poisson = 0.4, size = { mean = 1 } }, \
                       { name = 'low', poisson = 0.4, size = { mean = 1 } }]\n";
const OF_HIGH: &str = "discipline = 'priority'\nmetric = { kind = 'delay', source = 'high' }";

fn streams(lines: &str) -> Folder {
    let folder = Folder::new();
    folder.write("case.toml", &format!("{lines}\n{STREAMS}"));
    folder
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() / expected - 1.0).abs() < 1e-8, "{found} is not {expected}");
}

#[test]
fn results_name_the_class_and_the_discipline() {
    let folder = streams(&format!("levels = [10]\n{OF_HIGH}"));
    let results = folder.run("solve case.toml --solver exact --format json").json();
    assert_eq!([&results["metric"], &results["source"], &results["discipline"]], ["delay", "high", "priority"]);
    assert_near(&results["results"][0]["log10"][0], (-6f64).exp().log10());
    for command in
        ["solve case.toml", "sweep case.toml --vary load=0.5", "dimension case.toml --find level --target 0.1"]
    {
        let table = folder.run(&format!("{command} --solver exact --format csv")).ok();
        assert_eq!([column(&table, "source"), column(&table, "discipline")], [["high"], ["priority"]], "{command}");
    }
    let listing = folder.run("solve case.toml").ok();
    assert!(listing.contains("preemptive priority") && listing.contains("exponential size"), "{listing}");
    assert!(listing.matches("does not take packets").count() == 1, "{listing}");
}

#[test]
fn omitted_levels_suit_each_class_and_metric() {
    for lines in [OF_HIGH, &OF_HIGH.replace("high", "low"), "metric = 'wait'", "metric = 'packets'"] {
        let results = streams(lines).run("solve case.toml --solver exact --format json").json();
        let last = results["results"][0]["log10"].as_array().unwrap().last().unwrap().as_f64().unwrap();
        assert!((-14.0..-8.0).contains(&last), "{lines}: {last}");
    }
}

#[test]
fn a_report_draws_each_class_and_draws_it_again_from_saved_results() {
    let folder = streams(&format!("levels = [0, 5, 10]\nsolvers = ['exact']\n{}", OF_HIGH.replace("high", "low")));
    folder.run("report case.toml -o first").ok();
    let results: Value = serde_json::from_str(&folder.read("first/case/results.json")).unwrap();
    let [high, low] = &results["by_class"].as_array().unwrap()[..] else { panic!("{results}") };
    assert_near(&high["row"]["log10"][2], (-6f64).exp().log10());
    // The mean delay of the lower class under preemption, 1 / ((1 − ρ₁)(1 − ρ)).
    assert_near(&low["row"]["constants"]["mean"], 1.0 / (0.6 * 0.2));
    assert!(folder.read("first/case/tail.svg").contains("P(delay of low &gt; d)"));
    folder.run("report first/case/results.json -o second").ok();
    assert_eq!(folder.read("second/case/classes.svg"), folder.read("first/case/classes.svg"));
}

#[test]
fn with_no_exact_answer_the_simulation_runs_by_itself() {
    let folder = Folder::new();
    let sources = "[{ name = 'a', count = 60, mean_off = 3, on = { erlang = 3, mean = 1 }, poisson = 1, size = 1 }]";
    folder.write(
        "case.toml",
        &format!("time = 'continuous'\nload = 0.5\nlevels = [0.02]\nmetric = 'wait'\nsource = {sources}"),
    );
    let results = folder.run("solve case.toml --format json --option half-width=0.3").json();
    assert_eq!((&results["reference"], &results["estimate"]), (&Value::Null, &"simulation".into()));
}

#[test]
fn a_design_question_is_on_the_class_that_is_followed() {
    let answer = |lines: &str, question: &str| {
        let command = format!("dimension case.toml --target 1e-3 --solver exact --format json --find {question}");
        streams(lines).run(&command).json()["results"][0].clone()
    };
    let depth = 1000f64.ln();
    assert_near(&answer(OF_HIGH, "capacity --delay 5")["value"], 0.4 + depth / 5.0);
    assert_near(&answer(&OF_HIGH.replace("priority", "fifo"), "capacity --delay 5")["value"], 0.8 + depth / 5.0);
    assert_near(&answer(OF_HIGH, "level")["value"], depth / 0.6);
    let by_stability = answer(OF_HIGH, "count:low --delay 20");
    assert!(by_stability["value"] == 1 && by_stability["notes"][0].as_str().unwrap().contains("stability"));
    assert_eq!(answer(OF_HIGH, "count:high --delay 5")["value"], Value::Null);
    streams("metric = 'packets'")
        .run("dimension case.toml --find capacity --target 0.1 --delay 1")
        .ends(2, &["no delay"]);
}

#[test]
fn a_search_for_capacity_does_not_resize_the_packets_that_it_counts() {
    let (folder, command) =
        (Folder::new(), "dimension case.toml --find capacity --target 0.01 --level 3 --solver exact");
    let case = "time = 'slotted'\ncapacity = 3\nmetric = 'packets'\n[[source]]\narrivals = [{ pmf = [0.5, 0, 0.5] }]\n";
    folder.write("case.toml", case);
    folder.run(command).ends(2, &["give each source a `size`"]);
    folder.write("case.toml", &format!("{case}size = 1"));
    assert_eq!(folder.run(&format!("{command} --format json")).json()["results"][0]["value"], 2);
}

#[test]
fn an_external_program_hears_only_of_what_it_covers() {
    let folder = Folder::new();
    let heard = |covers: &str, case: &str| {
        let body = "json.dump(ask, open('heard.json', 'w')); reply(log10=[0])";
        let flag = program(&folder, &format!("kind='upper', covers='{covers}'.split()"), body);
        folder.write("case.toml", &format!("levels = [1]\n{case}"));
        folder.write("heard.json", "{}");
        let results = folder.run(&format!("solve case.toml --solver mine --format json {flag}")).out;
        let model = serde_json::from_str::<Value>(&folder.read("heard.json")).unwrap()["model"].clone();
        assert_eq!(row(&serde_json::from_str(&results).unwrap(), "mine")["status"] == "skipped", model.is_null());
        model
    };
    let first = "service finite-buffer contents delay interval block virtual-delay";
    let slotted = |top: &str, source: &str| {
        format!("time = 'slotted'\n{top}\nsource = [{{ name = 'a', {source} }}, {{ rate = 1 }}]")
    };
    let pairs = "arrivals = [{ pmf = [0.5, 0.5] }], size = 2";
    let on_link = slotted("metric = 'delay'\nservice = { arrivals = [{ pmf = [0.1, 0, 0, 0.9] }] }", "rate = 1");
    for case in [
        STREAMS,
        &on_link,
        &slotted("capacity = 3", "arrivals = [{ poisson = 0.5 }], size = 2"),
        &slotted("capacity = 3\nmetric = 'delay'", pairs),
        &slotted("capacity = 3\nmetric = 'delay'\ndiscipline = 'lcfs'", "rate = 1"),
        &slotted("capacity = 3\nmetric = { kind = 'delay', source = 'a' }", "rate = 1"),
        "time = 'fluid'\ncapacity = 2\nmetric = 'delay'\nsource = { rate = 1 }",
    ] {
        assert_eq!(heard(first, case), Value::Null, "{case}");
    }
    let plainer = heard("", &slotted("capacity = 3\ndiscipline = 'lcfs'", pairs));
    assert_eq!(plainer["sources"][0]["arrivals"], json!([{ "amounts": [0.0, 2.0], "probabilities": [0.5, 0.5] }]));
    assert_eq!((&plainer["discipline"], &plainer["sources"][0]["packets"]), (&"fifo".into(), &Value::Null));
    assert_eq!(heard("service delay metrics-with-service", &on_link)["metric"], json!({ "kind": "delay" }));
    let whole = heard("packet-sources priority delay continuous-delay one-class", &format!("{OF_HIGH}\n{STREAMS}"));
    assert_eq!(
        (&whole["metric"], &whole["discipline"]),
        (&json!({ "kind": "delay", "source": "high" }), &"priority".into())
    );
    let packets = json!({
        "types": [{ "name": "", "size": { "start": [1.0], "generator": [[-1.0]] } }],
        "moves": [{ "from": 0, "to": 0, "weight": 0.4, "batch": [0], "copies": 1.0 }],
    });
    assert_eq!(whole["sources"][1]["packets"], packets);
}
