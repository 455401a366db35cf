//! The eigenvalue branches of one reversible source.
//!
//! With the length ℓ = 1/θ and S the symmetrised generator, the matrix is R + ℓS. Its eigenvalues fall from the source's
//! rates as ℓ grows. States and branches are both numbered by rising rate.

use rug::{Float, Rational};

use crate::model::Source;
use crate::numerics::eigen::Symmetric;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot, rounded};

/// One eigenpair of R + ℓS.
#[derive(Clone, Debug)]
pub struct Branch<R> {
    /// How far the eigenvalue has fallen from its rate.
    pub fall: R,
    /// −ℓ uᵀSu, which is ℓ times the slope of the fall.
    pub energy: R,
    /// The unit eigenvector u.
    pub vector: Vec<R>,
    /// u·√π.
    pub overlap: R,
    /// The matrix's norm over the gap to the next eigenvalue, where that is known; otherwise 1.
    pub sensitivity: f64,
}

impl Branch<Float> {
    pub fn rounded<R: Real>(&self, bits: u32) -> Branch<R> {
        let round = |value| R::from_float(value, bits);
        Branch {
            fall: round(&self.fall),
            energy: round(&self.energy),
            vector: self.vector.iter().map(round).collect(),
            overlap: round(&self.overlap),
            sensitivity: self.sensitivity,
        }
    }
}

/// The states of a source, by rising rate.
pub fn states_by_rate(source: &Source) -> Vec<usize> {
    let mut states: Vec<usize> = (0..source.states()).collect();
    states.sort_by_key(|&state| source.rates().map(|rates| &rates[state]));
    states
}

/// A source's numbers at one precision, with its states as they were given.
pub struct Spectrum<R> {
    order: Vec<usize>,
    rates: Vec<R>,
    root_shares: Vec<R>,
    leaving: Vec<R>,
    edges: Vec<Edge<R>>,
    is_path: bool,
}

/// The moves between two states, both ways.
struct Edge<R> {
    low: usize,
    high: usize,
    root_up: R,
    root_down: R,
}

impl<R: Real> Spectrum<R> {
    /// A source with a symmetry has branches that coincide for every ℓ, and no one choice of eigenvectors. To part them,
    /// both rates of each edge change by a share below 2^−`nudge_bits`. That keeps π, and a path has no need of it.
    pub fn new(source: &Source, bits: u32, nudge_bits: u32) -> Self {
        let shares = source.stationary();
        let is_path = source.moves().iter().all(|step| step.from.abs_diff(step.to) == 1);
        let mut leaving = vec![R::zero(bits); source.states()];
        let mut edges = Vec::new();
        for step in source.moves().iter().filter(|step| step.from < step.to) {
            let nudge = if is_path { 0.0 } else { (1e3 * (2.0 + edges.len() as f64).ln()).fract() };
            let factor = R::of_f64(nudge, bits).scaled(-i64::from(nudge_bits)) + R::one(bits);
            let down = Rational::from(&step.weight * &shares[step.from]) / &shares[step.to];
            let [up, down] = [&step.weight, &down].map(|rate| R::from_rational(rate, bits) * &factor);
            leaving[step.from] += &up;
            leaving[step.to] += &down;
            edges.push(Edge { low: step.from, high: step.to, root_up: up.sqrt(), root_down: down.sqrt() });
        }
        let rates = rounded(source.rates().unwrap_or_default(), bits);
        let root_shares = rounded(shares, bits).into_iter().map(R::sqrt).collect();
        Self { order: states_by_rate(source), rates, root_shares, leaving, edges, is_path }
    }

    /// The rate at which a branch first falls, or a stand-in of its size where rates are equal.
    pub fn first_slope(&self, branch: usize) -> &R {
        &self.leaving[self.order[branch]]
    }

