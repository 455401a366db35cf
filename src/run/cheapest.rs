//! Which solvers give a model its reference curve: the cheapest exact one, or else those that stand in for it.

use tailgauge_solvers::{Cost, Info, Kind, Model, Rational, Request, SolveError, Solver, Tail};

use super::cause::Cause;
use super::choice::Choice;
use super::plan::Plan;
use super::refusals::{by_reason, sentence};
use super::results::{Row, Status};
use super::tightness::narrowest_bracket;

/// In a list of solvers, the cheapest exact one that covers each model.
pub(crate) const EXACT: &str = "exact";

/// What the name [`EXACT`] stands for until a model is known.
pub(super) struct AnyExact;

impl Solver for AnyExact {
    fn info(&self) -> Info {
        let mut info = Info::new(EXACT, Kind::Exact, "The cheapest exact solver that covers the case");
        info.counts_work = true;
        info
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("there is no exact solver"))
    }
}

impl<'a> Plan<'a> {
    /// These solvers with their estimates, cheapest first. One that does not apply costs nothing, and says so at once.
    pub fn by_cost<'c>(
        &self,
        choices: impl IntoIterator<Item = &'c Choice<'a>>,
        model: &Model,
        levels: &[Rational],
    ) -> Vec<(&'c Choice<'a>, Cost)> {
        let mut costed: Vec<_> = choices.into_iter().map(|choice| (choice, self.cost(choice, model, levels))).collect();
        costed.sort_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
        costed
    }

    /// The first answer of the solvers that [`EXACT`] stands for. Failing that, a row under that name with the reasons.
    pub(super) fn cheapest_row(&self, any: &Choice<'a>, model: &Model, levels: &[Rational]) -> Row {
        let mut refusals = Vec::new();
        for (choice, _) in self.by_cost(&any.alternatives, model, levels) {
            let row = self.row(&Choice { limit: any.limit, ..choice.clone() }, model, levels);
            // A breakdown must show, and not be covered by the next solver's answer.
            if row.status != Status::Skipped || row.cause == Some(Cause::Cancelled) {
                return row;
            }
            refusals.push(row);
        }
        // A limit can be raised, so it is the reason that helps.
        let limited = refusals.iter().find(|row| row.cause != Some(Cause::Unsuited));
        let of_time = format!("this case is {}", model.time());
        let apt = |row: &&Row| row.reason.as_ref().is_some_and(|reason| !reason.ends_with(&of_time));
        let told: Vec<&Row> = limited.map_or_else(|| refusals.iter().filter(apt).collect(), |row| vec![row]);
        let reasons = by_reason(told).into_iter().map(|group| sentence(&group));
        let reason = format!("no exact solver covers this case: {}", reasons.collect::<Vec<_>>().join(". And "));
        let row = Row::without_answer(&any.info, &SolveError::Declined(reason), &self.settings);
        Row { cause: limited.map_or(row.cause, |limited| limited.cause), ..row }
    }

    /// Every chosen solver's answer. Where none was named, the cheapest exact solver has a larger limit, and the methods
    /// that stand in for an exact curve run if there is none.
    pub fn rows(&self, model: &Model, levels: &[Rational]) -> Vec<Row> {
        let mut exact_rows: Vec<Row> = Vec::new();
        if let Some(mut left) = self.reference_seconds {
            let exact = self
                .choices
                .iter()
                .chain(&self.stand_ins)
                .filter(|choice| choice.info.kind == Kind::Exact && choice.is_builtin);
            for (choice, _) in self.by_cost(exact, model, levels) {
                if choice.info.stands_in && exact_rows.iter().any(Row::is_ok) {
                    continue;
                }
                let mut choice = choice.clone();
                choice.limit.seconds = choice.limit.seconds.max(left);
                let row = self.row(&choice, model, levels);
                if row.is_ok() || row.cause == Some(Cause::TimeLimit) {
                    left = 0.0;
                }
                exact_rows.push(row);
            }
        }
        let mut take_known = |choice: &Choice| {
            let place = exact_rows.iter().position(|row| row.solver == choice.info.id)?;
            Some(exact_rows.swap_remove(place))
        };
        let mut rows: Vec<Row> = Vec::new();
        for choice in &self.choices {
            let row = take_known(choice).unwrap_or_else(|| self.row(choice, model, levels));
            // A solver may be named, and also be the cheapest.
            if rows.iter().all(|other| other.solver != row.solver) {
                rows.push(row);
            }
        }
        for choice in &self.stand_ins {
            let is_bracketed = choice.info.kind == Kind::Estimate && narrowest_bracket(&rows).is_some();
            let is_needed = !is_bracketed && !rows.iter().any(|row| row.is_ok() && row.kind == Kind::Exact);
            let row = take_known(choice).or_else(|| is_needed.then(|| self.row(choice, model, levels)));
            rows.extend(row.filter(|row| row.cause != Some(Cause::Unsuited)));
        }
        rows
    }

    /// The estimates of the solvers that will not decline for time. Memory is left out of that choice, since the
    /// machines that share a sweep may differ in it, and must agree on the costs.
    pub fn estimates(&self, model: &Model, levels: &[Rational]) -> Vec<Cost> {
        let mut extra = self.reference_seconds.unwrap_or_default();
        let within_limit = |(choice, cost): (&Choice, Cost)| {
            let is_reference = choice.info.kind == Kind::Exact && cost.seconds > 0.0;
            let limit =
                if is_reference { choice.limit.seconds.max(std::mem::take(&mut extra)) } else { choice.limit.seconds };
            (cost.seconds <= limit).then_some(cost)
        };
        self.by_cost(&self.choices, model, levels).into_iter().filter_map(within_limit).collect()
    }
}
