//! Reads the keys that say how results are shown: units, axis and figures.

use std::collections::BTreeMap;

use rug::Rational;
use tailgauge_solvers::Registry;

use super::content::{Axis, FigureOptions, LegendPlace, Units};
use super::context::Context;
use super::document::{Node, Table};
use super::error::{Place, Read};
use super::{keys, limits, suggest};
use crate::decimal::nearest_double;

/// The sizes of a figure, in millimetres, that leave room for its axes and whose image fits in memory.
const SIZES_MM: std::ops::RangeInclusive<u32> = 30..=500;

pub fn units(node: &Node) -> Read<Units> {
    let table = node.table(keys::UNITS)?;
    let name = |key| Ok(table.read(key, Node::text)?.filter(|name| !name.is_empty()));
    let (work, time, delay) = (name("work")?, name("time")?, name("delay")?);
    let delay_per_time = table.read("delay_per_time", Node::positive)?;
    if delay_per_time.is_some() {
        table.require("delay", "\"ms\"")?;
    } else if time.is_some() && delay.is_some() && time != delay {
        let fix = "add `delay_per_time`, the number of delay units in one unit of time: 1000 for ms and s";
        return Err(node.fault("`delay` and `time` are different units, and units are never converted by name", fix));
    }
    Ok(Units { work, time, delay, delay_per_time })
}

pub fn axis(node: &Node) -> Read<Axis> {
    node.choice(&[("backlog", Axis::Backlog), ("delay", Axis::Delay)])
}

/// The options of `[figure]`, under the name "", and of each `[figure.NAME]`.
pub fn figures(node: &Node, context: &mut Context) -> Read<BTreeMap<String, FigureOptions>> {
    let (shared, named) = node.open_table(keys::FIGURE)?;
    let mut figures = BTreeMap::from([(String::new(), figure(&shared, true, context)?)]);
    for entry in named {
        if !entry.node.is_table() {
            return Err(entry.unknown(keys::FIGURE));
        }
        let name = suggest::hyphenated(entry.key);
        let options = figure(&entry.node.table(keys::FIGURE)?, name == "tail", context)?;
        if figures.insert(name, options).is_some() {
            return Err(entry.key_place.fault("this figure is given twice", "keep one"));
        }
    }
    Ok(figures)
}

fn figure(table: &Table, is_tail: bool, context: &mut Context) -> Read<FigureOptions> {
    let legends = [
        ("top-left", LegendPlace::TopLeft),
        ("top-right", LegendPlace::TopRight),
        ("bottom-left", LegendPlace::BottomLeft),
        ("bottom-right", LegendPlace::BottomRight),
        ("below", LegendPlace::Below),
        ("none", LegendPlace::Hidden),
    ];
    let mut labels = BTreeMap::new();
    for entry in table.read("labels", Node::entries)?.unwrap_or_default() {
        labels.insert(curve_id(entry.key, &entry.key_place, context), entry.node.text()?);
    }
    let curves = |node: &Node| {
        let curves = node.items("curves", limits::TABLES)?;
        curves.iter().map(|curve| Ok(curve_id(&curve.text()?, &curve.place(), context))).collect()
    };
    Ok(FigureOptions {
        width_mm: table.read("width_mm", size)?,
        height_mm: table.read("height_mm", size)?,
        x_range: table.read("x_range", range)?,
        y_range: table.read("y_range", if is_tail { probability_range } else { range })?,
        title: table.read("title", Node::text)?,
        x_label: table.read("x_label", Node::text)?,
        y_label: table.read("y_label", Node::text)?,
        curves: table.read("curves", curves)?,
        labels,
        legend: table.read("legend", |node| node.choice(&legends))?,
        grey: table.read("grey", Node::flag)?,
    })
}

/// A solver's id in its usual spelling. Other ids, such as an external solver's or an overlay's label, stay as typed.
fn curve_id(typed: &str, place: &Place, context: &mut Context) -> String {
    static BUILT_IN: std::sync::LazyLock<Registry> = std::sync::LazyLock::new(Registry::builtin);
    let id = suggest::hyphenated(typed);
    match suggest::nearest(&id, BUILT_IN.ids()) {
        Some(solver) if solver == id => return id,
        Some(solver) if solver.len().abs_diff(id.len()) <= 2 => {
            let problem = format!("`{typed}` is not a built-in solver");
            context.warnings.push(place.fault(problem, format!("did you mean `{solver}`?")));
        }
        _ => {}
    }
    typed.to_owned()
}

fn size(node: &Node) -> Read<f64> {
    let (size, least, most) = (node.number()?, *SIZES_MM.start(), *SIZES_MM.end());
    if size < least || size > most {
        return Err(node.fault("a figure cannot have this size", format!("write {least} to {most}, in millimetres")));
    }
    Ok(nearest_double(&size))
}

fn range(node: &Node) -> Read<(Rational, Rational)> {
    let ends = node.items("values", limits::LEVELS)?.iter().map(Node::number).collect::<Read<Vec<_>>>()?;
    match &ends[..] {
        [a, b] if a != b => Ok((a.min(b).clone(), a.max(b).clone())),
        _ => Err(node.fault("a range has two different ends", "write it as [1e-9, 1]")),
    }
}

fn probability_range(node: &Node) -> Read<(Rational, Rational)> {
    let problem =
        || node.fault("the tail is drawn on a log axis", "write two probabilities above 0, such as [1e-9, 1]");
    Some(range(node)?).filter(|(lower, _)| *lower > 0).ok_or_else(problem)
}
