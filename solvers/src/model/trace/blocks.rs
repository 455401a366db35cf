//! The sums of a trace over blocks of slots, and the cumulant that they measure.

use super::storage::Storage;

/// Fewer blocks than this measure nothing.
const LEAST_BLOCKS: usize = 8;
/// The range of the sums is cut into so many cells, and those in one cell count as their mean.
const CELLS: usize = 8192;

/// The law of the sum over blocks of one length. Slots after the last whole block are left out.
#[derive(Clone, Debug)]
pub(crate) struct Blocks {
    pub length: usize,
    pub count: usize,
    /// The sums in rising order, each with its number of blocks.
    pub sums: Vec<(f64, f64)>,
    pub variance: f64,
}

impl Blocks {
    /// For up to `most` lengths, of which each is twice the last.
    pub(super) fn doubling(stored: &Storage, unit: f64, first: usize, most: usize) -> Vec<Self> {
        let lengths = std::iter::successors(Some(first), |length| length.checked_mul(2));
        let lengths: Vec<usize> = lengths.take(most).take_while(|own| stored.slots / own >= LEAST_BLOCKS).collect();
        let mut ranges = vec![(f64::MAX, 0.0_f64); lengths.len()];
        each_sum(stored, first, lengths.len(), |level, sums| {
            ranges[level] = sums.iter().fold(ranges[level], |(least, most), &sum| (least.min(sum), most.max(sum)));
        });
        // A cell holds the count of its sums, and the sums of their first two powers above the least of all.
        let mut cells = vec![vec![[0.0; 3]; CELLS]; lengths.len()];
        each_sum(stored, first, lengths.len(), |level, sums| {
            let (least, most) = ranges[level];
            let scale = if most > least { (CELLS - 1) as f64 / (most - least) } else { 0.0 };
            for above in sums.iter().map(|sum| sum - least) {
                let [count, total, squares] = &mut cells[level][(above * scale + 0.5) as usize];
                (*count, *total, *squares) = (*count + 1.0, *total + above, *squares + above * above);
            }
        });
        let blocks = |((length, cells), (least, _)): ((_, Vec<[f64; 3]>), (f64, _))| {
            let [count, total, squares] = [0, 1, 2].map(|power| cells.iter().map(|cell| cell[power]).sum::<f64>());
            let held = cells.iter().filter(|[count, ..]| *count > 0.0);
            let sums = held.map(|[count, total, _]| ((least + total / count) * unit, *count)).collect();
            let variance = (squares - total * total / count).max(0.0) / (count - 1.0) * unit * unit;
            Self { length, count: count as usize, sums, variance }
        };
        lengths.into_iter().zip(cells).zip(ranges).map(blocks).collect()
    }

    /// ln(mean of e^(θ · sum)) / θ over the length: the effective bandwidth for a slot. θ may be negative or infinite.
    pub fn bandwidth(&self, theta: f64) -> f64 {
        let end = self.end(theta);
        if theta.is_infinite() {
            return end / self.length as f64;
        }
        let mean = |of: fn(f64) -> f64| {
            self.sums.iter().map(|(sum, count)| count * of(theta * (sum - end))).sum::<f64>() / self.count as f64
        };
        let ln_mean =
            Some(mean(f64::exp_m1)).filter(|less| *less > -0.5).map_or_else(|| mean(f64::exp).ln(), f64::ln_1p);
        (end + ln_mean / theta) / self.length as f64
    }

    /// The number of blocks that carry that mean: (Σ w)² / Σ w², over their weights w.
    pub fn carrying(&self, theta: f64) -> f64 {
        let end = self.end(theta);
        let total =
            |power: f64| self.sums.iter().map(|(sum, count)| count * (power * theta * (sum - end)).exp()).sum::<f64>();
        total(1.0).powi(2) / total(2.0)
    }

    /// The sum that θ favours most.
    fn end(&self, theta: f64) -> f64 {
        self.sums[if theta > 0.0 { self.sums.len() - 1 } else { 0 }].0
    }
}

/// Tells `seen` the sums over blocks of `first` slots, and then those of each doubling, a page at a time.
fn each_sum(stored: &Storage, first: usize, levels: usize, mut seen: impl FnMut(usize, &[f64])) {
    let (mut open, mut waiting) = ((0.0, 0), vec![None; levels]);
    for mut sums in stored.pages(1.0).filter(|_| levels > 0) {
        if first > 1 {
            sums.retain_mut(|amount| {
                open = (open.0 + *amount, open.1 + 1);
                (open.1 == first).then(|| *amount = std::mem::take(&mut open).0).is_some()
            });
        }
        for (level, waiting) in waiting.iter_mut().enumerate() {
            seen(level, &sums);
            sums.splice(..0, waiting.take());
            let (pairs, odd) = sums.as_chunks();
            *waiting = odd.first().copied();
            sums = pairs.iter().map(|[a, b]| a + b).collect();
        }
    }
}
