//! The tail of the work W that has to be cleared: the backlog, and what the slot adds ahead of a packet.
//!
//! The two are independent given the phase, so P(W > s, phase) is a sum over the backlog's tail at s and below.

use std::collections::BTreeMap;

use rug::{Float, Integer, Rational};

use super::backlog::Backlog;
use super::kernel::Steps;
use super::profile::Profile;
use super::queue::Grain;
use super::run::{Roundings, Run, growth};
use crate::SolveError;
use crate::exact::matrix_analytic::cost::Work;
use crate::exact::matrix_analytic::precision::Reading;
use crate::exact::matrix_analytic::renewal::{RisingWindows, Window};
use crate::numerics::matrix::{add_multiple, multiply};
use crate::numerics::scalar::{Real, sum};

/// The levels between two looks at the limit.
const BETWEEN_LOOKS: usize = 32;
/// A level that is so far above the last one is not reached through the table.
const FAR: usize = 4096;

pub struct Ahead<R, W> {
    pub backlog: Backlog<R, W>,
    /// What the slot adds, by the phase of the own classes.
    pub added: Steps<W>,
    /// The tail is kept apart for each of these: a phase that the own classes enter, and the packets behind.
    pub columns: Vec<(usize, i64)>,
    /// For each term of `added`: its phase, its column, its work b, and its mass times e^(θb).
    pub terms: Vec<(usize, usize, usize, W)>,
    /// The greatest b.
    reach: usize,
    /// The phases of the clearing classes, which change fastest.
    pub inner: usize,
}

impl<R: Real, W: Real> Ahead<R, W> {
    /// With `apart`, the tail has a column for each phase entered and number behind. Otherwise it has one.
    pub fn new(backlog: Backlog<R, W>, added: Steps<W>, apart: bool, run: Run) -> Result<Self, SolveError> {
        let reach = added.most();
        run.undertake(500.0 * reach as f64 + 20.0 * added.len(), (reach as f64) * backlog.weights.len() as f64)?;
        let growths: Vec<W> = (0..=reach).map(|work| growth(&backlog.theta, work, run.bits())).collect();
        let (mut columns, mut places, mut terms) = (Vec::new(), BTreeMap::new(), Vec::new());
        for (from, to, term) in added.terms() {
            let key = if apart { (to, term.behind) } else { (0, 0) };
            let column = *places.entry(key).or_insert_with(|| {
                columns.push(key);
                columns.len() - 1
            });
            terms.push((from, column, term.work as usize, term.mass.clone() * &growths[term.work as usize]));
        }
        Ok(Self { inner: backlog.weights.len() / added.phases, backlog, added, columns, terms, reach: reach as usize })
    }

    /// Σ E[e^(θb); phase] · `weights` over the own phases, for each phase of the clearing classes.
    pub fn envelope(&self) -> Vec<W> {
        let mut envelope = vec![self.backlog.unit.constant(0.0); self.inner];
        for (phase, _, _, mass) in &self.terms {
            add_multiple(&mut envelope, mass, &self.backlog.weights[phase * self.inner..]);
        }
        envelope
    }

    /// P(W ≥ 0, phase of the clearing classes).
    pub fn total(&self) -> Vec<W> {
        let mut total = vec![self.backlog.unit.constant(0.0); self.inner];
        for (phase, _, term) in self.added.terms() {
            add_multiple(&mut total, &term.mass, &self.backlog.stationary[phase * self.inner..]);
        }
        total
    }

    pub fn reader<'a>(&'a self, run: Run<'a>) -> Result<Reader<'a, R, W>, SolveError> {
        let Backlog { renewal, theta, stationary, .. } = &self.backlog;
        let mut windows = renewal.as_ref().map(|renewal| renewal.rising_windows(run.request));
        let window = windows.as_mut().map(|windows| windows.window(&Integer::ZERO)).transpose()?;
        run.undertake(500.0 * self.reach as f64, 0.0)?;
        let below_zero = |level| {
            let mut row = stationary.clone();
            multiply(&mut row, &growth(theta, level, run.bits()));
            row
        };
        let backlog = (-(self.reach as i64)..0).map(below_zero).collect();
        let (base, tails) = (Integer::new(), BTreeMap::new());
        Ok(Reader { ahead: self, run, windows, window, base, backlog, cycle: None, zeros: 0, tails })
    }
}

