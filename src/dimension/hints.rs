//! What earlier searches found, which tells a later one where to start.

use tailgauge_solvers::{Kind, Rational};

use super::beyond::Found;
use super::find::Start;
use super::gauge::Gauge;

/// A solver's findings, each at a capacity or a count of the first class. A single value stands at 0.
pub type Findings = Vec<(Rational, Found)>;

/// The best findings so far, and whether they are exact.
pub struct Hints {
    pub exact: bool,
    pub findings: Findings,
}

impl Hints {
    /// For an exact solver, another's answer; else the solver's own at the point before; else the best so far.
    pub fn start(&self, gauge: &Gauge, at: &Rational, own: &Findings) -> Start {
        let hint = self.findings.iter().find(|(other, _)| other == at).and_then(|(_, found)| found.value.clone());
        match (hint, own.last().and_then(|(_, found)| found.value.clone())) {
            (Some(value), _) if self.exact && gauge.choice().info.kind == Kind::Exact => Start::At(value),
            (_, Some(value)) | (Some(value), None) => Start::Near(value),
            (None, None) => Start::Nowhere,
        }
    }
}
