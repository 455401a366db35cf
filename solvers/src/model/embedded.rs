//! A model in continuous time as one chain in which the backlog drifts or jumps.
//!
//! A packet of phase-type size is a climb at rate 1 through the size's phases, during which the clock stands still. Any
//! other packet is a jump. With no jumps this is a fluid queue, whose states that are on the clock show the real backlog.
//!
//! Reference: Asmussen, Stochastic Models 11 (1995), for the embedding.

use std::collections::{BTreeMap, HashMap, HashSet};

use rug::{Float, Rational};

use super::class::Class;
use super::lumped::Lumped;
use super::metric::Metric;
use super::multiplexer::Model;
use super::net::Net;
use super::packets::{PacketMove, Packets};
use super::servers::Servers;
use super::size::Size;
use crate::error::SolveError;
use crate::numerics::scalar::{DOUBLE_BITS, dot};

/// The lumped states come first, and then the climbs. The servers' state is any state's number modulo their own states.
pub struct Embedded {
    pub lumped: Lumped,
    /// The mean time in each state for each unit of time on the clock.
    pub stationary: Vec<Float>,
    pub drifts: Vec<Rational>,
    pub steps: Vec<Step>,
    /// Where the metric looks at the backlog. With the stationary law these give the Palm law.
    pub sightings: Vec<Sighting>,
}

pub struct Step {
    pub from: usize,
    pub to: usize,
    pub rate: Rational,
    pub jump: Rational,
    /// The packets that it brings to be counted, and not to be served.
    pub counted: usize,
}

/// In `state`, at this rate, something that the metric follows has the backlog and `shift` more to wait for.
pub struct Sighting {
    pub state: usize,
    pub rate: Rational,
    pub shift: Rational,
    /// The lumped state in which the clock goes on.
    pub resumed: usize,
    /// The followed packets behind it in its batch.
    pub behind: usize,
}

/// What a chain's sightings are of.
#[derive(Clone, Copy, PartialEq)]
pub enum Watch {
    /// What the model's metric follows. Only such packets are counted.
    Metric,
    /// Each bit of work of the last class that brings any, with its own packet among those behind. All packets are counted.
    /// A sighting with a shift stands for every bit up to there, so a packet that jumps is the difference of two.
    LastWork,
}

/// Packets that come together, each with whether the metric follows it.
type Train<'a> = Vec<(&'a Size, bool)>;

impl Embedded {
    /// The chain of a model's net.
    pub fn new(model: &Model, bits: u32) -> Result<Self, SolveError> {
        Self::of(model, model.net(), usize::MAX, Watch::Metric, bits)
    }

    /// The chain of a net of some of a model's classes. The sources from the class `first_counted` on bring no work.
    pub fn of(model: &Model, net: &Net, first_counted: usize, watch: Watch, bits: u32) -> Result<Self, SolveError> {
        let lumped = Lumped::new(net)?;
        let chain = Self {
            stationary: lumped.stationary(bits),
            drifts: (0..lumped.states()).map(|state| lumped.rate(state) - net.capacity()).collect(),
            steps: Vec::new(),
            sightings: Vec::new(),
            lumped: lumped.clone(),
        };
        let servers = Servers::varying(model).map_or(1, |servers| servers.states());
        let mut builder = Builder { chain, model, watch, servers, climbs: HashMap::new(), visits: HashMap::new() };
        for state in 0..lumped.states() {
            builder.add_lumped(&lumped, net, state, first_counted)?;
        }
        Ok(builder.chain)
    }

    /// At most how many states the chain of a net has, and how many of them are climbs.
    pub fn count(model: &Model, net: &Net) -> (f64, f64) {
        let mut trains = HashSet::<Train>::new();
        for (class, packets) in net.classes().iter().filter_map(|class| Some((class, class.source().packets()?))) {
            for whole in packets.moves().iter().map(|step| train(model, class, packets, step)) {
                trains.extend((0..whole.len()).map(|first| whole[first..].to_vec()));
            }
        }
        let phases: usize = trains.iter().filter_map(|train| train[0].0.phases()).map(|law| law.phases()).sum();
        let lumped = net.states().to_f64();
        (lumped * (1 + phases) as f64, lumped * phases as f64)
    }

    /// The rate of all the steps out of each state.
    pub fn leaving(&self) -> Vec<Float> {
        let mut leaving = vec![Float::new(self.stationary[0].prec()); self.drifts.len()];
        self.steps.iter().for_each(|step| leaving[step.from] += &step.rate);
        leaving
    }

    /// The mean rate of steps by the clock.
    pub fn mean_switching(&self) -> Float {
        dot(&self.stationary, &self.leaving(), DOUBLE_BITS)
    }

