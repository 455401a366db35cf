//! Every test of the solvers, as one program: each further one would compile the shared helpers again.

mod ams;
mod approximations;
mod bounds;
mod common;
mod continuous;
mod delay_bounds;
mod doubling;
mod elwalid_mitra;
mod iterative;
mod matrix_analytic;
mod measures;
mod model;
mod pgf;
mod properties;
mod semi_markov;
mod simulation;
mod tagged_packet;
mod traces;
mod trains;
mod tree_qbd;
