//! The factor of a class whose sources have three states or more.
//!
//! Its entries are the coefficients of Π (Σₛ uₛ √πₛ zₛ)^share over the branches u. The linear forms are multiplied in
//! one at a time, interleaved in proportion to their shares. Every partial product is then close to a power of the
//! whole one, so that its rounding errors grow no faster than the result does; one power after another would cancel.

use std::ops::Range;

use super::super::wide::Wide;
use super::source::Branch;
use crate::model::occupancy::Occupancies;
use crate::numerics::matrix::add_multiple;
use crate::numerics::scalar::{DOUBLE_BITS, Real, Scalar};

/// A double coefficient this far below 1 may have lost its digits to underflow.
const LOST_EXPONENT: i64 = -1000;

/// The underload occupancies, in runs along which only the shares of states 0 and 1 change.
pub struct Product<R> {
    /// Sorted by `busy`.
    runs: Vec<Run>,
    /// 1/√π of each occupancy.
    pub scales: Vec<Wide<R>>,
    is_underload: Vec<bool>,
}

struct Run {
    start: usize,
    length: usize,
    /// The sources in states above 1.
    busy: usize,
    /// For each of those states, the start of the run with one source fewer in it.
    parents: Vec<(usize, usize)>,
}

impl<R: Real> Product<R> {
    pub fn new(occupancies: &Occupancies, is_underload: impl Fn(usize) -> bool) -> Self {
        let is_underload: Vec<bool> = (0..occupancies.len()).map(is_underload).collect();
        let run = |(start, shares): (usize, &[u32])| {
            let taken = (2..shares.len()).filter(|&state| shares[state] > 0);
            Run {
                start,
                length: is_underload[start..=start + shares[0] as usize].partition_point(|under| *under),
                busy: shares[2..].iter().sum::<u32>() as usize,
                parents: taken.map(|state| (state, occupancies.index_after(shares, Some(state), Some(0)))).collect(),
            }
        };
        let starts = occupancies.iter().enumerate().filter(|(start, shares)| shares[1] == 0 && is_underload[*start]);
        let mut runs: Vec<Run> = starts.map(run).collect();
        runs.sort_by_key(|run| run.busy);
        Self { runs, scales: Vec::new(), is_underload }
    }

    /// An entry lost to underflow has a mantissa that is not a number, and an exponent that bounds it.
    pub fn entries(
        &self,
        shares: &[u32],
        branches: &[Branch<R>],
        root_shares: &[Wide<R>],
        mut scale: Wide<R>,
        wanted: Range<usize>,
    ) -> Vec<Wide<R>> {
        let bits = scale.mantissa.bits();
        let shares: Vec<u32> = shares.iter().copied().filter(|share| *share > 0).collect();
        let mut forms = Vec::new();
        for (branch, &share) in branches.iter().zip(&shares) {
            let form: Vec<R> = branch.vector.iter().zip(root_shares).map(|(u, root)| root.in_units(0) * u).collect();
            let norm = form.iter().fold(R::zero(bits), |norm, entry| norm + entry.modulus());
            forms.push(form.into_iter().map(|entry| entry / &norm).collect::<Vec<_>>());
            scale = scale * &Wide::of(norm).pow(share);
        }
        let coefficients = self.multiplied(&forms, &shares, bits);
        let entry = |index: usize| {
            let coefficient = Wide::of(coefficients[index].clone());
            if coefficient.exponent < LOST_EXPONENT && bits == DOUBLE_BITS && self.is_underload[index] {
                let exponent = LOST_EXPONENT + scale.exponent + self.scales[index].exponent;
                return Wide { mantissa: R::of_f64(f64::NAN, bits), exponent };
            }
            coefficient * &scale * &self.scales[index]
        };
        wanted.map(entry).collect()
    }

    fn multiplied(&self, forms: &[Vec<R>], shares: &[u32], bits: u32) -> Vec<R> {
        let end = self.runs.iter().map(|run| run.start + run.length).max().unwrap_or(1);
        let (mut current, mut next) = (vec![R::zero(bits); end], vec![R::zero(bits); end]);
        current[0] = R::one(bits);
        let mut used = vec![0; shares.len()];
        for degree in 1..=shares.iter().sum::<u32>() as usize {
            let due = |branch: &usize| (f64::from(used[*branch]) + 0.5) / f64::from(shares[*branch]);
            let branch = (0..shares.len()).min_by(|a, b| due(a).total_cmp(&due(b))).unwrap_or(0);
            used[branch] += 1;
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || self.multiply(&current, &forms[branch], degree, &mut next),
            );
            std::mem::swap(&mut current, &mut next);
        }
        current.resize(self.is_underload.len(), R::zero(bits));
        current
    }

    /// `product = polynomial · form`, which has this degree. State 0's variable is set to 1.
    #[inline(always)]
    fn multiply(&self, polynomial: &[R], form: &[R], degree: usize, product: &mut [R]) {
        let (idle, first) = (form[0].clone(), form[1].clone());
        for run in self.runs.iter().take_while(|run| run.busy <= degree) {
            let length = run.length.min(degree + 1 - run.busy);
            let (old, new) = (&polynomial[run.start..][..length], &mut product[run.start..][..length]);
            // The first parent shares the loop. The one run without parents stands in for its own, with no weight.
            let (weight, parent) = match run.parents.first() {
                Some(&(state, start)) => (form[state].clone(), &polynomial[start..][..length]),
                None => (Scalar::constant(&idle, 0.0), old),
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
