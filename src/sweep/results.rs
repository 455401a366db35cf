//! The saved form of a sweep: what `sweep --format json` prints.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::shard::Shard;
use crate::run::fault::{Fault, faults};
use crate::run::results::with_model_results;
use crate::run::saved::{self, SavedError};
use crate::run::{Bracket, CaseStamp, Measures, Results, Row, Violation};

/// The results of every solver at every point of a grid, or of a shard of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepResults {
    /// The version of this format.
    pub format: u32,
    /// The version of tailgauge that computed the results.
    pub version: String,
    /// The case that they came from.
    pub case: CaseStamp,
    /// The same for two runs only if they have the same case, grid, solvers, options and version.
    pub sweep: String,
    /// The metric's name. Without one, it is the metric that the case writes.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub metric: String,
    /// The class or type of packet that the metric follows; `None` for all traffic.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// `fifo`, `priority` or `lcfs`.
    #[serde(default = "crate::run::results::fifo", skip_serializing_if = "crate::run::results::is_fifo")]
    pub discipline: String,
    /// What was varied.
    pub keys: Vec<String>,
    /// The number of points in the whole grid.
    pub grid_points: usize,
    /// The share of the grid that these are; `None` for all of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
    /// In a shard, the solvers that were asked for by name. Only the merge can tell whether one declined every point.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) named: Vec<String>,
    /// Whether the times were taken with no competing work.
    pub timed: bool,
    /// The points in the grid's order, in which the last key changes fastest.
    pub points: Vec<SweepPoint>,
}

with_model_results! {
    /// The results of every solver at one point. Its numbers are `None` where it has no model.
    #[derive(Default)]
    pub struct SweepPoint<Option<f64>> {
        /// The place in the grid, from 0.
        pub point: usize,
        /// A value for each key.
        pub values: Vec<f64>,
        /// Why the point has no model, such as an unstable queue. Every solver is then skipped.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub reason: Option<String>,
    } after_load {} last {
        /// For each exact solver, its correct digits in plain doubles, measured against a run at high precision.
        #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
        pub digits_in_doubles: BTreeMap<String, f64>,
    }
}

impl SweepPoint {
    pub(super) fn new(point: usize, values: Vec<f64>, solved: Results) -> Self {
        let Results {
            states,
            log10_states,
            capacity,
            load,
            levels,
            results,
            measures,
            reference,
            bracket,
            estimate,
            violations,
            ..
        } = solved;
        let [log10_states, capacity, load] = [log10_states, capacity, load].map(Some);
        let (reason, digits_in_doubles) = Default::default();
        Self {
            point,
            values,
            reason,
            states,
            log10_states,
            capacity,
            load,
            levels,
            results,
            measures,
            reference,
            bracket,
            estimate,
            violations,
            digits_in_doubles,
        }
    }

    /// The row of a solver that answered.
    pub fn answer(&self, solver: &str) -> Option<&Row> {
        self.results.iter().find(|row| row.solver == solver && row.is_ok())
    }
}

impl SweepResults {
    /// Reads the JSON of a sweep, from this or any earlier release.
    pub fn from_json(text: &str) -> Result<Self, SavedError> {
        let sweep: Self = saved::parse(text)?;
        for point in &sweep.points {
            saved::check_rows(&point.results, &point.levels)?;
            if sweep.keys.is_empty() || point.values.len() != sweep.keys.len() || point.point >= sweep.grid_points {
                return Err(SavedError(format!("point {} is not in the grid. Run the sweep again", point.point)));
            }
        }
        Ok(sweep)
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.points.iter().flat_map(|point| &point.results)
    }

    pub(crate) fn violations(&self) -> impl Iterator<Item = &Violation> {
        self.points.iter().flat_map(|point| &point.violations)
    }

    pub(crate) fn faults(&self, named: &[String]) -> Vec<Fault> {
        faults(named, self.rows().map(Row::ending), self.violations().map(|violation| &violation.message))
    }
}
