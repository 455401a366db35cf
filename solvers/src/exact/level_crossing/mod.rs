//! Packets of fixed sizes in continuous time, by the balance of crossings of each level.
//!
//! A fixed size is a jump of the backlog, so the tail F(x) = P(X > x, state) obeys a differential equation with delays,
//! and is analytic between the multiples of the jumps' common step. It is marched upwards as a Taylor series in each
//! cell. That alone would grow its errors, so each cell starts from the balance of crossings, whose terms are all
//! positive: what falls through a level has risen or jumped past it before. This is Ramaswami's formula of the
//! M/G/1-type chain, for a level that is continuous.
//!
//! Reference: Lucantoni, Stochastic Models 7 (1991), for the queue with Markovian arrivals and its G matrix.

mod cells;
mod descent;
mod in_order;
mod march;
mod moments;
mod overtaken;
mod varying;

use std::sync::{Arc, Mutex};

use rug::{Float, Rational};

use self::cells::Cells;
use self::march::Found;
use super::doubling::check_states;
use crate::model::clearing::Clearing;
use crate::model::embedded::Embedded;
use crate::model::servers::Servers;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::precision::{Escalation, Precision, Stop};
use crate::numerics::scalar::Real;
use crate::solver::agreement::until_agreed_from_doubles;
use crate::solver::{NoBacklog, Tabulated, by_class, constant_link, needs};
use crate::{
    Class, Constants, Cost, Discipline, Extension, Info, Kind, Metric, Model, Point, Request, SolveError, Solver, Tail,
    Time, citations,
};

pub struct LevelCrossing;

impl Solver for LevelCrossing {
    fn info(&self) -> Info {
        use Extension::*;
        let summary = "The balance of crossings of each level, for packets of fixed sizes in continuous time";
        Info::builtin("level-crossing", Kind::Exact, summary)
            .named("Level crossing")
            .citing(citations::lucantoni())
            .covering(&[
                PacketSources,
                Priority,
                Delay,
                ContinuousDelay,
                Service,
                VirtualDelay,
                Wait,
                Packets,
                OneClass,
            ])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        check(model)?;
        by_class::mixed(model, |model| {
            if !model.net().can_overload() {
                return Ok(Box::new(NoBacklog::exact(model)));
            }
            check_states(model)?;
            let solve = |request: &Request| {
                until_agreed_from_doubles(model, request, |arithmetic| match arithmetic {
                    Arithmetic::Double => solve_in::<f64>(model, request, arithmetic),
                    Arithmetic::DoubleDouble => solve_in::<DoubleDouble>(model, request, arithmetic),
                    Arithmetic::Wide | Arithmetic::Multiple(_) => solve_in::<Float>(model, request, arithmetic),
                })
            };
            constant_link::in_time(model, request, solve)
        })
    }

    fn cost(&self, model: &Model, _: &Request) -> Cost {
        check(model).map_or_else(|_| Cost::default(), |()| by_class::cost(model, cost))
    }
}

/// The least that a question of one class costs, and what [`empty_buffer`] does.
pub(super) fn cost(model: &Model) -> Cost {
    descent::cost(Embedded::count(model, model.net()).0, Arithmetic::DoubleDouble)
}

fn check(model: &Model) -> Result<(), SolveError> {
    needs::time(model, Time::Fluid)?;
    if !model.has_packets() || needs::phase_type_sizes(model.without_lower_classes().net()).is_ok() {
        return Err(SolveError::declined("needs packets of a fixed size; the others have faster solvers"));
    }
    let highest = model.without_lower_classes();
    if *model.metric().kind() == Metric::Packets && highest.discipline() == Discipline::Priority {
        return Err(SolveError::declined("counts only the packets of the highest class under priority"));
    }
    let questions = by_class::questions(model);
    for model in questions.iter().map(|(_, model)| model).chain([&highest]) {
        let is_fixed = |class: &Class| class.source().packets().is_some() && !class.source().has_continuous_sizes();
        let reason = match model.overtaking() {
            [] => continue,
            _ if model.link_varies() => "needs a constant link for the delay of a class that others overtake",
            above if !above.iter().all(is_fixed) => "needs fixed sizes in every class above the followed one",
            _ => continue,
        };
        return Err(SolveError::declined(reason));
    }
    Ok(())
}

