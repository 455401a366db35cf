//! A bound's curve, read at the lattice point that makes it a bound on P(X > x).

use std::collections::BTreeSet;

use rayon::prelude::*;
use rug::Rational;

use crate::model::decay::Dominant;
use crate::numerics::scalar::nearest_f64;
use crate::solver::{Tabulated, needs};
use crate::{Constants, Kind, Model, Net, NoBacklog, Point, Request, SolveError, Tail};

/// Slotted packets as plain amounts where they can be, which may put the backlog on a coarser lattice.
pub fn plainest(model: &Model) -> Model {
    model.plainer().unwrap_or_else(|| model.clone())
}

/// Answers for a link that is never overloaded, and leaves every other to `bound`, with θ* and its vectors.
///
/// They come from the end of θ*'s enclosure at which a bound of this kind is proven to hold.
pub fn with_decay<T: Tail + 'static>(
    model: &Model,
    request: &Request,
    kind: Kind,
    bound: impl FnOnce(&Dominant) -> Result<T, SolveError>,
) -> Result<Box<dyn Tail>, SolveError> {
    if !model.net().can_overload() {
        return Ok(Box::new(NoBacklog::curve_only()));
    }
    let enclosure = needs::decay(model.net(), request)?;
    let dominant = if kind == Kind::Upper { &enclosure.below } else { &enclosure.above };
    if !dominant.theta.to_f64().is_normal() {
        return Err(SolveError::declined("needs a decay rate within the range of a double; change the units"));
    }
    Ok(Box::new(bound(dominant)?))
}

/// The curve of a bound that is worked out for each point on its own, which is done side by side.
pub fn by_point(
    model: &Model,
    kind: Kind,
    request: &Request,
    bound: impl Fn(&Rational, &Request) -> Result<Point, SolveError> + Send + Sync + 'static,
) -> Result<Tabulated, SolveError> {
    let (model, decay_rate) = (model.clone(), request.decay_rate(model.net())?);
    let constants = decay_rate.iter().fold(Constants::default(), |constants, &rate| constants.with("decay_rate", rate));
    Tabulated::new(request, constants, move |levels, request| {
        let point = |level| point_of(model.net(), kind, level);
        let points = Vec::from_iter(BTreeSet::from_iter(levels.iter().map(point)));
        let values: Vec<Point> = points.par_iter().map(|point| bound(point, request)).collect::<Result<_, _>>()?;
        Ok(levels.iter().map(point).map(|own| values[points.partition_point(|other| *other < own)].clone()).collect())
    })
}

fn point_of(net: &Net, kind: Kind, level: &Rational) -> Rational {
    if kind == Kind::Upper { net.point_above(level) } else { net.point_at_or_below(level) }
}

/// An exponential bound from above or below.
pub struct ExponentialBound {
    model: Model,
    kind: Kind,
    decay_rate: f64,
    ln_prefactor: f64,
    /// Further constants, as logarithms.
    factors: Vec<(&'static str, f64)>,
    note: Option<String>,
}

impl ExponentialBound {
    pub fn new(model: &Model, kind: Kind, dominant: &Dominant, ln_prefactor: f64) -> Self {
        let decay_rate = dominant.theta.to_f64();
        Self { model: model.clone(), kind, decay_rate, ln_prefactor, factors: Vec::new(), note: None }
    }

    /// Adds a constant, from its logarithm.
    pub fn showing(mut self, name: &'static str, ln: f64) -> Self {
        self.factors.push((name, ln));
        self
    }

    pub fn noting(self, note: Option<String>) -> Self {
        Self { note, ..self }
    }
}

impl Tail for ExponentialBound {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        let point = point_of(self.model.net(), self.kind, level);
        Ok(Point::from_ln(self.ln_prefactor - exponent(self.decay_rate, &point)?))
    }

    fn constants(&self) -> Constants {
        let first = Constants::default().with("decay_rate", self.decay_rate).with_ln("prefactor", self.ln_prefactor);
        self.factors.iter().fold(first, |constants, (name, ln)| constants.with_ln(name, *ln))
    }

    fn notes(&self) -> Vec<String> {
        self.note.iter().cloned().collect()
    }
}

/// θx. An overflow is refused, since it would turn an upper bound into a claim that the probability is 0.
pub fn exponent(decay_rate: f64, level: &Rational) -> Result<f64, SolveError> {
    Some(decay_rate * nearest_f64(level))
        .filter(|exponent| exponent.is_finite())
        .ok_or_else(|| SolveError::declined("needs lower levels: the bound's logarithm is past the range of a double"))
}
