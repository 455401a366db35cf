//! The transform for one class, where some packets have fixed sizes.
//!
//! Let a be the mean discounted time from each state of the clearing walk, with no end to it. The part that passes before
//! the work y is cleared is a − W e^(Gy) a. Its mean over the work that is found comes from the
//! [backward equation](super::jumps), as Σᵢ P(Y = 0, i) dᵢ uᵢ G a, with dᵢ for the drift.

use rug::{Complex, Float, Rational};

use super::jumps::{Backward, ByLength};
use super::passage::{Discount, Passage};
use super::transform::{Limits, Rounding, Shape, Transform, counts_packets, held, jump_seconds, mark, real};
use crate::exact::level_crossing::empty_buffer;
use crate::model::clearing::Clearing;
use crate::model::embedded::{Embedded, Watch};
use crate::model::net::common_step;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::Matrix;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Scalar, dot};
use crate::{Metric, Model, Request, SolveError};

/// The most that a cell's length times the fastest rate may be.
const MOST_RATE_IN_A_CELL: f64 = 5.0;
/// The most cells in the time that the slowest service takes over the longest packet. Each adds a turn to the transform.
const MOST_TURNS: u32 = 200;

pub fn transform<R: ComplexPart>(
    model: &Model,
    farthest: &Rational,
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<Transform, Stop> {
    let (bits, counts) = (arithmetic.bits(), counts_packets(model));
    let limits = Limits::new(model, farthest, request, arithmetic)?;
    let (whole, clearing) = (Embedded::new(model, bits + 32)?, Clearing::new(model, &model.counted_classes()));
    let chain = Embedded::of(model, &clearing.net, clearing.overtaking, Watch::Metric, bits + 32)?;
    let passage = Passage::<R::Complex>::new(&chain, &limits.tilt, false, bits);
    let shape = if counts { Shape::Counts } else { cells(&whole, &chain, &passage, &limits.theta)? };
    let seconds =
        jump_seconds(whole.drifts.len() as f64, chain.drifts.len() as f64, passage.rising.len() as f64, arithmetic);
    request.admit(shape.cost(seconds, arithmetic))?;
    let rounding = Rounding::of_rates(
        model,
        &whole.mean_switching(),
        &limits.theta,
        &passage.busiest,
        limits.decay_in_time,
        arithmetic,
    );

    let within = clearing.states_within(model, &whole.lumped, &chain.lumped);
    let sightings = ByLength::<R::Complex>::of_sightings(&whole, |seen| Some(within[seen.resumed]), bits);
    let [backward, forever] = [&whole, &chain].map(|chain| Backward::<R::Complex>::new(chain, bits));
    let stationary: Vec<R::Complex> = whole.stationary.iter().map(|share| real(share, bits)).collect();
    let empty: Vec<R::Complex> = empty_buffer(model, request, bits)?.iter().map(|share| real(share, bits)).collect();
    let draining: Vec<R::Complex> =
        empty.iter().zip(&backward.drifts).map(|(share, drift)| share.clone() * drift).collect();
    let divisor: R::Complex = if counts { Scalar::one(bits) } else { real(&whole.total_sightings(), bits) };
    let is_virtual = *model.metric().kind() == Metric::VirtualDelay;
    let value = move |s: &Complex| {
        let (one, states) = (R::Complex::one(bits), passage.speeds.len());
        let z = if counts { mark::<R>(s, bits) } else { one.clone() };
        let discount = if counts { Discount::ByPacket(z.clone()) } else { Discount::ByTime(held::<R>(s, bits)) };
        let endless = match &discount {
            Discount::ByTime(s) => Matrix::from_entries(states, 1, bits, vec![one.clone() / s; states]),
            Discount::ByPacket(z) => {
                let clock = Matrix::from_fn(states, 1, bits, |i, _| one.constant(-f64::from(i < passage.clocked)));
                forever.solve(z, &Matrix::zeros(1, 1, bits), &clock)?
            }
        };
        let passages = passage.under(&discount)?;
        let (generator, later) = (passage.untilted(&passages), endless.select(&passage.falling, &[0]));
        let seen = sightings.applied(&z, &passages.first_fall, &generator)?;
        let cleared = backward.solve(&one, &generator, &seen)?.times(&generator).times(&later);
        let all = sightings.at_once(&z, &endless);
        let mut time = dot(&stationary, all.entries(), bits) - dot(&draining, cleared.entries(), bits);
        // What finds no backlog has no virtual delay, also where the walk cannot fall.
        for (share, &state) in empty.iter().zip(&within).filter(|_| is_virtual) {
            let outage = endless[(state, 0)].clone() - dot(passages.first_fall.row(state), later.entries(), bits);
            time.sub_product(share, &outage);
        }
        Some(time * z / &divisor)
    };
    Ok(Transform {
        value: Transform::boxed::<R>(value),
        seconds,
        ln_scale: Float::new(bits + 32),
        decay_rate: limits.decay_rate,
        nearest: limits.nearest,
        shape,
        rounding,
        moments: None,
    })
}

/// The tail has its jumps and kinks at the sums of times in which one speed serves one step of the sizes. So it is analytic
/// within cells that divide all those times.
fn cells<C>(whole: &Embedded, clearing: &Embedded, passage: &Passage<C>, theta: &Float) -> Result<Shape, SolveError> {
    let lengths = || whole.steps.iter().map(|step| &step.jump).chain(whole.sightings.iter().map(|seen| &seen.shift));
    let mut speeds: Vec<Rational> = passage.falling.iter().map(|&state| -clearing.drifts[state].clone()).collect();
    speeds.sort();
    speeds.dedup();
    let step = common_step(lengths());
    let widest = common_step(&speeds.iter().map(|speed| Rational::from(&step / speed)).collect::<Vec<_>>());

    // The law of the work that is served changes over the least gap between two speeds.
    let gaps = speeds.array_windows().map(|[slower, faster]| Rational::from(faster - slower));
    let gap = gaps.min().unwrap_or_else(|| passage.top_speed.clone());
    let by_level = whole.fastest_by_level() + theta;
    let fastest = passage.busiest.clone() * &passage.top_speed / gap + by_level * &passage.top_speed;
    let parts = Float::with_val(DOUBLE_BITS, fastest * &widest / MOST_RATE_IN_A_CELL).ceil().to_integer();
    let cell = parts.map(|parts| widest / parts.max(1.into()));
    let turns = |cell: &Rational| lengths().max().cloned().unwrap_or_default() / &speeds[0] / cell;
    match cell.filter(|cell| turns(cell) <= MOST_TURNS) {
        Some(cell) => Ok(Shape::Cells { turns: turns(&cell).to_f64(), cell }),
        None => Err(SolveError::declined(format!(
            "needs at most {MOST_TURNS} cells in the time that a packet of fixed size takes; give the sizes, and the rates at \
             which the class is served, a coarser common step, with a `capacity` in place of a `load`"
        ))),
    }
}
