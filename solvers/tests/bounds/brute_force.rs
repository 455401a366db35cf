//! A small slotted model with whole amounts, with every source tracked on its own and nothing lumped.

use std::collections::BTreeMap;

use tailgauge_solvers::*;

/// One slot of all the sources together.
pub struct Step {
    pub from: usize,
    pub to: usize,
    pub amount: usize,
    /// Whether the first source of the first class sends.
    pub tagged: bool,
    pub ln_probability: f64,
}

pub fn ln_add(a: f64, b: f64) -> f64 {
    if a.min(b) == f64::NEG_INFINITY { a.max(b) } else { a.max(b) + (-(a - b).abs()).exp().ln_1p() }
}

fn outcomes(law: &Arrivals, most: usize) -> Vec<(usize, f64)> {
    match law {
        Arrivals::Finite { outcomes, .. } => {
            outcomes.iter().map(|(a, p)| (a.to_f64() as usize, p.to_f64().ln())).collect()
        }
        Arrivals::Poisson { mean, .. } => {
            let mean = mean.to_f64();
            (0..=most).map(|n| (n, n as f64 * mean.ln() - mean - libm::lgamma(n as f64 + 1.0))).collect()
        }
        Arrivals::Geometric { mean, .. } => {
            let mean = mean.to_f64();
            (0..=most).map(|n| (n, n as f64 * (mean / (1.0 + mean)).ln() - mean.ln_1p())).collect()
        }
        _ => unreachable!(),
    }
}

pub fn sources(model: &Model) -> Vec<&Source> {
    model.classes().iter().flat_map(|class| std::iter::repeat_n(class.source(), class.count() as usize)).collect()
}

/// The steps with at most `most` arrivals. The last source's state changes fastest.
pub fn steps(sources: &[&Source], most: usize) -> Vec<Step> {
    let mut steps = BTreeMap::from([((0, 0, false), BTreeMap::from([(0, 0.0)]))]);
    for (place, source) in sources.iter().enumerate() {
        let mut longer: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for (step, law) in source.move_arrivals() {
            let ln_weight = step.weight.to_f64().ln();
            for (own, ln_mass) in outcomes(law, most) {
                for (&(from, to, tagged), amounts) in &steps {
                    let (from, to) = (from * source.states() + step.from, to * source.states() + step.to);
                    let key = (from, to, tagged || (place == 0 && own > 0));
                    let totals = longer.entry(key).or_insert_with(|| vec![f64::NEG_INFINITY; most + 1]);
                    for (amount, ln) in amounts.range(..=most - own) {
                        totals[amount + own] = ln_add(totals[amount + own], ln + ln_mass + ln_weight);
                    }
                }
            }
        }
        let possible = |totals: Vec<f64>| totals.into_iter().enumerate().filter(|(_, ln)| ln.is_finite()).collect();
        steps = longer.into_iter().map(|(key, totals)| (key, possible(totals))).collect();
    }
    let flat = steps.into_iter().flat_map(|((from, to, tagged), amounts)| {
        amounts.into_iter().map(move |(amount, ln_probability)| Step { from, to, amount, tagged, ln_probability })
    });
    flat.collect()
}

pub fn product(vectors: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    vectors.fold(vec![1.0], |outer, inner| outer.iter().flat_map(|a| inner.iter().map(move |b| a * b)).collect())
}

pub fn stationary(sources: &[&Source]) -> Vec<f64> {
    product(sources.iter().map(|source| source.stationary().iter().map(Rational::to_f64).collect()))
}

/// z, by power iteration on each source. Averaging with the last iterate settles periodic chains.
pub fn tilted(sources: &[&Source], theta: f64) -> Vec<f64> {
    product(sources.iter().map(|&source| {
        let mut matrix = vec![vec![0.0; source.states()]; source.states()];
        for step in steps(&[source], 3000) {
            matrix[step.to][step.from] += (step.ln_probability + theta * step.amount as f64).exp();
        }
        let improved = |z: Vec<f64>, _| {
            let next: Vec<f64> = matrix.iter().map(|row| row.iter().zip(&z).map(|(a, b)| a * b).sum()).collect();
            next.iter().zip(&z).map(|(new, old)| 0.5 * (new / next.iter().sum::<f64>() + old)).collect()
        };
        (0..3000).fold(stationary(&[source]), improved)
    }))
}

/// Probabilities by state and backlog.
type Joint = Vec<Vec<f64>>;

pub struct Queue {
    steps: Vec<Step>,
    capacity: usize,
    stationary: Joint,
}

impl Queue {
    /// Runs the recursion from an empty buffer until it settles.
    pub fn new(model: &Model) -> Self {
        let (sources, decay_rate) = (sources(model), model.net().decay_rate().unwrap().unwrap());
        let depth = 20 + (30.0 / decay_rate) as usize;
        let empty = |probability| [vec![probability], vec![0.0; depth]].concat();
        let mut steps = steps(&sources, 80);
        steps.retain(|step| step.ln_probability > -42.0);
        let stationary = stationary(&sources).into_iter().map(empty).collect();
        let mut queue = Self { steps, capacity: model.capacity().to_f64() as usize, stationary };
        loop {
            let next = queue.advanced(&queue.stationary, |_, _| true);
            let change = next.iter().flatten().zip(queue.stationary.iter().flatten()).map(|(a, b)| (a - b).abs());
            if change.sum::<f64>() < 1e-13 {
                return queue;
            }
            queue.stationary = next;
        }
    }

    /// One slot on, through the steps and from the backlogs that are kept.
    fn advanced(&self, joint: &Joint, keep: impl Fn(&Step, usize) -> bool) -> Joint {
        let depth = joint[0].len();
        let mut next = vec![vec![0.0; depth]; joint.len()];
        for step in &self.steps {
            let probability = step.ln_probability.exp();
            for (backlog, mass) in joint[step.from].iter().enumerate().filter(|(backlog, _)| keep(step, *backlog)) {
                next[step.to][(backlog + step.amount).saturating_sub(self.capacity).min(depth - 1)] +=
                    mass * probability;
            }
        }
        next
    }

    /// P(the backlog exceeds `level` at `at_least` of `length` chances): slots, or slots where the tagged source sends.
    pub fn metric(&self, level: usize, length: usize, at_least: usize, is_block: bool) -> f64 {
        let is_chance = |step: &Step| step.tagged || !is_block;
        let mut by_count = vec![self.stationary.clone()];
        for chance in 0..length {
            let mut next = vec![self.advanced(&self.stationary, |_, _| false); by_count.len() + 1];
            for (count, mut waiting) in by_count.into_iter().enumerate() {
                let negligible = 1e-12 * total(&waiting);
                loop {
                    for over in [false, true] {
                        let met = self.advanced(&waiting, |step, backlog| is_chance(step) && (backlog > level) == over);
                        let sums = next[count + usize::from(over)].iter_mut().flatten();
                        sums.zip(met.iter().flatten()).for_each(|(sum, mass)| *sum += mass);
                    }
                    waiting = self.advanced(&waiting, |step, _| !is_chance(step));
                    // The block starts at a chance, and does not wait for one.
                    if chance == 0 || total(&waiting) <= negligible {
                        break;
                    }
                }
            }
            by_count = next;
        }
        by_count[at_least..].iter().map(total).sum::<f64>() / by_count.iter().map(total).sum::<f64>()
    }
}

fn total(joint: &Joint) -> f64 {
    joint.iter().flatten().sum()
}
