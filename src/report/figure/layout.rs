//! Decides where everything in a figure goes. Lengths are in points, from the top left corner.

use super::legend::Legend;
use super::range::{Range, is_drawable};
use super::ticks::Ticks;
use super::trace::Trace;
use super::{Axis, Figure, Point, Scale, Series, Shape, font};
use crate::case::LegendPlace;
use crate::report::text::Text;

pub(super) const POINTS_PER_MM: f64 = 72.0 / 25.4;
pub(super) const LABEL_SIZE: f64 = 8.0;
pub(super) const TICK_SIZE: f64 = 7.5;
/// Around the whole figure, and between a frame and its labels.
pub(super) const MARGIN: f64 = 3.0;
/// The room under the plot for the ticks' labels and the axis's.
pub(super) const FOOT: f64 = 27.0;
const TITLE_HEIGHT: f64 = 12.0;
const LEAST_PLOT: f64 = 30.0;
/// The least and greatest width or height of a figure.
const SIZES_MM: (f64, f64) = (30.0, 600.0);

#[derive(Debug)]
pub(super) struct Layout<'a> {
    pub figure: &'a Figure,
    pub size: Point,
    /// The plot's top left corner.
    pub origin: Point,
    /// The plot's width and height.
    pub plot: Point,
    pub title: Text,
    pub x: Ruler,
    pub y: Ruler,
    pub traces: Vec<Trace<'a>>,
    pub legend: Option<Legend<'a>>,
}

/// An axis with its range and ticks chosen.
#[derive(Debug)]
pub(super) struct Ruler {
    pub range: Range,
    pub ticks: Ticks,
    pub label: Text,
    pub label_size: f64,
}

impl<'a> Layout<'a> {
    pub fn of(figure: &'a Figure) -> Self {
        let points = |mm: f64| mm.clamp(SIZES_MM.0, SIZES_MM.1) * POINTS_PER_MM;
        let width = points(figure.width_mm);
        let height = points(figure.height_mm.unwrap_or((0.75 * figure.width_mm).min(40.0 + 0.3 * figure.width_mm)));
        let (x, y) = (Range::of_x(figure), Range::of_y(figure));
        let mut layout = Self::framed(figure, (width, height), x, y);
        layout.traces = Trace::all(figure, x, y);
        let entries = layout.legend_entries();
        if entries.is_empty() || figure.legend == Some(LegendPlace::Hidden) {
            return layout;
        }
        let mut legend = Legend::new(entries, width - MARGIN);
        legend.place(figure.legend, &layout.traces, layout.plot, width - MARGIN);
        if legend.inside.is_none() {
            let below = legend.size().1;
            if figure.height_mm.is_some() {
                layout = Self { traces: layout.traces, ..Self::framed(figure, (width, height - below), x, y) };
            }
            layout.size.1 += below;
        }
        Self { legend: Some(legend), ..layout }
    }

    /// What a reader must be told about curves that leave the plot.
    pub fn remarks(&self) -> Vec<Text> {
        let labelled = |test: &dyn Fn(&Series) -> bool| {
            let chosen = self.figure.shown().filter(|series| !series.label.is_empty() && test(series));
            Text::join(chosen.map(|series| series.label.clone()), ", ")
        };
        let has_zero = |series: &Series| {
            !matches!(series.shape, Shape::Band(_) | Shape::ErrorBars(_))
                && series.shape.points().iter().any(|point| point.1 == f64::NEG_INFINITY)
        };
        let lists = [
            ("Above the scale, in whole or in part: ", labelled(&|series| self.leaves(series).1)),
            ("Below the scale, in whole or in part: ", labelled(&|series| self.leaves(series).0)),
            ("Not drawn where it is 0: ", labelled(&|series| self.figure.y.scale == Scale::Log && has_zero(series))),
        ];
        lists
            .into_iter()
            .filter(|(_, list)| !list.is_empty())
            .map(|(lead, list)| Text::from(lead) + list + ".")
            .collect()
    }

