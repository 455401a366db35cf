//! The sources as a random process, plain or tilted, kept as the number of them in each state.

use std::collections::BinaryHeap;
use std::ops::Range;

use rand::RngExt;
use rand_distr::Exp1;
use rug::{Float, Rational};

use super::rounds::Chunk;
use super::sampling::{Split, Stream, Work};
use super::sojourns::{Clock, Holding};
use super::trains::TrainLaw;
use super::units::Units;
use crate::error::SolveError;
use crate::model::tilt::law::Mixture;
use crate::model::{Arrivals, PacketMove, SemiMarkov, Source, Time};
use crate::numerics::logspace::{ln_sum, logarithms};
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64};

/// The most semi-Markov sources, each of which has a clock.
const MOST_CLOCKS: u64 = 5_000_000;

/// A change of measure of one source: θ, and the logarithms of the right Perron vector there.
pub(super) struct Twist<'a> {
    pub theta: &'a Float,
    pub ln_vector: &'a [f64],
}

struct State {
    /// In fluid time, the rate of sending and that of leaving.
    rate: f64,
    exit: f64,
    split: Split,
    /// The logarithms of the weights behind that split.
    ln_weights: Vec<f64>,
    /// The state entered, and in slotted time the law of the slot's work.
    moves: Vec<(usize, Option<Work>)>,
    /// The sojourn of a semi-Markov source, which leaves by its clock and has no `exit`.
    holding: Option<Holding>,
}

struct Group {
    count: u64,
    states: Range<usize>,
    start: Split,
    ln_start: Vec<f64>,
    /// For a source of trains, whose moves send numbers of messages.
    trains: Option<TrainLaw>,
}

/// The laws of slotted sources whose paths are weighted by e^(θ · work sent) over a number of slots.
pub(super) struct Horizon {
    /// For each group, the law of the first state.
    pub starts: Vec<Split>,
    /// The law of each state's move, by the number of slots that follow it.
    pub splits: Vec<Vec<Split>>,
}

/// The states of all groups are numbered in one run.
pub(super) struct Traffic {
    time: Time,
    groups: Vec<Group>,
    states: Vec<State>,
    draws: u64,
    clocks: u64,
}

impl Traffic {
    pub fn new(time: Time) -> Self {
        Self { time, groups: Vec::new(), states: Vec::new(), draws: 0, clocks: 0 }
    }

    /// Adds `count` sources, which start from the stationary law, weighted by the twist's vector if there is one.
    /// A source of packets sends numbers of batches in place of work, and takes no twist.
    pub fn add(&mut self, source: &Source, count: u64, twist: Option<Twist>, units: &Units) -> Result<(), SolveError> {
        if let Some(semi_markov) = source.semi_markov() {
            return self.add_semi_markov(semi_markov, source.stationary(), count, twist, units);
        }
        if let Some(trains) = source.trains() {
            self.add(trains.starts(), count, None, &Units::of_counts())?;
            let law = TrainLaw::new(trains, count, units.of(&1.into()))?;
            self.draws += 4 * law.phases() as u64;
            self.groups.last_mut().expect("it was just added").trains = Some(law);
            return Ok(());
        }
        let first = self.states.len();
        let plain_theta = Float::new(DOUBLE_BITS);
        let theta = twist.as_ref().map_or(&plain_theta, |twist| twist.theta);
        let ln_vector = |state: usize| twist.as_ref().map_or(0.0, |twist| twist.ln_vector[state]);
        let ln = |exact: &Rational| Float::with_val(DOUBLE_BITS, exact).ln().to_f64();
        let counts = Units::of_counts();
        let mut leaving: Vec<(Vec<f64>, Vec<_>)> = (0..source.states()).map(|_| Default::default()).collect();
        for (from, to, weight, law) in moves(source) {
            let units = if source.packets().is_some() { &counts } else { units };
            let (ln_gain, work) =
                law.map(|law| tilted_work(&Mixture::of_arrivals(law), theta, units)).transpose()?.unzip();
            let ln_weight = ln(weight) + ln_gain.unwrap_or(0.0) + ln_vector(to) - ln_vector(from);
            self.draws += work.as_ref().map_or(0, Work::draws);
            leaving[from].0.push(ln_weight);
            leaving[from].1.push((first + to, work));
        }
        for (state, (ln_weights, moves)) in leaving.into_iter().enumerate() {
            let rate = source.rates().map_or(0.0, |rates| units.of(&rates[state]));
            let exit = ln_weights.iter().map(|ln_weight| ln_weight.exp()).sum();
            self.states.push(State { rate, exit, split: split_of_lns(&ln_weights), ln_weights, moves, holding: None });
        }
        let start: Vec<f64> = source.stationary().iter().zip(0..).map(|(share, i)| ln(share) + ln_vector(i)).collect();
        self.add_group(count, start);
        Ok(())
    }

