//! The layer below the methods: number types, linear algebra and root finding. It knows nothing of queues.

pub mod anderson;
pub mod arithmetic;
pub mod double_double;
pub mod doubling;
pub mod eigen;
pub mod exact_solve;
pub mod exponential;
pub mod gamma;
pub mod graph;
pub mod gth;
pub mod krylov;
pub mod lanes;
pub mod laurent;
pub mod logspace;
pub mod lu;
pub mod matrix;
pub mod minimise;
pub mod noda;
pub mod perron;
pub mod polynomial;
pub mod precision;
pub mod quadrature;
pub mod refinement;
pub mod root;
pub mod scalar;
pub mod sylvester;
