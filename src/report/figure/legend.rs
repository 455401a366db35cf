//! Sizes a legend, and finds it a place that hides no curve.

use super::clip::Rectangle;
use super::trace::Trace;
use super::{Point, font};
use crate::case::LegendPlace;
use crate::report::text::Text;

// Lengths in points.
pub(super) const FONT_SIZE: f64 = 7.0;
pub(super) const ROW_HEIGHT: f64 = 9.4;
pub(super) const SAMPLE_WIDTH: f64 = 20.0;
pub(super) const PADDING: f64 = 3.0;
/// Between the legend and the plot's frame.
pub(super) const INSET: f64 = 4.5;
const COLUMN_GAP: f64 = 8.0;
/// Between the legend and any curve.
const CLEARANCE: f64 = 4.0;

const MOST_ENTRIES: usize = 40;
/// The places that are tried in turn, each as the share of the free room to the legend's left and below it.
const PLACES: [Point; 8] =
    [(1.0, 1.0), (0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (1.0, 0.5), (0.0, 0.5), (0.5, 1.0), (0.5, 0.0)];

#[derive(Debug)]
pub(super) struct Legend<'a> {
    /// Read across, and then down.
    pub entries: Vec<(Trace<'a>, Text)>,
    /// The width of each column.
    pub columns: Vec<f64>,
    /// One of the places inside the plot; `None` for below it.
    pub inside: Option<Point>,
}

impl<'a> Legend<'a> {
    /// A legend in one column, at most `room` wide.
    pub fn new(mut entries: Vec<(Trace<'a>, Text)>, room: f64) -> Self {
        if entries.len() > MOST_ENTRIES {
            let more = format!(" (and {} more)", entries.len() - MOST_ENTRIES);
            entries.truncate(MOST_ENTRIES);
            entries[MOST_ENTRIES - 1].1 = entries[MOST_ENTRIES - 1].1.clone() + more;
        }
        for (_, label) in &mut entries {
            *label = font::shortened(label, FONT_SIZE, room - SAMPLE_WIDTH - 3.0 * PADDING);
        }
        let mut legend = Self { entries, columns: Vec::new(), inside: None };
        legend.arrange(1);
        legend
    }

    /// Puts the legend where it was asked for, or else in the first free place in a plot of this size, or else below.
    pub fn place(&mut self, asked: Option<LegendPlace>, traces: &[Trace<'_>], plot: Point, room_below: f64) {
        self.inside = match asked {
            Some(LegendPlace::TopLeft) => Some((0.0, 1.0)),
            Some(LegendPlace::TopRight) => Some((1.0, 1.0)),
            Some(LegendPlace::BottomLeft) => Some((0.0, 0.0)),
            Some(LegendPlace::BottomRight) => Some((1.0, 0.0)),
            Some(LegendPlace::Below | LegendPlace::Hidden) => None,
            None => PLACES.into_iter().find(|place| self.is_free(*place, traces, plot)),
        };
        if self.inside.is_none() {
            for count in (1..=self.entries.len().min(6)).rev() {
                self.arrange(count);
                if self.size().0 <= room_below {
                    break;
                }
            }
        }
    }

    pub fn size(&self) -> Point {
        let rows = self.entries.len().div_ceil(self.columns.len());
        (self.column_start(self.columns.len()) - COLUMN_GAP + PADDING, rows as f64 * ROW_HEIGHT + PADDING)
    }

    /// From the legend's left edge.
    pub fn column_start(&self, column: usize) -> f64 {
        PADDING + self.columns[..column].iter().map(|width| width + COLUMN_GAP).sum::<f64>()
    }

    /// The lower left corner of the legend at a place, from that of the plot.
    pub fn corner(&self, place: Point, plot: Point) -> Point {
        let (width, height) = self.size();
        (INSET + place.0 * (plot.0 - width - 2.0 * INSET), INSET + place.1 * (plot.1 - height - 2.0 * INSET))
    }

    fn is_free(&self, place: Point, traces: &[Trace<'_>], plot: Point) -> bool {
        let ((left, bottom), (width, height)) = (self.corner(place, plot), self.size());
        let covered = Rectangle {
            low: ((left - CLEARANCE) / plot.0, (bottom - CLEARANCE) / plot.1),
            high: ((left + width + CLEARANCE) / plot.0, (bottom + height + CLEARANCE) / plot.1),
        };
        Rectangle::PLOT.holds(covered.low)
            && Rectangle::PLOT.holds(covered.high)
            && !traces.iter().any(|trace| trace.enters(covered))
    }

    fn arrange(&mut self, count: usize) {
        let widest = |column: usize| {
            let labels = self.entries.iter().skip(column).step_by(count);
            labels.map(|(_, label)| font::width(label, FONT_SIZE)).fold(0.0, f64::max)
        };
        self.columns = (0..count).map(|column| SAMPLE_WIDTH + PADDING + widest(column)).collect();
    }
}