    /// The group of the states that were added last.
    fn add_group(&mut self, count: u64, ln_start: Vec<f64>) {
        let states = self.states.len() - ln_start.len()..self.states.len();
        self.groups.push(Group { count, states, start: split_of_lns(&ln_start), ln_start, trains: None });
    }

    /// The twist weights a sojourn by e^(ηS), and a jump by the worth of the state entered.
    fn add_semi_markov(
        &mut self,
        source: &SemiMarkov,
        stationary: &[Rational],
        count: u64,
        twist: Option<Twist>,
        units: &Units,
    ) -> Result<(), SolveError> {
        self.clocks = self.clocks.saturating_add(count);
        if self.clocks > MOST_CLOCKS {
            return Err(SolveError::declined(format!("takes at most {MOST_CLOCKS} semi-Markov sources")));
        }
        let (first, theta) = (self.states.len(), twist.map_or(Float::new(128), |twist| twist.theta.clone()));
        let renewal = source.forward(&theta, theta.prec()).filter(|renewal| renewal.ln_return.to_f64().abs() < 1e-12);
        let renewal = renewal.ok_or_else(|| SolveError::declined("cannot tilt so close to the pole of a gamma law"))?;
        for (state, row) in source.jumps().iter().enumerate() {
            let weights: Vec<Float> = row.iter().zip(&renewal.entering).map(|(p, worth)| worth.clone() * p).collect();
            self.states.push(State {
                rate: units.of(&source.rates()[state]),
                exit: 0.0,
                split: split_of_lns(&logarithms(&weights)),
                ln_weights: Vec::new(),
                moves: (0..row.len()).map(|to| (first + to, None)).collect(),
                holding: Some(Holding::new(&source.sojourns()[state], &renewal.etas[state])),
            });
        }
        self.draws += 4;
        self.add_group(count, logarithms(&source.starts(stationary, &renewal, &renewal.leaving(source.jumps()))));
        Ok(())
    }

    /// The work of one [`Path::advance`], in steps.
    pub fn steps_a_stretch(&self) -> u64 {
        1 + self.draws / 2 + self.states.len() as u64 / 16
    }

    /// For slotted sources that were tilted with a flat vector.
    pub fn horizon(&self, slots: usize) -> Horizon {
        let (mut splits, mut ln_rest) = (Vec::with_capacity(slots), vec![0.0; self.states.len()]);
        for _ in 0..slots {
            let of_state = |state: &State| {
                let lns: Vec<f64> =
                    state.ln_weights.iter().zip(&state.moves).map(|(ln, (to, _))| ln + ln_rest[*to]).collect();
                (split_of_lns(&lns), ln_sum(&lns, DOUBLE_BITS))
            };
            let own;
            (own, ln_rest) = self.states.iter().map(of_state).unzip();
            splits.push(own);
        }
        let start = |group: &Group| {
            split_of_lns(
                &group.ln_start.iter().zip(&ln_rest[group.states.clone()]).map(|(a, b)| a + b).collect::<Vec<_>>(),
            )
        };
        Horizon { starts: self.groups.iter().map(start).collect(), splits }
    }

    pub fn start(&self, stream: &mut Stream) -> Path<'_> {
        self.start_by(self.groups.iter().map(|group| &group.start), stream)
    }

    /// A stationary start for any sources. Clocks are set, and trains have been running for long enough.
    pub fn counted_start(&self, chunk: &mut Chunk) -> Result<Path<'_>, SolveError> {
        let lead = self.groups.iter().filter_map(|group| Some(group.trains.as_ref()?.lead)).max().unwrap_or(0);
        if self.clocks > 0 || lead > 0 {
            chunk.count(4 * self.clocks + lead as u64 * self.steps_a_stretch())?;
        }
        let mut path = self.start(&mut chunk.stream);
        for (state, holding) in
            self.states.iter().enumerate().filter_map(|(state, own)| Some((state, own.holding.as_ref()?)))
        {
            let clock = |(age, rest): (f64, f64)| Clock { began: -age, ends: rest, state };
            path.clocks.extend((0..path.occupancy[state]).map(|_| clock(holding.met(&mut chunk.stream))));
        }
        for _ in 0..lead {
            path.advance(&mut chunk.stream, 1.0);
        }
        Ok(path)
    }

    pub fn start_by<'s>(&self, starts: impl IntoIterator<Item = &'s Split>, stream: &mut Stream) -> Path<'_> {
        let mut occupancy = vec![0; self.states.len()];
        for (group, start) in self.groups.iter().zip(starts) {
            start.draw(stream, group.count, |_, state, count| occupancy[group.states.start + state] = count);
        }
        Path {
            traffic: self,
            spare: occupancy.clone(),
            occupancy,
            due: None,
            now: 0.0,
            clocks: BinaryHeap::new(),
            running: Vec::new(),
        }
    }
}

