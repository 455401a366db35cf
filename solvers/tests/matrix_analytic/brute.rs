//! The queue's own recursion over every source's state, with no lumping. Amounts are whole packets.

use tailgauge_solvers::*;

/// A probability for each backlog and each tuple of the sources' states.
type Law = Vec<Vec<f64>>;

/// One outcome of a slot.
#[derive(Clone, Copy)]
struct Slot {
    from: usize,
    to: usize,
    arrivals: usize,
    first_sends: bool,
    probability: f64,
}

pub struct Brute {
    slots: Vec<Slot>,
    capacity: usize,
    law: Law,
}

fn masses(law: &Arrivals) -> Vec<(usize, f64)> {
    let series = |first: f64, ratio: &dyn Fn(f64) -> f64| {
        let terms = std::iter::successors(Some((0, first)), |&(k, p)| Some((k + 1, p * ratio(k as f64))));
        terms.take_while(|&(_, p)| p > 1e-22).collect()
    };
    let mean = law.mean().to_f64();
    match law {
        Arrivals::Finite { outcomes, .. } => outcomes.iter().map(|(k, p)| (k.to_f64() as usize, p.to_f64())).collect(),
        Arrivals::Poisson { .. } => series((-mean).exp(), &|k| mean / (k + 1.0)),
        _ => series(1.0 / (1.0 + mean), &|_| mean / (1.0 + mean)),
    }
}

impl Brute {
    /// `size` is the buffer, or a level that an infinite one all but never reaches.
    pub fn new(model: &Model, size: usize) -> Self {
        let mut slots = vec![Slot { from: 0, to: 0, arrivals: 0, first_sends: false, probability: 1.0 }];
        let mut start = vec![1.0];
        let sources = model.classes().iter().flat_map(|class| (0..class.count()).map(|_| class.source()));
        for (index, source) in sources.enumerate() {
            let mut merged = std::collections::BTreeMap::new();
            for (step, law) in source.move_arrivals() {
                for (amount, p) in masses(law) {
                    for slot in &slots {
                        let (from, to) = (slot.from * source.states() + step.from, slot.to * source.states() + step.to);
                        let key = (from, to, slot.arrivals + amount, slot.first_sends || (index == 0 && amount > 0));
                        *merged.entry(key).or_insert(0.0) += slot.probability * p * step.weight.to_f64();
                    }
                }
            }
            let slot = |((from, to, arrivals, first_sends), probability)| Slot {
                from,
                to,
                arrivals,
                first_sends,
                probability,
            };
            slots = merged.into_iter().map(slot).collect();
            start = start.iter().flat_map(|p| source.stationary().iter().map(move |q| p * q.to_f64())).collect();
        }
        let mut law = vec![vec![0.0; start.len()]; size + 1];
        law[0] = start;
        let mut brute = Self { slots, capacity: model.capacity().to_f64() as usize, law };
        brute.law = brute.stationary();
        brute
    }

    /// Gaussian elimination without subtraction would share the solver's idea, so this iterates.
    fn stationary(&self) -> Law {
        let mut law = self.law.clone();
        for _ in 0..200_000 {
            let next = self.step(&law, |_| true);
            let mut settled = true;
            for (old, new) in law.iter_mut().flatten().zip(next.iter().flatten()) {
                settled &= (*old - new).abs() <= 1e-13 * new + 1e-40;
                *old = 0.2 * *old + 0.8 * new;
            }
            if settled {
                return law;
            }
        }
        panic!("the recursion did not settle");
    }

    fn size(&self) -> usize {
        self.law.len() - 1
    }

    fn step(&self, law: &Law, kept: impl Fn(&Slot) -> bool) -> Law {
        let mut next = vec![vec![0.0; law[0].len()]; law.len()];
        let size = self.size();
        for slot in self.slots.iter().filter(|slot| kept(slot)) {
            let mut level = 0;
            while level <= size {
                let to = (level + slot.arrivals).saturating_sub(self.capacity);
                next[if to < size { to } else { size }][slot.to] += law[level][slot.from] * slot.probability;
                level += 1;
            }
        }
        next
    }

    fn weigh(&self, law: &Law, value: impl Fn(usize, &Slot) -> f64) -> f64 {
        let at =
            |level: usize| self.slots.iter().map(|s| law[level][s.from] * s.probability * value(level, s)).sum::<f64>();
        (0..law.len()).map(at).sum()
    }

    pub fn of_backlog(&self, value: impl Fn(f64) -> f64) -> f64 {
        self.weigh(&self.law, |level, _| value(level as f64))
    }

    fn contents(&self, level: usize, slot: &Slot) -> usize {
        (level + slot.arrivals).min(self.size() + self.capacity)
    }

    pub fn of_contents(&self, value: impl Fn(f64) -> f64) -> f64 {
        self.weigh(&self.law, |level, slot| value(self.contents(level, slot) as f64))
    }

    /// Each packet that enters takes the next place in the buffer, and c places leave in each slot.
    pub fn of_delay(&self, value: impl Fn(f64) -> f64) -> f64 {
        let over_packets = |value: &dyn Fn(f64) -> f64| {
            self.weigh(&self.law, |level, slot| {
                (level + 1..=self.contents(level, slot)).map(|place| value(place.div_ceil(self.capacity) as f64)).sum()
            })
        };
        over_packets(&value) / over_packets(&|_| 1.0)
    }

    pub fn lost(&self) -> f64 {
        self.weigh(&self.law, |level, slot| (level + slot.arrivals - self.contents(level, slot)) as f64)
    }

    /// The block metric of the first source if `tagged`, and otherwise the interval metric.
    pub fn horizon(&self, tagged: bool, length: usize, at_least: usize, level: usize) -> f64 {
        let counts = |slot: &Slot| !tagged || slot.first_sends;
        let counted = |law: &Law| self.weigh(law, |_, slot| f64::from(counts(slot)));
        let empty = vec![vec![0.0; self.law[0].len()]; self.law.len()];
        let mut by_count = vec![self.law.clone()];
        for place in 0..length {
            if place > 0 {
                by_count = by_count.iter().map(|law| self.until_counted(&self.step(law, counts), counts)).collect();
            }
            by_count.push(empty.clone());
            for count in (0..=place).rev() {
                let (lower, higher) = by_count.split_at_mut(count + 1);
                let first_above = (level + 1).min(self.law.len());
                higher[0][first_above..].swap_with_slice(&mut lower[count][first_above..]);
            }
        }
        by_count[at_least..].iter().map(counted).sum::<f64>() / counted(&self.law)
    }

    fn until_counted(&self, law: &Law, counts: impl Fn(&Slot) -> bool) -> Law {
        let (mut total, mut left) = (law.clone(), law.clone());
        let mass = |law: &Law| law.iter().flatten().sum::<f64>();
        while mass(&left) > 1e-20 * mass(law) {
            left = self.step(&left, |slot| !counts(slot));
            total.iter_mut().flatten().zip(left.iter().flatten()).for_each(|(total, left)| *total += left);
        }
        total
    }
}
