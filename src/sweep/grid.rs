//! The points of a sweep.

use tailgauge_solvers::{Model, Rational};

use crate::case::limits::SWEEP_POINTS;
use crate::case::{Case, Variation};

/// Every combination of the keys' values; the last key changes fastest.
pub struct Grid<'a> {
    case: &'a Case,
    pub variations: Vec<Variation>,
    points: usize,
}

impl<'a> Grid<'a> {
    /// The variations given replace the case's own. The error says what is wrong with them.
    pub fn new(case: &'a Case, given: Vec<Variation>) -> Result<Self, String> {
        let variations = match &case.sweep {
            Some(plan) if given.is_empty() => plan.variations.clone(),
            _ => given,
        };
        let keys: Vec<&str> = variations.iter().map(|variation| variation.key.as_str()).collect();
        if keys.is_empty() {
            return Err(
                "there is nothing to vary; add --vary, such as --vary load=0.5:0.9:0.1, or a [sweep] table".into()
            );
        }
        if let Some((_, key)) = keys.iter().enumerate().find(|(place, key)| keys[..*place].contains(key)) {
            return Err(format!("`{key}` is varied twice; list all its values in one --vary"));
        }
        if keys.contains(&"load") && keys.contains(&"capacity") {
            return Err("`load` and `capacity` set each other; vary only one of them".into());
        }
        let points = variations.iter().try_fold(1usize, |points, variation| points.checked_mul(variation.values.len()));
        let points = points.filter(|&points| points <= SWEEP_POINTS).ok_or_else(|| {
            format!("the grid is past the limit of {SWEEP_POINTS} sweep points; give its keys fewer values")
        })?;
        Ok(Self { case, variations, points })
    }

    pub fn points(&self) -> usize {
        self.points
    }

    /// Each key with its value at a point.
    pub fn settings(&self, point: usize) -> Vec<(&str, &Rational)> {
        let mut stride = self.points;
        let mut settings = Vec::new();
        for Variation { key, values } in &self.variations {
            stride /= values.len();
            settings.push((key.as_str(), &values[point / stride % values.len()]));
        }
        settings
    }

    /// The model at a point, or the reason that there is none.
    pub fn model(&self, point: usize) -> Result<Model, String> {
        self.case.varied(&self.settings(point))
    }

    pub fn levels(&self, point: usize, model: &Model) -> Vec<Rational> {
        let scaled = self.case.sweep.as_ref().is_some_and(|plan| plan.scale_levels);
        let scale = self.settings(point).into_iter().find(|(key, _)| scaled && *key == "scale");
        let levels = self.case.levels(model);
        match scale {
            Some((_, scale)) => levels.into_iter().map(|level| level * scale).collect(),
            None => levels,
        }
    }
}
