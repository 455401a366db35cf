//! The parts of a case that only this crate sees.

use rug::Rational;
use tailgauge_solvers::{Kind, Time};

use super::*;

const FIXTURE: &str = include_str!("../../tests/case_files/format-1.toml");
const LINK: &str = "time = 'fluid'\ncapacity = 4\nsource = [{ name = 'a', rate = 1 }, { name = 'b,c', rate = 1 }]\n";

fn linked(rest: &str) -> Case {
    Case::parse("test", &format!("{LINK}{rest}")).unwrap()
}

fn numbers(text: &str) -> Vec<Rational> {
    parse_list(text).unwrap()
}

#[test]
fn a_template_is_a_case_with_any_of_its_options_switched_on() {
    for time in [Time::Fluid, Time::Slotted] {
        assert_eq!(Case::parse("new", template(time)).unwrap().model.time(), time);
        let is_option = |line: &&str| line.starts_with('[') || line.split(' ').nth(1) == Some("=");
        let is_other_link = |line: &&str| line.starts_with("# load") || line.starts_with("# capacity");
        let lines = template(time).lines().filter(|line| !is_other_link(line));
        let lines: Vec<_> = lines.map(|line| line.strip_prefix("# ").filter(is_option).unwrap_or(line)).collect();
        let case = Case::parse("new", &lines.join("\n")).unwrap();
        case.check_solvers(&Registry::builtin()).unwrap();
        assert!(case.model.classes().len() == 3 && case.sweep.is_some() && case.solvers.is_some());
    }
}

#[test]
fn format_1_keeps_its_figures_sweep_and_question() {
    let case = Case::parse("test", FIXTURE).unwrap();
    assert_eq!((case.axis, case.units.delay_per_time), (Axis::Delay, Some(16.into())));
    assert_eq!((case.figures[""].width_mm, case.figures[""].legend), (Some(120.0), Some(LegendPlace::Below)));
    assert_eq!(case.figures["tail"].labels["duffield"], "Martingale bound");
    assert_eq!(case.overlays[0].points, [(0.0, -1.0), (6.0, -3.0)]);
    assert_eq!(case.sweep.unwrap().variations, [Variation { key: "line.count".into(), values: numbers("4,6,8") }]);
    assert!(case.questions[0].on_loss && case.questions[0].thresholds == Thresholds::None);
}

#[test]
fn a_sweep_keeps_the_order_of_its_keys() {
    let sweep = "[sweep]\n'a.count' = '1:3:1'\nscale = { from = 1, to = 100, points = 3, log = true }\n\
                 a.rate = { from = 1, to = 2, step = 0.5 }\nplots = ['load', ['ams.mean', 'ams']]";
    let plan = linked(sweep).sweep.unwrap();
    let found: Vec<_> = plan.variations.into_iter().map(|variation| (variation.key, variation.values)).collect();
    let expected = [("a.count", "1,2,3"), ("scale", "1,10,100"), ("a.rate", "1,1.5,2")];
    assert_eq!(found, expected.map(|(key, values)| (key.to_owned(), numbers(values))));
    assert_eq!(plan.plots, [vec!["load"], vec!["ams.mean", "ams"]]);
}

#[test]
fn scaled_levels_grow_once_with_the_scale() {
    for levels in ["levels = [0, 2]", "delays = [0, 0.5]"] {
        let case = linked(&format!("{levels}\nsweep = {{ scale_levels = true }}"));
        let settings = [("scale", &Rational::from(3))];
        assert_eq!(case.varied_levels(&settings, &case.varied(&settings).unwrap()), numbers("0,6"));
    }
}

#[test]
fn a_question_names_its_classes() {
    let question =
        &linked("[[dimension]]\nfind = 'Region: b,c, A'\ntargets = [0.1, 1e-6]\ndelays = '1:2:1'").questions[0];
    assert_eq!(question.find, Find::Region("b,c".into(), "a".into()));
    assert_eq!((&question.targets, &question.thresholds), (&numbers("0.1,1e-6"), &Thresholds::Delays(numbers("1,2"))));
    assert!(Find::parse("region:a,a", &linked("").model).unwrap_err().contains("two different"));
}

