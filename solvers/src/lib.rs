//! Exact solutions, bounds and approximations of P(X > x), where X is the stationary backlog of a multiplexer fed by
//! Markov sources.
//!
//! Build a [`Model`], take a [`Solver`] from the [`Registry`] or write one, and [`evaluate`] it.
//!
//! ```
//! use tailgauge_solvers::{Class, Model, Registry, Request, Source, Time, evaluate};
//!
//! let source = Source::on_off(Time::Fluid, 1.into(), 3.into(), 2.into())?;
//! let model = Model::builder(Time::Fluid).class(Class::new("a", 1, source)).capacity(1.into()).build()?;
//! let registry = Registry::builtin();
//! let curve = evaluate(registry.get("ams").unwrap(), &model, &Request::new(vec![0.into()]))?;
//! // One source keeps the link busy for a share of the time equal to the load.
//! assert!((curve.points[0].log10() - 0.5_f64.log10()).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod approximations;
mod bounds;
mod citations;
mod error;
mod estimates;
mod exact;
pub mod fit;
pub mod measures;
mod model;
mod numerics;
mod registry;
mod solver;
mod windows;

pub use error::SolveError;
pub use exact::tree_qbd::{TreeLaw, TreeQbd};
pub use model::{
    Arrivals, Batch, Class, Discipline, Extension, LevelUnit, Lumped, Metric, MetricInfo, MetricKey, Model,
    ModelBuilder, ModelError, Move, Net, OnOff, PacketMove, PacketType, Packets, Period, SemiMarkov, Size, Sojourn,
    Source, Time, Trace, TraceBuilder, TraceSummary, Trains,
};
pub use nalgebra;
pub use registry::{DuplicateId, Registry};
pub use rug::{Float, Integer, Rational};
pub use solver::{
    Cancel, Citation, Constants, Cost, Curve, Exponential, Info, Kind, MOST_DIGITS, Meter, NoBacklog, Point, Precision,
    Progress, Request, Solution, Solver, SolverOption, Tail, estimate, evaluate,
};
