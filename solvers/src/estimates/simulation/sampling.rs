//! Draws for many sources at once, at a cost that does not grow with their number.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution, Gamma, Poisson};

use crate::model::tilt::law::{Law, Shape};

pub(super) type Stream = ChaCha8Rng;

/// Up to this many trials are quicker one by one.
const FEW: u64 = 6;

/// A law on 0, 1, 2…, as each outcome's probability given that it is none of the earlier ones.
pub(super) struct Split(Vec<f64>);

impl Split {
    pub fn new(weights: &[f64]) -> Self {
        let mut rest = 0.0;
        let given_no_earlier = |weight: &f64| {
            rest += weight;
            if rest > 0.0 { weight / rest } else { 1.0 }
        };
        let mut shares: Vec<f64> = weights.iter().rev().map(given_no_earlier).collect();
        shares.reverse();
        Self(shares)
    }

    /// Draws `count` times, and reports each outcome that came up with the number of times.
    pub fn draw(&self, stream: &mut Stream, mut count: u64, mut report: impl FnMut(&mut Stream, usize, u64)) {
        for (outcome, &share) in self.0.iter().enumerate() {
            if count == 0 {
                return;
            }
            let times = binomial(stream, count, share);
            if times > 0 {
                report(stream, outcome, times);
            }
            count -= times;
        }
    }
}

fn binomial(stream: &mut Stream, trials: u64, share: f64) -> u64 {
    match trials {
        _ if share >= 1.0 => trials,
        ..=FEW => (0..trials).map(|_| u64::from(stream.random::<f64>() < share)).sum(),
        _ => Binomial::new(trials, share).expect("a share is from 0 to 1").sample(stream),
    }
}

/// The generator takes neither a mean of 0 nor one whose spread is lost in its rounding.
fn poisson(stream: &mut Stream, mean: f64) -> f64 {
    Poisson::new(mean).map_or(mean, |law| law.sample(stream))
}

/// The law of one source's work in a slot.
pub(super) struct Work {
    split: Split,
    shapes: Vec<Shape<f64>>,
}

impl Work {
    /// The weights and means of `law`, with these amounts and packet sizes in place of its own.
    pub fn new(law: &Law<f64>, sizes: impl Iterator<Item = f64>) -> Self {
        let resized = law.parts.iter().zip(sizes).map(|(part, size)| match part.shape {
            Shape::Fixed(_) => Shape::Fixed(size),
            Shape::Poisson { mean, .. } => Shape::Poisson { mean, size },
            Shape::Geometric { mean, .. } => Shape::Geometric { mean, size },
        });
        let weights: Vec<f64> = law.parts.iter().map(|part| part.weight).collect();
        Self { split: Split::new(&weights), shapes: resized.collect() }
    }

    /// About how many draws a total takes.
    pub fn draws(&self) -> u64 {
        self.shapes.iter().map(|shape| if matches!(shape, Shape::Fixed(_)) { 1 } else { 3 }).sum()
    }

    /// The total of `count` sources.
    pub fn total(&self, stream: &mut Stream, count: u64) -> f64 {
        let mut total = 0.0;
        self.split.draw(stream, count, |stream, part, count| {
            total += match self.shapes[part] {
                Shape::Fixed(amount) => count as f64 * amount,
                Shape::Poisson { mean, size } => size * poisson(stream, count as f64 * mean),
                // A sum of geometric numbers is Poisson with a gamma mean.
                Shape::Geometric { mean, size } => {
                    let intensity = Gamma::new(count as f64, mean).map_or(mean, |law| law.sample(stream));
                    size * poisson(stream, intensity)
                }
            };
        });
        total
    }
}
