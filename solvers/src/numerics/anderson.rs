//! Speeds up a fixed-point iteration x → g(x) on positive numbers by Anderson's method (J. ACM 12, 1965).
//!
//! The next iterate is the combination of the last few values of g whose residual g(x) − x would be least. Residuals
//! are relative, so that the smallest entries converge with the others.

use std::collections::VecDeque;

use super::matrix::add_multiple;
use super::scalar::{Real, dot, vectorised};

/// The steps that are remembered.
const DEPTH: usize = 8;
/// About so many entries, evenly spread, choose the combination.
const WATCHED: usize = 400;
/// A step whose change of residual is within this angle of the later ones' span is left out, with all before it.
const LEAST_ANGLE: f64 = 1e-6;

pub struct Anderson<R> {
    /// The last x and g(x).
    last: Option<(Vec<R>, Vec<R>)>,
    /// Newest first: each step's change in g, and in the residual at the entries that are watched.
    steps: VecDeque<(Vec<R>, Vec<R>)>,
    /// The most that a change in x has been for each unit of change in the residual. An error is about so many times
    /// its residual.
    pub amplification: f64,
}

impl<R: Real> Anderson<R> {
    pub fn new() -> Self {
        Self { last: None, steps: VecDeque::new(), amplification: 1.0 }
    }

    /// Replaces `image`, which is g(`iterate`), by a better iterate. `unit` is the size of the relative residual, and
    /// entries below `floor` do not count.
    pub fn improve(&mut self, iterate: &[R], image: &mut [R], unit: &R, floor: &R) {
        let stride = (image.len() / WATCHED) | 1;
        let watched = |values: &[R]| values.iter().step_by(stride).cloned().collect::<Vec<R>>();
        let less = |a: &[R], b: &[R]| a.iter().zip(b).map(|(a, b)| a.clone() - b).collect::<Vec<R>>();
        let (place, sizes) = (watched(iterate), watched(image));
        let relative = |values: &[R]| -> Vec<f64> {
            values
                .iter()
                .zip(&sizes)
                .map(|(value, size)| (value.clone() / (size.clone() + floor) / unit).to_f64())
                .collect()
        };
        let residual = less(&sizes, &place);
        if let Some((last_place, last_image)) = self.last.replace((place.clone(), image.to_vec())) {
            let change = less(&residual, &less(&watched(&last_image), &last_place));
            let ratio = length(&relative(&less(&place, &last_place))) / length(&relative(&change));
            self.amplification = self.amplification.max(ratio);
            self.steps.truncate(DEPTH - 1);
            self.steps.push_front((less(image, &last_image), change));
        }
        let weights = least_squares(self.steps.iter().map(|(_, change)| relative(change)), &relative(&residual));
        vectorised(
            #[inline(always)]
            || {
                for (weight, (step, _)) in weights.iter().zip(&self.steps) {
                    add_multiple(image, &unit.constant(-weight), step);
                }
            },
        );
        // An entry that has moved by a large share of itself is not yet where the map is linear.
        let plain = self.last.iter().flat_map(|(_, image)| image);
        for (entry, plain) in image.iter_mut().zip(plain) {
            if !(entry.clone() + &*entry > *plain && *entry < plain.clone() + plain) {
                *entry = plain.clone();
            }
        }
    }
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector, 0).sqrt()
}

/// The weights of the columns whose sum is nearest to the target, by Gram and Schmidt.
fn least_squares(columns: impl Iterator<Item = Vec<f64>>, target: &[f64]) -> Vec<f64> {
    let (mut basis, mut triangle) = (Vec::<Vec<f64>>::new(), Vec::new());
    for mut column in columns {
        let whole = length(&column);
        let mut shares = Vec::new();
        for known in &basis {
            let share = dot(known, &column, 0);
            add_multiple(&mut column, &-share, known);
            shares.push(share);
        }
        let Some(rest) = Some(length(&column)).filter(|rest| *rest > LEAST_ANGLE * whole) else { break };
        shares.push(rest);
        triangle.push(shares);
        basis.push(column.into_iter().map(|entry| entry / rest).collect());
    }
    let mut weights: Vec<f64> = basis.iter().map(|known| dot(known, target, 0)).collect();
    for (k, shares) in triangle.iter().enumerate().rev() {
        weights[k] /= shares[k];
        let weight = weights[k];
        add_multiple(&mut weights[..k], &-weight, shares);
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_slow_fixed_point_and_how_slow_it_is() {
        let (rates, limits) = ([0.99, 0.9, 0.5, 0.1], [1.0, 1e-80, 3.0, 1e-200]);
        let (mut anderson, mut iterate) = (Anderson::new(), limits.map(|limit| 0.9 * limit));
        for _ in 0..8 {
            let mut image = [0, 1, 2, 3].map(|k| limits[k] + rates[k] * (iterate[k] - limits[k]));
            anderson.improve(&iterate, &mut image, &1.0, &0.0);
            iterate = image;
        }
        assert!(iterate.iter().zip(limits).all(|(got, want): (&f64, f64)| (got / want - 1.0).abs() < 1e-9));
        assert!((50.0..101.0).contains(&anderson.amplification), "{}", anderson.amplification);
    }
}
