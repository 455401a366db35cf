//! One run in one arithmetic: the tail and its constants from a transform, if they have the digits wanted.

use rug::float::Constant;
use rug::{Complex, Float, Rational};

use super::transform::{Transform, counts_packets};
use crate::exact::inversion::{Inversion, Reach};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::tail::bits_for_digits;
use crate::{Constants, Model, Point, Request, SolveError};

/// Makes a model's transform, for places up to the one given.
pub type Build = fn(&Model, &Rational, &Request, Arithmetic) -> Result<Transform, Stop>;

pub struct Answer {
    pub points: Vec<Point>,
    pub constants: Constants,
}

/// Where the inverse is read for a level. A number of packets n stands at n + 1, which keeps it away from 0.
pub fn place(model: &Model, level: &Rational) -> Rational {
    if counts_packets(model) { level.clone().floor() + 1u32 } else { level.clone() }
}

pub fn answer(
    build: Build,
    model: &Model,
    places: &[Rational],
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<Answer, Stop> {
    let (farthest, digits) = (places.iter().max().cloned().unwrap_or_default(), request.digits_required(model));
    let transform = build(model, &farthest, request, arithmetic)?;
    let Transform { ln_scale, decay_rate, nearest, rounding, .. } = &transform;
    let shared = |ln: &Float, place: &Rational| rounding.error(ln, transform.fastest.as_ref().map(|_| place));
    // The error that all values share is known before any is worked out.
    require(&shared(&(decay_rate.clone() * &farthest), &farthest), digits)?;

    let (slopes, loss) = match &transform.moments {
        Some(slopes) => (slopes.clone(), Float::with_val(DOUBLE_BITS, 1)),
        None => on_a_circle(&transform, request, arithmetic)?,
    };
    let [mean, slope] = slopes.map(|value| value * ln_scale.clone().exp());
    // The slope is −∫ t P(D > t) dt = −E D² / 2, or −Σ (n + 1) P(N > n) = −(E N² + E N) / 2.
    let square = -slope * 2u32 - mean.clone() * u32::from(counts_packets(model));
    let variance = square.clone() - mean.clone().square();
    require(&(rounding.error(&Float::new(DOUBLE_BITS), None) * loss * square / &variance), digits.min(12))?;
    let constants = Constants::default().with_precise("decay_rate", decay_rate.clone());

    let at = |s: &Complex| transform.at(s, request);
    let reach = transform.fastest.clone().map_or(Reach::Lattice, Reach::SmoothBeyond);
    let inversion = Inversion {
        last_line: i32::MAX as u32,
        transform: &at,
        decay_rate,
        nearest,
        reach,
        bits: arithmetic.good_bits(),
    };
    let mut values =
        inversion.values(&places.iter().filter(|place| **place > 0).cloned().collect::<Vec<_>>(), request)?.into_iter();
    let mut points = Vec::new();
    for place in places {
        let at_zero = || (Float::new(ln_scale.prec()), Float::new(DOUBLE_BITS));
        let (ln, error) = (*place > 0).then(|| values.next()).flatten().unwrap_or_else(at_zero);
        let ln = ln + ln_scale;
        let error = error + shared(&ln, place);
        require(&error, digits)?;
        points.push(Point::from_precise_ln(ln).with_error(&error));
    }
    Ok(Answer { points, constants: constants.with_precise("mean", mean).with_precise("variance", variance) })
}

/// Stops unless a relative error leaves so many digits.
fn require(error: &Float, digits: u32) -> Result<(), Stop> {
    match (-error.clone().log10().to_f64() - 0.01) as u32 {
        reached if reached >= digits && !error.is_nan() => Ok(()),
        0 => Err(Stop::Precision(None)),
        reached => Err(Stop::Precision(Some(bits_for_digits(digits.saturating_sub(reached)) + 8))),
    }
}

/// The value and the derivative at 0 of a transform that is a difference over 1 − e^(−s), by Cauchy's integral; and the
/// factor by which that difference enlarges a rounding error.
fn on_a_circle(
    transform: &Transform,
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<([Float; 2], Float), SolveError> {
    let bits = arithmetic.bits() + 32;
    // Each point gains three bits, and those below the axis mirror those above.
    let (radius, points) =
        (Float::with_val(bits, &transform.decay_rate).min(&Float::with_val(bits, 1)) / 8u32, bits / 6);
    let mut sums = [Float::new(bits), Float::new(bits)];
    for point in 0..points {
        let angle = Float::with_val(bits, Constant::Pi) * (2 * point + 1) / (2 * points);
        let s = Complex::with_val(bits, (0, angle)).exp() * &radius;
        let value = Complex::with_val(bits, transform.at(&s, request)?) / points;
        sums[0] += value.real();
        sums[1] += (value / s).real();
    }
    let loss = (radius.square() * &sums[1]).abs().recip() / 64u32 + 1u32;
    Ok((sums, loss))
}
