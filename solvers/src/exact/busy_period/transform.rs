//! The Laplace transform of the tail of the delay, L(s) = ∫ e^(−st) P(D > t) dt.
//!
//! The clearing walk has the generator Q, less s wherever the clock runs, and one more falling state that it enters at
//! rate 1 by the clock and never leaves. That state collects ∫ e^(−st) dt, so nothing is subtracted and s = 0 is no pole.
//! Let W give the state in which the walk first falls below its start, and G the generator of that state as it falls on.
//! With P(Y > y, state i) = Aᵢ e^(Uy) 1 and u = −U 1,
//!
//! ```text
//! L(s) = Σᵢ ∫ Aᵢ e^(Uy) u · (W e^(Gy))ᵢ,last dy + Σᵢ P(Y = 0, i) Wᵢ,last
//! ```
//!
//! Both walks are tilted by e^(βy), which changes nothing in that sum. It makes every power die out, as far to the left
//! as the transform exists.

use rug::{Complex, Float, Rational};

use super::question::{Decay, Question, value_seconds};
use crate::exact::doubling::accuracy::Accuracy;
use crate::exact::doubling::cost::Sizes;
use crate::exact::doubling::infinite::Ladder;
use crate::exact::doubling::walk::Walk;
use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, add_multiple, multiply};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Scalar, dot, extremes, sum};
use crate::numerics::sylvester::{Sylvester, cayley, has_died_out};
use crate::{Cost, Metric, Request, SolveError};

/// A step that brings packets to be counted: its two states, its rate and their number.
type Counted<C> = (usize, usize, C, usize);

pub struct Transform<R: ComplexPart> {
    /// Q + βD, without the steps that are counted.
    generator: Matrix<R::Complex>,
    counted: Option<Vec<Counted<R::Complex>>>,
    /// The states below this are on the clock.
    clocked: usize,
    speeds: Vec<R::Complex>,
    rising: Vec<usize>,
    falling: Vec<usize>,
    still: Vec<usize>,
    /// A, by the number of packets that are behind the followed one in its batch. Its last column is P(Y = 0).
    found: Vec<Matrix<R::Complex>>,
    ending: Vec<R::Complex>,
    sylvester: Sylvester<R::Complex>,
    /// The factor that was taken out of the transform. For a delay it is the tail at 0.
    pub ln_scale: Float,
    /// The least distance from the first singularity that the tilt allows.
    pub nearest: Float,
    /// The fastest rate by the clock at which anything happens.
    pub fastest: Float,
    accuracy: Accuracy,
    /// The rounding of the Cayley transform of U, for each unit of ln P; and of the clearing rates, for each unit of time.
    by_depth: Float,
    by_time: Float,
    delay_decay: Float,
    arithmetic: Arithmetic,
}

impl<R: ComplexPart> Transform<R> {
    pub fn new(
        question: &Question,
        decay: &Decay,
        farthest: &Rational,
        request: &Request,
        arithmetic: Arithmetic,
    ) -> Result<Self, Stop> {
        let (model, bits) = (&question.model, arithmetic.bits());
        let complex = |value: &Float| R::Complex::from_real(R::from_float(value, bits));
        request.undertake(Sizes::new(model, request).cost(arithmetic))?;
        let chain = Embedded::new(model, bits + 32)?;
        let walk = Walk::<R>::new(model.net(), &chain, arithmetic)?;
        let ladder = Ladder::new(&walk, request)?;
        let accuracy = Accuracy::new(arithmetic, &ladder.decay_rate(&ladder.highest, 0, request)?.1)?;

        // The cumulants are convex and 0 at 0, so giving up this share of the tilt moves the limit by half of `nearest`.
        let nearest = (decay.rate.clone() * farthest + 1u32).recip() * &decay.rate;
        let tilt = (1u32 - nearest.clone() / &decay.rate / 2u32) * &decay.of_delay.tilt;
        let (law, unit) = (&ladder.highest, -i64::from(walk.unit_exponent));
        let leaving: Vec<R> =
            law.rates.row_sums().into_iter().zip(&law.ending).map(|(a, b)| (a + b).scaled(unit)).collect();
        let tilted = Matrix::from_fn(leaving.len(), leaving.len(), bits, |i, j| match i == j {
            true => complex(&tilt) - R::Complex::from_real(leaving[i].clone()),
            false => R::Complex::from_real(law.rates[(i, j)].clone().scaled(unit)),
        });
        let gamma = extremes(&leaving).1.to_float() * 2u32;
        let squarings = (gamma.clone() / (decay.theta.clone() - &tilt)).get_exp().unwrap_or(0).max(0) as usize + 16;
        request.undertake(Cost::new(4.0 * (squarings * leaving.len().pow(3)) as f64 * arithmetic.in_product(), 0.0))?;
        let sylvester =
            Sylvester::new(&tilted, complex(&gamma), squarings + bits.ilog2() as usize).ok_or(Stop::Range)?;

        let clearing = Embedded::of(model, &question.clearing.net, question.clearing.overtaking, bits + 32)?;
        let (found, ln_scale) = found(question, &chain, &clearing, &ladder.first_rises());
        let (generator, counted, [switching, climbing]) = generator(&clearing, &tilt, complex);
        let drifts: Vec<Rational> = clearing.drifts.iter().cloned().chain([(-1).into()]).collect();
        let with_sign = |sign| (0..drifts.len()).filter(|&i| drifts[i].cmp0() == sign).collect();
        let top_speed = -clearing.drifts.iter().min().cloned().unwrap_or_default();
        let busiest = switching + climbing * &top_speed;
        Ok(Self {
            generator,
            counted: question.counts_packets().then_some(counted),
            clocked: clearing.lumped.states(),
            speeds: drifts.iter().map(|drift| R::Complex::from_rational(&drift.clone().abs(), bits)).collect(),
            rising: with_sign(std::cmp::Ordering::Greater),
            falling: with_sign(std::cmp::Ordering::Less),
            still: with_sign(std::cmp::Ordering::Equal),
            found,
            ending: law.ending.iter().map(|rate| R::Complex::from_real(rate.clone().scaled(unit))).collect(),
            sylvester,
            ln_scale,
            nearest,
            fastest: gamma.clone() * &top_speed + &busiest,
            accuracy,
            by_depth: arithmetic.epsilon() * gamma / &decay.theta * 4u32,
            by_time: arithmetic.epsilon() * (busiest + tilt * top_speed) * 8u32,
            delay_decay: decay.of_delay.decay_rate.clone(),
            arithmetic,
        })
    }

