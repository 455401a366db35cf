//! The virtual delay of a finite buffer on a varying link.
//!
//! P(V > d) = Σₛ ∫ P(S(d) < x | s) P(X ∈ dx, s) over the servers' states s. The buffer cuts the integral off at B, so a
//! mode is no longer one exponential in d. The law of S(d) is a polynomial on each band, and each mode is integrated
//! against it in closed form.

use rayon::prelude::*;
use rug::{Complex, Float, Rational};

use crate::error::SolveError;
use crate::exact::service_law::{ByBand, ServiceLaw, Wanted};
use crate::model::servers::Servers;
use crate::numerics::arithmetic::{Arithmetic, TWO_CORES};
use crate::numerics::refinement::exponent;
use crate::numerics::scalar::{DOUBLE_BITS, Real, Scalar, sum};
use crate::solver::{Constants, Cost, Point, Request, Tabulated, Tail};

/// The bits that a polynomial can lose for each degree: in passing to powers of u, and in the recurrence of integrals.
const BITS_PER_DEGREE: u32 = 5;

/// One mode of P(X > x, s), for x below B: `weights[s] · e^(−rate · (x − anchor))`.
pub struct JointMode {
    pub rate: Complex,
    pub anchor: Rational,
    pub weights: Vec<Complex>,
}

impl JointMode {
    /// The exponential at a level, over `e^ln_unit`.
    fn shape(&self, level: &Rational, ln_unit: &Float) -> Complex {
        let power = self.rate.clone() * Rational::from(&self.anchor - level) - ln_unit;
        // The phase of a term that is out of every float's range would take long to reduce.
        if *power.real() < -7e8 { power.constant(0.0) } else { power.exp() }
    }
}

/// The decay rate and the one mode of a buffer that never drains.
pub fn always_full(servers: &Servers, bits: u32) -> Result<(Float, Vec<JointMode>), SolveError> {
    let weights = servers.chain()?.stationary(bits).into_iter().map(Complex::from).collect();
    Ok((Float::new(bits), vec![JointMode { rate: Complex::new(bits), anchor: Rational::new(), weights }]))
}

pub struct VirtualDelay {
    buffer: Rational,
    /// The tail of X falls at least about as fast as this.
    decay_rate: Float,
    /// Those anchored at B are in units of e^(−decay_rate · B).
    modes: Vec<JointMode>,
    service: ServiceLaw,
    bits: u32,
}

impl VirtualDelay {
    /// `backlog` gives the loss ratio. `bits` sets where the sum over the servers' switches ends.
    pub fn tail(
        backlog: &dyn Tail,
        buffer: &Rational,
        (decay_rate, modes): (Float, Vec<JointMode>),
        servers: &Servers,
        request: &Request,
        bits: u32,
    ) -> Result<Box<dyn Tail>, SolveError> {
        let (of_backlog, service) = (backlog.constants(), ServiceLaw::new(servers, bits + 11)?);
        let loss = of_backlog.iter().filter(|(name, _)| name.ends_with("loss_ratio"));
        let constants = loss.fold(Constants::default(), |all, (name, value)| all.with_precise(name, value.clone()));
        let delay = Self { buffer: buffer.clone(), decay_rate, modes, service, bits };
        Ok(Tabulated::new(request, constants, move |delays, request| delay.curve(delays, request))?.boxed())
    }

    /// The least that the servers give in a time.
    fn least_service(&self, delay: &Rational) -> Rational {
        Rational::from(delay * &self.service.rates[0])
    }

    /// Each mode at a level, in units of e^(−decay_rate · base).
    fn shapes(&self, level: &Rational, base: &Rational) -> Vec<Complex> {
        let shape = |mode: &JointMode| mode.shape(level, &(self.decay_rate.clone() * (mode.anchor.clone() - base)));
        self.modes.iter().map(shape).collect()
    }

