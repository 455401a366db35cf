//! Runs the chosen solvers on models.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use tailgauge_solvers::{Cost, Float, Kind, Model, Rational, Registry, Request, SolveError, evaluate, measures};

use super::choice::{Choice, ChoiceError, choose, option_values};
use super::results::{CaseStamp, FORMAT, Measures, Numbers, Results, Row};
use super::settings::Settings;
use super::store::{Store, fingerprint};
use super::tightness;
use crate::case::Case;
use crate::decimal::nearest_double;

/// Runs solvers on a case, one after another, and measures how tight each one is.
///
/// ```
/// use tailgauge::case::Case;
/// use tailgauge::run::{Settings, solve};
/// use tailgauge::solvers::Registry;
///
/// let text = "time = 'fluid'\nload = 0.5\nlevels = [0]\n[[source]]\nmean_off = 3\nmean_on = 1\npeak = 2";
/// let results = solve(&Case::parse("one-source", text)?, &Registry::builtin(), &Settings::default())?;
/// let exact = results.results.iter().find(|row| row.solver == "ams").unwrap();
/// assert!((exact.log10[0].unwrap() - 0.5_f64.log10()).abs() < 1e-9);
/// assert!(results.violations.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn solve(case: &Case, registry: &Registry, settings: &Settings) -> Result<Results, ChoiceError> {
    Ok(Plan::new(case, registry, settings)?.solve(&case.model, &case.levels(&case.model)))
}

/// The solvers chosen for a case, ready for its model or any variation of it.
#[derive(Clone)]
pub(crate) struct Plan<'a> {
    pub case: &'a Case,
    pub choices: Vec<Choice<'a>>,
    /// Where no solver was named, those that run if no exact one answers.
    pub stand_ins: Vec<Choice<'a>>,
    /// Where no solver and no limit was named, what the cheapest exact solver may spend.
    pub(super) reference_seconds: Option<f64>,
    pub settings: Settings,
    /// Whether rows carry their probabilities as text.
    pub with_text: bool,
    /// Whether a short run is repeated, for a time that is worth plotting.
    pub repeat_short: bool,
    store: Option<Arc<Store>>,
    measure_request: Request,
}

/// A run that takes less is repeated until this many seconds have passed, or [`MOST_REPEATS`] times.
const SHORT_RUN: f64 = 0.03;
const MOST_REPEATS: usize = 9;

impl<'a> Plan<'a> {
    pub fn new(case: &'a Case, registry: &'a Registry, settings: &Settings) -> Result<Self, ChoiceError> {
        let choices = choose(registry, settings, case)?;
        let mut measure_request = Request::new(Vec::new());
        measure_request.limit = settings.limit(false, case.time_limit);
        measure_request.meter = settings.meter();
        measure_request.options = option_values("", &measures::options(), settings, case);
        measure_request.cancel = settings.cancel.clone();
        let is_open = settings.solvers.is_empty() && case.solvers.is_none();
        let reference_seconds = settings.reference_seconds(case.time_limit).filter(|_| is_open);
        let mut limit = settings.limit(false, case.time_limit);
        limit.seconds = reference_seconds.map_or(limit.seconds, |seconds| seconds / 2.0);
        let stand_ins = registry.iter().filter(|solver| is_open && solver.info().stands_in);
        let mut stand_ins: Vec<_> =
            stand_ins.map(|solver| Choice::new(solver, limit, registry, settings, case)).collect();
        // An estimate is the last resort.
        stand_ins.sort_by_key(|choice| choice.info.kind == Kind::Estimate);
        let settings = settings.clone();
        Ok(Self {
            case,
            choices,
            stand_ins,
            reference_seconds,
            settings,
            with_text: true,
            repeat_short: false,
            store: None,
            measure_request,
        })
    }

    /// Takes answers from the store where it has them, and saves new ones there.
    pub fn with_store(self, store: Option<Arc<Store>>) -> Self {
        Self { store, ..self }
    }

    /// The plan with these solvers in place of the case's, unless the user named some.
    pub fn preferring(&self, registry: &'a Registry, solvers: Option<&[String]>) -> Result<Self, ChoiceError> {
        let mut plan = self.clone();
        if let Some(solvers) = solvers.filter(|_| self.settings.solvers.is_empty()) {
            plan.settings.solvers = solvers.to_vec();
            (plan.stand_ins, plan.reference_seconds) = Default::default();
            plan.choices = choose(registry, &plan.settings, self.case)?;
        }
        Ok(plan)
    }

    /// Why answers are not being saved.
    pub fn store_fault(&self) -> Option<String> {
        self.store.as_ref()?.fault()
    }

    pub fn cost(&self, choice: &Choice<'a>, model: &Model, levels: &[Rational]) -> Cost {
        if !choice.alternatives.is_empty() {
            let costs = self.by_cost(&choice.alternatives, model, levels).into_iter().map(|(_, cost)| cost);
            return costs.into_iter().find(|cost| cost.seconds > 0.0).unwrap_or_default();
        }
        guarded(|| Ok(tailgauge_solvers::estimate(choice.solver, model, &self.request(choice, levels))))
            .unwrap_or_default()
    }

