//! The menus that change the question: the metric, whose it is, and the discipline.

use std::collections::BTreeMap;

use serde::Serialize;
use tailgauge_solvers::{Discipline, Metric, Model, ModelBuilder, Time};

use crate::case::{Case, parts};

#[derive(Clone, Debug, Serialize)]
pub struct Menu {
    key: &'static str,
    label: &'static str,
    /// Each value with its text.
    options: Vec<(String, String)>,
    value: String,
}

/// A case's menus, with these values picked. The error is for a request that the page would not make.
pub fn of(case: &Case, picked: &BTreeMap<String, String>) -> Result<Vec<Menu>, String> {
    let (model, is_slotted) = (&case.model, case.model.time() == Time::Slotted);
    let exists = |metric: &&Metric| match metric {
        Metric::Packets => is_slotted || model.has_packets(),
        _ => is_slotted || !metric.info().needs_slots,
    };
    let own = Some(model.metric().kind()).filter(|kind| !Metric::WITHOUT_KEYS.contains(kind));
    let metrics = Metric::WITHOUT_KEYS.iter().filter(exists).chain(own);
    let metrics = metrics.map(|metric| (metric.name(), metric.info().heading.to_owned() + &metric.info().how_often));
    let mut names = parts(model);
    names.extend(model.metric().followed().filter(|name| !parts(model).contains(name)));
    let all = (names.len() > 1 || model.metric().followed().is_some()).then_some(("", "All traffic".into()));
    let sources = all.into_iter().chain(names.iter().map(|name| (*name, name.to_string())));
    let applies = |order: &&Discipline| match order {
        Discipline::Priority => model.classes().len() > 1 || model.discipline() == **order,
        Discipline::Lcfs => is_slotted,
        _ => true,
    };
    let orders = Discipline::ALL.iter().filter(applies).map(|order| (order.name(), order.in_words().to_owned()));
    let menu = |key, label, options: Vec<(&str, String)>, own: &str| Menu {
        key,
        label,
        options: options.into_iter().map(|(value, text)| (value.into(), text)).collect(),
        value: own.into(),
    };
    let mut menus = vec![
        menu("metric", "Metric", metrics.collect(), model.metric().name()),
        menu("source", "Delays and packets of", sources.collect(), model.metric().followed().unwrap_or_default()),
        menu("discipline", "Discipline", orders.collect(), model.discipline().name()),
    ];
    // Net drifts define only the backlog.
    menus.retain(|menu| menu.options.len() > 1 && case.drifts.is_empty());
    for (key, value) in picked {
        let menu = menus.iter_mut().find(|menu| menu.key == key).ok_or("there is no such menu")?;
        menu.options.iter().find(|(known, _)| known == value).ok_or("the menu has no such choice")?;
        menu.value.clone_from(value);
    }
    Ok(menus)
}

/// A model's parts, with the question that the menus show.
pub fn asked(model: &Model, menus: &[Menu]) -> ModelBuilder {
    let value = |key| menus.iter().find(|menu| menu.key == key).map(|menu| menu.value.as_str());
    let kind = Metric::WITHOUT_KEYS.iter().find(|kind| Some(kind.name()) == value("metric"));
    let kind = kind.unwrap_or(model.metric().kind()).clone();
    let followed = value("source").filter(|name| !name.is_empty() && Metric::OF_ONE_CLASS.contains(&kind));
    let order = Discipline::ALL.iter().find(|order| Some(order.name()) == value("discipline"));
    let metric = followed.map_or_else(|| kind.clone(), |name| kind.clone().of(name));
    model.to_builder().metric(metric).discipline(order.copied().unwrap_or(model.discipline()))
}
