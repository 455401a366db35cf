//! Plain Monte Carlo of the backlog alone: independent [runs](super::runs) of the queue, forward in time.

use rug::Rational;

use super::Outcome;
use super::census::{Census, Window};
use super::rounds::{Chunk, Experiment, Plan, Stop};
use super::runs::{self, LEAST_STRETCHES, RUN_OVER_WARM_UP, Runs, full_backlog};
use super::tally::{Interval, Tally};
use super::traffic::{Path, Stretch, Traffic, mean_stretch};
use super::units::Units;
use crate::error::SolveError;
use crate::model::{Metric, Model, Time};
use crate::solver::Request;

pub(super) fn estimate(model: &Model, plan: &Plan, levels: &[Rational]) -> Result<Outcome, SolveError> {
    let units = Units::new(model.net());
    let amount = |level: &Rational| match model.metric() {
        // A packet waits more than d slots if the work up to and with it is more than d slots' service.
        Metric::Delay => level.clone().floor() * model.capacity(),
        _ => level.clone(),
    };
    let (mut thresholds, places) = units.thresholds(levels.iter().map(amount));
    let most = most_observed(model).map_or(f64::INFINITY, |most| units.of(&most));
    thresholds.retain(|&threshold| threshold < most || most.is_infinite());
    let mut queue = Queue::new(model, &units, thresholds, plan.request)?;
    let sample = runs::sample(&mut queue, model.time(), plan)?;
    let (by_level, loss) = sample.tallies.split_at(queue.thresholds.len());
    let (intervals, mut notes) = runs::by_level(by_level, &places, levels, plan);
    let mut constants = sample.constants().with("warm_up", queue.warm_up);
    if model.buffer().is_some() {
        let loss = loss.first().map_or(Interval::ZERO, runs::share);
        notes.extend((!loss.is_within(plan.half_width)).then(|| plan.too_wide("the loss ratio")));
        constants = constants.with_ln("loss_ratio", loss.estimate);
        constants = constants.with_ln("loss_ratio_low", loss.low).with_ln("loss_ratio_high", loss.high);
    }
    Ok(Outcome { intervals, constants, notes })
}

/// The most work that the metric can see, where the buffer or an idle link plainly limits it.
fn most_observed(model: &Model) -> Option<Rational> {
    let backlog = if model.net().can_overload() { model.buffer()?.clone() } else { Rational::new() };
    let counts_arrivals = matches!(model.metric(), Metric::Contents | Metric::Delay);
    Some(if counts_arrivals { backlog + model.capacity() } else { backlog })
}

struct Queue<'a> {
    time: Time,
    metric: &'a Metric,
    traffic: Traffic,
    capacity: f64,
    /// Infinite where there is no limit.
    buffer: f64,
    full: f64,
    /// The mean rate offered, where work can be lost.
    offered: Option<f64>,
    thresholds: Vec<f64>,
    least_length: f64,
    warm_up: f64,
}

impl<'a> Queue<'a> {
    fn new(model: &'a Model, units: &Units, thresholds: Vec<f64>, request: &Request) -> Result<Self, SolveError> {
        let net = model.net();
        if *model.metric() == Metric::Delay && model.mean_rate().is_zero() {
            return Err(SolveError::declined("needs sources that send, to give the delay of a packet"));
        }
        Ok(Self {
            time: net.time(),
            metric: model.metric(),
            traffic: traffic(model, units)?,
            capacity: units.of(net.capacity()),
            buffer: net.buffer().map_or(f64::INFINITY, |buffer| units.of(buffer)),
            full: full_backlog(model, units, request)?,
            offered: (net.buffer().is_some() && net.can_overload()).then(|| units.of(model.mean_rate())),
            least_length: mean_stretch(net) * thresholds.len().max(LEAST_STRETCHES) as f64,
            thresholds,
            warm_up: 0.0,
        })
    }

    fn advance(&self, path: &mut Path, chunk: &mut Chunk, longest: f64) -> Result<Stretch, SolveError> {
        chunk.count(self.traffic.steps_a_stretch())?;
        Ok(path.advance(&mut chunk.stream, longest))
    }

    /// The backlog after a stretch, were it free of the buffer's two ends.
    fn unconfined(&self, backlog: f64, stretch: &Stretch) -> f64 {
        backlog + (stretch.input - self.capacity) * stretch.duration
    }

    fn after(&self, backlog: f64, stretch: &Stretch) -> f64 {
        self.unconfined(backlog, stretch).clamp(0.0, self.buffer)
    }

    /// The backlog and the time at which an empty and a full buffer meet; `None` if they do not by `latest`.
    fn meeting(&self, path: &mut Path, chunk: &mut Chunk, latest: f64) -> Result<Option<(f64, f64)>, SolveError> {
        let (mut low, mut high, mut time) = (0.0, self.full, 0.0);
        while low < high && time < latest {
            // The cap lets the time of meeting be seen where the sources never change.
            let stretch = self.advance(path, chunk, (latest - time).min(self.least_length.max(time)))?;
            (low, high, time) = (self.after(low, &stretch), self.after(high, &stretch), time + stretch.duration);
        }
        Ok((low >= high).then_some((low, time)))
    }

