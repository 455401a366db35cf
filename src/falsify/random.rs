//! Small random models that reach the corners: heavy and light load, zero drift, negative correlation, periodic and
//! irreversible chains, stiff time scales and several classes. Some are wide: they have amounts in the hundreds,
//! probabilities down to 1e-60, or a cycle beside Poisson traffic.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tailgauge_solvers::{Arrivals, Class, Extension, Metric, Rational, Time};

use super::draft::{Draft, Group, constant, to_digits};
use crate::case::power_of_ten;

/// Counts are lowered until the lumped chain is this small, which keeps the exact answers quick.
const MOST_FLUID_STATES: u32 = 30;
const MOST_SLOTTED_STATES: u32 = 12;

/// Model number `index` of a seed. It may ask any of the further questions that a solver says it covers.
pub fn draft(seed: u64, index: u64, time: Option<Time>, extensions: &[Extension]) -> Draft {
    let (mut dice, time) = Dice::new(seed, index, time);
    let groups = match dice.one_in(8) {
        true => dice.wide_groups(time),
        false => (0..dice.pick(&[1, 1, 2, 2, 3])).map(|_| dice.group(time)).collect(),
    };
    let mut draft = Draft::new(time, groups);
    let classes = fitted(&mut draft, if time == Time::Fluid { MOST_FLUID_STATES } else { MOST_SLOTTED_STATES });
    draft.capacity = dice.capacity(time, &classes);
    match extensions.choose(&mut dice.0).copied().filter(|_| dice.one_in(4)) {
        Some(extension) => dice.extend(&mut draft, extension),
        None if dice.one_in(12) => draft.service = Some(dice.service(&draft.capacity)),
        None => {}
    }
    draft
}

/// Lowers the largest count, and at last drops classes, until the model is small.
pub fn fitted(draft: &mut Draft, most: u32) -> Vec<Class> {
    let mut classes = draft.classes().unwrap_or_default();
    while classes.iter().map(Class::states).product::<rug::Integer>() > most {
        match draft.groups.iter_mut().zip(&mut classes).max_by_key(|(group, _)| group.count) {
            Some((group, class)) if group.count > 1 => {
                group.count -= 1;
                *class = class.with_count(group.count);
            }
            _ => drop((draft.groups.pop(), classes.pop())),
        }
    }
    classes
}

pub struct Dice(pub ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64, index: u64, time: Option<Time>) -> (Self, Time) {
        let mut dice = Self(ChaCha8Rng::seed_from_u64(seed));
        dice.0.set_stream(index);
        let time = time.unwrap_or(dice.pick(&[Time::Fluid, Time::Slotted]));
        (dice, time)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    pub fn one_in(&mut self, times: u32) -> bool {
        self.0.random_ratio(1, times)
    }

    /// One of 1/parts, 2/parts, …, most/parts.
    pub fn fraction(&mut self, most: u32, parts: u32) -> Rational {
        Rational::from((self.0.random_range(1..=most), parts))
    }

    fn group(&mut self, time: Time) -> Group {
        let count = self.pick(&[1, 1, 2, 3, 4, 5, 6, 8, 11, 17, 29]);
        if self.one_in(3) { self.general(time, count) } else { self.on_off(time, count) }
    }

