//! Reads the sources whose moves bring packets: a MAP, an MMAP\[K\], and slotted amounts with a density.

use std::collections::BTreeSet;

use rug::Rational;
use tailgauge_solvers::{Arrivals, Batch, ModelError, PacketType, Period, Size, Source, Time};

use super::context::Context;
use super::document::{Entry, Node, Table};
use super::error::{Read, one_line};
use super::law::{self, Amount};
use super::matrix::Matrix;
use super::refusal::{checked, refused};
use super::{given, keys, limits};

const TYPES: &str = "types of packet of a source";

/// `d0` and `d1`, as they stand or mended.
pub fn map_matrices(table: &Table, time: Time, context: &mut Context) -> Read<Vec<Vec<Vec<Rational>>>> {
    let examples = if time == Time::Fluid { ["[[-2]]", "[[2]]"] } else { ["[[0.8]]", "[[0.2]]"] };
    let (d0, d1) = (table.require("d0", examples[0])?, table.require("d1", examples[1])?);
    let terms = vec![Matrix::read(d0, time, context)?, Matrix::read_arrivals(d1, time, context)?];
    Matrix::into_terms(terms, "d0 + d1", d0, context)
}

/// `types` and `marked`.
pub fn read(table: &Table, time: Time, context: &mut Context) -> Read<Source> {
    let listed =
        table.require("marked", "[{ batch = [], matrix = 'D0.csv' }, { batch = ['a'], matrix = 'Da.csv' }]")?;
    let types = table.read("types", |node| types(node, time, context))?.unwrap_or_default();
    let (mut terms, mut known) = (Vec::new(), BTreeSet::new());
    for item in listed.items("batches", limits::LEVELS)? {
        let entry = item.table(keys::BATCH)?;
        let (node, matrix) = (entry.require("batch", "[]")?, entry.require("matrix", "[[0.5]]")?);
        let batch = batch(node, table, &types)?;
        if !known.insert(batch.clone()) {
            return Err(node.fault("this batch is listed twice", "correct it, or add its two matrices into one"));
        }
        let read = if batch.is_empty() { Matrix::read } else { Matrix::read_arrivals };
        let matrix = read(matrix, time, context)?;
        let moves = matrix.rows().iter().flatten().filter(|entry| **entry != 0).count();
        node.placed(context.budget.add_outcomes(moves.max(1) * batch.len()))?;
        terms.push((batch, matrix));
    }
    terms.sort_by_key(|(batch, _)| !batch.is_empty());
    if time == Time::Fluid && !terms[0].0.is_empty() {
        let fix = "add one with `batch = []`, whose matrix has the negative diagonal";
        return Err(listed.fault("no entry holds the moves without packets", fix));
    }
    let (batches, matrices): (Vec<_>, Vec<_>) = terms.into_iter().unzip();
    let matrices = Matrix::into_terms(matrices, "the matrices' sum", listed, context)?;
    let batches: Vec<Batch> = batches.into_iter().zip(matrices).collect();
    checked(Source::marked(time, types, &batches), batches[0].1.len(), listed, context)
}

/// A table of sizes by name, or a list of types that need have no names.
fn types(node: &Node, time: Time, context: &mut Context) -> Read<Vec<PacketType>> {
    if node.is_list() {
        let item = |item: &Node| {
            let table = item.table(keys::TYPE)?;
            let name = table.read("name", Node::text)?.unwrap_or_default();
            Ok(PacketType::new(name, law::size(table.require("size", "1")?, time, context)?))
        };
        return node.items(TYPES, limits::TYPES)?.iter().map(item).collect();
    }
    if !node.is_table() {
        return Err(node.fault("the types are a table of names and sizes", "write `types = { a = 1, b = 3 }`"));
    }
    let mut entries = node.entries()?;
    entries.sort_by_key(|entry| entry.key_place.span.start);
    let named = |entry: &Entry| {
        if entry.key.chars().count() > limits::TEXT_CHARACTERS {
            return Err(entry
                .key_place
                .fault(limits::passed("characters in a text", limits::TEXT_CHARACTERS), "shorten it"));
        }
        Ok(PacketType::new(one_line(entry.key).trim(), law::size(&entry.node, time, context)?))
    };
    entries.iter().map(named).collect()
}

