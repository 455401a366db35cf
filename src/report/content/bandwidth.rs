//! Each class's effective bandwidth against θ, and how θ* follows from their sum.

use tailgauge_solvers::measures::effective_bandwidth;
use tailgauge_solvers::{Class, Source};

use super::model::{rate_unit, theta_unit, time_unit};
use crate::case::{Case, packets};
use crate::report::figure::{Axis, Figure, Point, Series, Shape, Style};
use crate::report::section::Section;
use crate::report::text::Text;

const MOST_CURVES: usize = 8;
const SAMPLES: u32 = 60;
/// The search for the ends of θ's range goes this many decades to either side.
const MOST_DECADES: u32 = 12;
/// The range of θ takes a curve to within this share of its ends.
const NEAR_END: f64 = 0.03;
/// A source with no peak is followed to this many times its mean, or its effective bandwidth at θ*.
const UNBOUNDED_RISE: f64 = 4.0;
/// The most work for one sample of all the curves, as the sum of the cubes of the sources' states and their
/// sizes' phases.
const MOST_WORK: f64 = 3e6;

pub(super) fn section(case: &Case) -> Section {
    let mut section = Section::new("Measures");
    // Even the smallest source costs about as much as one of 6 states.
    let work_of = |source: &Source| {
        let phases = packets::types(source).iter().filter_map(|kind| kind.size.phases()).map(|law| law.phases());
        let phases = phases.chain(source.trains().map(|trains| trains.length().phases()));
        // The implicit equation of a semi-Markov source is solved in MPFR's numbers.
        let phases = phases.chain(source.semi_markov().map(|_| 10 * source.states()));
        phases.chain([source.states().max(6)]).map(|order| (order as f64).powi(3)).sum::<f64>()
    };
    let work: f64 = case.model.classes().iter().map(|class| work_of(class.source())).sum();
    if work > MOST_WORK {
        section.paragraphs.push("These sources are too many or too large to draw their effective bandwidths.".into());
        return section;
    }
    let decay_rate = Case::decay_rate(&case.model).filter(|theta| theta.is_normal() && *theta > 0.0);
    section.figures.push(bandwidth_figure(case, decay_rate));
    section.figures.extend(decay_rate.map(|decay_rate| cumulant_figure(case, decay_rate)));
    section.figures.retain(|figure| !figure.is_blank());
    section
}

/// One source's effective bandwidth, from its mean to as high as it is drawn.
struct BandwidthCurve<'a> {
    source: &'a Source,
    mean: f64,
    /// The limit for large θ, if there is one.
    peak: Option<f64>,
    top: f64,
}

impl<'a> BandwidthCurve<'a> {
    fn new(source: &'a Source, decay_rate: Option<f64>) -> Self {
        let (mean, peak) = (source.mean_rate().to_f64(), source.sustained_rate().map(|rate| rate.to_f64()));
        let at_decay_rate = decay_rate.map_or(mean, |theta| bandwidth(source, theta));
        Self { source, mean, peak, top: peak.unwrap_or(UNBOUNDED_RISE * mean.max(at_decay_rate)) }
    }

    /// How far it has risen, from 0 to 1; NaN where it is constant or cannot be computed.
    fn share(&self, log10_theta: f64) -> f64 {
        let rise = Some(self.top - self.mean).filter(|rise| *rise > 0.0).unwrap_or(f64::NAN);
        (bandwidth(self.source, 10f64.powf(log10_theta)) - self.mean) / rise
    }

    fn series(&self, name: &str, style: Style, (low, high): (f64, f64)) -> impl Iterator<Item = Series> {
        let points = sampled(low, high, |log10_theta| {
            let value = bandwidth(self.source, 10f64.powf(log10_theta));
            if self.peak.is_none() && value > self.top { f64::NAN } else { value }
        });
        let ends = [Some(self.mean), self.peak].into_iter().flatten();
        let guides = ends.map(move |rate| Series::new(name, "", Shape::Horizontal(rate), style.faint()));
        guides.chain([Series::new(name, name, Shape::Line(points), style)])
    }
}

