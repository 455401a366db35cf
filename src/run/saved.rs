//! Reads results that were saved as JSON.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::results::{FORMAT, Results, Row};

/// A sweep of the most points, levels and solvers that are useful together stays well below this.
const MOST_RESULTS_BYTES: u64 = 4_000_000_000;

/// Saved results that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SavedError(pub(crate) String);

impl Results {
    /// Reads the output of `solve --format json`, or a report's `results.json`, from this or any earlier release.
    pub fn from_json(text: &str) -> Result<Self, SavedError> {
        let results: Self = parse(text)?;
        check_rows(&results.results, &results.levels)?;
        results.by_class.iter().try_for_each(|own| check_rows(std::slice::from_ref(&own.row), &results.levels))?;
        Ok(results)
    }
}

/// The names of an object's fields, which tell one kind of results from another.
pub(crate) fn top_level_keys(text: &str) -> Result<BTreeSet<String>, SavedError> {
    parse::<BTreeMap<String, IgnoredAny>>(text).map(|fields| fields.into_keys().collect())
}

/// Reads any of our JSON files, after a look at its format.
pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T, SavedError> {
    #[derive(Deserialize)]
    struct Header {
        format: u64,
    }

    let damaged = |error| SavedError(format!("these are not whole tailgauge results: {error}. Run the case again"));
    match serde_json::from_str::<Header>(text).map_err(damaged)?.format {
        format if format > u64::from(FORMAT) => Err(SavedError(format!(
            "these results have format {format}, and this tailgauge reads up to {FORMAT}. Install a newer one"
        ))),
        _ => serde_json::from_str(text).map_err(damaged),
    }
}

/// Everything that draws a row takes its lists to match the levels.
pub(crate) fn check_rows(rows: &[Row], levels: &[f64]) -> Result<(), SavedError> {
    let whole = |row: &Row| {
        let wanted = if row.is_ok() { levels.len() } else { 0 };
        let optional = [row.probability.len(), row.gap.len(), row.log10_low.len()];
        let mut optional = optional.into_iter().chain(row.details.values().map(Vec::len));
        let is_number = |text: &String| text.bytes().all(|byte| byte.is_ascii_digit() || b".e-".contains(&byte));
        row.log10.len() == wanted
            && row.log10_low.len() == row.log10_high.len()
            && optional.all(|length| length == 0 || length == wanted)
            && row.probability.iter().all(is_number)
    };
    match rows.iter().find(|row| !whole(row)) {
        Some(row) => Err(SavedError(format!(
            "the values of `{}` do not match the {} levels. Run the case again",
            row.solver,
            levels.len()
        ))),
        None => Ok(()),
    }
}

/// Reads a file of saved results with `parse`.
pub(crate) fn read<T, E: ToString>(path: &Path, parse: impl FnOnce(&str) -> Result<T, E>) -> Result<T, String> {
    let file = std::fs::metadata(path).map_err(|error| error.to_string())?;
    if !file.is_file() {
        return Err("this is not an ordinary file; save the results to one".into());
    }
    if file.len() > MOST_RESULTS_BYTES {
        return Err(format!("the file is past the limit of {} GB for results", MOST_RESULTS_BYTES / 1_000_000_000));
    }
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    // This follows a byte-order mark: a Windows shell saves redirected output as UTF-16.
    let (text, _, _) = encoding_rs::UTF_8.decode(&bytes);
    parse(&text).map_err(|error| error.to_string())
}
