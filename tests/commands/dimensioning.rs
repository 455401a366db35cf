//! `dimension`: each answer meets its target by a plain `solve`, and the next step past it does not.

use serde_json::Value;

use crate::support::{Folder, TWO_CLASSES, column, row};

const SLOTTED: &str = "time = 'slotted'\ncapacity = 6\n[[source]]\nname = 'line'\ncount = 12\noff_to_on = 0.1\non_to_off = 0.3\npeak = 1\n";

fn answers(folder: &Folder, case: &str, question: &str) -> Value {
    folder.write("asked.toml", case);
    folder.run(&format!("dimension asked.toml --format json {question}")).json()
}

/// Each solver that gave a number, with it.
fn values(design: &Value) -> Vec<(&str, f64)> {
    let rows = design["results"].as_array().unwrap().iter();
    rows.filter_map(|row| Some((row["solver"].as_str()?, row["value"].as_f64()?))).collect()
}

/// A solver's row for a case at one level; `None` for an unstable case.
fn solved(folder: &Folder, case: &str, solver: &str, level: impl std::fmt::Display) -> Option<Value> {
    folder.write("point.toml", case);
    let output = folder.run(&format!("solve point.toml --solver {solver} --levels {level} --format json"));
    (!output.err.contains("unstable")).then(|| output.json()["results"][0].clone())
}

fn meets(folder: &Folder, case: &str, solver: &str, level: impl std::fmt::Display, target: f64) -> bool {
    solved(folder, case, solver, level)
        .is_some_and(|row| row["log10"][0].as_f64().is_none_or(|log10| log10 <= target.log10() + 1e-10))
}

fn with_capacity(capacity: f64) -> String {
    TWO_CLASSES.replace("load = 0.6", &format!("capacity = {capacity}"))
}

#[test]
fn a_fluid_capacity_or_level_is_least_to_seven_digits() {
    let folder = Folder::new();
    let design = answers(&folder, TWO_CLASSES, "--find capacity --target 1e-4 --level 0.2");
    assert!(values(&design).len() >= 10);
    for (solver, capacity) in values(&design) {
        assert!(meets(&folder, &with_capacity(capacity), solver, 0.2, 1e-4), "{solver}");
        assert!(!meets(&folder, &with_capacity(capacity * (1.0 - 1e-7)), solver, 0.2, 1e-4), "{solver}");
    }
    assert_eq!(
        (&row(&design, "duffield")["safe"], &row(&design, "artiges-nain-b")["safe"]),
        (&true.into(), &false.into())
    );
    for (solver, level) in values(&answers(&folder, TWO_CLASSES, "--find level --target 1e-9")) {
        assert!(meets(&folder, TWO_CLASSES, solver, level, 1e-9), "{solver}");
        assert!(!meets(&folder, TWO_CLASSES, solver, level * (1.0 - 1e-7), 1e-9), "{solver}");
    }
}

#[test]
fn the_plain_capacity_is_the_effective_bandwidth() {
    // The survey's closed form for on-off sources, and McGurk and Russell's section 4.1.
    let theta = 1e4f64.ln() / 0.2;
    let fluid = |off: f64, on: f64, peak: f64| {
        let drift = peak - (1.0 / on + 1.0 / off) / theta;
        (drift + (drift * drift + 4.0 * peak / (off * theta)).sqrt()) / 2.0
    };
    let design =
        answers(&Folder::new(), TWO_CLASSES, "--find capacity --target 1e-4 --level 0.2 --solver effective-bandwidth");
    assert!(
        (values(&design)[0].1 / (4.0 * fluid(0.65, 0.352, 0.064) + 2.0 * fluid(0.8, 0.2, 0.32)) - 1.0).abs() < 1e-8
    );

    let theta = 1e4f64.ln() / 20.0;
    let trace = 0.9 + 0.7 * theta.exp();
    let slotted = 12.0 * ((trace + (trace * trace - 4.0 * 0.6 * theta.exp()).sqrt()) / 2.0).ln() / theta;
    let design =
        answers(&Folder::new(), SLOTTED, "--find capacity --target 1e-4 --level 20 --solver effective-bandwidth");
    assert_eq!(values(&design)[0].1, slotted.ceil());
    assert!((design["results"][0]["unrounded"].as_f64().unwrap() / slotted - 1.0).abs() < 1e-7);
}

