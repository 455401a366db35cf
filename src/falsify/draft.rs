//! A model as loose numbers, which the search draws and then simplifies.

use std::collections::BTreeMap;

use tailgauge_solvers::{
    Arrivals, Class, Discipline, Extension, LevelUnit, Metric, Model, PacketType, Period, Rational, Size, Source, Time,
};

use crate::case::{Case, first_place, power_of_ten};

#[derive(Clone, Debug)]
pub struct Draft {
    pub time: Time,
    pub groups: Vec<Group>,
    pub capacity: Rational,
    /// In place of the capacity.
    pub service: Option<Group>,
    pub buffer: Option<Rational>,
    pub metric: Metric,
    pub discipline: Discipline,
    /// `None` for levels that suit the model.
    pub level: Option<Rational>,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub count: u64,
    /// Rates or probabilities of moving; the diagonal is ignored.
    pub weights: Vec<Vec<Rational>>,
    /// What is sent in each state or, with one for each entry of the matrix by rows, on each move.
    pub sent: Vec<Arrivals>,
    pub sizes: Option<Sizes>,
}

#[derive(Clone, Debug)]
pub enum Sizes {
    /// What is sent counts packets of this size.
    One(Size),
    /// These moves bring packets, and the group's own weights bring none.
    Marked { sizes: Vec<Size>, moves: Vec<MarkedMove> },
    /// What is sent counts the messages that start, which are trains of this length.
    Trains(Period),
}

#[derive(Clone, Debug)]
pub struct MarkedMove {
    pub from: usize,
    pub to: usize,
    pub weight: Rational,
    pub batch: Vec<usize>,
}

pub fn constant(amount: Rational) -> Arrivals {
    Arrivals::constant(amount.abs()).expect("the amount is not negative")
}

/// The nearest number of this many significant digits.
pub fn to_digits(value: &Rational, digits: i32) -> Rational {
    if *value == 0 {
        return Rational::new();
    }
    let step = power_of_ten(first_place(value) + 1 - digits);
    Rational::from(value / &step).round() * step
}

impl Group {
    pub fn on_off(count: u64, off_to_on: Rational, on_to_off: Rational, peak: Rational) -> Self {
        let weights = vec![vec![Rational::new(), off_to_on], vec![on_to_off, Rational::new()]];
        Self { count, weights, sent: vec![constant(Rational::new()), constant(peak)], sizes: None }
    }

    /// Sources of one state.
    pub fn steady(count: u64, law: Arrivals) -> Self {
        Self { count, weights: vec![vec![Rational::new()]], sent: vec![law], sizes: None }
    }

    /// The types of a marked source are named after its class: a1, a2…
    fn class(&self, name: &str, time: Time) -> Option<Class> {
        Some(Class::new(name, self.count, self.source(name, time)?))
    }

    fn source(&self, name: &str, time: Time) -> Option<Source> {
        let mut matrix = self.weights.clone();
        for (state, row) in matrix.iter_mut().enumerate() {
            row[state] = Rational::new();
            row[state] = u32::from(time == Time::Slotted) - row.iter().sum::<Rational>();
        }
        if let Some(Sizes::Marked { sizes, moves }) = &self.sizes {
            let nothing = vec![vec![Rational::new(); matrix.len()]; matrix.len()];
            let mut batches = BTreeMap::new();
            for MarkedMove { from, to, weight, batch } in moves {
                batches.entry(batch.clone()).or_insert_with(|| nothing.clone())[*from][*to] += weight;
                matrix[*from][*from] -= weight;
            }
            batches.insert(Vec::new(), matrix);
            let types =
                sizes.iter().zip(1..).map(|(size, place)| PacketType::new(format!("{name}{place}"), size.clone()));
            return Source::marked(time, types.collect(), &Vec::from_iter(batches)).ok();
        }
        if let Some(Sizes::Trains(length)) = &self.sizes {
            return Source::of_trains(&matrix, &self.sent, length).ok();
        }
        let source = match time {
            Time::Fluid => Source::fluid(&matrix, &self.sent.iter().map(Arrivals::mean).collect::<Vec<_>>()),
            Time::Slotted if self.sent.len() == matrix.len() => Source::slotted(&matrix, &self.sent),
            Time::Slotted => {
                Source::slotted_by_move(&matrix, &self.sent.chunks(matrix.len()).map(<[_]>::to_vec).collect::<Vec<_>>())
            }
        };
        if let Some(Sizes::One(size)) = &self.sizes { source.ok()?.with_size(size.clone()).ok() } else { source.ok() }
    }
}

