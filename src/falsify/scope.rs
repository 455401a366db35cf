//! Which models a search draws: what the solver says it covers, within what the user has fixed.

use rand::RngExt;
use rand::seq::IndexedRandom;
use tailgauge_solvers::{Arrivals, Class, Discipline, Extension, Info, Kind, Metric, Period, Rational, Time};

use super::draft::{Draft, Group, Sizes, constant, to_digits};
use super::large;
use super::random::{self, Dice, fitted};
use crate::case::power_of_ten;

/// One model in so many has large counts.
const LARGE_EVERY: u64 = 32;
/// One model in so many has trains. Each takes a second to judge, so a compiled solver meets them only in a long search.
const TRAINS_EVERY: u64 = 16;
const TRAINS_FROM: u64 = 10_000;
/// The exact answers are dearer for packets and delays, so their chains are smaller.
const MOST_STATES: u32 = 12;
/// Keeps the dice of a question apart from those of the large model that it is put to.
const QUESTION_SEED: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct Scope<'a> {
    pub solver: &'a Info,
    pub seed: u64,
    pub time: Option<Time>,
    pub metric: Option<&'a Metric>,
    pub discipline: Option<Discipline>,
    pub large: bool,
}

impl Scope<'_> {
    /// Model number `index`. A solver that lists more than [`Extension::ALL`] gets its further questions in every
    /// other model.
    pub fn draft(&self, index: u64) -> Draft {
        let (plain, further): (Vec<_>, Vec<_>) =
            self.solver.extensions.iter().partition(|extension| Extension::ALL.contains(extension));
        let is_fixed = self.metric.is_some() || self.discipline.is_some() || self.solver.only_times;
        let asks = is_fixed || (!further.is_empty() && (index + index / LARGE_EVERY) % 2 == 1);
        let needs_slots =
            self.discipline == Some(Discipline::Lcfs) || self.metric.is_some_and(|own| own.info().needs_slots);
        let time = self.time.or(needs_slots.then_some(Time::Slotted));
        let is_large = self.large || (index % LARGE_EVERY == LARGE_EVERY - 1 && self.solver.kind != Kind::Exact);
        // An exact solver has no judge on trains, and no solver has one on semi-Markov sources.
        let takes_trains = self.lists(Extension::Trains) && self.solver.kind != Kind::Exact;
        let is_their_turn = index % TRAINS_EVERY == 1 && (self.solver.changes_between_runs || index >= TRAINS_FROM);
        if takes_trains && is_their_turn && !is_fixed && !is_large && time != Some(Time::Fluid) {
            return Dice::new(self.seed, index, Some(Time::Slotted)).0.trains();
        }
        match (asks, is_large) {
            (false, false) => random::draft(self.seed, index, time, &plain),
            (false, true) => large::draft(self.seed, index, time, self.large),
            (true, false) => self.small(index, time),
            (true, true) => {
                let mut draft = large::draft(self.seed, index, time, self.large);
                let (mut dice, time) = Dice::new(self.seed ^ QUESTION_SEED, index, Some(draft.time));
                (draft.metric, draft.discipline) = self.question(&mut dice, time);
                self.follow(&mut dice, &mut draft);
                draft
            }
        }
    }

    fn lists(&self, extension: Extension) -> bool {
        self.solver.extensions.contains(&extension)
    }

    fn small(&self, index: u64, time: Option<Time>) -> Draft {
        let (mut dice, time) = Dice::new(self.seed, index, time);
        let (metric, discipline) = self.question(&mut dice, time);
        let is_plain = metric == Metric::Backlog && discipline == Discipline::Fifo;
        let has_packets = self.lists(Extension::PacketSources) && (is_plain || !dice.one_in(3));
        let unit = match time {
            Time::Fluid => [power_of_ten(-3), 1500.into(), 1.into(), 1.into()][dice.0.random_range(0..4)].clone(),
            Time::Slotted => 1.into(),
        };
        let classes =
            if discipline == Discipline::Priority { dice.pick(&[2, 2, 3]) } else { dice.pick(&[1, 1, 2, 2, 3]) };
        let group = |_| {
            let count = dice.pick(&[1, 1, 1, 2, 2, 3, 5, 11]);
            if has_packets && !dice.one_in(4) {
                dice.packet_group(time, count, &unit)
            } else {
                dice.plain(time, count, &unit)
            }
        };
        let mut draft = Draft { metric, discipline, ..Draft::new(time, (0..classes).map(group).collect()) };
        let classes = fitted(&mut draft, MOST_STATES);
        draft.capacity = match time {
            Time::Fluid if classes.iter().any(|class| class.source().packets().is_some()) => dice.by_load(&classes),
            Time::Slotted if dice.one_in(2) => dice.by_load(&classes).ceil(),
            _ => dice.capacity(time, &classes),
        };
        let may_vary = self.lists(Extension::Service) || !matches!(draft.metric, Metric::Delay | Metric::Contents);
        if may_vary && dice.one_in(if draft.metric == Metric::VirtualDelay { 2 } else { 4 }) {
            draft.service = Some(dice.link(time, &draft.capacity));
        }
        if self.lists(Extension::FiniteBuffer) && dice.one_in(10) {
            draft.buffer = Some(dice.fraction(12, 1) * unit);
        }
        self.follow(&mut dice, &mut draft);
        draft
    }

    fn question(&self, dice: &mut Dice, time: Time) -> (Metric, Discipline) {
        let is_covered = |metric: &&Metric| {
            let (info, is_slotted) = (metric.info(), time == Time::Slotted);
            info.extension.is_none_or(|extension| self.lists(extension))
                && (is_slotted || !info.needs_slots)
                && (is_slotted || **metric != Metric::Delay || self.lists(Extension::ContinuousDelay))
                && (!self.solver.only_times || [Metric::Delay, Metric::VirtualDelay, Metric::Wait].contains(metric))
        };
        let metrics: Vec<&Metric> = Metric::WITHOUT_KEYS.iter().filter(is_covered).collect();
        let metric = self.metric.or(metrics.choose(&mut dice.0).copied()).cloned().unwrap_or_default();
        let mut disciplines = vec![Discipline::Fifo];
        // The order of service leaves the work as it is.
        if Metric::OF_ONE_CLASS.contains(&metric) {
            disciplines.extend(self.lists(Extension::Priority).then_some(Discipline::Priority));
            disciplines.extend((self.lists(Extension::LastCome) && time == Time::Slotted).then_some(Discipline::Lcfs));
        }
        (metric, self.discipline.unwrap_or(dice.pick(&disciplines)))
    }

    /// Follows one class or type in most models, and in all that mean nothing without it.
    fn follow(&self, dice: &mut Dice, draft: &mut Draft) {
        let may_follow = self.lists(Extension::OneClass) && Metric::OF_ONE_CLASS.contains(&draft.metric);
        if may_follow && (!dice.one_in(3) || draft.model().is_none()) {
            let names = draft.names();
            draft.metric = names.choose(&mut dice.0).map_or(draft.metric.clone(), |name| draft.metric.clone().of(name));
        }
    }
}

