//! The statistics of a trace, beside those of the source that models it.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use rug::Rational;

use super::effective_bandwidth;
use crate::model::tilt::kernel::Kernel;
use crate::model::trace::Blocks;
use crate::numerics::scalar::{DOUBLE_BITS, dot, nearest_f64};
use crate::{Arrivals, Class, Model, SolveError, Source, Trace};

const AMOUNTS: usize = 120;
const LONGEST_LAG: usize = 1 << 15;
/// The tilts are 8 to a decade, over this range about the one that is given.
const TILT_STEPS: std::ops::RangeInclusive<i32> = -16..=12;
/// A model with more states, or a law that reaches further, is not set beside the trace.
const MOST_STATES: usize = 200;
const MOST_PACKETS: f64 = 1e6;

/// One statistic at one value of its variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistic {
    /// The amount, the lag in slots, or the slots in a block.
    pub at: f64,
    /// That of the trace.
    pub trace: f64,
    /// That of the model, if it is a slotted Markov source.
    pub model: Option<f64>,
}

/// The effective bandwidth at one θ, as a rate. For a service it is the effective capacity, at −θ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bandwidths {
    /// θ.
    pub theta: f64,
    /// The model's own, which is the limit for long blocks.
    pub limit: Option<f64>,
    /// Over blocks of each length, with the number of blocks that carry the trace's value.
    pub by_length: Vec<(Statistic, f64)>,
}

/// A trace beside its model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// The probability that a slot's amount exceeds each of some amounts.
    pub marginal: Vec<Statistic>,
    /// The correlation between the amounts of slots that lie a lag apart.
    pub autocorrelation: Vec<Statistic>,
    /// The variance of the mean amount over a block.
    pub variance_time: Vec<Statistic>,
    /// The effective bandwidths at a range of θ.
    pub bandwidths: Vec<Bandwidths>,
}

/// The statistics of a class that has a trace, with effective bandwidths on both sides of `theta`. Without one, they
/// lie about the θ that suits the variance of the trace's longer blocks.
pub fn profile(class: &Class, is_service: bool, theta: Option<f64>) -> Result<Profile, SolveError> {
    let trace = class.trace().ok_or_else(|| SolveError::declined("needs a class with a trace"))?;
    let blocks = trace.blocks()?;
    let slots = blocks.first().filter(|slots| slots.variance > 0.0);
    let slots = slots.ok_or_else(|| SolveError::declined("the trace is constant, or too short for statistics"))?;
    let source = Some(class.source()).filter(|own| own.move_arrivals().next().is_some() && own.states() <= MOST_STATES);
    let moments = source.map(Moments::new);
    let variance_time = blocks.iter().zip(0..).map(|(own, doublings)| {
        let (length, model) = (own.length as f64, moments.as_ref().map(|moments| moments.variance(doublings)));
        Statistic { at: length, trace: own.variance / length / length, model: model.map(|sum| sum / length / length) }
    });
    let theta = theta.unwrap_or_else(|| blocks[blocks.len() / 2].variance.max(slots.variance).sqrt().recip());
    let thetas: Vec<f64> = TILT_STEPS.map(|step| theta * 10f64.powf(f64::from(step) / 8.0)).collect();
    Ok(Profile {
        marginal: marginal(trace, slots, source),
        autocorrelation: autocorrelation(trace, slots.variance, moments.as_ref())?,
        variance_time: variance_time.collect(),
        bandwidths: thetas.par_iter().map(|&theta| bandwidths(class, blocks, is_service, theta)).collect(),
    })
}

