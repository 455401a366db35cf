//! Reads on-off sources.

use rug::Rational;
use tailgauge_solvers::{Period, Source, Time};

use super::array::STATES;
use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::number::rounded;
use super::refusal::{checked, refused};
use super::{keys, law, limits};

pub const KEYS: &[&str] = &["peak", "mean_off", "off_to_on", "off", "mean_on", "on_to_off", "on"];

/// An on-off source by its periods, which its chain no longer shows.
#[derive(Clone, Debug)]
pub struct Periods {
    pub off: Period,
    pub on: Period,
    pub peak: Rational,
}

pub fn read(table: &Table, time: Time, context: &mut Context) -> Read<(Source, Option<Periods>)> {
    let given = |rivals: [&str; 3]| {
        let [mean, switch, _] = rivals;
        let missing = || table.node.fault(format!("`{mean}` is missing"), format!("add it, or `{switch}`"));
        table.one_of(&rivals)?.ok_or_else(missing)
    };
    let (off, on) = (given(["mean_off", "off_to_on", "off"])?, given(["mean_on", "on_to_off", "on"])?);
    let peak = table.one_of(&["peak", "poisson"])?.map_or_else(|| table.require("peak", "1"), |(_, node)| Ok(node))?;
    let peak = peak.not_negative()?;
    let switching = |(key, node): (&str, &Node)| node.placed(switching(key.starts_with("mean"), &node.number()?, time));
    if off.0 != "off" && on.0 != "on" {
        let source = Source::on_off(time, switching(off)?, switching(on)?, peak);
        return Ok((checked(source, 2, &table.node, context)?, None));
    }
    let mut read_period = |(key, node): (&str, &Node)| match key {
        "off" | "on" => period(node, time, context),
        _ => {
            node.positive()?;
            Period::memoryless(time, switching((key, node))?.recip()).map_err(|error| refused(node, &error))
        }
    };
    let (off, on) = (read_period(off)?, read_period(on)?);
    let states = off.phases() + on.phases();
    if states > limits::SOURCE_STATES {
        return Err(table.node.fault(limits::passed(STATES, limits::SOURCE_STATES), "use fewer phases"));
    }
    table.node.placed(context.budget.add_states(states))?;
    let source = checked(Source::alternating(&off, &on, peak.clone()), states, &table.node, context)?;
    Ok((source, Some(Periods { off, on, peak })))
}

/// The rate or probability of ending a period, from a value that is either that or the period's mean.
pub fn switching(is_mean: bool, value: &Rational, time: Time) -> Result<Rational, String> {
    let (problem, fix) = match (is_mean, time) {
        (true, Time::Fluid) if *value <= 0 => ("is not positive", "write a mean period above 0"),
        (true, Time::Slotted) if *value < 1 => ("is less than one slot", "write the mean period in slots, 1 or more"),
        (true, _) => return Ok(value.clone().recip()),
        (false, _) if *value < 0 => ("is negative", "write 0 or more"),
        (false, Time::Slotted) if *value > 1 => ("is not a probability", "in slotted time, write one from 0 to 1"),
        (false, _) => return Ok(value.clone()),
    };
    Err(format!("{} {problem}; {fix}", rounded(value)))
}

fn period(node: &Node, time: Time, context: &mut Context) -> Read<Period> {
    if !node.is_table() {
        let fix = "write a law such as { erlang = 3, mean = 0.5 }, or use `mean_on` and `mean_off`";
        return Err(node.fault("a period is a table", fix));
    }
    law::phases(&node.table(keys::PERIOD)?, time, context)
}
