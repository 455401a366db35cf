//! A delay of all traffic under priority, as the mixture of each class's.

use rug::{Float, Rational};

use super::request::Cost;
use super::tail::{Constants, Point, Tail};
use crate::error::SolveError;
use crate::model::{Discipline, Model};
use crate::numerics::logspace::ln_sum;

/// Whether a model has [`questions`].
pub fn is_mixed(model: &Model) -> bool {
    let averages = model.metric().info().averages_over_packets && model.metric().followed().is_none();
    averages && model.discipline() == Discipline::Priority
}

/// The questions of which a model's is the mixture, each with its share. Each follows one class and has no class below
/// it. There are none unless the metric averages over the packets, or the work, of several classes under priority.
pub fn questions(model: &Model) -> Vec<(Rational, Model)> {
    if !is_mixed(model) {
        return Vec::new();
    }
    let model = model.with_sizes();
    // A class's own name may also be that of another class, or of a type.
    let renamed = model
        .classes()
        .iter()
        .enumerate()
        .map(|(place, class)| class.with_name(format!("source {} ({})", place + 1, class.name())));
    let parts = model.to_builder().classes(renamed.clone().collect());
    let total = model.total_followed_rate();
    let question = |class: crate::Class| {
        let alone = parts.clone().metric(model.metric().clone().of(class.name())).build().ok()?;
        Some((model.followed_rate(&class) / &total, alone.without_lower_classes()))
    };
    renamed.filter_map(question).collect()
}

/// The tail that `solve` gives for the model, or the mixture of those that it gives for its [`questions`]. A mixture
/// of exact tails is exact, and one of bounds is a bound.
pub fn mixed(
    model: &Model,
    solve: impl Fn(&Model) -> Result<Box<dyn Tail>, SolveError>,
) -> Result<Box<dyn Tail>, SolveError> {
    let parts = questions(model).into_iter().map(|(share, model)| Ok((share, solve(&model)?)));
    let parts = parts.collect::<Result<Vec<_>, SolveError>>()?;
    if parts.is_empty() { solve(&model.with_sizes().without_lower_classes()) } else { Ok(Box::new(Mixture(parts))) }
}

/// What [`mixed`] costs, from what each of its questions does.
pub fn cost(model: &Model, of_one: impl Fn(&Model) -> Cost) -> Cost {
    let costs = questions(model).into_iter().map(|(_, model)| of_one(&model));
    let total = costs.reduce(|a, b| Cost::new(a.seconds + b.seconds, a.bytes + b.bytes));
    total.unwrap_or_else(|| of_one(&model.with_sizes().without_lower_classes()))
}

struct Mixture(Vec<(Rational, Box<dyn Tail>)>);

impl Tail for Mixture {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        Ok(self.curve(std::slice::from_ref(level))?.remove(0))
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        let curves = self.0.iter().map(|(_, tail)| tail.curve(levels)).collect::<Result<Vec<_>, _>>()?;
        let at = |level: usize| {
            let points = || curves.iter().map(|curve| &curve[level]);
            let bits = points().map(|point| point.ln.prec()).max().unwrap_or(0) + 64;
            let term = |(point, (share, _)): (&Point, &(Rational, _))| {
                Float::with_val(bits, share).ln() + point.ln.clone().min(&Float::new(bits))
            };
            let terms: Vec<Float> = points().zip(&self.0).map(term).collect();
            let digits = points().map(|point| point.digits).min().flatten();
            Point { digits, ..Point::from_precise_ln(ln_sum(&terms, bits)) }
        };
        Ok((0..levels.len()).map(at).collect())
    }

    fn constants(&self) -> Constants {
        let parts: Vec<Constants> = self.0.iter().map(|(_, tail)| tail.constants()).collect();
        let all =
            |name| parts.iter().map(|part| Some(Float::with_val(128, part.get(name)?))).collect::<Option<Vec<_>>>();
        let mean_of = |values: &[Float]| {
            values.iter().zip(&self.0).fold(Float::new(128), |total, (value, (share, _))| total + value.clone() * share)
        };
        let mean = all("mean").map(|means| mean_of(&means));
        // The mean of the variances, and the variance of the means.
        let variance = all("mean").zip(all("variance")).zip(mean.as_ref()).map(|((means, variances), mean)| {
            mean_of(
                &means
                    .into_iter()
                    .zip(variances)
                    .map(|(own, variance)| (own - mean).square() + variance)
                    .collect::<Vec<_>>(),
            )
        });
        // A class whose delay is bounded has no decay rate. If the lowest has none, the mixture's is not known.
        let decay_rate = parts.last().and_then(|lowest| lowest.get("decay_rate")).and_then(|_| {
            parts.iter().filter_map(|part| part.get("decay_rate")).min_by(|a, b| a.total_cmp(b)).cloned()
        });
        let named = [("decay_rate", decay_rate), ("mean", mean), ("variance", variance)];
        named
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .fold(Constants::default(), |all, (name, value)| all.with_precise(name, value))
    }

    fn notes(&self) -> Vec<String> {
        let mut notes: Vec<String> = self.0.iter().flat_map(|(_, tail)| tail.notes()).collect();
        notes.sort();
        notes.dedup();
        notes
    }
}
