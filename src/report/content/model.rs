//! A case's model in words.

use std::collections::BTreeSet;

use tailgauge_solvers::{
    Class, Discipline, Float, Metric, Model, OnOff, PacketType, Rational, Size, Sojourn, Source, Time,
};

use crate::case::{Case, packets};
use crate::decimal::{from_log10, significant};
use crate::report::text::Text;

/// The classes that are listed one by one.
pub(super) const MOST_CLASSES: usize = 20;
/// The states of a semi-Markov source that are listed one by one.
const MOST_STATES: usize = 4;
/// Below this, a number of states is written in full.
const COUNTABLE: f64 = 1e12;

/// Sentences on the classes, the link, the question and the size of the model.
pub(crate) fn model_in_words(case: &Case) -> Vec<String> {
    let (model, classes) = (&case.model, case.model.classes());
    let mut lines: Vec<String> = classes
        .iter()
        .take(MOST_CLASSES)
        .map(|class| format!("{}: {}.", class.name(), class_in_words(case, class)))
        .collect();
    if classes.len() > MOST_CLASSES {
        lines.push(format!("And {}.", counted((classes.len() - MOST_CLASSES) as u64, "more class", "more classes")));
    }
    if let Some(servers) = model.service() {
        lines.push(format!("The link serves what these would send: {}.", class_in_words(case, servers)));
    }
    lines.push(format!(
        "The {} is {} and the mean rate {}, a load of {}.",
        if model.service().is_some() { "mean capacity" } else { "capacity" },
        rate(case, model.capacity()),
        rate(case, model.mean_rate()),
        load(&model.load()),
    ));
    lines.extend(case.drifts.in_words());
    let buffer = model
        .buffer()
        .map_or("is infinite".into(), |size| format!("holds {}", amount(size, case.units.work.as_deref())));
    let states = count_of_states(Float::with_val(64, model.states()).log10().to_f64());
    let time =
        if model.time() == Time::Fluid && model.has_packets() { "continuous".into() } else { model.time().to_string() };
    let chain =
        if model.beyond_markov().next().is_none() { format!(" The lumped chain has {states}.") } else { String::new() };
    lines.push(format!("Time is {time} and the buffer {buffer}.{chain}"));
    lines.extend(order(model));
    if *model.metric() != Metric::Backlog {
        let comma = if model.metric().followed().is_some() { "," } else { "" };
        lines.push(format!("The probability asked for is that{comma} {}.", model.metric_info().event));
    }
    if !model.net().can_overload() {
        lines.push("The sources can never overload the link, so no backlog builds up.".into());
    }
    lines
}

/// The number of states with this logarithm.
pub(in crate::report) fn count_of_states(log10: f64) -> Text {
    match 10f64.powf(log10).round() {
        count if count < COUNTABLE => counted(count as u64, "state", "states").into(),
        _ => Text::numeral(&from_log10(log10, 3)) + " states",
    }
}

/// A count with its noun.
pub(super) fn counted(count: u64, one: &str, many: &str) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {}", groups.join(","), if count == 1 { one } else { many })
}

/// The unit of a length of time.
pub(super) fn time_unit(case: &Case) -> Option<&str> {
    let named = case.units.time.as_deref().filter(|unit| *unit != "slot");
    named.or((case.model.time() == Time::Slotted).then_some("slots"))
}

pub(crate) fn rate_unit(case: &Case) -> Option<String> {
    let time = time_unit(case).map(|unit| if unit == "slots" { "slot" } else { unit });
    match (case.units.work.as_deref(), time) {
        (Some(work), Some(time)) => Some(format!("{work}/{time}")),
        (Some(work), None) => Some(format!("{work} per unit of time")),
        (None, time) => time.map(|time| format!("per {time}")),
    }
}

pub(super) fn theta_unit(case: &Case) -> Option<String> {
    case.units.work.as_ref().map(|work| format!("1/{work}"))
}

fn class_in_words(case: &Case, class: &Class) -> String {
    let measured = class.trace().map(|trace| {
        let (slots, peak) =
            (counted(trace.summary().slots as u64, "slot", "slots"), amount(&trace.summary().peak, None));
        format!(
            "; its trace has {slots}, with a mean of {} and a peak of {peak} in a slot",
            amount(&trace.summary().mean, None)
        )
    });
    sources_in_words(case, class) + &measured.unwrap_or_default()
}

