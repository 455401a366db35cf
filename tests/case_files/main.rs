//! Case files: what they can say, how people save and type them, and the limits.

mod drifts;
mod formats;
mod limits;
mod matrix_files;
mod mistakes;
mod models;
mod packets;
mod round_off;
mod schema;
mod shipped;
mod sojourns;
mod sweeps;
mod traces;

use std::path::Path;

use tailgauge::case::{Case, CaseError, parse_number};
use tailgauge::solvers::Rational;

const VOICE: &str = "[[source]]\nname = \"voice\"\ncount = 12\nmean_off = 0.65\nmean_on = 0.352\npeak = 0.064\n";
const LINES: &str = "[[source]]\nname = \"line\"\ncount = 8\noff_to_on = 0.1\non_to_off = 0.3\npeak = 1\n";

/// Twelve calls at load 0.6. `top` begins on line 3.
fn fluid(top: &str) -> String {
    format!("time = \"fluid\"\nload = 0.6\n{top}\n{VOICE}")
}

/// Eight lines on three channels. `top` begins on line 3.
fn slotted(top: &str) -> String {
    format!("time = \"slotted\"\ncapacity = 3\n{top}\n{LINES}")
}

/// One source at load 0.5. Its keys begin on line 4.
fn alone(time: &str, source: &str) -> String {
    format!("time = \"{time}\"\nload = 0.5\n[[source]]\n{source}\n")
}

#[track_caller]
fn parse(text: &str) -> Case {
    Case::parse("test", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
fn assert_refused(text: &str, parts: &[&str]) {
    let Err(error) = Case::parse("test", text) else { panic!("accepted, instead of {parts:?}") };
    assert_says(&error.to_string(), parts);
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)) && !message.contains('\n'), "{parts:?} in: {message}");
    // Whatever a message tells the user to write must itself be TOML.
    let fix = message.split_once("; ").map_or("", |(_, fix)| fix);
    for line in fix.split('`').skip(1).step_by(2).filter(|line| line.contains(" = ")) {
        let line = if line.starts_with('{') { format!("key = {line}") } else { line.into() };
        assert!(line.parse::<toml::Table>().is_ok(), "`{line}` in: {message}");
    }
}

fn number(text: &str) -> Rational {
    parse_number(text).unwrap()
}

fn numbers(text: &str) -> Vec<Rational> {
    text.split_whitespace().map(number).collect()
}

/// Reads a case that has `data.csv` beside it.
fn read_with_file(case: impl AsRef<[u8]>, data: impl AsRef<[u8]>) -> Result<Case, CaseError> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| Path::join(folder.path(), name);
    std::fs::write(path("débit.toml"), case).unwrap();
    std::fs::write(path("data.csv"), data).unwrap();
    Case::read(&path("débit.toml"))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}