impl Dice {
    /// Trains on one to three channels, alone or beside another source.
    fn trains(&mut self) -> Draft {
        let (mean, phases) = (self.fraction(12, 2) + 1u32, self.pick(&[1, 1, 2]));
        let length = match self.0.random_range(0..3) {
            0 => Period::hyperexponential(Time::Slotted, &[(3, 4).into(), (1, 4).into()], &[1.into(), mean]),
            1 => Period::erlang(Time::Slotted, phases, mean * phases),
            _ => Period::erlang(Time::Slotted, phases + 1, (phases + 1).into()),
        };
        let mut group = self.on_off(Time::Slotted, 1);
        for starts in &mut group.sent {
            let mean = self.fraction(20, 100);
            let laws = [
                Arrivals::poisson(mean.clone()),
                Arrivals::geometric(mean.clone()),
                Arrivals::pmf(vec![1u32 - mean.clone(), mean]),
            ];
            *starts = laws[self.0.random_range(0..3)].clone().unwrap_or_else(|_| starts.clone());
        }
        group.sizes = length.ok().map(Sizes::Trains);
        let beside = self.one_in(3).then(|| Group::on_off(1, self.fraction(5, 10), self.fraction(9, 10), 1.into()));
        Draft {
            capacity: self.pick(&[1, 1, 2, 3]).into(),
            ..Draft::new(Time::Slotted, [group].into_iter().chain(beside).collect())
        }
    }

    /// A source without sizes, with amounts of the order of `unit`.
    fn plain(&mut self, time: Time, count: u64, unit: &Rational) -> Group {
        let mut group = match self.0.random_range(0..10) {
            0 => Group::steady(1, constant(self.fraction(2, 1))),
            1..4 => self.general(time, count),
            _ => self.on_off(time, count),
        };
        if time == Time::Fluid {
            group.sent.iter_mut().for_each(|rate| *rate = constant(rate.mean() * unit));
        }
        group
    }

