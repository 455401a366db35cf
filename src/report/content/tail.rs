//! The tail figure: every solver's probability against the level.

use tailgauge_solvers::{Discipline, Kind, LevelUnit, Registry};

use super::bracket::{BestBounds, answers, has_violation, reference};
use super::levels::Levels;
use crate::case::{Case, Overlay};
use crate::report::figure::{Axis, Figure, Series, Shape, Style, solver_label};
use crate::report::text::Text;
use crate::run::{Results, Row};

/// With more curves than this beside the exact one, a figure starts with the featured ones only.
const MOST_DEFAULT_CURVES: usize = 4;
/// However short the exact curve, the axis may take this many decades to hold the others.
const ROOM_DECADES: f64 = 8.0;

/// The tail figure, with the case's figure options applied.
pub(crate) fn tail_figure(case: &Case, results: &Results, registry: &Registry) -> Figure {
    let levels = Levels::new(case, results);
    let y = Axis::log(levels.probability()).without_outliers(ROOM_DECADES);
    let mut figure = Figure::new(Figure::TAIL, caption(case, &levels, results), levels.axis(), y);
    if reference(results).is_none() {
        figure.series.extend(BestBounds::of(results).series(&levels, |_| 0.0));
    }
    figure.series.extend(solver_series(&levels, results, registry, |_| 0.0));
    figure.series.extend(
        case.overlays
            .iter()
            .enumerate()
            .filter(|(_, overlay)| !overlay.points.is_empty())
            .map(|(place, overlay)| overlaid(&levels, overlay, place)),
    );
    if let Some(buffer) = results.buffer.filter(|_| case.model.metric_info().unit == LevelUnit::Work) {
        let reached = results.levels.iter().any(|level| *level >= 0.9 * buffer);
        figure.series.extend(reached.then(|| Series::guide("buffer size", Shape::Vertical(levels.position(buffer)))));
    }
    if figure.is_blank() && results.results.iter().any(|row| (0..row.log10.len()).any(|place| !row.is_withheld(place)))
    {
        draw_as_zero(&mut figure, &levels);
    }
    figure.apply_case(&case.figures);
    figure
}

/// Each answer's logarithms, less a base at each level's place. Only a readable few are shown.
pub(super) fn solver_series(
    levels: &Levels<'_>,
    results: &Results,
    registry: &Registry,
    base: impl Fn(usize) -> f64,
) -> Vec<Series> {
    let rows: Vec<&Row> = Kind::ALL.iter().flat_map(|kind| answers(results, *kind)).collect();
    let solvers = reference(results).into_iter().chain(rows.iter().copied()).map(|row| (&*row.solver, row.kind));
    let shown = shown_by_default(solvers, registry);
    let series = rows.iter().map(|row| {
        let shape = levels.shape_of(row, &base);
        Series {
            shown: has_violation(results, row) || shown.contains(&&*row.solver),
            essential: row.kind == Kind::Exact,
            ..Series::of_solver(registry, &row.solver, row.kind, shape)
        }
    });
    series.collect()
}

/// The ids that a figure shows before the reader asks: the first exact solver, and of a crowd of others the featured ones.
pub(crate) fn shown_by_default<'a>(
    solvers: impl IntoIterator<Item = (&'a str, Kind)>,
    registry: &Registry,
) -> Vec<&'a str> {
    let (exact, mut others): (Vec<_>, Vec<_>) = solvers.into_iter().partition(|(_, kind)| *kind == Kind::Exact);
    if others.len() > MOST_DEFAULT_CURVES {
        others.retain(|(id, _)| registry.get(id).is_none_or(|solver| solver.info().featured));
    }
    exact.into_iter().take(1).chain(others).map(|(id, _)| id).collect()
}

fn overlaid(levels: &Levels<'_>, overlay: &Overlay, place: usize) -> Series {
    let points = overlay.points.iter().map(|(level, log10)| (levels.position(*level), *log10)).collect();
    let label = overlay.kind.map_or_else(|| overlay.label.clone(), |kind| solver_label(&overlay.label, kind));
    Series::new(&overlay.label, label, Shape::Points(points), Style::overlay(place))
}

fn caption(case: &Case, levels: &Levels<'_>, results: &Results) -> Text {
    let mut caption = levels.probability() + " by each method";
    if case.model.discipline() != Discipline::Fifo {
        caption = caption + ", under " + case.model.discipline().in_words();
    }
    if let Some(buffer) = results.buffer {
        caption = caption + ", with a buffer of " + Text::number(buffer, 6);
    }
    caption = caption + ".";
    if reference(results).is_none() {
        caption = caption + " No exact solver answered.";
    }
    if results.results.iter().any(|row| !row.log10_low.is_empty()) {
        caption = caption + " The bars of an estimate are 95% confidence intervals.";
    }
    if results.results.iter().any(|row| (0..results.levels.len()).any(|place| row.is_withheld(place))) {
        caption = caption + " The replay ends where the trace supports no value.";
    }
    caption + levels.remark()
}

/// A log axis has no place for a tail that is 0 throughout.
fn draw_as_zero(figure: &mut Figure, levels: &Levels<'_>) {
    figure.y = Axis { range: Some((-0.05, 1.0)), ..Axis::linear(levels.probability()) };
    figure.caption = levels.probability() + " is 0 at every level.";
    figure.series.retain(|series| !series.id.is_empty());
    figure.series.iter_mut().for_each(|series| series.shape = levels.curve(|_| 0.0));
}
