//! What a solver returns.

use std::f64::consts::{LN_10, LOG10_2};
use std::sync::LazyLock;

use rug::{Float, Rational};

use super::request::MOST_DIGITS;
use crate::error::SolveError;
use crate::numerics::scalar::{DOUBLE_BITS, Real};

/// A curve of probabilities that can be evaluated at any level.
pub trait Tail: Send + Sync {
    /// The value at a level, which is not negative and is in the model's units.
    fn at(&self, level: &Rational) -> Result<Point, SolveError>;

    /// The values at many levels, in any order. Override it where they share work.
    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        levels.iter().map(|level| self.at(level)).collect()
    }

    /// The numbers that describe the curve. An exact tail gives `mean`, `variance` and `decay_rate`.
    fn constants(&self) -> Constants {
        Constants::default()
    }

    /// Sentences that a reader of the numbers needs, such as a caveat.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A probability at one level, held as its logarithm.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The natural logarithm; minus infinity for 0.
    pub ln: Float,
    /// The significant digits that an exact solver stands behind.
    pub digits: Option<u32>,
    /// The natural logarithms of the ends of an estimate's 95% confidence interval. An end may be infinite.
    pub interval: Option<(f64, f64)>,
    /// Other numbers that belong to this level, by name.
    pub details: Vec<(String, f64)>,
}

impl Point {
    /// A probability from its natural logarithm.
    pub fn from_ln(ln: f64) -> Self {
        Self::from_precise_ln(ln.to_float())
    }

    /// A probability from its natural logarithm, at any precision.
    pub fn from_precise_ln(ln: Float) -> Self {
        Self { ln, digits: None, interval: None, details: Vec::new() }
    }

    /// A probability that is exactly 0.
    pub fn zero() -> Self {
        Self { digits: Some(MOST_DIGITS), ..Self::from_ln(f64::NEG_INFINITY) }
    }

    /// No value: an estimate's data say nothing at this level, so its interval is from 0 to 1.
    pub fn withheld() -> Self {
        Self::from_ln(f64::NEG_INFINITY).with_interval(f64::NEG_INFINITY, 0.0)
    }

    /// Whether this is [`withheld`](Self::withheld).
    pub fn is_withheld(&self) -> bool {
        self.ln == f64::NEG_INFINITY && self.interval.is_some_and(|(_, high)| high >= 0.0)
    }

    /// Sets the digits from a bound on the probability's relative error, counting the rounding of the logarithm too.
    #[must_use]
    pub fn with_relative_error(self, error: f64) -> Self {
        self.with_error(&error.to_float())
    }

    /// [`with_relative_error`](Self::with_relative_error), for errors below a double's range.
    pub(crate) fn with_error(self, error: &Float) -> Self {
        let mut error = Float::with_val(DOUBLE_BITS, error).abs();
        if self.ln.is_finite() {
            error += (Float::with_val(DOUBLE_BITS, &self.ln).abs() + 1u32) >> self.ln.prec();
        }
        // A NaN gives 0 digits.
        let digits = (-error.log10().to_f64()).floor() as u32;
        Self { digits: Some(digits.min(MOST_DIGITS)), ..self }
    }

    /// Sets the ends of the 95% confidence interval, as natural logarithms.
    #[must_use]
    pub fn with_interval(self, low: f64, high: f64) -> Self {
        Self { interval: Some((low, high)), ..self }
    }

    /// Adds a number that belongs to this level.
    #[must_use]
    pub fn with_detail(mut self, name: &str, value: f64) -> Self {
        self.details.push((name.into(), value));
        self
    }

    /// The logarithm to base 10, rounded to a double; minus infinity for 0.
    pub fn log10(&self) -> f64 {
        static WIDE_LN_10: LazyLock<Float> = LazyLock::new(|| Float::with_val(96, 10).ln());
        match self.ln.prec() {
            ..=DOUBLE_BITS => self.ln.to_f64() / LN_10,
            _ => (Float::with_val(96, &self.ln) / &*WIDE_LN_10).to_f64(),
        }
    }
}

/// The bits that hold this many decimal digits.
pub(crate) fn bits_for_digits(digits: u32) -> u32 {
    (f64::from(digits) / LOG10_2).ceil() as u32
}

/// Named numbers, in the order given. They may lie far outside a double's range.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Constants(Vec<(String, Float)>);

impl Constants {
    /// Sets a constant.
    #[must_use]
    pub fn with(self, name: &str, value: f64) -> Self {
        self.with_precise(name, value.to_float())
    }

    /// Sets a positive constant from its natural logarithm.
    ///
    /// Past 10^(±3e8), where even these floats end, it is held as `log10_NAME`.
    #[must_use]
    pub fn with_ln(self, name: &str, ln: f64) -> Self {
        if ln.is_finite() && ln.abs() > 7e8 {
            return self.with(&format!("log10_{name}"), ln / LN_10);
        }
        self.with_precise(name, ln.to_float().exp())
    }

    /// [`with_ln`](Self::with_ln), without rounding the logarithm to a double where the constant can be held.
    #[must_use]
    pub(crate) fn with_exp(self, name: &str, ln: Float) -> Self {
        match ln.clone().exp() {
            value if value.is_normal() => self.with_precise(name, value),
            _ => self.with_ln(name, ln.to_f64()),
        }
    }

    /// Sets a constant at any precision.
    #[must_use]
    pub fn with_precise(mut self, name: &str, value: Float) -> Self {
        self.0.retain(|(known, _)| known != name);
        self.0.push((name.into(), value));
        self
    }

    /// The constant with this name.
    pub fn get(&self, name: &str) -> Option<&Float> {
        self.iter().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    /// Every name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Float)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

/// The curve `prefactor · e^(−decay_rate · x)`, which is the shape of most bounds.
#[derive(Clone, Debug)]
pub struct Exponential {
    ln_prefactor: f64,
    decay_rate: f64,
}

impl Exponential {
    /// The curve with this natural logarithm at level 0, and this decay rate.
    pub fn new(ln_prefactor: f64, decay_rate: f64) -> Self {
        Self { ln_prefactor, decay_rate }
    }
}

impl Tail for Exponential {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        Ok(Point::from_ln(self.ln_prefactor - self.decay_rate * crate::numerics::scalar::nearest_f64(level)))
    }

    fn constants(&self) -> Constants {
        Constants::default().with("decay_rate", self.decay_rate).with_ln("prefactor", self.ln_prefactor)
    }
}

/// The tail of a link that is never overloaded: 0 at every level.
#[derive(Clone, Debug)]
pub struct NoBacklog(Constants);

impl NoBacklog {
    /// For an exact solver, which also gives the mean and variance, and the loss ratio of a finite buffer.
    pub fn exact(model: &crate::model::Model) -> Self {
        let constants = Constants::default().with("mean", 0.0).with("variance", 0.0);
        Self(if model.buffer().is_some() { constants.with("loss_ratio", 0.0) } else { constants })
    }

    /// For any other solver.
    pub fn curve_only() -> Self {
        Self(Constants::default())
    }
}

impl Tail for NoBacklog {
    fn at(&self, _: &Rational) -> Result<Point, SolveError> {
        Ok(Point::zero())
    }

    fn constants(&self) -> Constants {
        self.0.clone()
    }
}
