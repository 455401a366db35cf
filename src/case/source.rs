//! Reads a `[[source]]` or `[service]` table.

use rug::Rational;
use tailgauge_solvers::{Arrivals, Class, PacketType, Size, Source, Time};

use super::array::{Array, Length, STATES};
use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::given::Given;
use super::law::{self, Amount};
use super::matrix::{self, Matrix};
use super::on_off::{self, Periods};
use super::refusal::{checked, refused};
use super::rounding::row_total;
use super::{budget, drift, keys, limits, marked, sojourn, trace};

/// A class, and the laws of its periods where they were written as such.
pub fn class(node: &Node, unnamed: &str, time: Time, context: &mut Context) -> Read<(Class, Option<Periods>)> {
    let table = node.table(keys::SOURCE)?;
    let name = table.read("name", Node::text)?.filter(|name| !name.is_empty()).unwrap_or_else(|| unnamed.into());
    let count = table.read("count", |count| count.whole(0, limits::COUNT))?.unwrap_or(1);
    check_time(&table, time)?;
    let trace = table.read("trace", |node| trace::read(node, time, context))?;
    if let Some(trace) = trace.clone().filter(|_| table.only(&["name", "count", "trace"], "").is_ok()) {
        return Ok((Class::of_trace(name, count, time, trace), None));
    }
    let mut size = size(&table, time, context)?;
    let given = |keys| table.first_of(keys).map(|(key, _)| key);
    let only =
        |keys: &[&str], key: &str| table.only(&[&["name", "count", "trace"], keys].concat(), &format!("`{key}`"));
    let (source, periods) = if let Some(key) = given(&["trains", "length"]) {
        only(&["trains", "length", "transitions"], key)?;
        (sojourn::trains(&table, context)?, None)
    } else if let Some(sojourns) = table.get("sojourns") {
        only(&["sojourns", "transitions", "rates", "arrivals", "size"], "sojourns")?;
        (sojourn::semi_markov(&table, sojourns, time, context)?, None)
    } else if let Some(key) = given(&["marked", "types"]) {
        only(&["marked", "types"], key)?;
        (marked::read(&table, time, context)?, None)
    } else if let Some(key) = given(&["d0", "d1"]) {
        only(&["d0", "d1", "size"], key)?;
        (map(&table, size.take(), time, context)?, None)
    } else if let Some(rates) = table.get("poisson").filter(|_| given(on_off::KEYS).is_none()) {
        only(&["generator", "poisson", "size"], "poisson")?;
        (poisson_rates(&table, rates, context)?, None)
    } else if let Some(key) = given(&["generator", "rates", "drifts"]) {
        only(&["generator", "rates", "drifts"], key)?;
        let (source, rise) = fluid(&table, context)?;
        if let Some(node) = table.get("trace").filter(|_| rise.is_some()) {
            return Err(
                node.fault("a trace holds what arrives, and net drifts do not say that", "give `rates` and a capacity")
            );
        }
        context.drifts.extend(&name, rise);
        (source, None)
    } else if let Some(key) = given(&["transitions", "arrivals"]) {
        only(&["transitions", "arrivals", "size"], key)?;
        (slotted(&table, context)?, None)
    } else if let Some(matrices) = table.get("dbmap") {
        only(&["dbmap", "size"], "dbmap")?;
        (dbmap(matrices, context)?, None)
    } else if let Some(rate) = table.get("rate") {
        only(&["rate", "size"], "rate")?;
        (Source::constant(time, rate.not_negative()?).map_err(|error| refused(rate, &error))?, None)
    } else if given(on_off::KEYS).is_some() {
        on_off::read(&table, time, context)?
    } else if let Some(size) = table.get("size").filter(|_| trace.is_some()) {
        return Err(size.fault("a trace has the sizes of its packets in its second column", "leave `size` out"));
    } else {
        let general = match time {
            Time::Fluid => "`generator` and `rates`, or `poisson` and `size`",
            Time::Slotted => "`transitions` and `arrivals`",
        };
        let fix = format!("give `mean_off`, `mean_on` and `peak`, or {general}, or a constant `rate`");
        return Err(node.fault("nothing says what this source sends", fix));
    };
    node.placed(context.budget.add_source(&source))?;
    let source = match size.zip(table.get("size")) {
        None => source,
        Some((_, node)) if source.packets().is_some() => {
            return Err(node.fault("a continuous amount is one packet, of that size", "leave `size` out"));
        }
        Some((_, node)) if source.semi_markov().is_some() => {
            return Err(node.fault("packets need phase-type periods", "give `erlang` laws, or leave `size` out"));
        }
        Some((size, node)) => {
            source.with_size(size).map_err(|error| node.fault(error, "write whole numbers, or leave `size` out"))?
        }
    };
    Ok((trace.into_iter().fold(Class::new(name, count, source), Class::with_trace), periods))
}

