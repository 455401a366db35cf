//! Makes a counterexample small and round.

use tailgauge_solvers::{Arrivals, Class, Discipline, Metric, Period, Rational, Size, Time};

use super::draft::{Draft, Group, MarkedMove, Sizes, constant, to_digits};
use super::trial::{Outcome, Trial};
use crate::case::to_toml;

/// The draft, and then each simpler one that keeps the fault, until none does.
pub fn steps(trial: &Trial, draft: Draft) -> Vec<Draft> {
    let next = |draft: &Draft| {
        let size = weight(draft)?;
        let weighed = simplifications(draft).into_iter().filter_map(|simpler| Some((weight(&simpler)?, simpler)));
        let mut lighter: Vec<_> = weighed.filter(|(weight, _)| *weight < size).collect();
        lighter.sort_by(|a, b| a.0.cmp(&b.0));
        lighter
            .into_iter()
            .map(|(_, simpler)| simpler)
            .find(|simpler| matches!(trial.attempt(simpler, false), Outcome::Broken))
    };
    std::iter::successors(Some(draft), next).collect()
}

/// Fewer states, then one level, then a shorter file, then smaller digits. The level is fixed last, since a change to
/// the model moves the levels at which it shows the fault.
fn weight(draft: &Draft) -> Option<(rug::Integer, usize, u32, bool, Rational)> {
    let model = draft.model()?;
    let text = to_toml("", &model, &[]);
    let digits = text.chars().filter_map(|c| c.to_digit(10)).sum();
    Some((model.states(), text.len(), digits, draft.level.is_none(), draft.level.clone().unwrap_or_default()))
}

fn simplifications(draft: &Draft) -> Vec<Draft> {
    let open = Draft { level: None, ..draft.clone() };
    let mut drafts = vec![
        Draft { service: None, ..open.clone() },
        Draft { buffer: None, ..open.clone() },
        Draft { metric: Metric::Backlog, ..open.clone() },
        Draft { metric: draft.metric.kind().clone(), ..open.clone() },
        Draft { discipline: Discipline::Fifo, ..open.clone() },
    ];
    drafts.extend(rounder(&draft.capacity).into_iter().map(|capacity| Draft { capacity, ..open.clone() }));
    let levels = open.model().map(|model| open.levels(&model)).unwrap_or_default();
    let levels = levels.iter().flat_map(|level| [to_digits(level, 1), level.clone()]);
    drafts.extend(levels.map(|level| Draft { level: Some(level), ..open.clone() }));
    for (place, group) in draft.groups.iter().enumerate() {
        for replacement in simpler_groups(group, draft.time).into_iter().map(Some).chain([None]) {
            let changed = Draft { groups: replaced(&draft.groups, place, replacement), ..open.clone() };
            for changed in renamed(draft, changed) {
                drafts.extend(at_the_same_load(draft, &changed));
                drafts.push(changed);
            }
        }
    }
    drafts
}

/// Classes are named by their places, so without one of them the metric may have to follow another name.
fn renamed(old: &Draft, changed: Draft) -> Vec<Draft> {
    if old.metric.followed().is_none() || changed.groups.len() == old.groups.len() {
        return vec![changed];
    }
    changed.names().into_iter().map(|name| Draft { metric: old.metric.clone().of(name), ..changed.clone() }).collect()
}

/// The changed draft, with round capacities near the one that keeps the old load.
fn at_the_same_load(old: &Draft, changed: &Draft) -> Vec<Draft> {
    let mean =
        |draft: &Draft| Some(draft.classes()?.iter().map(Class::mean_rate).sum::<Rational>()).filter(|mean| *mean > 0);
    let capacity = mean(changed).zip(mean(old)).map(|(new, old)| new / old * &changed.capacity);
    capacity.iter().flat_map(rounder).map(|capacity| Draft { capacity, ..changed.clone() }).collect()
}

