//! The decay rate θ*: the positive root of Σ Nₖ gₖ(θ) = cθ.
//!
//! The left side is convex, so a θ at which it is proven to be below cθ and one at which it is proven to be above
//! enclose θ*. A search finds the root, and [`evidence`] proves both signs just beside it.

mod evidence;

use std::cell::{Cell, RefCell};

use rug::float::Round;
use rug::{Float, Rational};

use self::evidence::Directed;
use super::arrivals::Arrivals;
use super::class::{Class, total_mean_rate};
use super::metric::Extension;
use super::tilt::NoTilt;
use crate::error::SolveError;
use crate::numerics::perron::Proceed;
use crate::numerics::precision::{Escalation, MOST_BITS, Stop};
use crate::numerics::root::rising;
use crate::numerics::scalar::{DOUBLE_BITS, Real};

/// The usual enclosure of θ* is good to so many bits. A product of an eigenvector's entries over 10^12 sources is then
/// still good to a double.
pub(crate) const USUAL_BITS: u32 = 96;
/// The bits that a search carries beyond those of its enclosure.
const GUARD_BITS: u32 = 32;

/// Told the seconds of work that a search has counted so far. An error stops the search.
pub(crate) type Watch<'a> = &'a dyn Fn(f64) -> Result<(), SolveError>;

/// Two tilts, proven to lie on either side of θ*.
#[derive(Clone, Debug)]
pub(crate) struct Enclosure {
    /// Here e^(θW) v is a supermartingale of the reversed walk W, which is what an upper bound needs.
    pub below: Dominant,
    /// Here it is a submartingale, which is what a lower bound needs.
    pub above: Dominant,
}

impl Enclosure {
    /// The most by which either end differs from θ*.
    pub fn width(&self) -> Float {
        Float::with_val_round(DOUBLE_BITS, &self.above.theta - &self.below.theta, Round::Up).0
    }
}

/// One end of an [`Enclosure`], with what the bounds and the tilted walk need there.
#[derive(Clone, Debug)]
pub(crate) struct Dominant {
    pub theta: Float,
    /// For each class, the right Perron vector of the time-reversed tilted source, with π·v = 1.
    pub reversed_vectors: Vec<Vec<Float>>,
    /// For each class, a proven lower bound on one source's g(θ).
    pub cumulants: Vec<Float>,
}

/// θ* to so many bits; `None` where the sources cannot keep the link overloaded, so that there is no root.
pub(crate) fn enclose(
    classes: &[Class],
    capacity: &Rational,
    wanted_bits: u32,
    watch: Watch,
) -> Result<Option<Enclosure>, SolveError> {
    if classes.iter().any(|class| class.source().beyond_markov() == Some(Extension::Trace)) {
        return Err(SolveError::declined("needs a model of the trace; `fit` makes one"));
    }
    let whole =
        |class: &Class| class.source().trains().map_or(class.clone(), |own| class.with_source(own.at_once.clone()));
    let classes = &classes.iter().map(whole).collect::<Vec<_>>()[..];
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

    let seconds = Cell::new(0.0);
    let proceed = |more: f64| watch(seconds.replace(seconds.get() + more) + more).ok();
    let equation = Equation::new(classes, capacity, &proceed);
    let (mut guess, mut spread) = equation.rough_root(lost_bits);
    let first_bits = wanted_bits + GUARD_BITS + lost_bits;
    let enclosure = Escalation::MULTIPLE.run(first_bits, |arithmetic| {
        let bits = arithmetic.bits();
        let vectors = RefCell::default();
        let excess = |place: &Float| equation.excess(&equation.theta_at(place)?, bits, &vectors);
        let root = rising(excess, Float::with_val(bits, &guess), spread);
        watch(seconds.get())?;
        let beyond = || SolveError::declined("the decay rate lies beyond the range or precision of the arithmetic");
        (guess, spread) = (root.ok_or_else(beyond)?.at, 1e-30);
        // Of any further bits, half narrow the enclosure and half make room for the rounding of the vectors.
        let step = guess.clone() >> (wanted_bits + 1 + (bits - first_bits) / 2);
        let [below, above] = [(guess.clone() - &step, Round::Up), (guess.clone() + &step, Round::Down)]
            .map(|(place, round)| equation.proven_end(&place, round, &vectors));
        watch(seconds.get())?;
        below.zip(above).map(|(below, above)| Enclosure { below, above }).ok_or(Stop::Precision(None))
    });
    enclosure.map(Some)
}

/// The θ at which the largest single amount, or the largest burst of a fluid source, begins to weigh.
pub(crate) fn first_guess(classes: &[Class]) -> Float {
    let burst = |class: &Class| {
        let source = class.source();
        if let Some(packets) = source.packets() {
            return packets.sent_sizes().map(|size| size.most().cloned().unwrap_or_else(|| size.mean() * 2u32)).max();
        }
        let slotted = source.by_move(|law| law.most().unwrap_or_else(|| law.mean() + law.generators()[0]));
        let fastest = || source.moves().iter().map(|step| &step.weight).max();
        slotted.max().or_else(|| Some(source.peak_rate()? / fastest()?))
    };
    Float::with_val(DOUBLE_BITS, classes.iter().filter_map(burst).max().unwrap_or_default()).recip()
}

/// Each class's vector at the last θ that was tried, from which the next one starts.
type Vectors<R> = RefCell<Vec<Vec<R>>>;

