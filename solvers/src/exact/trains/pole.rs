//! The term of the tail that belongs to the pole z₀ = e^θ*, together with any other poles of that modulus.

use std::sync::Arc;

use rug::float::Constant;
use rug::{Float, Integer, Rational};

use super::curve::power;
use super::series::Contents;
use super::shape::Shape;
use super::system::System;
use crate::model::net::common_step;
use crate::model::{Arrivals, Period};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::scalar::{ComplexPart, Scalar};
use crate::solver::Tabulated;
use crate::solver::agreement::until_agreed_from_doubles;
use crate::{Constants, Model, Point, Request, SolveError, Tail};

pub fn dominant_term(model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
    let shape = Shape::new(model, request)?;
    until_agreed_from_doubles(model, request, |arithmetic| {
        let solve = match arithmetic {
            Arithmetic::Double => solve::<f64>,
            Arithmetic::DoubleDouble => solve::<DoubleDouble>,
            Arithmetic::Wide | Arithmetic::Multiple(_) => solve::<Float>,
        };
        Ok(solve(&shape, arithmetic, request)?)
    })
}

fn solve<R: ComplexPart>(
    shape: &Arc<Shape>,
    arithmetic: Arithmetic,
    request: &Request,
) -> Result<Box<dyn Tail>, SolveError> {
    let contents = Contents::<R>::new(System::new(shape, arithmetic, request)?, request)?;
    let (theta, bits, period) = (contents.system.theta.clone(), arithmetic.bits(), period(shape));
    let (ln_radius, angle) = (R::from_float(&theta, bits), R::pi(bits).scaled(1) / R::from_f64(period.into(), bits));
    // Only the last term of the series has the poles. Near one, T(z) is C / (ln z₀ − ln z) and a smooth rest, which a
    // central difference takes out.
    let step = ln_radius.clone().scaled(-i64::from(bits / 3));
    let terms = contents.terms(&(ln_radius.clone() - &step), true, request)?;
    let residue = |pole: u32| {
        let at = |ln_radius: R| {
            let z = R::complex(ln_radius, angle.constant(pole.into()) * &angle).exp();
            let [_, rest] = contents.parts(z.clone(), terms, request)?;
            Ok::<_, SolveError>(R::parts(rest / (z.clone() - z.constant(1.0))))
        };
        let (inside, outside) = (at(ln_radius.clone() - &step)?, at(ln_radius.clone() + &step)?);
        Ok([inside.0 - outside.0, inside.1 - outside.1].map(|part| (part * &step).scaled(-1).to_float()))
    };
    let residues = (0..period).map(residue).collect::<Result<Vec<[Float; 2]>, SolveError>>()?;
    let prefactor = residues[0][0].clone() * (-theta.clone() * shape.capacity).exp();
    let constants = Constants::default()
        .with_precise("decay_rate", theta.clone() / &shape.step)
        .with_precise("prefactor", prefactor);
    let shape = Arc::clone(shape);
    let point = move |level: &Rational| {
        let power = power(&shape, level);
        let turn = Float::with_val(bits, Constant::Pi) * 2u32 * power.mod_u(period) / period;
        let term = |(pole, [real, imaginary]): (u32, &[Float; 2])| {
            let (sine, cosine) = (turn.clone() * pole).sin_cos(Float::new(bits));
            cosine * real + sine * imaginary
        };
        let total = (0..).zip(&residues).map(term).fold(Float::new(bits + 64), |total, term| total + term);
        Point::from_precise_ln(total.ln() - theta.clone() * power)
    };
    let note = (period > 1).then(|| {
        format!("The model is periodic: the curve sums {period} poles of equal modulus, and `prefactor` belongs to the real one.")
    });
    Ok(Tabulated::new(request, constants, move |levels, _| Ok(levels.iter().map(&point).collect()))?
        .with_notes(note)
        .boxed())
}

/// The greatest common divisor of what whole messages can add to the backlog over a cycle of the environment.
fn period(shape: &Shape) -> u32 {
    let lengths: Vec<_> = shape.lengths.iter().map(length_lattice).collect();
    let mut period = Integer::new();
    let mut least_gain = |active: &Vec<(usize, u64)>| {
        active.iter().fold(-Integer::from(shape.capacity), |gain, &(sender, count)| {
            let (mut least, mut span) = lattice(&shape.senders[sender].law);
            if let Some((shortest, spacing)) = shape.senders[sender].length.map(|length| &lengths[length]) {
                (least, span) = (least * shortest * shape.packet, (span * shortest).gcd(spacing) * shape.packet);
            }
            period.gcd_mut(&span);
            gain + least * count
        })
    };
    let gains: Vec<Integer> = shape.active.iter().map(&mut least_gain).collect();
    let (mut heights, mut waiting) = (vec![None; gains.len()], vec![(0, Integer::new())]);
    while let Some((state, height)) = waiting.pop() {
        match &heights[state] {
            Some(known) => period.gcd_mut(&(height - known)),
            None => {
                let next = heights[state].insert(height).clone() + &gains[state];
                waiting
                    .extend(shape.moves.iter().filter(|(from, _)| *from == state).map(|(_, to)| (*to, next.clone())));
            }
        }
    }
    period.to_u32().unwrap_or(u32::MAX).max(1)
}

/// The least amount, and the step between the others; 0 for a constant.
fn lattice(law: &Arrivals) -> (Integer, Integer) {
    let above: Vec<Rational> = law.generators().into_iter().map(|amount| amount - law.least()).collect();
    let span = if law.fixed().is_some() { Rational::new() } else { common_step(&above) };
    (law.least().into_numer_denom().0, span.into_numer_denom().0)
}

/// The same for a length. Every loop of its phases shows in some length below three times their number.
fn length_lattice(length: &Period) -> (Integer, Integer) {
    let (matrix, endings) = (length.matrix(), length.endings());
    let mut held: Vec<usize> = (0..length.phases()).filter(|&phase| length.start()[phase] > 0).collect();
    let (mut shortest, mut spacing) = (0, Integer::new());
    for slots in 1..=3 * length.phases() {
        if held.iter().any(|&phase| endings[phase] > 0) {
            shortest = if shortest == 0 { slots } else { shortest };
            spacing.gcd_mut(&(slots - shortest).into());
        }
        held = (0..length.phases()).filter(|&next| held.iter().any(|&phase| matrix[phase][next] > 0)).collect();
    }
    (shortest.into(), spacing)
}
