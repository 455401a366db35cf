//! The moves of a chain that jumps, and its backward equation.
//!
//! A function φ(y, i) = uᵢ e^(Gy) of the level and the state keeps its form under the chain's generator. With Dₕ for the
//! moves that jump by h, and D for the drifts, it becomes cᵢ e^(Gy), where
//!
//! ```text
//! Σₕ Dₕ u e^(Gh) + D u G = c
//! ```
//!
//! So by Dynkin's formula the stationary mean of c e^(GY) needs only u, and the chain's law at Y = 0. This is the formula
//! of Pollaczek and Khinchine, with a matrix for its argument.

use std::collections::BTreeMap;

use rug::Rational;

use crate::model::embedded::{Embedded, Sighting, Step};
use crate::numerics::eigen::Schur;
use crate::numerics::exponential::exponential;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{ComplexNumber, Scalar, dot, rounded};

/// The states left and entered, a rate, and the packets that are counted.
type Move<C> = (usize, usize, C, u64);

/// Moves, by the length h that each adds to the level.
pub struct ByLength<C> {
    /// In rising order, each with how much longer it is than the last, or `None` where that gap is the one before.
    groups: Vec<(Option<C>, Vec<Move<C>>)>,
    states: usize,
}

impl<C: ComplexNumber> ByLength<C> {
    fn new<'a>(moves: impl Iterator<Item = (&'a Rational, Move<C>)>, states: usize, bits: u32) -> Self {
        let mut by_length = BTreeMap::<&Rational, Vec<Move<C>>>::new();
        moves.for_each(|(length, one)| by_length.entry(length).or_default().push(one));
        let (mut reached, mut last_gap, mut groups) = (Rational::ZERO, None, Vec::new());
        for (length, moves) in by_length {
            let gap = Rational::from(length - std::mem::replace(&mut reached, length));
            groups.push(((last_gap.as_ref() != Some(&gap)).then(|| C::from_rational(&gap, bits)), moves));
            last_gap = Some(gap);
        }
        Self { groups, states }
    }

    pub fn of_steps(chain: &Embedded, is_chosen: impl Fn(&Step) -> bool, bits: u32) -> Self {
        let one = |step: &Step| (step.from, step.to, C::from_rational(&step.rate, bits), step.counted as u64);
        let steps = chain.steps.iter().filter(|step| is_chosen(step));
        Self::new(steps.map(|step| (&step.jump, one(step))), chain.drifts.len(), bits)
    }

    /// Each sighting that `entered` gives a state for, as a move there. Its packets are those behind.
    pub fn of_sightings(chain: &Embedded, entered: impl Fn(&Sighting) -> Option<usize>, bits: u32) -> Self {
        let one = |seen: &Sighting| {
            Some((seen.state, entered(seen)?, C::from_rational(&seen.rate, bits), seen.behind as u64))
        };
        Self::new(chain.sightings.iter().filter_map(|seen| Some((&seen.shift, one(seen)?))), chain.drifts.len(), bits)
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// e^(Gh) for each length.
    fn growths(&self, generator: &Matrix<C>) -> Option<Vec<Matrix<C>>> {
        let (mut growths, mut over_gap) = (Vec::<Matrix<C>>::new(), None);
        for (gap, _) in &self.groups {
            if let Some(gap) = gap {
                over_gap = Some(exponential(generator, gap)?);
            }
            let over_gap = over_gap.as_ref()?;
            growths.push(growths.last().map_or_else(|| over_gap.clone(), |last| last.times(over_gap)));
        }
        Some(growths)
    }

    /// Σₕ Dₕ · rows · e^(Gh), with the factor z for each packet.
    pub fn applied(&self, z: &C, rows: &Matrix<C>, generator: &Matrix<C>) -> Option<Matrix<C>> {
        let mut total = Matrix::zeros(self.states, rows.cols(), rows.bits());
        for ((_, moves), growth) in self.groups.iter().zip(self.growths(generator)?) {
            add_moves(&mut total, moves, z, &rows.times(&growth));
        }
        Some(total)
    }

    /// The same for G = 0.
    pub fn at_once(&self, z: &C, rows: &Matrix<C>) -> Matrix<C> {
        let mut total = Matrix::zeros(self.states, rows.cols(), rows.bits());
        self.groups.iter().for_each(|(_, moves)| add_moves(&mut total, moves, z, rows));
        total
    }

    /// The total rate out of each state.
    pub fn rates(&self, bits: u32) -> Vec<C> {
        let mut rates = vec![C::zero(bits); self.states];
        self.groups.iter().flat_map(|(_, moves)| moves).for_each(|(from, _, rate, _)| rates[*from] += rate);
        rates
    }
}

fn add_moves<C: Scalar>(total: &mut Matrix<C>, moves: &[Move<C>], z: &C, rows: &Matrix<C>) {
    for (from, to, rate, packets) in moves {
        add_multiple(total.row_mut(*from), &(z.pow_u64(*packets) * rate), rows.row(*to));
    }
}

pub struct Backward<C> {
    steps: ByLength<C>,
    leaving: Vec<C>,
    pub drifts: Vec<C>,
}

impl<C: ComplexNumber> Backward<C> {
    pub fn new(chain: &Embedded, bits: u32) -> Self {
        let steps = ByLength::of_steps(chain, |_| true, bits);
        Self { leaving: steps.rates(bits), drifts: rounded(&chain.drifts, bits), steps }
    }

    /// u, with the factor z for each counted packet. In Schur's basis G is triangular, so the columns follow one by one.
    pub fn solve(&self, z: &C, generator: &Matrix<C>, right: &Matrix<C>) -> Option<Matrix<C>> {
        let (states, bits) = (self.drifts.len(), z.bits());
        let schur = Schur::new(generator.clone(), |_| true)?;
        let (right, growths) = (right.times(&schur.inverse_basis()), self.steps.growths(&schur.form)?);
        let mut solution = Matrix::<C>::zeros(states, generator.cols(), bits);
        for j in 0..generator.cols() {
            let of_earlier = |matrix: &Matrix<C>| {
                let column: Vec<C> = (0..j).map(|i| matrix[(i, j)].clone()).collect();
                (0..states).map(|state| dot(solution.row(state), &column, bits)).collect::<Vec<C>>()
            };
            let (mut system, mut known) = (Matrix::<C>::zeros(states, states, bits), of_earlier(&schur.form));
            for (state, (drift, leaving)) in self.drifts.iter().zip(&self.leaving).enumerate() {
                system[(state, state)] = schur.form[(j, j)].clone() * drift - leaving;
                known[state] = right[(state, j)].clone() - known[state].clone() * drift;
            }
            for ((_, moves), growth) in self.steps.groups.iter().zip(&growths) {
                let earlier = of_earlier(growth);
                for (from, to, rate, packets) in moves {
                    let rate = z.pow_u64(*packets) * rate;
                    system[(*from, *to)].add_product(&rate, &growth[(j, j)]);
                    known[*from].sub_product(&rate, &earlier[*to]);
                }
            }
            Lu::new(system)?.solve(&known).into_iter().enumerate().for_each(|(state, u)| solution[(state, j)] = u);
        }
        Some(solution.times(&schur.basis))
    }
}
