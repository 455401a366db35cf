//! The number of followed packets present.
//!
//! They leave in order, so more than n are present exactly when the one with n behind it is. It came d slots ago for
//! some d, its work has outlasted them, and the packets behind it are those of its own slot and of d more:
//!
//! ```text
//! P(N > n) = Σ_d Σ_j (packets in a slot with j behind and W > M(d), by the phase entered) · P(n − j come in d slots)
//! ```

use rug::Integer;

use super::ahead::Reader;
use super::clearing::{Clearing, admit_slots, dominance};
use super::kernel::Kernel;
use super::profile::{Profile, Trim};
use super::run::{Run, growth};
use super::tilts::Tilts;
use crate::SolveError;
use crate::exact::matrix_analytic::precision::Reading;
use crate::numerics::scalar::Real;

/// The slots between two looks at the work to come.
const BETWEEN_LOOKS: u64 = 64;

/// P(N > n) at rising levels. `counts` has the followed packets of a slot.
pub fn present<R: Real, W: Real>(
    reader: &mut Reader<R, W>,
    clearing: &Clearing<W>,
    counts: &Kernel<W>,
    tilts: &Tilts,
    levels: &[Integer],
    run: Run,
) -> Result<Vec<Reading>, SolveError> {
    let (ahead, bits, most) = (reader.ahead, run.bits(), reader.most()?);
    let near: Vec<i64> = levels.iter().map(|level| level.to_i64().unwrap_or(i64::MAX).min(1 << 60)).collect();
    let end = near.last().map_or(0, |last| last + 1);
    let (trim_service, trim_count) = (Trim::new(&tilts.delay, -1.0, run), Trim::new(&tilts.count, 1.0, run));
    let (mut served, mut later) = (clearing.start(), Profile::start(counts.phases(), bits));
    let most_behind = ahead.columns.iter().map(|column| column.1).max().unwrap_or(0);
    let (mut totals, mut slots) = (vec![W::zero(bits); levels.len()], 0);
    while served.len() > 0 && later.len() > 0 {
        let moved = later.moved(&counts.moves);
        let reached =
            near.partition_point(|n| *n < moved.first)..near.partition_point(|n| *n < moved.end() + most_behind);
        if !reached.is_empty() {
            run.undertake((reached.len() * ahead.columns.len()) as f64, 0.0)?;
            for (staying, (phase, behind)) in reader.against(&served, |_| 0)?.iter().zip(&ahead.columns) {
                for (total, level) in totals[reached.clone()].iter_mut().zip(&near[reached.clone()]) {
                    let place = usize::try_from(level - behind - moved.first).ok();
                    if let Some(mass) = place.and_then(|place| moved.masses.row(*phase).get(place)) {
                        total.add_product(staying, mass);
                    }
                }
            }
        }
        slots += 1;
        served = trim_service.of(&clearing.earlier(&served, run)?.clipped(), slots, most);
        later = trim_count.of(&moved.stepped(&counts.steps, |term| term.behind, run)?, slots, end);
        if slots % BETWEEN_LOOKS == 0 && !tilts.is_bounded() && later.end() < end {
            // At the pace of the count's front, which only slows.
            let to_come = Integer::from(end - later.end()) * slots / later.end().max(1);
            admit_slots(&to_come, served.operations(&clearing.kernel) + later.operations(counts), run)?;
        }
    }

    let mut entering = vec![W::zero(bits); counts.phases()];
    let gains: Vec<W> = ahead.columns.iter().map(|column| growth(&tilts.count.theta, column.1, bits)).collect();
    let left: Vec<W> = run.rounded(&tilts.own.left);
    for (phase, column, _, mass) in &ahead.terms {
        entering[ahead.columns[*column].0].add_product(&(mass.clone() * &gains[*column]), &left[*phase]);
    }
    let envelope = dominance(&counts.moves.apply_left(&entering), &tilts.count.left)
        * dominance(&tilts.clearing.left, &tilts.delay.left)
        * ahead.backlog.unit.to_float();
    let roundings = reader.roundings().and(2.0 * slots as f64 * run.roundings + 256.0);
    let read = |(total, level): (W, i64)| {
        let tilted = total * growth::<W>(&tilts.count.theta, level, bits);
        run.reading(&tilted, &envelope, &(-tilts.count.theta.clone() * level), roundings)
    };
    Ok(totals.into_iter().zip(near).map(read).collect())
}
