//! A guess at the work, made without building any law.

use rug::Rational;

use super::queue::{Grain, Queue};
use crate::exact::matrix_analytic::cost::{Shape, Work};

/// About so many sweeps find the ladder steps.
const SWEEPS: f64 = 60.0;
/// A law with no greatest amount is about so many times as long as its mean.
const UNBOUNDED_LENGTH: f64 = 30.0;
/// The multiply-adds that finding the decay rates stands for.
const TILTING: f64 = 2e6;

/// The stationary backlog in doubles. The laws, which depend on θ*, are weighed as they are made.
pub fn of_queue(queue: &Queue) -> Work {
    let units = |amount: Rational| match &queue.grain {
        Grain::Steps(step) => (amount / step).to_f64(),
        Grain::Stages(rate) => (amount * rate).to_f64(),
    };
    let (phases, mean, capacity) =
        (queue.net.states().to_f64(), units(queue.net.mean_rate()), units(queue.peak.clone()));
    let usual = mean + UNBOUNDED_LENGTH * mean.sqrt().max(units(largest_size(queue)));
    let most = queue.net.peak_rate().map_or(usual, |peak| units(peak).min(usual));
    // About half of the phases can rise, and half can fall.
    let shape = Shape { phases, rises: phases * (most - capacity).max(0.0) / 2.0, falls: phases * capacity / 2.0 };
    let ladder = shape.sweep().repeated(if shape.rises > 0.0 { SWEEPS } else { 0.0 });
    let plain = ladder.plain + 100.0 * phases * (phases + most) + TILTING;
    Work { plain, held: ladder.held.max(12.0 * phases * phases), ..ladder }
}

fn largest_size(queue: &Queue) -> Rational {
    queue.net.classes().iter().flat_map(super::queue::sent_sizes).map(|size| size.mean()).max().unwrap_or_default()
}
