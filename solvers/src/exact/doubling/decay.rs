//! The decay rate, as the least eigenvalue of the M-matrix −U.

use super::accuracy::{Arithmetic, Stop};
use super::survival::Ascent;
use crate::Request;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::{Matrix, multiply};
use crate::numerics::ordered::{Ordered, extremes};

const MOST_SHIFTS: usize = 2000;
const SOLVES_PER_SHIFT: usize = 6;
/// The rate is reported as a double.
const ENOUGH: f64 = 1e-18;

/// The rate and its right eigenvector, from a positive guess at the vector.
///
/// Inverse iteration: the ratios of successive vectors enclose the rate, and their least is the next shift.
pub fn slowest_mode<R: Ordered>(
    ascent: &Ascent<R>,
    guess: Vec<R>,
    arithmetic: Arithmetic,
    request: &Request,
) -> Result<(R, Vec<R>), Stop> {
    let (size, bits) = (guess.len(), ascent.rates.bits());
    let tolerance = (arithmetic.epsilon().to_f64() * (16.0 + (size as f64).sqrt())).max(ENOUGH);
    let (mut rates, mut slack) = (ascent.rates.clone(), ascent.ending.clone());
    // `rates` and `slack` describe −U − shift in the basis that is scaled by `shape`.
    let (mut shift, mut shape, mut vector) = (R::zero(bits), vec![R::one(bits); size], guess);
    for _ in 0..MOST_SHIFTS {
        request.checkpoint()?;
        let factors = MMatrix::new(rates.clone(), slack).ok_or(Stop::Range)?;
        let (mut ratios, mut settled) = (Vec::new(), false);
        for _ in 0..SOLVES_PER_SHIFT {
            let next = factors.solve(vector.clone());
            ratios = vector.into_iter().zip(&next).map(|(old, new)| old / new).collect();
            vector = next;
            let greatest = extremes(&vector).1.clone();
            multiply(&mut vector, &(R::one(bits) / greatest));
            if !ratios.iter().all(R::is_finite) {
                return Err(Stop::Range);
            }
            let (least, most) = extremes(&ratios);
            settled = ((most.clone() - least) / (shift.clone() + least)).rough() <= tolerance;
            if settled {
                break;
            }
        }
        let least = extremes(&ratios).0.clone();
        shift += &least;
        shape.iter_mut().zip(&vector).for_each(|(entry, factor)| *entry *= factor);
        if settled {
            return Ok((shift, shape));
        }
        rates = Matrix::from_fn(size, size, bits, |i, j| vector[j].clone() / &vector[i] * &rates[(i, j)]);
        slack = ratios.into_iter().map(|ratio| ratio - &least).collect();
        vector = vec![R::one(bits); size];
    }
    Err(Stop::Precision(None))
}
