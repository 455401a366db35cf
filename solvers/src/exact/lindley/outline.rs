//! What can be known of the iteration beforehand: its tilt, the phases and levels that it needs, and its cost.
//!
//! Amounts are in steps of the lattice.

use std::f64::consts::{LN_10, TAU};
use std::sync::Arc;

use super::grid::REHEARSING;
use crate::bounds::knapsack::Knapsack;
use crate::exact::course::{Course, Pace, check_listable};
use crate::exact::matrix_analytic::moments::arrival_variance;
use crate::exact::matrix_analytic::tilted::{Tilted, TiltedSource};
use crate::model::net::common_step;
use crate::model::{Arrivals, Class, Net};
use crate::numerics::krylov;
use crate::numerics::lanes::LANES;
use crate::numerics::logspace::logarithms;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{Cost, Model, Precision, Request, SolveError};

/// The rounding of doubles leaves no more digits than this.
const MOST_DIGITS: u32 = 11;
/// No probability that is kept is below e to this power, so that products stay in the range of doubles.
pub const LEAST_FLOOR: f64 = -640.0;
/// The most memory that the Krylov method may take. It is fixed, so that the counted work is the same everywhere.
const KRYLOV_BYTES: f64 = 1.8e9;
/// How many times its own cost a plan that ends early usually comes to.
const USUAL_LENGTHENING: f64 = 2.0;
/// The seconds of one multiply-add in a sweep, and of moving one value in and out of it.
const PRODUCT_SECONDS: f64 = 6e-11;
const VALUE_SECONDS: f64 = 1.4e-9;
/// What the Krylov method adds to a sweep, for each byte of the two sides.
pub const KRYLOV_SECONDS: f64 = 2.5e-10;

/// The levels that must come out right.
#[derive(Clone, Copy)]
pub struct Reach {
    pub highest: f64,
    /// Whether they must in every phase, and not only summed over the phases.
    pub by_phase: bool,
}

/// How much of the problem one iteration holds.
#[derive(Clone, Copy)]
pub struct Plan {
    /// Moves whose flow is below e to this power are left out.
    pub ln_floor: f64,
    /// Whether every phase is kept, and a move is judged by its probability and not by its flow.
    pub keeps_all: bool,
    pub levels: f64,
    /// The period of its [grid](super::grid), or 1.
    pub period: f64,
}

pub struct Outline {
    pub packets: Arc<Net>,
    pub tilted: Tilted,
    pub courses: Vec<Course>,
    /// θ*, or 0 for a finite buffer that has none.
    pub theta: f64,
    pub buffer: Option<f64>,
    /// The logarithm of the martingale bound on τ. Values of τ are held in units of that bound.
    pub ln_bound: f64,
    /// The relative error that is allowed.
    pub tolerance: f64,
    /// A guess at the logarithm of τ at high levels, in those units.
    ln_limit: f64,
    pace: Pace,
    /// Of one slot's arrivals.
    deviation: f64,
    /// The sweeps that follow one slot of the walk.
    sweeps_a_slot: f64,
}

impl Outline {
    pub fn new(model: &Model, request: &Request) -> Result<Self, SolveError> {
        let digits = request.digits_wanted(model);
        if digits > MOST_DIGITS && request.precision != Precision::Double {
            return Err(SolveError::declined(format!("works in doubles, which leave it {MOST_DIGITS} digits at most")));
        }
        let net = model.net();
        check_listable(net, request)?;
        if !net.can_overload() {
            return Err(SolveError::declined("needs a link that can be overloaded"));
        }
        let packets = net.in_packets();
        let tilted = Tilted::new(&packets, DOUBLE_BITS, request)?;
        let (theta, buffer) = (tilted.theta.to_f64(), packets.buffer().map(|size| size.to_f64()));
        if theta == 0.0 && buffer.is_none() {
            return Err(SolveError::declined("needs a finite buffer, or a backlog that can grow without bound"));
        }
        let course = |(class, source): (&Class, &TiltedSource)| {
            let mut moves = Matrix::zeros(source.vector.len(), source.vector.len(), DOUBLE_BITS);
            for (from, leaving) in source.leaving.iter().enumerate() {
                leaving.iter().for_each(|(to, weight)| moves[(from, *to)] = weight.to_f64());
            }
            Course::new(class, &source.vector, &moves)
        };
        let courses: Vec<Course> = packets.classes().iter().zip(&tilted.sources).map(course).collect();
        let ln_vectors: Vec<Vec<f64>> = tilted.sources.iter().map(|source| logarithms(&source.vector)).collect();
        // The walk passes a level by at least one step, in a phase that can overload the link.
        let ln_bound = if theta == 0.0 {
            0.0
        } else {
            let least = Knapsack::new(packets.classes(), packets.capacity())?.least_in_real_numbers(&ln_vectors);
            1e-9 * (1.0 + least.abs()) - least - theta
        };
        let ln_limit = (courses.iter().map(|course| course.ln_prefactor).sum::<f64>() - ln_bound).min(0.0);
        let tolerance = (-f64::from(digits.min(MOST_DIGITS)) * LN_10).exp();
        let deviation = arrival_variance(packets.classes()).to_f64().sqrt();
        let mut pace = Pace::new(&packets, theta, &ln_vectors, deviation);
        pace.rate = pace.rate.min(1.0);
        // A sweep follows the walk until it turns, or until several jumps end in one block of levels.
        let correlation = (pace.variance - deviation * deviation) / (pace.variance + deviation * deviation);
        let sweeps_a_slot = correlation.acos() / TAU + 0.15 / (1.0 + deviation / (0.4 * LANES as f64));
        Ok(Self {
            packets,
            tilted,
            courses,
            theta,
            buffer,
            ln_bound,
            tolerance,
            ln_limit,
            pace,
            deviation,
            sweeps_a_slot,
        })
    }

