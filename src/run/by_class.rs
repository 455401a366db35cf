//! The delay of each class, for the figure that sets them side by side.

use tailgauge_solvers::{Discipline, Kind, Metric, Model, Rational};

use super::choice::Choice;
use super::plan::Plan;
use super::results::{ClassRow, Results, Row, Status};
use crate::case::parts;

/// More curves than this cannot be told apart.
const MOST_CLASSES: usize = 8;

impl<'a> Plan<'a> {
    /// The best answer for each class or type, where a model has several and its metric tells them apart. `results`
    /// are the model's own.
    pub fn by_class(&self, model: &Model, levels: &[Rational], results: &Results) -> Vec<ClassRow> {
        let kind = model.metric().kind();
        let differs = kind.info().averages_over_packets
            || (*kind == Metric::VirtualDelay && model.discipline() == Discipline::Priority);
        let names = parts(model);
        if !differs || names.len() < 2 {
            return Vec::new();
        }
        let of_class = |name: &str| {
            let row = match model.to_builder().metric(kind.clone().of(name)).build().ok()? {
                asked if asked == *model => best(results.results.iter().filter(|row| row.is_ok()))?.clone(),
                asked => self.class_row(&asked, levels, results)?,
            };
            Some(ClassRow { source: name.into(), row })
        };
        names.into_iter().filter_map(of_class).take(MOST_CLASSES).collect()
    }

    /// The cheapest exact answer. Failing that, one from the best other method that answered for the whole model.
    fn class_row(&self, model: &Model, levels: &[Rational], results: &Results) -> Option<Row> {
        let choices = || self.choices.iter().chain(&self.stand_ins);
        let exact = self.by_cost(choices().filter(|choice| choice.info.kind == Kind::Exact), model, levels);
        let other = best(results.results.iter().filter(|row| row.is_ok() && row.kind != Kind::Exact));
        let other = choices().find(|choice| other.is_some_and(|row| row.solver == choice.info.id));
        let row = |choice: &Choice<'a>| {
            let mut choice = choice.clone();
            // What the model's own reference needed, each class may need too.
            if results.reference.as_ref() == Some(&choice.info.id) {
                choice.limit.seconds = choice.limit.seconds.max(self.reference_seconds.unwrap_or_default());
            }
            self.row(&choice, model, levels)
        };
        exact.into_iter().map(|(choice, _)| choice).chain(other).map(row).find(|row| row.status != Status::Skipped)
    }
}

/// The row that tells most about the true tail: an exact one, an estimate, or the upper bound that ends lowest.
fn best<'a>(rows: impl Iterator<Item = &'a Row>) -> Option<&'a Row> {
    let rank = |row: &Row| [Kind::Exact, Kind::Estimate, Kind::Upper].iter().position(|kind| *kind == row.kind);
    let end = |row: &Row| row.log10.last().copied().flatten().filter(|_| row.kind == Kind::Upper).unwrap_or(f64::MIN);
    rows.filter(|row| rank(row).is_some()).min_by(|a, b| rank(a).cmp(&rank(b)).then(end(a).total_cmp(&end(b))))
}
