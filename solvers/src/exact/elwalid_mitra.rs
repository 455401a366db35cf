//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct ElwalidMitra;

impl Solver for ElwalidMitra {
    fn info(&self) -> Info {
        Info::new("elwalid-mitra", Kind::Exact, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
