//! One class's question: the walk that clears its packets, the decay rate of the answer, and the work that it takes.

use std::sync::Arc;

use rug::{Float, Rational};

use crate::exact::doubling::cost::Sizes;
use crate::model::clearing::{Clearing, Slowest};
use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::{Cost, Metric, Model, Request, SolveError};

/// The values of the transform that a curve usually needs for each bit, and the doublings behind each value.
const USUAL_VALUES: f64 = 9.0;
const USUAL_DOUBLINGS: f64 = 20.0;
/// What one doubling costs with matrices of no size.
const DOUBLING_SECONDS: f64 = 3e-6;

#[derive(Clone)]
pub struct Question {
    pub model: Model,
    /// With the classes whose packets are counted, if they are.
    pub clearing: Arc<Clearing>,
}

pub struct Decay {
    /// The decay rate of the answer: the transform is finite for Re s > −`rate`.
    pub rate: Float,
    pub of_delay: Slowest,
    pub theta: Float,
}

impl Question {
    pub fn new(model: &Model) -> Self {
        Self { model: model.clone(), clearing: Arc::new(Clearing::new(model, &model.counted_classes())) }
    }

    pub fn counts_packets(&self) -> bool {
        *self.model.metric().kind() == Metric::Packets
    }

    /// Where the inverse is read for a level. A number of packets n stands at n + 1, which keeps it away from 0.
    pub fn place(&self, level: &Rational) -> Rational {
        if self.counts_packets() { level.clone().floor() + 1u32 } else { level.clone() }
    }

    pub fn decay(&self, request: &Request, arithmetic: Arithmetic) -> Result<Decay, SolveError> {
        let theta = request.decay_to(self.model.net(), arithmetic.good_bits())?.below.theta;
        let of_delay = Clearing::new(&self.model, &[]).slowest(&theta)?;
        let rate = if self.counts_packets() { of_delay.for_packets(&self.model)? } else { of_delay.decay_rate.clone() };
        Ok(Decay { rate, of_delay, theta })
    }

    pub fn cost(&self, request: &Request, arithmetic: Arithmetic) -> Cost {
        let ladder = Sizes::new(&self.model, request).cost(arithmetic);
        let (states, climbs) = Embedded::count(&self.model, self.model.net());
        let rising = if climbs > 0.0 { climbs } else { states / 2.0 };
        let clearing = Embedded::count(&self.model, &self.clearing.net).0;
        let values = USUAL_VALUES * f64::from(arithmetic.good_bits()) * value_seconds(rising, clearing, arithmetic);
        let squarings = 4.0 * USUAL_DOUBLINGS * rising.powi(3) * arithmetic.in_product();
        let held = 2.0 * (2.0 * USUAL_DOUBLINGS * rising * rising + 20.0 * clearing * clearing) * arithmetic.bytes();
        Cost::new(ladder.seconds + squarings + values, ladder.bytes + held)
    }
}

/// One value of the transform, for so many phases of the work that is found and states of the clearing walk.
pub fn value_seconds(phases: f64, clearing: f64, arithmetic: Arithmetic) -> f64 {
    let products = phases * clearing * (phases + clearing) / 2.0 + clearing.powi(3);
    let solves = clearing.powi(3) / 8.0 + 4.0 * clearing * clearing + phases * clearing;
    USUAL_DOUBLINGS
        * (4.0 * (products * arithmetic.in_product() + solves * arithmetic.multiply_add() / 2.0) + DOUBLING_SECONDS)
}
