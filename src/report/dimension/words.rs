//! A design question in words.

use crate::case::Case;
use crate::decimal::significant;
use crate::dimension::Asked;
use crate::report::rate_unit;

/// The name and unit of what is sought; on a curve, of its y.
pub fn sought(case: &Case, asked: &Asked) -> (String, Option<String>) {
    match (asked.classes.last(), &*asked.find, &*asked.criterion) {
        (Some(class), ..) => (format!("Sources of {class}"), None),
        (_, "capacity", _) => ("Capacity".into(), rate_unit(case)),
        (_, _, "delay") => ("Delay".into(), Some("slots".into())),
        _ => ("Buffer".into(), case.units.work.clone()),
    }
}

/// The name and unit of the x of a region or a trade-off.
pub fn along(case: &Case, asked: &Asked) -> (String, Option<String>) {
    match asked.classes.first() {
        Some(class) => (format!("Sources of {class}"), None),
        None => ("Capacity".into(), rate_unit(case)),
    }
}

/// The name, unit and value of the threshold at which the target applies.
pub fn threshold(case: &Case, asked: &Asked) -> Option<(&'static str, Option<String>, f64)> {
    let units = &case.units;
    match (asked.delay, asked.level, &*asked.criterion) {
        (Some(delay), ..) => Some(("Delay", units.delay.clone().or(units.time.clone()), delay)),
        (_, Some(level), "delay") => Some(("Delay", Some("slots".into()), level)),
        (_, Some(level), "loss_ratio") => Some(("Buffer", units.work.clone(), level)),
        (_, level, _) => Some(("Level", units.work.clone(), level?)),
    }
}

pub fn labelled(name: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| name.into(), |unit| format!("{name} ({unit})"))
}

/// The question as a sentence. A table or figure over several targets or thresholds leaves those out.
pub fn question(case: &Case, asked: &Asked, with_target: bool, with_threshold: bool) -> String {
    let subject = match (&*asked.find, &asked.classes[..]) {
        ("capacity", _) => "The least capacity".into(),
        ("tradeoff", _) => "The least buffer at each capacity".into(),
        (_, [class]) => format!("The most sources of {class}"),
        (_, [first, second]) => format!("The mixes of {first} and {second}"),
        _ if asked.criterion == "delay" => "The least delay".into(),
        _ => "The least buffer".into(),
    };
    let criterion = match &*asked.criterion {
        "loss_ratio" => "the loss ratio".into(),
        "backlog" => "the tail probability".into(),
        metric => format!("the {metric} metric"),
    };
    let target = if with_target { significant(asked.target, 9) } else { "the target".into() };
    let place = threshold(case, asked).filter(|_| with_threshold).map(|(name, unit, value)| {
        let unit = unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        format!(" at a {} of {}{unit}", name.to_lowercase(), significant(value, 9))
    });
    format!("{subject} for which {criterion}{} is at most {target}.", place.unwrap_or_default())
}
