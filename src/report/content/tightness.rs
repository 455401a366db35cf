//! The tightness figure: each method's distance from the truth, in decades.

use tailgauge_solvers::{Kind, Registry};

use super::bracket::{BestBounds, answers, as_base, has_violation, reference, stand_in};
use super::levels::{Levels, log10_at};
use super::tail::solver_series;
use crate::case::Case;
use crate::report::figure::{Axis, Figure, Series, Shape, method_name};
use crate::report::text::Text;
use crate::run::Results;

/// However tight most methods are, the axis may take this many decades to hold the others.
const ROOM_DECADES: f64 = 4.0;

/// The tightness figure, with the case's figure options applied. It is blank where there is nothing to compare.
pub(crate) fn tightness_figure(case: &Case, results: &Results, registry: &Registry) -> Figure {
    let levels = Levels::new(case, results);
    let new = |caption: Text, base: &str| {
        let y = Axis::linear(Text::markup("log_{10}(method / ") + base + ")").without_outliers(ROOM_DECADES);
        Figure::new(Figure::TIGHTNESS, caption + levels.remark(), levels.axis(), y)
    };
    let mut figure = if let Some(exact) = reference(results) {
        let caption = format!(
            "Each method's gap to the exact tail ({}), in decades. Below the line at 0, a method understates the probability.",
            method_name(registry, &exact.solver)
        );
        let mut series = solver_series(&levels, results, registry, |place| as_base(log10_at(&exact.log10, place)));
        series.retain(|series| series.id != exact.solver);
        // A second exact solver would only trace the line at 0, unless it is wrong or there is nothing else.
        let is_on_zero_line =
            |id: &str| answers(results, Kind::Exact).any(|row| row.solver == id && !has_violation(results, row));
        if !series.iter().all(|series| is_on_zero_line(&series.id)) {
            series.retain(|series| !is_on_zero_line(&series.id));
        }
        if series.iter().all(|series| !series.shown) {
            series.iter_mut().for_each(|series| series.shown = true);
        }
        series.insert(0, Series::guide("", Shape::Horizontal(0.0)));
        Figure { series, ..new(caption.into(), "exact") }
    } else if let Some((truth, words)) = stand_in(results).zip(results.stand_in()) {
        let caption = format!("Each method's gap in decades to {words}. No exact solver answered.");
        let series = solver_series(&levels, results, registry, |place| as_base(log10_at(&truth, place)));
        let series = [Series::guide("", Shape::Horizontal(0.0))].into_iter().chain(series).collect();
        Figure { series, ..new(caption.into(), "reference") }
    } else {
        let bracket = BestBounds::of(results);
        let (side, base) = match (&bracket.upper, &bracket.lower) {
            (None, Some(lower)) => ("best lower bound", &lower[..]),
            (upper, _) => ("best upper bound", upper.as_deref().unwrap_or_default()),
        };
        let base = |place: usize| base.get(place).copied().map_or(f64::NAN, as_base);
        let caption = format!(
            "There is no exact answer, so each method is measured from the {side}, in decades. The truth lies in the grey band or bars."
        );
        let series = bracket.series(&levels, base).into_iter().chain(solver_series(&levels, results, registry, base));
        Figure { series: series.collect(), ..new(caption.into(), side) }
    };
    figure.apply_case(&case.figures);
    figure
}
