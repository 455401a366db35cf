//! Where the transform of the packets of all classes under priority converges.
//!
//! The part of class k does if, at some tilt, both its walk and that of the classes above have a negative cumulant, with
//! their counted packets.

use rug::Float;

use crate::model::clearing::{OUT_OF_RANGE, counting, cumulant};
use crate::numerics::root::rising;
use crate::{Class, Model, Request, SolveError};

/// Golden sections that place a kink to the bits of a double.
const SECTIONS: usize = 80;

pub struct Cumulants<'a> {
    model: &'a Model,
    counting: Vec<Option<Class>>,
    theta: &'a Float,
    request: &'a Request,
}

impl<'a> Cumulants<'a> {
    pub fn new(model: &'a Model, theta: &'a Float, request: &'a Request) -> Self {
        Self { model, counting: model.classes().iter().map(|class| counting(model, class)).collect(), theta, request }
    }

    /// The cumulant of the number of packets from this class on.
    pub fn arrivals(&self, first: usize, ln_z: &Float) -> Option<Float> {
        cumulant(&self.counting[first..].iter().flatten().cloned().collect::<Vec<_>>(), ln_z)
    }

    /// The tilt at which the greater of a class's two cumulants is least, and that value over all arrivals' cumulant.
    pub fn least(&self, class: usize, ln_z: &Float) -> Option<(Float, Float)> {
        let (net, scale) = (self.model.net(), self.arrivals(0, ln_z)?);
        let (with_own, below) = (self.arrivals(class, ln_z)?, self.arrivals(class + 1, ln_z)?);
        let (sources, withheld) = net.classes().split_at(self.model.classes().len());
        let seconds: f64 = net
            .classes()
            .iter()
            .map(|class| 4.0 * class.source().tilting_seconds(self.theta.prec(), self.theta.prec()))
            .sum();
        let greater = |tilt: &Float| {
            self.request.count(seconds);
            let value = || {
                let above =
                    cumulant(&sources[..class], tilt)? + cumulant(withheld, tilt)? - tilt.clone() * net.capacity();
                Some((above + (cumulant(&sources[class..=class], tilt)? + &below).max(&with_own)) / &scale)
            };
            value().unwrap_or_else(|| Float::with_val(tilt.prec(), f64::INFINITY))
        };
        // It is convex, and may fall for ever.
        let (mut low, mut high) = (Float::new(self.theta.prec()), self.theta.clone());
        for _ in 0..60 {
            let (here, further) = (greater(&high), greater(&(high.clone() * 2u32)));
            // A huge tilt would cost digits, so one that is already good is kept.
            if here < -1 || (further < here && here.clone() - &further < -here.clone() / 8u32) {
                return Some((high, here));
            }
            high *= 2u32;
            if further >= here {
                break;
            }
        }
        for _ in 0..SECTIONS {
            self.request.checkpoint().ok()?;
            let step = (high.clone() - &low) * 0.382;
            let (left, right) = (low.clone() + &step, high.clone() - step);
            if greater(&left) <= greater(&right) { high = right } else { low = left }
        }
        Some((low.clone(), greater(&low)))
    }

    pub fn decay_rate(&self) -> Result<Float, SolveError> {
        let worst = |ln_z: &f64| {
            let at = |class| Some(self.least(class, &Float::with_val(self.theta.prec(), ln_z))?.1.to_f64());
            (0..self.counting.len()).try_fold(f64::NEG_INFINITY, |worst, class| Some(worst.max(at(class)?)))
        };
        let root = rising(worst, 1.0, 1.0);
        self.request.checkpoint()?;
        root.map(|root| Float::with_val(self.theta.prec(), root.at)).ok_or_else(|| SolveError::declined(OUT_OF_RANGE))
    }
}
