//! The queues, and the link that serves them.

use std::collections::VecDeque;

use super::record::{Quantity, Record};
use crate::SolveError;

/// The most that the queues hold together.
pub(super) const MOST_PARCELS: usize = 1 << 20;

/// The rate of the fluid that joins a queue, and the part of that rate which the metric follows.
#[derive(Clone, Copy, Default)]
pub(super) struct Inflow {
    pub rate: f64,
    pub followed: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Content {
    Packet {
        is_followed: bool,
        has_started: bool,
    },
    /// Fluid that came at one rate, with the sources' work mixed evenly in it. It `is_growing` until that rate ends.
    Fluid {
        inflow: Inflow,
        is_growing: bool,
    },
    /// No work. Its delay is the virtual delay.
    Probe,
}

pub(super) struct Parcel {
    content: Content,
    /// The work that is left.
    work: f64,
    /// When it came; for fluid, when the oldest work that is left came.
    came: f64,
}

pub(super) struct Buffer {
    /// In order of priority, each in order of arrival.
    queues: Vec<VecDeque<Parcel>>,
    parcels: usize,
    pub backlog: f64,
    /// The packets present that the metric follows.
    pub followed: f64,
    /// The time since the buffer was last empty, which keeps the digits of short delays.
    now: f64,
}

impl Buffer {
    pub fn new(queues: usize) -> Self {
        let queues = (0..queues).map(|_| VecDeque::new()).collect();
        Self { queues, parcels: 0, backlog: 0.0, followed: 0.0, now: 0.0 }
    }

    /// Declines so many more parcels if they do not fit.
    pub fn admit(&self, more: f64) -> Result<(), SolveError> {
        if self.parcels as f64 + more <= MOST_PARCELS as f64 {
            return Ok(());
        }
        Err(SolveError::declined(format!("would hold more than {MOST_PARCELS} packets at once")))
    }

    pub fn push(&mut self, queue: usize, content: Content, work: f64) {
        self.queues[queue].push_back(Parcel { content, work, came: self.now });
        self.parcels += 1;
        self.backlog += work;
        self.followed += f64::from(matches!(content, Content::Packet { is_followed: true, .. }));
    }

    /// Removes the parcel at the head of a queue, whose service ends at `end`.
    fn depart(&mut self, queue: usize, end: f64, record: &mut Record) {
        let Some(parcel) = self.queues[queue].pop_front() else { return };
        self.parcels -= 1;
        if let Content::Packet { is_followed: true, .. } = parcel.content {
            self.followed -= 1.0;
            record.add(Quantity::Delay, end - parcel.came, 1.0);
        }
    }

    /// Lets go the probes that have nothing ahead of them, `elapsed` after the present.
    pub fn release_probes(&mut self, elapsed: f64, record: &mut Record) {
        for queue in &mut self.queues {
            while let Some(probe) = queue.pop_front_if(|head| matches!(head.content, Content::Probe)) {
                record.add(Quantity::VirtualDelay, self.now - probe.came + elapsed, 1.0);
                self.parcels -= 1;
            }
            if !queue.is_empty() {
                return;
            }
        }
    }

    fn pass(&mut self, duration: f64) {
        (self.now, self.backlog) = if self.parcels == 0 { (0.0, 0.0) } else { (self.now + duration, self.backlog) };
    }

    /// Gives one slot's service. Under last come, first served, the packet in service is held at the head.
    pub fn serve_slot(&mut self, service: f64, is_last_come: bool, record: &mut Record) {
        let mut left = service;
        for place in 0..self.queues.len() {
            while left > 0.0 && !self.queues[place].is_empty() {
                let queue = &mut self.queues[place];
                if is_last_come && !matches!(queue[0].content, Content::Packet { has_started: true, .. }) {
                    queue.rotate_right(1);
                }
                let head = &mut queue[0];
                head.start(self.now, record);
                let served = head.work.min(left);
                (head.work, left, self.backlog) = (head.work - served, left - served, self.backlog - served);
                if head.work == 0.0 {
                    self.depart(place, self.now + 1.0, record);
                    self.release_probes((service - left) / service, record);
                }
            }
        }
        self.pass(1.0);
    }

    /// Serves at the rate `capacity` for a time in which each queue's inflow is constant.
    pub fn serve_stretch(&mut self, capacity: f64, inflows: &[Inflow], mut duration: f64, record: &mut Record) {
        while duration > 0.0 {
            duration -= self.serve_head(capacity, inflows, duration, record);
            self.release_probes(0.0, record);
            self.pass(0.0);
        }
        for last in self.queues.iter_mut().filter_map(VecDeque::back_mut) {
            if let Content::Fluid { is_growing, .. } = &mut last.content {
                *is_growing = false;
            }
        }
    }

    /// Serves until a parcel leaves, or for the time `longest`, and returns the time taken.
    fn serve_head(&mut self, mut rate: f64, inflows: &[Inflow], longest: f64, record: &mut Record) -> f64 {
        // Fluid passes through an empty queue, and the queues below it get the rate that is left.
        let mut served = 0;
        while served < inflows.len() && self.queues[served].is_empty() && inflows[served].rate <= rate {
            rate -= inflows[served].rate;
            served += 1;
        }
        for (place, &inflow) in inflows.iter().enumerate().skip(served) {
            if inflow.rate > 0.0 && self.queues[place].back().is_none_or(|last| last.growth() == 0.0) {
                self.push(place, Content::Fluid { inflow, is_growing: true }, 0.0);
            }
        }
        let head = self.queues.get(served).and_then(VecDeque::front);
        let needed = head.filter(|head| rate > head.growth()).map(|head| head.work / (rate - head.growth()));
        let duration = needed.map_or(longest, |needed| needed.min(longest));

        let before = self.backlog;
        record.add(Quantity::Packets, self.followed, duration);
        record.add_fluid(0.0, 0.0, duration * inflows[..served].iter().map(|inflow| inflow.followed).sum::<f64>());
        for last in self.queues.iter_mut().filter_map(VecDeque::back_mut) {
            last.work += last.growth() * duration;
            self.backlog += last.growth() * duration;
        }
        if let Some(head) = self.queues.get_mut(served).and_then(VecDeque::front_mut).filter(|_| rate > 0.0) {
            head.serve(self.now, rate, duration, record);
            self.backlog = (self.backlog - rate * duration).max(0.0);
            if needed.is_some_and(|needed| needed <= longest) {
                self.depart(served, self.now + duration, record);
            }
        }
        self.pass(duration);
        record.add_span(Quantity::Backlog, before, self.backlog, duration);
        duration
    }
}

impl Parcel {
    fn growth(&self) -> f64 {
        if let Content::Fluid { inflow, is_growing: true } = self.content { inflow.rate } else { 0.0 }
    }

    fn start(&mut self, now: f64, record: &mut Record) {
        if let Content::Packet { is_followed, has_started } = &mut self.content
            && !std::mem::replace(has_started, true)
            && *is_followed
        {
            record.add(Quantity::Wait, now - self.came, 1.0);
        }
    }

    fn serve(&mut self, now: f64, rate: f64, duration: f64, record: &mut Record) {
        self.start(now, record);
        self.work = (self.work - rate * duration).max(0.0);
        if let Content::Fluid { inflow, .. } = self.content {
            // The work that is served took this long to come.
            let (coming, delay) = (duration * rate / inflow.rate, (now - self.came).max(0.0));
            record.add_fluid(delay, (delay + duration - coming).max(0.0), coming * inflow.followed);
            self.came += coming;
        }
    }
}
