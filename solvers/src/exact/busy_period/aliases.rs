//! Inverts the transform of a tail f that is analytic only within cells of time, as that of packets of fixed sizes is.
//!
//! Take the cell as the unit. For a place ξ within it, the values f(k + ξ) are a sequence, with the transform
//! g(ξ) = Σₖ e^(−s (k + ξ)) f(k + ξ). By Poisson's summation formula, the Fourier coefficients of g are the aliases
//! L(s + 2πim). g is not periodic, so its Fourier series converges slowly. But it is analytic, so a few of the coefficients
//! fix a polynomial that stands for it. They are chosen near the nodes of the Gauss rule for that series, which keeps
//! the polynomial well conditioned.
//!
//! Reference: den Iseger, Probability in the Engineering and Informational Sciences 20 (2006), for the rule.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use rug::complex::OrdComplex;
use rug::float::Constant;
use rug::{Complex, Float, Integer, Rational};

use crate::exact::inversion::{Inversion, Reach};
use crate::numerics::lu::Lu;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Scalar, dot};
use crate::{Request, SolveError};

/// The numbers m for a run with so many bits. The last pair is one that a coarser polynomial can do without.
pub fn numbers(bits: u32) -> Vec<i64> {
    let pairs = i64::from(4 + bits / 8);
    // The outer nodes are far apart, and the inner ones are the whole numbers.
    let outer = |j: i64| ((2 * pairs + 1).pow(2) as f64 / (9.5 * (2 * j + 1) as f64)).round() as i64;
    let mut nodes: Vec<i64> = (0..pairs).take_while(|&j| outer(j) > pairs - j).map(outer).collect();
    nodes.extend((1..=pairs - nodes.len() as i64).rev());
    nodes[pairs as usize / 3..].rotate_left(1);
    std::iter::once(0).chain(nodes.into_iter().flat_map(|m| [m, -m])).collect()
}

/// The factors of the matrix of ∫ ξᵖ e^(−2πimξ) dξ over a cell, with a row for each power p.
fn moments(numbers: &[i64], two_pi: &Float) -> Option<Lu<Complex>> {
    let (size, bits) = (numbers.len(), two_pi.prec());
    let mut moments = Matrix::<Complex>::zeros(size, size, bits);
    for (column, &m) in numbers.iter().enumerate() {
        for p in 0..size {
            moments[(p, column)] = match (m, p) {
                (0, _) => Complex::one(bits) / (p + 1) as u32,
                (_, 0) => Complex::zero(bits),
                _ => (moments[(p - 1, column)].clone() * p as u32 - 1u32).mul_i(true) / (two_pi.clone() * m),
            };
        }
    }
    Lu::new(moments)
}

/// ln f and its error at some times. Where f jumps, it is the value just after.
pub fn values(
    transform: &(dyn Fn(&Complex) -> Result<Complex, SolveError> + Sync),
    (decay_rate, nearest): (&Float, &Float),
    cell: &Rational,
    times: &[Rational],
    bits: u32,
    request: &Request,
) -> Result<Vec<(Float, Float)>, SolveError> {
    let numbers = numbers(bits);
    // The powers are close to dependent.
    let fine = 2 * bits + 16 * numbers.len() as u32;
    let two_pi = Float::with_val(fine, Constant::Pi) * 2u32;
    let rules =
        [&numbers[..], &numbers[..numbers.len() - 2]].map(|numbers| Some((numbers.len(), moments(numbers, &two_pi)?)));
    let known = Mutex::new(BTreeMap::<OrdComplex, Arc<Vec<Complex>>>::new());
    let aliases = |s: &Complex| {
        let (key, broken) = (OrdComplex::from(s.clone()), |_| SolveError::failed("another value broke down"));
        if let Some(aliases) = known.lock().map_err(broken)?.get(&key) {
            return Ok(Arc::clone(aliases));
        }
        // A delay of one cell keeps every place away from 0.
        let factor = Complex::with_val(bits + 32, -s).exp() / cell;
        let alias = |&m: &i64| {
            let at = Complex::with_val(bits + 32, (s.real(), two_pi.clone() * m + s.imag())) / cell;
            Ok(transform(&at)? * &factor)
        };
        let aliases = Arc::new(numbers.iter().map(alias).collect::<Result<Vec<_>, SolveError>>()?);
        known.lock().map_err(broken)?.insert(key, Arc::clone(&aliases));
        Ok::<_, SolveError>(aliases)
    };

    let mut by_place = BTreeMap::<Rational, Vec<usize>>::new();
    for (index, time) in times.iter().enumerate() {
        by_place.entry(Rational::from(time / cell).fract_floor(Integer::new()).0).or_default().push(index);
    }
    let (decay_rate, nearest) = (decay_rate.clone() * cell, nearest.clone() * cell);
    // Further to the right, e^(−sξ) would be too steep for the polynomial.
    let last_line = nearest.get_exp().map_or(0, |exponent| (1 - exponent).max(0) as u32);
    let mut values = vec![(Float::new(bits), Float::new(bits)); times.len()];
    for (within, indices) in by_place {
        let places: Vec<Rational> = indices.iter().map(|&index| Rational::from(&times[index] / cell) + 1u32).collect();
        let within = Complex::with_val(fine, &within);
        let by_rule = |rule: &Option<(usize, Lu<Complex>)>| {
            let (size, moments) = rule.as_ref().ok_or_else(|| SolveError::failed("the aliases are dependent"))?;
            let weights = moments.solve(&(0..*size as u64).map(|p| within.pow_u64(p)).collect::<Vec<_>>());
            let weights: Vec<Complex> = weights.iter().map(|weight| Complex::with_val(bits + 32, weight)).collect();
            let transform = &|s: &Complex| Ok(dot(&weights, &aliases(s)?, bits + 32));
            Inversion { transform, decay_rate: &decay_rate, nearest: &nearest, last_line, reach: Reach::Lattice, bits }
                .values(&places, request)
        };
        for (index, ((ln, error), (coarse, _))) in
            indices.into_iter().zip(by_rule(&rules[0])?.into_iter().zip(by_rule(&rules[1])?))
        {
            values[index] = (ln.clone(), error + (ln - coarse).abs());
        }
    }
    Ok(values)
}
