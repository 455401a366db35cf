//! The servers of a varying link on their own, which clear the backlog.
//!
//! With S(d) the service in the time d that follows, the virtual delay V exceeds d exactly when X > S(d). X and S are
//! independent given the servers' state, and only given it: a long queue tends to meet a slow link.

use rug::{Float, Rational};

use super::class::Class;
use super::lumped::Lumped;
use super::metric::LevelUnit;
use super::multiplexer::Model;
use super::net::Net;
use crate::error::SolveError;
use crate::numerics::precision::MOST_BITS;

/// The servers as a [`Net`] holds them: a link at their peak, and a last class that sends what they withhold.
///
/// That class changes fastest in a lumped state's number, so the servers' state is that number modulo their own states.
#[derive(Debug)]
pub(crate) struct Servers {
    /// That class alone, on a link at the peak.
    alone: Net,
}

impl Servers {
    /// The servers of a model that asks for a length of time on a varying link.
    pub fn clearing(model: &Model) -> Option<Self> {
        Self::varying(model).filter(|_| model.metric_info().unit == LevelUnit::Time)
    }

    /// The servers of a varying link.
    pub fn varying(model: &Model) -> Option<Self> {
        let servers = model.service().filter(|_| model.link_varies())?;
        Some(Self::last_of(model.net(), servers.source().peak_rate()? * servers.count()))
    }

    /// The last class of a net, as servers with this peak.
    pub fn last_of(net: &Net, peak: Rational) -> Self {
        Self { alone: Net::new(net.time(), net.classes().last().into_iter().cloned().collect(), peak, None) }
    }

    /// The class that sends what the servers withhold.
    pub fn withheld(&self) -> &Class {
        &self.alone.classes()[0]
    }

    /// The rate of all the servers at their fastest.
    pub fn peak(&self) -> &Rational {
        self.alone.capacity()
    }

    /// The number of their lumped states, in a net that is small enough to solve.
    pub fn states(&self) -> usize {
        self.alone.states().to_usize_wrapping()
    }

    /// The lumped chain of what is withheld.
    pub fn chain(&self) -> Result<Lumped, SolveError> {
        Lumped::new(&self.alone)
    }

    /// The rate of service in each lumped state of fluid servers.
    pub fn rates(&self, chain: &Lumped) -> Vec<Rational> {
        (0..chain.states()).map(|state| self.peak() - chain.rate(state)).collect()
    }

    /// The rate at which E e^(−θ S(d)) falls with d, at θ's precision. At θ* it is the decay rate of the virtual delay.
    pub fn decay_rate(&self, theta: &Float) -> Result<Float, SolveError> {
        let mut guard = 64;
        while guard <= MOST_BITS {
            let precise = Float::with_val(theta.prec() + guard, theta);
            let Ok(tilt) = self.withheld().source().tilt(&precise) else { break };
            // θ · peak − N g(θ) cancels where a stopped link is slow to start again.
            let at_peak = precise * self.peak();
            let rate = at_peak.clone() - tilt.cumulant * self.withheld().count();
            if rate > at_peak >> (guard - 16) {
                return Ok(Float::with_val(theta.prec(), rate));
            }
            guard *= 2;
        }
        Err(SolveError::declined("the decay rate of the delay lies beyond the range of the arithmetic"))
    }
}
