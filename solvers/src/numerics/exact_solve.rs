//! Exact solution of an integer linear system by Dixon's p-adic lifting. Elimination in rationals takes minutes on a
//! dense matrix of a hundred rows typed to sixteen digits.

use rayon::prelude::*;
use rug::ops::{Pow, RemRounding};
use rug::{Integer, Rational};

use super::matrix::worth_threads;

/// A row's entries that are not zero, by column.
pub type SparseRow = Vec<(usize, Integer)>;

/// The x with `rows · x = right`. The matrix must not be singular: the search for a prime would not end.
pub fn solve(rows: &[SparseRow], right: &[Integer]) -> Vec<Rational> {
    let mut candidate = Integer::from(1u32 << 30);
    let factors = loop {
        candidate.next_prime_mut();
        if let Some(factors) = ModularLu::new(rows, candidate.to_u32_wrapping()) {
            break factors;
        }
    };
    let prime = factors.prime as u32;
    let threaded = worth_threads(rows.iter().map(Vec::len).sum(), u32::MAX);
    let mut residual = right.to_vec();
    let mut digits: Vec<Vec<u64>> = Vec::new();
    loop {
        let digit = factors.solve(residual.iter().map(|entry| entry.mod_u(prime).into()).collect());
        let carry = |(residual, row): (&mut Integer, &SparseRow)| {
            for (j, entry) in row {
                *residual -= entry * digit[*j];
            }
            residual.div_exact_u_mut(prime);
        };
        if threaded {
            residual.par_iter_mut().zip(rows).for_each(carry);
        } else {
            residual.iter_mut().zip(rows).for_each(carry);
        }
        digits.push(digit);
        if digits.len().is_power_of_two()
            && let Some(solution) = reconstruct(&digits, prime, rows, right)
        {
            return solution;
        }
    }
}

/// The small fractions with these digits in base `prime`, if they solve the system.
fn reconstruct(digits: &[Vec<u64>], prime: u32, rows: &[SparseRow], right: &[Integer]) -> Option<Vec<Rational>> {
    let modulus = Integer::from(prime).pow(digits.len() as u32);
    let bound = Integer::from(&modulus >> 1).sqrt();
    let mut denominator = Integer::from(1);
    let mut numerators: Vec<Integer> = Vec::with_capacity(rows.len());
    for i in 0..rows.len() {
        let residue = digits.iter().rev().fold(Integer::new(), |value, digit| value * prime + digit[i]);
        let (numerator, factor) = small_fraction((residue * &denominator).rem_euc(&modulus), &modulus, &bound);
        if factor != 1 {
            denominator *= &factor;
            if denominator.cmp_abs(&bound).is_gt() {
                return None;
            }
            numerators.iter_mut().for_each(|numerator| *numerator *= &factor);
        }
        numerators.push(numerator);
    }
    let holds = |(row, right): (&SparseRow, &Integer)| {
        row.iter().map(|(j, entry)| entry * &numerators[*j]).sum::<Integer>() == Integer::from(right * &denominator)
    };
    let solved = rows.iter().zip(right).all(holds);
    solved.then(|| numerators.into_iter().map(|numerator| (numerator, denominator.clone()).into()).collect())
}

/// Euclid's algorithm, stopped at the first remainder within `bound`.
fn small_fraction(residue: Integer, modulus: &Integer, bound: &Integer) -> (Integer, Integer) {
    let (mut previous, mut current) = ((modulus.clone(), Integer::new()), (residue, Integer::from(1)));
    while current.0 > *bound {
        let (quotient, remainder) = previous.0.div_rem(current.0.clone());
        let next = (remainder, previous.1 - quotient * &current.1);
        previous = std::mem::replace(&mut current, next);
    }
    current
}

struct ModularLu {
    prime: u64,
    /// Negated factors off the diagonal, and the pivots' inverses on it.
    factors: Vec<Vec<u64>>,
    order: Vec<usize>,
}

impl ModularLu {
    fn new(rows: &[SparseRow], prime: u32) -> Option<Self> {
        let size = rows.len();
        let mut factors = vec![vec![0; size]; size];
        for (dense, row) in factors.iter_mut().zip(rows) {
            for (j, entry) in row {
                dense[*j] = u64::from(entry.mod_u(prime));
            }
        }
        let prime = u64::from(prime);
        let mut order: Vec<usize> = (0..size).collect();
        for k in 0..size {
            let pivot_row = (k..size).find(|&i| factors[i][k] != 0)?;
            factors.swap(k, pivot_row);
            order.swap(k, pivot_row);
            let (upper, lower) = factors.split_at_mut(k + 1);
            let pivot = &mut upper[k];
            pivot[k] = Integer::from(pivot[k]).invert(&prime.into()).ok()?.to_u64()?;
            for row in lower.iter_mut().filter(|row| row[k] != 0) {
                let multiplier = (prime - row[k]) * pivot[k] % prime;
                row[k] = multiplier;
                for (entry, above) in row[k + 1..].iter_mut().zip(&pivot[k + 1..]) {
                    *entry = (*entry + multiplier * above) % prime;
                }
            }
            pivot[k + 1..].iter_mut().for_each(|entry| *entry = (prime - *entry) % prime);
        }
        Some(Self { prime, factors, order })
    }

    fn solve(&self, right: Vec<u64>) -> Vec<u64> {
        let combine = |start: u64, a: &[u64], b: &[u64]| {
            let total = a.iter().zip(b).fold(u128::from(start), |total, (a, b)| total + u128::from(a * b));
            (total % u128::from(self.prime)) as u64
        };
        let mut x: Vec<u64> = self.order.iter().map(|&i| right[i]).collect();
        for (i, row) in self.factors.iter().enumerate() {
            x[i] = combine(x[i], &row[..i], &x);
        }
        for (i, row) in self.factors.iter().enumerate().rev() {
            x[i] = combine(x[i], &row[i + 1..], &x[i + 1..]) * row[i] % self.prime;
        }
        x
    }
}
