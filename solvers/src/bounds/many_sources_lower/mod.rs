//! A lower bound from the likeliest single window: P(X > x) ≥ P(W(t) > x) at any time t, for the reversed walk W.
//!
//! The time is the critical one of the many-sources asymptotic, so the bound has the right exponent in the number of
//! sources. The probability comes from the characteristic function under the tilt, with every error taken off.
//!
//! Reference: the lower half of the theorem of Botvich and Duffield (1994), here for a finite number of sources.

mod inversion;
mod minorant;

use rug::Rational;

use self::inversion::Window;
use super::curve::{by_point, plainest};
use crate::model::decay::first_guess;
use crate::numerics::scalar::nearest_f64;
use crate::windows::{Exponent, Search, seconds_a_level};
use crate::{Cost, Extension, Info, Kind, Model, NoBacklog, Point, Request, SolveError, Solver, Tail, Time, citations};

/// Above this exponent the best time is the critical one, as nearly as matters.
const LARGE_EXPONENT: f64 = 8.0;
/// Below it, the time moves by this factor for as long as the logarithm of the bound gains so much.
const TIME_RATIO: f64 = 1.5;
const LEAST_GAIN: f64 = 0.05;
const MOST_MOVES: usize = 4;
/// At level 0 of a fluid queue, the window costs the exponent about this much.
const SHORT_WINDOW: f64 = 0.05;
/// A level costs about so many searches for its critical time.
const SEARCHES: f64 = 4.0;

pub struct ManySourcesLower;

impl Solver for ManySourcesLower {
    fn info(&self) -> Info {
        let summary = "The likeliest single window of time, which stays tight with many sources; any sources";
        Info::builtin("many-sources-lower", Kind::Lower, summary)
            .named("Single window")
            .citing(citations::botvich_duffield())
            .covering(&[Extension::PacketSources])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let model = &plainest(model);
        let net = model.net();
        if !net.can_overload() {
            return Ok(Box::new(NoBacklog::curve_only()));
        }
        let (search, exponent) = (Search::new(net, request)?, Exponent::new(net));
        let (step, is_slotted) = (net.lattice().map_or(0.0, nearest_f64), net.time() == Time::Slotted);
        // The critical time of a level below a packet is too short for one to come.
        let packet = if model.has_packets() && !is_slotted { first_guess(net.classes()).recip().to_f64() } else { 0.0 };
        let bound = move |point: &Rational, request: &Request| {
            let level = super::curve::exponent(1.0, point)?;
            // In slotted time the walk must reach the next lattice point.
            let aim = level + step * 15.0 / 16.0;
            let Some(critical) = search.least_at(aim.max(packet), request)? else {
                return Ok(Point::from_ln(f64::NEG_INFINITY));
            };
            let ln_at = |time: f64| {
                request.spend(search.probe_seconds)?;
                let theta = exponent.theta(aim, time, search.usual_theta(time), 2.0 * critical.value + 20.0);
                Window { exponent: &exponent, level, step, time, theta }.ln_lower_bound(request)
            };
            let short = SHORT_WINDOW / (exponent.fastest_exit() * (1.0 + critical.value));
            let mut time = if critical.at > 0.0 { critical.at } else { short };
            let (mut best, is_cheap) = ln_at(time)?;
            for ratio in
                [TIME_RATIO, TIME_RATIO.recip()].into_iter().filter(|_| is_cheap && critical.value < LARGE_EXPONENT)
            {
                let start = time;
                for _ in 0..MOST_MOVES {
                    let other = if is_slotted { (time * ratio).round() } else { time * ratio };
                    let ln = if other == time { best } else { ln_at(other)?.0 };
                    if ln <= best + LEAST_GAIN {
                        break;
                    }
                    (time, best) = (other, ln);
                }
                if time != start {
                    break;
                }
            }
            Ok(Point::from_ln(best).with_detail("window", time))
        };
        Ok(by_point(model, Kind::Lower, request, bound)?.boxed())
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        let levels = if model.net().can_overload() { request.levels.len() as f64 } else { 0.0 };
        Cost::new(SEARCHES * levels * seconds_a_level(model.net()), 0.0)
    }
}
