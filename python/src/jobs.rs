//! The workbench's jobs. Each gives its results as the JSON of the command of the same name.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use pyo3::prelude::*;
use serde::Serialize;
use tailgauge::case::{self, Holds, TraceFile, parse_list, parse_number};
use tailgauge::dimension::Query;
use tailgauge::external::{self, Question};
use tailgauge::falsify::Search;
use tailgauge::fit::{FitOptions, Link, MOST_STATES};
use tailgauge::run::Remedy;
use tailgauge::solvers::{Discipline, MOST_DIGITS, Metric, Precision, Registry, SolveError, Time};
use tailgauge::sweep::SweepOptions;
use tailgauge::workbench::{self, FaultKind, Outcome};

use crate::case::Case;
use crate::errors::Error;
use crate::model::Model;
use crate::pages::Parts;
use crate::worker::{Caller, Job};

pub static BUILTIN: LazyLock<Registry> = LazyLock::new(Registry::builtin);

/// What went wrong though the job ended: each `violation`, `solver` fault or `other` warning, with its message.
type Remarks = Vec<(&'static str, String)>;

/// The choices that every job takes, read from the attributes of a Python object.
#[derive(FromPyObject)]
struct Choices {
    solvers: Vec<String>,
    added: Vec<String>,
    /// Each function's id, its greeting, and what turns a model and a question into a reply or a traceback.
    functions: Vec<(String, String, Py<PyAny>)>,
    digits: Option<u32>,
    precision: String,
    time_limit: Option<f64>,
    memory_limit: Option<f64>,
    options: BTreeMap<String, String>,
    store: Option<PathBuf>,
    fresh: bool,
    threads: Option<NonZero<usize>>,
    /// Told the solver at work, its stage, the share of that, and the share of a whole sweep or search.
    watch: Option<Py<PyAny>>,
}

/// The arguments of `dimension`, with each list as text.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Asked {
    find: String,
    target: Option<String>,
    level: Option<String>,
    delay: Option<String>,
    criterion: String,
    step: Option<String>,
    tangent_at: Option<u64>,
    capacities: Option<String>,
}

/// The arguments of `falsify`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Sought {
    models: u64,
    seconds: f64,
    seed: u64,
    time: Option<String>,
    metric: Option<String>,
    discipline: Option<String>,
    large: bool,
}

/// The arguments of `fit`, with each number as text.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Measured {
    path: PathBuf,
    holds: String,
    slot: Option<String>,
    name: Option<String>,
    columns: Vec<String>,
    /// `capacity`, `load` or `service`, with its number.
    link: (String, String),
    states: Option<usize>,
    seed: u64,
}

/// The likelihood, the criterion of each number of states, and whether the iteration converged.
type Evidence = (f64, Vec<(usize, f64)>, bool);

/// Solvers and settings, with which to run jobs.
#[pyclass(frozen, module = "tailgauge._native")]
pub struct Workbench {
    plain: workbench::Workbench,
    functions: Vec<(String, String, Arc<Py<PyAny>>)>,
    threads: Option<NonZero<usize>>,
    watch: Option<Py<PyAny>>,
}

#[pymethods]
impl Workbench {
    #[classattr]
    const MOST_DIGITS: u32 = MOST_DIGITS;

    #[classattr]
    const MOST_STATES: usize = MOST_STATES;

    #[new]
    fn new(choices: Choices) -> Result<Self, Error> {
        let mut plain = workbench::Workbench::new(BUILTIN.clone());
        (plain.store, plain.fresh) = (choices.store, choices.fresh);
        let settings = &mut plain.settings;
        let precisions = [("auto", Precision::Auto), ("double", Precision::Double)];
        settings.precision = one_of("precision", &choices.precision, precisions)?;
        if settings.precision == Precision::Double && choices.digits > Some(f64::DIGITS) {
            return Err(Error::Usage("a double holds 15 digits; lower digits, or leave out precision".into()));
        }
        (settings.solvers, settings.added, settings.options) = (choices.solvers, choices.added, choices.options);
        (settings.time_limit, settings.memory_limit) = (choices.time_limit, choices.memory_limit);
        settings.digits = choices.digits;
        settings.wording = Some(remedy_by_argument);
        let functions = choices.functions.into_iter().map(|(id, greeting, reply)| (id, greeting, Arc::new(reply)));
        Ok(Self { plain, functions: functions.collect(), threads: choices.threads, watch: choices.watch })
    }

    fn solve(&self, py: Python, case: &Case) -> PyResult<(String, Remarks)> {
        self.on_case(py, case, |workbench, case| as_json(&workbench.solve(case)?))
    }