fn simpler_groups(group: &Group, time: Time) -> Vec<Group> {
    let mut groups: Vec<Group> = [1, 2, group.count / 2, group.count - 1]
        .into_iter()
        .filter(|&count| count > 0)
        .map(|count| Group { count, ..group.clone() })
        .collect();
    let switch = if time == Time::Fluid { Rational::from(1) } else { Rational::from((1, 5)) };
    groups.push(Group::on_off(group.count, switch.clone(), switch.clone(), 1.into()));
    if let Some(sizes) = &group.sizes {
        groups.extend(
            simpler_packets(sizes, time).into_iter().map(|sizes| Group { sizes: Some(sizes), ..group.clone() }),
        );
        let steady = Group::steady(1, Arrivals::poisson(switch).expect("the mean is above 0"));
        let each = if let Sizes::Marked { sizes, .. } = sizes {
            sizes.iter().cloned().map(Sizes::One).collect()
        } else {
            vec![sizes.clone()]
        };
        groups.extend(each.into_iter().map(|size| Group { sizes: Some(size), ..steady.clone() }));
    }
    for (from, row) in group.weights.iter().enumerate() {
        for (to, weight) in row.iter().enumerate() {
            for weight in rounder(weight).into_iter().chain([Rational::new()]) {
                let mut simpler = group.clone();
                simpler.weights[from][to] = weight;
                groups.push(simpler);
            }
        }
    }
    for (place, law) in group.sent.iter().enumerate() {
        for amount in rounder(&law.mean()).into_iter().chain([Rational::new()]) {
            let mut simpler = group.clone();
            simpler.sent[place] = constant(amount);
            groups.push(simpler);
        }
    }
    groups
}

fn simpler_packets(packets: &Sizes, time: Time) -> Vec<Sizes> {
    let (sizes, moves) = match packets {
        Sizes::One(size) => return simpler_sizes(size, time).into_iter().map(Sizes::One).collect(),
        Sizes::Trains(length) => {
            let plain = Period::memoryless(Time::Slotted, length.mean().round()).ok().filter(|plain| plain != length);
            return plain.into_iter().map(Sizes::Trains).collect();
        }
        Sizes::Marked { sizes, moves } => (sizes, moves),
    };
    let mut simpler = Vec::new();
    for (place, size) in sizes.iter().enumerate() {
        let with = |size| Sizes::Marked { sizes: replaced(sizes, place, Some(size)), moves: moves.clone() };
        simpler.extend(simpler_sizes(size, time).into_iter().map(with));
    }
    for (place, step) in moves.iter().enumerate() {
        let lighter = rounder(&step.weight).into_iter().map(|weight| MarkedMove { weight, ..step.clone() });
        let alone = step.batch.iter().map(|&kind| MarkedMove { batch: vec![kind], ..step.clone() });
        let with = |step| Sizes::Marked { sizes: sizes.clone(), moves: replaced(moves, place, step) };
        simpler.extend(lighter.chain(alone).map(Some).chain([None]).map(with));
    }
    // A last type that no move brings.
    if moves.iter().flat_map(|step| &step.batch).all(|&kind| kind + 1 < sizes.len()) && sizes.len() > 1 {
        simpler.push(Sizes::Marked { sizes: replaced(sizes, sizes.len() - 1, None), moves: moves.clone() });
    }
    simpler
}

/// Constant and memoryless sizes with a round mean.
fn simpler_sizes(size: &Size, time: Time) -> Vec<Size> {
    let memoryless = |mean| Period::memoryless(size.phases().map_or(time, Period::time), mean).map(Size::phase_type);
    rounder(&size.mean())
        .into_iter()
        .flat_map(|mean| [Size::constant(mean.clone()), memoryless(mean)])
        .flatten()
        .collect()
}

fn replaced<T: Clone>(items: &[T], place: usize, replacement: Option<T>) -> Vec<T> {
    let mut items = items.to_vec();
    items.splice(place..=place, replacement);
    items
}

fn rounder(value: &Rational) -> Vec<Rational> {
    let plain = [(1, 1), (2, 1), (1, 2), (1, 10)].map(Rational::from);
    let near =
        [value.clone().floor(), value.clone().ceil(), to_digits(value, 1), to_digits(value, 2), to_digits(value, 3)];
    plain.into_iter().chain(near).filter(|rounder| *rounder > 0 && *value > 0).collect()
}
