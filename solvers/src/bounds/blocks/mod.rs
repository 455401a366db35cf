//! Cuts time into blocks, and bounds the chance that the reversed walk W first passes a level b in each.
//!
//! A block that ends at t has the bound Mₜ(θ) e^(−θb) times a factor that grows with its length. [`Spread`] gives that
//! factor, and a [`Line`] bounds all the times past the last cut. Any cuts and any θ give a bound, so the search for good
//! ones needs no proof. It walks back from the last cut, and makes the blocks short only where their terms matter.

mod doob;

use rug::Rational;

pub use self::doob::Doob;
use crate::model::{Class, Net, Packets, Source, Time};
use crate::numerics::logspace::ln_sum;
use crate::numerics::root::Sample;
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64};
use crate::windows::{Exponent, Line, Search, Tilts};
use crate::{Request, SolveError};

/// The share of θ(ct + b) by which a term's logarithm may be off.
const ROUNDING: f64 = 4e-12;
/// A window is out of the critical range where its term is e to this power below the greatest.
const CRITICAL_DEPTH: f64 = 8.0;
/// Once the blocks are many, the least length doubles with so many more of them.
const DOUBLING_BLOCKS: f64 = 40.0;
/// Where the blocks are fewer than this, the last cut is also tried at these shares of its way from the critical time.
const FEW_BLOCKS: usize = 16;
const OTHER_ENDS: [f64; 4] = [0.85, 0.7, 0.55, 0.4];

/// What a block's length should be chosen for.
pub struct Lengths {
    pub theta: f64,
    /// The logarithm of a factor that would still leave the block's term negligible.
    pub free: f64,
    pub shortest: f64,
    pub longest: f64,
    /// The length of the block that follows.
    pub usual: f64,
}

/// A bound on a whole block from the window that ends with it.
pub trait Spread: Send + Sync {
    /// The terms below this share of the greatest are not worth keeping small.
    const NEGLIGIBLE: f64;
    /// The most blocks for each side of the critical range.
    const MOST_BLOCKS: f64;

    /// A length, which is whole in slotted time, and the logarithm of its factor.
    fn block(&self, lengths: &Lengths, request: &Request) -> (f64, f64);
}

/// In slotted time it holds the slots after `end` less its length, up to `end`.
#[derive(Clone, Copy)]
pub struct Block {
    pub end: f64,
    pub theta: f64,
    /// The logarithm of its bound, and of Mₜ(θ) e^(−θb) at its end.
    pub ln_term: f64,
    pub ln_window: f64,
}

pub struct Cuts {
    /// Latest first.
    pub blocks: Vec<Block>,
    /// The logarithm of the bound on all later times, and of the whole sum.
    pub ln_rest: f64,
    pub ln_total: f64,
}

pub struct Cutter<S> {
    pub spread: S,
    time: Time,
    exponent: Exponent,
    search: Search,
    lines: Vec<Line>,
    /// The most that the walk can rise in a unit of time.
    fastest_rise: f64,
    step: f64,
}

impl<S: Spread> Cutter<S> {
    /// `line` gives the bound past a cut from the tilts at one θ below θ*.
    pub fn new(net: &Net, spread: S, line: impl Fn(&S, &Tilts) -> Line, request: &Request) -> Result<Self, SolveError> {
        let sources = || net.classes().iter().map(Class::source);
        let of_packets = sources().filter_map(Source::packets).flat_map(Packets::moves).map(|step| &step.weight);
        let mut weights = sources().flat_map(Source::moves).map(|step| &step.weight).chain(of_packets);
        if !weights.all(|weight| nearest_f64(weight).is_normal()) {
            return Err(SolveError::declined("needs rates and probabilities within the range of a double"));
        }
        let (search, range) = (Search::new(net, request)?, Range::new(net, request)?);
        let tilts = Range::places().filter_map(|place| Tilts::new(net, range.theta(place), request));
        let lines = tilts.filter(|tilts| tilts.slack > 0.0).map(|tilts| line(&spread, &tilts)).collect();
        request.checkpoint()?;
        Ok(Self {
            spread,
            time: net.time(),
            exponent: Exponent::new(net),
            search,
            lines,
            fastest_rise: net.peak_rate().map_or(f64::INFINITY, |peak| nearest_f64(&(peak - net.capacity()))),
            step: net.lattice().map_or(0.0, nearest_f64),
        })
    }

    /// The bound on reaching `point` after a time.
    pub fn ln_later(&self, point: f64, time: f64) -> f64 {
        let ln = |line: &Line| {
            ROUNDING * (line.theta * point + line.slack * time + line.burst.abs()) - line.exponent(point, time)
        };
        self.lines.iter().map(ln).fold(f64::INFINITY, f64::min)
    }

