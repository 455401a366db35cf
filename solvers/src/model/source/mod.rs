//! One Markov source.

mod beyond;
mod marked;

use std::sync::Arc;

use rug::{Float, Rational};

use self::beyond::Measured;
use super::arrivals::Arrivals;
use super::chain::{Chain, Move, Time};
use super::error::{ModelError, require};
use super::packets::Packets;
use super::period::{Period, alternation};
use super::semi_markov::SemiMarkov;
use super::trains::Trains;
use crate::numerics::graph::heaviest_cycle_mean;

/// One Markov source, or a modulated server. Its chain is irreducible: transient states are dropped when it is made.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    chain: Chain,
    traffic: Traffic,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Traffic {
    Rates(Vec<Rational>),
    ByState(Vec<Arrivals>),
    ByMove(Vec<Arrivals>),
    /// `counts` is the source that was given a size, if it was made so.
    Packets {
        packets: Packets,
        counts: Option<Arc<Source>>,
    },
    Trains(Arc<Trains>),
    SemiMarkov(Arc<SemiMarkov>),
    Trace(Measured),
}

/// A source with two states, which sends nothing in one and a fixed amount in the other.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OnOff {
    /// The rate (fluid) or probability (slotted) of switching on.
    pub off_to_on: Rational,
    /// The rate or probability of switching off.
    pub on_to_off: Rational,
    /// What it sends when on.
    pub peak: Rational,
}

impl Source {
    /// A fluid source that sends at `rates[s]` in state s.
    pub fn fluid(generator: &[Vec<Rational>], rates: &[Rational]) -> Result<Self, ModelError> {
        let chain = Chain::new(Time::Fluid, generator)?;
        require(rates.iter().all(|rate| *rate >= 0), "a rate of sending must not be negative")?;
        Ok(Self { traffic: Traffic::Rates(kept(rates, generator.len(), &chain)?), chain })
    }

    /// A slotted source whose state sets the law of the slot's arrivals, and then moves.
    pub fn slotted(transitions: &[Vec<Rational>], arrivals: &[Arrivals]) -> Result<Self, ModelError> {
        let chain = Chain::new(Time::Slotted, transitions)?;
        Ok(Self { traffic: Traffic::ByState(kept(arrivals, transitions.len(), &chain)?), chain })
    }

    /// A slotted source that sends `arrivals[i][j]` in a slot in which it moves from i to j: a D-BMAP.
    pub fn slotted_by_move(transitions: &[Vec<Rational>], arrivals: &[Vec<Arrivals>]) -> Result<Self, ModelError> {
        let chain = Chain::new(Time::Slotted, transitions)?;
        let rows = kept(arrivals, transitions.len(), &chain)?;
        let rows = rows.iter().map(|row| kept(row, transitions.len(), &chain)).collect::<Result<Vec<_>, _>>()?;
        let laws = chain.moves.iter().map(|step| rows[step.from][step.to].clone()).collect();
        Ok(Self::with_move_laws(chain, laws))
    }

    /// An on-off source; state 0 is off. The switching weights are rates (fluid) or probabilities (slotted).
    pub fn on_off(time: Time, off_to_on: Rational, on_to_off: Rational, peak: Rational) -> Result<Self, ModelError> {
        let total = Rational::from(u8::from(time == Time::Slotted));
        let matrix = [vec![total.clone() - &off_to_on, off_to_on], vec![on_to_off.clone(), total - on_to_off]];
        Self::sending(time, &matrix, &[Rational::new(), peak])
    }

    /// A source that alternates independent off and on periods, and sends `peak` when on. The off phases come first.
    pub fn alternating(off: &Period, on: &Period, peak: Rational) -> Result<Self, ModelError> {
        require(off.time() == on.time(), "the two periods must have the same time base")?;
        let amounts = [vec![Rational::new(); off.phases()], vec![peak; on.phases()]].concat();
        Self::sending(off.time(), &alternation(off, on), &amounts)
    }

    /// A source that always sends at one rate.
    pub fn constant(time: Time, rate: Rational) -> Result<Self, ModelError> {
        Self::sending(time, &[vec![u8::from(time == Time::Slotted).into()]], &[rate])
    }

    /// A source of either time base that sends a fixed amount in each state.
    fn sending(time: Time, matrix: &[Vec<Rational>], amounts: &[Rational]) -> Result<Self, ModelError> {
        match time {
            Time::Fluid => Self::fluid(matrix, amounts),
            Time::Slotted => {
                let arrivals = amounts.iter().cloned().map(Arrivals::constant).collect::<Result<Vec<_>, _>>()?;
                Self::slotted(matrix, &arrivals)
            }
        }
    }

