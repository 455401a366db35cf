//! The decay rate θ*: the positive root of Σ Nₖ gₖ(θ) = cθ.

use rug::{Float, Rational};

use super::class::{Class, total_mean_rate};
use super::tilt::NoTilt;
use crate::error::SolveError;
use crate::numerics::root::{Sample, rising};
use crate::numerics::scalar::{DOUBLE_BITS, Real};

/// Enough that a product over 10^12 sources of an eigenvector's entries is still good to a double.
const WORKING_BITS: u32 = 128;
const MOST_BITS: u32 = 8192;
/// Above this many states in a source, software floats are used only where doubles fall short.
const LARGE_SOURCE: usize = 40;

/// θ*, and what the bounds and the tilted walk need at θ*.
#[derive(Clone, Debug)]
pub(crate) struct Dominant {
    pub theta: Float,
    /// For each class, the right Perron vector of the time-reversed tilted source, with π·v = 1.
    pub reversed_vectors: Vec<Vec<Float>>,
}

/// `None` where the sources cannot keep the link overloaded, so that there is no root.
pub(super) fn dominant(classes: &[Class], capacity: &Rational) -> Result<Option<Dominant>, SolveError> {
    let spare = capacity - total_mean_rate(classes);
    if spare <= 0 {
        return Err(SolveError::declined("needs a load below 1"));
    }
    let sustained: Option<Rational> =
        classes.iter().map(|class| Some(class.source().sustained_rate()? * class.count())).sum();
    let headroom = sustained.map(|rate| rate - capacity);
    if headroom.as_ref().is_some_and(|headroom| *headroom <= 0) {
        return Ok(None);
    }
    // The root loses the digits that the capacity shares with the mean or the sustained rate.
    let margin = headroom.map_or(spare.clone(), |headroom| headroom.min(spare)) / capacity;
    let lost_bits = (-Float::with_val(DOUBLE_BITS, margin).log2().to_f64()).max(0.0) as u32;
    let start = first_guess(classes);
    let rough = (lost_bits < 40).then(|| root(classes, capacity, start.to_f64(), 1.0)).flatten();
    if let Some(rough) = &rough
        && lost_bits < 8
        && classes.iter().any(|class| class.source().states() > LARGE_SOURCE)
        && let Some(dominant) = settled(classes, rough, 1e-14)
    {
        return Ok(Some(dominant));
    }
    let (mut guess, mut spread) = rough.map_or((start, 1.0), |rough| (rough.at.to_float(), 1e-13));
    let mut bits = WORKING_BITS + lost_bits;
    while bits <= MOST_BITS + lost_bits {
        let Some(found) = root(classes, capacity, Float::with_val(bits, &guess), spread) else { break };
        // Beside the pole of a geometric law, θ* settles long before the eigenvectors do.
        if let Some(dominant) = settled(classes, &found, 1e-30) {
            return Ok(Some(dominant));
        }
        (guess, spread, bits) = (found.at, 1e-30, 2 * bits);
    }
    Err(SolveError::declined("the decay rate lies beyond the range or precision of the arithmetic"))
}

/// The θ at which the largest single amount, or the largest burst of a fluid source, begins to weigh.
pub(crate) fn first_guess(classes: &[Class]) -> Float {
    let burst = |class: &Class| {
        let source = class.source();
        let slotted =
            source.move_arrivals().map(|(_, law)| law.most().unwrap_or_else(|| law.mean() + law.generators()[0]));
        let fastest = source.moves().iter().map(|step| &step.weight).max();
        slotted.max().or_else(|| Some(source.peak_rate()? / fastest?))
    };
    Float::with_val(DOUBLE_BITS, classes.iter().filter_map(burst).max().unwrap_or_default()).recip()
}

/// θ* to about `bits` bits, from a value that is already good to a double.
pub(crate) fn refined(classes: &[Class], capacity: &Rational, theta: &Float, bits: u32) -> Result<Float, SolveError> {
    root(classes, capacity, Float::with_val(bits + theta.prec(), theta), 1e-13)
        .map(|found| Float::with_val(bits, found.at))
        .ok_or_else(|| SolveError::failed("the decay rate could not be refined"))
}

fn settled<R: Real>(classes: &[Class], root: &Sample<R>, tolerance: f64) -> Option<Dominant> {
    if root.value.to_f64().abs() > tolerance {
        return None;
    }
    let vector = |class: &Class| {
        let tilt = class.source().reversed().tilt(&root.at).ok()?;
        Some(tilt.vector.iter().map(R::to_float).collect())
    };
    Some(Dominant { theta: root.at.to_float(), reversed_vectors: classes.iter().map(vector).collect::<Option<_>>()? })
}

/// The effective bandwidth over the capacity, less 1. It rises with θ.
fn excess<R: Real>(classes: &[Class], capacity: &R, theta: &R) -> Option<R> {
    let mut total = theta.constant(0.0);
    for class in classes {
        match class.source().tilt(theta) {
            Ok(tilt) => total.add_product(&tilt.cumulant, &R::from_rational(&class.count().into(), theta.bits())),
            Err(NoTilt::Diverges) => return Some(theta.constant(f64::INFINITY)),
            Err(NoTilt::OutOfRange) => return None,
        }
    }
    Some(total / theta / capacity - theta.constant(1.0))
}

fn root<R: Real>(classes: &[Class], capacity: &Rational, guess: R, spread: f64) -> Option<Sample<R>> {
    let capacity = R::from_rational(capacity, guess.bits());
    rising(|theta| excess(classes, &capacity, theta), guess, spread)
}
