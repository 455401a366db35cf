//! Constant sizes in continuous time.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct LevelCrossing;

impl Solver for LevelCrossing {
    fn info(&self) -> Info {
        Info::builtin("level-crossing", Kind::Exact, "Constant sizes in continuous time").only_by_name()
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