    /// One source of two or three states, since the exact answers grow dear with the amounts.
    fn wide_groups(&mut self, time: Time) -> Vec<Group> {
        let (states, is_cycle) = (self.pick(&[2, 2, 3]), self.one_in(3));
        let mut row = |from: usize| {
            let mut weight = |to: usize| match to == (from + 1) % states {
                true if is_cycle => 1.into(),
                is_next if !is_cycle && (is_next || self.one_in(2)) => self.wide_weight(),
                _ => Rational::new(),
            };
            let mut row: Vec<Rational> = (0..states).map(&mut weight).collect();
            if time == Time::Slotted && (row.iter().sum::<Rational>() > 1 || self.one_in(2)) {
                // The state is then kept only by its own weight, which may be tiny.
                let others = row.iter().sum::<Rational>() - &row[from];
                let leaving = 1u32 - row[from].clone();
                row.iter_mut().for_each(|weight| *weight *= Rational::from(&leaving / &others));
            }
            row
        };
        let weights = (0..states).map(&mut row).collect();
        let laws = if time == Time::Slotted && self.one_in(3) { states * states } else { states };
        let most = self.pick(&[3, 30, 300]);
        let sent = (0..laws).map(|_| constant(self.0.random_range(0..=most).into())).collect();
        let mut groups = vec![Group { count: 1, weights, sent, sizes: None }];
        if time == Time::Slotted && !self.one_in(3) {
            let poisson = Arrivals::poisson(self.fraction(20, 10)).expect("the mean is above 0");
            groups.push(Group::steady(1, poisson));
        }
        groups
    }

    /// Usually a few tenths, and now and then as little as 1e-60.
    fn wide_weight(&mut self) -> Rational {
        let exponent = if self.one_in(3) { self.0.random_range(-59..0) } else { 0 };
        self.fraction(9, 10) * power_of_ten(exponent)
    }

    pub fn on_off(&mut self, time: Time, count: u64) -> Group {
        if time == Time::Fluid {
            let speed = power_of_ten(self.pick(&[0, 0, 0, 0, 0, -1, 1, -3, 3]));
            let quiet = power_of_ten(self.pick(&[0, 0, 0, -1, -2]));
            let (off_to_on, on_to_off) = (self.fraction(30, 10) * &speed * quiet, self.fraction(30, 10) * speed);
            return Group::on_off(count, off_to_on, on_to_off, self.amount(time));
        }
        // Tenths reach 1, which is periodic; hundredths and thousandths are bursty.
        let parts = self.pick(&[10, 10, 10, 100, 1000]);
        Group::on_off(count, self.fraction(10, parts), self.fraction(10, parts), self.amount(time))
    }

    fn amount(&mut self, time: Time) -> Rational {
        if time == Time::Slotted || self.one_in(2) {
            self.pick(&[1, 1, 1, 2, 2, 3]).into()
        } else {
            self.fraction(40, 10)
        }
    }

    /// A cycle through the states, with other moves at random, or a birth-death chain.
    pub fn general(&mut self, time: Time, count: u64) -> Group {
        let states = if time == Time::Fluid { self.pick(&[3, 3, 3, 4]) } else { self.pick(&[1, 2, 2, 3, 3]) };
        let birth_death = self.one_in(3);
        let mut weight = |from: usize, to: usize| {
            let present =
                if birth_death { from.abs_diff(to) == 1 } else { to == (from + 1) % states || self.one_in(3) };
            if present && from != to {
                self.fraction(if time == Time::Fluid { 30 } else { 5 }, 10)
            } else {
                Rational::new()
            }
        };
        let weights = (0..states).map(|from| (0..states).map(|to| weight(from, to)).collect()).collect();
        let by_move = time == Time::Slotted && states == 2 && self.one_in(3);
        let silent_first = states > 1 && !self.one_in(5);
        let sent = |place| if place == 0 && silent_first { constant(Rational::new()) } else { self.law(time) };
        Group { count, weights, sent: (0..if by_move { 4 } else { states }).map(sent).collect(), sizes: None }
    }

    fn law(&mut self, time: Time) -> Arrivals {
        let law = match if time == Time::Fluid { 0 } else { self.0.random_range(0..6) } {
            3 => Arrivals::poisson(self.fraction(20, 10)),
            4 => Arrivals::geometric(self.fraction(15, 10)),
            5 => {
                let (none, one) = (self.fraction(6, 10), self.fraction(4, 10) - Rational::from((1, 10)));
                Arrivals::pmf(vec![none.clone(), one.clone(), 1u32 - none - one])
            }
            _ => Arrivals::constant(self.amount(time)),
        };
        law.expect("the numbers are in range")
    }

