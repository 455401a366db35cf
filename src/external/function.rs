//! A solver that answers the protocol's questions by a call, as a function of another language does.

use std::sync::Arc;

use tailgauge_solvers::{Model, Registry, SolveError};

use super::{External, Greeting, Peer, check_name};

/// What a function is asked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Question {
    /// The question as a program would read it. Its id is 0.
    pub line: String,
    /// The model that it describes.
    pub model: Model,
}

pub(super) type Function = dyn Fn(Question) -> Result<String, SolveError> + Send + Sync;

/// Adds a solver whose `greeting` and replies are the lines that a program would write, and are held to the same rules.
pub fn add_function(
    registry: &mut Registry,
    id: &str,
    greeting: &str,
    reply: impl Fn(Question) -> Result<String, SolveError> + Send + Sync + 'static,
) -> Result<(), String> {
    check_name(id).map_err(|fault| format!("`{id}` cannot name a solver: {fault}"))?;
    let greeting = Greeting::parse(greeting).map_err(|fault| format!("{id} {fault}"))?;
    let started = Ok((Peer::Function(Arc::new(reply)), greeting));
    registry.add(External { id: id.into(), started }).map_err(|error| error.to_string())
}
