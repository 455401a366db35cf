//! The many-sources asymptotic: with Λ(θ, t) the log moment generator of all the work sent in a time t,
//!
//! ```text
//! P(X > x) ≈ exp(−inf_t sup_θ [(ct + x)θ − Λ(θ, t)]).
//! ```
//!
//! The exponent is exact in the limit where the counts, the capacity and the level grow together. The minimising t is
//! the critical time scale: the likeliest time for the buffer to fill to x. It takes any model.
//!
//! Reference: the survey's equation 24, after Botvich and Duffield (1994).

use rayon::prelude::*;
use rug::Rational;

use crate::windows::{Search, seconds_a_level};
use crate::{
    Constants, Cost, Extension, Info, Kind, Model, NoBacklog, Point, Request, SolveError, Solver, Tail, citations,
};

pub struct ManySources;

impl Solver for ManySources {
    fn info(&self) -> Info {
        let summary = "The large-deviation exponent of many sources, with its critical time scale; any sources";
        Info::builtin("many-sources", Kind::Approximation, summary)
            .named("Many sources")
            .citing(citations::botvich_duffield())
            .covering(&[Extension::PacketSources])
            .in_background()
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let net = model.net();
        if !net.can_overload() {
            return Ok(Box::new(NoBacklog::curve_only()));
        }
        Ok(Box::new(Asymptotic {
            search: Search::new(net, request)?,
            decay_rate: request.decay_rate(net)?,
            request: request.clone(),
        }))
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        let net = model.net();
        let levels = if net.can_overload() { request.levels.len() as f64 } else { 0.0 };
        Cost::new(levels * seconds_a_level(net), 200.0 * levels)
    }
}

struct Asymptotic {
    search: Search,
    decay_rate: Option<f64>,
    request: Request,
}

impl Tail for Asymptotic {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        Ok(match self.search.least(level, &self.request)? {
            Some(least) => Point::from_ln(-least.value).with_detail("critical_time", least.at),
            None => Point::from_ln(f64::NEG_INFINITY),
        })
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        levels.par_iter().map(|level| self.at(level)).collect()
    }

    fn constants(&self) -> Constants {
        self.decay_rate.iter().fold(Constants::default(), |constants, &rate| constants.with("decay_rate", rate))
    }
}
