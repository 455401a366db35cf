//! Any measure, constant or probability against the varied key.

use tailgauge_solvers::Kind;

use super::slice::{Slice, in_words, line_or_points, with_default_visibility};
use crate::case::Case;
use crate::decimal::significant;
use crate::report::figure::{Axis, Figure, Point, Scale, Series, Shape, Style};
use crate::report::text::Text;
use crate::run::Numbers;
use crate::sweep::SweepPoint;

/// A figure goes on a log axis where its values span more decades than this.
const LINEAR_DECADES: f64 = 1.5;
/// The values of a key that get a curve each.
const MOST_CURVES: usize = 9;

/// The figures that the case's `plots` lists.
pub fn asked_for(case: &Case, slice: &Slice) -> Vec<Figure> {
    let plots = case.sweep.iter().flat_map(|plan| &plan.plots);
    let each = case
        .sweep
        .as_ref()
        .and_then(|plan| slice.sweep.keys.iter().position(|key| Some(key) == plan.curve_for_each.as_ref()));
    let figure = |(names, number): (&Vec<String>, usize)| {
        let figure = plot(&format!("sweep-plot-{number}"), slice, names);
        each.filter(|key| *key > 0).map_or(figure.clone(), |key| family(figure, slice, key, names))
    };
    plots.zip(1..).map(figure).collect()
}

/// The figure with each of its curves drawn once for each value of another key. A line tells the quantity, and its
/// markers the value. A quantity that the key does not change is drawn once.
fn family(figure: Figure, slice: &Slice, key: usize, names: &[String]) -> Figure {
    let (slices, is_log) = (slice.for_each(key), figure.y.scale == Scale::Log);
    let name = &slice.sweep.keys[key];
    let (mut series, short_name) = (Vec::new(), name.rsplit('.').next().unwrap_or(name));
    for (place, quantity_name) in names.iter().enumerate() {
        let quantity = Quantity::named(quantity_name, slice);
        let Some(plain) = figure.series.iter().find(|series| series.id == *quantity_name) else { continue };
        let x = |value: f64| if figure.x.scale == Scale::Log { value.log10() } else { value };
        let curve = |own: &Slice| {
            own.points
                .iter()
                .map(|point| (x(own.value(point)), quantity.at(point, is_log).unwrap_or(f64::NAN)))
                .collect()
        };
        let curves: Vec<Vec<Point>> = slices.iter().take(MOST_CURVES).map(|(_, own)| curve(own)).collect();
        let is_same = |curve: &Vec<Point>| {
            curve.iter().zip(&curves[0]).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= 1e-9 * b.1.abs())
        };
        let (count, style) = (if curves.iter().all(is_same) { 1 } else { curves.len() }, Style::nth(place));
        for (index, shape) in
            curves.iter().take(count).enumerate().filter_map(|(index, own)| Some((index, line_or_points(own.clone())?)))
        {
            let style = if count == 1 { style.without_marker() } else { style.with_nth_marker(index) };
            let own = Series { shape, style, marker_in_legend: false, ..plain.clone() };
            series.push(if index == 0 { own } else { Series { label: Text::default(), label_by_id: None, ..own } });
        }
    }
    let value = |(index, (value, _)): (usize, &(f64, Slice))| {
        let (label, style) =
            (format!("{short_name} = {}", significant(*value, 6)), Style::GUIDE.with_nth_marker(index));
        Series::new(&label, &*label, Shape::Points(Vec::new()), style)
    };
    series.extend(slices.iter().take(MOST_CURVES).enumerate().map(value));
    let caption = figure.y.label.clone() + format!(" against {}. The markers tell the value of {name}.", slice.key());
    Figure { series, caption, ..figure }
}

/// Where the case lists none: every method at the first level, and the decay rate if it changes.
pub fn by_default(case: &Case, slice: &Slice) -> Vec<Figure> {
    if case.sweep.as_ref().is_some_and(|plan| !plan.plots.is_empty()) {
        return Vec::new();
    }
    let solvers = slice.solvers();
    let exact = solvers.iter().find(|(id, _)| slice.points.iter().all(|point| point.reference.as_deref() == Some(id)));
    let shown = solvers.iter().filter(|solver| solver.1 != Kind::Exact || exact.is_none_or(|exact| exact == *solver));
    let mut tail = plot("sweep-tail", slice, &shown.map(|(id, _)| id.to_string()).collect::<Vec<_>>());
    tail.series = with_default_visibility(tail.series, slice);
    let rates: Vec<f64> = slice.points.iter().filter_map(|point| point.measures.values.get("decay_rate")).collect();
    let changes = rates.iter().any(|rate| (rate / rates[0] - 1.0).abs() > 1e-9);
    [tail].into_iter().chain(changes.then(|| plot("sweep-decay-rate", slice, &["decay_rate".into()]))).collect()
}

