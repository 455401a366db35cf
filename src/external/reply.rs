//! Reads the lines that an external solver writes. An error ends the sentence "the program…".

use std::f64::consts::LN_10;

use serde_json::{Map, Value};
use tailgauge_solvers::{Constants, Extension, Float, Kind, Point};

use super::question::PROTOCOL;
use crate::run::tightness::{FLUSHED_BELOW, ZERO_IN_DOUBT};

/// Characters kept of a reason, a note or a quoted line, and the most notes or constants.
const MOST_TEXT: usize = 300;

/// The first line that a program writes.
#[derive(Clone, Debug, PartialEq)]
pub struct Greeting {
    pub kind: Kind,
    pub wants_matrices: bool,
    pub covers_service: bool,
    pub extensions: Vec<Extension>,
}

#[derive(Debug)]
pub enum Reply {
    Answer(Answer),
    Decline(String),
}

#[derive(Debug)]
pub struct Answer {
    pub points: Vec<Point>,
    pub constants: Constants,
    pub notes: Vec<String>,
}

impl Greeting {
    pub fn parse(line: &str) -> Result<Self, String> {
        let example = format!(r#"its first line must be like {{"protocol": {PROTOCOL}, "kind": "upper"}}"#);
        let fields = object(line).map_err(|fault| format!("{fault}; {example}"))?;
        match fields.get("protocol").and_then(Value::as_u64) {
            Some(PROTOCOL) => {}
            Some(other) => return Err(format!("speaks protocol {other}, and this tailgauge speaks {PROTOCOL}")),
            None => return Err(format!("named no protocol; {example}")),
        }
        let kind = fields.get("kind").and_then(Value::as_str).and_then(Kind::from_name);
        let kind = kind.ok_or("named no kind; use exact, upper, lower, approximation or estimate")?;
        let mut greeting = Self { kind, wants_matrices: false, covers_service: false, extensions: Vec::new() };
        for wanted in list(&fields, "wants") {
            greeting.wants_matrices = true;
            (wanted == "matrices")
                .then_some(())
                .ok_or_else(|| format!("wants {}; it can ask for \"matrices\"", quoted(wanted)))?;
        }
        // A trace is never sent.
        let is_sent = |extension: &Extension| *extension != Extension::Trace;
        for covered in list(&fields, "covers") {
            match covered.as_str().and_then(Extension::from_name).filter(is_sent) {
                Some(extension) => greeting.extensions.push(extension),
                None if covered == "service" => greeting.covers_service = true,
                None => {
                    let known = Extension::names()
                        .filter(|name| *name != Extension::Trace.name())
                        .collect::<Vec<_>>()
                        .join(", ");
                    return Err(format!("covers {}; the choices are service, {known}", quoted(covered)));
                }
            }
        }
        Ok(greeting)
    }
}

impl Reply {
    /// An exact answer is held to the digits that it claims, but no more than were wanted: that way it never becomes
    /// the reference in place of a solver whose digits rest on evidence.
    pub fn parse(line: &str, id: u64, kind: Kind, levels: usize, digits_wanted: u32) -> Result<Self, String> {
        let fields = object(line)?;
        if fields.get("id").and_then(Value::as_f64) != Some(id as f64) {
            return Err(format!("did not repeat the question's \"id\", {id}, in `{}`", clipped(line)));
        }
        if let Some(reason) = fields.get("decline") {
            return Ok(Self::Decline(reason.as_str().map_or_else(|| "declined".into(), clipped)));
        }
        if fields.get("kind").is_some_and(|claimed| claimed != kind.name()) {
            return Err(format!("changed its kind, which was {kind} in its first line"));
        }
        let curve = |name| curve(&fields, name, levels);
        let values = match (curve("log10")?, curve("probability")?) {
            (Some(values), None) | (None, Some(values)) => values,
            _ => return Err("must reply with one of \"log10\", \"probability\" and \"decline\"".into()),
        };
        let mut points: Vec<Point> = values.into_iter().map(Point::from_ln).collect();
        if let (Some(low), Some(high)) = (curve("log10_low")?, curve("log10_high")?) {
            points = points
                .into_iter()
                .zip(low.into_iter().zip(high))
                .map(|(point, (low, high))| point.with_interval(low, high))
                .collect();
        }
        let claimed =
            fields.get("digits").map_or(Some(9.0), Value::as_f64).ok_or("gave \"digits\" that is not a number")?;
        let digits = (claimed as u32).min(digits_wanted).min(15);
        points.iter_mut().for_each(|point| point.digits = (kind == Kind::Exact).then_some(digits));

        let mut constants = Constants::default();
        for (name, value) in fields.get("constants").and_then(Value::as_object).into_iter().flatten().take(MOST_TEXT) {
            let fault =
                || format!("gave a constant `{}` that is not a finite number{}", clipped(name), why_null(value));
            let value = number(value).filter(|value| value.is_finite()).ok_or_else(fault)?;
            constants = constants.with(&clipped(name), value);
        }
        let mut notes: Vec<_> =
            list(&fields, "notes").iter().filter_map(Value::as_str).take(MOST_TEXT).map(clipped).collect();
        notes.extend(may_be_flushed(list(&fields, "probability")).then(|| ZERO_IN_DOUBT.into()));
        Ok(Self::Answer(Answer { points, constants, notes }))
    }
}

/// Whether some are 0, and none shows that the program can write a tiny number.
fn may_be_flushed(probabilities: &[Value]) -> bool {
    let mut tiny = probabilities.iter().filter_map(Value::as_f64).filter(|value| *value < FLUSHED_BELOW).peekable();
    tiny.peek().is_some() && tiny.all(|value| value == 0.0)
}

/// As a double, the text `-1e-400` is only a 0 with a sign.
fn is_probability(value: &Value, double: f64) -> bool {
    (0.0..f64::INFINITY).contains(&double) && !(value.is_string() && double.is_sign_negative())
}

/// A number may come as text, which no JSON writer rounds.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
}

