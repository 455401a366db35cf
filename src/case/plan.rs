//! Reads what a sweep varies, from `[sweep]` or from the command line.

use rug::Rational;

use super::content::{Case, SweepPlan, Variation};
use super::document::{Entry, Node};
use super::error::{CaseError, Read, clipped};
use super::number::whole;
use super::series::Series;
use super::setting::{Field, Setting};
use super::{keys, limits, suggest};

impl Case {
    /// Reads `KEY=V1,V2,…`, `KEY=FROM:TO:STEP` or `KEY=FROM:TO:logN`, and checks that this case has that key.
    pub fn parse_variation(&self, text: &str) -> Result<Variation, CaseError> {
        let parse = || {
            let (key, values) =
                text.rsplit_once('=').ok_or("the values are missing; write KEY=V1,V2,… as in load=0.5,0.8")?;
            let (setting, key) = Setting::resolve(key, self)?;
            variation(key, setting, series(setting).parse_signed(values, setting.is_signed(self))?)
        };
        parse().map_err(|message| CaseError::unplaced(&clipped(text), message))
    }

    /// Checks that variations make a grid: no two set the same number, and the points are within the limit.
    pub(crate) fn check_variations(&self, variations: &[Variation]) -> Result<(), String> {
        if variations.len() > limits::TABLES {
            return Err(format!("{}; use fewer", limits::passed("keys in a sweep", limits::TABLES)));
        }
        Setting::resolve_all(variations.iter().map(|variation| variation.key.as_str()), self)?;
        let points =
            variations.iter().fold(1, |points: usize, variation| points.saturating_mul(variation.values.len()));
        if points > limits::SWEEP_POINTS {
            return Err(format!("{}; use fewer", limits::passed(POINTS, limits::SWEEP_POINTS)));
        }
        Ok(())
    }
}

const POINTS: &str = "sweep points";

fn series(setting: Setting) -> Series {
    let whole = matches!(setting, Setting::Scale | Setting::Class(_, Field::Count));
    Series { what: POINTS, most: limits::SWEEP_POINTS, whole }
}

fn variation(key: String, setting: Setting, values: Vec<Rational>) -> Result<Variation, String> {
    match setting {
        Setting::Class(_, Field::Count) => {
            values.iter().try_for_each(|count| whole(count, 0, limits::COUNT).map(drop))?
        }
        Setting::Scale | Setting::Load | Setting::Capacity if values.iter().any(|value| *value == 0) => {
            return Err(format!("the {key} cannot be 0; write values above 0"));
        }
        _ => {}
    }
    Ok(Variation { key, values })
}

pub fn read(node: &Node, case: &Case) -> Read<SweepPlan> {
    let (mut plan, mut family) = (SweepPlan::default(), None);
    for entry in node.entries()? {
        match suggest::folded(entry.key).as_str() {
            "scale_levels" => plan.scale_levels = entry.node.flag()?,
            "curve_for_each" => family = Some(entry.node.clone()),
            "plots" => plan.plots = entry.node.items("plots", limits::TABLES)?.iter().map(plot).collect::<Read<_>>()?,
            key if !key.contains('.') && !entry.node.is_table() && !keys::SWEEP.contains(&key) => {
                if suggest::nearest(key, keys::SWEEP.iter().copied()).is_some() {
                    return Err(entry.key_place.fault("unknown key", suggest::advice(key, keys::SWEEP)));
                }
                add(entry.key.to_owned(), &entry, case, &mut plan.variations)?;
            }
            _ => add(entry.key.to_owned(), &entry, case, &mut plan.variations)?,
        }
    }
    if let Some(node) = family {
        let (_, key) = node.placed(Setting::resolve(&node.text()?, case))?;
        if !plan.variations.iter().skip(1).any(|variation| variation.key == key) {
            return Err(
                node.fault(format!("the sweep does not vary `{key}` after its first key"), "list its values too")
            );
        }
        plan.curve_for_each = Some(key);
    }
    Ok(plan)
}

/// Adds the variation under a key. A table that is not a range continues the key, as in `voice.count = [1, 2]`.
fn add(key: String, entry: &Entry, case: &Case, variations: &mut Vec<Variation>) -> Read<()> {
    let inner = if entry.node.is_table() { entry.node.entries()? } else { Vec::new() };
    let is_range_key = |inner: &Entry| keys::RANGE.contains(&suggest::folded(inner.key).as_str());
    if !inner.is_empty() && !inner.iter().any(is_range_key) {
        return inner.iter().try_for_each(|inner| add(format!("{key}.{}", inner.key), inner, case, variations));
    }
    let (setting, key) = Setting::resolve(&key, case).map_err(|message| entry.key_place.says(message))?;
    let values = series(setting).read_signed(&entry.node, setting.is_signed(case))?;
    variations.push(entry.node.placed(variation(key, setting, values))?);
    case.check_variations(variations).map_err(|message| entry.key_place.says(message))
}

fn plot(node: &Node) -> Read<Vec<String>> {
    node.items("curves", limits::TABLES)?.iter().map(|curve| Ok(curve.text()?.to_lowercase())).collect()
}