/// The places of a batch's types. Where the types are a list, a number counts them from 1.
fn batch(node: &Node, source: &Table, types: &[PacketType]) -> Read<Vec<usize>> {
    if node.is_empty_list() {
        return Ok(Vec::new());
    }
    let is_listed = source.require("types", "{ a = 1, b = 3 }")?.is_list();
    let names: Vec<String> = types.iter().map(|kind| kind.name.clone()).collect();
    let place = |item: &Node| match item.as_str() {
        None if is_listed => Ok(item.whole(1, types.len() as u64)? as usize - 1),
        _ => item.placed(given::choose("type", &item.text()?, &names)),
    };
    node.items("packets in a batch", limits::LEVELS)?.iter().map(place).collect()
}

/// The slotted source that sends each amount other than 0 as one packet. `amount` gives that of a move.
pub fn of_amounts<'a>(
    transitions: &[Vec<Rational>],
    amount: impl Fn(usize, usize) -> &'a Amount,
    node: &Node,
    context: &mut Context,
) -> Read<Result<Source, ModelError>> {
    let states = transitions.len();
    let zeros = || vec![vec![Rational::new(); states]; states];
    let (mut types, mut batches): (Vec<PacketType>, _) = (Vec::new(), vec![(Vec::new(), zeros())]);
    for (from, row) in transitions.iter().enumerate() {
        for (to, weight) in row.iter().enumerate().filter(|(_, weight)| **weight > 0) {
            let (silence, size) = as_packet(amount(from, to), node, context)?;
            batches[0].1[from][to] = silence * weight;
            let Some(size) = size else { continue };
            let place = types.iter().position(|kind| kind.size == size).unwrap_or(types.len());
            if place == limits::TYPES {
                return Err(node.fault(limits::passed(TYPES, limits::TYPES), "use fewer different amounts"));
            } else if place == types.len() {
                node.placed(context.budget.add_states(states).and_then(|()| context.budget.add_size(&size)))?;
                types.push(PacketType::new("", size));
                batches.push((vec![place], zeros()));
            }
            batches[place + 1].1[from][to] = weight.clone() - &batches[0].1[from][to];
        }
    }
    Ok(Source::marked(Time::Slotted, types, &batches))
}

/// The probability that an amount is 0, and its law when it is not.
fn as_packet(amount: &Amount, node: &Node, context: &mut Context) -> Read<(Rational, Option<Size>)> {
    let held = match amount {
        Amount::Continuous(size) => size.phases().map_or(1, |law| law.phases().pow(2)),
        Amount::Discrete(law) => law.outcomes().map_or(1, <[_]>::len),
    };
    node.placed(context.budget.add_outcomes(held))?;
    let (silence, size) = match amount {
        Amount::Continuous(size) => (Rational::new(), Ok(size.clone())),
        Amount::Discrete(Arrivals::Finite { outcomes, .. }) => {
            let sent = || outcomes.iter().filter(|(amount, _)| *amount > 0);
            let share: Rational = sent().map(|(_, p)| p).sum();
            if share == 0 {
                return Ok((1.into(), None));
            }
            let size = Size::listed(sent().map(|(amount, p)| (amount.clone(), p.clone() / &share)).collect());
            (1 - share, size)
        }
        Amount::Discrete(Arrivals::Geometric { mean, size, .. }) if *size == 1 => {
            let mean = mean.clone() + 1u32;
            (mean.clone().recip(), Period::memoryless(Time::Slotted, mean).map(Size::phase_type))
        }
        Amount::Discrete(_) => {
            let problem =
                "beside a continuous amount each amount is one packet, and this source has one that is no size";
            return Err(node.fault(problem, "write its Poisson or geometric law as a `pmf`"));
        }
    };
    Ok((silence, Some(size.map_err(|error| refused(node, &error))?)))
}
