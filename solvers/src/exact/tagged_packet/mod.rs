//! Slotted packets under FIFO and priority.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct TaggedPacket;

impl Solver for TaggedPacket {
    fn info(&self) -> Info {
        Info::builtin("tagged-packet", Kind::Exact, "Slotted packets under FIFO and priority").only_by_name()
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
