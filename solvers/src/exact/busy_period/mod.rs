//! Delay under priority, and the number of packets, in continuous time, by inverting the transform of a busy period.
//!
//! What arrives finds the work Y of its own class and those above, whose law is phase-type and comes from the doubling
//! recurrence. It leaves at the end of the busy period that Y starts, in which the classes above it go on arriving. The
//! Laplace transform of that time's tail solves a Riccati and a Sylvester equation, and is inverted on a line just to
//! the right of its first singularity, so that the depth of the tail costs no digits.
//!
//! A class's packets leave in order, so more than n are present when one of them is still there with n behind it:
//! P(N > n) = λ ∫ P(D > t, n arrivals in t) dt. Its generating function is the same transform, with arrivals counted
//! in place of time.
//!
//! Reference: Horváth, European Journal of Operational Research 246 (2015), for the priority queue as a fluid queue.

mod inversion;
mod question;
mod transform;

use rug::{Complex, Float, Rational};

use self::inversion::{Inversion, Reach};
use self::question::Question;
use self::transform::Transform;
use super::doubling::accuracy::first_bits;
use super::doubling::check_states;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::precision::{Escalation, Stop};
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS};
use crate::solver::tail::bits_for_digits;
use crate::solver::{NoBacklog, Tabulated, by_class, needs};
use crate::{Constants, Cost, Extension, Info, Kind, Model, Point, Request, SolveError, Solver, Tail, Time, citations};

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
        let digits = request.digits_required(model);
        by_class::mixed(&checked(model)?, |model| {
            if !model.net().can_overload() {
                return Ok(Box::new(NoBacklog::exact(model)));
            }
            check_states(model)?;
            let question = Question::new(model);
            escalation(request).run(first_bits(model, request), |arithmetic| match arithmetic {
                Arithmetic::Double => solve_in::<f64>(&question, request, arithmetic, digits),
                Arithmetic::DoubleDouble => solve_in::<DoubleDouble>(&question, request, arithmetic, digits),
                Arithmetic::Wide | Arithmetic::Multiple(_) => solve_in::<Float>(&question, request, arithmetic, digits),
            })
        })
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        let of_class =
            |model: &Model| Question::new(model).cost(request, escalation(request).first(first_bits(model, request)));
        checked(model).map_or_else(|_| Cost::default(), |model| by_class::cost(&model, of_class))
    }
}

fn escalation(request: &Request) -> Escalation {
    Escalation { hardware: &[Arithmetic::Double, Arithmetic::DoubleDouble], precision: request.precision }
}

fn checked(model: &Model) -> Result<Model, SolveError> {
    needs::time(model, Time::Fluid)?;
    if model.asks_of_work() {
        return Err(SolveError::declined(
            "needs a delay, a wait or a number of packets; the backlog has other solvers",
        ));
    }
    let model = needs::one_order(model)?;
    needs::phase_type_sizes(model.without_lower_classes().net())?;
    Ok(model)
}

fn solve_in<R: ComplexPart>(
    question: &Question,
    request: &Request,
    arithmetic: Arithmetic,
    digits: u32,
) -> Result<Box<dyn Tail>, Stop> {
    let decay = question.decay(request, arithmetic)?;
    let farthest = request.levels.iter().map(|level| question.place(level)).max().unwrap_or_default();
    let transform = Transform::<R>::new(question, &decay, &farthest, request, arithmetic)?;
    // The error that all values share is known before any is worked out.
    let digits_of = |error: Float| (-error.log10().to_f64()) as u32;
    require(digits_of(transform.error(&Float::new(DOUBLE_BITS), None)), digits.min(12))?;
    let at_farthest =
        transform.error(&(decay.rate.clone() * &farthest), (!question.counts_packets()).then_some(&farthest));
    require(digits_of(at_farthest), digits)?;
    let constants = moments(&transform, question, &decay.rate, request)?.with_precise("decay_rate", decay.rate.clone());
    let (question, rate) = (question.clone(), decay.rate);
    let tail = Tabulated::new(request, constants, move |levels, request| {
        let places: Vec<Rational> = levels.iter().map(|level| question.place(level)).collect();
        let reach =
            if question.counts_packets() { Reach::Lattice } else { Reach::SmoothBeyond(transform.fastest.clone()) };
        let at = |s: &Complex| transform.at(s, request);
        let inversion = Inversion {
            transform: &at,
            decay_rate: &rate,
            nearest: &transform.nearest,
            reach,
            bits: arithmetic.good_bits(),
        };
        let mut values = inversion
            .values(&places.iter().filter(|place| **place > 0).cloned().collect::<Vec<_>>(), request)?
            .into_iter();
        let point = |place: &Rational| {
            let at_zero = || (Float::new(transform.ln_scale.prec()), Float::new(DOUBLE_BITS));
            let (ln, error) = (*place > 0).then(|| values.next()).flatten().unwrap_or_else(at_zero);
            let ln = ln + &transform.ln_scale;
            let error = error + transform.error(&ln, (!question.counts_packets()).then_some(place));
            Point::from_precise_ln(ln).with_error(&error)
        };
        Ok(places.iter().map(point).collect())
    })?;
    require(tail.digits(), digits).map(|()| tail.boxed())
}

fn require(reached: u32, digits: u32) -> Result<(), Stop> {
    match reached {
        _ if reached >= digits => Ok(()),
        0 => Err(Stop::Precision(None)),
        _ => Err(Stop::Precision(Some(bits_for_digits(digits - reached) + 8))),
    }
}

/// The transform at 0 is the mean. Its derivative there comes from a tiny imaginary step, in which nothing cancels.
fn moments<R: ComplexPart>(
    transform: &Transform<R>,
    question: &Question,
    decay_rate: &Float,
    request: &Request,
) -> Result<Constants, SolveError> {
    let bits = transform.ln_scale.prec();
    let step = Float::with_val(DOUBLE_BITS, decay_rate).min(&Float::with_val(DOUBLE_BITS, &transform.fastest)) >> bits;
    let value = transform.at(&Complex::with_val(bits, (0, &step)), request)? * transform.ln_scale.clone().exp();
    let (mean, slope) = value.into_real_imag();
    // The slope is −∫ t P(D > t) dt = −E D² / 2, or −Σ (n + 1) P(N > n) = −(E N² + E N) / 2.
    let square = -(slope / step) * 2u32 - mean.clone() * u32::from(question.counts_packets());
    Ok(Constants::default().with_precise("mean", mean.clone()).with_precise("variance", square - mean.square()))
}
