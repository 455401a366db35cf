//! Reads the law of a period or a length, and the sources that are made of such laws: semi-Markov ones, and trains.

use rug::Rational;
use tailgauge_solvers::{Arrivals, Period, Sojourn, Source, Time};

use super::array::{Array, Length, STATES};
use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::law::{self, Amount};
use super::matrix::{self, Matrix};
use super::refusal::{checked, refused};
use super::suggest::folded;
use super::{keys, limits};

/// The keys of the laws that are not made of phases.
pub const KINDS: &[&str] = &["constant", "gamma", "uniform"];

#[rustfmt::skip]
const HEAVY_TAILED: [(&str, &str); 13] = [
    ("pareto", "Pareto"), ("lomax", "Lomax"), ("lognormal", "lognormal"), ("log_normal", "lognormal"), ("zipf", "Zipf"),
    ("zeta", "zeta"), ("power_law", "power"), ("cauchy", "Cauchy"), ("levy", "Lévy"), ("burr", "Burr"),
    ("frechet", "Fréchet"), ("loglogistic", "log-logistic"), ("log_logistic", "log-logistic"),
];

/// Refuses a heavy-tailed law by name, whether that is a key or a word.
pub fn check_tail(node: &Node) -> Read<()> {
    let entries = if node.is_table() { node.entries()? } else { Vec::new() };
    let words = entries.iter().flat_map(|entry| [Some(entry.key), entry.node.as_str()]).chain([node.as_str()]);
    let why = "it has no moment generating function, so the source has no effective bandwidth, and the backlog's tail falls more slowly than any exponential";
    let fix = "approximate it over the range that matters by a `hyperexponential` law, or replay a `trace`";
    for word in words.flatten().map(folded) {
        if let Some((_, name)) = HEAVY_TAILED.iter().find(|(key, _)| word == *key) {
            return Err(node.fault(format!("the {name} law is heavy-tailed: {why}"), fix));
        } else if word == "weibull" {
            let problem = format!("the Weibull law is heavy-tailed if its shape is below 1: {why}");
            return Err(node.fault(
                problem,
                format!("{fix}; for a shape of 1 or more, use a `gamma` law with its mean and variance"),
            ));
        }
    }
    Ok(())
}

/// A table that names a law.
pub fn read(node: &Node, time: Time, context: &mut Context) -> Read<Sojourn> {
    check_tail(node)?;
    if !node.is_table() {
        let fix = "write a law such as { constant = 2 } or { erlang = 3, mean = 0.5 }; for a mean alone, { mean = 2 }";
        return Err(node.fault("a period is a table", fix));
    }
    of_table(&node.table(keys::PERIOD)?, time, context)
}

pub fn of_table(table: &Table, time: Time, context: &mut Context) -> Read<Sojourn> {
    let node = &table.node;
    let law = match table.one_of(&[KINDS, &["pmf"]].concat())? {
        None => return law::phases(table, time, context).map(Sojourn::from),
        Some(("constant", length)) => {
            table.only(&["constant"], "`constant`")?;
            Sojourn::constant(length.positive()?)
        }
        Some(("gamma", shape)) => {
            table.only(&["gamma", "mean"], "`gamma`")?;
            if time == Time::Slotted && shape.number()?.is_integer() {
                context.warn(shape, "in slotted time this is so many geometric phases, with less variance than a gamma law; write `erlang`");
            }
            Sojourn::gamma(shape.positive()?, table.require("mean", "5")?.positive()?)
        }
        Some(("uniform", ends)) => {
            table.only(&["uniform"], "`uniform`")?;
            let [least, most] = &ends.items("values", limits::LEVELS)?[..] else {
                return Err(ends.fault("a uniform law has two ends", "write them as [1, 3]"));
            };
            Sojourn::uniform(least.not_negative()?, most.not_negative()?)
        }
        Some((_, pmf)) => Sojourn::listed(law::outcomes(table, pmf, context)?),
    };
    let law = law.map_err(|error| refused(node, &error))?;
    if law.states(time) >= limits::SOURCE_STATES {
        let fix = if time == Time::Slotted {
            "each slot of this law is a state, so use longer slots, or fluid time"
        } else {
            "use fewer lengths"
        };
        return Err(node.fault(limits::passed(STATES, limits::SOURCE_STATES), fix));
    }
    law.phases(time).map(|_| law).map_err(|error| refused(node, &error))
}

