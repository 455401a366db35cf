//! Doob's inequality on blocks of time, each with a θ of its own.
//!
//! One exponential has the wrong exponent in the number of sources. A θ for each block follows the many-sources
//! exponent, so the gap grows only like the logarithm of that number. With no cut at all it is `duffield-best`.
//!
//! Reference: the bound is this project's own, and docs/solvers/piecewise-martingale.md proves it. Its last block is
//! that of Duffield, Queueing Systems 17 (1994).

use rug::Rational;

use super::blocks::{Cutter, Doob};
use super::curve::{by_point, plainest};
use super::duffield::{DuffieldBest, Envelope};
use crate::numerics::scalar::nearest_f64;
use crate::windows::seconds_a_level;
use crate::{Citation, Cost, Extension, Info, Kind, Model, NoBacklog, Point, Request, SolveError, Solver, Tail};

/// A level costs about so many searches for its critical time, where it needs blocks.
const SEARCHES: f64 = 2.0;

pub struct PiecewiseMartingale;

impl Solver for PiecewiseMartingale {
    fn info(&self) -> Info {
        let summary = "Doob's inequality on blocks of time, which stays tight with many sources; any sources";
        Info::builtin("piecewise-martingale", Kind::Upper, summary)
            .named("Piecewise martingale")
            .citing(Citation::new("tailgauge's own bound, proved in its manual"))
            .covering(&[Extension::FiniteBuffer, Extension::PacketSources])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let model = &plainest(model);
        let net = model.net();
        if !net.can_overload() {
            return Ok(Box::new(NoBacklog::curve_only()));
        }
        let uncut = request.decay(net)?.map(|found| Envelope::new(model, &found.below, request)).transpose()?;
        let cutter = Cutter::new(net, Doob::new(net)?, Doob::line, request)?;
        let bound = move |point: &Rational, request: &Request| {
            let ln_uncut = match &uncut {
                Some(uncut) => uncut.least_at(point, request)?.ln.to_f64(),
                None => cutter.ln_later(nearest_f64(point), 0.0),
            };
            let cuts = cutter.cut(point, ln_uncut.min(0.0), None, request)?;
            let (ln, blocks) = cuts.map_or((ln_uncut, 0), |cuts| (cuts.ln_total, cuts.blocks.len()));
            Ok(Point::from_ln(ln).with_detail("blocks", blocks as f64 + 1.0))
        };
        Ok(by_point(model, Kind::Upper, request, bound)?.boxed())
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        let levels = if model.net().can_overload() { request.levels.len() as f64 } else { 0.0 };
        Cost::new(SEARCHES * levels * seconds_a_level(model.net()) + DuffieldBest.cost(model, request).seconds, 0.0)
    }
}
