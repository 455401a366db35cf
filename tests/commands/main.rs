//! The command line, run as a user runs it.

mod basics;
mod delays;
mod dimensioning;
mod docs;
mod explorer;
mod external;
mod library;
mod methods;
mod packets;
mod reference;
mod reports;
mod support;
mod sweeps;
mod traces;
mod truth;
