//! The Kronecker product of a class's eigenvectors, lumped by occupancy.
//!
//! Its entries are the coefficients of Π (Σₛ uₛ zₛ)^share over the eigenvectors u. The linear forms are multiplied in
//! one at a time, interleaved in proportion to their shares. Every partial product is then close to a power of the
//! whole one, so that its rounding errors grow no faster than the result does; one power after another would cancel.

use crate::model::occupancy::Occupancies;
use crate::numerics::matrix::add_multiple;
use crate::numerics::scalar::{Scalar, vectorised};

/// The occupancies that are wanted, in runs along which only the shares of states 0 and 1 change.
pub struct Product {
    /// Sorted by `busy`.
    runs: Vec<Run>,
}

struct Run {
    start: usize,
    length: usize,
    /// The sources in states above 1.
    busy: usize,
    /// For each of those states, the start of the run with one source fewer in it.
    parents: Vec<(usize, usize)>,
}

impl Product {
    /// An occupancy that is wanted must stay so when a source moves to state 0.
    pub fn new(occupancies: &Occupancies, is_wanted: impl Fn(usize) -> bool) -> Self {
        let run = |(start, shares): (usize, &[u32])| {
            let taken = (2..shares.len()).filter(|&state| shares[state] > 0);
            Run {
                start,
                length: (start..=start + shares[0] as usize).take_while(|&index| is_wanted(index)).count(),
                busy: shares[2..].iter().sum::<u32>() as usize,
                parents: taken.map(|state| (state, occupancies.index_after(shares, Some(state), Some(0)))).collect(),
            }
        };
        let starts = occupancies.iter().enumerate().filter(|(start, shares)| shares[1] == 0 && is_wanted(*start));
        let mut runs: Vec<Run> = starts.map(run).collect();
        runs.sort_by_key(|run| run.busy);
        Self { runs }
    }

    /// The coefficients up to the last occupancy that is wanted, with 0 for those that are not. No share may be 0.
    pub fn coefficients<T: Scalar>(&self, forms: &[Vec<T>], shares: &[u32]) -> Vec<T> {
        let bits = forms[0][0].bits();
        let end = self.runs.iter().map(|run| run.start + run.length).max().unwrap_or(1);
        let (mut current, mut next) = (vec![T::zero(bits); end], vec![T::zero(bits); end]);
        current[0] = T::one(bits);
        let mut used = vec![0; shares.len()];
        for degree in 1..=shares.iter().sum::<u32>() as usize {
            let due = |branch: &usize| (f64::from(used[*branch]) + 0.5) / f64::from(shares[*branch]);
            let branch = (0..shares.len()).min_by(|a, b| due(a).total_cmp(&due(b))).unwrap_or(0);
            used[branch] += 1;
            vectorised(
                #[inline(always)]
                || self.multiply(&current, &forms[branch], degree, &mut next),
            );
            std::mem::swap(&mut current, &mut next);
        }
        current
    }

    /// `product = polynomial · form`, which has this degree. State 0's variable is set to 1.
    #[inline(always)]
    fn multiply<T: Scalar>(&self, polynomial: &[T], form: &[T], degree: usize, product: &mut [T]) {
        let (idle, first) = (form[0].clone(), form[1].clone());
        for run in self.runs.iter().take_while(|run| run.busy <= degree) {
            let length = run.length.min(degree + 1 - run.busy);
            let (old, new) = (&polynomial[run.start..][..length], &mut product[run.start..][..length]);
            // The first parent shares the loop. The one run without parents stands in for its own, with no weight.
            let (weight, parent) = match run.parents.first() {
                Some(&(state, start)) => (form[state].clone(), &polynomial[start..][..length]),
                None => (idle.constant(0.0), old),
            };
            new[0] = old[0].clone() * &idle + parent[0].clone() * &weight;
            for (((new, same), before), above) in new[1..].iter_mut().zip(&old[1..]).zip(old).zip(&parent[1..]) {
                let mut sum = same.clone() * &idle;
                sum.add_product(before, &first);
                sum.add_product(above, &weight);
                *new = sum;
            }
            for &(state, start) in run.parents.iter().skip(1) {
                add_multiple(new, &form[state], &polynomial[start..][..length]);
            }
        }
    }
}
