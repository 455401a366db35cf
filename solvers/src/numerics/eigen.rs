//! Eigenvalues and eigenvectors at any precision. faer and nalgebra take only numbers of a fixed size.

mod schur;
mod symmetric;

pub use schur::{Eigen, Schur};
pub use symmetric::Symmetric;
