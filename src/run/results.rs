//! The saved form of one case's results: what `solve --format json` prints, and all that a report reads.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tailgauge_solvers::{Discipline, Kind};

use super::cause::Cause;
use super::traces::TraceProfile;

/// The version of the results format that this build writes.
pub const FORMAT: u32 = 1;

/// Defines a struct with the fields that one case's results share with a point of a sweep. They cannot be a struct of
/// their own, since [`Results`] has them as public fields.
macro_rules! with_model_results {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident<$number:ty> { $($first:tt)* } after_load { $($after_load:tt)* } last { $($last:tt)* }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct $name {
            $($first)*
            /// The number of lumped states; `None` past the largest double.
            pub states: Option<serde_json::Number>,
            /// Its logarithm to base 10.
            pub log10_states: $number,
            /// The capacity, or its mean.
            pub capacity: $number,
            /// The mean rate over the capacity.
            pub load: $number,
            $($after_load)*
            /// The levels, in the case's order.
            pub levels: Vec<f64>,
            /// One row for each solver that was asked.
            pub results: Vec<Row>,
            /// The numbers that belong to the model and to no solver.
            pub measures: Measures,
            /// The id of the exact solver that gaps are measured from.
            pub reference: Option<String>,
            /// With no exact answer, the two bounds whose middle the gaps are measured from, if they are close enough.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub bracket: Option<Bracket>,
            /// With neither, the id of the simulation that the gaps are measured from.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub estimate: Option<String>,
            /// Each broken bound, and each pair of exact solvers that disagree. Empty where all is well.
            pub violations: Vec<Violation>,
            $($last)*
        }
    };
}
pub(crate) use with_model_results;

with_model_results! {
    /// The results of every solver on one model.
    pub struct Results<f64> {
        /// The version of this format.
        pub format: u32,
        /// The version of tailgauge that computed the results.
        pub version: String,
        /// The case that they came from.
        pub case: CaseStamp,
        /// `fluid` or `slotted`.
        pub time: String,
        /// The event whose probability is given: `backlog`, `contents`, `delay`, `virtual-delay`, `wait`, `packets`,
        /// `interval` or `block`.
        pub metric: String,
        /// The class or type of packet that the metric follows; `None` for all traffic.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub source: Option<String>,
        /// `fifo`, `priority` or `lcfs`.
        #[serde(default = "fifo", skip_serializing_if = "is_fifo")]
        pub discipline: String,
    } after_load {
        /// The size of a finite buffer.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub buffer: Option<f64>,
    } last {
        /// In a report of a delay or a wait, the same metric for each class or type.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub by_class: Vec<ClassRow>,
        /// In a report, the statistics of each trace and of its model.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        pub traces: Vec<TraceProfile>,
    }
}

/// The discipline of results that name none.
pub(crate) fn fifo() -> String {
    Discipline::Fifo.name().into()
}

pub(crate) fn is_fifo(discipline: &str) -> bool {
    discipline == Discipline::Fifo.name()
}

/// The best answer for one class, or one type of packet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClassRow {
    /// Its name.
    pub source: String,
    /// The answer, at the same levels.
    pub row: Row,
}

/// An upper and a lower bound that are close enough to serve as the truth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bracket {
    /// The id of the upper one.
    pub upper: String,
    /// The id of the lower one.
    pub lower: String,
    /// The most that they differ at any level, in decades.
    pub width: f64,
}

/// The case that results came from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CaseStamp {
    /// The case's name.
    pub name: String,
    /// Its title.
    pub title: String,
    /// Its whole text, which names no other file.
    pub text: String,
}

/// How a solver's run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It answered.
    Ok,
    /// It declined.
    Skipped,
    /// It broke down.
    Failed,
}

impl Status {
    pub(crate) fn of(error: &tailgauge_solvers::SolveError) -> Self {
        if error.is_failure() { Self::Failed } else { Self::Skipped }
    }

    /// The word that results use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Skipped => "skipped",
            Self::Failed => "failed",
        }
    }
}

