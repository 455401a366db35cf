//! The command line, run as a user runs it.

mod basics;
mod dimensioning;
mod reference;
mod support;
mod sweeps;
