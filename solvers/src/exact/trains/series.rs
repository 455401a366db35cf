//! G(z) = E z^S of the buffer contents S = X + A, by iterating the functional equation.
//!
//! With y₁ = φ(1), yₖ₊₁ = φ(yₖ), and the columns v₁ = D(α · y₁) 1 and vₖ₊₁ = z⁻ᶜ D(α · yₖ₊₁) P vₖ,
//!
//! ```text
//! G(z) = Σ_{k<K} z⁻ᶜ H(z, yₖ) vₖ + F(z, y_K) v_K
//! ```
//!
//! Term k belongs to the busy periods that began k slots ago. In the last, y_K is so near to y* that F(z, y*) serves,
//! and that is H(z, y*) (z^c − DP)⁻¹. Every term is largest on the real axis, so the K that is found there will do.

use super::boundary::{self, Idle};
use super::system::{Complex, System, singular};
use crate::numerics::arithmetic::TWO_CORES;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{ComplexPart, Scalar, dot};
use crate::{Request, SolveError};

/// The terms between two looks at the clock.
const TERMS_A_CHECK: usize = 1024;

pub struct Contents<R: ComplexPart> {
    pub system: System<R>,
    idle: Vec<Idle<R>>,
    term_seconds: f64,
}

/// The series at one z, after some of its terms.
struct Sum<'a, R: ComplexPart> {
    system: &'a System<R>,
    z: Complex<R>,
    w: Complex<R>,
    /// z⁻ᶜ.
    served: Complex<R>,
    /// The coefficients of z⁻ᶜ H(z, y), with a row for each monomial.
    idle: Matrix<Complex<R>>,
    fixed: Vec<Complex<R>>,
    at_fixed: Vec<Complex<R>>,
    y: Vec<Complex<R>>,
    column: Vec<Complex<R>>,
    total: Complex<R>,
}

impl<R: ComplexPart> Contents<R> {
    pub fn new(system: System<R>, request: &Request) -> Result<Self, SolveError> {
        let (states, monomials) = (system.states(), system.shape.monomials.len());
        let moves: usize = system.onward.iter().map(|row| row.len() + 2).sum();
        let of_laws = system.shape.senders.iter().map(|own| own.law.outcomes().map_or(20, |all| 2 * all.len()) + moves);
        let products = states * (states + monomials + 4) + monomials + moves + of_laws.sum::<usize>();
        let term_seconds = (1e-7 + 4.0 * products as f64 * system.arithmetic.multiply_add()) / TWO_CORES;
        Ok(Self { idle: boundary::solve(&system, request)?, system, term_seconds })
    }

