//! The points of a sweep along one key, which make the x axis of a figure.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use tailgauge_solvers::{Kind, Registry};

use crate::decimal::significant;
use crate::report::figure::{Axis, Point, Scale, Series, Shape};
use crate::report::shown_by_default;
use crate::report::text::Text;
use crate::run::Row;
use crate::sweep::{SweepPoint, SweepResults};

const MOST_TURNS: usize = 20;

/// The points that have a model, with every other key held at one value.
pub struct Slice<'a> {
    pub sweep: &'a SweepResults,
    pub registry: &'a Registry,
    key: usize,
    pub points: Vec<&'a SweepPoint>,
}

impl<'a> Slice<'a> {
    /// The other keys keep the first values at which the most points have a tail above 0.
    pub fn along(sweep: &'a SweepResults, key: usize, registry: &'a Registry) -> Self {
        let mut slices: BTreeMap<Vec<u64>, Vec<&SweepPoint>> = BTreeMap::new();
        for point in sweep.points.iter().filter(|point| point.reason.is_none()) {
            let others = point.values.iter().enumerate().filter(|(other, _)| *other != key);
            slices.entry(others.map(|(_, value)| value.to_bits()).collect()).or_default().push(point);
        }
        let has_backlog = |point: &&&SweepPoint| point.results.iter().any(|row| row.log10.iter().any(Option::is_some));
        let mut points = slices
            .into_values()
            .max_by_key(|slice| (slice.iter().filter(has_backlog).count(), slice.len(), Reverse(slice[0].point)))
            .unwrap_or_default();
        points.sort_by(|a, b| a.values[key].total_cmp(&b.values[key]));
        Self { sweep, registry, key, points }
    }

    /// For each value of another key, the slice at that value, with any further keys as they are here.
    pub fn for_each(&self, other: usize) -> Vec<(f64, Self)> {
        let is_held = |point: &SweepPoint| {
            let mut held = (0..point.values.len()).filter(|key| ![self.key, other].contains(key));
            self.points.first().is_some_and(|own| held.all(|key| point.values[key] == own.values[key]))
        };
        let mut points: Vec<&SweepPoint> =
            self.sweep.points.iter().filter(|point| point.reason.is_none() && is_held(point)).collect();
        points
            .sort_by(|a, b| a.values[other].total_cmp(&b.values[other]).then(self.value(a).total_cmp(&self.value(b))));
        let slices = points.chunk_by(|a, b| a.values[other] == b.values[other]);
        slices.map(|points| (points[0].values[other], Self { points: points.to_vec(), ..*self })).collect()
    }

    /// The slice along the first key that changes the number of states.
    pub fn by_size(sweep: &'a SweepResults, registry: &'a Registry) -> Option<Self> {
        (0..sweep.keys.len()).map(|key| Self::along(sweep, key, registry)).find(Self::changes_size)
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
    pub fn fixed_keys(&self) -> String {
        let Some(point) = self.points.first() else { return String::new() };
        let others = self.sweep.keys.iter().zip(&point.values).enumerate().filter(|(key, _)| *key != self.key);
        let others: Vec<_> = others.map(|(_, (key, value))| format!("{key} = {}", significant(*value, 6))).collect();
        if others.is_empty() { String::new() } else { format!(" Drawn at {}.", others.join(" and ")) }
    }

    pub fn key_axis(&self) -> XAxis<'_> {
        let values: Vec<f64> = self.points.iter().map(|point| self.value(point)).collect();
        let log = suits_log_axis(&values);
        let plain = if values.iter().all(|value| value.fract() == 0.0) { Scale::Whole } else { Scale::Linear };
        let axis = Axis::new(self.key(), if log { Scale::Log } else { plain });
        XAxis {
            slice: self,
            axis,
            xs: values.into_iter().map(|value| if log { value.log10() } else { value }).collect(),
        }
    }

    pub fn states_axis(&self) -> XAxis<'_> {
        let xs = self.points.iter().map(|point| point.log10_states.unwrap_or(f64::NAN)).collect();
        XAxis { slice: self, axis: Axis::log("States"), xs }
    }

    /// The solvers that answer anywhere on the slice, in the sweep's order.
    pub fn solvers(&self) -> Vec<(&'a str, Kind)> {
        let all = self.points.first().into_iter().flat_map(|point| &point.results);
        let answering = all.filter(|row| self.points.iter().any(|point| point.answer(&row.solver).is_some()));
        answering.map(|row| (row.solver.as_str(), row.kind)).collect()
    }
}

/// An x axis, with the place of each of a slice's points on it.
pub struct XAxis<'a> {
    slice: &'a Slice<'a>,
    pub axis: Axis,
    xs: Vec<f64>,
}

impl XAxis<'_> {
    /// The curve of a quantity. A point without it leaves a gap.
    pub fn curve(&self, y: impl Fn(&SweepPoint) -> Option<f64>) -> Vec<Point> {
        self.xs.iter().zip(&self.slice.points).map(|(&x, point)| (x, y(point).unwrap_or(f64::NAN))).collect()
    }

    /// A solver's curve of a quantity in its row; `None` where it never has that quantity.
    pub fn series(&self, (id, kind): (&str, Kind), y: impl Fn(&Row) -> Option<f64>) -> Option<Series> {
        Some(Series::of_solver(
            self.slice.registry,
            id,
            kind,
            line_or_points(self.curve(|point| y(point.answer(id)?)))?,
        ))
    }
}

/// A line; or markers, for a single value or for teeth that a dashed line would smear; or nothing.
pub fn line_or_points(mut points: Vec<Point>) -> Option<Shape> {
    // A solver that drops out of a sweep should not stretch the axis.
    points.truncate(points.iter().rposition(|(_, y)| y.is_finite())? + 1);
    let turns = points.windows(3).filter(|three| (three[1].1 - three[0].1) * (three[2].1 - three[1].1) < 0.0).count();
    let single = points.iter().filter(|(_, y)| y.is_finite()).count() == 1;
    Some(if single || turns > MOST_TURNS { Shape::Points(points) } else { Shape::Line(points) })
}

/// Hides all but a readable few of the solvers that are not exact.
pub fn with_default_visibility(mut series: Vec<Series>, slice: &Slice) -> Vec<Series> {
    let inexact: Vec<_> = slice.solvers().into_iter().filter(|(_, kind)| *kind != Kind::Exact).collect();
    let few = shown_by_default(inexact.iter().copied(), slice.registry);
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
