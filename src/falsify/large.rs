//! Random models with large counts, where the bounds that are made for many sources come into play.

use rand::RngExt;
use tailgauge_solvers::{Class, Rational, Time};

use super::draft::{Draft, Group, to_digits};
use super::random::Dice;

/// A model with many sources, of a kind that an exact solver still answers. Unless `is_patient`, it does so at a glance.
pub fn draft(seed: u64, index: u64, time: Option<Time>, is_patient: bool) -> Draft {
    let (mut dice, time) = Dice::new(seed, index, time);
    let shape = if is_patient { dice.pick(&[0, 0, 1, 2]) } else { 0 };
    let most = match (time, shape) {
        (Time::Fluid, 0) if is_patient => 1e5,
        (Time::Fluid, 0) => 5e3,
        (Time::Fluid, _) => 40.0,
        (Time::Slotted, 0) if is_patient => 400.0,
        (Time::Slotted, _) => 24.0,
    };
    let mut group = |is_general: bool| {
        let count = dice.0.random_range(12f64.ln()..f64::ln(most)).exp() as u64;
        match (is_general, time) {
            (true, _) => dice.general(time, count),
            (false, Time::Fluid) => dice.on_off(time, count),
            (false, Time::Slotted) => Group::on_off(count, dice.fraction(20, 50), dice.fraction(30, 50), 1.into()),
        }
    };
    let groups = if shape == 1 { vec![group(false), group(false)] } else { vec![group(shape == 2)] };
    let mut draft = Draft::new(time, groups);
    let mean: Rational = draft.classes().unwrap_or_default().iter().map(Class::mean_rate).sum();
    let capacity = mean / (dice.fraction(50, 100) + Rational::from((45, 100)));
    draft.capacity = if time == Time::Slotted { capacity.ceil() } else { to_digits(&capacity, 4) };
    if shape == 0 && is_patient && dice.one_in(6) {
        // Many servers, each of which stops now and then.
        let (count, rate) = (dice.pick(&[3, 8]), draft.capacity.clone() * 11u32 / 10u32);
        let (starts, stops) = (dice.fraction(4, 10) + Rational::from((1, 2)), dice.fraction(5, 100));
        draft.service = Some(Group::on_off(count, starts, stops, (rate / count).ceil()));
    }
    draft
}
