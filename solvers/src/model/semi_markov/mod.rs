//! A fluid source whose states follow a Markov chain of jumps, and last for times of any law.

mod tilt;

use rug::Rational;

use super::chain::Time;
use super::sojourn::Sojourn;
use crate::numerics::graph::heaviest_cycle_mean;

/// What a semi-Markov source does. Each law here is constant, gamma or uniform: any other was taken apart into states.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SemiMarkov {
    pub(super) jumps: Vec<Vec<Rational>>,
    /// The jumps of the source run backwards in time, whose sojourns have the same laws.
    pub(super) reversed_jumps: Vec<Vec<Rational>>,
    pub(super) sojourns: Vec<Sojourn>,
    pub(super) rates: Vec<Rational>,
}

impl SemiMarkov {
    pub(super) fn new(
        jumps: Vec<Vec<Rational>>,
        sojourns: Vec<Sojourn>,
        rates: Vec<Rational>,
        stationary: &[Rational],
    ) -> Self {
        let visits: Vec<Rational> = stationary.iter().zip(&sojourns).map(|(share, law)| share / law.mean()).collect();
        let back = |to: usize| {
            (0..jumps.len()).map(|from| Rational::from(&jumps[from][to] * &visits[from]) / &visits[to]).collect()
        };
        Self { reversed_jumps: (0..jumps.len()).map(back).collect(), jumps, sojourns, rates }
    }

    /// The probability of each next state when a sojourn ends, by rows.
    pub fn jumps(&self) -> &[Vec<Rational>] {
        &self.jumps
    }

    /// The law of a sojourn in each state.
    pub fn sojourns(&self) -> &[Sojourn] {
        &self.sojourns
    }

    /// The rate in each state.
    pub fn rates(&self) -> &[Rational] {
        &self.rates
    }

    pub(super) fn reversed(&self) -> Self {
        Self { jumps: self.reversed_jumps.clone(), reversed_jumps: self.jumps.clone(), ..self.clone() }
    }

    /// The least rate ρ that no cycle of states exceeds, when each state lasts as long or as short as favours that.
    pub(super) fn sustained_rate(&self, mean_rate: Rational) -> Rational {
        let ranges: Vec<_> = self.sojourns.iter().map(Sojourn::range).collect();
        let endless = self.rates.iter().zip(&ranges).filter(|(_, (_, most))| most.is_none()).map(|(rate, _)| rate);
        let mut rate = endless.fold(mean_rate, |most, rate| most.max(rate.clone()));
        let excess = |above: &Rational| {
            let mut edges = Vec::new();
            for (from, (least, most)) in ranges.iter().enumerate() {
                let length = most.filter(|_| self.rates[from] > *above).unwrap_or(least);
                let gain = Rational::from(&self.rates[from] - above) * length;
                edges.extend(
                    (0..ranges.len()).filter(|&to| self.jumps[from][to] > 0).map(|to| (from, to, gain.clone())),
                );
            }
            heaviest_cycle_mean(ranges.len(), &edges)
        };
        // The excess is convex and piecewise linear, so secants from the left reach its root exactly. None is steeper
        // than the longest sojourn.
        let mut slope: Rational = ranges.iter().filter_map(|(_, most)| *most).max().cloned().unwrap_or_default();
        let mut left = excess(&rate);
        while left > 0 {
            let step = Rational::from(&left / &slope);
            rate += &step;
            let before = std::mem::replace(&mut left, excess(&rate));
            slope = (before - &left) / step;
        }
        rate
    }
}

/// A sojourn taken apart into states that follow one another.
pub(super) struct Stages {
    pub start: Vec<Rational>,
    /// For each, the probabilities of going on to each of the others. What is left ends the sojourn.
    pub onward: Vec<Vec<Rational>>,
    /// In fluid time, the law of each.
    pub laws: Vec<Sojourn>,
}

impl Stages {
    pub fn new(sojourn: &Sojourn, time: Time) -> Result<Self, super::ModelError> {
        let Some(period) = sojourn.phases(time)? else {
            let (laws, start): (Vec<_>, Vec<_>) = match sojourn {
                Sojourn::Finite { outcomes } => {
                    let alone = |length: &Rational| Sojourn::Finite { outcomes: vec![(length.clone(), 1.into())] };
                    outcomes.iter().map(|(length, p)| (alone(length), p.clone())).unzip()
                }
                whole => (vec![whole.clone()], vec![1.into()]),
            };
            return Ok(Self { onward: vec![vec![Rational::new(); laws.len()]; laws.len()], start, laws });
        };
        let period = period.reachable();
        let (mut onward, mut laws) = (period.matrix(), Vec::new());
        for (phase, row) in onward.iter_mut().enumerate().filter(|_| time == Time::Fluid) {
            let mean = -std::mem::take(&mut row[phase]).recip();
            row.iter_mut().for_each(|rate| *rate *= &mean);
            laws.push(Sojourn::Gamma { shape: 1.into(), mean });
        }
        Ok(Self { start: period.start().to_vec(), onward, laws })
    }
}
