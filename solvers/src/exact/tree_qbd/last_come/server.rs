//! The sizes as one chain of stages, each of which takes a step of service.

use std::collections::BTreeMap;
use std::ops::Range;

use super::traffic::Traffic;
use crate::Size;
use crate::numerics::scalar::Real;

/// Stages, each with a probability.
pub type Stages<R> = Vec<(usize, R)>;

/// What the server is doing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// A slot starts, with no packet in service.
    Free,
    /// A slot starts, with the packet in service at this stage.
    Serving(usize),
    /// Within a slot, it is about to take a packet, with so many steps of service left.
    Taking(usize),
}

pub struct Stage<R> {
    pub kind: usize,
    pub next: Stages<R>,
    /// The probability that the packet ends with this step.
    pub ending: R,
}

pub struct Sizes<R> {
    /// Where the size has a most, the stage at the place i among them has i + 1 steps to go.
    pub stages: Range<usize>,
    pub has_most: bool,
    pub start: Stages<R>,
}

pub struct Server<R> {
    pub stages: Vec<Stage<R>>,
    pub kinds: Vec<Sizes<R>>,
    pub bits: u32,
}

impl<R: Real> Server<R> {
    pub fn new(traffic: &Traffic, bits: u32) -> Self {
        let mut server = Self { stages: Vec::new(), kinds: Vec::new(), bits };
        traffic.kinds.iter().for_each(|kind| server.add(&kind.size, traffic));
        server
    }

    fn add(&mut self, size: &Size, traffic: &Traffic) {
        let (kind, first, bits) = (self.kinds.len(), self.stages.len(), self.bits);
        let real = |value| R::from_rational(value, bits);
        let towards = |next: usize| Stage { kind, next: vec![(next, R::one(bits))], ending: R::zero(bits) };
        let start = match size {
            Size::Finite { outcomes } => {
                let most = outcomes.last().map_or(1, |(amount, _)| traffic.steps(amount));
                self.stages.push(Stage { kind, next: Vec::new(), ending: R::one(bits) });
                self.stages.extend((first..first + most - 1).map(towards));
                outcomes.iter().map(|(amount, p)| (first + traffic.steps(amount) - 1, real(p))).collect()
            }
            Size::PhaseType { law } => {
                // A phase lasts for a unit of work, which may be several steps.
                let steps = traffic.steps(&1.into());
                let entering = |weights: &[rug::Rational]| -> Stages<R> {
                    let possible = weights.iter().enumerate().filter(|(_, p)| **p > 0);
                    possible.map(|(phase, p)| (first + phase * steps, R::from_rational(p, bits))).collect()
                };
                for (row, ending) in law.matrix().iter().zip(law.endings()) {
                    let own = self.stages.len();
                    self.stages.extend((own + 1..own + steps).map(towards));
                    self.stages.push(Stage { kind, next: entering(row), ending: R::from_rational(&ending, bits) });
                }
                entering(law.start())
            }
        };
        self.kinds.push(Sizes { stages: first..self.stages.len(), has_most: size.most().is_some(), start });
    }

    /// Gives a packet one step, and returns the probability that it ends.
    pub fn step(&self, law: &mut Stages<R>) -> R {
        let (mut ended, mut next) = (R::zero(self.bits), BTreeMap::new());
        for (stage, p) in &*law {
            ended.add_product(p, &self.stages[*stage].ending);
            for (to, q) in &self.stages[*stage].next {
                next.entry(*to).or_insert_with(|| R::zero(self.bits)).add_product(p, q);
            }
        }
        *law = next.into_iter().collect();
        ended
    }

    /// The law of the mode after a packet in these stages is given the rest of a slot's service.
    pub fn serve(&self, mut law: Stages<R>, service: usize) -> Vec<(Mode, R)> {
        let mut modes = Vec::new();
        for left in (0..service).rev() {
            if law.is_empty() {
                break;
            }
            modes.push((Mode::with_left(left), self.step(&mut law)));
        }
        modes.extend(law.into_iter().map(|(stage, p)| (Mode::Serving(stage), p)));
        modes.retain(|(_, p)| !p.is_zero());
        modes
    }
}

impl Mode {
    /// That of a server with no packet and so much service left. With none, it takes a packet only in a later slot.
    pub fn with_left(service: usize) -> Self {
        if service == 0 { Self::Free } else { Self::Taking(service) }
    }
}
