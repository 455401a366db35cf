//! The number of followed packets that are present just after a slot's arrivals.
//!
//! With R(z) = Σ R_k z^(those in the group k), the stack has the generating function π(root) (I − R(z))⁻¹. To it come
//! the packet in service and the slot's own.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::queue::{Law, Queue};
use super::reading::{Moments, Reading};
use crate::SolveError;
use crate::exact::matrix_analytic::number::add;
use crate::exact::tree_qbd::tree::effort::Effort;
use crate::exact::tree_qbd::tree::less_from_identity;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{Real, dot};

/// The halvings and doublings that find the decay rate, at most.
const MOST_TRIALS: usize = 4096;

/// Over the phases at the start of a slot that the queue ever has. No group is stacked from any other.
pub struct Count<R> {
    bits: u32,
    root: Vec<R>,
    /// The coefficients of R(z).
    rises: Vec<Matrix<R>>,
    /// I − R(0) and I − R(1).
    unfollowed: MMatrix<R>,
    subtree: MMatrix<R>,
    /// For each number, the probability from each phase that so many are in service or come in the slot.
    added: Vec<Vec<R>>,
}

impl<R: Real> Count<R> {
    pub fn new(queue: &Queue<R>, law: &Law<R>) -> Result<Self, SolveError> {
        let bits = queue.server.bits;
        let kept: Vec<usize> = (0..queue.starts()).filter(|&phase| !law.total[phase].is_zero()).collect();
        let most = queue.groups.iter().map(|group| group.followed).max().unwrap_or(0);
        let mut rises = vec![Matrix::zeros(kept.len(), kept.len(), bits); most + 1];
        let mut rise = rises[0].clone();
        for (group, own) in queue.groups.iter().zip(&law.tree.rises) {
            let own = own.select(&kept, &kept);
            add(rises[group.followed].entries_mut(), own.entries());
            add(rise.entries_mut(), own.entries());
        }
        let mut by_state = vec![vec![R::zero(bits); most + 1]; queue.states];
        for (from, group, p) in queue.slots.values().flatten() {
            by_state[*from][group.map_or(0, |group| queue.groups[group].followed)] += p;
        }
        let mut added = vec![vec![R::zero(bits); kept.len()]; most + 2];
        for (place, &phase) in kept.iter().enumerate() {
            let counts = added.iter_mut().skip(queue.serves_followed(phase).into());
            counts.zip(&by_state[phase % queue.states]).for_each(|(added, p)| added[place] = p.clone());
        }
        let factors =
            |matrix| less_from_identity(matrix).ok_or_else(|| SolveError::failed("the load was lost in rounding"));
        let root = kept.iter().map(|&phase| law.root[phase].clone()).collect();
        Ok(Self { bits, root, unfollowed: factors(rises[0].clone())?, subtree: factors(rise)?, rises, added })
    }

    fn zeros(&self) -> Vec<R> {
        vec![R::zero(self.bits); self.root.len()]
    }

    fn power(&self, count: usize, power: u64) -> R {
        R::from_f64(count as f64, self.bits).pow_u64(power)
    }

    pub fn moments(&self) -> Moments<R> {
        let weighted = |row: &[R], power| {
            let mut total = self.zeros();
            for (count, rise) in self.rises.iter().enumerate() {
                add_multiple(&mut total, &self.power(count, power), &rise.apply_left(row));
            }
            total
        };
        let with_added = |row: &[R], power| {
            let terms = self
                .added
                .iter()
                .enumerate()
                .map(|(count, added)| dot(row, added, self.bits) * self.power(count, power));
            terms.fold(R::zero(self.bits), |total, term| total + term)
        };
        // E (n^i; phase) of the number n in the stack, for i = 0, 1 and 2.
        let total = self.subtree.solve_left(self.root.clone());
        let first = self.subtree.solve_left(weighted(&total, 1));
        let mut second = weighted(&total, 2);
        add_multiple(&mut second, &self.power(2, 1), &weighted(&first, 1));
        let second = self.subtree.solve_left(second);
        let square = with_added(&second, 0) + with_added(&first, 1).scaled(1) + with_added(&total, 2);
        Moments { mean: with_added(&first, 0) + with_added(&total, 1), square }
    }

