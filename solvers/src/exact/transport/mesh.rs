//! The elements in the level.
//!
//! τ is a sum of exponentials that fall from either end, at rates of all sizes. Elements that double in width resolve
//! every one of them to the same error.

use crate::numerics::lanes::LANES;

/// The first element spans this many of the thinnest boundary layer.
const FIRST_LAYERS: f64 = 4.0;
/// A layer that is thinner than this share of the whole is left unresolved.
const THINNEST: f64 = 1e-13;
/// The last elements of an infinite buffer, as shares of the whole. They only absorb the error of the far end.
const ABSORBING: [f64; 5] = [0.25, 0.05, 0.01, 0.002, 0.0];

/// The edges, from 0 to `length`. The elements are a multiple of [`LANES`] in number.
pub fn edges(thinnest_layer: f64, length: f64, is_buffer: bool) -> Vec<f64> {
    let first = (FIRST_LAYERS * thinnest_layer).clamp(THINNEST * length, length / 16.0);
    let needed = |end: f64| (end / first).log2().ceil() as usize + 1;
    let graded = |end: f64, elements: usize| {
        let edge = move |place: usize| end * (first / end).powf((elements - place) as f64 / (elements - 1) as f64);
        std::iter::once(0.0).chain((1..=elements).map(edge)).collect::<Vec<f64>>()
    };
    if is_buffer {
        let near = graded(length / 2.0, needed(length / 2.0).next_multiple_of(LANES / 2));
        return near.iter().copied().chain(near.iter().rev().skip(1).map(|edge| length - edge)).collect();
    }
    let (end, far) = (length * (1.0 - ABSORBING[0]), ABSORBING.len() - 1);
    let near = graded(end, (needed(end) + far).next_multiple_of(LANES) - far);
    near.into_iter().chain(ABSORBING[1..].iter().map(|share| length * (1.0 - share))).collect()
}
