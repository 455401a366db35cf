//! Compares methods for the probability that the backlog of a multiplexer fed by Markov sources exceeds a level.
//!
//! Data flows one way: a [`case`] holds a model, [`run`] gives it to the [`solvers`], and [`report`] draws the results.

pub mod case;
pub mod cli;
mod decimal;
mod dimension;
mod explore;
mod external;
mod falsify;
mod files;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
pub mod report;
pub mod run;
mod sweep;

pub use tailgauge_solvers as solvers;
