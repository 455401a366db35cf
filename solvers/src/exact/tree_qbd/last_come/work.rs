//! The law of an amount of work, in steps, up to a limit past which the amount no longer matters.

use super::server::{Server, Stages};
use crate::numerics::matrix::add_multiple;
use crate::numerics::scalar::{Real, sum};

#[derive(Clone)]
pub struct Work<R> {
    /// Those of 0, 1, 2… steps.
    pub masses: Vec<R>,
    /// The mass at the limit or past it.
    pub beyond: R,
}

impl<R: Real> Work<R> {
    pub fn nothing(bits: u32) -> Self {
        Self { masses: Vec::new(), beyond: R::zero(bits) }
    }

    /// What a packet in these stages still needs.
    pub fn left_of(server: &Server<R>, mut law: Stages<R>, limit: usize) -> Self {
        let mut masses = vec![R::zero(server.bits)];
        while masses.len() < limit && !law.is_empty() {
            masses.push(server.step(&mut law));
        }
        Self { masses, beyond: sum(law.iter().map(|(_, p)| p), server.bits) }
    }

    pub fn total(&self) -> R {
        sum(&self.masses, self.beyond.bits()) + &self.beyond
    }

    /// The part with fewer steps than these.
    pub fn below(&self, steps: usize) -> Self {
        Self { masses: self.masses.iter().take(steps).cloned().collect(), beyond: self.beyond.constant(0.0) }
    }

    /// Adds a multiple of another law.
    pub fn add(&mut self, weight: &R, other: &Self) {
        self.add_at(0, weight, &other.masses, usize::MAX);
        self.beyond.add_product(weight, &other.beyond);
    }

    /// Adds a multiple of masses whose first is that of `offset` steps.
    fn add_at(&mut self, offset: usize, weight: &R, masses: &[R], limit: usize) {
        let (kept, past) = masses.split_at(masses.len().min(limit.saturating_sub(offset)));
        if !kept.is_empty() {
            self.masses.resize(self.masses.len().max(offset + kept.len()), weight.constant(0.0));
            add_multiple(&mut self.masses[offset..], weight, kept);
        }
        self.beyond.add_product(weight, &sum(past, weight.bits()));
    }

    /// Adds the part of another law that has at least `least` steps, less `service` of them.
    pub fn add_served(&mut self, other: &Self, service: usize, least: usize, limit: usize) {
        let one = self.beyond.constant(1.0);
        self.add_at(least - service, &one, other.masses.get(least..).unwrap_or_default(), limit);
        self.beyond += &other.beyond;
    }

    /// The law with one more packet of a kind, and the multiply-adds that it took.
    pub fn with_packet(&self, server: &Server<R>, kind: usize, limit: usize) -> (Self, usize) {
        let (sizes, zero) = (&server.kinds[kind], R::zero(server.bits));
        let (mut longer, first) = (Self { masses: Vec::new(), beyond: self.beyond.clone() }, sizes.stages.start);
        if sizes.has_most || self.masses.is_empty() {
            sizes.start.iter().for_each(|(stage, p)| longer.add_at(stage - first + 1, p, &self.masses, limit));
            return (longer, (sizes.start.len() + 1) * self.masses.len());
        }
        // The mass in each stage, after so many steps.
        let stages = &server.stages[sizes.stages.clone()];
        let (mut held, mut next) = (vec![zero.clone(); stages.len()], vec![zero.clone(); stages.len()]);
        longer.masses.push(zero.clone());
        for steps in 0..limit {
            if let Some(mass) = self.masses.get(steps) {
                sizes.start.iter().for_each(|(stage, p)| held[stage - first].add_product(mass, p));
            }
            let mut ended = zero.clone();
            for (mass, stage) in held.iter_mut().zip(stages) {
                ended.add_product(mass, &stage.ending);
                stage.next.iter().for_each(|(to, p)| next[to - first].add_product(mass, p));
                mass.clone_from(&zero);
            }
            std::mem::swap(&mut held, &mut next);
            longer.masses.push(ended);
        }
        longer.beyond += &sum(held.iter().chain(&longer.masses.pop()), server.bits);
        (longer, limit * stages.iter().map(|stage| stage.next.len() + 2).sum::<usize>())
    }

    pub fn scale(&mut self, factor: &R) {
        self.masses.iter_mut().chain([&mut self.beyond]).for_each(|mass| *mass *= factor);
    }
}