fn sources_in_words(case: &Case, class: &Class) -> String {
    let (source, count) = (class.source(), class.count());
    let sources = |adjective: &str| counted(count, &format!("{adjective}source"), &format!("{adjective}sources"));
    let (mean, each) = (rate(case, &source.mean_rate()), if count == 1 { "" } else { " each" });
    if source.packets().is_some() {
        return packets_in_words(case, class);
    }
    if let Some(trains) = source.trains() {
        let environment = Some(source.states())
            .filter(|states| *states > 1)
            .map(|states| format!(" in an environment of {states} states"));
        let (starts, length) = (amount(&trains.starts().mean_rate(), None), amount(&trains.length().mean(), None));
        return format!(
            "{} of trains{},{each} with {starts} new messages in a slot of {length} packets on average, a mean rate of {mean}",
            sources(""),
            environment.unwrap_or_default()
        );
    }
    if let Some(own) = source.semi_markov() {
        let state = |(law, rate): (&Sojourn, _)| {
            format!(
                "{} for a {} time of mean {}",
                amount(rate, None),
                law.family(),
                amount(&law.mean(), time_unit(case))
            )
            .replace("a exp", "an exp")
        };
        let states: Vec<String> = own.sojourns().iter().zip(own.rates()).map(state).collect();
        let states =
            if states.len() > MOST_STATES { format!("in {} states", states.len()) } else { states.join(", or ") };
        return format!("{},{each} with a mean rate of {mean}, sending {states}", sources("semi-Markov "));
    }
    if source.beyond_markov().is_some() {
        return format!("{} with no model,{each} with a mean rate of {mean}", sources(""));
    }
    if let Some(on_off) = source.as_on_off() {
        let (sources, peak) = (sources("on-off "), rate(case, &on_off.peak));
        return format!("{sources},{each} with a peak rate of {peak} and a mean of {mean}; {}", periods(case, &on_off));
    }
    let peak = source.peak_rate();
    if peak.as_ref() == Some(&source.least_rate()) {
        return format!("{},{each} at a constant rate of {mean}", sources(""));
    }
    let peak = peak.map_or(String::new(), |peak| format!(" and a peak of {}", rate(case, &peak)));
    let kind = match source.states() {
        1 => sources("memoryless "),
        states => format!("{} of {states} states", sources("Markov ")),
    };
    format!("{kind},{each} with {}a mean rate of {mean}{peak}", batches(source))
}

fn batches(source: &Source) -> String {
    let families: BTreeSet<&str> = source.move_arrivals().filter_map(|(_, law)| law.family()).collect();
    if families.is_empty() { String::new() } else { format!("{} arrivals at ", Vec::from_iter(families).join(" and ")) }
}

fn packets_in_words(case: &Case, class: &Class) -> String {
    let (source, count, types) = (class.source(), class.count(), packets::types(class.source()));
    let sources = |adjective: &str| counted(count, &format!("{adjective}source"), &format!("{adjective}sources"));
    let (counts, is_continuous) = (source.counts_and_size().map(|(counts, _)| counts), source.time() == Time::Fluid);
    let on_off = counts.and_then(Source::as_on_off);
    let kind = match source.states() {
        _ if on_off.is_some() => sources(if is_continuous { "on-off Poisson " } else { "on-off " }),
        1 if is_continuous && counts.is_some() => sources("Poisson "),
        1 => sources("memoryless "),
        states => format!("{} of {states} states", sources("Markov ")),
    };
    let per_time = time_unit(case).map_or("unit of time".into(), |unit| unit.replace("slots", "slot"));
    let often = |rate: &Rational| format!("{} per {per_time}", amount(rate, None));
    let sized = |kind: &PacketType| match kind.name.as_str() {
        "" => size_in_words(&kind.size),
        name => format!("{name}, {}", size_in_words(&kind.size)),
    };
    let sizes = match types {
        [only] if only.name.is_empty() => format!(" {}", sized(only)),
        _ if types.len() > MOST_CLASSES => format!(" of {} types", types.len()),
        _ => format!(" (types: {})", types.iter().map(sized).collect::<Vec<_>>().join("; ")),
    };
    let bursts =
        on_off.map_or(String::new(), |on_off| format!("; {} when on; {}", often(&on_off.peak), periods(case, &on_off)));
    let (each, mean) = (if count == 1 { "" } else { " each" }, rate(case, &source.mean_rate()));
    format!(
        "{kind},{each} with packets{sizes} at {}, a mean rate of {mean}{bursts}",
        often(&source.packet_rate(|_| true))
    )
}

fn size_in_words(size: &Size) -> String {
    let law = match size.phases() {
        _ if size.fixed().is_some() => "size",
        None => "mean size",
        Some(law) if law.phases() > 1 => "phase-type size with mean",
        Some(_) if size.is_continuous() => "exponential size with mean",
        Some(_) => "geometric size with mean",
    };
    format!("of {law} {}", amount(&size.mean(), None))
}

fn periods(case: &Case, on_off: &OnOff) -> String {
    let period = |leaving: &Rational| amount(&leaving.clone().recip(), time_unit(case));
    format!("on for {} and off for {} on average", period(&on_off.on_to_off), period(&on_off.off_to_on))
}

/// The order of service, where it is not the usual one or the answer depends on it.
fn order(model: &Model) -> Option<String> {
    let first = if model.discipline() == Discipline::Priority { ", with the first class highest" } else { "" };
    (model.discipline() != Discipline::Fifo || model.metric().followed().is_some())
        .then(|| format!("The discipline is {}{first}.", model.discipline().in_words()))
}

/// With enough digits that a load near 1 does not read as 1.
fn load(load: &Rational) -> String {
    let nines = -Rational::from(1 - load).to_f64().abs().log10();
    significant(load.to_f64(), (nines + 2.0).clamp(4.0, 16.0) as usize)
}

fn rate(case: &Case, value: &Rational) -> String {
    amount(value, rate_unit(case).as_deref())
}

fn amount(value: &Rational, unit: Option<&str>) -> String {
    let number = significant(value.to_f64(), if *value.denom() == 1 { 9 } else { 4 });
    unit.map_or_else(|| number.clone(), |unit| format!("{number} {unit}"))
}
