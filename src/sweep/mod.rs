//! Solves a case at every point of a grid of its numbers.

mod budget;
mod doubles;
mod execute;
mod grid;
pub mod merge;
mod results;
mod shard;
pub mod slurm;
pub mod table;

pub use execute::{Mode, Sweep};
pub use grid::Grid;
pub use results::{SweepPoint, SweepResults};
pub use shard::Shard;
