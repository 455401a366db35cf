//! One solver, asked again and again how far a model is from a target.

use std::collections::HashMap;
use std::f64::consts::LN_10;
use std::time::Instant;

use tailgauge_solvers::{Float, Kind, Meter, Model, ModelBuilder, ModelError, Rational, Solution, SolveError, Time};

use crate::case::{Question, Thresholds};
use crate::run::choice::Choice;
use crate::run::plan::{Plan, guarded};
use crate::run::{Cause, Row, Status};

/// A value that equals its target but for rounding meets it.
const TIE: f64 = 1e-11;
/// The time limit is for one model, and a whole search gets this many.
const LIMITS_IN_A_SEARCH: f64 = 4.0;
/// The constant by which an estimate says how rare its withheld values were seen to be.
const WITHHELD_BELOW: &str = "withheld_below";
/// The work of building one model and reading its answer, which no solver counts.
const MODEL_SECONDS: f64 = 1e-4;

/// One target of a question, at one of its thresholds.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub question: &'a Question,
    pub target: &'a Rational,
    /// A place in the question's thresholds, where it has any.
    pub threshold: usize,
}

impl Goal<'_> {
    pub fn ln_target(&self) -> f64 {
        Float::with_val(64, self.target).ln().to_f64()
    }

    /// The level at which the target applies to a model; for the loss ratio, the size of its buffer.
    pub fn level(&self, plan: &Plan, model: &Model) -> Rational {
        match &self.question.thresholds {
            Thresholds::Levels(levels) => levels[self.threshold].clone(),
            Thresholds::Delays(delays) => plan.case.units.level_of_delay(&delays[self.threshold], model),
            Thresholds::None => model.buffer().cloned().unwrap_or_default(),
        }
    }
}

/// The logarithm of a criterion. Where an estimate withholds its value, it is the least target that is shown to be met.
#[derive(Clone, Copy)]
struct Reading {
    ln: f64,
    is_withheld: bool,
}

impl Reading {
    /// A search may pass through what is withheld, but only on the side that meets its target.
    fn margin(self, ln_target: f64) -> Result<f64, SolveError> {
        if self.is_withheld && self.ln > ln_target {
            return Err(SolveError::declined("has too short a trace for this target"));
        }
        Ok(self.ln - ln_target - TIE)
    }
}

pub struct Evaluator<'a> {
    plan: Plan<'a>,
    choice: Choice<'a>,
    started: Instant,
    /// The counted work since then.
    work: f64,
    /// ln of the criterion, by model and level. A question with several targets or levels meets a model many times.
    known: HashMap<ModelBuilder, HashMap<Rational, Reading>>,
    /// Whether the solver gave no loss ratio, so that its P(X > B) stood in for one.
    pub tail_stands_for_loss: bool,
    /// Why the solver last gave no answer. The error that ends a search holds only its words.
    pub cause: Option<Cause>,
    /// The solver that last answered, which for `exact` is the one that it chose.
    pub solver: String,
    /// What was [spent](Self::spent) past first crossings, in this answer.
    pub seconds_scanning: f64,
}

impl<'a> Evaluator<'a> {
    pub fn new(plan: &Plan<'a>, choice: &Choice<'a>) -> Self {
        // Only exact answers are dear enough to save.
        let mut plan = if choice.info.kind == Kind::Exact { plan.clone() } else { plan.clone().with_store(None) };
        plan.with_text = false;
        Self {
            plan,
            choice: choice.clone(),
            started: Instant::now(),
            work: 0.0,
            solver: choice.info.id.clone(),
            cause: None,
            known: HashMap::new(),
            tail_stands_for_loss: false,
            seconds_scanning: 0.0,
        }
    }

