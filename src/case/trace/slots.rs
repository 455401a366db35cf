//! Gathers a trace's entries into slots.

use rug::Rational;
use tailgauge_solvers::{Trace, TraceBuilder};

use crate::case::limits;
use crate::decimal::{exact, nearest_double};

/// What the entries of a trace are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holds {
    /// The amount in each slot.
    Amounts,
    /// The time from each packet to the next. The first is counted from the start of the first slot.
    Gaps,
    /// The time stamp of each packet. Slots begin at the multiples of their length, with the first packet's.
    Times,
}

impl Holds {
    /// Every kind of entry.
    pub const ALL: &[Self] = &[Self::Amounts, Self::Gaps, Self::Times];

    /// The word of a case file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Amounts => "amounts",
            Self::Gaps => "gaps",
            Self::Times => "times",
        }
    }
}

/// The time of each packet in turn.
#[derive(Default)]
pub struct Clock {
    time: f64,
    /// What rounding has taken off a sum of gaps.
    lost: f64,
    pub packets: usize,
}

impl Clock {
    /// The error holds its own fix.
    #[inline]
    pub fn advance(&mut self, holds: Holds, entry: f64) -> Result<f64, String> {
        if !entry.is_finite() {
            return Err(format!("{entry} is not a number that a trace can hold; correct or remove it"));
        }
        match holds {
            Holds::Times if self.packets > 0 && entry < self.time => {
                let (entry, before) = (exact(entry), exact(self.time));
                return Err(format!(
                    "the stamp {entry} is earlier than the one before it, {before}; sort the stamps, or say that the trace holds gaps"
                ));
            }
            Holds::Times => self.time = entry,
            _ if entry < 0.0 => {
                let what = if holds == Holds::Gaps { "gap" } else { "amount" };
                return Err(format!("the {what} {} is negative; correct or remove it", exact(entry)));
            }
            _ => {
                let (before, owed) = (self.time, entry + self.lost);
                self.time += owed;
                self.lost = owed - (self.time - before);
            }
        }
        self.packets += 1;
        if self.packets > limits::TRACE_SLOTS {
            return Err(format!("{}; use a part of it", limits::passed("entries of a trace", limits::TRACE_SLOTS)));
        }
        Ok(self.time)
    }
}

pub struct Slots {
    holds: Holds,
    slot: f64,
    clock: Clock,
    trace: TraceBuilder,
    /// The number of the first slot, and the amount so far in the last.
    first: f64,
    open: f64,
}

impl Slots {
    pub fn new(holds: Holds, slot: Option<&Rational>) -> Self {
        let (clock, trace) = Default::default();
        Self { holds, slot: slot.map_or(1.0, nearest_double), clock, trace, first: 0.0, open: 0.0 }
    }

    /// Adds an amount, or a packet with its size if it has one. The error holds its own fix.
    #[inline]
    pub fn push(&mut self, entry: f64, size: Option<f64>) -> Result<(), String> {
        let time = self.clock.advance(self.holds, entry)?;
        match (self.holds, size) {
            (Holds::Amounts, None) => return self.close(entry),
            (Holds::Amounts, Some(_)) => return Err("amounts have no sizes; give one number for each slot".into()),
            (_, Some(size)) if !(size.is_finite() && size >= 0.0) => {
                return Err(format!("the size {size} is negative or not a number; correct or remove it"));
            }
            _ => {}
        }
        // A time that is a multiple of the slot in decimals may fall just short of it in doubles.
        let slots = time / self.slot;
        let number = (slots + 2.0 * f64::EPSILON * slots.abs()).floor();
        if self.holds == Holds::Times && self.clock.packets == 1 {
            self.first = number;
        }
        if number.abs() > 1e15 || number - self.first >= limits::TRACE_SLOTS as f64 {
            return Err(format!("{}; use a longer slot", limits::passed("slots of a trace", limits::TRACE_SLOTS)));
        }
        while (self.trace.slots() as f64) < number - self.first {
            let amount = std::mem::take(&mut self.open);
            self.close(amount)?;
        }
        self.open += size.unwrap_or(1.0);
        // A sum of sizes that are short decimals is one too.
        if self.open.fract() != 0.0 {
            let short = (self.open * 1e9).round() / 1e9;
            self.open = if (short - self.open).abs() <= 2.0 * f64::EPSILON * short { short } else { self.open };
        }
        Ok(())
    }

    #[inline]
    fn close(&mut self, amount: f64) -> Result<(), String> {
        self.trace.push(amount).map_err(|error| format!("{error}; change the unit"))
    }

    pub fn finish(mut self) -> Result<Trace, String> {
        if self.holds != Holds::Amounts && self.clock.packets > 0 {
            self.close(self.open)?;
        }
        self.trace.finish().map_err(|error| format!("{error}; check the file"))
    }
}