    fn sweep(
        &self,
        py: Python,
        case: &Case,
        vary: Vec<String>,
        timed: bool,
        shard: Option<String>,
    ) -> PyResult<(String, Remarks)> {
        self.on_case(py, case, move |workbench, case| {
            let mut options = SweepOptions::default();
            options.vary = vary.iter().map(|text| case.parse_variation(text)).collect::<Result<_, _>>()?;
            options.shard = shard.map(|text| text.parse()).transpose().map_err(Error::in_argument("shard"))?;
            options.timed = timed;
            as_json(&workbench.sweep(case, &options)?)
        })
    }

    fn dimension(&self, py: Python, case: &Case, asked: Option<Asked>) -> PyResult<(String, Remarks)> {
        self.on_case(py, case, |workbench, case| {
            as_json(&workbench.dimension(case, asked.map(Asked::query).transpose()?.as_slice())?)
        })
    }

    /// All that a report's page shows of a case.
    fn study(&self, py: Python, case: &Case) -> PyResult<(Parts, Remarks)> {
        self.on_case(py, case, |workbench, case| {
            let outcome = workbench.study(case)?;
            Ok((Parts::of(&outcome.results)?, remarks(&outcome)))
        })
    }

    /// The case and results of a saved file.
    fn load(&self, py: Python, path: PathBuf) -> PyResult<(Case, Parts, Remarks)> {
        self.run(py, move |workbench| {
            let outcome = workbench.load(&path)?;
            let (parts, remarks) = (Parts::of(&outcome.results)?, remarks(&outcome));
            Ok((Case(outcome.results.case.into()), parts, remarks))
        })
    }

    fn falsify(&self, py: Python, solver: String, sought: Sought) -> PyResult<String> {
        self.run(py, move |workbench| Ok(serde_json::to_string(&workbench.falsify(&solver, &sought.search()?)?)?))
    }

    /// The fitted case, with its summary and its warnings.
    fn fit(&self, py: Python, measured: Measured) -> PyResult<(Case, Evidence, Vec<String>, Vec<String>)> {
        self.run(py, move |workbench| {
            let fitted = workbench.fit(&measured.options()?)?;
            let evidence = (fitted.fit.ln_likelihood, fitted.fit.criteria, fitted.fit.converged);
            Ok((Case(fitted.case.into()), evidence, fitted.summary, fitted.warnings))
        })
    }
}

impl Workbench {
    fn on_case<T: Send + 'static>(
        &self,
        py: Python,
        case: &Case,
        work: impl FnOnce(&workbench::Workbench, &case::Case) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let case = Arc::clone(&case.0);
        self.run(py, move |workbench| {
            case.check_solvers(&workbench.registry)?;
            work(workbench, &case)
        })
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&workbench::Workbench) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (job, mut workbench) = (Job::new(self.threads), self.plain.clone());
        workbench.settings.cancel = job.cancel.clone();
        for (id, greeting, reply) in &self.functions {
            let (caller, reply) = (job.caller(), Arc::clone(reply));
            let answer = move |question| ask(&caller, Arc::clone(&reply), question);
            external::add_function(&mut workbench.registry, id, greeting, answer).map_err(Error::Usage)?;
        }
        let watched = self.watch.as_ref().map(|watch| (watch, Progress::of(&mut workbench)));
        let tick = || watched.as_ref().map_or(Ok(()), |(watch, progress)| watch.call1(py, progress.now()).map(drop));
        job.run(py, tick, move || work(&workbench))
    }
}

fn ask(caller: &Caller, reply: Arc<Py<PyAny>>, question: Question) -> Result<String, SolveError> {
    let arguments = (Model(question.model.into()), question.line);
    match caller.ask(move |py| reply.call1(py, arguments)?.extract(py)) {
        Some((true, line)) => Ok(line),
        Some((false, traceback)) => Err(SolveError::Failed(traceback)),
        None => Err(SolveError::Cancelled),
    }
}

type Stage = (String, String, f64, Option<f64>);

/// The latest word from the work's threads.
#[derive(Clone, Default)]
struct Progress(Arc<Mutex<Stage>>);

impl Progress {
    fn of(workbench: &mut workbench::Workbench) -> Self {
        let progress = Self::default();
        let (of_solver, of_job) = (progress.clone(), progress.clone());
        workbench.settings.observer = Some(Arc::new(move |solver, stage, share| {
            of_solver.with(|now| *now = (solver.into(), stage.into(), share, now.3));
        }));
        workbench.progress = Some(Arc::new(move |share| of_job.with(|now| now.3 = Some(share))));
        progress
    }

