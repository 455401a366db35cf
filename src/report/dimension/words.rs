//! A design question in words.

use tailgauge_solvers::{LevelUnit, Metric, MetricInfo};

use crate::case::Case;
use crate::decimal::significant;
use crate::dimension::Asked;
use crate::report::rate_unit;

/// The criterion, where its levels are lengths of time or numbers of packets.
fn beyond_work(asked: &Asked) -> Option<MetricInfo> {
    Metric::WITHOUT_KEYS
        .iter()
        .map(Metric::info)
        .find(|info| info.name == asked.criterion && info.unit != LevelUnit::Work)
}

fn level_unit(case: &Case) -> Option<String> {
    case.units.of_levels(&case.model).map(String::from)
}

/// The name and unit of what is sought; on a curve, of its y.
pub fn sought(case: &Case, asked: &Asked) -> (String, Option<String>) {
    match (asked.classes.last(), &*asked.find, beyond_work(asked)) {
        (Some(class), ..) => (format!("Sources of {class}"), None),
        (_, "capacity", _) => ("Capacity".into(), rate_unit(case)),
        (_, _, Some(delay)) => (delay.heading.into(), level_unit(case)),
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
    // On a varying link, a criterion in work holds at its level, and says nothing of the delay.
    let delay = asked.delay.filter(|_| !case.model.link_varies() || beyond_work(asked).is_some());
    match (delay, asked.level, &*asked.criterion) {
        (Some(delay), ..) => Some(("Delay", units.delay.clone().or(units.time.clone()), delay)),
        (_, Some(level), "packets") => Some(("Level", level_unit(case), level)),
        (_, Some(level), _) if beyond_work(asked).is_some() => Some(("Delay", level_unit(case), level)),
        (_, Some(level), "loss_ratio") => Some(("Buffer", units.work.clone(), level)),
        (_, level, _) => Some(("Level", units.work.clone(), level?)),
    }
}

pub fn labelled(name: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| name.into(), |unit| format!("{name} ({unit})"))
}

/// The question as a sentence. A table or figure over several targets or thresholds leaves those out.
pub fn question(case: &Case, asked: &Asked, with_target: bool, with_threshold: bool) -> String {
    let level = beyond_work(asked)
        .map_or("buffer", |info| if info.unit == LevelUnit::Packets { "number of packets" } else { info.quantity });
    let subject = match (&*asked.find, &asked.classes[..]) {
        ("capacity", _) => "The least capacity".into(),
        ("tradeoff", _) => format!("The least {level} at each capacity"),
        (_, [class]) => format!("The most sources of {class}"),
        (_, [first, second]) => format!("The mixes of {first} and {second}"),
        _ => format!("The least {level}"),
    };
    let criterion = match &*asked.criterion {
        "loss_ratio" => "the loss ratio".into(),
        "backlog" => "the tail probability".into(),
        metric => format!(
            "the {metric} metric{}",
            asked.source.as_ref().map(|name| format!(" of {name}")).unwrap_or_default()
        ),
    };
    let target = if with_target { significant(asked.target, 9) } else { "the target".into() };
    let place = threshold(case, asked).filter(|_| with_threshold).map(|(name, unit, value)| {
        let unit = unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        format!(" at a {} of {}{unit}", name.to_lowercase(), significant(value, 9))
    });
    format!("{subject} for which {criterion}{} is at most {target}.", place.unwrap_or_default())
}