    /// Appends the branches whose share is not 0. `guesses` are the same branches at a length nearby.
    /// `None` where one of them is within 2^−`gap_bits` of another.
    pub fn branches(
        &self,
        length: &R,
        shares: &[u32],
        guesses: &[Branch<R>],
        gap_bits: u32,
        found: &mut Vec<Branch<R>>,
    ) -> Option<()> {
        if self.order.len() == 2 {
            found.extend(
                self.on_off(length).into_iter().zip(shares).filter(|(_, share)| **share > 0).map(|pair| pair.0),
            );
            return Some(());
        }
        let matrix = self.matrix(length);
        for place in (0..shares.len()).filter(|&place| shares[place] > 0) {
            let rate = &self.rates[self.order[place]];
            let guess = guesses.get(found.len()).map(|near| rate.clone() - &near.fall);
            let (value, vector) = matrix.pair(place, guess, gap_bits)?;
            let mut energy = length.constant(0.0);
            for edge in &self.edges {
                let step = vector[edge.low].clone() * &edge.root_up - vector[edge.high].clone() * &edge.root_down;
                energy.add_product(&step, &step);
            }
            found.push(Branch {
                fall: rate.clone() - value,
                energy: energy * length,
                overlap: dot(&vector, &self.root_shares, length.bits()),
                vector: self.order.iter().map(|&state| vector[state].clone()).collect(),
                sensitivity: 1.0,
            });
        }
        Some(())
    }

    fn matrix(&self, length: &R) -> Symmetric<R> {
        let diagonal = self.rates.iter().zip(&self.leaving).map(|(rate, out)| rate.clone() - out.clone() * length);
        let coupling = |edge: &Edge<R>| edge.root_up.clone() * &edge.root_down * length;
        if self.is_path {
            return Symmetric::tridiagonal(diagonal.collect(), self.edges.iter().map(coupling).collect());
        }
        let mut matrix = Matrix::zeros(self.order.len(), self.order.len(), length.bits());
        for (state, entry) in diagonal.enumerate() {
            matrix[(state, state)] = entry;
        }
        for edge in &self.edges {
            matrix[(edge.low, edge.high)] = coupling(edge);
            matrix[(edge.high, edge.low)] = coupling(edge);
        }
        Symmetric::new(matrix)
    }

    /// Both branches in closed form, arranged so that nothing cancels.
    fn on_off(&self, length: &R) -> [Branch<R>; 2] {
        let (off, on) = (self.order[0], self.order[1]);
        let peak = &self.rates[on];
        let [up, down] = [off, on].map(|state| self.leaving[state].clone() * length / peak);
        let (one, total) = (length.constant(1.0), up.clone() + &down);
        let skew = one.clone() - &down + &up;
        let gap = (skew.clone() * &skew + (up.clone() * &down).scaled(2)).sqrt();
        let trace = one.clone() - &total;
        let top =
            if trace.is_positive() { (trace + &gap).scaled(-1) } else { up.clone().scaled(1) / (gap.clone() - trace) };
        let scale = ((top.clone() + &up) * &gap).sqrt();
        let (at_off, at_on) = ((up.clone() * &down).sqrt() / &scale, (top.clone() + &up) / &scale);
        let top_overlap = at_off.clone() * &self.root_shares[off] + at_on.clone() * &self.root_shares[on];
        let low_overlap = top.clone() * &self.root_shares[off] / scale;
        let energy = |other: &R| other.clone() * other * &total * peak;
        let norm = one + &total;
        let sensitivity = (norm.clone() / &gap).to_f64();
        [
            Branch {
                fall: up / top * peak,
                energy: energy(&top_overlap),
                vector: vec![at_on.clone(), -at_off.clone()],
                overlap: low_overlap.clone(),
                sensitivity,
            },
            Branch {
                fall: down.scaled(1) / (norm + gap) * peak,
                energy: energy(&low_overlap),
                vector: vec![at_off, at_on],
                overlap: top_overlap,
                sensitivity,
            },
        ]
    }
}
