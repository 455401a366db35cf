//! One solution of the equations, and the numbers that are read from it.

use rug::{Float, Rational};

use super::chain;
use super::mesh;
use super::outline::{self, Outline, Plan};
use super::sweep::Equations;
use crate::numerics::krylov;
use crate::numerics::lanes::{LANES, Lanes, add_multiple, each};
use crate::numerics::quadrature::{gauss, legendre};
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64};
use crate::{Cost, Model, Request, SolveError};

/// The Krylov method starts afresh at most so often.
const MOST_CYCLES: usize = 8;
const VARIANCE_ERROR: f64 = 6e-10;
const GAUSS_POINTS: usize = 32;

pub struct Run {
    edges: Vec<f64>,
    /// Σ πᵢ hᵢ τᵢ, by group of elements and coefficient.
    total: Vec<Lanes>,
    order: usize,
    reach: f64,
    /// Σ πᵢ hᵢ dᵢ τᵢ at the far end, over the rising states.
    overflow: f64,
    pub rounding: f64,
    theta: Float,
    ln_unit: f64,
}

impl Run {
    pub fn new(outline: &Outline, plan: &Plan, request: &Request) -> Result<Self, SolveError> {
        let (states, is_buffer) = (chain::states(outline, plan.ln_floor, request)?, outline.net.buffer().is_some());
        if !states.iter().any(|state| state.drift > 0.0)
            || states.iter().any(|state| state.leaving == 0.0 && state.peak > 1e-9)
        {
            return Err(SolveError::declined("needs states that are closer together in probability, for doubles"));
        }
        let layers = states.iter().filter(|state| state.drift != 0.0).map(|state| state.drift.abs() / state.leaving);
        let edges = mesh::edges(layers.fold(f64::INFINITY, f64::min), plan.length, is_buffer);
        let equations = Equations::new(states, &edges, plan.order, is_buffer);
        let (block, states) = (equations.block(), &equations.states);
        let unknowns = (LANES * block * states.len()) as f64;
        let neighbours = states.iter().map(|state| state.moves.len()).sum::<usize>() as f64 / states.len() as f64;
        let (seconds, expected) = (outline::step_seconds(unknowns, neighbours), outline.steps(plan));
        request.admit(Cost::new(0.0, 2.0 * outline::bytes(unknowns)))?;

        let start = |place: usize| [if place.is_multiple_of(plan.order) { plan.start } else { 0.0 }; LANES];
        let mut values: Vec<Lanes> = (0..block * states.len()).map(start).chain([Lanes::default()]).collect();
        let mut run = Self {
            edges,
            total: Vec::new(),
            order: plan.order,
            reach: plan.reach,
            overflow: 0.0,
            rounding: outline.rounding(plan),
            theta: outline.theta.clone(),
            ln_unit: outline.ln_unit,
        };
        let (mut sizes, mut steps) = (vec![[1.0; LANES]; block / plan.order], 0.0);
        for cycle in 0..MOST_CYCLES {
            let mut residual = values.clone();
            equations.sweep(&mut residual, 1.0);
            residual.iter_mut().zip(&values).for_each(|(new, old)| *new = each(|lane| new[lane] - old[lane]));
            // An error counts by its state's probability, and against the size of τ on its element.
            let weight = |place: usize| match states.get(place / block) {
                Some(state) => sizes[place % block / plan.order].map(|size| state.peak.sqrt() / size),
                None => [1.0 / sizes[sizes.len() - 1][LANES - 1]; LANES],
            };
            let weights: Vec<Lanes> = (0..values.len()).map(weight).collect();
            let reduction = if cycle == 0 { 1e-3 * outline.tolerance } else { 0.05 };
            let change = krylov::correction(residual, &weights, reduction, 6 * expected as usize, |vector| {
                equations.sweep(vector, 0.0);
                steps += 1.0;
                request.spend(seconds).and_then(|()| request.report("sweeps", steps / (steps + expected / 3.0)))
            })?;
            values.iter_mut().zip(&change).for_each(|(value, change)| add_multiple::<false>(value, 1.0, change));
            let before = std::mem::take(&mut run.total);
            run.read(&equations, &values);
            let means = |total: &[Lanes]| total.iter().step_by(plan.order).flatten().copied().collect::<Vec<f64>>();
            let is_settled = |(new, old): (f64, f64)| (new - old).abs() <= 0.1 * outline.tolerance * new.abs();
            if cycle > 0 && means(&run.total).into_iter().zip(means(&before)).all(is_settled) {
                break;
            }
            sizes =
                run.total.iter().step_by(plan.order).map(|means| means.map(|mean| mean.abs().max(1e-100))).collect();
        }
        Ok(run)
    }