    /// Whether a stack can hold any number: whether a cycle of phases stacks a followed packet.
    pub fn is_unbounded(&self) -> bool {
        let size = self.root.len();
        let edges = |rises: &[Matrix<R>]| -> Vec<(usize, usize)> {
            let pairs = (0..size * size).map(|entry| (entry / size, entry % size));
            pairs.filter(|&pair| rises.iter().any(|rise| !rise[pair].is_zero())).collect()
        };
        let mut class = vec![0; size];
        for (index, members) in
            kosaraju_scc(&DiGraph::<(), (), usize>::from_edges(edges(&self.rises))).iter().enumerate()
        {
            members.iter().for_each(|member| class[member.index()] = index);
        }
        edges(&self.rises[1..]).into_iter().any(|(from, to)| class[from] == class[to])
    }

    /// The θ at which R(e^θ) has the spectral radius 1, for a count that [is unbounded](Self::is_unbounded).
    pub fn decay_rate(&self, effort: Effort) -> Result<R, SolveError> {
        let size = self.root.len();
        let is_below = |theta: &R| {
            effort.spend(size * size * (size / 3 + self.rises.len()))?;
            let (z, mut rise) = (theta.clone().exp(), Matrix::<R>::zeros(size, size, self.bits));
            for coefficient in self.rises.iter().rev() {
                rise.entries_mut()
                    .iter_mut()
                    .zip(coefficient.entries())
                    .for_each(|(own, more)| *own = z.clone() * &*own + more);
            }
            Ok::<_, SolveError>(has_radius_below_one(rise))
        };
        let (mut low, mut high) = (R::zero(self.bits), None::<R>);
        for _ in 0..MOST_TRIALS {
            let trial = match &high {
                None => low.clone().scaled(1) + R::one(self.bits),
                Some(high) if (high.clone() - &low).scaled(50) < low => return Ok(low),
                Some(high) => (high.clone() + &low).scaled(-1),
            };
            if is_below(&trial)? { low = trial } else { high = Some(trial) }
        }
        Err(SolveError::failed("the decay rate was lost in rounding"))
    }

    /// P(N > n) = Σ p(n − i) e(i), where p is the law of the stack's count, and e(i) is the weight of adding more than
    /// i with the next group and any stack above it, or else with the slot.
    pub fn read(&self, reading: &mut Reading, is_unbounded: bool, effort: Effort) -> Result<(), SolveError> {
        let (size, depth) = (self.root.len(), self.added.len());
        let operations = size * (size + 4) * depth;
        effort.admit(if is_unbounded { reading.last(true)? as f64 * operations as f64 } else { 0.0 }, 0.0)?;
        let above = self.subtree.solve(vec![R::one(self.bits); size]);
        let mut beyond = vec![self.zeros(); depth];
        for count in (1..depth).rev() {
            beyond[count - 1] = self.rises.get(count).map_or_else(|| self.zeros(), |rise| rise.apply(&above));
            let further = beyond[count].clone();
            add(&mut beyond[count - 1], &further);
            add(&mut beyond[count - 1], &self.added[count]);
        }
        // The latest p first, in units of 2^exponent.
        let (mut recent, mut exponent) = (VecDeque::from([self.unfollowed.solve_left(self.root.clone())]), 0);
        loop {
            let against = |columns: &[Vec<R>]| {
                recent
                    .iter()
                    .zip(columns)
                    .fold(R::zero(self.bits), |total, (row, column)| total + dot(row, column, self.bits))
            };
            let tail = against(&beyond);
            if !reading.push(!against(&self.added).is_zero(), &tail, exponent)? {
                return Ok(());
            }
            effort.spend(operations)?;
            let mut next = self.zeros();
            recent.iter().zip(&self.rises[1..]).for_each(|(row, rise)| add(&mut next, &rise.apply_left(row)));
            recent.push_front(self.unfollowed.solve_left(next));
            recent.truncate(depth);
            let shift = tail.exponent();
            recent.iter_mut().flatten().for_each(|mass| *mass = mass.clone().scaled(-shift));
            exponent += shift;
        }
    }
}

/// Whether all the pivots of I less a matrix without negative entries are positive. They are taken directly, and not
/// from the rows' sums, which may be vast where no cycle passes.
fn has_radius_below_one<R: Real>(mut matrix: Matrix<R>) -> bool {
    let size = matrix.rows();
    for k in 0..size {
        let (upper, lower) = matrix.entries_mut().split_at_mut((k + 1) * size);
        let pivot_row = &upper[k * size..];
        let pivot = pivot_row[k].constant(1.0) - &pivot_row[k];
        if !pivot.is_positive() {
            return false;
        }
        for row in lower.chunks_mut(size).filter(|row| !row[k].is_zero()) {
            let multiplier = row[k].clone() / &pivot;
            add_multiple(&mut row[k + 1..], &multiplier, &pivot_row[k + 1..]);
        }
    }
    true
}
