//! Sources that no finite Markov chain describes: trains, semi-Markov sources and traces.

use std::sync::Arc;

use rug::Rational;

use super::{Source, Traffic, kept};
use crate::model::arrivals::Arrivals;
use crate::model::chain::{Chain, Time};
use crate::model::error::{ModelError, require};
use crate::model::metric::Extension;
use crate::model::period::Period;
use crate::model::semi_markov::{SemiMarkov, Stages};
use crate::model::size::Size;
use crate::model::sojourn::Sojourn;
use crate::model::trace::Trace;
use crate::model::trains::Trains;

/// What a source knows of a trace that is its only description.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Measured {
    pub time: Time,
    pub mean: Rational,
    /// The least and the greatest rate, in either order; then, on a lattice, a neighbour of the first.
    pub amounts: Vec<Rational>,
}

impl Source {
    /// Train arrivals. In state s of a slotted environment, `starts[s]` messages start. Each sends one packet of size 1
    /// in that slot and in each that follows, until it has sent its `length`.
    ///
    /// ```
    /// use tailgauge_solvers::{Arrivals, Period, Rational, Source, Time};
    ///
    /// let starts = Arrivals::poisson(Rational::from((1, 10)))?;
    /// let source = Source::of_trains(&[vec![1.into()]], &[starts], &Period::memoryless(Time::Slotted, 5.into())?)?;
    /// assert_eq!((source.mean_rate(), source.peak_rate()), (Rational::from((1, 2)), None));
    /// # Ok::<(), tailgauge_solvers::ModelError>(())
    /// ```
    pub fn of_trains(transitions: &[Vec<Rational>], starts: &[Arrivals], length: &Period) -> Result<Self, ModelError> {
        require(length.time() == Time::Slotted, "the length of a message is a whole number of packets")?;
        let is_whole = |law: &Arrivals| law.generators().into_iter().all(Rational::is_integer);
        require(starts.iter().all(is_whole), "the number of messages that start in a slot must be whole")?;
        let (starts, length) = (Self::slotted(transitions, starts)?, length.reachable());
        let at_once = starts.with_size(Size::phase_type(length.clone()))?;
        Ok(Self { chain: starts.chain.clone(), traffic: Traffic::Trains(Arc::new(Trains { starts, length, at_once })) })
    }

    /// A source that stays in state s for a time with the law `sojourns[s]`, sends `sent[s]` in each slot or unit of time
    /// meanwhile, and then goes to a state that row s of `jumps` draws. In fluid time what it sends must be constant.
    ///
    /// Where every law is phase-type, as in slotted time, the result is a Markov source with a state for each phase.
    pub fn of_sojourns(
        time: Time,
        jumps: &[Vec<Rational>],
        sojourns: &[Sojourn],
        sent: &[Arrivals],
    ) -> Result<Self, ModelError> {
        let visited = Chain::new(Time::Slotted, jumps)?;
        let (sojourns, sent) = (kept(sojourns, jumps.len(), &visited)?, kept(sent, jumps.len(), &visited)?);
        let stages = sojourns.iter().map(|law| Stages::new(law, time)).collect::<Result<Vec<_>, _>>()?;
        let (mut matrix, mut amounts) = (Vec::<Vec<Rational>>::new(), Vec::new());
        for (state, own) in stages.iter().enumerate() {
            let first = matrix.len();
            for onward in &own.onward {
                let ending = 1u32 - onward.iter().sum::<Rational>();
                let into = |(&to, next): (&usize, &Stages)| {
                    let jump = Rational::from(&jumps[visited.given_rows[state]][to] * &ending);
                    next.start.iter().map(|share| Rational::from(share * &jump)).collect::<Vec<_>>()
                };
                let row = matrix.push_mut(visited.given_rows.iter().zip(&stages).flat_map(into).collect());
                row[first..].iter_mut().zip(onward).for_each(|(entry, within)| *entry += within);
                amounts.push(sent[state].clone());
            }
        }
        if time == Time::Slotted {
            return Self::slotted(&matrix, &amounts);
        }
        let rates: Option<Vec<Rational>> = amounts.iter().map(|law| law.fixed().cloned()).collect();
        let rates = rates.ok_or_else(|| ModelError::Invalid("in fluid time a state has one rate".into()))?;
        let laws: Vec<Sojourn> = stages.into_iter().flat_map(|own| own.laws).collect();
        let mut generator = matrix.clone();
        for (state, (row, law)) in generator.iter_mut().zip(&laws).enumerate() {
            row[state] -= 1u32;
            row.iter_mut().for_each(|entry| *entry /= law.mean());
        }
        let markov = Self::fluid(&generator, &rates)?;
        if laws.iter().all(|law| law.nearest_erlang().is_none()) {
            return Ok(markov);
        }
        let semi_markov = SemiMarkov::new(matrix, laws, rates, markov.stationary());
        Ok(Self { traffic: Traffic::SemiMarkov(Arc::new(semi_markov)), ..markov })
    }

