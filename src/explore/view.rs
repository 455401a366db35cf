//! What the page is sent to show.

use serde_json::{Value, json};
use tailgauge_solvers::{Kind, LevelUnit, Metric, Rational, Registry};

use super::quality;
use super::sliders::Slider;
use crate::case::Case;
use crate::decimal::nearest_double;
use crate::report::figure::{Figure, Scale, Series, Shape};
use crate::report::table::{Align, Cell, Table, Tone};
use crate::report::text::Text;
use crate::report::{model_in_words, tail_figure, tightness_figure};
use crate::run::{Results, Row};

/// One solver's curve, and the least level and delay at which it meets the target.
#[derive(Clone)]
pub struct SolverResult {
    pub row: Row,
    pub level: Option<f64>,
    pub delay: Option<f64>,
}

pub struct View {
    pub figures: Vec<Figure>,
    table: Table,
    words: Vec<String>,
    violations: Vec<String>,
    chosen: Vec<String>,
    pending: Vec<String>,
}

/// Every solver, with the sample of its line.
pub fn solvers(registry: &Registry) -> Value {
    let described = |solver: &dyn tailgauge_solvers::Solver| {
        let info = solver.info();
        let swatch = Series::of_solver(registry, &info.id, info.kind, Shape::Line(Vec::new())).swatch(false);
        json!({ "id": info.id, "kind": info.kind.name(), "summary": info.summary, "swatch": swatch })
    };
    registry.iter().map(described).collect()
}

impl View {
    pub fn new(
        case: &Case,
        registry: &Registry,
        results: &Results,
        answers: &[SolverResult],
        target: &Rational,
        chosen: Vec<String>,
        pending: Vec<String>,
    ) -> Self {
        let mut figures = vec![tail_figure(case, results, registry), tightness_figure(case, results, registry)];
        figures.iter_mut().flat_map(|figure| &mut figure.series).for_each(|series| series.shown = true);
        figures
            .extend((*case.model.metric() == Metric::Backlog).then(|| quality::figure(case, &results.levels, target)));
        Self {
            figures,
            table: table(case, results, answers, target),
            words: model_in_words(case),
            violations: results.violations.iter().map(|violation| violation.message.clone()).collect(),
            chosen,
            pending,
        }
    }

    pub fn to_json(&self, sliders: &[Slider]) -> Value {
        json!({
            "knobs": sliders,
            "words": self.words,
            "solvers": self.chosen,
            "pending": self.pending,
            "violations": self.violations,
            "table": self.table.to_html(),
            "figures": self.figures.iter().map(figure).collect::<Vec<_>>(),
        })
    }
}

/// The drawing, and its values for reading off.
fn figure(figure: &Figure) -> Value {
    let curve = |series: &Series| {
        let points = match &series.shape {
            Shape::Line(points) | Shape::Steps(points) | Shape::Points(points) => points.clone(),
            Shape::ErrorBars(intervals) => intervals.iter().map(|at| (at.x, at.value)).collect(),
            _ => return None,
        };
        // Programs find a solver's curve by the id in its label.
        let name = series.label.to_plain();
        let label = series.label_by_id.as_ref().unwrap_or(&name);
        (!name.is_empty()).then(|| json!({ "label": label, "name": name, "points": points }))
    };
    json!({
        "name": figure.name,
        "svg": figure.to_svg(),
        "caption": figure.caption.to_html(),
        "x_label": figure.x.label.to_plain(),
        "log": figure.y.scale == Scale::Log,
        "curves": figure.series.iter().filter_map(curve).collect::<Vec<_>>(),
    })
}

fn table(case: &Case, results: &Results, answers: &[SolverResult], target: &Rational) -> Table {
    let (is_work, unit) = (case.model.metric_info().unit == LevelUnit::Work, case.units.of_levels(&case.model));
    let delay = if is_work && case.model.link_varies() { "Least virtual delay" } else { "As a delay" };
    let delay_unit = case.units.delay.as_deref().or(case.units.time.as_deref());
    let caption =
        Text::from("What each method needs to meet the target ") + Text::number(nearest_double(target), 3) + ".";
    let mut table = Table::new("quality", caption)
        .column("Solver", Align::Left)
        .column(Text::from(if is_work { "Least buffer" } else { "Least level" }).in_unit(unit), Align::Right)
        .column(Text::from(delay).in_unit(delay_unit), Align::Right)
        .column(Text::from("Mean").in_unit(unit), Align::Right)
        .column("Decay rate", Align::Right)
        .column("Worst gap (decades)", Align::Right)
        .column("Remarks", Align::Prose);
    for (answer, row) in answers.iter().zip(&results.results) {
        let number = |value: Option<f64>| Cell::or_missing(value.map(|value| Text::number(value, 4)));
        let constant = |name| Cell::or_missing(row.constants.text(name, 4).map(|text| Text::numeral(&text)));
        let remarks: Vec<&str> = row.reason.iter().chain(&row.notes).map(String::as_str).collect();
        table.rows.push(vec![
            Cell::new(&*row.solver),
            number(answer.level),
            number(answer.delay),
            constant("mean"),
            constant("decay_rate"),
            number(row.worst_gap().filter(|_| row.kind != Kind::Exact)),
            Cell::new(remarks.join(" ")).toned(Tone::Muted),
        ]);
    }
    table
}
