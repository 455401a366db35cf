//! The model as this method sees it: who shares the queue, who overtakes, and in what units work is counted.

use std::sync::Arc;

use rug::{Float, Rational};

use crate::model::net::common_step;
use crate::{Class, Discipline, Metric, Model, Net, Size, SolveError, Time};

/// The units in which work is counted.
#[derive(Clone, Debug)]
pub enum Grain {
    /// Steps of this size.
    Steps(Rational),
    /// Exponential stages of this rate μ. A service of s clears a Poisson number of them, with mean μs.
    Stages(Rational),
}

impl Grain {
    /// The same units, for amounts that are divided by this.
    pub fn over(&self, divisor: &Rational) -> Self {
        match self {
            Self::Steps(step) => Self::Steps(Rational::from(step / divisor)),
            Self::Stages(rate) => Self::Stages(Rational::from(rate * divisor)),
        }
    }

    /// The tilt of one unit, ln E e^(θ · unit), from that of the amount.
    pub fn unit_tilt(&self, theta: &Float) -> Float {
        match self {
            Self::Steps(step) => theta.clone() * step,
            Self::Stages(rate) => -(-theta.clone() / rate).ln_1p(),
        }
    }

    /// The inverse of [`unit_tilt`](Self::unit_tilt).
    pub fn amount_tilt(&self, theta: &Float) -> Float {
        match self {
            Self::Steps(step) => theta.clone() / step,
            Self::Stages(rate) => -(-theta.clone()).exp_m1() * rate,
        }
    }
}

/// What is asked, after the questions that equal a simpler one are put as that.
#[derive(Clone, Debug)]
pub enum Question {
    /// The backlog, with the slot's arrivals or without, where a unit of work has this grain.
    Amount {
        with_arrivals: bool,
        grain: Grain,
    },
    Delay,
    Wait,
    VirtualDelay,
    Packets,
    /// The packets of several classes under priority.
    AllClasses,
}

#[derive(Clone)]
pub struct Queue {
    pub model: Model,
    pub question: Question,
    /// The classes that are served in their order of arrival with the followed packets.
    pub own: Vec<Class>,
    /// The classes that go first.
    pub overtaking: Vec<Class>,
    /// What is taken off the link's peak: by lattice sources beside continuous ones, and last by the servers.
    pub withheld: Vec<Class>,
    pub peak: Rational,
    /// The step of the link's lattice.
    pub step: Rational,
    pub grain: Grain,
    /// All those classes, in that order, on a link at the peak.
    pub net: Arc<Net>,
}

