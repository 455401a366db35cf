//! Reads on-off sources.

use rug::Rational;
use tailgauge_solvers::{Period, Sojourn, Source, Time};

use super::context::Context;
use super::document::{Node, Table};
use super::error::Read;
use super::number::rounded;
use super::refusal::{checked, refused};
use super::sojourn;

pub const KEYS: &[&str] = &["peak", "mean_off", "off_to_on", "off", "mean_on", "on_to_off", "on"];

/// An on-off source by its periods, which its chain no longer shows.
#[derive(Clone, Debug)]
pub struct Periods {
    pub off: Sojourn,
    pub on: Sojourn,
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
        "off" | "on" => sojourn::read(node, time, context),
        _ => {
            node.positive()?;
            Period::memoryless(time, switching((key, node))?.recip())
                .map(Sojourn::from)
                .map_err(|error| refused(node, &error))
        }
    };
    let (off, on) = (read_period(off)?, read_period(on)?);
    let states = sojourn::count_states([&off, &on], time, &table.node, context)?;
    let source = Source::alternating_sojourns(time, &off, &on, peak.clone());
    // A semi-Markov source never had the phases that a law cannot enter.
    let states = source.as_ref().ok().filter(|source| source.semi_markov().is_some()).map_or(states, Source::states);
    let source = checked(source, states, &table.node, context)?;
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
