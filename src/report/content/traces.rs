//! Each trace against its model: the marginal law, the correlation, the variance, and the effective bandwidth.

use super::model::{rate_unit, theta_unit};
use crate::case::Case;
use crate::report::figure::{Axis, Figure, Point, Series, Shape, Style};
use crate::report::section::Section;
use crate::report::text::Text;
use crate::run::{Compared, MeasuredBandwidth, Results, TraceProfile};

/// Where fewer blocks carry a measured bandwidth, it is drawn faint.
const FEW_BLOCKS: f64 = 10.0;
/// The most curves of the trace in a figure of bandwidths.
const CURVES: usize = 4;

/// `None` where the results hold no trace.
pub(in crate::report) fn section(case: &Case, results: &Results) -> Option<Section> {
    let has_model = results.traces.iter().any(|profile| profile.bandwidths.iter().any(|own| own.limit.is_some()));
    let mut section = Section::new(if has_model { "The trace against the model" } else { "The trace" });
    for profile in &results.traces {
        let is_service = case.model.service().is_some_and(|servers| servers.name() == profile.source);
        let whose = if results.traces.len() > 1 { format!(" For {}.", profile.source) } else { String::new() };
        let figures = [marginal(case, profile), autocorrelation(profile), variance_time(profile)];
        let figures = figures.into_iter().chain(Bandwidths { case, profile, is_service }.figures());
        section.figures.extend(figures.map(|figure| Figure { caption: figure.caption.clone() + &*whose, ..figure }));
    }
    section.figures.retain(|figure| !figure.is_blank());
    (!section.figures.is_empty()).then_some(section)
}

fn points(at: &[f64], values: &[Option<f64>], [x, y]: [fn(f64) -> f64; 2]) -> Vec<Point> {
    at.iter().zip(values).map(|(at, value)| (x(*at), value.map_or(f64::NAN, y))).collect()
}

fn same(value: f64) -> f64 {
    value
}

/// The trace as markers, and the model as a line through them.
fn both(compared: &Compared, scales: [fn(f64) -> f64; 2]) -> Vec<Series> {
    let trace =
        Series::new("trace", "trace", Shape::Points(points(&compared.at, &compared.trace, scales)), Style::nth(1));
    let model = Shape::Line(points(&compared.at, &compared.model, scales));
    let has_model = compared.model.iter().any(Option::is_some);
    [trace]
        .into_iter()
        .chain(has_model.then(|| Series::new("model", "model", model, Style::nth(0).without_marker())))
        .collect()
}

fn marginal(case: &Case, profile: &TraceProfile) -> Figure {
    let x = Axis::linear(Text::markup("Amount in a slot $a$").in_unit(case.units.work.as_deref()));
    let y = Axis::log(Text::markup("$P$(amount > $a$)"));
    let caption = "The marginal law: how often one slot's amount exceeds each value.";
    Figure { series: both(&profile.marginal, [same, f64::log10]), ..Figure::new("trace-marginal", caption, x, y) }
}

fn autocorrelation(profile: &TraceProfile) -> Figure {
    let caption =
        "The correlation between the amounts of two slots. That of a Markov source ends by falling geometrically.";
    let (x, y) = (Axis::log("Lag (slots)"), Axis::linear("Autocorrelation"));
    let mut figure = Figure::new("trace-autocorrelation", caption, x, y);
    figure.series = both(&profile.autocorrelation, [f64::log10, same]);
    figure.series.push(Series::guide("", Shape::Horizontal(0.0)));
    figure
}

fn variance_time(profile: &TraceProfile) -> Figure {
    let caption = "The variance of the mean amount over a block. Once the blocks outlast the correlation it falls with the slope \
                   −1, as it does for independent slots. A trace that stays flatter is dependent over long ranges, or is not stationary.";
    let mut figure =
        Figure::new("trace-variance", caption, Axis::log("Block (slots)"), Axis::log("Variance of the mean"));
    let compared = &profile.variance_time;
    figure.series = both(compared, [f64::log10, f64::log10]);
    let first = compared.trace.first().copied().flatten();
    let independent: Vec<Option<f64>> = compared.at.iter().map(|length| Some(first? / length)).collect();
    figure
        .series
        .push(Series::guide("independent slots", Shape::Line(points(&compared.at, &independent, [f64::log10; 2]))));
    figure
}

