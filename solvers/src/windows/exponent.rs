//! The exponent at one time scale: sup_θ [(ct + x)θ − Λ(θ, t)], which is concave in θ.

use crate::model::Net;
use crate::model::tilt::kernel::Kernel;
use crate::numerics::minimise::in_bracket;
use crate::numerics::root::Sample;
use crate::numerics::scalar::nearest_f64;

/// The first step away from a guess at θ, and the longest.
const FIRST_RATIO: f64 = 1.05;
const LONGEST_RATIO: f64 = 4.0;
/// A rise of less than this share means that the supremum is the limit at an infinite θ.
const PLATEAU: f64 = 1e-11;

pub struct Exponent {
    /// Each class's count and source.
    pub classes: Vec<(f64, Kernel)>,
    capacity: f64,
}

impl Exponent {
    pub fn new(net: &Net) -> Self {
        let classes = net.classes().iter().map(|class| (class.count() as f64, Kernel::new(class.source())));
        Self { classes: classes.collect(), capacity: nearest_f64(net.capacity()) }
    }

    /// The greatest rate at which any source changes state.
    pub fn fastest_exit(&self) -> f64 {
        self.classes.iter().map(|(_, kernel)| kernel.fastest_exit()).fold(0.0, f64::max)
    }

    /// ct + x.
    pub fn work(&self, level: f64, time: f64) -> f64 {
        self.capacity * time + level
    }

    /// The logarithm of Chernoff's bound Mₜ(θ) e^(−θx).
    pub fn ln_bound(&self, level: f64, time: f64, theta: f64) -> f64 {
        let of_sources: f64 = self.classes.iter().map(|(count, kernel)| count * kernel.ln_mgf(theta, time)).sum();
        of_sources - self.work(level, time) * theta
    }

    /// In continuous time, a lower bound on the exponent at this time and all shorter ones. No source's moment generator
    /// grows faster than it does from its busiest state.
    pub fn least_up_to(&self, level: f64, time: f64, theta: f64) -> f64 {
        let busiest = |kernel: &Kernel| kernel.tilted_rates(theta).into_iter().fold(0.0, f64::max);
        let rate: f64 = self.classes.iter().map(|(count, kernel)| count * busiest(kernel)).sum();
        theta * (level - time * (rate - self.capacity).max(0.0))
    }

    /// The maximising θ, or one at which the exponent passes `ceiling`.
    pub fn theta(&self, level: f64, time: f64, guess: f64, ceiling: f64) -> f64 {
        self.at(level, time, guess, ceiling)
            .map_or_else(|theta| if theta.is_normal() { theta } else { guess }, |best| best.at)
    }

    /// The maximising θ and the supremum. As soon as that is seen to pass `ceiling`, the error is the θ at which it did.
    ///
    /// The ceiling also ends the climb where the sources cannot send so much in this time.
    pub fn at(&self, level: f64, time: f64, guess: f64, ceiling: f64) -> Result<Sample<f64>, f64> {
        let loss = |theta: f64| self.ln_bound(level, time, theta);
        let sample =
            |at: f64| Some(Sample { at, value: loss(at) }).filter(|s| -s.value <= ceiling && at.is_normal()).ok_or(at);
        let mut ratio = FIRST_RATIO;
        let mut longer = || {
            ratio = (ratio * ratio).min(LONGEST_RATIO);
            ratio
        };
        let mut middle = sample(guess)?;
        let (mut left, mut right) = (sample(guess / FIRST_RATIO)?, sample(guess * FIRST_RATIO)?);
        while left.value < middle.value || middle.value.is_infinite() {
            (right, middle, left) = (middle, left.clone(), sample(left.at / longer())?);
        }
        while right.value < middle.value {
            (left, middle, right) = (middle, right.clone(), sample(right.at * longer())?);
            if (right.value - middle.value).abs() <= PLATEAU * middle.value.abs() {
                return Ok(Sample { at: left.at, value: -right.value });
            }
        }
        let best = at_any_scale(loss, [left, middle, right]);
        Ok(Sample { at: best.at, value: -best.value })
    }
}

/// [`in_bracket`] in units of the middle point, since its parabolas square the variable.
pub(super) fn at_any_scale(mut function: impl FnMut(f64) -> f64, bracket: [Sample<f64>; 3]) -> Sample<f64> {
    let unit = bracket[1].at;
    let best = in_bracket(|at| function(at * unit), bracket.map(|sample| Sample { at: sample.at / unit, ..sample }));
    Sample { at: best.at * unit, ..best }
}
