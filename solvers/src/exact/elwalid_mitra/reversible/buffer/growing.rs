//! The modes that grow with the level: one for each underload state, found in the mirrored queue.

use rug::Rational;

use super::super::modes::Modes;
use super::super::roots::{Mode, Roots};
use super::super::source::{Branch, states_by_rate};
use crate::SolveError;
use crate::model::Class;
use crate::model::total_mean_rate;
use crate::numerics::scalar::Real;

pub struct Growing<'a, R> {
    roots: Roots<'a, R>,
    /// For each class and each place in the mirror's order of states, the place in ours.
    places: Vec<Vec<usize>>,
    /// The capacity less the mean rate, which is |ψDψ| for ψ = √π.
    spare: R,
}

impl<'a, R: Real> Growing<'a, R> {
    pub fn new(classes: &[Class], (mirror, capacity): &'a (Vec<Class>, Rational), bits: u32) -> Self {
        let places = |(own, mirror): (&Class, &Class)| {
            let order = states_by_rate(own.source());
            let place = |state| order.iter().position(|known| *known == state);
            states_by_rate(mirror.source()).into_iter().filter_map(place).collect()
        };
        Self {
            roots: Roots::new(mirror, capacity, bits),
            places: classes.iter().zip(mirror).map(places).collect(),
            spare: R::from_rational(&(total_mean_rate(mirror) - capacity), bits),
        }
    }

    /// The mode of an underload state, with each class's shares of its branches.
    pub fn mode(&self, modes: &Modes<R>, state: usize) -> Result<(Vec<Vec<u32>>, Mode<R>), SolveError> {
        let (own, drift) = modes.describe(state);
        let mirrored = |(own, places): (&&[u32], &Vec<usize>)| places.iter().map(|&place| own[place]).collect();
        let shares: Vec<Vec<u32>> = own.iter().zip(&self.places).map(mirrored).collect();
        if shares.iter().all(|shares| shares.iter().rev().skip(1).all(|share| *share == 0)) {
            return Ok((shares, self.stationary(modes)));
        }
        let mut mode =
            modes.in_range(self.roots.mode(&shares.iter().map(Vec::as_slice).collect::<Vec<_>>(), &-drift)?)?;
        let classes = shares.iter().zip(&self.places);
        let taken =
            classes.flat_map(|(shares, places)| (0..shares.len()).filter(|&k| shares[k] > 0).map(move |k| (k, places)));
        for (branch, (k, places)) in mode.branches.iter_mut().zip(taken) {
            for (entry, &place) in branch.vector.clone().into_iter().zip(places) {
                branch.vector[place] = entry;
            }
            // An on-off class's factor takes the lower branch to be positive in the off state.
            if places.len() == 2 && k == 0 {
                branch.overlap = -branch.overlap.clone();
            }
        }
        Ok((shares, mode))
    }

    /// ψ = √π, which neither grows nor falls.
    fn stationary(&self, modes: &Modes<R>) -> Mode<R> {
        let number = |value| self.spare.constant(value);
        let branches = modes.factors.iter().map(|factor| Branch {
            fall: number(0.0),
            energy: number(0.0),
            vector: factor.root_shares.iter().map(|root| root.in_units(0)).collect(),
            overlap: number(1.0),
            sensitivity: 1.0,
        });
        Mode { length: number(f64::INFINITY), energy: self.spare.clone(), branches: branches.collect(), condition: 1.0 }
    }
}
