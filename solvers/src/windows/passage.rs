//! The window after an arrival, in which the work ahead of it is cleared.
//!
//! Over a time t the link clears ct, less the work Y(t) that goes first: what a varying link withholds, and the later
//! arrivals of the classes above. Its cumulant is κ(θ) = θc − Σ Nₖ gₖ(θ), summed over those classes alone.

use std::ops::Range;

use rug::Rational;

use super::tilts::Tilts;
use crate::model::{Class, Extension, Metric, Model, Net, Time};
use crate::numerics::minimise;
use crate::numerics::root::Sample;
use crate::numerics::scalar::nearest_f64;
use crate::{Request, SolveError};

/// A share of θ* that shows whether κ still rises there.
const JUST_BELOW: f64 = 1.0 - 1e-7;

/// A question about a delay, from a model that has no class below the one that it follows.
pub struct Passage {
    pub model: Model,
    /// The classes that overtake, then the peers, then what the link withholds. Constant traffic stays in it.
    pub net: Net,
    /// The classes that are served in one order with what the metric follows.
    pub peers: Range<usize>,
}

/// A delay above a level needs a backlog, with the work ahead and what goes first in `time`, of ct + `work` or more.
pub struct Window {
    pub time: f64,
    pub work: f64,
}

impl Passage {
    /// What a solver lists to be given every such question.
    pub const EXTENSIONS: &[Extension] = &[
        Extension::Delay,
        Extension::VirtualDelay,
        Extension::PacketSources,
        Extension::Priority,
        Extension::Wait,
        Extension::OneClass,
        Extension::ContinuousDelay,
        Extension::Service,
    ];

    pub fn is_asked(model: &Model) -> bool {
        matches!(model.metric().kind(), Metric::Delay | Metric::VirtualDelay | Metric::Wait)
    }

    pub fn new(model: &Model) -> Result<Self, SolveError> {
        if model.buffer().is_some() {
            return Err(SolveError::declined("does not give a delay with a finite buffer"));
        }
        let sends = |class: &&Class| class.mean_rate() > 0;
        let mut classes: Vec<Class> = model.classes().iter().filter(sends).cloned().collect();
        let peers = model.overtaking().iter().filter(sends).count()..classes.len();
        let mut capacity = model.capacity().clone();
        if let Some((peak, withheld)) = model.service().filter(|_| model.link_varies()).and_then(Class::withheld) {
            classes.push(withheld);
            capacity = peak;
        }
        Ok(Self { model: model.clone(), net: Net::new(model.time(), classes, capacity, None), peers })
    }

    /// `None` at a level that every delay exceeds: a slotted packet needs at least its own slot.
    pub fn window(&self, level: &Rational) -> Option<Window> {
        let (slots, kind) = (level.clone().floor(), self.model.metric().kind());
        let (time, work) = match (self.model.time(), kind) {
            (Time::Fluid, _) => (level.clone(), Rational::new()),
            (Time::Slotted, Metric::Wait) => (slots + 1u32, Rational::new()),
            (Time::Slotted, Metric::Delay) if slots == 0 => return None,
            // Where nothing overtakes, the part of the last slot clears at least its share of the least capacity.
            (Time::Slotted, Metric::VirtualDelay) if self.peers.start == 0 => {
                let cleared = Rational::from(level - &slots) * self.model.least_capacity();
                (slots, self.net.point_above(&cleared))
            }
            (Time::Slotted, _) => (slots, self.net.point_above(&Rational::new())),
        };
        Some(Window { time: nearest_f64(&time), work: nearest_f64(&work) })
    }

    /// κ(θ), from below.
    pub fn clearing(&self, tilts: &Tilts) -> f64 {
        let of_peer = |class: usize| self.net.classes()[class].count() as f64 * tilts.cumulants[class];
        tilts.slack + self.peers.clone().map(of_peer).sum::<f64>()
    }

    /// The decay rate of the delay: the greatest κ(θ) up to θ*. `None` where the backlog, and so the delay, is bounded.
    pub fn decay_rate(&self, request: &Request) -> Result<Option<f64>, SolveError> {
        let Some(enclosure) = request.decay(&self.net)? else { return Ok(None) };
        let last = Tilts::at_decay_rate(&self.net, &enclosure.below);
        let loss = |share: f64| {
            Tilts::new(&self.net, share * last.theta, request).map_or(f64::INFINITY, |tilts| -self.clearing(&tilts))
        };
        let mut samples = vec![Sample { at: 1.0, value: -self.clearing(&last) }];
        // κ is concave, and rises all the way to θ* unless a class overtakes.
        let shares = std::iter::successors(Some(JUST_BELOW), |share| Some(share / 2.0).filter(|next| next.is_normal()));
        for at in shares.filter(|_| self.peers.start > 0) {
            let before = samples[samples.len() - 1].value;
            let value = samples.push_mut(Sample { at, value: loss(at) }).value;
            if at < JUST_BELOW && value > before {
                break;
            }
        }
        samples.reverse();
        let rate = minimise::near_least(loss, &samples).map(|best| -best.value).filter(|rate| rate.is_normal());
        request.checkpoint()?;
        rate.map(Some).ok_or_else(|| SolveError::declined("needs a decay rate within the range of a double"))
    }
}
