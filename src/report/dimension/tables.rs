//! Answers side by side.

use tailgauge_solvers::Kind;

use super::{groups, words};
use crate::case::Case;
use crate::decimal::exact as exact_text;
use crate::dimension::{Answer, Design, Value};
use crate::report::table::{Align, Cell, Table, Tone};
use crate::report::text::Text;
use crate::run::Status;

/// For a single question, a line for each solver. For a curve or many questions, a column for each, and then remarks.
pub fn tables(case: &Case, design: &Design) -> Vec<Table> {
    let mut tables = Vec::new();
    for group in groups(design) {
        let is_curve =
            |&question: &usize| design.answers(question).any(|answer| matches!(answer.value, Some(Value::Curve(_))));
        if group.len() == 1 || group.iter().any(is_curve) {
            tables.extend(group.iter().map(|&question| by_solver(case, design, question)));
            tables.extend(
                group.iter().filter(|question| is_curve(question)).map(|&question| by_point(case, design, question)),
            );
        } else {
            tables.push(by_question(case, design, &group));
            tables.extend(remarks(design, &group));
        }
    }
    tables
}

fn verdict(answer: &Answer) -> Cell {
    match answer.safe {
        Some(true) => Cell::new("safe"),
        Some(false) => Cell::new("UNSAFE").toned(Tone::Alarm),
        None => Cell::missing(),
    }
}

fn remark(answer: &Answer) -> String {
    let reason = answer.reason.iter().map(|reason| match answer.status {
        Status::Ok if answer.notes.is_empty() => reason.clone(),
        Status::Ok => format!("{reason}."),
        status => format!("{}: {reason}", status.name()),
    });
    let unrounded = answer
        .unrounded
        .filter(|capacity| Some(*capacity) != answer.number())
        .map(|capacity| format!("Unrounded, {capacity}."));
    reason.chain(unrounded).chain(answer.notes.iter().cloned()).collect::<Vec<_>>().join(" ")
}

/// How many more sources the best upper bound admits than the next one.
fn lead(design: &Design, question: usize) -> Option<String> {
    let bounds = design.answers(question).filter(|answer| answer.kind == Kind::Upper && answer.safe == Some(true));
    let mut counts: Vec<(f64, &str)> = bounds.filter_map(|answer| Some((answer.number()?, &*answer.solver))).collect();
    counts.sort_by(|a, b| b.0.total_cmp(&a.0));
    let &[(most, best), (next, other), ..] = &counts[..] else { return None };
    (design.questions[question].find.starts_with("count") && most > next)
        .then(|| format!(" The best upper bound, {best}, admits {} more than the next, {other}.", most - next))
}

fn by_solver(case: &Case, design: &Design, question: usize) -> Table {
    let asked = &design.questions[question];
    let (name, unit) = words::sought(case, asked);
    let is_curve = matches!(&*asked.find, "region" | "tradeoff");
    let bracket = asked.bracket.as_ref().map(|[upper, lower]| {
        format!(" No exact solver answered. The exact answer lies between those of {upper} and {lower}, and differences are from the first.")
    });
    let caption = words::question(case, asked, true, true)
        + &bracket.unwrap_or_default()
        + &lead(design, question).unwrap_or_default();
    let mut table = Table::new(format!("answers-{}", question + 1), caption)
        .column("Solver", Align::Left)
        .column("Kind", Align::Left)
        .column(if is_curve { "Points".into() } else { words::labelled(&name, unit.as_deref()) }, Align::Right)
        .column(if is_curve { "Worst difference" } else { "Difference" }, Align::Right)
        .column("Verdict", Align::Left)
        .column("Remarks", Align::Prose);
    let exact = design
        .answers(question)
        .find(|answer| {
            Some(&answer.solver) == asked.reference.as_ref().or(asked.bracket.as_ref().map(|[upper, _]| upper))
        })
        .and_then(Answer::number);
    let (answered, others): (Vec<_>, Vec<_>) = design.answers(question).partition(|answer| answer.status == Status::Ok);
    for answer in answered.into_iter().chain(others) {
        let value = answer.number().or(answer.value.as_ref().map(|_| answer.points().len() as f64));
        let difference = answer.difference.map(|difference| {
            let signed =
                |value: f64, digits| Text::from(if value > 0.0 { "+" } else { "" }) + Text::number(value, digits);
            let share = exact.filter(|exact| *exact > 0.0 && difference.0 != 0.0);
            signed(difference.0, 6)
                + share
                    .map(|exact| Text::from(" (") + signed(100.0 * difference.0 / exact, 3) + "%)")
                    .unwrap_or_default()
        });
        table.rows.push(vec![
            Cell::new(&*answer.solver),
            Cell::new(answer.kind.name()),
            Cell::or_missing(value.map(|value| Text::numeral(&exact_text(value)))),
            Cell::or_missing(difference),
            verdict(answer),
            Cell::new(remark(answer)).toned(Tone::Muted),
        ]);
    }
    table
}

