//! Speeds up a fixed-point iteration x → g(x) by Anderson's method (J. ACM 12, 1965).
//!
//! The next iterate is the combination of the last few values of g whose residual g(x) − x would be least. Residuals
//! are relative, so that the smallest entries converge with the others.

use std::collections::VecDeque;

use super::matrix::{Matrix, add_multiple};
use super::scalar::{ComplexNumber, ComplexPart, Real, dot, vectorised};
use crate::error::SolveError;

pub const MOST_ITERATIONS: usize = 100_000;
/// A change has stopped falling after so many steps without a new least one.
const PATIENCE: usize = 20;
/// The steps that are remembered.
const DEPTH: usize = 8;
/// About so many entries, evenly spread, choose the combination.
const WATCHED: usize = 400;
/// A step whose change of residual is within this angle of the later ones' span is left out, with all before it.
const LEAST_ANGLE: f64 = 1e-6;

pub struct Anderson<R> {
    /// The last x and g(x).
    last: Option<(Vec<R>, Vec<R>)>,
    /// Newest first: each step's change in g, and in the residual at the entries that are watched.
    steps: VecDeque<(Vec<R>, Vec<R>)>,
    /// The most that a change in x has been for each unit of change in the residual. An error is about so many times
    /// its residual.
    pub amplification: f64,
}

impl<R: Real> Anderson<R> {
    pub fn new() -> Self {
        Self { last: None, steps: VecDeque::new(), amplification: 1.0 }
    }

    /// Replaces `image`, which is g(`iterate`) and has no negative entry, by a better iterate. `unit` is the size of the
    /// relative residual, and entries below `floor` do not count.
    pub fn improve(&mut self, iterate: &[R], image: &mut [R], unit: &R, floor: &R) {
        self.extrapolate(iterate, image, unit, floor);
        self.keep_near(image, |entry, plain| entry.clone() + entry > *plain && *entry < plain.clone() + plain);
    }

    /// The same for entries of either sign, of which `floor` is the usual size.
    fn improve_signed(&mut self, iterate: &[R], image: &mut [R], unit: &R, floor: &R) {
        self.extrapolate(iterate, image, unit, floor);
        self.keep_near(image, |entry, plain| (entry.clone() - plain).modulus().scaled(2) < plain.modulus() + floor);
    }

    /// An entry that has moved far from its plain value is not yet where the map is linear.
    fn keep_near(&self, improved: &mut [R], is_near: impl Fn(&R, &R) -> bool) {
        let plain = self.last.iter().flat_map(|(_, image)| image);
        for (entry, plain) in improved.iter_mut().zip(plain).filter(|(entry, plain)| !is_near(entry, plain)) {
            *entry = plain.clone();
        }
    }

    fn extrapolate(&mut self, iterate: &[R], image: &mut [R], unit: &R, floor: &R) {
        let stride = (image.len() / WATCHED) | 1;
        let watched = |values: &[R]| values.iter().step_by(stride).cloned().collect::<Vec<R>>();
        let less = |a: &[R], b: &[R]| a.iter().zip(b).map(|(a, b)| a.clone() - b).collect::<Vec<R>>();
        let (place, sizes) = (watched(iterate), watched(image));
        let relative = |values: &[R]| -> Vec<f64> {
            values
                .iter()
                .zip(&sizes)
                .map(|(value, size)| (value.clone() / (size.modulus() + floor) / unit).to_f64())
                .collect()
        };
        let residual = less(&sizes, &place);
        if let Some((last_place, last_image)) = self.last.replace((place.clone(), image.to_vec())) {
            let change = less(&residual, &less(&watched(&last_image), &last_place));
            let ratio = length(&relative(&less(&place, &last_place))) / length(&relative(&change));
            self.amplification = self.amplification.max(ratio);
            self.steps.truncate(DEPTH - 1);
            self.steps.push_front((less(image, &last_image), change));
        }
        let weights = least_squares(self.steps.iter().map(|(_, change)| relative(change)), &relative(&residual));
        vectorised(
            #[inline(always)]
            || {
                for (weight, (step, _)) in weights.iter().zip(&self.steps) {
                    add_multiple(image, &unit.constant(-weight), step);
                }
            },
        );
    }
}

/// When an iteration has settled, by the greatest relative change of an entry.
pub struct Settling<R> {
    pub tolerance: R,
    /// A change below this that has stopped falling is put down to rounding.
    pub rounding: R,
    /// Entries below this do not count.
    pub floor: R,
    /// Whether entries may be negative.
    pub is_signed: bool,
}

impl<R: Real> Settling<R> {
    /// Not finite where an entry has left the range of the arithmetic.
    pub fn change(&self, old: &[R], new: &[R]) -> R {
        let changed = old.iter().zip(new).filter(|(old, new)| old != new);
        let changes = changed.map(|(old, new)| (new.clone() - old).modulus() / (new.modulus() + &self.floor));
        changes.fold(
            self.floor.constant(0.0),
            |most, change| if change <= most || !most.is_finite() { most } else { change },
        )
    }

