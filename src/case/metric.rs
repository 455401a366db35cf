//! Reads `metric`, and finds the class or type that it follows.

use tailgauge_solvers::{Class, Metric, Model, Time};

use super::document::{Node, Table};
use super::error::Read;
use super::{keys, limits, packets, suggest, write};

/// The class with this name.
pub fn named<'a>(name: &str, classes: &'a [Class]) -> Result<&'a Class, String> {
    let names: Vec<&str> = classes.iter().map(Class::name).collect();
    Ok(&classes[suggest::choose("source named", name.trim(), &names)?])
}

pub fn read(node: &Node, classes: &[Class], time: Time, has_service: bool) -> Read<Metric> {
    let table = node.is_table().then(|| node.table(keys::METRIC)).transpose()?;
    let kind = table.as_ref().map_or(Ok(node), |table| table.require("kind", "\"interval\""))?;
    // The keys of these two are read below.
    let horizons =
        [Metric::Interval { slots: 1, at_least: 1 }, Metric::Block { class: String::new(), packets: 1, at_least: 1 }];
    let kinds: Vec<_> = Metric::WITHOUT_KEYS.iter().chain(&horizons).map(|kind| (kind.name(), kind)).collect();
    let example = kind.choice(&kinds)?;
    let (info, kind) = (example.info(), example.name());
    if info.needs_slots && time == Time::Fluid {
        let fix = "leave `metric` out, or write `metric = \"delay\"` or `metric = \"virtual-delay\"`";
        return Err(node.fault(format!("the {kind} metric needs slotted time"), fix));
    }
    if info.needs_constant_capacity && has_service {
        let problem = format!("the {kind} metric needs a constant capacity");
        return Err(node.fault(
            problem,
            "leave out `metric`, write `metric = \"virtual-delay\"`, or replace [service] by `capacity`",
        ));
    }
    let subject = format!("the {kind} metric");
    let length_key = if kind == "block" { "packets" } else { "slots" };
    let window = |table: &Table| {
        let length = table.require(length_key, "10")?.whole(1, limits::WINDOW.into())?;
        let threshold = table.require("at_least", "1")?;
        if threshold.number()? > length {
            return Err(threshold.fault(format!("this is more than `{length_key}`"), format!("write 1 to {length}")));
        }
        Ok((length as u32, threshold.whole(1, length)? as u32))
    };
    match (kind, &table) {
        ("interval" | "block", None) => {
            let fix = format!("write `metric = {{ kind = \"{kind}\", {length_key} = 10, at_least = 2 }}`");
            Err(node.fault(format!("{subject} needs a length and a threshold"), fix))
        }
        ("interval", Some(table)) => {
            table.only(&["kind", "slots", "at_least"], &subject)?;
            window(table).map(|(slots, at_least)| Metric::Interval { slots, at_least })
        }
        ("block", Some(table)) => {
            table.only(&["kind", "packets", "at_least", "source"], &subject)?;
            let class = followed(table, classes)?.name().to_owned();
            window(table).map(|(packets, at_least)| Metric::Block { class, packets, at_least })
        }
        (_, Some(table)) if Metric::OF_ONE_CLASS.contains(example) => {
            table.only(&["kind", "source"], &subject)?;
            let name = table.read("source", |node| class_or_type(node, classes))?;
            Ok(name.map_or_else(|| example.clone(), |name| example.clone().of(name)))
        }
        _ => {
            table.map_or(Ok(()), |table| table.only(&["kind"], &subject))?;
            Ok(example.clone())
        }
    }
}

/// The class whose packets a block metric follows.
fn followed<'a>(metric: &Table, classes: &'a [Class]) -> Read<&'a Class> {
    let class = match (metric.get("source"), classes) {
        (None, [only]) => only,
        _ => {
            let name = metric.require("source", &format!("\"{}\"", classes[0].name()))?;
            name.placed(named(&name.text()?, classes))?
        }
    };
    if class.mean_rate() == 0 {
        return Err(metric.node.fault(format!("`{}` sends nothing", class.name()), "follow a source that sends"));
    }
    Ok(class)
}

/// The name, as its owner spells it, of the one class or type of packet that is meant.
fn class_or_type(node: &Node, classes: &[Class]) -> Read<String> {
    let of_types = classes.iter().flat_map(|class| packets::types(class.source())).map(|kind| kind.name.as_str());
    let names: Vec<&str> = classes.iter().map(Class::name).chain(of_types.filter(|name| !name.is_empty())).collect();
    let name = names[node.placed(suggest::choose("source or type named", &node.text()?, &names))?];
    let sending = |class: &Class| {
        let as_types = packets::types(class.source()).iter().filter(|kind| kind.name == name).count();
        let is_type = as_types > 0 && class.count() > 0 && class.source().packet_rate(|kind| kind.name == name) > 0;
        usize::from(is_type) * as_types + usize::from(class.name() == name && class.mean_rate() > 0)
    };
    match classes.iter().map(sending).sum() {
        0 => Err(node.fault(format!("`{name}` sends nothing"), "follow a source or type that sends")),
        1 => Ok(name.to_owned()),
        owners => Err(node.fault(format!("{owners} sources or types are named `{name}`"), "give each its own name")),
    }
}

/// What to write where the model refuses a metric that was read.
pub fn fix(metric: &Metric, classes: &[Class]) -> String {
    match metric.kind() {
        Metric::Packets => "give a source a `size`, or leave `metric` out for the backlog".into(),
        Metric::VirtualDelay => "leave `source` out, or ask for the delay".into(),
        _ => {
            let sender = classes.iter().find(|class| class.mean_rate() > 0).unwrap_or(&classes[0]);
            format!("write `metric = {{ kind = \"{}\", source = {} }}`", metric.name(), write::quoted(sender.name()))
        }
    }
}

/// The names by which a metric can tell a model's traffic apart: each class that sends, or its types where it has
/// several and all have names.
pub fn parts(model: &Model) -> Vec<&str> {
    let mut names = Vec::new();
    for class in model.classes().iter().filter(|class| class.mean_rate() > 0) {
        match packets::types(class.source()) {
            types @ [_, _, ..] if types.iter().all(|kind| !kind.name.is_empty()) => {
                names.extend(types.iter().map(|kind| kind.name.as_str()));
            }
            _ => names.push(class.name()),
        }
    }
    names
}
