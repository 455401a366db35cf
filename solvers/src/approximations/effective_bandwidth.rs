//! Not built yet.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct EffectiveBandwidth;

impl Solver for EffectiveBandwidth {
    fn info(&self) -> Info {
        Info::new("effective-bandwidth", Kind::Approximation, "Not built yet")
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
