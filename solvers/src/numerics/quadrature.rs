//! Legendre's polynomials and Gauss's rule, at any precision.

use super::scalar::Real;

/// P₀(s), P₁(s), …
pub fn legendre<R: Real>(s: R) -> impl Iterator<Item = R> {
    (0..).scan((s.constant(0.0), s.constant(1.0)), move |(before, now), k: u32| {
        let whole = |value: u32| s.constant(value.into());
        let next = (whole(2 * k + 1) * &s * &*now - whole(k) * &*before) / whole(k + 1);
        *before = std::mem::replace(now, next);
        Some(before.clone())
    })
}

/// The nodes and weights of Gauss's rule on (−1, 1).
pub fn gauss<R: Real>(points: usize, bits: u32) -> Vec<(R, R)> {
    let room = |s: &R| R::one(bits) - s.clone() * s;
    let with_slope = |s: &R| {
        let values: Vec<R> = legendre(s.clone()).take(points + 1).collect();
        let slope = s.constant(points as f64) * (values[points - 1].clone() - s.clone() * &values[points]) / room(s);
        (values[points].clone(), slope)
    };
    let node = |place: usize| {
        let guess = (std::f64::consts::PI * (place as f64 + 0.75) / (points as f64 + 0.5)).cos();
        // Each of Newton's steps doubles the bits.
        let s = (0..=bits.ilog2()).fold(R::from_f64(guess, bits), |s, _| {
            let (value, slope) = with_slope(&s);
            s - value / slope
        });
        let weight = s.constant(2.0) / (room(&s) * with_slope(&s).1.pow_u64(2));
        (s, weight)
    };
    (0..points).map(node).collect()
}
