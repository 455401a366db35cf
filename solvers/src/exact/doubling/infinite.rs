//! An infinite buffer: the backlog is the walk's highest level, which has a phase-type law.
//!
//! Ψ gives the rising state in which a falling walk first comes back to its level. It is the minimal nonnegative
//! solution of the Riccati equation
//!
//! ```text
//! T₋₊ + T₋₋ Ψ + Ψ T₊₊ + Ψ T₊₋ Ψ = 0
//! ```
//!
//! The states in which the walk reaches new heights then have the subgenerator U = T₊₊ + T₊₋ Ψ.

use rug::Float;

use super::accuracy::{Accuracy, Evidence};
use super::cost::{doubling_seconds, usual_doublings};
use super::delay;
use super::phase_type::{PhaseType, Survival};
use super::walk::{Walk, picked, rise_spread, spread};
use crate::model::servers::Servers;
use crate::numerics::doubling::{Strip, StripPair, both};
use crate::numerics::matrix::{Matrix, multiply, worth_threads};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{Real, dot, extremes, sum};
use crate::{Metric, Model, Request, Tail};

/// ADDA's steps stop this far short of their limit, so that the one difference in its start keeps its digits.
const STEP_SHARE: f64 = 0.875;
/// A strip is not tested for convergence while the walk can pass through it more often than this.
const NARROW: f64 = 1e-4;

/// The walk's first returns, and the law of its highest level.
pub struct Ladder<'w, R> {
    walk: &'w Walk<R>,
    pair: StripPair<R>,
    doublings: usize,
    /// 1 − Ψ · 1, without its subtraction.
    escape: Vec<R>,
    pub highest: PhaseType<R>,
}

impl<'w, R: Real> Ladder<'w, R> {
    pub fn new(walk: &'w Walk<R>, request: &Request) -> Result<Self, Stop> {
        let departures = departures(walk);
        let (pair, doublings) = adda(walk, &departures, request)?;
        let escape = pair.half.down.passing();
        Ok(Self {
            highest: highest_level(walk, &departures, &pair.half.down.back, &escape),
            walk,
            pair,
            doublings,
            escape,
        })
    }

    /// Ψ, the minimal solution of the Riccati equation.
    fn first_return(&self) -> &Matrix<R> {
        &self.pair.half.down.back
    }

    /// See [`Walk::first_rises`].
    pub fn first_rises(&self) -> Matrix<R> {
        self.walk.first_rises(self.first_return(), &self.escape)
    }

    /// The decay rate of a law with the eigenvectors of the highest level's, and the evidence on both. `fastest` is what
    /// the law's rates may exceed the walk's by.
    pub fn decay_rate(&self, law: &PhaseType<R>, fastest: u32, request: &Request) -> Result<(R, Evidence), Stop> {
        let (walk, strip, bits) = (self.walk, &self.pair.half, self.walk.rates.bits());
        let (decay_rate, shape) = law.decay_rate(strip.up.through.mantissa.row_sums(), walk.arithmetic, request)?;
        // The flow that falls and never returns must be the spare capacity.
        let drained = dot(&picked(&walk.flow, &walk.falling), &self.escape, bits).to_float() / &walk.spare;
        let (busy, fastest) =
            (sum(&law.start, bits).to_float(), extremes(&walk.rates.row_sums()).1.to_float() + fastest);
        let underflow_gain = (spread(&shape).max(&rise_spread(strip)) << self.doublings)
            * (fastest / decay_rate.to_float() + 1u32)
            / busy;
        let evidence = Evidence {
            steps: self.doublings,
            states: walk.rates.rows(),
            crossings: self.pair.crossings(),
            imbalance: walk.imbalance(strip) + (drained - 1u32).abs(),
            underflow_gain: underflow_gain * walk.symmetry_gain(),
        };
        Ok((decay_rate, evidence))
    }
}

/// The tail of the backlog under the walk's Palm law, or of the time in which the servers of a varying link clear it.
pub fn solve<R: Real>(walk: &Walk<R>, model: &Model, request: &Request) -> Result<Box<dyn Tail>, Stop> {
    let (bits, servers, ladder) = (walk.rates.bits(), Servers::clearing(model), Ladder::new(walk, request)?);
    let returns = (ladder.first_return(), &ladder.escape[..]);
    let in_time =
        servers.as_ref().map(|servers| delay::in_time(walk, &ladder.highest, returns, servers)).transpose()?;
    let (clearing, unit_exponent) =
        in_time.as_ref().map_or((&ladder.highest, walk.unit_exponent), |(law, unit)| (law, *unit));
    let with_outages = |servers| {
        let rises = ladder.first_rises();
        let empty = walk.palm.iter().enumerate().map(|(i, share)| share.clone() * &rises[(i, walk.rising.len())]);
        delay::with_outages(clearing, unit_exponent, &empty.collect::<Vec<_>>(), servers)
    };
    let waiting = servers.as_ref().filter(|_| *model.metric().kind() == Metric::Wait).map(with_outages).transpose()?;
    let law = waiting.as_ref().unwrap_or(clearing);
    let (survival, (mode, moments)) = both(
        worth_threads(law.start.len().pow(3), bits),
        || Survival::new(law, unit_exponent, request),
        // The servers' own rates are at most 1 in the unit of time.
        || (ladder.decay_rate(clearing, servers.is_some().into(), request), law.moments()),
    );
    let (survival, (decay_rate, mut evidence), [mean, variance]) = (survival?, mode?, moments.ok_or(Stop::Range)?);
    evidence.steps += survival.products();
    let ln_in_units = |value: Float, power: i32| Float::with_val(bits + 32, value << (power * unit_exponent)).ln();
    let constants = vec![
        ("decay_rate", ln_in_units(decay_rate.to_float(), -1)),
        ("mean", ln_in_units(mean, 1)),
        ("variance", ln_in_units(variance, 2)),
    ];
    Accuracy::new(walk.arithmetic, &evidence)?.tail(
        move |levels, request| survival.ln_at(levels, request),
        constants,
        request,
        request.digits_required(model),
    )
}

