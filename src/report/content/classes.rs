//! The delay of each class or type of packet, in one figure.

use tailgauge_solvers::{Kind, Registry};

use super::levels::Levels;
use crate::case::Case;
use crate::report::figure::{Axis, Figure, Series, Style, method_name, solver_label};
use crate::report::section::Section;
use crate::report::table::{Align, Cell, Table};
use crate::report::text::Text;
use crate::run::{ClassRow, Results};

const DIGITS: usize = 5;
/// A higher class's tail may be far steeper than the slowest. It leaves the axis where that ends, or at this depth.
const LEAST_DECADES: f64 = 9.0;

/// `None` where the results do not tell classes apart.
pub(in crate::report) fn section(case: &Case, results: &Results, registry: &Registry) -> Option<Section> {
    let answered: Vec<&ClassRow> = results.by_class.iter().filter(|own| own.row.is_ok()).collect();
    let mut section = Section::new("Class by class");
    let failed = results.by_class.iter().filter_map(|own| Some((own, own.row.reason.as_ref()?)));
    section
        .paragraphs
        .extend(failed.map(|(own, reason)| format!("For {}, {} {reason}.", own.source, own.row.solver).into()));
    section.figures.extend(Some(figure(case, results, &answered)).filter(|figure| !figure.is_blank()));
    section.tables.push(table(case, &answered, registry));
    (results.by_class.len() > 1).then_some(section)
}

fn figure(case: &Case, results: &Results, answered: &[&ClassRow]) -> Figure {
    let levels = Levels::new(case, results);
    let lowest = |own: &&ClassRow| own.row.log10.iter().flatten().copied().reduce(f64::min);
    let ends: Vec<f64> = answered.iter().filter_map(lowest).collect();
    let floor = ends.iter().copied().fold(f64::MIN, f64::max).min(-LEAST_DECADES).floor();
    let range = ends.iter().any(|end| *end < floor).then_some((floor, 0.0));
    let mut caption =
        levels.probability_of(None) + " for each class, under " + case.model.discipline().in_words() + ".";
    if answered.iter().any(|own| !own.row.log10_low.is_empty()) {
        caption = caption + " The bars of an estimate are 95% confidence intervals.";
    }
    for own in answered.iter().filter(|own| lowest(own).is_none()) {
        caption = caption + format!(" For {} it is 0 at every level.", own.source);
    }
    let series = |(place, own): (usize, &&ClassRow)| {
        let label =
            if own.row.kind == Kind::Exact { own.source.clone() } else { solver_label(&own.source, own.row.kind) };
        Series::new(&own.source, label, levels.shape_of(&own.row, |_| 0.0), Style::nth(place))
    };
    let y = Axis { range, ..Axis::log(levels.probability_of(None)) };
    let series = answered.iter().enumerate().map(series).collect();
    Figure { series, ..Figure::new("classes", caption + levels.remark(), levels.axis(), y) }
}

fn table(case: &Case, answered: &[&ClassRow], registry: &Registry) -> Table {
    let caption = Text::from(format!("The {} of each class", case.model.metric_info().quantity));
    let mut table = Table::new("by-class", caption.in_unit(case.units.of_levels(&case.model)) + ".")
        .column("Class", Align::Left)
        .column("Method", Align::Left)
        .column("Mean", Align::Right)
        .column("Variance", Align::Right)
        .column("Decay rate", Align::Right);
    for ClassRow { source, row } in answered {
        let constant = |name| Cell::or_missing(row.constants.text(name, DIGITS).map(|text| Text::numeral(&text)));
        let method = solver_label(&method_name(registry, &row.solver), row.kind);
        let constants = ["mean", "variance", "decay_rate"].map(constant);
        table.rows.push([Cell::new(source), Cell::new(method)].into_iter().chain(constants).collect());
    }
    table
}
