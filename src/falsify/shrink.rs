//! Makes a counterexample small and round.

use tailgauge_solvers::{Class, Metric, Rational, Time};

use super::draft::{Draft, Group, constant, to_digits};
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
    ];
    drafts.extend(rounder(&draft.capacity).into_iter().map(|capacity| Draft { capacity, ..open.clone() }));
    let levels = open.model().map(|model| open.levels(&model)).unwrap_or_default();
    let levels = levels.iter().flat_map(|level| [to_digits(level, 1), level.clone()]);
    drafts.extend(levels.map(|level| Draft { level: Some(level), ..open.clone() }));
    for (place, group) in draft.groups.iter().enumerate() {
        for replacement in simpler_groups(group, draft.time).into_iter().map(Some).chain([None]) {
            let mut changed = open.clone();
            changed.groups.splice(place..=place, replacement);
            drafts.extend(at_the_same_load(draft, &changed));
            drafts.push(changed);
        }
    }
    drafts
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
    groups.push(Group::on_off(group.count, switch.clone(), switch, 1.into()));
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

fn rounder(value: &Rational) -> Vec<Rational> {
    let plain = [(1, 1), (2, 1), (1, 2), (1, 10)].map(Rational::from);
    let near =
        [value.clone().floor(), value.clone().ceil(), to_digits(value, 1), to_digits(value, 2), to_digits(value, 3)];
    plain.into_iter().chain(near).filter(|rounder| *rounder > 0 && *value > 0).collect()
}
