//! Means and variances with an infinite buffer, in packets and slots.

use rug::{Float, Integer, Rational};

use super::backlog::Backlog;
use super::number::add;
use super::renewal::{Renewal, Window};
use crate::model::Class;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot};
use crate::{Request, SolveError};

/// The seconds that a constant may cost when it was not asked for.
const CHEAP_SECONDS: f64 = 0.05;

/// The first two moments of the backlog.
pub struct Moments {
    /// E[X; phase].
    by_phase: Vec<Float>,
    pub mean: Float,
    pub variance: Float,
}

impl<R: Real> Renewal<R> {
    /// With z = e^(−θ), the sums of z^x τ(x) and x z^x τ(x) over all levels, by the transform of the renewal equation.
    pub fn level_sums(&self, theta: &Float) -> Result<[Vec<R>; 2], SolveError> {
        let (ladder, bits) = (&self.ladder, self.ladder.steps.bits());
        let exponent = |height: usize| -theta.clone() * height;
        let decay = |height| R::from_float(&exponent(height).exp(), bits);
        let count = |height: usize| R::from_f64(height as f64, bits);
        let from_boundary = |weight: fn(f64) -> f64| {
            let pairs = ladder.band.pairs().zip(&self.boundary);
            ladder
                .steps
                .apply(&pairs.map(|((k, _), value)| value.constant(weight(k as f64)) * value).collect::<Vec<_>>())
        };
        let ones = vec![R::one(bits); ladder.steps.rows()];
        let slack = ladder.by_node(|height| R::from_float(&-exponent(height).exp_m1(), bits)).apply(&ones);
        let climbs = ladder.by_node(decay);
        let factors =
            self.limit.is_some().then(|| MMatrix::new(climbs.clone(), slack).ok_or_else(out_of_range)).transpose()?;
        let solve = |right: Vec<R>| match &factors {
            Some(factors) => factors.solve(right),
            None => finite_series(&climbs, right),
        };
        let first = solve(from_boundary(|k| k));
        let carried = ladder.by_node(|height| decay(height) * count(height));
        let own = from_boundary(|k| k * (k - 1.0) / 2.0);
        let second = solve((0..own.len()).map(|node| dot(carried.row(node), &first, bits) + &own[node]).collect());
        Ok([first, second])
    }
}

fn out_of_range() -> SolveError {
    SolveError::failed("the moments left the range of the arithmetic")
}

impl<R: Real> Backlog<R> {
    pub fn moments(&self) -> Result<Moments, SolveError> {
        let [first, second] = self.renewal.level_sums(&self.chain.theta)?;
        let plain = |value: &R| self.unit.clone() * value.to_float();
        let mean = plain(&self.total(|node| first[node].clone()));
        let variance = plain(&self.total(|node| second[node].clone())) * 2u32 + &mean - mean.clone().square();
        let by_phase = self.by_phase(&first).iter().map(plain).collect();
        if variance.is_finite() { Ok(Moments { by_phase, mean, variance }) } else { Err(out_of_range()) }
    }

    /// The variance of the buffer contents X + A.
    pub fn contents_variance(&self, moments: &Moments) -> Float {
        let (lumped, mean_rate) = (&self.chain.lumped, self.chain.packets.mean_rate());
        let surplus =
            |phase| lumped.arrivals(phase).map(|(law, share)| law.mean() * share).sum::<Rational>() - &mean_rate;
        let terms = moments.by_phase.iter().enumerate().map(|(phase, mean)| mean.clone() * surplus(phase) * 2u32);
        terms
            .fold(moments.variance.clone() + arrival_variance(self.chain.packets.classes()), |total, term| total + term)
    }