/// One solver's answer. Each list has an entry for each level, or none where the solver gave no answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The solver's id.
    pub solver: String,
    /// What its curve claims to be.
    #[serde(with = "kind_name")]
    pub kind: Kind,
    /// Whether the curve is that of the case's traces, and not of the sources that model them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub of_trace: bool,
    /// How the run ended.
    pub status: Status,
    /// Why there is no answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The same for a program to act on. Results of the first release have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// The time on the clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    /// The [counted work](tailgauge_solvers::Meter::Work), in seconds, of a solver that counts it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub work: Option<f64>,
    /// The significant digits that an exact solver stands behind, at its worst level.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digits: Option<u32>,
    /// The probabilities' logarithms to base 10; `None` for a probability of 0, or one that is [withheld](Self::is_withheld).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub log10: Vec<Option<f64>>,
    /// The probabilities as text, which has no smallest value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub probability: Vec<String>,
    /// For an estimate, log10 of the lower end of the 95% confidence interval; `None` for 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub log10_low: Vec<Option<f64>>,
    /// The same for the upper end.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub log10_high: Vec<Option<f64>>,
    /// log10(this / exact); `None` where either is 0, or too deep for doubles to tell. Empty where no exact solver answered.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gap: Vec<Option<f64>>,
    /// The numbers that describe the curve.
    #[serde(default, skip_serializing_if = "Numbers::is_empty")]
    pub constants: Numbers,
    /// Other numbers that change with the level, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub details: BTreeMap<String, Vec<Option<f64>>>,
    /// Sentences that a reader of the numbers needs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The values of the solver's options.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub options: BTreeMap<String, String>,
}

impl Row {
    /// Whether the solver answered.
    pub fn is_ok(&self) -> bool {
        self.status == Status::Ok
    }

    /// Whether an estimate gives no value at the level in this place. Its interval is then from 0 to 1, and its text empty.
    pub fn is_withheld(&self, place: usize) -> bool {
        self.log10.get(place) == Some(&None) && self.log10_high.get(place) == Some(&Some(0.0))
    }

    /// The gap of the largest size, with its sign.
    pub fn worst_gap(&self) -> Option<f64> {
        self.gap.iter().flatten().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()))
    }

    /// The median size of the gaps.
    pub fn median_gap(&self) -> Option<f64> {
        let mut sizes: Vec<f64> = self.gap.iter().flatten().map(|gap| gap.abs()).collect();
        sizes.sort_by(f64::total_cmp);
        Some((sizes.get(sizes.len() / 2)? + sizes[(sizes.len() - 1) / 2]) / 2.0)
    }
}

/// Named numbers. One outside a double's range is `null`, with its logarithm beside it as `log10_NAME`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Numbers(serde_json::Map<String, serde_json::Value>);

impl Numbers {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The names, without the `log10_` companions.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let companion = |name: &str| name.strip_prefix("log10_").is_some_and(|plain| self.0.contains_key(plain));
        self.0.keys().map(String::as_str).filter(move |name| !companion(name))
    }

    /// A number that fits a double.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.get(name)?.as_f64()
    }

    /// The logarithm to base 10 of a number that is not negative, whatever its size.
    pub fn log10(&self, name: &str) -> Option<f64> {
        self.get(name).filter(|value| *value >= 0.0).map(f64::log10).or_else(|| self.get(&format!("log10_{name}")))
    }

    /// A number as text with this many significant digits, whatever its size.
    pub fn text(&self, name: &str, digits: usize) -> Option<String> {
        match self.get(name) {
            Some(value) => Some(crate::decimal::significant(value, digits)),
            None => self.log10(name).map(|log10| crate::decimal::from_log10(log10, digits)),
        }
    }
}

impl From<&tailgauge_solvers::Constants> for Numbers {
    fn from(constants: &tailgauge_solvers::Constants) -> Self {
        let mut numbers = serde_json::Map::new();
        for (name, value) in constants.iter() {
            let fits = value.is_zero() || value.to_f64().is_normal();
            numbers.insert(name.into(), fits.then(|| value.to_f64()).into());
            if !fits && value.is_finite() && *value > 0 {
                numbers.insert(format!("log10_{name}"), value.clone().log10().to_f64().into());
            }
        }
        Self(numbers)
    }
}

impl<'a> FromIterator<(&'a str, f64)> for Numbers {
    fn from_iter<I: IntoIterator<Item = (&'a str, f64)>>(numbers: I) -> Self {
        Self(numbers.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
    }
}

/// The numbers that belong to the model and to no solver.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measures {
    /// The measures of the whole model.
    #[serde(flatten)]
    pub values: Numbers,
    /// One source's effective bandwidth at θ*, by class.
    #[serde(default, skip_serializing_if = "Numbers::is_empty")]
    pub effective_bandwidth: Numbers,
    /// The reason for each measure that could not be given.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub missing: BTreeMap<String, String>,
}

/// Two answers that cannot both be right.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    /// The bound that is on the wrong side, or one of two exact solvers.
    pub solver: String,
    /// The solver that it was held against.
    pub against: String,
    /// The level at which they differ most.
    pub level: f64,
    /// The fault in a sentence.
    pub message: String,
}

/// A [`Kind`] as its word.
pub(crate) mod kind_name {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};
    use tailgauge_solvers::Kind;

    pub fn serialize<S: Serializer>(kind: &Kind, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(kind.name())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Kind, D::Error> {
        let name = String::deserialize(input)?;
        Kind::from_name(&name).ok_or_else(|| {
            D::Error::custom(format!("`{name}` is not a kind; use exact, upper, lower, approximation or estimate"))
        })
    }
}
