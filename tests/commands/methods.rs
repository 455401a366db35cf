//! Makes the manual's table of which method answers which model and question, by asking every solver of the registry.
//!
//! Run with `UPDATE_DOCS=1` to write it there.

use std::path::Path;

use serde_json::Value;
use tailgauge::solvers::Registry;

use crate::support::Folder;

const HEAD: &str = "| Model and question | Exact | Bounds | Approximations and estimates |\n|---|---|---|---|\n";
const COLUMNS: [&[&str]; 3] = [&["exact"], &["upper", "lower"], &["approximation", "estimate"]];

const ON_OFF: &str = "{ name = 'a', count = 3, mean_off = 4, mean_on = 2, peak = 1 }";
const TWO_ON_OFF: &str = "{ name = 'a', count = 3, mean_off = 4, mean_on = 2, peak = 1 }, { name = 'b', mean_off = 9, mean_on = 3, peak = 2 }";
const ERLANG: &str = "{ count = 3, mean_off = 4, on = { erlang = 2, mean = 2 }, peak = 1 }";
const SEMI_MARKOV: &str = "{ count = 3, mean_off = 4, on = { constant = 2 }, peak = 1 }";
const PERIODIC: &str = "{ count = 3, off = { constant = 3 }, on = { constant = 1 }, peak = 1 }";
const TRAINS: &str = "{ trains = [{ poisson = 0.2 }], length = { mean = 2 } }";
const PHASE_TYPE: &str =
    "{ name = 'a', poisson = 0.5, size = { mean = 1 } }, { name = 'b', poisson = 0.3, size = { mean = 2 } }";
const FIXED: &str = "{ name = 'a', poisson = 0.5, size = 1 }, { name = 'b', poisson = 0.3, size = 2 }";
const SIZED: &str = "{ name = 'a', arrivals = [{ poisson = 0.5 }], size = 1 }, { name = 'b', arrivals = [{ poisson = 0.3 }], size = 2 }";
const TRACE: &str = "{ trace = { file = 'trace.txt', holds = 'amounts' } }";

const DELAY: &str = "metric = 'delay'";
const ALL_PACKETS: &str = "discipline = 'priority'\nmetric = 'packets'";
const LOWER_CLASS: &str = "discipline = 'priority'\nmetric = { kind = 'delay', source = 'b' }";

/// A row's name, and the time, sources and further keys of the small case that stands for it.
const SAMPLES: &[(&str, &str, &str, &str)] = &[
    ("**Fluid.** One on-off class", "fluid", ON_OFF, ""),
    ("On-off classes", "fluid", TWO_ON_OFF, ""),
    ("Any Markov sources", "fluid", ERLANG, ""),
    ("A finite buffer", "fluid", ERLANG, "buffer = 5"),
    ("Delay under FIFO", "fluid", TWO_ON_OFF, DELAY),
    ("Delay under priority", "fluid", TWO_ON_OFF, LOWER_CLASS),
    ("Semi-Markov sources", "fluid", SEMI_MARKOV, ""),
    ("**Packets in continuous time.** Phase-type sizes", "continuous", PHASE_TYPE, ""),
    ("Their delay under FIFO", "continuous", PHASE_TYPE, DELAY),
    ("Their delay under priority", "continuous", PHASE_TYPE, LOWER_CLASS),
    ("Their number present", "continuous", PHASE_TYPE, "metric = 'packets'"),
    ("Fixed sizes", "continuous", FIXED, ""),
    ("Their delay under priority", "continuous", FIXED, LOWER_CLASS),
    ("Their number under priority", "continuous", FIXED, ALL_PACKETS),
    ("**Slotted.** Any Markov sources", "slotted", TWO_ON_OFF, ""),
    ("Equal periodic sources", "slotted", PERIODIC, "capacity = 1"),
    ("A finite buffer", "slotted", TWO_ON_OFF, "buffer = 5"),
    ("Contents", "slotted", TWO_ON_OFF, "metric = 'contents'"),
    ("Delay", "slotted", TWO_ON_OFF, DELAY),
    ("Delay of packets with sizes, under FIFO", "slotted", SIZED, DELAY),
    ("The same under priority", "slotted", SIZED, LOWER_CLASS),
    ("The same under last come, first served", "slotted", SIZED, "discipline = 'lcfs'\nmetric = 'delay'"),
    ("Their number under priority", "slotted", SIZED, ALL_PACKETS),
    ("Trains on one channel", "slotted", TRAINS, "capacity = 1"),
    ("Trains on several", "slotted", TRAINS, ""),
    ("**Measured.** A trace with no model", "slotted", TRACE, ""),
];

fn line(folder: &Folder, ids: &str, (name, time, sources, keys): &(&str, &str, &str, &str)) -> String {
    let link = if keys.contains("capacity") { "" } else { "capacity = 2" };
    folder.write("sample.toml", &format!("time = '{time}'\nlevels = [1]\n{link}\n{keys}\nsource = [{sources}]"));
    let run = folder.run(&format!("solve sample.toml --solver {ids} --format json"));
    let results: Value = serde_json::from_str(&run.out).unwrap_or_else(|_| panic!("{name}: {}", run.err));
    let rows = results["results"].as_array().unwrap();
    assert!(rows.iter().all(|row| row["status"] != "failed"), "{name}: {}", run.err);
    assert_eq!(results["violations"], Value::Array(Vec::new()), "{name}");
    let cell = |kinds: &[&str]| {
        let answered = rows.iter().filter(|row| row["status"] == "ok" && kinds.iter().any(|kind| row["kind"] == *kind));
        answered.map(|row| row["solver"].as_str().unwrap()).collect::<Vec<_>>().join(", ")
    };
    format!("| {name} | {} |\n", COLUMNS.map(cell).join(" | "))
}

#[test]
fn the_manuals_table_of_methods_is_what_the_registry_answers() {
    let (folder, page) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/solvers.md"));
    folder.write(
        "trace.txt",
        &(0..2000).map(|slot| format!("{}\n", slot * slot % 11 / 3 * (slot % 3))).collect::<String>(),
    );
    let ids: Vec<String> = Registry::builtin().iter().map(|solver| solver.info().id).collect();
    let table: String = SAMPLES.iter().map(|sample| line(&folder, &ids.join(","), sample)).collect();
    let text = std::fs::read_to_string(&page).unwrap();
    let (before, rest) = text.split_once(HEAD).unwrap();
    let (written, after) = rest.split_at(rest.find("\n\n").unwrap() + 1);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(&page, [before, HEAD, &table, after].concat()).unwrap();
    }
    assert!(written == table, "docs/solvers.md is out of date; run this test with UPDATE_DOCS=1\n{table}");
    for id in &ids {
        assert!(table.split([' ', ',']).any(|word| word == id), "no sample is answered by {id}");
    }
}