    /// Σ ⌊x / stride⌋ P(X > x) over all levels. Unless it is `needed`, `None` where that would be slow.
    pub fn strided_sum(&self, stride: u64, needed: bool, request: &Request) -> Result<Option<Float>, SolveError> {
        let (renewal, bits) = (&self.renewal, self.chain.working.bits);
        let affordable = |work: super::cost::Work| needed || work.cost(bits).seconds < CHEAP_SECONDS;
        let mut series = Series::new(self, stride, renewal.rising_windows(request).window(&Integer::ZERO)?);
        let length = self.most.map_or(renewal.stepped_levels(), |most| most as u64);
        while series.level < length && !series.is_exhausted() && !renewal.settle(&mut series.window) {
            series.add_levels((length - series.level).min(32), request)?;
        }
        let Some(limit) = renewal.limit.as_ref().filter(|_| !series.is_exhausted()) else {
            return Ok(Some(self.unit.clone() * series.weighted.to_float()));
        };
        let ratio_and_rest = |levels: u64| {
            let exponent = -self.chain.theta.clone() * levels;
            (R::from_float(&exponent.clone().exp(), bits), R::from_float(&-exponent.exp_m1(), bits))
        };
        let cycle = limit.period().lcm(&stride.into()).to_u64().filter(|&cycle| cycle <= 1 << 16);
        let total = if let Some(cycle) = cycle.filter(|_| renewal.settle(&mut series.window)) {
            // From here on each cycle of levels repeats the one before, times a ratio.
            let before = std::mem::replace(&mut series.weighted, R::zero(bits));
            series.plain = R::zero(bits);
            series.add_levels(cycle, request)?;
            let (ratio, rest) = ratio_and_rest(cycle);
            before + (series.weighted + series.plain * ratio / &rest * rest.constant((cycle / stride) as f64)) / rest
        } else if affordable(renewal.squaring().repeated(16.0))
            && affordable(renewal.level_work().repeated(stride as f64))
        {
            let (ratio, rest) = ratio_and_rest(stride);
            let mut series = Series::new(self, stride, renewal.weighted_strides(stride, &ratio, &rest, request)?);
            series.add_levels(stride, request)?;
            series.plain
        } else {
            return Ok(None);
        };
        Ok(Some(self.unit.clone() * total.to_float()))
    }
}

/// Partial sums of the tail, and of ⌊x / stride⌋ times the tail, in units of the backlog's `unit`.
struct Series<'a, R> {
    backlog: &'a Backlog<R>,
    stride: u64,
    window: Window<R>,
    level: u64,
    /// e^(−θ · level).
    weight: R,
    plain: R,
    weighted: R,
}

impl<'a, R: Real> Series<'a, R> {
    fn new(backlog: &'a Backlog<R>, stride: u64, window: Window<R>) -> Self {
        let bits = backlog.chain.working.bits;
        Self { backlog, stride, window, level: 0, weight: R::one(bits), plain: R::zero(bits), weighted: R::zero(bits) }
    }

    fn add_levels(&mut self, count: u64, request: &Request) -> Result<(), SolveError> {
        let decay = R::from_float(&(-self.backlog.chain.theta.clone()).exp(), self.weight.bits());
        for _ in 0..count {
            request.spend(self.backlog.renewal.level_work().cost(self.weight.bits()).seconds)?;
            let tilted = self.backlog.renewal.advance(&mut self.window);
            let tail = self.backlog.total(|node| tilted[node].clone()) * &self.weight;
            self.weighted.add_product(&tail, &tail.constant((self.level / self.stride) as f64));
            self.plain += &tail;
            self.weight *= &decay;
            self.level += 1;
        }
        Ok(())
    }

    /// Whether the rest is below a rounding of the sums. A tilted value is never above 1.
    fn is_exhausted(&self) -> bool {
        let span = self.level as f64 + 1.0 + 2.0 / self.backlog.chain.theta.to_f64();
        let rest = self.weight.clone() * self.weight.constant(span * span);
        rest < R::epsilon(self.weight.bits()) * &self.plain
    }
}

/// The variance of the work that arrives in one slot.
pub fn arrival_variance(classes: &[Class]) -> Rational {
    let of_class = |class: &Class| {
        let second_moment = class.source().mean_over_slots(|law| law.mean().square() + law.variance());
        (second_moment - class.source().mean_rate().square()) * class.count()
    };
    classes.iter().map(of_class).sum()
}

/// (I + M + M² + …) · column, for a nilpotent matrix.
fn finite_series<R: Real>(matrix: &Matrix<R>, mut total: Vec<R>) -> Vec<R> {
    let mut term = total.clone();
    for _ in 0..matrix.rows() {
        term = matrix.apply(&term);
        if term.iter().all(R::is_zero) {
            break;
        }
        add(&mut total, &term);
    }
    total
}
