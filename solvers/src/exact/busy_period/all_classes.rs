//! The packets of all classes together under priority, by E z^N.
//!
//! Let bₖ be the row of E[z^(packets of class k and below); the k classes above are empty; state]. With all classes
//! above it is the probability of an empty buffer, and b₀ · 1 is the answer. The classes below k get no service while k
//! has work, so they only add a factor z for each arrival. Each bit of class k's work comes at some level y, and is served
//! when the walk of the classes above has fallen by y. So on the falling states,
//!
//! ```text
//! bₖ = bₖ₊₁ + bₖ₊₁ Q₊ ∫ e^(Ky) C e^(Gy) dy |D|⁻¹        K = T₊₊ + Ψ T₋₊
//! ```
//!
//! Q₊ starts a busy period of class k and those above, e^(Ky) gives its crossings of y upwards, C the work that comes for
//! each crossing times W, and W and G belong to the walk of the classes above. A chain that jumps has no K, and its
//! [backward equation](super::jumps) gives the same sum over a busy period.

use rug::{Complex, Float, Rational};

use super::cumulants::Cumulants;
use super::jumps::{Backward, ByLength};
use super::passage::{Discount, Passage, Passages};
use super::transform::{Found, Rounding, Shape, Transform, jump_seconds, mark, nearest, real, value_seconds};
use crate::exact::level_crossing::empty_buffer;
use crate::model::embedded::{Embedded, Watch};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, add_multiple, multiply};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{ComplexNumber, ComplexPart, Scalar, extremes, sum};
use crate::numerics::sylvester::Sylvester;
use crate::{Model, Request};

/// The chain in which the first so many classes bring work.
struct Stage<C> {
    passage: Passage<C>,
    backward: Backward<C>,
    /// The work of the last of those classes that flows or climbs in, and that which jumps.
    flows: ByLength<C>,
    spans: ByLength<C>,
}

