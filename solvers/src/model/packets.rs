//! Sources that send packets with sizes: the Markovian arrival process with marked arrivals, MMAP\[K\].
//!
//! Reference: He and Neuts, Stochastic Processes and their Applications 74 (1998).

use std::collections::BTreeMap;

use rug::Rational;

use super::arrivals::Arrivals;
use super::chain::{Chain, Time};
use super::error::{ModelError, require};
use super::size::Size;
use crate::numerics::scalar::Real;

/// The most outcomes that are listed for the work of one slot.
const MOST_OUTCOMES: usize = 4096;

/// A kind of packet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PacketType {
    /// The name by which a metric follows it; empty for none.
    pub name: String,
    /// The law of its work.
    pub size: Size,
}

impl PacketType {
    /// A type with this name and size.
    pub fn new(name: impl Into<String>, size: Size) -> Self {
        Self { name: name.into(), size }
    }
}

/// The types of the packets that come together, in their order, and the matrix of the moves that bring them.
pub type Batch = (Vec<usize>, Vec<Vec<Rational>>);

/// A step of a source's chain, with the packets that it brings. Several may join the same two states.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct PacketMove {
    /// The state left.
    pub from: usize,
    /// The state entered. In continuous time it is the state left only where packets come.
    pub to: usize,
    /// The rate (continuous time) or probability (slotted), above 0.
    pub weight: Rational,
    /// The types of packets that stay together, in their order. It is empty where nothing comes.
    pub batch: Vec<usize>,
    /// The law of the number of such batches. It is always 1, except in a slotted source that was given a size.
    pub copies: Arrivals,
}

/// What a source of packets sends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Packets {
    pub(super) time: Time,
    pub(super) types: Vec<PacketType>,
    pub(super) moves: Vec<PacketMove>,
}

