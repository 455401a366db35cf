//! What each source can send in each state, as whole numbers.

use rug::{Integer, Rational};

use crate::model::net::common_step;
use crate::{Class, SolveError, Source, Time};

/// Slopes are doubles, so the weights may differ by at most this power of two.
const WIDEST_RANGE: u32 = 800;

/// The weights of a problem, which can be solved for many sets of costs.
pub struct Knapsack {
    /// Each class's count, and the weight of each of its states.
    pub(super) classes: Vec<(u64, Vec<Integer>)>,
    pub(super) capacity: Rational,
    /// The least whole weight above the capacity.
    pub(super) needed: Integer,
    /// The bits in the largest weight.
    pub(super) bits: u32,
}

impl Knapsack {
    /// The sources must be able to exceed the capacity.
    pub fn new(classes: &[Class], capacity: &Rational) -> Result<Self, SolveError> {
        let peaks: Vec<_> = classes.iter().map(|class| (class.count(), peaks_by_state(class.source()))).collect();
        Self::from_peaks(&peaks, capacity)
    }

    pub(super) fn from_peaks(peaks: &[(u64, Vec<Option<Rational>>)], capacity: &Rational) -> Result<Self, SolveError> {
        let step = common_step(peaks.iter().flat_map(|(_, peaks)| peaks).flatten());
        let capacity = Rational::from(capacity / &step);
        let needed = Integer::from(capacity.floor_ref()) + 1u32;
        // A law with no most can overload the link on its own.
        let weight = |peak: &Option<Rational>| match peak {
            Some(peak) => Rational::from(peak / &step).into_numer_denom().0,
            None => needed.clone(),
        };
        let classes: Vec<(u64, Vec<_>)> =
            peaks.iter().map(|(count, peaks)| (*count, peaks.iter().map(weight).collect())).collect();
        let sizes = || classes.iter().flat_map(|(_, weights)| weights).map(Integer::significant_bits);
        let bits = sizes().max().unwrap_or_default();
        if sizes().any(|size| size > 0 && bits - size > WIDEST_RANGE) {
            return Err(SolveError::declined("needs amounts within 240 powers of ten of each other"));
        }
        Ok(Self { classes, capacity, needed, bits })
    }

    /// A weight as a double, in a unit close to the largest.
    pub(super) fn real(&self, weight: &Integer) -> f64 {
        let (fraction, bits) = weight.to_f64_exp();
        libm::scalbn(fraction, bits as i32 - self.bits as i32)
    }
}

/// The most that a source can send in each state, over the moves that leave it; `None` where there is no most.
fn peaks_by_state(source: &Source) -> Vec<Option<Rational>> {
    if let Some(rates) = source.rates() {
        return rates.iter().cloned().map(Some).collect();
    }
    let mut peaks = vec![Some(Rational::new()); source.states()];
    let mut raise = |state: usize, most: Option<Rational>| {
        peaks[state] = peaks[state].take().zip(most).map(|(peak, most)| peak.max(most));
    };
    source.move_arrivals().for_each(|(step, law)| raise(step.from, law.most()));
    if let Some(packets) = source.packets() {
        // In continuous time a packet raises the backlog whatever the other sources do.
        let is_bounded = |most: &Rational| source.time() == Time::Slotted || most.is_zero();
        packets.moves().iter().for_each(|step| raise(step.from, packets.most(step).filter(is_bounded)));
    }
    peaks
}
