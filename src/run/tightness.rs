//! Measures each curve against the exact one, and finds answers that cannot both be right.

use std::f64::consts::LN_10;

use tailgauge_solvers::{Float, Kind};

use super::results::{Bracket, Results, Row, Violation};
use crate::decimal::{exact, from_log10, significant};

/// The rounding allowed to a bound, in decades for each decade of depth.
const BOUND_ROUNDING: f64 = 1e-9;

/// Two bounds that are no more decades apart than this serve as the truth.
const WIDEST_BRACKET: f64 = 0.02;
/// The same for the ends of an estimate's interval, which is shown with it.
const WIDEST_INTERVAL: f64 = 1.0;

/// Octave's `jsonencode` writes any smaller positive number as 0.
pub(crate) const FLUSHED_BELOW: f64 = f64::EPSILON;
/// The note on an external solver's row whose zeros may have come about in that way.
pub(crate) const ZERO_IN_DOUBT: &str = "The program gave a probability of 0, which is also what Octave's jsonencode makes of \
                                        any number below 2.2e-16. Reply with \"log10\", or send the numbers as text.";

/// Fills in every row's gaps. They are measured from an exact solver, or else a bracket, or else an estimate. Returns
/// which.
pub(crate) fn measure_gaps(rows: &mut [Row]) -> (Option<String>, Option<Bracket>, Option<String>) {
    let exact = reference(rows);
    let bracket = narrowest_bracket(rows).filter(|_| exact.is_none());
    let is_of_use =
        |row: &&Row| exact.is_none() && bracket.is_none() && row.narrow_estimates().iter().any(Option::is_some);
    // The replay of a trace is no truth for the methods that answer for its model.
    let has_model = rows.iter().any(|row| row.is_ok() && !row.of_trace);
    let estimate = trusted(rows, Kind::Estimate).filter(|row| !(row.of_trace && has_model)).find(is_of_use);
    let truth = exact.map(|row| row.log10.clone()).or_else(|| bracket.as_ref()?.middle(rows));
    let truth = truth.or_else(|| estimate.map(Row::narrow_estimates));
    let [exact, estimate] = [exact, estimate].map(|row| row.map(|row| row.solver.clone()));
    for row in rows.iter_mut().filter(|row| row.is_ok()) {
        row.gap = row.log10.iter().zip(truth.iter().flatten()).map(|(&ours, &exact)| gap(ours?, exact?)).collect();
    }
    (exact, bracket, estimate)
}

impl Row {
    /// An estimate's logarithms, at the levels where its interval is narrow enough to measure from.
    pub(crate) fn narrow_estimates(&self) -> Vec<Option<f64>> {
        let is_narrow = |place: usize| {
            Some(self.log10_high.get(place).copied()?? - self.log10_low.get(place).copied()?? <= WIDEST_INTERVAL)
        };
        self.log10.iter().enumerate().map(|(place, log10)| log10.filter(|_| is_narrow(place) == Some(true))).collect()
    }
}

impl Results {
    /// What gaps are measured from where no exact solver answered, as the object of a sentence.
    pub(crate) fn stand_in(&self) -> Option<String> {
        let of_estimate = |id| format!("the estimate of {id}, where its 95% interval spans a decade or less");
        self.bracket.as_ref().map(Bracket::in_words).or_else(|| self.estimate.as_ref().map(of_estimate))
    }
}

pub(super) fn narrowest_bracket(rows: &[Row]) -> Option<Bracket> {
    let bracket = |upper: &Row, lower: &Row| {
        let apart = |pair| match pair {
            (&Some(upper), &Some(lower)) => f64::abs(upper - lower),
            (None, None) => 0.0,
            _ => f64::INFINITY,
        };
        let width = upper.log10.iter().zip(&lower.log10).map(apart).reduce(f64::max)?;
        (width <= WIDEST_BRACKET).then(|| Bracket { upper: upper.solver.clone(), lower: lower.solver.clone(), width })
    };
    let pairs = trusted(rows, Kind::Upper)
        .flat_map(|upper| trusted(rows, Kind::Lower).filter_map(move |lower| bracket(upper, lower)));
    pairs.min_by(|a, b| a.width.total_cmp(&b.width))
}

impl Bracket {
    /// The mean of the two logarithms at each level.
    pub(crate) fn middle(&self, rows: &[Row]) -> Option<Vec<Option<f64>>> {
        let [upper, lower] =
            [&self.upper, &self.lower].map(|id| rows.iter().find(|row| row.is_ok() && row.solver == *id));
        Some(upper?.log10.iter().zip(&lower?.log10).map(|(upper, lower)| Some((*upper)?.midpoint((*lower)?))).collect())
    }

    fn in_words(&self) -> String {
        format!(
            "the middle of {} and {}, which are at most {} decades apart",
            self.upper,
            self.lower,
            significant(self.width, 2)
        )
    }
}