#[test]
fn slotted_answers_are_whole_and_cannot_be_bettered() {
    let folder = Folder::new();
    let changed =
        |key: &str, value: f64| SLOTTED.replace(key, &format!("{} = {value}", key.split(' ').next().unwrap()));
    for (solver, count) in values(&answers(&folder, SLOTTED, "--find count:line --target 1e-3 --level 10")) {
        assert!(meets(&folder, &changed("count = 12", count), solver, 10, 1e-3), "{solver}");
        assert!(!meets(&folder, &changed("count = 12", count + 1.0), solver, 10, 1e-3), "{solver}");
    }
    for (solver, capacity) in values(&answers(&folder, SLOTTED, "--find capacity --target 1e-3 --level 10")) {
        assert!(meets(&folder, &changed("capacity = 6", capacity), solver, 10, 1e-3), "{solver}");
        assert!(!meets(&folder, &changed("capacity = 6", capacity - 1.0), solver, 10, 1e-3), "{solver}");
    }
    for (solver, level) in values(&answers(&folder, SLOTTED, "--find level --target 1e-7")) {
        assert!(
            meets(&folder, SLOTTED, solver, level, 1e-7) && !meets(&folder, SLOTTED, solver, level - 1.0, 1e-7),
            "{solver}"
        );
    }
}

#[test]
fn a_bound_that_is_not_monotone_gets_its_true_best_answer() {
    let folder = Folder::new();
    let case =
        TWO_CLASSES.replace("load = 0.6", "capacity = 1.5").replace("count = 2", "count = 5").replace("0.064", "0.23");
    folder.write("uneven.toml", &case.replace("count = 4", "count = 1").replace("[0, 0.1, 0.5]", "[0]"));
    for (key, find, values) in [("voice.count", "count:voice", "0:14:1"), ("capacity", "capacity", "0.41:1.82:0.002")] {
        let table =
            folder.run(&format!("sweep uneven.toml --vary {key}={values} --solver artiges-nain-c --no-store")).ok();
        let number = |cell: &String| cell.parse::<f64>().unwrap();
        let mut curve: Vec<(f64, f64)> =
            column(&table, key).iter().map(number).zip(column(&table, "log10").iter().map(number)).collect();
        if key != "capacity" {
            curve.reverse();
        }
        // A target just above each value catches every dip.
        for (_, log10) in curve.iter().step_by(curve.len() / 30 + 1).filter(|(_, log10)| *log10 < -1e-3) {
            let target = format!("{:.6e}", 10f64.powf(log10 + 1e-5));
            let best = curve.iter().find(|(_, log10)| *log10 <= number(&target).log10()).unwrap().0;
            let question = format!(
                "dimension uneven.toml --find {find} --target {target} --level 0 --solver artiges-nain-c --format json"
            );
            let found = folder.run(&question).json()["results"][0]["value"].as_f64().unwrap();
            assert!(if key == "capacity" { found <= best } else { found == best }, "{target}: {found} against {best}");
        }
    }
}

#[test]
fn a_delay_is_a_level_over_the_capacity_and_a_load_fixes_the_capacity() {
    let folder = Folder::new();
    let design = answers(&folder, TWO_CLASSES, "--find capacity --target 1e-4 --delay 0.5 --solver elwalid-mitra");
    let capacity = values(&design)[0].1;
    let row = solved(&folder, &with_capacity(capacity), "elwalid-mitra", capacity / 2.0).unwrap();
    assert!((row["log10"][0].as_f64().unwrap() + 4.0).abs() < 1e-6);

    let question = "--find count:voice --target 0.05 --level 0.5 --solver elwalid-mitra";
    let fixed = folder.run("solve case.toml --format json").json()["capacity"].as_f64().unwrap();
    assert_eq!(
        values(&answers(&folder, TWO_CLASSES, question)),
        values(&answers(&folder, &with_capacity(fixed), question))
    );
}

#[test]
fn a_target_that_cannot_be_met_is_said_so() {
    let design =
        answers(&Folder::new(), TWO_CLASSES, "--find count:voice --target 1e-9 --level 0.01 --solver elwalid-mitra");
    assert!(design["results"][0]["value"].is_null());
    assert_eq!(design["results"][0]["reason"], "the target cannot be met, however few `voice` sources there are");
}

