//! What every stage of one attempt needs: its precision, its depth and its budget.

use rug::Float;

use super::queue::Queue;
use crate::exact::matrix_analytic::cost::Work;
use crate::exact::matrix_analytic::precision::{Reading, WorkingPrecision};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::{Request, SolveError};

/// One attempt. Its probabilities are plain ones, in a type `W` whose exponent does not run out. Only the ladder
/// steps and their renewal equation, which are tilted, may be in a narrower type `R`.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub working: WorkingPrecision,
    /// A probability below 2^−depth of a greater one is dropped.
    pub depth: f64,
    /// More work than this in one slot overshoots every level that is read, by all that depth.
    pub longest: i64,
    /// The relative error of one slot's probabilities, in units of the precision.
    pub roundings: f64,
    pub request: &'a Request,
}

impl<'a> Run<'a> {
    /// A slow source has many slots in which to send a rare amount, and a rare packet makes up all of its own class.
    pub fn new(queue: &Queue, working: WorkingPrecision, request: &'a Request) -> Self {
        let classes = queue.net.classes();
        let moves = classes.iter().flat_map(|class| class.source().moves()).map(|step| step.weight.clone());
        let rates = [moves.min().unwrap_or_default(), queue.followed_rate()];
        let rarity: f64 = rates.iter().map(|rate| -Float::with_val(DOUBLE_BITS, rate).exponent().min(0) as f64).sum();
        let sources: f64 = classes.iter().map(|class| class.count() as f64).sum();
        let depth = rarity - working.floor::<Float>().exponent() as f64 + 4.0;
        Self { working, depth, longest: i64::MAX, roundings: 8.0 + sources.sqrt(), request }
    }

    pub fn bits(&self) -> u32 {
        self.working.bits
    }

    /// So many multiply-adds of `W`, with so many numbers held.
    pub fn work(&self, operations: f64, held: f64) -> Work {
        let (wide, double) = (Arithmetic::Wide, Arithmetic::Double);
        let slower = if self.bits() == DOUBLE_BITS { wide.multiply_add() / double.multiply_add() } else { 1.0 };
        Work { blocked: 0.0, plain: slower * operations, held: 2.0 * held }
    }

    pub fn undertake(&self, operations: f64, held: f64) -> Result<(), SolveError> {
        self.work(operations, held).undertake(self.bits(), self.request)
    }

    pub fn rounded<W: Real>(&self, values: &[Float]) -> Vec<W> {
        values.iter().map(|value| W::from_float(value, self.bits())).collect()
    }

    /// The probability `value · e^ln_unit`. All that was dropped is measured against `envelope · e^ln_unit`, a Chernoff
    /// bound on it. A rare outcome needs many unlikely ladder steps, and each brings its error.
    pub fn reading<W: Real>(&self, value: &W, envelope: &Float, ln_unit: &Float, error: Roundings) -> Reading {
        let value = Float::with_val(ln_unit.prec().max(self.bits() + 64), value.to_float());
        let share = if value.is_zero() { value.clone() } else { value.clone() / envelope };
        let rarity = if share.is_normal() { share.clone().ln().to_f64().abs() } else { 0.0 };
        let roundings = (8.0 + rarity / 2.0) * (error.ladder + self.roundings) + error.later;
        Reading { error: self.working.error(&share, roundings), ln: value.ln() + ln_unit }
    }
}

/// Errors in units of the precision: that of the ladder steps, and what has gathered since.
#[derive(Clone, Copy)]
pub struct Roundings {
    pub ladder: f64,
    pub later: f64,
}

impl Roundings {
    pub fn and(self, more: f64) -> Self {
        Self { later: self.later + more, ..self }
    }
}

/// The same number in another type of the same precision.
pub fn converted<A: Real, B: Real>(value: &A) -> B {
    if value.bits() != DOUBLE_BITS {
        return B::from_float(&value.to_float(), value.bits());
    }
    let exponent = value.exponent();
    B::of_f64(value.clone().scaled(-exponent).to_f64(), DOUBLE_BITS).scaled(exponent)
}

/// The logarithm to base 2, within 1.
pub fn size<W: Real>(value: &W) -> f64 {
    if value.is_zero() { f64::NEG_INFINITY } else { value.exponent() as f64 }
}

/// e^(θ · amount).
pub fn growth<W: Real>(theta: &Float, amount: i64, bits: u32) -> W {
    W::from_float(&Float::with_val(bits + 32, theta * amount).exp(), bits)
}
