//! What the exact curves of a sweep show: their shape, and how they scale.

use std::f64::consts::LN_10;

use tailgauge_solvers::{LevelUnit, Time};

use super::slice::{Slice, line_or_points};
use crate::case::Case;
use crate::report::content::JOINED_LEVELS;
use crate::report::figure::{Axis, Figure, Series, Style};
use crate::report::text::Text;
use crate::run::Row;
use crate::sweep::{SweepPoint, SweepResults};

/// More curves than this cannot be told apart.
const MOST_CURVES: usize = 6;

/// The exact answer at a point with enough levels to show a shape.
fn exact(point: &SweepPoint) -> Option<&Row> {
    point.answer(point.reference.as_ref()?).filter(|_| point.levels.len() >= 3)
}

fn scales_levels(case: &Case, slice: &Slice) -> bool {
    slice.key() == "scale" && case.scales_levels() && case.model.metric_info().unit != LevelUnit::Time
}

/// A few of the exact tails; where the levels grow with the system, their exponents for each unit of scale.
pub fn figures(case: &Case, slice: &Slice) -> Option<Figure> {
    let solved: Vec<_> = slice.points.iter().filter_map(|point| Some((*point, exact(point)?))).collect();
    solved.get(1)?;
    let scaled = scales_levels(case, slice);
    let curves = solved.len().min(MOST_CURVES);
    let series = (0..curves).filter_map(|place| {
        let (point, row) = solved[place * (solved.len() - 1) / (curves - 1)];
        let unit = if scaled { slice.value(point) } else { 1.0 };
        let points =
            point.levels.iter().zip(&row.log10).map(|(level, log10)| (level / unit, log10.unwrap_or(f64::NAN) / unit));
        let key = if scaled { Text::markup("$a$") } else { slice.key().into() };
        let label = key + " = " + Text::number(slice.value(point), 4);
        let shape = line_or_points(points.collect())?;
        Some(Series::new(format!("point-{}", point.point), label, shape, Style::nth(place)))
    });
    let info = case.model.metric_info();
    let name = if info.unit == LevelUnit::Time { info.heading } else { "Level" };
    let x = Axis::linear((Text::from(name) + Text::markup(" $x$")).in_unit(case.units.of_levels(&case.model)));
    let figure = if scaled {
        let caption =
            "The exact tail of the system multiplied by $a$, at the level $ax$, as an exponent for each unit of $a$.";
        let y = Axis::linear(Text::markup("log_{10} P($X$_{a} > $ax$) / $a$"));
        Figure::new("sweep-scaling", Text::markup(caption) + slice.fixed_keys(), x, y)
    } else {
        Figure::new(
            "sweep-curves",
            format!("The exact tail as {} changes.{}", slice.key(), slice.fixed_keys()),
            x,
            Axis::log("Probability"),
        )
    };
    let remark = if case.model.net().lattice().is_some() || Case::level_step(&case.model).is_some() {
        JOINED_LEVELS
    } else {
        ""
    };
    Some(Figure { series: series.collect(), caption: figure.caption.clone() + remark, ..figure })
}

/// Whether log P(X > x) is convex on the levels of every fluid point, as Artiges and Nain conjecture.
pub fn convexity(case: &Case, sweep: &SweepResults) -> Option<Text> {
    let solved: Vec<_> = sweep.points.iter().filter_map(|point| Some((point, exact(point)?))).collect();
    let is_work = case.model.metric_info().unit == LevelUnit::Work;
    let is_fluid = case.model.time() == Time::Fluid && !case.model.has_packets();
    if solved.is_empty() || !is_work || !is_fluid || case.model.buffer().is_some() {
        return None;
    }
    let bent: Vec<_> =
        solved.iter().filter_map(|(point, row)| Some((point.point, concave_level(&point.levels, row)?))).collect();
    let subject = Text::markup("On the levels solved, log P($X$ > $x$) is ");
    Some(match bent.first() {
        None => subject + format!("convex at all {} points with an exact answer, to within its digits.", solved.len()),
        Some((point, level)) => {
            let count = format!("not convex at {} of the {} points with an exact answer", bent.len(), solved.len());
            subject + format!("{count}; at point {point} it bends down at the level ") + Text::number(*level, 6) + "."
        }
    })
}

/// The first level whose value lies above the chord between its neighbours, by more than the digits allow.
fn concave_level(levels: &[f64], row: &Row) -> Option<f64> {
    let error = 10f64.powf(-f64::from(row.digits?)) / LN_10;
    let above_chord = |(x, y): (&[f64], &[Option<f64>])| {
        let (before, here, after) = (y[0]?, y[1]?, y[2]?);
        let chord = before + (after - before) * (x[1] - x[0]) / (x[2] - x[0]);
        (here - chord > 2.0 * error + 16.0 * f64::EPSILON * after.abs()).then_some(x[1])
    };
    levels.windows(3).zip(row.log10.windows(3)).find_map(above_chord)
}

/// How the exact tail falls as the system is multiplied, between the two largest scales.
pub fn scaling(case: &Case, slice: &Slice) -> Option<Text> {
    let solved: Vec<_> =
        slice.points.iter().filter_map(|point| Some((slice.value(point), *point, exact(point)?))).collect();
    let [(first_scale, _, first), .., (smaller, _, before), (larger, point, last)] = solved[..] else { return None };
    let level = Text::number(point.levels.last()? / larger, 4);
    let deepest = |row: &Row| *row.log10.last()?;
    let (start, before, last) = (deepest(first)?, deepest(before)?, deepest(last)?);
    scales_levels(case, slice).then(|| {
        Text::markup("At $x$ = ")
            + level
            + Text::markup(", log_{10} P($X$_{a} > $ax$) / $a$ goes from ")
            + Text::number(start / first_scale, 4)
            + Text::markup(" at $a$ = ")
            + Text::number(first_scale, 6)
            + " to "
            + Text::number(last / larger, 4)
            + Text::markup(" at $a$ = ")
            + Text::number(larger, 6)
            + Text::markup(". Between the two largest systems, each further unit of $a$ lowers the tail by ")
            + Text::number((before - last) / (larger - smaller), 4)
            + " decades, which estimates the limit of that exponent."
    })
}
