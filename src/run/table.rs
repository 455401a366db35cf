//! Results as one tidy CSV table: a line for each solver and level.

use std::borrow::Cow;

use super::results::{Results, Row};
use crate::decimal::exact;

/// The columns that [`write_row`] fills.
pub(crate) const ROW_COLUMNS: [&str; 11] = [
    "solver",
    "kind",
    "status",
    "level",
    "log10",
    "probability",
    "gap",
    "log10_low",
    "log10_high",
    "digits",
    "seconds",
];

/// The table of one case, with its name and the version on every line.
pub(crate) fn to_csv(results: &Results) -> String {
    let mut table = format!("{},reason,case,version\n", ROW_COLUMNS.join(","));
    let end = format!(",{},{}", cell(&results.case.name), cell(&results.version));
    let levels: Vec<_> = results.levels.iter().copied().map(exact).collect();
    for row in &results.results {
        write_row(&mut table, "", row, &levels, &end);
    }
    table
}

/// Appends a line for each level, or a single one for a solver with no answer: `start`, [`ROW_COLUMNS`], the reason
/// and `end`. `start` and `end` bring their own commas.
pub(crate) fn write_row(table: &mut String, start: &str, row: &Row, levels: &[String], end: &str) {
    let start = format!("{start}{},{},{},", cell(&row.solver), row.kind, row.status.name());
    let digits = row.digits.map(|digits| digits.to_string()).unwrap_or_default();
    let reason = cell(row.reason.as_deref().unwrap_or_default());
    let end = format!("{digits},{},{reason}{end}\n", row.seconds.map(exact).unwrap_or_default());
    if !row.is_ok() {
        return table.extend([&start, ",,,,,,", &end]);
    }
    for (place, level) in levels.iter().enumerate() {
        let number = |table: &mut String, column: &[Option<f64>]| {
            if let Some(Some(value)) = column.get(place) {
                table.push_str(ryu::Buffer::new().format_finite(*value));
            }
            table.push(',');
        };
        table.extend([&start, level, ","]);
        number(table, &row.log10);
        table.extend([row.probability.get(place).map_or("", String::as_str), ","]);
        for column in [&row.gap, &row.log10_low, &row.log10_high] {
            number(table, column);
        }
        table.push_str(&end);
    }
}

/// Text that needs no quotes, which pgfplots does not understand, and that a spreadsheet will not run as a formula.
pub(crate) fn cell(text: &str) -> Cow<'_, str> {
    let replacement = |c: char| match c {
        ',' | ';' => Some(" -"),
        '"' => Some("'"),
        '{' => Some("("),
        '}' => Some(")"),
        '\\' => Some("/"),
        _ if c.is_control() => Some(" "),
        _ => None,
    };
    let formula = |text: &str| text.trim_start().starts_with(['=', '+', '-', '@', '#', '%']);
    if !formula(text) && text.chars().all(|c| replacement(c).is_none()) {
        return text.into();
    }
    let plain: String = text.chars().map(|c| replacement(c).map_or_else(|| c.to_string(), str::to_owned)).collect();
    if formula(&plain) { format!("'{plain}").into() } else { plain.into() }
}