pub fn transform<R: ComplexPart>(
    model: &Model,
    farthest: &Rational,
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<Transform, Stop> {
    let (bits, theta) = (arithmetic.bits(), request.decay_to(model.net(), arithmetic.good_bits())?.below.theta);
    let cumulants = Cumulants::new(model, &theta, request);
    let decay_rate = cumulants.decay_rate()?;
    let nearest = nearest(&decay_rate, farthest);
    let ln_z = decay_rate.clone() - nearest.clone() / 2u32;
    let mut stages = Vec::new();
    for above in 0..=model.classes().len() {
        let tilt = cumulants.least(above.saturating_sub(1), &ln_z).ok_or(Stop::Range)?.0;
        let chain = Embedded::of(model, model.net(), above, Watch::LastWork, bits + 32)?;
        let [flows, spans] = [false, true].map(|jumps| {
            ByLength::of_sightings(&chain, |seen| ((seen.shift > 0) == jumps).then_some(seen.resumed), bits)
        });
        let (passage, backward) = (Passage::new(&chain, &tilt, false, bits), Backward::new(&chain, bits));
        stages.push(Stage::<R::Complex> { passage, backward, flows, spans });
    }
    let busiest = stages.iter().fold(Float::new(bits), |most, stage| most.max(&stage.passage.busiest));
    let decay_in_time = cumulants.arrivals(0, &decay_rate).ok_or(Stop::Range)?;
    let has_jumps = stages.iter().any(|stage| !stage.passage.jumps.is_empty());
    let (empty, rounding) = if has_jumps {
        let whole = Embedded::new(model, bits + 32)?;
        (
            empty_buffer(model, request, bits)?,
            Rounding::of_rates(model, &whole.mean_switching(), &theta, &busiest, decay_in_time, arithmetic),
        )
    } else {
        let found = Found::<R>::new(model, request, arithmetic)?;
        let empty = |state: usize| {
            found.chain.stationary[state].clone() * found.first_rises[(state, found.ending.len())].to_float()
        };
        ((0..found.chain.lumped.states()).map(empty).collect(), Rounding::new(&found, &theta, &busiest, decay_in_time))
    };
    let empty: Vec<R::Complex> = empty.iter().map(|share| real(share, bits)).collect();
    let of_stage = |Stage { passage, .. }: &Stage<_>| match (passage.rising.len() as f64, passage.speeds.len() as f64) {
        (rising, states) if passage.jumps.is_empty() => value_seconds(rising, states, arithmetic),
        (rising, states) => jump_seconds(states, states, rising, arithmetic),
    };
    let seconds = stages.iter().map(of_stage).sum();
    // Where nothing is discounted the total is 1 but for its rounding, which would otherwise leave a pole there. The
    // backward equation is singular at that point.
    let one = R::Complex::one(bits);
    let total = if has_jumps { one } else { generating(&stages, &empty, &one).ok_or(Stop::Range)? };
    let value = move |s: &Complex| {
        let z = mark::<R>(s, bits);
        Some((total.clone() - generating(&stages, &empty, &z)?) * &z / (R::Complex::one(bits) - z))
    };
    Ok(Transform {
        value: Transform::boxed::<R>(value),
        seconds,
        ln_scale: Float::new(bits + 32),
        decay_rate,
        nearest,
        shape: Shape::Counts,
        rounding,
        moments: None,
    })
}

/// E z^N.
fn generating<C: ComplexNumber>(stages: &[Stage<C>], empty: &[C], z: &C) -> Option<C> {
    let (discount, bits) = (Discount::ByPacket(z.clone()), z.bits());
    let (mut boundary, mut own) = (empty.to_vec(), stages[stages.len() - 1].passage.under(&discount)?);
    for [above, stage] in stages.array_windows().rev() {
        let clearing = above.passage.under(&discount)?;
        let served = if stage.passage.jumps.is_empty() { served } else { served_with_jumps };
        let served = served(stage, &own, &boundary, (above, &clearing), z)?;
        let (passage, mut moving) = (&above.passage, vec![C::zero(bits); above.passage.rising.len()]);
        for (&state, work) in passage.falling.iter().zip(served) {
            moving.push(work / &passage.speeds[state] + &boundary[state]);
        }
        let pausing = clearing.pauses.apply_left(&moving);
        let states = passage.moving.iter().chain(&passage.still).zip(moving.into_iter().chain(pausing));
        states.filter(|(state, _)| **state < passage.clocked).for_each(|(&state, value)| boundary[state] = value);
        own = clearing;
    }
    Some(sum(&boundary, bits))
}

/// The work of a stage's last class that is served in each falling state of the classes above.
fn served<C: ComplexNumber>(
    stage: &Stage<C>,
    own: &Passages<C>,
    boundary: &[C],
    (above, clearing): (&Stage<C>, &Passages<C>),
    z: &C,
) -> Option<Vec<C>> {
    let (passage, bits, columns) = (&stage.passage, z.bits(), (0..above.passage.falling.len()).collect::<Vec<_>>());
    let (up, all) = (passage.rising.len(), passage.moving.len());
    if up == 0 {
        return Some(vec![C::zero(bits); columns.len()]);
    }
    let coming = stage.flows.at_once(z, &clearing.first_fall);
    let mut by_distance = coming.select(&passage.moving, &columns);
    by_distance.add_product(&own.pauses, &coming.select(&passage.still, &columns));
    passage
        .moving
        .iter()
        .enumerate()
        .for_each(|(i, &state)| multiply(by_distance.row_mut(i), &(C::one(bits) / &passage.speeds[state])));
    // A crossing upwards is followed by one downwards, by Ψ.
    let returns = own.first_fall.select(&passage.rising, &(0..all - up).collect::<Vec<_>>());
    let with_returns = |matrix: &Matrix<C>, width: usize| {
        let mut both = matrix.block(0..up, 0..width);
        both.add_product(&returns, &matrix.block(up..all, 0..width));
        both
    };
    let (crossings, mut falling_on) = (with_returns(&own.rates, up), clearing.falling_on.clone());
    columns.iter().for_each(|&i| falling_on[(i, i)] += &(above.passage.tilt.clone() - &passage.tilt));
    let sizes: Vec<C::Real> = (0..up).map(|i| crossings[(i, i)].rough_modulus() + passage.tilt.modulus()).collect();
    let sylvester = Sylvester::new(&crossings, C::from_real(extremes(&sizes).1.clone()), 2 * bits as usize)?;
    let starting =
        own.generator.select(&(0..passage.clocked).collect::<Vec<_>>(), &passage.rising).apply_left(boundary);
    Some(sylvester.integral(&with_returns(&by_distance, columns.len()), &falling_on)?.apply_left(&starting))
}

/// The same for a stage that jumps. By Dynkin's formula, a busy period adds what u e^(GY) gains from its start to its end.
fn served_with_jumps<C: ComplexNumber>(
    stage: &Stage<C>,
    own: &Passages<C>,
    boundary: &[C],
    (above, clearing): (&Stage<C>, &Passages<C>),
    z: &C,
) -> Option<Vec<C>> {
    let (passage, bits, generator) = (&stage.passage, z.bits(), above.passage.untilted(clearing));
    let (one, columns) = (C::one(bits), (0..generator.cols()).collect::<Vec<_>>());
    let less = |mut total: Matrix<C>, part: Matrix<C>| {
        add_multiple(total.entries_mut(), &-one.clone(), part.entries());
        total
    };
    // The bits of a span of length h are at all its levels, and ∫ e^(Gy) dy = (e^(Gh) − I) G⁻¹.
    let ends = stage.spans.applied(z, &clearing.first_fall, &generator)?;
    let inverse = Lu::new(generator.clone())?.solve_columns(&Matrix::identity(columns.len(), bits));
    let spans = less(ends, stage.spans.at_once(z, &clearing.first_fall)).times(&inverse);
    let mut coming = stage.flows.at_once(z, &clearing.first_fall);
    add_multiple(coming.entries_mut(), &one, spans.entries());

    let u = stage.backward.solve(z, &generator, &coming)?;
    let at_end = u.select(&passage.falling, &columns);
    let by_jump = passage.jumps.applied(&one, &own.first_fall, &passage.untilted(own))?.times(&at_end);
    let mut gains = less(by_jump, passage.jumps.applied(&one, &u, &generator)?);
    let by_rise = less(own.first_fall.times(&at_end), u).select(&passage.rising, &columns);
    gains.add_product(&own.generator.select(&(0..gains.rows()).collect::<Vec<_>>(), &passage.rising), &by_rise);
    add_multiple(gains.entries_mut(), &one, spans.entries());
    Some(gains.block(0..passage.clocked, 0..columns.len()).apply_left(boundary))
}