    /// The most steps that a state takes for each unit by which it moves the level.
    pub fn fastest_by_level(&self) -> Float {
        let moving = self.leaving().into_iter().zip(&self.drifts).filter(|(_, drift)| !drift.is_zero());
        moving.fold(Float::new(DOUBLE_BITS), |most, (rate, drift)| most.max(&(rate / drift).abs()))
    }

    /// The stationary rate of each sighting.
    pub fn sighting_rates(&self) -> impl Iterator<Item = (&Sighting, Float)> {
        self.sightings.iter().map(|seen| (seen, self.stationary[seen.state].clone() * &seen.rate))
    }

    /// The rate of all sightings together.
    pub fn total_sightings(&self) -> Float {
        self.sighting_rates().fold(Float::new(self.stationary[0].prec()), |total, (_, rate)| total + rate)
    }
}

fn train<'a>(model: &Model, class: &Class, packets: &'a Packets, step: &PacketMove) -> Train<'a> {
    let is_seen = !model.asks_of_work() && *model.metric().kind() != Metric::VirtualDelay;
    let kinds = step.batch.iter().map(|&kind| &packets.types()[kind]);
    kinds.map(|kind| (&kind.size, is_seen && model.follows(class, Some(kind)))).collect()
}

struct Builder<'a> {
    chain: Embedded,
    model: &'a Model,
    watch: Watch,
    servers: usize,
    /// The first state of the climb of a train's first packet, by the train and by where the sources go on from.
    climbs: HashMap<(usize, Train<'a>), usize>,
    /// The mean time that one packet of a size spends in each phase.
    visits: HashMap<&'a Size, Vec<Float>>,
}

impl<'a> Builder<'a> {
    fn add_lumped(
        &mut self,
        lumped: &Lumped,
        net: &'a Net,
        state: usize,
        first_counted: usize,
    ) -> Result<(), SolveError> {
        let sources = net.classes().len() - usize::from(self.model.link_varies());
        let is_over_work = self.model.metric().info().averages_over_packets;
        let is_over_time = !is_over_work && *self.model.metric().kind() != Metric::Packets;
        let (model, watch) = (self.model, self.watch);
        let is_seen = |place: usize, class| match watch {
            Watch::Metric => is_over_work && model.follows(class, None),
            Watch::LastWork => place + 1 == first_counted,
        };
        let mut seen = Rational::from(u8::from(is_over_time));
        for (place, (class, (_, shares))) in net.classes().iter().zip(lumped.occupancy(state)).enumerate() {
            let to = |from, to| lumped.after(state, place, from, to);
            let Some(packets) = class.source().packets() else {
                for step in class.source().moves().iter().filter(|step| shares[step.from] > 0) {
                    self.step(
                        state,
                        to(step.from, step.to),
                        step.weight.clone() * shares[step.from],
                        Rational::new(),
                        0,
                    );
                }
                let rates = class.source().rates().into_iter().flatten().zip(shares);
                let rate = || rates.clone().map(|(rate, &share)| Rational::from(rate * share)).sum::<Rational>();
                if (first_counted..sources).contains(&place) {
                    self.chain.drifts[state] -= rate();
                } else if place < sources && is_seen(place, class) {
                    seen += rate();
                }
                continue;
            };
            for step in packets.moves().iter().filter(|step| shares[step.from] > 0) {
                let (rate, to) = (step.weight.clone() * shares[step.from], to(step.from, step.to));
                let mut train = train(self.model, class, packets, step);
                if watch == Watch::LastWork {
                    train.iter_mut().for_each(|(_, is_followed)| *is_followed = place + 1 >= first_counted);
                }
                if place >= first_counted {
                    self.step(state, to, rate, Rational::new(), followed(&train));
                } else {
                    self.add_climbs(&(self.chain.stationary[state].clone() * &rate), to, &train)?;
                    self.leave(state, &rate, to, &train);
                }
            }
        }
        if seen > 0 {
            self.chain.sightings.push(Sighting {
                state,
                rate: seen,
                shift: Rational::new(),
                resumed: state,
                behind: 0,
            });
        }
        Ok(())
    }

    fn step(&mut self, from: usize, to: usize, rate: Rational, jump: Rational, counted: usize) {
        self.chain.steps.push(Step { from, to, rate, jump, counted });
    }

