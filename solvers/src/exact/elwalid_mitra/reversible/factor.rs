//! One class's factor of a mode: the symmetrised product of its sources' eigenvectors, by occupancy.

use std::ops::Range;

use rug::{Float, Rational};

use super::super::product::Product;
use super::source::{Branch, states_by_rate};
use crate::model::Class;
use crate::model::occupancy::Occupancies;
use crate::numerics::matrix::wide::Wide;
use crate::numerics::scalar::{DOUBLE_BITS, Real};

/// A double coefficient this far below 1 may have lost its digits to underflow.
const LOST_EXPONENT: i64 = -1000;

/// A class's occupancies, with a source's states numbered by rising rate.
pub struct Factor<R> {
    pub occupancies: Occupancies,
    /// The class's rate in each occupancy.
    pub rates: Vec<Rational>,
    /// √π of one source.
    pub root_shares: Vec<Wide<R>>,
    /// √π of each occupancy.
    pub root_law: Vec<Wide<R>>,
    /// Whether entries are needed at each occupancy: where it alone leaves the link underloaded, or everywhere.
    pub is_needed: Vec<bool>,
    count: u32,
    root_factorials: Vec<Wide<R>>,
    method: Method<R>,
}

enum Method<R> {
    /// For an on-off class, √((n + 1)(N − n)) and its reciprocal.
    Recurrence(Vec<(R, R)>),
    /// For any other, the occupancies that are needed.
    Product(Product),
}

impl<R: Real> Factor<R> {
    /// Entries are needed below the rate `limit`, or everywhere.
    pub fn new(class: &Class, limit: Option<&Rational>, bits: u32) -> Self {
        let (source, count) = (class.source(), class.count() as u32);
        let (order, source_rates) = (states_by_rate(source), source.rates().unwrap_or_default());
        let occupancies = Occupancies::new(count, order.len());
        let rate = |shares: &[u32]| {
            let taken = order.iter().zip(shares).filter(|(_, share)| **share > 0);
            taken.map(|(&state, &share)| Rational::from(&source_rates[state] * share)).sum()
        };
        let rates: Vec<Rational> = occupancies.iter().map(rate).collect();
        let is_needed: Vec<bool> = rates.iter().map(|rate| limit.is_none_or(|limit| rate < limit)).collect();
        let root_share = |&state: &usize| Float::with_val(bits + 8, &source.stationary()[state]).sqrt();
        let root_shares: Vec<Wide<R>> = order.iter().map(|state| Wide::from_float(&root_share(state), bits)).collect();
        let root = |whole: f64| R::of_f64(whole, bits).sqrt();
        let mut root_factorials = vec![Wide::of(R::one(bits))];
        for n in 1..=count {
            root_factorials.push(Wide::of(root(n.into())) * &root_factorials[n as usize - 1]);
        }
        let method = if order.len() == 2 {
            let steps = (0..count).map(|n| root(f64::from(n + 1) * f64::from(count - n)));
            Method::Recurrence(steps.map(|step| (step.clone(), R::one(bits) / step)).collect())
        } else {
            Method::Product(Product::new(&occupancies, |index| is_needed[index]))
        };
        let root_law = Vec::new();
        let factor = Self { occupancies, rates, root_shares, root_law, is_needed, count, root_factorials, method };
        let root_share = |shares: &[u32]| {
            let taken = factor.root_shares.iter().zip(shares).filter(|(_, share)| **share > 0);
            taken.fold(factor.root_orders(shares), |product, (root, &share)| product * &root.pow(share))
        };
        Self { root_law: factor.occupancies.iter().map(root_share).collect(), ..factor }
    }

    /// The root of the number of ways to give the sources these shares.
    fn root_orders(&self, shares: &[u32]) -> Wide<R> {
        let all = self.root_factorials[self.count as usize].clone();
        shares.iter().filter(|share| **share > 1).fold(all, |orders, &n| orders / &self.root_factorials[n as usize])
    }

    /// The factor's product with √π. Summing it over the occupancies would cancel.
    pub fn overlap(&self, shares: &[u32], branches: &[Branch<R>]) -> Wide<R> {
        let taken = branches.iter().zip(shares.iter().filter(|share| **share > 0));
        taken.fold(self.root_orders(shares), |product, (branch, &n)| product * &Wide::of(branch.overlap.clone()).pow(n))
    }

    /// The entries of the unit factor at a range of occupancies. Those that are not needed may come out as 0.
    pub fn entries(&self, shares: &[u32], branches: &[Branch<R>], wanted: Range<usize>) -> Vec<Wide<R>> {
        match &self.method {
            Method::Recurrence(steps) => self.krawtchouk(steps, shares, &branches[0], wanted),
            Method::Product(product) => self.expanded(product, shares, branches, wanted),
        }
    }