/// T₊₋, with the starting law of the falling states as one more row: the ways to leave the highest level so far.
fn departures<R: Real>(walk: &Walk<R>) -> Matrix<R> {
    Matrix::from_fn(walk.rising.len() + 1, walk.falling.len(), walk.rates.bits(), |i, j| {
        walk.rising.get(i).map_or(&walk.start[..], |&state| walk.rates.row(state))[walk.falling[j]].clone()
    })
}

/// ADDA: doubles a strip until its returns are Ψ. Also gives the number of doublings.
fn adda<R: Real>(walk: &Walk<R>, departures: &Matrix<R>, request: &Request) -> Result<(StripPair<R>, usize), Stop> {
    let leaving = walk.rates.row_sums();
    // ADDA's two parameters are the reciprocals of these steps, one for each direction.
    let step = |states| leaving[0].constant(STEP_SHARE) / extremes(&picked(&leaving, states)).1;
    let mut pair = StripPair::new(walk.thin_strip(&step(&walk.rising), &step(&walk.falling))?).ok_or(Stop::Range)?;
    let bits = walk.arithmetic.good_bits();
    // Where rounding hides the spare capacity, the strip never becomes deep enough.
    let rates: Vec<R> = walk.rates.entries().iter().filter(|rate| !rate.is_zero()).cloned().collect();
    let most_steps = 2 * (bits as usize + spread(&rates).get_exp().unwrap_or(0) as usize);
    let usual_doublings = usual_doublings((-walk.spare.get_exp().unwrap_or(0)).max(0).into());
    for steps in 0..most_steps {
        let passing = extremes(&pair.half.up.passing()).1.to_f64();
        request.report("doubling", (-passing.log2() / f64::from(bits)).clamp(0.0, 1.0).powf(0.1))?;
        if passing.is_nan() {
            return Err(Stop::Range);
        }
        if passing < NARROW
            && has_converged(&pair, departures, &R::from_float(&walk.arithmetic.epsilon(), walk.rates.bits()))
        {
            return Ok((pair, steps));
        }
        // The estimate has paid for the usual number.
        if steps as f64 > usual_doublings {
            request.spend(doubling_seconds(walk.rates.rows() as f64, walk.arithmetic))?;
        }
        pair = StripPair::new(pair.joined()).ok_or(Stop::Range)?;
    }
    Err(Stop::Precision(None))
}

/// Whether a second strip below would change nothing: not the returns, not those returns that go on to the highest
/// levels, and not the escapes.
fn has_converged<R: Real>(pair: &StripPair<R>, departures: &Matrix<R>, tolerance: &R) -> bool {
    let (Strip { up, down, .. }, bits) = (&pair.half, departures.bits());
    let passing = up.through.mantissa.row_sums();
    let weights =
        Matrix::from_fn(passing.len(), 2, bits, |i, j| if j == 0 { R::one(bits) } else { passing[i].clone() });
    let (_, returning) = pair.rewards(up.through.mantissa.times(&weights), Matrix::zeros(down.back.rows(), 2, bits));
    let mut change = departures.times(&down.through.mantissa.times(&returning));
    multiply(change.entries_mut(), &(up.through.scale() * down.through.scale() / tolerance));
    let (returns, escapes) = (departures.times(&down.back.times(&weights)), departures.apply(&down.passing()));
    change.entries().iter().zip(returns.entries()).all(|(change, returns)| change <= returns)
        && escapes.iter().enumerate().all(|(i, escapes)| change[(i, 0)] <= *escapes)
}

/// The law of the walk's highest level, from Ψ and the probabilities of never returning.
fn highest_level<R: Real>(
    walk: &Walk<R>,
    departures: &Matrix<R>,
    first_return: &Matrix<R>,
    escape: &[R],
) -> PhaseType<R> {
    let (size, bits) = (walk.rising.len(), walk.rates.bits());
    // U = T₊₊ + T₊₋ Ψ
    let mut rates = walk.rates.select(&walk.rising, &walk.rising);
    rates.add_product(&departures.block(0..size, 0..escape.len()), first_return);
    (0..size).for_each(|i| rates[(i, i)] = R::zero(bits));
    // start = π₊ + π₋ Ψ
    let returned = first_return.apply_left(departures.row(size));
    let start = returned.into_iter().zip(&walk.rising).map(|(share, &i)| share + &walk.start[i]).collect();
    // −U · 1 = T₊₋ (1 − Ψ · 1)
    PhaseType { start, rates, ending: departures.apply(escape)[..size].to_vec() }
}
