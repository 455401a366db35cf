//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct ChernoffDominant;

impl Solver for ChernoffDominant {
    fn info(&self) -> Info {
        Info::new("chernoff-dominant", Kind::Approximation, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
