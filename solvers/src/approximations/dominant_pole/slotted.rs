//! Not built yet.

use crate::{Cost, Model, Request, SolveError, Tail};

pub fn slowest_term(_: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
    Err(SolveError::declined("is not built yet"))
}

pub fn cost(_: &Model) -> Cost {
    Cost::default()
}
