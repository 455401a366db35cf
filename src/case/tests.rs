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
        assert!(case.model.classes().len() == 2 && case.sweep.is_some() && case.solvers.is_some());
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
