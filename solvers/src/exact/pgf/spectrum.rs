//! The eigenvalues and eigenvectors of one source's matrix PΨ(z), at any complex z.

use std::f64::consts::{LN_2, PI};

use rug::Rational;

use super::logarithm::{Logarithm, real_part, rounded};
use super::sources::{Group, packets};
use crate::model::Arrivals;
use crate::numerics::eigen::Eigen;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::Matrix;
use crate::numerics::polynomial::sparse_horner;
use crate::numerics::scalar::{DOUBLE_BITS, Real, Scalar, dot, largest, smallest, sum};

/// The most bits that are spent on the spread of a matrix's columns.
const MOST_SPREAD: f64 = 65_536.0;

/// An eigenvalue of PΨ(z).
#[derive(Clone, Debug)]
pub struct Mode<R: Real> {
    pub eigenvalue: Logarithm<R>,
    /// The right eigenvector, scaled so that conjugate points have conjugate vectors.
    pub vector: Vec<R::Complex>,
    /// The vector's coefficient in the vector of ones.
    pub weight: R::Complex,
}

/// A group's source, in the numbers of one precision.
pub struct Spectrum<R: Real> {
    transitions: Matrix<R::Complex>,
    /// The logarithm of det P, from the exact entries, for a source with two states.
    ln_determinant: Option<R::Complex>,
    laws: Vec<Law<R>>,
}

enum Law<R: Real> {
    Finite(Vec<(u64, R::Complex)>),
    Poisson { mean: R::Complex, size: R::Complex },
    Geometric { mean: R::Complex, size: R::Complex },
}

/// The logarithms of the eigenvalues, each with its right eigenvector.
type Eigenpairs<R> = Vec<(<R as Real>::Complex, Vec<<R as Real>::Complex>)>;

impl<R: Real> Spectrum<R> {
    pub fn new(group: &Group, bits: u32) -> Self {
        let number = |value: &Rational| R::Complex::from_rational(value, bits);
        let law = |law: &Arrivals| match law {
            Arrivals::Finite { outcomes } => {
                Law::Finite(outcomes.iter().map(|(amount, p)| (packets(amount) as u64, number(p))).collect())
            }
            Arrivals::Poisson { mean, size } => Law::Poisson { mean: number(mean), size: number(size) },
            Arrivals::Geometric { mean, size } => Law::Geometric { mean: number(mean), size: number(size) },
        };
        let (rows, states) = (&group.transitions, group.states());
        Self {
            transitions: Matrix::from_fn(states, states, bits, |i, j| number(&rows[i][j])),
            ln_determinant: (states == 2).then(|| number(&Rational::from(&rows[0][0] - &rows[1][0])).ln()),
            laws: group.laws.iter().map(law).collect(),
        }
    }

    /// The generating function of each state's arrivals at z = e^at.
    pub fn arrivals(&self, at: &R::Complex) -> Vec<Logarithm<R>> {
        self.laws.iter().map(|law| law.at(at)).collect()
    }

    /// The modes, in no order, where the generating functions have these values. `None` where the matrix is singular
    /// or lacks a basis of eigenvectors.
    pub fn modes(&self, arrivals: &[Logarithm<R>]) -> Option<Vec<Mode<R>>> {
        let (states, bits) = (arrivals.len(), self.transitions.bits());
        let one = R::Complex::one(bits);
        let pairs = match (arrivals, &self.ln_determinant) {
            ([only], _) => {
                return Some(vec![Mode { eigenvalue: only.clone(), vector: vec![one.clone()], weight: one }]);
            }
            (_, Some(ln_determinant)) => self.two_pairs(arrivals, ln_determinant),
            _ => self.many_pairs(arrivals)?,
        };
        let (values, vectors): (Vec<_>, Vec<_>) = pairs.into_iter().map(|(ln, vector)| (ln, scaled(vector))).unzip();
        let basis = Lu::new(Matrix::from_fn(states, states, bits, |mode, state| vectors[mode][state].clone()))?;
        let identity = Matrix::identity(states, bits);
        let mode = |(index, (value, vector)): (usize, (R::Complex, Vec<R::Complex>))| {
            let left = basis.solve(identity.row(index));
            // The matrix's derivative is the matrix itself, with each column times its law's slope.
            let moved: Vec<_> = vector.iter().zip(arrivals).map(|(entry, law)| entry.clone() * &law.slope).collect();
            let eigenvalue = Logarithm { value, slope: dot(&left, &moved, bits) };
            eigenvalue.is_finite().then(|| Mode { eigenvalue, vector, weight: sum(&left, bits) })
        };
        values.into_iter().zip(vectors).enumerate().map(mode).collect()
    }

    /// PΨ(z) over its largest generating function, and the logarithm of that divisor.
    fn matrix(&self, arrivals: &[Logarithm<R>], sizes: &[R], bits: u32) -> (Matrix<R::Complex>, R::Complex) {
        let top = largest(sizes).map_or_else(|| R::Complex::zero(bits), |size| R::Complex::from_real(size.clone()));
        let columns: Vec<_> =
            arrivals.iter().map(|law| rounded::<R, R>(&(law.value.clone() - &top).exp(), bits)).collect();
        let states = arrivals.len();
        (Matrix::from_fn(states, states, bits, |i, j| columns[j].clone() * &self.transitions[(i, j)]), top)
    }

