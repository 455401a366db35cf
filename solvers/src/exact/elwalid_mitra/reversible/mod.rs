//! The route for reversible sources, which never forms a matrix of the lumped chain.
//!
//! Symmetrised by √π, a mode ψ is a Kronecker product of one factor a class, and different modes are orthogonal under
//! the drifts D. So a mode's weight follows from p(s) = P(X = 0 | s) on the underload states alone:
//!
//! ```text
//! a = Σₛ ψ(s) √π(s) |D(s)| p(s) / ψDψ        p(s) + Σ a ψ(s) / √π(s) = 1        P(X > x) = Σ a (ψ·√π) e^(−θx)
//! ```
//!
//! The system for p is close to the identity, and a Krylov method solves it in a few steps.
//!
//! The servers' factor of a mode is an eigenvector of their Q − θR, with an eigenvalue g. So the virtual delay has the
//! same terms, each with e^(gd) in place of e^(−θx). A finite [`buffer`] adds the modes that grow.

mod buffer;
mod cost;
mod factor;
mod gmres;
mod grid;
mod modes;
mod roots;
mod source;
mod system;
mod tile;

use rug::{Float, Rational};

pub use self::cost::cost;
use self::modes::Modes;
use self::system::System;
use super::series::{Series, Terms};
use crate::error::SolveError;
use crate::model::servers::Servers;
use crate::model::{Class, Model, Net};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::precision::{Escalation, Stop};
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, nearest_f64};
use crate::solver::Tabulated;
use crate::solver::tail::bits_for_digits;
use crate::solver::{Precision, Request, Tail};

/// The bits that a run in software floats is given for its own rounding.
const GUARD_BITS: u32 = 24;

/// The precision to start at.
pub fn first_bits(net: &Net, request: &Request, wanted: u32) -> u32 {
    if wanted <= 13 || request.precision == Precision::Double {
        return DOUBLE_BITS;
    }
    (bits_for_digits(wanted) + net.states().significant_bits().min(32) + GUARD_BITS).next_multiple_of(64)
}

/// The tail, at a precision whose estimated error allows the digits wanted at the request's levels.
pub fn solve(
    model: &Model,
    net: &Net,
    servers: Option<&Servers>,
    request: &Request,
    terms: Terms,
) -> Result<Box<dyn Tail>, SolveError> {
    let (hardware, wanted): (&[_], _) =
        (if fits_doubles(net) { &[Arithmetic::Double] } else { &[] }, request.digits_wanted(model));
    Escalation { hardware, precision: request.precision }.run(first_bits(net, request, wanted), |arithmetic| {
        let (tail, of_constants) = if let Arithmetic::Multiple(bits) = arithmetic {
            request.undertake(cost(net, request, bits.max(64)))?;
            attempt::<Float>(model, net, servers, request, terms, bits)?
        } else {
            request.undertake(cost(net, request, DOUBLE_BITS))?;
            attempt::<f64>(model, net, servers, request, terms, DOUBLE_BITS)?
        };
        // Constants are reported as doubles, so more digits than that are not asked of them.
        let missing = wanted.min(12).saturating_sub(of_constants).max(wanted.saturating_sub(tail.digits()));
        if missing == 0 || request.precision == Precision::Double {
            return Ok(tail.boxed());
        }
        Err(Stop::Precision((missing < wanted).then(|| bits_for_digits(missing) + GUARD_BITS)))
    })
}

/// Whether products of a few of the model's numbers stay in a double's range.
fn fits_doubles(net: &Net) -> bool {
    let sources = || net.classes().iter().map(Class::source);
    let speeds = sources().flat_map(|source| source.moves()).map(|step| &step.weight);
    let rates = sources().flat_map(|source| source.rates()).flatten().filter(|rate| !rate.is_zero());
    speeds.chain(rates).all(|number| (1e-60..1e60).contains(&nearest_f64(number)))
}

/// The tail at one precision, with the digits of its constants.
fn attempt<R: ComplexPart>(
    model: &Model,
    net: &Net,
    servers: Option<&Servers>,
    request: &Request,
    terms: Terms,
    bits: u32,
) -> Result<(Tabulated, u32), SolveError> {
    if let Some(size) = net.buffer() {
        return buffer::attempt::<R>(model, (net, size), request, bits);
    }
    let modes = Modes::<R>::new(net.classes(), net.capacity(), servers, false, bits);
    let slowest = modes.slowest()?;
    let decay_rate = modes.decay_rate(&slowest, request.levels.iter().max().unwrap_or(Rational::ZERO))?;
    let series =
        Series::new(decay_rate, System::new(&modes, &slowest, request, bits)?.terms(&modes.entry_error())?, terms)?;
    let digits = series.digits_of_constants();
    Ok((Tabulated::of(Box::new(series), request)?, digits))
}
