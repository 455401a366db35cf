//! The parts of the functional equation, rounded to one arithmetic.

use std::sync::Arc;

use rug::Float;

use super::shape::Shape;
use crate::model::Arrivals;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{ComplexPart, Real, Scalar, dot, rounded};
use crate::{Request, SolveError};

pub type Complex<R> = <R as ComplexPart>::Complex;

pub struct System<R: ComplexPart> {
    pub shape: Arc<Shape>,
    pub arithmetic: Arithmetic,
    /// The bits to which series and integrals are taken. They grow with the precision, so two runs judge them too.
    pub good_bits: u32,
    /// θ* for one step of the lattice.
    pub theta: Float,
    pub transitions: Matrix<Complex<R>>,
    /// Over the phases of all the lengths: T by rows without its zeros, and t.
    pub onward: Vec<Vec<(usize, Complex<R>)>>,
    pub endings: Vec<Complex<R>>,
    /// α of each length, over all the phases.
    pub starts: Vec<Vec<Complex<R>>>,
    pub laws: Vec<Law<Complex<R>>>,
}

impl<R: ComplexPart> System<R> {
    pub fn new(shape: &Arc<Shape>, arithmetic: Arithmetic, request: &Request) -> Result<Self, SolveError> {
        let (bits, phases) = (arithmetic.bits(), shape.lengths.iter().map(|law| law.phases()).sum());
        let (mut onward, mut endings, mut starts) = (Vec::new(), Vec::new(), Vec::new());
        for length in &shape.lengths {
            let first = endings.len();
            for row in length.matrix() {
                onward.push((first..).zip(rounded::<Complex<R>>(&row, bits)).filter(|(_, p)| !p.is_zero()).collect());
            }
            endings.extend(rounded::<Complex<R>>(&length.endings(), bits));
            let start = starts.push_mut(vec![Complex::<R>::zero(bits); phases]);
            start[first..endings.len()].clone_from_slice(&rounded(length.start(), bits));
        }
        Ok(Self {
            shape: Arc::clone(shape),
            arithmetic,
            good_bits: if arithmetic == Arithmetic::Double { 50 } else { 2 * bits / 3 },
            theta: request.decay_to(shape.model.net(), bits)?.below.theta * &shape.step,
            transitions: shape.environment.transitions(bits),
            onward,
            endings,
            starts,
            laws: shape.senders.iter().map(|sender| Law::new(&sender.law, bits)).collect(),
        })
    }

    pub fn bits(&self) -> u32 {
        self.arithmetic.bits()
    }

    pub fn states(&self) -> usize {
        self.transitions.rows()
    }

    /// The fixed point of φ: y* = w (I − wT)⁻¹ t, the worth of what is left of a train in each phase.
    pub fn fixed_point(&self, w: &Complex<R>) -> Result<Vec<Complex<R>>, SolveError> {
        let mut matrix = Matrix::identity(self.endings.len(), self.bits());
        for (from, row) in self.onward.iter().enumerate() {
            row.iter().for_each(|(to, p)| Complex::<R>::sub_product(&mut matrix[(from, *to)], w, p));
        }
        let ending: Vec<_> = self.endings.iter().map(|p| p.clone() * w).collect();
        Ok(Lu::new(matrix).ok_or_else(singular)?.solve(&ending))
    }

    /// Where a sender's generating function is taken: at α · y for trains, and at z for other work.
    pub fn argument(&self, sender: usize, z: &Complex<R>, y: &[Complex<R>]) -> Complex<R> {
        self.shape.senders[sender].length.map_or_else(|| z.clone(), |length| dot(&self.starts[length], y, self.bits()))
    }

    /// Multiplies a column by D(α · y).
    pub fn send(&self, z: &Complex<R>, y: &[Complex<R>], column: &mut [Complex<R>]) {
        let values: Vec<_> =
            (self.laws.iter().zip(0..)).map(|(law, sender)| law.at(&self.argument(sender, z, y))).collect();
        for (entry, active) in column.iter_mut().zip(&self.shape.active) {
            for &(sender, count) in active {
                *entry *= &if count == 1 { values[sender].clone() } else { values[sender].pow_u64(count) };
            }
        }
    }
}

