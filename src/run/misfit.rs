//! How far a model is from the replay of the trace that it stands for.

use tailgauge_solvers::Kind;

use super::results::{Results, Row};
use crate::decimal::significant;

impl Results {
    /// Sentences on the model against the replay. There are none unless both answered.
    ///
    /// A bound that the replay crosses is told here. It is no violation, since the bound is one on the model.
    pub(crate) fn misfit(&self) -> Vec<String> {
        let Some(replay) = self.results.iter().find(|row| row.is_ok() && row.of_trace && row.kind == Kind::Estimate)
        else {
            return Vec::new();
        };
        let of_model = || self.results.iter().filter(|row| row.is_ok() && !row.of_trace);
        let level = |place: usize| significant(self.levels[place], 6);
        let mut sentences = Vec::new();
        if of_model().any(|row| row.kind == Kind::Exact) {
            sentences.push("\"Exact\" means exact for the model, and not for the trace.".to_owned());
        }
        let gaps: Vec<(usize, f64)> =
            replay.gap.iter().enumerate().filter_map(|(place, gap)| Some((place, (*gap)?))).collect();
        let worst = gaps.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        match worst.filter(|_| self.estimate.as_ref() != Some(&replay.solver)) {
            Some(&(place, gap)) => {
                let is_outside = |&&(place, gap): &&(usize, f64)| {
                    replay.log10[place].is_some_and(|own| side(replay, place, own - gap).is_some())
                };
                sentences.push(format!(
                    "The model misses the replay by up to {} decades: at level {} it is too {}. It lies outside the replay's interval at {} of the {} levels that the trace supports.",
                    significant(gap.abs(), 2),
                    level(place),
                    if gap > 0.0 { "low" } else { "high" },
                    gaps.iter().filter(is_outside).count(),
                    gaps.len()
                ));
            }
            None if sentences.is_empty() => {}
            None => sentences.push("The trace supports no level at which the two could be compared.".into()),
        }
        let crosses = |row: &&Row| {
            let is_past =
                |place: usize| side(replay, place, row.log10[place].unwrap_or(f64::NEG_INFINITY)) == Some(row.kind);
            (0..self.levels.len()).any(is_past)
        };
        let crossed: Vec<&str> = of_model().filter(crosses).map(|row| &*row.solver).collect();
        if !crossed.is_empty() {
            let bounds = if crossed.len() == 1 { "bound" } else { "bounds" };
            sentences.push(format!(
                "The replay, with its whole interval, crosses the {bounds} {}. That is a finding about the fit, and no fault of a bound on the model.",
                crossed.join(", ")
            ));
        }
        sentences
    }
}

/// The kind of bound that the replay would cross if it had this value; `None` for a value within its interval.
fn side(replay: &Row, place: usize, log10: f64) -> Option<Kind> {
    let (low, high) = (replay.log10_low.get(place).copied()??, replay.log10_high.get(place).copied()??);
    (log10 < low).then_some(Kind::Upper).or((log10 > high).then_some(Kind::Lower))
}