/// Tables of the tilted tails from a base level, as far as they are asked for or until they repeat.
pub struct Reader<'a, R, W> {
    pub ahead: &'a Ahead<R, W>,
    run: Run<'a>,
    windows: Option<RisingWindows<'a, R>>,
    /// That of the next row of `backlog`.
    window: Option<Window<R>>,
    base: Integer,
    /// e^(θx) P(X > x, phase), from `reach` below the base.
    backlog: Vec<Vec<W>>,
    /// The row from which those have reached their limit, and its period.
    cycle: Option<(usize, usize)>,
    /// The number of rows at the end that are 0.
    zeros: usize,
    /// e^(θs) P(W > s, column, phase of the clearing classes), by the level above the base.
    tails: BTreeMap<usize, Vec<W>>,
}

impl<R: Real, W: Real> Reader<'_, R, W> {
    pub fn roundings(&self) -> Roundings {
        let ladder = self.ahead.backlog.renewal.as_ref().map_or(0.0, |renewal| renewal.ladder.roundings);
        let later = self.window.as_ref().map_or(0.0, |window| window.roundings);
        Roundings { ladder, later: later + (self.ahead.terms.len() as f64).sqrt() }
    }

    /// Extends the table to a level above the base, and gives the lowest level that has the same tilted tail.
    fn reach(&mut self, level: usize) -> Result<usize, SolveError> {
        let Ahead { backlog, reach, .. } = self.ahead;
        loop {
            let same =
                self.cycle.filter(|(from, _)| level > *from).map_or(level, |(from, p)| from + (level - from) % p);
            let rows = self.backlog.len();
            if rows > same.saturating_add(*reach) {
                return Ok(same);
            }
            let Some((renewal, window)) = backlog.renewal.as_ref().zip(self.window.as_mut()) else {
                self.cycle.get_or_insert((rows, 1));
                self.backlog.push(vec![W::zero(self.run.bits()); backlog.weights.len()]);
                continue;
            };
            if rows.is_multiple_of(BETWEEN_LOOKS) {
                let work = if self.cycle.is_some() { self.run.work(20.0, 0.0) } else { renewal.level_work() };
                let held = 2.0 * rows as f64 * (backlog.weights.len() as f64 + 3.0);
                let work = Work { held, ..work.repeated(BETWEEN_LOOKS as f64) };
                work.undertake(self.run.bits(), self.run.request)?;
            }
            if self.cycle.is_none() {
                self.cycle = match &renewal.limit {
                    Some(limit) if rows.is_multiple_of(BETWEEN_LOOKS) && renewal.settle(window) => {
                        limit.period().to_u32().map(|period| (rows, period as usize))
                    }
                    None if self.zeros >= renewal.ladder.band.reach() => Some((rows - self.zeros, 1)),
                    _ => None,
                };
            }
            let tilted = renewal.advance(window);
            self.zeros = if tilted.iter().all(R::is_zero) { self.zeros + 1 } else { 0 };
            self.backlog.push(backlog.by_phase(&tilted));
        }
    }

    /// The tilted tail at a level above the base, by column and then by the phase of the clearing classes.
    pub fn tail(&mut self, level: usize) -> Result<&[W], SolveError> {
        let Ahead { terms, columns, inner, reach, .. } = self.ahead;
        let level = self.reach(level)?;
        if !self.tails.contains_key(&level) {
            let entries = columns.len() * inner;
            self.run.undertake((terms.len() * inner + 50) as f64, (self.tails.len() * (entries + 4)) as f64)?;
            let mut tail = vec![W::zero(self.run.bits()); entries];
            for (phase, column, work, mass) in terms {
                let backlog = &self.backlog[level + reach - work][phase * inner..][..*inner];
                add_multiple(&mut tail[column * inner..], mass, backlog);
            }
            self.tails.insert(level, tail);
        }
        Ok(&self.tails[&level])
    }

    /// The level that W never exceeds; a very high one where there is none.
    pub fn most(&mut self) -> Result<i64, SolveError> {
        if !self.ahead.backlog.theta.is_zero() {
            return Ok(i64::MAX);
        }
        self.reach(usize::MAX / 2).map(|level| level as i64)
    }

    /// The level, if it is not above this one, from which the tail is a multiple of e^(−θs) times the Perron vector.
    pub fn flat_from(&mut self, level: usize) -> Result<Option<usize>, SolveError> {
        self.reach(level)?;
        Ok(self.cycle.map(|(from, _)| from).filter(|&from| from <= level && self.can_flatten()))
    }

    /// Whether the tilted tail has one limit, for all phases and residues.
    pub fn can_flatten(&self) -> bool {
        let Backlog { renewal, weights, .. } = &self.ahead.backlog;
        renewal.as_ref().and_then(|renewal| renewal.limit.as_ref()).is_some_and(|limit| {
            let at = |node| limit.at(node, &Integer::ZERO, 0);
            limit.period() == 1 && (1..weights.len()).all(|node| at(node) == at(0))
        })
    }

    /// For each column, P(W > level), where the level has this profile. Its rows for a column begin at `row`.
    pub fn against(&mut self, profile: &Profile<W>, row: impl Fn(usize) -> usize) -> Result<Vec<W>, SolveError> {
        let (Ahead { backlog, columns, inner, .. }, bits) = (self.ahead, self.run.bits());
        self.run.undertake((profile.len() * (columns.len() * (inner + 1) + 10) + 1000) as f64, 0.0)?;
        let (mut totals, decay) = (vec![W::zero(bits); columns.len()], growth::<W>(&backlog.theta, -1, bits));
        let mut weight = decay.clone();
        for place in 0..profile.len() {
            let level = profile.first + place as i64;
            // A fresh power now and then keeps the error of the others small.
            weight = if place % 256 == 0 { growth(&backlog.theta, -level, bits) } else { weight * &decay };
            for (column, (total, tail)) in totals.iter_mut().zip(self.tail(level as usize)?.chunks(*inner)).enumerate()
            {
                let mut term = W::zero(bits);
                (row(column)..).zip(tail).for_each(|(row, tail)| term.add_product(tail, &profile.masses[(row, place)]));
                total.add_product(&term, &weight);
            }
        }
        Ok(totals)
    }

    /// A level as one above the base, which moves up to it if it is far. Levels must come in rising order.
    fn seek(&mut self, level: &Integer) -> Result<usize, SolveError> {
        let (above, reach) = (Integer::from(level - &self.base), self.ahead.reach);
        match self.windows.as_mut().filter(|_| !self.ahead.backlog.theta.is_zero()) {
            Some(windows) if above > self.backlog.len() + reach + FAR => {
                self.window = Some(windows.window(&Integer::from(level - reach))?);
                (self.base, self.backlog, self.cycle, self.tails) = (level.clone(), Vec::new(), None, BTreeMap::new());
                Ok(0)
            }
            _ => Ok(above.to_u32().map_or(u32::MAX as usize, |above| above as usize)),
        }
    }

    /// P(W > amount) for units of this grain, with θ as fine as the amount needs. Amounts must come in rising order.
    pub fn exceeds(&mut self, amount: &Rational, grain: &Grain, theta: &Float) -> Result<Reading, SolveError> {
        let bits = self.run.bits();
        let (value, ln_unit, terms) = match grain {
            Grain::Steps(step) => {
                let level = crate::model::net::whole_steps(amount, step);
                let above = self.seek(&level)?;
                (sum(self.tail(above)?, bits), -theta.clone() * level, 1.0)
            }
            Grain::Stages(rate) => {
                // P(stages > Poisson(μx)), which under the tilt has the mean μx e^(−θ).
                let (value, terms) = self.over_poisson(&((-theta.clone()).exp() * rate * amount))?;
                (value, -grain.amount_tilt(theta) * amount, terms)
            }
        };
        let envelope = sum(&self.ahead.envelope(), bits).to_float();
        Ok(self.run.reading(&value, &envelope, &ln_unit, self.roundings().and(terms)))
    }

    /// The mean of the tilted tail over a Poisson level, and the number of terms.
    fn over_poisson(&mut self, mean: &Float) -> Result<(W, f64), SolveError> {
        let (bits, depth) = (self.run.bits(), self.run.depth * std::f64::consts::LN_2);
        // P(N < m − a) ≤ e^(−a² / 2m) and P(N > m + a) ≤ e^(−a² / (2m + a)).
        let spread = (mean.clone() * (2.0 * depth)).sqrt();
        let lowest = (mean.clone() - &spread).to_integer().unwrap_or_default().max(Integer::ZERO);
        let above = self.seek(&lowest)?;
        if mean.is_zero() || self.flat_from(above)?.is_some() {
            return Ok((sum(self.tail(above)?, bits), 1.0));
        }
        let terms = 2.0 * spread.to_f64() + depth + 2.0;
        self.run.undertake(200.0 * terms, 0.0)?;
        let (mut mass, mut masses, mut total) = (Float::with_val(bits + 32, 1), W::zero(bits), W::zero(bits));
        for place in 0..terms as usize {
            let weight = W::from_float(&mass, bits);
            total.add_product(&sum(self.tail(above + place)?, bits), &weight);
            masses += &weight;
            mass = mass * mean / (lowest.clone() + place + 1u32);
        }
        Ok((total / masses, terms.sqrt()))
    }
}
