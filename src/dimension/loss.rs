//! The loss ratio of a finite buffer against its size.

use tailgauge_solvers::{Kind, Model, Rational};

use super::results::LossCurve;
use super::scale::Scale;
use crate::decimal::nearest_double;
use crate::run::plan::Plan;

/// The sizes run from 0 to the case's own in this many steps.
const STEPS: u32 = 20;

/// `None` where the case has no buffer to vary.
pub fn curve(plan: &Plan) -> Option<LossCurve> {
    let model = &plan.case.model;
    let largest = model.buffer().filter(|buffer| **buffer > 0)?;
    let scale = Scale::of_step(model.net().lattice());
    let mut buffers: Vec<Rational> =
        (0..=STEPS).map(|step| scale.at_or_above(&(largest.clone() * step / STEPS))).collect();
    buffers.dedup();
    let backlog = || model.to_builder().metric(Default::default());
    let log10 =
        buffers.iter().map(|buffer| exact_loss(plan, &backlog().buffer(Some(buffer.clone())).build().ok()?)).collect();
    let infinite = backlog().buffer(None).build().map(|model| plan.rows(&model, &buffers)).unwrap_or_default();
    Some(LossCurve { buffers: buffers.iter().map(nearest_double).collect(), log10, infinite })
}

fn exact_loss(plan: &Plan, model: &Model) -> Option<f64> {
    let mut exact = plan.choices.iter().filter(|choice| choice.info.kind == Kind::Exact);
    let log10 = exact.find_map(|choice| plan.row(choice, model, &[Rational::new()]).constants.log10("loss_ratio"));
    log10.filter(|log10| log10.is_finite())
}
