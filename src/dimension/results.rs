//! The saved form of design questions and their answers: what `dimension --format json` prints.

use serde::{Deserialize, Serialize, Serializer};
use tailgauge_solvers::Kind;

use crate::run::fault::{Ending, Fault, faults};
use crate::run::results::kind_name;
use crate::run::saved::{self, SavedError};
use crate::run::{CaseStamp, Cause, Row, Status};

/// Design questions, and every solver's answers to them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Design {
    /// The version of this format.
    pub format: u32,
    /// The version of tailgauge that computed the answers.
    pub version: String,
    /// The case that they came from.
    pub case: CaseStamp,
    /// One for each target and threshold.
    pub questions: Vec<Asked>,
    /// One for each question and solver.
    pub results: Vec<Answer>,
    /// Each upper bound whose answer is unsafe, and each exact answer that differs from another.
    pub violations: Vec<String>,
    /// In the study of a case with a finite buffer, its loss curve.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loss: Option<LossCurve>,
}

/// A question, for one target at one threshold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Asked {
    /// The place, from 0, of the `[[dimension]]` table or command that it came from.
    pub group: usize,
    /// `capacity`, `level`, `count`, `region` or `tradeoff`.
    pub find: String,
    /// The classes that are counted.
    pub classes: Vec<String>,
    /// The case's metric, or `loss_ratio`.
    pub criterion: String,
    /// The class or type of packet that the metric follows; `None` for all traffic.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// `fifo`, `priority` or `lcfs`.
    #[serde(default = "crate::run::results::fifo", skip_serializing_if = "crate::run::results::is_fifo")]
    pub discipline: String,
    /// The probability, or loss ratio, not to exceed.
    pub target: f64,
    /// The level at which the target applies, where that is fixed.
    pub level: Option<f64>,
    /// The delay at which it applies, in the case's delay unit.
    pub delay: Option<f64>,
    /// The id of the exact solver that differences are taken from.
    pub reference: Option<String>,
    /// With no exact answer, the ids of the upper and the lower bound that stand in for it. Differences are from the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bracket: Option<[String; 2]>,
    /// For a region, the rules of thumb drawn beside it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub boundaries: Vec<Boundary>,
}

/// An estimate of the edge of an admissible region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Boundary {
    /// `linear`, `chernoff` or `tangent`.
    pub name: String,
    /// Counts of the first class and of the second.
    pub points: Vec<(f64, f64)>,
}

/// One solver's answer to one question.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer {
    /// A place in the questions.
    pub question: usize,
    /// The solver's id.
    pub solver: String,
    /// What its curve claims to be.
    #[serde(with = "kind_name")]
    pub kind: Kind,
    /// How the search ended.
    pub status: Status,
    /// `None` with the status `ok` where no value meets the target.
    pub value: Option<Value>,
    /// The value less the exact one; on a curve, the worst such difference.
    pub difference: Option<Amount>,
    /// Whether the true criterion meets the target at this value, where that is known.
    pub safe: Option<bool>,
    /// Whether a more cautious value than this one may miss the target.
    #[serde(skip)]
    pub(crate) cautious_end_misses: bool,
    /// A slotted capacity before it is rounded up to whole packets, from a method that takes any capacity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unrounded: Option<f64>,
    /// Why there is no value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Where the solver declined or failed, the same for a program to act on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// Sentences that a reader of the answer needs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The time on the clock.
    pub seconds: f64,
}

/// What was found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// A capacity, a level or a count.
    One(Amount),
    /// For a region, counts of the first class with the most of the second; for a trade-off, capacities with the least
    /// level. Points where the target cannot be met are left out.
    Curve(Vec<(Amount, Amount)>),
}

/// A number that is written without a point where it is whole.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub struct Amount(pub f64);

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 && self.0.abs() < 9e15 {
            out.serialize_i64(self.0 as i64)
        } else {
            out.serialize_f64(self.0)
        }
    }
}

/// The loss ratio against the size of the buffer, beside what is used in its place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LossCurve {
    /// The sizes of the buffer.
    pub buffers: Vec<f64>,
    /// The exact loss ratio's logarithm to base 10; `None` where it is 0, or no exact solver answered.
    pub log10: Vec<Option<f64>>,
    /// Each solver's P(X > B) with an infinite buffer. Empty at a load of 1 or more.
    pub infinite: Vec<Row>,
}

impl Design {
    /// Reads the JSON of design questions, from this or any earlier release.
    pub fn from_json(text: &str) -> Result<Self, SavedError> {
        let design: Self = saved::parse(text)?;
        design.loss.iter().try_for_each(|loss| saved::check_rows(&loss.infinite, &loss.buffers))?;
        if design.results.iter().any(|answer| answer.question >= design.questions.len()) {
            return Err(SavedError("an answer belongs to no question. Run the case again".into()));
        }
        Ok(design)
    }

    pub(crate) fn faults(&self, named: &[String]) -> Vec<Fault> {
        let endings = self.results.iter().map(|answer| Ending {
            solver: &answer.solver,
            is_exact: answer.kind == Kind::Exact,
            status: answer.status,
            reason: answer.reason.as_deref(),
        });
        faults(named, endings, self.violations.iter())
    }

    /// The answers to the question at this place.
    pub fn answers(&self, question: usize) -> impl Iterator<Item = &Answer> + Clone {
        let start = self.results.partition_point(|answer| answer.question < question);
        self.results[start..].iter().take_while(move |answer| answer.question == question)
    }
}

impl Answer {
    /// The value, where it is a single number.
    pub fn number(&self) -> Option<f64> {
        if let Some(Value::One(Amount(value))) = self.value { Some(value) } else { None }
    }

    /// The points of a curve; a single value stands at 0.
    pub(crate) fn points(&self) -> Vec<(f64, f64)> {
        match &self.value {
            None => Vec::new(),
            Some(Value::One(value)) => vec![(0.0, value.0)],
            Some(Value::Curve(points)) => points.iter().map(|(x, y)| (x.0, y.0)).collect(),
        }
    }
}

impl Asked {
    /// Whether a larger answer is the cautious one.
    pub(crate) fn more_is_safer(&self) -> bool {
        self.classes.is_empty()
    }
}
