//! Every case gets a curve to measure gaps from, and the same curves on any machine.

use serde_json::Value;

use crate::support::{Folder, row};

/// Amounts that are means of a trace.
const FITTED: &str = "time = 'slotted'\ncapacity = 50\nlevels = [0, 100]\n\
    source = [{ transitions = [[0.9, 0.1], [0.3, 0.7]], arrivals = [31.417322834645668, 78.90243902439025] }]";

fn ids(results: &Value) -> Vec<&str> {
    results["results"].as_array().unwrap().iter().map(|row| row["solver"].as_str().unwrap()).collect()
}

#[test]
fn exact_stands_for_the_cheapest_solver_that_answers() {
    let folder = Folder::new();
    let calls = |count: u32, capacity: &str| {
        format!(
            "time = 'slotted'\ncapacity = {capacity}\nlevels = [0, 5]\n\
            source = [{{ count = {count}, off_to_on = 0.025, on_to_off = 0.045, peak = 1 }}]"
        )
    };
    folder.write("few.toml", &calls(3, "2"));
    folder.write("many.toml", &calls(600, "290"));
    folder.write("fitted.toml", FITTED);
    for (case, solver) in [("voice-100-load-66", "ams"), ("few.toml", "matrix-analytic"), ("many.toml", "lindley")] {
        let results = folder.run(&format!("solve {case} --solver exact --format json")).json();
        assert_eq!((ids(&results), &results["reference"]), (vec![solver], &solver.into()));
    }
    folder.run("solve fitted.toml --solver exact").ends(1, &["share no step", "round them"]);
}

#[test]
fn a_narrow_bracket_stands_in_for_the_exact_curve() {
    let folder = Folder::new();
    folder.write("fitted.toml", FITTED);
    let results = folder.run("solve fitted.toml --format json").json();
    assert!(results["reference"].is_null() && results["bracket"]["width"].as_f64().unwrap() <= 0.02);
    let value = |solver, field: &str| row(&results, solver)[field][1].as_f64().unwrap();
    // An independent solution on a coarse lattice puts P(X > 100) between these.
    let (lower, upper) = (value("lattice-lower", "log10"), value("lattice-upper", "log10"));
    assert!(0.315f64.log10() < lower && lower < upper && upper < 0.3574f64.log10());
    assert!((value("duffield", "log10") - value("duffield", "gap") - lower.midpoint(upper)).abs() < 1e-12);

    folder.run("report fitted.toml -o pages").ok();
    assert!(folder.read("pages/fitted/index.html").contains("the middle of lattice-upper and lattice-lower"));
    assert!(!ids(&folder.run("solve on-off-8 --format json").json()).contains(&"lattice-upper"));
}

#[test]
fn the_bracket_judges_a_design() {
    let folder = Folder::new();
    folder.write("fitted.toml", FITTED);
    let design = folder.run("dimension fitted.toml --find level --target 1e-3 --format json").json();
    assert_eq!(design["questions"][0]["bracket"], serde_json::json!(["lattice-upper", "lattice-lower"]));
    let level = |solver| row(&design, solver)["value"].as_f64().unwrap();
    assert!(level("lattice-lower") <= level("lattice-upper") && level("lattice-upper") < 1.01 * level("lattice-lower"));
    assert_eq!((&row(&design, "duffield")["safe"], &row(&design, "lnt-lower")["safe"]), (&true.into(), &false.into()));
}

#[cfg(unix)]
#[test]
fn a_busy_machine_gives_the_same_curves() {
    let folder = Folder::new();
    let case = folder.run("cases t1-voice-100").ok().replace("count = 100", "count = 60").replace("= 48", "= 29");
    folder.write("line.toml", &format!("time_limit = 0.5\n{case}"));
    // The process runs for a hundredth of a second in every fifth of one, so its limit passes on the clock.
    let starve = "for _ in $(seq 8); do kill -STOP $!; sleep 0.2; kill -CONT $!; sleep 0.01; done 2> /dev/null || :";
    let solve = "solve line.toml --solver matrix-analytic --format json";
    let starved = folder.shell(&format!("tailgauge {solve} & {starve}; wait")).json();
    let (starved, free) = (row(&starved, "matrix-analytic"), folder.run(solve).json());
    assert_eq!((&starved["status"], &starved["work"]), (&"ok".into(), &row(&free, "matrix-analytic")["work"]));
}

#[test]
fn with_no_exact_curve_and_no_bracket_gaps_are_from_the_simulation() {
    let folder = Folder::new();
    let source = |mean_on| format!("{{ count = 90, mean_off = 0.65, mean_on = {mean_on}, peak = 1 }}");
    let sources = ["0.2", "0.3", "0.4", "0.5", "0.6"].map(source).join(", ");
    folder.write("mix.toml", &format!("time = 'fluid'\nload = 0.7\nlevels = [0, 4, 10]\nsource = [{sources}]"));
    let results = folder.run("solve mix.toml --option half-width=0.3 --format json").json();
    assert!(results["reference"].is_null() && results["bracket"].is_null() && results["estimate"] == "simulation");
    let value = |solver, field: &str| row(&results, solver)[field][2].as_f64().unwrap();
    assert_eq!(
        value("piecewise-martingale", "gap"),
        value("piecewise-martingale", "log10") - value("simulation", "log10")
    );
    assert!(
        (0.0..3.0).contains(&value("piecewise-martingale", "gap"))
            && (-1.0..0.0).contains(&value("many-sources-lower", "gap"))
    );

    folder.run("report mix.toml --option half-width=0.3 -o pages").ok();
    assert!(folder.read("pages/mix/index.html").contains("the reference is the estimate of simulation"));
    assert!(!ids(&folder.run("solve on-off-8 --format json").json()).contains(&"simulation"));
}
