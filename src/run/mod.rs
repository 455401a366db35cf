//! Runs solvers on a case and measures how tight each one is.

pub(crate) mod results;
pub(crate) mod text;

pub use results::{CaseStamp, FORMAT, Measures, Numbers, Results, Row, Status, Violation};
