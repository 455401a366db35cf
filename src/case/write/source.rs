//! Writes the keys that say what a source sends.

use std::collections::BTreeSet;

use rug::Rational;
use tailgauge_solvers::{Arrivals, Batch, PacketType, Period, Size, Sojourn, Source, Time};

use super::{list, number, quoted, rows};
use crate::case::{limits, packets};

/// `None` for a source that is known only by its trace.
pub fn traffic(source: &Source) -> Option<String> {
    if let Some(trains) = source.trains() {
        let starts = list(trains.starts().state_arrivals().into_iter().flatten().map(law));
        let length = phases(trains.length(), Time::Slotted);
        return Some(format!("transitions = {}\ntrains = {starts}\nlength = {length}", matrix(&source.matrix())));
    }
    if let Some(own) = source.semi_markov() {
        let (sojourns, rates) = (rows(own.sojourns().iter().map(sojourn)), list(own.rates().iter().map(number)));
        return Some(format!("transitions = {}\nsojourns = {sojourns}\nrates = {rates}", matrix(own.jumps())));
    }
    source.beyond_markov().is_none().then(|| match (source.counts_and_size(), source.packets()) {
        (Some((counts, given)), _) => {
            format!("{}\nsize = {}", amounts(counts, source.time() == Time::Fluid), size(given, source.time()))
        }
        (None, Some(_)) => marked(source),
        (None, None) => amounts(source, false),
    })
}

fn sojourn(law: &Sojourn) -> String {
    let key = |(key, values): (&str, Vec<&Rational>)| match values[..] {
        [only] => format!("{key} = {}", number(only)),
        _ => format!("{key} = {}", list(values.into_iter().map(number))),
    };
    format!("{{ {} }}", law.parameters().into_iter().map(key).collect::<Vec<_>>().join(", "))
}

/// A source without sizes. `is_poisson` says that its rates are those of Poisson packets.
fn amounts(source: &Source, is_poisson: bool) -> String {
    let key = |of_fluid| if is_poisson { "poisson" } else { of_fluid };
    let is_silent = |law: &Arrivals| law.mean() == 0;
    let starts_off = source.rates().is_some_and(|rates| rates[0] == 0)
        || source.state_arrivals().is_some_and(|laws| is_silent(&laws[0]));
    if let Some(on_off) = source.as_on_off().filter(|_| starts_off) {
        let period = |mean_key: &str, switch_key: &str, switch: &Rational| {
            let (mean, switch) = (number(&switch.clone().recip()), number(switch));
            if mean.len() < switch.len() && switch.contains('/') {
                format!("{mean_key} = {mean}")
            } else {
                format!("{switch_key} = {switch}")
            }
        };
        let off = period("mean_off", "off_to_on", &on_off.off_to_on);
        return format!(
            "{off}\n{}\n{} = {}",
            period("mean_on", "on_to_off", &on_off.on_to_off),
            key("peak"),
            number(&on_off.peak)
        );
    }
    let chain = matrix(&source.matrix());
    match (source.rates(), source.state_arrivals()) {
        (Some([rate]), _) => format!("{} = {}", key("rate"), number(rate)),
        (Some(rates), _) => format!("generator = {chain}\n{} = {}", key("rates"), list(rates.iter().map(number))),
        (_, Some([only])) => format!("arrivals = [{}]", law(only)),
        (_, Some(laws)) => format!("transitions = {chain}\narrivals = {}", rows(laws.iter().map(law))),
        (None, None) => {
            let mut laws = vec![vec!["0".to_owned(); source.states()]; source.states()];
            source.move_arrivals().for_each(|(step, arrivals)| laws[step.from][step.to] = law(arrivals));
            format!("transitions = {chain}\narrivals = {}", rows(laws.into_iter().map(list)))
        }
    }
}

fn matrix(entries: &[Vec<Rational>]) -> String {
    rows(entries.iter().map(|row| list(row.iter().map(number))))
}

fn law(arrivals: &Arrivals) -> String {
    if let Some(outcomes) = arrivals.outcomes() {
        return finite(outcomes);
    }
    // Here a size would be taken for that of the source's packets.
    let key = |(key, value)| format!("{} = {}", if key == "size" { "times" } else { key }, number(value));
    format!("{{ {} }}", arrivals.parameters().into_iter().map(key).collect::<Vec<_>>().join(", "))
}

fn finite(outcomes: &[(Rational, Rational)]) -> String {
    if let [(amount, _)] = outcomes {
        return number(amount);
    }
    let longest = 2 * outcomes.len() + 100;
    if !outcomes.iter().all(|(amount, _)| amount.is_integer() && *amount < longest) {
        let (amounts, pmf): (Vec<_>, Vec<_>) = outcomes.iter().map(|(amount, p)| (number(amount), number(p))).unzip();
        return format!("{{ amounts = {}, pmf = {} }}", list(amounts), list(pmf));
    }
    let mut pmf = Vec::new();
    for (amount, probability) in outcomes {
        pmf.resize(amount.to_f64() as usize, "0".to_owned());
        pmf.push(number(probability));
    }
    format!("{{ pmf = {} }}", list(pmf))
}

fn size(size: &Size, time: Time) -> String {
    size.phases().map_or_else(|| finite(size.outcomes().unwrap_or_default()), |law| phases(law, time))
}

fn phases(law: &Period, time: Time) -> String {
    let (phases, mean) = (law.phases(), law.mean());
    let is_erlang = Period::erlang(law.time(), phases, mean.clone()).is_ok_and(|erlang| erlang == *law);
    match (phases, law.time() == time) {
        (1, true) => format!("{{ mean = {} }}", number(&mean)),
        (1, false) => format!("{{ exponential = {} }}", number(&mean)),
        (_, true) if is_erlang => format!("{{ erlang = {phases}, mean = {} }}", number(&mean)),
        _ => {
            let key = if law.time() == Time::Fluid { "generator" } else { "transitions" };
            format!("{{ start = {}, {key} = {} }}", list(law.start().iter().map(number)), matrix(&law.matrix()))
        }
    }
}

fn marked(source: &Source) -> String {
    let (time, types, batches) = (source.time(), packets::types(source), packets::batches(source));
    if let ([only], [(_, d0), (sent, d1)]) = (types, &batches[..])
        && sent.len() == 1
        && only.name.is_empty()
    {
        return format!("d0 = {}\nd1 = {}\nsize = {}", matrix(d0), matrix(d1), size(&only.size, time));
    }
    let names: BTreeSet<&str> = types.iter().map(|kind| kind.name.as_str()).collect();
    let by_name = names.len() == types.len() && !names.contains("") && types.len() <= limits::TABLES;
    let label = |&place: &usize| if by_name { quoted(&types[place].name) } else { (place + 1).to_string() };
    let entry = |(batch, entries): &Batch| {
        format!("{{ batch = {}, matrix = {} }}", list(batch.iter().map(label)), matrix(entries))
    };
    let named = |kind: &PacketType| format!("{} = {}", toml_edit::Key::new(&kind.name), size(&kind.size, time));
    let listed = |kind: &PacketType| match kind.name.as_str() {
        "" => format!("{{ size = {} }}", size(&kind.size, time)),
        name => format!("{{ name = {}, size = {} }}", quoted(name), size(&kind.size, time)),
    };
    let types = match by_name {
        true => format!("{{ {} }}", types.iter().map(named).collect::<Vec<_>>().join(", ")),
        false => rows(types.iter().map(listed)),
    };
    format!("types = {types}\nmarked = {}", rows(batches.iter().map(entry)))
}
