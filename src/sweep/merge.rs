//! Joins the shards of a sweep, and refuses a set that is not exactly one whole sweep.

use std::collections::BTreeSet;

use super::results::SweepResults;
use super::shard::Shard;
use super::table::SHARD_COLUMNS;

/// One shard's output.
pub struct ShardFile {
    name: String,
    /// `None` for a table with no lines, which a shard with no points writes.
    label: Option<Label>,
    contents: Contents,
}

struct Label {
    case: String,
    sweep: String,
    shard: Shard,
    grid_points: usize,
}

enum Contents {
    Json(Box<SweepResults>),
    /// The heads, and each line with its point, both without the shard's own columns.
    Csv(String, Vec<(usize, String)>),
}

/// A whole sweep. Tables hold too little to be turned back into JSON.
pub enum Merged {
    Json(Box<SweepResults>),
    Csv(String),
}

const NOT_A_SHARD: &str = "this is not a shard; give the output of `tailgauge sweep --shard I/N`";

impl ShardFile {
    pub fn parse(name: &str, text: &str) -> Result<Self, String> {
        if !text.trim_start().starts_with('{') {
            return Self::parse_table(name, text);
        }
        let sweep = SweepResults::from_json(text).map_err(|error| error.to_string())?;
        let shard = sweep.shard.ok_or(NOT_A_SHARD)?;
        let label =
            Label { case: sweep.case.name.clone(), sweep: sweep.sweep.clone(), shard, grid_points: sweep.grid_points };
        Ok(Self { name: name.into(), label: Some(label), contents: Contents::Json(sweep.into()) })
    }

    fn parse_table(name: &str, text: &str) -> Result<Self, String> {
        let mut lines = text.lines().filter(|line| !line.is_empty());
        let heads = lines.next().and_then(|heads| heads.strip_suffix(&format!(",{}", SHARD_COLUMNS.join(","))));
        let heads = heads.ok_or(NOT_A_SHARD)?;
        let lines: Vec<&str> = lines.collect();
        let damaged = || "this shard was cut short or changed; run it again".to_owned();
        let Some(first) = lines.first() else {
            return Ok(Self { name: name.into(), label: None, contents: Contents::Csv(heads.into(), Vec::new()) });
        };
        let last_cells: Vec<&str> = first.rsplit(',').take(6).collect();
        let [grid_points, count, shard, sweep, _version, case] = last_cells[..] else { return Err(damaged()) };
        let own_cells = format!(",{shard},{count},{grid_points}");
        let line =
            |line: &&str| Some((line.split_once(',')?.0.parse().ok()?, line.strip_suffix(&own_cells)?.to_owned()));
        let lines = lines.iter().map(line).collect::<Option<Vec<_>>>().filter(|lines| count.parse() == Ok(lines.len()));
        let grid_points = grid_points.parse().map_err(|_| damaged())?;
        let label =
            Label { case: case.into(), sweep: sweep.into(), shard: shard.parse().map_err(|_| damaged())?, grid_points };
        Ok(Self {
            name: name.into(),
            label: Some(label),
            contents: Contents::Csv(heads.into(), lines.ok_or_else(damaged)?),
        })
    }
}

/// The error has a line for each fault.
pub fn merge(mut files: Vec<ShardFile>) -> Result<Merged, String> {
    let grid_points = check_set(&files)?;
    files.retain(|file| file.label.is_some());
    let mixed = || "some shards are CSV and some are JSON; write them all with one --format".to_owned();
    let joined = files.into_iter().map(|file| Ok(file.contents)).reduce(|all, next| match (all?, next?) {
        (Contents::Json(mut all), Contents::Json(next)) => {
            all.points.extend(next.points);
            Ok(Contents::Json(all))
        }
        (Contents::Csv(heads, mut all), Contents::Csv(_, next)) => {
            all.extend(next);
            Ok(Contents::Csv(heads, all))
        }
        _ => Err(mixed()),
    });
    let (merged, points): (_, Vec<usize>) = match joined.ok_or(NOT_A_SHARD)?? {
        Contents::Json(mut sweep) => {
            sweep.shard = None;
            sweep.points.sort_by_key(|point| point.point);
            let points = sweep.points.iter().map(|point| point.point).collect();
            (Merged::Json(sweep), points)
        }
        Contents::Csv(heads, mut lines) => {
            lines.sort_by_key(|(point, _)| *point);
            let mut points: Vec<usize> = lines.iter().map(|(point, _)| *point).collect();
            points.dedup();
            let lines = std::iter::once(heads).chain(lines.into_iter().map(|(_, line)| line));
            (Merged::Csv(lines.map(|line| line + "\n").collect()), points)
        }
    };
    if !points.into_iter().eq(0..grid_points) {
        return Err("the shards do not hold each point once; run them all again with one build of tailgauge".into());
    }
    Ok(merged)
}

/// Returns the number of points in the grid.
fn check_set(files: &[ShardFile]) -> Result<usize, String> {
    let labelled: Vec<(&str, &Label)> =
        files.iter().filter_map(|file| Some((file.name.as_str(), file.label.as_ref()?))).collect();
    let together = |a: &Label, b: &Label| a.sweep == b.sweep && a.shard.count == b.shard.count;
    // The sweep that most files belong to is the one that was meant.
    let company = |(_, label): &&(&str, &Label)| labelled.iter().filter(|(_, other)| together(label, other)).count();
    let (first, wanted) = *labelled.iter().rev().max_by_key(company).ok_or("none of these shards holds a point")?;
    let (mut faults, mut seen) = (Vec::new(), BTreeSet::new());
    for (name, label) in labelled {
        if label.case != wanted.case && label.sweep != wanted.sweep {
            faults.push(format!("{name} comes from another case, `{}`; {first} is from `{}`", label.case, wanted.case));
        } else if label.sweep != wanted.sweep {
            faults.push(format!("{name} comes from another case, grid, set of solvers or version than {first}"));
        } else if !together(label, wanted) {
            faults.push(format!("{name} is shard {}, but {first} is one of {}", label.shard, wanted.shard.count));
        } else if !seen.insert(label.shard.index) {
            faults.push(format!("{name} repeats shard {}; leave it out", label.shard));
        }
    }
    let count = wanted.shard.count;
    let mut missing = (1..=count.min(wanted.grid_points)).filter(|index| !seen.contains(index));
    faults.extend(
        missing
            .by_ref()
            .take(100)
            .map(|index| format!("shard {index}/{count} is missing; run it with --shard {index}/{count}")),
    );
    faults.extend(missing.next().map(|_| "more shards are missing".into()));
    if faults.is_empty() { Ok(wanted.grid_points) } else { Err(faults.join("\n")) }
}