    /// [`alternating`](Self::alternating), with periods of any law.
    pub fn alternating_sojourns(time: Time, off: &Sojourn, on: &Sojourn, peak: Rational) -> Result<Self, ModelError> {
        if let (Some(off), Some(on)) = (off.phases(time)?, on.phases(time)?) {
            return Self::alternating(&off, &on, peak);
        }
        let (jumps, sent) = ([[0, 1], [1, 0]], [Arrivals::constant(Rational::new())?, Arrivals::constant(peak)?]);
        Self::of_sojourns(time, &jumps.map(|row| row.map(Rational::from).to_vec()), &[off.clone(), on.clone()], &sent)
    }

    pub(crate) fn of_trace(time: Time, trace: &Trace) -> Self {
        let summary = trace.summary();
        let neighbour = summary.step.as_ref().map(|step| Rational::from(&summary.least + step));
        let amounts = [summary.least.clone(), summary.peak.clone()].into_iter().chain(neighbour);
        let (mean, amounts) = (summary.mean.clone() / trace.slot(), amounts.map(|own| own / trace.slot()).collect());
        let chain = Chain { moves: Vec::new(), stationary: vec![1.into()], given_rows: vec![0] };
        Self { chain, traffic: Traffic::Trace(Measured { time, mean, amounts }) }
    }

    /// The trains of a source that sends them. Its states are those of the environment, and it has no
    /// [`move_arrivals`](Self::move_arrivals).
    pub fn trains(&self) -> Option<&Trains> {
        if let Traffic::Trains(trains) = &self.traffic { Some(trains) } else { None }
    }

    /// The sojourns of a semi-Markov source. It has no [`rates`](Self::rates), and its [`matrix`](Self::matrix) is the
    /// generator with the same mean sojourns.
    pub fn semi_markov(&self) -> Option<&SemiMarkov> {
        if let Traffic::SemiMarkov(semi_markov) = &self.traffic { Some(semi_markov) } else { None }
    }

    /// What a solver must list to be given this source, if no finite Markov chain describes it.
    pub fn beyond_markov(&self) -> Option<Extension> {
        match self.traffic {
            Traffic::Rates(_) | Traffic::ByState(_) | Traffic::ByMove(_) | Traffic::Packets { .. } => None,
            Traffic::Trains(_) => Some(Extension::Trains),
            Traffic::SemiMarkov(_) => Some(Extension::SemiMarkov),
            Traffic::Trace(_) => Some(Extension::Trace),
        }
    }

    /// The rate in each state of a fluid source, whatever the laws of its sojourns.
    pub(crate) fn state_rates(&self) -> Option<&[Rational]> {
        self.rates().or_else(|| Some(self.semi_markov()?.rates()))
    }

    /// A Markov source with the same states, which can raise the backlog in the same ones. Its messages come whole, and
    /// its sojourns are exponential.
    pub(crate) fn skeleton(&self) -> Self {
        match (self.trains(), self.semi_markov()) {
            (Some(trains), _) => trains.at_once.clone(),
            (_, Some(own)) => Self { chain: self.chain.clone(), traffic: Traffic::Rates(own.rates().to_vec()) },
            (None, None) => self.clone(),
        }
    }
}
