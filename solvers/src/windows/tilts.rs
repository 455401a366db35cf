//! Every class's Perron pair at one θ, and the bounds on long windows that they give.

use rug::Float;

use crate::model::decay::Dominant;
use crate::model::{Class, Net};
use crate::numerics::logspace::logarithms;
use crate::numerics::scalar::{DOUBLE_BITS, Real, nearest_f64};
use crate::solver::Request;

/// The rounding of a vector in doubles is multiplied by the number of sources.
const MOST_SOURCES_IN_DOUBLES: f64 = 1e5;
const WIDE_BITS: u32 = 128;
/// The share of θc by which the sum of the cumulants may be off.
const SLACK_ROUNDING: f64 = 1e-14;

pub struct Tilts {
    pub theta: f64,
    /// A lower bound on θc − Σ Nₖ gₖ(θ), which is positive below θ*.
    pub slack: f64,
    /// One source's g(θ), by class.
    pub cumulants: Vec<f64>,
    /// ln v of the reversed source, by class and state.
    pub ln_vectors: Vec<Vec<f64>>,
}

impl Tilts {
    /// `None` where a source has no tilt, or the work was stopped.
    pub fn new(net: &Net, theta: f64, request: &Request) -> Option<Self> {
        let (proceed, in_doubles) = (|seconds| request.spend(seconds).ok(), bits(net.classes()) == DOUBLE_BITS);
        let tilt = |class: &Class| match in_doubles
            .then(|| class.source().watched_tilt(&theta, DOUBLE_BITS, None, &proceed))
        {
            Some(Ok(tilt)) => Some((tilt.cumulant, logarithms(&tilt.vector))),
            _ => {
                let tilt =
                    class.source().watched_tilt(&Float::with_val(WIDE_BITS, theta), WIDE_BITS, None, &proceed).ok()?;
                Some((Real::to_f64(&tilt.cumulant), logarithms(&tilt.vector)))
            }
        };
        let (cumulants, ln_vectors): (Vec<f64>, _) = net.classes().iter().map(tilt).collect::<Option<_>>()?;
        let total: f64 = net.classes().iter().zip(&cumulants).map(|(class, g)| class.count() as f64 * g).sum();
        Some(Self {
            theta,
            slack: nearest_f64(net.capacity()) * theta * (1.0 - SLACK_ROUNDING) - total,
            cumulants,
            ln_vectors,
        })
    }

    /// The tilts at the lower end of θ*'s enclosure.
    pub fn at_decay_rate(net: &Net, dominant: &Dominant) -> Self {
        let classes = net.classes().iter().zip(&dominant.cumulants);
        let slack =
            classes.fold(dominant.theta.clone() * net.capacity(), |rest, (class, g)| rest - g.clone() * class.count());
        Self {
            theta: dominant.theta.to_f64(),
            slack: slack.to_f64(),
            cumulants: dominant.cumulants.iter().map(Float::to_f64).collect(),
            ln_vectors: dominant.reversed_vectors.iter().map(|vector| logarithms(vector)).collect(),
        }
    }

    /// About what [`new`](Self::new) takes.
    pub fn seconds(net: &Net) -> f64 {
        let bits = bits(net.classes());
        let tilt = |class: &Class| {
            class.source().tilting_seconds(bits, bits) + 2e-10 * (class.source().states() as f64).powi(3)
        };
        net.classes().iter().map(tilt).sum()
    }

    /// One source has E e^(θA(t)) ≤ e^(gt) / min v. This is the logarithm of that constant.
    pub fn burst(&self, class: usize) -> f64 {
        -self.ln_vectors[class].iter().copied().fold(0.0, f64::min)
    }

    pub fn line(&self, burst: f64) -> Line {
        Line { theta: self.theta, slack: self.slack, burst }
    }
}

fn bits(classes: &[Class]) -> u32 {
    let sources: f64 = classes.iter().map(|class| class.count() as f64).sum();
    if sources > MOST_SOURCES_IN_DOUBLES { WIDE_BITS } else { DOUBLE_BITS }
}

/// A bound of the form e^(burst − slack · t − θx).
pub struct Line {
    pub theta: f64,
    pub slack: f64,
    pub burst: f64,
}

impl Line {
    /// Minus the bound's logarithm.
    pub fn exponent(&self, level: f64, time: f64) -> f64 {
        self.theta * level + self.slack * time - self.burst
    }
}
