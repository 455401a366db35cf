//! The stationary backlog of an infinite buffer, in packets.
//!
//! With h the Perron vector of the tilt, P(X > x | phase i) = hᵢ e^(−θx) τᵢ(x). Below level 0 that probability is 1,
//! which gives the boundary of the renewal equation for τ.

use rug::{Float, Integer, Rational};

use super::cost;
use super::effort::{Effort, Reading};
use super::jumps::whole;
use super::ladder::Ladder;
use super::renewal::Renewal;
use super::tilted::decay_rate;
use super::walk::TiltedWalk;
use crate::model::{Lumped, Net};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot};
use crate::{Request, SolveError};

pub struct Backlog<R> {
    pub packets: Net,
    pub lumped: Lumped,
    pub effort: Effort,
    /// θ* per packet; 0 where the backlog is bounded.
    pub theta: Float,
    /// The most backlog that can build up, where there is a most.
    pub most: Option<i64>,
    pub renewal: Renewal<R>,
    /// τ is held in units of this, its largest boundary value.
    pub unit: Float,
    /// For each phase, its node and its weight πᵢhᵢ.
    starts: Vec<(usize, R)>,
}

/// The first two moments of the backlog, in packets.
pub struct Moments {
    /// E[X; phase].
    pub by_phase: Vec<Float>,
    pub mean: Float,
    pub variance: Float,
}

impl<R: Real> Backlog<R> {
    /// Solves a slotted net that can be overloaded.
    pub fn new(net: &Net, effort: Effort, request: &Request) -> Result<Self, SolveError> {
        let (packets, bits) = (net.in_packets(), effort.bits);
        cost::lumping(&packets).admit(bits, request)?;
        let lumped = Lumped::new(&packets)?;
        let TiltedWalk { walk, theta, scales, slot_ends } = TiltedWalk::<R>::new(&packets, &lumped, effort, request)?;
        let most = theta.is_zero().then(|| most_backlog(&packets, lumped.states())).transpose()?;
        let ladder = Ladder::new(&walk, most.is_none(), effort, request)?;

        let decays: Vec<Float> = (1..=ladder.band.reach()).map(|height| (-theta.clone() * height).exp()).collect();
        let plain = |(height, node): (usize, usize)| decays[height - 1].clone() / &scales[node];
        let first = ladder.band.pairs().take(ladder.band.at(1).len());
        let unit = first.map(plain).reduce(|a, b| a.max(&b)).unwrap_or_else(|| 1.0.to_float());
        let boundary = ladder.band.pairs().map(|pair| R::from_float(&(plain(pair) / &unit), bits)).collect();
        let renewal = Renewal::new(ladder, boundary, most.is_none(), effort.floor())?;
        let start = |(share, node): (Float, usize)| (node, R::from_float(&(share * &scales[node]), bits));
        let starts = lumped.stationary(bits + 32).into_iter().zip(slot_ends).map(start).collect();
        Ok(Self { packets, lumped, effort, theta, most, renewal, unit, starts })
    }

    /// From τ by node, P(X > x, phase) in units of `unit` · e^(−θx).
    pub fn by_phase(&self, tilted: &[R]) -> Vec<R> {
        self.starts.iter().map(|(node, weight)| tilted[*node].clone() * weight).collect()
    }

    /// The same, summed over the phases, from a function that gives τ.
    pub fn total(&self, tilted: impl Fn(usize) -> R) -> R {
        self.starts.iter().fold(R::zero(self.effort.bits), |total, (node, weight)| total + tilted(*node) * weight)
    }

