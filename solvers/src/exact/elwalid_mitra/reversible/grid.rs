//! The underload or the overload states that can affect the tail, laid out so that every mode is a column times a row.

use std::ops::Range;

use rug::Rational;

use super::factor::Factor;
use crate::numerics::matrix::wide::Wide;
use crate::numerics::scalar::Real;

/// The states in which the buffer can be empty, or those in which it can be full.
#[derive(Clone, Copy, PartialEq)]
pub enum Region {
    Underload,
    Overload,
}

/// The joint occupancies of some of the classes.
pub struct Side {
    pub classes: Vec<usize>,
    /// For each of those classes, the range of its occupancies that occur.
    pub ranges: Vec<Range<usize>>,
    /// For each place on the side, an occupancy of each class.
    pub places: Vec<Vec<usize>>,
}

/// A state. Its unknown is P(X = 0 | state) times `weight`, or in overload P(X = B, state), whose weight is π.
pub struct Cell<R> {
    /// A power of 2 near the root of the state's relevance. At heavy load that makes the system symmetric; at light
    /// load it is 1, which keeps rare states as accurate as common ones.
    pub weight: R,
    /// √π · |drift| / weight.
    pub inflow: Wide<R>,
    /// weight / √π.
    pub outflow: Wide<R>,
    /// log₂ of √π · |drift|: how much the state can feed a mode's weight.
    pub supply: i64,
    /// log₂ of relevance / √π: how much a mode's entry here can move the tail.
    pub demand: i64,
}

pub struct Grid<R> {
    pub sides: [Side; 2],
    pub cells: Vec<Cell<R>>,
    /// For each place on the first side, the places on the second that make a cell with it, and that cell's index.
    pub rows: Vec<Vec<(u32, u32)>>,
}

/// What a joint occupancy of some classes amounts to.
struct Place<R> {
    occupancies: Vec<usize>,
    rate: Rational,
    root_share: Wide<R>,
    relevance: f64,
}

impl<R: Real> Grid<R> {
    /// `relevance` gives each class's part of log₂ of a bound on P(state | X > x) over all x. States below `least` are
    /// left out.
    pub fn new(
        factors: &[Factor<R>],
        (region, capacity): (Region, &Rational),
        relevance: &[Vec<f64>],
        least: f64,
        bits: u32,
    ) -> Self {
        let (classes, limit) = (balanced(factors), (region == Region::Underload).then_some(capacity));
        let mut places = classes.each_ref().map(|classes| places(classes, factors, limit, relevance, bits));
        let joins = |a: &Place<R>, room: &Rational, b: &Place<R>| {
            a.relevance + b.relevance >= least
                && if region == Region::Underload { b.rate < *room } else { b.rate > *room }
        };
        for (side, other) in [(0, 1), (1, 0)] {
            let mut own = std::mem::take(&mut places[side]);
            own.retain(|place| {
                let room = Rational::from(capacity - &place.rate);
                places[other].iter().any(|partner| joins(place, &room, partner))
            });
            places[side] = own;
        }
        let (mut cells, mut rows) = (Vec::new(), Vec::new());
        for place in &places[0] {
            let room = Rational::from(capacity - &place.rate);
            let mut row = Vec::new();
            for (column, partner) in places[1].iter().enumerate().filter(|(_, partner)| joins(place, &room, partner)) {
                row.push((column as u32, cells.len() as u32));
                cells.push(Cell::new(place, partner, &Rational::from(&room - &partner.rate), bits));
            }
            rows.push(row);
        }
        let ([first, second], [first_places, second_places]) = (classes, places);
        Self { sides: [Side::new(first, first_places), Side::new(second, second_places)], cells, rows }
    }
}

impl<R: Real> Cell<R> {
    fn new(first: &Place<R>, second: &Place<R>, drain: &Rational, bits: u32) -> Self {
        let root_share = first.root_share.clone() * &second.root_share;
        let relevance = (first.relevance + second.relevance).min(0.0).ceil() as i64;
        let weight = if *drain > 0 { Wide::new(R::one(bits), relevance / 2) } else { root_share.clone() * &root_share };
        let supply = Wide::from_float(&rug::Float::with_val(bits, drain).abs(), bits) * &root_share;
        Self {
            weight: weight.in_units(0),
            supply: supply.exponent - if *drain > 0 { 0 } else { weight.exponent },
            demand: relevance + 1 - root_share.exponent,
            inflow: supply / &weight,
            outflow: weight / &root_share,
        }
    }
}

impl Side {
    fn new<R>(classes: Vec<usize>, places: Vec<Place<R>>) -> Self {
        let places: Vec<Vec<usize>> = places.into_iter().map(|place| place.occupancies).collect();
        let range = |k: usize| {
            let taken = || places.iter().map(move |place| place[k]);
            taken().min().unwrap_or(0)..taken().max().unwrap_or(0) + 1
        };
        Self { ranges: (0..classes.len()).map(range).collect(), classes, places }
    }
}

/// Two sets of classes with about as many joint occupancies, the larger first.
fn balanced<R>(factors: &[Factor<R>]) -> [Vec<usize>; 2] {
    let size = |factor: &Factor<R>| factor.is_needed.iter().filter(|needed| **needed).count();
    let mut sizes: Vec<(usize, usize)> = factors.iter().map(size).zip(0..).collect();
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    let mut sides = [(1, Vec::new()), (1, Vec::new())];
    for (size, class) in sizes {
        sides[1].0 *= size;
        sides[1].1.push(class);
        sides.sort_by_key(|side| std::cmp::Reverse((side.0, side.1.len())));
    }
    sides.map(|side| side.1)
}

fn places<R: Real>(
    classes: &[usize],
    factors: &[Factor<R>],
    limit: Option<&Rational>,
    relevance: &[Vec<f64>],
    bits: u32,
) -> Vec<Place<R>> {
    let empty =
        Place { occupancies: Vec::new(), rate: Rational::new(), root_share: Wide::of(R::one(bits)), relevance: 0.0 };
    classes.iter().fold(vec![empty], |places, &class| {
        let factor = &factors[class];
        let extended = |place: &Place<R>, index: usize| {
            let rate = Some(Rational::from(&place.rate + &factor.rates[index]))
                .filter(|rate| limit.is_none_or(|limit| rate < limit))?;
            Some(Place {
                occupancies: place.occupancies.iter().copied().chain([index]).collect(),
                rate,
                root_share: factor.root_law[index].clone() * &place.root_share,
                relevance: place.relevance + relevance[class][index],
            })
        };
        places.iter().flat_map(|place| (0..factor.rates.len()).filter_map(|index| extended(place, index))).collect()
    })
}
