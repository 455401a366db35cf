//! The statistics of each trace beside those of its model, as saved results hold them.

use serde::{Deserialize, Serialize};
use tailgauge_solvers::measures::trace::{self, Statistic};
use tailgauge_solvers::{Class, Model};

use super::plan::guarded;
use super::results::Row;
use crate::case::Case;

/// More traces than this get no statistics.
const MOST_TRACES: usize = 4;

/// One statistic of a trace and of its model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Compared {
    /// The amounts, the lags, or the slots in a block.
    pub at: Vec<f64>,
    /// The trace's value at each.
    pub trace: Vec<Option<f64>>,
    /// The model's, where it has one.
    pub model: Vec<Option<f64>>,
}

/// The effective bandwidth at one θ, over blocks of each length. For a service it is the effective capacity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeasuredBandwidth {
    /// θ.
    pub theta: f64,
    /// The model's own, which is the limit for long blocks.
    pub limit: Option<f64>,
    /// By the slots in a block.
    pub by_length: Compared,
    /// The number of blocks that carry each of the trace's values.
    pub carrying: Vec<Option<f64>>,
}

/// A trace beside its model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TraceProfile {
    /// The name of its class, or of the service.
    pub source: String,
    /// The probability that a slot's amount exceeds each amount.
    pub marginal: Compared,
    /// The correlation between slots, by their lag.
    pub autocorrelation: Compared,
    /// The variance of the mean amount over a block.
    pub variance_time: Compared,
    /// The effective bandwidths, by rising θ.
    pub bandwidths: Vec<MeasuredBandwidth>,
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

fn compared<'a>(statistics: impl IntoIterator<Item = &'a Statistic>) -> Compared {
    let (at, (trace, model)) =
        statistics.into_iter().map(|own| (own.at, (finite(own.trace), own.model.and_then(finite)))).unzip();
    Compared { at, trace, model }
}

/// The bandwidths lie about the model's decay rate, or failing that about one that was measured.
pub(crate) fn profiles(model: &Model, rows: &[Row]) -> Vec<TraceProfile> {
    let of_work = model.metric_info().unit == tailgauge_solvers::LevelUnit::Work;
    let measured = || rows.iter().filter(|row| row.of_trace && of_work).find_map(|row| row.constants.get("decay_rate"));
    let theta = || Case::decay_rate(model).or_else(measured).filter(|theta| theta.is_normal());
    let profile = |(class, is_service): (&Class, bool)| {
        let profile = guarded(|| trace::profile(class, is_service, theta())).ok()?;
        let bandwidth = |own: &trace::Bandwidths| MeasuredBandwidth {
            theta: own.theta,
            limit: own.limit,
            by_length: compared(own.by_length.iter().map(|(statistic, _)| statistic)),
            carrying: own.by_length.iter().map(|(_, carrying)| finite(*carrying)).collect(),
        };
        Some(TraceProfile {
            source: class.name().into(),
            marginal: compared(&profile.marginal),
            autocorrelation: compared(&profile.autocorrelation),
            variance_time: compared(&profile.variance_time),
            bandwidths: profile.bandwidths.iter().filter(|own| own.theta.is_normal()).map(bandwidth).collect(),
        })
    };
    let classes =
        model.classes().iter().map(|class| (class, false)).chain(model.service().map(|servers| (servers, true)));
    classes.filter(|(class, _)| class.trace().is_some()).take(MOST_TRACES).filter_map(profile).collect()
}
