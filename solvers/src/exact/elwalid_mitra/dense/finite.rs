//! A finite buffer of size B. Every mode takes part: the tail by state is π at level 0 in the overload states, and 0
//! just below B in the underload states.

use rug::{Complex, Float, Rational};

use super::super::series::unit_integrals;
use super::delay::JointMode;
use super::pencil::{Pencil, State};
use super::refine::Mode;
use crate::error::SolveError;
use crate::model::Model;
use crate::numerics::matrix::Matrix;
use crate::numerics::refinement;
use crate::numerics::scalar::{Real, Scalar};
use crate::solver::{Constants, Point, Request, Tail};

/// `e^(−decay_rate·x) Σ weight · e^(−gap·(x − anchor))`. A mode is anchored at the end where it is largest, and the
/// common factor keeps the sum in range however large the buffer is.
pub struct Bounded {
    buffer: Rational,
    decay_rate: Float,
    terms: Vec<Term>,
    /// The multiple of each mode's eigenvector.
    multiples: Vec<Complex>,
    constants: Constants,
}

struct Term {
    weight: Complex,
    gap: Complex,
    /// Whether the anchor is B, and not 0.
    from_top: bool,
}

impl Term {
    fn shape(&self, level: &Rational, buffer: &Rational) -> Complex {
        let distance = if self.from_top { Rational::from(buffer - level) } else { -level.clone() };
        let power = self.gap.clone() * distance;
        // The phase of a term that is out of sight would take long to reduce.
        if *power.real() < -8.0 * f64::from(power.bits()) - 1e4 { power.constant(0.0) } else { power.exp() }
    }
}

impl Bounded {
    /// `modes` are all the modes, by falling real part.
    pub fn new(
        model: &Model,
        buffer: &Rational,
        pencil: &Pencil,
        modes: &[Mode],
        bits: u32,
        request: &Request,
    ) -> Result<Self, SolveError> {
        let overloads = |state: &State| state.drift > 0;
        let from_bottom = pencil.states.iter().filter(|state| overloads(state)).count();
        let decay_rate = modes[from_bottom - 1].rate.real().clone();
        let term = |(index, mode): (usize, &Mode)| Term {
            weight: mode.mass(pencil),
            gap: mode.rate.clone() - &decay_rate,
            from_top: index >= from_bottom,
        };
        let mut terms: Vec<Term> = modes.iter().enumerate().map(term).collect();
        let [bottom, top] =
            [Rational::ZERO, buffer].map(|end| terms.iter().map(|t| t.shape(end, buffer)).collect::<Vec<_>>());
        let conditions = Matrix::from_fn(modes.len(), modes.len(), pencil.bits, |state, mode| {
            modes[mode].vector[state].clone()
                * if overloads(&pencil.states[state]) { &bottom[mode] } else { &top[mode] }
        });
        let value = |state: &State| Complex::with_val(pencil.bits, &state.stationary) * u32::from(overloads(state));
        let right: Vec<Complex> = pencil.states.iter().map(value).collect();
        let weights = refinement::solve(conditions, right, bits, request.watcher("fitting the modes"))?;

        // The work lost is the drift of the overload states times their probability of a full buffer.
        let mut lost = Complex::new(pencil.bits);
        for (((term, mode), weight), top) in terms.iter_mut().zip(modes).zip(&weights).zip(&top) {
            term.weight *= weight;
            let full = pencil.states.iter().zip(&mode.vector).filter(|(state, _)| overloads(state));
            let flow =
                full.fold(Complex::new(pencil.bits), |flow, (state, entry)| flow + entry.clone() * &state.stationary);
            lost += flow * weight * top;
        }
        let ln_loss = (lost.real().clone() / model.mean_rate()).ln() - decay_rate.clone() * buffer;
        if ln_loss.is_nan() {
            return Err(SolveError::failed("the loss came out negative"));
        }
        let mut tail =
            Self { buffer: buffer.clone(), decay_rate, terms, multiples: weights, constants: Constants::default() };
        let [mean, half_square] = tail.integrals();
        let constants = match ln_loss.clone().exp() {
            loss if loss.is_normal() => Constants::default().with_precise("loss_ratio", loss),
            _ => Constants::default().with_ln("loss_ratio", ln_loss.to_f64()),
        };
        tail.constants =
            constants.with_precise("mean", mean.clone()).with_precise("variance", half_square * 2u32 - mean.square());
        Ok(tail)
    }

    /// The common decay rate, and the terms apart for each of the servers' states.
    pub fn by_server(&self, pencil: &Pencil, modes: &[Mode], servers: usize) -> (Float, Vec<JointMode>) {
        let joint = |((term, mode), multiple): ((&Term, &Mode), &Complex)| {
            let mut weights = vec![Complex::new(pencil.bits); servers];
            for (state, entry) in pencil.states.iter().zip(&mode.vector) {
                let own = entry.clone() * multiple * &state.stationary / state.drift.modulus();
                for (still, time) in pencil.still.iter().zip(&state.still_times) {
                    weights[still % servers] += own.clone() * time;
                }
                weights[state.lumped % servers] += own;
            }
            let anchor = if term.from_top { self.buffer.clone() } else { Rational::new() };
            JointMode { rate: mode.rate.clone(), anchor, weights }
        };
        (self.decay_rate.clone(), self.terms.iter().zip(modes).zip(&self.multiples).map(joint).collect())
    }

    /// ∫ P(X > x) dx and ∫ x P(X > x) dx over the buffer.
    fn integrals(&self) -> [Float; 2] {
        let mut totals = [0, 1].map(|_| Complex::new(self.decay_rate.prec()));
        let fall = (-self.decay_rate.clone() * &self.buffer).exp();
        for term in &self.terms {
            let span = (term.gap.clone() + &self.decay_rate) * &self.buffer;
            let (weight, [plain, weighted]) = if term.from_top {
                let [plain, from_top] = unit_integrals(-span);
                (term.weight.clone() * &fall, [plain.clone(), plain - from_top])
            } else {
                (term.weight.clone(), unit_integrals(span))
            };
            totals[0] += plain * &weight;
            totals[1] += weighted * &weight * &self.buffer;
        }
        totals.map(|total| total.into_real_imag().0 * &self.buffer)
    }
}

impl Tail for Bounded {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        if *level >= self.buffer {
            return Ok(Point::zero());
        }
        let terms = self.terms.iter().map(|term| term.shape(level, &self.buffer) * &term.weight);
        let sum = terms.fold(Float::new(self.decay_rate.prec()), |sum, term| sum + term.real());
        if !sum.is_positive() {
            return Err(SolveError::failed("the modes cancel to nothing"));
        }
        Ok(Point::from_precise_ln(sum.ln() - self.decay_rate.clone() * level))
    }

    fn constants(&self) -> Constants {
        self.constants.clone()
    }
}
