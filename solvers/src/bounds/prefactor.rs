//! The prefactor φ = max 1/v over the states that can raise the backlog, where v is a product over the sources.

use super::knapsack::{Knapsack, Optimum};
use crate::model::decay::Dominant;
use crate::numerics::logspace::logarithms;
use crate::{Net, SolveError};

/// The partial solutions that a search weighs below θ*, where the knapsack is solved many times.
pub const SHORT_SEARCH: usize = 6000;

/// ln v at θ*, by class and state.
pub fn ln_vectors(dominant: &Dominant) -> Vec<Vec<f64>> {
    dominant.reversed_vectors.iter().map(|vector| logarithms(vector)).collect()
}

/// The least ln v at θ* over the overload states, which is −ln φ.
pub fn least_in_overload(net: &Net, dominant: &Dominant) -> Result<Optimum, SolveError> {
    Ok(Knapsack::new(net.classes(), net.capacity())?.least(&ln_vectors(dominant)))
}

/// What a reader must know where the search for φ stopped `gap` short of a proof.
pub fn open_knapsack_note(gap: f64) -> Option<String> {
    (gap > 0.0).then(|| {
        format!(
            "The knapsack behind the prefactor could not be closed, so a proven bound on its optimum is used. The \
             curve is still an upper bound; its natural logarithm is at most {gap:.1e} above the optimum's."
        )
    })
}
