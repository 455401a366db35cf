//! Speeds up a linear iteration by BiCGSTAB (van der Vorst, 1992), which keeps only a few vectors.

use super::lanes::{LANES, Lanes, each};
use super::scalar::vectorised;

/// The vectors that it keeps, beside the caller's weights.
pub const VECTORS: f64 = 6.0;

/// The e with e − K e = `residual`, where `step` replaces a vector by K times it. So e corrects an iterate of
/// x → K x + b whose last change was the residual.
///
/// It ends when the residual, with each entry times its weight, has fallen by `reduction`, or after `most_steps`, or
/// at a breakdown. The caller judges the result by its own residual.
pub fn correction<E>(
    mut residual: Vec<Lanes>,
    weights: &[Lanes],
    reduction: f64,
    most_steps: usize,
    mut step: impl FnMut(&mut Vec<Lanes>) -> Result<(), E>,
) -> Result<Vec<Lanes>, E> {
    let length = residual.len();
    let weights = &weights[..length];
    let mut solution = vec![Lanes::default(); length];
    let [start] = sums(length, |i| [each(|k| (residual[i][k] * weights[i][k]).powi(2))]);
    let shadow: Vec<Lanes> = (0..length).map(|i| each(|k| residual[i][k] * weights[i][k] * weights[i][k])).collect();
    let (mut direction, mut image, mut other) = (residual.clone(), residual.clone(), residual.clone());
    let mut rho = start;
    for _ in 0..most_steps.div_ceil(2) {
        step(&mut image)?;
        let [along] = sums(
            length,
            #[inline(always)]
            |i| [each(|k| shadow[i][k] * (direction[i][k] - image[i][k]))],
        );
        let alpha = rho / along;
        if !alpha.is_finite() {
            break;
        }
        sums(
            length,
            #[inline(always)]
            |i| {
                let (old, direction, image) = (residual[i], direction[i], image[i]);
                let new = each(|k| old[k] - alpha * (direction[k] - image[k]));
                (residual[i], other[i]) = (new, new);
                []
            },
        );
        step(&mut other)?;
        let [cross, square, own, of_old, of_new] = sums(
            length,
            #[inline(always)]
            |i| {
                let (residual, weights, shadow) = (residual[i], weights[i], shadow[i]);
                let change = each(|k| residual[k] - other[i][k]);
                let (new, old) = (each(|k| change[k] * weights[k]), each(|k| residual[k] * weights[k]));
                let product = |a: Lanes, b: Lanes| each(|k| a[k] * b[k]);
                [
                    product(new, old),
                    product(new, new),
                    product(old, old),
                    product(shadow, residual),
                    product(shadow, change),
                ]
            },
        );
        // A small ω would spoil the later coefficients, so it is kept from 0 (Sleijpen and van der Vorst, 1995).
        let cosine = cross / (square * own).sqrt();
        let omega =
            Some(cosine.abs().max(0.7).copysign(cosine) * (own / square).sqrt()).filter(|omega| omega.is_finite());
        let omega = omega.unwrap_or(0.0);
        // The next residual's two sums follow from those above, which spares a pass over the vectors.
        let (next, left) = (of_old - omega * of_new, own - omega * (2.0 * cross - omega * square));
        let beta = next / rho * alpha / omega;
        sums(
            length,
            #[inline(always)]
            |i| {
                let (old, along, moved, total, other) = (residual[i], direction[i], image[i], solution[i], other[i]);
                let new = each(|k| old[k] - omega * (old[k] - other[k]));
                let turned = each(|k| new[k] + beta * (along[k] - omega * (along[k] - moved[k])));
                solution[i] = each(|k| total[k] + alpha * along[k] + omega * old[k]);
                (residual[i], direction[i], image[i]) = (new, turned, turned);
                []
            },
        );
        if left.max(f64::EPSILON * own) <= reduction * reduction * start || !beta.is_finite() {
            break;
        }
        rho = next;
    }
    Ok(solution)
}

/// One pass over the vectors, with the sums of the terms that it gives.
#[inline(always)]
fn sums<const N: usize>(length: usize, mut terms: impl FnMut(usize) -> [Lanes; N]) -> [f64; N] {
    let mut totals = [[0.0; LANES]; N];
    vectorised(
        #[inline(always)]
        || {
            for i in 0..length {
                for (total, term) in totals.iter_mut().zip(terms(i)) {
                    *total = each(|k| total[k] + term[k]);
                }
            }
        },
    );
    totals.map(|lanes| lanes.iter().sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_ruin_probabilities_of_a_fair_walk() {
        // x(i) = (x(i − 1) + x(i + 1)) / 2 on 400 places, with 1 beyond the last.
        let mut residual = vec![Lanes::default(); 50];
        residual[49][LANES - 1] = 0.5;
        let step = |vector: &mut Vec<Lanes>| {
            let old = [&[0.0], vector.as_flattened(), &[0.0]].concat();
            vector
                .as_flattened_mut()
                .iter_mut()
                .zip(old.windows(3))
                .for_each(|(new, old)| *new = old[0].midpoint(old[2]));
            Ok::<(), ()>(())
        };
        let found = correction(residual, &[[1.0; LANES]; 50], 1e-12, 4000, step).unwrap();
        assert!(found.as_flattened().iter().zip(1..).all(|(got, place)| (got - f64::from(place) / 401.0).abs() < 1e-8));
    }
}
