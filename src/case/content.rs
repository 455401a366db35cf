//! What a case holds once it is read.

use std::collections::BTreeMap;
use std::sync::Arc;

use tailgauge_solvers::{Kind, Model, Rational};

use super::drift::Drifts;
use super::error::Origin;
use super::mentions::Mentions;
use super::on_off::Periods;

/// A model, with what to compute for it and how to show that.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// The file's name without its ending.
    pub name: String,
    /// The title; the name, where the file gives none.
    pub title: String,
    /// A line on what the case is and where it comes from.
    pub description: Option<String>,
    /// The case as clean UTF-8 text, with the files that it names written into it, so that it stands alone.
    pub text: String,
    /// The model.
    pub model: Model,
    /// The ids of the solvers to run; `None` for all that run by default.
    pub solvers: Option<Vec<String>>,
    /// Values of solvers' options. A key is `NAME`, for every solver that offers it, or `SOLVER.NAME`.
    pub options: BTreeMap<String, String>,
    /// The seconds that a solver may spend on one model of this case.
    pub time_limit: Option<f64>,
    /// What was mended or dropped in reading, each with its place.
    pub warnings: Vec<String>,
    /// The absolute path of the file that it was read from.
    pub(crate) file: Option<std::path::PathBuf>,
    pub(crate) units: Units,
    pub(crate) axis: Axis,
    /// Options by figure name; those under "" hold for every figure that they suit.
    pub(crate) figures: BTreeMap<String, FigureOptions>,
    pub(crate) overlays: Vec<Overlay>,
    pub(crate) sweep: Option<SweepPlan>,
    pub(crate) questions: Vec<Question>,
    /// The levels or delays that the file gives.
    pub(crate) thresholds: Thresholds,
    pub(super) recipe: Recipe,
    pub(crate) drifts: Drifts,
    pub(super) mentions: Mentions,
    pub(super) origin: Arc<Origin>,
}

impl Case {
    /// Refuses a question whose answer would be one about the raised rates of a case with net drifts.
    pub(crate) fn check_drifts(&self, question: &Question) -> Result<(), String> {
        let has_drifts = |class: &String| self.drifts.has(class);
        match (&question.find, &question.thresholds) {
            _ if question.on_loss => self.drifts.rule_out("a loss ratio"),
            (_, Thresholds::Delays(_)) => self.drifts.rule_out("a delay"),
            (Find::Capacity | Find::Tradeoff, _) => self.drifts.rule_out("a capacity"),
            (Find::Count(class), _) if !has_drifts(class) => Ok(()),
            (Find::Region(first, second), _) if !has_drifts(first) && !has_drifts(second) => Ok(()),
            (Find::Count(_) | Find::Region(..), _) => self.drifts.rule_out("the link that these sources share"),
            (Find::Level, _) => Ok(()),
        }
    }
}

/// How a model was written, where that decides what a change to it means.
#[derive(Clone, Debug, Default)]
pub(super) struct Recipe {
    /// Whether the load, and not the capacity, was given.
    pub is_by_load: bool,
    /// Whether the metric is the virtual delay only because the case speaks of delays on a varying link. Its levels
    /// are then still amounts of work.
    pub implies_delay: bool,
    /// By the name of the class.
    pub periods: BTreeMap<String, Periods>,
}

/// The names of the case's units. They label numbers and never convert them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Units {
    pub work: Option<String>,
    pub time: Option<String>,
    /// The unit in which delays are shown and typed, where it is not `time`.
    pub delay: Option<String>,
    /// How many `delay` units make one unit of the model's time; `None` for 1.
    pub delay_per_time: Option<Rational>,
}

/// What a figure's x axis shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Axis {
    #[default]
    Backlog,
    /// Backlog over capacity, in the delay unit.
    Delay,
}

/// How a figure is drawn. What is `None` is left to the report.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FigureOptions {
    pub width_mm: Option<f64>,
    pub height_mm: Option<f64>,
    /// In the axis's own units, lower end first. On a log axis both ends are positive.
    pub x_range: Option<(Rational, Rational)>,
    pub y_range: Option<(Rational, Rational)>,
    pub title: Option<String>,
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    /// The ids of the curves to show, in the legend's order.
    pub curves: Option<Vec<String>>,
    /// Legend text by curve id.
    pub labels: BTreeMap<String, String>,
    pub legend: Option<LegendPlace>,
    pub grey: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LegendPlace {
    TopLeft,
    TopRight,
    BottomLeft,
    BottomRight,
    Below,
    Hidden,
}

/// Points from elsewhere, drawn on the tail figure.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Overlay {
    pub label: String,
    pub kind: Option<Kind>,
    /// A level of backlog, and log10 of the probability there.
    pub points: Vec<(f64, f64)>,
}

/// One key of a sweep, with the values that it takes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variation {
    /// `scale`, `load`, `capacity`, `buffer`, or `SOURCE.KEY` such as `voice.count`.
    pub key: String,
    /// The values, in the order given.
    pub values: Vec<Rational>,
}

/// The `[sweep]` table.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SweepPlan {
    /// Several keys make a grid, in which the last changes fastest.
    pub variations: Vec<Variation>,
    /// Whether `scale` multiplies the levels too.
    pub scale_levels: bool,
    /// Further figures against the first key. Each lists its curves: a measure's name, `SOLVER.CONSTANT`, or `SOLVER`
    /// for that solver's probability at the first level.
    pub plots: Vec<Vec<String>>,
    /// A later key, for each of whose values those figures draw a curve.
    pub curve_for_each: Option<String>,
}

/// One `[[dimension]]` table: a design question.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Question {
    pub find: Find,
    /// The probabilities, or loss ratios, not to exceed. Each is between 0 and 1.
    pub targets: Vec<Rational>,
    pub thresholds: Thresholds,
    /// Whether the target is on a finite buffer's loss ratio, and not on the case's metric.
    pub on_loss: bool,
    pub solvers: Option<Vec<String>>,
    /// For a region, the count of its first class at which to draw the Chernoff boundary's tangent.
    pub tangent_at: Option<u64>,
    /// For a trade-off, the capacities at which to find the least level; empty to let the program choose.
    pub capacities: Vec<Rational>,
    /// A capacity or level that is found is a multiple of this.
    pub step: Option<Rational>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Find {
    Capacity,
    Level,
    Count(String),
    Region(String, String),
    /// The least level at each of a range of capacities.
    Tradeoff,
}

/// The levels of a case, or those at which a question's target applies, as they were typed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Thresholds {
    /// A case leaves them to the program. A question seeks the level, or is on the loss of the case's own buffer.
    #[default]
    None,
    Levels(Vec<Rational>),
    /// In the case's delay unit.
    Delays(Vec<Rational>),
}
