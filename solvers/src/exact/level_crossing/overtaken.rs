//! The delay of a class that packets of fixed sizes overtake, on a constant link. Time is counted in work served.
//!
//! The work ahead falls at a constant rate and jumps by whole cells, so it can reach 0 only at the moments when it is a
//! whole number of cells, and these are a cell apart. Let sₖ(i) be the probability that it passes k such moments, from
//! the first of them with i cells left, and let L be the generator of the jumps. Then
//!
//! ```text
//! sₖ₊₁(i + 1) = (e^(Lδ) sₖ)(i)        sₖ(0) = 0        sₖ(i) = 1 for i ≥ k
//! ```
//!
//! What finds (i + ξ)δ meets its first moment after ξδ, and so passes k of them with the probability (e^(Lδξ) sₖ)(i).

use std::sync::Arc;

use rug::{Float, Integer, Rational};

use super::cells::Rate;
use super::march::{Found, powers};
use super::moments::of_work;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::exponential::series_degree;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{Real, dot};
use crate::{Cost, Request, SolveError};

/// The moments are left out if their sums would take longer than this.
const MOMENT_SECONDS: f64 = 3.0;
/// Their sums end where the tail has fallen by e to this power.
const MOMENT_DEPTH: f64 = 34.0;

/// sₖ, with cell i weighted by e^(ηkδ − θ*iδ), for one k after another.
struct Survival<R> {
    passed: usize,
    /// A row for each i, as far as a jump reaches from below k.
    values: Vec<R>,
    steps: Vec<(usize, Rate<R>)>,
    /// ηδ.
    decay: Float,
    /// For each cell below k and each state: the density of Y as a series in ξ, and last the atom at ξ = 1.
    found: Vec<Vec<R>>,
}

impl<R: Real> Survival<R> {
    fn new(found: &Found<R>, decay_rate: &Float, last: f64, request: &Request) -> Result<Self, SolveError> {
        let (cells, chain) = (&found.cells, &found.cells.clearing);
        let held = 3.0 * last * (cells.terms * chain.states()) as f64 * cells.arithmetic.bytes();
        request.admit(Cost::new(seconds(found, last, cells.arithmetic), held))?;
        let time = R::from_rational(&Rational::from(&cells.width / cells.model.capacity()), cells.bits());
        let steps =
            chain.steps().map(|(jump, (from, to, rate))| (jump, (*from, *to, cells.tilt(jump as f64) * rate * &time)));
        let leaving = chain.leaving.iter().enumerate().map(|(state, rate)| (0, (state, state, -time.clone() * rate)));
        Ok(Self {
            passed: 0,
            values: Vec::new(),
            steps: steps.chain(leaving).collect(),
            decay: decay_rate.clone() * &cells.width,
            found: Vec::new(),
        })
    }

    /// The series of e^(Lδξ) sₖ on the cells below k, with a row for each power of ξ. Then k moves on.
    fn advance(&mut self, found: &mut Found<R>, request: &Request) -> Result<Matrix<R>, SolveError> {
        let (cells, k) = (Arc::clone(&found.cells), self.passed);
        let (states, terms, bits) = (cells.clearing.states(), cells.terms, cells.bits());
        request.spend(seconds(found, k as f64 + 1.0, cells.arithmetic) - seconds(found, k as f64, cells.arithmetic))?;
        if let Some(cell) = k.checked_sub(1) {
            let (series, above) = (found.cell(cell, request)?.clone(), found.cell(k, request)?.row(0).to_vec());
            for (state, above) in above.into_iter().enumerate() {
                let density = (1..terms).map(|n| -series[(n, state)].clone() * R::from_f64(n as f64, bits));
                let atom = (0..terms).fold(-above * cells.tilt(-1.0), |atom, n| atom + &series[(n, state)]);
                self.found.push(density.chain([atom]).collect());
            }
        }
        let reach = cells.clearing.marked.last().map_or(0, |(jump, _)| *jump);
        let (mut certain, untilt) = (
            R::from_float(&((self.decay.clone() - cells.theta.clone() * &cells.width) * k).exp(), bits),
            cells.tilt(-1.0),
        );
        for _ in 0..=reach {
            self.values.extend(std::iter::repeat_n(certain.clone(), states));
            certain *= &untilt;
        }
        let mut series = Matrix::<R>::zeros(terms, k * states, bits);
        series.row_mut(0).clone_from_slice(&self.values[..k * states]);
        for n in 1..terms {
            let (known, next) = series.entries_mut().split_at_mut(n * k * states);
            let before = if n == 1 { &self.values[..] } else { &known[(n - 1) * k * states..] };
            for (jump, (from, to, rate)) in &self.steps {
                let (rate, reached) =
                    (rate.clone() / rate.constant(n as f64), before.iter().skip(jump * states + to).step_by(states));
                next[..k * states]
                    .iter_mut()
                    .skip(*from)
                    .step_by(states)
                    .zip(reached)
                    .for_each(|(term, value)| term.add_product(&rate, value));
            }
        }
        let gain = R::from_float(&self.decay.clone().exp(), bits) * untilt;
        self.values = [vec![R::zero(bits); states], series.apply_left(&vec![gain; terms])].concat();
        self.passed += 1;
        Ok(series)
    }

