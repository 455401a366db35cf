//! What one run sees of the quantity that is asked for.

use crate::estimates::simulation::census::Census;
use crate::{Metric, SolveError};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Backlog,
    Contents,
    Delay,
    Wait,
    VirtualDelay,
    Packets,
}

impl Quantity {
    pub fn of(metric: &Metric) -> Result<Self, SolveError> {
        Ok(match metric {
            Metric::Backlog => Self::Backlog,
            Metric::Contents => Self::Contents,
            Metric::Delay => Self::Delay,
            Metric::Wait => Self::Wait,
            Metric::VirtualDelay => Self::VirtualDelay,
            Metric::Packets => Self::Packets,
            Metric::OneClass { kind, .. } => return Self::of(kind),
            Metric::Interval { .. } | Metric::Block { .. } => {
                return Err(SolveError::declined(format!(
                    "does not give the {} metric for these sizes",
                    metric.name()
                )));
            }
        })
    }
}

/// It is told of every quantity, and keeps one.
pub(super) struct Record<'a> {
    quantity: Quantity,
    census: Census<'a>,
    values: f64,
    squares: f64,
    /// The thresholds that spans have crossed, since this was last taken.
    pub crossings: u64,
}

impl<'a> Record<'a> {
    pub fn new(quantity: Quantity, thresholds: &'a [f64]) -> Self {
        Self { quantity, census: Census::new(thresholds), values: 0.0, squares: 0.0, crossings: 0 }
    }

    pub fn add(&mut self, quantity: Quantity, value: f64, weight: f64) {
        self.add_span(quantity, value, value, weight);
    }

    /// A weight that is spread evenly between two values.
    pub fn add_span(&mut self, quantity: Quantity, from: f64, to: f64, weight: f64) {
        if quantity == self.quantity {
            self.crossings += self.census.add_span(from, to, weight);
            self.values += weight * (from + to) / 2.0;
            self.squares += weight * (from * from + from * to + to * to) / 3.0;
        }
    }

    /// The fluid's delay, which is also its wait.
    pub fn add_fluid(&mut self, from: f64, to: f64, work: f64) {
        self.add_span(Quantity::Delay, from, to, work);
        self.add_span(Quantity::Wait, from, to, work);
    }

    /// The whole weight; then the weight above each threshold, the total of the values, and that of their squares.
    pub fn totals(self) -> (f64, impl Iterator<Item = f64>) {
        (self.census.exposure, self.census.above().into_iter().chain([self.values, self.squares]))
    }
}
