//! Writes a model as a case file.

use rug::Rational;
use tailgauge_solvers::{Class, Discipline, Metric, MetricKey, Model, Time};

use super::source::traffic;
use super::{list, number, quoted};
use crate::case::keys::FORMAT;

/// The text of a case that reads back as exactly this model and these levels. States that were dropped as transient
/// are not written.
pub fn to_toml(title: &str, model: &Model, levels: &[Rational]) -> String {
    let mut lines = vec![format!("format = {FORMAT}"), format!("title = {}", quoted(title))];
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

fn table(header: &str, class: &Class) -> String {
    format!("\n{header}\nname = {}\ncount = {}\n{}", quoted(class.name()), class.count(), traffic(class.source()))
}
