//! Last come, first served.

use crate::{Info, Kind, Model, Request, SolveError, Solver, Tail};

pub struct TreeQbdSolver;

impl Solver for TreeQbdSolver {
    fn info(&self) -> Info {
        Info::builtin("tree-qbd", Kind::Exact, "Last come, first served").only_by_name()
    }

    fn solve(&self, _: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        Err(SolveError::declined("is not built yet"))
    }
}
