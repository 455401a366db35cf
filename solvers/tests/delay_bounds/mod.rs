//! The bounds on delay, against closed forms, independent values and the exact solvers.

mod exact;
mod formulas;
mod reference;

use tailgauge_solvers::*;

use crate::common::*;

const BOUNDS: [&str; 2] = ["delay-martingale", "union-bound"];

fn asking(parts: ModelBuilder, metric: Metric) -> Model {
    parts.metric(metric).build().unwrap()
}

/// Both bounds are above these logarithms to base 10. Returns the martingale bound's greatest gap.
#[track_caller]
fn assert_above(model: &Model, levels: &[Rational], truth: &[f64]) -> f64 {
    let gaps = BOUNDS.map(|id| {
        let bound = log10s(&solve(id, model, levels));
        let holds = bound.iter().zip(truth).all(|(bound, truth)| bound == truth || bound - truth > -1e-8);
        assert!(holds, "{id} gives {bound:?} for {truth:?}");
        bound.iter().zip(truth).map(|(bound, truth)| bound - truth).fold(0.0, f64::max)
    });
    gaps[0]
}
