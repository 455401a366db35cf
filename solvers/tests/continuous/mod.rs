//! Packets and disciplines in continuous time: `doubling`, `busy-period` and `level-crossing`.

mod closed_forms;
mod fixed_sizes;
mod reference;
mod routes;

use tailgauge_solvers::*;

use crate::common::*;

fn asking(parts: &ModelBuilder, metric: Metric) -> Model {
    parts.clone().metric(metric).build().unwrap()
}

/// The logarithms of a formula's values.
fn expected(levels: &[Rational], tail: impl Fn(f64) -> f64) -> Vec<f64> {
    levels.iter().map(|level| tail(level.to_f64()).log10()).collect()
}

#[track_caller]
fn assert_same(got: &Curve, want: &Curve) {
    assert_digits(&log10s(got), &log10s(want), 9);
    assert_moments(got, constant(want, "mean"), constant(want, "variance"));
}

#[track_caller]
fn assert_moments(curve: &Curve, mean: f64, variance: f64) {
    assert_close(constant(curve, "mean"), mean, 1e-9);
    assert_close(constant(curve, "variance"), variance, 1e-9);
}
