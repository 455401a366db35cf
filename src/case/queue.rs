//! Reads the keys that make up the model: sources, link, buffer, discipline and metric.

use std::collections::BTreeSet;

use rug::Rational;
use tailgauge_solvers::{Discipline, LevelUnit, Metric, Model, ModelError, Time};

use super::content::{Axis, Recipe};
use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::number::{is_in_range, out_of_range, rounded};
use super::{limits, link, metric, packets, presentation, source};

pub fn read(case: &Table, context: &mut Context) -> Read<(Model, Recipe)> {
    let times = [("fluid", Time::Fluid), ("continuous", Time::Fluid), ("slotted", Time::Slotted)];
    let time = case.require("time", "\"fluid\"` or `time = \"slotted\"")?.choice(&times)?;
    let no_source = || case.node.fault("the case has no sources", "add a `[[source]]` table");
    let sources = case.get("source").ok_or_else(no_source)?.items("classes", limits::CLASSES)?;
    let (mut recipe, mut names) = (Recipe::default(), BTreeSet::new());
    let mut class = |node: &Node, unnamed: &str, context: &mut Context| {
        let (class, periods) = source::class(node, unnamed, time, context)?;
        if !names.insert(class.name().to_owned()) {
            return Err(node.fault(format!("two sources are named `{}`", class.name()), "give each its own `name`"));
        }
        recipe.periods.extend(periods.map(|periods| (class.name().to_owned(), periods)));
        Ok(class)
    };
    let classes = sources.iter().zip(1..).map(|(node, number)| class(node, &format!("source-{number}"), context));
    let classes = classes.collect::<Read<Vec<_>>>()?;
    let discipline =
        case.read("discipline", |node| discipline(node, time, classes.len(), context))?.unwrap_or_default();
    if !context.drifts.is_empty() {
        let (model, link) = link::with_drifts(case, classes, discipline, context)?;
        link.placed(check_range(&model))?;
        return Ok((model, recipe));
    }
    let no_link = || case.node.fault("the link is missing", "add `capacity` or `load` above the first [[source]]");
    let (key, link) = case.one_of(&["capacity", "load", "service"])?.ok_or_else(no_link)?;
    let parts = match key {
        "capacity" => Model::builder(time).capacity(link.positive()?),
        "load" => Model::builder(time).load(link.positive()?),
        _ => {
            let node = &link.items("[service] table", 1)?[0];
            source::check_service(node, time)?;
            let servers = class(node, "service", context)?;
            if servers.source().packets().is_some() {
                return Err(node.fault("a service needs a largest amount in a slot", "give numbers or a `pmf`"));
            }
            link.placed(context.drifts.rule_out("a service"))?;
            Model::builder(time).service(servers)
        }
    };
    let metric = case.read("metric", |node| metric::read(node, &classes, time, key == "service"))?.unwrap_or_default();
    let parts = parts.classes(classes.clone()).buffer(case.read("buffer", Node::not_negative)?).discipline(discipline);
    let model = parts.clone().metric(metric.clone()).build().map_err(|error| match error {
        ModelError::Unstable { mean_rate, capacity } => {
            let fix = if key == "load" { "write a load below 1" } else { "raise the capacity, use fewer sources" };
            link.fault(unstable(&mean_rate, &capacity), format!("{fix}, or set a finite `buffer`"))
        }
        error => match case.get("metric").filter(|_| parts.build().err().as_ref() != Some(&error)) {
            Some(node) => node.fault(error, metric::fix(&metric, &classes)),
            None => link.fault(error, "correct the link or the sources"),
        },
    })?;
    link.placed(check_range(&model))?;
    if let Some(node) = case.get("metric").filter(|_| packets::rests_on_step(&model) && model.packet_step() != 1) {
        let problem =
            format!("a packet with no `size` is one step of the lattice, here {}", rounded(&model.packet_step()));
        context.warn(node, format!("{problem}; if a source's amounts count packets, give it `size = 1`"));
    }
    let on_axis = case.read("axis", presentation::axis)? == Some(Axis::Delay);
    if let Some(node) = case.get("delays").or(case.get("axis").filter(|_| on_axis)) {
        node.placed(check_delays(&model))?;
    }
    let implies_delay = implies_delay(case, &model, on_axis, context);
    let model = if implies_delay { link.placed(with_metric(&model, Metric::VirtualDelay))? } else { model };
    Ok((model, Recipe { is_by_load: key == "load", implies_delay, ..recipe }))
}

/// On a varying link a delay is no level of backlog, so `delays` and `axis = "delay"` change the question.
fn implies_delay(case: &Table, model: &Model, on_axis: bool, context: &mut Context) -> bool {
    if !model.link_varies() || *model.metric() != Metric::Backlog {
        return false;
    }
    if let Some(levels) = case.get("levels").filter(|_| on_axis) {
        let warning = "on a varying link a level of backlog is no delay, so the virtual delay is solved, at each level \
                       over the mean capacity; write `delays`, or leave out `axis` for the backlog";
        context.warn(levels, warning);
    }
    on_axis || case.get("delays").is_some()
}

/// Refuses a model whose levels cannot be given as delays.
pub fn check_delays(model: &Model) -> Result<(), String> {
    let problem = match model.metric_info().unit {
        LevelUnit::Packets => "a number of packets is no delay",
        LevelUnit::Work if model.link_varies() && *model.metric() != Metric::Backlog => {
            "on a varying link the buffer's contents are no delay"
        }
        _ => return Ok(()),
    };
    Err(format!("{problem}; give levels, or write `metric = \"delay\"`"))
}

fn discipline(node: &Node, time: Time, classes: usize, context: &mut Context) -> Read<Discipline> {
    let discipline = node.choice(&Discipline::ALL.iter().map(|order| (order.name(), *order)).collect::<Vec<_>>())?;
    if discipline == Discipline::Lcfs && time == Time::Fluid {
        return Err(node.fault("last come, first served needs slotted time", "write \"fifo\" or \"priority\""));
    }
    if discipline == Discipline::Priority && classes == 1 {
        let problem = "priority is between [[source]] tables, and there is only one, so this is first in, first out";
        context.warn(node, format!("{problem}; give each class its own table"));
    }
    Ok(discipline)
}

/// The same queue with another question.
pub fn with_metric(model: &Model, metric: Metric) -> Result<Model, String> {
    model.to_builder().metric(metric).build().map_err(|error| error.to_string())
}

pub fn unstable(mean_rate: &Rational, capacity: &Rational) -> String {
    let (mean_rate, capacity) = (rounded(mean_rate), rounded(capacity));
    format!("the queue is unstable: the mean rate {mean_rate} is not below the capacity {capacity}")
}

/// Numbers that are each in range can still multiply to one that no double holds.
pub fn check_range(model: &Model) -> Result<(), String> {
    let totals = [("mean rate", model.mean_rate()), ("capacity", model.capacity()), ("load", &model.load())];
    match totals.iter().find(|(_, value)| !is_in_range(value)) {
        Some((name, _)) => Err(format!("in the model's {name}, {}", out_of_range())),
        None => Ok(()),
    }
}
