//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct Ams;

impl Solver for Ams {
    fn info(&self) -> Info {
        Info::new("ams", Kind::Exact, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
