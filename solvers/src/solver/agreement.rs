//! An error estimate for a method that has none of its own: two runs at different precisions must agree.

use rug::Float;

use super::request::{Cost, Request};
use super::tabulated::Tabulated;
use super::tail::{Point, Tail, bits_for_digits};
use crate::error::SolveError;
use crate::model::Model;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::precision::{Escalation, Precision, Stop};
use crate::numerics::scalar::DOUBLE_BITS;

/// The least gap between two precisions that are compared, so that the finer run's error does not count.
const GUARD_BITS: u32 = 64;

/// Runs `solve` at `first_bits` and then at rising precisions, until a run agrees with the next one at the request's
/// levels and in its constants. The finer run's values are returned, with the coarser run's digits.
///
/// With [`Precision::Double`], the values are those of the run at [`DOUBLE_BITS`], and the finer runs only measure
/// them. A run must give 0 only where the model's structure proves it.
pub fn until_agreed(
    model: &Model,
    request: &Request,
    first_bits: u32,
    cost: impl Fn(u32) -> Cost,
    solve: impl Fn(u32) -> Result<Box<dyn Tail>, SolveError>,
) -> Result<Box<dyn Tail>, SolveError> {
    agreed(&[], model, request, first_bits, |arithmetic| {
        request.undertake(cost(arithmetic.bits()))?;
        Ok(solve(arithmetic.bits())?)
    })
}

/// The same for a method that runs in doubles and in pairs of them too, and counts its own work.
pub fn until_agreed_from_doubles(
    model: &Model,
    request: &Request,
    solve: impl Fn(Arithmetic) -> Result<Box<dyn Tail>, Stop>,
) -> Result<Box<dyn Tail>, SolveError> {
    agreed(&[Arithmetic::Double, Arithmetic::DoubleDouble], model, request, DOUBLE_BITS, solve)
}

fn agreed(
    hardware: &'static [Arithmetic],
    model: &Model,
    request: &Request,
    first_bits: u32,
    solve: impl Fn(Arithmetic) -> Result<Box<dyn Tail>, Stop>,
) -> Result<Box<dyn Tail>, SolveError> {
    let run = |arithmetic: Arithmetic| Ok(Tabulated::of(solve(arithmetic)?, request)?);
    let rising = Escalation { hardware, precision: Precision::Auto };
    if request.precision == Precision::Double {
        let shown = Escalation { hardware, precision: Precision::Double }.run(DOUBLE_BITS, run)?;
        let (judge, _) = agreeing_pair(rising, first_bits.max(2 * GUARD_BITS), 17, run)?;
        return compared(shown, judge, request);
    }
    let wanted = request.digits_wanted(model);
    let first_bits = if wanted <= 12 { first_bits } else { first_bits.max(bits_for_digits(wanted) + GUARD_BITS / 2) };
    let (shown, judge) = agreeing_pair(rising, first_bits, wanted, run)?;
    compared(shown, judge, request)
}

/// The finer and the coarser of the first two runs that share `wanted` digits.
fn agreeing_pair(
    rising: Escalation,
    first_bits: u32,
    wanted: u32,
    run: impl Fn(Arithmetic) -> Result<Tabulated, Stop>,
) -> Result<(Tabulated, Tabulated), SolveError> {
    let mut previous: Option<Tabulated> = None;
    rising.run(first_bits, |arithmetic| {
        let coarse = previous.take();
        let fine = run(arithmetic)?;
        let missing = match coarse.map(|coarse| (digits_shared(&fine, &coarse), coarse)) {
            Some((shared, coarse)) if shared >= wanted => return Ok((fine, coarse)),
            Some((0, _)) => arithmetic.bits(),
            // Once some digits agree, the bits that are missing are known.
            Some((shared, _)) => bits_for_digits(wanted - shared),
            None => 0,
        };
        previous = Some(fine);
        // A pair of doubles is far enough ahead of one.
        Err(Stop::Precision(Some(missing.max(if arithmetic == Arithmetic::Double { 1 } else { GUARD_BITS }))))
    })
}

fn digits_shared(fine: &Tabulated, coarse: &Tabulated) -> u32 {
    let points = fine.points.iter().zip(&coarse.points).map(|(a, b)| judged(a.clone(), b));
    let size = |value: &Float| Point::from_precise_ln(value.clone().abs().ln());
    // Constants are reported as doubles, so more digits than that are not asked of them.
    let constants = fine
        .constants
        .iter()
        .filter_map(|(name, value)| judged(size(value), &size(coarse.constants.get(name)?)).digits);
    points.filter_map(|point| point.digits).chain(constants.filter(|&digits| digits < 12)).min().unwrap_or(u32::MAX)
}

/// The point with the digits that it shares with another run's, and no more than the coarser of the two can hold.
fn judged(point: Point, other: &Point) -> Point {
    if point.ln.is_infinite() && point.ln == other.ln {
        return Point { digits: Point::zero().digits, ..point };
    }
    let gap = Float::with_val(DOUBLE_BITS, &point.ln - &other.ln).abs();
    let rounding = (Float::with_val(DOUBLE_BITS, &other.ln).abs() + 1u32) >> other.ln.prec();
    point.with_error(&(gap * 2u32 + rounding))
}

/// One run's values, with the digits that the other shares.
fn compared(shown: Tabulated, judge: Tabulated, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
    let (constants, notes) = (shown.constants(), shown.notes());
    let tail = Tabulated::new(request, constants, move |levels, _| {
        Ok(shown
            .curve(levels)?
            .into_iter()
            .zip(&judge.curve(levels)?)
            .map(|(point, other)| judged(point, other))
            .collect())
    });
    Ok(tail?.with_notes(notes).boxed())
}
