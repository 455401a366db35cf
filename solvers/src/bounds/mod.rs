//! Methods whose curve is proven to stay on one side of the true tail.

pub mod artiges_nain;
pub(crate) mod blocks;
mod curve;
pub mod delay;
pub mod duffield;
pub(crate) mod knapsack;
pub mod lattice;
mod lines;
pub mod liu_nain_towsley;
pub mod many_sources_lower;
pub mod piecewise_martingale;
pub(crate) mod prefactor;
pub mod union;
