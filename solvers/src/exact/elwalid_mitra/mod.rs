//! The spectral solution of a fluid queue with any mix of Markov sources (Elwalid and Mitra, 1993).
//!
//! The tail by state is Σ a φ e^(−θx) over the modes φ(Q + θD) = 0 with Re θ > 0, where Q is the generator of the
//! lumped chain and D holds its drifts. There are as many modes as overload states, and the buffer is never empty in
//! those states, which fixes the weights a.

mod gmres;
mod reversible;
mod series;
mod wide;

use rug::Float;

use self::series::{Series, Term};
use crate::model::{Class, Net};
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::solver::needs;
use crate::solver::tail::bits_for_digits;
use crate::{Cost, Info, Kind, Model, NoBacklog, Precision, Request, SolveError, Solver, Tail, Time, citations};

pub struct ElwalidMitra;

/// The terms of the tail, the slowest first, and that one's rate with more bits.
struct Expansion<R> {
    decay_rate: Float,
    terms: Vec<Term<R>>,
}

fn bytes_of_number(bits: u32) -> f64 {
    if bits == DOUBLE_BITS { 8.0 } else { 56.0 + f64::from(bits) / 8.0 }
}

fn decay_bits(bits: u32, depth: &Float) -> u32 {
    bits + 40 + depth.exponent().max(0) as u32
}

fn run<R: Real>(net: &Net, request: &Request, bits: u32) -> Result<(Box<dyn Tail>, u32), SolveError> {
    let Expansion { decay_rate, terms } = reversible::expand::<R>(net.classes(), net.capacity(), request, bits)?;
    let series = Series::new(decay_rate, terms)?;
    let digits = series.curve(&request.levels)?.iter().filter_map(|point| point.digits).min().unwrap_or(u32::MAX);
    Ok((Box::new(series), digits))
}

impl Solver for ElwalidMitra {
    fn info(&self) -> Info {
        Info::new("elwalid-mitra", Kind::Exact, "The spectral solution, for any fluid sources")
            .citing(citations::elwalid_mitra())
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::time(model, Time::Fluid)?;
        let net = model.net();
        if !net.can_overload() {
            return Ok(Box::new(NoBacklog::exact(model)));
        }
        if !net.classes().iter().map(Class::source).all(|source| source.is_reversible()) {
            return Err(SolveError::declined("needs reversible sources"));
        }
        let wanted = request.digits_wanted(model);
        match run::<f64>(net, request, DOUBLE_BITS) {
            Ok((tail, digits)) if digits >= wanted || request.precision == Precision::Double => return Ok(tail),
            Err(error) if !error.is_failure() => return Err(error),
            _ => {}
        }
        Ok(run::<Float>(net, request, bits_for_digits(wanted) + 96)?.0)
    }

    fn cost(&self, model: &Model, _: &Request) -> Cost {
        reversible::cost(model.net().classes(), model.net().capacity(), DOUBLE_BITS)
    }
}
