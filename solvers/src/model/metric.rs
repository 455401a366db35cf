//! The event whose probability is asked for.

/// The event whose stationary probability a solver gives at each level x. All but the backlog need slotted time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The backlog X exceeds x.
    #[default]
    Backlog,
    /// The buffer contents S, which follow S' = (S − c)⁺ + A, exceed x.
    Contents,
    /// The delay of a packet, from the end of its slot of arrival to the end of its slot of departure, exceeds x slots.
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
}

impl Metric {
    /// One word for the metric, as a case file writes it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Backlog => "backlog",
            Self::Contents => "contents",
            Self::Delay => "delay",
            Self::Interval { .. } => "interval",
            Self::Block { .. } => "block",
        }
    }
}
