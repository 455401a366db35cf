//! The time and memory of a run, from the sizes alone.

use std::f64::consts::PI;

use super::expansion::contour_levels;
use super::plan::Plan;
use super::sources::{Group, packets};
use super::system::{least_arrival, occupancies};
use crate::model::Arrivals;
use crate::solver::Cost;

/// Above this many lumped states or packets a slot, nothing is listed and the sizes are upper bounds.
pub const MOST_LISTED: f64 = 100_000.0;

/// The sizes that a run's cost depends on.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub states: f64,
    pub underload: f64,
    pub unknowns: f64,
    pub poles: f64,
}

impl Sizes {
    pub fn new(plan: &Plan) -> Self {
        let states: f64 = plan.groups.iter().map(Group::lumped_states).product();
        let poles = states * plan.reach().map_or(0.0, |reach| poles_a_branch(plan, reach.edge));
        if states * plan.capacity > 10.0 * MOST_LISTED {
            return Self { states, underload: states, unknowns: states * plan.capacity, poles };
        }
        let mut leasts = vec![0.0_f64];
        for group in &plan.groups {
            let own: Vec<f64> = occupancies(group).iter().map(|shares| least_arrival(group, shares)).collect();
            let sums = leasts.iter().flat_map(|least| own.iter().map(move |more| least + more));
            leasts = sums.filter(|&least| least < plan.capacity).collect();
        }
        let unknowns: f64 = leasts.iter().map(|least| plan.capacity - least).sum();
        // A branch whose degree is below the capacity has zeros inside the disc in place of poles.
        let poles = (poles - states * plan.capacity + unknowns).max(poles / 8.0);
        Self { states, underload: leasts.len() as f64, unknowns, poles }
    }
}

/// The mean number of zeros of a branch with ln |z| below `edge`.
fn poles_a_branch(plan: &Plan, edge: f64) -> f64 {
    let degree = |law: &Arrivals| match law {
        Arrivals::Finite { outcomes } => outcomes.last().map_or(0.0, |(most, _)| packets(most)),
        Arrivals::Poisson { mean, size } => mean.to_f64() * packets(size) * (packets(size) * edge).exp() / PI,
        Arrivals::Geometric { size, .. } => packets(size),
    };
    let of_group =
        |group: &Group| group.count as f64 * group.laws.iter().map(degree).sum::<f64>() / group.states() as f64;
    plan.groups.iter().map(of_group).sum()
}

/// The seconds of one real multiplication and addition, shared between two cores.
fn operation(bits: u32) -> f64 {
    (25.0 + 1.0 * (f64::from(bits) / 64.0).powf(1.7)) * 1e-9
}

fn bytes(bits: u32) -> f64 {
    56.0 + f64::from(bits) / 8.0
}

/// One run whose boundary equations yield to refinement.
pub fn run(plan: &Plan, sizes: &Sizes, levels: usize, bits: u32) -> Cost {
    let Sizes { states, underload, unknowns, poles } = *sizes;
    let moving = plan.groups.iter().filter(|group| group.states() > 1);
    let sample: f64 = plan.groups.iter().map(|group| 200.0 + 100.0 * group.states().pow(3) as f64).sum();
    let vector = underload * moving.map(|group| 8.0 + group.count as f64 * group.states() as f64).sum::<f64>();
    let points =
        plan.reach().map_or(plan.burst, |reach| contour_levels(reach.stride, plan.contour_bits(1), plan.burst)) / 2.0;
    let operations = (unknowns + poles) * (4.0 * sample + vector)
        + unknowns * unknowns * (6.0 + f64::from(bits) / 20.0)
        + poles * (2.0 * unknowns + 100.0 * levels.min(1000) as f64)
        + points * (sample + states * (vector + 300.0) + 20.0 * poles);
    let seconds = operations * operation(bits) + unknowns.powi(3) * 3e-11;
    let modes: f64 = plan.groups.iter().map(|group| 2.0 * (group.states() * (group.states() + 5)) as f64).sum();
    Cost::new(
        seconds,
        (unknowns * unknowns + (unknowns + poles + states) * modes + 10.0 * points) * (bytes(bits) + 16.0),
    )
}

/// An elimination at the working precision.
pub fn elimination(unknowns: f64, bits: u32) -> Cost {
    Cost::new(unknowns.powi(3) / 3.0 * operation(bits), unknowns * unknowns * bytes(bits))
}
