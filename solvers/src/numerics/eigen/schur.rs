//! Every eigenpair of a complex matrix, from its Schur form.

use rayon::prelude::*;

use crate::numerics::matrix::{Matrix, add_multiple, worth_threads};
use crate::numerics::scalar::{ComplexNumber, ComplexPart, Real, Scalar};

/// The eigenvalues of a matrix, in no order, each with a left eigenvector.
pub struct Eigen<T> {
    pub values: Vec<T>,
    /// The vectors are rows. Those of a defective eigenvalue are parallel up to rounding.
    pub vectors: Vec<Vec<T>>,
}

impl<T: ComplexNumber> Eigen<T> {
    /// A matrix whose entries differ widely should be balanced, with its largest entries first.
    ///
    /// `proceed` is told the share that is done. `None` where it says no, or the iteration does not converge.
    pub fn new(matrix: Matrix<T>, proceed: impl Fn(f64) -> bool + Sync) -> Option<Self> {
        let size = matrix.rows();
        let schur = Schur::new(matrix, &proceed)?;
        let values: Vec<T> = (0..size).map(|k| schur.form[(k, k)].clone()).collect();
        let vector = |k| proceed(1.0).then(|| schur.left_vector(k)).filter(|vector| vector.iter().all(T::is_finite));
        let vectors: Option<_> = if worth_threads(size.pow(3), schur.form.bits()) {
            (0..size).into_par_iter().map(vector).collect()
        } else {
            (0..size).map(vector).collect()
        };
        Some(Self { values, vectors: vectors? })
    }
}

/// `basis · matrix = form · basis`, with a unitary basis and an upper triangular form.
pub struct Schur<T> {
    pub form: Matrix<T>,
    pub basis: Matrix<T>,
}

/// A unitary map of the entries at `place` and `place + 1`.
struct Rotation<T> {
    place: usize,
    cosine: T,
    sine: T,
    conjugate: T,
}

fn conjugate<R: ComplexPart>(value: R::Complex) -> R::Complex {
    let (re, im) = R::parts(value);
    R::complex(re, -im)
}

/// `(a, b) = (cosine·a + sine·b, cosine·b − conjugate·a)`.
#[inline(always)]
fn turn<T: Scalar>(a: &mut T, b: &mut T, cosine: &T, sine: &T, conjugate: &T) {
    let old = a.clone();
    *a *= cosine;
    a.add_product(b, sine);
    *b *= cosine;
    b.sub_product(&old, conjugate);
}

impl<T: Scalar> Rotation<T> {
    fn turn_rows(&self, matrix: &mut Matrix<T>, first_column: usize) {
        let size = matrix.cols();
        let (upper, lower) = matrix.entries_mut()[self.place * size..][..2 * size].split_at_mut(size);
        for (a, b) in upper[first_column..].iter_mut().zip(&mut lower[first_column..]) {
            turn(a, b, &self.cosine, &self.sine, &self.conjugate);
        }
    }
}

impl<T: ComplexNumber> Schur<T> {
    /// The shifted QR algorithm, which `proceed` may stop.
    pub fn new(matrix: Matrix<T>, proceed: impl Fn(f64) -> bool) -> Option<Self> {
        let size = matrix.rows();
        let mut schur = Self { basis: Matrix::identity(size, matrix.bits()), form: matrix };
        for column in 0..size.saturating_sub(2) {
            proceed(0.3 * column as f64 / size as f64).then_some(())?;
            let rotations: Vec<_> = (column + 1..size - 1).rev().filter_map(|row| schur.clear(row, column)).collect();
            schur.complete(&rotations, size);
        }
        for last in (1..size).rev() {
            let mut steps = 0;
            while let Some(first) = schur.open_block(last) {
                steps += 1;
                (steps < 60 + schur.form.bits() && proceed(1.0 - 0.7 * last as f64 / size as f64)).then_some(())?;
                schur.step(first, last, steps);
            }
        }
        Some(schur)
    }

    pub fn inverse_basis(&self) -> Matrix<T> {
        let basis = &self.basis;
        Matrix::from_fn(basis.cols(), basis.rows(), basis.bits(), |i, j| conjugate::<T::Real>(basis[(j, i)].clone()))
    }

    /// Turns two rows of the form so that the entry below this one becomes 0.
    fn clear(&mut self, row: usize, column: usize) -> Option<Rotation<T>> {
        let (a, b) = (&self.form[(row, column)], &self.form[(row + 1, column)]);
        if b.is_zero() {
            return None;
        }
        let length = T::from_real(T::Real::complex(a.modulus(), b.modulus()).modulus());
        let phase = if a.is_zero() { a.constant(1.0) } else { a.clone() / T::from_real(a.modulus()) };
        let sine = conjugate::<T::Real>(b.clone()) / &length * phase;
        let cosine = T::from_real(a.modulus()) / &length;
        let rotation = Rotation { place: row, cosine, conjugate: conjugate::<T::Real>(sine.clone()), sine };
        rotation.turn_rows(&mut self.form, column);
        self.form[(row + 1, column)] = length.constant(0.0);
        Some(rotation)
    }

