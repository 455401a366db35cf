//! Not built yet.

use crate::{Cost, Model, Request, SolveError, Tail};

pub fn slowest_terms(_: &Model, _: &Request, _terms: usize) -> Result<Box<dyn Tail>, SolveError> {
    Err(SolveError::declined("is not built yet"))
}

pub fn cost(_: &Model, _terms: usize) -> Cost {
    Cost::default()
}
