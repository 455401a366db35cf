//! Measured traffic: the amount in each of many slots.

mod blocks;
mod storage;

use std::sync::{Arc, OnceLock};

use rug::Rational;

pub(crate) use self::blocks::Blocks;
use self::storage::Storage;
pub use self::storage::TraceBuilder;
use super::error::{ModelError, require};
use crate::SolveError;
use crate::numerics::scalar::nearest_f64;

/// The amounts that were measured in consecutive slots. A copy shares them.
///
/// ```
/// use tailgauge_solvers::{Rational, Trace};
///
/// let trace = Trace::new([0.5, 0.0, 2.0, 1.5])?;
/// assert_eq!((&trace.summary().mean, &trace.summary().step), (&1.into(), &Some(Rational::from((1, 2)))));
/// assert_eq!(trace.amounts().unwrap().collect::<Vec<_>>(), [0.5, 0.0, 2.0, 1.5]);
/// # Ok::<(), tailgauge_solvers::ModelError>(())
/// ```
#[derive(Clone)]
pub struct Trace {
    summary: Arc<TraceSummary>,
    slot: Rational,
    storage: Option<Arc<Storage>>,
    blocks: Arc<OnceLock<Vec<Blocks>>>,
}

/// What stands for a trace where its amounts are too many to write down.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct TraceSummary {
    /// The number of slots.
    pub slots: usize,
    /// The mean amount.
    pub mean: Rational,
    /// The least amount.
    pub least: Rational,
    /// The greatest amount.
    pub peak: Rational,
    /// The largest number of which every amount is a whole multiple, if they are all short decimals.
    pub step: Option<Rational>,
    /// A checksum of the amounts.
    pub digest: u64,
}

impl Trace {
    /// From amounts that are finite and not negative. Each is read as its shortest decimal.
    pub fn new(amounts: impl IntoIterator<Item = f64>) -> Result<Self, ModelError> {
        let mut builder = TraceBuilder::default();
        amounts.into_iter().try_for_each(|amount| builder.push(amount))?;
        builder.finish()
    }

    /// A trace whose amounts are not at hand, as in saved results. It describes a model, and cannot be replayed.
    pub fn absent(summary: TraceSummary) -> Result<Self, ModelError> {
        let TraceSummary { slots, mean, least, peak, step, .. } = &summary;
        let is_sound = *slots > 0 && *least >= 0 && least <= mean && mean <= peak && step.iter().all(|step| *step > 0);
        require(is_sound, "a trace needs slots, a step above 0, and a mean between its least amount and its peak")?;
        Ok(Self { summary: Arc::new(summary), slot: 1.into(), storage: None, blocks: Arc::default() })
    }

    /// The trace for a fluid model, in whose time each slot lasts so long. An amount flows evenly through its slot.
    pub fn with_slot(&self, slot: Rational) -> Result<Self, ModelError> {
        require(slot > 0, "a slot must be longer than 0").map(|()| Self { slot, ..self.clone() })
    }

    /// The length of a slot in the model's time; 1 unless it was set.
    pub fn slot(&self) -> &Rational {
        &self.slot
    }

    /// Its length, mean and range.
    pub fn summary(&self) -> &TraceSummary {
        &self.summary
    }

    /// Every amount in turn; `None` for a trace that is [absent](Self::absent).
    pub fn amounts(&self) -> Option<impl Iterator<Item = f64>> {
        Some(self.storage.as_ref()?.amounts())
    }

    /// The stored amounts, in units of [`unit`](Self::unit).
    pub(crate) fn stored(&self) -> Result<&Storage, SolveError> {
        self.storage.as_deref().ok_or_else(|| SolveError::declined("needs the trace's file, which is not at hand"))
    }

    /// The step, or 1 where there is none.
    pub(crate) fn unit(&self) -> Rational {
        self.summary.step.clone().unwrap_or_else(|| 1.into())
    }

    /// The sums over blocks of 1, 2, 4… slots, for each length that gives enough blocks.
    pub(crate) fn blocks(&self) -> Result<&[Blocks], SolveError> {
        let (stored, unit) = (self.stored()?, nearest_f64(&self.unit()));
        Ok(self.blocks.get_or_init(|| Blocks::doubling(stored, unit, 1, usize::MAX)))
    }

    /// The same for one length; `None` if it gives too few.
    pub(crate) fn blocks_of(&self, length: usize) -> Result<Option<Blocks>, SolveError> {
        Ok(Blocks::doubling(self.stored()?, nearest_f64(&self.unit()), length, 1).pop())
    }
}

impl PartialEq for Trace {
    fn eq(&self, other: &Self) -> bool {
        (&self.summary, &self.slot) == (&other.summary, &other.slot)
    }
}

impl Eq for Trace {}

impl std::hash::Hash for Trace {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (&self.summary, &self.slot).hash(state);
    }
}

impl std::fmt::Debug for Trace {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Trace").field("summary", &self.summary).field("slot", &self.slot).finish_non_exhaustive()
    }
}
