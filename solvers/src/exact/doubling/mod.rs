//! First passages of the time-reversed walk, by doubling, for any fluid model with a finite or infinite buffer.
//!
//! The backlog exceeds x when the net input, read backwards in time, reaches x before it falls to x − B. The
//! probabilities of crossing a strip of levels give those of a strip twice as wide. For an infinite buffer that is the
//! alternating-directional doubling algorithm (ADDA) for the Riccati equation of the first return. No step subtracts
//! probabilities, so small ones keep their relative accuracy, and no eigenvalue of a source is used.
//!
//! A packet of phase-type size is a climb of the [embedded](crate::model::embedded) chain. Served first in, first out,
//! what arrives waits for the backlog that it finds, so its delay is the same walk from another start.
//!
//! Reference: Wang, Wang and Li, SIAM J. Matrix Anal. Appl. 33 (2012), for ADDA; Nguyen and Poloni, Numer. Math. 130
//! (2015), for its form without subtraction.

pub(super) mod accuracy;
mod bisection;
pub(super) mod cost;
mod delay;
mod finite;
pub(super) mod infinite;
pub(super) mod phase_type;
mod trivial;
pub(super) mod walk;

use rug::Float;

use self::accuracy::first_bits;
use self::cost::Sizes;
use self::walk::Walk;
use crate::model::embedded::Embedded;
use crate::model::servers::Servers;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::matrix::wide::Wide;
use crate::numerics::precision::Escalation;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::Real;
use crate::solver::{NoBacklog, constant_link, needs};
use crate::{Cost, Extension, Info, Kind, Model, Request, SolveError, Solver, Tail, Time, citations};

/// Past this, one matrix alone takes 80 GB.
const MOST_STATES: u32 = 100_000;

pub struct Doubling;

impl Solver for Doubling {
    fn info(&self) -> Info {
        use Extension::*;
        let summary = "First passages by doubling, free of subtraction, for any fluid sources and phase-type packets";
        Info::builtin("doubling", Kind::Exact, summary).named("Doubling").citing(citations::wang_wang_li()).covering(&[
            FiniteBuffer,
            VirtualDelay,
            PacketSources,
            Delay,
            ContinuousDelay,
            Service,
            Wait,
            OneClass,
        ])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::time(model, Time::Fluid)?;
        if !model.net().can_overload() {
            return Ok(Box::new(NoBacklog::exact(model)));
        }
        check(model)?;
        if trivial::covers(model) {
            return trivial::solve(model, request);
        }
        check_states(model)?;
        let sizes = Sizes::new(model, request);
        constant_link::in_time(model, request, |request| {
            escalation(request).run(first_bits(model, request), |arithmetic| {
                request.undertake(sizes.cost(arithmetic))?;
                match arithmetic {
                    Arithmetic::Double => solve_in::<f64>(model, request, arithmetic),
                    Arithmetic::Wide => solve_in::<Wide>(model, request, arithmetic),
                    Arithmetic::DoubleDouble => solve_in::<DoubleDouble>(model, request, arithmetic),
                    Arithmetic::Multiple(_) => solve_in::<Float>(model, request, arithmetic),
                }
            })
        })
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        if model.time() != Time::Fluid || !model.net().can_overload() || check(model).is_err() {
            Cost::default()
        } else if trivial::covers(model) {
            trivial::cost(model)
        } else {
            Sizes::new(model, request).cost(escalation(request).first(first_bits(model, request)))
        }
    }
}

fn escalation(request: &Request) -> Escalation {
    Escalation {
        hardware: &[Arithmetic::Double, Arithmetic::Wide, Arithmetic::DoubleDouble],
        precision: request.precision,
    }
}

fn check(model: &Model) -> Result<(), SolveError> {
    needs::phase_type_sizes(model.net())?;
    let reason = if model.buffer().is_none() {
        return Ok(());
    } else if !model.asks_of_work() {
        format!("needs an infinite buffer for the {} metric", model.metric().name())
    } else if Servers::clearing(model).is_some() {
        "needs an infinite buffer for the virtual delay of a varying link".into()
    } else if model.has_packets() && trivial::covers(model) {
        "needs a buffer above 0, and a link that drains it, for packets".into()
    } else {
        return Ok(());
    };
    Err(SolveError::Declined(reason))
}

pub(super) fn check_states(model: &Model) -> Result<(), SolveError> {
    if Embedded::count(model, model.net()).0 > f64::from(MOST_STATES) {
        return Err(SolveError::declined(format!("needs dense matrices, so at most {MOST_STATES} states")));
    }
    Ok(())
}

fn solve_in<R: Real>(model: &Model, request: &Request, arithmetic: Arithmetic) -> Result<Box<dyn Tail>, Stop> {
    let walk = Walk::<R>::new(model.net(), &Embedded::new(model, arithmetic.bits() + 32)?, arithmetic)?;
    match model.buffer() {
        None => infinite::solve(&walk, model, request),
        Some(buffer) => finite::solve(walk, buffer, model.mean_rate(), request, request.digits_required(model)),
    }
}
