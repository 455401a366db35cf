//! What is known of the true tail: the exact curve, or failing that the best bounds on either side.

use tailgauge_solvers::Kind;

use super::levels::{Levels, log10_at};
use crate::report::figure::Series;
use crate::run::{Results, Row};

/// The exact answer that gaps are measured from.
pub(super) fn reference(results: &Results) -> Option<&Row> {
    results.results.iter().find(|row| row.is_ok() && Some(&row.solver) == results.reference.as_ref())
}

/// With no exact answer, the middle of two close bounds, or else an estimate.
pub(super) fn stand_in(results: &Results) -> Option<Vec<Option<f64>>> {
    let estimate = || answers(results, Kind::Estimate).find(|row| Some(&row.solver) == results.estimate.as_ref());
    results
        .bracket
        .as_ref()
        .map_or_else(|| estimate().map(Row::narrow_estimates), |bracket| bracket.middle(&results.results))
}

/// The rows of one kind that have a curve.
pub(super) fn answers(results: &Results, kind: Kind) -> impl Iterator<Item = &Row> {
    results.results.iter().filter(move |row| row.is_ok() && row.kind == kind)
}

/// Whether a row is a broken bound, or disagrees with the reference.
pub(in crate::report) fn has_violation(results: &Results, row: &Row) -> bool {
    results.violations.iter().any(|violation| violation.solver == row.solver)
}

/// A logarithm to measure others from; NaN where it is so large that a difference would be rounding alone.
pub(super) fn as_base(log10: f64) -> f64 {
    if log10.abs() < 1e11 { log10 } else { f64::NAN }
}

/// The logarithms of the best bounds at each level's place; `None` for a side that no solver bounds.
pub(super) struct BestBounds {
    pub lower: Option<Vec<f64>>,
    pub upper: Option<Vec<f64>>,
}

impl BestBounds {
    pub fn of(results: &Results) -> Self {
        let best = |kind: Kind, better: fn(f64, f64) -> f64| {
            let at = |place| answers(results, kind).map(|row| log10_at(&row.log10, place)).reduce(better);
            (0..results.levels.len()).map(at).collect()
        };
        Self { lower: best(Kind::Lower, f64::max), upper: best(Kind::Upper, f64::min) }
    }

    /// The band in which the truth lies, less a base at each level's place. An unbounded side runs off the plot.
    pub fn series(&self, levels: &Levels<'_>, base: impl Fn(usize) -> f64) -> Option<Series> {
        let label = match (&self.lower, &self.upper) {
            (None, None) => return None,
            (Some(_), Some(_)) => "between the best bounds",
            (None, Some(_)) => "below the best bound",
            (Some(_), None) => "above the best bound",
        };
        let end = |side: &Option<Vec<f64>>, place: usize, open: f64| {
            side.as_ref().map_or(open, |side| side[place]) - base(place)
        };
        let band =
            levels.band(|place| [end(&self.lower, place, f64::NEG_INFINITY), end(&self.upper, place, f64::INFINITY)]);
        // One very loose side must not squash the curves.
        Some(Series { essential: false, ..Series::guide(label, band) })
    }
}
