//! The order in which work is served.

use super::metric::Extension;

/// The order of service. The packets of one slot come in random order, but a marked batch stays together, in its own
/// order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Discipline {
    /// First in, first out.
    #[default]
    Fifo,
    /// Preemptive priority with resumption. The first class is highest, and each class is served first in, first out.
    Priority,
    /// Last come, first served, without preemption, in slotted time.
    Lcfs,
}

impl Discipline {
    /// Every discipline.
    pub const ALL: &[Self] = &[Self::Fifo, Self::Priority, Self::Lcfs];

    /// The word of a case file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fifo => "fifo",
            Self::Priority => "priority",
            Self::Lcfs => "lcfs",
        }
    }

    /// Its name in a sentence.
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Fifo => "first in, first out",
            Self::Priority => "preemptive priority",
            Self::Lcfs => "last come, first served",
        }
    }

    /// What a solver must list to be given it.
    pub(super) fn extension(self) -> Option<Extension> {
        match self {
            Self::Fifo => None,
            Self::Priority => Some(Extension::Priority),
            Self::Lcfs => Some(Extension::LastCome),
        }
    }
}