/// Refuses the keys of packets in a `[service]` table.
pub fn check_service(node: &Node, time: Time) -> Read<()> {
    let keys = ["size", "poisson", "marked", "types", "trains", "d0", "d1"];
    // Without a size, a D-MAP gives amounts.
    match node.table(keys::SOURCE)?.first_of(if time == Time::Fluid { &keys } else { &keys[..5] }) {
        Some((key, node)) => {
            let fix = "leave it out, and give the work that the link serves; the sources give the packets' sizes";
            Err(node.fault(format!("`{key}` is for packets, and a service sends none"), fix))
        }
        None => Ok(()),
    }
}

fn check_time(table: &Table, time: Time) -> Read<()> {
    let (foreign, other): (&[&str], _) = match time {
        // A semi-Markov source jumps by `transitions` in either time base.
        Time::Fluid if table.get("sojourns").is_some() => (&["arrivals"], Time::Slotted),
        Time::Fluid => (&["trains", "length", "transitions", "arrivals", "dbmap"], Time::Slotted),
        Time::Slotted => (&["poisson", "generator", "rates", "drifts"], Time::Fluid),
    };
    let Some((key, node)) = table.first_of(foreign) else { return Ok(()) };
    let (own, other) = match time {
        Time::Slotted if key == "poisson" => ("`arrivals = [{ poisson = 0.5 }]`", "continuous".into()),
        Time::Slotted => ("`transitions` and `arrivals`", other.to_string()),
        Time::Fluid if key == "arrivals" && table.get("sojourns").is_some() => ("`rates`", other.to_string()),
        Time::Fluid => ("`generator` with `rates` or `poisson`", other.to_string()),
    };
    let problem = format!("this key is for {other} time, but the case is {time}");
    Err(node.fault(problem, format!("use {own}, or set `time = \"{other}\"`")))
}

/// In continuous time the keys say whether a source sends packets, and packets have no size unless it is given.
fn size(table: &Table, time: Time, context: &mut Context) -> Read<Option<Size>> {
    if time == Time::Fluid {
        let (of_packets, of_fluid) =
            (table.first_of(&["poisson", "d0", "d1"]), table.first_of(&["rate", "rates", "drifts"]));
        match (table.get("size"), of_packets, of_fluid) {
            (None, Some((key, _)), None) => {
                let fix = "add `size = 1` for a constant one, or `size = { mean = 1 }` for an exponential one";
                return Err(table.node.fault(format!("`{key}` sends packets, but their `size` is missing"), fix));
            }
            (Some(_), None, Some((key, node))) => {
                let fix = "for Poisson packets at this rate write `poisson` in its place, or leave `size` out";
                return Err(node.fault(format!("`{key}` is for fluid, which has no `size`"), fix));
            }
            (Some(_), None, None) if table.get("generator").is_some() => drop(table.require("poisson", "[0.1, 1]")?),
            _ => {}
        }
    }
    table.read("size", |node| law::size(node, time, context))
}