    /// Laws that do not depend on the state entered are held by state, which more methods can use.
    fn with_move_laws(chain: Chain, laws: Vec<Arrivals>) -> Self {
        let first_move = |state| chain.moves.partition_point(|step| step.from < state);
        let by_state: Vec<_> = (0..chain.stationary.len()).map(|state| laws[first_move(state)].clone()).collect();
        let plain = chain.moves.iter().zip(&laws).all(|(step, law)| *law == by_state[step.from]);
        Self { traffic: if plain { Traffic::ByState(by_state) } else { Traffic::ByMove(laws) }, chain }
    }

    /// The time base.
    pub fn time(&self) -> Time {
        match &self.traffic {
            Traffic::Rates(_) | Traffic::SemiMarkov(_) => Time::Fluid,
            Traffic::ByState(_) | Traffic::ByMove(_) | Traffic::Trains(_) => Time::Slotted,
            Traffic::Trace(measured) => measured.time,
            Traffic::Packets { packets, .. } => packets.time,
        }
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.chain.stationary.len()
    }

    /// For each state, its row in the matrix that was given. A row that is missing was transient.
    pub fn given_rows(&self) -> &[usize] {
        &self.chain.given_rows
    }

    /// The possible moves, sorted by the state left and then the state entered.
    pub fn moves(&self) -> &[Move] {
        &self.chain.moves
    }

    /// The generator (fluid) or transition matrix (slotted), by rows.
    pub fn matrix(&self) -> Vec<Vec<Rational>> {
        let mut matrix = vec![vec![Rational::new(); self.states()]; self.states()];
        for step in self.moves() {
            matrix[step.from][step.to] = step.weight.clone();
            if self.time() == Time::Fluid {
                matrix[step.from][step.from] -= &step.weight;
            }
        }
        matrix
    }

    /// The stationary law of the state.
    pub fn stationary(&self) -> &[Rational] {
        &self.chain.stationary
    }

    /// Whether the chain of states satisfies detailed balance.
    pub fn is_reversible(&self) -> bool {
        self.chain.is_reversible()
    }

    /// The rate in each state of a fluid source.
    pub fn rates(&self) -> Option<&[Rational]> {
        if let Traffic::Rates(rates) = &self.traffic { Some(rates) } else { None }
    }

    /// The law in each state of a slotted source whose arrivals do not depend on the state entered.
    pub fn state_arrivals(&self) -> Option<&[Arrivals]> {
        if let Traffic::ByState(laws) = &self.traffic { Some(laws) } else { None }
    }

    /// Each move of a slotted source, with the law of that slot's arrivals. Empty for a fluid source, and for one of
    /// [packets](Self::packets).
    pub fn move_arrivals(&self) -> impl Iterator<Item = (&Move, &Arrivals)> {
        self.moves().iter().enumerate().filter_map(|(index, step)| match &self.traffic {
            Traffic::Rates(_) | Traffic::Packets { .. } => None,
            Traffic::Trains(_) | Traffic::SemiMarkov(_) | Traffic::Trace(_) => None,
            Traffic::ByState(laws) => Some((step, &laws[step.from])),
            Traffic::ByMove(laws) => Some((step, &laws[index])),
        })
    }

    /// The parameters of an on-off source, however it was written.
    pub fn as_on_off(&self) -> Option<OnOff> {
        let amounts = match &self.traffic {
            _ if self.states() != 2 => return None,
            Traffic::Rates(rates) => rates.clone(),
            Traffic::ByState(laws) => laws.iter().map(|law| law.fixed().cloned()).collect::<Option<_>>()?,
            Traffic::ByMove(_) | Traffic::Packets { .. } => return None,
            Traffic::Trains(_) | Traffic::SemiMarkov(_) | Traffic::Trace(_) => return None,
        };
        let off = amounts.iter().position(Rational::is_zero)?;
        let on = 1 - off;
        let weight = |from, to| Some(self.moves()[self.chain.position(from, to)?].weight.clone());
        let peak = Some(amounts[on].clone()).filter(|peak| *peak > 0)?;
        Some(OnOff { off_to_on: weight(off, on)?, on_to_off: weight(on, off)?, peak })
    }

    /// The mean work in a unit of time.
    pub fn mean_rate(&self) -> Rational {
        match &self.traffic {
            Traffic::Rates(rates) => self.chain.mean(rates),
            Traffic::ByState(_) | Traffic::ByMove(_) => self.mean_over_slots(Arrivals::mean),
            Traffic::Packets { packets, .. } => {
                packets.rate_of(&self.chain, &packets.types.iter().map(|kind| kind.size.mean()).collect::<Vec<_>>())
            }
            Traffic::Trains(trains) => trains.at_once.mean_rate(),
            Traffic::SemiMarkov(own) => self.chain.mean(&own.rates),
            Traffic::Trace(measured) => measured.mean.clone(),
        }
    }

