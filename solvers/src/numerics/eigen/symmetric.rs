//! Single eigenpairs of a real symmetric matrix, chosen by their place in the spectrum.

use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot};

/// A symmetric matrix, held as a tridiagonal one and the rotations that lead to it.
pub struct Symmetric<R> {
    diagonal: Vec<R>,
    beside: Vec<R>,
    squares: Vec<R>,
    rotations: Vec<Rotation<R>>,
    /// A bound on every eigenvalue's modulus.
    norm: R,
}

struct Rotation<R> {
    kept: usize,
    cleared: usize,
    cosine: R,
    sine: R,
}

/// The pair turned by the angle with this cosine and sine.
fn turned<R: Real>(a: &R, b: &R, cosine: &R, sine: &R) -> (R, R) {
    (a.clone() * cosine + b.clone() * sine, b.clone() * cosine - a.clone() * sine)
}

impl<R: Real> Symmetric<R> {
    pub fn new(mut matrix: Matrix<R>) -> Self {
        let size = matrix.rows();
        let mut rotations = Vec::new();
        for kept in 1..size {
            for cleared in kept + 1..size {
                let (a, b) = (&matrix[(kept, kept - 1)], &matrix[(cleared, kept - 1)]);
                if b.is_zero() {
                    continue;
                }
                let length = (a.clone() * a + b.clone() * b).sqrt();
                let (cosine, sine) = (a.clone() / &length, b.clone() / &length);
                let rows = (kept - 1..size).map(|k| ((kept, k), (cleared, k)));
                for (a, b) in rows.chain((kept - 1..size).map(|k| ((k, kept), (k, cleared)))) {
                    (matrix[a], matrix[b]) = turned(&matrix[a], &matrix[b], &cosine, &sine);
                }
                rotations.push(Rotation { kept, cleared, cosine, sine });
            }
        }
        let diagonal = (0..size).map(|k| matrix[(k, k)].clone()).collect();
        Self { rotations, ..Self::tridiagonal(diagonal, (1..size).map(|k| matrix[(k, k - 1)].clone()).collect()) }
    }

    pub fn tridiagonal(diagonal: Vec<R>, beside: Vec<R>) -> Self {
        let zero = diagonal[0].constant(0.0);
        let most = |entries: &[R]| entries.iter().map(R::modulus).fold(zero.clone(), |a, b| if b > a { b } else { a });
        let norm = most(&diagonal) + most(&beside).scaled(1);
        let squares = beside.iter().map(|entry| entry.clone() * entry).collect();
        Self { diagonal, beside, squares, rotations: Vec::new(), norm }
    }

    /// The eigenvalue that has `place` others below it, and its unit eigenvector. `None` where another eigenvalue
    /// lies within 2^−`gap_bits` of the norm, so that the vector would lose more bits than that.
    pub fn pair(&self, place: usize, guess: Option<R>, gap_bits: u32) -> Option<(R, Vec<R>)> {
        let gap = self.norm.clone().scaled(-i64::from(gap_bits));
        let alone = |(value, _): &(R, Vec<R>)| {
            self.count_below(&(value.clone() - &gap)) == place && self.count_below(&(value.clone() + &gap)) == place + 1
        };
        let near = guess.and_then(|guess| self.converged(guess)).filter(alone);
        let (value, mut vector) = near.or_else(|| self.searched(place, &gap, alone))?;
        for Rotation { kept, cleared, cosine, sine } in self.rotations.iter().rev() {
            (vector[*cleared], vector[*kept]) = turned(&vector[*cleared], &vector[*kept], cosine, sine);
        }
        Some((value, vector))
    }

