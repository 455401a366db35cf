//! The union bound of stochastic network calculus: Chernoff's bound on the reversed walk W, summed over time.
//!
//! ```text
//! P(X ≥ b) ≤ Σₜ Mₜ(θ) e^(−θb)        Mₜ(θ) = E e^(θW(t)) ≤ e^(θσ − slack · t)
//! ```
//!
//! Fluid time is cut into steps τ. Within one the walk is at most cτ above its value at the step's end. For a delay,
//! each window goes on past the arrival, with the traffic that goes first.
//!
//! Reference: Chang, IEEE Transactions on Automatic Control 39 (1994).

use std::sync::Arc;

use rug::Rational;

use super::blocks::{Cutter, Lengths, Spread};
use super::curve::{by_point, exponent, plainest};
use super::delay::{self, palm::Palm};
use super::lines::{Lines, stable_tilts};
use crate::model::tilt::kernel::Kernel;
use crate::model::{Net, Time, Trains};
use crate::numerics::scalar::nearest_f64;
use crate::solver::{Tabulated, needs};
use crate::windows::{Line, Passage, Tilts, seconds_a_level};
use crate::{
    Cost, Extension, Info, Kind, Model, NoBacklog, Point, Request, SolveError, Solver, SolverOption, Tail, citations,
};

pub struct UnionBound;

fn mgf() -> SolverOption {
    let help =
        "envelope: one θ and a (σ, ρ) envelope, as papers give it; exact: the true function and a θ for each time";
    SolverOption::choice("mgf", &["envelope", "exact"], help)
}

impl Solver for UnionBound {
    fn info(&self) -> Info {
        Info::builtin(
            "union-bound",
            Kind::Upper,
            "Chernoff's bound summed over time, as in stochastic network calculus",
        )
        .named("Union bound")
        .citing(citations::chang())
        .covering(&[&[Extension::FiniteBuffer, Extension::Trains, Extension::SemiMarkov], Passage::EXTENSIONS].concat())
        .with_option(mgf())
        .in_background()
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let is_exact = request.option::<String>(&mgf())? == "exact";
        if is_exact || Passage::is_asked(model) {
            needs::markov(model, if is_exact { "mgf=exact" } else { "a delay" })?;
        }
        match (Passage::is_asked(model), is_exact) {
            (false, _) => of_backlog(&plainest(model), is_exact, request),
            (true, false) => delay::curve::by_passage(model, request, |passage| of_delay(passage, request)),
            (true, true) => Err(SolveError::declined("has mgf=exact only for the backlog")),
        }
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        if Passage::is_asked(model) {
            return needs::markov(model, "").map_or(Cost::default(), |()| delay::curve::cost(model, request));
        }
        let (net, levels) = (model.net(), request.levels.len() as f64);
        let windows =
            if request.option::<String>(&mgf()).is_ok_and(|mgf| mgf == "exact") { seconds_a_level(net) } else { 0.0 };
        let seconds = Lines::tilts(request) * Tilts::seconds(net) + 2.0 * levels * windows;
        Cost::new(if net.can_overload() { seconds } else { 0.0 }, 0.0)
    }
}

fn of_backlog(model: &Model, is_exact: bool, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
    let net = model.net();
    if !net.can_overload() {
        return Ok(Box::new(NoBacklog::curve_only()));
    }
    let (envelope, own) = (Envelope::new(net), model.clone());
    let cutter = is_exact.then(|| Cutter::new(net, envelope.clone(), Envelope::later, request)).transpose()?;
    let line = move |theta, request: &Request| Some(envelope.whole(&stable_tilts(own.net(), theta, request)?));
    let lines = Lines::new(net, request, line)?;
    let bound = move |point: &Rational, request: &Request| {
        let best = lines.least(exponent(1.0, point)?, 0.0, request)?;
        Ok(match &cutter {
            None => Point::from_ln(best.value).with_detail("theta", best.at),
            Some(cutter) => {
                let cuts = cutter.cut(point, best.value.min(0.0), None, request)?;
                Point::from_ln(cuts.map_or(best.value, |cuts| cuts.ln_total))
            }
        })
    };
    Ok(by_point(model, Kind::Upper, request, bound)?.boxed())
}

