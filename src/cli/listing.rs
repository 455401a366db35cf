//! One case's results as text for a terminal.

use super::console::{columns, printable};
use crate::decimal::{from_log10, significant};
use crate::run::{Numbers, Results, Row};

/// Columns of values are dealt into blocks of at most this many characters.
const WIDTH: usize = 120;

/// `in_full` prints every digit of the probabilities, where otherwise five do.
pub fn listing(results: &Results, description: &[String], in_full: bool) -> String {
    let answered: Vec<&Row> = results.results.iter().filter(|row| row.is_ok()).collect();
    let heading = [&results.case.title].into_iter().chain(description).map(|line| printable(line) + "\n").collect();
    let mut parts: Vec<String> = vec![heading];
    parts.extend(value_blocks(results, &answered, in_full));
    parts.extend([summary(&answered), remarks(results), measures(results), verdict(results)]);
    parts.push(results.misfit().iter().map(|sentence| printable(sentence) + "\n").collect());
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

fn value_blocks(results: &Results, answered: &[&Row], in_full: bool) -> Vec<String> {
    let levels = results.levels.iter().map(|level| significant(*level, 10));
    let levels: Vec<String> = ["level".into()].into_iter().chain(levels).collect();
    let width = |column: &Vec<String>| column.iter().map(String::len).max().unwrap_or_default() + 2;
    let mut blocks: Vec<Vec<Vec<String>>> = Vec::new();
    for column in answered.iter().map(|row| values(row, in_full)) {
        match blocks.last_mut() {
            Some(block) if block.iter().chain([&column]).map(width).sum::<usize>() <= WIDTH => block.push(column),
            _ => blocks.push(vec![levels.clone(), column]),
        }
    }
    let lines = |block: &Vec<Vec<String>>| -> Vec<Vec<String>> {
        (0..levels.len()).map(|line| block.iter().map(|column| column[line].clone()).collect()).collect()
    };
    blocks.iter().map(|block| columns(&lines(block))).collect()
}

fn values(row: &Row, in_full: bool) -> Vec<String> {
    let short = |log10: Option<f64>, figures| from_log10(log10.unwrap_or(f64::NEG_INFINITY), figures);
    let value = |place: usize| match (row.log10_low.get(place), row.log10_high.get(place)) {
        _ if row.is_withheld(place) => "-".into(),
        (Some(low), Some(high)) => format!("{} [{}, {}]", short(row.log10[place], 3), short(*low, 3), short(*high, 3)),
        _ if in_full || row.probability[place].find('e').is_none_or(|figures| figures <= 6) => {
            row.probability[place].clone()
        }
        _ => short(row.log10[place], 5),
    };
    [row.solver.clone()].into_iter().chain((0..row.log10.len()).map(value)).collect()
}

fn summary(answered: &[&Row]) -> String {
    let heads = ["solver", "kind", "digits", "worst gap", "median gap", "seconds", "constants"];
    let mut lines = vec![heads.map(String::from).to_vec()];
    for row in answered {
        let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
        let number = |value: Option<f64>| or_dash(value.map(|value| significant(value, 3)));
        lines.push(vec![
            row.solver.clone(),
            row.kind.to_string(),
            or_dash(row.digits.map(|digits| digits.to_string())),
            number(row.worst_gap()),
            number(row.median_gap()),
            or_dash(row.seconds.map(|seconds| significant(seconds, 2))),
            named(&row.constants).map(|(name, value)| format!("{name} {value}")).collect::<Vec<_>>().join(", "),
        ]);
    }
    if answered.is_empty() { String::new() } else { columns(&lines) }
}

fn named(numbers: &Numbers) -> impl Iterator<Item = (&str, String)> {
    numbers.names().filter_map(|name| Some((name, numbers.text(name, 6)?)))
}

fn remarks(results: &Results) -> String {
    let mut lines = Vec::new();
    for row in &results.results {
        lines.extend(row.notes.iter().map(|note| vec![row.solver.clone(), "note".into(), note.clone()]));
    }
    for (row, several, reason) in results.refusals() {
        let subject = several.map_or_else(|| row.solver.clone(), |count| format!("{count} solvers"));
        lines.push(vec![subject, row.status.name().into(), reason]);
    }
    columns(&lines)
}

fn measures(results: &Results) -> String {
    let measures = &results.measures;
    let whole = named(&measures.values).map(|(name, value)| vec![name.into(), value]);
    let by_class =
        named(&measures.effective_bandwidth).map(|(name, value)| vec![format!("effective_bandwidth of {name}"), value]);
    let missing = measures.missing.iter().map(|(name, reason)| vec![name.clone(), format!("not given: {reason}")]);
    columns(&whole.chain(by_class).chain(missing).collect::<Vec<_>>())
}

fn verdict(results: &Results) -> String {
    match &results.reference {
        _ if !results.violations.is_empty() => {
            results.violations.iter().map(|violation| format!("WRONG: {}\n", violation.message)).collect()
        }
        Some(reference) if results.results.iter().filter(|row| row.is_ok()).count() > 1 => {
            format!("Gaps are in decades from {reference}. No bound crosses it, and no exact solver disagrees.\n")
        }
        Some(_) => String::new(),
        None => match results.stand_in() {
            Some(truth) => format!("No exact solver answered. Gaps are in decades from {truth}.\n"),
            None => "No exact solver answered, so there are no gaps.\n".into(),
        },
    }
}