    fn now(&self) -> Stage {
        self.with(|now| now.clone())
    }

    fn with<T>(&self, visit: impl FnOnce(&mut Stage) -> T) -> T {
        visit(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Asked {
    fn query(self) -> Result<Query, Error> {
        let list = |name, text: Option<String>| {
            text.as_deref().map_or(Ok(Vec::new()), parse_list).map_err(Error::in_argument(name))
        };
        let mut query = Query::new(self.find, list("target", self.target)?);
        (query.levels, query.delays) = (list("level", self.level)?, list("delay", self.delay)?);
        (query.capacities, query.tangent_at) = (list("capacities", self.capacities)?, self.tangent_at);
        query.on_loss = one_of("criterion", &self.criterion, [("tail", false), ("loss", true)])?;
        query.step = self.step.as_deref().map(parse_number).transpose().map_err(Error::in_argument("step"))?;
        Ok(query)
    }
}

impl Sought {
    fn search(self) -> Result<Search, Error> {
        let times = [("fluid", Time::Fluid), ("continuous", Time::Fluid), ("slotted", Time::Slotted)];
        let metrics = Metric::WITHOUT_KEYS.iter().map(|metric| (metric.name(), metric.clone()));
        let disciplines = Discipline::ALL.iter().map(|discipline| (discipline.name(), *discipline));
        let mut search = Search::default();
        (search.models, search.seconds, search.seed, search.large) = (self.models, self.seconds, self.seed, self.large);
        search.time = self.time.map(|word| one_of("time", &word, times)).transpose()?;
        search.metric = self.metric.map(|word| one_of("metric", &word, metrics)).transpose()?;
        search.discipline = self.discipline.map(|word| one_of("discipline", &word, disciplines)).transpose()?;
        Ok(search)
    }
}

impl Measured {
    fn options(self) -> Result<FitOptions, Error> {
        let holds = one_of("holds", &self.holds, Holds::ALL.iter().map(|holds| (holds.name(), *holds)))?;
        let mut trace = TraceFile::new(self.path, holds);
        trace.slot = self.slot.as_deref().map(parse_number).transpose().map_err(Error::in_argument("slot"))?;
        (trace.name, trace.columns) = (self.name, self.columns);
        let link = match (&*self.link.0, parse_number(&self.link.1)) {
            ("capacity", number) => Link::Capacity(number.map_err(Error::in_argument("capacity"))?),
            ("load", number) => Link::Load(number.map_err(Error::in_argument("load"))?),
            (_, number) => Link::Service(number.map_err(Error::in_argument("load"))?),
        };
        let mut options = FitOptions::new(trace, link);
        (options.states, options.seed) = (self.states, self.seed);
        Ok(options)
    }
}

fn one_of<T>(argument: &str, word: &str, choices: impl IntoIterator<Item = (&'static str, T)>) -> Result<T, Error> {
    let (names, mut values): (Vec<_>, Vec<_>) = choices.into_iter().unzip();
    let place = names.iter().position(|name| name.eq_ignore_ascii_case(&word.replace('_', "-")));
    let unknown = || Error::Usage(format!("{argument}: there is no choice `{word}`; use one of {}", names.join(", ")));
    place.map(|place| values.swap_remove(place)).ok_or_else(unknown)
}

fn as_json<T: Serialize>(outcome: &Outcome<T>) -> Result<(String, Remarks), Error> {
    Ok((serde_json::to_string(&outcome.results)?, remarks(outcome)))
}

fn remarks<T>(outcome: &Outcome<T>) -> Remarks {
    let sort = |kind| if kind == FaultKind::Violation { "violation" } else { "solver" };
    let faults = outcome.faults.iter().map(|fault| (sort(fault.kind), fault.message.clone()));
    faults.chain(outcome.warnings.iter().map(|warning| ("other", warning.clone()))).collect()
}

fn remedy_by_argument(remedy: Remedy) -> Option<&'static str> {
    Some(match remedy {
        Remedy::MoreTime => "raise time_limit",
        Remedy::MoreMemory => "raise memory_limit",
        Remedy::SplitSweep => "split the sweep with shard",
        Remedy::GiveVariation => "add vary, such as vary={'load': [0.5, 0.9]}",
        Remedy::AskQuestion => "ask with find and target",
        Remedy::AskForLoss => "ask for the loss ratio with criterion='loss'",
        _ => return None,
    })
}