    fn sum(&self, z: Complex<R>) -> Result<Sum<'_, R>, SolveError> {
        let (system, shape, bits) = (&self.system, &*self.system.shape, self.system.bits());
        let (one, states) = (z.constant(1.0), system.states());
        let inverse = one.clone() / &z;
        let powers: Vec<_> = std::iter::successors(Some(one.clone()), |last| Some(last.clone() * &inverse))
            .take(shape.capacity + 1)
            .collect();
        let mut idle = Matrix::<Complex<R>>::zeros(shape.monomials.len(), states, bits);
        for Idle { contents, monomial, state, probability } in &self.idle {
            let unused = one.clone() - &powers[shape.capacity - contents];
            idle[(*monomial, *state)].add_product(&unused, &Complex::<R>::from_real(probability.clone()));
        }
        let (w, served) = (z.pow_u64(shape.packet as u64), powers[shape.capacity].clone());
        let fixed = system.fixed_point(&w)?;
        let mut sent = vec![served.clone(); states];
        system.send(&z, &fixed, &mut sent);
        let kernel = Matrix::from_fn(states, states, bits, |to, from| {
            z.constant(f64::from(from == to)) - sent[from].clone() * &system.transitions[(from, to)]
        });
        let at_fixed = Lu::new(kernel).ok_or_else(singular)?.solve(&idle.apply_left(&values(system, &fixed)));
        let (y, mut column) = (vec![w.clone(); fixed.len()], vec![one; states]);
        system.send(&z, &y, &mut column);
        Ok(Sum { system, total: z.constant(0.0), z, w, served, idle, fixed, at_fixed, y, column })
    }

    /// The terms that the circle of this radius needs. With `of_pole`, the last term alone must have its digits.
    pub fn terms(&self, ln_radius: &R, of_pole: bool, request: &Request) -> Result<usize, SolveError> {
        let mut sum = self.sum(Complex::<R>::from_real(ln_radius.clone().exp()))?;
        // The iterates rise to the fixed point, and their distance from it is carried along without a subtraction.
        let mut distance: Vec<_> = sum.fixed.iter().zip(&sum.y).map(|(fixed, y)| fixed.clone() - y).collect();
        for terms in 0.. {
            let (rest, zero) = (sum.rest().rough_modulus(), R::zero(self.system.bits()));
            let far = distance
                .iter()
                .zip(&sum.fixed)
                .fold(zero, |far, (own, fixed)| far + own.rough_modulus() / fixed.rough_modulus());
            let whole = if of_pole { rest.clone() } else { sum.total.rough_modulus() + &rest };
            let error = far * rest;
            if !error.is_finite() || !whole.is_finite() {
                break;
            } else if error <= whole.scaled(-i64::from(self.system.good_bits) - 4) {
                return Ok(terms);
            } else if terms % TERMS_A_CHECK == TERMS_A_CHECK - 1 {
                request.spend(4.0 * TERMS_A_CHECK as f64 * self.term_seconds)?;
            }
            sum.advance();
            distance = sum.moved(&distance, false);
        }
        Err(SolveError::failed("the series of the functional equation left the range of the arithmetic"))
    }

    /// The sum of so many terms of G(z), and the last term.
    pub fn parts(&self, z: Complex<R>, terms: usize, request: &Request) -> Result<[Complex<R>; 2], SolveError> {
        request.spend((terms + 20 + self.idle.len() / 8) as f64 * self.term_seconds)?;
        let mut sum = self.sum(z)?;
        (0..terms).for_each(|_| sum.advance());
        Ok([sum.total.clone(), sum.rest()])
    }

    /// Σ P(S > x) zˣ.
    pub fn tail(&self, z: &Complex<R>, terms: usize, request: &Request) -> Result<Complex<R>, SolveError> {
        let [total, rest] = self.parts(z.clone(), terms, request)?;
        Ok((total + rest - z.constant(1.0)) / (z.clone() - z.constant(1.0)))
    }
}

impl<R: ComplexPart> Sum<'_, R> {
    fn advance(&mut self) {
        let (system, bits) = (self.system, self.system.bits());
        self.total += &dot(&values(system, &self.y), &self.idle.apply(&self.column), bits);
        self.y = self.moved(&self.y, true);
        self.column = system.transitions.apply(&self.column);
        self.column.iter_mut().for_each(|entry| *entry *= &self.served);
        system.send(&self.z, &self.y, &mut self.column);
    }

    /// φ(y), or without the endings its linear part.
    fn moved(&self, y: &[Complex<R>], with_endings: bool) -> Vec<Complex<R>> {
        let of_phase = |(row, ending): (&Vec<(usize, Complex<R>)>, &Complex<R>)| {
            let mut total = if with_endings { ending.clone() } else { ending.constant(0.0) };
            row.iter().for_each(|(next, p)| total.add_product(p, &y[*next]));
            total * &self.w
        };
        self.system.onward.iter().zip(&self.system.endings).map(of_phase).collect()
    }

    fn rest(&self) -> Complex<R> {
        dot(&self.at_fixed, &self.column, self.system.bits())
    }
}

/// The value of each monomial.
fn values<R: ComplexPart>(system: &System<R>, y: &[Complex<R>]) -> Vec<Complex<R>> {
    let mut values = vec![y[0].constant(1.0)];
    system.shape.monomials.parents.iter().for_each(|&(parent, phase)| values.push(values[parent].clone() * &y[phase]));
    values
}
