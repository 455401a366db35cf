//! The ladder steps by doubling the height of a strip of levels, which is cyclic reduction free of subtraction.
//!
//! A jump crosses the cut between two levels as a pair of its node and the distance that it still has to go. A strip
//! passes or reflects each such crossing, and two equal strips make one of twice the height. The ladder steps are the
//! reflections from the top of an endless strip.

use rug::Integer;

use super::super::number::normalise_rows;
use super::super::walk::Walk;
use super::{Band, Problem, largest_gap};
use crate::SolveError;
use crate::numerics::doubling::{Exits, Strip, StripPair};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, sum};

const MOST_STEPS: u32 = 20_000;
/// Up to this height, a strip's errors are bounded well enough by the height itself.
const LOW_STRIP: f64 = 512.0;
/// The size of the probing change to the walk, as a multiple of its rounding error.
const NUDGE: f64 = 8.0;

/// The ladder steps and their error in roundings.
///
/// A walk that wanders far before it rises is sensitive to its drift. That is measured, by solving a nudged walk.
pub fn solve<R: Real>(problem: &Problem<R>) -> Result<(Matrix<R>, f64), SolveError> {
    let (walk, bits) = (problem.walk, problem.floor.bits());
    let (steps, doublings) = ladder_steps(walk, problem)?;
    let height = f64::from(doublings).exp2();
    let arithmetic = walk.roundings + f64::from(doublings);
    if height <= LOW_STRIP {
        return Ok((steps, arithmetic + height));
    }
    let gap = largest_gap(&steps, &ladder_steps(&nudged(walk), problem)?.0, &problem.floor);
    Ok((steps, arithmetic + (gap / R::epsilon(bits)).to_f64()))
}

fn ladder_steps<R: Real>(walk: &Walk<R>, problem: &Problem<R>) -> Result<(Matrix<R>, u32), SolveError> {
    let bits = problem.floor.bits();
    walk.shape().doubling().repeated(super::super::cost::USUAL_DOUBLINGS).admit(bits, problem.request)?;
    // Every node may enter by one level, so that each has its row in the result.
    let falls = Band::new(&walk.reaches(|law| law.fall().max(1)));
    let trapped = || SolveError::failed("the walk's way out of a range of levels is too rare for the arithmetic");
    let mut strip = one_level(walk, problem.band, &falls).ok_or_else(trapped)?;
    let epsilon = R::epsilon(bits);
    for doublings in 1..=MOST_STEPS {
        problem.request.count(walk.shape().doubling().cost(bits).seconds);
        problem.request.report("doubling", f64::from(doublings) / (f64::from(doublings) + 4.0))?;
        let pair = StripPair::new(strip).ok_or_else(trapped)?;
        strip = pair.joined();
        let settled = round_trip(&strip) <= epsilon.clone() * &epsilon
            && largest_gap(&strip.down.back, &pair.half.down.back, &problem.floor) <= epsilon.constant(64.0) * &epsilon;
        if settled {
            let rows: Vec<usize> = (0..walk.nodes()).map(|node| falls.index(1, node)).collect();
            let mut steps = strip.down.back.select(&rows, &(0..problem.band.len()).collect::<Vec<_>>());
            if problem.rises_surely {
                normalise_rows(&mut steps);
            }
            return Ok((steps, doublings));
        }
    }
    Err(SolveError::failed("the doubling did not settle"))
}

/// The strip of one level.
fn one_level<R: Real>(walk: &Walk<R>, rises: &Band, falls: &Band) -> Option<Strip<R>> {
    let (nodes, bits) = (walk.nodes(), walk.moves.bits());
    let (mut up, mut down) = (Matrix::zeros(nodes, rises.len(), bits), Matrix::zeros(nodes, falls.len(), bits));
    let mut staying = Matrix::<R>::zeros(nodes, nodes, bits);
    for (from, to, law) in walk.laws() {
        for (jump, mass) in law.iter() {
            match jump {
                0 => (0..nodes).for_each(|i| staying[(i, to)] += &(walk.moves[(i, from)].clone() * mass)),
                1.. => up[(from, rises.index(jump as usize, to))] = mass.clone(),
                _ => down[(from, falls.index(-jump as usize, to))] = mass.clone(),
            }
        }
    }
    let leaves: Vec<R> = (0..nodes).map(|node| sum(up.row(node), bits) + sum(down.row(node), bits)).collect();
    let last_node = MMatrix::new(staying, walk.moves.apply(&leaves))?.solve_columns(walk.moves.clone());
    let (up, down) = (last_node.times(&up), last_node.times(&down));
    Some(Strip::new(crossings(rises, &up, &down), crossings(falls, &down, &up), None))
}

/// A bound on the probability of crossing the strip both ways, which is all that a higher strip adds.
fn round_trip<R: Real>(strip: &Strip<R>) -> R {
    let total = |exits: &Exits<R>| sum(&exits.passing(), exits.back.bits());
    total(&strip.down) * total(&strip.up)
}

/// How the crossings of a band leave one level: onwards, and back. Only a jump that ends there can turn.
fn crossings<R: Real>(band: &Band, onwards: &Matrix<R>, back: &Matrix<R>) -> Exits<R> {
    let bits = onwards.bits();
    let mut passes = Matrix::zeros(band.len(), band.len(), bits);
    let mut turns = Matrix::zeros(band.len(), back.cols(), bits);
    for (index, (distance, node)) in band.pairs().enumerate() {
        if distance == 1 {
            passes.row_mut(index).clone_from_slice(onwards.row(node));
            turns.row_mut(index).clone_from_slice(back.row(node));
        } else {
            passes[(index, band.index(distance - 1, node))] = R::one(bits);
        }
    }
    Exits::new(passes, Integer::new(), turns)
}

/// The walk with its probabilities changed by a few roundings, unevenly, and so that every drift rises.
fn nudged<R: Real>(walk: &Walk<R>) -> Walk<R> {
    let bits = walk.moves.bits();
    let epsilon = R::epsilon(bits);
    let nudge = |entry: &mut R, direction: f64, place: usize| {
        let uneven = 0.5 + (place as f64 * std::f64::consts::SQRT_2).fract();
        *entry += &(entry.constant(direction * uneven * NUDGE * walk.roundings) * &epsilon * &*entry);
    };
    let mut nudged = walk.clone();
    let mut laws: Vec<_> = walk.laws().zip(&mut nudged.jumps).map(|((from, to, _), law)| (from, to, law)).collect();
    for leaving in laws.chunk_by_mut(|a, b| a.0 == b.0) {
        let node = leaving[0].0;
        let drift: f64 = leaving.iter().flat_map(|law| law.2.iter()).map(|(jump, p)| jump as f64 * p.to_f64()).sum();
        for (_, to, law) in leaving.iter_mut() {
            for (place, (jump, mass)) in (law.least..).zip(&mut law.masses).enumerate() {
                nudge(mass, (jump as f64 - drift).signum(), *to + place);
            }
        }
        let total = sum(leaving.iter().flat_map(|law| &law.2.masses), bits);
        leaving.iter_mut().flat_map(|law| &mut law.2.masses).for_each(|mass| *mass /= &total);
        for from in 0..walk.nodes() {
            nudge(&mut nudged.moves[(from, node)], drift.signum(), from * walk.nodes() + node);
        }
    }
    normalise_rows(&mut nudged.moves);
    nudged
}
