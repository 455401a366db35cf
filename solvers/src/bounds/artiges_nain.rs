//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct ArtigesNainB;

impl Solver for ArtigesNainB {
    fn info(&self) -> Info {
        Info::new("artiges-nain-b", Kind::Lower, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}

pub struct ArtigesNainC;

impl Solver for ArtigesNainC {
    fn info(&self) -> Info {
        Info::new("artiges-nain-c", Kind::Upper, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}

pub struct ArtigesNainD;

impl Solver for ArtigesNainD {
    fn info(&self) -> Info {
        Info::new("artiges-nain-d", Kind::Upper, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