    /// The stationary mean of a number that the law of each slot's arrivals has.
    pub(crate) fn mean_over_slots(&self, of_law: impl Fn(&Arrivals) -> Rational) -> Rational {
        if let Some(laws) = self.state_arrivals() {
            return self.chain.mean(&laws.iter().map(of_law).collect::<Vec<_>>());
        }
        let mut means = vec![Rational::new(); self.states()];
        for (step, law) in self.move_arrivals() {
            means[step.from] += of_law(law) * &step.weight;
        }
        self.chain.mean(&means)
    }

    /// The least rate, or the least work in a slot; 0 for a source of [packets](Self::packets) or [trains](Self::trains).
    pub fn least_rate(&self) -> Rational {
        match &self.traffic {
            Traffic::Rates(rates) => rates.iter().min().cloned(),
            Traffic::ByState(laws) | Traffic::ByMove(laws) => laws.iter().map(Arrivals::least).min(),
            Traffic::SemiMarkov(own) => own.rates.iter().min().cloned(),
            Traffic::Trace(measured) => measured.amounts[..2].iter().min().cloned(),
            Traffic::Packets { .. } | Traffic::Trains(_) => None,
        }
        .unwrap_or_default()
    }

    /// The greatest rate, or the most work in a slot; `None` where arrivals have no most.
    pub fn peak_rate(&self) -> Option<Rational> {
        match &self.traffic {
            Traffic::Rates(rates) => rates.iter().max().cloned(),
            Traffic::ByState(laws) | Traffic::ByMove(laws) => {
                laws.iter().try_fold(Rational::new(), |peak, law| Some(peak.max(law.most()?)))
            }
            Traffic::Trains(trains) => trains.most_running(),
            Traffic::SemiMarkov(own) => own.rates.iter().max().cloned(),
            Traffic::Trace(measured) => measured.amounts[..2].iter().max().cloned(),
            // In continuous time a packet comes at an infinite rate.
            Traffic::Packets { packets, .. } => packets.moves.iter().try_fold(Rational::new(), |peak, step| {
                Some(peak.max(packets.most(step).filter(|most| packets.time == Time::Slotted || *most == 0)?))
            }),
        }
    }

    /// The greatest rate that the source can keep up for ever. It is below the peak where a slotted source must pause.
    pub fn sustained_rate(&self) -> Option<Rational> {
        match &self.traffic {
            Traffic::Trains(trains) => trains.at_once.sustained_rate(),
            Traffic::SemiMarkov(own) => Some(own.sustained_rate(self.mean_rate())),
            _ if self.time() == Time::Fluid || self.beyond_markov().is_some() => self.peak_rate(),
            _ => Some(heaviest_cycle_mean(self.states(), &self.most_by_move()?)),
        }
    }

    /// The two states of each slotted move, with the most work that it brings; `None` where one has no most.
    pub(crate) fn most_by_move(&self) -> Option<Vec<(usize, usize, Rational)>> {
        match self.packets() {
            None => self.move_arrivals().map(|(step, law)| Some((step.from, step.to, law.most()?))).collect(),
            Some(sent) => sent.moves.iter().map(|step| Some((step.from, step.to, sent.most(step)?))).collect(),
        }
    }

    /// The source run backwards in time. A move keeps its arrivals. Of trains, only the environment is reversed.
    pub fn reversed(&self) -> Self {
        self.reversed_by(self.stationary())
    }

    /// The same for a method in doubles. The exact weights of a large dense source take minutes and gigabytes, so long
    /// shares are rounded, and a slotted row then sums to 1 only within 2⁻¹²⁶.
    pub(crate) fn reversed_for_doubles(&self) -> Self {
        const BITS: u32 = 128;
        let shortened = |share: &Rational| {
            let is_long = share.denom().significant_bits() > 8 * BITS;
            is_long.then(|| Float::with_val(BITS, share).to_rational()).flatten().unwrap_or_else(|| share.clone())
        };
        self.reversed_by(&self.stationary().iter().map(shortened).collect::<Vec<_>>())
    }

