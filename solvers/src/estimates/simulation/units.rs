//! Amounts of work as doubles, in a unit that makes them whole numbers, so that ties are decided exactly.

use rug::Rational;

use crate::model::net::common_step;
use crate::model::{Class, Model, Net, Time};
use crate::numerics::scalar::nearest_f64;

/// Whole numbers of up to this size, and their sums over a long busy period, are exact in a double.
const MOST_UNITS: f64 = 1e13;

pub(super) struct Units {
    unit: Rational,
    time: Time,
    /// False where the lattice is too fine for doubles; the amounts are then rounded.
    whole: bool,
}

impl Units {
    pub fn new(net: &Net) -> Self {
        let rates = net.classes().iter().flat_map(|class| class.source().state_rates().unwrap_or_default());
        let step = net.lattice().cloned().unwrap_or_else(|| common_step(rates.chain([net.capacity()])));
        Self::with_step(step, net.mean_rate().max(net.capacity().clone().abs()), net.time())
    }

    /// For the model as it was given. Its sizes with a density are the only amounts that are not whole.
    pub fn of_model(model: &Model) -> Self {
        let sources = model.classes().iter().chain(model.service()).map(|class| class.source());
        let rates = sources.flat_map(|source| source.rates().unwrap_or_default());
        Self::with_step(common_step(rates.chain([&model.packet_step()])), model.capacity().clone(), model.time())
    }

    /// For a model whose traces stand in for the sources that have them.
    pub fn of_traces(model: &Model) -> Self {
        let of_class = |class: &Class| match class.trace() {
            Some(trace) => Some(vec![trace.summary().step.clone()? / trace.slot()]),
            None => {
                Some([class.source().generators(), class.source().state_rates().unwrap_or_default().to_vec()].concat())
            }
        };
        let amounts: Option<Vec<_>> = model.classes().iter().chain(model.service()).map(of_class).collect();
        let (scale, time) = (model.capacity().clone(), model.time());
        let link = model.service().is_none().then(|| model.capacity()).into_iter().chain(model.buffer());
        match amounts {
            Some(amounts) => Self::with_step(common_step(amounts.iter().flatten().chain(link)), scale, time),
            None => Self { unit: scale, time, whole: false },
        }
    }

    /// For numbers of packets.
    pub fn of_counts() -> Self {
        Self::with_step(1.into(), 1.into(), Time::Slotted)
    }

    fn with_step(step: Rational, scale: Rational, time: Time) -> Self {
        let whole = nearest_f64(&Rational::from(&scale / &step)) <= MOST_UNITS;
        Self { unit: if whole { step } else { scale }, time, whole }
    }

    pub fn of(&self, amount: &Rational) -> f64 {
        nearest_f64(&Rational::from(amount / &self.unit))
    }

    /// The work in one unit.
    pub fn size(&self) -> f64 {
        nearest_f64(&self.unit)
    }

    /// The least difference between two rates, or two slots' work, that is known.
    pub fn least_step(&self) -> f64 {
        f64::from(self.whole)
    }

    /// The least by which a backlog can pass a threshold.
    pub fn least_overshoot(&self) -> f64 {
        f64::from(self.whole && self.time == Time::Slotted)
    }

    /// The distinct thresholds in rising order, and the place of each amount among them.
    pub fn thresholds(&self, amounts: impl Iterator<Item = Rational>) -> (Vec<f64>, Vec<usize>) {
        let on_lattice = self.least_overshoot() > 0.0;
        let threshold = |amount: Rational| match on_lattice {
            true => nearest_f64(&(amount / &self.unit).floor()),
            false => self.of(&amount),
        };
        distinct(amounts.map(threshold).collect())
    }
}

/// The distinct values in rising order, and the place of each value among them.
pub(super) fn distinct(each: Vec<f64>) -> (Vec<f64>, Vec<usize>) {
    let mut distinct = each.clone();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    let places = each.iter().map(|&own| distinct.partition_point(|&other| other < own)).collect();
    (distinct, places)
}
