//! The first passages of an embedded chain, discounted by the time that they take or by the packets that come meanwhile.
//!
//! The chain may get one more falling state, which it enters at rate 1 by the clock and never leaves. That state collects
//! the discounted time. The walk is tilted by e^(βy), which leaves its returns to a level as they are, and makes every
//! power die out as far to the left as the transform exists.
//!
//! A jump by h, with the fall back from it, is a step into the falling states with the law W e^(Gh). The passages of a chain
//! that jumps are found by iterating on those steps.

use rug::{Float, Rational};

use super::jumps::ByLength;
use super::transform::real;
use crate::model::embedded::Embedded;
use crate::numerics::anderson::complex_fixed_point;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, multiply};
use crate::numerics::scalar::{ComplexNumber, DOUBLE_BITS, Real, Scalar, extremes};
use crate::numerics::sylvester::{cayley, has_died_out};

#[derive(Clone)]
pub enum Discount<C> {
    /// At the rate s.
    ByTime(C),
    /// By the factor z = e^(−s) for each counted packet.
    ByPacket(C),
}

pub struct Passage<C> {
    /// Q + βD, without the steps that jump or bring counted packets; and the latter, with their rates and numbers.
    generator: Matrix<C>,
    counted: Vec<(usize, usize, C, usize)>,
    pub jumps: ByLength<C>,
    longest_jump: f64,
    pub tilt: C,
    /// The states below this are on the clock.
    pub clocked: usize,
    pub speeds: Vec<C>,
    pub rising: Vec<usize>,
    pub falling: Vec<usize>,
    pub still: Vec<usize>,
    /// The rising states, and then the falling ones.
    pub moving: Vec<usize>,
    /// The fastest fall, and the fastest rate by the clock at which the chain or the work that it serves changes phase.
    pub top_speed: Rational,
    pub busiest: Float,
}

/// The first passages under one discount.
pub struct Passages<C> {
    /// With each jump as a step into the falling states.
    pub generator: Matrix<C>,
    /// Q (−Q₀₀)⁻¹, from each moving state: the time in each still state for each unit of its own.
    pub pauses: Matrix<C>,
    /// T = |D|⁻¹ Q on the moving states, with the still ones censored.
    pub rates: Matrix<C>,
    /// W, the state in which the walk first falls below its start, with a row for each state. Its rising rows are Ψ.
    pub first_fall: Matrix<C>,
    /// G − β, where G = T₋₋ + T₋₊ Ψ is the generator of that state as the walk falls on.
    pub falling_on: Matrix<C>,
}

impl<C: ComplexNumber> Passage<C> {
    pub fn new(chain: &Embedded, tilt: &Float, collects_time: bool, bits: u32) -> Self {
        let (size, clocked) = (chain.drifts.len() + usize::from(collects_time), chain.lumped.states());
        let (mut generator, mut counted) = (Matrix::<C>::zeros(size, size, bits), Vec::new());
        let mut leaving = chain.leaving();
        leaving.resize(size, Float::new(bits + 32));
        for step in chain.steps.iter().filter(|step| step.jump == 0) {
            match C::from_rational(&step.rate, bits) {
                rate if step.counted > 0 => counted.push((step.from, step.to, rate, step.counted)),
                rate => generator[(step.from, step.to)] += &rate,
            }
        }
        let drifts: Vec<Rational> = chain.drifts.iter().cloned().chain([(-1).into()]).take(size).collect();
        for (i, drift) in drifts.iter().enumerate() {
            generator[(i, size - 1)] += &C::from_f64((collects_time && i < clocked).into(), bits);
            generator[(i, i)] += &real(&(tilt.clone() * drift - &leaving[i]), bits);
        }
        let with_sign = |sign: i8| (0..size).filter(|&i| drifts[i].cmp0() as i8 == sign).collect::<Vec<_>>();
        let most = |rates: &[Float]| rates.iter().fold(Float::new(DOUBLE_BITS), Float::max);
        let top_speed = -chain.drifts.iter().min().cloned().unwrap_or_default();
        Self {
            generator,
            counted,
            jumps: ByLength::of_steps(chain, |step| step.jump > 0, bits),
            longest_jump: chain.steps.iter().map(|step| step.jump.to_f64()).fold(0.0, f64::max),
            tilt: real(tilt, bits),
            clocked,
            speeds: drifts.iter().map(|drift| C::from_rational(&drift.clone().abs(), bits)).collect(),
            rising: with_sign(1),
            falling: with_sign(-1),
            still: with_sign(0),
            moving: [with_sign(1), with_sign(-1)].concat(),
            busiest: most(&leaving[..clocked]) + (most(&leaving[clocked..]) + tilt) * &top_speed,
            top_speed,
        }
    }

    /// `None` where a number leaves the range of the arithmetic.
    pub fn under(&self, discount: &Discount<C>) -> Option<Passages<C>> {
        let mut generator = self.generator.clone();
        match discount {
            Discount::ByTime(s) => (0..self.clocked).for_each(|i| generator[(i, i)] -= s),
            Discount::ByPacket(z) => {
                for (from, to, rate, count) in &self.counted {
                    generator[(*from, *to)].add_product(rate, &z.pow_u64(*count as u64));
                }
            }
        }
        if self.jumps.is_empty() { self.by_drifts(generator) } else { self.with_jumps(&generator) }
    }

