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
//! each crossing times W, and W and G belong to the walk of the classes above.

use rug::{Complex, Float, Rational};

use super::passage::{Discount, Passage, Passages, mark, real};
use super::transform::{Found, Rounding, Transform, nearest, value_seconds};
use crate::model::clearing::{OUT_OF_RANGE, counting, cumulant};
use crate::model::embedded::{Embedded, Watch};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::{Matrix, add_multiple, multiply};
use crate::numerics::precision::Stop;
use crate::numerics::root::rising;
use crate::numerics::scalar::{ComplexPart, Scalar, extremes, sum};
use crate::numerics::sylvester::Sylvester;
use crate::{Class, Model, Request, SolveError};

/// Golden sections that place a kink to the bits of a double.
const SECTIONS: usize = 80;

/// The chain in which the first so many classes bring work.
struct Stage<C> {
    passage: Passage<C>,
    tilt: C,
    /// For the last of those classes: a state, its rate of work, the state in which the clock goes on, and its packets.
    work: Vec<(usize, C, usize, usize)>,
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
        let work = chain
            .sightings
            .iter()
            .map(|seen| (seen.state, R::Complex::from_rational(&seen.rate, bits), seen.resumed, seen.behind));
        stages.push(Stage {
            passage: Passage::new(&chain, &tilt, bits),
            tilt: real(&tilt, bits),
            work: work.collect(),
        });
    }
    let found = Found::<R>::new(model, request, arithmetic)?;
    let empty = |state: usize| {
        real::<R::Complex>(
            &(found.chain.stationary[state].clone() * found.first_rises[(state, found.ending.len())].to_float()),
            bits,
        )
    };
    let empty: Vec<R::Complex> = (0..found.chain.lumped.states()).map(empty).collect();
    let busiest = stages.iter().fold(Float::new(bits), |most, stage| most.max(&stage.passage.busiest));
    let rounding = Rounding::new(&found, &theta, &busiest, cumulants.arrivals(0, &decay_rate).ok_or(Stop::Range)?);
    let seconds = stages
        .iter()
        .map(|stage| value_seconds(stage.passage.rising.len() as f64, stage.passage.speeds.len() as f64, arithmetic))
        .sum();
    // Where nothing is discounted the total is 1 but for its rounding, which would otherwise leave a pole there.
    let total = generating(&stages, &empty, &R::Complex::one(bits)).ok_or(Stop::Range)?;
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
        fastest: None,
        rounding,
        moments: None,
    })
}

/// E z^N.
fn generating<C: Scalar>(stages: &[Stage<C>], empty: &[C], z: &C) -> Option<C> {
    let (discount, bits) = (Discount::ByPacket(z.clone()), z.bits());
    let (mut boundary, mut own) = (empty.to_vec(), stages[stages.len() - 1].passage.under(&discount)?);
    for [above, stage] in stages.array_windows().rev() {
        let clearing = above.passage.under(&discount)?;
        let served = served(stage, &own, &boundary, (above, &clearing), z)?;
        // The last falling state only collects time.
        let (passage, mut moving) = (&above.passage, vec![C::zero(bits); above.passage.rising.len()]);
        for (&state, work) in passage.falling.iter().zip(served) {
            let held = boundary.get(state).map(|before| work / &passage.speeds[state] + before);
            moving.push(held.unwrap_or_else(|| C::zero(bits)));
        }
        let pausing = clearing.pauses.apply_left(&moving);
        let states = passage.moving.iter().chain(&passage.still).zip(moving.into_iter().chain(pausing));
        states.filter(|(state, _)| **state < passage.clocked).for_each(|(&state, value)| boundary[state] = value);
        own = clearing;
    }
    Some(sum(&boundary, bits))
}