fn why_null(value: &Value) -> &'static str {
    match value {
        Value::Null => {
            ". In Octave and MATLAB, jsonencode writes -Inf, Inf and NaN alike as null; send numbers as text, \
                        by sprintf('%.17g', x)"
        }
        _ => "",
    }
}

/// A list of values as natural logarithms. Null is refused, since it may stand for a NaN.
fn curve(fields: &Map<String, Value>, name: &str, levels: usize) -> Result<Option<Vec<f64>>, String> {
    let values = list(fields, name);
    if !fields.contains_key(name) {
        return Ok(None);
    }
    if values.len() != levels {
        return Err(format!("gave {} values of \"{name}\" for {levels} levels", values.len()));
    }
    let ln = |(place, value): (usize, &Value)| match (number(value), name == "probability") {
        (Some(probability), true) if is_probability(value, probability) => {
            // Text can hold a probability that is too small for a double.
            let text = value.as_str().and_then(|text| Float::parse(text).ok());
            Ok(text.map_or(probability.ln(), |text| Float::with_val(64, text).ln().to_f64()))
        }
        (Some(log10), false) if (log10 * LN_10).is_finite() => Ok(log10 * LN_10),
        (Some(f64::NEG_INFINITY), false) => Ok(f64::NEG_INFINITY),
        _ => Err(format!(
            "gave {} as value {} of \"{name}\"; that is NaN, negative or not a number{}",
            quoted(value),
            place + 1,
            why_null(value)
        )),
    };
    values.iter().enumerate().map(ln).collect::<Result<_, _>>().map(Some)
}

/// MATLAB writes a list of one as the value alone.
fn list<'a>(fields: &'a Map<String, Value>, name: &str) -> &'a [Value] {
    match fields.get(name) {
        Some(Value::Array(values)) => values,
        Some(value) => std::slice::from_ref(value),
        None => &[],
    }
}

fn object(line: &str) -> Result<Map<String, Value>, String> {
    serde_json::from_str(line.trim_start_matches('\u{feff}')).map_err(|error| {
        let hint = match line {
            _ if line.contains("NaN") => "it holds a NaN".into(),
            _ if line.contains("Infinity") => "write the logarithm of 0 as \"-inf\", in quotes".into(),
            _ if !line.trim_start().starts_with('{') => "print anything else to standard error".into(),
            _ => error.to_string(),
        };
        format!("wrote `{}`, which is not a JSON object: {}", clipped(line), clipped(&hint))
    })
}

fn quoted(value: &Value) -> String {
    clipped(&value.to_string())
}

fn clipped(text: &str) -> String {
    let text = text.trim();
    text.char_indices().nth(MOST_TEXT).map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}