/// Every source keeps its envelope, but for the one that sends what is followed. That one starts from its Palm law, so
/// it has the envelope of its Perron vector.
fn of_delay(passage: Arc<Passage>, request: &Request) -> Result<Tabulated, SolveError> {
    let (envelope, palm) = (Envelope::new(&passage.net), Palm::new(&passage)?);
    delay::curve::least_line(passage, request, None, move |tilts, request| {
        let ln_sender = |class| tilts.burst(class) - envelope.burst_of_one(class, tilts);
        Some(envelope.whole(tilts).burst + palm.ln_factor_if_last(tilts, ln_sender, request)?)
    })
}

/// The sources' (σ, ρ) envelope: E e^(θA(t)) ≤ e^(θσ + θρt), where ρ is the effective bandwidth.
#[derive(Clone)]
struct Envelope {
    time: Time,
    capacity: f64,
    /// Each class's count, and its source where that is reversible and its state sets what it sends.
    classes: Vec<(f64, Option<Kernel>)>,
    /// The trains of each class that sends them.
    trains: Vec<Option<Trains>>,
}

impl Envelope {
    fn new(net: &Net) -> Self {
        let class = |class: &crate::Class| {
            let source = class.source();
            let sent = source.counts_and_size().map_or(source, |(counts, _)| counts);
            let is_symmetric = source.is_reversible() && (sent.rates().is_some() || sent.state_arrivals().is_some());
            (class.count() as f64, is_symmetric.then(|| Kernel::new(source)))
        };
        Self {
            time: net.time(),
            capacity: nearest_f64(net.capacity()),
            classes: net.classes().iter().map(class).collect(),
            trains: net.classes().iter().map(|class| class.source().trains().cloned()).collect(),
        }
    }

    /// θσ of one source. A reversible source's tilted matrix is similar to a symmetric one, whose powers grow no faster
    /// than its Perron root. So it has no burst, or in slotted time only that of its first slot.
    fn burst_of_one(&self, class: usize, tilts: &Tilts) -> f64 {
        if let Some(trains) = &self.trains[class] {
            // A window holds no more than the messages that start in it, and what is left of those that were running.
            let ln_leftover = trains.ln_leftover(tilts.theta);
            return ln_leftover
                .iter()
                .zip(&tilts.ln_vectors[class])
                .map(|(left, ln_v)| left - ln_v)
                .fold(0.0, f64::max);
        }
        match (&self.classes[class].1, self.time) {
            (None, _) => tilts.burst(class),
            (Some(_), Time::Fluid) => 0.0,
            (Some(kernel), Time::Slotted) => (kernel.ln_mgf(tilts.theta, 1.0) - tilts.cumulants[class]).max(0.0),
        }
    }

    /// θσ of all the sources.
    fn burst(&self, tilts: &Tilts) -> f64 {
        self.classes.iter().enumerate().map(|(class, (count, _))| count * self.burst_of_one(class, tilts)).sum()
    }

    /// The sum over the times after a cut.
    fn later(&self, tilts: &Tilts) -> Line {
        // With p = slack / θc, the least of e^(θcτ) / (e^(slack · τ) − 1) over τ is (1 − p)^(1 − 1/p) / p.
        let share = (tilts.slack / (tilts.theta * self.capacity)).min(1.0 - f64::EPSILON);
        let ln_series = match self.time {
            Time::Fluid => (1.0 - share.recip()) * (-share).ln_1p() - share.ln(),
            Time::Slotted => -tilts.slack - (-(-tilts.slack).exp_m1()).ln(),
        };
        tilts.line(self.burst(tilts) + ln_series)
    }

    /// The sum over all times. In slotted time the papers start it at t = 0.
    fn whole(&self, tilts: &Tilts) -> Line {
        match self.time {
            Time::Fluid => self.later(tilts),
            Time::Slotted => tilts.line(self.burst(tilts) - (-(-tilts.slack).exp_m1()).ln()),
        }
    }
}

impl Spread for Envelope {
    const NEGLIGIBLE: f64 = 1e-7;
    const MOST_BLOCKS: f64 = 1000.0;

    /// A block is one slot, or the best fluid step 1/θc. It is longer only where its term stays negligible.
    fn block(&self, lengths: &Lengths, _: &Request) -> (f64, f64) {
        let rate = lengths.theta * self.capacity;
        let (length, spared) = match self.time {
            Time::Fluid => (lengths.free.max(1.0) / rate, 0.0),
            Time::Slotted => (1.0 + (lengths.free.max(0.0) / rate).floor(), 1.0),
        };
        let length = length.max(lengths.shortest).min(lengths.longest);
        (length, rate * (length - spared))
    }
}
