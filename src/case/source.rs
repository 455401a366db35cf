//! Reads a `[[source]]` or `[service]` table.

use rug::Rational;
use tailgauge_solvers::{Arrivals, Class, ModelError, Source, Time};

use super::context::Context;
use super::document::{Node, Table};
use super::error::{Fault, Read};
use super::matrix::{self, Matrix, STATES};
use super::on_off::{self, Periods};
use super::{budget, keys, limits};

/// A class, and the laws of its periods where they were written as such.
pub fn class(node: &Node, unnamed: &str, time: Time, context: &mut Context) -> Read<(Class, Option<Periods>)> {
    let table = node.table(keys::SOURCE)?;
    let name = table.read("name", Node::text)?.filter(|name| !name.is_empty()).unwrap_or_else(|| unnamed.into());
    let count = table.read("count", |count| count.whole(0, limits::COUNT))?.unwrap_or(1);
    check_time(&table, time)?;
    let given = |keys: &[&'static str]| keys.iter().copied().find(|key| table.get(key).is_some());
    let only = |keys: &[&str], key: &str| table.only(&[&["name", "count"], keys].concat(), &format!("`{key}`"));
    let (source, periods) = if let Some(key) = given(&["generator", "rates"]) {
        only(&["generator", "rates"], key)?;
        (fluid(&table, context)?, None)
    } else if let Some(key) = given(&["transitions", "arrivals"]) {
        only(&["transitions", "arrivals"], key)?;
        (slotted(&table, context)?, None)
    } else if let Some(matrices) = table.get("dbmap") {
        only(&["dbmap"], "dbmap")?;
        (dbmap(matrices, context)?, None)
    } else if let Some(rate) = table.get("rate") {
        only(&["rate"], "rate")?;
        (Source::constant(time, rate.not_negative()?).map_err(|error| refused(rate, &error))?, None)
    } else if given(on_off::KEYS).is_some() {
        on_off::read(&table, time, context)?
    } else {
        let general = if time == Time::Fluid { "`generator` and `rates`" } else { "`transitions` and `arrivals`" };
        let fix = format!("give `mean_off`, `mean_on` and `peak`, or {general}, or a constant `rate`");
        return Err(node.fault("nothing says what this source sends", fix));
    };
    node.placed(context.budget.add_source(&source))?;
    Ok((Class::new(name, count, source), periods))
}

fn check_time(table: &Table, time: Time) -> Read<()> {
    let (foreign, other, own): (&[&str], _, _) = match time {
        Time::Fluid => (&["transitions", "arrivals", "dbmap"], Time::Slotted, "`generator` and `rates`"),
        Time::Slotted => (&["generator", "rates"], Time::Fluid, "`transitions` and `arrivals`"),
    };
    match foreign.iter().find_map(|key| table.get(key)) {
        Some(node) => Err(node.fault(
            format!("this key is for {other} time, but the case is {time}"),
            format!("use {own}, or set `time = \"{other}\"`"),
        )),
        None => Ok(()),
    }
}

/// The model's own objection to a value, with a fix.
pub fn refused(node: &Node, error: &ModelError) -> Fault {
    let fix = match error {
        ModelError::ClosedClasses(_) => "add moves between them, or keep only one",
        _ => "correct the value",
    };
    node.fault(error, fix)
}

/// Places a source's error at its matrix, and notes the states that were dropped from the `given`.
pub fn checked(source: Result<Source, ModelError>, given: usize, node: &Node, context: &mut Context) -> Read<Source> {
    let source = source.map_err(|error| refused(node, &error))?;
    let dropped = (0..given).filter(|row| source.given_rows().binary_search(row).is_err());
    match &dropped.map(|row| (row + 1).to_string()).collect::<Vec<_>>()[..] {
        [] => {}
        [state] => context.warn(node, format!("state {state} is transient, and was dropped: it has probability 0")),
        states => {
            let states = states.join(", ");
            context.warn(node, format!("states {states} are transient, and were dropped: they have probability 0"));
        }
    }
    Ok(source)
}

/// The matrix under `key`; without one, a chain of a single state.
fn chain(table: &Table, key: &str, time: Time, context: &mut Context) -> Read<Vec<Vec<Rational>>> {
    match table.get(key) {
        Some(node) => Matrix::read(node, context)?.into_chain(time, context),
        None => Ok(vec![vec![u8::from(time == Time::Slotted).into()]]),
    }
}

/// A list with one item for each state of the chain under `key`.
fn by_state<'a>(list: &Node<'a>, states: usize, table: &Table, key: &str) -> Read<Vec<Node<'a>>> {
    let items = list.items(STATES, limits::SOURCE_STATES)?;
    match (items.len(), table.get(key)) {
        (found, _) if found == states => Ok(items),
        (found, None) => Err(list.fault(format!("there are {found} states, but no `{key}`"), "add that matrix")),
        (found, Some(_)) => {
            Err(list.fault(format!("this has {found} entries, but `{key}` has {states} states"), "give one for each"))
        }
    }
}

