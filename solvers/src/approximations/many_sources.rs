//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct ManySources;

impl Solver for ManySources {
    fn info(&self) -> Info {
        Info::new("many-sources", Kind::Approximation, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
