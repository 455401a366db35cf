//! The levels at which a case is solved.

use rug::Rational;
use tailgauge_solvers::{Metric, Model};

use super::content::{Case, Thresholds, Units};
use super::limits;
use super::number::{first_place, power_of_ten};

/// How many powers of ten the tail falls, by its decay rate, over the levels that are chosen for it.
const DECADES: f64 = 9.0;
/// The chosen levels are this many steps apart, or down to half as many.
const MOST_STEPS: u32 = 140;

impl Case {
    /// The levels to solve at for a model: the case's own, or a variation of it. They rise.
    ///
    /// They are amounts of backlog, or slots for the delay metric. A case that gives none gets about a hundred round
    /// ones that suit the model's decay rate.
    pub fn levels(&self, model: &Model) -> Vec<Rational> {
        match &self.thresholds {
            Thresholds::None => suited_to(model),
            Thresholds::Levels(levels) => levels.clone(),
            Thresholds::Delays(delays) => delays.iter().map(|delay| self.units.level_of_delay(delay, model)).collect(),
        }
    }
}

impl Units {
    /// The level at which a delay, in the delay unit, is reached.
    pub(crate) fn level_of_delay(&self, delay: &Rational, model: &Model) -> Rational {
        let time = self.delay_per_time.as_ref().map_or_else(|| delay.clone(), |factor| Rational::from(delay / factor));
        if *model.metric() == Metric::Delay { time } else { time * model.capacity() }
    }
}

fn suited_to(model: &Model) -> Vec<Rational> {
    let (mut reach, mut end, mut lattice) = (reach(model), model.buffer().cloned(), model.net().lattice().cloned());
    if matches!(model.metric(), Metric::Contents | Metric::Delay) {
        // Both count one slot's arrivals on top of the backlog.
        reach += model
            .net()
            .peak_rate()
            .unwrap_or_else(|| model.capacity().clone())
            .min(model.capacity() * Rational::from(4));
        end = None;
    }
    if *model.metric() == Metric::Delay {
        (reach, lattice) = (reach / model.capacity() + 1u32, Some(1.into()));
    }
    let reach = reach.clamp(&power_of_ten(3 - limits::EXPONENT), &power_of_ten(limits::EXPONENT - 1));
    let step = round_step(&(reach.clone() / MOST_STEPS), lattice.as_ref());
    let steps = ((reach / &step / 10u32).ceil() * 10u32).to_f64() as u32;
    let levels = (0..=steps).map(|steps| Rational::from(&step * steps));
    // P(X > x) is 0 from the buffer's size on.
    levels.filter(|level| *level == 0 || end.as_ref().is_none_or(|end| level < end)).collect()
}

/// The backlog beyond which there is little to see.
fn reach(model: &Model) -> Rational {
    let net = model.net();
    let falls = |rate: f64| Rational::from_f64(DECADES * std::f64::consts::LN_10 / rate);
    let by_decay = net.decay_rate().ok().flatten().and_then(falls);
    match (by_decay, model.buffer()) {
        (Some(reach), Some(buffer)) if reach.clone() * 4u32 < *buffer => reach,
        (_, Some(buffer)) if net.can_overload() => buffer.clone(),
        (Some(reach), _) => reach,
        // A bounded backlog builds up only while no source has gone round a cycle of its states.
        _ => {
            let states = net.classes().iter().map(|class| class.source().states()).max().unwrap_or(1);
            let excess = net.peak_rate().map(|peak| peak - net.capacity()).filter(|excess| *excess > 0);
            excess.map_or_else(|| model.capacity().clone(), |excess| excess * states)
        }
    }
}

/// The least round number that is at least `least`, and a whole multiple of the lattice.
fn round_step(least: &Rational, lattice: Option<&Rational>) -> Rational {
    let round_from = |least: &Rational| {
        let power = power_of_ten(first_place(least));
        let steps = [(1, 1), (2, 1), (5, 2), (5, 1), (10, 1)].map(|factor| Rational::from(factor) * &power);
        steps.into_iter().filter(|step| step >= least).collect::<Vec<_>>()
    };
    let Some(lattice) = lattice else { return round_from(least).swap_remove(0) };
    if lattice >= least {
        return lattice.clone();
    }
    let on_lattice = round_from(least).into_iter().take(2).find(|step| Rational::from(step / lattice).is_integer());
    on_lattice.unwrap_or_else(|| round_from(&Rational::from(least / lattice)).swap_remove(0).ceil() * lattice)
}
