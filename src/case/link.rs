//! Reads the link of a case whose sources give net drifts, and refuses what such a case does not define.

use rug::Rational;
use tailgauge_solvers::{Class, Discipline, Model, ModelError, Time};

use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::suggest::folded;

/// The model, and the place for a fault in its link. Any `capacity` drains the buffer on top of the drifts.
pub fn with_drifts<'a>(
    case: &Table<'a>,
    classes: Vec<Class>,
    discipline: Discipline,
    context: &mut Context,
) -> Read<(Model, Node<'a>)> {
    let drifts = &context.drifts;
    let is = |node: &Node, word: &str| node.typed().is_some_and(|typed| folded(typed) == word);
    let has_kind =
        |table: &Node, kind| table.entries().is_ok_and(|keys| matches!(&keys[..], [only] if is(&only.node, kind)));
    let undefined = [
        (case.get("load"), "a load"),
        (case.get("service"), "a link that varies by itself"),
        (
            case.get("metric").filter(|metric| !is(metric, "backlog") && !has_kind(metric, "backlog")),
            "a metric other than the backlog",
        ),
        (case.get("delays"), "a delay"),
        (case.get("axis").filter(|axis| is(axis, "delay")), "a delay"),
    ];
    for (node, subject) in undefined {
        node.map_or(Ok(()), |node| node.placed(drifts.rule_out(subject)))?;
    }
    let own = case.read("capacity", Node::not_negative)?.unwrap_or_default();
    let link = case.get("capacity").or(case.get("source")).unwrap_or(&case.node).clone();
    let capacity: Rational = drifts.capacity(&classes) + &own;
    if capacity == 0 {
        return Err(link.fault("no drift is negative, so the buffer never drains", "add a `capacity`"));
    }
    let parts = Model::builder(Time::Fluid).classes(classes).capacity(capacity).discipline(discipline);
    let model = parts.buffer(case.read("buffer", Node::not_negative)?).build().map_err(|error| match error {
        ModelError::Unstable { mean_rate, capacity } => link.fault(
            drifts.unstable(&mean_rate, &capacity).unwrap_or_default(),
            "lower a drift, or set a finite `buffer`",
        ),
        error => link.fault(error, "correct the link or the sources"),
    })?;
    // Beside a capacity, a negative rate may be a slip.
    if let Some(rates) = context.negative_rates.as_ref().filter(|_| own > 0) {
        let problem = "a rate is negative, so these were read as net drifts, from which the capacity is still taken";
        context.warnings.push(rates.fault(problem, "if that is meant, name them `drifts`"));
    }
    Ok((model, link))
}
