//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct LntUpper;

impl Solver for LntUpper {
    fn info(&self) -> Info {
        Info::new("lnt-upper", Kind::Upper, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}

pub struct LntLower;

impl Solver for LntLower {
    fn info(&self) -> Info {
        Info::new("lnt-lower", Kind::Lower, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