    /// About how many slots the walk takes to leave so many levels. Each of them adds its rounding.
    pub fn slots(&self, levels: f64) -> f64 {
        (self.theta * levels / 2.0 + 3.0 - self.ln_limit) / self.pace.rate
    }

    /// With an infinite buffer, a bound on the mean number of slots in which the walk passes a level from any phase.
    pub fn most_slots(&self, level: f64) -> f64 {
        (self.theta * level / 2.0 + self.pace.ln_spread + 1.0) / self.pace.rate + 1.0
    }

    pub fn sweeps(&self, plan: &Plan) -> f64 {
        // Near a load of 1, a walk between two near ends leaves sooner than its drift would take it.
        let confined = self.buffer.map_or(4.9 * self.pace.variance / (plan.levels + self.deviation).powi(2), |_| 0.0);
        let slots =
            (self.slots(plan.levels) * self.pace.rate - self.tolerance.ln()) / (self.pace.rate + confined).min(1.0);
        4.0 + slots * if plan.period > 1.0 { plan.period.recip() } else { self.sweeps_a_slot }
    }

    /// The sweeps that are left once the Krylov method speeds them up; `None` where it would not repay its passes over
    /// memory, or they would not fit.
    pub fn krylov_sweeps(&self, plan: &Plan, bytes: f64) -> Option<f64> {
        let (plain, fits) = (self.sweeps(plan), bytes * (krylov::VECTORS + 2.0) <= KRYLOV_BYTES);
        // A whole period leaves only a few slow modes, which the Krylov method soon finds.
        let sweeps = 10.0 + if plan.period > 1.0 { 3.0 * plain.sqrt() } else { 7.0 * plain.powf(0.42) };
        // It also closes the far end at once, where every phase is kept.
        let worth = if plan.keeps_all { 0.6 } else { 1.3 };
        (self.buffer.is_none() && fits && worth * sweeps < plain).then_some(sweeps)
    }

    /// The levels past which the far end cannot be felt at this one.
    pub fn length_for(&self, level: f64) -> f64 {
        // The walk comes back from Δ higher with a chance of e^(−θΔ), and the upper side takes τ there to be 1. With
        // many sources τ is far less, and nears its limit like the exponential of a square root of the level.
        let fallen = -(-1.8 * (self.theta * level / (1e-9 - self.ln_limit)).sqrt()).exp_m1();
        self.buffer.unwrap_or(level + 1.0 + (2.5 - self.tolerance.ln() - fallen * self.ln_limit) / self.theta)
    }

    /// The cheaper of two plans. One keeps the likely phases, as far as the levels reach. The other keeps every phase,
    /// and ends where τ has reached its limit, which then holds for all higher levels.
    pub fn plan(&self, reach: Reach) -> Plan {
        let levels = self.length_for(reach.highest);
        let ln_floor =
            |levels: f64| (self.tolerance.ln() + self.ln_limit - self.slots(levels).ln_1p() - 9.0).max(LEAST_FLOOR);
        let likely = Plan { ln_floor: ln_floor(levels), keeps_all: false, levels, period: 1.0 };
        let settled = if self.buffer.is_some() { levels } else { levels.min(self.settling_length()) };
        let whole = Plan {
            ln_floor: ln_floor(levels + self.pace.ln_spread / self.theta.max(1e-9)),
            keeps_all: true,
            levels: settled,
            period: 1.0,
        };
        match reach.by_phase {
            true => {
                Plan { ln_floor: LEAST_FLOOR, levels: self.length_for(1.5 * reach.highest + settled / 2.0), ..whole }
            }
            false if self.buffer.is_some() => likely,
            false => {
                let [(likely, of_likely), (whole, of_whole)] = [likely, whole].map(|plan| self.with_best_period(plan));
                if 4.0 * of_whole < of_likely { whole } else { likely }
            }
        }
    }

    /// The cheaper of a plan on a grid with no period and on one with, and its seconds.
    fn with_best_period(&self, plain: Plan) -> (Plan, f64) {
        let periodic = Some(Plan { period: self.amounts_step(), ..plain }).filter(|plan| plan.period > 1.0);
        let costed = |plan: Plan| (plan, self.cost(&plan).seconds);
        let plain = costed(plain);
        periodic.map(costed).filter(|(_, seconds)| *seconds < plain.1).unwrap_or(plain)
    }

