//! The walk that clears what a followed packet finds: the later arrivals that overtake it, less the service.

use rug::Float;

use super::class::Class;
use super::lumped::Lumped;
use super::multiplexer::Model;
use super::net::Net;
use super::servers::Servers;
use crate::error::SolveError;
use crate::numerics::minimise::near_least;
use crate::numerics::root::{Sample, rising};
use crate::numerics::scalar::Real;

pub const OUT_OF_RANGE: &str = "the decay rate lies beyond the range of the arithmetic";

/// The classes that overtake, and last what the servers of a varying link withhold, on a link at the peak.
pub struct Clearing {
    pub net: Net,
    /// How many of the net's classes overtake.
    pub overtaking: usize,
}

/// The tilt β in (0, θ*] at which the clearing walk's cumulant is least, and the decay rate η of the delay, which is
/// minus that cumulant. Below θ*, long delays come from what overtakes, and not from what was found.
pub struct Slowest {
    pub tilt: Float,
    pub decay_rate: Float,
}

impl Slowest {
    /// The decay rate of the number of packets: the ln z at which counting the followed packets makes up for η.
    pub fn for_packets(&self, model: &Model) -> Result<Float, SolveError> {
        let classes: Vec<Class> = model.counted_classes().iter().filter_map(|class| counting(model, class)).collect();
        let excess = |ln_z: &Float| Some(cumulant(&classes, ln_z)? / &self.decay_rate - 1u32);
        let root = rising(excess, Float::with_val(self.decay_rate.prec(), 1), 1.0);
        root.map(|root| root.at).ok_or_else(|| SolveError::declined(OUT_OF_RANGE))
    }
}

impl Clearing {
    /// With `counted` classes after those that overtake.
    pub fn new(model: &Model, counted: &[Class]) -> Self {
        let servers = Servers::varying(model);
        let overtaking: Vec<&Class> = model.overtaking().iter().filter(|class| class.count() > 0).collect();
        let classes = overtaking.iter().copied().chain(counted).chain(servers.as_ref().map(Servers::withheld));
        let peak = servers.as_ref().map_or(model.capacity(), Servers::peak).clone();
        Self { net: Net::new(model.time(), classes.cloned().collect(), peak, None), overtaking: overtaking.len() }
    }

    /// For each lumped state of the model's net, the state of this one's classes within it.
    pub fn states_within(&self, model: &Model, whole: &Lumped, own: &Lumped) -> Vec<usize> {
        let (classes, varies) = (model.net().classes(), usize::from(model.link_varies()));
        let is_counted = |class: &Class| model.counted_classes().contains(class);
        let is_kept =
            |place: usize| place < self.overtaking || place + varies >= classes.len() || is_counted(&classes[place]);
        let kept: Vec<bool> = (0..classes.len()).map(is_kept).collect();
        let shares =
            |state| whole.occupancy(state).zip(&kept).filter(|(_, kept)| **kept).map(|((_, shares), _)| shares);
        (0..whole.states()).map(|state| own.state_of(shares(state))).collect()
    }

    /// For a walk with no counted classes, from θ*.
    pub fn slowest(&self, theta: &Float) -> Result<Slowest, SolveError> {
        let out_of_range = || SolveError::declined(OUT_OF_RANGE);
        let at = |share: f64| self.cumulant(&(theta.clone() * share));
        let scale = -at(0.5).ok_or_else(out_of_range)?;
        let scaled = |share: f64| at(share).map_or(f64::INFINITY, |cumulant| (cumulant / &scale).to_f64());
        let mut share = 1.0;
        if self.overtaking > 0 {
            let shares = [0.0, 0.25, 0.5, 0.75, 1.0 - 1e-8, 1.0];
            let grid = shares.map(|at| Sample { at, value: if at == 0.0 { 0.0 } else { scaled(at) } });
            share = near_least(scaled, &grid).map_or(1.0, |least| least.at);
        }
        let decay_rate = at(share).map(|cumulant| -cumulant).filter(Real::is_positive).ok_or_else(out_of_range)?;
        Ok(Slowest { tilt: theta.clone() * share, decay_rate })
    }

    /// The terms cancel where a stopped link is slow to start again, so they get twice the bits.
    fn cumulant(&self, theta: &Float) -> Option<Float> {
        let theta = Float::with_val(2 * theta.prec(), theta);
        Some(cumulant(self.net.classes(), &theta)? - theta * self.net.capacity())
    }
}

/// Σ Nₖ gₖ(θ); `None` where it is infinite or out of range.
pub fn cumulant(classes: &[Class], theta: &Float) -> Option<Float> {
    let add = |total: Float, class: &Class| Some(total + class.source().tilt(theta).ok()?.cumulant * class.count());
    classes.iter().try_fold(Float::new(theta.prec()), add)
}

/// The class whose work is the number of a class's followed packets.
pub fn counting(model: &Model, class: &Class) -> Option<Class> {
    Some(class.with_source(class.source().counting(|kind| model.follows(class, Some(kind)))?))
}
