//! What happens while the work that is found is served, with nothing overtaking it, on any link.
//!
//! Take the work y as the clock, and let mⱼ(y) be the mean time, until y is served, that is spent with j counted packets
//! behind. With R for the rates of service, and Cₖ for the steps that bring k packets,
//!
//! ```text
//! R mⱼ' = Q₀ mⱼ + Σₖ Cₖ mⱼ₋ₖ + [j = 0]        P(N > j) = λ E mⱼ(Y)
//! ```
//!
//! The moments obey the same equations with all steps in Q₀: C₁ = I gives E D and E D² / 2, and C₁ = Σ k Cₖ gives the
//! sums of P(N > j) and of j P(N > j).

use std::sync::Arc;

use rug::{Float, Rational};

use super::cells::Rate;
use super::march::{Found, ln_of};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{Real, dot, sum};
use crate::{Cost, Metric, Request, SolveError};

/// E D and E D².
pub fn time_moments<R: Real>(found: &mut Found<R>, request: &Request) -> Result<[Float; 2], SolveError> {
    let (states, bits) = (found.cells.clearing.states(), found.cells.bits());
    let identity = (0..states).map(|state| (1, (state, state, R::one(bits))));
    let means = Graded::new(found, |_| true, identity.collect(), 2)?.means(found, request)?;
    Ok([means[(0, 0)].to_float(), means[(1, 0)].to_float() * 2u32])
}

/// E N and E N².
pub fn packet_moments<R: Real>(found: &mut Found<R>, request: &Request) -> Result<[Float; 2], SolveError> {
    let (cells, bits) = (Arc::clone(&found.cells), found.cells.bits());
    let counted = cells
        .clearing
        .steps()
        .map(|(count, (from, to, rate))| (1, (*from, *to, R::from_f64(count as f64, bits) * rate)));
    let means = Graded::new(found, |_| true, counted.collect(), 2)?.means(found, request)?;
    let behind: Vec<R> = (0..means.cols()).map(|count| R::from_f64(count as f64, bits)).collect();
    let (mean, later) = (sum(means.row(0), bits), sum(means.row(1), bits) + dot(means.row(0), &behind, bits));
    Ok([mean.clone(), later.scaled(1) + mean].map(|moment| cells.sightings.clone() * moment.to_float()))
}

/// ln P(N > n). Each packet is weighted by e to the `decay_rate`, which keeps the far levels in range.
pub fn ln_packets<R: Real>(
    found: &mut Found<R>,
    decay_rate: &Float,
    levels: &[Rational],
    request: &Request,
) -> Result<Vec<Float>, SolveError> {
    let (cells, bits) = (Arc::clone(&found.cells), found.cells.bits());
    let counts: Vec<usize> =
        levels.iter().map(|level| level.clone().floor().numer().to_u32().unwrap_or(u32::MAX) as usize).collect();
    let weight = |count: usize| R::from_float(&(decay_rate.clone() * count).exp(), bits);
    let counted = cells.clearing.steps().filter(|(count, _)| *count > 0);
    let counted = counted.map(|(count, (from, to, rate))| (count, (*from, *to, weight(count) * rate)));
    let grades = counts.iter().max().map_or(1, |most| most + 1);
    let means = Graded::new(found, |count| count == 0, counted.collect(), grades)?.means(found, request)?;
    let ln = |&count: &usize| {
        let terms: Vec<R> =
            (0..means.cols().min(count + 1)).map(|behind| weight(behind) * &means[(count - behind, behind)]).collect();
        cells.sightings.clone().ln() + ln_of(&sum(&terms, bits)) - decay_rate.clone() * count
    };
    Ok(counts.iter().map(ln).collect())
}

struct Graded<R> {
    grades: usize,
    /// Every step, with the grades that it adds.
    steps: Vec<(usize, Rate<R>)>,
    /// For the states in which the link has stopped.
    stopped: MMatrix<R>,
    /// θ*R − Q₀.
    discounted: MMatrix<R>,
}

impl<R: Real> Graded<R> {
    fn new(
        found: &Found<R>,
        is_plain: impl Fn(usize) -> bool,
        mut steps: Vec<(usize, Rate<R>)>,
        grades: usize,
    ) -> Result<Self, SolveError> {
        let chain = &found.cells.clearing;
        steps.extend(chain.steps().filter(|(count, _)| is_plain(*count)).map(|(_, step)| (0, step.clone())));
        let theta = R::from_float(&found.cells.theta, found.cells.bits());
        let out_of_range = |_| SolveError::failed("a rate left the range of the arithmetic");
        let discounted =
            chain.discounted(&(0..chain.states()).collect::<Vec<_>>(), &is_plain, &theta).map_err(out_of_range)?;
        Ok(Self { grades, steps, stopped: chain.staying(&chain.still, is_plain).map_err(out_of_range)?, discounted })
    }

