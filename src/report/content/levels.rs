//! The x axis of a figure against the level, and what may be drawn between two levels.

use tailgauge_solvers::{LevelUnit, Model, Time};

use crate::case::{self, Case};
use crate::report::figure::{Axis, Interval, Point, Scale, Shape};
use crate::report::text::Text;
use crate::run::{Results, Row};

pub(in crate::report) const JOINED_LEVELS: &str =
    " Lines join the levels that were solved; between them, the tail falls in steps.";

/// What is known between one level and the next.
#[derive(Clone, Copy, PartialEq)]
enum Interpolation {
    /// The tail is continuous.
    Line,
    /// Every lattice point is a level, so the tail is known everywhere.
    Steps,
    /// It jumps at lattice points that were not solved, so a line only guides the eye.
    Sparse,
}

pub(super) struct Levels<'a> {
    case: &'a Case,
    levels: &'a [f64],
    /// The levels' places, from the lowest level to the highest.
    pub rising: Vec<usize>,
    /// The axis's units in one unit of level.
    factor: f64,
    interpolation: Interpolation,
}

impl<'a> Levels<'a> {
    pub fn new(case: &'a Case, results: &'a Results) -> Self {
        let levels = &results.levels[..];
        let mut rising: Vec<usize> = (0..levels.len()).collect();
        rising.sort_by(|a, b| levels[*a].total_cmp(&levels[*b]));
        let per_time = case.units.delay_per_time.as_ref().map_or(1.0, |factor| factor.to_f64());
        let factor = match (case.axis, case.model.metric_info().unit) {
            (case::Axis::Backlog, _) => 1.0,
            (case::Axis::Delay, LevelUnit::Work) => per_time / results.capacity,
            (case::Axis::Delay, _) => per_time,
        };
        let interpolation = match lattice(&case.model) {
            None => Interpolation::Line,
            Some(step) if rising.windows(2).all(|pair| is_one_step(levels[pair[0]] / step, levels[pair[1]] / step)) => {
                Interpolation::Steps
            }
            Some(_) => Interpolation::Sparse,
        };
        Self { case, levels, rising, factor, interpolation }
    }

    /// Where a level lies on the axis.
    pub fn position(&self, level: f64) -> f64 {
        level * self.factor
    }

    pub fn position_at(&self, place: usize) -> f64 {
        self.position(self.levels[place])
    }

    pub fn axis(&self) -> Axis {
        let units = &self.case.units;
        let slots = (self.case.model.time() == Time::Slotted).then_some("slots");
        let delay_unit = units.delay.as_deref().or(units.time.as_deref().filter(|unit| *unit != "slot")).or(slots);
        let (info, own_unit) = (self.case.model.metric_info(), units.of_levels(&self.case.model));
        let label = match (self.case.axis, info.unit) {
            (case::Axis::Backlog, LevelUnit::Work) => {
                (Text::from(info.heading) + Text::markup(" $x$")).in_unit(own_unit)
            }
            (_, LevelUnit::Packets) => Text::from(info.heading) + Text::markup(" $n$"),
            (case::Axis::Backlog, _) => (Text::from(info.heading) + Text::markup(" $d$")).in_unit(own_unit),
            (case::Axis::Delay, LevelUnit::Work) => Text::markup("Delay $d$ = $x$/$c$").in_unit(delay_unit),
            (case::Axis::Delay, _) => (Text::from(info.heading) + Text::markup(" $d$")).in_unit(delay_unit),
        };
        let is_whole = self.interpolation != Interpolation::Line
            && self.levels.iter().all(|level| self.position(*level).fract() == 0.0);
        Axis::new(label, if is_whole { Scale::Whole } else { Scale::Linear })
    }

    /// The probability that the case asks for.
    pub fn probability(&self) -> Text {
        self.probability_of(self.case.model.metric().followed())
    }

