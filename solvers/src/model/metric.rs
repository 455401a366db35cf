//! The event whose probability is asked for, and all that the rest of the program needs to know of it.

use super::chain::Time;

/// The event whose stationary probability a solver gives at each level x.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The backlog X exceeds x.
    #[default]
    Backlog,
    /// The buffer contents S, which follow S' = (S − c)⁺ + A, exceed x.
    Contents,
    /// The time until work has left exceeds x, over the packets that arrive or over the work of fluid sources. In
    /// slotted time it runs from the start of a packet's slot of arrival to the end of its slot of departure.
    Delay,
    /// The backlog exceeds x in at least `at_least` of `slots` consecutive slots.
    Interval {
        /// The length N of the interval.
        slots: u32,
        /// The threshold L, from 1 to N.
        at_least: u32,
    },
    /// The backlog exceeds x at the start of at least `at_least` of `packets` consecutive slots in which one source
    /// of a class sends.
    Block {
        /// The name of the source's class.
        class: String,
        /// The length N of the block.
        packets: u32,
        /// The threshold L, from 1 to N.
        at_least: u32,
    },
    /// The virtual delay V, which is the time that the link takes to clear the backlog found at an arbitrary instant,
    /// exceeds x. In slotted time the instant is the start of a slot, and a slot's service flows evenly through it.
    ///
    /// On a constant link V = X / c, and [`evaluate`](crate::evaluate) gets it from any solver of the backlog.
    VirtualDelay,
    /// The time until a packet's service starts exceeds x. In slotted time it counts the slots that pass without any of
    /// that service. For fluid it is the delay.
    Wait,
    /// More than x packets are present; in slotted time, just after the slot's arrivals.
    Packets,
    /// A metric of one class, or of one type of a marked source: see [`Metric::of`].
    #[non_exhaustive]
    OneClass {
        /// One of [`Metric::OF_ONE_CLASS`].
        kind: Box<Self>,
        /// The name of the class or type.
        name: String,
    },
}

/// A question beyond the backlog of an infinite buffer. A solver is asked only those that it lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Extension {
    /// A finite buffer.
    FiniteBuffer,
    /// [`Metric::Contents`]; with a modulated service it needs [`Service`](Self::Service) too.
    Contents,
    /// [`Metric::Delay`]. It may need [`Service`](Self::Service) or [`ContinuousDelay`](Self::ContinuousDelay) too.
    Delay,
    /// [`Metric::Interval`].
    Interval,
    /// [`Metric::Block`].
    Block,
    /// [`Metric::VirtualDelay`] on a link whose capacity varies.
    VirtualDelay,
    /// Sources of [packets with sizes](crate::Source::packets).
    PacketSources,
    /// [`Discipline::Priority`](crate::Discipline::Priority).
    Priority,
    /// [`Discipline::Lcfs`](crate::Discipline::Lcfs).
    LastCome,
    /// [`Metric::Wait`].
    Wait,
    /// [`Metric::Packets`].
    Packets,
    /// [`Metric::OneClass`].
    OneClass,
    /// [`Metric::Delay`] in continuous time.
    ContinuousDelay,
    /// [`Metric::Contents`] or [`Metric::Delay`] with a modulated service.
    Service,
    /// Sources of [trains](crate::Source::trains).
    Trains,
    /// [Semi-Markov sources](crate::Source::semi_markov).
    SemiMarkov,
    /// Classes that are [known only by a trace](crate::Class::of_trace).
    Trace,
}

/// What the levels of a metric measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LevelUnit {
    /// An amount of work.
    Work,
    /// A length of time; in slotted time, any part of a slot.
    Time,
    /// A length of time that is a whole number of slots.
    Slots,
    /// A number of packets.
    Packets,
}

/// The value of one of a metric's keys. Whatever writes a metric must know each kind, so there will be no others.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MetricKey {
    /// A whole number.
    Count(u32),
    /// The name of a class.
    Class(String),
}