    /// Fills in the stopped states of `values`, which has a row for each grade, and returns the slope of the others.
    fn slope(&self, found: &Found<R>, values: &mut Matrix<R>, reward: f64) -> Matrix<R> {
        let (chain, bits) = (&found.cells.clearing, values.bits());
        let mut slopes = Matrix::zeros(self.grades, chain.states(), bits);
        for grade in 0..self.grades {
            let gain = |values: &Matrix<R>, gains: &mut [R]| {
                gains.fill(R::from_f64(if grade == 0 { reward } else { 0.0 }, bits));
                for (added, (from, to, rate)) in self.steps.iter().filter(|(added, _)| *added <= grade) {
                    gains[*from].add_product(rate, &values[(grade - added, *to)]);
                }
            };
            if !chain.still.is_empty() {
                chain.still.iter().for_each(|&state| values[(grade, state)] = R::zero(bits));
                gain(values, slopes.row_mut(grade));
                let held =
                    self.stopped.solve(chain.still.iter().map(|&state| slopes[(grade, state)].clone()).collect());
                chain.still.iter().zip(held).for_each(|(&state, value)| values[(grade, state)] = value);
            }
            gain(values, slopes.row_mut(grade));
            for &state in &chain.falling {
                slopes[(grade, state)] = (values[(grade, state)].clone() * &chain.leaving[state]
                    - &slopes[(grade, state)])
                    / &chain.drifts[state];
            }
        }
        slopes
    }

    /// ∫ e^(−θ*y) m'(y) dy from where m' is this slope: the x with (θ*R − Q₀) xⱼ = R m'ⱼ + Σₖ Cₖ xⱼ₋ₖ.
    fn rest(&self, found: &Found<R>, mut slope: Matrix<R>) -> Matrix<R> {
        for grade in 0..self.grades {
            let drifts = &found.cells.clearing.drifts;
            let mut gains: Vec<R> =
                slope.row(grade).iter().zip(drifts).map(|(slope, drift)| drift.modulus() * slope).collect();
            for (added, (from, to, rate)) in self.steps.iter().filter(|(added, _)| (1..=grade).contains(added)) {
                gains[*from].add_product(rate, &slope[(grade - added, *to)]);
            }
            slope.row_mut(grade).clone_from_slice(&self.discounted.solve(gains));
        }
        slope
    }

    /// E mⱼ(Y) = F(0) m(0+) + ∫ F(y) m'(y) dy, with a row for each j and a column for each number behind in the batch.
    fn means(&self, found: &mut Found<R>, request: &Request) -> Result<Matrix<R>, SolveError> {
        let (cells, bits) = (Arc::clone(&found.cells), found.cells.bits());
        let (states, terms, width) = (cells.clearing.states(), cells.terms, R::from_rational(&cells.width, bits));
        let seconds = cells.seconds(
            self.grades * terms * (2 * self.steps.len() + 4 * states + cells.columns) + terms * terms * cells.columns,
        );
        request.admit(Cost::new(seconds, (5 * self.grades * cells.columns) as f64 * cells.arithmetic.bytes()))?;
        let by_state =
            |row: &[R]| Matrix::from_entries(cells.columns / states, states, bits, row.to_vec()).transposed();
        let mut outages = Matrix::zeros(self.grades, states, bits);
        let mut slope = self.slope(found, &mut outages, 1.0);
        // A packet that finds nothing still waits for a stopped link.
        let first = if *cells.model.metric().kind() == Metric::Wait {
            found.weights()
        } else {
            found.cell(0, request)?.row(0).to_vec()
        };
        let mut means = outages.times(&by_state(&first));
        let (integrals, untilt) = (
            Matrix::from_fn(terms, terms, bits, |a, b| width.clone() / width.constant((a + b + 1) as f64)),
            cells.tilt(-1.0),
        );
        for k in 0.. {
            request.spend(seconds + 2e-7 * terms as f64)?;
            let start = found.cell(k, request)?.row(0).to_vec();
            if found.is_settled_at(k) {
                means.add_product(&self.rest(found, slope), &by_state(&start));
                break;
            }
            let weights = integrals.times(found.cell(k, request)?);
            let (mut added, mut next) =
                (Matrix::zeros(means.rows(), means.cols(), bits), Matrix::zeros(self.grades, states, bits));
            for n in 0..terms {
                let steeper = self.slope(found, &mut slope, 0.0);
                added.add_product(&slope, &by_state(weights.row(n)));
                add_multiple(next.entries_mut(), &untilt, slope.entries());
                slope = Matrix::zeros(self.grades, states, bits);
                add_multiple(slope.entries_mut(), &(width.clone() / width.constant((n + 1) as f64)), steeper.entries());
            }
            slope = next;
            add_multiple(means.entries_mut(), &R::one(bits), added.entries());
            let is_negligible =
                |(added, mean): (&R, &R)| added.modulus().scaled(i64::from(bits) + 10) <= mean.modulus();
            if added.entries().iter().zip(means.entries()).all(is_negligible)
                || !added.entries().iter().all(R::is_finite)
            {
                break;
            }
        }
        Ok(means)
    }
}
