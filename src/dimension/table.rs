//! Answers as one tidy CSV table.

use super::results::{Design, Value};
use crate::tidy::Cells;

const COLUMNS: &str = "question find classes criterion target level delay solver kind status at value difference safe seconds reason case version source discipline";

impl Design {
    /// A tidy table, with a line for each question and solver, or for each point of a curve.
    pub fn to_csv(&self) -> String {
        let mut table = Cells::heads(COLUMNS.split(' '));
        for answer in &self.results {
            let asked = &self.questions[answer.question];
            let points: Vec<(Option<f64>, Option<f64>)> = match &answer.value {
                Some(Value::Curve(points)) => points.iter().map(|(at, value)| (Some(at.0), Some(value.0))).collect(),
                _ => vec![(None, answer.number())],
            };
            for (at, value) in points {
                table.value(Some(answer.question)).text(&asked.find).text(&asked.classes.join(" and "));
                table.text(&asked.criterion).number(asked.target).number(asked.level).number(asked.delay);
                table.text(&answer.solver).plain(answer.kind.name()).plain(answer.status.name());
                table.number(at).number(value).number(answer.difference.map(|difference| difference.0));
                table.value(answer.safe).number(answer.seconds).text(answer.reason.as_deref().unwrap_or_default());
                table.text(&self.case.name).text(&self.version);
                table.text(asked.source.as_deref().unwrap_or_default()).text(&asked.discipline).end_line();
            }
        }
        table.into_text()
    }
}
