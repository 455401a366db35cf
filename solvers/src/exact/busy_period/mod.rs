//! Priority in continuous time.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct BusyPeriod;

impl Solver for BusyPeriod {
    fn info(&self) -> Info {
        Info::builtin("busy-period", Kind::Exact, "Priority in continuous time").only_by_name()
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