impl Queue {
    /// For a model whose sources all have sizes, and whose metric is no mixture over classes.
    pub fn new(model: &Model) -> Result<Self, SolveError> {
        let (kind, above) = (model.metric().kind(), model.overtaking().len());
        let has_priority = model.discipline() == Discipline::Priority;
        let end = model.followed_class().filter(|_| has_priority).map_or(model.classes().len(), |place| place + 1);
        let sending = |classes: &[Class]| classes.iter().filter(|class| class.mean_rate() > 0).cloned().collect();
        let (mut own, overtaking): (Vec<_>, Vec<_>) =
            (sending(&model.classes()[above..end]), sending(model.overtaking()));
        if own.is_empty() && model.metric().info().averages_over_packets {
            return Err(SolveError::declined("needs sources that send, for a packet to have a delay"));
        }
        let has_stages = own.iter().chain(&overtaking).any(|class| class.source().has_continuous_sizes());
        let mut withheld = Vec::new();
        if has_stages && *kind == Metric::Backlog {
            (own, withheld) = own.into_iter().partition(|class| class.source().has_continuous_sizes());
        }
        let taken: Option<Rational> =
            withheld.iter().map(|class| Some(class.source().peak_rate()? * class.count())).sum();
        let sizes: Vec<&Size> = own.iter().chain(&overtaking).flat_map(sent_sizes).collect();
        if sizes.iter().any(|size| size.is_continuous() != has_stages)
            || taken.is_none_or(|peak| peak > model.least_capacity())
        {
            return Err(SolveError::declined(
                "takes continuous amounts beside others only for the backlog, and only if the link can always clear the \
                 others in their own slot",
            ));
        }
        let mut peak = model.capacity().clone();
        if let Some((fastest, unserved)) = model.service().filter(|_| model.link_varies()).and_then(Class::withheld) {
            withheld.push(unserved);
            peak = fastest;
        }
        let classes = [own.as_slice(), &overtaking, &withheld].concat();
        if let Some(class) = classes.iter().find(|class| u32::try_from(class.count()).is_err()) {
            return Err(SolveError::declined(format!("needs fewer than 2^32 sources in `{}`", class.name())));
        }
        let amounts: Vec<Rational> = classes.iter().flat_map(|class| class.source().generators()).collect();
        let step = common_step(amounts.iter().chain([&peak]));
        let grain = fastest_phase(&sizes).map_or_else(|| Grain::Steps(step.clone()), Grain::Stages);

        let is_one_unit = |size: &&Size| match &grain {
            Grain::Steps(step) => size.fixed() == Some(step),
            Grain::Stages(rate) => size.phases().is_some_and(|law| law.endings().iter().all(|ending| ending == rate)),
        };
        let follows_all =
            |class: &Class| model.followed_rate(class) == class.source().packet_rate(|_| true) * class.count();
        let counts_units = overtaking.is_empty() && own.iter().all(follows_all) && sizes.iter().all(is_one_unit);
        let question = match kind {
            Metric::Backlog => Question::Amount { with_arrivals: false, grain: grain.clone() },
            Metric::Contents => Question::Amount { with_arrivals: true, grain: grain.clone() },
            Metric::VirtualDelay if overtaking.is_empty() && withheld.is_empty() => {
                Question::Amount { with_arrivals: false, grain: grain.over(&peak) }
            }
            Metric::VirtualDelay => Question::VirtualDelay,
            Metric::Delay => Question::Delay,
            Metric::Wait => Question::Wait,
            Metric::Packets if counts_units => Question::Amount { with_arrivals: true, grain: Grain::Steps(1.into()) },
            // A link that is never overloaded holds only the slot's own packets, in whatever order.
            Metric::Packets if has_priority && own.len() > 1 && model.net().can_overload() => Question::AllClasses,
            Metric::Packets => Question::Packets,
            Metric::Interval { .. } | Metric::Block { .. } | Metric::OneClass { .. } => {
                return Err(SolveError::declined(format!("does not give the {} metric", kind.name())));
            }
        };
        let net = Arc::new(Net::new(Time::Slotted, classes, peak.clone(), None));
        Ok(Self { model: model.clone(), question, own, overtaking, withheld, peak, step, grain, net })
    }

    /// The classes whose phases set how fast the work ahead of a packet is cleared.
    pub fn clearing(&self) -> &[Class] {
        &self.net.classes()[self.own.len()..]
    }

    /// The mean number of followed packets in a slot.
    pub fn followed_rate(&self) -> Rational {
        self.own.iter().map(|class| self.model.followed_rate(class)).sum()
    }

    /// For each type of a class, whether the metric follows it.
    pub fn followed_types(&self, class: &Class) -> Vec<bool> {
        let types = class.source().packets().map_or(&[][..], |packets| packets.types());
        types.iter().map(|kind| self.model.follows(class, Some(kind))).collect()
    }
}

pub fn sent_sizes(class: &Class) -> impl Iterator<Item = &Size> {
    class.source().packets().into_iter().flat_map(|packets| packets.sent_sizes())
}

/// The greatest rate at which a phase of a continuous size is left.
fn fastest_phase(sizes: &[&Size]) -> Option<Rational> {
    let laws = sizes.iter().filter(|size| size.is_continuous()).filter_map(|size| size.phases());
    laws.flat_map(|law| law.matrix().into_iter().enumerate().map(|(phase, row)| -row[phase].clone())).max()
}
