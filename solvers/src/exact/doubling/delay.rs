//! The time that a varying link takes to clear an infinite buffer, as it is found at an arbitrary instant or by what
//! arrives: `P(V > d) = start · e^(Hd) · 1`.
//!
//! Let the rows of W give, from each state, the law of the state in which the walk first rises, so that
//! `P(X > x | state) = W e^(Ux) 1`. V exceeds d when the walk reaches 0 although the sources are held still for the
//! first d, while the servers move by their reversed generator Q and serve at the rates R. That takes W to `Q W + R W U`
//! in each instant. The servers are independent of the sources, so this is W H, where H is its rows of rising states:
//!
//! ```text
//! H = (Q W)₊ + R₊ U
//! ```
//!
//! H has the order of U, no negative entry off its diagonal, and the same eigenvectors.

use rug::Float;

use super::phase_type::PhaseType;
use super::walk::{Walk, picked, reversed_moves};
use crate::Move;
use crate::model::servers::Servers;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{Real, sum};

/// The law of the delay, from that of the backlog, the first returns Ψ and the probabilities of never returning. Its unit of time is 2
/// to the power that comes with it.
pub fn in_time<R: Real>(
    walk: &Walk<R>,
    backlog: &PhaseType<R>,
    (first_return, escape): (&Matrix<R>, &[R]),
    servers: &Servers,
) -> Result<(PhaseType<R>, i32), Stop> {
    let (chain, bits) = (servers.chain()?, walk.rates.bits());
    let forward: Vec<Move> = (0..chain.states()).flat_map(|state| chain.moves_from(state)).collect();
    let steps = forward.iter().map(|step| (step.from, step.to, &step.weight));
    let (moves, leaving) = reversed_moves(steps, &chain.stationary(bits + 32));
    let serving: Vec<Float> =
        servers.rates(&chain).iter().map(|rate| Float::with_val(bits + 32, rate) >> walk.unit_exponent).collect();
    let unit_exponent = -leaving.iter().chain(&serving).filter_map(Float::get_exp).max().unwrap_or(0);
    let least_rate = walk.arithmetic.underflow().cbrt();
    let in_unit = |rate: &Float| match rate.clone() << unit_exponent {
        rate if rate > 0 && rate < least_rate => Err(Stop::Range),
        rate => Ok(R::from_float(&rate, bits)),
    };

    // The rows of Q for the rising states, without the diagonal, over all the chain's states.
    let states = picked(&walk.moving, &walk.rising);
    let mut switches = Matrix::zeros(states.len(), walk.moving.len() + walk.still.len(), bits);
    for (from, to, rate) in &moves {
        let rate = in_unit(rate)?;
        for (i, state) in states.iter().enumerate().filter(|(_, state)| *state % chain.states() == *from) {
            switches[(i, state - from + to)] = rate.clone();
        }
    }
    let rows: Vec<usize> = (0..states.len()).collect();
    let mut to_moving = switches.select(&rows, &walk.moving);
    to_moving.add_product(&switches.select(&rows, &walk.still), &walk.first_moving);

    // W is the identity on the rising states and Ψ on the falling ones.
    let (mut rates, to_falling) = (to_moving.select(&rows, &walk.rising), to_moving.select(&rows, &walk.falling));
    rates.add_product(&to_falling, first_return);
    let mut ending = to_falling.apply(escape);
    for (i, state) in states.iter().enumerate() {
        let serving = in_unit(&serving[state % chain.states()])?;
        add_multiple(rates.row_mut(i), &serving, backlog.rates.row(i));
        ending[i].add_product(&serving, &backlog.ending[i]);
        rates[(i, i)] = R::zero(bits);
    }
    Ok((PhaseType { start: backlog.start.clone(), rates, ending }, unit_exponent))
}

/// The law of a packet's wait, from that of the time to clear what it finds: it also waits where it finds nothing and
/// the link has stopped. `empty` is the Palm probability of each state together with an empty buffer.
pub fn with_outages<R: Real>(
    clearing: &PhaseType<R>,
    unit_exponent: i32,
    empty: &[R],
    servers: &Servers,
) -> Result<PhaseType<R>, Stop> {
    let (chain, first, bits) = (servers.chain()?, clearing.start.len(), clearing.rates.bits());
    let rates = servers.rates(&chain);
    let stopped: Vec<usize> = (0..chain.states()).filter(|&state| rates[state].is_zero()).collect();
    let (mut start, mut ending) = (clearing.start.clone(), clearing.ending.clone());
    let mut rates = Matrix::zeros(first + stopped.len(), first + stopped.len(), bits);
    rates.set_block((0, 0), &clearing.rates);
    for (i, &state) in stopped.iter().enumerate() {
        start.push(sum(empty[state..].iter().step_by(chain.states()), bits));
        ending.push(R::zero(bits));
        for step in chain.moves_from(state) {
            let entry =
                stopped.binary_search(&step.to).map_or(&mut ending[first + i], |j| &mut rates[(first + i, first + j)]);
            *entry += &R::from_rational(&(step.weight << unit_exponent), bits);
        }
    }
    Ok(PhaseType { start, rates, ending })
}
