//! The bounds, against brute force, their formulas and the exact solvers.

mod brute_force;
mod formulas;
mod horizon;
mod limits;
mod many;
mod packets;
mod reference;
mod sides;

use tailgauge_solvers::*;

const UPPER: [&str; 3] = ["duffield", "duffield-best", "duffield-groups"];
const FLUID_ON_OFF: [&str; 3] = ["artiges-nain-b", "artiges-nain-c", "artiges-nain-d"];
const SLOTTED: [&str; 2] = ["lnt-upper", "lnt-lower"];

fn lns(curve: &Curve) -> Vec<f64> {
    curve.points.iter().map(|point| point.ln.to_f64()).collect()
}

#[track_caller]
fn ln_constant(id: &str, model: &Model, name: &str) -> f64 {
    crate::common::solve(id, model, &[]).constants.get(name).unwrap().clone().ln().to_f64()
}

/// The bound is on its side of these natural logarithms of the truth.
#[track_caller]
fn assert_on_its_side(id: &str, model: &Model, levels: &[Rational], truth: &[f64]) {
    let side = if Registry::builtin().get(id).unwrap().info().kind == Kind::Upper { 1.0 } else { -1.0 };
    let bound = lns(&crate::common::solve(id, model, levels));
    let holds = bound.iter().zip(truth).all(|(bound, truth)| bound == truth || side * (bound - truth) > -1e-7);
    assert!(holds, "{id} gives {bound:?} for {truth:?}");
}

fn has_decay_rate(model: &Model) -> bool {
    model.net().decay_rate().unwrap().is_some()
}
