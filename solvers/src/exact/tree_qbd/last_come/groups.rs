//! The children of the tree: each is what still waits of one slot's packets.
//!
//! The slot's random order is drawn as the server takes them. So a group is the number of each unit, and what is left
//! of a batch that was begun.

use std::collections::BTreeMap;

use super::traffic::Traffic;
use crate::SolveError;
use crate::numerics::scalar::Real;

const MOST_GROUPS: usize = 200_000;

/// The packets in a group, its number of each unit, and the kinds left of the batch that was begun.
type Key = (usize, Vec<usize>, Vec<usize>);

/// The place of each group that has no batch begun, by its number of each unit.
type Places = BTreeMap<Vec<usize>, usize>;

/// One way in which the server takes a group's last packet.
pub struct Take {
    /// Its probability, as a fraction.
    share: (usize, usize),
    pub kind: usize,
    /// The group that is left, which is an earlier one.
    pub rest: Option<usize>,
}

impl Take {
    pub fn probability<R: Real>(&self, bits: u32) -> R {
        R::from_f64(self.share.0 as f64, bits) / R::from_f64(self.share.1 as f64, bits)
    }
}

pub struct Group {
    pub takes: Vec<Take>,
    /// The packets in it that the metric follows.
    pub followed: usize,
}

/// The groups in order of their number of packets: those that slots bring, and all that is ever left of them.
pub fn list<'a>(
    traffic: &Traffic,
    brought: impl Iterator<Item = &'a [usize]>,
) -> Result<(Vec<Group>, Places), SolveError> {
    let whole = |counts: &[usize]| counts.iter().zip(&traffic.units).map(|(count, unit)| count * unit.len()).sum();
    let mut due: Vec<Key> = brought.map(|counts| (whole(counts), counts.to_vec(), Vec::new())).collect();
    let mut places = BTreeMap::new();
    while let Some(key) = due.pop() {
        if key.0 > 0 && !places.contains_key(&key) {
            due.extend(takes(traffic, &key).into_iter().map(|(.., rest)| rest));
            places.insert(key, 0);
        }
        if places.len() > MOST_GROUPS {
            return Err(SolveError::declined(format!(
                "needs at most {MOST_GROUPS} different groups of packets in a slot"
            )));
        }
    }
    places.values_mut().zip(0..).for_each(|(place, index)| *place = index);
    let group = |key: &Key| {
        let take = |(share, kind, rest)| Take { share, kind, rest: places.get(&rest).copied() };
        let in_units: usize =
            key.1.iter().zip(&traffic.units).map(|(count, unit)| count * traffic.followed_in(unit)).sum();
        Group {
            takes: takes(traffic, key).into_iter().map(take).collect(),
            followed: in_units + traffic.followed_in(&key.2),
        }
    };
    let groups = places.keys().map(group).collect();
    Ok((groups, places.into_iter().filter(|(key, _)| key.2.is_empty()).map(|(key, place)| (key.1, place)).collect()))
}

fn takes(traffic: &Traffic, (packets, counts, begun): &Key) -> Vec<((usize, usize), usize, Key)> {
    if let Some((&kind, rest)) = begun.split_last() {
        return vec![((1, 1), kind, (packets - 1, counts.clone(), rest.to_vec()))];
    }
    let of_unit = |(unit, batch): (usize, &Vec<usize>)| {
        let ((&kind, rest), mut fewer) = (batch.split_last()?, counts.clone());
        fewer[unit] = counts[unit].checked_sub(1)?;
        Some(((counts[unit], counts.iter().sum()), kind, (packets - 1, fewer, rest.to_vec())))
    };
    traffic.units.iter().enumerate().filter_map(of_unit).collect()
}
