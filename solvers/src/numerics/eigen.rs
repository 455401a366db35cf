//! Eigenvalues and eigenvectors at any precision. The linear algebra on crates.io takes only fixed-size numbers.

mod schur;
mod symmetric;

pub use schur::Eigen;
pub use symmetric::Symmetric;