    /// P(k moments are passed, Y in a cell below k, ξ in a range), from the series for k. The atoms count with ξ = 1.
    fn passing(&self, series: &Matrix<R>, low: &R, high: &R, with_atoms: bool) -> R {
        let (terms, bits) = (series.rows(), series.bits());
        let found = Matrix::from_entries(series.cols(), terms, bits, self.found[..series.cols()].concat());
        let (products, lows, highs) = (series.times(&found), powers(low, 2 * terms), powers(high, 2 * terms));
        let mut total = R::zero(bits);
        for b in 0..terms {
            for a in 0..terms - 1 {
                let power = a + b + 1;
                total.add_product(
                    &products[(b, a)],
                    &((highs[power].clone() - &lows[power]) / total.constant(power as f64)),
                );
            }
            total.add_product(&products[(b, terms - 1)], &total.constant(with_atoms.into()));
        }
        total
    }
}

/// The work of all the steps up to k.
fn seconds<R: Real>(found: &Found<R>, k: f64, arithmetic: Arithmetic) -> f64 {
    let (chain, terms) = (&found.cells.clearing, series_degree(arithmetic.good_bits()) as f64);
    k * (k / 2.0 * terms * (chain.steps().count() + 5 * chain.states()) as f64 * (arithmetic.multiply_add() + 5e-10)
        + 1e-5)
}

/// ln P(D > x / c), where `decay_rate` is η / c.
pub fn ln_tail<R: Real>(
    found: &mut Found<R>,
    decay_rate: &Float,
    levels: &[Rational],
    request: &Request,
) -> Result<Vec<Float>, SolveError> {
    let (width, bits) = (found.cells.width.clone(), found.cells.bits());
    let places: Vec<(Rational, Integer)> =
        levels.iter().map(|level| Rational::from(level / &width).fract_floor(Integer::new())).collect();
    let last = places.iter().map(|(_, whole)| whole.to_f64() + 1.0).fold(0.0, f64::max);
    let mut survival = Survival::new(found, decay_rate, last, request)?;
    // By the time (K + r)δ, what found ξ ≤ r has met K + 1 moments, and the rest K.
    let mut overtaken = vec![R::zero(bits); levels.len()];
    let later = R::from_float(&(-survival.decay.clone()).exp(), bits);
    for k in 0..=last as usize {
        let series = survival.advance(found, request)?;
        for ((part, whole), total) in
            places.iter().zip(&mut overtaken).filter(|((_, whole), _)| *whole == k || *whole == k.wrapping_sub(1))
        {
            request.spend(found.cells.seconds(series.entries().len() * series.rows()))?;
            let (zero, part, one) = (R::zero(bits), R::from_rational(part, bits), R::one(bits));
            *total += &if *whole == k {
                survival.passing(&series, &part, &one, true)
            } else {
                survival.passing(&series, &zero, &part, false) * &later
            };
        }
    }
    let ln = |((level, (_, whole)), overtaken): ((&Rational, (Rational, Integer)), R)| {
        let unserved = found.ln_tail(level, request)?;
        let (unserved, scale) = (unserved + survival.decay.clone() * &whole, survival.decay.clone() * whole);
        Ok((unserved.exp() + overtaken.to_float()).ln() - scale)
    };
    levels.iter().zip(places).zip(overtaken).map(ln).collect()
}

/// The first two moments of cD, which is Y and one more cell for each moment that is passed beyond Y's own.
pub fn moments<R: Real>(
    found: &mut Found<R>,
    decay_rate: &Float,
    request: &Request,
) -> Result<Option<[Float; 2]>, Stop> {
    let (cells, bits) = (Arc::clone(&found.cells), found.cells.bits());
    let last = (MOMENT_DEPTH / (decay_rate.clone() * &cells.width)).to_f64();
    if seconds(found, last, Arithmetic::DoubleDouble) > MOMENT_SECONDS {
        return Ok(None);
    }
    let (mut survival, terms) = (Survival::new(found, decay_rate, last, request)?, cells.terms);
    // ∫ ξᵇ against the law of Y in a cell, by cell and state, with a row for each b.
    let integrals = Matrix::from_fn(terms + 1, terms, bits, |b, a| {
        R::one(bits) / R::from_f64(if a + 1 == terms { 1.0 } else { (a + b + 1) as f64 }, bits)
    });
    let mut weights = vec![Vec::new(); terms + 1];
    let mut sums = [R::zero(bits), R::zero(bits)];
    for k in 0u32.. {
        let series = survival.advance(found, request)?;
        for law in &survival.found[weights[0].len()..] {
            weights.iter_mut().zip(integrals.apply(law)).for_each(|(row, weight)| row.push(weight));
        }
        let mean = |shift: usize| {
            (0..terms).fold(R::zero(bits), |total, b| total + dot(series.row(b), &weights[b + shift], bits))
        };
        // (ξ + k)² − (ξ + k − 1)² = 2ξ + 2k − 1
        let (passing, scale) = (mean(0), R::from_float(&(-survival.decay.clone() * k).exp(), bits));
        let added = [passing.clone(), mean(1).scaled(1) + passing * R::from_f64(2.0 * f64::from(k) - 1.0, bits)];
        add_multiple(&mut sums, &scale, &added);
        let rest = added[1].clone() * scale / R::from_float(&survival.decay, bits);
        if f64::from(k) > last / 2.0 && rest.modulus().scaled(44) <= sums[1].modulus() || !sums[1].is_finite() {
            break;
        }
    }
    let ([mean, square], width) = (of_work(found)?, &cells.width);
    Ok(Some([mean + sums[0].to_float() * width, square + sums[1].to_float() * width * width]))
}