/// The state left, the state entered, the weight, and in slotted time the law of the work or of the number of batches.
fn moves(source: &Source) -> Vec<(usize, usize, &Rational, Option<&Arrivals>)> {
    let Some(packets) = source.packets() else {
        let mut laws = source.move_arrivals().map(|(_, law)| law);
        return source.moves().iter().map(|step| (step.from, step.to, &step.weight, laws.next())).collect();
    };
    let has_law = |step: &PacketMove| source.time() == Time::Slotted && !step.batch.is_empty();
    packets
        .moves()
        .iter()
        .map(|step| (step.from, step.to, &step.weight, has_law(step).then_some(&step.copies)))
        .collect()
}

/// The mean time between two moves of the sources; a slot in slotted time.
pub(super) fn mean_stretch(net: &crate::model::Net) -> f64 {
    let changes = |class: &crate::model::Class| {
        let (source, count) = (class.source(), class.count() as f64);
        let flows = moves(source)
            .into_iter()
            .map(|(from, _, weight, _)| nearest_f64(&source.stationary()[from]) * nearest_f64(weight));
        count * flows.sum::<f64>()
    };
    let rate: f64 = net.classes().iter().map(changes).sum();
    if net.time() == Time::Fluid && rate > 0.0 { rate.recip() } else { 1.0 }
}

/// ln E e^(θA), and the law of A tilted at θ.
fn tilted_work(mixture: &Mixture, theta: &Float, units: &Units) -> Result<(f64, Work), SolveError> {
    let law = mixture.rounded::<Float>(theta.prec());
    let tilted =
        law.tilted(theta).ok_or_else(|| SolveError::declined("cannot tilt so close to a geometric law's pole"))?;
    let sizes = mixture.parts().map(|(shape, _)| units.of(shape.size()));
    Ok((law.ln_mgf(theta).to_f64(), Work::new(&tilted.converted(|value| value.to_f64()), sizes)))
}

pub(super) fn split_of_lns(lns: &[f64]) -> Split {
    let most = lns.iter().copied().fold(f64::MIN, f64::max);
    Split::new(&lns.iter().map(|ln| (ln - most).exp()).collect::<Vec<_>>())
}

/// A slot, or a time in which the input rate is constant.
pub(super) struct Stretch {
    pub duration: f64,
    /// The input rate, or the slot's work.
    pub input: f64,
    /// In slotted time, whether the first group sent anything.
    pub first_group_sent: bool,
    /// In fluid time, the move at its start: the state left, and the move's place among that state's.
    pub opening: Option<(usize, usize)>,
}

pub(super) struct Path<'a> {
    traffic: &'a Traffic,
    /// After a slot, the states entered; after a fluid stretch, the states held during it.
    pub occupancy: Vec<u64>,
    spare: Vec<u64>,
    /// The total rate of change, if the last fluid stretch ended in one.
    due: Option<f64>,
    now: f64,
    clocks: BinaryHeap<Clock>,
    /// For each group up to the last with trains, the number of them in each phase.
    running: Vec<Vec<u64>>,
}

