//! `sweep` and `merge`: grids, shards, resuming and the Slurm scripts.

use std::path::PathBuf;
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Folder, TWO_CLASSES, column, row};

const SWEEP: &str = "sweep case.toml --vary scale=1,2,3 --vary load=0.5,0.8,1.2 --solver elwalid-mitra,duffield,ams";

fn untimed_table(table: &str) -> Vec<String> {
    let seconds = table.lines().next().unwrap().split(',').position(|head| head == "seconds").unwrap();
    let untimed = |line: &str| {
        line.split(',')
            .enumerate()
            .map(|(place, cell)| if place == seconds { "" } else { cell })
            .collect::<Vec<_>>()
            .join(",")
    };
    table.lines().map(untimed).collect()
}

fn untimed_json(text: &str) -> Value {
    let mut sweep: Value = serde_json::from_str(text).unwrap();
    for point in sweep["points"].as_array_mut().unwrap() {
        point["results"].as_array_mut().unwrap().iter_mut().for_each(|row| row["seconds"] = Value::Null);
    }
    sweep
}

fn journals(folder: &Folder) -> Vec<PathBuf> {
    let cases = folder.path(".tailgauge").read_dir().into_iter().flatten().flatten();
    cases.flat_map(|case| case.path().read_dir().unwrap()).map(|journal| journal.unwrap().path()).collect()
}

#[test]
fn a_point_has_the_values_of_a_plain_solve() {
    let folder = Folder::new();
    let sweep = folder.run("sweep case.toml --vary voice.count=2:6:2 --vary scale=1,2 --format json").json();
    folder.write("point.toml", &TWO_CLASSES.replace("count = 4", "count = 12").replace("count = 2", "count = 4"));
    let (point, plain) = (&sweep["points"][5], folder.run("solve point.toml --format json").json());
    assert_eq!((&point["values"], &point["states"]), (&serde_json::json!([6.0, 2.0]), &65.into()));
    for solver in ["elwalid-mitra", "duffield"] {
        assert_eq!(row(point, solver)["log10"], row(&plain, solver)["log10"]);
        assert_eq!(row(point, solver)["gap"], row(&plain, solver)["gap"]);
    }
}

#[test]
fn an_unstable_point_is_a_row_with_a_reason() {
    let table = Folder::new().run("sweep case.toml --vary load=1.2,0.5 --solver duffield").ok();
    assert_eq!(column(&table, "status"), ["skipped", "ok", "ok", "ok"]);
    assert!(column(&table, "reason")[0].contains("unstable"));
    assert!(!table.contains('"'), "pgfplots does not read quoted cells");
}

#[test]
fn merged_shards_equal_a_plain_run() {
    let folder = Folder::new();
    // More shards than points leaves the last ones empty.
    for (format, shards) in [("csv", 4), ("json", 4), ("csv", 11), ("json", 11)] {
        let names: Vec<_> = (1..=shards).rev().map(|index| format!("{index}.{format}")).collect();
        for (name, index) in names.iter().zip((1..=shards).rev()) {
            folder.write(
                name,
                &folder.run(&format!("{SWEEP} --no-store --format {format} --shard {index}/{shards}")).ok(),
            );
        }
        let plain = |format| folder.run(&format!("{SWEEP} --no-store --format {format}")).ends(1, &["ams declined"]);
        let merged = |format| folder.run(&format!("merge {} --format {format}", names.join(" "))).ok();
        assert_eq!(untimed_table(&merged("csv")), untimed_table(&plain("csv")));
        if format == "json" {
            assert_eq!(untimed_json(&merged("json")), untimed_json(&plain("json")));
        }
    }
}

#[test]
fn merge_names_what_is_missing_foreign_repeated_or_cut_short() {
    let folder = Folder::new();
    folder.write("other.toml", &TWO_CLASSES.replace("0.32", "0.33"));
    for format in ["csv", "json"] {
        let shard = |sweep: &str, index| folder.run(&format!("{sweep} --format {format} --shard {index}/3")).ok();
        folder.write("a", &shard(SWEEP, 1));
        folder.write("b", &shard(SWEEP, 2));
        folder.write("foreign", &shard(&SWEEP.replace("case.toml", "other.toml"), 3));
        let whole = shard(SWEEP, 3);
        folder.write("cut", &whole[..whole.trim_end().rfind('\n').unwrap()]);
        assert_eq!(folder.run("merge a").ends(2, &["shard 2/3 is missing", "shard 3/3 is missing"]), "");
        folder.run("merge foreign a b").ends(2, &["foreign comes from another case", "shard 3/3 is missing"]);
        folder.run("merge a b a").ends(2, &["repeats shard 1/3"]);
        folder.run("merge a b cut").ends(2, &["cut: ", "again"]);
    }
}