#[test]
fn the_loss_ratio_can_be_the_criterion() {
    let folder = Folder::new();
    let loss =
        |case: &str| solved(&folder, case, "matrix-analytic", 0).unwrap()["constants"]["loss_ratio"].as_f64().unwrap();
    let design = answers(&folder, SLOTTED, "--find level --target 1e-6 --criterion loss");
    let buffer = row(&design, "matrix-analytic")["value"].as_u64().unwrap();
    assert!(
        loss(&format!("buffer = {buffer}\n{SLOTTED}")) <= 1e-6
            && loss(&format!("buffer = {}\n{SLOTTED}", buffer - 1)) > 1e-6
    );
    assert!(row(&design, "duffield")["notes"][0].as_str().unwrap().contains("stands in"));

    // A lax target admits a load above 1.
    let finite = format!("buffer = 5\n{SLOTTED}");
    let count =
        values(&answers(&folder, &finite, "--find count --target 0.2 --criterion loss --solver matrix-analytic"))[0].1;
    let with_count = |count: f64| loss(&finite.replace("count = 12", &format!("count = {count}")));
    assert!(count > 24.0 && with_count(count) <= 0.2 && with_count(count + 1.0) > 0.2);
}

#[test]
fn a_finite_horizon_metric_can_be_the_criterion() {
    let folder = Folder::new();
    let case = format!("metric = {{ kind = 'interval', slots = 6, at_least = 2 }}\n{SLOTTED}");
    let design = answers(&folder, &case, "--find count --target 0.01 --level 8");
    for solver in ["matrix-analytic", "lnt-upper", "effective-bandwidth"] {
        let count = row(&design, solver)["value"].as_u64().unwrap();
        let meets =
            |count: u64| meets(&folder, &case.replace("count = 12", &format!("count = {count}")), solver, 8, 0.01);
        assert!(meets(count) && !meets(count + 1), "{solver}");
    }
}

#[test]
fn a_region_ends_where_the_target_is_missed_and_holds_its_rules_of_thumb() {
    let folder = Folder::new();
    let case = with_capacity(1.3);
    let design = answers(
        &folder,
        &case,
        "--find region:data,voice --target 1e-3 --level 0.1 --solver elwalid-mitra,duffield -o drawn",
    );
    let region: Vec<(u64, u64)> = serde_json::from_value(row(&design, "elwalid-mitra")["value"].clone()).unwrap();
    let admits = |data: u64, voice: u64| {
        let mix = case.replace("count = 4", &format!("count= {voice}")).replace("count = 2", &format!("count= {data}"));
        meets(&folder, &mix, "doubling", 0.1, 1e-3)
    };
    assert!(region.len() > 4 && !admits(region.len() as u64, 0));
    assert!(region.iter().all(|&(data, voice)| admits(data, voice) && !admits(data, voice + 1)), "{region:?}");

    let boundary = |place: usize| {
        serde_json::from_value::<Vec<(f64, f64)>>(design["questions"][0]["boundaries"][place]["points"].clone())
            .unwrap()
    };
    let under = |line: &[(f64, f64)], data: f64| (line[0].1 * (1.0 - data / line[1].0)).floor();
    for (data, voice) in boundary(1) {
        assert!(under(&boundary(2), data) <= voice, "the tangent admits no more than the Chernoff bound");
    }
    assert!(boundary(1).iter().any(|&(data, voice)| under(&boundary(2), data) >= voice - 1.0), "and it touches it");
    assert!(region.iter().all(|&(data, voice)| under(&boundary(0), data as f64) <= voice as f64));
    assert!(folder.read("drawn/asked/region.svg").contains("<svg"));
}

#[test]
fn a_tradeoff_gives_the_least_level_at_each_capacity() {
    let folder = Folder::new();
    let design = answers(&folder, TWO_CLASSES, "--find tradeoff --target 1e-5 --solver doubling");
    let curve: Vec<(f64, f64)> = serde_json::from_value(design["results"][0]["value"].clone()).unwrap();
    assert!(curve.len() > 10 && curve.is_sorted_by(|a, b| a.0 < b.0 && a.1 >= b.1));
    let (capacity, level) = curve[5];
    let row = solved(&folder, &with_capacity(capacity), "elwalid-mitra", level).unwrap();
    assert!((row["log10"][0].as_f64().unwrap() + 5.0).abs() < 1e-6);
}

