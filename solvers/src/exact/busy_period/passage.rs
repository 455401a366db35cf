//! The first passages of an embedded chain, discounted by the time that they take or by the packets that come meanwhile.
//!
//! The chain gets one more falling state, which it enters at rate 1 by the clock and never leaves. That state collects
//! the discounted time. The walk is tilted by e^(βy), which leaves its returns to a level as they are, and makes every
//! power die out as far to the left as the transform exists.

use rug::{Complex, Float, Rational};

use crate::model::embedded::Embedded;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, multiply};
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Real, Scalar, extremes};
use crate::numerics::sylvester::{cayley, has_died_out};

#[derive(Clone)]
pub enum Discount<C> {
    /// At the rate s.
    ByTime(C),
    /// By the factor z = e^(−s) for each counted packet.
    ByPacket(C),
}

pub fn held<R: ComplexPart>(value: &Complex, bits: u32) -> R::Complex {
    R::complex(R::from_float(value.real(), bits), R::from_float(value.imag(), bits))
}

pub fn real<C: Scalar>(value: &Float, bits: u32) -> C {
    C::from_real(Real::from_float(value, bits))
}

/// e^(−s).
pub fn mark<R: ComplexPart>(s: &Complex, bits: u32) -> R::Complex {
    held::<R>(&Complex::with_val(bits + 32, -s).exp(), bits)
}

pub struct Passage<C> {
    /// Q + βD, without the steps that bring counted packets; and those, with their rates and numbers.
    generator: Matrix<C>,
    counted: Vec<(usize, usize, C, usize)>,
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

impl<C: Scalar> Passage<C> {
    pub fn new(chain: &Embedded, tilt: &Float, bits: u32) -> Self {
        let (last, clocked) = (chain.drifts.len(), chain.lumped.states());
        let (mut generator, mut counted) = (Matrix::<C>::zeros(last + 1, last + 1, bits), Vec::new());
        let mut leaving = vec![Float::new(bits + 32); last + 1];
        for step in &chain.steps {
            leaving[step.from] += &step.rate;
            match C::from_rational(&step.rate, bits) {
                rate if step.counted > 0 => counted.push((step.from, step.to, rate, step.counted)),
                rate => generator[(step.from, step.to)] += &rate,
            }
        }
        let drifts: Vec<Rational> = chain.drifts.iter().cloned().chain([(-1).into()]).collect();
        for (i, drift) in drifts.iter().enumerate() {
            generator[(i, last)] = C::from_f64((i < clocked).into(), bits);
            generator[(i, i)] += &real(&(tilt.clone() * drift - &leaving[i]), bits);
        }
        let with_sign = |sign: i8| (0..=last).filter(|&i| drifts[i].cmp0() as i8 == sign).collect::<Vec<_>>();
        let most = |rates: &[Float]| rates.iter().fold(Float::new(DOUBLE_BITS), Float::max);
        let top_speed = -chain.drifts.iter().min().cloned().unwrap_or_default();
        Self {
            generator,
            counted,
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
        let (mut generator, bits) = (self.generator.clone(), self.generator.bits());
        match discount {
            Discount::ByTime(s) => (0..self.clocked).for_each(|i| generator[(i, i)] -= s),
            Discount::ByPacket(z) => {
                for (from, to, rate, count) in &self.counted {
                    generator[(*from, *to)].add_product(rate, &z.pow_u64(*count as u64));
                }
            }
        }
        let (up, down, moving) = (self.rising.len(), self.falling.len(), &self.moving);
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
