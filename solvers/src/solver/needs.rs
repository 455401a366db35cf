//! The assumptions that several methods share, each with the reason given when a model breaks it.

use super::request::Request;
use crate::error::SolveError;
use crate::model::decay::Enclosure;
use crate::model::{Model, Net, OnOff, Time};

pub fn time(model: &Model, time: Time) -> Result<(), SolveError> {
    if model.time() == time {
        return Ok(());
    }
    Err(SolveError::declined(format!("needs {time} time; this case is {}", model.time())))
}

/// For a method that takes other sources too, but not for `what`.
pub fn markov(model: &Model, what: &str) -> Result<(), SolveError> {
    model.beyond_markov().next().map_or(Ok(()), |(class, _)| {
        Err(SolveError::declined(format!("needs Markov sources for {what}; `{}` is not one", class.name())))
    })
}

/// For a method that reads traces.
pub fn traces(model: &Model) -> Result<(), SolveError> {
    if model.has_traces() { Ok(()) } else { Err(SolveError::declined("needs a trace, in a source or in the service")) }
}

/// The count and parameters of every class, all of which must be on-off.
pub fn on_off_classes(net: &Net) -> Result<Vec<(u64, OnOff)>, SolveError> {
    let on_off = |class: &crate::model::Class| {
        let refused = || SolveError::declined(format!("needs on-off sources; `{}` is not one", class.name()));
        Ok((class.count(), class.source().as_on_off().ok_or_else(refused)?))
    };
    net.classes().iter().map(on_off).collect()
}

/// The count and parameters of the only class, which must be on-off.
pub fn one_on_off_class(net: &Net) -> Result<(u64, OnOff), SolveError> {
    match net.classes().len() {
        1 => Ok(on_off_classes(net)?.remove(0)),
        classes => Err(SolveError::declined(format!("needs one class of on-off sources; this case has {classes}"))),
    }
}

/// Every packet must have a phase-type size.
pub fn phase_type_sizes(net: &Net) -> Result<(), SolveError> {
    let is_constant = |class: &&crate::model::Class| {
        class.source().packets().is_some_and(|packets| packets.sent_sizes().any(|size| size.phases().is_none()))
    };
    net.classes().iter().find(is_constant).map_or(Ok(()), |class| {
        Err(SolveError::declined(format!("needs packets of phase-type size; `{}` sends fixed sizes", class.name())))
    })
}

/// The enclosure of θ*, for a method that has no form without it.
pub fn decay<'n>(net: &'n Net, request: &Request) -> Result<&'n Enclosure, SolveError> {
    let bounded = "needs a finite decay rate; these sources cannot keep the link overloaded, so the backlog is bounded";
    request.decay(net)?.ok_or_else(|| SolveError::declined(bounded))
}
