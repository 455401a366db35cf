//! One slot of a Markov chain together with the work that it brings, for sources side by side.

use std::collections::BTreeMap;

use super::law::{Cut, Law, Term};
use crate::SolveError;
use crate::model::occupancy::Occupancies;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::Real;

/// The laws of a slot's work, by the phases that they leave and enter.
#[derive(Clone)]
pub struct Steps<W> {
    pub phases: usize,
    pub laws: BTreeMap<(usize, usize), Law<W>>,
}

/// A slot is a step and then a move. Sources whose state alone sets their law stay put in the step, so that a class of
/// them has one law for each phase. The others stay put in the move.
#[derive(Clone)]
pub struct Kernel<W> {
    pub steps: Steps<W>,
    pub moves: Matrix<W>,
}

impl<W: Real> Steps<W> {
    pub fn none(phases: usize) -> Self {
        Self { phases, laws: BTreeMap::new() }
    }

    /// Each phase stays, with this work.
    pub fn always(phases: usize, work: i64, bits: u32) -> Self {
        Self { phases, laws: (0..phases).map(|phase| ((phase, phase), Law::always(0, work, bits))).collect() }
    }

    /// Each term, after the phases that it leaves and enters.
    pub fn terms(&self) -> impl Iterator<Item = (usize, usize, &Term<W>)> {
        self.laws.iter().flat_map(|(&(from, to), law)| law.0.iter().map(move |term| (from, to, term)))
    }

    pub fn len(&self) -> f64 {
        self.laws.values().map(|law| law.0.len() as f64).sum()
    }

    /// The most work, or 0.
    pub fn most(&self) -> i64 {
        self.terms().fold(0, |most, (_, _, term)| most.max(term.work))
    }

    pub fn add_law(&mut self, ends: (usize, usize), weight: &W, law: &Law<W>) {
        if !law.0.is_empty() {
            self.laws.entry(ends).or_default().add(weight, law);
        }
    }

    /// `self += weight · other`.
    pub fn add(&mut self, weight: &W, other: &Self) {
        other.laws.iter().for_each(|(&ends, law)| self.add_law(ends, weight, law));
    }

    /// The mass from phase to phase, with a weight for each term.
    pub fn matrix(&self, bits: u32, weight: impl Fn(&Term<W>) -> f64) -> Matrix<W> {
        let mut matrix = Matrix::<W>::zeros(self.phases, self.phases, bits);
        self.terms()
            .for_each(|(from, to, term)| matrix[(from, to)].add_product(&term.mass, &W::of_f64(weight(term), bits)));
        matrix
    }

    /// Makes the masses that leave each phase sum to 1, so that rounding does not compound.
    pub fn normalised(mut self, bits: u32) -> Self {
        let mut totals = vec![W::zero(bits); self.phases];
        self.laws.iter().for_each(|((from, _), law)| totals[*from] += &law.total(bits));
        for ((from, _), law) in &mut self.laws {
            law.0.iter_mut().for_each(|term| term.mass /= &totals[*from]);
        }
        self
    }

    /// Two independent chains, whose work adds up. The phase of `inner` changes fastest.
    pub fn beside(&self, inner: &Self, cut: &Cut) -> Result<Self, SolveError> {
        let (mut both, mut held) = (Self::none(self.phases * inner.phases), 0.0);
        for (outer_ends, outer) in &self.laws {
            for (ends, law) in &inner.laws {
                let law = cut.convolved(outer, law)?;
                held += 2.0 * law.0.len() as f64 + 8.0;
                both.laws.insert((outer_ends.0 * inner.phases + ends.0, outer_ends.1 * inner.phases + ends.1), law);
            }
            cut.run.undertake(0.0, held)?;
        }
        Ok(both)
    }

    /// So many sources like this one, lumped by occupancy.
    pub fn lumped(&self, count: u32, cut: &Cut) -> Result<Self, SolveError> {
        let bits = cut.run.bits();
        let mut all = Self::always(1, 0, bits);
        if self.phases == 1 {
            all.laws.insert((0, 0), cut.power(&self.laws[&(0, 0)], count.into())?);
        } else {
            for sources in 1..=count {
                all = self.joining(&all, sources, false, cut)?;
            }
        }
        Ok(all.normalised(bits))
    }

    /// The steps of so many lumped sources, from this source's and those of the others. With `is_any` it stands for each
    /// of the sources in turn, and the results are summed.
    pub fn joining(&self, others: &Self, sources: u32, is_any: bool, cut: &Cut) -> Result<Self, SolveError> {
        let (fewer, more) = (Occupancies::new(sources - 1, self.phases), Occupancies::new(sources, self.phases));
        let (mut all, mut held) = (Self::none(more.len()), 0.0);
        for (phase, shares) in more.iter().enumerate() {
            let occupied = (0..self.phases).filter(|&state| shares[state] > 0);
            for state in occupied.take(if is_any { self.phases } else { 1 }) {
                let weight = W::of_f64(if is_any { shares[state].into() } else { 1.0 }, cut.run.bits());
                for (entered, law) in others.leaving(fewer.index_after(shares, Some(state), None)) {
                    for (to, own) in self.leaving(state) {
                        let ends = (phase, more.index_after(fewer.get(entered), None, Some(to)));
                        all.add_law(ends, &weight, &cut.convolved(law, own)?);
                    }
                }
            }
            held += all.leaving(phase).map(|(_, law)| 4.0 * law.0.len() as f64 + 16.0).sum::<f64>();
            cut.run.undertake(0.0, held)?;
        }
        Ok(all)
    }

    fn leaving(&self, phase: usize) -> impl Iterator<Item = (usize, &Law<W>)> {
        self.laws.range((phase, 0)..(phase + 1, 0)).map(|((_, to), law)| (*to, law))
    }
}

impl<W: Real> Kernel<W> {
    /// One phase, with this work.
    pub fn always(work: i64, bits: u32) -> Self {
        Self { steps: Steps::always(1, work, bits), moves: Matrix::identity(1, bits) }
    }

    pub fn phases(&self) -> usize {
        self.steps.phases
    }

    /// Two independent chains, whose work adds up. The phase of `inner` changes fastest.
    pub fn beside(&self, inner: &Self, cut: &Cut) -> Result<Self, SolveError> {
        let entries = (self.phases() as f64 * inner.phases() as f64).powi(2);
        cut.run.undertake(entries, entries)?;
        Ok(Self { steps: self.steps.beside(&inner.steps, cut)?, moves: self.moves.kronecker(&inner.moves) })
    }
}
