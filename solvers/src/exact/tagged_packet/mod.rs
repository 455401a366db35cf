//! Slotted packets under FIFO and preemptive priority, by following one tagged packet.
//!
//! The packet finds the stationary [`backlog`] of its class and those above, which comes from the ladder steps of the
//! queue's reversed walk. Its own slot adds the work that the random order puts first ([`palm`]). The sum ([`ahead`]) is
//! then cleared by the service less the later arrivals that overtake ([`clearing`]). The number of [`packets`] present
//! is read from the one that has so many behind it. Every term is positive. Under priority, [`all_classes`] counts
//! the packets of several classes together.
//!
//! Continuous phase-type amounts are uniformised into exponential stages, of which a slot's service clears a Poisson
//! number, so they need nothing more.
//!
//! Reference: the discrete MMAP\[K\]/PH\[K\]/1 queue of [the survey](crate::citations::survey), section 3.1.

mod ahead;
mod all_classes;
mod answer;
mod backlog;
mod clearing;
mod cost;
mod green;
mod kernel;
mod ladders;
mod law;
mod moments;
mod packets;
mod palm;
mod profile;
mod queue;
mod run;
mod slot;
mod solved;
mod tilts;

use self::queue::Queue;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::{by_class, needs};
use crate::{Cost, Extension, Info, Kind, Model, Request, SolveError, Solver, Tail, Time, citations};

pub struct TaggedPacket;

impl Solver for TaggedPacket {
    fn info(&self) -> Info {
        Info::builtin("tagged-packet", Kind::Exact, "Slotted packets with sizes, under FIFO or priority")
            .named("Tagged packet")
            .citing(citations::survey("3.1"))
            .covering(&[
                Extension::Contents,
                Extension::Delay,
                Extension::VirtualDelay,
                Extension::PacketSources,
                Extension::Priority,
                Extension::Wait,
                Extension::Packets,
                Extension::OneClass,
                Extension::Service,
            ])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        check_scope(model)?;
        by_class::mixed(model, |model| answer::solve(model, request))
    }

    fn cost(&self, model: &Model, _: &Request) -> Cost {
        if check_scope(model).is_err() {
            return Cost::default();
        }
        let of_one = |model: &Model| Queue::new(model).map(|queue| cost::of_queue(&queue).cost(DOUBLE_BITS));
        by_class::cost(model, |model| of_one(model).unwrap_or_default())
    }
}

fn check_scope(model: &Model) -> Result<(), SolveError> {
    needs::time(model, Time::Slotted)?;
    if model.extensions().iter().all(|needed| Extension::ALL.contains(needed)) {
        return Err(SolveError::declined("is for questions about sizes, classes, waits or packets"));
    }
    Ok(())
}
