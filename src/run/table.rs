//! Results as one tidy CSV table: a line for each solver and level.

use super::results::{Results, Row};
use crate::tidy::Cells;

/// The columns that [`write_row`] fills.
pub(crate) const ROW_COLUMNS: [&str; 12] = [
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
    "reason",
];

/// The last columns, which say what the probabilities are of.
pub(crate) const QUESTION_COLUMNS: [&str; 3] = ["metric", "source", "discipline"];

impl Results {
    /// A tidy table, with a line for each solver and level.
    pub fn to_csv(&self) -> String {
        let mut table = Cells::heads(ROW_COLUMNS.into_iter().chain(["case", "version"]).chain(QUESTION_COLUMNS));
        let mut end = Cells::of(|cells| cells.text(&self.case.name).text(&self.version));
        end.text(&self.metric).text(self.source.as_deref().unwrap_or_default()).text(&self.discipline);
        let levels = level_cells(&self.levels);
        self.results.iter().for_each(|row| write_row(&mut table, &Cells::default(), row, &levels, &end));
        table.into_text()
    }
}

pub(crate) fn level_cells(levels: &[f64]) -> Vec<Cells> {
    levels.iter().map(|&level| Cells::of(|cells| cells.number(level))).collect()
}

/// Adds a line for each level, or a single one for a solver with no answer: `start`, [`ROW_COLUMNS`] and `end`.
pub(crate) fn write_row(table: &mut Cells, start: &Cells, row: &Row, levels: &[Cells], end: &Cells) {
    let start = Cells::of(|cells| cells.cells(start).text(&row.solver).plain(row.kind.name()).plain(row.status.name()));
    let reason = row.reason.as_deref().unwrap_or_default();
    let end = Cells::of(|cells| cells.value(row.digits).number(row.seconds).text(reason).cells(end));
    let levels = if row.is_ok() { levels } else { &[Cells::of(|cells| cells.plain(""))] };
    for (place, level) in levels.iter().enumerate() {
        let at = |column: &[Option<f64>]| column.get(place).copied().flatten();
        table.cells(&start).cells(level).float(at(&row.log10));
        table.plain(row.probability.get(place).map_or("", String::as_str));
        table.float(at(&row.gap)).float(at(&row.log10_low)).float(at(&row.log10_high)).cells(&end).end_line();
    }
}