#[test]
fn a_killed_sweep_resumes_and_equals_a_plain_run() {
    let folder = Folder::new();
    let sweep = "sweep case.toml --vary scale=3,4 --vary load=0.5:0.9:0.01 --solver doubling,duffield --threads 1";
    let saved_lines = || {
        journals(&folder).iter().map(|file| std::fs::read_to_string(file).unwrap().matches('\n').count()).sum::<usize>()
    };
    // Nothing reads the table, so the process cannot end before it is killed.
    let mut process = folder.command(&format!("{sweep} --format json")).stdout(Stdio::piped()).spawn().unwrap();
    while saved_lines() < 6 {
        assert!(process.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    process.kill().unwrap();
    process.wait().unwrap();

    // Damage one record so that it still parses, and cut the last one short.
    let journal = &journals(&folder)[0];
    let text = std::fs::read_to_string(journal).unwrap().replacen("\"log10\":[-", "\"log10\":[-9", 1);
    std::fs::write(journal, &text[..text.len() - 20]).unwrap();

    let resumed = folder.run(sweep).ok();
    assert_eq!(untimed_table(&resumed), untimed_table(&folder.run(&format!("{sweep} --no-store")).ok()));
    let kept: Value = serde_json::from_str(text.lines().nth(2).unwrap().splitn(3, ' ').last().unwrap()).unwrap();
    assert!(column(&resumed, "seconds").iter().any(|seconds| seconds.parse().ok() == kept["seconds"].as_f64()));
    assert_eq!(folder.run(sweep).ok(), resumed, "a third run takes every row, and its time, from the store");
}

#[test]
fn saved_results_are_not_used_for_other_options_or_models() {
    let folder = Folder::new();
    let curve = |more: &str| {
        column(&folder.run(&format!("sweep case.toml --vary scale=2 --solver dominant-pole {more}")).ok(), "log10")
    };
    let first = curve("");
    assert_ne!(curve("--option terms=3"), first);
    folder.write("case.toml", &TWO_CLASSES.replace("0.32", "0.33"));
    assert_ne!(curve(""), first);
}

#[cfg(unix)]
#[test]
fn the_slurm_scripts_run_a_sweep_whatever_its_names() {
    let folder = Folder::new();
    let case = "a $(touch hacked)\n#SBATCH '.toml";
    folder.write(case, TWO_CLASSES);
    let sweep = format!("sweep {} --vary load=0.5,0.6,0.7 --solver duffield", shlex::try_quote(case).unwrap());
    folder.run(&format!("{sweep} --slurm 2 -o 'job `touch hacked`'")).ok();
    folder.shell("cd job*; for id in 1 2; do SLURM_ARRAY_TASK_ID=$id sh array.sbatch; done; sh merge.sbatch").ok();
    assert_eq!(
        column(&folder.read("job `touch hacked`/sweep.csv"), "log10"),
        column(&folder.run(&sweep).ok(), "log10")
    );
    assert_eq!(folder.shell("find . -name hacked; grep -c '^#SBATCH' job*/array.sbatch").ok(), "3\n");
}

#[test]
fn a_grid_that_makes_no_sense_is_refused() {
    let folder = Folder::new();
    folder.run("sweep case.toml").ends(2, &["--vary"]);
    folder.run("sweep case.toml --vary load=0.5 --vary capacity=1").ends(2, &["keep one"]);
    folder.run("sweep case.toml --vary load=0.5 --vary load=0.6").ends(2, &["twice"]);
    folder.run("sweep case.toml --vary scale=1:2000:1 --vary voice.count=1:2000:1").ends(2, &["limit"]);
    folder.run("sweep case.toml --vary load=0.1:0.9:0.001 --memory-limit 1MB").ends(2, &["--shard", "--memory-limit"]);
    folder.run("sweep case.toml --vary load=0.5 --shard 0/2").ends(2, &["from 1 to N"]);
}