    /// The fixed point of a map, with every entry above the floor to its own relative accuracy.
    pub fn fixed_point<E: From<SolveError>>(
        &self,
        mut iterate: Vec<R>,
        mut map: impl FnMut(&[R]) -> Result<Vec<R>, E>,
    ) -> Result<Vec<R>, E> {
        let (mut anderson, mut used) = (Anderson::new(), Vec::new());
        let (mut least, mut idle) = (None, 0);
        for _ in 0..MOST_ITERATIONS {
            let mut image = map(&iterate)?;
            let change = self.change(&iterate, &image);
            if !change.is_finite() {
                return Err(SolveError::failed("a number left the range of the arithmetic").into());
            }
            idle += 1;
            if least.as_ref().is_none_or(|least| change < *least) {
                (least, idle) = (Some(change.clone()), 0);
            }
            if change <= self.tolerance || (change <= self.rounding && idle >= PATIENCE) {
                return Ok(image);
            }
            let places: Vec<usize> = (0..image.len()).filter(|&i| !image[i].is_zero()).collect();
            if places != used {
                (anderson, used) = (Anderson::new(), places);
            }
            let picked = |vector: &[R]| used.iter().map(|&i| vector[i].clone()).collect::<Vec<_>>();
            let mut better = picked(&image);
            let improve = if self.is_signed { Anderson::improve_signed } else { Anderson::improve };
            improve(&mut anderson, &picked(&iterate), &mut better, &change, &self.floor);
            used.iter().zip(better).for_each(|(&i, entry)| image[i] = entry);
            iterate = image;
        }
        Err(unsettled().into())
    }
}

/// The fixed point of a map of complex matrices, to a rounding of `usual_size`, where one step makes so many `roundings`
/// beyond a few. `None` where a step gives none, or the iteration does not settle.
pub fn complex_fixed_point<C: ComplexNumber>(
    start: Matrix<C>,
    usual_size: &C::Real,
    roundings: f64,
    mut map: impl FnMut(&Matrix<C>) -> Option<Matrix<C>>,
) -> Option<Matrix<C>> {
    let bits = start.bits();
    let parts = |matrix: &Matrix<C>| {
        matrix.entries().iter().flat_map(|entry| <[_; 2]>::from(C::Real::parts(entry.clone()))).collect()
    };
    let joined = |parts: &[C::Real]| {
        let entries = parts.as_chunks().0.iter().map(|[re, im]| C::Real::complex(re.clone(), im.clone()));
        Matrix::from_entries(start.rows(), start.cols(), bits, entries.collect())
    };
    let tolerance = C::Real::epsilon(bits) * C::Real::of_f64(8.0 + roundings, bits);
    let settling =
        Settling { rounding: tolerance.clone().scaled(16), tolerance, floor: usual_size.clone(), is_signed: true };
    let step = |old: &[C::Real]| map(&joined(old)).as_ref().map(parts).ok_or_else(unsettled);
    Some(joined(&settling.fixed_point(parts(&start), step).ok()?))
}

pub fn unsettled() -> SolveError {
    SolveError::declined(format!("did not settle in {MOST_ITERATIONS} iterations"))
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector, 0).sqrt()
}

/// The weights of the columns whose sum is nearest to the target, by Gram and Schmidt.
fn least_squares(columns: impl Iterator<Item = Vec<f64>>, target: &[f64]) -> Vec<f64> {
    let (mut basis, mut triangle) = (Vec::<Vec<f64>>::new(), Vec::new());
    for mut column in columns {
        let whole = length(&column);
        let mut shares = Vec::new();
        for known in &basis {
            let share = dot(known, &column, 0);
            add_multiple(&mut column, &-share, known);
            shares.push(share);
        }
        let Some(rest) = Some(length(&column)).filter(|rest| *rest > LEAST_ANGLE * whole) else { break };
        shares.push(rest);
        triangle.push(shares);
        basis.push(column.into_iter().map(|entry| entry / rest).collect());
    }
    let mut weights: Vec<f64> = basis.iter().map(|known| dot(known, target, 0)).collect();
    for (k, shares) in triangle.iter().enumerate().rev() {
        weights[k] /= shares[k];
        let weight = weights[k];
        add_multiple(&mut weights[..k], &-weight, shares);
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_slow_fixed_point_and_how_slow_it_is() {
        let (rates, limits) = ([0.99, 0.9, 0.5, 0.1], [1.0, 1e-80, 3.0, 1e-200]);
        let (mut anderson, mut iterate) = (Anderson::new(), limits.map(|limit| 0.9 * limit));
        for _ in 0..8 {
            let mut image = [0, 1, 2, 3].map(|k| limits[k] + rates[k] * (iterate[k] - limits[k]));
            anderson.improve(&iterate, &mut image, &1.0, &0.0);
            iterate = image;
        }
        assert!(iterate.iter().zip(limits).all(|(got, want): (&f64, f64)| (got / want - 1.0).abs() < 1e-9));
        assert!((50.0..101.0).contains(&anderson.amplification), "{}", anderson.amplification);
    }
}
