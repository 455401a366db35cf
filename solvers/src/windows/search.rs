//! The infimum over time. It has a dip for each time scale of the traffic, and a ripple where sources are periodic.
//!
//! A geometric grid covers every time that the lower bounds do not exclude, and each of its dips is narrowed.

use rug::Rational;

use super::exponent::{Exponent, at_any_scale};
use super::limits::{Backlog, Limits, out_of_range};
use crate::error::SolveError;
use crate::model::{Class, Net, Time};
use crate::numerics::root::Sample;
use crate::numerics::scalar::nearest_f64;
use crate::solver::Request;

/// The exponent is a difference that loses the digits which the capacity shares with the mean or the peak.
const LEAST_MARGIN: f64 = 1e-9;
/// The grid's ratio for small sources. One of n states can keep a rhythm for about √n of its periods.
const WIDEST_RATIO: f64 = 1.4;
/// A time whose exponent is this many times the best so far is not worked out in full.
const CEILING: f64 = 4.0;
/// The longest period of a ripple that is followed, in slots.
const LONGEST_STRIDE: usize = 64;
/// A smaller relative gain is rounding.
const LEAST_GAIN: f64 = 1e-13;
/// Below this share of the scale of a burst, rounding hides the minimum, and its square-root law is used.
const SMALL_LEVEL: f64 = 1e-14;
/// About how many probes one level takes.
const USUAL_PROBES: f64 = 40.0;

/// Measured: a closed form for up to two states, and some twenty matrix products for more.
pub fn seconds_a_level(net: &Net) -> f64 {
    let class = |class: &Class| match class.source().states() as f64 {
        ..=2.0 => 5e-5,
        states => 6e-4 + 1.5e-5 * states.powi(2) + 1.4e-6 * states.powi(3),
    };
    net.classes().iter().map(class).sum()
}

pub struct Search {
    time: Time,
    exponent: Exponent,
    limits: Limits,
    ratio: f64,
    strides: usize,
    /// The work of finding the best θ at one time.
    pub probe_seconds: f64,
}

/// The exponent at one time, with its θ. It is infinite above the ceiling, and θ is then a neighbour's.
#[derive(Clone, Copy)]
struct Probe {
    time: f64,
    theta: f64,
    value: f64,
}

impl Probe {
    fn sample(self) -> Sample<f64> {
        Sample { at: self.time, value: self.value }
    }
}

impl Search {
    pub fn new(net: &Net, request: &Request) -> Result<Self, SolveError> {
        let margin = |rate: Rational| nearest_f64(&(rate / net.capacity() - 1u32)).abs();
        if net.peak_rate().into_iter().chain([net.mean_rate()]).any(|rate| margin(rate) < LEAST_MARGIN) {
            return Err(SolveError::declined("needs a capacity that differs from the mean and the peak rate by 1e-9"));
        }
        let states = || net.classes().iter().map(|class| class.source().states());
        Ok(Self {
            time: net.time(),
            exponent: Exponent::new(net),
            limits: Limits::new(net, request)?,
            ratio: WIDEST_RATIO.min(1.0 + (states().max().unwrap_or(1) as f64).sqrt().recip()),
            strides: states().fold(1, usize::saturating_mul).min(LONGEST_STRIDE),
            probe_seconds: seconds_a_level(net) / USUAL_PROBES,
        })
    }

    /// The critical time and the exponent; `None` at a level that the backlog cannot pass.
    pub fn least(&self, level: &Rational, request: &Request) -> Result<Option<Sample<f64>>, SolveError> {
        if matches!(&self.limits.backlog, Backlog::Bounded { most, .. } if level >= most) {
            return Ok(None);
        }
        self.within_reach(nearest_f64(level), request)
    }

    /// The same at a level that need not be exact.
    pub fn least_at(&self, level: f64, request: &Request) -> Result<Option<Sample<f64>>, SolveError> {
        self.least(&Rational::from_f64(level).ok_or_else(out_of_range)?, request)
    }

    /// A first guess at the best θ for a time.
    pub fn usual_theta(&self, time: f64) -> f64 {
        let least = if let Backlog::Unbounded { decay_rate, .. } = self.limits.backlog { decay_rate } else { 0.0 };
        least.max(self.limits.chernoff.1 / time)
    }

    fn within_reach(&self, level: f64, request: &Request) -> Result<Option<Sample<f64>>, SolveError> {
        let (bufferless, s) = self.limits.chernoff;
        if level == 0.0 {
            return Ok(Some(Sample { at: f64::from(self.time == Time::Slotted), value: bufferless }));
        }
        let small = SMALL_LEVEL * bufferless / s / self.exponent.fastest_exit();
        if self.time == Time::Fluid && !self.limits.jumps && level < small {
            let (known, share) = (self.searched(request, small)?, (level / small).sqrt());
            return Ok(Some(Sample { at: share * known.at, value: bufferless + share * (known.value - bufferless) }));
        }
        self.searched(request, level).map(Some)
    }