/// P(X = 0, state) for each lumped state, good to well over so many bits of that state's probability.
pub(super) fn empty_buffer(model: &Model, request: &Request, bits: u32) -> Result<Vec<Float>, SolveError> {
    fn in_type<R: Real>(model: &Model, request: &Request, arithmetic: Arithmetic) -> Result<Vec<Float>, Stop> {
        let found = Found::new(Arc::new(Cells::<R>::new(model, request, arithmetic)?), request)?;
        let (cells, lumped) = (&found.cells, model.net().states().to_usize_wrapping());
        let empty = |state: usize| match cells.chain.drifts[state].is_positive() {
            true => Float::new(arithmetic.bits()),
            false => (cells.stationary[state].clone() - &found.at_zero[state]).to_float(),
        };
        Ok((0..lumped).map(empty).collect())
    }
    let (model, hardware) = (model.with_backlog_metric(), &[Arithmetic::DoubleDouble]);
    Escalation { hardware, precision: Precision::Auto }.run(bits + 40, |arithmetic| match arithmetic {
        Arithmetic::DoubleDouble => in_type::<DoubleDouble>(&model, request, arithmetic),
        _ => in_type::<Float>(&model, request, arithmetic),
    })
}

/// Gives the logarithms of the tail at some levels.
type Read<R> = dyn Fn(&mut Found<R>, &[Rational], &Request) -> Result<Vec<Float>, SolveError> + Send + Sync;

/// On a constant link, a length of time is given as the work that is served in it.
fn solve_in<R: Real>(model: &Model, request: &Request, arithmetic: Arithmetic) -> Result<Box<dyn Tail>, Stop> {
    let cells = Arc::new(Cells::<R>::new(model, request, arithmetic)?);
    let mut found = Found::new(Arc::clone(&cells), request)?;
    let slowest = Clearing::new(model, &[]).slowest(&cells.theta)?;
    let mut notes = Vec::new();
    let (decay_rate, moments, read): (Float, _, Box<Read<R>>) = if *model.metric().kind() == Metric::Packets {
        let rate = slowest.for_packets(model)?;
        let moments = in_order::packet_moments(&mut found, request)?;
        (
            rate.clone(),
            Some(moments),
            Box::new(move |found, levels, request| in_order::ln_packets(found, &rate, levels, request)),
        )
    } else if let Some(servers) = Servers::clearing(model) {
        let moments = in_order::time_moments(&mut found, request)?;
        (
            slowest.decay_rate,
            Some(moments),
            Box::new(move |found, levels, request| varying::ln_tail(found, &servers, levels, request)),
        )
    } else if model.overtaking().is_empty() {
        let moments = moments::of_work(&found)?;
        let read = |found: &mut Found<R>, levels: &[Rational], request: &Request| {
            levels.iter().map(|level| found.ln_tail(level, request)).collect()
        };
        (cells.theta.clone(), Some(moments), Box::new(read))
    } else {
        let rate = slowest.decay_rate / model.capacity();
        let moments = overtaken::moments(&mut found, &rate, request)?;
        notes.extend(moments.is_none().then(|| {
            "The mean and variance are left out: at this load they would take too long. `busy-period` gives them."
                .into()
        }));
        (
            rate.clone(),
            moments,
            Box::new(move |found, levels, request| overtaken::ln_tail(found, &rate, levels, request)),
        )
    };
    let constants = Constants::default().with_precise("decay_rate", decay_rate);
    let constants = moments.into_iter().fold(constants, |all, [mean, square]| {
        all.with_precise("mean", mean.clone()).with_precise("variance", square - mean.square())
    });
    let point = move |ln: Float| {
        Point::from_precise_ln(Float::with_val(arithmetic.good_bits() + ln.get_exp().unwrap_or(0).max(0) as u32, ln))
    };
    let found = Mutex::new(found);
    let tail = Tabulated::new(request, constants, move |levels, request| {
        let mut found = found.lock().map_err(|_| SolveError::failed("an earlier reading broke down"))?;
        Ok(read(&mut found, levels, request)?.into_iter().map(point).collect())
    });
    Ok(tail?.with_notes(notes).boxed())
}