    /// The relative error that all values of the transform share, in a probability with this logarithm. The `time` in
    /// which the clearing rates act is at most about |ln P| / η.
    pub fn error(&self, ln: &Float, time: Option<&Rational>) -> Float {
        let depth = Float::with_val(DOUBLE_BITS, ln).abs() + 2u32;
        let time = time.map_or_else(|| depth.clone() / &self.delay_decay, |time| Float::with_val(DOUBLE_BITS, time));
        self.accuracy.error(ln) + depth * &self.by_depth + time * &self.by_time
    }

    /// L(s); for the number of packets, Σ P(N > n) e^(−s (n + 1)).
    pub fn at(&self, s: &Complex, request: &Request) -> Result<Complex, SolveError> {
        request.spend(value_seconds(self.ending.len() as f64, self.speeds.len() as f64, self.arithmetic))?;
        let value = self.value(s).filter(Scalar::is_finite);
        let (re, im) =
            R::parts(value.ok_or_else(|| SolveError::failed("the transform left the range of the arithmetic"))?);
        Ok(Float::complex(re.to_float(), im.to_float()))
    }

    fn value(&self, s: &Complex) -> Option<R::Complex> {
        let bits = self.arithmetic.bits();
        let held = |value: &Complex| R::complex(R::from_float(value.real(), bits), R::from_float(value.imag(), bits));
        let (mut generator, mut mark) = (self.generator.clone(), R::Complex::one(bits));
        match &self.counted {
            None => (0..self.clocked).for_each(|i| generator[(i, i)] -= &held(s)),
            Some(steps) => {
                mark = held(&Complex::with_val(bits + 32, -s).exp());
                steps.iter().for_each(|(from, to, rate, count)| {
                    generator[(*from, *to)].add_product(rate, &mark.pow_u64(*count as u64))
                });
            }
        }
        let (first_fall, falling_on) = self.first_passage(&generator)?;
        let (phases, last) = (self.ending.len(), self.falling.len() - 1);
        let ends = Matrix::from_fn(phases, last + 1, bits, |i, j| {
            if j == last { self.ending[i].clone() } else { Scalar::zero(bits) }
        });
        // The row for Y = 0 goes below ∫ e^(Uy) u · (e^(Gy))ⱼ,last dy.
        let mut integral = Matrix::zeros(phases + 1, last + 1, bits);
        integral.set_block((0, 0), &self.sylvester.integral(&ends, &falling_on.transposed())?);
        integral[(phases, last)] = R::Complex::one(bits);
        let term = |found: &Matrix<R::Complex>| dot(found.times(&integral).entries(), first_fall.entries(), bits);
        Some(self.found.iter().rev().fold(R::Complex::zero(bits), |later, found| (later + term(found)) * &mark))
    }

