//! Reads case files.

mod content;

use std::path::Path;

pub use content::*;
use tailgauge_solvers::{Model, Rational, Registry};

/// What is wrong with a case, where, and how to fix it.
#[derive(Debug, thiserror::Error, miette::Diagnostic)]
#[error("{0}")]
pub struct CaseError(String);

/// A decimal, a fraction or a number with an exponent, exactly. The error says how to write it.
pub fn parse_number(_text: &str) -> Result<Rational, String> {
    Err("not built yet".into())
}

/// The candidate that a misspelt word most likely meant.
pub(crate) fn nearest<'a>(_word: &str, _candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    None
}

/// The name and text of each case that ships in the binary.
pub fn embedded() -> &'static [(&'static str, &'static str)] {
    &[]
}

/// The commented text of a case to start from.
pub(crate) fn template(_time: tailgauge_solvers::Time) -> &'static str {
    ""
}

/// The JSON Schema of a case file.
pub(crate) fn schema() -> &'static str {
    ""
}

/// The text of a case that reads back as exactly this model and these levels.
pub fn to_toml(_title: &str, _model: &Model, _levels: &[Rational]) -> String {
    String::new()
}

impl Case {
    /// Reads a case file, and any matrix or curve files beside it that it names.
    pub fn read(_path: &Path) -> Result<Self, CaseError> {
        Err(CaseError("not built yet".into()))
    }

    /// Reads a case from text. It opens no file: one that the text names is an error.
    pub fn parse(_name: &str, _text: &str) -> Result<Self, CaseError> {
        Err(CaseError("not built yet".into()))
    }

    /// Checks the solver ids and options that the case names.
    pub fn check_solvers(&self, _registry: &Registry) -> Result<(), CaseError> {
        Ok(())
    }

    /// The levels of backlog to solve at for a model: the case's own, or a variation of it.
    pub fn levels(&self, _model: &Model) -> Vec<Rational> {
        Vec::new()
    }

    /// Reads `KEY=V1,V2,…`, `KEY=FROM:TO:STEP` or `KEY=FROM:TO:logN`, and checks that this case has that key.
    pub fn parse_variation(&self, _text: &str) -> Result<Variation, CaseError> {
        Err(CaseError("not built yet".into()))
    }

    /// The model with these keys set. The error is the reason that there is none, such as an unstable queue.
    pub fn varied(&self, _settings: &[(&str, &Rational)]) -> Result<Model, String> {
        Err("not built yet".into())
    }
}
