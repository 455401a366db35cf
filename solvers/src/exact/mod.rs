//! Methods that give the true tail, and say how many of its digits they stand behind.

pub mod ams;
pub mod ballot;
pub mod busy_period;
mod course;
pub mod doubling;
pub mod elwalid_mitra;
mod inversion;
pub mod level_crossing;
pub mod lindley;
pub mod matrix_analytic;
pub mod pgf;
mod service_law;
pub mod tagged_packet;
pub mod trains;
pub mod transport;
pub mod tree_qbd;
