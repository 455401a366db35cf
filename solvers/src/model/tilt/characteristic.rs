//! The characteristic function of the work that one stationary source sends in a finite time, under a tilt by θ.
//!
//! It is π · M · 1 for the tilted matrix M of that time at θ + iω, over the same at θ. No entry of M is larger in modulus
//! than it is at θ, where nothing cancels. So the error is a share of the value at θ, which doubles with each squaring.

use num_complex::Complex64;

use super::kernel::Kernel;
use super::law::Law;
use super::work::Work;
use crate::model::Time;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::exponential::series_degree;
use crate::numerics::matrix::{add_multiple, multiply};
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Scalar, dot, sum};

/// A square matrix by rows, times 2 to a power.
type Power<R> = (Vec<<R as ComplexPart>::Complex>, f64);

pub(crate) struct Characteristic<'a, R: ComplexPart> {
    kernel: &'a Kernel,
    theta: f64,
    time: f64,
    shares: Vec<R::Complex>,
    /// In slotted time, each move's tilted weight and law.
    moves: Vec<(R, Law<R>)>,
    /// In fluid time, the squarings from a short step to the whole time.
    halvings: u32,
    /// The value at ω = 0, as a number times 2 to a power.
    centre: (R::Complex, f64),
    /// A bound on the absolute error of a value.
    pub error: f64,
    bits: u32,
}

impl<'a, R: ComplexPart> Characteristic<'a, R> {
    /// For ω up to `highest`. `None` for a source of packets, or where a number leaves the range of `R`.
    pub fn new(kernel: &'a Kernel, theta: f64, time: f64, highest: f64, bits: u32) -> Option<Self> {
        let (tilt, states) = (R::of_f64(theta, bits), kernel.states() as f64);
        let (mut moves, mut roundings) = (Vec::new(), 16.0 + 4.0 * states);
        for (step, law) in kernel.steps.iter().filter_map(|step| Some((step, step.law.as_ref()?))) {
            let Work::Amount(law) = law else { return None };
            let law: Law<R> = law.converted(|value| R::of_f64(*value, bits));
            let (ln_gain, tilted) = (law.ln_mgf(&tilt), law.tilted(&tilt)?);
            roundings = roundings.max(16.0 + 4.0 * states + tilted.roundings(theta + highest) + 4.0 * ln_gain.to_f64());
            moves.push((ln_gain.exp() * tilt.constant(step.weight), tilted));
        }
        let norm = 2.0 * kernel.fastest_exit() + (theta + highest) * kernel.rates.iter().copied().fold(0.0, f64::max);
        let halvings = (2.0 * norm * time).log2().ceil().max(0.0);
        let steps = if kernel.time == Time::Fluid { 4.0 * halvings.exp2() } else { time };
        let error = (R::epsilon(bits) * R::of_f64(4.0 * roundings * steps, bits)).to_f64();
        let shares = kernel
            .stationary
            .iter()
            .map(|share| R::Complex::from_real(R::from_float(&share.to_float(), bits)))
            .collect();
        let centre = (R::Complex::one(bits), 0.0);
        let mut own = Self { kernel, theta, time, shares, moves, halvings: halvings as u32, centre, error, bits };
        (error.is_finite() && halvings < 1000.0).then_some(())?;
        own.centre = own.total(0.0);
        // What underflows in doubles would show here, since the kernel's own route looks out for it.
        let (ln, wanted) =
            (own.centre.0.modulus().ln().to_f64() + own.centre.1 * std::f64::consts::LN_2, kernel.ln_mgf(theta, time));
        (bits > DOUBLE_BITS || (ln - wanted).abs() <= error + 1e-11 * wanted).then_some(own)
    }

    /// The seconds of one value.
    pub fn seconds(&self) -> f64 {
        let products = match self.kernel.time {
            Time::Fluid => f64::from(self.halvings) + 12.0,
            Time::Slotted => 1.5 * self.time.log2() + 1.0,
        };
        let (arithmetic, parts) =
            (Arithmetic::of_bits(self.bits), self.moves.iter().map(|(_, law)| law.parts.len()).sum::<usize>());
        let product = (self.kernel.states() as f64).powi(3) + 8.0;
        products * product * 2.0 * arithmetic.multiply_add() + 2.0 * (parts + 2) as f64 * arithmetic.function()
    }

    /// The logarithm of the function, on any branch.
    pub fn ln_at(&self, omega: f64) -> Complex64 {
        let (value, exponent) = self.total(omega);
        let (re, im) = R::parts(value / &self.centre.0);
        let shift = (exponent - self.centre.1) as i64;
        let (re, im) = R::parts(R::complex(re.scaled(shift), im.scaled(shift)).ln());
        Complex64::new(re.to_f64().max(-1e3), im.to_f64())
    }

    /// π · M · 1.
    fn total(&self, omega: f64) -> (R::Complex, f64) {
        let (matrix, exponent) = match self.kernel.time {
            Time::Fluid => (0..self.halvings).fold(self.short_step(omega), |power, _| self.product(&power, &power)),
            Time::Slotted => self.repeated(&self.one_slot(omega), self.time),
        };
        let sums: Vec<_> = matrix.chunks(self.shares.len()).map(|row| sum(row, self.bits)).collect();
        (dot(&self.shares, &sums, self.bits), exponent)
    }

