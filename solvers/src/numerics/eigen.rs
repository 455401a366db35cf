//! Eigenvalues and eigenvectors at any precision. The linear algebra on crates.io takes only fixed-size numbers.

mod symmetric;

pub use symmetric::Symmetric;
