//! The work that one move of a source brings, in doubles: an amount, or packets with sizes.

use std::sync::Arc;

use super::law::{Law, Mixture};
use crate::model::{Arrivals, PacketMove, Packets, Size, Time};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, dot, nearest_f64, rounded};

/// A [`Size`], rounded once.
#[derive(Clone, Debug)]
pub(crate) enum SizeLaw {
    Finite(Law<f64>),
    PhaseType(Phases),
}

#[derive(Clone, Debug)]
pub(crate) struct Phases {
    pub(super) time: Time,
    pub(super) start: Vec<f64>,
    /// The moves between different phases.
    pub(super) coupling: Matrix<f64>,
    pub(super) endings: Vec<f64>,
}

impl Phases {
    /// u, which is θ for a continuous law and 1 − e^(−θ) for a slotted one, with −T − u and (−T − u)⁻¹1. `None` past
    /// the pole.
    pub(super) fn lengths(&self, theta: f64) -> Option<(f64, MMatrix<f64>, Vec<f64>)> {
        let gain = if self.time == Time::Fluid { theta } else { -(-theta).exp_m1() };
        let matrix = MMatrix::new(self.coupling.clone(), self.endings.iter().map(|ending| ending - gain).collect())?;
        let lengths = matrix.solve(vec![1.0; self.start.len()]);
        Some((gain, matrix, lengths))
    }

    /// u, α(−T − u)⁻¹1 and α(−T − u)⁻²1. The moment generator is 1 + the product of the first two.
    fn resolved(&self, theta: f64) -> Option<[f64; 3]> {
        let (gain, matrix, lengths) = self.lengths(theta)?;
        let first = dot(&self.start, &lengths, DOUBLE_BITS);
        Some([gain, first, dot(&self.start, &matrix.solve(lengths), DOUBLE_BITS)])
    }
}

impl SizeLaw {
    pub fn new(size: &Size) -> Self {
        match size {
            Size::Finite { outcomes } => Self::Finite(law_of(&Arrivals::Finite { outcomes: outcomes.clone() })),
            Size::PhaseType { law } => {
                let (phases, matrix) = (law.phases(), law.matrix());
                let entry = |i: usize, j: usize| if i == j { 0.0 } else { nearest_f64(&matrix[i][j]) };
                Self::PhaseType(Phases {
                    time: law.time(),
                    start: rounded(law.start(), DOUBLE_BITS),
                    coupling: Matrix::from_fn(phases, phases, DOUBLE_BITS, entry),
                    endings: rounded(&law.endings(), DOUBLE_BITS),
                })
            }
        }
    }

    /// `ln E e^(θ · size)`, which is infinite past a pole.
    pub fn ln_mgf(&self, theta: f64) -> f64 {
        match self {
            Self::Finite(law) => law.ln_mgf(&theta),
            Self::PhaseType(phases) => {
                phases.resolved(theta).map_or(f64::INFINITY, |[gain, first, _]| (gain * first).ln_1p())
            }
        }
    }

    /// The mean of the law reweighted by e^(θ · size).
    fn tilted_mean(&self, theta: f64) -> Option<f64> {
        match self {
            Self::Finite(law) => Some(law.tilted(&theta)?.mean()),
            Self::PhaseType(phases) => {
                let [gain, first, second] = phases.resolved(theta)?;
                let slope_of_gain = if phases.time == Time::Fluid { 1.0 } else { (-theta).exp() };
                Some(slope_of_gain * (first + gain * second) / (1.0 + gain * first))
            }
        }
    }

    pub fn variance(&self) -> Option<f64> {
        match self {
            Self::Finite(law) => Some(law.variance()),
            Self::PhaseType(phases) => {
                let [_, mean, second] = phases.resolved(0.0)?;
                Some(2.0 * second - mean * (mean + f64::from(phases.time == Time::Slotted)))
            }
        }
    }
}

pub(crate) fn law_of(arrivals: &Arrivals) -> Law<f64> {
    Mixture::of_arrivals(arrivals).rounded(DOUBLE_BITS)
}

#[derive(Clone, Debug)]
pub(super) enum Work {
    Amount(Law<f64>),
    /// A random number of batches, each with packets of these sizes.
    Packets {
        copies: Law<f64>,
        batch: Vec<Arc<SizeLaw>>,
    },
}

impl Work {
    /// The work of each move.
    pub fn of_packets(packets: &Packets) -> impl Iterator<Item = Self> {
        let sizes: Vec<_> = packets.types().iter().map(|kind| Arc::new(SizeLaw::new(&kind.size))).collect();
        packets.moves().iter().map(move |PacketMove { batch, copies, .. }| Self::Packets {
            copies: law_of(copies),
            batch: batch.iter().map(|&kind| Arc::clone(&sizes[kind])).collect(),
        })
    }

    /// `ln E e^(θ · work)`, which may be infinite.
    pub fn ln_mgf(&self, theta: &f64) -> f64 {
        match self {
            Self::Amount(law) => law.ln_mgf(theta),
            Self::Packets { copies, batch } => match batch.iter().map(|size| size.ln_mgf(*theta)).sum::<f64>() {
                ln_batch if ln_batch.is_finite() => copies.ln_mgf(&ln_batch),
                _ => f64::INFINITY,
            },
        }
    }

    /// The derivative of [`ln_mgf`](Self::ln_mgf).
    pub fn tilted_mean(&self, theta: f64) -> Option<f64> {
        match self {
            Self::Amount(law) => Some(law.tilted(&theta)?.mean()),
            Self::Packets { copies, batch } => {
                let copies = copies.tilted(&batch.iter().map(|size| size.ln_mgf(theta)).sum())?;
                Some(copies.mean() * batch.iter().map(|size| size.tilted_mean(theta)).sum::<Option<f64>>()?)
            }
        }
    }
}
