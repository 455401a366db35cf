//! Proven bounds on a source's cumulant g(θ), by the inequalities of Collatz and Wielandt.
//!
//! For any positive row u, the Perron root of the tilted matrix A lies between the least and the greatest (uA)ⱼ / uⱼ.
//! Here A is formed afresh from the exact numbers, by its definition, and every operation is rounded outwards. Nothing
//! is shared with the search that found u, so a fault there can only make the bounds wide.

use std::cmp::Ordering;

use rug::float::Round;
use rug::ops::{AddAssignRound, AssignRound};
use rug::{Float, Rational};

use crate::model::tilt::law::{Mixture, Shape};
use crate::model::{Arrivals, Period, Size, Source, Time};

/// Arithmetic that rounds every result one way.
#[derive(Clone, Copy)]
pub struct Directed {
    pub bits: u32,
    pub round: Round,
}

impl Directed {
    pub fn of<T>(self, value: T) -> Float
    where
        Float: AssignRound<T, Round = Round, Ordering = Ordering>,
    {
        Float::with_val_round(self.bits, value, self.round).0
    }

    /// For a number that will be subtracted, or divided by.
    fn opposite(self) -> Self {
        Self { round: self.round.reverse(), ..self }
    }

    /// The bound on g(θ) from u = πv, where v is close to the Perron vector of the reversed source.
    pub fn cumulant(self, source: &Source, theta: &Float, vector: &[Float]) -> Float {
        if let Some(semi_markov) = source.semi_markov() {
            return semi_markov.proven_cumulant(theta, self.bits, self.round);
        }
        let share = |(entry, share): (&Float, &Rational)| Float::with_val(self.bits, share) * entry;
        let left: Vec<Float> = vector.iter().zip(source.stationary()).map(share).collect();
        let mut inflows = vec![Float::new(self.bits); source.states()];
        let mut exits = inflows.clone();
        let mut add = |from: usize, to: usize, weight: &Rational, growth: Option<Float>| {
            let flow = self.of(&left[from] * weight);
            inflows[to].add_assign_round(growth.map_or(flow.clone(), |growth| self.of(&flow * &growth)), self.round);
            exits[from].add_assign_round(weight, self.opposite().round);
        };
        let fine = Self { bits: theta.prec() + 64, ..self };
        if let Some(packets) = source.packets() {
            let ln_mgfs: Vec<_> =
                packets.types().iter().map(|kind| fine.of(fine.size_mgf(&kind.size, theta).ln_ref())).collect();
            for step in packets.moves() {
                let ln_batch =
                    step.batch.iter().fold(Float::new(fine.bits), |total, &kind| fine.of(&total + &ln_mgfs[kind]));
                add(step.from, step.to, &step.weight, Some(fine.mgf(&step.copies, &ln_batch)));
            }
        } else {
            let mut growths = source.by_move(|law| fine.mgf(law, theta));
            source.moves().iter().for_each(|step| add(step.from, step.to, &step.weight, growths.next()));
        }
        let ratio = |state: usize| {
            let ratio = self.of(&inflows[state] / &left[state]);
            if source.time() == Time::Slotted {
                return ratio;
            }
            let rise = source.rates().map_or(Float::new(self.bits), |rates| self.of(theta * &rates[state]));
            let diagonal = self.of(&rise - &exits[state]);
            self.of(&ratio + &diagonal)
        };
        let further = if self.round == Round::Up { Float::max } else { Float::min };
        let root = (1..source.states()).fold(ratio(0), |root, state| further(root, &ratio(state)));
        if source.time() == Time::Fluid { root } else { self.of(root.ln_ref()) }
    }

    /// E e^(θ · size). Where it cannot be proven finite, the bounds are 1 and infinity.
    fn size_mgf(self, size: &Size, theta: &Float) -> Float {
        match size {
            Size::Finite { outcomes } => self.mgf(&Arrivals::Finite { outcomes: outcomes.clone() }, theta),
            Size::PhaseType { law } => self
                .phase_type_mgf(law, theta)
                .unwrap_or_else(|| self.of(if self.round == Round::Up { f64::INFINITY } else { 1.0 })),
        }
    }

    /// If y > 0 and r = (−T − u) y > 0, then (−T − u)⁻¹ · 1 lies between y over the greatest r and y over the least.
    fn phase_type_mgf(self, law: &Period, theta: &Float) -> Option<Float> {
        let gain = match law.time() {
            Time::Fluid => self.of(theta),
            Time::Slotted => -self.opposite().of((-theta.clone()).exp_m1_ref()),
        };
        let guess = law.tilted_lengths(&Float::with_val(2 * self.bits, &gain))?;
        let guess: Vec<Rational> = guess.iter().map(Float::to_rational).collect::<Option<_>>()?;
        let gain = gain.to_rational()?;
        let image = law.tilted_image(&gain, &guess);
        guess.iter().chain(&image).all(|entry| *entry > 0).then_some(())?;
        let divisor = if self.round == Round::Up { image.iter().min() } else { image.iter().max() }?;
        let mean: Rational = law.start().iter().zip(&guess).map(|(share, length)| Rational::from(share * length)).sum();
        Some(self.of(mean * gain / divisor + 1u32))
    }

    /// E e^(θA), which is infinite past the pole of a geometric law.
    fn mgf(self, law: &Arrivals, theta: &Float) -> Float {
        let mut total = Float::new(self.bits);
        for (shape, weight) in Mixture::of_arrivals(law).parts() {
            let exponent = self.of(theta * shape.size());
            let growth = |mean: &Rational| self.of(&self.of(exponent.exp_m1_ref()) * mean);
            let mgf = match shape {
                Shape::Fixed(_) => self.of(exponent.exp_ref()),
                Shape::Poisson { mean, .. } => self.of(growth(mean).exp_ref()),
                Shape::Geometric { mean, .. } => match self.opposite().of(1u32 - &growth(mean)) {
                    room if room > 0 => self.of(room.recip_ref()),
                    _ => self.of(f64::INFINITY),
                },
            };
            total.add_assign_round(self.of(&mgf * weight), self.round);
        }
        total
    }
}
