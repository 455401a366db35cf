//! The stationary backlog with the phase, from the ladder steps of the reversed walk under the tilt θ*.
//!
//! With ℓ the left Perron vector, P(X > x, phase i) = ℓᵢ e^(−θx) τᵢ(x), and τ solves the renewal equation of those steps.
//! Below level 0 that probability is πᵢ, which gives the boundary.

use rug::Float;

use super::kernel::{Kernel, Steps};
use super::law::{Law, Term};
use super::run::{Run, converted, growth, size};
use super::slot::Slot;
use super::tilts::{Tilts, lumped};
use crate::SolveError;
use crate::exact::matrix_analytic::jumps::Jumps;
use crate::exact::matrix_analytic::ladder::Ladder;
use crate::exact::matrix_analytic::number::normalise_rows;
use crate::exact::matrix_analytic::renewal::Renewal;
use crate::exact::matrix_analytic::walk::Walk;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, extremes};

pub struct Backlog<R, W> {
    /// `None` where the link is never overloaded.
    pub renewal: Option<Renewal<R>>,
    pub theta: Float,
    pub stationary: Vec<W>,
    /// The greatest πᵢ / ℓᵢ. In this unit τ is at most 1.
    pub unit: W,
    /// ℓ in that unit.
    pub weights: Vec<W>,
}

impl<R: Real, W: Real> Backlog<R, W> {
    /// From the kernel of the arrivals less the service.
    pub fn new(slot: &Slot, tilts: &Tilts, net: &Kernel<W>) -> Result<Self, SolveError> {
        let (run, bits) = (slot.cut.run, slot.bits());
        let (theta, phases) = (tilts.theta().clone(), net.phases());
        let left =
            tilts.own.left.iter().flat_map(|own| tilts.clearing.left.iter().map(move |other| own.clone() * other));
        let left: Vec<W> = run.rounded(&left.collect::<Vec<_>>());
        let stationary: Vec<W> = run.rounded(&lumped(slot.queue.net.classes())?.stationary(bits + 32));
        let ratios: Vec<W> = stationary.iter().zip(&left).map(|(share, left)| share.clone() / left).collect();
        let unit = extremes(&ratios).1.clone();

        let (least, most) = net.steps.terms().fold((0, 0), |(a, b), (_, _, term)| (term.work.min(a), term.work.max(b)));
        let span = (most - least) as f64;
        run.undertake(500.0 * span + 10.0 * net.steps.len(), span + 2.0 * net.steps.len())?;
        let growths: Vec<W> = (least..=most).map(|work| growth(&theta, work, bits)).collect();
        let (mut reversed, mut entering) = (Steps::none(phases), vec![W::zero(bits); phases]);
        for (&(from, to), law) in &net.steps.laws {
            let tilt = |term: &Term<W>| (term.work, term.mass.clone() * &growths[(term.work - least) as usize]);
            let law = Law::of_work(law.0.iter().map(tilt)).scaled(&left[from]);
            entering[to] += &law.total(bits);
            reversed.laws.insert((to, from), law);
        }
        let mut moves = Matrix::from_fn(phases, phases, bits, |i, j| net.moves[(j, i)].clone() * &entering[j]);
        normalise_rows(&mut moves);
        let walk = walk::<R, W>(&moves, &reversed.normalised(bits), 1, run)?;

        let weights = left.into_iter().map(|left| left * &unit).collect();
        let is_unbounded = !tilts.is_bounded();
        let renewal = (is_unbounded || most > 0).then(|| {
            let ladder = Ladder::new(&walk, is_unbounded, run.working, run.request)?;
            let decays: Vec<W> =
                (0..=ladder.band.reach()).map(|height| growth(&theta, -(height as i64), bits)).collect();
            let boundary =
                |(height, node): (usize, usize)| converted(&(ratios[node].clone() / &unit * &decays[height]));
            let boundary = ladder.band.pairs().map(boundary).collect();
            Renewal::new(ladder, boundary, is_unbounded, run.working.floor())
        });
        Ok(Self { renewal: renewal.transpose()?, theta, stationary, unit, weights })
    }

    /// From τ, the tilted tail e^(θx) P(X > x, phase).
    pub fn by_phase(&self, tilted: &[R]) -> Vec<W> {
        tilted.iter().zip(&self.weights).map(|(value, weight)| converted::<R, W>(value) * weight).collect()
    }

    /// E[X; phase] and E[X (X − 1) / 2; phase].
    pub fn moments(&self) -> Result<[Vec<W>; 2], SolveError> {
        match &self.renewal {
            Some(renewal) => Ok(renewal.level_sums(&self.theta)?.map(|sums| self.by_phase(&sums))),
            None => Ok([(); 2].map(|()| vec![self.unit.constant(0.0); self.weights.len()])),
        }
    }
}

/// The walk that makes these moves and then these steps, whose work is multiplied by `sign`.
pub fn walk<R: Real, W: Real>(moves: &Matrix<W>, steps: &Steps<W>, sign: i64, run: Run) -> Result<Walk<R>, SolveError> {
    let (bits, mut ends, mut jumps, mut held) = (run.bits(), Vec::new(), Vec::new(), 0.0);
    for (&pair, law) in &steps.laws {
        let mut law = law.clone();
        law.0.retain(|term| size(&term.mass) > -run.depth && !converted::<W, R>(&term.mass).is_zero());
        if law.0.is_empty() {
            continue;
        }
        let (least, most) = law.range(|term| sign * term.work);
        held += (most - least) as f64 + 1.0;
        run.undertake((most - least) as f64, held)?;
        let mut masses = vec![R::zero(bits); (most - least) as usize + 1];
        law.0.iter().for_each(|term| masses[(sign * term.work - least) as usize] = converted(&term.mass));
        ends.push(pair);
        jumps.push(Jumps { least, masses });
    }
    let moves = Matrix::from_fn(steps.phases, steps.phases, bits, |i, j| converted(&moves[(i, j)]));
    Ok(Walk { moves, jumps, ends: Some(ends), roundings: run.roundings })
}