#[test]
fn an_overlay_from_a_file_is_written_into_the_text() {
    let folder = tempfile::tempdir().unwrap();
    let files =
        ["Delay;P(X > x)\n0,5;0,01\n2;1e-5000\n", "# log10,backlog\n-2,2\n-5000,8\n", ",0,1\n0,2,0.01\n1,8,1e-5000"];
    let tables = [
        "[[overlay]]\nfile = 'paper.csv' # theirs\nkind = 'upper'",
        "overlay = [{ file = 'paper.csv', kind = 'upper' }]",
        "overlay.file = 'paper.csv'\noverlay.kind = 'upper'",
    ];
    let expected =
        [Overlay { label: "paper".into(), kind: Some(Kind::Upper), points: vec![(2.0, -2.0), (8.0, -5000.0)] }];
    for (file, table) in files.iter().zip(tables) {
        std::fs::write(folder.path().join("paper.csv"), file).unwrap();
        std::fs::write(folder.path().join("case.toml"), format!("{LINK}{table}")).unwrap();
        let case = Case::read(&folder.path().join("case.toml")).unwrap();
        assert_eq!(case.overlays, expected);
        assert_eq!(Case::parse("again", &case.text).unwrap().overlays, expected);
    }
}

/// The points and the warnings of an overlay from this file, which the text that stands alone must repeat.
fn overlay(file: impl AsRef<[u8]>, keys: &str) -> Result<(Vec<(f64, f64)>, String), String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("points"), file).unwrap();
    std::fs::write(folder.path().join("case.toml"), format!("{LINK}[[overlay]]\nfile = 'points'\n{keys}")).unwrap();
    let case = Case::read(&folder.path().join("case.toml")).map_err(|error| error.to_string())?;
    assert!(Case::parse("again", &case.text).unwrap().overlays == case.overlays, "{}", case.text);
    Ok((case.overlays[0].points.clone(), case.warnings.concat()))
}

#[track_caller]
fn assert_overlay(file: impl AsRef<[u8]>, keys: &str, warning: &str) {
    let shown = String::from_utf8_lossy(file.as_ref()).into_owned();
    let (points, warnings) = overlay(file, keys).unwrap_or_else(|error| panic!("{error}\n{shown}"));
    let expected = [(0.0, -1.0), (2.0, -3.0), (4.0, -5.0)];
    let agree = points.iter().zip(expected).all(|(found, (x, y))| found.0 == x && (found.1 - y).abs() < 1e-6);
    assert!(points.len() == 3 && agree, "{points:?}\n{shown}");
    assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{warnings}\n{shown}");
}

const PLAIN: &str = "0,0.1\n2,0.001\n4,1e-5";
const LN: &str = "0,-2.302585\n2,-6.907755\n4,-11.512925";
const LOG10: &str = "0,-1\n2,-3\n4,-5";
const PERCENT: &str = "0,10\n2,0.1\n4,0.001";
const CDF: &str = "0,0.9\n2,0.999\n4,0.99999";
const SWAPPED: &str = "0.1,0\n0.001,2\n1e-5,4";

