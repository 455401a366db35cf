//! Delay under priority, and the number of packets, in continuous time, by inverting the transform of a busy period.
//!
//! What arrives finds the work Y of its own class and those above, whose law is phase-type and comes from the doubling
//! recurrence. It leaves at the end of the busy period that Y starts, in which the classes above it go on arriving. The
//! Laplace transform of that time's tail solves a Riccati and a Sylvester equation, and is inverted on a line just to
//! the right of its first singularity, so that the depth of the tail costs no digits.
//!
//! A class's packets leave in order, so more than n are present when one of them is still there with n behind it:
//! P(N > n) = λ ∫ P(D > t, n arrivals in t) dt. Its generating function is the same transform, with arrivals counted
//! in place of time. Under priority, [`all_classes`] counts the packets of several classes together.
//!
//! Reference: Horváth, European Journal of Operational Research 246 (2015), for the priority queue as a fluid queue.

mod all_classes;
mod curve;
mod one_class;
mod passage;
mod transform;

use rug::{Float, Rational};

use self::curve::{Answer, answer, place};
use self::transform::{USUAL_DOUBLINGS, counts_packets, value_seconds};
use super::doubling::accuracy::first_bits;
use super::doubling::check_states;
use super::doubling::cost::Sizes;
use crate::model::clearing::Clearing;
use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::precision::Escalation;
use crate::numerics::scalar::ComplexPart;
use crate::solver::{NoBacklog, Tabulated, by_class, needs};
use crate::{Cost, Discipline, Extension, Info, Kind, Model, Request, SolveError, Solver, Tail, Time, citations};

/// The values of the transform that a curve usually needs for each bit: of a delay, and of a number of packets.
const USUAL_VALUES: [f64; 2] = [9.0, 4.0];

pub struct BusyPeriod;

impl Solver for BusyPeriod {
    fn info(&self) -> Info {
        use Extension::*;
        let summary = "Delay under priority, and packets present, for fluid sources and phase-type packets";
        Info::builtin("busy-period", Kind::Exact, summary).named("Busy period").citing(citations::horvath()).covering(
            &[PacketSources, Priority, Delay, ContinuousDelay, Service, VirtualDelay, Wait, Packets, OneClass],
        )
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        check(model)?;
        by_class::mixed(model, |model| {
            if !model.net().can_overload() {
                return Ok(Box::new(NoBacklog::exact(model)));
            }
            check_states(model)?;
            let Answer { points, constants } = solved(model, &request.levels, request)?;
            let (model, known) = (model.clone(), request.levels.clone());
            // The line and the precision depend on the levels.
            let read = move |levels: &[Rational], request: &Request| {
                if levels == known { Ok(points.clone()) } else { Ok(solved(&model, levels, request)?.points) }
            };
            Ok(Tabulated::new(request, constants, read)?.boxed())
        })
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        check(model).map_or_else(|_| Cost::default(), |()| by_class::cost(model, |model| cost(model, request)))
    }
}

fn escalation(request: &Request) -> Escalation {
    Escalation { hardware: &[Arithmetic::Double, Arithmetic::DoubleDouble], precision: request.precision }
}

fn check(model: &Model) -> Result<(), SolveError> {
    needs::time(model, Time::Fluid)?;
    if model.asks_of_work() {
        return Err(SolveError::declined(
            "needs a delay, a wait or a number of packets; the backlog has other solvers",
        ));
    }
    needs::phase_type_sizes(model.without_lower_classes().net())
}

fn counts_all_classes(model: &Model) -> bool {
    counts_packets(model) && model.discipline() == Discipline::Priority && model.metric().followed().is_none()
}

fn solved(model: &Model, levels: &[Rational], request: &Request) -> Result<Answer, SolveError> {
    fn transform<R: ComplexPart>(model: &Model) -> curve::Build {
        if counts_all_classes(model) { all_classes::transform::<R> } else { one_class::transform::<R> }
    }
    let places: Vec<Rational> = levels.iter().map(|level| place(model, level)).collect();
    escalation(request).run(first_bits(model, request), |arithmetic| {
        let build = match arithmetic {
            Arithmetic::Double => transform::<f64>(model),
            Arithmetic::DoubleDouble => transform::<DoubleDouble>(model),
            Arithmetic::Wide | Arithmetic::Multiple(_) => transform::<Float>(model),
        };
        answer(build, model, &places, request, arithmetic)
    })
}

fn cost(model: &Model, request: &Request) -> Cost {
    let arithmetic = escalation(request).first(first_bits(model, request));
    let (ladder, (states, climbs)) = (Sizes::new(model, request).cost(arithmetic), Embedded::count(model, model.net()));
    let rising = if climbs > 0.0 { climbs } else { states / 2.0 };
    let clearing = match counts_all_classes(model) {
        true => states,
        false => Embedded::count(model, &Clearing::new(model, &model.counted_classes()).net).0,
    };
    let values = USUAL_VALUES[usize::from(counts_packets(model))] * f64::from(arithmetic.good_bits());
    let squarings = 4.0 * USUAL_DOUBLINGS * rising.powi(3) * arithmetic.in_product();
    let held = 2.0 * (2.0 * USUAL_DOUBLINGS * rising * rising + 20.0 * clearing * clearing) * arithmetic.bytes();
    Cost::new(ladder.seconds + squarings + values * value_seconds(rising, clearing, arithmetic), ladder.bytes + held)
}
