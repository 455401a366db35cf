//! A metric's tail and moments, from T(z) = Σ P(S > x) zˣ of the buffer contents S.
//!
//! The backlog has P(X > x) = P(S > x + c). A packet's delay passes d slots if it lies beyond the first dc steps of the
//! contents, so P(D > d) is the sum of P(S > x) over dc ≤ x < dc + c, over the mean arrivals.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rug::{Float, Integer, Rational};

use super::series::Contents;
use super::shape::Shape;
use super::system::{Complex, System};
use crate::exact::inversion::{Inversion, Reach};
use crate::model::net::whole_steps;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::laurent::Circle;
use crate::numerics::scalar::{ComplexPart, Scalar};
use crate::solver::Tabulated;
use crate::{Constants, Metric, Point, Request, SolveError, Tail};

pub fn solve<R: ComplexPart>(
    shape: &Arc<Shape>,
    arithmetic: Arithmetic,
    request: &Request,
) -> Result<Box<dyn Tail>, SolveError> {
    let contents = Contents::<R>::new(System::new(shape, arithmetic, request)?, request)?;
    let constants = constants(&contents, request)?;
    Ok(Tabulated::new(request, constants, move |levels, request| points(&contents, levels, request))?.boxed())
}

/// The power of z at which a metric's probability at a level stands.
pub fn power(shape: &Shape, level: &Rational) -> Integer {
    match shape.model.metric() {
        Metric::Delay => whole_steps(level, &1.into()) * shape.capacity,
        Metric::Contents => whole_steps(level, &shape.step),
        _ => whole_steps(level, &shape.step) + shape.capacity,
    }
}

/// The mean arrivals in a slot, in steps.
fn arrivals<R: ComplexPart>(shape: &Shape, bits: u32) -> Complex<R> {
    Complex::<R>::from_rational(&(shape.model.mean_rate().clone() / &shape.step), bits)
}

fn points<R: ComplexPart>(
    contents: &Contents<R>,
    levels: &[Rational],
    request: &Request,
) -> Result<Vec<Point>, SolveError> {
    let (system, shape, bits) = (&contents.system, &*contents.system.shape, contents.system.bits());
    // The inversion takes places above 0, so the transform is that of zT(z), at z = e^(−s).
    let places: Vec<Rational> = levels.iter().map(|level| (power(shape, level) + 1u32).into()).collect();
    let Some(furthest) = places.iter().max() else { return Ok(Vec::new()) };
    // The series converges outside the unit circle, so the last line is halfway from there to the pole.
    let last_line = (system.theta.clone() * furthest).get_exp().unwrap_or(0).max(2) as u32 - 2;
    let nearest = system.theta.clone() >> (last_line + 1);
    if last_line + 16 > system.good_bits {
        return Err(SolveError::failed("the levels are too deep for this arithmetic"));
    }
    let terms_by_line = Mutex::new(BTreeMap::new());
    let transform = |s: &rug::Complex| {
        let [ln_radius, angle] = [s.real(), s.imag()].map(|part| -R::from_float(part, bits));
        let terms = {
            let mut known = terms_by_line.lock().unwrap_or_else(PoisonError::into_inner);
            known.entry(s.real().to_rational()).or_insert_with(|| contents.terms(&ln_radius, false, request)).clone()?
        };
        let z = R::complex(ln_radius, angle).exp();
        let mut value = contents.tail(&z, terms, request)? * &z;
        if *shape.model.metric() == Metric::Delay {
            let (one, inverse) = (z.constant(1.0), z.constant(1.0) / z);
            value = value * (one.clone() - inverse.pow_u64(shape.capacity as u64))
                / (one - inverse)
                / arrivals::<R>(shape, bits);
        }
        let (real, imaginary) = R::parts(value);
        Ok(rug::Complex::with_val(bits, (real.to_float(), imaginary.to_float())))
    };
    let (decay_rate, reach) = (&system.theta, Reach::Lattice);
    let inversion = Inversion {
        transform: &transform,
        decay_rate,
        nearest: &nearest,
        last_line,
        reach,
        bits: system.good_bits + 3,
    };
    Ok(inversion.values(&places, request)?.into_iter().map(|(ln, _)| Point::from_precise_ln(ln)).collect())
}

/// Σ f(x) P(S > x) is the coefficient at 0 of T(z) Σ f(x) z⁻ˣ.
fn constants<R: ComplexPart>(contents: &Contents<R>, request: &Request) -> Result<Constants, SolveError> {
    let (system, shape, bits) = (&contents.system, &*contents.system.shape, contents.system.bits());
    let (gap, is_delay) = (system.theta.to_f64() / 2.0, *shape.model.metric() == Metric::Delay);
    let circle = Circle { ln_radius: R::from_f64(gap, bits), gap, good_bits: system.good_bits };
    let (terms, first) =
        (contents.terms(&circle.ln_radius, false, request)?, power(shape, &Rational::new()).to_f64() as i64);
    let moments = circle.coefficients(first..first + 1, 2, |ln_z| {
        let z = ln_z.exp();
        let (one, inverse) = (z.constant(1.0), z.constant(1.0) / &z);
        let mut summed = contents.tail(&z, terms, request)? / (one.clone() - &inverse);
        if is_delay {
            summed /= &arrivals::<R>(shape, bits);
        }
        // The second moment has f(x) = 2x + 1, and for the delay 2⌊x / c⌋ + 1.
        let ratio = inverse.pow_u64(if is_delay { shape.capacity as u64 } else { 1 });
        Ok::<_, SolveError>(vec![summed.clone(), summed * (one.clone() + &ratio) / (one - ratio)])
    })?;
    let unit = if is_delay { 1.into() } else { shape.step.clone() };
    let (mean, square): (Float, Float) = (moments[0][0].to_float() * &unit, moments[0][1].to_float() * &unit * &unit);
    if !(mean.is_finite() && mean > 0 && square > mean.clone().square()) {
        return Err(SolveError::failed("the moments are lost in the rounding"));
    }
    let decay_rate = if is_delay { system.theta.clone() * shape.capacity } else { system.theta.clone() / unit };
    let constants = Constants::default().with_precise("decay_rate", decay_rate).with_precise("mean", mean.clone());
    Ok(constants.with_precise("variance", square - mean.square()))
}