    fn reversed_by(&self, shares: &[Rational]) -> Self {
        let mut order: Vec<usize> = (0..self.moves().len()).collect();
        order.sort_by_key(|&index| (self.moves()[index].to, self.moves()[index].from));
        let back = |&index: &usize| {
            let step = &self.moves()[index];
            Move {
                from: step.to,
                to: step.from,
                weight: Rational::from(&shares[step.from] * &step.weight) / &shares[step.to],
            }
        };
        let chain = Chain { moves: order.iter().map(back).collect(), ..self.chain.clone() };
        if let Some(mut packets) = self.packets().cloned() {
            for step in &mut packets.moves {
                step.weight *= Rational::from(&shares[step.from] / &shares[step.to]);
                (step.from, step.to) = (step.to, step.from);
            }
            packets.moves.sort_by_key(|step| (step.from, step.to));
            let counts = self.counts_and_size().map(|(counts, _)| Arc::new(counts.reversed_by(shares)));
            return Self { chain, traffic: Traffic::Packets { packets, counts } };
        }
        let traffic = match &self.traffic {
            Traffic::Rates(_) | Traffic::Packets { .. } | Traffic::Trace(_) => self.traffic.clone(),
            Traffic::SemiMarkov(own) => Traffic::SemiMarkov(Arc::new(own.reversed())),
            Traffic::Trains(own) => {
                let starts = Self { chain: chain.clone(), traffic: own.starts.traffic.clone() };
                Traffic::Trains(Arc::new(Trains {
                    starts,
                    length: own.length.clone(),
                    at_once: own.at_once.reversed_by(shares),
                }))
            }
            Traffic::ByState(_) | Traffic::ByMove(_) => {
                let laws: Vec<_> = self.move_arrivals().map(|(_, law)| law).collect();
                return Self::with_move_laws(chain, order.iter().map(|&index| laws[index].clone()).collect());
            }
        };
        Self { chain, traffic }
    }

    /// A source that sends the same traffic, and whose state alone sets the law of its arrivals.
    ///
    /// A state of the result is a law together with the old state that is entered after it.
    pub fn with_state_arrivals(&self) -> Self {
        if !matches!(self.traffic, Traffic::ByMove(_)) {
            return self.clone();
        }
        let mut states: Vec<(&Arrivals, usize)> = Vec::new();
        let mut stationary: Vec<Rational> = Vec::new();
        let mut leaving: Vec<Vec<(usize, &Rational)>> = vec![Vec::new(); self.states()];
        for (step, law) in self.move_arrivals() {
            let state = states.iter().position(|known| known.1 == step.to && known.0 == law).unwrap_or_else(|| {
                states.push((law, step.to));
                stationary.push(Rational::new());
                states.len() - 1
            });
            stationary[state] += self.chain.flow(step);
            leaving[step.from].push((state, &step.weight));
        }
        leaving.iter_mut().for_each(|moves| moves.sort());
        let moves = states.iter().enumerate().flat_map(|(from, (_, entered))| {
            leaving[*entered].iter().map(move |&(to, weight)| Move { from, to, weight: weight.clone() })
        });
        Self {
            chain: Chain { moves: moves.collect(), stationary, given_rows: (0..states.len()).collect() },
            traffic: Traffic::ByState(states.iter().map(|(law, _)| (*law).clone()).collect()),
        }
    }

    /// The source with every amount changed; see [`Arrivals::mapped`] for the changes allowed. It must not be one
    /// of packets or trains, whose sizes no change of an amount describes.
    pub(crate) fn mapped(&self, change: impl Fn(&Rational) -> Rational) -> Self {
        let changed = |laws: &[Arrivals]| laws.iter().map(|law| law.mapped(&change)).collect();
        let traffic = match &self.traffic {
            Traffic::Rates(rates) => Traffic::Rates(rates.iter().map(&change).collect()),
            Traffic::ByState(laws) => Traffic::ByState(changed(laws)),
            Traffic::ByMove(laws) => Traffic::ByMove(changed(laws)),
            Traffic::SemiMarkov(own) => {
                let rates = own.rates.iter().map(&change).collect();
                Traffic::SemiMarkov(Arc::new(SemiMarkov { rates, ..SemiMarkov::clone(own) }))
            }
            Traffic::Trace(Measured { time, mean, amounts }) => Traffic::Trace(Measured {
                time: *time,
                mean: change(mean),
                amounts: amounts.iter().map(&change).collect(),
            }),
            Traffic::Packets { .. } | Traffic::Trains(_) => unreachable!("these go only to the methods that list them"),
        };
        Self { chain: self.chain.clone(), traffic }
    }
}

/// The entries of the states that are not transient.
fn kept<T: Clone>(entries: &[T], states: usize, chain: &Chain) -> Result<Vec<T>, ModelError> {
    if entries.len() != states {
        return Err(ModelError::TrafficCount { states, found: entries.len() });
    }
    Ok(chain.given_rows.iter().map(|&row| entries[row].clone()).collect())
}