    /// W, with a row for each state, and G − β.
    fn first_passage(&self, generator: &Matrix<R::Complex>) -> Option<(Matrix<R::Complex>, Matrix<R::Complex>)> {
        let (up, down, bits) = (self.rising.len(), self.falling.len(), generator.bits());
        let moving = [&self.rising[..], &self.falling].concat();
        let mut staying = generator.select(&self.still, &self.still);
        multiply(staying.entries_mut(), &R::Complex::from_f64(-1.0, bits));
        let first_moving = Lu::new(staying)?.solve_columns(&generator.select(&self.still, &moving));
        // T = |D|⁻¹ Q, with the still states censored.
        let mut rates = generator.select(&moving, &moving);
        rates.add_product(&generator.select(&moving, &self.still), &first_moving);
        moving
            .iter()
            .enumerate()
            .for_each(|(i, &state)| multiply(rates.row_mut(i), &(R::Complex::one(bits) / &self.speeds[state])));

        let mut from_moving = Matrix::zeros(up + down, down, bits);
        from_moving.set_block((up, 0), &Matrix::identity(down, bits));
        if up > 0 {
            from_moving.set_block((0, 0), &first_return(&rates, up)?);
        }
        let first_fall =
            Matrix::from_rows_at(&[(&from_moving, &moving), (&first_moving.times(&from_moving), &self.still)]);
        // G = T₋₋ + T₋₊ Ψ
        Some((first_fall, rates.block(up..up + down, 0..up + down).times(&from_moving)))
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

/// Q + βD with the last state added, the steps that are counted, and the fastest rates of leaving a state on the clock
/// and off it.
fn generator<C: Scalar>(
    clearing: &Embedded,
    tilt: &Float,
    complex: impl Fn(&Float) -> C,
) -> (Matrix<C>, Vec<Counted<C>>, [Float; 2]) {
    let (last, clocked, bits) = (clearing.drifts.len(), clearing.lumped.states(), complex(tilt).bits());
    let (mut generator, mut counted) = (Matrix::<C>::zeros(last + 1, last + 1, bits), Vec::new());
    let mut leaving = vec![Float::new(bits + 32); last];
    for step in &clearing.steps {
        leaving[step.from] += &step.rate;
        match C::from_rational(&step.rate, bits) {
            rate if step.counted > 0 => counted.push((step.from, step.to, rate, step.counted)),
            rate => generator[(step.from, step.to)] += &rate,
        }
    }
    for (i, drift) in clearing.drifts.iter().enumerate() {
        generator[(i, i)] += &complex(&(tilt.clone() * drift - &leaving[i]));
        generator[(i, last)] = C::from_f64((i < clocked).into(), bits);
    }
    generator[(last, last)] = -complex(tilt);
    let most = |rates: &[Float]| rates.iter().fold(Float::new(DOUBLE_BITS), Float::max);
    (generator, counted, [most(&leaving[..clocked]), most(&leaving[clocked..])])
}

/// A by packets behind, and the logarithm of the factor that was taken out of it.
fn found<R: ComplexPart>(
    question: &Question,
    chain: &Embedded,
    clearing: &Embedded,
    rises: &Matrix<R>,
) -> (Vec<Matrix<R::Complex>>, Float) {
    let (states, empty, bits) = (clearing.drifts.len() + 1, rises.cols() - 1, rises.bits());
    let most_behind = chain.sightings.iter().map(|seen| seen.behind).max().filter(|_| question.counts_packets());
    let mut found = vec![Matrix::<R>::zeros(states, empty + 1, bits); most_behind.unwrap_or(0) + 1];
    let (total, within) =
        (chain.total_sightings(), question.clearing.states_within(&question.model, &chain.lumped, &clearing.lumped));
    for (seen, rate) in chain.sighting_rates() {
        let row = found[most_behind.map_or(0, |_| seen.behind)].row_mut(within[seen.resumed]);
        add_multiple(row, &R::from_float(&(rate / &total), bits), rises.row(seen.state));
    }
    // What finds no backlog has no virtual delay, and otherwise waits only while the walk cannot fall.
    let is_virtual = *question.model.metric().kind() == Metric::VirtualDelay;
    for (state, _) in clearing.drifts.iter().enumerate().filter(|(_, drift)| is_virtual || **drift < 0) {
        found[0][(state, empty)] = R::zero(bits);
    }
    let at_zero = sum(found.iter().flat_map(Matrix::entries), bits);
    let scaled = |found: &Matrix<R>| {
        Matrix::from_fn(states, empty + 1, bits, |i, j| R::Complex::from_real(found[(i, j)].clone() / &at_zero))
    };
    let scale = if question.counts_packets() { total } else { Float::with_val(bits + 32, 1) } * at_zero.to_float();
    (found.iter().map(scaled).collect(), scale.ln())
}
