//! One source's matrix, tilted by e^(θ · work).

mod horizon;
pub(crate) mod kernel;
pub(crate) mod law;

use super::chain::Time;
use super::source::Source;
use crate::numerics::matrix::Matrix;
use crate::numerics::perron;
use crate::numerics::scalar::{Real, dot, rounded};

/// The Perron pair of Q + θR (fluid), or of the matrix of P(i, j) · E e^(θA) over the moves (slotted).
#[derive(Clone, Debug)]
pub(crate) struct Tilt<R> {
    /// g(θ): the top eigenvalue (fluid) or the log spectral radius (slotted). The effective bandwidth is g(θ) / θ.
    pub cumulant: R,
    /// The right eigenvector v, with π·v = 1.
    pub vector: Vec<R>,
}

/// Why a source has no tilt at some θ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoTilt {
    /// θ is past the pole of a geometric law.
    Diverges,
    /// The entries leave the range of the number type.
    OutOfRange,
}

impl Source {
    /// The tilt at θ ≥ 0, at θ's precision. The cumulant keeps its relative accuracy as θ goes to 0.
    pub(crate) fn tilt<R: Real>(&self, theta: &R) -> Result<Tilt<R>, NoTilt> {
        let (states, bits) = (self.states(), theta.bits());
        let stationary: Vec<R> = rounded(self.stationary(), bits);
        let mut coupling = Matrix::zeros(states, states, bits);
        // The tilted matrix less the plain one: its row sums, and π times it.
        let mut row_gain = vec![R::zero(bits); states];
        let mut column_gain = row_gain.clone();
        for step in self.moves() {
            coupling[(step.from, step.to)] = R::from_rational(&step.weight, bits);
        }
        for (state, rate) in self.rates().into_iter().flatten().enumerate() {
            row_gain[state] = R::from_rational(rate, bits) * theta;
            column_gain[state] = row_gain[state].clone() * &stationary[state];
        }
        for (step, law) in self.move_arrivals() {
            let entry = &mut coupling[(step.from, step.to)];
            let gain = law.mgf_minus_one(theta).ok_or(NoTilt::Diverges)? * &*entry;
            *entry += &gain;
            row_gain[step.from] += &gain;
            column_gain[step.to].add_product(&gain, &stationary[step.from]);
        }
        let vector = perron::right_vector(&coupling, &row_gain).ok_or(NoTilt::OutOfRange)?;
        let scale = dot(&stationary, &vector, bits);
        let vector: Vec<R> = vector.into_iter().map(|entry| entry / &scale).collect();
        let gain = dot(&column_gain, &vector, bits);
        let cumulant = if self.time() == Time::Fluid { gain } else { gain.ln_1p() };
        if cumulant.is_finite() { Ok(Tilt { cumulant, vector }) } else { Err(NoTilt::OutOfRange) }
    }
}
