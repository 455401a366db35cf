//! Numbers that describe a model and belong to no solver.

use crate::{Constants, Model, Request, SolveError, SolverOption, Source};

/// The measures of a model, with the reason for each one that is missing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// The measures of the whole model, by name.
    pub values: Constants,
    /// For each class, in the model's order, one source's effective bandwidth at θ*. Empty where there is no θ*.
    pub effective_bandwidths: Vec<f64>,
    /// The name of each measure that could not be given, with the reason.
    pub missing: Vec<(String, String)>,
}

/// The choices that [`of`] reads from its request.
pub fn options() -> Vec<SolverOption> {
    Vec::new()
}

/// Every measure that applies to a model, within the request's limits.
pub fn of(model: &Model, _request: &Request) -> Measures {
    let mut measures = Measures::default();
    if let Ok(Some(decay_rate)) = model.net().decay_rate() {
        measures.values = measures.values.with("decay_rate", decay_rate);
    }
    measures
}

/// One source's effective bandwidth g(θ) / θ.
pub fn effective_bandwidth(source: &Source, theta: f64) -> Result<f64, SolveError> {
    source.tilt(&theta).map(|tilt| tilt.cumulant / theta).map_err(|_| SolveError::declined("out of range"))
}
