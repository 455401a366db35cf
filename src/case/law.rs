//! Reads the laws of periods, of packets' sizes and of a slot's amounts.

use rug::Rational;
use tailgauge_solvers::{Arrivals, Period, Size, Time};

use super::array::{Array, Length, STATES};
use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::matrix::{self, Matrix};
use super::number::rounded;
use super::refusal::refused;
use super::{budget, keys, limits, sojourn};

/// What an entry of `arrivals` gives.
pub enum Amount {
    Discrete(Arrivals),
    Continuous(Size),
}

pub fn amount(node: &Node, context: &mut Context) -> Read<Amount> {
    const KINDS: &[&str] = &["poisson", "geometric", "pmf", "exponential", "erlang", "hyperexponential", "start"];
    sojourn::check_tail(node)?;
    if !node.is_table() {
        return Arrivals::constant(node.not_negative()?).map(Amount::Discrete).map_err(|error| refused(node, &error));
    }
    let table = node.table(keys::LAW)?;
    let law = match table.one_of(KINDS)? {
        Some(("pmf", pmf)) => Arrivals::listed(outcomes(&table, pmf, context)?),
        Some((key @ ("poisson" | "geometric"), mean)) => {
            table.only(&[key, "times"], &format!("`{key}`"))?;
            let (mean, factor) = (mean.not_negative()?, table.read("times", Node::positive)?.unwrap_or(1.into()));
            let number = if key == "poisson" { Arrivals::poisson(mean) } else { Arrivals::geometric(mean) };
            number.and_then(|number| number.times(&factor))
        }
        Some(_) => return phased_size(&table, Time::Fluid, context).map(Amount::Continuous),
        None => return Err(node.fault("the law is not named", "give `poisson`, `geometric`, `pmf` or `exponential`")),
    };
    law.map(Amount::Discrete).map_err(|error| refused(node, &error))
}

/// The work in one packet.
pub fn size(node: &Node, time: Time, context: &mut Context) -> Read<Size> {
    sojourn::check_tail(node)?;
    let size = if node.is_table() {
        let table = node.table(keys::SIZE)?;
        if let Some(amount) = table.get("constant") {
            return table.only(&["constant"], "`constant`").and_then(|()| size(amount, time, context));
        }
        let Some(pmf) = table.get("pmf") else {
            let is_continuous = table.first_of(&["exponential", "generator"]).is_some();
            return phased_size(&table, if is_continuous { Time::Fluid } else { time }, context);
        };
        let outcomes = outcomes(&table, pmf, context)?;
        if let Some((_, p)) = outcomes.iter().find(|(amount, p)| *amount == 0 && *p > 0) {
            let fix = match table.get("amounts") {
                Some(_) => "write amounts above 0",
                None => "a pmf begins with the size 0, so put a 0 first",
            };
            return Err(pmf.fault(format!("a packet has the size 0 with probability {}", rounded(p)), fix));
        }
        Size::listed(outcomes)
    } else if node.is_list() {
        return Err(
            node.fault("a size is a number or a law, and not a list", "for a law, write { pmf = [0, 0.5, 0.5] }")
        );
    } else {
        Size::constant(node.positive()?)
    };
    counted(size.map_err(|error| refused(node, &error))?, node, context)
}

fn counted(size: Size, node: &Node, context: &mut Context) -> Read<Size> {
    node.placed(context.budget.add_size(&size)).map(|()| size)
}

fn phased_size(table: &Table, time: Time, context: &mut Context) -> Read<Size> {
    let node = &table.node;
    let law = match table.get("exponential") {
        Some(mean) => {
            table.only(&["exponential"], "`exponential`")?;
            Period::memoryless(Time::Fluid, mean.positive()?).map_err(|error| refused(mean, &error))?
        }
        None if table.has_any(sojourn::KINDS) => {
            let law = sojourn::of_table(table, time, context)?.phases(time).ok().flatten();
            law.ok_or_else(|| {
                node.fault("a size must be phase-type, or one of a list", "give `erlang`, or a `pmf` with `amounts`")
            })?
        }
        None => phases(table, time, context)?,
    };
    node.placed(context.budget.add_states(law.phases()))?;
    counted(Size::phase_type(check_listing(law, node)?), node, context)
}

