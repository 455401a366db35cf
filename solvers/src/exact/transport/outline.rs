//! What can be known of the runs beforehand: the tilt, the states and levels that they need, and their cost.

use std::f64::consts::LN_10;

use rug::Float;

use crate::bounds::knapsack::Knapsack;
use crate::exact::course::{Course, Pace, check_listable};
use crate::model::Net;
use crate::numerics::arithmetic::TWO_CORES;
use crate::numerics::krylov;
use crate::numerics::logspace::logarithms;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, rounded};
use crate::{Cost, Model, Request, SolveError};

/// The rounding of doubles leaves no more digits than this.
const MOST_DIGITS: u32 = 10;
/// The relative error that rounding leaves in any run, and what each switch of a source on the way to a level adds.
const ROUNDING: f64 = 2e-12;
const SWITCH_ROUNDING: f64 = f64::EPSILON;
/// The seconds that one step of the Krylov method takes for each unknown, and for each of its neighbours.
const UNKNOWN_SECONDS: f64 = 4.5e-9;
const NEIGHBOUR_SECONDS: f64 = 3e-10;

/// The choices of one run.
pub struct Plan {
    /// The Legendre coefficients on an element.
    pub order: usize,
    /// States that stay less likely than e to this power are left out.
    pub ln_floor: f64,
    /// The far end, and the level from which τ is taken to have reached its limit.
    pub length: f64,
    pub reach: f64,
    /// The value from which the iteration starts. A mode too slow for it to move then shows as a difference.
    pub start: f64,
}

/// One class under the tilt.
pub struct TiltedClass {
    pub course: Course,
    /// One source's Perron vector, and the rates of its tilted reversed chain.
    pub vector: Vec<Float>,
    pub moves: Vec<(usize, usize, f64)>,
    /// For each phase, the logarithm of its greatest probability, raised where it is passed through unusually fast.
    pub ln_weights: Vec<f64>,
    /// The usual rate of switching of the whole class.
    switching: f64,
}

pub struct Outline<'a> {
    pub net: &'a Net,
    /// θ*, or 0 for a finite buffer that has none.
    pub theta: Float,
    pub classes: Vec<TiltedClass>,
    /// A guess at the logarithm of τ at high levels, which is the unit that τ is held in.
    pub ln_unit: f64,
    /// The logarithm of the martingale bound on τ, which is the most that a state that is left out can be worth.
    ln_bound: f64,
    pub tolerance: f64,
    highest: f64,
    pace: Pace,
}

impl<'a> Outline<'a> {
    pub fn new(model: &'a Model, request: &Request) -> Result<Self, SolveError> {
        let (net, digits) = (model.net(), request.digits_wanted(model));
        if request.digits_required(model) > MOST_DIGITS {
            return Err(SolveError::declined(format!("works in doubles, which leave it {MOST_DIGITS} digits at most")));
        }
        if !net.can_overload() || *net.capacity() <= 0 || net.buffer().is_some_and(|size| size.is_zero()) {
            return Err(SolveError::declined("needs a backlog that can both rise and fall"));
        }
        check_listable(net, request)?;
        let tilt = if net.mean_rate() < *net.capacity() { request.decay(net)?.map(|found| &found.below) } else { None };
        let theta = tilt.map_or(Float::new(2 * DOUBLE_BITS), |tilt| tilt.theta.clone());
        let classes = net.classes().iter().enumerate().map(|(place, class)| {
            let ones = || vec![Float::with_val(theta.prec(), 1); class.source().states()];
            TiltedClass::new(class, tilt.map_or_else(ones, |tilt| tilt.reversed_vectors[place].clone()))
        });
        let classes: Vec<TiltedClass> = classes.collect();
        let ln_vectors: Vec<_> = classes.iter().map(|class| logarithms(&class.vector)).collect();
        let outline = Self {
            net,
            ln_unit: classes.iter().map(|class| class.course.ln_prefactor).sum::<f64>().min(0.0),
            ln_bound: -Knapsack::new(net.classes(), net.capacity())?.least_in_real_numbers(&ln_vectors),
            tolerance: (-f64::from(digits.min(MOST_DIGITS)) * LN_10).exp(),
            highest: request.levels.iter().max().map_or(0.0, |level| level.to_f64()),
            pace: Pace::new(net, theta.to_f64(), &ln_vectors, 0.0),
            theta,
            classes,
        };
        let rounding = outline.rounding(&outline.plan(1));
        if rounding > 0.5 * outline.tolerance.max(1e-9) || rounding.is_nan() || outline.ln_unit < -250.0 {
            return Err(SolveError::declined(
                "needs time scales and probabilities that are closer together, for doubles",
            ));
        }
        Ok(outline)
    }

