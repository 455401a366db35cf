//! The command line, run as a user runs it.

mod basics;
mod reference;
mod support;
mod sweeps;