/// Σ Nₖ gₖ(θ) = cθ.
struct Equation<'a> {
    classes: &'a [Class],
    capacity: &'a Rational,
    /// The mean and the packet size of the geometric law whose pole comes first.
    first_pole: Option<(Rational, Rational)>,
    proceed: Proceed<'a>,
}

impl<'a> Equation<'a> {
    fn new(classes: &'a [Class], capacity: &'a Rational, proceed: Proceed<'a>) -> Self {
        let geometric = |law: &Arrivals| match law {
            Arrivals::Geometric { mean, size } => Some((mean.clone(), size.clone())),
            Arrivals::Finite { .. } | Arrivals::Poisson { .. } => None,
        };
        // A geometric number of packets of one size has the same kind of pole.
        let unit = Rational::from(1);
        let counted = classes.iter().filter_map(|class| match class.source().counts_and_size() {
            Some((counts, size)) => Some((counts, size.fixed()?)),
            None => Some((class.source(), &unit)),
        });
        let laws = counted.flat_map(|(source, size)| {
            source.by_move(geometric).map(move |law| law.map(|(mean, packets)| (mean, packets * size)))
        });
        let first_pole = laws.flatten().min_by(|a, b| pole(a, 256).total_cmp(&pole(b, 256)));
        Self { classes, capacity, first_pole, proceed }
    }

    /// The θ at a place of the search. θ* can lie within e^(−capacity) of a geometric law's pole, so there the place is
    /// s = −ln(1 − θ / pole), in which g is nearly linear, and θ gets the bits that s needs. Otherwise it is θ itself.
    fn theta_at(&self, place: &Float) -> Option<Float> {
        let Some(law) = &self.first_pole else { return Some(place.clone()) };
        let bits = place.prec().checked_add((1.5 * place.to_f64()) as u32).filter(|&bits| bits <= MOST_BITS)?;
        Some(-Float::with_val(bits, -place).exp_m1() * pole(law, bits))
    }

    /// The place of the root as far as doubles tell it, and the share by which that may be off.
    fn rough_root(&self, lost_bits: u32) -> (Float, f64) {
        let (start, vectors) = (first_guess(self.classes), RefCell::default());
        let root = (lost_bits < 40)
            .then(|| rising(|theta| self.excess(theta, DOUBLE_BITS, &vectors), start.to_f64(), 1.0))
            .flatten();
        let (theta, spread) = root.map_or((start, 1.0), |root| (root.at.to_float(), 1e-13));
        match self.first_pole.as_ref().map(|law| theta.clone() / pole(law, DOUBLE_BITS)) {
            None => (theta, spread),
            Some(share) if share < 0.999 => (-(-share).ln_1p(), spread),
            Some(_) => (8.0.to_float(), 1.0),
        }
    }

    /// The effective bandwidth over the capacity, less 1. It rises with θ.
    fn excess<R: Real>(&self, theta: &R, bits: u32, vectors: &Vectors<R>) -> Option<R> {
        let (mut total, mut vectors) = (R::zero(bits), vectors.borrow_mut());
        vectors.resize(self.classes.len(), Vec::new());
        for (class, vector) in self.classes.iter().zip(vectors.iter_mut()) {
            let nearby = vector.first().is_some_and(|entry| entry.bits() == bits).then_some(&vector[..]);
            let tilt = match class.source().watched_tilt(theta, bits, nearby, self.proceed) {
                Ok(tilt) => tilt,
                Err(NoTilt::Diverges) => return Some(R::of_f64(f64::INFINITY, bits)),
                Err(NoTilt::OutOfRange) => return None,
            };
            total.add_product(&tilt.cumulant, &R::from_rational(&class.count().into(), bits));
            *vector = tilt.vector;
        }
        Some(total / theta / R::from_rational(self.capacity, bits) - R::one(bits))
    }

    /// The tilt at a place, if Σ Nₖ gₖ(θ) is proven to be below cθ when it is rounded up, or above when rounded down.
    fn proven_end(&self, place: &Float, round: Round, vectors: &Vectors<Float>) -> Option<Dominant> {
        let theta = self.theta_at(place)?;
        self.excess(&theta, place.prec(), vectors).filter(Float::is_finite)?;
        let (reversed_vectors, bits) = (vectors.borrow().clone(), place.prec() + 64);
        let (outwards, down) = (Directed { bits, round }, Directed { bits, round: Round::Down });
        let (mut total, mut cumulants) = (Float::new(bits), Vec::new());
        for (class, vector) in self.classes.iter().zip(&reversed_vectors) {
            (self.proceed)(2.0 * class.source().tilting_seconds(bits, theta.prec()))?;
            let cumulant = outwards.cumulant(class.source(), &theta, vector);
            total = outwards.of(&total + &outwards.of(&cumulant * class.count()));
            cumulants.push(if round == Round::Down { cumulant } else { down.cumulant(class.source(), &theta, vector) });
        }
        let bandwidth = outwards.of(&total / &theta);
        let proven = if round == Round::Up { bandwidth < *self.capacity } else { bandwidth > *self.capacity };
        (proven && bandwidth.is_finite()).then_some(Dominant { theta, reversed_vectors, cumulants })
    }
}

/// The θ at which E e^(θA) of a geometric law diverges.
fn pole((mean, size): &(Rational, Rational), bits: u32) -> Float {
    Float::with_val(bits, mean).recip().ln_1p() / size
}
