//! A group of identical, independent sources.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::chain::Time;
use super::source::Source;
use super::trace::Trace;

/// A number of identical, independent sources.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Class {
    name: String,
    count: u64,
    source: Arc<Source>,
    trace: Option<Trace>,
}

impl Class {
    /// `count` copies of a source. The count may be 0.
    pub fn new(name: impl Into<String>, count: u64, source: Source) -> Self {
        Self { name: name.into(), count, source: Arc::new(source), trace: None }
    }

    /// `count` sources that are known only by a trace of one of them.
    pub fn of_trace(name: impl Into<String>, count: u64, time: Time, trace: Trace) -> Self {
        Self::new(name, count, Source::of_trace(time, &trace)).with_trace(trace)
    }

    /// The class with the trace that its source is a model of. Only the methods that read traces look at it.
    #[must_use]
    pub fn with_trace(self, trace: Trace) -> Self {
        Self { trace: Some(trace), ..self }
    }

    /// What one of the sources was measured to send.
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_ref()
    }

    /// The class with another number of sources.
    pub fn with_count(&self, count: u64) -> Self {
        Self { count, ..self.clone() }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of sources.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// One of the sources.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The mean rate of all the class's sources.
    pub fn mean_rate(&self) -> Rational {
        self.source.mean_rate() * self.count
    }

    /// The number of ways to spread the sources over a source's states.
    pub fn states(&self) -> Integer {
        let others = self.source.states() as u32 - 1;
        (Integer::from(self.count) + others).binomial(others)
    }

    /// How many of the class itself and its types of packet have this name, and send.
    pub(crate) fn sends_as(&self, name: &str) -> usize {
        let types = self.source.packets().map_or(&[][..], |packets| packets.types());
        let sends = |kind| self.source.packet_rate(|other| std::ptr::eq(other, kind)) > 0;
        let as_type = types.iter().filter(|&kind| kind.name == name && !name.is_empty() && sends(kind)).count();
        if self.count == 0 { 0 } else { as_type + usize::from(self.name == name && self.mean_rate() > 0) }
    }

    /// Servers as a link at their peak rate, and the class that sends what they withhold. `None` where they have no peak.
    pub(crate) fn withheld(&self) -> Option<(Rational, Self)> {
        let peak = self.source.peak_rate()?;
        Some((peak.clone() * self.count, self.with_source(self.source.mapped(|amount| Rational::from(&peak - amount)))))
    }

    pub(crate) fn with_name(&self, name: String) -> Self {
        Self { name, ..self.clone() }
    }

    pub(crate) fn with_source(&self, source: Source) -> Self {
        Self { source: Arc::new(source), ..self.clone() }
    }
}

/// Summed in pairs: with unrelated denominators, a running total makes the work quadratic in the classes.
pub(crate) fn total_mean_rate(classes: &[Class]) -> Rational {
    match classes {
        [] => Rational::new(),
        [class] => class.mean_rate(),
        _ => {
            let (first, second) = classes.split_at(classes.len() / 2);
            total_mean_rate(first) + total_mean_rate(second)
        }
    }
}
