//! The Chernoff–dominant-eigenvalue approximation, P(X > x) ≈ P(input > c) · e^(−θ*x).
//!
//! It joins the two classical regimes: the bufferless overload probability, by Bahadur and Rao's estimate, carries the
//! gain of multiplexing, and θ* the gain of buffering. It takes any model.
//!
//! Reference: the survey's sections 4.2 and 4.3, for the two factors.

use super::single_decay::SingleDecay;
use crate::measures::bufferless::Input;
use crate::{Info, Kind, Model, NoBacklog, Request, SolveError, Solver, Tail, citations};

pub struct ChernoffDominant;

impl Solver for ChernoffDominant {
    fn info(&self) -> Info {
        let summary = "The Bahadur-Rao overload probability times the true decay; any sources";
        Info::builtin("chernoff-dominant", Kind::Approximation, summary)
            .named("Chernoff-dominant")
            .citing(citations::survey("4"))
            .in_background()
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let net = model.net();
        if !net.can_overload() {
            return Ok(Box::new(NoBacklog::curve_only()));
        }
        Ok(Box::new(SingleDecay::new(Input::new(net)?.ln_bahadur_rao()?, request.decay_rate(net)?)))
    }
}