pub fn singular() -> SolveError {
    SolveError::failed("a matrix of the functional equation is singular in this arithmetic")
}

/// The generating function of a law on the whole numbers.
pub enum Law<T> {
    Finite(Vec<(u64, T)>),
    /// The mean, the size of a packet, and 1 / k! for the exponential.
    Poisson(T, u64, Vec<T>),
    Geometric(T, u64),
}

impl<T: Scalar> Law<T> {
    fn new(law: &Arrivals, bits: u32) -> Self {
        let whole = |amount: &rug::Rational| amount.numer().to_u64().unwrap_or(u64::MAX);
        let number = |value| T::from_rational(value, bits);
        match law {
            Arrivals::Finite { outcomes } => {
                Self::Finite(outcomes.iter().map(|(amount, p)| (whole(amount), number(p))).collect())
            }
            Arrivals::Poisson { mean, size } => {
                let inverses = (1..=18).scan(T::one(bits), |last, k| {
                    Some(std::mem::replace(last, last.clone() / last.constant(k.into())))
                });
                Self::Poisson(number(mean), whole(size), inverses.collect())
            }
            Arrivals::Geometric { mean, size } => Self::Geometric(number(mean), whole(size)),
        }
    }

    pub fn at(&self, x: &T) -> T {
        let one = x.constant(1.0);
        let gain = |mean: &T, size: u64| (if size == 1 { x.clone() } else { x.pow_u64(size) } - &one) * mean;
        match self {
            Self::Finite(outcomes) => {
                let (mut total, mut power, mut reached) = (x.constant(0.0), one.clone(), 0);
                for (amount, p) in outcomes {
                    match amount - std::mem::replace(&mut reached, *amount) {
                        0 => {}
                        1 => power *= x,
                        gap => power *= &x.pow_u64(gap),
                    }
                    total.add_product(p, &power);
                }
                total
            }
            Self::Poisson(mean, size, inverses) => exp(gain(mean, *size), inverses),
            Self::Geometric(mean, size) => one.clone() / (one.clone() - gain(mean, *size)),
        }
    }

    /// The first Taylor coefficients about x, for a law whose packets have the size 1.
    pub fn expansion(&self, x: &T, terms: usize) -> Vec<T> {
        let by_ratios = |ratio: &dyn Fn(usize) -> T| {
            (1..=terms).scan(self.at(x), |term, k| Some(std::mem::replace(term, term.clone() * ratio(k)))).collect()
        };
        match self {
            Self::Poisson(mean, ..) => by_ratios(&|k| mean.clone() / x.constant(k as f64)),
            Self::Geometric(mean, _) => by_ratios(&|_| self.at(x) * mean),
            Self::Finite(outcomes) => {
                let mut sums = vec![x.constant(0.0); terms];
                for (amount, p) in outcomes {
                    let mut weight = p.clone();
                    for (k, sum) in (0..=*amount).zip(&mut sums) {
                        sum.add_product(&weight, &x.pow_u64(amount - k));
                        weight = weight * x.constant((amount - k) as f64) / x.constant((k + 1) as f64);
                    }
                }
                sums
            }
        }
    }
}

/// A pair of doubles takes its exponential from MPC, which is too slow for every term of a series.
fn exp<T: Scalar>(x: T, inverse_factorials: &[T]) -> T {
    let halvings = (x.rough_modulus().exponent() + 4).max(0);
    if x.bits() != DoubleDouble::BITS || halvings > 20 {
        return x.exp();
    }
    let small = x.constant(0.5_f64.powi(halvings as i32)) * &x;
    let near = inverse_factorials.iter().rev().fold(x.constant(0.0), |later, own| later * &small + own);
    (0..halvings).fold(near, |value, _| value.clone() * value)
}