/// What a metric says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MetricInfo {
    /// The word of a case file and of results.
    pub name: &'static str,
    /// The keys that a case file and the external protocol give beside that word.
    pub keys: Vec<(&'static str, MetricKey)>,
    /// What its levels measure.
    pub unit: LevelUnit,
    /// The random quantity that is held against a level, as one word of a formula: "contents".
    pub quantity: &'static str,
    /// The same at the head of a column or an axis: "Buffer contents".
    pub heading: &'static str,
    /// How often the level must be exceeded, to follow a formula: " in ≥ 2 of 10 slots". Empty for once.
    pub how_often: String,
    /// The event as a clause.
    pub event: String,
    /// What a solver must list to be asked for it.
    pub extension: Option<Extension>,
    /// Whether it exists only in slotted time.
    pub needs_slots: bool,
    /// Whether it exists only without a modulated service.
    pub needs_constant_capacity: bool,
    /// Whether it counts a slot's arrivals on top of the backlog, and so is above 0 on a link that never queues.
    pub counts_arrivals: bool,
    /// Whether it averages over all packets, so that more traffic can lower it.
    pub averages_over_packets: bool,
}

impl Metric {
    /// One word for the metric, as a case file writes it.
    pub fn name(&self) -> &'static str {
        self.info().name
    }

    /// This metric for one class, or for one type of a marked source.
    ///
    /// Under priority, the virtual delay of a class is the time to clear its backlog and that of the classes above it,
    /// whose later arrivals go first.
    #[must_use]
    pub fn of(self, name: impl Into<String>) -> Self {
        Self::OneClass { kind: Box::new(self.kind().clone()), name: name.into() }
    }

    /// The same metric for all traffic.
    pub fn kind(&self) -> &Self {
        if let Self::OneClass { kind, .. } = self { kind } else { self }
    }

    /// The class or type of [`Metric::of`].
    pub fn followed(&self) -> Option<&str> {
        if let Self::OneClass { name, .. } = self { Some(name) } else { None }
    }

    /// Its words, keys, unit and needs, as they are in slotted time.
    pub fn info(&self) -> MetricInfo {
        self.info_in(Time::Slotted)
    }

    /// The same in a time base.
    pub fn info_in(&self, time: Time) -> MetricInfo {
        use MetricKey::{Class, Count};
        let (span, in_slots) =
            if time == Time::Slotted { (LevelUnit::Slots, " in slots") } else { (LevelUnit::Time, "") };
        let backlog = MetricInfo {
            name: "backlog",
            keys: Vec::new(),
            unit: LevelUnit::Work,
            quantity: "backlog",
            heading: "Backlog",
            how_often: String::new(),
            event: "the backlog exceeds the level".into(),
            extension: None,
            needs_slots: false,
            needs_constant_capacity: false,
            counts_arrivals: false,
            averages_over_packets: false,
        };
        let slotted = |backlog| MetricInfo { needs_slots: true, needs_constant_capacity: true, ..backlog };
        match self {
            Self::Backlog => backlog,
            Self::Contents => MetricInfo {
                name: "contents",
                quantity: "contents",
                heading: "Buffer contents",
                event: "the buffer's contents, with the slot's arrivals, exceed the level".into(),
                extension: Some(Extension::Contents),
                counts_arrivals: true,
                needs_slots: true,
                ..backlog
            },
            Self::Delay => MetricInfo {
                name: "delay",
                unit: span,
                quantity: "delay",
                heading: "Delay",
                event: match time {
                    Time::Slotted => "a packet's delay in slots exceeds the level".into(),
                    Time::Fluid => "the delay of a packet, or of a fluid's work, exceeds the level".into(),
                },
                extension: Some(Extension::Delay),
                counts_arrivals: true,
                averages_over_packets: true,
                ..backlog
            },
            Self::Wait => MetricInfo {
                name: "wait",
                unit: span,
                quantity: "wait",
                heading: "Wait",
                event: format!("the wait{in_slots} until service starts exceeds the level"),
                extension: Some(Extension::Wait),
                averages_over_packets: true,
                ..backlog
            },
            Self::Packets => MetricInfo {
                name: "packets",
                unit: LevelUnit::Packets,
                quantity: "packets",
                heading: "Packets present",
                event: "the number of packets present exceeds the level".into(),
                extension: Some(Extension::Packets),
                counts_arrivals: true,
                ..backlog
            },
            Self::OneClass { kind, name } => {
                let info = kind.info_in(time);
                MetricInfo {
                    keys: vec![("source", Class(name.clone()))],
                    event: format!("for {name}, {}", info.event),
                    ..info
                }
            }
            Self::Interval { slots, at_least } => MetricInfo {
                name: "interval",
                keys: vec![("slots", Count(*slots)), ("at_least", Count(*at_least))],
                how_often: format!(" in ≥ {at_least} of {slots} slots"),
                event: format!("the backlog exceeds the level in at least {at_least} of {slots} consecutive slots"),
                extension: Some(Extension::Interval),
                ..slotted(backlog)
            },
            Self::Block { class, packets, at_least } => MetricInfo {
                name: "block",
                keys: vec![
                    ("source", Class(class.clone())),
                    ("packets", Count(*packets)),
                    ("at_least", Count(*at_least)),
                ],
                how_often: format!(" for ≥ {at_least} of {packets} packets"),
                event: format!(
                    "at least {at_least} of {packets} consecutive packets of a source of {class} find the backlog \
                     above the level"
                ),
                extension: Some(Extension::Block),
                ..slotted(backlog)
            },
            Self::VirtualDelay => MetricInfo {
                name: "virtual-delay",
                unit: LevelUnit::Time,
                quantity: "virtual delay",
                heading: "Virtual delay",
                event: "the virtual delay, the time that the link takes to clear the backlog, exceeds the level".into(),
                extension: Some(Extension::VirtualDelay),
                ..backlog
            },
        }
    }

    /// The metrics that have no keys.
    pub const WITHOUT_KEYS: &[Self] =
        &[Self::Backlog, Self::Contents, Self::Delay, Self::VirtualDelay, Self::Wait, Self::Packets];

    /// The metrics that can [follow one class](Self::of).
    pub const OF_ONE_CLASS: &[Self] = &[Self::Delay, Self::VirtualDelay, Self::Wait, Self::Packets];

    /// The length N and the threshold L of a metric over a finite horizon.
    pub(crate) fn horizon(&self) -> Option<(u32, u32)> {
        match *self {
            Self::Interval { slots: length, at_least } | Self::Block { packets: length, at_least, .. } => {
                Some((length, at_least))
            }
            Self::Backlog | Self::Contents | Self::Delay | Self::VirtualDelay => None,
            Self::Wait | Self::Packets | Self::OneClass { .. } => None,
        }
    }
}

