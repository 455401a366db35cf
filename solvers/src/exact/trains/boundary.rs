//! The probabilities of the slots that leave the link idle in part.
//!
//! Expand F(z, y* + δ) = Σ u_ν(z) δ^ν about the fixed point of φ. The coefficients with a|ν| < c obey a closed system,
//! u K = H̃, in which K = diag(z^(c − a|ν|)) − M(z). Each u_ν is analytic in the unit disc. That holds once its Laurent
//! coefficients at −1 to −(c − a|ν|) vanish on a circle between 1 and e^θ*, since the equation makes each lower one a
//! contraction of those. The conditions are as many as the unknowns, and no zero of the determinant is needed.

use rug::Rational;

use super::system::{Complex, System, singular};
use crate::numerics::arithmetic::TWO_CORES;
use crate::numerics::laurent::Circle;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{ComplexPart, Scalar};
use crate::{Request, SolveError};

/// P(the contents are m, the trains that go on are those of a monomial, and the environment enters a state).
pub struct Idle<R> {
    pub contents: usize,
    pub monomial: usize,
    pub state: usize,
    pub probability: R,
}

pub fn solve<R: ComplexPart>(system: &System<R>, request: &Request) -> Result<Vec<Idle<R>>, SolveError> {
    let (shape, bits, states) = (&*system.shape, system.bits(), system.states());
    let (capacity, order) = (shape.capacity, shape.monomials.len() * states);
    request.undertake(shape.sizes.solving_cost(system.arithmetic))?;
    let gap = (system.theta.to_f64() / 2.0).min(1.0 / capacity as f64);
    let circle = Circle { ln_radius: R::from_f64(gap, bits), gap, good_bits: system.good_bits };
    let (seconds, lowest) = (shape.sizes.node_seconds(system.arithmetic) / TWO_CORES, -2 * capacity as i64);
    request.admit(crate::Cost::new(seconds * circle.nodes(-lowest) as f64, 0.0))?;
    let carried = carried(system);
    let coefficients = circle.coefficients(lowest..0, 1, |ln_z| {
        request.spend(seconds)?;
        let mut entries = response(system, &carried, &ln_z.exp())?;
        // One irregular combination of the entries has the singularities of them all.
        let weighted =
            entries.iter().zip(1..).map(|(entry, k)| entry.constant(1.0 + f64::from(k).sqrt().fract()) * entry);
        entries.insert(0, weighted.fold(Complex::<R>::zero(bits), |total, entry| total + entry));
        Ok(entries)
    })?;

    // An unknown is an amount of idle capacity from 1 to the monomial's room, and a condition a power from −1 to minus that.
    let places: Vec<(usize, usize)> =
        (0..order).flat_map(|place| (1..=shape.room(place / states)).map(move |amount| (place, amount))).collect();
    let is_plain = |place: usize| place < states;
    let matrix = Matrix::from_fn(places.len(), places.len(), bits, |condition, unknown| {
        let ((of, power), (by, idle)) = (places[condition], places[unknown]);
        let at = |shift: usize| &coefficients[2 * capacity - power - shift][1 + of * order + by];
        // The conditions on u₀ are one too many, since H(1, y) = 0. The mean idle capacity is added to each of them.
        at(capacity).clone() - at(capacity - idle) + R::from_f64(if is_plain(of) { idle as f64 } else { 0.0 }, bits)
    });
    let net = shape.model.net();
    let spare = R::from_rational(&((net.capacity() - net.mean_rate()) / Rational::from(&shape.step)), bits);
    let right: Vec<R> =
        places.iter().map(|&(of, _)| if is_plain(of) { spare.clone() } else { R::zero(bits) }).collect();
    let solved = Lu::watched(matrix, |share| request.report("boundary", share))?.ok_or_else(singular)?.solve(&right);
    let idle = |((place, idle), probability): ((usize, usize), R)| Idle {
        contents: capacity - idle,
        monomial: place / states,
        state: place % states,
        probability,
    };
    Ok(places.into_iter().zip(solved).map(idle).collect())
}

