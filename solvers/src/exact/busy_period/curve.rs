//! The tail and its constants from a transform, in the first arithmetic that gives them the digits wanted.

use rug::float::Constant;
use rug::{Complex, Float, Rational};

use super::aliases;
use super::transform::{Shape, Transform, counts_packets};
use crate::exact::doubling::accuracy::first_bits;
use crate::exact::inversion::{Inversion, Reach};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::precision::{Escalation, Stop};
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::Tabulated;
use crate::solver::tail::bits_for_digits;
use crate::{Constants, Model, Point, Request, SolveError, Tail};

/// Makes a model's transform, for places up to the one given.
pub type Build = fn(&Model, &Rational, &Request, Arithmetic) -> Result<Transform, Stop>;

struct Answer {
    points: Vec<Point>,
    constants: Constants,
}

pub fn escalation(request: &Request) -> Escalation {
    Escalation { hardware: &[Arithmetic::Double, Arithmetic::DoubleDouble], precision: request.precision }
}

pub fn inverted(
    model: &Model,
    request: &Request,
    build: fn(&Model, Arithmetic) -> Build,
) -> Result<Box<dyn Tail>, SolveError> {
    let (model, known) = (model.clone(), request.levels.clone());
    let solved = move |levels: &[Rational], request: &Request| {
        let places: Vec<Rational> = levels.iter().map(|level| place(&model, level)).collect();
        let run = |arithmetic| answer(build(&model, arithmetic), &model, &places, request, arithmetic);
        escalation(request).run(first_bits(&model, request), run)
    };
    let Answer { points, constants } = solved(&known, request)?;
    // The line and the precision depend on the levels.
    let read = move |levels: &[Rational], request: &Request| {
        if levels == known { Ok(points.clone()) } else { Ok(solved(levels, request)?.points) }
    };
    Ok(Tabulated::new(request, constants, read)?.boxed())
}

/// Where the inverse is read for a level. A number of packets n stands at n + 1, which keeps it away from 0.
fn place(model: &Model, level: &Rational) -> Rational {
    if counts_packets(model) { level.clone().floor() + 1u32 } else { level.clone() }
}

fn answer(
    build: Build,
    model: &Model,
    places: &[Rational],
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<Answer, Stop> {
    let (farthest, digits) = (places.iter().max().cloned().unwrap_or_default(), request.digits_required(model));
    let transform = build(model, &farthest, request, arithmetic)?;
    let Transform { ln_scale, decay_rate, nearest, rounding, shape, .. } = &transform;
    let shared = |ln: &Float, place: &Rational| rounding.error(ln, (!counts_packets(model)).then_some(place));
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
    let bits = arithmetic.good_bits();
    let inverted = |reach: Reach| {
        let inversion = Inversion { last_line: i32::MAX as u32, transform: &at, decay_rate, nearest, reach, bits };
        let later: Vec<Rational> = places.iter().filter(|place| **place > 0).cloned().collect();
        let mut values = inversion.values(&later, request)?.into_iter();
        let at_zero = || (Float::new(ln_scale.prec()), Float::new(DOUBLE_BITS));
        Ok(places.iter().map(|place| (*place > 0).then(|| values.next()).flatten().unwrap_or_else(at_zero)).collect())
    };
    let values = match shape {
        Shape::Counts => inverted(Reach::Lattice),
        Shape::Smooth(fastest) => inverted(Reach::SmoothBeyond(fastest.clone())),
        Shape::Cells { cell, .. } => aliases::values(&at, (decay_rate, nearest), cell, places, bits, request),
    };
    let mut points = Vec::new();
    for (place, (ln, error)) in places.iter().zip(values?) {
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

/// The value and the derivative at 0 of a transform that is a difference over s or 1 − e^(−s), by Cauchy's integral; and the
/// factor by which that difference enlarges a rounding error.
fn on_a_circle(
    transform: &Transform,
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<([Float; 2], Float), SolveError> {
    let bits = arithmetic.bits() + 32;
    let mut radius = Float::with_val(bits, &transform.decay_rate) / 8u32;
    if matches!(transform.shape, Shape::Counts) {
        radius.min_mut(&Float::with_val(bits, 0.125));
    }
    // At a light load the usual value can be many times 1 / η, and then the transform is steep across that circle.
    let size = |s: Float| Ok::<_, SolveError>(transform.at(&Complex::with_val(bits, s), request)?.real().clone().abs());
    let fall = (size(-radius.clone())? / size(radius.clone())?).ln();
    radius /= (fall * 2u32).max(&Float::with_val(bits, 1));
    // Each point gains three bits, and those below the axis mirror those above.
    let points = bits / 6;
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
