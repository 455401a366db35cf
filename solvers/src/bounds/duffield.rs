//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct Duffield;

impl Solver for Duffield {
    fn info(&self) -> Info {
        Info::new("duffield", Kind::Upper, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}

pub struct DuffieldBest;

impl Solver for DuffieldBest {
    fn info(&self) -> Info {
        Info::new("duffield-best", Kind::Upper, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}

pub struct DuffieldGroups;

impl Solver for DuffieldGroups {
    fn info(&self) -> Info {
        Info::new("duffield-groups", Kind::Upper, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
