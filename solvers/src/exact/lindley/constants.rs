//! The moments and the loss ratio, as sums over the enclosure.

use rug::{Float, Integer, Rational};

use super::enclosure::Enclosure;
use super::far_end::Interval;
use super::outline::{Outline, Reach};
use super::solution::Iterated;
use crate::exact::matrix_analytic::constants::{Summary, packet};
use crate::exact::matrix_analytic::packets;
use crate::exact::matrix_analytic::precision::Reading;
use crate::{Constants, Metric, Model, Request, SolveError};

/// The sums are found this much more closely than the tail, since the variance is a difference of them.
pub const CANCELLATION: f64 = 8.0;

/// In units of the martingale bound.
pub struct Sums {
    /// Σ P(X > x), and Σ (2 ⌊x / stride⌋ + 1) P(X > x). `None` for a buffer of size 0.
    moments: Option<[Interval; 2]>,
    /// The mean work lost in a slot, over e^(−θB).
    lost: Option<Interval>,
}

impl Sums {
    pub fn new(outline: &Outline, enclosure: &Enclosure, stride: usize) -> Self {
        let (theta, levels) = (outline.theta, enclosure.grid.levels);
        let mut sums = [Interval(0.0, 0.0); 2];
        let mut add = |value: Interval, weights: [f64; 2]| {
            for (sum, weight) in sums.iter_mut().zip(weights) {
                *sum = Interval(sum.0 + weight * value.0, sum.1 + weight * value.1);
            }
        };
        let (mut weight, decay) = (1.0, (-theta).exp());
        for level in 0..levels {
            // Starting afresh now and then keeps the product's rounding from adding up.
            weight = if level % 64 == 0 { (-theta * level as f64).exp() } else { weight * decay };
            add(enclosure.at(outline, level as f64), [weight, weight * (2 * (level / stride) + 1) as f64]);
        }
        if outline.buffer.is_none() {
            let series = |first: usize, step: usize| (-theta * first as f64).exp() / -(-theta * step as f64).exp_m1();
            let (strides, rest) = (levels / stride, series(levels, 1));
            let later = series((strides + 1) * stride, stride) * series(0, 1);
            add(
                enclosure.beyond(outline, levels as f64 + 100.0 / theta),
                [rest, (2 * strides + 1) as f64 * rest + 2.0 * later],
            );
        }
        let lost = outline.buffer.map(|_| {
            let packets = &outline.packets;
            let longest =
                packets.peak_rate().map_or_else(|| 1e6 * (1.0 + packets.mean_rate().to_f64()), |peak| peak.to_f64());
            let most = (longest - packets.capacity().to_f64()).min(-1.0 / (-theta).exp_m1().min(-1e-300));
            let [lower, upper] = enclosure.sides.each_ref().map(|side| side.overflow(&enclosure.grid, most));
            Interval(lower, upper)
        });
        Self { moments: (levels > 0).then_some(sums), lost }
    }

    pub fn error(&self) -> f64 {
        self.moments.iter().flatten().chain(&self.lost).map(|sum| sum.error()).fold(0.0, f64::max)
    }
}

/// The constants of the model's metric, with the notes on them.
pub fn of(model: &Model, solution: &Iterated, request: &Request) -> Result<(Summary, Vec<String>), SolveError> {
    let (outline, packet) = (&solution.outline, packet(model));
    let capacity = outline.packets.capacity();
    let stride = if *model.metric() == Metric::Delay { capacity.to_f64() as usize } else { 1 };
    let sums = |enclosure: &Enclosure| Sums::new(outline, enclosure, stride);
    let reach = Reach { highest: 0.0, by_phase: false };
    let (sums, rounding) =
        solution.read(reach, |enclosure| sums(enclosure).error(), request, |found| (sums(found), found.rounding))?;
    let plain = |sum: Interval| solution.reading(sum, &Integer::ZERO, rounding).ln.exp();
    let [first, second] = sums.moments.map_or_else(|| [Float::new(64), Float::new(64)], |moments| moments.map(plain));

    let (mut constants, offered) =
        (Constants::default(), Float::with_val(128, Rational::from(model.mean_rate() / &packet)));
    let mut carried = Reading { ln: offered.clone().ln(), ..Reading::zero() };
    if let Some((lost, size)) = sums.lost.zip(outline.packets.buffer()) {
        let lost = solution.reading(lost, size.numer(), rounding);
        let rest = offered.clone() - lost.ln.clone().exp();
        carried = Reading { error: lost.error * lost.ln.clone().exp() / &rest, ln: rest.ln() };
        constants = constants.with_exp("loss_ratio", lost.ln - offered.ln());
    }
    let entering = carried.ln.clone().exp();
    // The mean, the mean square and the unit of what is measured, and what is added to it.
    let moments = match model.metric() {
        Metric::Backlog => Some((first, second, packet.clone(), 0)),
        // The delay less 1 has the mean E X / λ, by Little's law.
        Metric::Delay => Some((first / &entering, second / &entering, 1.into(), 1)),
        Metric::Contents => {
            let low: Vec<Integer> = (0..capacity.to_f64() as u64).map(Integer::from).collect();
            let low = packets::contents(solution, &low, request)?.into_iter().zip(0u64..);
            let square = low.fold(second + first.clone() * capacity * 2u32, |sum, (tail, level)| {
                sum + tail.ln.exp() * (2 * level + 1)
            });
            Some((first + entering, square, packet.clone(), 0))
        }
        _ => None,
    };
    let mut notes = Vec::new();
    if let Some((mean, square, unit, shift)) = moments {
        let variance = square.clone() - mean.clone().square();
        constants = constants.with_precise("mean", (mean + shift) * &unit);
        let error = (sums.error() + rounding + carried.error.to_f64()) * (square * 3u32 - variance.clone() * 2u32);
        if error <= variance.clone() * outline.tolerance.max(1e-9) {
            constants = constants.with_precise("variance", variance * &unit * &unit);
        } else {
            notes.push("The variance is too small beside the mean for these digits, and is left out.".into());
        }
    }
    if outline.buffer.is_none() {
        let per_level = if *model.metric() == Metric::Delay { capacity.clone() } else { packet.recip() };
        constants = constants.with_precise("decay_rate", outline.tilted.theta.clone() * per_level);
    }
    Ok((Summary { constants, carried, digits: u32::MAX }, notes))
}