/// The greatest backlog that a model's traces build up, with every other source at its mean. It is a scale for levels.
/// `None` where there is no trace at hand.
pub fn greatest_backlog(model: &Model) -> Option<f64> {
    let signed = model.classes().iter().map(|class| (class, 1.0)).chain(model.service().map(|servers| (servers, -1.0)));
    let (mut traces, mut drift) =
        (Vec::new(), if model.service().is_some() { 0.0 } else { -nearest_f64(model.capacity()) });
    for (class, sign) in signed.filter(|(class, _)| class.count() > 0) {
        match class.trace() {
            Some(trace) => {
                traces.push((trace, trace.stored().ok()?, class.count() as usize, sign * nearest_f64(&trace.unit())))
            }
            None => drift += sign * nearest_f64(&class.mean_rate()),
        }
    }
    let slots = traces.iter().map(|(_, stored, count, _)| stored.slots / count).min()?;
    let (drift, mut backlog, mut greatest) = (drift * nearest_f64(traces[0].0.slot()), 0.0_f64, 0.0_f64);
    for first in (0..slots).step_by(LONGEST_LAG) {
        let mut changes = vec![drift; LONGEST_LAG.min(slots - first)];
        traces.iter().for_each(|&(_, stored, count, worth)| stored.add_pieces_to(count, first, worth, &mut changes));
        for change in changes {
            backlog = (backlog + change).max(0.0);
            greatest = greatest.max(backlog);
        }
    }
    Some(greatest)
}

fn marginal(trace: &Trace, slots: &Blocks, source: Option<&Source>) -> Vec<Statistic> {
    let summary = trace.summary();
    let even = summary.peak.clone() / AMOUNTS as u32;
    let step = summary.step.as_ref().map_or(even.clone(), |step| (even / step).ceil() * step);
    let amounts = (0u32..).map(|steps| Rational::from(&step * steps)).take_while(|amount| *amount < summary.peak);
    let statistic = |amount: Rational| {
        let at = nearest_f64(&amount);
        let above: f64 = slots.sums.iter().filter(|(sum, _)| *sum > at * (1.0 + 1e-12)).map(|(_, count)| count).sum();
        let model = source.and_then(|source| {
            let flows = source
                .moves()
                .iter()
                .map(|step| nearest_f64(&source.stationary()[step.from]) * nearest_f64(&step.weight));
            flows.zip(source.by_move(|law| exceeding(law, &amount))).map(|(flow, share)| Some(flow * share?)).sum()
        });
        Statistic { at, trace: above / slots.count as f64, model }
    };
    amounts.map(statistic).collect()
}

fn exceeding(law: &Arrivals, amount: &Rational) -> Option<f64> {
    if let Some(outcomes) = law.outcomes() {
        return Some(outcomes.iter().filter(|(own, _)| own > amount).map(|(_, p)| nearest_f64(p)).sum());
    }
    let size = law.generators()[0];
    let packets =
        Some(nearest_f64(&Rational::from(amount / size).floor())).filter(|packets| *packets < MOST_PACKETS)?;
    let masses = law.times(&size.clone().recip()).ok()?.masses::<f64>(packets as usize + 1, DOUBLE_BITS);
    // Below this the difference is rounding.
    Some(1.0 - masses.iter().sum::<f64>()).filter(|rest| *rest > 1e-12)
}

fn autocorrelation(trace: &Trace, variance: f64, moments: Option<&Moments>) -> Result<Vec<Statistic>, SolveError> {
    let (stored, mean) = (trace.stored()?, nearest_f64(&trace.summary().mean));
    let lags = std::iter::successors(Some(1), |lag| Some((lag * 5 / 4).max(lag + 1)));
    let lags: Vec<usize> = lags.take_while(|&lag| lag <= LONGEST_LAG.min(stored.slots / 8)).collect();
    // Each page follows the slots before it, which for the first are at the mean.
    let (mut sums, mut window) = (vec![0.0; lags.len()], vec![0.0; LONGEST_LAG]);
    for page in stored.pages(nearest_f64(&trace.unit())) {
        window.drain(..window.len() - LONGEST_LAG);
        window.extend(page.iter().map(|amount| amount - mean));
        let products = |lag: usize| dot(&window[LONGEST_LAG..], &window[LONGEST_LAG - lag..], DOUBLE_BITS);
        sums.par_iter_mut().zip(&lags).for_each(|(sum, &lag)| *sum += products(lag));
    }
    let statistic = |(lag, sum): (usize, f64)| Statistic {
        at: lag as f64,
        trace: sum / (stored.slots - 1) as f64 / variance,
        model: moments.map(|moments| moments.covariance(lag) / moments.variance(0)).filter(|own| own.is_finite()),
    };
    Ok(lags.into_iter().zip(sums).map(statistic).collect())
}