/// Counts the states of a source that is made of these laws.
pub fn count_states<'a>(
    laws: impl IntoIterator<Item = &'a Sojourn>,
    time: Time,
    node: &Node,
    context: &mut Context,
) -> Read<usize> {
    let states = laws.into_iter().map(|law| law.states(time)).sum();
    if states > limits::SOURCE_STATES {
        return Err(node.fault(limits::passed(STATES, limits::SOURCE_STATES), "use fewer phases"));
    }
    node.placed(context.budget.add_states(states)).map(|()| states)
}

/// The laws of a list, which must have one for each of so many states.
fn laws(list: &Node, states: usize, context: &mut Context) -> Read<Vec<Arrivals>> {
    let law = |item: &Node| match law::amount(item, context)? {
        Amount::Discrete(law) => Ok(law),
        Amount::Continuous(_) => {
            Err(item.fault("a continuous law cannot be used here", "give a number, `poisson`, `geometric` or `pmf`"))
        }
    };
    one_each(list, list.items(STATES, limits::SOURCE_STATES)?.iter().map(law).collect::<Read<_>>()?, states)
}

fn one_each<T>(list: &Node, found: Vec<T>, states: usize) -> Read<Vec<T>> {
    if found.len() == states {
        return Ok(found);
    }
    Err(list.fault(
        format!("this has {} entries, but there are {states} states", found.len()),
        "give one for each row of `transitions`",
    ))
}

fn transitions(table: &Table, context: &mut Context) -> Read<Vec<Vec<Rational>>> {
    let read = |node: &Node| Matrix::read(node, Time::Slotted, context)?.into_chain(&[], context);
    Ok(table.read("transitions", read)?.unwrap_or_else(|| vec![vec![1.into()]]))
}

/// A source with a law for each state's sojourn.
pub fn semi_markov(table: &Table, list: &Node, time: Time, context: &mut Context) -> Read<Source> {
    let jumps = transitions(table, context)?;
    let sojourns =
        list.items(STATES, limits::SOURCE_STATES)?.iter().map(|law| read(law, time, context)).collect::<Read<_>>()?;
    let sojourns = one_each(list, sojourns, jumps.len())?;
    count_states(&sojourns, time, list, context)?;
    let sent = match time {
        Time::Slotted => laws(table.require("arrivals", "[0, 1]")?, jumps.len(), context)?,
        Time::Fluid => {
            let node = table.require("rates", "[0, 1]")?;
            let mut rates = Array::vector(node, Length::STATES, context)?.rows.concat();
            matrix::not_negative(&mut rates, node, context)?;
            let rates = one_each(node, rates, jumps.len())?.into_iter().map(Arrivals::constant);
            rates.collect::<Result<_, _>>().map_err(|error| refused(node, &error))?
        }
    };
    let chain = table.get("transitions").unwrap_or(list);
    // The states that are dropped are told by their rows here, and not by their phases.
    checked(Source::slotted(&jumps, &sent), jumps.len(), chain, context)?;
    Source::of_sojourns(time, &jumps, &sojourns, &sent).map_err(|error| refused(chain, &error))
}

pub fn trains(table: &Table, context: &mut Context) -> Read<Source> {
    let environment = transitions(table, context)?;
    let list = table.require("trains", "[{ poisson = 0.1 }]")?;
    let starts = laws(list, environment.len(), context)?;
    let length = length(table.require("length", "{ mean = 5 }")?, context)?;
    let source = Source::of_trains(&environment, &starts, &length);
    let place =
        if Source::slotted(&environment, &starts).is_ok() { list } else { table.get("transitions").unwrap_or(list) };
    let source = checked(source, environment.len(), place, context)?;
    source.trains().map_or(Ok(()), |trains| list.placed(context.budget.add_source(trains.starts())))?;
    Ok(source)
}

/// The packets in a message: a law, or a number.
fn length(node: &Node, context: &mut Context) -> Read<Period> {
    check_tail(node)?;
    let law = match node.is_table() {
        true => read(node, Time::Slotted, context)?,
        false => Sojourn::constant(node.whole(1, limits::SOURCE_STATES as u64)?.into())
            .map_err(|error| refused(node, &error))?,
    };
    count_states([&law], Time::Slotted, node, context)?;
    let phases = law.phases(Time::Slotted).map_err(|error| refused(node, &error))?;
    law::check_listing(phases.expect("every law in slotted time is phase-type"), node)
}
