//! Every solver against the independent values in tests/reference, each of which names its method.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use tailgauge::case::Case;
use tailgauge::run::{Results, Row, Settings, solve};
use tailgauge::solvers::{Float, Kind, Registry};

#[derive(Deserialize)]
struct Expected {
    /// The solvers that have to answer.
    must: Vec<String>,
    decay_rate: Option<f64>,
    mean: Option<f64>,
    exact: Vec<f64>,
    /// The digits of those, where they have fewer than 10.
    good_to: Option<u32>,
    /// The exact values to 32 digits.
    probability: Option<Vec<String>>,
    #[serde(default)]
    curves: BTreeMap<String, Vec<f64>>,
}

fn cases() -> Vec<(Case, Expected)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference");
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let read = |file: PathBuf| {
        let expected = std::fs::read_to_string(file.with_extension("json")).unwrap();
        (Case::read(&file).unwrap(), serde_json::from_str(&expected).unwrap())
    };
    let cases: Vec<_> = files.filter(|file| file.extension().unwrap() == "toml").map(read).collect();
    assert_eq!(cases.len(), 39);
    cases
}

fn solved(case: &Case, solvers: Vec<String>, digits: Option<u32>) -> Results {
    let mut settings = Settings::default();
    (settings.solvers, settings.digits) = (solvers, digits);
    let results = solve(case, &Registry::builtin(), &settings).unwrap();
    for row in &results.results {
        assert!(row.is_ok(), "{}: {} {:?}", case.name, row.solver, row.reason);
    }
    assert_eq!(results.violations, [], "{}", case.name);
    results
}

/// The significant digits that a row shares with a curve, at its worst level.
fn shared_digits(row: &Row, curve: &[f64]) -> f64 {
    assert_eq!(row.log10.len(), curve.len());
    let gaps = row.log10.iter().zip(curve).map(|(got, want)| (got.unwrap() - want).abs() - 4e-16 * want.abs());
    -(gaps.fold(0.0, f64::max) * std::f64::consts::LN_10).log10()
}

#[test]
fn every_solver_matches_its_reference_values() {
    for (case, expected) in cases() {
        for row in solved(&case, expected.must.clone(), None).results {
            let place = format!("{}: {}", case.name, row.solver);
            let mut constants = vec![("decay_rate", expected.decay_rate)];
            if row.kind == Kind::Exact {
                let needed = (row.digits.unwrap() - 1).min(expected.good_to.unwrap_or(10)).max(9);
                assert!(shared_digits(&row, &expected.exact) >= f64::from(needed), "{place} {:?}", row.log10);
                constants.push(("mean", expected.mean));
            }
            if let Some(curve) = expected.curves.get(&row.solver) {
                assert!(shared_digits(&row, curve) >= 7.0, "{place} {:?}", row.log10);
            }
            for (name, want) in constants {
                let Some(want) = want.filter(|want| *want > 0.0) else { continue };
                assert!((row.constants.get(name).unwrap() / want - 1.0).abs() < 1e-8, "{place} {name}");
            }
        }
    }
}

#[test]
fn thirty_digits_match_the_high_precision_values() {
    let read = |text: &String| Float::with_val(200, Float::parse(text).unwrap());
    for (case, expected) in cases() {
        let Some(values) = expected.probability else { continue };
        let solvers = expected.must.into_iter().filter(|id| id == "ams" || id == "elwalid-mitra").collect();
        for row in solved(&case, solvers, Some(30)).results {
            assert_eq!(row.digits, Some(30));
            for (got, want) in row.probability.iter().zip(&values) {
                assert!((read(got) / read(want) - 1u32).abs() < 1e-29, "{}: {} {got} {want}", case.name, row.solver);
            }
        }
    }
}