    /// Expands the factor times √π, with each linear form scaled so that it cannot magnify an underflow. An entry that
    /// is lost to one has a mantissa that is not a number, and an exponent that bounds it.
    fn expanded(
        &self,
        product: &Product,
        shares: &[u32],
        branches: &[Branch<R>],
        wanted: Range<usize>,
    ) -> Vec<Wide<R>> {
        let mut scale = self.root_orders(shares);
        let bits = scale.mantissa.bits();
        let shares: Vec<u32> = shares.iter().copied().filter(|share| *share > 0).collect();
        let mut forms = Vec::new();
        for (branch, &share) in branches.iter().zip(&shares) {
            let form: Vec<R> =
                branch.vector.iter().zip(&self.root_shares).map(|(u, root)| root.in_units(0) * u).collect();
            let norm = form.iter().fold(R::zero(bits), |norm, entry| norm + entry.modulus());
            forms.push(form.into_iter().map(|entry| entry / &norm).collect::<Vec<_>>());
            scale = scale * &Wide::of(norm).pow(share);
        }
        let coefficients = product.coefficients(&forms, &shares);
        let entry = |index: usize| {
            let (coefficient, root) = (Wide::of(coefficients[index].clone()), &self.root_law[index]);
            if coefficient.exponent < LOST_EXPONENT && bits == DOUBLE_BITS && self.is_needed[index] {
                let exponent = LOST_EXPONENT + scale.exponent - root.exponent;
                return Wide { mantissa: R::of_f64(f64::NAN, bits), exponent };
            }
            coefficient * &scale / root
        };
        wanted.map(entry).collect()
    }

    /// A twisted factorisation: the three-term recurrence runs from each end, where the entry has a closed form, to the
    /// middle of the range in which the entries oscillate. In both directions they grow, so it is stable.
    fn krawtchouk(&self, steps: &[(R, R)], shares: &[u32], first: &Branch<R>, wanted: Range<usize>) -> Vec<Wide<R>> {
        let (low, top) = (shares[0], shares[1]);
        let [at_off, at_on] = if low > 0 { [1, 0] } else { [0, 1] }.map(|state| first.vector[state].modulus());
        let middle = f64::from(top) * at_on.to_f64().powi(2) + f64::from(low) * at_off.to_f64().powi(2);
        let split = (middle.round() as usize + 1).clamp(wanted.start, wanted.end);
        let (tangent, cotangent) = (at_on.clone() / &at_off, at_off.clone() / &at_on);
        let diagonal = |n: usize| {
            let (above, below) = (f64::from(top) - n as f64, n as f64 - f64::from(low));
            tangent.constant(above) * &tangent + tangent.constant(below) * &cotangent
        };
        let end = |with_top: R, with_low: R| {
            self.root_orders(shares) * &Wide::of(with_top).pow(top) * &Wide::of(with_low).pow(low)
        };
        let mut entries = Vec::with_capacity(wanted.len());
        if split > wanted.start {
            let rows = (0..split - 1).map(|n| (diagonal(n), &steps[n]));
            march(end(at_off.clone(), at_on.clone()), rows, wanted.start, &mut entries);
        }
        if split < wanted.end {
            let rows = (split + 1..=steps.len()).rev().map(|n| (diagonal(n), &steps[n - 1]));
            march(end(at_on, -at_off), rows, steps.len() + 1 - wanted.end, &mut entries);
            entries[split - wanted.start..].reverse();
        }
        entries
    }
}

/// Runs `step · next = diagonal · current − last step · previous`, and appends all but the first `skipped` values.
fn march<'a, R: Real>(
    first: Wide<R>,
    rows: impl Iterator<Item = (R, &'a (R, R))>,
    skipped: usize,
    entries: &mut Vec<Wide<R>>,
) {
    if skipped == 0 {
        entries.push(first.clone());
    }
    let Wide { mantissa: mut current, mut exponent } = first;
    let mut behind = current.constant(0.0);
    for (done, (diagonal, (step, reciprocal))) in rows.enumerate() {
        let next = diagonal * reciprocal * &current - behind * reciprocal;
        behind = std::mem::replace(&mut current, next) * step;
        let size = current.exponent();
        if size > 100 {
            (current, behind, exponent) = (current.scaled(-size), behind.scaled(-size), exponent + size);
        }
        if done + 1 >= skipped {
            entries.push(Wide::new(current.clone(), exponent));
        }
    }
}
