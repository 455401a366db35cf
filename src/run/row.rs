//! Turns a solver's answer into a row of results.

use std::collections::BTreeMap;
use std::f64::consts::LN_10;

use tailgauge_solvers::{Curve, Float, Info, Kind, Model, Point, SolveError};

use super::cause::Cause;
use super::results::{Numbers, Row, Status};
use super::settings::Settings;
use crate::decimal;

/// Unless more are asked for, no more digits are claimed than the `log10` field can carry.
const DOUBLE_DIGITS: u32 = 15;
/// Past these estimates, raising a limit is no advice.
const HOPELESS_BYTES: f64 = 2e10;
const HOPELESS_SECONDS: f64 = 3600.0;
/// The steps of a lattice in the capacity, and the states, from which they are taken for the cause.
const FINE_LATTICE: f64 = 5000.0;
const MANY_STATES: u32 = 500;

impl Row {
    /// A row with no curve.
    pub(crate) fn without_answer(info: &Info, error: &SolveError, settings: &Settings) -> Self {
        Self {
            reason: Some(settings.reason(error)),
            cause: Some(Cause::of(error)),
            ..Self::blank(info, Status::of(error))
        }
    }

    /// Where no limit would let an exact solver answer, the reason names what makes the model hard, and a way on.
    pub(crate) fn explained(self, error: &SolveError, model: &Model) -> Self {
        let is_hopeless = match error {
            SolveError::OverMemory { estimate, .. } => *estimate > HOPELESS_BYTES,
            SolveError::OverTime { estimate, .. } => estimate.is_some_and(|seconds| seconds > HOPELESS_SECONDS),
            _ => false,
        };
        let step = model.net().lattice().map(decimal::nearest_double);
        let cause = match step.filter(|step| decimal::nearest_double(model.capacity()) / step >= FINE_LATTICE) {
            _ if !is_hopeless || self.kind != Kind::Exact => return self,
            Some(step) => format!(
                "the amounts share no step above {}; round them, or take the bounds on a coarser lattice",
                decimal::significant(step, 2)
            ),
            None if model.states() > MANY_STATES => {
                let states = decimal::from_log10(Float::with_val(64, model.states()).log10().to_f64(), 3);
                format!("the sources have {states} lumped states; join like classes, or take the bounds or simulation")
            }
            None => return self,
        };
        Self { reason: Some(format!("{error}, because {cause}")), ..self }
    }

    /// `with_text` is false where only the logarithms will be read: writing the text costs more than most bounds do.
    pub(super) fn answered(info: &Info, curve: Curve, digits_asked: Option<u32>, with_text: bool) -> Self {
        let digits = curve.digits.map(|digits| digits.min(digits_asked.unwrap_or(DOUBLE_DIGITS)));
        let probability = |point: &Point| {
            if point.is_withheld() {
                String::new()
            } else {
                decimal::from_ln(&point.ln, figures(info.kind, digits, point))
            }
        };
        let ends = |end: fn((f64, f64)) -> f64| -> Vec<_> {
            curve.points.iter().filter_map(|point| point.interval).map(|ends| finite(end(ends) / LN_10)).collect()
        };
        let mut details = BTreeMap::<String, Vec<_>>::new();
        for (place, point) in curve.points.iter().enumerate() {
            for (name, value) in &point.details {
                details.entry(name.clone()).or_insert_with(|| vec![None; curve.points.len()])[place] = finite(*value);
            }
        }
        let whole = |ends: Vec<_>| if ends.len() == curve.points.len() { ends } else { Vec::new() };
        Self {
            digits,
            log10: curve.points.iter().map(|point| finite(point.log10())).collect(),
            probability: if with_text { curve.points.iter().map(probability).collect() } else { Vec::new() },
            log10_low: whole(ends(|(low, _)| low)),
            log10_high: whole(ends(|(_, high)| high)),
            constants: Numbers::from(&curve.constants),
            details,
            notes: curve.notes,
            ..Self::blank(info, Status::Ok)
        }
    }

    fn blank(info: &Info, status: Status) -> Self {
        Self {
            solver: info.id.clone(),
            kind: info.kind,
            of_trace: info.reads_traces,
            status,
            reason: None,
            cause: None,
            seconds: None,
            work: None,
            digits: None,
            log10: Vec::new(),
            probability: Vec::new(),
            log10_low: Vec::new(),
            log10_high: Vec::new(),
            gap: Vec::new(),
            constants: Numbers::default(),
            details: BTreeMap::new(),
            notes: Vec::new(),
            options: BTreeMap::new(),
        }
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value + 0.0)
}

/// The significant figures worth printing. A logarithm in a double spends some of its own on the exponent.
fn figures(kind: Kind, digits: Option<u32>, point: &Point) -> usize {
    match (kind, digits) {
        (_, Some(digits)) => digits.max(1) as usize,
        (Kind::Estimate, _) => 4,
        _ => (14.0 - point.ln.to_f64().abs().log10()).clamp(1.0, 12.0) as usize,
    }
}