    /// The state of a phase in the climb of a train's first packet.
    fn climb(&self, resumed: usize, train: &[(&'a Size, bool)], phase: usize) -> usize {
        self.climbs[&(resumed / self.servers, train.to_vec())] + phase * self.servers + resumed % self.servers
    }

    /// Makes the climbs of a train that comes at this stationary rate, last first, and adds its time in them.
    fn add_climbs(&mut self, flow: &Float, resumed: usize, whole: &[(&'a Size, bool)]) -> Result<(), SolveError> {
        for train in (0..whole.len()).rev().map(|first| &whole[first..]) {
            let (size, is_followed) = train[0];
            let Some(law) = size.phases() else { continue };
            if !self.visits.contains_key(size) {
                let visits = law.visits(flow.prec()).ok_or_else(|| SolveError::declined("a size is out of range"))?;
                self.visits.insert(size, visits);
            }
            let (key, first) = ((resumed / self.servers, train.to_vec()), self.chain.drifts.len());
            if *self.climbs.entry(key).or_insert(first) == first {
                self.chain.drifts.resize(first + law.phases() * self.servers, 1.into());
                self.chain.stationary.resize(self.chain.drifts.len(), Float::new(flow.prec()));
                for (phase, (row, ending)) in law.matrix().into_iter().zip(law.endings()).enumerate() {
                    let first_server = resumed - resumed % self.servers;
                    for resumed in first_server..first_server + self.servers {
                        let state = self.climb(resumed, train, phase);
                        for (next, rate) in row.iter().enumerate().filter(|(_, rate)| **rate > 0) {
                            self.step(state, self.climb(resumed, train, next), rate.clone(), Rational::new(), 0);
                        }
                        if is_followed && self.watch == Watch::LastWork {
                            self.sight(state, &1.into(), &nothing(), resumed, train);
                        } else if ending > 0 && is_followed && !self.is_seen_first() {
                            self.sight(state, &ending, &nothing(), resumed, &train[1..]);
                        }
                        if ending > 0 {
                            self.leave(state, &ending, resumed, &train[1..]);
                        }
                    }
                }
            }
            for phase in 0..law.phases() {
                let state = self.climb(resumed, train, phase);
                self.chain.stationary[state] += flow * &self.visits[size][phase];
            }
        }
        Ok(())
    }

    /// The steps out of a state by which a train begins: its jumps, as far as its first climb.
    fn leave(&mut self, state: usize, rate: &Rational, resumed: usize, train: &[(&'a Size, bool)]) {
        let mut jumps = nothing();
        for (place, &(size, is_followed)) in train.iter().enumerate() {
            if is_followed && self.is_seen_first() {
                self.sight(state, rate, &jumps, resumed, &train[place + 1..]);
            }
            if let Some(law) = size.phases() {
                for (phase, share) in law.start().iter().enumerate().filter(|(_, share)| **share > 0) {
                    let to = self.climb(resumed, &train[place..], phase);
                    jumps.iter().for_each(|(jump, p)| self.step(state, to, p.clone() * rate * share, jump.clone(), 0));
                }
                return;
            }
            let is_spanned = is_followed && self.watch == Watch::LastWork;
            if is_spanned {
                let before = jumps.iter().filter(|(jump, _)| **jump > 0).map(|(jump, p)| (jump.clone(), p.clone()));
                self.sight(state, &-rate.clone(), &before.collect(), resumed, &train[place..]);
            }
            for (jump, p) in std::mem::take(&mut jumps) {
                for (amount, q) in size.outcomes().unwrap_or_default() {
                    *jumps.entry(jump.clone() + amount).or_default() += p.clone() * q;
                }
            }
            if is_followed && !self.is_seen_first() {
                self.sight(state, rate, &jumps, resumed, &train[place + usize::from(!is_spanned)..]);
            }
        }
        jumps.into_iter().for_each(|(jump, p)| self.step(state, resumed, p * rate, jump, 0));
    }

    /// Whether a packet's own work is left out of what it waits for.
    fn is_seen_first(&self) -> bool {
        *self.model.metric().kind() == Metric::Wait
    }

    fn sight(&mut self, state: usize, rate: &Rational, shifts: &Jumps, resumed: usize, rest: &[(&Size, bool)]) {
        let behind = followed(rest);
        let seen = |(shift, p): (&Rational, &Rational)| Sighting {
            state,
            rate: p.clone() * rate,
            shift: shift.clone(),
            resumed,
            behind,
        };
        self.chain.sightings.extend(shifts.iter().map(seen));
    }
}

/// The probability of each length.
type Jumps = BTreeMap<Rational, Rational>;

fn nothing() -> Jumps {
    [(Rational::new(), 1.into())].into()
}

fn followed(train: &[(&Size, bool)]) -> usize {
    train.iter().filter(|(_, is_followed)| *is_followed).count()
}