fn fluid(table: &Table, context: &mut Context) -> Read<Source> {
    let generator = chain(table, "generator", Time::Fluid, context)?;
    let rates = by_state(table.require("rates", "[0, 1]")?, generator.len(), table, "generator")?;
    let rates = rates.iter().map(Node::not_negative).collect::<Read<Vec<_>>>()?;
    let node = table.get("generator").unwrap_or(&table.node);
    checked(Source::fluid(&generator, &rates), generator.len(), node, context)
}

fn slotted(table: &Table, context: &mut Context) -> Read<Source> {
    let transitions = chain(table, "transitions", Time::Slotted, context)?;
    let states = transitions.len();
    let entries = by_state(table.require("arrivals", "[0, { poisson = 2 }]")?, states, table, "transitions")?;
    if entries.iter().any(looks_like_a_pmf) {
        let problem = "a row looks like probabilities, but was read as the amounts sent on each move";
        context.warn(&entries[0], format!("{problem}; for a law, write {{ pmf = [...] }}"));
    }
    let mut laws = |nodes: &[Node]| nodes.iter().map(|node| law(node, context)).collect::<Read<Vec<_>>>();
    let source = if entries.iter().any(Node::is_list) {
        let row = |row: &Node| laws(&by_state(row, states, table, "transitions")?);
        Source::slotted_by_move(&transitions, &entries.iter().map(row).collect::<Read<Vec<_>>>()?)
    } else {
        Source::slotted(&transitions, &laws(&entries)?)
    };
    checked(source, states, table.get("transitions").unwrap_or(&table.node), context)
}

fn looks_like_a_pmf(row: &Node) -> bool {
    let amounts = row.items(STATES, limits::SOURCE_STATES).and_then(|items| items.iter().map(Node::number).collect());
    let amounts: Vec<Rational> = amounts.unwrap_or_default();
    let is_fractional = amounts.iter().any(|amount| !amount.is_integer());
    is_fractional && budget::row_digits(&amounts).is_ok() && amounts.iter().sum::<Rational>() == 1
}

fn law(node: &Node, context: &mut Context) -> Read<Arrivals> {
    let law = if node.is_table() {
        match node.table(keys::LAW)?.one_of(keys::LAW)? {
            Some(("poisson", mean)) => Arrivals::poisson(mean.not_negative()?),
            Some(("geometric", mean)) => Arrivals::geometric(mean.not_negative()?),
            Some((_, pmf)) => Arrivals::pmf(matrix::distribution(pmf, context)?),
            None => return Err(node.fault("the law is empty", "give `poisson`, `geometric` or `pmf`")),
        }
    } else {
        Arrivals::constant(node.not_negative()?)
    };
    law.map_err(|error| refused(node, &error))
}

/// Entry (i, j) of matrix k is the probability of moving from i to j with k arrivals.
fn dbmap(node: &Node, context: &mut Context) -> Read<Source> {
    let items = node.items("matrices in a list", limits::LEVELS)?;
    let matrices = items.iter().map(|item| Matrix::read(item, context)).collect::<Read<Vec<_>>>()?;
    let sum = Matrix::sum(&matrices, node, context)?;
    let law = |from: usize, to: usize| match &sum.rows[from][to] {
        total if *total == 0 => Arrivals::constant(Rational::new()),
        total => Arrivals::pmf(matrices.iter().map(|matrix| Rational::from(&matrix.rows[from][to] / total)).collect()),
    };
    let states = sum.rows.len();
    let laws: Result<Vec<Vec<_>>, _> = (0..states).map(|from| (0..states).map(|to| law(from, to)).collect()).collect();
    let transitions = sum.into_chain(Time::Slotted, context)?;
    checked(laws.and_then(|laws| Source::slotted_by_move(&transitions, &laws)), states, node, context)
}
