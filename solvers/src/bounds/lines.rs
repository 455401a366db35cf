//! A bound with one exponential for each θ below θ*, and the choice among them at each level.

use super::blocks::Range;
use crate::numerics::minimise;
use crate::numerics::root::Sample;
use crate::windows::{Line, Tilts};
use crate::{Net, Request, SolveError};

/// About how many tilts the search for θ takes at one level.
const TILTS_A_LEVEL: f64 = 10.0;

/// The line at a θ; `None` where there is none, or the work was stopped.
type AtTheta = dyn Fn(f64, &Request) -> Option<Line> + Send + Sync;

pub struct Lines {
    range: Range,
    line: Box<AtTheta>,
    grid: Vec<(f64, Option<Line>)>,
}

impl Lines {
    pub fn new(
        net: &Net,
        request: &Request,
        line: impl Fn(f64, &Request) -> Option<Line> + Send + Sync + 'static,
    ) -> Result<Self, SolveError> {
        let range = Range::new(net, request)?;
        let grid = Range::places().map(|place| (place, line(range.theta(place), request))).collect();
        Ok(Self { range, line: Box::new(line), grid })
    }

    /// About how many tilts the grid and a request's levels take.
    pub fn tilts(request: &Request) -> f64 {
        Range::places().count() as f64 + TILTS_A_LEVEL * request.levels.len() as f64
    }

    /// Adds the line at θ* itself, for a bound that has one.
    pub fn ending_with(mut self, last: Option<Line>) -> Self {
        self.grid.extend(last.map(|last| (Range::LAST_PLACE, Some(last))));
        self
    }

    /// The best θ, with the logarithm of its bound. Any θ gives a bound, so the search needs no proof.
    pub fn least(&self, level: f64, time: f64, request: &Request) -> Result<Sample<f64>, SolveError> {
        let ln = |line: Option<&Line>| line.map_or(f64::INFINITY, |line| -line.exponent(level, time));
        let samples: Vec<_> = self.grid.iter().map(|(at, line)| Sample { at: *at, value: ln(line.as_ref()) }).collect();
        let best = minimise::near_least(|place| ln((self.line)(self.range.theta(place), request).as_ref()), &samples);
        request.checkpoint()?;
        let best = best.filter(|best| best.value.is_finite());
        let best = best.ok_or_else(|| SolveError::declined("finds no θ within the range and precision of a double"))?;
        Ok(Sample { at: self.range.theta(best.at), value: best.value })
    }
}

/// The tilts at a θ that is proven to lie below θ*.
pub fn stable_tilts(net: &Net, theta: f64, request: &Request) -> Option<Tilts> {
    Tilts::new(net, theta, request).filter(|tilts| tilts.slack > 0.0)
}