impl Packets {
    /// Checks the matrices of a marked source, and finds its chain.
    pub(super) fn marked(time: Time, types: Vec<PacketType>, batches: &[Batch]) -> Result<(Self, Chain), ModelError> {
        let states = batches.first().map_or(0, |(_, matrix)| matrix.len());
        let mut total = vec![vec![Rational::new(); states]; states];
        let mut moves: BTreeMap<(usize, usize, &[usize]), Rational> = BTreeMap::new();
        for (batch, matrix) in batches {
            require(batch.iter().all(|&kind| kind < types.len()), "a batch holds a type that is not listed")?;
            require(matrix.len() == states, "the matrices of all batches must be of one size")?;
            for (row, entries) in matrix.iter().enumerate() {
                if entries.len() != states {
                    return Err(ModelError::NotSquare { row, found: entries.len(), expected: states });
                }
                for (column, weight) in entries.iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
                    total[row][column] += weight;
                    if time == Time::Fluid && batch.is_empty() && row == column {
                        continue;
                    }
                    if *weight < 0 {
                        return Err(ModelError::NegativeEntry { row, column });
                    }
                    *moves.entry((row, column, batch)).or_default() += weight;
                }
            }
        }
        let chain = Chain::new(time, &total)?;
        let place = |row| chain.given_rows.binary_search(&row).ok();
        let moves = moves.into_iter().filter_map(|((from, to, batch), weight)| {
            Some(PacketMove { from: place(from)?, to: place(to)?, weight, batch: batch.to_vec(), copies: once() })
        });
        Ok((Self { time, types, moves: moves.collect() }, chain))
    }

    /// The types. A [batch](PacketMove::batch) names them by their places here.
    pub fn types(&self) -> &[PacketType] {
        &self.types
    }

    /// Every move, with or without packets, sorted by the state left and then the state entered.
    pub fn moves(&self) -> &[PacketMove] {
        &self.moves
    }

    /// The sizes of a move's batch, in its order.
    pub fn sizes<'a>(&'a self, step: &'a PacketMove) -> impl Iterator<Item = &'a Size> {
        step.batch.iter().map(|&kind| &self.types[kind].size)
    }

    /// The sizes of the types that come, once or more each.
    pub(crate) fn sent_sizes(&self) -> impl Iterator<Item = &Size> {
        let is_sent = |kind| self.moves.iter().any(|step| step.batch.contains(&kind));
        self.types.iter().enumerate().filter(move |(kind, _)| is_sent(*kind)).map(|(_, sent)| &sent.size)
    }

    /// The stationary rate of a number that each type has.
    pub(super) fn rate_of(&self, chain: &Chain, by_type: &[Rational]) -> Rational {
        let mut rates = vec![Rational::new(); chain.stationary.len()];
        for step in &self.moves {
            let of_batch: Rational = step.batch.iter().map(|&kind| &by_type[kind]).sum();
            rates[step.from] += of_batch * step.copies.mean() * &step.weight;
        }
        chain.mean(&rates)
    }

    /// The most work that a move brings; `None` where there is no most.
    pub(crate) fn most(&self, step: &PacketMove) -> Option<Rational> {
        Some(self.sizes(step).map(Size::most).sum::<Option<Rational>>()? * step.copies.most()?)
    }

    /// `E e^(θ · work) − 1` for each move; `None` where one is infinite.
    pub(crate) fn growths<R: Real>(&self, theta: &R) -> Option<Vec<R>> {
        let ln_mgfs: Vec<Option<R>> =
            self.types.iter().map(|kind| Some(kind.size.mgf_minus_one(theta)?.ln_1p())).collect();
        let growth = |step: &PacketMove| {
            let add = |total: R, &kind: &usize| Some(total + ln_mgfs[kind].as_ref()?);
            step.copies.mgf_minus_one(&step.batch.iter().try_fold(theta.constant(0.0), add)?)
        };
        self.moves.iter().map(growth).collect()
    }

    /// The law of the work of a slot that takes these moves, all between the same two states, if [`Arrivals`] holds it.
    pub(super) fn work(&self, moves: &[PacketMove]) -> Option<Arrivals> {
        if let [step] = moves
            && let Some(size) = self.sizes(step).map(Size::fixed).sum::<Option<Rational>>()
        {
            return Some(step.copies.mapped(&|copies| Rational::from(copies * &size)));
        }
        let total: Rational = moves.iter().map(|step| &step.weight).sum();
        let mut mixed: BTreeMap<Rational, Rational> = BTreeMap::new();
        for step in moves {
            let nothing = || vec![(Rational::new(), Rational::from(1))];
            let batch = self.sizes(step).try_fold(nothing(), |sum, size| convolved(&sum, size.outcomes()?))?;
            let (mut sum, mut summed) = (nothing(), 0);
            for (copies, p) in step.copies.outcomes()? {
                while *copies > summed {
                    (sum, summed) = (convolved(&sum, &batch).filter(|_| summed < MOST_OUTCOMES)?, summed + 1);
                }
                let share = Rational::from(p * &step.weight) / &total;
                sum.iter().for_each(|(amount, p)| *mixed.entry(amount.clone()).or_default() += share.clone() * p);
            }
        }
        Some(Arrivals::Finite { outcomes: mixed.into_iter().collect() })
    }
}

/// The number of batches that is always 1.
pub(super) fn once() -> Arrivals {
    Arrivals::Finite { outcomes: vec![(1.into(), 1.into())] }
}

/// The law of a sum; `None` where its exact numbers would be too many or too long.
fn convolved(first: &[(Rational, Rational)], second: &[(Rational, Rational)]) -> Option<Vec<(Rational, Rational)>> {
    let bits = first.iter().map(|(_, p)| p.denom().significant_bits() as usize).sum::<usize>();
    (bits * second.len() <= 4096 * MOST_OUTCOMES).then_some(())?;
    let mut sum: BTreeMap<Rational, Rational> = BTreeMap::new();
    for (amount, p) in first {
        for (more, q) in second {
            *sum.entry(Rational::from(amount + more)).or_default() += Rational::from(p * q);
        }
    }
    (sum.len() <= MOST_OUTCOMES).then(|| sum.into_iter().collect())
}
