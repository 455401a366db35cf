//! The law of an amount of work, jointly with a number of packets.

use std::f64::consts::LOG2_E;

use rug::ops::Pow;
use rug::{Float, Rational};

use super::run::{Run, size};
use crate::SolveError;
use crate::exact::matrix_analytic::jumps::whole;
use crate::exact::matrix_analytic::number::repeated;
use crate::model::Arrivals;
use crate::numerics::matrix::wide::HALF_SPAN;
use crate::numerics::scalar::{DOUBLE_BITS, Real, sum};

/// Sorting a term takes about so many multiply-adds.
const SORTING: f64 = 8.0;
/// A long list is weighed against the budget after so many terms.
pub const BETWEEN_LOOKS: usize = 256;

#[derive(Clone, Debug)]
pub struct Term<W> {
    /// The followed packets that are behind a tagged one; 0 where they are not counted.
    pub behind: i64,
    /// In steps of the lattice, or in stages. Service is negative.
    pub work: i64,
    pub mass: W,
}

/// Distinct terms in rising order. The masses need not sum to 1.
#[derive(Clone, Debug)]
pub struct Law<W>(pub Vec<Term<W>>);

impl<W> Default for Law<W> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<W: Real> Law<W> {
    pub fn always(behind: i64, work: i64, bits: u32) -> Self {
        Self(vec![Term { behind, work, mass: W::one(bits) }])
    }

    /// From terms in any order, with repeats.
    pub fn of(mut terms: Vec<Term<W>>) -> Self {
        terms.retain(|term| !term.mass.is_zero());
        terms.sort_by_key(|term| (term.behind, term.work));
        terms.dedup_by(|later, kept| {
            ((later.behind, later.work) == (kept.behind, kept.work)).then(|| kept.mass += &later.mass).is_some()
        });
        Self(terms)
    }

    /// From amounts of work and their masses.
    pub fn of_work(masses: impl IntoIterator<Item = (i64, W)>) -> Self {
        Self::of(masses.into_iter().map(|(work, mass)| Term { behind: 0, work, mass }).collect())
    }

    /// From exact amounts, which are multiples of `step`.
    pub fn of_outcomes(outcomes: &[(Rational, Rational)], step: &Rational, bits: u32) -> Result<Self, SolveError> {
        let term =
            |(amount, p): &(Rational, _)| Ok((whole(&Rational::from(amount / step))?, W::from_rational(p, bits)));
        Ok(Self::of_work(outcomes.iter().map(term).collect::<Result<Vec<_>, SolveError>>()?))
    }

    /// `self += weight · other`.
    pub fn add(&mut self, weight: &W, other: &Self) {
        self.0.extend(other.0.iter().map(|term| Term { mass: term.mass.clone() * weight, ..*term }));
        *self = Self::of(std::mem::take(&mut self.0));
    }

    pub fn scaled(mut self, factor: &W) -> Self {
        self.0.iter_mut().for_each(|term| term.mass *= factor);
        self
    }

    pub fn total(&self, bits: u32) -> W {
        sum(self.0.iter().map(|term| &term.mass), bits)
    }

    /// The least and the greatest value of a part of the terms; 0 where there are none.
    pub fn range(&self, part: impl Fn(&Term<W>) -> i64) -> (i64, i64) {
        (self.0.iter().map(&part).min().unwrap_or(0), self.0.iter().map(&part).max().unwrap_or(0))
    }
}

/// Makes and convolves laws. It drops only the terms that are negligible at every tilt from 0 to its own.
#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub run: Run<'a>,
    /// The tilts of a unit of work and of a packet behind, as logarithms to base 2.
    pub work: f64,
    pub behind: f64,
    /// The same tilt of work, where laws are to end at the run's longest amount.
    pub theta: Option<&'a Float>,
}

impl<'a> Cut<'a> {
    pub fn new(run: Run<'a>, work: &'a Float, behind: &Float) -> Self {
        Self { run, work: work.to_f64() * LOG2_E, behind: behind.to_f64() * LOG2_E, theta: Some(work) }
    }

    /// For laws whose work counts something else, of which one has this tilt.
    pub fn counting(&self, work: f64) -> Self {
        Self { work, theta: None, ..*self }
    }

    /// Moves the terms beyond the longest amount to it, with the same tilted mass, so that θ* stays as it is. Beside a
    /// pole, a tilted law is far longer than the levels need.
    fn ended<W: Real>(&self, law: Law<W>) -> Law<W> {
        let (longest, bits) = (self.run.longest, self.run.bits());
        let Some(theta) = self.theta.filter(|_| law.0.iter().any(|term| term.work > longest)) else { return law };
        let (growth, mut terms) = (Float::with_val(bits + 64, theta).exp(), Vec::new());
        for row in law.0.chunk_by(|a, b| a.behind == b.behind) {
            let (near, far) = row.split_at(row.partition_point(|term| term.work < longest));
            let (mut mass, mut work) = (Float::new(bits + 64), row[row.len() - 1].work.max(longest));
            for term in far.iter().rev() {
                (mass, work) = (mass * growth.clone().pow(work - term.work) + term.mass.to_float(), term.work);
            }
            let mass = W::from_float(&(mass * growth.clone().pow(work - longest)), bits);
            terms.extend_from_slice(near);
            terms.extend((!far.is_empty()).then_some(Term { behind: row[0].behind, work: longest, mass }));
        }
        Law(terms)
    }

