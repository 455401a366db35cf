//! The sojourns of semi-Markov sources, plain or tilted. Each source has a clock of its own.

use std::cmp::Ordering;

use rand::RngExt;
use rand_distr::{Distribution, Gamma};
use rug::Float;

use super::sampling::Stream;
use crate::model::Sojourn;
use crate::numerics::gamma::ln_scaled_upper;
use crate::numerics::scalar::nearest_f64;

/// The law of a sojourn S, weighted by e^(ηS).
pub(super) struct Holding {
    shape: Shape,
    eta: f64,
    /// The least of [`ln_residual_mgf`](Self::ln_residual_mgf) over the ages.
    ln_least: f64,
}

enum Shape {
    /// The rate is that of the plain law, and `tilted` is that less η.
    Gamma { shape: f64, rate: f64, tilted: f64 },
    /// A constant has two equal ends.
    Uniform { least: f64, most: f64 },
}

impl Holding {
    pub fn new(law: &Sojourn, eta: &Float) -> Self {
        let shape = match (law, law.range()) {
            (Sojourn::Gamma { shape, mean }, _) => {
                let rate = shape.clone() / mean;
                Shape::Gamma {
                    shape: nearest_f64(shape),
                    tilted: (-eta.clone() + &rate).to_f64(),
                    rate: nearest_f64(&rate),
                }
            }
            (_, (least, most)) => {
                Shape::Uniform { most: nearest_f64(most.unwrap_or(&least)), least: nearest_f64(&least) }
            }
        };
        Self { shape, eta: eta.to_f64(), ln_least: law.least_ln_residual_mgf(eta).to_f64() }
    }

    pub fn length(&self, stream: &mut Stream) -> f64 {
        match self.shape {
            Shape::Gamma { shape, tilted, .. } => gamma(stream, shape, tilted),
            Shape::Uniform { least, most } => least + up_to(stream, most - least, self.eta),
        }
    }

    /// The age and the rest of a stationary sojourn, weighted by e^(η · rest).
    pub fn met(&self, stream: &mut Stream) -> (f64, f64) {
        match self.shape {
            Shape::Gamma { shape, rate, tilted } => {
                // The share u that is left has a density in proportion to (rate − ηu)^(−shape − 1). Given u, the length
                // is gamma with that rate and one more in its shape.
                let ln_ratio = (rate / tilted).ln();
                let ln_fall = ln_ratio * up_to(stream, 1.0, shape * ln_ratio);
                let left = if ln_ratio == 0.0 { stream.random() } else { (-ln_fall).exp_m1() / (-ln_ratio).exp_m1() };
                let length = gamma(stream, shape + 1.0, rate * (-ln_fall).exp());
                (length * (1.0 - left), length * left)
            }
            Shape::Uniform { least, most } => loop {
                // The pair has the density of the length times e^(η · rest), for a rest below the length.
                let (length, rest) = (least + up_to(stream, most - least, 0.0), up_to(stream, most, self.eta));
                if rest <= length {
                    return (length - rest, rest);
                }
            },
        }
    }

    /// ln E[e^(η · rest) | age] under the plain law, less its least value.
    pub fn ln_residual_mgf(&self, age: f64) -> f64 {
        let ln_mgf = match self.shape {
            Shape::Gamma { shape, rate, tilted } if age <= 0.0 => shape * (rate / tilted).ln(),
            Shape::Gamma { shape, rate, tilted } => {
                ln_scaled_upper(shape, tilted * age) - ln_scaled_upper(shape, rate * age)
            }
            Shape::Uniform { least, most } => {
                let (least, most) = ((least - age).max(0.0), (most - age).max(0.0));
                let (at_end, spread) = ((self.eta * least).max(self.eta * most), (self.eta * (most - least)).abs());
                if spread > 0.0 { at_end + (-(-spread).exp_m1() / spread).ln() } else { at_end }
            }
        };
        ln_mgf - self.ln_least
    }
}

fn gamma(stream: &mut Stream, shape: f64, rate: f64) -> f64 {
    Gamma::new(shape, 1.0).map_or(shape, |law| law.sample(stream)) / rate
}

/// A value from 0 to `most` with a density in proportion to e^(η · value).
fn up_to(stream: &mut Stream, most: f64, eta: f64) -> f64 {
    let (share, spread) = (stream.random::<f64>(), (eta * most).abs());
    let from_favoured_end = if spread > 0.0 { -(share * (-spread).exp_m1()).ln_1p() / spread } else { share };
    most * if eta > 0.0 { 1.0 - from_favoured_end } else { from_favoured_end }
}

/// One source's sojourn. The one that ends first is the greatest, so that it tops a heap.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub began: f64,
    pub ends: f64,
    pub state: usize,
}

impl Ord for Clock {
    fn cmp(&self, other: &Self) -> Ordering {
        other.ends.total_cmp(&self.ends)
    }
}

impl PartialOrd for Clock {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Clock {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Clock {}
