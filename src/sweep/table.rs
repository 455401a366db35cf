//! A sweep as one tidy CSV table: a line for each point, solver and level.

use std::io::{self, Write};

use rayon::prelude::*;

use super::results::{SweepPoint, SweepResults};
use crate::run::table::{QUESTION_COLUMNS, ROW_COLUMNS, level_cells, write_row};
use crate::tidy::Cells;

/// The last columns of a shard's table, by which `merge` knows that it is whole, and what went wrong in it. A merged
/// table has none of them.
pub(super) const SHARD_COLUMNS: [&str; 5] = ["shard", "shard_lines", "grid_points", "named", "violation"];
/// Lines are formatted on all cores, for this many points at a time.
const BATCH: usize = 256;

impl SweepResults {
    /// A tidy table, with a line for each point, solver and level.
    pub fn to_csv(&self) -> String {
        let mut table = Vec::new();
        self.write_csv(&mut table).expect("memory can be written to");
        String::from_utf8_lossy(&table).into_owned()
    }

    /// The same, without holding it all.
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let keys = self.keys.iter().map(String::as_str);
        let derived: Vec<&str> =
            ["capacity", "load"].into_iter().filter(|name| keys.clone().all(|key| key != *name)).collect();
        let mut heads: Vec<&str> = ["point"].into_iter().chain(keys).chain(["states"]).collect();
        heads.extend(derived.iter().chain(&ROW_COLUMNS).chain(&["case", "version", "sweep"]).chain(&QUESTION_COLUMNS));
        let mut end = Cells::of(|cells| cells.text(&self.case.name).text(&self.version).text(&self.sweep));
        end.text(&self.metric).text(self.source.as_deref().unwrap_or_default()).text(&self.discipline);
        if self.shard.is_some() {
            let lines: usize = self.rows().map(|row| if row.is_ok() { row.log10.len() } else { 1 }).sum();
            heads.extend(SHARD_COLUMNS);
            end.value(self.shard).value(Some(lines)).value(Some(self.grid_points));
        }
        out.write_all(Cells::heads(heads).into_text().as_bytes())?;
        for batch in self.points.chunks(BATCH) {
            let texts: Vec<String> = batch.par_iter().map(|point| self.lines(point, &derived, &end)).collect();
            texts.iter().try_for_each(|text| out.write_all(text.as_bytes()))?;
        }
        Ok(())
    }

    fn lines(&self, point: &SweepPoint, derived: &[&str], end: &Cells) -> String {
        let mut start = Cells::of(|cells| cells.value(Some(point.point)));
        point.values.iter().fold(&mut start, |cells, &value| cells.number(value)).value(point.states.as_ref());
        for &name in derived {
            start.number(if name == "load" { point.load } else { point.capacity });
        }
        let (mut table, levels) = (Cells::default(), level_cells(&point.levels));
        for row in &point.results {
            let mut end = end.clone();
            if self.shard.is_some() {
                let violation = point.violations.iter().find(|violation| violation.solver == row.solver);
                end.value(Some(self.named.contains(&row.solver))).text(violation.map_or("", |found| &found.message));
            }
            write_row(&mut table, &start, row, &levels, &end);
        }
        table.into_text()
    }
}
