//! The error of an answer.

use rug::{Float, Rational};

use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::Tabulated;
use crate::solver::tail::bits_for_digits;
use crate::{Constants, Model, Point, Request, SolveError, Tail};

/// The bits that a well-conditioned model loses.
const USUAL_LOSS: u32 = 10;
/// The margin over the imbalance of flow that was measured.
const IMBALANCE_MARGIN: u32 = 4;
/// The levels that are evaluated together.
const BATCH: usize = 256;

/// The bits of a first attempt.
pub fn first_bits(model: &Model, request: &Request) -> u32 {
    let lost_bits = if model.buffer().is_some() { 0 } else { saturation(model) };
    bits_for_digits(request.digits_wanted(model)) + USUAL_LOSS.max(lost_bits + 4)
}

/// The bits that the capacity shares with the mean rate.
pub fn saturation(model: &Model) -> u32 {
    let spare = Float::with_val(DOUBLE_BITS, 1u32 - model.load());
    spare.get_exp().map_or(0, |exponent| exponent.min(0).unsigned_abs())
}

/// What a run found out about itself.
pub struct Evidence {
    /// The doublings and squarings, each of which adds its rounding.
    pub steps: usize,
    pub states: usize,
    /// The most times that the walk crosses one level, on average. Each crossing meets the same rounding errors again.
    pub crossings: Float,
    /// The relative error in the flows that must balance.
    pub imbalance: Float,
    /// The factor by which an absolute error in an entry can grow into a relative error in the answer.
    pub underflow_gain: Float,
}

/// The relative error of a probability, for each unit of its logarithm.
#[derive(Clone)]
pub struct Accuracy(Float);

impl Accuracy {
    pub fn new(arithmetic: Arithmetic, evidence: &Evidence) -> Result<Self, Stop> {
        // Against runs at a higher precision, this is at least ten times the true error.
        let growth = 8.0 + 0.5 * (evidence.steps as f64 + (evidence.states as f64).sqrt());
        let rounding = arithmetic.epsilon() * growth * &evidence.crossings;
        let underflow = arithmetic.underflow() * &evidence.underflow_gain;
        if !(underflow.is_finite() && underflow < arithmetic.epsilon() && evidence.imbalance.is_finite()) {
            return Err(Stop::Range);
        }
        Ok(Self(rounding + evidence.imbalance.clone() * IMBALANCE_MARGIN))
    }

    /// The relative error of a probability with this logarithm.
    pub fn error(&self, ln: &Float) -> Float {
        (Float::with_val(DOUBLE_BITS, ln).abs() + 2u32) * &self.0
    }

    fn point(&self, ln: Float) -> Point {
        let error = self.error(&ln);
        if ln == f64::NEG_INFINITY { Point::zero() } else { Point::from_precise_ln(ln).with_error(&error) }
    }

    /// Stops unless a value with this logarithm has so many digits.
    fn require(&self, ln: &Float, digits: u32) -> Result<(), Stop> {
        if !ln.is_finite() {
            return Err(Stop::Range);
        }
        let exponent = self.error(ln).get_exp().ok_or(Stop::Precision(None))?;
        match (bits_for_digits(digits) + 1).saturating_add_signed(exponent) {
            missing if missing == 0 || digits == 0 => Ok(()),
            missing => Err(Stop::Precision(Some(missing + 4))),
        }
    }

    /// The tail whose logarithms `ln_at` gives, if it has the digits wanted at the request's levels. Minus infinity is
    /// a probability that the model's structure makes 0. `constants` are given by their logarithms too.
    pub fn tail(
        self,
        ln_at: impl Fn(&[Rational], &Request) -> Result<Vec<Float>, SolveError> + Send + Sync + 'static,
        constants: Vec<(&str, Float)>,
        request: &Request,
        digits: u32,
    ) -> Result<Box<dyn Tail>, Stop> {
        // A constant is reported as a double, and past the range of a float as a logarithm.
        for (_, ln) in &constants {
            let held = if ln.is_finite() { ln.clone().clamp(&-1e9, &1e9) } else { ln.clone() };
            self.require(&held, digits.min(12))?;
        }
        let constants = constants.into_iter().fold(Constants::default(), |all, (name, ln)| all.with_exp(name, ln));
        let accuracy = self.clone();
        let tail = Tabulated::new(request, constants, move |levels, request| {
            let mut points = Vec::with_capacity(levels.len());
            for batch in levels.chunks(BATCH) {
                request.report("levels", points.len() as f64 / levels.len() as f64)?;
                points.extend(ln_at(batch, request)?.into_iter().map(|ln| accuracy.point(ln)));
            }
            Ok(points)
        });
        let tail = tail.map_err(|error| if error.is_failure() { Stop::Range } else { error.into() })?;
        let lns = tail.points.iter().map(|point| &point.ln).filter(|ln| ln.is_finite());
        if let Some(deepest) = lns.max_by(|a, b| a.as_abs().total_cmp(&b.as_abs())) {
            self.require(deepest, digits)?;
        }
        Ok(tail.boxed())
    }
}