    /// P(X > level, s) for each s, in the same units. At B it is P(X = B, s).
    fn tails(&self, level: &Rational, base: &Rational) -> Vec<Float> {
        let mut tails = vec![Float::new(self.decay_rate.prec()); self.service.places.len()];
        for (mode, shape) in self.modes.iter().zip(self.shapes(level, base)) {
            tails.iter_mut().zip(&mode.weights).for_each(|(tail, weight)| add_real_product(tail, weight, &shape));
        }
        tails
    }

    /// The bands below B, and a number of switches past which the rest is below a rounding of the answer.
    fn wanted<'a>(&self, delay: &'a Rational) -> Result<Wanted<'a>, SolveError> {
        let rates = &self.service.rates;
        let bands = rates[..rates.len() - 1].partition_point(|rate| Rational::from(rate * delay) < self.buffer);
        // The term with no switch is at least e^(−mean) P(X > ρ₀d, slowest), and no term has more than P(X > ρ₀d).
        let base = self.least_service(delay);
        let tails = self.tails(&base, &base);
        let slowest = tails.iter().zip(&self.service.places).filter(|(_, place)| **place == 0).map(|pair| pair.0);
        let share = sum(slowest, DOUBLE_BITS) / sum(&tails, DOUBLE_BITS);
        if !(share.is_positive() && share.is_finite()) {
            return Err(SolveError::failed("the modes cancel to nothing"));
        }
        let ln_negligible = share.ln().to_f64() - f64::from(self.bits) * std::f64::consts::LN_2;
        let degree = self.service.degree(delay, ln_negligible)?;
        Ok(Wanted { time: delay, bands, degree })
    }

    fn integration_bits(&self, degree: usize) -> u32 {
        self.decay_rate.prec() + BITS_PER_DEGREE * degree as u32
    }

    fn integration_seconds(&self, wanted: &Wanted) -> f64 {
        let arithmetic = Arithmetic::Multiple(self.integration_bits(wanted.degree));
        let (states, modes, terms) =
            (self.service.places.len() as f64, self.modes.len() as f64, wanted.degree as f64 + 1.0);
        let products = terms * (modes * (2.0 * states + 12.0) + states * terms / 8.0);
        wanted.bands as f64 * (products * arithmetic.multiply_add() + 4.0 * modes * arithmetic.function())
    }

    fn point(&self, wanted: &Wanted, law: ByBand) -> Result<Point, SolveError> {
        let (base, bits) = (self.least_service(wanted.time), self.integration_bits(wanted.degree));
        let ends: Vec<Rational> = self.service.rates.iter().map(|rate| Rational::from(rate * wanted.time)).collect();
        let mut total = Float::new(bits);
        // P(S(d) < x | s) at the top of the last band.
        let mut below_top = vec![Float::with_val(bits, 1); self.service.places.len()];
        for (band, by_state) in ends.windows(2).zip(law).filter(|(band, _)| band[0] < band[1]) {
            let (low, high) = (&band[0], (&band[1]).min(&self.buffer));
            let reach = Float::with_val(bits, Rational::from(high - low) / Rational::from(&band[1] - low));
            let powers: Vec<Vec<Float>> = by_state.iter().map(|bernstein| in_powers(bernstein, &reach)).collect();
            let shapes = self.shapes(low, &base).into_iter().zip(self.shapes(high, &base));
            for (mode, shapes) in self.modes.iter().zip(shapes) {
                let span = Complex::with_val(bits, mode.rate.clone() * Rational::from(high - low));
                let moments = moments(&span, shapes, wanted.degree);
                for (powers, weight) in powers.iter().zip(&mode.weights) {
                    let mut integral = Complex::new(bits);
                    let (re, im) = integral.as_mut_real_imag();
                    for (power, moment) in powers.iter().zip(&moments) {
                        re.add_product(power, moment.real());
                        im.add_product(power, moment.imag());
                    }
                    add_real_product(&mut total, weight, &integral);
                }
            }
            if *high == self.buffer {
                below_top = powers.iter().map(|powers| sum(powers, bits)).collect();
            }
        }
        // What is left is a full buffer, or a backlog beyond all service.
        let top = (&ends[ends.len() - 1]).min(&self.buffer);
        self.tails(top, &base).iter().zip(&below_top).for_each(|(tail, below)| total.add_product(tail, below));
        if !total.is_positive() {
            return Err(SolveError::failed("the modes cancel to nothing"));
        }
        Ok(Point::from_precise_ln(Float::with_val(self.decay_rate.prec(), total).ln() - self.decay_rate.clone() * base))
    }

    fn curve(&self, delays: &[Rational], request: &Request) -> Result<Vec<Point>, SolveError> {
        let is_possible = |delay: &Rational| self.least_service(delay) < self.buffer;
        let wanted = delays.iter().filter(|delay| is_possible(delay)).map(|delay| self.wanted(delay));
        let wanted = wanted.collect::<Result<Vec<_>, _>>()?;
        let (law, integrals) = (self.service.cost(&wanted), wanted.iter().map(|one| self.integration_seconds(one)));
        request.undertake(Cost::new(law.seconds + integrals.sum::<f64>() / TWO_CORES, law.bytes))?;
        let laws = self.service.polynomials(&wanted, request)?;
        let point = |(one, law)| request.checkpoint().and_then(|()| self.point(one, law));
        let mut points = wanted.par_iter().zip(laws).map(point).collect::<Result<Vec<_>, _>>()?.into_iter();
        let next = |delay| is_possible(delay).then(|| points.next()).flatten().unwrap_or_else(Point::zero);
        Ok(delays.iter().map(next).collect())
    }
}