    /// A capacity of three digits, for a load from 0.001 to 0.99.
    fn by_load(&mut self, classes: &[Class]) -> Rational {
        let load = if self.one_in(8) { self.fraction(50, 1000) } else { self.fraction(99, 100) };
        to_digits(&(classes.iter().map(Class::mean_rate).sum::<Rational>() / load), 3)
    }

    /// One or two servers that now and then stop or slow down, with about this mean capacity, or in slotted time more.
    fn link(&mut self, time: Time, capacity: &Rational) -> Group {
        let (count, slow_share) = (self.pick(&[1, 1, 2]), Rational::from((self.pick(&[0, 0, 1, 2]), 4)));
        let speed = power_of_ten(self.pick(&[0, 0, 0, -1, -2]));
        let (recovers, fades) = (self.fraction(10, 10) * &speed, self.fraction(10, 10) * speed);
        let mean_share = (slow_share.clone() * &fades + &recovers) / Rational::from(&recovers + &fades);
        let peak = capacity / mean_share / count;
        let rounded = |rate: Rational| if time == Time::Slotted { rate.ceil() } else { to_digits(&rate, 3) };
        let sent = vec![constant(rounded(slow_share * &peak)), constant(rounded(peak))];
        Group { sent, ..Group::on_off(count, recovers, fades, 1.into()) }
    }
}

#[cfg(test)]
mod tests {
    use tailgauge_solvers::{Model, Packets, Size};

    use super::*;
    use crate::case::{Case, to_toml};

    fn models(solver: &Info, metric: Option<&Metric>, discipline: Option<Discipline>, draws: u64) -> Vec<Model> {
        let scope = Scope { solver, seed: 1, time: None, metric, discipline, large: false };
        (0..draws).filter_map(|index| scope.draft(index).model()).collect()
    }

    fn covering(extensions: &[Extension]) -> Info {
        Info::new("mine", Kind::Upper, "").covering(extensions)
    }

    #[test]
    fn the_models_reach_every_kind_of_packet_and_question_and_are_written_as_they_are() {
        let models = models(&covering(Extension::KNOWN), None, None, 2000);
        let count = |is_wanted: &dyn Fn(&Model) -> bool| models.iter().filter(|model| is_wanted(model)).count();
        let sending = |time: Time, is_wanted: &dyn Fn(&Packets) -> bool| {
            count(&|model| {
                model.time() == time
                    && model.classes().iter().filter_map(|class| class.source().packets()).any(is_wanted)
            })
        };
        let mut corners: Vec<usize> =
            Extension::KNOWN.iter().map(|own| count(&|model| model.extensions().contains(own))).collect();
        let sizes: [fn(&Size) -> bool; 3] = [
            |size| size.fixed().is_some(),
            |size| size.outcomes().is_some_and(|all| all.len() > 1),
            Size::is_continuous,
        ];
        for time in [Time::Fluid, Time::Slotted] {
            corners.extend(
                sizes.map(|is_wanted| sending(time, &|sent| sent.types().iter().any(|kind| is_wanted(&kind.size)))),
            );
            corners.push(sending(time, &|sent| {
                sent.moves().iter().any(|step| step.batch.len() > 1 && step.from != step.to)
            }));
        }
        corners.push(count(&|model| {
            model.has_packets() && model.classes().iter().any(|class| class.source().rates().is_some())
        }));
        corners.push(count(&|model| model.has_packets() && model.link_varies() && !model.overtaking().is_empty()));
        corners.push(count(&|model| model.metric().followed().is_some_and(|name| name.len() > 1)));
        assert!(models.len() > 1700 && corners.iter().all(|&count| count >= 3), "{} {corners:?}", models.len());
        for model in models.iter().filter(|model| model.has_packets()).take(200) {
            let text = to_toml("A model", model, &[1.into()]);
            let read = Case::parse("model", &text).unwrap_or_else(|error| panic!("{error}\n{text}")).model;
            assert_eq!(
                (read.mean_rate(), read.metric(), read.discipline()),
                (model.mean_rate(), model.metric(), model.discipline())
            );
        }
    }

    #[test]
    fn a_solver_gets_only_what_it_lists_and_what_is_fixed() {
        let is_plain = |model: &Model| model.extensions().iter().all(|extension| Extension::ALL.contains(extension));
        assert!(models(&covering(Extension::ALL), None, None, 300).iter().all(is_plain));
        let fixed = models(&covering(Extension::KNOWN), Some(&Metric::Wait), Some(Discipline::Lcfs), 100);
        let is_asked = |model: &Model| *model.metric().kind() == Metric::Wait && model.discipline() == Discipline::Lcfs;
        assert!(fixed.len() > 80 && fixed.iter().all(is_asked));
    }
}