    /// Turns values in units of `unit` · e^(−θx), at levels x up to `highest`, into probabilities.
    pub fn reader(&self, highest: &Integer) -> Result<Reader<'_, R>, SolveError> {
        let exponent = (self.theta.clone() * highest).get_exp().unwrap_or(0).max(0) as u32;
        let bits = self.effort.bits + exponent.max(8);
        let theta = decay_rate(&self.packets, bits)?;
        Ok(Reader { backlog: self, ln_unit: Float::with_val(bits + 32, &self.unit).ln(), theta })
    }

    /// For each first level x in rising order, the sum of P(X > y) over the `length` levels from x on.
    pub fn tail_sums(&self, firsts: &[Integer], length: u64, request: &Request) -> Result<Vec<Reading>, SolveError> {
        let bits = self.effort.bits;
        let reader = self.reader(firsts.last().unwrap_or(&Integer::ZERO))?;
        let decay = R::from_float(&(-self.theta.clone()).exp(), bits);
        let mut climber = self.renewal.climber(request);
        let sum_from = |first: &Integer| {
            if self.most.is_some_and(|most| *first >= most) {
                return Ok(Reading::zero());
            }
            let mut window = climber.window(first)?;
            self.renewal.level_work().repeated(length as f64).admit(bits, request)?;
            let (mut total, mut weight) = (R::zero(bits), R::one(bits));
            for _ in 0..length {
                let tilted = self.renewal.advance(&mut window);
                total.add_product(&self.total(|node| tilted[node].clone()), &weight);
                weight *= &decay;
            }
            Ok(reader.read(&total, first, window.roundings + length as f64))
        };
        firsts.iter().map(sum_from).collect()
    }

    /// The dominant term of the tail at a level: the sum over the poles on the circle of radius e^θ*.
    pub fn dominant_term(&self, level: &Integer) -> Option<R> {
        let limit = self.renewal.limit.as_ref()?;
        Some(self.total(|node| limit.at(node, level, 0).clone()))
    }

    /// With z = e^(−θ), sums z^x τ(x) and x z^x τ(x) over all levels by the transform of the renewal equation.
    pub fn moments(&self) -> Result<Moments, SolveError> {
        let (ladder, bits) = (&self.renewal.ladder, self.effort.bits);
        let exponent = |height: usize| -self.theta.clone() * height;
        let decay = |height| R::from_float(&exponent(height).exp(), bits);
        let count = |height: usize| R::from_f64(height as f64, bits);
        let from_boundary = |weight: fn(f64) -> f64| {
            let pairs = ladder.band.pairs().zip(&self.renewal.boundary);
            ladder
                .steps
                .apply(&pairs.map(|((k, _), value)| value.constant(weight(k as f64)) * value).collect::<Vec<_>>())
        };
        let ones = vec![R::one(bits); ladder.steps.rows()];
        let slack = ladder.by_node(|height| R::from_float(&-exponent(height).exp_m1(), bits)).apply(&ones);
        let out_of_range = || SolveError::failed("the moments left the range of the arithmetic");
        let climbs = ladder.by_node(decay);
        let factors =
            self.most.is_none().then(|| MMatrix::new(climbs.clone(), slack).ok_or_else(out_of_range)).transpose()?;
        let solve = |right: Vec<R>| match &factors {
            Some(factors) => factors.solve(right),
            None => finite_series(&climbs, right),
        };
        let first = solve(from_boundary(|k| k));
        let carried = ladder.by_node(|height| decay(height) * count(height));
        let own = from_boundary(|k| k * (k - 1.0) / 2.0);
        let second = solve((0..own.len()).map(|node| dot(carried.row(node), &first, bits) + &own[node]).collect());

        let plain = |value: &R| self.unit.clone() * value.to_float();
        let mean = plain(&self.total(|node| first[node].clone()));
        let variance = plain(&self.total(|node| second[node].clone())) * 2u32 + &mean - mean.clone().square();
        let by_phase = self.by_phase(&first).iter().map(plain).collect();
        if variance.is_finite() { Ok(Moments { by_phase, mean, variance }) } else { Err(out_of_range()) }
    }

    /// P(X + A = m, phase) for each m below the capacity. The error is a few roundings of the phase's probability.
    pub fn boundary_probabilities(&self, request: &Request) -> Result<Vec<Vec<R>>, SolveError> {
        let (bits, capacity) = (self.effort.bits, whole(self.packets.capacity())? as usize);
        let mut window = self.renewal.climber(request).window(&Integer::ZERO)?;
        let mut above: Vec<R> = self.lumped.stationary(bits).iter().map(|share| R::from_float(share, bits)).collect();
        let arrivals: Vec<Vec<R>> = (0..above.len()).map(|i| self.lumped.arrival_masses(i, capacity, bits)).collect();
        let mut boundary = vec![vec![R::zero(bits); above.len()]; capacity];
        for level in 0..capacity {
            request.checkpoint()?;
            let unit = (-self.theta.clone() * level).exp() * &self.unit;
            for (phase, tail) in self.by_phase(&self.renewal.advance(&mut window)).into_iter().enumerate() {
                let tail = R::from_float(&(unit.clone() * tail.to_float()), bits);
                let mass = std::mem::replace(&mut above[phase], tail.clone()) - tail;
                for (row, arrival) in boundary[level..].iter_mut().zip(&arrivals[phase]) {
                    row[phase].add_product(&mass, arrival);
                }
            }
        }
        Ok(boundary)
    }
}

/// Holds θ* to the precision that the highest level needs.
pub struct Reader<'a, R> {
    backlog: &'a Backlog<R>,
    theta: Float,
    ln_unit: Float,
}

impl<R: Real> Reader<'_, R> {
    /// `roundings` is the error gathered since the ladder steps.
    pub fn read(&self, tilted: &R, level: &Integer, roundings: f64) -> Reading {
        let tilted = Float::with_val(self.ln_unit.prec(), tilted.to_float());
        let ln = tilted.clone().ln();
        // A rare outcome needs many unlikely ladder steps, and each brings its error.
        let steps = 8.0 + ln.to_f64().abs().min(1e9) / 2.0;
        let error = self.backlog.effort.error(&tilted, steps * self.backlog.renewal.ladder.roundings + roundings);
        Reading { ln: ln + &self.ln_unit - self.theta.clone() * level, error }
    }
}

/// (I + M + M² + …) · column, for a nilpotent matrix.
fn finite_series<R: Real>(matrix: &Matrix<R>, mut total: Vec<R>) -> Vec<R> {
    let mut term = total.clone();
    for _ in 0..matrix.rows() {
        term = matrix.apply(&term);
        if term.iter().all(R::is_zero) {
            break;
        }
        total.iter_mut().zip(&term).for_each(|(total, term)| *total += term);
    }
    total
}

/// The most that the arrivals of a run of slots can exceed its service, where no cycle of the lumped chain gains.
fn most_backlog(packets: &Net, phases: usize) -> Result<i64, SolveError> {
    let mut excess: Vec<Rational> = (1..=phases).map(|slots| -packets.capacity().clone() * slots).collect();
    for class in packets.classes() {
        // The most that one source can have sent on its way into each state.
        let mut sent = vec![Rational::new(); class.source().states()];
        for excess in &mut excess {
            let mut longer = vec![Rational::new(); sent.len()];
            for (step, law) in class.source().move_arrivals() {
                let total = law.most().unwrap_or_default() + &sent[step.from];
                longer[step.to] = total.max(std::mem::take(&mut longer[step.to]));
            }
            sent = longer;
            *excess += sent.iter().max().cloned().unwrap_or_default() * class.count();
        }
    }
    whole(&excess.into_iter().max().unwrap_or_default())
}