impl Path<'_> {
    /// A fluid stretch is cut short at `longest`.
    pub fn advance(&mut self, stream: &mut Stream, longest: f64) -> Stretch {
        let traffic = self.traffic;
        match traffic.time {
            Time::Fluid => self.hold(stream, longest),
            Time::Slotted => self.slot(stream, |state| &traffic.states[state].split),
        }
    }

    fn hold(&mut self, stream: &mut Stream, longest: f64) -> Stretch {
        let opening = self.due.and_then(|exit| self.change(stream, exit));
        let rings = self.wind_clocks(stream);
        let longest = longest.min(rings - self.now);
        let (mut input, mut exit) = (0.0, 0.0);
        for (state, &count) in self.traffic.states.iter().zip(&self.occupancy) {
            input += count as f64 * state.rate;
            exit += count as f64 * state.exit;
        }
        let duration = stream.sample::<f64, _>(Exp1) / exit;
        self.due = (duration < longest).then_some(exit);
        let duration = duration.min(longest);
        self.now = if duration == rings - self.now { rings } else { self.now + duration };
        Stretch { duration, input, first_group_sent: false, opening }
    }

    /// Moves the semi-Markov source whose sojourn has ended, if one has. Returns the time at which the next one does.
    fn wind_clocks(&mut self, stream: &mut Stream) -> f64 {
        if let Some(mut clock) = self.clocks.peek_mut().filter(|clock| clock.ends <= self.now) {
            let (states, from) = (&self.traffic.states, clock.state);
            states[from].split.draw(stream, 1, |stream, chosen, _| {
                let state = states[from].moves[chosen].0;
                self.occupancy[from] -= 1;
                self.occupancy[state] += 1;
                let length = states[state].holding.as_ref().map_or(0.0, |holding| holding.length(stream));
                *clock = Clock { began: self.now, ends: self.now + length, state };
            });
        }
        self.clocks.peek().map_or(f64::INFINITY, |clock| clock.ends.max(self.now))
    }

    /// What the ages of the semi-Markov sources added to the logarithm of the twist's vector, a time ago in this stretch.
    pub fn ln_of_ages(&self, ago: f64, chunk: &mut Chunk) -> Result<f64, SolveError> {
        if self.clocks.is_empty() {
            return Ok(0.0);
        }
        chunk.count(2 * self.clocks.len() as u64)?;
        let of_clock = |clock: &Clock| {
            Some(self.traffic.states[clock.state].holding.as_ref()?.ln_residual_mgf(self.now - ago - clock.began))
        };
        Ok(self.clocks.iter().filter_map(of_clock).sum())
    }

    fn change(&mut self, stream: &mut Stream, exit: f64) -> Option<(usize, usize)> {
        let (mut left, mut from, mut made) = (exit * stream.random::<f64>(), 0, None);
        for (index, (state, &count)) in self.traffic.states.iter().zip(&self.occupancy).enumerate() {
            if count > 0 && left >= 0.0 && state.holding.is_none() {
                (from, left) = (index, left - count as f64 * state.exit);
            }
        }
        let state = &self.traffic.states[from];
        state.split.draw(stream, 1, |_, chosen, _| {
            self.occupancy[from] -= 1;
            self.occupancy[state.moves[chosen].0] += 1;
            made = Some((from, chosen));
        });
        made
    }

    /// One slot, in which each state's move has the law that `split` gives.
    pub fn slot<'s>(&mut self, stream: &mut Stream, split: impl Fn(usize) -> &'s Split) -> Stretch {
        self.reported_slot(stream, split, |_, _| {})
    }

    /// One slot, which tells `sent` each move that was made, as [`Stretch::opening`] names it, and all that it sent.
    pub fn slot_by_moves(&mut self, stream: &mut Stream, sent: impl FnMut((usize, usize), f64)) {
        let traffic = self.traffic;
        self.reported_slot(stream, |state| &traffic.states[state].split, sent);
    }

    fn reported_slot<'s>(
        &mut self,
        stream: &mut Stream,
        split: impl Fn(usize) -> &'s Split,
        mut sent: impl FnMut((usize, usize), f64),
    ) -> Stretch {
        let (mut input, mut first_group_sent) = (0.0, None);
        self.spare.fill(0);
        for (place, group) in self.traffic.groups.iter().enumerate() {
            let (before, mut starts) = (input, 0.0);
            for from in group.states.clone() {
                let state = &self.traffic.states[from];
                split(from).draw(stream, self.occupancy[from], |stream, chosen, count| {
                    let (to, work) = &state.moves[chosen];
                    self.spare[*to] += count;
                    let amount = work.as_ref().map_or(0.0, |work| work.total(stream, count));
                    sent((from, chosen), amount);
                    *(if group.trains.is_some() { &mut starts } else { &mut input }) += amount;
                });
            }
            if let Some(trains) = &group.trains {
                self.running.resize(self.running.len().max(place + 1), Vec::new());
                input = before + trains.slot(&mut self.running[place], starts, stream);
            }
            first_group_sent.get_or_insert(input > 0.0);
        }
        std::mem::swap(&mut self.occupancy, &mut self.spare);
        Stretch { duration: 1.0, input, first_group_sent: first_group_sent == Some(true), opening: None }
    }
}
