//! The multiplexer, its sources, and the quantities that belong to the model and not to any one method.

mod arrivals;
mod chain;
mod class;
pub(crate) mod clearing;
pub(crate) mod decay;
mod discipline;
mod doubles;
pub(crate) mod embedded;
mod error;
mod lumped;
mod metric;
mod multiplexer;
pub(crate) mod net;
pub(crate) mod occupancy;
mod packets;
mod period;
mod question;
pub(crate) mod servers;
mod size;
mod source;
pub(crate) mod tilt;

pub use arrivals::Arrivals;
pub use chain::{Move, Time};
pub use class::Class;
pub(crate) use class::total_mean_rate;
pub use discipline::Discipline;
pub use error::ModelError;
pub use lumped::Lumped;
pub use metric::{Extension, LevelUnit, Metric, MetricInfo, MetricKey};
pub use multiplexer::{Model, ModelBuilder};
pub use net::Net;
pub use packets::{Batch, PacketMove, PacketType, Packets};
pub use period::Period;
pub use size::Size;
pub use source::{OnOff, Source};
