//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct HsuWalrand;

impl Solver for HsuWalrand {
    fn info(&self) -> Info {
        Info::new("hsu-walrand", Kind::Approximation, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
