//! Methods with no guarantee on either side of the true tail.

pub mod chernoff_dominant;
pub mod dominant_pole;
pub mod effective_bandwidth;
pub mod hsu_walrand;
pub mod many_sources;
pub mod measured_bandwidth;
mod single_decay;
