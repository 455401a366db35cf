//! The ladder steps by Gauss–Seidel sweeps over the Wiener–Hopf equations.
//!
//! With P the moves and aₖ the diagonal matrix of the jumps by k, the ladder steps Kₖ and the expected visits Dₘ at
//! depth m, each made before the walk has been that high again since its first jump, satisfy
//!
//! ```text
//! Dₘ = a₋ₘ + Σₖ Dₘ₊ₖ Kₖ        Kₖ = (I − P D₀)⁻¹ P (aₖ + Σ_{m>0} Dₘ Kₖ₊ₘ)
//! ```
//!
//! Dₘ has a row only for the nodes that can fall by m, and Kₖ a column only for those that can rise by k. Scaling the
//! rows of K to their known sum of 1 removes the mode that would make the iteration crawl near a load of 1.
//! Anderson's method does the same for the next slowest ones.

use super::super::cost::USUAL_DOUBLINGS;
use super::super::number::distance;
use super::super::walk::Walk;
use super::convolution::{self, Steps};
use super::{Band, Ladder, Problem, largest_gap};
use crate::SolveError;
use crate::numerics::anderson::Anderson;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, extremes, sum};

/// The change, in roundings, at which the sweeps stop.
const SETTLED: f64 = 128.0;
/// Anderson's method works between a change of so many roundings, and one of this share.
const NOISE: f64 = 2.0 * SETTLED;
const NEAR: f64 = 0.5;
/// The rate of convergence is measured over so many sweeps.
const SPAN: usize = 8;
/// Sweeps are not tried where doubling costs fewer of them than this.
const FEWEST: f64 = 40.0;
/// An error of more roundings than this is left to doubling to improve on.
const MOST_ROUNDINGS: f64 = 3e4;

/// The ladder steps and their error in roundings; `None` where doubling will do better.
pub fn solve<R: Real>(problem: &Problem<R>) -> Result<Option<(Matrix<R>, f64)>, SolveError> {
    let (shape, bits) = (problem.walk.shape(), problem.floor.bits());
    let budget = shape.doubling().cost(bits).seconds * USUAL_DOUBLINGS / shape.sweep().cost(bits).seconds;
    if budget < FEWEST {
        return Ok(None);
    }
    let mut iteration = GaussSeidel::new(problem.walk, problem.band);
    // The logarithm of each sweep's change over the change at which they stop.
    let mut distances: Vec<f64> = Vec::new();
    loop {
        problem.request.spend(shape.sweep().cost(bits).seconds)?;
        let Some((change, visits)) = iteration.sweep(problem) else { return Ok(None) };
        let distance = (change / R::epsilon(bits)).ln().to_f64().max(0.0) - SETTLED.ln();
        distances.push(distance);
        let (done, span) = (distances.len() as f64, SPAN.min(distances.len() - 1));
        let gain = (distances[distances.len() - 1 - span] - distance) / span as f64;
        if distance <= 0.0 {
            let amplification = (2.0 * iteration.anderson.amplification).max(-(-gain).exp_m1().recip());
            let roundings = (2.0 * SETTLED + problem.walk.roundings * visits) * amplification;
            return Ok((roundings <= MOST_ROUNDINGS).then(|| (iteration.steps(), roundings)));
        }
        let to_come = if gain > 0.0 { distance / gain } else { f64::INFINITY };
        let too_slow = to_come > budget || gain < SETTLED / MOST_ROUNDINGS;
        if done > 2.0 * budget || (too_slow && done > (budget / 4.0).min(400.0)) {
            return Ok(None);
        }
        problem.request.report("ladder heights", 1.0 - distance / distances[0])?;
    }
}

/// D for ladder steps that are known, with its columns in the order of the nodes.
pub fn depths<R: Real>(walk: &Walk<R>, ladder: &Ladder<R>) -> (Band, Matrix<R>) {
    let mut iteration = GaussSeidel::new(walk, &ladder.band);
    let pairs: Vec<usize> = (0..ladder.band.len()).collect();
    iteration.heights = ladder.steps.select(&ladder.band.order, &pairs).transposed();
    let depths = iteration.depths();
    let depths = depths.select(&(0..depths.rows()).collect::<Vec<_>>(), &ladder.band.rank);
    (iteration.falls, depths)
}

/// Both unknowns are held with a row for each pair of their band, over the nodes in the order of `band`.
struct GaussSeidel<'a, R> {
    walk: &'a Walk<R>,
    band: &'a Band,
    /// A pair at distance m + 1 stands for the depth m.
    falls: Band,
    /// K, transposed.
    heights: Matrix<R>,
    anderson: Anderson<R>,
}

impl<'a, R: Real> GaussSeidel<'a, R> {
    fn new(walk: &'a Walk<R>, band: &'a Band) -> Self {
        let mut depths = vec![0; walk.nodes()];
        for (from, _, law) in walk.laws().filter(|(_, _, law)| law.least <= 0) {
            depths[from] = depths[from].max(law.fall() + 1);
        }
        let heights = Matrix::zeros(band.len(), walk.nodes(), walk.moves.bits());
        Self { walk, band, falls: Band::new(&depths), heights, anderson: Anderson::new() }
    }

