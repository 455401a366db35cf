//! One source rounded to doubles once, for methods that tilt it many times.

use nalgebra::DMatrix;

use super::work::{Work, law_of};
use crate::model::{Source, Time};
use crate::numerics::logspace::{ln_1p_exp, ln_exp_m1, ln_sum, logarithm};
use crate::numerics::matrix::wide::Wide;
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64, rounded};

#[derive(Clone, Debug)]
pub(super) struct Step {
    pub from: usize,
    pub to: usize,
    pub weight: f64,
    /// The work that the move brings; `None` for a fluid source.
    pub law: Option<Work>,
}

impl Step {
    /// What the tilt adds to the weight.
    pub fn gain(&self, theta: f64) -> f64 {
        self.law.as_ref().map_or(0.0, |law| self.weight * law.ln_mgf(&theta).exp_m1())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    pub(super) time: Time,
    /// Sorted by the state left. A source of packets may have several between the same states.
    pub(super) steps: Vec<Step>,
    /// Empty but for a fluid source.
    pub(super) rates: Vec<f64>,
    /// In floats whose exponent does not run out.
    pub(super) stationary: Vec<Wide>,
    pub(super) shares: Vec<f64>,
}

impl Kernel {
    pub fn new(source: &Source) -> Self {
        let step = |from, to, weight, law| Step { from, to, weight: nearest_f64(weight), law };
        let steps = match source.packets() {
            Some(packets) => {
                let moves = packets.moves().iter().zip(Work::of_packets(packets));
                moves.map(|(own, work)| step(own.from, own.to, &own.weight, Some(work))).collect()
            }
            None => {
                let mut laws = source.move_arrivals().map(|(_, law)| Work::Amount(law_of(law)));
                source.moves().iter().map(|own| step(own.from, own.to, &own.weight, laws.next())).collect()
            }
        };
        Self {
            time: source.time(),
            steps,
            rates: rounded(source.rates().unwrap_or_default(), DOUBLE_BITS),
            stationary: rounded(source.stationary(), DOUBLE_BITS),
            shares: rounded(source.stationary(), DOUBLE_BITS),
        }
    }

    pub fn states(&self) -> usize {
        self.shares.len()
    }

    /// The greatest rate, or probability, of leaving a state.
    pub fn fastest_exit(&self) -> f64 {
        let mut exits = vec![0.0; self.states()];
        self.steps.iter().filter(|step| step.from != step.to).for_each(|step| exits[step.from] += step.weight);
        exits.into_iter().fold(0.0, f64::max)
    }

    /// In continuous time, the row sums of [`matrix`](Self::matrix) over θ: the rate at which each state adds to the
    /// moment generator. For a fluid source they are its rates.
    pub fn tilted_rates(&self, theta: f64) -> Vec<f64> {
        let mut rates = self.rates.clone();
        rates.resize(self.states(), 0.0);
        self.steps.iter().filter(|_| theta > 0.0).for_each(|step| rates[step.from] += step.gain(theta) / theta);
        rates
    }

    /// Q + θR, or the tilted transition matrix less the identity. `None` where an entry is not finite.
    pub fn matrix(&self, theta: f64) -> Option<DMatrix<f64>> {
        let mut matrix = self.diagonal(theta);
        for step in &self.steps {
            matrix[(step.from, step.to)] += step.gain(theta);
            if step.from != step.to {
                matrix[(step.from, step.to)] += step.weight;
                matrix[(step.from, step.from)] -= step.weight;
            }
        }
        matrix.iter().all(|entry| entry.is_finite()).then_some(matrix)
    }

    /// The tilted transition matrix of a slotted source, with its small diagonal entries whole.
    pub fn transitions(&self, theta: f64) -> Option<DMatrix<f64>> {
        let mut matrix = self.diagonal(0.0);
        for step in &self.steps {
            matrix[(step.from, step.to)] += step.weight * step.law.as_ref()?.ln_mgf(&theta).exp();
        }
        matrix.iter().all(|entry| entry.is_finite()).then_some(matrix)
    }

    /// The derivative of [`matrix`](Self::matrix) in θ.
    pub fn derivative(&self, theta: f64) -> Option<DMatrix<f64>> {
        let mut matrix = self.diagonal(1.0);
        for step in &self.steps {
            if let Some(law) = &step.law {
                matrix[(step.from, step.to)] += step.weight * law.ln_mgf(&theta).exp() * law.tilted_mean(theta)?;
            }
        }
        Some(matrix)
    }

    /// `ln E e^(θA)` for the work A of one stationary slot. It may be infinite.
    pub fn ln_slot_mgf(&self, theta: f64) -> f64 {
        let gain = |(ln_flow, law): (f64, &Work)| ln_flow + ln_exp_m1(law.ln_mgf(&theta));
        ln_1p_exp(ln_sum(&self.flows().map(gain).collect::<Vec<_>>(), DOUBLE_BITS))
    }

    /// The derivative of [`ln_slot_mgf`](Self::ln_slot_mgf), where that is finite.
    pub fn tilted_slot_mean(&self, theta: f64) -> Option<f64> {
        let ln_total = Some(self.ln_slot_mgf(theta)).filter(|ln| ln.is_finite())?;
        let share = |ln_flow: f64, law: &Work| (ln_flow + law.ln_mgf(&theta) - ln_total).exp();
        self.flows().map(|(ln_flow, law)| Some(share(ln_flow, law) * law.tilted_mean(theta)?)).sum()
    }

    /// The logarithm of each slotted move's stationary probability, with its work.
    fn flows(&self) -> impl Iterator<Item = (f64, &Work)> {
        let ln_flow = |step: &Step| logarithm(&self.stationary[step.from]) + step.weight.ln();
        self.steps.iter().filter_map(move |step| Some((ln_flow(step), step.law.as_ref()?)))
    }

    fn diagonal(&self, factor: f64) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.states(), self.states());
        self.rates.iter().enumerate().for_each(|(state, rate)| matrix[(state, state)] = factor * rate);
        matrix
    }

    /// g(θ), from the top eigenvalue of [`matrix`](Self::matrix).
    pub fn cumulant_of(&self, eigenvalue: f64) -> f64 {
        if self.time == Time::Fluid { eigenvalue } else { eigenvalue.ln_1p() }
    }

    /// The inverse of [`cumulant_of`](Self::cumulant_of).
    pub fn eigenvalue_of(&self, cumulant: f64) -> f64 {
        if self.time == Time::Fluid { cumulant } else { cumulant.exp_m1() }
    }

    /// The derivative of [`cumulant_of`](Self::cumulant_of).
    pub fn cumulant_slope(&self, eigenvalue: f64) -> f64 {
        if self.time == Time::Fluid { 1.0 } else { (1.0 + eigenvalue).recip() }
    }
}