    pub fn request(&self, choice: &Choice, levels: &[Rational]) -> Request {
        let mut request = Request::new(levels.to_vec());
        request.digits = self.settings.digits;
        request.precision = self.settings.precision;
        (request.limit, request.meter) = (choice.limit, self.settings.meter());
        request.options = choice.options.clone();
        request.cancel = self.settings.cancel.clone();
        if let Some(observer) = self.settings.observer.clone() {
            let id = choice.info.id.clone();
            request.progress = Some(Arc::new(move |stage, share| observer(&id, stage, share)));
        }
        request
    }

    /// Every chosen solver's answer, with the measures, the gaps and the verdict.
    pub fn solve(&self, model: &Model, levels: &[Rational]) -> Results {
        self.assemble(model, levels, self.rows(model, levels))
    }

    /// One solver's answer, without gaps.
    pub fn row(&self, choice: &Choice<'a>, model: &Model, levels: &[Rational]) -> Row {
        if !choice.alternatives.is_empty() {
            return self.cheapest_row(choice, model, levels);
        }
        let Some((store, build)) = self.store.as_ref().and_then(|store| Some((store, store.build_of(choice)?))) else {
            return self.timed_row(choice, model, levels);
        };
        let how = (self.settings.digits, self.settings.precision, self.with_text, self.repeat_short);
        let key = fingerprint(&(model.to_builder(), levels, &choice.info.id, build, &choice.options, how));
        store.get(&key).unwrap_or_else(|| {
            let row = self.timed_row(choice, model, levels);
            if row.is_ok() {
                store.put(&key, &row);
            }
            row
        })
    }

    fn timed_row(&self, choice: &Choice, model: &Model, levels: &[Rational]) -> Row {
        if let Some(observer) = &self.settings.observer {
            observer(&choice.info.id, "", 0.0);
        }
        let request = self.request(choice, levels);
        let run = || {
            // A model keeps θ* once it is known, which would flatter whichever solver is timed second.
            let untouched = self.repeat_short.then(|| model.to_builder().build().ok()).flatten();
            let start = Instant::now();
            let answer = guarded(|| evaluate(choice.solver, untouched.as_ref().unwrap_or(model), &request));
            (answer, start.elapsed().as_secs_f64())
        };
        let (answer, seconds) = run();
        let curve = match answer {
            Ok(curve) => curve,
            Err(error) => return Row::without_answer(&choice.info, &error, &self.settings).explained(&error, model),
        };
        let (mut times, work) = (vec![seconds], choice.info.counts_work.then(|| request.work_done()));
        while self.repeat_short && times.len() < MOST_REPEATS && times.iter().sum::<f64>() < SHORT_RUN {
            times.push(run().1);
        }
        let row = Row::answered(&choice.info, curve, self.settings.digits, self.with_text);
        Row { seconds: times.into_iter().reduce(f64::min), work, options: choice.options.clone(), ..row }
    }

    /// The results that these rows make.
    pub fn assemble(&self, model: &Model, levels: &[Rational], mut rows: Vec<Row>) -> Results {
        let levels: Vec<f64> = levels.iter().map(nearest_double).collect();
        let (states, log10_states) = count_of_states(model);
        let (reference, bracket, estimate) = tightness::measure_gaps(&mut rows);
        Results {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            case: CaseStamp::of(self.case),
            time: model.time().to_string(),
            metric: model.metric().name().into(),
            source: model.metric().followed().map(String::from),
            discipline: model.discipline().name().into(),
            by_class: Vec::new(),
            traces: Vec::new(),
            states,
            log10_states,
            capacity: nearest_double(model.capacity()),
            load: nearest_double(&model.load()),
            buffer: model.buffer().map(nearest_double),
            measures: self.measures(model),
            reference,
            bracket,
            estimate,
            violations: tightness::violations(&rows, &levels),
            levels,
            results: rows,
        }
    }

    pub fn measures(&self, model: &Model) -> Measures {
        match guarded(|| Ok(measures::of(model, &self.measure_request.restarted()))) {
            Ok(found) => {
                let by_class = model.classes().iter().map(|class| class.name()).zip(found.effective_bandwidths);
                Measures {
                    values: Numbers::from(&found.values),
                    effective_bandwidth: by_class.collect(),
                    missing: found
                        .errors
                        .iter()
                        .map(|(name, error)| (name.clone(), self.settings.reason(error)))
                        .collect(),
                }
            }
            Err(error) => {
                Measures { missing: BTreeMap::from([("all".into(), error.to_string())]), ..Measures::default() }
            }
        }
    }
}

/// The number of states where a JSON number can hold it, and its logarithm to base 10.
pub(crate) fn count_of_states(model: &Model) -> (Option<serde_json::Number>, f64) {
    let states = model.states();
    let number = states.to_u64().map(Into::into).or_else(|| serde_json::Number::from_f64(states.to_f64()));
    (number, Float::with_val(64, states).log10().to_f64())
}

/// A fault in one solver must not cost the others their answers.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, SolveError>) -> Result<T, SolveError> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
        Err(SolveError::failed(format!("stopped on an internal error: {}", message.unwrap_or("no message"))))
    })
}

impl CaseStamp {
    pub(crate) fn of(case: &Case) -> Self {
        Self { name: case.name.clone(), title: case.title.clone(), text: case.text.clone() }
    }
}
