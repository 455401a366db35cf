//! Methods whose curve is proven to stay on one side of the true tail.

pub mod artiges_nain;
pub mod duffield;
pub mod liu_nain_towsley;