    /// Bisects, and tries the fast iteration whenever the bracket holds one eigenvalue.
    fn searched(&self, place: usize, gap: &R, alone: impl Fn(&(R, Vec<R>)) -> bool) -> Option<(R, Vec<R>)> {
        let (mut low, mut high) = (-self.norm.clone().scaled(1), self.norm.clone().scaled(1));
        let (mut below_low, mut below_high) = (0, self.diagonal.len());
        for step in 1.. {
            let width = high.clone() - &low;
            let last = !(width.clone().scaled(4) - gap).is_positive();
            // Off centre, because simple matrices have eigenvalues at simple fractions of their norm.
            let middle = width * gap.constant(0.487_1) + &low;
            if below_high == below_low + 1
                && (step % 8 == 0 || last)
                && let Some(pair) = self.converged(middle.clone()).filter(&alone)
            {
                return Some(pair);
            }
            match self.count_below(&middle) {
                _ if last => break,
                below if below <= place => (low, below_low) = (middle, below),
                below => (high, below_high) = (middle, below),
            }
        }
        None
    }

    /// Rayleigh quotient iteration, with each vector from a twisted factorisation (Dhillon and Parlett).
    fn converged(&self, mut shift: R) -> Option<(R, Vec<R>)> {
        let (size, bits) = (self.diagonal.len(), shift.bits());
        let tolerance = R::epsilon(bits).scaled(2) * &self.norm;
        for _ in 0..4 + bits.ilog2() {
            let down = self.pivots(&shift, self.diagonal.iter(), self.squares.iter());
            let mut up = self.pivots(&shift, self.diagonal.iter().rev(), self.squares.iter().rev());
            up.reverse();
            let (twist, residual) = (0..size)
                .map(|k| (k, down[k].clone() + &up[k] - &self.diagonal[k] + &shift))
                .reduce(|best, next| if next.1.modulus() < best.1.modulus() { next } else { best })?;
            let mut vector = vec![R::one(bits); size];
            for k in (0..twist).rev() {
                vector[k] = -vector[k + 1].clone() * &self.beside[k] / &down[k];
            }
            for k in twist + 1..size {
                vector[k] = -vector[k - 1].clone() * &self.beside[k - 1] / &up[k];
            }
            let square = dot(&vector, &vector, bits);
            let step = residual / &square;
            shift += &step;
            if step.modulus() <= tolerance {
                let length = square.sqrt();
                return Some((shift, vector.into_iter().map(|entry| entry / &length).collect()));
            }
        }
        None
    }

    fn count_below(&self, shift: &R) -> usize {
        let pivots = self.pivots(shift, self.diagonal.iter(), self.squares.iter());
        pivots.iter().filter(|pivot| !pivot.is_positive()).count()
    }

    /// The pivots of the shifted matrix, eliminated in the order given. A zero is moved by less than a rounding.
    fn pivots<'a>(
        &self,
        shift: &R,
        diagonal: impl Iterator<Item = &'a R>,
        mut squares: impl Iterator<Item = &'a R>,
    ) -> Vec<R> {
        let mut pivots: Vec<R> = Vec::with_capacity(self.diagonal.len());
        for entry in diagonal {
            let mut pivot = entry.clone() - shift;
            if let Some(last) = pivots.last()
                && let Some(square) = squares.next()
            {
                pivot -= &(square.clone() / last);
            }
            pivots.push(if pivot.is_zero() { self.norm.clone().scaled(-2 * i64::from(shift.bits())) } else { pivot });
        }
        pivots
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_each_pair_of_a_full_matrix_in_order() {
        let matrix = Matrix::from_fn(6, 6, 53, |i, j| (i.min(j) + 1) as f64);
        let symmetric = Symmetric::new(matrix.clone());
        for place in 0..6 {
            let (value, vector) = symmetric.pair(place, None, 20).unwrap();
            let angle = (11 - 2 * place) as f64 * std::f64::consts::PI / 13.0;
            assert!((value - 0.5 / (1.0 - angle.cos())).abs() < 1e-13);
            assert!(matrix.apply(&vector).iter().zip(&vector).all(|(got, entry)| (got - value * entry).abs() < 1e-13));
        }
    }

    #[test]
    fn refuses_a_repeated_eigenvalue() {
        let symmetric = Symmetric::new(Matrix::from_fn(3, 3, 53, |_, _| 1.0));
        assert!(symmetric.pair(0, None, 20).is_none());
        assert!((symmetric.pair(2, None, 20).unwrap().0 - 3.0).abs() < 1e-14);
    }
}