    /// The frame and its labels, with nothing in it.
    fn framed(figure: &'a Figure, (width, height): Point, x: Range, y: Range) -> Self {
        let top = 2.0 * MARGIN + if figure.title.is_empty() { 0.0 } else { TITLE_HEIGHT };
        let plot_height = (height - top - FOOT).max(LEAST_PLOT);
        let y_parts = plot_height / if matches!(figure.y.scale, Scale::Categories(_)) { 11.0 } else { 19.0 };
        let y = Ruler::new(&figure.y, y, (y_parts as usize).max(3), plot_height + 2.0 * top.min(FOOT), width / 3.0);
        let left = 3.0 * MARGIN + LABEL_SIZE + y.widest_tick();
        let x = Ruler::across(&figure.x, x, width - left - 2.0 * MARGIN);
        let overhang = x.ticks.major.last().map_or(0.0, |(position, label)| {
            font::width(label, TICK_SIZE) / 2.0 - (1.0 - x.range.share(*position)) * (width - left)
        });
        let plot_width = (width - left - MARGIN - overhang.max(MARGIN)).max(LEAST_PLOT);
        Self {
            figure,
            size: (width, top + plot_height + FOOT),
            origin: (left, top),
            plot: (plot_width, plot_height),
            title: font::shortened(&figure.title, LABEL_SIZE, width - 2.0 * MARGIN),
            x,
            y,
            traces: Vec::new(),
            legend: None,
        }
    }

    /// A curve that cannot be seen at all says so in the legend, since a figure travels without its caption.
    fn legend_entries(&self) -> Vec<(Trace<'a>, Text)> {
        let entries = self.traces.iter().filter(|trace| !trace.series.label.is_empty()).map(|trace| {
            let note = match self.leaves(trace.series) {
                (true, false) if trace.is_empty() => ", off scale ↓",
                (false, true) if trace.is_empty() => ", off scale ↑",
                _ => "",
            };
            (Trace::sample(trace.series, self.figure.grey), trace.series.label.clone() + note)
        });
        entries.collect()
    }

    /// Whether a series has values below the plot, and above it.
    fn leaves(&self, series: &Series) -> (bool, bool) {
        let points = series.shape.points();
        let outside =
            points.iter().filter(|(x, y)| self.x.range.holds(*x) && is_drawable(*y) && !self.y.range.holds(*y));
        outside.fold((false, false), |(below, above), (_, y)| {
            (below || *y < self.y.range.low, above || *y > self.y.range.high)
        })
    }
}

impl Ruler {
    fn new(axis: &Axis, range: Range, parts: usize, label_room: f64, tick_room: f64) -> Self {
        let mut ticks = Ticks::new(&axis.scale, range, parts);
        if matches!(axis.scale, Scale::Categories(_)) {
            ticks.major.iter_mut().for_each(|(_, name)| *name = font::shortened(name, TICK_SIZE, tick_room));
        }
        let label_size = (label_room / font::width(&axis.label, 1.0)).clamp(0.75 * LABEL_SIZE, LABEL_SIZE);
        Self { range, ticks, label: font::shortened(&axis.label, label_size, label_room), label_size }
    }

    /// A horizontal axis, with as many ticks as have room for their labels.
    fn across(axis: &Axis, range: Range, length: f64) -> Self {
        let most = length / if matches!(axis.scale, Scale::Categories(_)) { 10.0 } else { 26.0 };
        let with = |parts| Self::new(axis, range, parts, length, length / 3.0);
        let is_roomy = |ruler: &Self| {
            let needed = ruler.widest_tick() + 2.0 * MARGIN;
            ruler.ticks.major.windows(2).all(|pair| (pair[1].0 - pair[0].0) / range.span() * length >= needed)
        };
        (3..=most as usize).rev().map(with).find(is_roomy).unwrap_or_else(|| with(2))
    }

    fn widest_tick(&self) -> f64 {
        self.ticks.major.iter().map(|(_, label)| font::width(label, TICK_SIZE)).fold(0.0, f64::max)
    }
}
