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
//! Where some packets have [`fixed_sizes`], Y is not phase-type, and the tail has kinks. The transform then comes from the
//! chain's backward equation, and is inverted from its [`aliases`].
//!
//! Reference: Horváth, European Journal of Operational Research 246 (2015), for the priority queue as a fluid queue.

mod aliases;
mod all_classes;
pub(super) mod cumulants;
pub(super) mod curve;
mod fixed_sizes;
mod jumps;
mod one_class;
mod passage;
pub(super) mod transform;

use rug::Float;

use self::curve::{Build, escalation, inverted};
use self::transform::{Shape, USUAL_DOUBLINGS, counts_packets, jump_seconds, value_seconds};
use super::doubling::accuracy::first_bits;
use super::doubling::check_states;
use super::doubling::cost::Sizes;
use super::level_crossing;
use crate::model::clearing::Clearing;
use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::scalar::ComplexPart;
use crate::solver::{NoBacklog, by_class, needs};
use crate::{Cost, Discipline, Extension, Info, Kind, Model, Request, SolveError, Solver, Tail, Time, citations};

pub struct BusyPeriod;

impl Solver for BusyPeriod {
    fn info(&self) -> Info {
        use Extension::*;
        let summary = "Delay under priority, and packets present, for fluid sources and packets in continuous time";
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
            inverted(model, request, build)
        })
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        check(model).map_or_else(|_| Cost::default(), |()| by_class::cost(model, |model| cost(model, request)))
    }
}

fn check(model: &Model) -> Result<(), SolveError> {
    needs::time(model, Time::Fluid)?;
    if model.asks_of_work() {
        return Err(SolveError::declined(
            "needs a delay, a wait or a number of packets; the backlog has other solvers",
        ));
    }
    Ok(())
}

fn has_fixed_sizes(model: &Model) -> bool {
    needs::phase_type_sizes(model.net()).is_err()
}

fn counts_all_classes(model: &Model) -> bool {
    counts_packets(model) && model.discipline() == Discipline::Priority && model.metric().followed().is_none()
}

fn build(model: &Model, arithmetic: Arithmetic) -> Build {
    fn in_type<R: ComplexPart>(model: &Model) -> Build {
        match (counts_all_classes(model), has_fixed_sizes(model)) {
            (true, _) => all_classes::transform::<R>,
            (false, true) => fixed_sizes::transform::<R>,
            (false, false) => one_class::transform::<R>,
        }
    }
    match arithmetic {
        Arithmetic::Double => in_type::<f64>(model),
        Arithmetic::DoubleDouble => in_type::<DoubleDouble>(model),
        Arithmetic::Wide | Arithmetic::Multiple(_) => in_type::<Float>(model),
    }
}

fn cost(model: &Model, request: &Request) -> Cost {
    let arithmetic = escalation(request).first(first_bits(model, request));
    let (states, climbs) = Embedded::count(model, model.net());
    let (clearing, clearing_climbs) = match counts_all_classes(model) {
        true => (states, climbs),
        false => Embedded::count(model, &Clearing::new(model, &model.counted_classes()).net),
    };
    // The shape is known only once the chains are built, and its true cost is admitted then.
    let shape = match (counts_packets(model), has_fixed_sizes(model)) {
        (true, _) => Shape::Counts,
        (false, true) => Shape::Cells { cell: 1.into(), turns: 1.0 },
        (false, false) => Shape::Smooth(Float::new(arithmetic.bits())),
    };
    if has_fixed_sizes(model) {
        let curve = shape.cost(jump_seconds(states, clearing, clearing_climbs, arithmetic), arithmetic);
        let empty = level_crossing::cost(model);
        return Cost::new(empty.seconds + curve.seconds, empty.bytes);
    }
    let (ladder, rising) =
        (Sizes::new(model, request).cost(arithmetic), if climbs > 0.0 { climbs } else { states / 2.0 });
    let curve = shape.cost(value_seconds(rising, clearing, arithmetic), arithmetic);
    let squarings = 4.0 * USUAL_DOUBLINGS * rising.powi(3) * arithmetic.in_product();
    let held = 2.0 * (2.0 * USUAL_DOUBLINGS * rising * rising + 20.0 * clearing * clearing) * arithmetic.bytes();
    Cost::new(ladder.seconds + squarings + curve.seconds, ladder.bytes + held)
}
