//! Statistical methods, which give confidence intervals.

pub mod simulation;