    /// The logarithm to base 2 of a law's total under the tilt.
    pub fn growth<W: Real>(&self, law: &Law<W>) -> f64 {
        let tilted = |term: &Term<W>| {
            let exponent = term.mass.exponent();
            let plain = term.mass.clone().scaled(-exponent).to_f64().log2() + exponent as f64;
            plain + self.work * term.work as f64 + self.behind * term.behind as f64
        };
        let most = law.0.iter().map(tilted).fold(f64::NEG_INFINITY, f64::max);
        most + law.0.iter().map(|term| (tilted(term) - most).exp2()).sum::<f64>().log2()
    }

    pub fn trimmed<W: Real>(&self, mut law: Law<W>) -> Law<W> {
        let corners = [(0.0, 0.0), (self.work, 0.0), (0.0, self.behind), (self.work, self.behind)];
        let mode = |&(work, behind): &(f64, f64)| {
            let tilted = |term: &Term<W>| size(&term.mass) + work * term.work as f64 + behind * term.behind as f64;
            let mode = law.0.iter().max_by(|a, b| tilted(a).total_cmp(&tilted(b)))?;
            Some((mode.behind, mode.work, size(&mode.mass)))
        };
        let modes: Vec<_> = corners[..if self.behind > 0.0 { 4 } else { 2 }].iter().filter_map(mode).collect();
        law.0.retain(|term| {
            modes.iter().all(|(behind, work, mode)| {
                let gain = self.work * (term.work - work).max(0) as f64;
                size(&term.mass) + gain + self.behind * (term.behind - behind).max(0) as f64 > mode - self.run.depth
            })
        });
        self.ended(law)
    }

    /// The law of an independent sum.
    pub fn convolved<W: Real>(&self, a: &Law<W>, b: &Law<W>) -> Result<Law<W>, SolveError> {
        let of_sum = |part: fn(&Term<W>) -> i64| {
            let (a, b) = (a.range(part), b.range(part));
            let least = whole(&(a.0 + b.0).into())?;
            Ok::<_, SolveError>((least, whole(&(a.1 + b.1).into())? - least + 1))
        };
        let ((first_row, rows), (first, width)) = (of_sum(|term| term.behind)?, of_sum(|term| term.work)?);
        let (products, cells) = (a.0.len() as f64 * b.0.len() as f64, rows as f64 * width as f64);
        if cells > 2.0 * products {
            self.run.undertake(SORTING * products + 50.0, 2.0 * products)?;
            let product = |(a, b): (&Term<W>, &Term<W>)| Term {
                behind: a.behind + b.behind,
                work: a.work + b.work,
                mass: a.mass.clone() * &b.mass,
            };
            let pairs = a.0.iter().flat_map(|a| b.0.iter().map(move |b| (a, b)));
            return Ok(self.trimmed(Law::of(pairs.map(product).collect())));
        }
        self.run.undertake(products + SORTING * cells + 50.0, 3.0 * cells)?;
        let placed = |law: &Law<W>| {
            let corner = (law.range(|term| term.behind).0, law.range(|term| term.work).0);
            let place = |term: &Term<W>| ((term.behind - corner.0) * width + term.work - corner.1) as usize;
            law.0.iter().map(|term| (place(term), term.mass.clone())).collect::<Vec<_>>()
        };
        let (a, b) = (placed(a), placed(b));
        let masses = match (in_doubles(&a), in_doubles(&b)) {
            (Some((a, a_unit)), Some((b, b_unit))) => {
                let widened = |mass: f64| W::of_f64(mass, DOUBLE_BITS).scaled(a_unit + b_unit);
                products_by_place(&a, &b, cells as usize, DOUBLE_BITS).into_iter().map(widened).collect()
            }
            _ => products_by_place(&a, &b, cells as usize, self.run.bits()),
        };
        let term = |(cell, mass)| Term { behind: first_row + cell / width, work: first + cell % width, mass };
        Ok(self.trimmed(Law((0..).zip(masses).filter(|(_, mass)| !mass.is_zero()).map(term).collect())))
    }

    /// The law of the sum of so many copies.
    pub fn power<W: Real>(&self, law: &Law<W>, copies: u64) -> Result<Law<W>, SolveError> {
        if copies == 0 {
            Ok(Law::always(0, 0, self.run.bits()))
        } else {
            repeated(law, copies, |a, b| self.convolved(a, b))
        }
    }

