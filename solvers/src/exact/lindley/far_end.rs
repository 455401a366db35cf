//! The values of τ past the last level that is swept.

use super::side::Survey;
use crate::numerics::scalar::extremes;

/// A lower and an upper bound.
#[derive(Clone, Copy)]
pub struct Interval(pub f64, pub f64);

impl Interval {
    pub fn middle(self) -> f64 {
        self.0.midpoint(self.1)
    }

    fn within(self, other: Self) -> Self {
        Self(self.0.max(other.0), self.1.min(other.1))
    }

    /// A bound on the relative error of the middle.
    pub fn error(self) -> f64 {
        if self.0 > 0.0 { (self.1 - self.0).abs() / (2.0 * self.0) } else { f64::INFINITY }
    }
}

pub struct FarEnd {
    /// Bounds on τ at every level past it, but for the slots that were left out.
    pub limit: Interval,
    /// The values that the two sides have there.
    pub values: Interval,
}

impl FarEnd {
    /// The tilted walk surely passes below any level, so τ above a level is an average of its values where the walk can
    /// land. `slack` bounds the chance that it meets a slot that was left out.
    ///
    /// Where the sides are within `settled_slip` of their own limits, they also show how much of each landing comes from
    /// the far end itself. Taking that out gives at once what many narrowings would.
    pub fn narrow(&mut self, [lower, upper]: [&Survey; 2], settled_slip: Option<f64>, slack: f64) {
        let slip = settled_slip.unwrap_or(0.0);
        let (Interval(floor, ceiling), width) = (self.values, self.values.1 - self.values.0);
        for (lower, upper) in lower.landings.iter().zip(&upper.landings).filter(|(lower, _)| !lower.is_empty()) {
            let (least, most) = (*extremes(lower).0, *extremes(upper).1);
            self.limit = self.limit.within(Interval(least - slip * most, most + slip * most));
            if settled_slip.is_none() {
                continue;
            }
            // A landing is a + β · (the value at the far end), so the limit lies between the values of a / (1 − β).
            let error = (slip + 4.0 * f64::EPSILON) * most.max(floor) + 2.0 * slack;
            let fixed = |(low, high): (&f64, &f64)| match width - (high - low) {
                rest if rest > 2.0 * error => Interval((low - floor - error) / rest, (low - floor + error) / rest),
                _ => Interval(f64::NEG_INFINITY, f64::INFINITY),
            };
            let shares = lower.iter().zip(upper).map(fixed).reduce(|a, b| Interval(a.0.min(b.0), a.1.max(b.1)));
            if let Some(shares) = shares.filter(|shares| shares.0.is_finite()) {
                let rounding = 4.0 * f64::EPSILON * ceiling.min(floor + width * shares.1);
                self.limit = self
                    .limit
                    .within(Interval(floor + width * shares.0 - rounding, floor + width * shares.1 + rounding));
            }
        }
        self.values = Interval((self.limit.0 - slack).max(0.0), (self.limit.1 + slack).min(1.0));
    }
}
