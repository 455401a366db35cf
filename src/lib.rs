//! Compares methods for the probability that the backlog of a multiplexer fed by Markov sources exceeds a level.
//!
//! Data flows one way: a [`case`] holds a model, [`run`] gives it to the [`solvers`], and [`report`] draws the results.
//! A [`Workbench`](workbench::Workbench) runs whole jobs. The features `cli` and `explore`, both on by default, add the
//! command line and its web server.

// Some private helpers serve only the shells. A build with every feature finds what nothing uses.
#![cfg_attr(not(all(feature = "cli", feature = "explore")), allow(dead_code, unused_imports))]

pub mod case;
#[cfg(feature = "cli")]
pub mod cli;
mod decimal;
pub mod dimension;
#[cfg(feature = "explore")]
mod explore;
#[cfg(feature = "cli")]
pub mod external;
pub mod falsify;
mod files;
pub mod fit;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
pub mod fuzzing;
pub mod report;
pub mod run;
pub mod sweep;
mod tidy;
pub mod workbench;

pub use tailgauge_solvers as solvers;
