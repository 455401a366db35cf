//! What the fuzzers in `fuzz/` feed. Each function takes any bytes, and must return without a panic.

use tailgauge_solvers::{Kind, Registry};

use crate::case::{Case, to_toml};
use crate::dimension::Design;
use crate::external::{Greeting, Reply};
use crate::report::{self, Page};
use crate::run::Results;
use crate::sweep::SweepResults;
use crate::sweep::merge::{ShardFile, merge};

/// Each way in which a case can name a file.
const FILE_CASES: [&str; 6] = [
    "time = 'continuous'\nload = 0.5\n[[source]]\nd0 = { file = 'data', name = 'D0' }\nd1 = { file = 'data', name = 'D1' }\nsize = 1",
    "time = 'fluid'\ncapacity = 9\n[[source]]\ngenerator = 'data'\nrates = [0, 1, 2]",
    "time = 'fluid'\nload = 0.5\n[[source]]\ngenerator = { file = 'data', name = 'Q' }\nrates = { file = 'data', name = 'r' }",
    "time = 'slotted'\nload = 0.5\n[[source]]\narrivals = [{ pmf = 'data' }]",
    "time = 'slotted'\nload = 0.5\n[[source]]\ndbmap = 'data'",
    "time = 'fluid'\ncapacity = 9\nsource = { rate = 1 }\noverlay = { file = 'data' }",
];
const PLAIN_CASE: &str = "time = 'fluid'\nload = 0.5\n[[source]]\nmean_off = 3\nmean_on = 1\npeak = 2";

/// A case that is read must stand alone as text.
pub fn case(bytes: &[u8]) {
    let Ok(case) = Case::parse("fuzzed", &String::from_utf8_lossy(bytes)) else { return };
    assert!(Case::parse("again", &case.text).is_ok_and(|again| again.model == case.model));
    let _ = case.check_solvers(&Registry::builtin());
    to_toml(&case.title, &case.model, &case.levels(&case.model));
    report::model_in_words(&case);
}

/// The bytes are a file beside a case, in any format. A case that is read must stand alone without it.
pub fn matrix(bytes: &[u8]) {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let write = |name, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).expect("a scratch file");
    write("data", bytes);
    for text in FILE_CASES {
        write("case.toml", text.as_bytes());
        let Ok(case) = Case::read(&folder.path().join("case.toml")) else { continue };
        let is_same = |again: Case| again.model == case.model && again.overlays == case.overlays;
        assert!(Case::parse("again", &case.text).is_ok_and(is_same));
    }
}

/// The bytes are a trace's file, in any format. A trace that is read must stand alone as text too.
pub fn trace(bytes: &[u8]) {
    let folder = tempfile::tempdir().expect("a scratch folder");
    let write = |name, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).expect("a scratch file");
    write("data", bytes);
    // A slot this long keeps a few bytes from making millions of slots.
    for keys in [
        "'amounts'",
        "'gaps', slot = 1e200",
        "'times', slot = 1e200, name = 'r'",
        "'times', slot = 1e200, columns = [2, 1]",
    ] {
        write(
            "case.toml",
            format!("time = 'slotted'\ncapacity = 1e200\nsource = {{ trace = {{ file = 'data', holds = {keys} }} }}")
                .as_bytes(),
        );
        let Ok(case) = Case::read(&folder.path().join("case.toml")) else { continue };
        assert!(Case::parse("again", &case.text).is_ok_and(|again| again.model == case.model));
    }
}

/// Whatever is read as results must also draw.
pub fn results(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (case, registry) = (Case::parse("plain", PLAIN_CASE).expect("a valid case"), Registry::builtin());
    let mut figures = Vec::new();
    if let Ok(results) = Results::from_json(&text) {
        Page::new(&case, &results, &registry);
        figures
            .extend([report::tail_figure, report::tightness_figure].map(|figure| figure(&case, &results, &registry)));
    }
    figures.extend(
        SweepResults::from_json(&text).iter().flat_map(|sweep| report::sweep::section(&case, sweep, &registry).figures),
    );
    figures.extend(
        Design::from_json(&text).iter().flat_map(|design| report::dimension::section(&case, design, &registry).figures),
    );
    for figure in figures {
        assert!(!figure.to_svg().contains("\"NaN"));
        figure.to_pgfplots();
    }
    let _ = ShardFile::parse("fuzzed", &text).map(|shard| merge(vec![shard]));
}

/// A line from an external solver never becomes a value that is not a number.
pub fn reply(bytes: &[u8]) {
    let line = String::from_utf8_lossy(bytes);
    let _ = Greeting::parse(&line);
    for &kind in Kind::ALL {
        if let Ok(Reply::Answer(answer)) = Reply::parse(&line, 1, kind, 2, 9) {
            assert!(answer.points.len() == 2 && answer.points.iter().all(|point| !point.ln.is_nan()));
        }
    }
}

#[test]
fn the_seeds_and_every_finding_are_read_without_a_panic() {
    let inputs = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/inputs");
    for (name, read) in
        [("case", case as fn(&[u8])), ("matrix", matrix), ("trace", trace), ("results", results), ("reply", reply)]
    {
        let files: Vec<_> = inputs.join(name).read_dir().unwrap().collect();
        assert!(!files.is_empty());
        files.into_iter().for_each(|file| read(&std::fs::read(file.unwrap().path()).unwrap()));
    }
}
