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

mod factor;
mod grid;
mod modes;
mod product;
mod roots;
mod source;
mod system;
mod tile;

use rug::Rational;

use super::Expansion;
use crate::error::SolveError;
use crate::model::Class;
use crate::numerics::scalar::Real;
use crate::solver::Request;

pub use cost::cost;
mod cost;

/// Every mode's term, with an estimate of its error.
pub fn expand<R: Real>(
    classes: &[Class],
    capacity: &Rational,
    request: &Request,
    bits: u32,
) -> Result<Expansion<R>, SolveError> {
    let modes = modes::Modes::<R>::new(classes, capacity, bits);
    let slowest = modes.slowest()?;
    let decay_rate = modes.decay_rate(&slowest, request.levels.iter().max().unwrap_or(Rational::ZERO))?;
    // An entry is a product over all the sources, and each brings a few roundings.
    let sources: u64 = classes.iter().map(Class::count).sum();
    let entry_error = R::epsilon(bits) * R::of_f64(16.0 + 2.0 * sources as f64, bits);
    let system = system::System::new(&modes, &slowest, request, bits)?;
    Ok(Expansion { decay_rate, terms: system.terms(&entry_error)? })
}
