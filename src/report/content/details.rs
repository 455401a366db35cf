//! Figures of the other numbers that solvers give at each level, such as the critical time scale.

use std::collections::BTreeSet;

use super::levels::Levels;
use super::model::{theta_unit, time_unit};
use super::verdict::capitalised;
use crate::case::Case;
use crate::report::figure::{Axis, Figure, Scale, Series};
use crate::report::text::Text;
use crate::run::{Results, Row};

const MOST_FIGURES: usize = 8;
/// Positive values that span more than this factor go on a log axis.
const LINEAR_SPAN: f64 = 1e3;

pub(super) fn figures(case: &Case, results: &Results) -> Vec<Figure> {
    let levels = Levels::new(case, results);
    let names: BTreeSet<&String> = results.results.iter().flat_map(|row| row.details.keys()).collect();
    let figures = names.into_iter().take(MOST_FIGURES).map(|name| figure(case, &levels, &results.results, name));
    figures.filter(|figure| !figure.is_blank()).collect()
}

fn figure(case: &Case, levels: &Levels<'_>, rows: &[Row], name: &str) -> Figure {
    let lists = || rows.iter().filter_map(|row| Some((row, row.details.get(name)?)));
    let values = || lists().flat_map(|(_, list)| list).flatten().copied();
    let (least, most) = (values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max));
    let is_log = least > 0.0 && most > LINEAR_SPAN * least;
    let words = name.replace('_', " ");
    let y = Axis::new(label(case, &words), if is_log { Scale::Log } else { Scale::Linear });
    let mut figure = Figure::new(name.replace('_', "-"), format!("The {words} at each level."), levels.axis(), y);
    for (row, list) in lists() {
        let value = |place: usize| list.get(place).copied().flatten().unwrap_or(f64::NAN);
        let curve = levels.curve(|place| if is_log { value(place).log10() } else { value(place) });
        figure.series.push(Series::of_solver(&row.solver, row.kind, curve));
    }
    figure
}

fn label(case: &Case, words: &str) -> Text {
    let unit = match words {
        _ if words.contains("time") => time_unit(case).map(str::to_owned),
        "theta" | "gamma" => theta_unit(case),
        _ => None,
    };
    Text::from(capitalised(words)).in_unit(unit.as_deref())
}
