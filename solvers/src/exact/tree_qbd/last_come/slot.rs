//! The law of one slot: the move of all sources and servers, the service, and the number of each unit that comes.

use std::collections::BTreeMap;

use rug::{Float, Rational};

use super::traffic::{Sender, Traffic};
use crate::exact::matrix_analytic::number::repeated;
use crate::exact::tree_qbd::tree::effort::Effort;
use crate::model::occupancy::Occupancies;
use crate::numerics::scalar::{Real, sum};
use crate::{Class, SolveError};

/// The work and the memory of one entry of a row, in multiply-adds and in numbers.
const ENTRY_OPERATIONS: usize = 60;
const ENTRY_NUMBERS: f64 = 12.0;

/// The probability of each state entered together with some counts: of each unit, and last of the steps of service.
pub type Row<R> = BTreeMap<(usize, Vec<usize>), R>;

pub struct Slot<R> {
    /// One for each lumped state.
    pub rows: Vec<Row<R>>,
    pub stationary: Vec<R>,
}

struct Builder<'a> {
    traffic: &'a Traffic,
    /// The most of each unit that is kept.
    cuts: &'a [usize],
    effort: Effort<'a>,
}

impl<R: Real> Slot<R> {
    pub fn new(traffic: &Traffic, cuts: &[usize], effort: Effort) -> Result<Self, SolveError> {
        let (builder, one) = (Builder { traffic, cuts, effort }, R::one(effort.bits()));
        let capacity = if traffic.model.service().is_some() { 0 } else { traffic.steps(traffic.model.capacity()) };
        let first = Row::from([((0, builder.counts(cuts.len(), capacity)), one.clone())]);
        let mut slot = Self { rows: vec![first], stationary: vec![one] };
        let senders = traffic.senders.iter().map(|sender| (&sender.class, builder.of_source(sender)));
        for (class, rows) in senders.chain(traffic.model.service().map(|servers| (servers, builder.of_server(servers))))
        {
            slot = builder.beside(&slot, &builder.lumped(class, &rows)?)?;
        }
        Ok(slot)
    }
}

impl Builder<'_> {
    fn counts(&self, place: usize, count: usize) -> Vec<usize> {
        (0..=self.cuts.len()).map(|other| if other == place { count } else { 0 }).collect()
    }

    fn real<R: Real>(&self, value: &Rational) -> R {
        R::from_rational(value, self.effort.bits())
    }

    fn of_source<R: Real>(&self, Sender { class, units }: &Sender) -> Vec<Row<R>> {
        let mut rows = vec![Row::new(); class.source().states()];
        for (step, unit) in class.source().packets().into_iter().flat_map(|packets| packets.moves()).zip(units) {
            let bits = self.effort.bits();
            let masses = unit.map_or_else(|| vec![R::one(bits)], |unit| step.copies.masses(self.cuts[unit] + 1, bits));
            let weight: R = self.real(&step.weight);
            for (count, mass) in masses.iter().enumerate().filter(|(_, mass)| !mass.is_zero()) {
                add(&mut rows[step.from], (step.to, self.counts(unit.unwrap_or(0), count)), mass, &weight);
            }
        }
        rows
    }

    fn of_server<R: Real>(&self, servers: &Class) -> Vec<Row<R>> {
        let mut rows = vec![Row::new(); servers.source().states()];
        for (step, law) in servers.source().move_arrivals() {
            for (amount, p) in law.outcomes().unwrap_or_default() {
                let counts = self.counts(self.cuts.len(), self.traffic.steps(amount));
                add(&mut rows[step.from], (step.to, counts), &self.real(p), &self.real(&step.weight));
            }
        }
        rows
    }

    /// Two independent rows as one, whose state is `state` of theirs. What the cuts drop is spread over the rest.
    fn joined<R: Real>(
        &self,
        first: &Row<R>,
        second: &Row<R>,
        state: impl Fn(usize, usize) -> usize,
    ) -> Result<Row<R>, SolveError> {
        let mut row = Row::new();
        for ((one, counts), p) in first {
            self.effort.spend(ENTRY_OPERATIONS * second.len())?;
            self.effort.admit(0.0, ENTRY_NUMBERS * (row.len() * self.traffic.states) as f64)?;
            for ((other, more), q) in second {
                let counts: Vec<usize> = counts.iter().zip(more).map(|(a, b)| a + b).collect();
                if counts.iter().zip(self.cuts).all(|(count, cut)| count <= cut) {
                    add(&mut row, (state(*one, *other), counts), p, q);
                }
            }
        }
        let total = sum(row.values(), self.effort.bits());
        row.values_mut().for_each(|p| *p /= &total);
        Ok(row)
    }

    /// A class, from the rows of one of its sources, adding one source at a time.
    fn lumped<R: Real>(&self, class: &Class, own: &[Row<R>]) -> Result<Slot<R>, SolveError> {
        let (states, bits) = (own.len(), self.effort.bits());
        if states == 1 {
            let row = repeated(&own[0], class.count(), |first, second| self.joined(first, second, |_, _| 0))?;
            return Ok(Slot { rows: vec![row], stationary: vec![R::one(bits)] });
        }
        let mut fewer = Occupancies::new(0, states);
        let mut rows = vec![Row::from([((0, self.counts(0, 0)), R::one(bits))])];
        for sources in 1..=class.count() as u32 {
            let more = Occupancies::new(sources, states);
            let with = |to| fewer.iter().map(|shares| more.index_after(shares, None, Some(to))).collect::<Vec<_>>();
            let with: Vec<_> = (0..states).map(with).collect();
            let row = |shares: &[u32]| {
                let from = shares.iter().position(|&share| share > 0).unwrap_or_default();
                self.joined(&rows[fewer.index_after(shares, Some(from), None)], &own[from], |rest, to| with[to][rest])
            };
            rows = more.iter().map(row).collect::<Result<_, _>>()?;
            fewer = more;
        }
        let real = |share: &Float| R::from_float(share, bits);
        Ok(Slot { rows, stationary: fewer.stationary(class.source(), bits).iter().map(real).collect() })
    }

    fn beside<R: Real>(&self, outer: &Slot<R>, inner: &Slot<R>) -> Result<Slot<R>, SolveError> {
        let pairs = outer.rows.iter().flat_map(|first| inner.rows.iter().map(move |second| (first, second)));
        let rows = pairs.map(|(first, second)| self.joined(first, second, |a, b| a * inner.rows.len() + b));
        let stationary = outer.stationary.iter().flat_map(|a| inner.stationary.iter().map(|b| a.clone() * b));
        Ok(Slot { rows: rows.collect::<Result<_, _>>()?, stationary: stationary.collect() })
    }
}

fn add<R: Real>(row: &mut Row<R>, outcome: (usize, Vec<usize>), p: &R, q: &R) {
    row.entry(outcome).or_insert_with(|| p.constant(0.0)).add_product(p, q);
}