    /// The same for a class or type, or for all traffic.
    pub fn probability_of(&self, followed: Option<&str>) -> Text {
        let info = self.case.model.metric_info();
        let (quantity, level) = match (self.case.axis, info.unit) {
            (case::Axis::Backlog, LevelUnit::Work) => (info.quantity, "$x$"),
            (case::Axis::Delay, LevelUnit::Work) if info.counts_arrivals => (info.quantity, "$c$$d$"),
            (case::Axis::Delay, LevelUnit::Work) => ("delay", "$d$"),
            (_, LevelUnit::Packets) => (info.quantity, "$n$"),
            _ => (info.quantity, "$d$"),
        };
        let whose = followed.map(|name| format!(" of {name}")).unwrap_or_default();
        Text::markup("$P$(") + quantity + whose + " > " + Text::markup(level) + info.how_often + ")"
    }

    /// A curve through a value at each level's place.
    pub fn curve(&self, value: impl Fn(usize) -> f64) -> Shape {
        let points: Vec<Point> = self.rising.iter().map(|&place| (self.position_at(place), value(place))).collect();
        match self.interpolation {
            Interpolation::Line | Interpolation::Sparse => Shape::Line(points),
            Interpolation::Steps => Shape::Steps(points),
        }
    }

    /// An answer's logarithms, less a base at each level's place: a curve, or an estimate's bars.
    pub fn shape_of(&self, row: &Row, base: impl Fn(usize) -> f64) -> Shape {
        let at = |list: &[Option<f64>], place| log10_at(list, place) - base(place);
        if row.log10_low.is_empty() {
            self.curve(|place| at(&row.log10, place))
        } else {
            self.error_bars(|place| match row.is_withheld(place) {
                true => [f64::NAN; 3],
                false => [&row.log10_low, &row.log10, &row.log10_high].map(|list| at(list, place)),
            })
        }
    }

    /// What a caption must add about [`Self::curve`].
    pub fn remark(&self) -> &'static str {
        if self.interpolation == Interpolation::Sparse { JOINED_LEVELS } else { "" }
    }

    /// Bars through a low, a central and a high value at each level's place.
    pub fn error_bars(&self, values: impl Fn(usize) -> [f64; 3]) -> Shape {
        Shape::ErrorBars(self.intervals(values))
    }

    /// The region between a low and a high value at each level's place.
    pub fn band(&self, ends: impl Fn(usize) -> [f64; 2]) -> Shape {
        let intervals = self.intervals(|place| [ends(place)[0], f64::NAN, ends(place)[1]]);
        match self.interpolation {
            Interpolation::Line if intervals.len() > 1 => Shape::Band(intervals),
            Interpolation::Steps if intervals.len() > 1 => {
                let treads = intervals.windows(2).flat_map(|pair| [pair[0], Interval { x: pair[1].x, ..pair[0] }]);
                Shape::Band(treads.collect())
            }
            _ => Shape::ErrorBars(intervals),
        }
    }

    fn intervals(&self, values: impl Fn(usize) -> [f64; 3]) -> Vec<Interval> {
        let interval = |&place: &usize| {
            let [low, value, high] = values(place);
            Interval { x: self.position_at(place), low, value, high }
        };
        self.rising.iter().map(interval).collect()
    }
}

/// The distance between the levels at which a tail of whole things can jump.
fn lattice(model: &Model) -> Option<f64> {
    // On a varying link a delay jumps at uneven parts of a slot, which no list of levels holds all of.
    let uneven = || model.net().lattice().map(|_| f64::MIN_POSITIVE.sqrt());
    Case::level_step(model).map(|step| step.to_f64()).or_else(uneven)
}

/// Whether a tail holds one value from a level until the next, both counted in lattice steps.
fn is_one_step(from: f64, to: f64) -> bool {
    const ROUNDING: f64 = 1e-6;
    to <= (from + ROUNDING).floor() + 1.0 + ROUNDING
}

/// The logarithm at a place in a row's list, where `None` stands for a probability of 0.
pub(super) fn log10_at(list: &[Option<f64>], place: usize) -> f64 {
    list.get(place).map_or(f64::NAN, |value| value.unwrap_or(f64::NEG_INFINITY))
}
