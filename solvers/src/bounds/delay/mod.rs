//! The martingale bound on delay.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct DelayMartingale;

impl Solver for DelayMartingale {
    fn info(&self) -> Info {
        Info::builtin("delay-martingale", Kind::Upper, "The martingale bound on delay").only_by_name()
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
