//! Methods whose curve is proven to stay on one side of the true tail.

pub mod artiges_nain;
mod curve;
pub mod duffield;
mod knapsack;
pub mod liu_nain_towsley;
mod prefactor;
