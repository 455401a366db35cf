//! The first two moments of the work that is found, from the tail at 0 alone.
//!
//! Let Mₖ = ∫ xᵏ F(x) dx, and Jₖ = Σₕ hᵏ Dₕ. Integrating the differential equation against 1, x and x² gives
//!
//! ```text
//! −M₀ Q = F(0) D + π J₁        −M₁ Q = M₀ (D + J₁) + π J₂ / 2        0 = (2 M₁ (D + J₁) + M₀ J₂ + π J₃ / 3) · 1
//! ```
//!
//! Each equation leaves a multiple of π open, and the sum of the next one fixes it.

use rug::Float;

use super::march::Found;
use crate::numerics::matrix::add_multiple;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{Real, extremes, sum};

/// E Y and E Y².
pub fn of_work<R: Real>(found: &Found<R>) -> Result<[Float; 2], Stop> {
    let (cells, chain, stationary, bits) =
        (&found.cells, &found.cells.chain, &found.cells.stationary, found.cells.bits());
    let length = |count: usize| R::from_rational(&(cells.width.clone() * count), bits);
    // row · Jₖ / divisor
    let jumped = |row: &[R], power: u64, divisor: f64| {
        chain.dense(|count| length(count).pow_u64(power) / R::from_f64(divisor, bits)).apply_left(row)
    };
    let with_drifts = |row: &[R], mut rest: Vec<R>| {
        rest.iter_mut()
            .zip(row.iter().zip(&chain.drifts))
            .for_each(|(total, (value, drift))| total.add_product(value, drift));
        rest
    };
    let moved = |row: &[R]| with_drifts(row, jumped(row, 1, 1.0));
    let likeliest = stationary.iter().position(|share| share == extremes(stationary).1).unwrap_or(0);
    let others: Vec<usize> = (0..chain.states()).filter(|&state| state != likeliest).collect();
    let factors = chain.staying(&others, |_| true)?;
    let spare = R::from_rational(&(cells.model.net().capacity() - cells.model.net().mean_rate()), bits);
    // The M with −M Q = right and (M (D + J₁)) · 1 + rest = 0.
    let solved = |right: &[R], rest: R| {
        let mut moment = factors.solve_left(others.iter().map(|&state| right[state].clone()).collect());
        moment.insert(likeliest, R::zero(bits));
        let multiple = (sum(&moved(&moment), bits) + rest) / &spare;
        add_multiple(&mut moment, &multiple, stationary);
        moment
    };
    let mut right = jumped(stationary, 2, 2.0);
    let first = solved(&with_drifts(&found.at_zero, jumped(stationary, 1, 1.0)), sum(&right, bits));
    add_multiple(&mut right, &R::one(bits), &moved(&first));
    let second = solved(&right, sum(jumped(&first, 2, 2.0).iter().chain(&jumped(stationary, 3, 6.0)), bits));

    let (mut mean, mut square) = (R::zero(bits), R::zero(bits));
    for seen in &cells.seen {
        let (shift, [first, second]) =
            (length(seen.shift), [&first, &second].map(|moment| moment[seen.state].clone() / &stationary[seen.state]));
        square.add_product(&seen.weight, &((second + first.clone() * &shift).scaled(1) + shift.clone() * &shift));
        mean.add_product(&seen.weight, &(first + shift));
    }
    Ok([mean.to_float(), square.to_float()])
}