/// Row j of T, or αT for a length, as the polynomial in δ that a train becomes by going on.
fn going_on<R: ComplexPart>(system: &System<R>, shares: impl Iterator<Item = (usize, Complex<R>)>) -> Vec<Complex<R>> {
    let zero = Complex::<R>::zero(system.bits());
    let mut weights = vec![zero.clone(); system.endings.len()];
    for (phase, share) in shares {
        system.onward[phase].iter().for_each(|(next, p)| weights[*next].add_product(&share, p));
    }
    system.shape.monomials.linear(&zero, &weights)
}

/// (Tδ)^μ for each monomial μ.
fn carried<R: ComplexPart>(system: &System<R>) -> Vec<Vec<Complex<R>>> {
    let alone = |phase| going_on(system, std::iter::once((phase, Complex::<R>::one(system.bits()))));
    system.shape.monomials.composed(&(0..system.endings.len()).map(alone).collect::<Vec<_>>(), system.bits())
}

/// For each state, D(α · y* + αT δ) as a polynomial in δ.
fn started<R: ComplexPart>(system: &System<R>, z: &Complex<R>, fixed: &[Complex<R>]) -> Vec<Vec<Complex<R>>> {
    let (shape, bits) = (&*system.shape, system.bits());
    let (monomials, terms) = (&shape.monomials, shape.monomials.degree(shape.monomials.len() - 1) + 1);
    let of_sender = |sender: usize| {
        let (law, argument) = (&system.laws[sender], system.argument(sender, z, fixed));
        let Some(length) = shape.senders[sender].length else { return monomials.linear(&law.at(&argument), &[]) };
        let change = going_on(system, system.starts[length].iter().cloned().enumerate());
        law.expansion(&argument, terms).into_iter().rev().fold(monomials.one(bits), |later, own| {
            let mut sum = monomials.times(&change, &later);
            sum[0] = own;
            sum
        })
    };
    let of_senders: Vec<_> = (0..shape.senders.len()).map(of_sender).collect();
    let power = |base: &[Complex<R>], count: u64| {
        (0..count.ilog2()).rev().fold(base.to_vec(), |power, bit| {
            let square = monomials.times(&power, &power);
            if count >> bit & 1 == 1 { monomials.times(&square, base) } else { square }
        })
    };
    let of_state = |active: &Vec<(usize, u64)>| {
        active.iter().fold(monomials.one(bits), |all, &(sender, count)| {
            monomials.times(&all, &power(&of_senders[sender], count))
        })
    };
    shape.active.iter().map(of_state).collect()
}

/// What each u_ν gets from a term y^ρ of H, in each pair of states: a row for each ν and a column for each ρ.
fn response<R: ComplexPart>(
    system: &System<R>,
    carried: &[Vec<Complex<R>>],
    z: &Complex<R>,
) -> Result<Vec<Complex<R>>, SolveError> {
    let (shape, bits, states) = (&*system.shape, system.bits(), system.states());
    let (monomials, order, w) = (&shape.monomials, shape.monomials.len() * states, z.pow_u64(shape.packet as u64));
    let fixed = system.fixed_point(&w)?;
    let started = started(system, z, &fixed);
    let mut kernel = Matrix::<Complex<R>>::zeros(order, order, bits);
    for place in 0..order {
        let (monomial, state) = (place / states, place % states);
        let row = kernel.row_mut(place);
        row[place] = z.pow_u64(shape.room(monomial) as u64);
        for (weight, block) in
            monomials.times(&carried[monomial], &started[state]).into_iter().zip(row.chunks_mut(states))
        {
            add_multiple(block, &-weight, system.transitions.row(state));
        }
    }
    // The equation of ν was divided by w^|ν|, so H̃ is H at y = y* + δ / w.
    let (zero, shrunk) = (z.constant(0.0), z.constant(1.0) / w);
    let variable = |phase: usize| {
        let weights: Vec<_> =
            (0..fixed.len()).map(|own| if own == phase { shrunk.clone() } else { zero.clone() }).collect();
        monomials.linear(&fixed[phase], &weights)
    };
    let shifted = monomials.composed(&(0..fixed.len()).map(variable).collect::<Vec<_>>(), bits);
    let sources = Matrix::from_fn(order, order, bits, |of, by| {
        if of % states == by % states { shifted[by / states][of / states].clone() } else { zero.clone() }
    });
    Ok(Lu::new(kernel.transposed()).ok_or_else(singular)?.solve_columns(&sources).entries().to_vec())
}
