//! A finite buffer of size B, with the Kronecker modes.
//!
//! The modes that grow with the level are the falling modes of the *mirrored* queue, B − X, whose sources send what
//! ours withhold. With p(s) = P(X = 0 | s) on the underload states and q(s) = P(X = B | s) on the overload ones, and
//! each mode scaled to |ψDψ| = 1,
//!
//! ```text
//! P(X > x, s) / √π(s) = Σ a ψ(s) e^(−θx) − Σ b ψ(s) e^(−|θ|(B − x))      a = Σ ψ √π |D| p      b = Σ ψ √π D q
//! ```
//!
//! At x = 0 and x = B this gives one linear system for p and q. It is written for a load below 1, where √π itself is
//! one of the growing modes, with θ = 0. A load above 1 is the mirror of that.

mod ends;
mod growing;
mod tail;

use rug::Rational;

use self::ends::Ends;
use self::tail::Bounded;
use super::modes::Modes;
use crate::model::{Class, Net};
use crate::numerics::scalar::ComplexPart;
use crate::solver::Tabulated;
use crate::{Model, Request, SolveError};

/// The sources that send what these withhold, and the capacity that goes with them.
fn mirrored(classes: &[Class], capacity: &Rational) -> (Vec<Class>, Rational) {
    let peak = |class: &Class| class.source().peak_rate().unwrap_or_default();
    let mirror = |class: &Class| class.with_source(class.source().mapped(|rate| peak(class) - rate));
    let total: Rational = classes.iter().map(|class| peak(class) * class.count()).sum();
    (classes.iter().map(mirror).collect(), total - capacity)
}

/// The tail at one precision, with the digits of its constants.
pub fn attempt<R: ComplexPart>(
    model: &Model,
    (net, size): (&Net, &Rational),
    request: &Request,
    bits: u32,
) -> Result<(Tabulated, u32), SolveError> {
    let excess = net.mean_rate() - net.capacity();
    let mut sides = [(net.classes().to_vec(), net.capacity().clone()), mirrored(net.classes(), net.capacity())];
    if excess > 0 {
        sides.reverse();
    }
    let [(classes, capacity), mirror] = &sides;
    let modes = Modes::<R>::new(classes, capacity, None, true, bits);
    let slowest = modes.slowest()?;
    let decay_rate = modes.decay_rate(&slowest, size)?;
    let growing = growing::Growing::new(classes, mirror, bits);
    let terms = Ends::new(&modes, &growing, &slowest, (&decay_rate, size), request)?.terms()?;
    let (tail, digits) = Bounded::new(decay_rate, terms, size, &excess, model.mean_rate())?;
    Ok((Tabulated::of(Box::new(tail), request)?, digits))
}
