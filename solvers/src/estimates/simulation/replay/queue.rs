//! The queue of a replay, and what is seen of its metric.

use std::collections::VecDeque;

use crate::estimates::simulation::census::Census;
use crate::estimates::simulation::units::Units;
use crate::model::{Metric, Model, Time};

/// The totals of one stretch of the trace.
#[derive(Default)]
pub struct Seen {
    /// The time, or for the delay the work, above each threshold and in all.
    pub above: Vec<f64>,
    pub exposure: f64,
    /// The metric's values, each times its weight.
    pub sum: f64,
    pub lost: f64,
    pub offered: f64,
}

pub struct Queue<'a> {
    model: &'a Model,
    thresholds: &'a [f64],
    buffer: f64,
    backlog: f64,
    slot: f64,
    /// For a delay: the slots whose work has not all left, each with what is left of it.
    waiting: VecDeque<(f64, f64)>,
    /// For a virtual delay, the first slot whose backlog has not been cleared.
    uncleared: f64,
    census: Census<'a>,
    seen: Seen,
    /// The rank that the present busy period has reached, and the busy periods by the rank that they reached.
    rank: usize,
    by_rank: Vec<f64>,
    has_lost: bool,
    pub lossy_periods: f64,
    pub greatest: f64,
}

impl<'a> Queue<'a> {
    pub fn new(model: &'a Model, units: &Units, thresholds: &'a [f64]) -> Self {
        Self {
            model,
            thresholds,
            buffer: model.buffer().map_or(f64::INFINITY, |buffer| units.of(buffer)),
            backlog: 0.0,
            slot: 0.0,
            waiting: VecDeque::new(),
            uncleared: 0.0,
            census: Census::new(thresholds),
            seen: Seen::default(),
            rank: 0,
            by_rank: vec![0.0; thresholds.len() + 1],
            has_lost: false,
            lossy_periods: 0.0,
            greatest: 0.0,
        }
    }

    #[inline]
    pub fn advance(&mut self, input: f64, service: f64, duration: f64) {
        let (before, free) = (self.backlog, self.backlog + (input - service) * duration);
        let (after, lost) = (free.clamp(0.0, self.buffer), (free - self.buffer).max(0.0));
        match (self.model.time(), self.model.metric()) {
            (Time::Fluid, _) => {
                let moving = duration * if free == after { 1.0 } else { (after - before) / (free - before) };
                self.census.add_span(before, after, moving);
                self.seen.sum += before.midpoint(after) * moving;
                self.see(after, duration - moving);
            }
            (_, Metric::Contents) => self.see(before + input - lost, 1.0),
            (_, Metric::Delay | Metric::VirtualDelay) => self.serve(input - lost, service, after),
            _ => self.see(after, 1.0),
        }
        (self.seen.lost, self.seen.offered) = (self.seen.lost + lost, self.seen.offered + input * duration);
        self.backlog = after;
        self.lossy_periods += f64::from(lost > 0.0 && !self.has_lost);
        self.has_lost |= lost > 0.0;
        // The queue forgets its past when the buffer empties, and as well when it first fills.
        if after == 0.0 || (after == self.buffer && before < after) {
            self.by_rank[std::mem::take(&mut self.rank)] += 1.0;
            self.has_lost = false;
        }
    }

    #[inline]
    fn see(&mut self, value: f64, weight: f64) {
        let rank = self.census.rank(value);
        self.census.add_rank(rank, weight);
        (self.rank, self.greatest) = (self.rank.max(rank), self.greatest.max(value));
        self.seen.sum += value * weight;
    }

    /// One slot of first in, first out. What has not left when the trace ends is not counted.
    fn serve(&mut self, admitted: f64, service: f64, after: f64) {
        let (is_virtual, now) = (*self.model.metric() == Metric::VirtualDelay, self.slot);
        if is_virtual && self.backlog == 0.0 {
            self.cleared_before(now + 1.0, now);
        }
        self.waiting.extend((admitted > 0.0).then_some((now, admitted)));
        // An empty buffer holds nothing, whatever the rounding of amounts that are not whole.
        let (mut left, mut used) = (if after == 0.0 { f64::INFINITY } else { service }, 0.0);
        while let Some((came, amount)) = self.waiting.pop_front_if(|_| left > 0.0) {
            let served = amount.min(left);
            (left, used) = (left - served, used + served);
            if served < amount {
                self.waiting.push_front((came, amount - served));
            }
            if !is_virtual {
                self.see(now - came + 1.0, served);
            } else if served == amount && came < now {
                // That was the last work of every backlog up to the slot of the next arrival.
                let next = self.waiting.front().map_or(now, |(came, _)| *came);
                self.cleared_before(next + 1.0, now + (used / service).min(1.0));
            }
        }
        self.slot += 1.0;
    }

    /// The backlogs at the start of all slots before `end` have left by this time.
    fn cleared_before(&mut self, end: f64, time: f64) {
        while self.uncleared < end {
            self.see(time - self.uncleared, 1.0);
            self.uncleared += 1.0;
        }
    }

    /// The totals since the last call.
    pub fn take(&mut self) -> Seen {
        let census = std::mem::replace(&mut self.census, Census::new(self.thresholds));
        Seen { exposure: census.exposure, above: census.above(), ..std::mem::take(&mut self.seen) }
    }

    /// For each threshold, the busy periods that passed it.
    pub fn busy_periods(&self) -> Vec<f64> {
        let mut census = Census::new(self.thresholds);
        self.by_rank
            .iter()
            .enumerate()
            .for_each(|(rank, count)| census.add_rank(rank, count + f64::from(rank == self.rank)));
        census.above()
    }
}
