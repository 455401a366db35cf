//! The sum of the profiles of M over all numbers of slots, with no sum over time.
//!
//! The clearing walk factors as I − Y(z) = (I − D(z)) (I − K(z)), with K its ladder steps and D its visits below its
//! start. So the sum is one pass down the levels with D, and one up with K.

use super::backlog::walk;
use super::kernel::Kernel;
use super::profile::Profile;
use super::run::{Run, converted};
use crate::SolveError;
use crate::exact::matrix_analytic::ladder::Ladder;
use crate::exact::matrix_analytic::number::add;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, extremes, sum};

pub struct Green<'a, W> {
    kernel: &'a Kernel<W>,
    /// For each phase, the entries of the Kₖ that are not 0: the height, the phase entered and the probability.
    rises: Vec<Vec<(usize, usize, W)>>,
    /// The Dₘ side by side, from m = 1.
    falls: Matrix<W>,
    /// (I − D₀)⁻¹ and (I − Σ Dₘ)⁻¹.
    returns: Matrix<W>,
    stays: Matrix<W>,
    /// The relative error that one use adds, and that of each ladder step on the way.
    pub roundings: f64,
}

impl<'a, W: Real> Green<'a, W> {
    /// The multiply-adds of one level, and a guess at those of the factors.
    pub fn operations(kernel: &Kernel<W>) -> (f64, f64) {
        let (rise, fall) = kernel.steps.terms().fold((0, 0), |(a, b), step| (a.max(-step.2.work), b.max(step.2.work)));
        let (phases, rise, fall) = (kernel.phases() as f64, rise as f64, fall as f64);
        // A walk that never falls has its own jumps as its ladder steps.
        let steps = if fall > 0.0 { phases * (rise + fall) } else { kernel.steps.len() };
        (phases * (steps + 2.0 * phases) + 30.0, phases.powi(3) * rise * (fall + 1.0) / 4.0)
    }

    pub fn new<R: Real>(kernel: &'a Kernel<W>, run: Run) -> Result<Self, SolveError> {
        let (phases, bits) = (kernel.phases(), run.bits());
        let walk = walk::<R, W>(&kernel.moves, &kernel.steps, -1, run)?;
        let ladder = Ladder::new(&walk, true, run.working, run.request)?;
        let (band, depths) = ladder.depths(&walk);
        let of_phase = |phase| {
            let steps = ladder.band.pairs().zip(ladder.steps.row(phase)).filter(|(_, step)| !step.is_zero());
            steps.map(|((height, to), step)| (height, to, converted(step))).collect()
        };
        let rises = (0..phases).map(of_phase).collect();
        let mut falls = Matrix::zeros(phases, band.reach().max(1) * phases, bits);
        for (pair, (distance, from)) in band.pairs().enumerate() {
            (0..phases).for_each(|j| falls[(from, (distance - 1) * phases + j)] = converted(&depths[(pair, j)]));
        }
        let falls = kernel.moves.times(&falls);
        let all = Matrix::from_fn(phases, phases, bits, |i, j| sum(falls.row(i)[j..].iter().step_by(phases), bits));
        let (returns, stays) = (series(falls.block(0..phases, 0..phases))?, series(all)?);
        // The subtraction in those series magnifies errors by the mean time of a ladder step.
        let roundings = (ladder.roundings + run.roundings) * extremes(&stays.row_sums()).1.to_f64();
        Ok(Self { kernel, rises, falls: falls.block(0..phases, phases..falls.cols()), returns, stays, roundings })
    }

    /// The sum of the profiles that this one has after 1, 2, 3… earlier slots, on so many levels from 0.
    pub fn later(&self, profile: &Profile<W>, levels: usize, run: Run) -> Result<Profile<W>, SolveError> {
        let (phases, bits) = (self.kernel.phases(), run.bits());
        run.undertake(Self::operations(self.kernel).0 * levels as f64, 6.0 * (phases * levels) as f64)?;
        let mut sums = profile.within(0, levels as i64).moved(&self.kernel.moves).masses.transposed();
        let values = sums.entries_mut();
        // y(s) = f(s) + Σ Dₘ y(s + m) above level 0.
        for level in (1..levels).rev() {
            let (own, above) = values[level * phases..].split_at_mut(phases);
            add(own, &self.falls.apply(above));
            own.clone_from_slice(&self.returns.apply(own));
        }
        // Level 0 also gets all that would fall below it.
        let mut below = vec![W::zero(bits); self.falls.cols()];
        for place in 0..below.len() {
            let before = place.checked_sub(phases).map_or(W::zero(bits), |before| below[before].clone());
            below[place] = values.get(phases + place).map_or(before.clone(), |value| before + value);
        }
        add(&mut values[..phases], &self.falls.apply(&below));
        let lowest = self.stays.apply(&values[..phases]);
        values[..phases].clone_from_slice(&lowest);
        // u(s) = y(s) + Σ Kₖ u(s − k).
        for level in 1..levels {
            let (known, own) = values.split_at_mut(level * phases);
            for (value, rises) in own.iter_mut().zip(&self.rises) {
                for (height, to, step) in rises.iter().take_while(|rise| rise.0 <= level) {
                    value.add_product(step, &known[(level - height) * phases + to]);
                }
            }
        }
        let sums = Profile { first: 0, masses: sums.transposed() };
        Ok(sums.stepped(&self.kernel.steps, |term| -term.work, run)?.clipped().within(0, levels as i64))
    }
}

/// (I − M)⁻¹, for a matrix with no negative entry whose powers die out.
pub fn series<W: Real>(matrix: Matrix<W>) -> Result<Matrix<W>, SolveError> {
    let slack = matrix.row_sums().into_iter().map(|total| total.constant(1.0) - total).collect();
    let factors = MMatrix::new(matrix, slack);
    factors.map(|factors| factors.inverse()).ok_or_else(|| SolveError::failed("the moments are lost in rounding"))
}