    fn warmed_up(&self, path: &mut Path, chunk: &mut Chunk) -> Result<f64, Stop> {
        let (mut backlog, mut time) = self.meeting(path, chunk, self.warm_up)?.ok_or(Stop::Unsettled)?;
        while time < self.warm_up {
            let stretch = self.advance(path, chunk, self.warm_up - time)?;
            (backlog, time) = (self.after(backlog, &stretch), time + stretch.duration);
        }
        Ok(backlog)
    }

    /// Adds a stretch to the census of a metric without a window, and returns the thresholds that it crossed.
    fn observe(&self, census: &mut Census, backlog: f64, stretch: &Stretch) -> u64 {
        if self.time == Time::Fluid {
            let (free, end) = (self.unconfined(backlog, stretch), self.after(backlog, stretch));
            let moving = stretch.duration * if free == end { 1.0 } else { (end - backlog) / (free - backlog) };
            census.add(end, stretch.duration - moving);
            return census.add_span(backlog, end, moving);
        }
        let contents = (backlog + stretch.input).min(self.buffer + self.capacity);
        match self.metric {
            Metric::Delay => return census.add_span(backlog, contents, contents - backlog),
            Metric::Contents => census.add(contents, 1.0),
            _ => census.add(backlog, 1.0),
        }
        0
    }

    fn window(&self) -> Option<Window> {
        let (Metric::Interval { slots: length, at_least } | Metric::Block { packets: length, at_least, .. }) =
            self.metric
        else {
            return None;
        };
        Some(Window::new(*length, *at_least, self.thresholds.len()))
    }
}

impl Runs for Queue<'_> {
    fn trial(&self, chunk: &mut Chunk) -> Result<f64, SolveError> {
        let mut path = self.traffic.counted_start(chunk)?;
        Ok(self.meeting(&mut path, chunk, f64::MAX)?.map_or(f64::MAX, |(_, time)| time))
    }

    fn set_warm_up(&mut self, warm_up: f64) {
        self.warm_up = warm_up;
    }
}

impl Experiment for Queue<'_> {
    type Error = Stop;

    fn tallies(&self) -> usize {
        self.thresholds.len() + usize::from(self.offered.is_some())
    }

    fn path(&self, chunk: &mut Chunk, tallies: &mut [Tally]) -> Result<(), Stop> {
        let mut path = self.traffic.counted_start(chunk)?;
        let mut backlog = self.warmed_up(&mut path, chunk)?;
        let length = self.least_length.max(RUN_OVER_WARM_UP * self.warm_up);
        let (mut census, mut window) = (Census::new(&self.thresholds), self.window());
        // Every window that opens within the run is followed to its end: dropping the slow ones would be a bias.
        let (mut time, mut lost, mut open_windows) = (0.0, 0.0, 0_u64);
        while time < length || open_windows > 0 {
            let stretch = self.advance(&mut path, chunk, length - time)?;
            match &mut window {
                None => chunk.count(self.observe(&mut census, backlog, &stretch) / 8)?,
                Some(window) if stretch.first_group_sent || matches!(self.metric, Metric::Interval { .. }) => {
                    open_windows += u64::from(time < length);
                    if let Some(rank) = window.push(census.rank(backlog)) {
                        census.add_rank(rank, 1.0);
                        open_windows -= 1;
                    }
                }
                Some(_) => {}
            }
            if time < length {
                lost += (self.unconfined(backlog, &stretch) - self.buffer).max(0.0);
            }
            (backlog, time) = (self.after(backlog, &stretch), time + stretch.duration);
        }
        // Dividing by the length keeps the squares in range, whatever the unit of time.
        let exposure = census.exposure / length;
        tallies.iter_mut().zip(census.above()).for_each(|(tally, above)| tally.add(above / length, exposure));
        if let Some(offered) = self.offered {
            tallies[self.thresholds.len()].add(lost / length / offered, 1.0);
        }
        Ok(())
    }

    fn interval(&self, tally: &Tally) -> Interval {
        runs::share(tally)
    }
}

/// The source that the block metric follows is the first group, by itself.
fn traffic(model: &Model, units: &Units) -> Result<Traffic, SolveError> {
    let (classes, mut traffic) = (model.net().classes(), Traffic::new(model.time()));
    let mut counts: Vec<u64> = classes.iter().map(|class| class.count()).collect();
    if let Metric::Block { class: name, .. } = model.metric()
        && let Some(followed) = classes.iter().position(|class| class.name() == name && class.mean_rate() > 0)
    {
        traffic.add(classes[followed].source(), 1, None, units)?;
        counts[followed] -= 1;
    }
    for (class, count) in classes.iter().zip(counts) {
        traffic.add(class.source(), count, None, units)?;
    }
    Ok(traffic)
}
