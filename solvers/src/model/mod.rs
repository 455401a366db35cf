//! The multiplexer, its sources, and the quantities that belong to the model and not to any one method.

mod arrivals;
mod chain;
mod class;
pub(crate) mod decay;
mod doubles;
mod error;
mod lumped;
mod metric;
mod multiplexer;
pub(crate) mod net;
pub(crate) mod occupancy;
mod period;
pub(crate) mod servers;
mod source;
pub(crate) mod tilt;

pub use arrivals::Arrivals;
pub use chain::{Move, Time};
pub use class::Class;
pub(crate) use class::total_mean_rate;
pub use error::ModelError;
pub use lumped::Lumped;
pub use metric::{Extension, LevelUnit, Metric, MetricInfo, MetricKey};
pub use multiplexer::{Model, ModelBuilder};
pub use net::Net;
pub use period::Period;
pub use source::{OnOff, Source};
