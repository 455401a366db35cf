//! The route for any sources and for finite buffers: all the eigenpairs of the lumped chain's pencil, which may be
//! complex, and a dense system for their weights. Two precisions must agree.

mod delay;
mod finite;
mod kronecker;
mod pencil;
mod refine;
mod search;

use rug::{Complex, Float};

use self::delay::VirtualDelay;
use self::finite::Bounded;
use self::pencil::Pencil;
use self::refine::Mode;
use self::search::{Method, Search};
use super::series::{Series, Term, Terms};
use crate::error::SolveError;
use crate::model::servers::Servers;
use crate::model::{Model, Net};
use crate::numerics::matrix::Matrix;
use crate::numerics::refinement;
use crate::numerics::scalar::{DOUBLE_BITS, Real, Scalar};
use crate::solver::agreement::until_agreed;
use crate::solver::tail::bits_for_digits;
use crate::solver::{Certain, Cost, Request, Tail};

pub fn solve(model: &Model, net: &Net, request: &Request, terms: Terms) -> Result<Box<dyn Tail>, SolveError> {
    let servers = Servers::clearing(model);
    if let Some(buffer) = net.buffer().filter(|_| *net.capacity() <= 0) {
        let full = Certain::full_buffer(buffer, Float::with_val(64, 1u32 - model.load().recip()));
        let Some(servers) = &servers else { return Ok(full) };
        let run = |bits| -> Result<Box<dyn Tail>, SolveError> {
            let joint = delay::always_full(servers, bits)?;
            VirtualDelay::tail(&*full, buffer, joint, servers, request, bits)
        };
        return until_agreed(model, request, 64, |_| Cost::default(), run);
    }
    let search = Search::new(net, request)?;
    let run = |bits| -> Result<Box<dyn Tail>, SolveError> {
        let (pencil, modes) = search.modes(bits)?;
        match net.buffer() {
            Some(buffer) => {
                let backlog = Bounded::new(model, buffer, &pencil, &modes, bits, request)?;
                let Some(servers) = &servers else { return Ok(Box::new(backlog)) };
                let joint = backlog.by_server(&pencil, &modes, servers.states());
                VirtualDelay::tail(&backlog, buffer, joint, servers, request, bits)
            }
            None => Ok(Box::new(series(&pencil, &modes, terms, bits, request)?)),
        }
    };
    let first_bits = if Method::in_order(net)[0] == Method::Refinement { DOUBLE_BITS } else { 64 };
    until_agreed(model, request, first_bits, |bits| search.cost(bits), run)
}

/// The cost of the first method, at two precisions.
pub fn cost(net: &Net, request: &Request, wanted: u32) -> Cost {
    if *net.capacity() <= 0 {
        return Cost::default();
    }
    let method = Method::in_order(net)[0];
    let run = method.cost(net, request, bits_for_digits(wanted) + 96);
    Cost::new(method.first_seconds(net) + 2.0 * run.seconds, run.bytes)
}

/// The tail of an infinite buffer. Its errors are left to the comparison of two precisions.
fn series(
    pencil: &Pencil,
    modes: &[Mode],
    terms: Terms,
    bits: u32,
    request: &Request,
) -> Result<Series<Float>, SolveError> {
    let overload: Vec<usize> = (0..pencil.states.len()).filter(|&state| pencil.states[state].drift > 0).collect();
    let conditions =
        Matrix::from_fn(modes.len(), modes.len(), pencil.bits, |i, j| modes[j].vector[overload[i]].clone());
    let right: Vec<_> = overload.iter().map(|&state| Complex::from(pencil.states[state].stationary.clone())).collect();
    let weights = refinement::solve(conditions, right, bits, request.watcher("fitting the modes"))?;
    let term = |(mode, weight): (&Mode, Complex)| {
        let (rate, mut frequency) = mode.rate.clone().into_real_imag();
        if frequency.modulus().scaled(bits.into()) < rate {
            frequency = rate.constant(0.0);
        }
        let (cosine, sine) = (mode.mass(pencil) * weight).into_real_imag();
        Term { error: rate.constant(0.0), rate_error: rate.constant(0.0), rate, frequency, cosine, sine, exponent: 0 }
    };
    let decay_rate = modes[modes.len() - 1].rate.real().clone();
    if decay_rate <= 0 {
        return Err(SolveError::failed("the slowest mode does not decay"));
    }
    Series::new(decay_rate, modes.iter().zip(weights).map(term).collect(), terms)
}