    /// Cuts for P(X ≥ point), or in fluid time P(X > point). `None` where their sum would not be below e^`ln_ceiling`.
    ///
    /// With `rest`, the bound on the later times is kept below that share of the greatest term. Without it, that bound
    /// takes the place of any blocks that it beats.
    pub fn cut(
        &self,
        point: &Rational,
        ln_ceiling: f64,
        rest: Option<f64>,
        request: &Request,
    ) -> Result<Option<Cuts>, SolveError> {
        let point = nearest_f64(point);
        // Just below a lattice point, the best θ is finite even where every source must be at its peak.
        let Some(critical) = self.search.least_at(point - self.step / 16.0, request)? else { return Ok(None) };
        let ln_wanted = rest.unwrap_or(S::NEGLIGIBLE).ln() - critical.value;
        let reach = |line: &Line| (-ln_wanted - line.exponent(point, 0.0)) / line.slack;
        let end = self.whole(self.lines.iter().map(reach).fold(f64::INFINITY, f64::min).max(critical.at));
        if -critical.value >= ln_ceiling || !end.is_normal() {
            return Ok(None);
        }
        let mut best = self.march(point, &critical, end, (ln_ceiling, rest.is_none()), request)?;
        // With few blocks it matters where the cuts fall.
        for share in OTHER_ENDS.into_iter().filter(|_| rest.is_none()) {
            let Some(cuts) = best.as_ref().filter(|cuts| cuts.blocks.len() < FEW_BLOCKS) else { break };
            let end = self.whole(critical.at + share * (end - critical.at));
            best = self.march(point, &critical, end, (cuts.ln_total, true), request)?.or(best);
        }
        Ok(best)
    }

    /// The cuts from `end` back to 0. With `may_end_sooner`, the bound on the later times replaces blocks that it beats.
    fn march(
        &self,
        point: f64,
        critical: &Sample<f64>,
        mut end: f64,
        (ln_ceiling, may_end_sooner): (f64, bool),
        request: &Request,
    ) -> Result<Option<Cuts>, SolveError> {
        let ln_negligible = S::NEGLIGIBLE.ln() - critical.value;
        let (mut theta, mut best_at) = (self.search.usual_theta(end), f64::INFINITY);
        let mut ln_window = |time: f64| {
            // The best θ changes about as fast as the time does, and a small error in it costs only its square.
            if (1.0 - best_at / time).powi(2) * (1.0 + critical.value) > S::NEGLIGIBLE {
                request.count(self.search.probe_seconds);
                theta = self.exponent.theta(point - self.step / 16.0, time, theta, 4.0 * critical.value + 60.0);
                best_at = time;
            }
            (theta, self.exponent.ln_bound(point, time, theta))
        };
        let mut width = end - critical.at;
        while width > self.whole(1e-9 * end)
            && ln_window(self.whole(critical.at + width)).1 < -critical.value - CRITICAL_DEPTH
        {
            width /= 3.0;
        }
        let ln_rest = self.ln_later(point, end);
        let (mut cuts, mut usual) = (Cuts { blocks: Vec::new(), ln_rest, ln_total: ln_rest }, end / 4.0);
        while end > 0.0 && self.fastest_rise * end * (1.0 + ROUNDING) >= point {
            request.checkpoint()?;
            let (theta, ln_window) = ln_window(end);
            let crowding = ((cuts.blocks.len() as f64 - 6.0 * S::MOST_BLOCKS) / DOUBLING_BLOCKS).max(0.0).exp2();
            let shortest = self.whole((crowding * width.min(end) / S::MOST_BLOCKS).max(1e-9 * end)).min(end);
            let lengths = Lengths { theta, free: ln_negligible - ln_window, shortest, longest: end, usual };
            let (length, ln_factor) = self.spread.block(&lengths, request);
            let ln_term = ln_window + ln_factor + ROUNDING * theta * self.exponent.work(point, end);
            cuts.blocks.push(Block { end, theta, ln_term, ln_window });
            cuts.ln_total = ln_sum(&[cuts.ln_total, ln_term], DOUBLE_BITS);
            (end, usual) = (end - length, length);
            let ln_rest = self.ln_later(point, end);
            if may_end_sooner && ln_rest < cuts.ln_total {
                cuts = Cuts { blocks: Vec::new(), ln_rest, ln_total: ln_rest };
            }
            if cuts.ln_total >= ln_ceiling || ln_term.is_nan() {
                return Ok(None);
            }
        }
        Ok(Some(cuts))
    }

    fn whole(&self, time: f64) -> f64 {
        if self.time == Time::Slotted { time.ceil() } else { time }
    }
}

/// The θ at which the walk's bound falls with time: those below θ*, or all where the backlog is bounded.
#[derive(Clone, Copy)]
pub struct Range {
    decay_rate: Option<f64>,
    unit: f64,
}

impl Range {
    /// The place that stands for half of θ*.
    const MIDDLE: f64 = 12.0;
    /// A place past all the others, whose θ is θ* to a double's precision.
    pub const LAST_PLACE: f64 = 50.0;

    pub fn new(net: &Net, request: &Request) -> Result<Self, SolveError> {
        let decay_rate = request.decay_rate(net)?;
        let unit = decay_rate.unwrap_or_else(|| crate::model::decay::first_guess(net.classes()).to_f64());
        if !unit.is_normal() {
            return Err(SolveError::declined("needs a decay rate within the range of a double; change the units"));
        }
        Ok(Self { decay_rate, unit })
    }

    /// Rising places, whose θ crowd towards both ends.
    pub fn places() -> impl Iterator<Item = f64> {
        (1..=80).map(|place| f64::from(place) / 2.0)
    }

    pub fn theta(&self, place: f64) -> f64 {
        let odds = (place - Self::MIDDLE).exp();
        self.unit * if self.decay_rate.is_some() { odds / (1.0 + odds) } else { odds.sqrt() }
    }
}