fn bandwidths(class: &Class, blocks: &[Blocks], is_service: bool, theta: f64) -> Bandwidths {
    let slot = class.trace().map_or(1.0, |trace| nearest_f64(trace.slot()));
    // A service is its peak less what it withholds.
    let withheld = class.with_count(1).withheld().filter(|_| is_service);
    let source = withheld.as_ref().map_or(class.source(), |(_, withheld)| withheld.source());
    let rate = |bandwidth: f64| {
        Some(withheld.as_ref().map_or(bandwidth, |(peak, _)| nearest_f64(peak) - bandwidth))
            .filter(|rate| rate.is_finite())
    };
    let kernel = (source.beyond_markov().is_none() && source.states() <= MOST_STATES).then(|| Kernel::new(source));
    let signed = if is_service { -theta } else { theta };
    let of_blocks = |own: &Blocks| {
        let time = own.length as f64 * slot;
        let model = kernel.as_ref().and_then(|kernel| rate(kernel.ln_mgf(theta, time) / time / theta));
        (Statistic { at: own.length as f64, trace: own.bandwidth(signed) / slot, model }, own.carrying(signed))
    };
    Bandwidths {
        theta,
        limit: effective_bandwidth(source, theta).ok().and_then(rate),
        by_length: blocks.iter().map(of_blocks).collect(),
    }
}

/// The covariance at lag k is `after` · Qᵏ⁻¹ · `before`, with Q = P − 1π.
struct Moments {
    variance: f64,
    after: DVector<f64>,
    before: DVector<f64>,
    /// Q, Q², Q⁴…
    powers: Vec<DMatrix<f64>>,
}

impl Moments {
    fn new(source: &Source) -> Self {
        let (states, shares, mean) = (source.states(), source.stationary_vector(), source.mean_rate());
        let (mut after, mut before, mut variance) = (DVector::zeros(states), DVector::zeros(states), 0.0);
        let of_laws = source.by_move(|law| (nearest_f64(&(law.mean() - &mean)), nearest_f64(&law.variance())));
        for (step, (excess, spread)) in source.moves().iter().zip(of_laws) {
            let weight = nearest_f64(&step.weight);
            before[step.from] += weight * excess;
            after[step.to] += shares[step.from] * weight * excess;
            variance += shares[step.from] * weight * (excess * excess + spread);
        }
        let first = source.to_matrix() - DMatrix::from_fn(states, states, |_, to| shares[to]);
        Self {
            variance,
            after,
            before,
            powers: std::iter::successors(Some(first), |last| Some(last * last)).take(32).collect(),
        }
    }

    fn covariance(&self, lag: usize) -> f64 {
        let powers = self.powers.iter().enumerate().filter(|(bit, _)| (lag - 1) >> bit & 1 == 1);
        self.after.dot(&powers.fold(self.before.clone(), |column, (_, power)| power * column))
    }

    /// That of the sum over n = 2^`doublings` slots, from Σ Qᵏ and Σ (n − 1 − k) Qᵏ over k < n.
    fn variance(&self, doublings: usize) -> f64 {
        let (mut plain, mut weighted, mut length) = (self.before.clone(), &self.before * 0.0, 1.0);
        for power in self.powers.iter().take(doublings) {
            weighted += power * &weighted + &plain * length;
            plain += power * &plain;
            length *= 2.0;
        }
        length * self.variance + 2.0 * self.after.dot(&weighted)
    }
}
