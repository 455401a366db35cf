//! The tree-structured QBD, in any arithmetic.
//!
//! A node is a string of children. From the node J + k the chain goes to J by D_k, to J + s by A_ks, or to J + ks by
//! U_s. With W = Σ U_s G_s, the return from the children, the first passages to the parent solve
//!
//! G_k = (I − C − W)⁻¹ (D_k + Σ A_ks G_s),
//!
//! where C is a part of A_kk that all k share. The stationary law is π(J + k) = π(J) R_k, with
//!
//! R_k = (U_k + Σ R_s A_sk) (I − C − W)⁻¹.
//!
//! The rows of D_k + Σ A_ks have the same sums for every k, so one elimination without subtraction serves all.

pub mod block;
pub mod effort;
pub mod public;

use self::block::Block;
use self::effort::{Effort, nonzeros};
use crate::SolveError;
use crate::exact::matrix_analytic::number::{add, class_laws};
use crate::numerics::anderson::{MOST_ITERATIONS, unsettled};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::Real;

/// The moves out of the nodes that end in one child k, and into them from their parents.
#[derive(Clone, Debug)]
pub struct Child<R> {
    /// D_k.
    pub down: Block<R>,
    /// Each s with its A_ks, less C where s = k.
    pub across: Vec<(usize, Block<R>)>,
    /// U_k.
    pub up: Block<R>,
}

#[derive(Clone, Debug)]
pub struct Tree<R> {
    pub phases: usize,
    /// F.
    pub root: Block<R>,
    /// C.
    pub within: Block<R>,
    /// At least one. The work is least where `across` leads only to earlier children.
    pub children: Vec<Child<R>>,
}

/// The solution for a chain that is positive recurrent.
pub struct Stationary<R> {
    /// G_k.
    pub descents: Vec<Matrix<R>>,
    /// R_k.
    pub rises: Vec<Matrix<R>>,
    /// (I − C − W)⁻¹: the visits to a node before the chain goes to its parent or a sibling.
    pub visits: Matrix<R>,
    /// I − Σ R_k. Its inverse counts the visits to a node's descendants, for each visit to the node.
    pub subtree: MMatrix<R>,
    /// The law at the root, which sums to 1 within each closed class of phases, and the number of those classes.
    pub root: Vec<R>,
    pub classes: usize,
}

impl<R: Real> Tree<R> {
    fn zeros(&self, effort: Effort) -> Matrix<R> {
        Matrix::zeros(self.phases, self.phases, effort.bits())
    }

    /// (I − C − W)⁻¹. What the rows of W lack of those of Σ U_s is `lost` for ever, or else stays in its phase.
    fn visits(&self, returns: &Matrix<R>, is_lost: bool, effort: Effort) -> Result<Matrix<R>, SolveError> {
        let (zero, first) = (R::zero(effort.bits()), &self.children[0]);
        let mut slack = vec![zero.clone(); self.phases];
        if is_lost {
            self.children.iter().for_each(|child| child.up.add_row_sums(&mut slack));
            for (lost, back) in slack.iter_mut().zip(returns.row_sums()) {
                *lost = if *lost > back { lost.clone() - back } else { zero.clone() };
            }
        }
        first
            .across
            .iter()
            .map(|(_, block)| block)
            .chain([&first.down])
            .for_each(|block| block.add_row_sums(&mut slack));
        let mut coupling = returns.clone();
        self.within.add_to(&mut coupling);
        effort.spend(2 * (nonzeros(&coupling) + self.phases) * self.phases)?;
        let factors = MMatrix::new(coupling, slack);
        Ok(factors.ok_or_else(|| SolveError::failed("has phases from which it never returns to a parent"))?.inverse())
    }

    /// Solves x_k = `update`(k, x) for matrices of so many columns, from 0, taking the children in this order.
    fn over_siblings(
        &self,
        columns: usize,
        order: impl Iterator<Item = usize> + Clone,
        effort: Effort,
        update: impl Fn(usize, &[Matrix<R>]) -> Result<Matrix<R>, SolveError>,
    ) -> Result<Vec<Matrix<R>>, SolveError> {
        let is_ordered = self.children.iter().enumerate().all(|(k, child)| child.across.iter().all(|(s, _)| *s < k));
        let first = if is_ordered { 0 } else { self.phases };
        let mut values = vec![Matrix::zeros(first, columns, effort.bits()); self.children.len()];
        for _ in 0..MOST_ITERATIONS {
            let mut is_settled = true;
            for k in order.clone() {
                let value = update(k, &values)?;
                // An outer iteration must not see this one's error.
                is_settled &= is_ordered || effort.change(&values[k], &value) <= 1.0 / 64.0;
                values[k] = value;
            }
            if is_settled {
                return Ok(values);
            }
        }
        Err(unsettled())
    }