    /// Each plan is finer than the one before in every respect.
    pub fn plan(&self, fineness: u32) -> Plan {
        let (more, theta) = (f64::from(fineness), self.theta.to_f64());
        let margin = (2.0 + 4.0 * more - self.tolerance.ln()) / theta;
        // Far from saturation the phases' own levels differ most, and τ takes longest to forget them.
        let settled = 24.0 * (0.1 + (-self.ln_unit).sqrt() - self.ln_unit) * 1.4_f64.powf(more) / theta;
        let (length, reach) = match self.net.buffer().map(|size| size.to_f64()) {
            Some(size) => (size, size),
            None if self.highest + margin < 1.5 * settled => (self.highest + margin, self.highest + margin),
            None => (1.5 * settled, settled),
        };
        Plan {
            order: (-1.25 * self.tolerance.log10()).ceil() as usize + 2 * fineness as usize,
            ln_floor: self.tolerance.ln() + (self.ln_unit - self.ln_bound).min(self.ln_unit / 2.0) - 10.0 - 4.0 * more,
            length,
            reach,
            start: if fineness.is_multiple_of(2) { 2.0 } else { 0.0 },
        }
    }

    /// About how often the sources switch before the walk leaves the levels of a plan.
    fn switches(&self, plan: &Plan) -> f64 {
        let time = (self.theta.to_f64() * plan.length / 2.0 + 1.0 - self.ln_unit) / self.pace.rate;
        time * self.classes.iter().map(|class| class.switching).sum::<f64>()
    }

    /// All runs round a state's probabilities alike, so their agreement cannot rule this relative error out.
    pub fn rounding(&self, plan: &Plan) -> f64 {
        ROUNDING + SWITCH_ROUNDING * self.switches(plan)
    }

    /// About how many steps the Krylov method takes.
    pub fn steps(&self, plan: &Plan) -> f64 {
        20.0 + 4.0 * self.switches(plan).sqrt()
    }

    /// Of two runs side by side.
    pub fn cost(&self, coarse: &Plan, fine: &Plan) -> Cost {
        let of = |plan: &Plan| {
            let kept =
                |class: &TiltedClass| class.ln_weights.iter().filter(|weight| **weight >= plan.ln_floor).count() as f64;
            let states: f64 = self.classes.iter().map(kept).product();
            let neighbours: usize = self
                .classes
                .iter()
                .zip(self.net.classes())
                .map(|(tilted, class)| {
                    tilted.moves.len().min(tilted.moves.len().div_ceil(tilted.vector.len()) * class.count() as usize)
                })
                .sum();
            let unknowns = states * plan.order as f64 * if self.net.buffer().is_some() { 32.0 } else { 24.0 };
            (self.steps(plan) * step_seconds(unknowns, neighbours as f64) + 3e-6 * states, bytes(unknowns))
        };
        let (coarse, fine) = (of(coarse), of(fine));
        Cost::new(coarse.0 + fine.0, coarse.1 + fine.1)
    }
}

/// For one of two runs side by side.
pub fn step_seconds(unknowns: f64, neighbours: f64) -> f64 {
    (unknowns * (UNKNOWN_SECONDS + NEIGHBOUR_SECONDS * neighbours) + 1e-6) / TWO_CORES
}

pub fn bytes(unknowns: f64) -> f64 {
    8.0 * unknowns * (krylov::VECTORS + 2.0)
}

impl TiltedClass {
    fn new(class: &crate::Class, vector: Vec<Float>) -> Self {
        let (source, states) = (class.source(), vector.len());
        let shares: Vec<Float> = rounded(source.stationary(), vector[0].prec());
        let weight = |state: usize| shares[state].clone() * &vector[state];
        // Q̃ⱼᵢ = πᵢ vᵢ Qᵢⱼ / (πⱼ vⱼ)
        let back =
            |step: &crate::Move| (step.to, step.from, (weight(step.from) / weight(step.to) * &step.weight).to_f64());
        let moves: Vec<_> = source.moves().iter().map(back).collect();
        let mut rates = Matrix::zeros(states, states, DOUBLE_BITS);
        moves.iter().for_each(|&(from, to, rate)| rates[(from, to)] = rate);
        let (course, leaving) = (Course::new(class, &vector, &rates), rates.row_sums());
        let speed =
            |shares: &[u32]| shares.iter().zip(&leaving).map(|(&share, rate)| f64::from(share) * rate).sum::<f64>();
        let phases = || course.phases.iter().map(speed).zip(&course.ln_peak);
        let switching = phases().map(|(speed, ln)| speed * ln.exp()).sum::<f64>()
            / course.ln_peak.iter().map(|ln| ln.exp()).sum::<f64>();
        let ln_weights = phases().map(|(speed, ln)| ln + (speed / switching).max(1.0).ln()).collect();
        Self { course, vector, moves, ln_weights, switching }
    }
}
