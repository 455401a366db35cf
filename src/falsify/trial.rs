//! Holds one solver against the exact ones on one model.

use tailgauge_solvers::{Info, Kind, Model, Rational, Registry};

use super::draft::Draft;
use crate::case::Case;
use crate::decimal::nearest_double;
use crate::run::choice::Choice;
use crate::run::plan::Plan;
use crate::run::tightness::violation;
use crate::run::{ChoiceError, Row, Settings, Status};

/// The counted work that a solver may spend on one of these small models, before the model is passed over.
const MODEL_SECONDS: f64 = 5.0;
/// The same for an exact solver's first word. A few models cost more than all the others, and are passed over.
const GLANCE_SECONDS: f64 = 0.025;
/// The digits of the run that confirms a hit where no second exact solver applies.
const CONFIRMING_DIGITS: u32 = 30;

pub struct Trial<'a> {
    accused: Plan<'a>,
    judges: Plan<'a>,
    hasty_judges: Plan<'a>,
}

pub enum Outcome {
    NoModel,
    Declined(String),
    Unjudged,
    /// Each level with its gap, where the solver's value is below 1 and neither is 0.
    Held(Vec<(f64, f64)>),
    Failed(String),
    /// By the first exact solver's word alone.
    Broken,
}

impl<'a> Trial<'a> {
    /// The settings name the one solver to try. The case supplies nothing but defaults.
    pub fn new(case: &'a Case, registry: &'a Registry, settings: &Settings) -> Result<Self, ChoiceError> {
        let work_limit = settings.work_limit.or(Some(MODEL_SECONDS));
        let mut accused = Plan::new(case, registry, &Settings { work_limit, ..settings.clone() })?;
        let mut judges =
            Plan::new(case, registry, &Settings { work_limit: Some(MODEL_SECONDS), ..Settings::default() })?;
        accused.choices.truncate(1);
        judges.choices.retain(|judge| {
            judge.info.kind == Kind::Exact
                && !judge.info.changes_between_runs
                && judge.info.id != accused.choices[0].info.id
        });
        (accused.with_text, judges.with_text) = (false, false);
        let mut hasty_judges = judges.clone();
        // An exact solver lacks its own word among the judges, and the others may be far slower.
        let glance = GLANCE_SECONDS * if accused.choices[0].info.kind == Kind::Exact { 4.0 } else { 1.0 };
        hasty_judges.choices.iter_mut().for_each(|judge| judge.limit.seconds = glance);
        Ok(Self { accused, judges, hasty_judges })
    }

    fn choice(&self) -> &Choice<'a> {
        &self.accused.choices[0]
    }

    pub fn id(&self) -> &str {
        &self.choice().info.id
    }

    pub fn kind(&self) -> Kind {
        self.choice().info.kind
    }

    pub(super) fn info(&self) -> &Info {
        &self.choice().info
    }

    /// Why the solver does not run at all, such as a program that did not start.
    pub fn fault_at_start(&self) -> Option<String> {
        let row = self.accused.row(self.choice(), &self.accused.case.model, &[Rational::new()]);
        row.reason.filter(|_| row.status == Status::Failed)
    }

    /// Unless `is_patient`, a model that no judge answers at a glance is passed over.
    pub(super) fn attempt(&self, draft: &Draft, is_patient: bool) -> Outcome {
        let Some(model) = draft.model() else { return Outcome::NoModel };
        let levels = draft.levels(&model);
        let row = self.accused.row(self.choice(), &model, &levels);
        match (row.status, row.reason.clone()) {
            (Status::Failed, reason) => {
                Outcome::Failed(format!("{} failed: {}", row.solver, reason.unwrap_or_default()))
            }
            (_, Some(reason)) => Outcome::Declined(reason),
            (_, None) => self.judged(&row, &model, &levels, is_patient).unwrap_or(Outcome::Unjudged),
        }
    }

    fn judged(&self, row: &Row, model: &Model, levels: &[Rational], is_patient: bool) -> Option<Outcome> {
        // Most models are so small that the estimates of all the judges would cost more than the first one's answer.
        let glance = |judge| self.hasty_judges.row(judge, model, levels);
        let exact = self.hasty_judges.choices.iter().map(glance).find(Row::is_ok);
        // No model with trains is answered at a glance.
        let is_patient = is_patient || model.beyond_markov().next().is_some();
        let exact =
            exact.or_else(|| Some(is_patient.then(|| exact_answers(&self.judges, model, levels).next())??.1))?;
        let levels: Vec<f64> = levels.iter().map(nearest_double).collect();
        if violation(row, &exact, &levels).is_some() {
            return Some(Outcome::Broken);
        }
        let gap =
            |place: usize| Some((levels[place], row.log10[place].filter(|log10| *log10 < 0.0)? - exact.log10[place]?));
        Some(Outcome::Held((0..levels.len()).filter_map(gap).collect()))
    }

    /// What is wrong on a model, if a second exact solver or a higher precision finds it too.
    pub(super) fn confirmed(&self, draft: &Draft) -> Option<String> {
        let model = draft.model()?;
        let levels = draft.levels(&model);
        let row = Some(self.accused.row(self.choice(), &model, &levels)).filter(Row::is_ok)?;
        let mut answers = exact_answers(&self.judges, &model, &levels);
        let (judge, exact) = answers.next()?;
        let (witness, second) = match answers.next() {
            Some((_, second)) => (second.solver.clone(), second),
            None => {
                let mut precise = self.judges.clone();
                precise.settings.digits = Some(CONFIRMING_DIGITS);
                (
                    format!("a run to {CONFIRMING_DIGITS} digits"),
                    Some(precise.row(judge, &model, &levels)).filter(Row::is_ok)?,
                )
            }
        };
        let levels: Vec<f64> = levels.iter().map(nearest_double).collect();
        violation(&row, &second, &levels)?;
        Some(format!("{}; {witness} confirms it", violation(&row, &exact, &levels)?.message))
    }
}

/// The exact solvers' answers, cheapest first.
fn exact_answers<'a, 's>(
    judges: &'s Plan<'a>,
    model: &'s Model,
    levels: &'s [Rational],
) -> impl Iterator<Item = (&'s Choice<'a>, Row)> {
    let by_cost = judges.by_cost(&judges.choices, model, levels).into_iter();
    by_cost.map(move |(judge, _)| (judge, judges.row(judge, model, levels))).filter(|(_, row)| row.is_ok())
}
