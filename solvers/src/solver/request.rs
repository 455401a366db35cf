//! What the caller wants of a solver, and what it may spend.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use rug::Rational;

use super::info::SolverOption;
use crate::error::SolveError;
use crate::model::decay::{self, Enclosure};
use crate::model::{Model, Net};
use crate::numerics::precision::Precision;

/// The most digits that can be asked for.
pub const MOST_DIGITS: u32 = 1000;

/// What a time limit is held against.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Meter {
    /// The clock.
    #[default]
    Clock,
    /// The work that the solver counts, priced in seconds of one fixed machine. Whether a solver answers then depends
    /// on the model alone. A solver that does not [count its work](crate::Info::counts_work) is held to the clock.
    Work,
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
    /// What the limit's seconds are held against.
    pub meter: Meter,
    /// Values for this solver's options, by name.
    pub options: BTreeMap<String, String>,
    /// Stops the work.
    pub cancel: Cancel,
    /// Hears of the work's progress.
    pub progress: Option<Progress>,
    started: Instant,
    /// The work since the last restart, and in all.
    counted: Count,
    counted_in_all: Count,
}

/// A sum of work, in whole nanoseconds so that it does not depend on the order in which threads add to it.
#[derive(Clone, Default)]
struct Count(Arc<AtomicU64>);

impl Count {
    fn add(&self, seconds: f64) {
        let add = |count: u64| Some(count.saturating_add((seconds * 1e9) as u64));
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).ok();
    }

    fn seconds(&self) -> f64 {
        self.0.load(Ordering::Relaxed) as f64 / 1e9
    }
}

impl Request {
    /// These levels at the standard accuracy, with no limit.
    pub fn new(levels: Vec<Rational>) -> Self {
        Self {
            levels,
            digits: None,
            precision: Precision::Auto,
            limit: Cost::UNLIMITED,
            meter: Meter::Clock,
            options: BTreeMap::new(),
            cancel: Cancel::default(),
            progress: None,
            started: Instant::now(),
            counted: Count::default(),
            counted_in_all: Count::default(),
        }
    }

    /// The same request, with its time limit counted from now.
    #[must_use]
    pub fn restarted(&self) -> Self {
        Self { started: Instant::now(), counted: Count::default(), ..self.clone() }
    }

    /// The digits that an exact solver must reach on this model.
    pub fn digits_wanted(&self, model: &Model) -> u32 {
        self.digits.unwrap_or(if model.states() > 200_000 { 8 } else { 9 })
    }

    /// The digits below which a run must stop: none where it is held to doubles.
    pub(crate) fn digits_required(&self, model: &Model) -> u32 {
        if self.precision == Precision::Double { 0 } else { self.digits_wanted(model) }
    }

    /// The value of an option, or its default.
    pub fn option<T: FromStr>(&self, option: &SolverOption) -> Result<T, SolveError> {
        let value = self.options.get(&option.name).unwrap_or(&option.default);
        option.check(value).map_err(SolveError::Declined)?;
        value.parse().map_err(|_| SolveError::declined(format!("cannot use `{value}` for `{}`", option.name)))
    }

    /// The seconds that remain of the limit.
    pub fn seconds_left(&self) -> f64 {
        self.limit.seconds - self.seconds_spent()
    }

    pub(crate) fn seconds_spent(&self) -> f64 {
        match self.meter {
            Meter::Clock => self.started.elapsed().as_secs_f64(),
            Meter::Work => self.counted.seconds(),
        }
    }

    /// The seconds of work that were counted under this request, its copies and its restarts.
    pub fn work_done(&self) -> f64 {
        self.counted_in_all.seconds()
    }

    /// Refuses further work that would pass a limit. Call it before allocating.
    pub fn admit(&self, work: Cost) -> Result<(), SolveError> {
        self.checkpoint()?;
        let known = |estimate: f64| if estimate.is_nan() { f64::INFINITY } else { estimate };
        let (seconds, bytes) = (known(work.seconds) + self.seconds_spent(), known(work.bytes));
        if bytes > self.limit.bytes {
            Err(SolveError::OverMemory { estimate: bytes, limit: self.limit.bytes })
        } else if seconds > self.limit.seconds {
            Err(SolveError::OverTime { estimate: Some(seconds), limit: self.limit.seconds })
        } else {
            Ok(())
        }
    }

    /// [Admits](Self::admit) a piece of work whose size is known, and counts it.
    pub fn undertake(&self, work: Cost) -> Result<(), SolveError> {
        self.admit(work).map(|()| self.count(work.seconds))
    }

    /// Counts one turn of a loop whose length is not known, as a [`checkpoint`](Self::checkpoint). The seconds must
    /// come from sizes, and never from the clock.
    pub fn spend(&self, seconds: f64) -> Result<(), SolveError> {
        self.count(seconds);
        self.checkpoint()
    }

    /// Counts work, and leaves it to the next checkpoint to stop.
    pub(crate) fn count(&self, seconds: f64) {
        self.counted.add(seconds);
        self.counted_in_all.add(seconds);
    }

    /// Ends work that was cancelled or has run out of time. Long loops call it many times a second.
    pub fn checkpoint(&self) -> Result<(), SolveError> {
        self.check(self.seconds_spent())
    }

    fn check(&self, seconds_spent: f64) -> Result<(), SolveError> {
        if self.cancel.is_cancelled() {
            Err(SolveError::Cancelled)
        } else if seconds_spent > self.limit.seconds {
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

    /// For a stage that tells the seconds of each further piece of work, and the share that is done.
    pub(crate) fn watcher(&self, stage: &str) -> impl Fn(f64, f64) -> Result<(), SolveError> {
        move |seconds, share| self.undertake(Cost::new(seconds, 0.0)).and_then(|()| self.report(stage, share))
    }

    /// [`Net::decay_rate`], within this request's limit.
    pub fn decay_rate(&self, net: &Net) -> Result<Option<f64>, SolveError> {
        Ok(self.decay(net)?.map(|enclosure| enclosure.below.theta.to_f64()))
    }

    /// The enclosure of θ*. All solvers share it, so its counted work is held to the limit apart from theirs.
    pub(crate) fn decay<'n>(&self, net: &'n Net) -> Result<Option<&'n Enclosure>, SolveError> {
        let most = std::cell::Cell::new(0.0_f64);
        let enclosure = net.decay(&|seconds| {
            most.set(most.get().max(seconds));
            self.check(if self.meter == Meter::Work { seconds } else { self.seconds_spent() })
        });
        self.counted_in_all.add(most.get());
        enclosure
    }

    /// An enclosure of θ* to about so many bits or more: the shared one, where that will do.
    pub(crate) fn decay_to(&self, net: &Net, bits: u32) -> Result<Enclosure, SolveError> {
        match self.decay(net)? {
            Some(shared) if bits <= decay::USUAL_BITS + 8 => Ok(shared.clone()),
            _ => self.fine_decay(net, bits),
        }
    }

    /// An enclosure of θ* to so many bits, for a net that has a decay rate.
    pub(crate) fn fine_decay(&self, net: &Net, bits: u32) -> Result<Enclosure, SolveError> {
        let before = std::cell::Cell::new(0.0);
        decay::enclose(net.classes(), net.capacity(), bits, &|seconds| self.spend(seconds - before.replace(seconds)))?
            .ok_or_else(|| SolveError::declined("needs a backlog that can grow without bound"))
    }
}

impl std::fmt::Debug for Request {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Request")
            .field("levels", &self.levels)
            .field("digits", &self.digits)
            .field("precision", &self.precision)
            .field("limit", &self.limit)
            .field("meter", &self.meter)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
