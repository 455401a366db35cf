//! The law of a walk's first passage above its start, by height and node: the G matrix of the walk as a QBD.
//!
//! Two iterations give it. [`sweeps`] use the band and are cheap, but converge linearly. [`doubling`] converges
//! quadratically whatever the time scales, at a cubic cost. Sweeps run for as long as they promise to be the quicker.

mod convolution;
mod doubling;
mod sweeps;

use std::ops::Range;

use super::number::distance;
use super::precision::WorkingPrecision;
use super::walk::Walk;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::Real;
use crate::{Request, SolveError};

/// Numbers the pairs of a node and a distance that its jump can cover: by distance, and then by falling reach.
/// The nodes that cover one distance are therefore the first few of those that cover a shorter one.
#[derive(Clone, Debug)]
pub struct Band {
    /// Every node, by falling reach.
    pub order: Vec<usize>,
    /// Each node's place in that order.
    pub rank: Vec<usize>,
    /// Where the pairs of each distance begin, from distance 1, and where the last ones end.
    starts: Vec<usize>,
}

impl Band {
    pub fn new(reaches: &[usize]) -> Self {
        let mut order: Vec<usize> = (0..reaches.len()).collect();
        order.sort_by_key(|&node| std::cmp::Reverse(reaches[node]));
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &node)| rank[node] = place);
        let mut starts = vec![0];
        for distance in 1..=reaches.iter().copied().max().unwrap_or(0) {
            starts.push(starts[distance - 1] + order.partition_point(|&node| reaches[node] >= distance));
        }
        Self { order, rank, starts }
    }

    pub fn len(&self) -> usize {
        self.starts[self.reach()]
    }

    /// The longest distance.
    pub fn reach(&self) -> usize {
        self.starts.len() - 1
    }

    /// The pairs at one distance; none past the longest.
    pub fn at(&self, distance: usize) -> Range<usize> {
        self.within(distance - 1).end..self.within(distance).end
    }

    /// The pairs at this distance or less.
    pub fn within(&self, distance: usize) -> Range<usize> {
        0..self.starts[distance.min(self.reach())]
    }

    pub fn index(&self, distance: usize, node: usize) -> usize {
        self.starts[distance - 1] + self.rank[node]
    }

    /// Every distance and node, in order.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (1..=self.reach())
            .flat_map(|distance| self.order[..self.at(distance).len()].iter().map(move |&j| (distance, j)))
    }
}

/// The ascending ladder steps of a walk.
pub struct Ladder<R> {
    pub band: Band,
    /// From each node, the probability that the walk first passes its start by each height and node of the band.
    pub steps: Matrix<R>,
    /// The relative error of those probabilities, in units of the precision.
    pub roundings: f64,
}

impl<R: Real> Ladder<R> {
    /// `rises_surely` says that the walk drifts upwards, so that each row sums to 1.
    pub fn new(
        walk: &Walk<R>,
        rises_surely: bool,
        working: WorkingPrecision,
        request: &Request,
    ) -> Result<Self, SolveError> {
        walk.shape().sweep().admit(working.bits, request)?;
        let band = Band::new(&walk.reaches(|law| law.rise()));
        if band.len() == 0 {
            return Err(SolveError::failed("every jump upwards is too rare for the arithmetic"));
        }
        let problem = Problem { walk, band: &band, rises_surely, floor: working.floor(), request };
        let (steps, roundings) = match sweeps::solve(&problem)? {
            Some(found) => found,
            None => doubling::solve(&problem)?,
        };
        Ok(Self { band, steps, roundings })
    }

    /// The walk's expected visits at or below its start, each before it has been that high again since its first jump.
    ///
    /// A row is a depth, plus 1, with the node of that first jump, as the band numbers them. A column is a node.
    pub fn depths(&self, walk: &Walk<R>) -> (Band, Matrix<R>) {
        sweeps::depths(walk, self)
    }

    /// The steps from node to node, summed over their heights with these weights.
    pub fn by_node(&self, weight: impl Fn(usize) -> R) -> Matrix<R> {
        let nodes = self.steps.rows();
        let weights: Vec<R> = (1..=self.band.reach()).map(weight).collect();
        let mut total = Matrix::<R>::zeros(nodes, nodes, self.steps.bits());
        for from in 0..nodes {
            for ((height, to), step) in self.band.pairs().zip(self.steps.row(from)) {
                total[(from, to)].add_product(step, &weights[height - 1]);
            }
        }
        total
    }
}

/// What both iterations are given.
struct Problem<'a, R> {
    walk: &'a Walk<R>,
    band: &'a Band,
    rises_surely: bool,
    /// Probabilities below this need not converge.
    floor: R,
    request: &'a Request,
}

/// The largest relative difference between the entries of two matrices; infinite if one is not a number.
fn largest_gap<R: Real>(a: &Matrix<R>, b: &Matrix<R>, floor: &R) -> R {
    let mut largest = floor.constant(0.0);
    let floor = floor.clone() / R::epsilon(floor.bits());
    for (a, b) in a.entries().iter().zip(b.entries()) {
        let (gap, size) = (distance(a, b), a.clone() + &floor);
        if !gap.is_finite() {
            return floor.constant(f64::INFINITY);
        }
        if gap > largest.clone() * &size {
            largest = gap / size;
        }
    }
    largest
}
