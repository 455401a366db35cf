//! What the index says across the cases: their groups, how gaps grow, and every method's tightness.

use tailgauge_solvers::{Kind, Registry};

use super::content::{falls_below, gap_text, has_violation};
use super::entry::Entry;
use super::figure::method_label;
use super::sweep::Growth;
use super::table::{Align, Cell, Table, Tone};
use super::text::Text;
use crate::run::{Results, Row};

/// Sorted entries under the heading of each paper. Where no case names one, there is no heading.
pub(super) fn groups<'a>(entries: &'a [Entry<'a>]) -> impl Iterator<Item = (Option<&'a str>, &'a [Entry<'a>])> {
    let others = entries.iter().any(|entry| entry.paper.is_some()).then_some("Other cases");
    entries.chunk_by(|a, b| a.paper == b.paper).map(move |group| (group[0].paper.as_deref().or(others), group))
}

/// The cases that were swept over their size, from the one that reaches the most states.
pub(super) fn growing<'a>(entries: &'a [Entry<'a>]) -> Vec<(&'a Entry<'a>, &'a Growth)> {
    let mut growing: Vec<_> = entries.iter().filter_map(|entry| Some((entry, entry.growth.as_ref()?))).collect();
    growing.sort_by(|a, b| b.1.log10_states[1].total_cmp(&a.1.log10_states[1]));
    growing
}

/// `None` where no case has both an exact answer and another.
pub(super) fn overview(entries: &[Entry<'_>], registry: &Registry) -> Option<Table> {
    let mut methods: Vec<(&str, Kind)> = Vec::new();
    for row in entries.iter().flat_map(|entry| &entry.results.results) {
        if row.kind != Kind::Exact && row.worst_gap().is_some() && !methods.contains(&(&row.solver, row.kind)) {
            methods.push((&row.solver, row.kind));
        }
    }
    methods.sort_by_key(|&(id, kind)| (kind as u8, id));
    let caption = Text::markup(
        "Each method's worst gap to the exact tail, log_{10}(method / exact), in decades. A case's tightest upper and \
         lower bounds are in bold. An arrow marks an approximation that falls below the truth at some level.",
    );
    let mut table = Table::new("table-tightness", caption).column("Case", Align::Prose);
    for (id, kind) in &methods {
        table = table.column(method_label(registry, id, *kind), Align::Right);
    }
    let row = |Entry { folder, title, results, .. }: &Entry<'_>| {
        let title = Cell { link: Some(format!("{folder}/index.html")), ..Cell::new(title) };
        let cells = match results.reference.is_some() || results.stand_in().is_some() {
            true => methods.iter().map(|method| gap_cell(results, *method)).collect(),
            false => vec![Cell::new("No exact answer to measure from.").toned(Tone::Muted)],
        };
        [vec![title], cells].concat()
    };
    for (heading, group) in groups(entries) {
        let rows: Vec<_> = group.iter().filter(|entry| !entry.results.results.is_empty()).map(row).collect();
        let heading = heading.filter(|_| !rows.is_empty()).map(|heading| vec![Cell::new(heading).toned(Tone::Strong)]);
        table.rows.extend(heading.into_iter().chain(rows));
    }
    (!methods.is_empty()).then_some(table)
}

fn gap_cell(results: &Results, (id, kind): (&str, Kind)) -> Cell {
    let row = results.results.iter().find(|row| row.solver == id && row.kind == kind);
    let Some((row, gap)) = row.and_then(|row| Some((row, row.worst_gap()?))) else { return Cell::missing() };
    let is_broken = |row: &Row| has_violation(results, row);
    let beats = |other: &Row| {
        other.kind == kind
            && !is_broken(other)
            && other.worst_gap().is_some_and(|theirs| theirs.abs() < gap.abs() - 1e-6)
    };
    match kind {
        _ if is_broken(row) => Cell::new(gap_text(gap) + " broken").toned(Tone::Alarm),
        Kind::Upper | Kind::Lower if !results.results.iter().any(beats) => Cell::new(gap_text(gap)).toned(Tone::Strong),
        Kind::Approximation if row.gap.iter().flatten().copied().any(falls_below) => {
            Cell::new(Text::from("↓\u{a0}") + gap_text(gap))
        }
        _ => Cell::new(gap_text(gap)),
    }
}
