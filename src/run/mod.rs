//! Runs solvers on a case and measures how tight each one is.

mod by_class;
mod cause;
pub(crate) mod cheapest;
pub(crate) mod choice;
pub(crate) mod fault;
mod memory;
mod misfit;
pub(crate) mod plan;
mod refusals;
pub(crate) mod results;
mod row;
pub(crate) mod saved;
mod settings;
pub(crate) mod store;
pub(crate) mod table;
pub(crate) mod tightness;
pub(crate) mod traces;

pub use cause::{Cause, Remedy, Wording};
pub use choice::ChoiceError;
pub use plan::solve;
pub use results::{Bracket, CaseStamp, ClassRow, FORMAT, Measures, Numbers, Results, Row, Status, Violation};
pub use saved::SavedError;
pub use settings::{Observer, Settings};
pub use traces::{Compared, MeasuredBandwidth, TraceProfile};
