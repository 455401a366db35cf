//! The enclosure as a stationary solution, from which every slotted metric is read.

use std::ops::Range;

use rug::{Float, Integer, Rational};

use super::constants::{self, Sums};
use super::enclosure::Enclosure;
use super::far_end::Interval;
use super::outline::{Outline, Reach};
use crate::exact::matrix_analytic::constants::{Summary, packet};
use crate::exact::matrix_analytic::horizon::Horizon;
use crate::exact::matrix_analytic::precision::{Reading, WorkingPrecision};
use crate::exact::matrix_analytic::stationary::{Chain, Slice, Stationary};
use crate::model::Lumped;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::{Metric, Model, Request, SolveError};

/// Below this, in units of the martingale bound, a phase's share needs no relative accuracy.
const NEGLIGIBLE: f64 = 1e-260;

pub struct Iterated {
    pub outline: Outline,
    chain: Chain,
    /// For the request that was solved. A question that it cannot answer gets an iteration of its own.
    known: Option<Enclosure>,
}

/// The levels of the backlog that a model's metric reads at these levels of its own.
pub fn reach(model: &Model, levels: &[Rational]) -> Reach {
    let (highest, capacity) = (levels.iter().max().map_or(0.0, Rational::to_f64), model.net().capacity().to_f64());
    let highest = if *model.metric() == Metric::Delay { highest.floor() * capacity } else { highest };
    Reach {
        highest: highest / packet(model).to_f64(),
        by_phase: ![Metric::Backlog, Metric::Delay].contains(model.metric()),
    }
}

impl Iterated {
    /// The solution, with the constants of the model's metric and the notes on them.
    pub fn solve(
        model: &Model,
        outline: Outline,
        request: &Request,
    ) -> Result<(Self, Summary, Vec<String>), SolveError> {
        let (packets, theta) = (outline.packets.clone(), outline.tilted.theta.clone());
        let chain = Chain { lumped: Lumped::new(&packets)?, packets, working: WorkingPrecision::DOUBLE, theta };
        let mut solution = Self { outline, chain, known: None };
        let mut reach = reach(model, &request.levels);
        let capacity = solution.outline.packets.capacity().to_f64();
        reach.highest += match Horizon::<f64>::new(model.metric(), &solution.chain, request)? {
            Some(horizon) => horizon.first_margin(&solution).min(solution.outline.buffer.unwrap_or(f64::INFINITY)),
            None if *model.metric() == Metric::Contents => (capacity - reach.highest).max(0.0),
            None => 0.0,
        };
        let outline = &solution.outline;
        let step = packet(model).to_f64();
        let spans: Vec<(f64, u64)> = match model.metric() {
            Metric::Delay => request
                .levels
                .iter()
                .map(|slots| ((slots.to_f64().floor() - 1.0).max(0.0) * capacity, capacity as u64))
                .collect(),
            _ => request.levels.iter().map(|level| ((level.to_f64() / step).floor(), 1)).collect(),
        };
        // A delay is a ratio of two sums, and the metrics by phase add errors of their own.
        let margin = if *model.metric() == Metric::Backlog { 1.0 } else { 3.0 };
        let error = |enclosure: &Enclosure| {
            let of_sums = spans.iter().map(|&(first, length)| sum_error(outline, enclosure, first, length));
            let by_phase = reach.by_phase.then(|| phase_error(outline, enclosure, 0..reach.highest as usize + 2));
            let of_constants = constants::CANCELLATION * Sums::new(outline, enclosure, 1).error();
            (margin * of_sums.chain(by_phase).fold(0.0, f64::max)).max(of_constants)
        };
        let enclosure = Enclosure::new(outline, reach, &error, request)?;
        solution.known = Some(enclosure);
        let (summary, notes) = constants::of(model, &solution, request)?;
        Ok((solution, summary, notes))
    }

    /// Reads an enclosure that is as narrow as the tolerance by `error`.
    pub fn read<T>(
        &self,
        reach: Reach,
        error: impl Fn(&Enclosure) -> f64 + Sync,
        request: &Request,
        read: impl FnOnce(&Enclosure) -> T,
    ) -> Result<T, SolveError> {
        match self.known.as_ref().filter(|known| error(known) + known.rounding <= self.outline.tolerance) {
            Some(known) => Ok(read(known)),
            None => Ok(read(&Enclosure::new(&self.outline, reach, &|enclosure| 3.0 * error(enclosure), request)?)),
        }
    }

    /// The probability that a value at a level stands for.
    pub fn reading(&self, value: Interval, level: &Integer, rounding: f64) -> Reading {
        let (tilted, bits) = (&self.outline.tilted, 2 * DOUBLE_BITS + level.significant_bits());
        let ln = Float::with_val(bits, value.middle()).ln() + self.outline.ln_bound
            - Float::with_val(bits, &tilted.theta) * level;
        Reading { ln, error: tilted.theta_error.clone() * level + (value.error() + rounding) }
    }
}

