//! Runs a solver, and holds its answer to the rules that all solvers share.

use rug::Float;

use super::constant_link::{OverCapacity, as_backlog};
use super::info::{Info, Kind};
use super::method::Solver;
use super::request::{Cost, Meter, Request};
use super::tail::{Constants, Point, Tail};
use crate::error::SolveError;
use crate::model::{Extension, Model};
use crate::numerics::scalar::nearest_f64;

/// A solver's checked answer at the levels of a request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// One point for each level, none above 1.
    pub points: Vec<Point>,
    /// For an exact solver, the digits at its worst level.
    pub digits: Option<u32>,
    /// The numbers that describe the curve. They are not clipped.
    pub constants: Constants,
    /// Sentences that a reader of the numbers needs.
    pub notes: Vec<String>,
}

/// A solved model, to be read at any levels.
pub struct Solution {
    tail: Box<dyn Tail>,
    kind: Kind,
    least_digits: u32,
}

/// Solves a model and reads the tail at the request's levels.
pub fn evaluate(solver: &dyn Solver, model: &Model, request: &Request) -> Result<Curve, SolveError> {
    Solution::new(solver, model, request)?.curve(&request.levels)
}

/// What [`evaluate`] is expected to cost. A model that the solver would not be given costs nothing.
pub fn estimate(solver: &dyn Solver, model: &Model, request: &Request) -> Cost {
    if let Some((model, request)) = as_backlog(model, request).filter(|_| !solver.info().only_times) {
        return estimate(solver, &model, &request);
    }
    let info = solver.info();
    match check_coverage(&info, model) {
        Ok(()) => solver.cost(model, request),
        Err(_) => model.plainer().map_or_else(Cost::default, |model| estimate(solver, &model, request)),
    }
}

impl Solution {
    /// Solves a model, if the solver covers it or a [plainer](Model::plainer) one, and its estimate is within the limits.
    /// The clock starts here.
    pub fn new(solver: &dyn Solver, model: &Model, request: &Request) -> Result<Self, SolveError> {
        if let Some((model, request)) = as_backlog(model, request).filter(|_| !solver.info().only_times) {
            let solution = Self::new(solver, &model, &request)?;
            let tail = Box::new(OverCapacity { backlog: solution.tail, capacity: model.capacity().clone() });
            return Ok(Self { tail, ..solution });
        }
        let (info, mut request) = (solver.info(), request.restarted());
        if !info.counts_work {
            request.meter = Meter::Clock;
        }
        if let Err(refusal) = check_coverage(&info, model) {
            return Self::new(solver, &model.plainer().ok_or(refusal)?, &request);
        }
        check_levels(&request.levels)?;
        let estimate = solver.cost(model, &request);
        request.admit(estimate)?;
        let before = request.work_done();
        let tail = solver.solve(model, &request)?;
        // A method with no open-ended loop counts nothing, and its estimate stands for its work.
        if request.work_done() == before {
            request.count(estimate.seconds);
        }
        Ok(Self { tail, kind: info.kind, least_digits: request.digits_required(model) })
    }

    /// The curve at these levels. An exact solver that falls short of the digits wanted is declined.
    pub fn curve(&self, levels: &[rug::Rational]) -> Result<Curve, SolveError> {
        check_levels(levels)?;
        let mut points = self.tail.curve(levels)?;
        if points.len() != levels.len() {
            return Err(SolveError::failed(format!("gave {} values for {} levels", points.len(), levels.len())));
        }
        for (point, level) in points.iter_mut().zip(levels) {
            self.check(point).map_err(|fault| SolveError::failed(format!("{fault} at level {}", level.to_f64())))?;
        }
        let constants = self.tail.constants();
        if let Some((name, _)) = constants.iter().find(|(_, value)| value.is_nan()) {
            return Err(SolveError::failed(format!("gave a `{name}` that is not a number")));
        }
        let digits = points.iter().filter_map(|point| point.digits).min().filter(|_| self.kind == Kind::Exact);
        if let Some(digits) = digits.filter(|&digits| digits < self.least_digits) {
            let wanted = self.least_digits;
            return Err(SolveError::declined(format!("can stand behind only {digits} of the {wanted} digits wanted")));
        }
        Ok(Curve { points, digits, constants, notes: self.tail.notes() })
    }

    fn check(&self, point: &mut Point) -> Result<(), &'static str> {
        if point.ln.is_nan() || point.interval.is_some_and(|(low, high)| low.is_nan() || high.is_nan()) {
            return Err("gave a value that is not a number");
        }
        if self.kind == Kind::Exact {
            let digits = point.digits.ok_or("claims to be exact, and gave no digits")?;
            if point.ln > 10f64.powi(-(digits.min(300) as i32)) {
                return Err("gave a probability above 1");
            }
        }
        if point.ln > 0 {
            point.ln = Float::new(point.ln.prec());
        }
        point.interval = point.interval.map(|(low, high)| (low.min(0.0), high.min(0.0)));
        Ok(())
    }
}

fn check_levels(levels: &[rug::Rational]) -> Result<(), SolveError> {
    if levels.iter().all(|level| *level >= 0) { Ok(()) } else { Err(SolveError::declined("needs levels of 0 or more")) }
}

fn check_coverage(info: &Info, model: &Model) -> Result<(), SolveError> {
    let Some(missing) = model.extensions().into_iter().find(|needed| !info.extensions.contains(needed)) else {
        return Ok(());
    };
    let metric = model.metric().name();
    Err(SolveError::declined(match missing {
        Extension::FiniteBuffer => "does not hold for a finite buffer".into(),
        Extension::Trains => "does not take trains".into(),
        Extension::Trace => "needs a model of the trace; `fit` makes one".into(),
        Extension::SemiMarkov if info.kind == Kind::Exact => {
            format!("needs phase-type periods{}", nearest_erlang(model))
        }
        Extension::SemiMarkov => "needs phase-type periods".into(),
        Extension::PacketSources => "does not take packets with sizes".into(),
        Extension::Priority | Extension::LastCome => format!("does not hold for {}", model.discipline().in_words()),
        Extension::OneClass => format!("does not give the {metric} metric of one class"),
        Extension::ContinuousDelay => "does not give the delay metric in continuous time".into(),
        Extension::Service => format!("does not give the {metric} metric with a modulated service"),
        Extension::Contents | Extension::Delay | Extension::Interval | Extension::Block => without(metric),
        Extension::VirtualDelay | Extension::Wait | Extension::Packets => without(metric),
    }))
}

/// The Erlang law to try in place of each period that is not phase-type, as the end of a sentence.
fn nearest_erlang(model: &Model) -> String {
    const MOST_HINTS: usize = 4;
    let hints = model.beyond_markov().flat_map(|(class, _)| {
        class.source().semi_markov().into_iter().flat_map(|own| own.sojourns()).filter_map(|law| {
            let (phases, mean, name) = (law.nearest_erlang()?, nearest_f64(&law.mean()), class.name());
            Some(format!("{{ erlang = {phases}, mean = {mean} }} for the {} period of `{name}`", law.family()))
        })
    });
    format!("; the nearest are {}", hints.take(MOST_HINTS).collect::<Vec<_>>().join(", and "))
}

fn without(metric: &str) -> String {
    format!("does not give the {metric} metric")
}
