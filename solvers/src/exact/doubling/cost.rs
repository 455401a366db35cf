//! The time and memory of an attempt, from the sizes alone.

use rug::{Float, Rational};

use super::accuracy::saturation;
use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{Class, Cost, Model, Request, Size};

/// The doublings of a model at a moderate load whose drifts and rates are of one size.
const USUAL_DOUBLINGS: f64 = 14.0;
/// The multiply-adds of one doubling and of one squaring, over the cube of the states.
const DOUBLING_WORK: f64 = 1.2;
const SQUARING_WORK: f64 = 0.4;

/// The passes over memory that go with a product, for each entry.
const PASS_SECONDS: f64 = 1.5e-8;

/// For an infinite buffer, at a load that shares so many bits with 1.
pub fn usual_doublings(saturation: f64) -> f64 {
    USUAL_DOUBLINGS + 2.0 * saturation
}

pub fn doubling_seconds(states: f64, arithmetic: Arithmetic) -> f64 {
    DOUBLING_WORK * states * states * (states * arithmetic.in_product() + PASS_SECONDS)
}

pub struct Sizes {
    states: f64,
    levels: f64,
    finite: bool,
    /// The logarithm to base 2 of the number of switches in the buffer, or up to the highest level.
    log2_switches: f64,
    /// The doublings that a load near 1 adds.
    saturation: f64,
}

impl Sizes {
    pub fn new(model: &Model, request: &Request) -> Self {
        let net = model.net();
        let log2 = |value: Rational| f64::from(Float::with_val(DOUBLE_BITS, value).get_exp().unwrap_or(0).max(0));
        let switching = |class: &Class| {
            if let Some(packets) = class.source().packets() {
                let phases = packets.sent_sizes().filter_map(Size::phases).map(|law| law.phases() / law.mean());
                let moves = packets.moves().iter().map(|step| step.weight.clone() * class.count() / model.capacity());
                return phases.chain(moves).max();
            }
            let fastest = class.source().moves().iter().map(|step| &step.weight).max()?;
            Some(fastest.clone() * class.count() / class.source().peak_rate()?)
        };
        let switching: Rational = net.classes().iter().filter_map(switching).sum();
        let reach = model.buffer().or(request.levels.iter().max()).cloned().unwrap_or_default();
        let reach = if model.asks_of_work() { reach } else { reach * model.capacity() };
        Self {
            states: Embedded::count(model, net).0,
            levels: request.levels.len() as f64,
            finite: model.buffer().is_some(),
            // The smallest drift is usually a small share of a peak.
            log2_switches: log2(switching * reach * 16u32),
            saturation: saturation(model).into(),
        }
    }

    pub fn cost(&self, arithmetic: Arithmetic) -> Cost {
        let bits = f64::from(arithmetic.bits());
        let (operation, bytes) = (arithmetic.in_product(), arithmetic.bytes());
        let (steps, products, kept) = if self.finite {
            let doublings = self.log2_switches + bits / 2.0;
            (doublings, DOUBLING_WORK * doublings, 1.25 * doublings)
        } else {
            let doubling = DOUBLING_WORK * usual_doublings(self.saturation);
            (
                self.log2_switches,
                doubling + SQUARING_WORK * (self.log2_switches + bits.sqrt()),
                0.5 * self.log2_switches,
            )
        };
        let area = self.states * self.states;
        let by_level = self.levels * (steps + 1.0) * (area * operation + 5e-7);
        Cost::new(products * area * (self.states * operation + PASS_SECONDS) + by_level, (kept + 6.0) * area * bytes)
    }
}
