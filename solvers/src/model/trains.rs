//! Train arrivals: messages that start at random, and each send one packet a slot for as long as they are.
//!
//! Reference: the survey, sections 2.2 and 2.4.

use rug::Rational;

use super::arrivals::Arrivals;
use super::period::Period;
use super::size::Size;
use super::source::Source;
use crate::numerics::graph::heaviest_walks;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, dot, nearest_f64, rounded};

/// The ages of a train that are followed one by one, until the older ones weigh less than the second number.
const MOST_AGES: usize = 20_000;
const NEGLIGIBLE: f64 = 1e-9;

/// What a source of trains sends. The number of trains that run at once has no limit.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Trains {
    pub(super) starts: Source,
    pub(super) length: Period,
    /// The source that sends each message whole, in the slot in which it starts. It has the same cumulant.
    pub(crate) at_once: Source,
}

impl Trains {
    /// The environment, as the source whose amounts are the numbers of messages that start in a slot.
    pub fn starts(&self) -> &Source {
        &self.starts
    }

    /// The law of the number of packets in a message.
    pub fn length(&self) -> &Period {
        &self.length
    }

    /// The law of the number of starts in each state.
    pub(crate) fn laws(&self) -> &[Arrivals] {
        self.starts.state_arrivals().unwrap_or_default()
    }

    /// The most trains that can run at once: all that start within the greatest length.
    pub(super) fn most_running(&self) -> Option<Rational> {
        let Some(longest) = Size::phase_type(self.length.clone()).most().map(nearest_f64) else {
            return self.starts.peak_rate().filter(Rational::is_zero);
        };
        heaviest_walks(self.starts.states(), self.starts.most_by_move()?).nth(longest as usize)?.into_iter().max()
    }

    /// αTᵏv for k = 0, 1, 2…, with the sum of all the later ones. For v = 1 it is P(length > k).
    pub(crate) fn by_age(&self, mut by_phase: Vec<f64>) -> impl Iterator<Item = (f64, f64)> {
        let (phases, exact) = (self.length.phases(), self.length.matrix());
        let onward = Matrix::from_fn(phases, phases, DOUBLE_BITS, |i, j| nearest_f64(&exact[i][j]));
        let start: Vec<f64> = rounded(self.length.start(), DOUBLE_BITS);
        let visits = self.length.visits(DOUBLE_BITS).unwrap_or_else(|| vec![f64::INFINITY; phases]);
        std::iter::repeat_with(move || {
            let own = dot(&start, &by_phase, DOUBLE_BITS);
            by_phase = onward.apply(&by_phase);
            (own, dot(&visits, &by_phase, DOUBLE_BITS))
        })
    }

    /// For each state of the environment at the start of a slot, an upper bound on ln E e^(θR), where R is what the
    /// trains that are running have still to send. It may be infinite.
    pub(crate) fn ln_leftover(&self, theta: f64) -> Vec<f64> {
        let (gain, states) = (-(-theta).exp_m1(), self.starts.states());
        let Some(lengths) = self.length.tilted_lengths(&gain) else { return vec![f64::INFINITY; states] };
        // A train that started k slots ago has E e^(θ (length − k)⁺) = 1 + αTᵏ (y − 1), with y its worth by phase.
        let (mut growths, mut older) = (Vec::new(), 0.0);
        for (growth, rest) in self.by_age(lengths.iter().map(|length| length * gain).collect()).take(MOST_AGES) {
            growths.push(growth);
            older = rest;
            if older < NEGLIGIBLE {
                break;
            }
        }
        let of_starts = |growth: f64| {
            self.laws().iter().map(move |law| law.mgf_minus_one(&growth.ln_1p()).unwrap_or(f64::INFINITY))
        };
        // A generating function is convex, so the older trains together are worth no more than one age with their sum.
        let mut ln_scale = of_starts(older).fold(0.0, f64::max);
        let shares: Vec<f64> = rounded(self.starts.stationary(), DOUBLE_BITS);
        let moves: Vec<_> = self.starts.moves().iter().map(|step| (step, nearest_f64(&step.weight))).collect();
        let mut worth = shares.clone();
        for &growth in growths[1..].iter().rev() {
            let sent: Vec<f64> =
                worth.iter().zip(of_starts(growth)).map(|(worth, gain)| worth * (1.0 + gain)).collect();
            let total: f64 = sent.iter().sum();
            worth.fill(0.0);
            moves.iter().for_each(|(step, weight)| worth[step.to] += sent[step.from] / total * weight);
            ln_scale += total.ln();
        }
        let ln = |(worth, share): (&f64, &f64)| Some((worth / share).ln() + ln_scale).filter(|ln| ln.is_finite());
        worth.iter().zip(&shares).map(|pair| ln(pair).unwrap_or(f64::INFINITY)).collect()
    }
}
