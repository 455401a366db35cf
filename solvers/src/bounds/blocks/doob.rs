//! Doob's inequality on one block.
//!
//! With hᵤ(s) = E[e^(θA(u)) | state s] for one reversed source, let ln Hᵤ = Σ ln hᵤ − θcu over the sources. On a block
//! that ends at t, e^(θW) H is a martingale of mean Mₜ(θ), where u is the time that is left. So the block's factor is the
//! greatest 1/Hᵤ over its u and the overload states.
//!
//! The states are a knapsack, which is solved at a few values of u. Between two of them each ln hᵤ(s) lies above its
//! chord less a parabola, whose height [`Kernel::bend`] bounds. The least of the chords is concave, so it lies above
//! the chord of the two solutions.

use super::{Lengths, Spread};
use crate::bounds::knapsack::{Knapsack, Priced};
use crate::model::tilt::bend::Bend;
use crate::model::tilt::kernel::Kernel;
use crate::model::{Net, Time};
use crate::numerics::logspace::ln_sum;
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64};
use crate::windows::{Line, Tilts};
use crate::{Request, SolveError};

/// The height of parabola that is accepted. Only the last one of a block can count in full.
const DIP: f64 = 0.18;
/// Longer blocks are not tried once the logarithm of the term for each unit of time has risen by this much.
const PATIENCE: f64 = 0.1;

pub struct Doob {
    time: Time,
    /// Each class's count, and its source run backwards.
    pub classes: Vec<(f64, Kernel)>,
    knapsack: Priced,
    capacity: f64,
    node_seconds: f64,
}

impl Doob {
    pub fn new(net: &Net) -> Result<Self, SolveError> {
        let reversed =
            |class: &crate::Class| (class.count() as f64, Kernel::new(&class.source().reversed_for_doubles()));
        Ok(Self {
            time: net.time(),
            classes: net.classes().iter().map(reversed).collect(),
            knapsack: Priced::new(&Knapsack::new(net.classes(), net.capacity())?),
            capacity: nearest_f64(net.capacity()),
            node_seconds: crate::windows::seconds_a_level(net) / 800.0,
        })
    }

    /// Past a cut T, e^(θW) v is a supermartingale whose mean starts at e^(−slack · T).
    pub fn line(&self, tilts: &Tilts) -> Line {
        tilts.line(-self.knapsack.least(&tilts.ln_vectors))
    }

    /// The best length among those that a scan meets, and its factor. Its first steps are about `stride`.
    fn scanned(&self, lengths: &Lengths, stride: f64, request: &Request) -> (f64, f64) {
        // A block of n slots has the times left from 0 to n − 1.
        let (theta, extra) = (lengths.theta, f64::from(self.time == Time::Slotted));
        let whole = |step: f64| if self.time == Time::Slotted { step.floor().max(1.0) } else { step };
        let mut lns: Vec<Vec<f64>> = self.classes.iter().map(|(_, kernel)| vec![0.0; kernel.states()]).collect();
        let (mut left, mut fall, mut worst) = (0.0, 0.0, 0.0_f64);
        // Since h ≥ 1, the factor is never above e^(θcu).
        let (mut best, mut least) =
            ((lengths.shortest, theta * self.capacity * (lengths.shortest - extra)), f64::INFINITY);
        loop {
            if left + extra >= lengths.shortest {
                let score = ln_sum(&[worst, lengths.free], DOUBLE_BITS) - (left + extra).ln();
                if score < least {
                    (best, least) = ((left + extra, worst), score);
                } else if score > least + PATIENCE || score.is_nan() {
                    return best;
                }
            }
            let room = lengths.longest - extra - left;
            if room <= 0.0 {
                return best;
            }
            request.count(self.node_seconds);
            let bends: Vec<Bend> =
                self.classes.iter().zip(&lns).map(|((_, kernel), lns)| kernel.bend(theta, lns)).collect();
            let dip = |step: f64| match step <= extra {
                true => 0.0,
                false => self.classes.iter().zip(&bends).map(|((count, _), bend)| count * bend.dip(step)).sum(),
            };
            let (mut step, finest) = (whole(stride.max(left / 3.0)).min(room), whole(stride.max(left) / 100.0));
            while step > finest && dip(step) > DIP + 0.1 * worst.max(lengths.free) {
                step = whole(0.7 * step);
            }
            left = if step == room { lengths.longest - extra } else { left + step };
            if !self.classes.iter().zip(&mut lns).all(|((_, kernel), lns)| kernel.ln_mgfs(theta, left, lns)) {
                return best;
            }
            let before = std::mem::replace(&mut fall, theta * self.capacity * left - self.knapsack.least(&lns));
            let highest = highest_of_arch(before, fall, dip(step));
            if !(highest + fall).is_finite() {
                return best;
            }
            worst = worst.max(highest).min(theta * self.capacity * left);
        }
    }
}

/// The greatest value of a chord from `first` to `last`, plus a parabola of this height that is 0 at both ends.
fn highest_of_arch(first: f64, last: f64, height: f64) -> f64 {
    let rise = last - first;
    if rise.abs() >= 4.0 * height { first.max(last) } else { first + (rise + 4.0 * height).powi(2) / (16.0 * height) }
}

impl Spread for Doob {
    const NEGLIGIBLE: f64 = 0.03;
    const MOST_BLOCKS: f64 = 400.0;

    fn block(&self, lengths: &Lengths, request: &Request) -> (f64, f64) {
        let mut stride = lengths.usual.max(lengths.shortest) / 2.5;
        loop {
            let (length, ln_factor) = self.scanned(lengths, stride, request);
            // A length that was met at the first step may be far too long.
            let finest = lengths.shortest.max(f64::from(self.time == Time::Slotted) * 2.0);
            if length > 1.5 * stride + f64::from(self.time == Time::Slotted)
                || stride <= finest
                || length == lengths.longest
            {
                return (length, ln_factor);
            }
            stride = (stride / 4.0).max(finest / 2.0);
        }
    }
}