    fn two_pairs(&self, arrivals: &[Logarithm<R>], ln_determinant: &R::Complex) -> Eigenpairs<R> {
        let (matrix, top) = self.matrix(arrivals, &sizes(arrivals), self.transitions.bits());
        let [stay, up, down, hold] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|place| matrix[place].clone());
        let half = (stay.clone() - &hold) * stay.constant(0.5);
        let root = (half.clone() * &half + up.clone() * &down).sqrt();
        let (plus, minus) = (half.clone() + &root, half - root);
        let shift = if plus.modulus() >= minus.modulus() { plus } else { minus };
        let mut large = (hold + &shift, vec![shift.clone(), down]);
        let mut small = (stay - &shift, vec![up, -shift]);
        if small.0.modulus() > large.0.modulus() {
            std::mem::swap(&mut large, &mut small);
        }
        // The small eigenvalue would cancel, so it comes from the determinant.
        let ln_large = large.0.ln() + top;
        let ln_small = ln_determinant.clone() + &arrivals[0].value + &arrivals[1].value - &ln_large;
        vec![(ln_large, large.1), (ln_small, small.1)]
    }

    fn many_pairs(&self, arrivals: &[Logarithm<R>]) -> Option<Eigenpairs<R>> {
        let (sizes, bits) = (sizes(arrivals), self.transitions.bits());
        // The small eigenvalues lose as many bits as the columns differ by.
        let spread = (largest(&sizes)?.clone() - smallest(&sizes)?).to_f64() / LN_2;
        let wide = if bits == DOUBLE_BITS { bits } else { bits + (spread < MOST_SPREAD).then_some(spread as u32)? };
        let (matrix, top) = self.matrix(arrivals, &sizes, wide);
        // The QR algorithm keeps the small eigenvalues best where the large entries come first.
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| sizes[b].to_f64().total_cmp(&sizes[a].to_f64()));
        let Eigen { values, vectors } = Eigen::new(matrix.select(&order, &order).transposed(), |_| true)?;
        let pair = |(value, sorted): (&R::Complex, &Vec<R::Complex>)| {
            let mut vector = sorted.clone();
            order.iter().zip(sorted).for_each(|(&state, entry)| vector[state] = rounded::<R, R>(entry, bits));
            (rounded::<R, R>(value, bits).ln() + &top, vector)
        };
        Some(values.iter().zip(&vectors).map(pair).collect())
    }
}

fn sizes<R: Real>(arrivals: &[Logarithm<R>]) -> Vec<R> {
    arrivals.iter().map(|law| real_part::<R>(&law.value)).collect()
}

/// The vector over a real combination of its entries, which no symmetry of a source makes 0.
fn scaled<C: Scalar>(vector: Vec<C>) -> Vec<C> {
    let bits = vector[0].bits();
    let weights: Vec<C> = (0..vector.len()).map(|state| C::from_f64(1.0 / (PI + state as f64), bits)).collect();
    let scale = C::one(bits) / dot(&vector, &weights, bits);
    vector.into_iter().map(|entry| entry * &scale).collect()
}

impl<R: Real> Law<R> {
    fn at(&self, at: &R::Complex) -> Logarithm<R> {
        let one = at.constant(1.0);
        match self {
            Self::Finite(outcomes) => Self::finite(outcomes, at),
            Self::Poisson { mean, size } => {
                let power = (size.clone() * at).exp();
                Logarithm { value: (power.clone() - one) * mean, slope: power * mean * size }
            }
            Self::Geometric { mean, size } => {
                let power = (size.clone() * at).exp();
                let room = (one.clone() - &power) * mean + one;
                Logarithm { slope: power * mean * size / &room, value: -room.ln() }
            }
        }
    }

    /// The polynomial's leading power is taken out, which leaves one in z or 1/z, whichever is in the unit disc.
    fn finite(outcomes: &[(u64, R::Complex)], at: &R::Complex) -> Logarithm<R> {
        let (least, most) = (outcomes[0].0, outcomes[outcomes.len() - 1].0);
        let outside = real_part::<R>(at).is_positive();
        let leading = at.constant(if outside { most } else { least } as f64);
        let power = Logarithm::<R> { value: leading.clone() * at, slope: leading };
        if least == most {
            return power;
        }
        let (value, slope) = if outside {
            let (value, slope) = sparse_horner(outcomes.iter().map(|(n, p)| (most - n, p)), &(-at.clone()).exp());
            (value, -slope)
        } else {
            sparse_horner(outcomes.iter().rev().map(|(n, p)| (n - least, p)), &at.clone().exp())
        };
        Logarithm { slope: slope / &value + power.slope, value: value.ln() + power.value }
    }
}
