//! The curve of a bound on delay, from its prefactor at each θ.

use std::sync::Arc;

use rayon::prelude::*;
use rug::Rational;

use crate::bounds::lines::{Lines, stable_tilts};
use crate::solver::{Tabulated, by_class};
use crate::windows::{Line, Passage, Tilts};
use crate::{Constants, Cost, Model, Point, Request, SolveError, Tail};

/// About the seconds that a prefactor takes for each class, besides its tilt.
const PREFACTOR_SECONDS: f64 = 2e-5;

/// The tail that `bound` gives for each passage of which the model's question is the mixture. A link that is never
/// overloaded needs no bound.
pub fn by_passage(
    model: &Model,
    request: &Request,
    bound: impl Fn(Arc<Passage>) -> Result<Tabulated, SolveError>,
) -> Result<Box<dyn Tail>, SolveError> {
    by_class::mixed(model, |model| {
        let passage = Arc::new(Passage::new(model)?);
        if passage.net.can_overload() {
            return Ok(bound(passage)?.boxed());
        }
        let at = move |level: &Rational| Point::from_ln(passage.window(level).map_or(0.0, |_| f64::NEG_INFINITY));
        Ok(Tabulated::new(request, Constants::default(), move |levels, _| Ok(levels.iter().map(&at).collect()))?
            .boxed())
    })
}

/// The least over θ of prefactor · e^(−θ · work − κ(θ) · time). `last` has the tilts and the prefactor at θ* itself.
pub fn least_line(
    passage: Arc<Passage>,
    request: &Request,
    last: Option<(Tilts, f64)>,
    ln_prefactor: impl Fn(&Tilts, &Request) -> Option<f64> + Send + Sync + 'static,
) -> Result<Tabulated, SolveError> {
    let line =
        |passage: &Passage, tilts: &Tilts, burst| Line { theta: tilts.theta, slack: passage.clearing(tilts), burst };
    let (last, mut constants) = (last.map(|(tilts, ln)| line(&passage, &tilts, ln)), Constants::default());
    if let Some(rate) = passage.decay_rate(request)? {
        constants = constants.with("decay_rate", rate);
        if let Some(last) = last.as_ref().filter(|last| last.slack >= rate) {
            constants = constants.with_ln("prefactor", last.burst);
        }
    }
    let own = Arc::clone(&passage);
    let lines = Lines::new(&passage.net, request, move |theta, request| {
        let tilts = stable_tilts(&own.net, theta, request)?;
        Some(line(&own, &tilts, ln_prefactor(&tilts, request)?))
    })?;
    let lines = lines.ending_with(last);
    Tabulated::new(request, constants, move |levels, request| {
        let at = |level| {
            let Some(window) = passage.window(level) else { return Ok(Point::from_ln(0.0)) };
            let best = lines.least(window.work, window.time, request)?;
            Ok(Point::from_ln(best.value).with_detail("theta", best.at))
        };
        levels.par_iter().map(at).collect()
    })
}

/// Under priority, a metric of all traffic has a passage for each class, with half of the classes on average.
pub fn cost(model: &Model, request: &Request) -> Cost {
    let (net, classes) = (model.net(), model.net().classes().len() as f64);
    let passages = if by_class::is_mixed(model) { (classes + 1.0) / 2.0 } else { 1.0 };
    let seconds = passages * Lines::tilts(request) * (Tilts::seconds(net) + PREFACTOR_SECONDS * classes);
    Cost::new(if net.can_overload() && model.buffer().is_none() { seconds } else { 0.0 }, 0.0)
}
