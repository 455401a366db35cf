//! Sums over independent paths, and the confidence interval of their ratio.
//!
//! A rare event's sample is skewed, and may lack the large values that carry the mean. So each end of the interval is
//! a quantile of a gamma law with the sample's mean and variance, after adding one imagined path: of the greatest
//! possible value for the upper end, and of 0 for the lower. For counts of hits this is the exact Poisson interval,
//! and with many hits it is the usual normal one.

use crate::Point;

/// The 97.5% point of the normal law.
const NORMAL_QUANTILE: f64 = 1.959_964;
/// Below this total, the squares have underflowed.
const LEAST_TOTAL: f64 = 1e-140;

/// Each path gives a value and an exposure, and the estimate is the ratio of their totals.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    paths: f64,
    pub hits: f64,
    pub total: f64,
    pub largest: f64,
    squares: f64,
    products: f64,
    exposure: f64,
    exposure_squares: f64,
}

impl Tally {
    pub fn add(&mut self, value: f64, exposure: f64) {
        self.merge(&Self {
            paths: 1.0,
            hits: f64::from(value > 0.0),
            total: value,
            largest: value,
            squares: value * value,
            products: value * exposure,
            exposure,
            exposure_squares: exposure * exposure,
        });
    }

    pub fn merge(&mut self, other: &Self) {
        self.paths += other.paths;
        self.hits += other.hits;
        self.total += other.total;
        self.largest = self.largest.max(other.largest);
        self.squares += other.squares;
        self.products += other.products;
        self.exposure += other.exposure;
        self.exposure_squares += other.exposure_squares;
    }

    /// The mean exposure of a path, where a larger one counts for more.
    pub fn typical_exposure(&self) -> f64 {
        self.exposure_squares / self.exposure
    }

    /// The ratio, which is at most 1, where a path that was not seen could have the value `unseen`.
    pub fn interval(&self, unseen: f64) -> Interval {
        self.ratio(unseen).at_most_one()
    }

    /// The same for a ratio of any size.
    pub fn ratio(&self, unseen: f64) -> Interval {
        self.ratio_with(unseen, f64::INFINITY)
    }

    /// The same where a path is long, so that one which was not seen falls short of the mean by at most `most_missed`.
    pub fn ratio_with(&self, unseen: f64, most_missed: f64) -> Interval {
        if self.exposure == 0.0 {
            return Interval { low: f64::NEG_INFINITY, estimate: f64::NEG_INFINITY, high: f64::INFINITY };
        }
        let ratio = self.total / self.exposure;
        let spread = self.squares - 2.0 * ratio * self.products + ratio * ratio * self.exposure_squares;
        let variance = spread.max(0.0) * self.paths / (self.paths - 1.0);
        // The first term of Student's correction.
        let quantile = NORMAL_QUANTILE * (1.0 + 1.25 / self.paths);
        let miss = (ratio * self.typical_exposure()).min(most_missed);
        let low = match self.total > LEAST_TOTAL {
            true => gamma_quantile(self.total - miss, variance + miss * miss, -quantile),
            false => 0.0,
        };
        let high = gamma_quantile(self.total + unseen, variance + unseen * unseen, quantile);
        // With no hit the law is exponential, where the approximation is a little short.
        let high = high.max(-0.025f64.ln() * unseen);
        let ln_share = |total: f64| (total / self.exposure).ln();
        Interval { low: ln_share(low), estimate: ln_share(self.total), high: ln_share(high) }
    }
}

/// Wilson and Hilferty's approximation: the cube root of a gamma value is nearly normal.
fn gamma_quantile(mean: f64, variance: f64, normal_quantile: f64) -> f64 {
    let spread = variance.sqrt() / mean / 3.0;
    mean.max(0.0) * (1.0 - spread * spread + normal_quantile * spread).max(0.0).powi(3)
}

/// An estimate and the ends of its 95% interval, as natural logarithms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub low: f64,
    pub estimate: f64,
    pub high: f64,
}

impl Interval {
    /// An event that the model rules out.
    pub const ZERO: Self = Self { low: f64::NEG_INFINITY, estimate: f64::NEG_INFINITY, high: f64::NEG_INFINITY };

    pub fn at_most_one(self) -> Self {
        Self { low: self.low.min(0.0), estimate: self.estimate.min(0.0), high: self.high.min(0.0) }
    }

    pub fn times(self, ln_factor: f64) -> Self {
        Self { low: self.low + ln_factor, estimate: self.estimate + ln_factor, high: self.high + ln_factor }
    }

    /// Whether both ends are within this share of the estimate.
    pub fn is_within(&self, half_width: f64) -> bool {
        let (up, down) = ((self.high - self.estimate).exp_m1(), -(self.low - self.estimate).exp_m1());
        self.high == f64::NEG_INFINITY || (up <= half_width && down <= half_width)
    }

    pub fn point(&self) -> Point {
        Point::from_ln(self.estimate).with_interval(self.low, self.high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_of_hits_give_the_exact_poisson_interval() {
        for (hits, low, high) in [(0, 0.0, 3.689), (10, 4.795, 18.39), (100, 81.36, 121.63)] {
            let mut tally = Tally::default();
            (0..1_000_000).for_each(|path| tally.add(f64::from(path < hits), 1.0));
            let interval = tally.interval(1.0);
            assert!((1e6 * interval.low.exp() - low).abs() < 0.02 && (1e6 * interval.high.exp() - high).abs() < 0.02);
        }
    }
}
