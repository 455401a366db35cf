//! From a trace to a fitted case, its page, and an admission decision.

use crate::support::{Folder, column, row};

/// Bursts of 2 to 61 slots. The longest are far longer than a source of two states would make them.
fn bursts(count: usize) -> String {
    let burst = |number: usize| {
        "3\n".repeat(if number % 40 == 7 { 61 } else { 2 + number * 7 % 3 }) + &"0\n".repeat(9 + number * 5 % 11)
    };
    (0..count).map(burst).collect()
}

#[test]
fn a_fit_that_misses_its_trace_is_a_finding_and_no_fault() {
    let folder = Folder::new();
    folder.write("data/bursts.txt", &bursts(4000));
    folder.run("fit data/bursts.txt --holds amounts --states 2 --capacity 2 -o cases/link").ends(0, &["wrote"]);
    assert!(folder.read("cases/link.toml").contains("file = \"../data/bursts.txt\""));
    folder
        .run("fit data/bursts.txt --holds amounts --capacity 2 -o cases/link.toml")
        .ends(2, &["already exists", "--force"]);
    folder
        .run("fit data/bursts.txt --holds amounts --capacity 2 -o data/bursts.txt --force")
        .ends(2, &["the trace itself"]);
    folder.run("fit data/bursts.txt --holds amounts --capacity 0.5").ends(2, &["unstable"]);

    let results = folder.run("solve cases/link.toml --levels 0,50,500 --format json").json();
    let replay = row(&results, "replay");
    assert!(
        replay["of_trace"] == true
            && replay["gap"][1].as_f64().unwrap() > 2.0
            && results["violations"] == serde_json::json!([])
    );
    assert!(replay["log10"][2].is_null() && replay["probability"][2] == "" && replay["log10_high"][2] == 0.0);
    let table = folder.run("solve cases/link.toml --levels 50,500 --solver replay --format csv").ok();
    assert_eq!(column(&table, "probability")[1], "");

    folder.run("report cases/link.toml -o pages").ok();
    let page = folder.read("pages/link/index.html");
    for words in [
        "exact for the model",
        "misses the replay by up to",
        "finding about the fit",
        "trace-variance",
        "measured-bandwidth-blocks",
    ] {
        assert!(page.contains(words), "{words}");
    }
    // The page is drawn again from its results alone.
    let figure = folder.read("pages/link/trace-autocorrelation.svg");
    std::fs::remove_file(folder.path("data/bursts.txt")).unwrap();
    folder.run("report --redraw pages").ok();
    assert_eq!(folder.read("pages/link/trace-autocorrelation.svg"), figure);
    folder.run("solve pages/link/case.toml --solver replay").ends(1, &["not here", "not at hand"]);
}

#[test]
fn a_replay_answers_a_design_question_only_as_far_as_its_trace_reaches() {
    let folder = Folder::new();
    folder.write("bursts.txt", &bursts(4000));
    folder.write(
        "link.toml",
        "time = 'slotted'\ncapacity = 2\nsource = { trace = { file = 'bursts.txt', holds = 'amounts' } }",
    );
    let level = |target: &str| {
        folder.run(&format!("dimension link.toml --find level --target {target} --solver replay --format json"))
    };
    let found = level("0.02").json()["results"][0]["value"].as_f64().unwrap();
    let around =
        folder.run(&format!("solve link.toml --levels {},{found} --solver replay --format json", found - 1.0)).json();
    let shares: Vec<f64> = row(&around, "replay")["log10"]
        .as_array()
        .unwrap()
        .iter()
        .map(|log10| 10f64.powf(log10.as_f64().unwrap()))
        .collect();
    assert!(shares[0] > 0.02 && shares[1] <= 0.02, "{shares:?}");
    level("1e-6").ends(1, &["too short a trace"]);
    let alone = folder.run("solve link.toml --format json").json();
    assert!(alone["estimate"] == "replay" && row(&alone, "lindley")["reason"].as_str().unwrap().contains("`fit`"));
}

#[test]
fn a_links_trace_is_fitted_as_its_service() {
    let folder = Folder::new();
    folder
        .write("stamps.txt", &(0..60_000).filter(|ms| ms % 500 >= 100).map(|ms| format!("{ms}\n")).collect::<String>());
    folder.run("fit stamps.txt --holds times --slot 10 --states 2 --service --load 0.5 -o radio.toml").ok();
    let results = folder.run("solve radio.toml --levels 10 --solver exact,replay --format json").json();
    assert!(
        (results["capacity"].as_f64().unwrap() - 8.0).abs() < 0.02
            && row(&results, "replay")["gap"][0].as_f64().unwrap().abs() < 0.3
    );
}