    /// G.
    pub fn untilted(&self, passages: &Passages<C>) -> Matrix<C> {
        let mut generator = passages.falling_on.clone();
        (0..generator.rows()).for_each(|i| generator[(i, i)] += &self.tilt);
        generator
    }

    /// The unknowns are each state's mean W e^(Gh) over its jumps. They start from 0, where no jump is ever cleared, and so
    /// tend to the solution that counts each path once.
    fn with_jumps(&self, plain: &Matrix<C>) -> Option<Passages<C>> {
        let (bits, one, rates) = (plain.bits(), C::one(plain.bits()), self.jumps.rates(plain.bits()));
        let passages = |landing: &Matrix<C>| {
            let mut generator = plain.clone();
            for (state, rate) in rates.iter().enumerate() {
                self.falling
                    .iter()
                    .zip(landing.row(state))
                    .for_each(|(&to, share)| generator[(state, to)].add_product(rate, share));
            }
            self.by_drifts(generator)
        };
        let step = |landing: &Matrix<C>| {
            let own = passages(landing)?;
            let mut landing = self.jumps.applied(&one, &own.first_fall, &self.untilted(&own))?;
            let jumping = rates.iter().enumerate().filter(|(_, rate)| !rate.is_zero());
            jumping.for_each(|(state, rate)| multiply(landing.row_mut(state), &(one.clone() / rate)));
            Some(landing)
        };
        // An exponential is off by a rounding for each turn that it makes.
        let rate = |&state: &usize| (plain[(state, state)].clone() / &self.speeds[state]).rough_modulus().to_f64();
        let turns = self.longest_jump * self.falling.iter().map(rate).fold(0.0, f64::max);
        passages(&complex_fixed_point(
            Matrix::zeros(rates.len(), self.falling.len(), bits),
            &Scalar::one(bits),
            turns,
            step,
        )?)
    }

    /// The passages of the chain with this generator and no jumps.
    fn by_drifts(&self, generator: Matrix<C>) -> Option<Passages<C>> {
        let (up, down, moving, bits) = (self.rising.len(), self.falling.len(), &self.moving, generator.bits());
        let mut staying = generator.select(&self.still, &self.still);
        multiply(staying.entries_mut(), &C::from_f64(-1.0, bits));
        let staying = Lu::new(staying)?.solve_columns(&Matrix::identity(self.still.len(), bits));
        let (pauses, resuming) =
            (generator.select(moving, &self.still).times(&staying), generator.select(&self.still, moving));
        let mut rates = generator.select(moving, moving);
        rates.add_product(&pauses, &resuming);
        moving
            .iter()
            .enumerate()
            .for_each(|(i, &state)| multiply(rates.row_mut(i), &(C::one(bits) / &self.speeds[state])));

        let mut from_moving = Matrix::zeros(up + down, down, bits);
        from_moving.set_block((up, 0), &Matrix::identity(down, bits));
        if up > 0 {
            from_moving.set_block((0, 0), &first_return(&rates, up)?);
        }
        let from_still = staying.times(&resuming.times(&from_moving));
        let first_fall = Matrix::from_rows_at(&[(&from_moving, moving), (&from_still, &self.still)]);
        let falling_on = rates.block(up..up + down, 0..up + down).times(&from_moving);
        Some(Passages { generator, pauses, rates, first_fall, falling_on })
    }
}

/// Ψ of T₊₋ + T₊₊ Ψ + Ψ T₋₋ + Ψ T₋₊ Ψ = 0, where the first `up` states rise. This is the recurrence of
/// [`doubling`](crate::numerics::doubling) on complex weights, which have no probabilities to keep it from subtracting.
fn first_return<C: Scalar>(rates: &Matrix<C>, up: usize) -> Option<Matrix<C>> {
    let (size, bits) = (rates.rows(), rates.bits());
    let diagonal: Vec<C::Real> = (0..size).map(|i| rates[(i, i)].rough_modulus()).collect();
    let (_, thin) = cayley(rates, &C::from_real(extremes(&diagonal).1.clone()))?;
    let (mut e, mut x) = (thin.block(0..up, 0..up), thin.block(0..up, up..size));
    let (mut y, mut f) = (thin.block(up..size, 0..up), thin.block(up..size, up..size));
    for _ in 0..4 * bits + 100 {
        if has_died_out(&[&e, &f])? {
            return Some(x);
        }
        let mut round_trips = x.times(&y);
        multiply(round_trips.entries_mut(), &C::from_f64(-1.0, bits));
        (0..up).for_each(|i| round_trips[(i, i)] += &C::one(bits));
        let factors = Lu::new(round_trips)?;
        let (onward, turned, reflected) = (factors.solve_columns(&e), factors.solve_columns(&x.times(&f)), f.times(&y));
        x.add_product(&e, &turned);
        y.add_product(&reflected, &onward);
        (e, f) = (e.times(&onward), f.times(&f));
        f.add_product(&reflected, &turned);
    }
    None
}