/// The work of a stage's last class that is served in each falling state of the classes above.
fn served<C: Scalar>(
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
    let mut coming = Matrix::zeros(passage.speeds.len(), columns.len(), bits);
    for (state, rate, resumed, packets) in &stage.work {
        add_multiple(coming.row_mut(*state), &(z.pow_u64(*packets as u64) * rate), clearing.first_fall.row(*resumed));
    }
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
    columns.iter().for_each(|&i| falling_on[(i, i)] += &(above.tilt.clone() - &stage.tilt));
    let sizes: Vec<C::Real> = (0..up).map(|i| crossings[(i, i)].rough_modulus() + stage.tilt.modulus()).collect();
    let sylvester = Sylvester::new(&crossings, C::from_real(extremes(&sizes).1.clone()), 2 * bits as usize)?;
    let starting =
        own.generator.select(&(0..passage.clocked).collect::<Vec<_>>(), &passage.rising).apply_left(boundary);
    Some(sylvester.integral(&with_returns(&by_distance, columns.len()), &falling_on)?.apply_left(&starting))
}

/// Where the integrals converge. That of class k does if, at some tilt, both its walk and that of the classes above have
/// a negative cumulant, with their counted packets.
struct Cumulants<'a> {
    model: &'a Model,
    counting: Vec<Option<Class>>,
    theta: &'a Float,
    request: &'a Request,
}

impl<'a> Cumulants<'a> {
    fn new(model: &'a Model, theta: &'a Float, request: &'a Request) -> Self {
        Self { model, counting: model.classes().iter().map(|class| counting(model, class)).collect(), theta, request }
    }

    /// The cumulant of the number of packets from this class on.
    fn arrivals(&self, first: usize, ln_z: &Float) -> Option<Float> {
        cumulant(&self.counting[first..].iter().flatten().cloned().collect::<Vec<_>>(), ln_z)
    }

    /// The tilt at which the greater of a class's two cumulants is least, and that value over all arrivals' cumulant.
    fn least(&self, class: usize, ln_z: &Float) -> Option<(Float, Float)> {
        let (net, scale) = (self.model.net(), self.arrivals(0, ln_z)?);
        let (with_own, below) = (self.arrivals(class, ln_z)?, self.arrivals(class + 1, ln_z)?);
        let (sources, withheld) = net.classes().split_at(self.model.classes().len());
        let seconds: f64 = net
            .classes()
            .iter()
            .map(|class| 4.0 * class.source().tilting_seconds(self.theta.prec(), self.theta.prec()))
            .sum();
        let greater = |tilt: &Float| {
            self.request.count(seconds);
            let value = || {
                let above =
                    cumulant(&sources[..class], tilt)? + cumulant(withheld, tilt)? - tilt.clone() * net.capacity();
                Some((above + (cumulant(&sources[class..=class], tilt)? + &below).max(&with_own)) / &scale)
            };
            value().unwrap_or_else(|| Float::with_val(tilt.prec(), f64::INFINITY))
        };
        // It is convex, and may fall for ever.
        let (mut low, mut high) = (Float::new(self.theta.prec()), self.theta.clone());
        for _ in 0..60 {
            let (here, further) = (greater(&high), greater(&(high.clone() * 2u32)));
            // A huge tilt would cost digits, so one that is already good is kept.
            if here < -1 || (further < here && here.clone() - &further < -here.clone() / 8u32) {
                return Some((high, here));
            }
            high *= 2u32;
            if further >= here {
                break;
            }
        }
        for _ in 0..SECTIONS {
            self.request.checkpoint().ok()?;
            let step = (high.clone() - &low) * 0.382;
            let (left, right) = (low.clone() + &step, high.clone() - step);
            if greater(&left) <= greater(&right) { high = right } else { low = left }
        }
        Some((low.clone(), greater(&low)))
    }

    fn decay_rate(&self) -> Result<Float, SolveError> {
        let worst = |ln_z: &f64| {
            let at = |class| Some(self.least(class, &Float::with_val(self.theta.prec(), ln_z))?.1.to_f64());
            (0..self.counting.len()).try_fold(f64::NEG_INFINITY, |worst, class| Some(worst.max(at(class)?)))
        };
        let root = rising(worst, 1.0, 1.0);
        self.request.checkpoint()?;
        root.map(|root| Float::with_val(self.theta.prec(), root.at)).ok_or_else(|| SolveError::declined(OUT_OF_RANGE))
    }
}