/// A MAP. In slotted time it may have no size, and then sends amounts of 1.
fn map(table: &Table, size: Option<Size>, time: Time, context: &mut Context) -> Read<Source> {
    let matrices = marked::map_matrices(table, time, context)?;
    let states = matrices[0].len();
    let types =
        vec![PacketType::new("", size.clone().unwrap_or_else(|| Size::constant(1.into()).expect("1 is above 0")))];
    let source = Source::marked(time, types, &[vec![], vec![0]].into_iter().zip(matrices).collect::<Vec<_>>());
    let source = checked(source, states, table.get("d0").unwrap_or(&table.node), context)?;
    Ok(if size.is_some() { source } else { source.work().unwrap_or(source) })
}

/// The source whose rates are those of an MMPP's packets.
fn poisson_rates(table: &Table, node: &Node, context: &mut Context) -> Read<Source> {
    let mut rates = Array::vector(node, Length::STATES, context)?.rows.concat();
    matrix::not_negative(&mut rates, node, context)?;
    let generator = chain(table, "generator", Time::Fluid, &rates, context)?;
    check_count(node, rates.len(), generator.len(), table, "generator")?;
    checked(Source::fluid(&generator, &rates), generator.len(), table.get("generator").unwrap_or(node), context)
}

/// The matrix under `key`; without one, a chain of a single state.
fn chain(table: &Table, key: &str, time: Time, sent: &[Rational], context: &mut Context) -> Read<Vec<Vec<Rational>>> {
    match table.get(key) {
        Some(node) => Matrix::read(node, time, context)?.into_chain(sent, context),
        None => Ok(vec![vec![row_total(time).into()]]),
    }
}

/// Checks that a list has one item for each state of the chain under `key`.
fn check_count(list: &Node, found: usize, states: usize, table: &Table, key: &str) -> Read<()> {
    match table.get(key) {
        _ if found == states => Ok(()),
        None => Err(list.fault(format!("there are {found} states, but no `{key}`"), "add that matrix")),
        Some(_) => {
            Err(list.fault(format!("this has {found} entries, but `{key}` has {states} states"), "give one for each"))
        }
    }
}

/// The source, and by how much its rates were raised if they are net drifts.
fn fluid(table: &Table, context: &mut Context) -> Read<(Source, Option<Rational>)> {
    let given = table.one_of(&["rates", "drifts"])?;
    let vector = |(_, node)| Array::vector(node, Length::STATES, context);
    let mut rates = given.map(vector).transpose()?.map(|array| array.rows.concat()).unwrap_or_default();
    let generator = chain(table, "generator", Time::Fluid, &rates, context)?;
    let (key, node) = given.map_or_else(|| table.require("rates", "[0, 1]").map(|node| ("rates", node)), Ok)?;
    check_count(node, rates.len(), generator.len(), table, "generator")?;
    if key == "rates" {
        matrix::mend_negatives(&mut rates, node, context);
    }
    let rise = Some(drift::raise(&mut rates)).filter(|rise| key == "drifts" || *rise > 0);
    if key == "rates" && rise.is_some() {
        context.negative_rates.get_or_insert_with(|| node.place());
    }
    let node = table.get("generator").unwrap_or(&table.node);
    Ok((checked(Source::fluid(&generator, &rates), generator.len(), node, context)?, rise))
}

