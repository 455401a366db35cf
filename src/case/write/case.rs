//! Writes a model as a case file.

use rug::Rational;
use tailgauge_solvers::{Class, Discipline, Metric, MetricKey, Model, Time, Trace};

use super::source::traffic;
use super::{list, number, quoted};
use crate::case::keys::FORMAT;
use crate::case::{TraceFile, trace};

/// The text of a case that reads back as exactly this model and these levels. States that were dropped as transient
/// are not written.
pub fn to_toml(title: &str, model: &Model, levels: &[Rational]) -> String {
    with_traces(vec![format!("title = {}", quoted(title))], model, levels, trace::text)
}

/// The text of a case whose trace is in a file.
pub fn fitted_text(title: &str, description: &str, model: &Model, file: &TraceFile, path: &str) -> String {
    let keys = [
        Some(format!("file = {}, holds = {}", quoted(path), quoted(file.holds.name()))),
        file.slot.as_ref().map(|slot| format!("slot = {}", number(slot))),
        file.name.as_ref().map(|name| format!("name = {}", quoted(name))),
        (!file.columns.is_empty())
            .then(|| format!("columns = {}", list(file.columns.iter().map(|column| quoted(column))))),
    ];
    let trace = format!("{{ {} }}", keys.into_iter().flatten().collect::<Vec<_>>().join(", "));
    with_traces(
        vec![format!("title = {}", quoted(title)), format!("description = {}", quoted(description))],
        model,
        &[],
        |_| trace.clone(),
    )
}

fn with_traces(mut lines: Vec<String>, model: &Model, levels: &[Rational], trace: impl Fn(&Trace) -> String) -> String {
    let table = |header: &str, class: &Class| {
        let keys = [class.trace().map(|own| format!("trace = {}", trace(own))), traffic(class.source())];
        let keys = keys.into_iter().flatten().collect::<Vec<_>>().join("\n");
        format!("\n{header}\nname = {}\ncount = {}\n{keys}", quoted(class.name()), class.count())
    };
    lines.insert(0, format!("format = {FORMAT}"));
    let is_continuous = model.time() == Time::Fluid && model.has_packets();
    lines.push(format!("time = \"{}\"", if is_continuous { "continuous".into() } else { model.time().to_string() }));
    if model.service().is_none() {
        let (capacity, load) = (number(model.capacity()), number(&model.load()));
        let load_is_plainer = *model.mean_rate() > 0 && capacity.len() > load.len() + 4;
        lines.push(if load_is_plainer { format!("load = {load}") } else { format!("capacity = {capacity}") });
    }
    lines.extend(model.buffer().map(|buffer| format!("buffer = {}", number(buffer))));
    if model.discipline() != Discipline::default() {
        lines.push(format!("discipline = {}", quoted(model.discipline().name())));
    }
    lines.extend(metric(model.metric()).map(|metric| format!("metric = {metric}")));
    if !levels.is_empty() {
        lines.push(format!("levels = {}", level_list(levels)));
    }
    lines.extend(model.classes().iter().map(|class| table("[[source]]", class)));
    lines.extend(model.service().map(|servers| table("[service]", servers)));
    lines.join("\n") + "\n"
}

fn level_list(levels: &[Rational]) -> String {
    let gap = |pair: &[Rational]| Rational::from(&pair[1] - &pair[0]);
    match levels {
        [first, _, _, _, _, .., last] if first < last && levels.windows(2).all(|pair| gap(pair) == gap(levels)) => {
            format!("{{ from = {}, to = {}, points = {} }}", number(first), number(last), levels.len())
        }
        _ => list(levels.iter().map(number)),
    }
}

fn metric(metric: &Metric) -> Option<String> {
    let info = metric.info();
    let key = |(key, value): &(&str, MetricKey)| match value {
        MetricKey::Count(count) => format!(", {key} = {count}"),
        MetricKey::Class(name) => format!(", {key} = {}", quoted(name)),
    };
    let (kind, keys) = (quoted(info.name), info.keys.iter().map(key).collect::<String>());
    (*metric != Metric::default()).then(|| if keys.is_empty() { kind } else { format!("{{ kind = {kind}{keys} }}") })
}