#[test]
fn a_question_that_makes_no_sense_is_refused() {
    let folder = Folder::new();
    folder.run("dimension case.toml").ends(2, &["--find"]);
    folder.run("dimension case.toml --find capacity --target 1e-3").ends(2, &["--level"]);
    folder.run("dimension case.toml --find level --target 2").ends(2, &["between 0 and 1"]);
    folder.run("dimension case.toml --find count:vioce --target 0.1 --level 1").ends(2, &["voice"]);
}

#[test]
fn a_loss_ratio_that_falls_and_then_rises_with_the_count_is_followed() {
    let folder = Folder::new();
    let bursts = "{ name = 'bursts', mean_off = 100, mean_on = 1, peak = 20 }";
    let case = format!(
        "time = 'fluid'\ncapacity = 10\nbuffer = 0.1\nlevels = [0]\nsource = [{bursts}, {{ name = 'smooth', rate = 0.055 }}]"
    );
    folder.write("mixed.toml", &case);
    let sweep = folder.run("sweep mixed.toml --vary smooth.count=0:200:1 --solver doubling --format json").json();
    let points = sweep["points"].as_array().unwrap();
    let losses: Vec<f64> =
        points.iter().map(|point| point["results"][0]["constants"]["loss_ratio"].as_f64().unwrap()).collect();
    let target = format!("{:.6}", losses.iter().copied().fold(1.0, f64::min) * 1.01);
    let meets = |loss: &f64| *loss <= target.parse::<f64>().unwrap();
    assert!(!meets(&losses[0]) && !meets(&losses[200]));
    let design = answers(&folder, &case, &format!("--find count:smooth --target {target} --criterion loss"));
    assert_eq!(row(&design, "doubling")["value"], losses.iter().rposition(meets).unwrap());
}

#[test]
fn a_loose_bound_does_not_lead_the_exact_search_astray() {
    let case = "time = 'slotted'\ncapacity = 4\nsource = [{ arrivals = [{ poisson = 1 }] }]";
    let exact = |solvers| {
        let design =
            answers(&Folder::new(), case, &format!("--find capacity --target 1e-6 --level 0 --solver {solvers}"));
        row(&design, "matrix-analytic")["value"].as_u64().unwrap()
    };
    // P(A > 8) is 1.1e-6, and P(A > 9) is 1.1e-7.
    assert_eq!((exact("matrix-analytic"), exact("duffield,matrix-analytic")), (9, 9));
}

const TEN_CALLS: &str =
    "time = 'fluid'\ncapacity = 10\nsource = [{ name = 'voice', count = 10, mean_on = 1, mean_off = 1, peak = 1 }]\n";

fn loss_ratio(folder: &Folder, case: &str, buffer: f64, solver: &str) -> f64 {
    solved(folder, &format!("buffer = {buffer}\n{case}"), solver, 0).unwrap()["constants"]["loss_ratio"]
        .as_f64()
        .unwrap()
}

#[test]
fn a_loss_target_is_met_past_a_load_of_1_wherever_the_buffer_comes_from() {
    let folder = Folder::new();
    let found = |case: &str, question: &str| {
        answers(&folder, case, &format!("--criterion loss --target 0.1 {question}"))["results"][0]["value"].clone()
    };
    assert_eq!(found(TEN_CALLS, "--find capacity --level 10 --solver doubling"), 4.50369494);
    assert_eq!(found(TEN_CALLS, "--find count --level 10 --solver doubling"), 22);
    assert_eq!(found(TEN_CALLS, "--find count --delay 1 --solver doubling"), 22);

    let capacity = found(TEN_CALLS, "--find capacity --delay 2 --solver doubling").as_f64().unwrap();
    let designed = TEN_CALLS.replace("capacity = 10", &format!("capacity = {capacity}"));
    assert!(capacity < 5.0 && (loss_ratio(&folder, &designed, 2.0 * capacity, "doubling") - 0.1).abs() < 1e-8);
    assert!(found(TEN_CALLS, "--find tradeoff --solver doubling")[0][0].as_f64().unwrap() < 5.0);

    let lines = found(SLOTTED, "--find count --level 30 --solver matrix-analytic").as_u64().unwrap();
    let loss = |count: u64| {
        loss_ratio(&folder, &SLOTTED.replace("count = 12", &format!("count = {count}")), 30.0, "matrix-analytic")
    };
    assert!(lines > 24 && loss(lines) <= 0.1 && loss(lines + 1) > 0.1);

    // Two classes of the same sources share the 22 places.
    let twins = TEN_CALLS.replace("}]", "}, { name = 'more', count = 0, mean_on = 1, mean_off = 1, peak = 1 }]");
    let region = found(&twins, "--find region --level 10 --solver doubling");
    let places = region.as_array().unwrap().iter().map(|mix| mix[0].as_u64().unwrap() + mix[1].as_u64().unwrap());
    assert_eq!(places.collect::<Vec<_>>(), [22; 23]);
}