fn by_point(case: &Case, design: &Design, question: usize) -> Table {
    let asked = &design.questions[question];
    let ((x, x_unit), (y, y_unit)) = (words::along(case, asked), words::sought(case, asked));
    let caption = format!("{}, by each method.", words::labelled(&y, y_unit.as_deref()));
    let mut table = Table::new(format!("curve-{}", question + 1), caption)
        .column(words::labelled(&x, x_unit.as_deref()), Align::Right);
    let mut curves = Vec::new();
    for answer in design.answers(question).filter(|answer| answer.value.is_some()) {
        table = table.column(&*answer.solver, Align::Right);
        curves.push(answer.points());
    }
    let mut places: Vec<f64> = curves.iter().flatten().map(|(at, _)| *at).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    for place in places {
        let value = |curve: &Vec<(f64, f64)>| {
            Cell::or_missing(curve.iter().find(|(at, _)| *at == place).map(|(_, value)| Text::number(*value, 6)))
        };
        table.rows.push([Cell::new(Text::number(place, 9))].into_iter().chain(curves.iter().map(value)).collect());
    }
    table
}

fn by_question(case: &Case, design: &Design, group: &[usize]) -> Table {
    let first = &design.questions[group[0]];
    let caption = words::question(case, first, false, false) + " An answer marked ! is unsafe.";
    let mut table = Table::new(format!("answers-{}", group[0] + 1), caption).column("Target", Align::Right);
    if let Some((name, unit, _)) = words::threshold(case, first) {
        table = table.column(words::labelled(name, unit.as_deref()), Align::Right);
    }
    let answers = || group.iter().flat_map(|&question| design.answers(question));
    let solvers = design.answers(group[0]).map(|answer| &answer.solver);
    let solvers: Vec<_> =
        solvers.filter(|id| answers().any(|answer| answer.solver == **id && answer.status == Status::Ok)).collect();
    table = solvers.iter().fold(table, |table, id| table.column(id.as_str(), Align::Right));
    for &question in group {
        let asked = &design.questions[question];
        let heads = [Some(asked.target), words::threshold(case, asked).map(|(.., value)| value)];
        let cell = |id: &&String| match design.answers(question).find(|answer| answer.solver == **id) {
            Some(answer) if answer.status == Status::Ok => {
                match (answer.number().map(|value| Text::number(value, 9)), answer.safe) {
                    (Some(value), Some(false)) => Cell::new(value + " !").toned(Tone::Alarm),
                    (Some(value), _) => Cell::new(value),
                    (None, _) => Cell::new("none").toned(Tone::Muted),
                }
            }
            _ => Cell::missing(),
        };
        let heads = heads.into_iter().flatten().map(|value| Cell::new(Text::number(value, 9)));
        table.rows.push(heads.chain(solvers.iter().map(cell)).collect());
    }
    table
}

/// Each solver's first remark.
fn remarks(design: &Design, group: &[usize]) -> Option<Table> {
    let mut table = Table::new(format!("remarks-{}", group[0] + 1), "The first remark on each method's answers.")
        .column("Solver", Align::Left)
        .column("Remark", Align::Prose);
    for id in design.answers(group[0]).map(|answer| &answer.solver) {
        let own = group.iter().flat_map(|&question| design.answers(question)).filter(|answer| answer.solver == *id);
        table.rows.extend(
            own.map(remark)
                .find(|remark| !remark.is_empty())
                .map(|remark| vec![Cell::new(id.as_str()), Cell::new(remark)]),
        );
    }
    (!table.rows.is_empty()).then_some(table)
}