/// Σ e^(−θk) · (the total at `first` + k) over k below `length`.
fn sum(outline: &Outline, enclosure: &Enclosure, first: f64, length: u64) -> Interval {
    let inside = (enclosure.grid.levels as f64 - first).clamp(0.0, length as f64);
    let weight = |steps: f64| (-outline.theta * steps).exp();
    let mut total = Interval(0.0, 0.0);
    let mut add =
        |weight: f64, value: Interval| total = Interval(total.0 + weight * value.0, total.1 + weight * value.1);
    (0..inside as u64).for_each(|k| add(weight(k as f64), enclosure.at(outline, first + k as f64)));
    if outline.buffer.is_none() {
        let series = weight(inside) * (-outline.theta * (length as f64 - inside)).exp_m1() / (-outline.theta).exp_m1();
        add(series, enclosure.beyond(outline, first + length as f64));
    }
    total
}

fn is_impossible(outline: &Outline, level: f64) -> bool {
    outline.buffer.is_some_and(|size| level >= size)
}

fn sum_error(outline: &Outline, enclosure: &Enclosure, first: f64, length: u64) -> f64 {
    if is_impossible(outline, first) { 0.0 } else { sum(outline, enclosure, first, length).error() }
}

/// τ in one phase.
fn in_phase(outline: &Outline, enclosure: &Enclosure, phase: usize, level: usize) -> Interval {
    match enclosure.sides.each_ref().map(|side| side.row(&enclosure.grid, phase).get(level)) {
        [Some(lower), Some(upper)] => Interval(*lower, *upper),
        _ => enclosure.beyond(outline, level as f64),
    }
}

/// The worst relative error of any phase at these levels.
fn phase_error(outline: &Outline, enclosure: &Enclosure, levels: Range<usize>) -> f64 {
    if enclosure.grid.period > 1 {
        return f64::INFINITY;
    }
    let inside = levels.start..levels.end.min(enclosure.grid.levels);
    let of_phase = |(place, phase): (usize, &super::walk::Phase)| {
        let values = inside.clone().chain([levels.end - 1]).map(|level| in_phase(outline, enclosure, place, level));
        let error =
            |value: Interval| phase.start * (value.1 - value.0).abs() / (2.0 * phase.start * value.0 + NEGLIGIBLE);
        values.map(error).fold(0.0, f64::max)
    };
    enclosure.grid.walk.phases.iter().enumerate().map(of_phase).fold(0.0, f64::max)
}

impl Stationary<f64> for Iterated {
    fn chain(&self) -> &Chain {
        &self.chain
    }

    fn most(&self) -> Option<i64> {
        self.outline.buffer.map(|size| size as i64)
    }

    fn tail_sums(&self, firsts: &[Integer], length: u64, request: &Request) -> Result<Vec<Reading>, SolveError> {
        let outline = &self.outline;
        let error = |enclosure: &Enclosure| {
            firsts.iter().map(|first| sum_error(outline, enclosure, first.to_f64(), length)).fold(0.0, f64::max)
        };
        let reach = Reach { highest: firsts.last().map_or(0.0, Integer::to_f64) + length as f64, by_phase: false };
        self.read(reach, error, request, |enclosure| {
            let reading = |first: &Integer| match is_impossible(outline, first.to_f64()) {
                true => Reading::zero(),
                false => self.reading(sum(outline, enclosure, first.to_f64(), length), first, enclosure.rounding),
            };
            firsts.iter().map(reading).collect()
        })
    }

    fn slices(&self, spans: &[(Integer, usize)], request: &Request) -> Result<Vec<Slice<f64>>, SolveError> {
        let outline = &self.outline;
        let too_high = || SolveError::declined("needs levels below 2^53 steps of the lattice for this metric");
        let range = |(bottom, levels): &(Integer, usize)| {
            let bottom = bottom.to_usize().filter(|bottom| *bottom < 1 << DOUBLE_BITS).ok_or_else(too_high)?;
            Ok(bottom..bottom + levels)
        };
        let ranges = spans.iter().map(range).collect::<Result<Vec<_>, SolveError>>()?;
        let error_of = |enclosure: &Enclosure, range: &Range<usize>| {
            phase_error(outline, enclosure, range.start.max(1) - 1..range.end)
        };
        let error = |enclosure: &Enclosure| ranges.iter().map(|range| error_of(enclosure, range)).fold(0.0, f64::max);
        let reach = Reach { highest: ranges.iter().map(|range| range.end).max().unwrap_or(0) as f64, by_phase: true };
        let (growth, law) = (outline.theta.exp(), self.chain.lumped.stationary(DOUBLE_BITS));
        let unit = outline.ln_bound.to_float().exp();
        self.read(reach, error, request, |enclosure| {
            let phases = &enclosure.grid.walk.phases;
            // P(X ≥ level, phase), in the unit of that level.
            let reached = |level: usize, phase: usize| match level {
                0 => (law[phase].clone() / &unit).to_f64(),
                _ => phases[phase].start * growth * in_phase(outline, enclosure, phase, level - 1).middle(),
            };
            let slice = |range: &Range<usize>| {
                let mass = |row: usize, phase: usize| match range.start + row {
                    level if level + 1 == range.end => reached(level, phase),
                    level => reached(level, phase) - reached(level + 1, phase) / growth,
                };
                let top = self.reading(Interval(1.0, 1.0), &(range.end - 1).into(), enclosure.rounding);
                let roundings = (top.error.to_f64() + error_of(enclosure, range)) / f64::EPSILON + range.len() as f64;
                Slice {
                    masses: Matrix::from_fn(range.len(), phases.len(), DOUBLE_BITS, mass),
                    ln_unit: top.ln,
                    roundings,
                }
            };
            ranges.iter().map(slice).collect()
        })
    }
}
