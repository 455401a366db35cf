//! Solvers that speak the JSON of `docs/protocol.md`: other programs, on standard input and output or through files, and
//! functions of another language in this process.

mod command;
mod folder;
mod function;
mod process;
mod question;
mod reply;

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tailgauge_solvers::{
    Constants, Extension, Info, Kind, Model, Point, Rational, Registry, Request, SolveError, Solver, Tail,
};

use self::function::Function;
pub use self::function::{Question, add_function};
pub(crate) use self::process::Channel;
use self::process::{Launch, Program};
pub use self::question::about as describe;
pub(crate) use self::reply::{Greeting, Reply};

/// How long a program may stay silent where no time limit is given. MATLAB can take most of this to start.
const TIMEOUT_SECONDS: f64 = 30.0;

/// Starts the program of one `--external NAME=COMMAND`, adds it as a solver, and returns its id.
///
/// A program that does not start is added all the same, and fails on every model with the reason.
pub(crate) fn register(
    registry: &mut Registry,
    spec: &str,
    channel: Channel,
    time_limit: Option<f64>,
) -> Result<String, String> {
    let flag = if channel == Channel::Files { "--external-files" } else { "--external" };
    let usage = |fault: &str| format!("{flag}: {fault}; write NAME=COMMAND, such as {flag} 'mine=python3 bound.py'");
    let (name, command) = spec.split_once('=').ok_or_else(|| usage("there is no name"))?;
    let id = name.trim().to_owned();
    check_name(&id).map_err(usage)?;
    let words = command::words(command).filter(|words| !words.is_empty());
    let words = words.ok_or_else(|| usage("the command is empty, or has an unclosed quote"))?;
    let timeout = Duration::from_secs_f64(time_limit.unwrap_or(TIMEOUT_SECONDS).min(crate::case::limits::SECONDS));
    let started = Program::start(Launch { words, channel, timeout });
    let started = started.map(|(program, greeting)| (Peer::Program(Arc::new(program)), greeting));
    registry.add(External { id: id.clone(), started }).map_err(|error| format!("{flag}: {error}"))?;
    Ok(id)
}

fn check_name(id: &str) -> Result<(), &'static str> {
    let is_plain = (1..=60).contains(&id.len()) && id.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    is_plain.then_some(()).ok_or("a name is up to 60 letters, digits and hyphens")
}

struct External {
    id: String,
    started: Result<(Peer, Greeting), String>,
}

/// Who answers the questions.
#[derive(Clone)]
enum Peer {
    Program(Arc<Program>),
    Function(Arc<Function>),
}

impl Solver for External {
    fn info(&self) -> Info {
        let mut info = match &self.started {
            Ok((_, greeting)) => {
                Info::new(&self.id, greeting.kind, "An external program").covering(&greeting.extensions)
            }
            Err(_) => Info::new(&self.id, Kind::Approximation, "An external program").covering(Extension::KNOWN),
        };
        info.changes_between_runs = true;
        info
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let (peer, greeting) = self.started.as_ref().map_err(SolveError::failed)?;
        if model.service().is_some() && !greeting.covers_service {
            return Err(SolveError::declined("does not say that it covers a modulated service"));
        }
        if question::has_scaled_law(model) && !greeting.extensions.contains(&Extension::PacketSources) {
            return Err(SolveError::declined(
                "does not say that it covers packet-sources, which a Poisson or geometric law needs if its packets are not of size 1",
            ));
        }
        let asked = ModelQuestion {
            peer: peer.clone(),
            model: model.clone(),
            question: question::about(model, greeting.wants_matrices, request)?,
            kind: greeting.kind,
            digits: request.digits_wanted(model),
            request: request.clone(),
        };
        Ok(Box::new(Answered { first: asked.ask(&request.levels)?, asked }))
    }
}

/// One model, about which the solver can be asked at any levels.
struct ModelQuestion {
    peer: Peer,
    model: Model,
    question: Value,
    kind: Kind,
    digits: u32,
    request: Request,
}

impl ModelQuestion {
    fn ask(&self, levels: &[Rational]) -> Result<reply::Answer, SolveError> {
        let line = |id| question::line(&self.question, id, levels);
        let read = |id, line: &str| Reply::parse(line, id, self.kind, levels.len(), self.digits);
        let reply = match &self.peer {
            Peer::Program(program) => program.exchange(&self.request, line, read)?,
            Peer::Function(function) => {
                let reply = function(Question { line: line(0), model: self.model.clone() })?;
                read(0, &reply).map_err(|fault| SolveError::failed(format!("the function {fault}")))?
            }
        };
        match reply {
            Reply::Answer(answer) => Ok(answer),
            Reply::Decline(reason) => Err(SolveError::Declined(reason)),
        }
    }
}

struct Answered {
    asked: ModelQuestion,
    first: reply::Answer,
}

impl Tail for Answered {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        Ok(self.curve(std::slice::from_ref(level))?.remove(0))
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        if levels == self.asked.request.levels {
            return Ok(self.first.points.clone());
        }
        Ok(self.asked.ask(levels)?.points)
    }

    fn constants(&self) -> Constants {
        self.first.constants.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.first.notes.clone()
    }
}