fn slotted(table: &Table, context: &mut Context) -> Read<Source> {
    let transitions = chain(table, "transitions", Time::Slotted, &[], context)?;
    let (node, states) = (table.require("arrivals", "[0, { poisson = 2 }]")?, transitions.len());
    let check = |list: &Node, found| check_count(list, found, states, table, "transitions");
    let is_law = node.is_table() && node.open_table(keys::FILE)?.0.one_of(&["file", "values"])?.is_none();
    let (rows, is_by_move) = match if is_law { Given::Typed(node.clone()) } else { Given::read(node, context)? } {
        Given::Typed(list) => typed_laws(&list, check, context)?,
        Given::Foreign(foreign) => {
            let rows = Array::vector_or_matrix(&foreign, node, context)?.rows;
            check(node, rows[0].len())?;
            let is_by_move = rows.len() > 1;
            (rows.into_iter().map(|row| constants(row, node, context)).collect::<Read<_>>()?, is_by_move)
        }
    };
    let chain = table.get("transitions").unwrap_or(&table.node);
    if rows.iter().flatten().any(|amount| matches!(amount, Amount::Continuous(_))) {
        let amount = |from: usize, to: usize| if is_by_move { &rows[from][to] } else { &rows[0][from] };
        return checked(marked::of_amounts(&transitions, amount, node, context)?, states, chain, context);
    }
    let discrete = |amount| if let Amount::Discrete(law) = amount { Some(law) } else { None };
    let rows: Vec<Vec<Arrivals>> = rows.into_iter().map(|row| row.into_iter().filter_map(discrete).collect()).collect();
    if is_by_move && rows.iter().any(|row| looks_like_a_pmf(row)) {
        let problem = "a row looks like probabilities, but was read as the amounts sent on each move";
        context.warn(node, format!("{problem}; for a law, write {{ pmf = [...] }}"));
    }
    let source =
        if is_by_move { Source::slotted_by_move(&transitions, &rows) } else { Source::slotted(&transitions, &rows[0]) };
    checked(source, states, chain, context)
}

/// One row of laws by state, or a row for each state of laws by move, and whether it is the latter.
fn typed_laws(
    list: &Node,
    check: impl Fn(&Node, usize) -> Read<()>,
    context: &mut Context,
) -> Read<(Vec<Vec<Amount>>, bool)> {
    let entries = list.items(STATES, limits::SOURCE_STATES)?;
    check(list, entries.len())?;
    let is_by_move = entries.iter().any(Node::is_list);
    let row = |row: &Node| {
        let items = row.items(STATES, limits::SOURCE_STATES)?;
        check(row, items.len())?;
        if !row.is_list() || items.iter().any(|item| item.typed().is_none()) {
            return items.iter().map(|item| law::amount(item, context)).collect();
        }
        constants(Array::vector(row, Length::STATES, context)?.rows.concat(), row, context)
    };
    let rows = if is_by_move { &entries[..] } else { std::slice::from_ref(list) };
    Ok((rows.iter().map(row).collect::<Read<_>>()?, is_by_move))
}

fn constants(mut amounts: Vec<Rational>, node: &Node, context: &mut Context) -> Read<Vec<Amount>> {
    matrix::not_negative(&mut amounts, node, context)?;
    let constant = |amount| Arrivals::constant(amount).map(Amount::Discrete).map_err(|error| refused(node, &error));
    amounts.into_iter().map(constant).collect()
}

fn looks_like_a_pmf(row: &[Arrivals]) -> bool {
    let amounts: Vec<Rational> = row.iter().map_while(Arrivals::fixed).cloned().collect();
    let is_fractional = amounts.len() == row.len() && amounts.iter().any(|amount| !amount.is_integer());
    is_fractional && budget::row_digits(&amounts).is_ok() && amounts.iter().sum::<Rational>() == 1
}

/// Entry (i, j) of matrix k is the probability of moving from i to j with k arrivals.
fn dbmap(node: &Node, context: &mut Context) -> Read<Source> {
    let matrices = Matrix::read_terms(node, context)?;
    let sum = Matrix::sum(&matrices, node, context)?;
    let law = |from: usize, to: usize| match &sum.rows()[from][to] {
        total if *total == 0 => Arrivals::constant(Rational::new()),
        total => {
            Arrivals::pmf(matrices.iter().map(|matrix| Rational::from(&matrix.rows()[from][to] / total)).collect())
        }
    };
    let states = sum.rows().len();
    let laws: Result<Vec<Vec<_>>, _> = (0..states).map(|from| (0..states).map(|to| law(from, to)).collect()).collect();
    let transitions = sum.into_chain(&[], context)?;
    checked(laws.and_then(|laws| Source::slotted_by_move(&transitions, &laws)), states, node, context)
}