    fn searched(&self, request: &Request, level: f64) -> Result<Sample<f64>, SolveError> {
        let grid = self.grid(request, level)?;
        let mut best = Sample { at: f64::NAN, value: f64::INFINITY };
        for (place, &dip) in grid.iter().enumerate() {
            let (left, right) = (grid[place.saturating_sub(1)], grid[(place + 1).min(grid.len() - 1)]);
            if dip.value.is_infinite() || dip.value > left.value || dip.value > right.value {
                continue;
            }
            request.checkpoint()?;
            let found = match self.time {
                Time::Fluid => self.narrowed(request, level, [left, dip, right]),
                Time::Slotted => self.walked(request, level, dip, right.time - left.time)?.sample(),
            };
            if found.value < best.value {
                best = found;
            }
        }
        Ok(best)
    }

    fn probe(&self, request: &Request, level: f64, time: f64, near: Probe, ceiling: f64) -> Probe {
        request.count(self.probe_seconds);
        match self.exponent.at(level, time, near.theta, ceiling) {
            Ok(found) => Probe { time, theta: found.at, value: found.value },
            Err(_) => Probe { time, theta: near.theta, value: f64::INFINITY },
        }
    }

    /// A time in which the buffer can fill to the level.
    fn start(&self, request: &Request, level: f64) -> Result<Probe, SolveError> {
        let time = match self.limits.backlog {
            Backlog::Bounded { slots, .. } => slots,
            Backlog::Unbounded { drift, .. } => match (self.time, level / drift) {
                (Time::Fluid, steady) if self.limits.jumps => steady,
                (Time::Fluid, steady) => steady + (steady / self.exponent.fastest_exit()).sqrt(),
                (Time::Slotted, steady) => steady.floor() + 1.0,
            },
        };
        let guess = Probe { time, theta: self.usual_theta(time), value: f64::INFINITY };
        let start = time.is_normal().then(|| self.probe(request, level, time, guess, f64::MAX));
        start.filter(|start| start.value.is_finite()).ok_or_else(out_of_range)
    }

    /// Rising times, out to one on each side that is excluded.
    fn grid(&self, request: &Request, level: f64) -> Result<Vec<Probe>, SolveError> {
        let mut grid = vec![self.start(request, level)?];
        let mut best = grid[0].value;
        for longer in [false, true] {
            let mut last = grid[grid.len() - 1];
            while let Some(time) = self.next_time(last.time, longer) {
                request.checkpoint()?;
                last = self.probe(request, level, time, last, CEILING * best);
                best = best.min(last.value);
                grid.push(last);
                let excludes = if longer { Limits::excludes_longer } else { Limits::excludes_shorter };
                let is_too_short = || self.limits.jumps && self.exponent.least_up_to(level, time, last.theta) > best;
                if excludes(&self.limits, level, time, best) || (!longer && is_too_short()) {
                    break;
                }
            }
            if !longer {
                grid.reverse();
            }
        }
        Ok(grid)
    }

    fn next_time(&self, time: f64, longer: bool) -> Option<f64> {
        let next = match (self.time, longer) {
            (Time::Fluid, true) => time * self.ratio,
            (Time::Fluid, false) => time / self.ratio,
            (Time::Slotted, true) => (time * self.ratio).floor().max(time + 1.0),
            (Time::Slotted, false) => (time / self.ratio).ceil().min(time - 1.0),
        };
        next.is_normal().then_some(next)
    }

    fn narrowed(&self, request: &Request, level: f64, bracket: [Probe; 3]) -> Sample<f64> {
        let (mut near, ceiling) = (bracket[1], CEILING * bracket[1].value);
        let exponent = |time| {
            near = self.probe(request, level, time, near, ceiling);
            near.value
        };
        at_any_scale(exponent, bracket.map(Probe::sample))
    }

    /// Over whole slots: strides that halve from the width of the dip, then every stride that a ripple may have.
    fn walked(&self, request: &Request, level: f64, mut best: Probe, width: f64) -> Result<Probe, SolveError> {
        let mut stride = (width / 4.0).floor();
        while stride >= (1e-8 * best.time).max(2.0) {
            best = self.strode(request, level, best, stride)?;
            stride = (stride / 2.0).floor();
        }
        loop {
            let before = best.value;
            for stride in 1..=self.strides {
                best = self.strode(request, level, best, stride as f64)?;
            }
            if best.value == before {
                return Ok(best);
            }
        }
    }

    /// Moves either way by a stride that doubles, for as long as the exponent falls.
    fn strode(&self, request: &Request, level: f64, mut best: Probe, stride: f64) -> Result<Probe, SolveError> {
        request.checkpoint()?;
        for mut stride in [stride, -stride] {
            while best.time + stride >= 1.0 {
                let wanted = best.value * (1.0 - LEAST_GAIN);
                let next = self.probe(request, level, best.time + stride, best, wanted);
                if next.value >= wanted {
                    break;
                }
                (best, stride) = (next, 2.0 * stride);
            }
        }
        Ok(best)
    }
}