    /// Makes a similarity of rotations that have acted on the form's rows. Only its first `rows` rows need it.
    fn complete(&mut self, rotations: &[Rotation<T>], rows: usize) {
        let Self { form, basis } = self;
        let (size, bits) = (form.cols(), form.bits());
        let mut turn_columns = || {
            for row in form.entries_mut()[..rows * size].chunks_mut(size) {
                for Rotation { place, cosine, sine, conjugate } in rotations {
                    if let [a, b] = &mut row[*place..place + 2]
                        && !(a.is_zero() && b.is_zero())
                    {
                        turn(a, b, cosine, conjugate, sine);
                    }
                }
            }
        };
        let mut turn_basis = || rotations.iter().for_each(|rotation| rotation.turn_rows(basis, 0));
        if worth_threads(8 * size * rotations.len(), bits) {
            rayon::join(turn_columns, turn_basis);
        } else {
            turn_columns();
            turn_basis();
        }
    }

    /// The first row of the block that ends at `last` and has no negligible entry below its diagonal.
    /// `None` where that block is a single eigenvalue.
    fn open_block(&mut self, last: usize) -> Option<usize> {
        let (form, mut first) = (&mut self.form, last);
        let epsilon = T::Real::epsilon(form.bits());
        while first > 0 {
            let neighbours = form[(first - 1, first - 1)].modulus() + form[(first, first)].modulus();
            if form[(first, first - 1)].modulus() <= neighbours * &epsilon {
                form[(first, first - 1)] = T::zero(form.bits());
                break;
            }
            first -= 1;
        }
        (first < last).then_some(first)
    }

    fn step(&mut self, first: usize, last: usize, count: u32) {
        let shift = self.shift(last, count);
        (first..=last).for_each(|k| self.form[(k, k)] -= &shift);
        let rotations: Vec<_> = (first..last).filter_map(|row| self.clear(row, row)).collect();
        self.complete(&rotations, last + 1);
        (first..=last).for_each(|k| self.form[(k, k)] += &shift);
    }

    /// Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer its corner. Now and then another one
    /// breaks a cycle.
    fn shift(&self, last: usize, count: u32) -> T {
        let (corner, below) = (&self.form[(last, last)], &self.form[(last, last - 1)]);
        if count.is_multiple_of(12) {
            let size = below.modulus();
            return T::Real::complex(size.constant(0.7) * &size, size.constant(0.4) * &size) + corner;
        }
        let half = (self.form[(last - 1, last - 1)].clone() - corner) * corner.constant(0.5);
        let coupling = below.clone() * &self.form[(last - 1, last)];
        let root = (half.clone() * &half + &coupling).sqrt();
        let (plus, minus) = (half.clone() + &root, half - root);
        let larger = if plus.modulus() > minus.modulus() { plus } else { minus };
        if larger.is_zero() { corner.clone() } else { corner.clone() - coupling / larger }
    }

    fn left_vector(&self, index: usize) -> Vec<T> {
        let (size, bits) = (self.form.rows(), self.form.bits());
        let value = &self.form[(index, index)];
        let least = T::Real::epsilon(bits) * if value.is_zero() { T::Real::epsilon(bits) } else { value.modulus() };
        let mut sums = self.form.row(index).to_vec();
        let mut vector = self.basis.row(index).to_vec();
        for k in index + 1..size {
            let gap = value.clone() - &self.form[(k, k)];
            let entry = sums[k].clone() / if gap.modulus() < least { T::from_real(least.clone()) } else { gap };
            add_multiple(&mut sums[k + 1..], &entry, &self.form.row(k)[k + 1..]);
            add_multiple(&mut vector, &entry, self.basis.row(k));
        }
        vector
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use rug::Complex;

    use super::*;

    #[test]
    fn a_cycle_has_the_roots_of_unity() {
        let cycle = Matrix::from_fn(7, 7, 200, |i, j| Complex::with_val(200, u32::from(j == (i + 1) % 7)));
        let values = Eigen::new(cycle, |_| true).unwrap().values;
        assert!(values.iter().all(|value| (value.pow_u64(7) - 1u32).modulus() < 1e-55));
        assert!(crate::numerics::scalar::sum(&values, 200).modulus() < 1e-55);
    }

    #[test]
    fn vectors_satisfy_their_equation() {
        let entry = |i: usize, j: usize| Complex64::new(((i * 7 + j * j) as f64).sin(), ((i * j) as f64).cos());
        let matrix = Matrix::from_fn(20, 20, 53, entry);
        let Eigen { values, vectors } = Eigen::new(matrix.clone(), |_| true).unwrap();
        for (value, vector) in values.iter().zip(&vectors) {
            let length: f64 = vector.iter().map(|entry| entry.norm()).sum();
            let residual: f64 = matrix.apply_left(vector).iter().zip(vector).map(|(a, b)| (a - value * b).norm()).sum();
            assert!(length > 0.5 && residual < 1e-12 * length);
        }
    }
}