    /// A plan that counts on τ reaching its limit often has to be lengthened.
    pub fn expected_cost(&self, reach: Reach) -> Cost {
        let plan = self.plan(reach);
        let (first, whole) = (self.cost(&plan), self.cost(&Plan { levels: self.length_for(reach.highest), ..plan }));
        Cost::new((USUAL_LENGTHENING * first.seconds).min(whole.seconds).max(first.seconds), first.bytes)
    }

    /// The more the phases' levels differ, the longer τ takes to forget them. Where the amounts have a coarser step than
    /// the capacity, the walk's remainder by that step goes round a cycle, which only its spread wipes out.
    fn settling_length(&self) -> f64 {
        let phases = self.pace.ln_spread - 25.0 * (self.ln_limit + self.ln_bound + self.theta).min(0.0);
        // Near a load of 1 the decay length grows without bound, and the length of a usual burst does not.
        let burst = self.pace.variance / self.deviation;
        (phases / self.theta + (10.0 / self.theta).min(25.0 * burst))
            .max(20.0 * ((self.amounts_step() - 1.0).max(0.0) * self.pace.variance / TAU).sqrt())
    }

    fn amounts_step(&self) -> f64 {
        common_step(self.packets.classes().iter().flat_map(laws_of).flat_map(Arrivals::generators)).to_f64()
    }

    /// The phases of a class that a plan keeps.
    pub fn kept(&self, class: usize, plan: &Plan) -> Vec<usize> {
        self.courses[class].kept(if plan.keeps_all { f64::NEG_INFINITY } else { plan.ln_floor })
    }

    pub fn cost(&self, plan: &Plan) -> Cost {
        let classes = self.packets.classes();
        let kept: Vec<f64> = (0..classes.len()).map(|class| self.kept(class, plan).len() as f64).collect();
        let (phases, deviations) = (kept.iter().product::<f64>(), (-2.0 * plan.ln_floor).sqrt());
        let (mut band, mut building, mut held) = (0.0, 0.0, 0.0);
        for (class, kept) in classes.iter().zip(kept).filter(|(class, _)| class.source().states() > 1) {
            let (source, all) = (class.source(), class.states().to_f64());
            if source.states() == 2 {
                let switches = source.moves().iter().filter(|step| step.from != step.to);
                let flow: f64 =
                    switches.map(|step| step.weight.to_f64() * source.stationary()[step.from].to_f64()).sum();
                let width = kept.min(8.0 + 1.8 * deviations * (flow * class.count() as f64).sqrt() + deviations);
                (band, building, held) = (band + width, building + kept * width * width, held + kept * width);
            } else {
                let making =
                    all * all * class.count() as f64 * source.moves().len() as f64 / source.states().pow(2) as f64;
                (band, building, held) = (band + 0.7 * kept, building + making, held + 3.0 * all * all);
            }
        }
        let (terms, span) = self.jump_sizes(plan.ln_floor);
        let band = band * if plan.period > 1.0 { 1.0 } else { 1.0 + REHEARSING };
        let sweep =
            sweep_seconds(phases, phases * (band + 2.0 * terms), plan.levels + (plan.period - 1.0) * LANES as f64);
        let bytes = 16.0 * phases * ((plan.levels + span) / plan.period + terms);
        let (seconds, bytes) = match self.krylov_sweeps(plan, bytes) {
            Some(sweeps) => (sweeps * (sweep + KRYLOV_SECONDS * bytes), bytes * (krylov::VECTORS + 2.0)),
            None => (self.sweeps(plan) * sweep, bytes),
        };
        Cost::new(
            seconds + 7e-10 * building + phases * (1e-6 + 3e-9 * terms * terms) + 1e-4,
            bytes + 32.0 * plan.levels + 8.0 * held,
        )
    }

    /// About how many jumps a phase has, and how far they reach.
    fn jump_sizes(&self, ln_floor: f64) -> (f64, f64) {
        let classes = self.packets.classes();
        let laws = |class| laws_of(class).iter();
        let variance =
            |class: &Class| class.source().mean_over_slots(Arrivals::variance).to_f64() * class.count() as f64;
        let deviation = classes.iter().map(variance).sum::<f64>().sqrt();
        let has_pole = classes.iter().flat_map(laws).any(Arrivals::has_pole);
        let width = deviation * if has_pole { -2.0 * ln_floor } else { 3.0 * (-2.0 * ln_floor).sqrt() };
        let ways = |class| {
            let most = laws(class)
                .map(|law| law.outcomes().map_or(f64::INFINITY, |list| list.len() as f64))
                .fold(1.0, f64::max);
            most.powf(class.count() as f64)
        };
        let terms = (8.0 + width / self.amounts_step()).min(classes.iter().map(ways).product());
        (terms, width + 5.0 * self.deviation)
    }
}

fn laws_of(class: &Class) -> &[Arrivals] {
    class.source().state_arrivals().unwrap_or_default()
}

/// One sweep up and down, with the two sides on a core each. `products` is the multiply-adds for one level.
pub fn sweep_seconds(phases: f64, products: f64, levels: f64) -> f64 {
    (levels + LANES as f64) * (PRODUCT_SECONDS * (products + 80.0) + VALUE_SECONDS * phases) + 2e-6
}