/// `total += Re(a · b)`.
fn add_real_product(total: &mut Float, a: &Complex, b: &Complex) {
    total.add_product(a.real(), b.real());
    total.sub_product(a.imag(), b.imag());
}

/// The coefficients in powers of t of Σₖ cₖ uᵏ (1 − u)ⁿ⁻ᵏ at u = reach · t, at the precision of `reach`.
fn in_powers(bernstein: &[Float], reach: &Float) -> Vec<Float> {
    let mut powers: Vec<Float> = Vec::new();
    for (k, coefficient) in bernstein.iter().enumerate() {
        powers.push(Float::with_val(reach.prec(), coefficient));
        for place in (1..=k).rev() {
            let (lower, rest) = powers.split_at_mut(place);
            rest[0] -= &lower[place - 1];
        }
    }
    let mut scale = reach.constant(1.0);
    for power in &mut powers {
        *power *= &scale;
        scale *= reach;
    }
    powers
}

/// Nₖ = ∫ tᵏ (−df) over [0, 1] for k up to `degree`, where f is a multiple of e^(−span · t) with these values at the ends.
fn moments(span: &Complex, (first, last): (Complex, Complex), degree: usize) -> Vec<Complex> {
    let bits = span.bits();
    // The recurrence cancels, so one end is taken from the other at the full precision.
    let (first, last) = if span.real().is_sign_positive() {
        let first = Complex::with_val(bits, first);
        (first.clone(), first * (-span.clone()).exp())
    } else {
        let last = Complex::with_val(bits, last);
        (last.clone() * span.clone().exp(), last)
    };
    // By parts, Nₖ = k Nₖ₋₁ / span − f(1). It is run in the direction in which errors shrink.
    if span.modulus() > degree + 1 {
        let (inverse, mut moments) = (span.clone().recip(), vec![first - &last]);
        (1..=degree).for_each(|k| moments.push(moments[k - 1].clone() * &inverse * k as u32 - &last));
        return moments;
    }
    // The last is f(1) Σ spanⁱ / ((degree + 1) ⋯ (degree + i)) over i from 1.
    let (mut term, mut series) = (span.constant(1.0), span.constant(0.0));
    for divisor in degree as u32 + 1.. {
        term = term * span / divisor;
        series += &term;
        if exponent(std::slice::from_ref(&term)).is_none_or(|size| size < -i64::from(bits)) {
            break;
        }
    }
    let mut moments = vec![series * &last];
    (1..=degree).rev().for_each(|k| moments.push((moments[degree - k].clone() + &last) * span / k as u32));
    moments.reverse();
    moments
}
