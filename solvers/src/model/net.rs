//! A model reduced to what sets its backlog.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use rug::{Integer, Rational};

use super::chain::Time;
use super::class::{Class, total_mean_rate};
use super::decay::{self, Enclosure, Watch};
use super::source::Source;
use crate::error::SolveError;

/// A queue with the same backlog as its [`Model`](crate::Model), a constant capacity, and nothing to spare.
///
/// - A modulated service becomes a link at its peak rate, with one more class that sends what the service withholds.
/// - Each source's least rate is taken off the source and off the capacity, so a constant source vanishes and a
///   two-state source becomes on-off. Metrics other than the backlog count packets, and skip this step.
/// - Classes without sources are dropped, so there may be none.
///
/// Amounts keep the model's units. With a finite buffer, the capacity may be 0 or less.
#[derive(Debug)]
pub struct Net {
    time: Time,
    classes: Vec<Class>,
    capacity: Rational,
    buffer: Option<Rational>,
    lattice: Option<Rational>,
    decay: OnceLock<Result<Option<Enclosure>, SolveError>>,
    /// The bits of the most seconds that a search for θ* has counted, whether it ended or not.
    decay_seconds: AtomicU64,
    /// Kept so that every method that works in packets shares one search for θ*.
    packets: OnceLock<Arc<Self>>,
}

impl Net {
    pub(crate) fn new(time: Time, classes: Vec<Class>, capacity: Rational, buffer: Option<Rational>) -> Self {
        let sources = || classes.iter().map(Class::source);
        let lattice = (time == Time::Slotted && !sources().any(Source::has_continuous_sizes)).then(|| {
            let amounts: Vec<Rational> = sources().flat_map(Source::generators).collect();
            common_step(amounts.iter().chain([&capacity]).chain(&buffer))
        });
        let (decay, decay_seconds, packets) = Default::default();
        Self { time, classes, capacity, buffer, lattice, decay, decay_seconds, packets }
    }

    /// The time base.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The classes, each with at least one source.
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    /// The constant capacity.
    pub fn capacity(&self) -> &Rational {
        &self.capacity
    }

    /// The size of a finite buffer.
    pub fn buffer(&self) -> Option<&Rational> {
        self.buffer.as_ref()
    }

    /// In slotted time, the largest step of which every amount, and so the backlog, is a whole multiple. There is none
    /// where a size is continuous.
    pub fn lattice(&self) -> Option<&Rational> {
        self.lattice.as_ref()
    }

    /// The lattice point at or below a level: P(X > level) is the same there. In fluid time, the level.
    pub fn point_at_or_below(&self, level: &Rational) -> Rational {
        self.lattice().map_or_else(|| level.clone(), |step| Rational::from(level / step).floor() * step)
    }

    /// The next lattice point above a level: P(X > level) = P(X ≥ that point). In fluid time, the level.
    pub fn point_above(&self, level: &Rational) -> Rational {
        self.point_at_or_below(level) + self.lattice.clone().unwrap_or_default()
    }

    /// The number of lumped states.
    pub fn states(&self) -> Integer {
        self.classes.iter().map(Class::states).product()
    }

    /// The mean rate of all sources.
    pub fn mean_rate(&self) -> Rational {
        total_mean_rate(&self.classes)
    }

    /// The rate with every source at its peak; `None` where arrivals have no most.
    pub fn peak_rate(&self) -> Option<Rational> {
        self.classes.iter().map(|class| Some(class.source().peak_rate()? * class.count())).sum()
    }

    /// Whether the input can ever exceed the capacity. If not, the backlog is always 0.
    pub fn can_overload(&self) -> bool {
        self.peak_rate().is_none_or(|peak| peak > self.capacity)
    }

    /// The decay rate θ* of the tail with an infinite buffer, per unit of work.
    ///
    /// It is `None` where the backlog is bounded, because the sources cannot keep the link overloaded. A load of 1 or
    /// more is declined. The search has no limit; [`Request::decay_rate`](crate::Request::decay_rate) gives it one.
    pub fn decay_rate(&self) -> Result<Option<f64>, SolveError> {
        Ok(self.decay(&|_| Ok(()))?.map(|enclosure| enclosure.below.theta.to_f64()))
    }

    /// The enclosure of θ*, computed once. Every caller is shown the work, so that a limit does not depend on who
    /// asked first.
    pub(crate) fn decay(&self, watch: Watch) -> Result<Option<&Enclosure>, SolveError> {
        watch(f64::from_bits(self.decay_seconds.load(Ordering::Relaxed)))?;
        let known = match self.decay.get() {
            Some(known) => known,
            None => {
                let stopped = Cell::new(false);
                let found = decay::enclose(&self.classes, &self.capacity, decay::USUAL_BITS, &|seconds| {
                    self.decay_seconds.fetch_max(seconds.to_bits(), Ordering::Relaxed);
                    watch(seconds).inspect_err(|_| stopped.set(true))
                });
                match found {
                    Err(error) if stopped.get() => return Err(error),
                    found => self.decay.get_or_init(|| found),
                }
            }
        };
        known.as_ref().map(Option::as_ref).map_err(SolveError::clone)
    }

    /// The queue with each source's [skeleton](Source::skeleton).
    pub(crate) fn skeleton(&self) -> Self {
        let classes = self.classes.iter().map(|class| class.with_source(class.source().skeleton())).collect();
        Self::new(self.time, classes, self.capacity.clone(), self.buffer.clone())
    }

    /// Whether a finite Markov chain describes every source.
    pub(crate) fn is_markov(&self) -> bool {
        self.classes.iter().all(|class| class.source().beyond_markov().is_none())
    }

    /// The slotted queue in units of its lattice, so that every amount is an integer.
    pub(crate) fn on_integers(&self) -> Self {
        let step = self.lattice.clone().unwrap_or_else(|| 1.into());
        let packets = |amount: &Rational| Rational::from(amount / &step);
        let classes = self.classes.iter().map(|class| class.with_source(class.source().mapped(packets))).collect();
        Self::new(self.time, classes, packets(&self.capacity), self.buffer().map(packets))
    }

    /// The same, with arrivals set by the state alone.
    pub(crate) fn in_packets(&self) -> Arc<Self> {
        Arc::clone(self.packets.get_or_init(|| {
            let net = self.on_integers();
            let by_state = |class: &Class| class.with_source(class.source().with_state_arrivals());
            Arc::new(Self { classes: net.classes.iter().map(by_state).collect(), ..net })
        }))
    }
}

/// The number of whole steps at or below a level.
pub(crate) fn whole_steps(level: &Rational, step: &Rational) -> Integer {
    Rational::from(level / step).floor().into_numer_denom().0
}

/// The greatest common divisor; 1 where every amount is 0.
pub(crate) fn common_step<'a>(amounts: impl IntoIterator<Item = &'a Rational>) -> Rational {
    let (numerator, denominator) =
        amounts.into_iter().fold((Integer::new(), Integer::from(1)), |(top, bottom), amount| {
            (top.gcd(amount.numer()), bottom.lcm(amount.denom()))
        });
    if numerator == 0 { 1.into() } else { (numerator, denominator).into() }
}