    fn one_slot(&self, omega: f64) -> Power<R> {
        let (states, omega) = (self.kernel.states(), R::of_f64(omega, self.bits));
        let mut matrix = vec![R::Complex::zero(self.bits); states * states];
        for (step, (weight, law)) in self.kernel.steps.iter().zip(&self.moves) {
            matrix[step.from * states + step.to] = law.characteristic(&omega) * R::Complex::from_real(weight.clone());
        }
        self.normalised(matrix, 0.0)
    }

    /// The series of the exponential, by Horner's rule. Its degree lets every state reach every other.
    fn short_step(&self, omega: f64) -> Power<R> {
        let (kernel, states, real) = (self.kernel, self.kernel.states(), |value: f64| R::of_f64(value, self.bits));
        let length = real(self.time).scaled(-i64::from(self.halvings));
        let mut diagonal: Vec<R> =
            kernel.rates.iter().map(|&rate| real(rate) * real(self.theta) + real(kernel.fastest_exit())).collect();
        let mut entries = Vec::new();
        for step in &kernel.steps {
            diagonal[step.from] -= &real(step.weight);
            entries.push((step.from, step.to, R::Complex::from_real(real(step.weight) * &length)));
        }
        for (state, (own, &rate)) in diagonal.into_iter().zip(&kernel.rates).enumerate() {
            entries.push((state, state, R::complex(own * &length, real(omega) * real(rate) * &length)));
        }
        let mut series = vec![R::Complex::zero(self.bits); states * states];
        let mut next = series.clone();
        for degree in (1..=series_degree(self.bits) + states).rev() {
            next.iter_mut().for_each(|entry| *entry = entry.constant(0.0));
            let share = R::Complex::from_real(real(1.0) / real(degree as f64));
            for (from, to, entry) in &entries {
                add_multiple(&mut next[from * states..][..states], &(entry.clone() * &share), &series[to * states..]);
            }
            next.iter_mut().step_by(states + 1).for_each(|entry| *entry += &entry.constant(1.0));
            std::mem::swap(&mut series, &mut next);
        }
        // The diagonal was raised so that nothing cancels. Left in, that would make the power of 2 too large to be exact.
        multiply(&mut series, &R::Complex::from_real((-real(kernel.fastest_exit()) * length).exp()));
        (series, 0.0)
    }

    fn repeated(&self, base: &Power<R>, times: f64) -> Power<R> {
        if times < 2.0 {
            return base.clone();
        }
        let half = (times / 2.0).floor();
        let root = self.repeated(base, half);
        let square = self.product(&root, &root);
        if 2.0 * half < times { self.product(&square, base) } else { square }
    }

    fn product(&self, (left, first): &Power<R>, (right, second): &Power<R>) -> Power<R> {
        let states = self.kernel.states();
        let mut total = vec![R::Complex::zero(self.bits); left.len()];
        for (total, row) in total.chunks_mut(states).zip(left.chunks(states)) {
            for (weight, other) in row.iter().zip(right.chunks(states)) {
                add_multiple(total, weight, other);
            }
        }
        self.normalised(total, first + second)
    }

    fn normalised(&self, mut matrix: Vec<R::Complex>, exponent: f64) -> Power<R> {
        let size = |entry: &R::Complex| {
            let (re, im) = R::parts(entry.clone());
            Some(re.modulus() + im.modulus()).filter(|size| !size.is_zero()).map(|size| size.exponent())
        };
        let shift = matrix.iter().filter_map(size).max().unwrap_or(0);
        let factor = R::Complex::from_real(R::one(self.bits).scaled(-shift));
        multiply(&mut matrix, &factor);
        (matrix, exponent + shift as f64)
    }
}

#[cfg(test)]
mod tests {
    use rug::Float;

    use super::*;
    use crate::model::{Arrivals, Source};

    #[test]
    fn a_poisson_source_has_its_closed_form() {
        let source = Source::slotted(&[vec![1.into()]], &[Arrivals::poisson(2.into()).unwrap()]).unwrap();
        let kernel = Kernel::new(&source);
        let got = Characteristic::<f64>::new(&kernel, 0.5, 7.0, 3.0, DOUBLE_BITS).unwrap().ln_at(0.3).exp();
        assert!((got - (14.0 * 0.5f64.exp() * (Complex64::cis(0.3) - 1.0)).exp()).norm() < 1e-13);
    }

    #[test]
    fn doubles_are_within_their_stated_error() {
        for time in [Time::Fluid, Time::Slotted] {
            let kernel = Kernel::new(&Source::on_off(time, (3, 1000).into(), (7, 10).into(), 2.into()).unwrap());
            let plain = Characteristic::<f64>::new(&kernel, 0.2, 900.0, 12.0, DOUBLE_BITS).unwrap();
            let precise = Characteristic::<Float>::new(&kernel, 0.2, 900.0, 12.0, 192).unwrap();
            for omega in [0.01, 0.1, 12.0] {
                assert!(
                    (plain.ln_at(omega).exp() - precise.ln_at(omega).exp()).norm() < plain.error && plain.error < 1e-7
                );
            }
        }
    }
}
