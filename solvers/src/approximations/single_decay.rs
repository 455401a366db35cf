//! The curve prefactor · e^(−θ*x), also in the limit of an infinite θ*.

use rug::Rational;

use crate::{Constants, Exponential, Point, SolveError, Tail};

pub(super) struct SingleDecay {
    ln_prefactor: f64,
    /// `None` where the backlog is bounded.
    exponential: Option<Exponential>,
    buffer: Option<Rational>,
}

impl SingleDecay {
    pub fn new(ln_prefactor: f64, decay_rate: Option<f64>) -> Self {
        Self { ln_prefactor, exponential: decay_rate.map(|rate| Exponential::new(ln_prefactor, rate)), buffer: None }
    }

    /// Gives the curve's value at a finite buffer's size as the loss ratio.
    pub fn with_buffer(self, buffer: Option<&Rational>) -> Self {
        Self { buffer: buffer.cloned(), ..self }
    }
}

impl Tail for SingleDecay {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        match &self.exponential {
            Some(exponential) => exponential.at(level),
            None => Ok(Point::from_ln(if level.is_zero() { self.ln_prefactor } else { f64::NEG_INFINITY })),
        }
    }

    fn constants(&self) -> Constants {
        let prefactor_alone = || Constants::default().with_ln("prefactor", self.ln_prefactor);
        let constants = self.exponential.as_ref().map_or_else(prefactor_alone, Tail::constants);
        match self.buffer.as_ref().map(|buffer| self.at(buffer)) {
            Some(Ok(full)) => {
                // The N/L of a metric is no part of the loss.
                let ln_loss = full.ln.to_f64() - self.ln_prefactor.max(0.0);
                constants.with_ln("loss_ratio", ln_loss)
            }
            _ => constants,
        }
    }

    fn notes(&self) -> Vec<String> {
        let bounded = "The backlog is bounded, so the decay rate is infinite and this curve is 0 above level 0.";
        let applies = self.exponential.is_none() && self.ln_prefactor.is_finite();
        applies.then(|| bounded.into()).into_iter().collect()
    }
}
