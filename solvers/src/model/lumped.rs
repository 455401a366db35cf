//! The chain of all sources together, with identical sources lumped by occupancy.

use rug::ops::Pow;
use rug::{Float, Rational};

use super::arrivals::Arrivals;
use super::chain::Move;
use super::class::Class;
use super::net::Net;
use super::occupancy::{Occupancies, lumped_transitions};
use crate::error::SolveError;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, Scalar};

/// The lumped chain of a [`Net`]. States are in Kronecker order: the last class's occupancy changes fastest.
///
/// Making one lists each class's occupancies, so weigh [`Net::states`] first.
#[derive(Clone, Debug)]
pub struct Lumped {
    classes: Vec<(Class, Occupancies)>,
    states: usize,
}

impl Lumped {
    /// Declines a chain whose states cannot be numbered in 32 bits.
    pub fn new(net: &Net) -> Result<Self, SolveError> {
        if !net.is_markov() {
            return Err(SolveError::declined("needs sources that a finite Markov chain describes"));
        }
        let too_large = || SolveError::declined("the lumped chain has more than 2^32 states");
        let states = net.states().to_u32().ok_or_else(too_large)? as usize;
        let list = |class: &Class| {
            let too_many = || SolveError::declined(format!("needs fewer than 2^32 sources in `{}`", class.name()));
            let count = u32::try_from(class.count()).map_err(|_| too_many())?;
            Ok((class.clone(), Occupancies::new(count, class.source().states())))
        };
        Ok(Self { classes: net.classes().iter().map(list).collect::<Result<_, _>>()?, states })
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.states
    }

    /// For each class in order, how many of its sources are in each of a source's states.
    pub fn occupancy(&self, state: usize) -> impl Iterator<Item = (&Class, &[u32])> {
        self.places(state).map(|(class, list, index, _)| (class, list.get(index)))
    }

    /// Each class with its occupancies, its index among them, and the stride of that index.
    fn places(&self, state: usize) -> impl Iterator<Item = (&Class, &Occupancies, usize, usize)> {
        self.classes.iter().scan(self.states, move |stride, (class, list)| {
            *stride /= list.len();
            Some((class, list, state / *stride % list.len(), *stride))
        })
    }

    /// The state in which each class, in order, has these shares.
    pub(crate) fn state_of<'a>(&self, shares: impl IntoIterator<Item = &'a [u32]>) -> usize {
        self.classes.iter().zip(shares).fold(0, |state, ((_, list), shares)| state * list.len() + list.index_of(shares))
    }

    /// The state after one source of the class at this place has moved.
    pub(crate) fn after(&self, state: usize, class: usize, from: usize, to: usize) -> usize {
        let moved = |(_, list, index, stride): (_, &Occupancies, usize, usize)| {
            state - index * stride + list.index_after(list.get(index), Some(from), Some(to)) * stride
        };
        self.places(state).nth(class).map_or(state, moved)
    }

    /// The stationary law, in floats of this precision; their exponent reaches far below a double's.
    pub fn stationary(&self, bits: u32) -> Vec<Float> {
        self.classes.iter().fold(vec![Float::with_val(bits, 1)], |outer, (class, list)| {
            let inner = list.stationary(class.source(), bits);
            outer.iter().flat_map(|a| inner.iter().map(move |b| Float::with_val(bits, a * b))).collect()
        })
    }

    /// πv, where v is the product of these vectors over each class's sources: the left Perron vector of the tilted chain.
    pub(crate) fn tilted(&self, vectors: &[Vec<Float>], bits: u32) -> Vec<Float> {
        let weighted = |(state, share): (usize, Float)| {
            let factors = self.occupancy(state).zip(vectors).flat_map(|((_, shares), v)| v.iter().zip(shares));
            factors.fold(share, |product, (entry, &share)| product * entry.clone().pow(share))
        };
        self.stationary(bits).into_iter().enumerate().map(weighted).collect()
    }

    /// The input rate in a state of a fluid chain, without any packets.
    pub fn rate(&self, state: usize) -> Rational {
        let rates =
            self.occupancy(state).flat_map(|(class, shares)| class.source().rates().into_iter().flatten().zip(shares));
        rates.map(|(rate, &share)| Rational::from(rate * share)).sum()
    }

    /// The moves out of a state of a fluid chain.
    pub fn moves_from(&self, state: usize) -> Vec<Move> {
        let mut moves = Vec::new();
        for (place, (class, shares)) in self.occupancy(state).enumerate() {
            for step in class.source().moves().iter().filter(|step| shares[step.from] > 0) {
                let weight = Rational::from(&step.weight * shares[step.from]);
                moves.push(Move { from: state, to: self.after(state, place, step.from, step.to), weight });
            }
        }
        moves
    }

    /// The transition matrix of a slotted chain in doubles, by rows.
    pub fn transition_rows(&self) -> Vec<Vec<f64>> {
        let matrix = self.transitions::<f64>(DOUBLE_BITS);
        (0..self.states).map(|state| matrix.row(state).to_vec()).collect()
    }

    /// The independent laws whose sum arrives in a state of a slotted chain, each with the number of sources that
    /// follow it. A source whose arrivals depend on its move has none: see [`Source::with_state_arrivals`].
    ///
    /// [`Source::with_state_arrivals`]: crate::Source::with_state_arrivals
    pub fn arrivals(&self, state: usize) -> impl Iterator<Item = (&Arrivals, u32)> {
        self.occupancy(state)
            .flat_map(|(class, shares)| {
                class.source().state_arrivals().into_iter().flatten().zip(shares.iter().copied())
            })
            .filter(|(_, share)| *share > 0)
    }

    pub(crate) fn transitions<R: Scalar>(&self, bits: u32) -> Matrix<R> {
        self.classes.iter().fold(Matrix::identity(1, bits), |outer, (class, _)| {
            outer.kronecker(&lumped_transitions(class.source(), class.count() as u32, bits))
        })
    }

    pub(crate) fn least_arrival(&self, state: usize) -> Rational {
        self.arrivals(state).map(|(law, share)| law.least() * share).sum()
    }

    pub(crate) fn most_arrival(&self, state: usize) -> Option<Rational> {
        self.arrivals(state).map(|(law, share)| Some(law.most()? * share)).sum()
    }
}
