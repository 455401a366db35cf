//! The net input read backwards in time, with the distance that it travels as its clock.
//!
//! Its generator is T = |D|⁻¹Q, where Q is that of the reversed chain and D holds the drifts, once the states of no drift
//! are censored. The index + stands for the rising states, and − for the falling ones.

use rug::{Float, Integer, Rational};

use crate::model::embedded::Embedded;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::doubling::{Exits, Strip, both};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::{Matrix, add_multiple, worth_threads};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{DOUBLE_BITS, Real, extremes};
use crate::{Class, Net};

/// With fewer states, the symmetry of a reversible walk does not repay its passes over memory.
const LEAST_SYMMETRIC_STATES: usize = 16;

/// The walk on the states whose drift is not zero. It has both rising and falling states.
pub struct Walk<R> {
    pub arithmetic: Arithmetic,
    is_reversible: bool,
    /// T without its diagonal: the rates of switching for each unit of distance.
    pub rates: Matrix<R>,
    /// The chain's states that have a drift, which are the walk's, and those that have none.
    pub moving: Vec<usize>,
    pub still: Vec<usize>,
    /// From each state that stands still, the law of the next one that moves.
    pub first_moving: Matrix<R>,
    pub rising: Vec<usize>,
    pub falling: Vec<usize>,
    /// The law of the state in which the walk starts, over all the chain's states.
    pub palm: Vec<R>,
    /// The law of the first state in which the walk moves.
    pub start: Vec<R>,
    /// `π · |drift|`, as a share of `total_flow`.
    pub flow: Vec<R>,
    pub total_flow: Float,
    /// The capacity less the mean rate, as a share of `total_flow`.
    pub spare: Float,
    /// The unit of distance is `2^unit_exponent` units of work.
    pub unit_exponent: i32,
    /// The fastest rate of leaving any state over the smallest drift, in that unit.
    pub stiffness: Float,
}

impl<R: Real> Walk<R> {
    /// The walk of a net's chain, which has no jumps. It starts from the chain's Palm law.
    pub fn new(net: &Net, chain: &Embedded, arithmetic: Arithmetic) -> Result<Self, Stop> {
        let (Embedded { stationary, drifts, .. }, bits) = (chain, arithmetic.bits());
        let (still, moving): (Vec<usize>, Vec<usize>) = (0..drifts.len()).partition(|&i| drifts[i].is_zero());
        let speeds: Vec<Float> = drifts.iter().map(|drift| Float::with_val(bits + 32, drift).abs()).collect();
        let (reversed, leaving) =
            reversed_moves(chain.steps.iter().map(|step| (step.from, step.to, &step.rate)), stationary);

        let exponents = || moving.iter().filter_map(|&i| (speeds[i].clone() / &leaving[i]).get_exp());
        let unit_exponent = exponents().min().unwrap_or(0).midpoint(exponents().max().unwrap_or(0));
        let mut rates = Matrix::<R>::zeros(drifts.len(), drifts.len(), bits);
        let least_rate = arithmetic.underflow().cbrt();
        for (from, to, rate) in reversed {
            // A state that stands still only passes the walk on, so its row holds probabilities.
            let rate =
                if drifts[from].is_zero() { rate / &leaving[from] } else { (rate / &speeds[from]) << unit_exponent };
            if !rate.is_normal() || rate < least_rate || rate.clone().recip() < least_rate {
                return Err(Stop::Range);
            }
            rates[(from, to)] += &R::from_float(&rate, bits);
        }
        let (mut palm, total) = (vec![R::zero(bits); drifts.len()], chain.total_sightings());
        chain.sighting_rates().for_each(|(seen, rate)| palm[seen.state] += &R::from_float(&(rate / &total), bits));
        let (rates, start, first_moving) = censored(rates, palm.clone(), &still, &moving).ok_or(Stop::Range)?;

        let flow: Vec<Float> = moving.iter().map(|&i| stationary[i].clone() * &speeds[i]).collect();
        let total_flow = Float::with_val(bits + 32, Float::sum(flow.iter()));
        let least_speed = extremes(&picked(&speeds, &moving)).0.clone();
        let (rising, falling) = (0..moving.len()).partition(|&place| drifts[moving[place]] > 0);
        Ok(Self {
            arithmetic,
            is_reversible: net
                .classes()
                .iter()
                .map(Class::source)
                .all(|one| one.packets().is_none() && one.is_reversible()),
            palm,
            rates,
            moving,
            still,
            first_moving,
            rising,
            falling,
            start,
            flow: flow.into_iter().map(|flow| R::from_float(&(flow / &total_flow), bits)).collect(),
            spare: Float::with_val(bits + 32, net.capacity() - net.mean_rate()) / &total_flow,
            total_flow,
            unit_exponent,
            stiffness: (extremes(&leaving).1.clone() / least_speed) << unit_exponent,
        })
    }