    pub fn capacity(&mut self, time: Time, classes: &[Class]) -> Rational {
        let mean: Rational = classes.iter().map(Class::mean_rate).sum();
        let peak: Option<Rational> =
            classes.iter().map(|class| Some(class.source().peak_rate()? * class.count())).sum();
        let room = peak.unwrap_or_else(|| mean.clone() * 3u32 + 2u32) - &mean;
        let share = match self.0.random_range(0..5) {
            0 => power_of_ten(self.pick(&[-1, -2, -2, -3, -4])),
            1 => 1u32 - self.fraction(10, 100),
            _ => self.fraction(19, 20),
        };
        let spare = room * share;
        let step = match time {
            Time::Slotted => Rational::from((1, self.pick(&[1, 1, 1, 1, 2]))),
            // A multiple of one source's peak gives some state zero drift.
            Time::Fluid if self.one_in(4) => {
                classes.first().and_then(|class| class.source().peak_rate()).unwrap_or_default()
            }
            Time::Fluid => to_digits(&spare, 1) / 10u32,
        };
        if step == 0 {
            mean + 1u32
        } else {
            (((spare + &mean) / &step).floor()).max((mean / &step).floor() + 1u32) * step
        }
    }

    /// A link that now and then stops, with a mean capacity above the given one.
    fn service(&mut self, capacity: &Rational) -> Group {
        Group::on_off(
            1,
            self.fraction(4, 10) + Rational::from((1, 2)),
            self.fraction(2, 10),
            (capacity.clone() * 3u32 / 2u32).ceil(),
        )
    }

    fn extend(&mut self, draft: &mut Draft, extension: Extension) {
        let length = self.0.random_range(1..=5);
        let at_least = self.0.random_range(1..=length);
        match extension {
            Extension::FiniteBuffer => draft.buffer = Some(self.fraction(12, 1)),
            Extension::VirtualDelay => {
                (draft.metric, draft.service) = (Metric::VirtualDelay, Some(self.service(&draft.capacity)));
            }
            _ if draft.time == Time::Fluid => {}
            Extension::Contents => draft.metric = Metric::Contents,
            Extension::Delay => draft.metric = Metric::Delay,
            Extension::Interval => draft.metric = Metric::Interval { slots: length, at_least },
            Extension::Block => draft.metric = Metric::Block { class: "a".into(), packets: length, at_least },
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use tailgauge_solvers::{Lumped, Model, Source};

    use super::*;

    #[test]
    fn the_models_reach_every_corner() {
        let models: Vec<Model> = (0..3000).filter_map(|index| draft(1, index, None, &[]).model()).collect();
        let sources = || models.iter().flat_map(|model| model.classes()).map(Class::source);
        let zero_drift = |model: &Model| {
            let chain = Lumped::new(model.net()).unwrap();
            model.time() == Time::Fluid && (0..chain.states()).any(|state| chain.rate(state) == *model.net().capacity())
        };
        let slotted_on_off =
            || sources().filter(|source| source.time() == Time::Slotted).filter_map(|source| source.as_on_off());
        let is_cycle = |source: &Source| source.states() > 1 && source.moves().iter().all(|step| step.weight == 1);
        let corners = [
            models.len() - 2700,
            models.iter().filter(|model| model.load() > 0.99).count(),
            models.iter().filter(|model| model.load() < 0.1).count(),
            models.iter().filter(|model| zero_drift(model)).count(),
            models.iter().filter(|model| model.classes().len() == 3).count(),
            models.iter().filter(|model| model.service().is_some()).count(),
            sources().filter(|source| !source.is_reversible()).count(),
            sources().filter(|source| source.peak_rate().is_some_and(|peak| peak > 100)).count(),
            sources().filter(|source| source.moves().iter().any(|step| step.weight < 1e-30)).count(),
            models
                .iter()
                .filter(|model| is_cycle(model.classes()[0].source()) && model.net().peak_rate().is_none())
                .count(),
            slotted_on_off().filter(|source| source.off_to_on.clone() + &source.on_to_off > 1).count(),
        ];
        assert!(corners.iter().all(|&count| count >= 20), "{corners:?}");
    }
}
