//! One run: the sources and servers move, and their packets and fluid join the buffer.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::Exp1;

use super::buffer::{Buffer, Content, Inflow};
use super::record::{Quantity, Record};
use super::senders::Senders;
use super::size::SizeLaw;
use crate::estimates::simulation::rounds::Chunk;
use crate::estimates::simulation::traffic::Path;
use crate::{SolveError, Time};

pub(super) struct System<'a> {
    senders: &'a Senders,
    path: Path<'a>,
    buffer: Buffer,
    /// The backlog of a buffer that started full, until it has emptied. The real one is then empty too.
    full: f64,
    /// Room for one step's lists.
    sent: Vec<(&'a [usize], f64)>,
    units: Vec<&'a [usize]>,
    inflows: Vec<Inflow>,
}

impl<'a> System<'a> {
    pub fn new(senders: &'a Senders, full: f64, chunk: &mut Chunk) -> Self {
        let (path, buffer) = (senders.traffic.start(&mut chunk.stream), Buffer::new(senders.queues));
        let inflows = vec![Inflow::default(); senders.queues];
        Self { senders, path, buffer, full, sent: Vec::new(), units: Vec::new(), inflows }
    }

    pub fn has_forgotten_its_start(&self) -> bool {
        self.full <= 0.0
    }

    pub fn run(&mut self, mut length: f64, record: &mut Record, chunk: &mut Chunk) -> Result<(), SolveError> {
        while length > 0.0 {
            length -= self.advance(length, record, chunk)?;
        }
        Ok(())
    }

    /// Runs for a slot, or until the next move or the time `longest`, and returns the time taken.
    pub fn advance(&mut self, longest: f64, record: &mut Record, chunk: &mut Chunk) -> Result<f64, SolveError> {
        let crossings = std::mem::take(&mut record.crossings);
        chunk.count(self.senders.traffic.steps_a_stretch() + (crossings + self.senders.queues as u64) / 8)?;
        self.buffer.admit(0.0)?;
        match self.senders.time {
            Time::Slotted => self.slot(record, chunk).map(|()| 1.0),
            Time::Fluid => self.stretch(longest, record, chunk),
        }
    }

    fn slot(&mut self, record: &mut Record, chunk: &mut Chunk) -> Result<(), SolveError> {
        let (senders, mut service) = (self.senders, self.senders.capacity);
        record.add(Quantity::Backlog, self.buffer.backlog, 1.0);
        if senders.quantity == Quantity::VirtualDelay {
            self.probe(record);
        }
        self.path.slot_by_moves(&mut chunk.stream, |step, amount| match senders.states[step.0].queue {
            Some(_) if amount > 0.0 => self.sent.push((senders.batch(step), amount)),
            Some(_) => {}
            None => service += amount,
        });
        while let Some((batch, copies)) = self.sent.pop() {
            if let [kind] = *batch
                && let SizeLaw::Fixed(size) = senders.kinds[kind].size
                && senders.is_of_work
            {
                self.receive(kind, copies * size);
            } else {
                self.buffer.admit(self.units.len() as f64 + copies)?;
                self.units.extend(std::iter::repeat_n(batch, copies as usize));
            }
        }
        self.units.shuffle(&mut chunk.stream);
        while let Some(batch) = self.units.pop() {
            self.receive_batch(batch, chunk)?;
        }
        record.add(Quantity::Contents, self.buffer.backlog, 1.0);
        record.add(Quantity::Packets, self.buffer.followed, 1.0);
        self.buffer.serve_slot(service, senders.is_last_come, record);
        self.fill(-service);
        Ok(())
    }

    fn stretch(&mut self, longest: f64, record: &mut Record, chunk: &mut Chunk) -> Result<f64, SolveError> {
        let (senders, mut capacity) = (self.senders, self.senders.capacity);
        // Probes come as a Poisson process, which sees time averages.
        let until_probe = match senders.quantity {
            Quantity::VirtualDelay => senders.mean_stretch * chunk.stream.sample::<f64, _>(Exp1),
            _ => f64::INFINITY,
        };
        let stretch = self.path.advance(&mut chunk.stream, longest.min(until_probe));
        if let Some(step) = stretch.opening {
            self.receive_batch(senders.batch(step), chunk)?;
        }
        self.inflows.fill(Inflow::default());
        for (state, &count) in senders.states.iter().zip(&self.path.occupancy) {
            let rate = state.rate * count as f64;
            match state.queue.map(|queue| &mut self.inflows[queue]) {
                Some(inflow) => {
                    inflow.rate += rate;
                    inflow.followed += if state.is_followed { rate } else { 0.0 };
                }
                None => capacity += rate,
            }
        }
        self.buffer.serve_stretch(capacity, &self.inflows, stretch.duration, record);
        self.fill((self.inflows.iter().map(|inflow| inflow.rate).sum::<f64>() - capacity) * stretch.duration);
        if stretch.duration == until_probe {
            self.probe(record);
        }
        Ok(stretch.duration)
    }

    fn probe(&mut self, record: &mut Record) {
        self.buffer.push(self.senders.probed, Content::Probe, 0.0);
        self.buffer.release_probes(0.0, record);
    }

    fn receive_batch(&mut self, batch: &[usize], chunk: &mut Chunk) -> Result<(), SolveError> {
        self.buffer.admit(batch.len() as f64)?;
        for &kind in batch {
            chunk.count(1)?;
            self.receive(kind, self.senders.kinds[kind].size.draw(chunk)?);
        }
        Ok(())
    }

    fn receive(&mut self, kind: usize, work: f64) {
        let kind = &self.senders.kinds[kind];
        self.buffer.push(kind.queue, Content::Packet { is_followed: kind.is_followed, has_started: false }, work);
        self.fill(work);
    }

    fn fill(&mut self, work: f64) {
        if !self.has_forgotten_its_start() {
            self.full += work;
        }
    }
}
