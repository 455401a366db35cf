//! The contract between a method and its caller.

pub(crate) mod agreement;
pub(crate) mod by_class;
pub(crate) mod constant_link;
mod evaluate;
mod info;
mod method;
pub(crate) mod needs;
mod request;
mod tabulated;
pub(crate) mod tail;

pub use crate::numerics::precision::Precision;
pub use evaluate::{Curve, Solution, estimate, evaluate};
pub use info::{Citation, Info, Kind, SolverOption};
pub use method::Solver;
pub use request::{Cancel, Cost, MOST_DIGITS, Meter, Progress, Request};
pub(crate) use tabulated::{Certain, Tabulated};
pub use tail::{Constants, Exponential, NoBacklog, Point, Tail};
