//! The effective-bandwidth approximation, P(X > x) ≈ e^(−θ*x).
//!
//! It has the true decay rate and no prefactor, so it misses the gain of multiplexing many bursty sources, and can
//! lie below the truth for smooth ones. It takes any model with a load below 1. For the interval and block metrics it
//! is Liu, Nain and Towsley's rule (N/L) e^(−θ*x), their propositions 3.1 and 4.1. For a delay it has the
//! decay rate of that delay.
//!
//! Reference: McGurk and Russell (1997), section 2.4.

use rug::Rational;

use super::single_decay::SingleDecay;
use crate::measures::theta;
use crate::solver::{Tabulated, by_class, needs};
use crate::windows::Passage;
use crate::{Extension, Info, Kind, LevelUnit, Metric, Model, NoBacklog, Request, SolveError, Solver, Tail, citations};

pub struct EffectiveBandwidth;

impl Solver for EffectiveBandwidth {
    fn info(&self) -> Info {
        use Extension::*;
        Info::builtin("effective-bandwidth", Kind::Approximation, "The true decay rate with no prefactor; any sources")
            .named("Effective bandwidth")
            .citing(citations::mcgurk_russell())
            .covering(&[&[FiniteBuffer, Interval, Block, Trains, SemiMarkov], Passage::EXTENSIONS].concat())
            .with_option(theta::option())
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        if Passage::is_asked(model) {
            needs::markov(model, "a delay")?;
            return of_delay(model, request);
        }
        let net = model.net();
        if !net.can_overload() {
            let idle = SingleDecay::new(f64::NEG_INFINITY, None).with_buffer(model.buffer());
            return Ok(if model.buffer().is_some() { Box::new(idle) } else { Box::new(NoBacklog::curve_only()) });
        }
        let prefactor = match *model.metric() {
            Metric::Interval { slots: length, at_least } | Metric::Block { packets: length, at_least, .. } => {
                f64::from(length) / f64::from(at_least)
            }
            _ => 1.0,
        };
        let decay_rate = request.decay(net)?.map(|_| theta::finite(net, request)).transpose()?;
        Ok(Box::new(SingleDecay::new(prefactor.ln(), decay_rate).with_buffer(model.buffer())))
    }
}

/// Under priority, the delay of all traffic decays as that of the lowest class does.
fn of_delay(model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
    let lowest = by_class::questions(model).pop().map_or_else(|| model.without_lower_classes(), |(_, lowest)| lowest);
    let passage = Passage::new(&lowest)?;
    if !passage.net.can_overload() && passage.window(&Rational::new()).is_some() {
        return Ok(Box::new(NoBacklog::curve_only()));
    }
    let (tail, in_slots) =
        (SingleDecay::new(0.0, passage.decay_rate(request)?), model.metric_info().unit == LevelUnit::Slots);
    let (constants, notes) = (tail.constants(), tail.notes());
    let at = move |level: &Rational| tail.at(&if in_slots { level.clone().floor() } else { level.clone() });
    Ok(Tabulated::new(request, constants, move |levels, _| levels.iter().map(&at).collect())?.with_notes(notes).boxed())
}