    fn steps(&self) -> Matrix<R> {
        let (rank, heights) = (&self.band.rank, &self.heights);
        Matrix::from_fn(heights.cols(), heights.rows(), heights.bits(), |i, pair| heights[(pair, rank[i])].clone())
    }

    /// Returns the largest relative change, and the factor by which the one subtraction magnifies errors.
    fn sweep(&mut self, problem: &Problem<R>) -> Option<(R, f64)> {
        let bits = self.heights.bits();
        let depths = self.depths();
        let (last_node, visits) = self.last_node(&depths)?;
        let mut heights = self.rises(&depths, &last_node);
        let mut change = R::zero(bits);
        if problem.rises_surely {
            let totals = heights.apply_left(&vec![R::one(bits); heights.rows()]);
            let factors: Vec<R> =
                totals.iter().map(|total| if total.is_zero() { R::one(bits) } else { R::one(bits) / total }).collect();
            for row in heights.entries_mut().chunks_mut(factors.len()) {
                row.iter_mut().zip(&factors).for_each(|(entry, factor)| *entry *= factor);
            }
            let defects: Vec<R> = totals.iter().map(|total| distance(total, &R::one(bits))).collect();
            change = extremes(&defects).1.clone();
        }
        change += &largest_gap(&heights, &self.heights, &problem.floor);
        if (R::epsilon(bits) * change.constant(NOISE)..change.constant(NEAR)).contains(&change) {
            let floor = problem.floor.clone() / R::epsilon(bits);
            self.anderson.improve(self.heights.entries(), heights.entries_mut(), &change, &floor);
        }
        self.heights = heights;
        change.is_finite().then_some((change, visits))
    }

    /// D from K, deepest first.
    fn depths(&self) -> Matrix<R> {
        let (walk, rises, falls) = (self.walk, self.band, &self.falls);
        let mut depths = Matrix::zeros(falls.len(), walk.nodes(), self.heights.bits());
        for (from, to, law) in walk.laws() {
            for (jump, mass) in law.iter().take_while(|(jump, _)| *jump <= 0) {
                depths[(falls.index(1 + -jump as usize, from), rises.rank[to])] = mass.clone();
            }
        }
        convolution::solve(falls, &mut depths, &Steps { matrix: &self.heights.transposed(), starts: &rises.starts });
        depths
    }

    /// (I − P D₀)⁻¹ P, with its columns in the order of `falls`, and the most returns that a walk makes to its start.
    fn last_node(&self, depths: &Matrix<R>) -> Option<(Matrix<R>, f64)> {
        let (walk, rises, falls) = (self.walk, self.band, &self.falls);
        let (nodes, bits) = (walk.nodes(), depths.bits());
        let moves = walk.moves.select(&rises.order, &falls.order);
        let level = falls.at(1).len();
        let returns =
            Matrix::from_fn(nodes, nodes, bits, |i, j| if i < level { depths[(i, j)].clone() } else { R::zero(bits) });
        let mut moving = vec![R::zero(bits); nodes];
        for (from, _, law) in walk.laws() {
            moving[falls.rank[from]] += &sum(law.iter().filter(|(jump, _)| *jump != 0).map(|m| m.1), bits);
        }
        let escapes = |i: usize| Some(R::one(bits) - sum(returns.row(i), bits)).filter(|rest| *rest > R::zero(bits));
        let escapes: Vec<R> = (0..nodes).map(|i| escapes(i).unwrap_or_else(|| R::zero(bits))).collect();
        let last_node = MMatrix::new(moves.times(&returns), moves.apply(&escapes))?.solve_columns(moves);
        // A node that never moves the walk has no error in its escape.
        let inexact: Vec<R> = moving.iter().map(|mass| R::from_f64(f64::from(!mass.is_zero()), bits)).collect();
        let visits = extremes(&last_node.apply(&inexact)).1.to_f64();
        Some((last_node, visits))
    }

    /// K from D, highest first.
    fn rises(&self, depths: &Matrix<R>, last_node: &Matrix<R>) -> Matrix<R> {
        let (walk, rises, falls) = (self.walk, self.band, &self.falls);
        let nodes = walk.nodes();
        // A row is over the order of `falls` until the last product.
        let mut heights = Matrix::zeros(rises.len(), nodes, depths.bits());
        for (from, to, law) in walk.laws() {
            for (jump, mass) in law.iter().filter(|(jump, _)| *jump > 0) {
                heights[(rises.index(jump as usize, to), falls.rank[from])] = mass.clone();
            }
        }
        let last_node = last_node.transposed();
        let steps = last_node.times(&depths.transposed());
        convolution::solve(rises, &mut heights, &Steps { matrix: &steps, starts: &falls.starts[1..] });
        heights.times(&last_node)
    }
}