/// `None` so far down that the rounding of the two logarithms could be all of their difference.
fn gap(ours: f64, exact: f64) -> Option<f64> {
    let rounding = 8.0 * f64::EPSILON * exact.abs();
    Some(ours - exact).filter(|gap| rounding < 1e-3 * gap.abs().max(1.0))
}

/// The first of the exact answers with the most digits.
fn reference(rows: &[Row]) -> Option<&Row> {
    trusted(rows, Kind::Exact).rev().max_by_key(|row| row.digits)
}

/// An exact answer with no digits claims nothing.
fn trusted(rows: &[Row], kind: Kind) -> impl DoubleEndedIterator<Item = &Row> {
    rows.iter().filter(move |row| row.is_ok() && row.kind == kind && row.digits != Some(0))
}

/// Each row that is on the wrong side of the exact curve. With no exact answer, each pair of bounds that cross.
pub(crate) fn violations(rows: &[Row], levels: &[f64]) -> Vec<Violation> {
    match reference(rows) {
        Some(reference) => [Kind::Exact, Kind::Upper, Kind::Lower]
            .into_iter()
            .flat_map(|kind| trusted(rows, kind))
            .filter(|row| row.solver != reference.solver)
            .filter_map(|row| violation(row, reference, levels))
            .collect(),
        None => trusted(rows, Kind::Upper)
            .flat_map(|upper| trusted(rows, Kind::Lower).filter_map(|lower| violation(upper, lower, levels)))
            .collect(),
    }
}

/// The level at which `row` is furthest on the wrong side of `other`, beyond the error that the two admit to.
pub(crate) fn violation(row: &Row, other: &Row, levels: &[f64]) -> Option<Violation> {
    let in_doubt = |place: usize| may_be_flushed(row, other, place) || may_be_flushed(other, row, place);
    let excesses =
        (0..levels.len()).map(|place| (place, excess(row, other, place))).filter(|(_, excess)| *excess > 0.0);
    // A sure fault is told before one in doubt.
    let (place, _) = excesses.rev().max_by(|a, b| in_doubt(b.0).cmp(&in_doubt(a.0)).then(a.1.total_cmp(&b.1)))?;
    let value = |row: &Row| {
        let short = || from_log10(row.log10[place].unwrap_or(f64::NEG_INFINITY), 12);
        row.probability.get(place).cloned().unwrap_or_else(short)
    };
    let (ours, theirs, level) = (&row.solver, &other.solver, levels[place]);
    let fault = match row.kind {
        Kind::Upper => format!("the upper bound {ours} falls below {theirs}"),
        Kind::Lower => format!("the lower bound {ours} rises above {theirs}"),
        _ => format!("the exact solvers {ours} and {theirs} disagree"),
    };
    let message = format!("{fault} at level {}: {} against {}", exact(level), value(row), value(other));
    let message =
        if in_doubt(place) { format!("{message}. The method may hold all the same. {ZERO_IN_DOUBT}") } else { message };
    Some(Violation { solver: ours.clone(), against: theirs.clone(), level, message })
}

/// Whether `row` has a 0 that could stand for the value that `other` has.
fn may_be_flushed(row: &Row, other: &Row, place: usize) -> bool {
    row.log10[place].is_none()
        && other.log10[place].is_some_and(|log10| log10 < FLUSHED_BELOW.log10())
        && row.notes.iter().any(|note| note == ZERO_IN_DOUBT)
}

/// Decades on the wrong side, less what rounding explains.
fn excess(row: &Row, other: &Row, place: usize) -> f64 {
    let (gap, depth) = match (row.log10[place], other.log10[place]) {
        (Some(ours), Some(theirs)) => (ours - theirs, theirs.abs().max(1.0)),
        (Some(_), None) => (f64::INFINITY, 1.0),
        (None, Some(_)) => (f64::NEG_INFINITY, 1.0),
        (None, None) => return 0.0,
    };
    let admitted = |row: &Row| match row.digits {
        Some(digits) => 10f64.powi(-(digits.min(300) as i32)) / LN_10 * 2.0 + 4.0 * f64::EPSILON * depth,
        None => BOUND_ROUNDING * depth,
    };
    let wrong_side = match row.kind {
        Kind::Upper => -gap,
        Kind::Lower => gap,
        _ if differ_past_doubles(row, other, place) => return gap.abs().max(f64::MIN_POSITIVE),
        _ => gap.abs(),
    };
    wrong_side - admitted(row) - admitted(other)
}

/// Whether two exact answers differ in digits that only their text holds.
fn differ_past_doubles(row: &Row, other: &Row, place: usize) -> bool {
    let Some(digits) = row.digits.min(other.digits).filter(|&digits| digits > 15) else { return false };
    let read = |row: &Row| Some(Float::with_val(4 * digits + 64, Float::parse(row.probability.get(place)?).ok()?));
    // Rounding to the last figure moves each by up to 5 of these units.
    read(row)
        .zip(read(other))
        .is_some_and(|(ours, theirs)| (ours / theirs - 1u32).abs().log10() > 1.1 - f64::from(digits))
}
