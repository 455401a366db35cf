//! Reads traces: the `trace` key of a source, and the file that it names.

mod arrays;
mod file;
mod slots;
mod table;

use rug::Rational;
use tailgauge_solvers::{Time, Trace, TraceSummary};

pub use self::file::TraceFile;
pub use self::slots::Holds;
use self::slots::Slots;
use super::context::{Context, Files};
use super::document::{Node, Table};
use super::error::{Read, clipped};
use super::refusal::refused;
use super::{keys, limits, write};
use crate::decimal::{exact, nearest_double};

/// Up to so many slots are written into saved results. A longer trace leaves its summary there.
const MOST_SAVED: usize = 50_000;

pub(super) fn read(node: &Node, time: Time, context: &mut Context) -> Read<Trace> {
    if !node.is_table() {
        return Err(node.fault("a trace is a table", "write { file = \"trace.txt\", holds = \"amounts\" }"));
    }
    let table = node.table(keys::TRACE)?;
    let holds = table.require("holds", "\"amounts\"`, `\"gaps\"` or `\"times\"")?;
    let holds = holds.choice(&Holds::ALL.iter().map(|holds| (holds.name(), *holds)).collect::<Vec<_>>())?;
    let slot = table.read("slot", Node::positive)?;
    if slot.is_none() && holds != Holds::Amounts {
        let fix =
            "packets are gathered into slots, so add their length in the trace's unit of time, such as `slot = 0.01`";
        return Err(node.fault("`slot` is missing", fix));
    }
    let trace = match table.one_of(&["file", "values"])? {
        Some(("file", file)) => of_file(file, &table, holds, slot.clone(), context)?,
        Some((_, values)) => {
            table.only(&["values", "holds", "slot"], "`values`")?;
            typed(values, Slots::new(holds, slot.as_ref()))?
        }
        None => return Err(node.fault("`file` is missing", "add `file = \"trace.txt\"`")),
    };
    match slot.filter(|_| time == Time::Fluid) {
        Some(slot) => trace.with_slot(slot).map_err(|error| refused(node, &error)),
        None => Ok(trace),
    }
}

/// A list of entries, or of pairs of an entry and a size.
fn typed(values: &Node, mut slots: Slots) -> Read<Trace> {
    for item in values.items("entries of a trace that is typed", limits::FILE_MARKS)? {
        let numbers = item.items("numbers in an entry", 2)?.iter().map(Node::number).collect::<Read<Vec<_>>>()?;
        item.placed(slots.push(nearest_double(&numbers[0]), numbers.get(1).map(nearest_double)))?;
    }
    values.placed(slots.finish())
}

/// In saved results, `file` is a table that holds the path with what stands for the trace where it is not at hand.
fn of_file(file: &Node, table: &Table, holds: Holds, slot: Option<Rational>, context: &mut Context) -> Read<Trace> {
    let saved = file.is_table().then(|| file.table(keys::SAVED_TRACE)).transpose()?;
    let path_node = saved.as_ref().map_or(Ok(file), |saved| saved.require("path", "\"trace.txt\""))?;
    let path = path_node.text()?;
    if let Files::Known(trace) = context.place {
        context.inline(file.place().span, saved_text(&path, trace));
        return Ok(trace.clone());
    }
    let found = context.path(path_node).map(|(_, path)| path);
    if let Some(saved) = saved.as_ref().filter(|_| !found.as_ref().is_ok_and(|path| path.exists())) {
        if found.is_ok() && saved.get("amounts").is_none() {
            context.warn(path_node, "this file is not here, so the trace cannot be replayed; copy it beside the case");
        }
        return of_saved(saved);
    }
    let columns = |node: &Node| node.items("columns", 2)?.iter().map(Node::text).collect();
    let (name, columns) = (table.read("name", Node::text)?, table.read("columns", columns)?.unwrap_or_default());
    let read = TraceFile { slot, name, columns, ..TraceFile::new(found?, holds) }.read_with_warnings();
    let (trace, warnings) = file.placed(read.map_err(|message| format!("{}: {message}", clipped(&path))))?;
    warnings.iter().for_each(|warning| context.warn(file, format!("{}: {warning}", clipped(&path))));
    context.inline(file.place().span, saved_text(&path, &trace));
    Ok(trace)
}

fn of_saved(saved: &Table) -> Read<Trace> {
    if let Some(amounts) = saved.get("amounts") {
        return typed(amounts, Slots::new(Holds::Amounts, None));
    }
    let mut summary = TraceSummary::default();
    summary.slots = saved.require("slots", "1000")?.whole(1, limits::TRACE_SLOTS as u64)? as usize;
    summary.digest = saved.require("digest", "\"0\"")?.whole(0, u64::MAX)?;
    summary.step = saved.read("step", Node::positive)?;
    for (key, value) in [("mean", &mut summary.mean), ("least", &mut summary.least), ("peak", &mut summary.peak)] {
        *value = saved.require(key, "1")?.not_negative()?;
    }
    Trace::absent(summary).map_err(|error| refused(&saved.node, &error))
}

/// The value of `file` that stands for a trace without its file.
fn saved_text(path: &str, trace: &Trace) -> String {
    let TraceSummary { slots, mean, least, peak, step, digest, .. } = trace.summary();
    let content = amounts_text(trace).map(|amounts| format!("amounts = {amounts}")).unwrap_or_else(|| {
        let [mean, least, peak] = [mean, least, peak].map(write::number);
        let step = step.as_ref().map_or(String::new(), |step| format!(", step = {}", write::number(step)));
        format!("slots = {slots}, mean = {mean}, least = {least}, peak = {peak}{step}, digest = \"{digest}\"")
    });
    format!("{{ path = {}, {content} }}", write::quoted(path))
}

fn amounts_text(trace: &Trace) -> Option<String> {
    Some(write::list(trace.amounts().filter(|_| trace.summary().slots <= MOST_SAVED)?.map(exact)))
}

/// The value of the key `trace` that reads back as this one.
pub(super) fn text(trace: &Trace) -> String {
    let content = amounts_text(trace)
        .map_or_else(|| format!("file = {}", saved_text("trace.txt", trace)), |list| format!("values = {list}"));
    let slot = if *trace.slot() == 1 { String::new() } else { format!(", slot = {}", write::number(trace.slot())) };
    format!("{{ holds = \"amounts\"{slot}, {content} }}")
}
