//! What the caller wants of a solver, and what it may spend.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use rug::Rational;

use super::info::SolverOption;
use crate::error::SolveError;
use crate::model::Model;

/// The most digits that can be asked for.
pub const MOST_DIGITS: u32 = 1000;

/// Whether an exact solver may leave doubles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// Raise the precision until the digits wanted are reached.
    #[default]
    Auto,
    /// Answer from doubles, however few digits they give.
    Double,
}

/// An amount of time and memory: an estimate, or a limit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Seconds on the clock, with two cores.
    pub seconds: f64,
    /// Bytes at the peak.
    pub bytes: f64,
}

impl Cost {
    /// No limit.
    pub const UNLIMITED: Self = Self::new(f64::INFINITY, f64::INFINITY);

    /// So many seconds and bytes.
    pub const fn new(seconds: f64, bytes: f64) -> Self {
        Self { seconds, bytes }
    }
}

/// A switch that stops the solvers whose requests hold a copy of it, at their next checkpoint.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Throws the switch.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it was thrown.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Told the stage that a solver is in, and the share of that stage that is done.
pub type Progress = Arc<dyn Fn(&str, f64) + Send + Sync>;

/// What the caller wants of a solver, and what it may spend.
#[derive(Clone)]
#[non_exhaustive]
pub struct Request {
    /// The levels that will be asked for, none negative. An exact solver picks its precision for these.
    pub levels: Vec<Rational>,
    /// The significant digits wanted of an exact solver; `None` for the standard 9, or 8 above 200,000 states.
    pub digits: Option<u32>,
    /// Whether an exact solver may leave doubles.
    pub precision: Precision,
    /// What one solver may spend.
    pub limit: Cost,
    /// Values for this solver's options, by name.
    pub options: BTreeMap<String, String>,
    /// Stops the work.
    pub cancel: Cancel,
    /// Hears of the work's progress.
    pub progress: Option<Progress>,
    started: Instant,
}

impl Request {
    /// These levels at the standard accuracy, with no limit.
    pub fn new(levels: Vec<Rational>) -> Self {
        Self {
            levels,
            digits: None,
            precision: Precision::Auto,
            limit: Cost::UNLIMITED,
            options: BTreeMap::new(),
            cancel: Cancel::default(),
            progress: None,
            started: Instant::now(),
        }
    }

    /// The same request, with its time limit counted from now.
    #[must_use]
    pub fn restarted(&self) -> Self {
        Self { started: Instant::now(), ..self.clone() }
    }

    /// The digits that an exact solver must reach on this model.
    pub fn digits_wanted(&self, model: &Model) -> u32 {
        self.digits.unwrap_or(if model.states() > 200_000 { 8 } else { 9 })
    }

    /// The value of an option, or its default.
    pub fn option<T: FromStr>(&self, option: &SolverOption) -> Result<T, SolveError> {
        let value = self.options.get(&option.name).unwrap_or(&option.default);
        option.check(value).map_err(SolveError::Declined)?;
        value.parse().map_err(|_| SolveError::declined(format!("cannot use `{value}` for `{}`", option.name)))
    }

    /// The seconds that remain of the limit.
    pub fn seconds_left(&self) -> f64 {
        self.limit.seconds - self.started.elapsed().as_secs_f64()
    }

    /// Refuses further work that would pass a limit. Call it before allocating.
    pub fn admit(&self, work: Cost) -> Result<(), SolveError> {
        self.checkpoint()?;
        let known = |estimate: f64| if estimate.is_nan() { f64::INFINITY } else { estimate };
        let (seconds, bytes) = (known(work.seconds) + self.started.elapsed().as_secs_f64(), known(work.bytes));
        if bytes > self.limit.bytes {
            Err(SolveError::OverMemory { estimate: bytes, limit: self.limit.bytes })
        } else if seconds > self.limit.seconds {
            Err(SolveError::OverTime { estimate: Some(seconds), limit: self.limit.seconds })
        } else {
            Ok(())
        }
    }

    /// Ends work that was cancelled or has run out of time. Long loops call it many times a second.
    pub fn checkpoint(&self) -> Result<(), SolveError> {
        if self.cancel.is_cancelled() {
            Err(SolveError::Cancelled)
        } else if self.seconds_left() < 0.0 {
            Err(SolveError::OverTime { estimate: None, limit: self.limit.seconds })
        } else {
            Ok(())
        }
    }

    /// A [`checkpoint`](Self::checkpoint) that also reports the share of a stage that is done.
    pub fn report(&self, stage: &str, share: f64) -> Result<(), SolveError> {
        if let Some(progress) = &self.progress {
            progress(stage, share);
        }
        self.checkpoint()
    }
}

impl std::fmt::Debug for Request {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Request")
            .field("levels", &self.levels)
            .field("digits", &self.digits)
            .field("precision", &self.precision)
            .field("limit", &self.limit)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
