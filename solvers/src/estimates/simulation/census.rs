//! How much of one forward path lies above each of many thresholds.

use std::collections::VecDeque;

/// The rank of a value is the number of thresholds that it passes.
pub(super) struct Census<'a> {
    thresholds: &'a [f64],
    by_rank: Vec<f64>,
    /// For each threshold, the weight above it of the spans that straddle it.
    straddling: Vec<f64>,
    pub exposure: f64,
}

impl<'a> Census<'a> {
    pub fn new(thresholds: &'a [f64]) -> Self {
        let zeros = |length| vec![0.0; length];
        Self { thresholds, by_rank: zeros(thresholds.len() + 1), straddling: zeros(thresholds.len()), exposure: 0.0 }
    }

    pub fn rank(&self, value: f64) -> usize {
        self.thresholds.partition_point(|&threshold| threshold < value)
    }

    pub fn add_rank(&mut self, rank: usize, weight: f64) {
        self.by_rank[rank] += weight;
        self.exposure += weight;
    }

    pub fn add(&mut self, value: f64, weight: f64) {
        self.add_rank(self.rank(value), weight);
    }

    /// Spreads a weight evenly between two values, and returns the number of thresholds between them.
    pub fn add_span(&mut self, from: f64, to: f64, weight: f64) -> u64 {
        let (low, high) = (from.min(to), from.max(to));
        let rank = self.rank(low);
        self.add_rank(rank, weight);
        let between = self.thresholds[rank..].iter().take_while(|&&threshold| threshold < high);
        let mut count = 0;
        for (threshold, above) in between.zip(&mut self.straddling[rank..]) {
            *above += weight * (high - threshold) / (high - low);
            count += 1;
        }
        count
    }

    /// The weight above each threshold.
    pub fn above(mut self) -> Vec<f64> {
        let mut higher = 0.0;
        for (above, weight) in self.straddling.iter_mut().zip(&self.by_rank[1..]).rev() {
            higher += weight;
            *above += higher;
        }
        self.straddling
    }
}

/// The L-th highest of the last N ranks: the number of thresholds that at least L of them pass.
pub(super) struct Window {
    length: usize,
    at_least: usize,
    recent: VecDeque<usize>,
    counts: Vec<usize>,
    answer: usize,
    /// How many recent ranks are above the answer.
    higher: usize,
}

impl Window {
    pub fn new(length: u32, at_least: u32, thresholds: usize) -> Self {
        let (length, at_least) = (length as usize, at_least as usize);
        Self { length, at_least, recent: VecDeque::new(), counts: vec![0; thresholds + 1], answer: 0, higher: 0 }
    }

    /// `None` until N ranks have come.
    pub fn push(&mut self, rank: usize) -> Option<usize> {
        if self.recent.len() == self.length {
            let oldest = self.recent.pop_front()?;
            self.counts[oldest] -= 1;
            self.higher -= usize::from(oldest > self.answer);
        }
        self.recent.push_back(rank);
        self.counts[rank] += 1;
        self.higher += usize::from(rank > self.answer);
        while self.higher >= self.at_least {
            self.answer += 1;
            self.higher -= self.counts[self.answer];
        }
        while self.answer > 0 && self.higher + self.counts[self.answer] < self.at_least {
            self.higher += self.counts[self.answer];
            self.answer -= 1;
        }
        (self.recent.len() == self.length).then_some(self.answer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_agrees_with_sorting() {
        let ranks: Vec<usize> = (0..200).map(|k| (k * k + k / 7) % 11).collect();
        for at_least in 1..=5 {
            let mut window = Window::new(5, at_least, 10);
            let found: Vec<usize> = ranks.iter().filter_map(|&rank| window.push(rank)).collect();
            let sorted = ranks.windows(5).map(|five| *five.to_vec().select_nth_unstable(5 - at_least as usize).1);
            assert_eq!(found, sorted.collect::<Vec<_>>());
        }
    }
}
