//! The rate at which a long wait becomes rare.
//!
//! The work ahead of a packet is a walk with the cumulant κ(θ) = Σ N g(θ) − cθ. It stays above 0 for n slots with a
//! probability of the order n^(−3/2) e^(n min κ), so the tail has a branch point and no pole.

use std::cell::RefCell;

use rug::Float;

use crate::numerics::minimise::in_bracket;
use crate::numerics::root::Sample;
use crate::{Net, Request, SolveError};

pub struct Busy {
    /// Where κ is least. It is the tilt of the slots that make a wait long.
    pub theta: Float,
    /// −min κ.
    pub decay_rate: Float,
}

/// `None` where the sources cannot keep the link overloaded.
pub fn find(net: &Net, request: &Request) -> Result<Option<Busy>, SolveError> {
    let Some(root) = request.decay(net)?.map(|enclosure| &enclosure.below.theta) else { return Ok(None) };
    let bits = root.prec() + 64;
    let theta = |share: f64| Float::with_val(bits, root) * share;
    let cumulant = |share: f64| {
        let (theta, proceed) = (theta(share), |seconds| request.spend(seconds).ok());
        net.classes().iter().try_fold(-theta.clone() * net.capacity(), |total, class| {
            let tilt = class.source().watched_tilt(&theta, bits, None, &proceed);
            request.checkpoint()?;
            let tilt = tilt.map_err(|_| SolveError::declined("cannot tilt the sources in this arithmetic"))?;
            Ok::<_, SolveError>(total + tilt.cumulant * class.count())
        })
    };
    // κ is convex, and 0 at both 0 and θ*, so its least value is at most twice that in the middle.
    let (scale, fault) = (-cumulant(0.5)?, RefCell::new(None));
    let relative =
        |share| cumulant(share).map(|own| (own / &scale).to_f64()).map_err(|error| fault.replace(Some(error)));
    let samples = [(0.0, 0.0), (0.5, -1.0), (1.0, 0.0)].map(|(at, value)| Sample { at, value });
    let least = in_bracket(|share| relative(share).unwrap_or(f64::INFINITY), samples);
    fault.take().map_or_else(|| Ok(Some(Busy { theta: theta(least.at), decay_rate: scale * -least.value })), Err)
}
