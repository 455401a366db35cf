//! The lumped states of one class: how many of its sources are in each state.

use rug::{Float, Integer};

use super::source::Source;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::Scalar;

/// Every way to spread `count` sources over `states` states, sorted by the last state's share, then the one before it,
/// and so on. With two states, the index is the number of sources in state 1.
#[derive(Clone, Debug)]
pub(crate) struct Occupancies {
    states: usize,
    shares: Vec<u32>,
}

impl Occupancies {
    pub fn new(count: u32, states: usize) -> Self {
        let mut current = vec![0; states];
        current[0] = count;
        let mut shares = current.clone();
        while let Some(first) = current[..states - 1].iter().position(|&share| share > 0) {
            let moved = std::mem::take(&mut current[first]);
            current[first + 1] += 1;
            current[0] = moved - 1;
            shares.extend_from_slice(&current);
        }
        Self { states, shares }
    }

    pub fn len(&self) -> usize {
        self.shares.len() / self.states
    }

    pub fn get(&self, index: usize) -> &[u32] {
        &self.shares[index * self.states..][..self.states]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.shares.chunks_exact(self.states)
    }

    pub fn index_of(&self, shares: &[u32]) -> usize {
        let (mut low, mut high) = (0, self.len());
        while high - low > 1 {
            let middle = (low + high) / 2;
            if self.get(middle).iter().rev().le(shares.iter().rev()) { low = middle } else { high = middle }
        }
        low
    }

    /// The index of `shares` after one source has left `from` and one has entered `to`.
    pub fn index_after(&self, shares: &[u32], from: Option<usize>, to: Option<usize>) -> usize {
        let mut shares = shares.to_vec();
        from.into_iter().for_each(|state| shares[state] -= 1);
        to.into_iter().for_each(|state| shares[state] += 1);
        self.index_of(&shares)
    }

    /// The multinomial stationary law, in floats whose exponent does not run out.
    pub fn stationary(&self, source: &Source, bits: u32) -> Vec<Float> {
        if self.states == 1 {
            return vec![Float::with_val(bits, 1)];
        }
        let wide = bits + 32;
        let count: u32 = self.get(0).iter().sum();
        let weights = |share| {
            let share = Float::with_val(wide, share);
            let later = (1..=count).scan(Float::with_val(wide, 1), move |weight, k| {
                *weight *= &share;
                *weight /= k;
                Some(weight.clone())
            });
            std::iter::once(Float::with_val(wide, 1)).chain(later).collect::<Vec<_>>()
        };
        let weights: Vec<_> = source.stationary().iter().map(weights).collect();
        let orders = Float::with_val(wide, Integer::from(Integer::factorial(count)));
        let probability = |shares: &[u32]| {
            let product = shares.iter().zip(&weights).fold(orders.clone(), |p, (&k, weights)| p * &weights[k as usize]);
            Float::with_val(bits, product)
        };
        self.iter().map(probability).collect()
    }
}

/// The transition matrix of the occupancies of `count` slotted sources.
pub(crate) fn lumped_transitions<R: Scalar>(source: &Source, count: u32, bits: u32) -> Matrix<R> {
    let mut leaving = vec![Vec::new(); source.states()];
    for step in source.moves() {
        leaving[step.from].push((step.to, R::from_rational(&step.weight, bits)));
    }
    lumped_moves(&leaving, count, bits)
}

/// The same from each state's list of the states entered and their probabilities, adding one source at a time.
pub(crate) fn lumped_moves<R: Scalar>(leaving: &[Vec<(usize, R)>], count: u32, bits: u32) -> Matrix<R> {
    let states = leaving.len();
    let mut matrix = Matrix::<R>::identity(1, bits);
    if states == 1 {
        return matrix;
    }
    let mut fewer = Occupancies::new(0, states);
    for sources in 1..=count {
        let more = Occupancies::new(sources, states);
        let joined = |to| fewer.iter().map(|shares| more.index_after(shares, None, Some(to))).collect::<Vec<_>>();
        let joined: Vec<_> = (0..states).map(joined).collect();
        let mut larger = Matrix::<R>::zeros(more.len(), more.len(), bits);
        for (index, shares) in more.iter().enumerate() {
            let from = shares.iter().position(|&share| share > 0).unwrap_or_default();
            let others = matrix.row(fewer.index_after(shares, Some(from), None));
            let row = larger.row_mut(index);
            for (to, weight) in &leaving[from] {
                for (probability, &column) in others.iter().zip(&joined[*to]) {
                    row[column].add_product(probability, weight);
                }
            }
        }
        (fewer, matrix) = (more, larger);
    }
    matrix
}