struct Bandwidths<'a> {
    case: &'a Case,
    profile: &'a TraceProfile,
    is_service: bool,
}

/// A bandwidth's place on the x axis, the trace's value and the model's, and whether enough blocks carry the first.
type Reading = (f64, Option<f64>, Option<f64>, bool);

impl Bandwidths<'_> {
    fn figures(&self) -> Vec<Figure> {
        let all = &self.profile.bandwidths;
        let Some(lengths) = all.first().map(|first| &first.by_length.at) else { return Vec::new() };
        let reading = |own: &MeasuredBandwidth, place: usize, x: f64| -> Reading {
            let at = |values: &[Option<f64>]| values.get(place).copied().flatten();
            (x.log10(), at(&own.by_length.trace), at(&own.by_length.model), at(&own.carrying) >= Some(FEW_BLOCKS))
        };
        let by_theta =
            (0..lengths.len()).step_by(lengths.len().div_ceil(CURVES + 1).max(1)).take(CURVES).map(|place| {
                let label = Text::from(super::model::counted(lengths[place] as u64, "slot", "slots"));
                // One line for the model's limit says more here than one for each length.
                (
                    label,
                    all.iter()
                        .map(|own| reading(own, place, own.theta))
                        .map(|(x, trace, _, is_sound)| (x, trace, None, is_sound))
                        .collect(),
                )
            });
        let x = Axis::log(Text::markup("$θ$").in_unit(theta_unit(self.case).as_deref()));
        let mut of_theta = self.figure("measured-bandwidth", x, "against θ, for blocks of several lengths", by_theta);
        if all.iter().any(|own| own.limit.is_some()) {
            let limit = Shape::Line(all.iter().map(|own| (own.theta.log10(), own.limit.unwrap_or(f64::NAN))).collect());
            of_theta.series.push(Series { id: "model".into(), essential: false, ..Series::guide("model", limit) });
        }
        // The tilts are 8 to a decade, and the 17th is the decay rate.
        let by_length = all.iter().skip(8).step_by(4).take(CURVES).map(|own| {
            let readings = own.by_length.at.iter().enumerate().map(|(place, length)| reading(own, place, *length));
            (Text::markup("$θ$ = ") + Text::number(own.theta, 2), readings.collect())
        });
        let against = "against the length of the blocks, where it should settle. Any solid grey line is the model's over the same blocks";
        vec![of_theta, self.figure("measured-bandwidth-blocks", Axis::log("Block (slots)"), against, by_length)]
    }

    fn figure(&self, name: &str, x: Axis, against: &str, curves: impl Iterator<Item = (Text, Vec<Reading>)>) -> Figure {
        let what = if self.is_service { "capacity" } else { "bandwidth" };
        let caption = format!(
            "The effective {what} that is measured on the trace, {against}. A curve is thin and dotted where fewer than \
             {FEW_BLOCKS} blocks carry it."
        );
        let y = Axis::linear(Text::from(format!("Effective {what}")).in_unit(rate_unit(self.case).as_deref()));
        let mut figure = Figure::new(name, caption, x, y);
        for (place, (label, readings)) in curves.enumerate() {
            let line = |value: fn(&Reading) -> Option<f64>| {
                Shape::Line(readings.iter().map(|reading| (reading.0, value(reading).unwrap_or(f64::NAN))).collect())
            };
            let (id, style) = (label.to_plain(), Style::nth(place));
            if readings.iter().any(|reading| reading.2.is_some()) {
                let label = if place == 0 { "model" } else { "" };
                figure.series.push(Series {
                    id: "model".into(),
                    essential: false,
                    ..Series::guide(label, line(|reading| reading.2))
                });
            }
            figure.series.push(Series::new(&id, "", line(|reading| reading.1), style.faint()));
            figure.series.push(Series::new(id, label, line(|reading| reading.1.filter(|_| reading.3)), style));
        }
        figure
    }
}
