//! The transform for one class, or for all under FIFO: L(s) = ∫ e^(−st) P(D > t) dt.
//!
//! With W and G the [first passages](super::passage) of the clearing walk, P(Y > y, state i) = Aᵢ e^(Uy) 1 and u = −U 1,
//!
//! ```text
//! L(s) = Σᵢ ∫ Aᵢ e^(Uy) u · (W e^(Gy))ᵢ,last dy + Σᵢ P(Y = 0, i) Wᵢ,last
//! ```
//!
//! Nothing is subtracted, and s = 0 is no pole.

use rug::{Complex, Float, Rational};

use super::passage::{Discount, Passage, Passages};
use super::transform::{Found, Limits, Rounding, Shape, Transform, counts_packets, held, mark, real, value_seconds};
use crate::model::clearing::Clearing;
use crate::model::embedded::{Embedded, Watch};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Scalar, dot, sum};
use crate::numerics::sylvester::Sylvester;
use crate::{Cost, Metric, Model, Request};

pub fn transform<R: ComplexPart>(
    model: &Model,
    farthest: &Rational,
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<Transform, Stop> {
    let (bits, counts) = (arithmetic.bits(), counts_packets(model));
    let Limits { theta, decay_rate, decay_in_time, nearest, tilt } = Limits::new(model, farthest, request, arithmetic)?;
    let found = Found::<R>::new(model, request, arithmetic)?;
    let phases = found.ending.len();
    let tilted = Matrix::from_fn(phases, phases, bits, |i, j| {
        R::Complex::from_real(found.subgenerator[(i, j)].clone())
            + if i == j { real(&tilt, bits) } else { R::Complex::zero(bits) }
    });
    let squarings = (found.fastest.clone() / (theta.clone() - &tilt)).get_exp().unwrap_or(0).max(0) as usize + 16;
    request.undertake(Cost::new(4.0 * (squarings * phases.pow(3)) as f64 * arithmetic.in_product(), 0.0))?;
    let sylvester =
        Sylvester::new(&tilted, real(&found.fastest, bits), squarings + bits.ilog2() as usize).ok_or(Stop::Range)?;

    let clearing = Clearing::new(model, &model.counted_classes());
    let chain = Embedded::of(model, &clearing.net, clearing.overtaking, Watch::Metric, bits + 32)?;
    let (starts, ln_scale) = starts(model, &found, &clearing, &chain);
    let passage = Passage::<R::Complex>::new(&chain, &tilt, true, bits);
    let last = passage.falling.len() - 1;
    let mut ends = Matrix::zeros(phases, last + 1, bits);
    (0..phases).for_each(|i| ends[(i, last)] = R::Complex::from_real(found.ending[i].clone()));
    let rounding = Rounding::new(&found, &theta, &passage.busiest, decay_in_time);
    let shape =
        if counts { Shape::Counts } else { Shape::Smooth(found.fastest * &passage.top_speed + &passage.busiest) };
    let seconds = value_seconds(phases as f64, passage.speeds.len() as f64, arithmetic);
    let value = move |s: &Complex| {
        let z = if counts { mark::<R>(s, bits) } else { R::Complex::one(bits) };
        let discount = if counts { Discount::ByPacket(z.clone()) } else { Discount::ByTime(held::<R>(s, bits)) };
        let Passages { first_fall, falling_on, .. } = passage.under(&discount)?;
        // The row for Y = 0 goes below ∫ e^(Uy) u · (e^(Gy))ⱼ,last dy.
        let mut integral = Matrix::zeros(phases + 1, last + 1, bits);
        integral.set_block((0, 0), &sylvester.integral(&ends, &falling_on.transposed())?);
        integral[(phases, last)] = R::Complex::one(bits);
        let term = |start: &Matrix<R::Complex>| dot(start.times(&integral).entries(), first_fall.entries(), bits);
        Some(starts.iter().rev().fold(R::Complex::zero(bits), |later, start| (later + term(start)) * &z))
    };
    let mut transform = Transform {
        value: Transform::boxed::<R>(value),
        seconds,
        ln_scale,
        decay_rate,
        nearest,
        shape,
        rounding,
        moments: None,
    };
    // The derivative at 0 comes from a tiny imaginary step, in which nothing cancels.
    let step = Float::with_val(DOUBLE_BITS, &transform.decay_rate) >> (bits + 16);
    let (mean, slope) = transform.at(&Complex::with_val(bits + 32, (0, &step)), request)?.into_real_imag();
    transform.moments = Some([mean, slope / step]);
    Ok(transform)
}

/// A, by the number of packets that are behind the followed one in its batch, with P(Y = 0) as its last column; and the
/// logarithm of the factor that was taken out of it.
fn starts<R: ComplexPart>(
    model: &Model,
    found: &Found<R>,
    clearing: &Clearing,
    chain: &Embedded,
) -> (Vec<Matrix<R::Complex>>, Float) {
    let (rises, whole) = (&found.first_rises, &found.chain);
    let (states, empty, bits) = (chain.drifts.len() + 1, rises.cols() - 1, rises.bits());
    let most_behind = whole.sightings.iter().map(|seen| seen.behind).max().filter(|_| counts_packets(model));
    let mut starts = vec![Matrix::<R>::zeros(states, empty + 1, bits); most_behind.unwrap_or(0) + 1];
    let (total, within) = (whole.total_sightings(), clearing.states_within(model, &whole.lumped, &chain.lumped));
    for (seen, rate) in whole.sighting_rates() {
        let row = starts[most_behind.map_or(0, |_| seen.behind)].row_mut(within[seen.resumed]);
        add_multiple(row, &R::from_float(&(rate / &total), bits), rises.row(seen.state));
    }
    // What finds no backlog has no virtual delay, and otherwise waits only while the walk cannot fall.
    let is_virtual = *model.metric().kind() == Metric::VirtualDelay;
    for (state, _) in chain.drifts.iter().enumerate().filter(|(_, drift)| is_virtual || **drift < 0) {
        starts[0][(state, empty)] = R::zero(bits);
    }
    let at_zero = sum(starts.iter().flat_map(Matrix::entries), bits);
    let scaled = |start: &Matrix<R>| {
        Matrix::from_fn(states, empty + 1, bits, |i, j| R::Complex::from_real(start[(i, j)].clone() / &at_zero))
    };
    let scale = if counts_packets(model) { total } else { Float::with_val(bits + 32, 1) } * at_zero.to_float();
    (starts.iter().map(scaled).collect(), scale.ln())
}