impl Draft {
    /// The backlog on a link of 1.
    pub fn new(time: Time, groups: Vec<Group>) -> Self {
        let (service, buffer, metric, discipline, level) = Default::default();
        Self { time, groups, capacity: 1.into(), service, buffer, metric, discipline, level }
    }

    /// The classes that a metric can follow, and the types of those that have several.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for class in self.classes().unwrap_or_default().iter().filter(|class| class.mean_rate() > 0) {
            let types = class.source().packets().map_or(&[][..], |packets| packets.types());
            let is_sent = |own: &&PacketType| types.len() > 1 && class.source().packet_rate(|kind| kind == *own) > 0;
            names.push(class.name().to_owned());
            names.extend(types.iter().filter(is_sent).map(|kind| kind.name.clone()));
        }
        names
    }

    pub fn classes(&self) -> Option<Vec<Class>> {
        let class = |(group, name): (&Group, char)| group.class(&name.to_string(), self.time);
        self.groups.iter().zip('a'..).map(class).collect()
    }

    /// `None` where the numbers make no model, such as an unstable one.
    pub fn model(&self) -> Option<Model> {
        let parts = Model::builder(self.time).classes(self.classes()?).buffer(self.buffer.clone());
        let parts = parts.metric(self.metric.clone()).discipline(self.discipline);
        match &self.service {
            Some(group) => parts.service(group.class("link", self.time)?).build().ok(),
            None => parts.capacity(self.capacity.clone()).build().ok(),
        }
    }

    /// From 0 to far down the tail; in slotted time also the first lattice points, and a level between two.
    pub fn levels(&self, model: &Model) -> Vec<Rational> {
        if let Some(level) = &self.level {
            return vec![level.clone()];
        }
        let decay_rate = Case::decay_rate(model).unwrap_or(1.0);
        let depths = [0.0, 0.02, 0.3, 1.0, 4.0, 40.0].into_iter();
        let mut levels: Vec<_> =
            depths.filter_map(|depth| Some(to_digits(&Rational::from_f64(depth / decay_rate)?, 2))).collect();
        let is_plain = model.extensions().iter().all(|extension| Extension::ALL.contains(extension));
        if !is_plain && model.metric_info().unit != LevelUnit::Work {
            levels = like_backlogs(&levels, decay_rate, model);
        } else if let Some(step) = model.net().lattice() {
            levels.iter_mut().for_each(|level| *level = model.net().point_at_or_below(level));
            levels.extend([1u32, 2, 4].map(|halves| step.clone() * halves / 2u32));
        }
        levels.sort();
        levels.dedup();
        levels
    }
}

/// Times, or numbers of packets, that are about as rare as these backlogs.
fn like_backlogs(backlogs: &[Rational], decay_rate: f64, model: &Model) -> Vec<Rational> {
    let unit = model.metric_info().unit;
    if unit == LevelUnit::Packets {
        return [0, 1, 2, 5, 20].map(Rational::from).into();
    }
    let like =
        |backlog: &Rational| to_digits(&Case::level_like(backlog.clone(), decay_rate * backlog.to_f64(), model), 2);
    let times = backlogs.iter().map(like).map(|time| if unit == LevelUnit::Slots { time.floor() } else { time });
    let first_slots = [1, 2, 3, 4].map(|halves| Rational::from((halves, 2)));
    times.chain(first_slots.into_iter().filter(|_| model.time() == Time::Slotted)).collect()
}