    pub fn plan(&self) -> &Plan<'a> {
        &self.plan
    }

    pub fn choice(&self) -> &Choice<'a> {
        &self.choice
    }

    /// Starts the clock of a new search.
    pub fn restart(&mut self) {
        (self.started, self.work, self.seconds_scanning, self.cause) = (Instant::now(), 0.0, 0.0, None);
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// The seconds that limits are held against: counted work, unless the user set a limit on the clock.
    pub fn spent(&self) -> f64 {
        let is_counted = self.plan.settings.meter() == Meter::Work && self.choice.info.counts_work;
        if is_counted { self.work } else { self.seconds() }
    }

    /// Ends a search that has had its time.
    fn check_time(&self) -> Result<(), SolveError> {
        let limit = LIMITS_IN_A_SEARCH * self.choice.limit.seconds;
        if self.spent() > limit { Err(SolveError::OverTime { estimate: None, limit }) } else { Ok(()) }
    }

    /// ln(criterion / target) for a model; infinite for one that is unstable. `with_others` solves for the question's
    /// other thresholds too, where the same model will be met again.
    pub fn margin(&mut self, goal: Goal, parts: ModelBuilder, with_others: bool) -> Result<f64, SolveError> {
        let Some(mut model) = built(parts.clone())? else { return Ok(f64::INFINITY) };
        let level = goal.level(&self.plan, &model);
        if goal.question.on_loss {
            model = parts.buffer(Some(level.clone())).build().map_err(invalid)?;
        }
        // Only the exact solution and a simulation of a finite buffer mean anything at a load of 1 or more.
        if model.load() >= 1 && !matches!(self.choice.info.kind, Kind::Exact | Kind::Estimate) {
            return Ok(f64::INFINITY);
        }
        let key = model.to_builder();
        if self.known.get(&key).is_none_or(|values| !values.contains_key(&level)) {
            let levels = match &goal.question.thresholds {
                Thresholds::Levels(all) | Thresholds::Delays(all) if with_others && !goal.question.on_loss => {
                    (0..all.len()).map(|threshold| Goal { threshold, ..goal }.level(&self.plan, &model)).collect()
                }
                _ => vec![level.clone()],
            };
            let values = match self.ln_values(&model, &levels, goal.question.on_loss) {
                // A method that applies to these sources may have no formula for a link that they never overload.
                Err(SolveError::Declined(_)) if !self.known.is_empty() && never_queues(&model) => {
                    return Ok(f64::NEG_INFINITY);
                }
                values => values?,
            };
            self.known.entry(key.clone()).or_default().extend(levels.into_iter().zip(values));
        }
        self.known[&key][&level].margin(goal.ln_target())
    }

    /// The margins at a goal of the models that were solved for the question's other thresholds or targets.
    pub fn known_margins(&self, goal: Goal, model: &Model) -> impl Iterator<Item = (&ModelBuilder, f64)> {
        let (level, ln_target) = (goal.level(&self.plan, model), goal.ln_target());
        self.known.iter().filter_map(move |(parts, values)| {
            Some((parts, values.get(&level).filter(|own| !own.is_withheld)?.ln - ln_target))
        })
    }

    fn ln_values(&mut self, model: &Model, levels: &[Rational], on_loss: bool) -> Result<Vec<Reading>, SolveError> {
        self.check_time()?;
        let row = self.plan.row(&self.choice, model, levels);
        self.note(&row);
        let reading = |log10: f64| Reading { ln: log10 * LN_10, is_withheld: false };
        let withheld = Reading { is_withheld: true, ..reading(row.constants.log10(WITHHELD_BELOW).unwrap_or(0.0)) };
        match (row.status, row.constants.log10("loss_ratio").filter(|_| on_loss)) {
            (Status::Failed, _) => Err(SolveError::failed(row.reason.unwrap_or_default())),
            (Status::Skipped, _) => Err(SolveError::declined(row.reason.unwrap_or_default())),
            (_, Some(log10)) => Ok(vec![reading(log10)]),
            (_, None) if on_loss && row.of_trace && row.kind == Kind::Estimate => Ok(vec![withheld]),
            (_, None) if on_loss && row.kind == Kind::Exact => Err(SolveError::declined("gives no loss ratio")),
            (_, None) => {
                self.tail_stands_for_loss |= on_loss;
                let at = |place| {
                    if row.is_withheld(place) {
                        withheld
                    } else {
                        reading(row.log10[place].unwrap_or(f64::NEG_INFINITY))
                    }
                };
                Ok((0..row.log10.len()).map(at).collect())
            }
        }
    }

    fn note(&mut self, row: &Row) {
        self.work += MODEL_SECONDS + row.work.unwrap_or_default();
        self.cause = row.cause;
        self.solver.clone_from(&row.solver);
    }

    /// The margin of one model at any level. It solves once, and again only for a level that needs more precision.
    pub fn margin_by_level(&mut self, goal: Goal, model: &Model) -> impl FnMut(&Rational) -> Result<f64, SolveError> {
        let ln_target = goal.ln_target();
        let mut solution: Option<Solution> = None;
        move |level| {
            self.check_time()?;
            let levels = [level.clone()];
            // What a replay withholds depends on the level, so its answer to one says nothing of another.
            if self.choice.info.reads_traces && self.choice.info.kind == Kind::Estimate {
                return self.ln_values(model, &levels, false)?[0].margin(ln_target);
            }
            if solution.is_none() && !self.choice.alternatives.is_empty() {
                self.ln_values(model, &levels, false)?;
            }
            let choice =
                self.choice.alternatives.iter().find(|choice| choice.info.id == self.solver).unwrap_or(&self.choice);
            let request = self.plan.request(choice, &levels);
            let curve = guarded(|| match solution.as_ref().map(|solution| solution.curve(&levels)) {
                Some(Ok(curve)) => Ok(curve),
                _ => solution.insert(Solution::new(choice.solver, model, &request)?).curve(&levels),
            })?;
            self.work += request.work_done();
            Ok(curve.points[0].ln.to_f64() - ln_target - TIE)
        }
    }
}

fn never_queues(model: &Model) -> bool {
    // The classes below one that is followed may queue all the same.
    let plainer = model.plainer();
    let model = plainer.as_ref().unwrap_or(model);
    !model.net().can_overload() && (model.time() == Time::Fluid || !model.metric_info().counts_arrivals)
}

/// `None` for a model that is unstable.
pub fn built(parts: ModelBuilder) -> Result<Option<Model>, SolveError> {
    match parts.build() {
        Err(ModelError::Unstable { .. }) => Ok(None),
        other => other.map(Some).map_err(invalid),
    }
}

pub fn invalid(error: ModelError) -> SolveError {
    SolveError::declined(error.to_string())
}
