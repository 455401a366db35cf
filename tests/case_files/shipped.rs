//! The cases that ship in the binary and in the manual.

use tailgauge::case::{embedded, to_toml};
use tailgauge::solvers::Registry;

use crate::*;

#[test]
fn every_shipped_case_is_clean_and_is_written_back_exactly() {
    assert!(embedded().iter().any(|(name, _)| *name == "voice-data-load-60"));
    for (name, text) in embedded() {
        let case = parse(text);
        case.check_solvers(&Registry::builtin()).unwrap();
        assert!(case.description.is_some() && case.warnings.is_empty(), "{name}: {:?}", case.warnings);
        let levels = case.levels(&case.model);
        let again = parse(&to_toml(&case.title, &case.model, &levels));
        assert_eq!((&again.title, &again.model, again.levels(&again.model)), (&case.title, &case.model, levels));
    }
}

#[test]
fn every_example_in_the_manual_is_a_case() {
    let blocks = include_str!("../../docs/case-format.md").split("```toml\n").skip(1);
    let cases: Vec<_> = blocks.map(|block| parse(block.split("```").next().unwrap())).collect();
    assert!(cases.len() >= 5);
    for case in cases {
        case.check_solvers(&Registry::builtin()).unwrap();
        assert_eq!(case.warnings, [""; 0]);
    }
}

#[test]
fn a_case_of_format_1_keeps_its_meaning() {
    let case = parse(include_str!("format-1.toml"));
    let means: Vec<_> = case.model.classes().iter().map(|class| class.mean_rate()).collect();
    assert_eq!(means, numbers("2 1/2 7/8 4/5 1/4"));
    assert_eq!(case.model.buffer(), Some(&number("40")));
    assert_eq!(case.levels(&case.model), numbers("0 6 12"));
    assert_eq!(case.time_limit, Some(2.5));
}
