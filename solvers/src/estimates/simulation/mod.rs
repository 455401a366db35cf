//! Simulation, with 95% confidence intervals.
//!
//! The backlog of an infinite buffer is estimated by importance sampling of the time-reversed walk, tilted at θ*, whose
//! cost grows with the level and not with the rarity. With many sources that tilt degenerates, and a [`mixture`] of tilts
//! over finite horizons takes over. Plain forward simulation covers every other question, and is an option for that one.
//! Where packets, classes or the order of service matter, it serves the [`packets`] one by one.
//!
//! Reference: Siegmund, Annals of Statistics 4 (1976). The change of measure is the martingale of Duffield (1994),
//! section 3.

mod census;
mod forward;
mod importance;
mod mixture;
mod packets;
mod rare;
mod replay;
mod rounds;
mod runs;
mod sampling;
mod sojourns;
mod tally;
mod traffic;
mod trains;
mod units;

use std::collections::BTreeMap;

use rug::Rational;

pub use self::replay::Replay;
use self::rounds::Plan;
use self::tally::Interval;
use crate::numerics::scalar::nearest_f64;
use crate::{
    Constants, Cost, Extension, Info, Kind, Metric, Model, Point, Request, SolveError, Solver, SolverOption, Tail,
};

pub struct Simulation;

/// What the methods that hold only the backlog can answer.
const OF_THE_BACKLOG: [Extension; 7] = {
    use Extension::*;
    [FiniteBuffer, Contents, Delay, Interval, Block, Trains, SemiMarkov]
};

fn method() -> SolverOption {
    let help = "importance: the tilt at θ*; mixture: tilts over finite horizons; auto: the better of those at each level; \
                plain: forward Monte Carlo";
    SolverOption::choice("method", &["auto", "importance", "mixture", "plain"], help)
}

impl Solver for Simulation {
    fn info(&self) -> Info {
        use Extension::*;
        let by_packets =
            [VirtualDelay, PacketSources, Priority, LastCome, Wait, Packets, OneClass, ContinuousDelay, Service];
        let summary = "Importance sampling, or plain Monte Carlo, with 95% intervals; any sources";
        let info = Info::builtin("simulation", Kind::Estimate, summary)
            .named("Simulation")
            .citing(crate::citations::siegmund())
            .covering(&[&OF_THE_BACKLOG[..], &by_packets].concat())
            .standing_in();
        [method()].into_iter().chain(Plan::options()).fold(info, Info::with_option)
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let outcome = simulate(model, request, &request.levels)?;
        let known = request.levels.iter().cloned().zip(0..).collect();
        Ok(Box::new(Estimates { model: model.clone(), request: request.clone(), known, outcome }))
    }

    /// The time depends on how soon the intervals narrow, and the option `steps` caps it.
    fn cost(&self, model: &Model, request: &Request) -> Cost {
        let queues = if is_of_the_backlog(model) { 0.0 } else { packets::PEAK_BYTES };
        Cost::new(0.0, rounds::peak_bytes(request.levels.len()) + queues)
    }
}

/// What one run of a method gives.
struct Outcome {
    /// One for each level asked for.
    intervals: Vec<Interval>,
    constants: Constants,
    notes: Vec<String>,
}

fn is_of_the_backlog(model: &Model) -> bool {
    model.extensions().iter().all(|needed| OF_THE_BACKLOG.contains(needed))
}

/// The same question and levels for the methods that hold only the backlog, if they can answer it.
fn for_the_backlog(model: &Model, levels: &[Rational]) -> Option<(Model, Vec<Rational>)> {
    if *model.metric() == Metric::VirtualDelay && !model.link_varies() {
        let served: Vec<Rational> = levels.iter().map(|delay| Rational::from(delay * model.capacity())).collect();
        return for_the_backlog(&model.with_backlog_metric(), &served);
    }
    if is_of_the_backlog(model) {
        Some((model.clone(), levels.to_vec()))
    } else {
        for_the_backlog(&model.plainer()?, levels)
    }
}

fn simulate(model: &Model, request: &Request, levels: &[Rational]) -> Result<Outcome, SolveError> {
    let plan = Plan::new(request)?;
    let method: String = request.option(&method())?;
    if !is_of_the_backlog(model) {
        // Serving the packets checks the definitions, so a plainer model stands in only where it reaches further.
        let refusal = packets::check(model);
        let reaches_further =
            |plainer: &Model| refusal.is_err() || (*plainer.metric() == Metric::Backlog && method != "plain");
        return match for_the_backlog(model, levels).filter(|(plainer, _)| reaches_further(plainer)) {
            Some((plainer, levels)) => simulate(&plainer, request, &levels),
            None => refusal.and_then(|()| packets::estimate(model, &plan, levels, method == "plain")),
        };
    }
    if method == "plain" {
        return forward::estimate(model, &plan, levels);
    }
    let plain_backlog = model.buffer().is_none() && *model.metric() == Metric::Backlog;
    let has_trains = model.extensions().contains(&Extension::Trains);
    if plain_backlog
        && !has_trains
        && let Some(enclosure) = request.decay(model.net())?
    {
        return match &*method {
            "mixture" if !model.net().is_markov() => {
                Err(SolveError::declined("has its mixture only for Markov sources"))
            }
            _ if !model.net().is_markov() => importance::estimate(model.net(), &enclosure.below, &plan, levels),
            "importance" => importance::estimate(model.net(), &enclosure.below, &plan, levels),
            method => rare::estimate(model.net(), &enclosure.below, &plan, levels, method == "mixture"),
        };
    }
    let mut outcome = forward::estimate(model, &plan, levels)?;
    let why = "This is plain Monte Carlo: importance sampling covers only a backlog that can grow without bound.";
    let why = if has_trains { "This is plain Monte Carlo: importance sampling does not cover trains." } else { why };
    outcome.notes.insert(0, why.into());
    Ok(outcome)
}

struct Estimates {
    model: Model,
    request: Request,
    /// The place of each level of the request in the outcome.
    known: BTreeMap<Rational, usize>,
    outcome: Outcome,
}

impl Tail for Estimates {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        Ok(self.curve(std::slice::from_ref(level))?.remove(0))
    }

    /// Levels that the request did not name need a run of their own.
    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        let known = levels.iter().map(|level| Some(self.outcome.intervals[*self.known.get(level)?].point()));
        match known.collect() {
            Some(points) => Ok(points),
            None => Ok(simulate(&self.model, &self.request, levels)?.intervals.iter().map(Interval::point).collect()),
        }
    }

    fn constants(&self) -> Constants {
        self.outcome.constants.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.outcome.notes.clone()
    }
}

/// "level 3" or "4 levels, from 1 to 9", for a note; `None` where no level is chosen.
fn some_levels(levels: &[Rational], chosen: impl Fn(usize) -> bool) -> Option<String> {
    let chosen: Vec<_> = (0..levels.len()).filter(|&index| chosen(index)).map(|index| &levels[index]).collect();
    let [least, most] = [chosen.iter().min()?, chosen.iter().max()?].map(|level| {
        let level = nearest_f64(level);
        let level: f64 = format!("{level:.5e}").parse().unwrap_or(level);
        if level == 0.0 || (1e-4..1e7).contains(&level) { format!("{level}") } else { format!("{level:e}") }
    });
    Some(match chosen.len() {
        1 => format!("level {least}"),
        count => format!("{count} levels, from {least} to {most}"),
    })
}
