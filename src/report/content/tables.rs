//! The table of solvers, and the table of their probabilities.

use tailgauge_solvers::Kind;

use super::bracket::{answers, has_violation};
use super::levels::Levels;
use crate::case::Case;
use crate::decimal::{exact, from_log10};
use crate::report::figure::solver_label;
use crate::report::table::{Align, Cell, Table, Tone};
use crate::report::text::Text;
use crate::run::{Results, Row, Status};

/// The significant digits of a table, unless more than a double holds were asked for.
const DIGITS: usize = 4;
const DOUBLE_DIGITS: u32 = 15;
/// The levels that a page lists.
const MOST_LEVELS: usize = 201;

/// A line for each solver: its kind, gaps, digits, time and constants, or why it has no answer.
pub(crate) fn summary_table(results: &Results) -> Table {
    let caption = match &results.reference.clone().or_else(|| results.stand_in()) {
        Some(id) => {
            Text::markup("A gap is log_{10}(method / exact), in decades, against ")
                + id
                + "; the median is of its size."
        }
        None => "No exact solver answered, so there are no gaps.".into(),
    };
    let mut table =
        Table::new("summary", caption + " Digits are those that an exact solver stands behind at its worst level.")
            .column("Solver", Align::Left)
            .column("Kind", Align::Left)
            .column("Worst gap", Align::Right)
            .column("Median gap", Align::Right)
            .column("Digits", Align::Right)
            .column("Seconds", Align::Right)
            .column("Constants", Align::Prose);
    let mut rows: Vec<&Row> = results.results.iter().filter(|row| row.is_ok()).collect();
    rows.sort_by_key(|row| row.kind as u8);
    for row in rows {
        table.rows.push(summary_row(row, results));
        table.rows.extend(row.notes.iter().map(|note| vec![Cell::default(), Cell::new(note).toned(Tone::Muted)]));
    }
    let mut refusals = results.refusals();
    refusals.sort_by_key(|(row, several, _)| (row.status == Status::Skipped, several.is_some(), row.kind as u8));
    for (row, several, reason) in refusals {
        let (subject, kind) =
            several.map_or((row.solver.clone(), row.kind.name()), |count| (format!("{count} solvers"), ""));
        let tone = if row.status == Status::Failed { Tone::Alarm } else { Tone::Muted };
        let cells = [subject, kind.into(), format!("{}: {reason}", row.status.name())];
        table.rows.push(cells.map(|text| Cell::new(text).toned(tone)).into());
    }
    table
}

fn summary_row(row: &Row, results: &Results) -> Vec<Cell> {
    let (id, kind) = (Cell::new(&row.solver), Cell::new(row.kind.name()));
    let gaps = if results.reference.as_ref() == Some(&row.solver) {
        [Cell::new("reference").toned(Tone::Muted), Cell::missing()]
    } else {
        [row.worst_gap().map(gap_text), row.median_gap().map(gap_size)].map(Cell::or_missing)
    };
    let constants = row.constants.names().filter_map(|name| {
        Some(Text::from(format!("{name}\u{a0}=\u{a0}")) + Text::numeral(&row.constants.text(name, DIGITS)?))
    });
    let mut cells = vec![if has_violation(results, row) { id.toned(Tone::Alarm) } else { id }, kind];
    cells.extend(gaps);
    cells.push(Cell::or_missing(row.digits.map(|digits| digits.to_string())));
    cells.push(Cell::or_missing(row.seconds.map(|seconds| Text::number(seconds, 2))));
    cells.push(Cell::new(Text::join(constants, ", ")));
    cells
}

/// A gap in decades, with its sign.
pub(in crate::report) fn gap_text(gap: f64) -> Text {
    let sign = match gap {
        0.0 => "",
        ..0.0 => "−",
        _ => "+",
    };
    Text::from(sign) + gap_size(gap.abs())
}

fn gap_size(size: f64) -> Text {
    match size {
        0.01..100.0 => format!("{size:.2}").into(),
        100.0.. => Text::number(size, 3),
        _ => Text::number(size, 1),
    }
}

/// Each solver's probability at each level.
pub(crate) fn values_table(results: &Results) -> Table {
    values_at(results, "Level".into(), results.levels.iter().copied().enumerate())
}

/// The same for a page, which lists only so many levels, in the units of its figures.
pub(super) fn sampled_values(case: &Case, results: &Results) -> Table {
    let (levels, count) = (Levels::new(case, results), results.levels.len());
    let listed = count.min(MOST_LEVELS);
    let places = (0..listed).map(|line| levels.rising[line * (count - 1) / (listed - 1).max(1)]);
    let table = values_at(results, levels.axis().label, places.map(|place| (place, levels.position_at(place))));
    let which = if listed < count {
        format!("{listed} of the {count} levels; results.csv has them all")
    } else {
        "each level".into()
    };
    Table { caption: levels.probability() + format!(" at {which}."), ..table }
}

/// A line for each place among the levels, headed by the number that comes with it.
fn values_at(results: &Results, heading: Text, lines: impl Iterator<Item = (usize, f64)>) -> Table {
    let rows: Vec<&Row> = Kind::ALL.iter().flat_map(|kind| answers(results, *kind)).collect();
    let mut table = Table::new("values", "The probability at each level.").column(heading, Align::Right);
    for row in &rows {
        table = table.column(solver_label(&row.solver, row.kind), Align::Right);
        if !row.log10_low.is_empty() {
            table = table.column("95% interval", Align::Right);
        }
    }
    for (place, level) in lines {
        let mut cells = vec![Cell::new(level_text(level))];
        for row in &rows {
            if row.is_withheld(place) {
                cells.extend([Cell::missing(), Cell::missing()]);
                continue;
            }
            cells.push(Cell::or_missing(value(row, place)));
            if let (Some(low), Some(high)) = (row.log10_low.get(place), row.log10_high.get(place)) {
                cells.push(Cell::new(probability(*low, 3) + " to " + probability(*high, 3)));
            }
        }
        table.rows.push(cells);
    }
    table
}

/// A level as it was typed, unless it is a fraction that never ends or has been through a change of units.
fn level_text(level: f64) -> Text {
    let typed = exact(level);
    if typed.len() <= 16 { Text::numeral(&typed) } else { Text::number(level, 7) }
}

fn value(row: &Row, place: usize) -> Option<Text> {
    match (row.digits, row.probability.get(place)) {
        (Some(digits), Some(written)) if digits > DOUBLE_DIGITS => Some(Text::numeral(written)),
        (digits, _) => {
            Some(probability(*row.log10.get(place)?, digits.map_or(DIGITS, |digits| DIGITS.min(digits as usize))))
        }
    }
}

fn probability(log10: Option<f64>, digits: usize) -> Text {
    match log10 {
        None => "0".into(),
        // So large a logarithm has no digits left for a mantissa.
        Some(log10) if log10.abs() > 1e11 => Text::power_of_ten(log10),
        Some(log10) => Text::numeral(&from_log10(log10, digits)),
    }
}
