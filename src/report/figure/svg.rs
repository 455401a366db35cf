//! Draws a figure as SVG.

use super::canvas::{Canvas, Lettering, rounded};
use super::layout::{FOOT, LABEL_SIZE, Layout, MARGIN, POINTS_PER_MM, TICK_SIZE};
use super::legend::{self, Legend};
use super::trace::Trace;
use super::{Figure, Point, Scale, Series};
use crate::files::slug;

const INK: &str = "#1a1a1a";
/// The height of a digit, as a share of the font's size.
const DIGIT_HEIGHT: f64 = 0.73;
const SAMPLE_HEIGHT: f64 = 6.5;

impl Figure {
    /// An `<svg>` element that needs no font, for a file of its own or for a page.
    ///
    /// Each series is a group whose `data-curve` is its id. For a script that reads values off, the root has
    /// `data-plot` (left, top, width and height in the view box), and `data-x` and `data-y` (the axes' ends).
    pub fn to_svg(&self) -> String {
        draw(&Layout::of(self), Lettering::Outlines)
    }
}

impl Series {
    /// A small `<svg>` element with the series' line and marker, for a legend outside the figure.
    pub fn swatch(&self, grey: bool) -> String {
        let mut canvas = Canvas::new(Lettering::Outlines, String::new());
        let view = format!("0 -1 {} {}", legend::SAMPLE_WIDTH, SAMPLE_HEIGHT + 2.0);
        canvas.open("svg", &[("class", "swatch"), ("viewBox", &view), ("aria-hidden", "true")]);
        let area = Area { origin: (0.0, 0.0), size: (legend::SAMPLE_WIDTH, SAMPLE_HEIGHT) };
        draw_trace(&mut canvas, &Trace::sample(self, grey), area);
        canvas.finish()
    }
}

/// A rectangle of the canvas.
#[derive(Clone, Copy)]
struct Area {
    origin: Point,
    size: Point,
}

impl Area {
    /// The point at these shares of the width and height, from the lower left corner.
    fn at(self, (right, up): Point) -> Point {
        (self.origin.0 + right * self.size.0, self.origin.1 + (1.0 - up) * self.size.1)
    }

    fn path(self, shares: &[Point]) -> Vec<Point> {
        shares.iter().map(|share| self.at(*share)).collect()
    }

    fn outline(self) -> [Vec<Point>; 1] {
        [self.path(&[(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)])]
    }
}

pub(super) fn draw(layout: &Layout<'_>, lettering: Lettering) -> String {
    let (figure, (width, height)) = (layout.figure, layout.size);
    let plot = Area { origin: layout.origin, size: layout.plot };
    let mut canvas = Canvas::new(lettering, format!("glyph-{}", slug(&figure.name)));
    canvas.open(
        "svg",
        &[
            ("xmlns", "http://www.w3.org/2000/svg"),
            ("xmlns:xlink", "http://www.w3.org/1999/xlink"),
            ("width", &format!("{}mm", rounded(width / POINTS_PER_MM))),
            ("height", &format!("{}mm", rounded(height / POINTS_PER_MM))),
            ("viewBox", &numbers(&[0.0, 0.0, width, height])),
            ("role", "img"),
            ("aria-label", &figure.summary()),
            ("fill", INK),
            ("stroke-linejoin", "round"),
            ("data-plot", &numbers(&[plot.origin.0, plot.origin.1, plot.size.0, plot.size.1])),
            ("data-x", &format!("{:e} {:e}", layout.x.range.low, layout.x.range.high)),
            ("data-y", &format!("{:e} {:e}", layout.y.range.low, layout.y.range.high)),
        ],
    );
    canvas.leaf("desc", &[], &format!("{} Drawn by tailgauge {}.", figure.caption, env!("CARGO_PKG_VERSION")));
    canvas.path(Area { origin: (0.0, 0.0), size: layout.size }.outline(), &[("fill", "#fff")]);
    draw_frame(&mut canvas, layout, plot);
    draw_labels(&mut canvas, layout, plot);
    for trace in &layout.traces {
        canvas.open("g", &[("data-curve", &trace.series.id)]);
        canvas.leaf("title", &[], &trace.series.label.to_string());
        draw_trace(&mut canvas, trace, plot);
        canvas.close();
    }
    if let Some(legend) = &layout.legend {
        draw_legend(&mut canvas, legend, layout);
    }
    canvas.finish()
}

fn draw_frame(canvas: &mut Canvas, layout: &Layout<'_>, plot: Area) {
    let (mut grid, mut ticks) = (Vec::new(), Vec::new());
    let sides = [(&layout.x, &layout.figure.x, plot.size.1, false), (&layout.y, &layout.figure.y, plot.size.0, true)];
    for (ruler, axis, breadth, is_y) in sides {
        let across = |position: f64, from: f64, to: f64| {
            let along = ruler.range.share(position);
            plot.path(&[from, to].map(|end| if is_y { (end, along) } else { (along, end) }))
        };
        if !matches!(axis.scale, Scale::Categories(_)) {
            grid.extend(ruler.ticks.major.iter().map(|(position, _)| across(*position, 0.0, 1.0)));
        }
        let major = ruler.ticks.major.iter().map(|(position, _)| (*position, 3.0 / breadth));
        for (position, length) in major.chain(ruler.ticks.minor.iter().map(|position| (*position, 1.6 / breadth))) {
            ticks.extend([across(position, 0.0, length), across(position, 1.0 - length, 1.0)]);
        }
    }
    canvas.path(grid, &[("fill", "none"), ("stroke", "#e6e6e6"), ("stroke-width", "0.4")]);
    canvas.path(ticks, &[("fill", "none"), ("stroke", INK), ("stroke-width", "0.4")]);
    canvas.path(plot.outline(), &[("fill", "none"), ("stroke", INK), ("stroke-width", "0.6")]);
}

