//! A drawing as JSON, for another plotting library to draw in the same styles.

use serde_json::{Value, json};

use super::layout::Layout;
use super::panel::Panel;
use super::range::Range;
use super::trace::Trace;
use super::{Axis, Drawing, Interval, Point, Scale, Shape};
use crate::report::text::Text;

impl Drawing {
    /// Its panels' axes and shown curves, with the ranges and styles that its files have. The curves are not cut to the
    /// ranges. A value on a log axis is its logarithm to base 10, and one that is not finite is null.
    pub fn to_data(&self) -> Value {
        let panels: Value = Layout::of(self).panels.iter().map(panel).collect();
        json!({ "title": text(&self.title), "columns": self.columns, "panels": panels })
    }
}

fn panel(panel: &Panel) -> Value {
    json!({
        "title": text(&panel.lettered(&panel.figure.title)),
        "x": axis(&panel.figure.x, panel.x.range),
        "y": axis(&panel.figure.y, panel.y.range),
        "legend": panel.figure.legend.map(|place| format!("{place:?}")),
        "series": panel.traces.iter().map(|trace| series(panel, trace)).collect::<Value>(),
    })
}

fn axis(axis: &Axis, range: Range) -> Value {
    let (scale, names) = match &axis.scale {
        Scale::Linear => ("linear", &[][..]),
        Scale::Whole => ("whole", &[][..]),
        Scale::Log => ("log", &[][..]),
        Scale::Categories(names) => ("categories", &names[..]),
    };
    let names: Value = names.iter().map(text).collect();
    json!({ "label": text(&axis.label), "scale": scale, "range": [range.low, range.high], "names": names })
}

fn series(panel: &Panel, trace: &Trace) -> Value {
    let pairs = |points: &[Point]| json!(points);
    let bars = |bars: &[Interval]| bars.iter().map(|at| json!([at.x, at.value, at.low, at.high])).collect();
    let (shape, points) = match &trace.series.shape {
        Shape::Line(points) => ("line", pairs(points)),
        Shape::Steps(points) => ("steps", pairs(points)),
        Shape::Points(points) => ("points", pairs(points)),
        Shape::Cells(points) => ("cells", pairs(points)),
        Shape::ErrorBars(intervals) => ("error-bars", bars(intervals)),
        Shape::Band(intervals) => ("band", bars(intervals)),
        Shape::Horizontal(_) => ("horizontal", pairs(&trace.series.shape.points())),
        Shape::Vertical(_) => ("vertical", pairs(&trace.series.shape.points())),
    };
    let absence = panel.absence(trace.series).filter(|_| !trace.series.label.is_empty());
    json!({
        "id": trace.series.id,
        "label": text(&(trace.series.label.clone() + absence.map(|note| format!(", {note}")).unwrap_or_default())),
        "shape": shape,
        "points": points,
        "colour": trace.style.colour.css(),
        "opacity": trace.opacity(),
        "width": trace.style.width,
        "dash": trace.style.dash,
        "marker": trace.style.marker.map(|marker| marker.strokes()),
        "marked": trace.markers,
    })
}

/// Each span as its form and its text.
fn text(text: &Text) -> Value {
    text.spans.iter().map(|span| json!([format!("{:?}", span.form), span.text])).collect()
}