/// Refuses a law of a size whose values would take too long to list.
pub fn check_listing(law: Period, node: &Node) -> Read<Period> {
    let matrix = law.matrix();
    let steps = law.phases() * matrix.iter().flatten().filter(|entry| **entry != 0).count();
    if steps > limits::SIZE_STEPS && (0..law.phases()).all(|phase| matrix[phase][phase] == 0) {
        return Err(node.fault(limits::passed("phases times moves of a size", limits::SIZE_STEPS), "give its `pmf`"));
    }
    Ok(law)
}

/// Each of `amounts` with its probability. Without that key they are 0, 1, 2…
pub fn outcomes(table: &Table, pmf: &Node, context: &mut Context) -> Read<Vec<(Rational, Rational)>> {
    table.only(&["pmf", "amounts"], "`pmf`")?;
    let probabilities = matrix::distribution(pmf, Length::AMOUNTS, context)?;
    let Some(node) = table.get("amounts") else { return Ok((0..).map(Rational::from).zip(probabilities).collect()) };
    let mut amounts = Array::vector(node, Length::AMOUNTS, context)?.rows.concat();
    if amounts.len() != probabilities.len() {
        let problem = format!("this has {} entries, but `pmf` has {}", amounts.len(), probabilities.len());
        return Err(node.fault(problem, "give one for each"));
    }
    matrix::not_negative(&mut amounts, node, context)?;
    node.placed(budget::row_digits(&amounts))?;
    Ok(amounts.into_iter().zip(probabilities).collect())
}

/// A law that is made of phases.
pub fn phases(table: &Table, time: Time, context: &mut Context) -> Read<Period> {
    let node = &table.node;
    let period = match table.one_of(&["erlang", "hyperexponential", "start"])? {
        Some(("erlang", phases)) => {
            table.only(&["erlang", "mean"], "`erlang`")?;
            if phases.number()? >= limits::SOURCE_STATES {
                return Err(phases.fault(limits::passed(STATES, limits::SOURCE_STATES), "use fewer phases"));
            }
            Period::erlang(time, phases.whole(1, u64::MAX)? as usize, table.require("mean", "5")?.positive()?)
        }
        Some(("hyperexponential", weights)) => {
            table.only(&["hyperexponential", "means"], "`hyperexponential`")?;
            let given = table.require("means", "[1, 10]")?;
            let means = Array::vector(given, Length::STATES, context)?.rows.concat();
            if let Some(mean) = means.iter().find(|mean| **mean <= 0) {
                return Err(given.fault(format!("{} is not positive", rounded(mean)), "write a number above 0"));
            }
            node.placed(context.budget.add_chain(&means.iter().map(|mean| vec![mean.clone()]).collect::<Vec<_>>()))?;
            Period::hyperexponential(time, &matrix::distribution(weights, Length::STATES, context)?, &means)
        }
        Some((_, start)) => {
            let (key, example) = match time {
                Time::Fluid => ("generator", "[[-2, 1], [0, -3]]"),
                Time::Slotted => ("transitions", "[[0.5, 0.2], [0, 0.9]]"),
            };
            table.only(&["start", key], &format!("`start` in {time} time"))?;
            let matrix = Matrix::read(table.require(key, example)?, time, context)?.into_phases(context);
            Period::phase_type(time, &matrix::distribution(start, Length::STATES, context)?, &matrix)
        }
        None if table.get("mean").is_some() => {
            table.only(&["mean"], "`mean` alone")?;
            Period::memoryless(time, table.require("mean", "5")?.positive()?)
        }
        None => {
            return Err(node.fault(
                "the law is not named",
                "give `mean`, `constant`, `uniform`, `gamma`, `erlang`, `hyperexponential` or `start`",
            ));
        }
    };
    period.map_err(|error| refused(node, &error))
}