    /// For each k, what is gathered before the chain reaches the parent, where each visit to the node or a sibling s
    /// gathers `reward(s)`: x_k = (I − C − W)⁻¹ (reward(k) + Σ A_ks x_s).
    pub fn gathered(
        &self,
        visits: &Matrix<R>,
        columns: usize,
        effort: Effort,
        reward: impl Fn(usize, &mut Matrix<R>),
    ) -> Result<Vec<Matrix<R>>, SolveError> {
        self.over_siblings(columns, 0..self.children.len(), effort, |k, known| {
            let mut total = Matrix::zeros(self.phases, columns, effort.bits());
            reward(k, &mut total);
            for (s, block) in &self.children[k].across {
                effort.spend(block.0.len() * columns)?;
                block.add_times(&mut total, &known[*s]);
            }
            effort.times(visits, &total)
        })
    }

    fn descents(&self, visits: &Matrix<R>, effort: Effort) -> Result<Vec<Matrix<R>>, SolveError> {
        self.gathered(visits, self.phases, effort, |k, total| self.children[k].down.add_to(total))
    }

    /// One step of the iteration on W.
    fn next_returns(&self, returns: &Matrix<R>, is_lost: bool, effort: Effort) -> Result<Matrix<R>, SolveError> {
        let mut next = self.zeros(effort);
        for (child, descent) in
            self.children.iter().zip(self.descents(&self.visits(returns, is_lost, effort)?, effort)?)
        {
            effort.spend(child.up.0.len() * self.phases)?;
            child.up.add_times(&mut next, &descent);
        }
        Ok(next)
    }

    /// Iterates from W = 0, which rises to the minimal solution, until `is_enough` of an iterate and the next.
    fn rising_returns(
        &self,
        effort: Effort,
        is_enough: impl Fn(&Matrix<R>, &Matrix<R>) -> bool,
    ) -> Result<Matrix<R>, SolveError> {
        let mut returns = self.zeros(effort);
        for _ in 0..MOST_ITERATIONS {
            let next = self.next_returns(&returns, true, effort)?;
            if is_enough(&returns, &next) {
                return Ok(next);
            }
            returns = next;
        }
        Err(unsettled())
    }

    /// The minimal G_k, whether or not the chain is stable. Near the limit of stability it is slow.
    pub fn minimal_descents(&self, effort: Effort) -> Result<Vec<Matrix<R>>, SolveError> {
        let returns = self.rising_returns(effort, |old, new| effort.change(old, new) <= 1.0)?;
        self.descents(&self.visits(&returns, true, effort)?, effort)
    }

    /// `None` where the chain is not positive recurrent.
    ///
    /// It iterates among stochastic G_k, which does not slow down at the limit of stability. If the spectral radius of
    /// Σ R_k is then below 1, those R_k give an invariant law. If the chain is stable, no other G_k are stochastic.
    pub fn stationary(&self, effort: Effort) -> Result<Option<Stationary<R>>, SolveError> {
        effort.admit(0.0, (2.0 * self.children.len() as f64 + 24.0) * (self.phases as f64).powi(2))?;
        // Starting with the zeros of the solution keeps them exact.
        let returns = self.rising_returns(effort, |old, new| nonzeros(new) <= nonzeros(old))?;
        let mut returns = effort.settle(returns, |returns| self.next_returns(returns, false, effort))?;
        let visits = self.visits(&returns, false, effort)?;
        let (descents, rises) = (self.descents(&visits, effort)?, self.rises(&visits, effort)?);
        let mut rise = self.zeros(effort);
        rises.iter().for_each(|own| add(rise.entries_mut(), own.entries()));
        let Some(subtree) = less_from_identity(rise) else { return Ok(None) };
        self.root.add_to(&mut returns);
        let (root, classes) = class_laws(&returns).ok_or_else(|| SolveError::failed("found no law at the root"))?;
        Ok(Some(Stationary { descents, rises, visits, subtree, root, classes }))
    }

    fn rises(&self, visits: &Matrix<R>, effort: Effort) -> Result<Vec<Matrix<R>>, SolveError> {
        let mut entering = vec![Vec::new(); self.children.len()];
        for (s, child) in self.children.iter().enumerate() {
            child.across.iter().for_each(|(k, block)| entering[*k].push((s, block)));
        }
        self.over_siblings(self.phases, (0..self.children.len()).rev(), effort, |k, known| {
            let mut total = self.zeros(effort);
            self.children[k].up.add_to(&mut total);
            for (s, block) in &entering[k] {
                effort.spend(block.0.len() * self.phases)?;
                block.add_after(&mut total, &known[*s]);
            }
            effort.times(&total, visits)
        })
    }
}

/// The factors of I less a matrix without negative entries; `None` unless its spectral radius is below 1.
pub fn less_from_identity<R: Real>(matrix: Matrix<R>) -> Option<MMatrix<R>> {
    let slack = matrix.row_sums().into_iter().map(|total| total.constant(1.0) - total).collect();
    MMatrix::new(matrix, slack)
}