    /// The law of the sum of a random number of copies. That number is the work of `copies`.
    pub fn compound<W: Real>(&self, copies: &Law<W>, one: &Law<W>) -> Result<Law<W>, SolveError> {
        let (mut terms, mut merged) = (Vec::new(), 0);
        let (mut power, mut summed) = (self.power(one, 0)?, 0);
        for Term { work: count, mass, .. } in &copies.0 {
            (power, summed) = (self.convolved(&power, &self.power(one, (count - summed) as u64)?)?, *count);
            terms.extend(power.clone().scaled(mass).0);
            if terms.len() > 2 * merged + BETWEEN_LOOKS {
                self.run.undertake(SORTING * terms.len() as f64, 3.0 * terms.len() as f64)?;
                terms = Law::of(terms).0;
                merged = terms.len();
            }
        }
        Ok(self.trimmed(Law::of(terms)))
    }

    /// The law of a number of copies, each of which has this [`growth`](Self::growth).
    pub fn copies<W: Real>(&self, law: &Arrivals, growth: f64) -> Result<Law<W>, SolveError> {
        let fine = self.run.bits() + 32;
        let (packets, size) = match law {
            Arrivals::Finite { outcomes } => return Law::of_outcomes(outcomes, &1.into(), self.run.bits()),
            Arrivals::Poisson { mean, size } => {
                (self.counting(growth * size.to_f64()).poisson(&Float::with_val(fine, mean))?, size)
            }
            Arrivals::Geometric { mean, size } => {
                let ratio = Float::with_val(fine, mean / (mean.clone() + 1u32));
                let length = self.run.depth / (-ratio.clone().log2().to_f64() - growth * size.to_f64()).max(0.0);
                (self.counting(growth * size.to_f64()).series(length, |_| ratio.clone())?, size)
            }
        };
        let term = |term: Term<W>| Ok(Term { work: whole(&(size.clone() * term.work))?, ..term });
        packets.0.into_iter().map(term).collect::<Result<_, _>>().map(Law)
    }

    /// Poisson's law, with all of its lower tail.
    pub fn poisson<W: Real>(&self, mean: &Float) -> Result<Law<W>, SolveError> {
        self.series(mean.to_f64(), |count| mean.clone() / (count + 1))
    }

    /// A law on 0, 1, 2… with one mode, from the ratio of each mass to the one before. It has `length` terms or more.
    fn series<W: Real>(&self, length: f64, ratio: impl Fn(u64) -> Float) -> Result<Law<W>, SolveError> {
        let bits = self.run.bits();
        self.run.work(50.0 * length, 3.0 * length).admit(bits, self.run.request)?;
        let (mut mass, mut total) = (Float::with_val(bits + 32, 1), Float::new(bits + 32));
        let (mut masses, mut most) = (Vec::new(), 0.0_f64);
        while size(&mass) + self.work * masses.len() as f64 > most - self.run.depth {
            if masses.len() % BETWEEN_LOOKS == BETWEEN_LOOKS - 1 {
                self.run.undertake(50.0 * BETWEEN_LOOKS as f64, 3.0 * masses.len() as f64)?;
            }
            most = most.max(size(&mass) + self.work * masses.len() as f64);
            total += &mass;
            masses.push(W::from_float(&mass, bits));
            mass *= ratio(masses.len() as u64 - 1);
        }
        if !total.is_finite() {
            return Err(SolveError::declined("needs a coarser lattice: a slot's amount has too many steps or stages"));
        }
        Ok(Law::of_work((0..).zip(masses)).scaled(&W::from_float(&total.recip(), bits)))
    }
}

/// The sums of the products of two lists of masses, by the sum of their places.
fn products_by_place<T: Real>(a: &[(usize, T)], b: &[(usize, T)], places: usize, bits: u32) -> Vec<T> {
    let mut masses = vec![T::zero(bits); places];
    for (start, weight) in a {
        let masses = &mut masses[*start..];
        b.iter().for_each(|(place, mass)| masses[*place].add_product(weight, mass));
    }
    masses
}

/// The masses as plain doubles, which are several times as fast, and the exponent of their unit. `None` where they
/// have more bits, or too wide a range.
fn in_doubles<W: Real>(masses: &[(usize, W)]) -> Option<(Vec<(usize, f64)>, i64)> {
    let exponents = || masses.iter().map(|(_, mass)| mass.exponent());
    let (least, most) = (exponents().min()?, exponents().max()?);
    let unit = least.midpoint(most);
    let plain = |(place, mass): &(usize, W)| (*place, mass.clone().scaled(-unit).to_f64());
    (masses[0].1.bits() == DOUBLE_BITS && most - least <= 2 * HALF_SPAN)
        .then(|| (masses.iter().map(plain).collect(), unit))
}
