//! Why a description is not a model.

use rug::Rational;

use crate::numerics::scalar::nearest_f64;

/// Why a source or a model was refused. Fields count states from 0; the messages count them from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A matrix has no rows, or a row of the wrong length.
    #[error("row {} has {found} entries, but a square matrix of {expected} rows needs {expected}", row + 1)]
    NotSquare {
        /// The row.
        row: usize,
        /// Its length.
        found: usize,
        /// The number of rows.
        expected: usize,
    },
    /// A rate or probability of moving is below zero.
    #[error("the entry in row {}, column {} is negative", row + 1, column + 1)]
    NegativeEntry {
        /// The row.
        row: usize,
        /// The column.
        column: usize,
    },
    /// A row of a generator does not sum to 0, or one of a transition matrix to 1.
    #[error("row {} sums to {}, and must sum to {expected}", row + 1, nearest_f64(sum))]
    RowSum {
        /// The row.
        row: usize,
        /// What it sums to.
        sum: Rational,
        /// What it must sum to.
        expected: u8,
    },
    /// The chain has no single stationary law.
    #[error("the chain has {} closed classes of states, {}, and never moves between them", .0.len(), listed(.0))]
    ClosedClasses(Vec<Vec<usize>>),
    /// The rates or arrivals do not match the matrix.
    #[error("the chain has {states} states, but {found} rates or arrivals are given")]
    TrafficCount {
        /// The chain's states.
        states: usize,
        /// The entries given.
        found: usize,
    },
    /// The buffer is infinite, and the sources send at least as much as the link serves.
    #[error("the queue is unstable: the mean rate {} is not below the capacity {}", brief(mean_rate), brief(capacity))]
    Unstable {
        /// The mean rate of all sources.
        mean_rate: Rational,
        /// The mean capacity.
        capacity: Rational,
    },
    /// Any other value outside its range; the text names it.
    #[error("{0}")]
    Invalid(String),
}

/// To seven digits.
fn brief(value: &Rational) -> String {
    let scientific = format!("{:.6e}", nearest_f64(value));
    scientific
        .parse()
        .ok()
        .filter(|value| (1e-4..1e9).contains(value))
        .map_or(scientific, |value: f64| value.to_string())
}

fn listed(classes: &[Vec<usize>]) -> String {
    let states = |class: &Vec<usize>| class.iter().map(|i| (i + 1).to_string()).collect::<Vec<_>>().join(", ");
    classes.iter().map(|class| format!("{{{}}}", states(class))).collect::<Vec<_>>().join(" and ")
}

pub(super) fn require(holds: bool, rule: &str) -> Result<(), ModelError> {
    if holds { Ok(()) } else { Err(ModelError::Invalid(rule.to_owned())) }
}
