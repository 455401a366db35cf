//! The points of a sweep along one key, which make the x axis of a figure.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use tailgauge_solvers::{Kind, Registry};

use crate::decimal::significant;
use crate::report::figure::{Axis, Point, Scale, Series, Shape};
use crate::report::readable_few;
use crate::report::text::Text;
use crate::run::Row;
use crate::sweep::{SweepPoint, SweepResults};

const MOST_TURNS: usize = 20;

/// The points that have a model, with every other key held at one value.
pub struct Line<'a> {
    pub sweep: &'a SweepResults,
    key: usize,
    pub points: Vec<&'a SweepPoint>,
}

impl<'a> Line<'a> {
    /// The other keys keep the first values at which the most points have a tail above 0.
    pub fn along(sweep: &'a SweepResults, key: usize) -> Self {
        let mut lines: BTreeMap<Vec<u64>, Vec<&SweepPoint>> = BTreeMap::new();
        for point in sweep.points.iter().filter(|point| point.reason.is_none()) {
            let others = point.values.iter().enumerate().filter(|(other, _)| *other != key);
            lines.entry(others.map(|(_, value)| value.to_bits()).collect()).or_default().push(point);
        }
        let queues = |point: &&&SweepPoint| point.results.iter().any(|row| row.log10.iter().any(Option::is_some));
        let mut points = lines
            .into_values()
            .max_by_key(|line| (line.iter().filter(queues).count(), line.len(), Reverse(line[0].point)))
            .unwrap_or_default();
        points.sort_by(|a, b| a.values[key].total_cmp(&b.values[key]));
        Self { sweep, key, points }
    }

    pub fn key(&self) -> &str {
        &self.sweep.keys[self.key]
    }

    pub fn value(&self, point: &SweepPoint) -> f64 {
        point.values[self.key]
    }

    pub fn changes_size(&self) -> bool {
        self.points.windows(2).any(|pair| pair[0].log10_states != pair[1].log10_states)
    }

    /// A sentence on the keys that are held, to end a caption.
    pub fn held(&self) -> String {
        let Some(point) = self.points.first() else { return String::new() };
        let others = self.sweep.keys.iter().zip(&point.values).enumerate().filter(|(key, _)| *key != self.key);
        let others: Vec<_> = others.map(|(_, (key, value))| format!("{key} = {}", significant(*value, 6))).collect();
        if others.is_empty() { String::new() } else { format!(" Drawn at {}.", others.join(" and ")) }
    }

    pub fn key_axis(&self) -> Abscissa<'_> {
        let values: Vec<f64> = self.points.iter().map(|point| self.value(point)).collect();
        let log = suits_log_axis(&values);
        let plain = if values.iter().all(|value| value.fract() == 0.0) { Scale::Whole } else { Scale::Linear };
        let axis = Axis::new(self.key(), if log { Scale::Log } else { plain });
        Abscissa {
            line: self,
            axis,
            xs: values.into_iter().map(|value| if log { value.log10() } else { value }).collect(),
        }
    }

    pub fn states_axis(&self) -> Abscissa<'_> {
        let xs = self.points.iter().map(|point| point.log10_states.unwrap_or(f64::NAN)).collect();
        Abscissa { line: self, axis: Axis::log("States"), xs }
    }

    /// The solvers that answer anywhere on the line, in the sweep's order.
    pub fn solvers(&self) -> Vec<(&'a str, Kind)> {
        let all = self.points.first().into_iter().flat_map(|point| &point.results);
        let answering = all.filter(|row| self.points.iter().any(|point| point.answer(&row.solver).is_some()));
        answering.map(|row| (row.solver.as_str(), row.kind)).collect()
    }
}

/// An x axis, with the place of each of a line's points on it.
pub struct Abscissa<'a> {
    line: &'a Line<'a>,
    pub axis: Axis,
    xs: Vec<f64>,
}

impl Abscissa<'_> {
    /// The curve of a quantity. A point without it leaves a gap.
    pub fn curve(&self, y: impl Fn(&SweepPoint) -> Option<f64>) -> Vec<Point> {
        self.xs.iter().zip(&self.line.points).map(|(&x, point)| (x, y(point).unwrap_or(f64::NAN))).collect()
    }

    /// A solver's curve of a quantity in its row; `None` where it never has that quantity.
    pub fn series(&self, (id, kind): (&str, Kind), y: impl Fn(&Row) -> Option<f64>) -> Option<Series> {
        Some(Series::of_solver(id, kind, drawn(self.curve(|point| y(point.answer(id)?)))?))
    }
}

/// A line; or markers, for a single value or for teeth that a dashed line would smear; or nothing.
pub fn drawn(mut points: Vec<Point>) -> Option<Shape> {
    // A solver that drops out of a sweep should not stretch the axis.
    points.truncate(points.iter().rposition(|(_, y)| y.is_finite())? + 1);
    let turns = points.windows(3).filter(|three| (three[1].1 - three[0].1) * (three[2].1 - three[1].1) < 0.0).count();
    let single = points.iter().filter(|(_, y)| y.is_finite()).count() == 1;
    Some(if single || turns > MOST_TURNS { Shape::Points(points) } else { Shape::Line(points) })
}

/// Hides all but a readable few of the solvers that are not exact.
pub fn thinned(mut series: Vec<Series>, line: &Line, registry: &Registry) -> Vec<Series> {
    let inexact: Vec<_> = line.solvers().into_iter().filter(|(_, kind)| *kind != Kind::Exact).collect();
    let few = readable_few(inexact.iter().copied(), registry);
    for series in &mut series {
        series.shown = few.contains(&&*series.id) || inexact.iter().all(|(id, _)| *id != series.id);
    }
    series
}

/// A name from the results, such as `decay_rate`, in words.
pub fn in_words(name: &str) -> Text {
    name.replace('_', " ").into()
}

/// Whether rising values span a factor of 30, and are spaced that way.
pub fn suits_log_axis(values: &[f64]) -> bool {
    matches!(*values, [first, .., last] if first > 0.0 && last > 30.0 * first && values[values.len() / 2] < last / 4.0)
}
