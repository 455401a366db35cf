//! Quality of service at a target probability: the buffer that each method asks for, and the capacity that each
//! buffer needs.

use tailgauge_solvers::{Float, LevelUnit, Metric, Rational, measures};

use crate::case::{Case, Find, Question, Thresholds};
use crate::decimal::nearest_double;
use crate::report::figure::{Axis, Figure, Series, Shape, Style};
use crate::report::rate_unit;
use crate::report::text::Text;
use crate::run::choice::Choice;
use crate::run::plan::Plan;

/// The least level at which a solver meets the target. An estimate would take a simulation for each step.
pub fn least_level(plan: &Plan, choice: &Choice, target: &Rational) -> Option<f64> {
    let question = Question {
        find: Find::Level,
        targets: vec![target.clone()],
        thresholds: Thresholds::None,
        on_loss: false,
        solvers: None,
        tangent_at: None,
        capacities: Vec::new(),
        step: None,
    };
    (choice.info.kind != tailgauge_solvers::Kind::Estimate)
        .then(|| crate::dimension::number(plan, choice, &question))?
}

/// The least delay, in the delay unit, at which a solver meets the target, given its least level.
pub fn least_delay(plan: &Plan, choice: &Choice, target: &Rational, level: f64) -> Option<f64> {
    let in_delay_units =
        |case: &Case, level: f64| level / nearest_double(&case.units.level_of_delay(&1.into(), &case.model));
    let model = &plan.case.model;
    if model.metric_info().unit == LevelUnit::Packets {
        return None;
    }
    if !model.link_varies() || model.metric_info().unit != LevelUnit::Work {
        return Some(in_delay_units(plan.case, level));
    }
    // On a varying link that is a question of its own.
    let mut case = plan.case.clone();
    case.model = model.to_builder().metric(Metric::VirtualDelay).build().ok()?;
    let mut plan = plan.clone();
    plan.case = &case;
    Some(in_delay_units(&case, least_level(&plan, choice, target)?))
}

/// McGurk and Russell's effective bandwidth function, summed over the sources.
pub fn figure(case: &Case, levels: &[f64], target: &Rational) -> Figure {
    let model = &case.model;
    let depth = -Float::with_val(53, target).ln().to_f64();
    let bandwidth = |buffer: f64| -> Option<f64> {
        let own = |class: &tailgauge_solvers::Class| {
            Some(class.count() as f64 * measures::effective_bandwidth(class.source(), depth / buffer).ok()?)
        };
        model.classes().iter().map(own).sum()
    };
    let buffers = levels.iter().step_by(levels.len().div_ceil(50).max(1)).filter(|buffer| **buffer > 0.0);
    let curve = buffers.map(|&buffer| (buffer, bandwidth(buffer).unwrap_or(f64::NAN))).collect();
    let level = |label, rate: &Rational, place| Series {
        essential: true,
        ..Series::new(label, label, Shape::Horizontal(nearest_double(rate)), Style::nth(place).without_marker())
    };
    let series = vec![
        Series::new("bandwidth", "effective bandwidth", Shape::Line(curve), Style::nth(0).without_marker()),
        level("capacity", model.capacity(), 1),
        level("mean rate", model.mean_rate(), 2),
    ];
    let caption = Text::from("The capacity at which effective bandwidths meet the target ")
        + Text::number(nearest_double(target), 3)
        + ", for each buffer.";
    let x = Axis::linear(Text::from("Buffer").in_unit(case.units.work.as_deref()));
    Figure {
        series,
        ..Figure::new("quality", caption, x, Axis::linear(Text::from("Rate").in_unit(rate_unit(case).as_deref())))
    }
}