#[test]
fn an_overlay_is_read_as_its_headings_say() {
    let files = [
        (
            &["x,P(X>x)", "level,95% upper bound", "x,P (log scale)", "x,1-CDF", "backlog,ccdf", "x,LNT bound"][..],
            PLAIN,
        ),
        (&["x,ln P", "x,ln(P(X>x))", "x,log_e P", "level,natural log"], LN),
        (&["x,log10(P)", "x,$\\log_{10} P$", "x,lg P", "# x,log10_prob"], LOG10),
        (&["x,P(X>x) [%]", "x,per cent", "x,prob_pct"], PERCENT),
        (&["x,P(X<=x)", "level,CDF"], CDF),
        (&["probability,x", "P(X>x),buffer", "p,x", "y,x", "ccdf,n", "simulation,level"], SWAPPED),
    ];
    for (headers, rows) in files {
        headers.iter().for_each(|header| assert_overlay(format!("{header}\n{rows}"), "", ""));
    }
    assert_overlay("queue length ln P(X > x)\n0 -2.302585\n2 -6.907755\n4 -11.512925", "", "");
    assert_overlay("x,P [%]\n0,10%\n2,0.1%\n4,0.001%", "", "");
    assert_overlay("t,P(delay > t)\n0,0.1\n0.5,0.001\n1,1e-5", "", "");
    let export =
        |name| std::fs::read(format!("{}/tests/case_files/exports/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    assert_overlay(export("curve.npz"), "", "");
    assert_overlay(export("model.xlsx"), "name = 'curve'", "");
}

#[test]
fn an_overlay_in_doubt_names_the_key_that_settles_it() {
    let refused = [
        (format!("x,log(P)\n{LN}"), "`y = \"ln\"`", "y = 'ln'"),
        (format!("x,logP\n{LOG10}"), "`y = \"log10\"`", "y = 'log10'"),
        (format!("x,-log10(P)\n{PLAIN}"), "no value is negative", "y = 'probability'"),
        (format!("x,P (x1e-3)\n{PLAIN}"), "has a factor", "y = 'probability'"),
        (format!("x,pmf\n{PLAIN}"), "names no tail", "y = 'probability'"),
        (format!("log(x),P\n{PLAIN}"), "names a logarithm", "x = 'level'"),
        (PERCENT.into(), "10 is not a probability", "y = 'percent'"),
        ("x,low,high\n0,,0.1\n2,1e-4,0.001\n4,,1e-5".into(), "`columns = [\"x\", \"low\"]`", "columns = ['x', 'high']"),
    ];
    for (file, doubt, key) in refused {
        assert!(overlay(&file, "").is_err_and(|error| error.contains(doubt)), "{file}: {:?}", overlay(&file, ""));
        assert_overlay(file, key, "");
    }
    let warned = [
        (LN, "base 10", "y = 'ln'"),
        (CDF, "rise with the level", "y = 'cdf'"),
        ("0.1,0\n0.001,0.2\n1e-5,0.4", "may be swapped", "columns = [2, 1]\nx_factor = 10"),
        ("level (kb),P\n0,0.1\n2000,0.001\n4000,1e-5", "in `kb`", "x_factor = 1e-3"),
    ];
    for (file, doubt, key) in warned {
        assert!(overlay(file, "").unwrap().1.contains(doubt), "{file}");
        assert_overlay(file, key, "");
    }
}

#[test]
fn an_overlay_tells_of_rows_with_an_empty_cell() {
    let files = [
        (format!("level,probability\n0,\n0.1,\n{PLAIN}"), "line 2: this row and 1 more"),
        (format!("x,P [%]\n1,\n{PERCENT}"), "line 2: this row has"),
        (format!("{PLAIN}\n5,\n6,NaN\n,0.1"), "line 4: this row and 2 more"),
        ("0\t0.1\n\t0.01\n2\t0.001\n3\t#N/A\n4\t1e-5".into(), "line 2: this row and 1 more"),
        (",x,p\n0,0,0.1\n1,1,\n2,2,0.001\n3,4,1e-5".into(), "line 3: this row has"),
    ];
    for (file, warning) in files {
        assert_overlay(&file, "", warning);
        assert_overlay(&file, "skip_empty = true", "");
    }
}

#[test]
fn an_overlay_may_have_the_most_points() {
    let line = |k: usize| format!("{:.10},{:.13e}\n", (k as f64 + 0.5) / 7.0, 0.3 / (k as f64 + 1.1).powi(3));
    assert_eq!(overlay((0..limits::LEVELS).map(line).collect::<String>(), "").unwrap().0.len(), limits::LEVELS);
}
