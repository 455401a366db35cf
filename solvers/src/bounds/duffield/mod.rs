//! Duffield's martingale bounds, for any Markov sources in either time base.
//!
//! The backlog is the supremum of the time-reversed walk W. With v the Perron vector of the reversed chain tilted at
//! γ ≤ θ*, e^(γW) v is a supermartingale of mean 1. The walk first reaches b in a step that raises it, so the maximal
//! inequality gives P(X ≥ b) ≤ φ(γ) e^(−γb), where φ is the greatest 1/v over the states that such a step can enter.
//! Backwards in time, a packet's jump enters the state that its move leaves. The state of a semi-Markov source
//! includes the age of its sojourn, and v is the least over that age.
//!
//! Reference: Duffield, Queueing Systems 17 (1994), theorem 3 and section 4.

mod best;
mod groups;

pub use best::{DuffieldBest, Envelope};
pub use groups::DuffieldGroups;

use super::curve::{ExponentialBound, plainest, with_decay};
use super::prefactor::{least_in_overload, open_knapsack_note};
use crate::{Extension, Info, Kind, Model, Request, SolveError, Solver, Tail, citations};

/// Theorem 3 at γ = θ*.
pub struct Duffield;

impl Solver for Duffield {
    fn info(&self) -> Info {
        Info::builtin("duffield", Kind::Upper, "Martingale upper bound for any sources, in either time base")
            .named("Duffield")
            .citing(citations::duffield())
            .covering(&[Extension::FiniteBuffer, Extension::PacketSources, Extension::Trains, Extension::SemiMarkov])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let model = &plainest(model);
        let net = model.net();
        // Such a link is busy while any train runs, so whole messages would leave the backlog and what is still to come.
        if *net.capacity() > 1 && net.classes().iter().any(|class| class.source().trains().is_some()) {
            return Err(SolveError::declined("holds for trains only on a link that serves at most one packet a slot"));
        }
        with_decay(model, request, Kind::Upper, |dominant| {
            let skeleton = (!net.is_markov()).then(|| net.skeleton());
            let least = least_in_overload(skeleton.as_ref().unwrap_or(net), dominant)?;
            let sources: f64 = model.net().classes().iter().map(|class| class.count() as f64).sum();
            Ok(ExponentialBound::new(model, Kind::Upper, dominant, -least.cost)
                .showing("prefactor_per_source", -least.cost / sources)
                .noting(open_knapsack_note(least.gap)))
        })
    }
}