fn draw_labels(canvas: &mut Canvas, layout: &Layout<'_>, plot: Area) {
    let ((left, bottom), (centre, middle)) = (plot.at((0.0, 0.0)), plot.at((0.5, 0.5)));
    for (position, label) in &layout.x.ticks.major {
        let x = plot.at((layout.x.range.share(*position), 0.0)).0;
        canvas.text(label, TICK_SIZE, (x, bottom + MARGIN + TICK_SIZE), 0.5, false);
    }
    for (position, label) in &layout.y.ticks.major {
        let y = plot.at((0.0, layout.y.range.share(*position))).1;
        canvas.text(label, TICK_SIZE, (left - MARGIN, y + DIGIT_HEIGHT * TICK_SIZE / 2.0), 1.0, false);
    }
    canvas.text(&layout.x.label, layout.x.label_size, (centre, bottom + FOOT - 1.5 * MARGIN), 0.5, false);
    canvas.text(&layout.y.label, layout.y.label_size, (LABEL_SIZE + 0.5, middle), 0.5, true);
    if !layout.title.is_empty() {
        canvas.text(&layout.title, LABEL_SIZE, (layout.size.0 / 2.0, MARGIN + LABEL_SIZE), 0.5, false);
    }
}

fn draw_trace(canvas: &mut Canvas, trace: &Trace<'_>, area: Area) {
    let colour = format!("#{}", trace.style.colour.hex());
    let paths = |lines: &[Vec<Point>]| lines.iter().map(|line| area.path(line)).collect::<Vec<_>>();
    canvas.path(paths(&trace.areas), &[("fill", &colour), ("fill-opacity", &trace.opacity().to_string())]);
    canvas.open("g", &[("fill", "none"), ("stroke", &colour)]);
    let dash = if trace.style.dash.is_empty() { "none".into() } else { numbers(trace.style.dash) };
    canvas.path(paths(&trace.lines), &[("stroke-width", &trace.style.width.to_string()), ("stroke-dasharray", &dash)]);
    let dots = area.path(&trace.dots).into_iter().map(|(x, y)| vec![(x, y), (x + 0.01, y)]);
    canvas.path(dots, &[("stroke-width", "1.3"), ("stroke-linecap", "round")]);
    let strokes = trace.style.marker.map(|marker| marker.strokes()).unwrap_or_default();
    let markers = area.path(&trace.markers).into_iter().flat_map(|(x, y)| {
        strokes.iter().map(move |stroke| stroke.iter().map(|(right, up)| (x + right, y - up)).collect())
    });
    canvas.path(markers, &[("stroke-width", "0.7")]);
    canvas.close();
}

fn draw_legend(canvas: &mut Canvas, legend: &Legend<'_>, layout: &Layout<'_>) {
    let (size, bottom) = (legend.size(), layout.origin.1 + layout.plot.1);
    canvas.open("g", &[("class", "legend")]);
    let origin = if let Some(place) = legend.inside {
        let (right, up) = legend.corner(place, layout.plot);
        let origin = (layout.origin.0 + right, bottom - up - size.1);
        canvas.path(Area { origin, size }.outline(), &[("fill", "#fff"), ("stroke", "#ccc"), ("stroke-width", "0.4")]);
        origin
    } else {
        let centred = layout.origin.0 + (layout.plot.0 - size.0) / 2.0;
        (centred.min(layout.size.0 - size.0 - MARGIN / 2.0), bottom + FOOT - MARGIN / 2.0)
    };
    for (place, (sample, label)) in legend.entries.iter().enumerate() {
        let (row, column) = (place / legend.columns.len(), place % legend.columns.len());
        let left = origin.0 + legend.column_start(column);
        let middle = origin.1 + legend::PADDING / 2.0 + (row as f64 + 0.5) * legend::ROW_HEIGHT;
        let room = Area { origin: (left, middle - SAMPLE_HEIGHT / 2.0), size: (legend::SAMPLE_WIDTH, SAMPLE_HEIGHT) };
        draw_trace(canvas, sample, room);
        let start = (left + legend::SAMPLE_WIDTH + legend::PADDING, middle + 0.32 * legend::FONT_SIZE);
        canvas.text(label, legend::FONT_SIZE, start, 0.0, false);
    }
    canvas.close();
}

fn numbers(lengths: &[f64]) -> String {
    lengths.iter().map(|length| rounded(*length).to_string()).collect::<Vec<_>>().join(" ")
}
