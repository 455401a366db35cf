//! Compares methods for the probability that the backlog of a multiplexer fed by Markov sources exceeds a level.
//!
//! Data flows one way: a [`case`] holds a model, [`run`] gives it to the [`solvers`], and [`report`] draws the results.

#![allow(dead_code)]

pub mod case;
mod files;
pub mod report;
pub mod run;

pub use tailgauge_solvers as solvers;
