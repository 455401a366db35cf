//! Not built yet.

use tailgauge_solvers::Registry;

use super::exit::{Exit, Failure};

/// Not built yet
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _registry: Registry) -> Result<Exit, Failure> {
    Err(Failure::usage("not built yet"))
}
