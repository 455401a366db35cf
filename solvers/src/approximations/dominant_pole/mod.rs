//! The slowest terms of the exact tail, each with its true coefficient.
//!
//! In slotted time a term belongs to a pole of the generating function (the survey, equation 11), and in fluid time to
//! a mode of the spectral solution. Terms that decay equally fast, such as a complex pair or the poles of a periodic
//! model, count as one.

mod fluid;
mod slotted;
mod slotted_terms;

use crate::exact::trains;
use crate::model::{Extension, Model, Time};
use crate::solver::{Info, Kind, NoBacklog, Request, Solver, SolverOption, Tail};
use crate::{Cost, SolveError, citations};

pub struct DominantPole;

fn terms_option() -> SolverOption {
    SolverOption::whole("terms", 1, 1..=10_000, "How many of the slowest terms to sum")
}

impl Solver for DominantPole {
    fn info(&self) -> Info {
        Info::builtin(
            "dominant-pole",
            Kind::Approximation,
            "The slowest term of the exact tail, with its true coefficient",
        )
        .named("Dominant pole")
        .citing(citations::survey("2.3"))
        .covering(&[Extension::Trains])
        .with_option(terms_option())
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        if !model.net().can_overload() {
            return Ok(Box::new(NoBacklog::curve_only()));
        }
        match (model.time(), request.option(&terms_option())?) {
            (_, 1) if !model.net().is_markov() => trains::dominant_term(model, request),
            _ if !model.net().is_markov() => Err(SolveError::declined("has only the first term for trains")),
            (Time::Fluid, terms) => fluid::slowest_terms(model, request, terms),
            (Time::Slotted, 1) => slotted::slowest_term(model, request),
            (Time::Slotted, terms) => slotted_terms::slowest_terms(model, request, terms),
        }
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        match (model.time(), request.option(&terms_option()).unwrap_or(1)) {
            _ if !model.net().can_overload() => Cost::default(),
            _ if !model.net().is_markov() => trains::cost(model, &[]),
            (Time::Fluid, terms) => fluid::cost(model, terms),
            (Time::Slotted, 1) => slotted::cost(model),
            (Time::Slotted, _) => slotted_terms::cost(model, request),
        }
    }
}