    /// The strip of width `rise + fall` from one implicit step, which is the Cayley transform that ADDA starts from.
    /// Each length must be below the mean distance between switches in every state of its direction.
    ///
    /// Equal lengths give the trapezoidal rule. Any lengths give the exact first return in the limit of doubling.
    pub fn thin_strip(&self, rise: &R, fall: &R) -> Result<Strip<R>, Stop> {
        let (size, bits, leaving) = (self.rates.rows(), self.rates.bits(), self.rates.row_sums());
        let (mut lengths, mut slack) = (vec![fall; size], vec![R::one(bits) / rise; size]);
        for &i in &self.rising {
            (lengths[i], slack[i]) = (rise, R::one(bits) / fall);
        }
        let explicit = |i: usize, j: usize| match i == j {
            true => R::one(bits) - leaving[i].clone() * lengths[i],
            false => self.rates[(i, j)].clone() * lengths[j],
        };
        let implicit = MMatrix::new(self.rates.clone(), slack).ok_or(Stop::Range)?;
        // The two edges' columns are independent, and the panels of a banded solve are too thin to share out.
        let threaded = worth_threads(size.pow(3), bits);
        let exits_by = |edge: &[usize]| {
            implicit.solve_columns(Matrix::from_fn(size, edge.len(), bits, |i, j| explicit(i, edge[j])))
        };
        let (by_top, by_bottom) = both(threaded, || exits_by(&self.rising), || exits_by(&self.falling));
        let rows = |exits: &Matrix<R>, states: &[usize]| exits.select(states, &(0..exits.cols()).collect::<Vec<_>>());
        let entry = |own, far, near| Exits::new(rows(far, own), Integer::new(), rows(near, own));
        let (up, down) =
            both(threaded, || entry(&self.rising, &by_top, &by_bottom), || entry(&self.falling, &by_bottom, &by_top));
        let flows =
            self.uses_symmetry().then(|| [&self.rising, &self.falling].map(|states| picked(&self.flow, states)));
        Ok(Strip::new(up, down, flows))
    }

    /// For each of the chain's states, the law of the state in which the walk first rises past its start, from Ψ. The
    /// last column is the probability that it never does, and so that the backlog is 0.
    pub fn first_rises(&self, first_return: &Matrix<R>, escape: &[R]) -> Matrix<R> {
        let (size, bits) = (self.rising.len(), self.rates.bits());
        let mut moving = Matrix::zeros(self.moving.len(), size + 1, bits);
        self.rising.iter().enumerate().for_each(|(i, &place)| moving[(place, i)] = R::one(bits));
        for (i, &place) in self.falling.iter().enumerate() {
            moving.row_mut(place)[..size].clone_from_slice(first_return.row(i));
            moving[(place, size)] = escape[i].clone();
        }
        Matrix::from_rows_at(&[(&moving, &self.moving), (&self.first_moving.times(&moving), &self.still)])
    }

    /// Whether the walk is reversible, with flows whose ratios are safe from underflow.
    fn uses_symmetry(&self) -> bool {
        let is_safe = || spread(&self.flow) < self.arithmetic.underflow().cbrt().recip();
        self.is_reversible && self.flow.len() >= LEAST_SYMMETRIC_STATES && is_safe()
    }

    /// The factor by which the use of symmetry can enlarge an entry that has underflowed.
    pub fn symmetry_gain(&self) -> Float {
        if self.uses_symmetry() { spread(&self.flow) } else { Float::with_val(DOUBLE_BITS, 1) }
    }

    /// The worst relative error in the balance of the stationary flow through a strip's upper edge.
    pub fn imbalance(&self, strip: &Strip<R>) -> Float {
        let (rising, floor) = (picked(&self.flow, &self.rising), self.arithmetic.underflow().sqrt());
        let mut leaving = strip.down.back.apply_left(&picked(&self.flow, &self.falling));
        add_multiple(&mut leaving, &strip.up.through.scale(), &strip.up.through.mantissa.apply_left(&rising));
        let error = |(got, want): (R, &R)| (got - want).to_float().abs() / (want.to_float() + &floor);
        leaving.into_iter().zip(&rising).map(error).fold(Float::new(DOUBLE_BITS), |worst, error| worst.max(&error))
    }
}

/// The greatest of some positive values over the least.
pub fn spread<R: Real>(values: &[R]) -> Float {
    let (least, most) = extremes(values);
    most.to_float() / least.to_float()
}

/// The spread of the probabilities of rising through a strip.
pub fn rise_spread<R: Real>(strip: &Strip<R>) -> Float {
    spread(&strip.up.through.mantissa.row_sums())
}

pub fn picked<T: Clone>(values: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| values[place].clone()).collect()
}

/// The moves of the time-reversed chain, and each state's rate of leaving.
pub fn reversed_moves<'a>(
    forward: impl Iterator<Item = (usize, usize, &'a Rational)>,
    stationary: &[Float],
) -> (Vec<(usize, usize, Float)>, Vec<Float>) {
    let mut leaving = vec![Float::new(stationary[0].prec()); stationary.len()];
    let mut moves = Vec::new();
    for (from, to, rate) in forward {
        leaving[from] += rate;
        moves.push((to, from, stationary[from].clone() / &stationary[to] * rate));
    }
    (moves, leaving)
}

/// The rates and the starting law, watched only in the moving states, and the first of those after each still one.
fn censored<R: Real>(
    rates: Matrix<R>,
    law: Vec<R>,
    still: &[usize],
    moving: &[usize],
) -> Option<(Matrix<R>, Vec<R>, Matrix<R>)> {
    if still.is_empty() {
        let none = Matrix::zeros(0, moving.len(), rates.bits());
        return Some((rates, law, none));
    }
    let exits = rates.select(still, moving);
    let first_moving = MMatrix::new(rates.select(still, still), exits.row_sums())?.solve_columns(exits);
    let mut watched = rates.select(moving, moving);
    watched.add_product(&rates.select(moving, still), &first_moving);
    (0..moving.len()).for_each(|i| watched[(i, i)] = R::zero(rates.bits()));
    let passed_on = first_moving.apply_left(&picked(&law, still));
    Some((watched, passed_on.into_iter().zip(moving).map(|(share, &i)| share + &law[i]).collect(), first_moving))
}