/// What a name in `plots` stands for.
enum Quantity<'a> {
    Probability(&'a str, Kind),
    Constant(&'a str, Kind, &'a str),
    Measure(&'a str),
}

impl<'a> Quantity<'a> {
    fn named(name: &'a str, slice: &Slice) -> Self {
        let (id, constant) = name.split_once('.').map_or((name, None), |(id, constant)| (id, Some(constant)));
        match (slice.sweep.rows().find(|row| row.solver == id), constant) {
            (Some(row), Some(constant)) => Self::Constant(id, row.kind, constant),
            (Some(row), None) => Self::Probability(id, row.kind),
            (None, _) => Self::Measure(name),
        }
    }

    /// The value, or its logarithm. A probability is read at the first level.
    fn at(&self, point: &SweepPoint, log: bool) -> Option<f64> {
        let read = |numbers: &Numbers, name| if log { numbers.log10(name) } else { numbers.get(name) };
        match *self {
            Self::Probability(id, _) => *point.answer(id)?.log10.first().filter(|_| log)?,
            Self::Constant(id, _, name) => read(&point.answer(id)?.constants, name),
            Self::Measure(name) => match name.strip_prefix("effective_bandwidth.") {
                Some(class) => read(&point.measures.effective_bandwidth, class),
                None => read(&point.measures.values, name),
            },
        }
    }

    fn axis_label(&self) -> Text {
        match *self {
            Self::Probability(..) => "Probability".into(),
            Self::Measure(name) if name.starts_with("overload") => "Probability".into(),
            Self::Measure(name) if name.starts_with("decay_rate") => Text::markup("Decay rate $θ$*"),
            Self::Constant(_, _, name) | Self::Measure(name) => in_words(name),
        }
    }
}

fn plot(name: &str, slice: &Slice, names: &[String]) -> Figure {
    let quantities: Vec<Quantity> = names.iter().map(|name| Quantity::named(name, slice)).collect();
    let probabilities = quantities.iter().any(|quantity| matches!(quantity, Quantity::Probability(..)));
    let log = probabilities || spans_decades(slice, &quantities);
    let x = slice.key_axis();
    let (mut series, mut missing) = (Vec::new(), Vec::new());
    for (place, (quantity, name)) in quantities.iter().zip(names).enumerate() {
        match (line_or_points(x.curve(|point| quantity.at(point, log))), quantity) {
            (None, _) => missing.push(name.as_str()),
            (Some(shape), Quantity::Probability(id, kind)) => {
                series.push(Series::of_solver(slice.registry, id, *kind, shape))
            }
            (Some(shape), Quantity::Constant(id, kind, constant)) => {
                let plain = Series::of_solver(slice.registry, id, *kind, shape);
                let label = plain.label.clone() + ": " + in_words(constant);
                let again = names[..place].iter().any(|earlier| earlier.split('.').next() == Some(id));
                series.push(Series {
                    id: name.clone(),
                    label,
                    style: if again { Style::nth(place) } else { plain.style },
                    ..plain
                });
            }
            (Some(shape), Quantity::Measure(_)) => {
                series.push(Series::new(name, in_words(name), shape, Style::nth(place)))
            }
        }
    }
    let labels: Vec<Text> = quantities.iter().map(Quantity::axis_label).collect();
    let label =
        labels.first().filter(|first| labels.iter().all(|label| label == *first)).cloned().unwrap_or("Value".into());
    let mut caption = label.clone() + format!(" against {}.", slice.key());
    if probabilities {
        caption = caption + first_level(slice);
    }
    if !missing.is_empty() {
        caption = caption + format!(" No point has a value for {}.", missing.join(", "));
    }
    let y = if log { Axis::log(label).without_outliers(20.0) } else { Axis::linear(label) };
    Figure { series, ..Figure::new(name, caption + slice.fixed_keys(), x.axis, y) }
}

fn spans_decades(slice: &Slice, quantities: &[Quantity]) -> bool {
    let values = |log| {
        quantities.iter().flat_map(move |quantity| slice.points.iter().filter_map(move |point| quantity.at(point, log)))
    };
    let logs = || values(true).filter(|log10| log10.is_finite());
    let span = logs().fold(f64::NEG_INFINITY, f64::max) - logs().fold(f64::INFINITY, f64::min);
    values(false).all(|value| value >= 0.0) && (span > LINEAR_DECADES || logs().any(|log10| log10.abs() > 300.0))
}

fn first_level(slice: &Slice) -> Text {
    let mut levels = slice.points.iter().filter_map(|point| point.levels.first());
    match levels.next() {
        Some(first) if levels.all(|level| level == first) => {
            Text::markup(" A solver's curve is its value at the level $x$ = ") + Text::number(*first, 6) + "."
        }
        _ => " A solver's curve is its value at each point's first level.".into(),
    }
}
