//! Reads `[[overlay]]` tables: points from elsewhere, to draw beside the solvers' curves.

use rug::Rational;
use tailgauge_solvers::{Kind, LevelUnit, Model, Time};

use super::content::{Axis, Overlay, Units};
use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::heading::Scale;
use super::number::parse_number;
use super::points::Points;
use super::queue::check_delays;
use super::{keys, write};
use crate::decimal::nearest_double;

/// `case_axis` is the axis of the case's own figures.
pub fn read(node: &Node, model: &Model, units: &Units, case_axis: Axis, context: &mut Context) -> Read<Overlay> {
    let table = node.table(keys::OVERLAY)?;
    let missing = || node.fault("the overlay has no points", "add `file = \"points.csv\"` or `points = [[0, 0.1]]`");
    let (key, given) = table.one_of(&["file", "points"])?.ok_or_else(missing)?;
    let typed = Points::read(&table, key == "file", given, context)?;
    let axis = axis(&table, &typed, units, case_axis, context)?;
    if axis == Axis::Delay {
        node.placed(context.drifts.rule_out("a delay").and_then(|()| check_delays(model)))?;
    }
    let scale = scale(&table, &typed, given, model, context)?;
    let factor = table.read("x_factor", Node::positive)?.unwrap_or_else(|| 1.into());
    let mut points = Vec::new();
    for point in &typed.points {
        let fault = |message| typed.says(point, message);
        let (x, log10) = (abscissa(&point.x).map_err(fault)? * &factor, scale.log10(&point.y).map_err(fault)?);
        let level = if axis == Axis::Delay { units.level_of_delay(&x, model) } else { x };
        points.push((nearest_double(&level), log10));
    }
    points.retain(|(level, log10)| level.is_finite() && log10.is_finite());
    if points.len() < typed.points.len() {
        context.warn(given, "points with probability 0, or beyond every axis, cannot be drawn and were dropped");
    }
    if model.link_varies() && (axis == Axis::Delay) == (model.metric_info().unit == LevelUnit::Work) {
        let problem = "on a varying link a delay is no level of backlog, so these points are left out";
        context.warn(given, format!("{problem}; delays need `x = \"delay\"`, and a case with `delays`"));
        points.clear();
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let rises = matches!(points[..], [first, .., last] if first.0 < last.0 && first.1 < last.1);
    if rises && table.get("y").is_none() {
        let fix = "if they are P(X ≤ x), add `y = \"cdf\"`; if not, check `columns`";
        context.warn(given, format!("the values rise with the level, which no tail does; {fix}"));
    }
    let label = match table.read("label", Node::text)?.or(table.read("name", Node::text)?) {
        None if key == "file" => {
            std::path::Path::new(&given.text()?).file_stem().unwrap_or_default().display().to_string()
        }
        label => label.unwrap_or_else(|| "overlay".into()),
    };
    if key == "file" {
        let axis = if axis == Axis::Delay { "delay" } else { "level" };
        inline(&table, given, &typed, [("label", &label), ("x", axis), ("y", scale.word())], context);
    }
    let kinds: Vec<_> = Kind::ALL.iter().map(|kind| (kind.name(), *kind)).collect();
    Ok(Overlay { label, kind: table.read("kind", |kind| kind.choice(&kinds))?, points })
}

fn axis(table: &Table, typed: &Points, units: &Units, case_axis: Axis, context: &mut Context) -> Read<Axis> {
    let heading = &typed.x_heading;
    let stated = table.read("x", |x| x.choice(&[("level", Axis::Backlog), ("delay", Axis::Delay)]))?;
    let choice = "add `x = \"delay\"` or `x = \"level\"`";
    if stated.is_none() && heading.is_of_logarithms() {
        let problem = format!("the heading `{}` names a logarithm", heading.typed);
        return Err(table.node.fault(problem, format!("give the values themselves, or if these are, {choice}")));
    }
    let axis = match stated.or(heading.axis()).or(typed.y_heading.axis()) {
        None if case_axis == Axis::Delay => return Err(table.node.fault("the points may be levels or delays", choice)),
        axis => axis.unwrap_or_default(),
    };
    let own = if axis == Axis::Delay { units.delay.as_ref().or(units.time.as_ref()) } else { units.work.as_ref() };
    if let (Some(unit), None) = (heading.unit(), table.get("x_factor"))
        && own.is_none_or(|own| !own.eq_ignore_ascii_case(unit))
    {
        let own = own.map_or_else(|| "names no unit".into(), |own| format!("has `{own}`"));
        let problem = format!("the points are in `{unit}`, but the case {own}, and units are never converted by name");
        context
            .warn(&table.node, format!("{problem}; say how many of the case's units make one, as in `x_factor = 1`"));
    }
    Ok(axis)
}

fn scale(table: &Table, typed: &Points, given: &Node, model: &Model, context: &mut Context) -> Read<Scale> {
    if let Some(scale) = table.read("y", |y| y.choice(&Scale::WORDS))? {
        return Ok(scale);
    }
    let heading = &typed.y_heading;
    let round_off = Rational::from((-1, 1_000_000_000_000u64));
    let values = || typed.points.iter().filter_map(|point| parse_number(&point.y).ok());
    let is_negative = values().any(|y| y < round_off) || (values().any(|y| y < 0) && values().all(|y| y <= 0));
    if heading.includes_the_level() && model.time() == Time::Slotted {
        let problem = format!("the heading `{}` counts the level itself as exceeded, unlike P(X > x)", heading.typed);
        context.warn(given, format!("{problem}; lower each level by one step, or state `y`"));
    }
    match given.placed(heading.scale(is_negative))? {
        // A sheet holds 5% as 0.05, however it shows it.
        Some(Scale::Percent) if typed.is_from_sheet && values().all(|y| y <= 1) => Err(given.fault(
            format!("the cells under `{}` may be per cents, or fractions that are shown as such", heading.typed),
            "add `y = \"percent\"` or `y = \"probability\"`",
        )),
        Some(scale) => Ok(scale),
        None if is_negative => {
            let fix = "add `y = \"log10\"` or `y = \"ln\"`";
            context.warn(given, format!("the values are negative, and were taken as logarithms to base 10; {fix}"));
            Ok(Scale::Log10)
        }
        None => Ok(Scale::Probability),
    }
}

fn abscissa(text: &str) -> Result<Rational, String> {
    let negative = || format!("{text} is negative; write 0 or more, or choose another column with `columns = [2, 1]`");
    Some(parse_number(text)?).filter(|x| *x >= 0).ok_or_else(negative)
}

/// Puts the points in the place of `file`, with what was learnt from the file's name and header.
fn inline(table: &Table, file: &Node, typed: &Points, learnt: [(&str, &str); 3], context: &mut Context) {
    let points = typed.points.iter().map(|point| write::list([&point.x, &point.y].map(|text| write::typed(text))));
    let learnt = learnt.iter().filter(|(key, _)| table.get(key).is_none());
    let mut keys: Vec<String> = learnt.map(|(key, value)| format!("{key} = {}", write::quoted(value))).collect();
    match table.get("columns") {
        Some(columns) => context.inline(columns.place().span, "[1, 2]".into()),
        None if typed.is_order_known => keys.push("columns = [1, 2]".into()),
        None => {}
    }
    keys.push(format!("points = {}", write::rows(points)));
    context.inline(file.span_with_key(), keys.join(&table.node.key_separator()));
}
