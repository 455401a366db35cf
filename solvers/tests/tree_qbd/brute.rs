//! The queue as a plain chain: every source by itself, every order of a slot, and the whole string of waiting packets.

use std::collections::BTreeMap;

use tailgauge_solvers::*;

/// Outcomes that are rarer are dropped.
const RARE: f64 = 1e-12;

/// A packet's kind, and whether it is the one that is watched.
type Packet = (usize, bool);

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    sources: Vec<usize>,
    /// With its work left, in halves.
    served: Option<(Packet, u32)>,
    waiting: Vec<Packet>,
}

type Law = BTreeMap<State, f64>;
/// The states entered, the packets in their order, the service in halves, and the probability.
type Slot = (Vec<usize>, Vec<usize>, u32, f64);

pub struct Brute {
    /// The law of each kind's size in halves, and whether it is followed.
    kinds: Vec<(Vec<(u32, f64)>, bool)>,
    slots: BTreeMap<Vec<usize>, Vec<Slot>>,
    law: Law,
}

fn halves(amount: &Rational) -> u32 {
    (2.0 * amount.to_f64()) as u32
}

fn sizes(size: &Size) -> Vec<(u32, f64)> {
    let Some(law) = size.phases() else {
        return size.outcomes().unwrap().iter().map(|(amount, p)| (halves(amount), p.to_f64())).collect();
    };
    let (mut held, matrix, endings) = (law.start().to_vec(), law.matrix(), law.endings());
    let length = |length: u32| {
        let p = held.iter().zip(&endings).map(|(a, b)| a.to_f64() * b.to_f64()).sum();
        held = (0..held.len()).map(|to| held.iter().zip(&matrix).map(|(a, row)| a.clone() * &row[to]).sum()).collect();
        (2 * length, p)
    };
    (1..40).map(length).filter(|(_, p)| *p > RARE).collect()
}

/// Every way to take one from each list.
fn choices<T: Clone>(lists: &[Vec<T>]) -> Vec<Vec<T>> {
    let longer = |all: Vec<Vec<T>>, list: &Vec<T>| {
        all.iter()
            .flat_map(|some| list.iter().map(move |one| [&some[..], std::slice::from_ref(one)].concat()))
            .collect()
    };
    lists.iter().fold(vec![Vec::new()], longer)
}

fn orders(units: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let starting = |first: usize| {
        let rest = orders(&[&units[..first], &units[first + 1..]].concat());
        rest.into_iter().map(move |rest| [units[first].clone(), rest].concat())
    };
    if units.is_empty() { vec![Vec::new()] } else { (0..units.len()).flat_map(starting).collect() }
}

impl Brute {
    /// Every source must have sizes, and a most in a slot.
    pub fn new(model: &Model) -> Self {
        // For each source and state: the state entered, the units, the service and the probability.
        let (mut kinds, mut sources) = (Vec::new(), Vec::new());
        for class in model.classes() {
            let (packets, first) = (class.source().packets().unwrap(), kinds.len());
            kinds.extend(packets.types().iter().map(|kind| (sizes(&kind.size), model.follows(class, Some(kind)))));
            let mut moves = vec![Vec::new(); class.source().states()];
            for step in packets.moves() {
                for (copies, p) in step.copies.outcomes().unwrap() {
                    let batch: Vec<usize> = step.batch.iter().map(|kind| first + kind).collect();
                    let units = vec![batch; if step.batch.is_empty() { 0 } else { copies.to_f64() as usize }];
                    moves[step.from].push((step.to, units, 0, p.to_f64() * step.weight.to_f64()));
                }
            }
            sources.extend(vec![moves; class.count() as usize]);
        }
        let mut link = vec![vec![(0, Vec::new(), halves(model.capacity()), 1.0)]];
        if let Some(servers) = model.service().map(Class::source) {
            link = vec![Vec::new(); servers.states()];
            for (step, law) in servers.move_arrivals() {
                link[step.from].push((step.to, Vec::new(), halves(law.fixed().unwrap()), step.weight.to_f64()));
            }
        }
        sources.push(link);
        let slots_from = |states: Vec<usize>| {
            let mut slots = BTreeMap::new();
            for moves in
                choices(&sources.iter().zip(&states).map(|(own, &state)| own[state].clone()).collect::<Vec<_>>())
            {
                let orders = orders(&moves.iter().flat_map(|step| step.1.clone()).collect::<Vec<_>>());
                let p = moves.iter().map(|step| step.3).product::<f64>() / orders.len() as f64;
                for order in orders {
                    let entered: Vec<usize> = moves.iter().map(|step| step.0).collect();
                    *slots.entry((entered, order, moves.iter().map(|step| step.2).sum::<u32>())).or_default() += p;
                }
            }
            (states, slots.into_iter().map(|((entered, order, service), p)| (entered, order, service, p)).collect())
        };
        let states = choices(&sources.iter().map(|own| (0..own.len()).collect()).collect::<Vec<_>>());
        let law = Law::from([(State { sources: states[0].clone(), ..State::default() }, 1.0)]);
        let mut brute = Self { kinds, slots: states.into_iter().map(slots_from).collect(), law };
        for _ in 0..45 {
            brute.law = brute.after_slot(&brute.law);
        }
        brute
    }