fn bandwidth_figure(case: &Case, decay_rate: Option<f64>) -> Figure {
    let classes = &case.model.classes()[..case.model.classes().len().min(MOST_CURVES)];
    let curves: Vec<BandwidthCurve<'_>> =
        classes.iter().map(|class| BandwidthCurve::new(class.source(), decay_rate)).collect();
    let highest = curves.iter().map(|curve| curve.top).fold(0.0, f64::max);
    let start = decay_rate.or(Some(1.0 / highest).filter(|theta| theta.is_normal())).unwrap_or(1.0).log10();
    let end = |direction: f64, is_far: &dyn Fn(f64) -> bool| {
        let mut ends = (1..=2 * MOST_DECADES).map(|step| start + direction * f64::from(step) / 2.0);
        let reached = ends.find(|end| !curves.iter().any(|curve| is_far(curve.share(*end))));
        reached.unwrap_or(start + direction * f64::from(MOST_DECADES))
    };
    let range = (end(-1.0, &|share| share > NEAR_END), end(1.0, &|share| share < 1.0 - NEAR_END));

    let which = if classes.len() < case.model.classes().len() {
        format!("the first {MOST_CURVES} classes")
    } else {
        "each class".into()
    };
    let caption = Text::from(format!("The effective bandwidth of one source of {which}. "))
        + Text::markup(
            "As $θ$ grows, it rises from the mean rate to the highest rate that the source can keep up (dotted).",
        );
    let y = Axis::linear(Text::from("Effective bandwidth").in_unit(rate_unit(case).as_deref()));
    let mut figure = Figure::new("effective-bandwidth", caption, Axis::log(theta_label(case)), y);
    for (place, (class, curve)) in classes.iter().zip(&curves).enumerate() {
        figure.series.extend(curve.series(class.name(), Style::nth(place), range));
    }
    figure.series.extend(decay_rate.map(|theta| decay_rate_line(theta, theta.log10())));
    figure
}

/// McGurk and Russell's figure 2.
fn cumulant_figure(case: &Case, decay_rate: f64) -> Figure {
    let model = &case.model;
    let (classes, capacity, remark) = match model.service() {
        None => (model.classes(), model.capacity(), ""),
        Some(_) => (
            model.net().classes(),
            model.net().capacity(),
            " The link is taken at its peak, with what it withholds as one more source.",
        ),
    };
    let cumulant = |theta: f64| {
        let rate = |class: &Class| class.count() as f64 * bandwidth(class.source(), theta);
        if theta == 0.0 { 0.0 } else { theta * classes.iter().filter(|class| class.count() > 0).map(rate).sum::<f64>() }
    };
    let (end, capacity) = (1.5 * decay_rate, capacity.to_f64());
    let caption = Text::markup(
        "The scaled cumulant generating function of all the arrivals meets the line $c$$θ$ at the decay rate $θ$*.",
    );
    let per_time = time_unit(case).map(|unit| format!("per {}", unit.replace("slots", "slot")));
    let y = Axis::linear(Text::from("Cumulant").in_unit(per_time.as_deref()));
    // A source with no peak can take its curve to infinity just past θ*.
    let y = Axis { range: (cumulant(end) > 3.0 * capacity * end).then_some((0.0, 3.0 * capacity * end)), ..y };
    let mut figure = Figure::new("cumulant", caption + remark, Axis::linear(theta_label(case)), y);
    let line = |id: &str, label: &'static str, place: usize, curve: &dyn Fn(f64) -> f64| {
        Series::new(id, Text::markup(label), Shape::Line(sampled(0.0, end, curve)), Style::nth(place).without_marker())
    };
    figure.series = vec![
        line("arrivals", "arrivals, Λ($θ$)", 0, &cumulant),
        line("service", "service, $c$$θ$", 1, &|theta| capacity * theta),
        decay_rate_line(decay_rate, decay_rate),
        Series::guide("", Shape::Points(vec![(decay_rate, capacity * decay_rate)])),
    ];
    figure
}

fn decay_rate_line(decay_rate: f64, position: f64) -> Series {
    Series::guide(Text::markup("$θ$* = ") + Text::number(decay_rate, 4), Shape::Vertical(position))
}

fn theta_label(case: &Case) -> Text {
    Text::markup("$θ$").in_unit(theta_unit(case).as_deref())
}

/// NaN, which leaves a gap, where the source's cumulant is infinite or out of range.
fn bandwidth(source: &Source, theta: f64) -> f64 {
    effective_bandwidth(source, theta).unwrap_or(f64::NAN)
}

fn sampled(low: f64, high: f64, curve: impl Fn(f64) -> f64) -> Vec<Point> {
    (0..=SAMPLES).map(|step| low + (high - low) * f64::from(step) / f64::from(SAMPLES)).map(|x| (x, curve(x))).collect()
}