#[test]
fn a_search_for_capacity_ends_where_the_decay_rate_does() {
    let folder = Folder::new();
    let case = "time = 'slotted'\ncapacity = 2\nsource = [{ arrivals = [{ geometric = 0.5 }] }]";
    let question = "--find capacity --target 1e-7 --solver duffield,effective-bandwidth,matrix-analytic";
    let design = answers(&folder, case, &format!("{question} --level 1"));
    for solver in ["duffield", "effective-bandwidth"] {
        assert_eq!(row(&design, solver)["reason"], "the target cannot be met at any capacity");
        assert!(row(&design, solver)["notes"].to_string().contains("no longer changes"));
    }
    // P(X > 1) is about 3^−(c + 2).
    assert_eq!(values(&design), [("matrix-analytic", 13.0)]);
    // A delay's level grows with the capacity, so the target is met, however far out.
    assert_eq!(row(&answers(&folder, case, &format!("{question} --delay 0.01")), "duffield")["value"], 1400);
}

/// Each source of rate 1 has the tail exp(−80 d / 81) / 9 to itself.
const OUTAGES: &str =
    "time = 'fluid'\nsource = [{ name = 'feed', rate = 1 }]\nservice = { peak = 10, mean_on = 9, mean_off = 1 }\n";

#[test]
fn a_delay_on_a_varying_link_is_the_time_to_clear_the_backlog() {
    let folder = Folder::new();
    // n sources have the tail exp(−η d) / (10 − n), with η = 1 − n / (9 (10 − n)).
    let tail = |n: f64, d: f64| (-(1.0 - n / (9.0 * (10.0 - n))) * d).exp() / (10.0 - n);
    for case in [OUTAGES.to_owned(), format!("delays = [1]\n{OUTAGES}"), format!("metric = 'virtual-delay'\n{OUTAGES}")]
    {
        let design = answers(&folder, &case, "--find count --target 0.01 --delay 3");
        assert!(tail(3.0, 3.0) < 0.01 && tail(4.0, 3.0) > 0.01);
        let found = values(&design);
        assert_eq!(found[..2], [("elwalid-mitra", 3.0), ("doubling", 3.0)]);
        assert!(found.contains(&("delay-martingale", 3.0)) && found.iter().all(|(_, count)| *count <= 3.0));
        assert_eq!(design["questions"][0]["criterion"], "virtual-delay");
    }
    let least = |line: &str| {
        values(&answers(&folder, &format!("{line}\n{OUTAGES}"), "--find level --target 1e-6 --solver doubling"))[0].1
    };
    // Here the least buffer and the least delay are one number, but only one of them is a time.
    assert!((tail(1.0, least("metric = 'virtual-delay'")) / 1e-6 - 1.0).abs() < 1e-6);
    assert!(folder.run("dimension asked.toml --find level --target 1e-6").ok().contains("The least virtual delay"));
    least("delays = [1]");
    assert!(folder.run("dimension asked.toml --find level --target 1e-6").ok().contains("The least buffer"));

    folder.run("dimension asked.toml --find count --target 0.01 --delay 3 --criterion loss").ends(2, &["can stop"]);
    let fading =
        OUTAGES.replace("peak = 10, mean_on = 9, mean_off = 1", "generator = [[-1, 1], [1, -1]], rates = [10, 0.5]");
    let design = answers(&folder, &fading, "--find count --target 0.01 --delay 3 --criterion loss --solver doubling");
    assert_eq!(design["questions"][0]["level"], 1.5);
}
