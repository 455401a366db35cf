//! The trains that are running, kept as the number of them in each phase of their length.

use super::sampling::{Split, Stream};
use crate::SolveError;
use crate::model::Trains;
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64, rounded};

/// A path begins so many slots early that it is expected to lack this many older trains.
const MISSING: f64 = 1e-9;
const LONGEST_LEAD: usize = 10_000_000;

pub(super) struct TrainLaw {
    first: Split,
    /// For each phase, the phases that it can enter, and its law over those and the end.
    onward: Vec<(Vec<usize>, Split)>,
    /// The work in one packet.
    packet: f64,
    /// The slots for which the trains must run before they are stationary.
    pub lead: usize,
}

impl TrainLaw {
    pub fn new(trains: &Trains, count: u64, packet: f64) -> Result<Self, SolveError> {
        let (length, starts) = (trains.length(), nearest_f64(&trains.starts().mean_rate()) * count as f64);
        let onward = |(row, ending): (Vec<_>, _)| {
            let (phases, mut weights): (Vec<usize>, Vec<f64>) =
                rounded::<f64>(&row, DOUBLE_BITS).into_iter().enumerate().filter(|(_, p)| *p > 0.0).unzip();
            weights.push(nearest_f64(&ending));
            (phases, Split::new(&weights))
        };
        let mut ages =
            trains.by_age(vec![1.0; length.phases()]).take(LONGEST_LEAD / length.phases().pow(2).div_ceil(100));
        let lead = ages.position(|(_, older)| starts * older < MISSING);
        Ok(Self {
            first: Split::new(&rounded(length.start(), DOUBLE_BITS)),
            onward: length.matrix().into_iter().zip(length.endings()).map(onward).collect(),
            packet,
            lead: lead.ok_or_else(|| SolveError::declined("needs shorter messages"))?,
        })
    }

    pub fn phases(&self) -> usize {
        self.onward.len()
    }

    /// The work of a slot in which so many messages start. `running` becomes the trains that go on.
    pub fn slot(&self, running: &mut Vec<u64>, starts: f64, stream: &mut Stream) -> f64 {
        running.resize(self.phases(), 0);
        self.first.draw(stream, starts as u64, |_, phase, count| running[phase] += count);
        let sending = std::mem::replace(running, vec![0; self.phases()]);
        for (&count, (phases, split)) in sending.iter().zip(&self.onward) {
            split.draw(stream, count, |_, chosen, count| {
                phases.get(chosen).into_iter().for_each(|&next| running[next] += count)
            });
        }
        sending.iter().sum::<u64>() as f64 * self.packet
    }
}