    fn read(&mut self, equations: &Equations, values: &[Lanes]) {
        (self.total, self.overflow) = (vec![Lanes::default(); equations.block()], 0.0);
        for (place, (state, own)) in equations.states.iter().zip(values.chunks(equations.block())).enumerate() {
            self.total.iter_mut().zip(own).for_each(|(total, own)| add_multiple::<false>(total, state.start, own));
            self.overflow += state.start * state.drift.max(0.0) * equations.outflow(values, place);
        }
    }

    fn total_at(&self, level: f64) -> f64 {
        let level = level.min(self.reach);
        let element = self.edges.partition_point(|edge| *edge <= level).clamp(1, self.edges.len() - 1) - 1;
        let (low, high) = (self.edges[element], self.edges[element + 1]);
        let coefficients = &self.total[element / LANES * self.order..][..self.order];
        coefficients
            .iter()
            .zip(legendre((2.0 * level - low - high) / (high - low)))
            .map(|(c, p)| c[element % LANES] * p)
            .sum()
    }

    /// ln(value · e^(−θ · level)), for a value in the unit of τ. It is not a number where that is negative.
    fn ln(&self, value: f64, level: &Rational) -> Float {
        let fall = self.theta.clone() * level;
        Float::with_val(fall.prec().max(DOUBLE_BITS), value).ln() + self.ln_unit - fall
    }

    pub fn ln_at(&self, level: &Rational) -> Float {
        self.ln(self.total_at(nearest_f64(level)), level)
    }

    pub fn ln_constants(&self, model: &Model) -> Vec<(&'static str, Float)> {
        let (theta, length) = (self.theta.to_f64(), self.edges[self.edges.len() - 1]);
        // ∫ P(X > x) dx and ∫ 2x P(X > x) dx
        let (mut mean, mut square, rule) = (0.0, 0.0, gauss::<f64>(GAUSS_POINTS, DOUBLE_BITS));
        for [low, high] in self.edges.array_windows() {
            for (node, weight) in &rule {
                let level = low.midpoint(*high) + node * (high - low) / 2.0;
                let term = weight * (high - low) / 2.0 * (-theta * level).exp() * self.total_at(level);
                (mean, square) = (mean + term, square + 2.0 * level * term);
            }
        }
        let first = match model.buffer() {
            Some(size) => ("loss_ratio", self.ln(self.overflow / nearest_f64(model.mean_rate()), size)),
            None => {
                let rest = self.total_at(length) * (-theta * length).exp() / theta;
                (mean, square) = (mean + rest, square + 2.0 * (length + 1.0 / theta) * rest);
                ("decay_rate", self.theta.clone().ln())
            }
        };
        // Both runs round alike, so their agreement says nothing of a difference that cancels.
        let variance = square - mean * mean * self.ln_unit.exp();
        let variance = if variance * VARIANCE_ERROR >= square * self.rounding { variance } else { f64::NAN };
        vec![first, ("mean", self.ln(mean, Rational::ZERO)), ("variance", self.ln(variance, Rational::ZERO))]
    }
}
