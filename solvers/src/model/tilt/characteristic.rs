//! The characteristic function of the work that one stationary source sends in a finite time, under a tilt by θ.
//!
//! It is π · M · 1 for the tilted matrix M of that time at θ + iω, over the same at θ. No entry of M is larger in modulus
//! than it is at θ, where nothing cancels. So the error is a share of the value at θ, which doubles with each squaring.

use num_complex::Complex64;

use super::kernel::Kernel;
use super::transform::Transform;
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
    /// Each move's tilted weight and work; none for a fluid source.
    moves: Vec<(R, Transform<'a, R>)>,
    /// In fluid time, the greatest rate of all the moves from a state.
    busiest: f64,
    /// In fluid time, the squarings from a short step to the whole time.
    halvings: u32,
    /// The value at ω = 0, as a number times 2 to a power.
    centre: (R::Complex, f64),
    /// A bound on the absolute error of a value.
    pub error: f64,
    bits: u32,
}

impl<'a, R: ComplexPart> Characteristic<'a, R> {
    /// For ω up to `highest`. `None` where a number leaves the range of `R`.
    pub fn new(kernel: &'a Kernel, theta: f64, time: f64, highest: f64, bits: u32) -> Option<Self> {
        let (tilt, states) = (R::of_f64(theta, bits), kernel.states() as f64);
        let (mut moves, mut roundings) = (Vec::new(), 16.0 + 4.0 * states);
        for (step, law) in kernel.steps.iter().filter_map(|step| Some((step, step.law.as_ref()?))) {
            let tilted = Transform::new(law, &tilt, highest)?;
            roundings = roundings.max(16.0 + 4.0 * states + tilted.roundings + 4.0 * tilted.ln_gain.to_f64());
            moves.push((tilted.ln_gain.clone().exp() * tilt.constant(step.weight), tilted));
        }
        let by_state = kernel.steps.chunk_by(|a, b| a.from == b.from);
        let busiest = by_state.map(|steps| steps.iter().map(|step| step.weight).sum()).fold(0.0, f64::max);
        // The jumps of packets turn with ω, and do not grow.
        let frequency = if moves.is_empty() { theta + highest } else { theta };
        let rates = if kernel.time == Time::Fluid { kernel.tilted_rates(theta) } else { Vec::new() };
        let norm = 2.0 * busiest + frequency * rates.into_iter().fold(0.0, f64::max);
        let halvings = (2.0 * norm * time).log2().ceil().max(0.0);
        let steps = if kernel.time == Time::Fluid { 4.0 * halvings.exp2() } else { time };
        let error = (R::epsilon(bits) * R::of_f64(4.0 * roundings * steps, bits)).to_f64();
        let shares = kernel
            .stationary
            .iter()
            .map(|share| R::Complex::from_real(R::from_float(&share.to_float(), bits)))
            .collect();
        let centre = (R::Complex::one(bits), 0.0);
        let mut own =
            Self { kernel, theta, time, shares, moves, busiest, halvings: halvings as u32, centre, error, bits };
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
            (Arithmetic::of_bits(self.bits), self.moves.iter().map(|(_, law)| law.terms).sum::<usize>());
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
            matrix[step.from * states + step.to] += &(law.at(&omega) * R::Complex::from_real(weight.clone()));
        }
        self.normalised(matrix, 0.0)
    }

    /// The series of the exponential, by Horner's rule. Its degree lets every state reach every other.
    fn short_step(&self, omega: f64) -> Power<R> {
        let (kernel, states, real) = (self.kernel, self.kernel.states(), |value: f64| R::of_f64(value, self.bits));
        let length = real(self.time).scaled(-i64::from(self.halvings));
        let rates = || (0..states).map(|state| kernel.rates.get(state).copied().unwrap_or(0.0));
        let mut diagonal: Vec<R> = rates().map(|rate| real(rate) * real(self.theta) + real(self.busiest)).collect();
        let mut entries = Vec::new();
        for (place, step) in kernel.steps.iter().enumerate() {
            diagonal[step.from] -= &real(step.weight);
            let entry = match self.moves.get(place) {
                Some((weight, law)) => law.at(&real(omega)) * R::Complex::from_real(weight.clone() * &length),
                None => R::Complex::from_real(real(step.weight) * &length),
            };
            entries.push((step.from, step.to, entry));
        }
        for (state, (own, rate)) in diagonal.into_iter().zip(rates()).enumerate() {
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
        multiply(&mut series, &R::Complex::from_real((-real(self.busiest) * length).exp()));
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
    use crate::model::{Arrivals, Period, Size, Source};

    #[test]
    fn a_poisson_source_has_its_closed_form() {
        let source = Source::slotted(&[vec![1.into()]], &[Arrivals::poisson(2.into()).unwrap()]).unwrap();
        let kernel = Kernel::new(&source);
        let got = Characteristic::<f64>::new(&kernel, 0.5, 7.0, 3.0, DOUBLE_BITS).unwrap().ln_at(0.3).exp();
        assert!((got - (14.0 * 0.5f64.exp() * (Complex64::cis(0.3) - 1.0)).exp()).norm() < 1e-13);
    }

    #[test]
    fn packets_have_the_closed_forms_of_compound_laws() {
        let s = Complex64::new(0.2, 0.7);
        type Mgf = fn(Complex64) -> Complex64;
        let sizes: [(Size, Mgf); 3] = [
            (Size::constant(2.into()).unwrap(), |s| (2.0 * s).exp()),
            (Size::phase_type(Period::erlang(Time::Fluid, 3, 2.into()).unwrap()), |s| (1.0 - s / 1.5).powi(-3)),
            (Size::phase_type(Period::memoryless(Time::Slotted, 2.into()).unwrap()), |s| {
                1.0 / (2.0 * (-s).exp() - 1.0)
            }),
        ];
        let in_slots = Source::slotted(&[vec![1.into()]], &[Arrivals::poisson(2.into()).unwrap()]).unwrap();
        for counts in [in_slots, Source::constant(Time::Fluid, 2.into()).unwrap()] {
            for (source, mgf) in
                sizes.iter().filter_map(|(size, mgf)| Some((counts.with_size(size.clone()).ok()?, mgf)))
            {
                let (kernel, want) = (Kernel::new(&source), (2.0 * (mgf(s) - mgf(s.re.into()))).exp());
                let function = Characteristic::<f64>::new(&kernel, s.re, 1.0, 3.0, DOUBLE_BITS).unwrap();
                assert!((function.ln_at(s.im).exp() - want).norm() < function.error && function.error < 1e-8);
            }
        }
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
