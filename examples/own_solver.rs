//! The whole `tailgauge` command line, with one more solver: `cargo run --release --example own_solver -- report`.
//!
//! It uses only what a crate outside this one can.

use std::process::ExitCode;

use tailgauge::solvers::{Exponential, Info, Kind, Model, Registry, Request, SolveError, Solver, Tail, measures};

/// Chernoff's bound on the chance of overload, times e^(−θ*x).
struct ChernoffProduct;

impl Solver for ChernoffProduct {
    fn info(&self) -> Info {
        Info::new("chernoff-product", Kind::Approximation, "The bufferless Chernoff bound, times the decay")
    }

    fn solve(&self, model: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let decay_rate = model.net().decay_rate()?.ok_or_else(|| SolveError::declined("needs a finite decay rate"))?;
        Ok(Box::new(Exponential::new(-measures::chernoff(model)?.exponent, decay_rate)))
    }
}

fn main() -> ExitCode {
    let mut registry = Registry::builtin();
    registry.add(ChernoffProduct).expect("no built-in solver has this id");
    tailgauge::cli::main(registry)
}