impl MetricInfo {
    /// The class that the metric follows, which must send.
    pub fn class(&self) -> Option<&str> {
        self.keys.iter().find_map(|(_, value)| match value {
            MetricKey::Class(name) => Some(name.as_str()),
            MetricKey::Count(_) => None,
        })
    }
}

impl Extension {
    /// The extensions for sources without sizes that are served first in, first out. This list never grows, so a solver
    /// that covers it is given no model that it was not written for.
    pub const ALL: &[Self] =
        &[Self::FiniteBuffer, Self::Contents, Self::Delay, Self::Interval, Self::Block, Self::VirtualDelay];

    /// Those, and the extensions for packets and disciplines. This list never grows either.
    #[rustfmt::skip]
    pub const KNOWN: &[Self] = &[
        Self::FiniteBuffer, Self::Contents, Self::Delay, Self::Interval, Self::Block, Self::VirtualDelay, Self::PacketSources,
        Self::Priority, Self::LastCome, Self::Wait, Self::Packets, Self::OneClass, Self::ContinuousDelay, Self::Service,
    ];

    fn every() -> impl Iterator<Item = Self> {
        Self::KNOWN.iter().copied().chain([Self::Trains, Self::SemiMarkov, Self::Trace])
    }

    /// The [name](Self::name) of every extension.
    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::every().map(Self::name)
    }

    /// The extension with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::every().find(|extension| extension.name() == name)
    }

    /// The word by which an external program says that it covers this.
    pub fn name(self) -> &'static str {
        match self {
            Self::FiniteBuffer => "finite-buffer",
            Self::Contents => "contents",
            Self::Delay => "delay",
            Self::Interval => "interval",
            Self::Block => "block",
            Self::VirtualDelay => "virtual-delay",
            Self::PacketSources => "packet-sources",
            Self::Priority => "priority",
            Self::LastCome => "lcfs",
            Self::Wait => "wait",
            Self::Packets => "packets",
            Self::OneClass => "one-class",
            Self::ContinuousDelay => "continuous-delay",
            Self::Service => "metrics-with-service",
            Self::Trains => "trains",
            Self::SemiMarkov => "semi-markov",
            Self::Trace => "trace",
        }
    }
}