    /// Each outcome of a slot's arrivals, with the number that came and the service.
    fn arrivals(&self, law: &Law, mut each: impl FnMut(State, usize, u32, f64)) {
        for (state, p) in law {
            for (entered, order, service, q) in self.slots[&state.sources].iter().filter(|slot| p * slot.3 > RARE) {
                let waiting = state.waiting.iter().copied().chain(order.iter().map(|&kind| (kind, false))).collect();
                each(State { sources: entered.clone(), served: state.served, waiting }, order.len(), *service, p * q);
            }
        }
    }

    fn serve(&self, mut state: State, service: u32, p: f64, law: &mut Law) {
        match state.served.take() {
            _ if p < RARE => {}
            Some((packet, work)) if work > service => {
                *law.entry(State { served: Some((packet, work - service)), ..state }).or_default() += p;
            }
            Some((_, work)) => self.serve(state, service - work, p, law),
            None if service == 0 || state.waiting.is_empty() => *law.entry(state).or_default() += p,
            None => {
                let packet = state.waiting.pop().unwrap();
                for (size, q) in &self.kinds[packet.0].0 {
                    self.serve(State { served: Some((packet, *size)), ..state.clone() }, service, p * q, law);
                }
            }
        }
    }

    fn after_slot(&self, law: &Law) -> Law {
        let mut next = Law::new();
        self.arrivals(law, |state, _, service, p| self.serve(state, service, p, &mut next));
        next
    }

    /// The tails of the packets, the wait and the delay at the levels from 0, where so many followed packets come in a
    /// slot. With them comes the probability that was dropped, which is the most by which they can be low.
    pub fn tails(&self, levels: usize, rate: f64) -> ([Vec<f64>; 3], f64) {
        let (mut packets, mut watched) = (vec![0.0; levels], Law::new());
        self.arrivals(&self.law, |state, came, service, p| {
            let present = state.waiting.iter().chain(state.served.iter().map(|(packet, _)| packet));
            packets
                .iter_mut()
                .take(present.filter(|packet| self.kinds[packet.0].1).count())
                .for_each(|tail| *tail += p);
            for place in (state.waiting.len() - came..state.waiting.len()).filter(|&i| self.kinds[state.waiting[i].0].1)
            {
                // Those that came earlier are served later.
                let mut state = State { waiting: state.waiting[place..].to_vec(), ..state.clone() };
                state.waiting[0].1 = true;
                self.serve(state, service, p, &mut watched);
            }
        });
        let (mut wait, mut delay) = (Vec::new(), vec![1.0]);
        let total = |law: &Law| law.values().sum::<f64>();
        let mut dropped = (1.0 - total(&self.law)) + (1.0 - total(&watched) / rate).abs();
        for _ in 0..levels {
            let waits = |state: &State| state.waiting.iter().any(|packet| packet.1);
            watched.retain(|state, _| waits(state) || state.served.is_some_and(|(packet, _)| packet.1));
            wait.push(watched.iter().filter(|(state, _)| waits(state)).map(|(_, p)| p / rate).sum());
            delay.push(watched.values().sum::<f64>() / rate);
            let next = self.after_slot(&watched);
            dropped += (total(&watched) - total(&next)) / rate;
            watched = next;
        }
        delay.pop();
        ([packets, wait, delay], dropped)
    }
}
