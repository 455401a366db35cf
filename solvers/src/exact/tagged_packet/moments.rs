//! The first two moments of each metric.

use std::f64::consts::LN_2;

use rug::{Float, Rational};

use super::ahead::{Ahead, Reader};
use super::clearing::Clearing;
use super::green::{Green, series};
use super::kernel::{Kernel, Steps};
use super::profile::Profile;
use super::queue::Grain;
use super::run::Run;
use super::slot::{Service, Slot};
use super::tilts::Tilts;
use crate::SolveError;
use crate::exact::matrix_analytic::number::add;
use crate::exact::matrix_analytic::precision::Reading;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot, sum};

/// E Y and E Y², where Y is the metric less a least value, which keeps a small variance from cancelling.
pub type Moments = [Reading; 2];

/// Of the backlog and what the slot adds, in amounts of this grain.
pub fn of_amount<R: Real, W: Real>(ahead: &Ahead<R, W>, grain: &Grain, run: Run) -> Result<Moments, SolveError> {
    let (bits, [means, pairs]) = (run.bits(), ahead.backlog.moments()?);
    let mut mean = sum(&means, bits);
    let mut square = sum(&pairs, bits).scaled(1) + &mean;
    for (phase, _, term) in ahead.added.terms() {
        let of_phase = |values: &[W]| sum(&values[phase * ahead.inner..][..ahead.inner], bits);
        let (work, share) = (W::of_f64(term.work as f64, bits), of_phase(&ahead.backlog.stationary));
        let added = work.clone() * &term.mass;
        mean.add_product(&added, &share);
        square.add_product(&added, &(work * share + of_phase(&means).scaled(1)));
    }
    let (unit, square) = match grain {
        Grain::Steps(step) => (step.clone(), square),
        // k stages have E Y² = k (k + 1) / μ².
        Grain::Stages(rate) => (rate.clone().recip(), square + &mean),
    };
    let (ln_unit, envelope) = (Float::with_val(bits + 64, unit).ln(), sum(&ahead.envelope(), bits).to_float());
    let roundings = ahead.reader(run)?.roundings();
    Ok([(mean, 1), (square, 2)]
        .map(|(value, power)| run.reading(&value, &envelope, &(ln_unit.clone() * power), roundings)))
}

/// Sums over all numbers of slots, on the levels that matter.
pub struct Sums<'a, R, W> {
    pub reader: Reader<'a, R, W>,
    pub clearing: &'a Clearing<W>,
    pub slot: &'a Slot<'a>,
    pub tilts: &'a Tilts,
}

impl<'a, R: Real, W: Real> Sums<'a, R, W> {
    fn total(&mut self, profile: &Profile<W>) -> Result<W, SolveError> {
        Ok(sum(&self.reader.against(profile, |_| 0)?, self.slot.bits()))
    }

    /// The levels above which the tail is negligible beside the sum's `first` term.
    fn levels(&mut self, first: &Profile<W>, kernel: &Kernel<W>) -> Result<usize, SolveError> {
        let (tilts, run, ahead) = (self.tilts, self.slot.cut.run, self.reader.ahead);
        let levels = if tilts.is_bounded() {
            self.reader.most()? as f64 + 1.0
        } else {
            let rarity = (sum(&ahead.envelope(), run.bits()) / self.total(first)?).to_float().ln().to_f64();
            let spans = [tilts.theta(), &tilts.delay.cumulant].map(|rate| rate.clone().abs().recip().ln_1p().to_f64());
            let fall = rarity.min(run.depth * LN_2) + f64::from(run.bits() + 16) * LN_2 + 2.0 * (spans[0] + spans[1]);
            fall / tilts.theta().to_f64() + 2.0
        };
        let (level, factors) = Green::operations(kernel);
        let tails = (ahead.columns.len() * ahead.inner) as f64;
        let work = run.work(levels * 3.0 * (level + tails) + factors, levels * 8.0 * kernel.phases() as f64);
        work.admit(run.bits(), run.request).map(|()| levels as usize)
    }

    fn read(&self, moments: [W; 2], roundings: f64) -> Moments {
        let (run, theta) = (self.slot.cut.run, self.slot.theta.to_f64());
        let envelope = sum(&self.reader.ahead.envelope(), run.bits()).to_float();
        let roundings = self.reader.roundings().and(8.0 * roundings + if theta > 0.0 { 4.0 / theta } else { 0.0 });
        moments.map(|moment| run.reading(&moment, &envelope, &Float::new(run.bits()), roundings))
    }

    /// Of the number of slots d ≥ 1 with W > M(d), which is the wait, or the delay less 1.
    pub fn of_slots(mut self) -> Result<Moments, SolveError> {
        let (clearing, run, bits) = (self.clearing, self.slot.cut.run, self.slot.bits());
        let first = clearing.earlier(&clearing.start(), run)?.clipped();
        let levels = self.levels(&first, &clearing.kernel)?;
        let green = Green::new::<R>(&clearing.kernel, run)?;
        // The sums of M(d) and of (d − 1) M(d).
        let once = green.later(&clearing.start(), levels, run)?;
        let twice = green.later(&once, levels, run)?;
        let (mut mean, mut pairs, mut roundings) = (self.total(&once)?, self.total(&twice)?, green.roundings);
        if let Some(idle) = &clearing.idle {
            // The same sums of z(d), the wait with no stage ahead: z(d + 1) = idle · z(d) + the walk's mass below 0.
            let (stays, nothing) = (series(idle.clone())?, Clearing::nothing_ahead(&mut self.reader)?);
            let summed = |before: &[W], profile: Profile<W>| {
                let mut entering = idle.apply(before);
                add(&mut entering, &clearing.earlier(&profile, run)?.negative());
                Ok::<_, SolveError>(stays.apply(&entering))
            };
            let waiting = summed(&vec![W::one(bits); idle.rows()], once.plus(&clearing.start()))?;
            pairs += &dot(&nothing, &summed(&waiting, once.plus(&twice))?, bits);
            mean += &dot(&nothing, &waiting, bits);
            roundings += run.roundings * sum(stays.entries(), bits).to_f64();
        }
        let square = pairs.scaled(1) + &mean;
        Ok(self.read([mean, square], roundings))
    }

    /// E V = ∫ P(V > t) dt and E V² = 2 ∫ t P(V > t) dt, where t is k slots and a share f of one more.
    pub fn of_virtual_delay(mut self) -> Result<Moments, SolveError> {
        let (clearing, run) = (self.clearing, self.slot.cut.run);
        let plain = clearing.part(self.slot, &Service::Integral { weighted: false })?;
        let weighted = clearing.part(self.slot, &Service::Integral { weighted: true })?;
        let levels = self.levels(&weighted, &clearing.kernel)?;
        let green = Green::new::<R>(&clearing.kernel, run)?;
        let once = green.later(&plain, levels, run)?;
        let timed = green.later(&once.plus(&weighted), levels, run)?.plus(&once).plus(&weighted);
        let moments = [self.total(&once.plus(&plain))?, self.total(&timed)?.scaled(1)];
        Ok(self.read(moments, green.roundings))
    }

    /// E N counts the packets present, and E N (N − 1) / 2 the packets behind each of them.
    pub fn of_packets(mut self, counts: &Kernel<W>) -> Result<Moments, SolveError> {
        let (clearing, run, bits, ahead) = (self.clearing, self.slot.cut.run, self.slot.bits(), self.reader.ahead);
        let (phases, inner) = (counts.phases(), ahead.inner);
        let moves = counts.steps.matrix(bits, |_| 1.0).times(&counts.moves);
        let joint = Kernel { steps: Steps::always(phases, 0, bits), moves }.beside(&clearing.kernel, &self.slot.cut)?;
        let levels = self.levels(&clearing.start(), &joint)?;
        let once = Green::new::<R>(&clearing.kernel, run)?.later(&clearing.start(), levels, run)?;
        let staying = self.reader.against(&once.plus(&clearing.start()), |_| 0)?;
        let behind: Vec<W> = ahead.columns.iter().map(|column| W::of_f64(column.1 as f64, bits)).collect();

        // The sum of M(d) times the mean count of d slots. Each slot's count is carried back with both chains.
        let rates = counts.steps.matrix(bits, |term| term.behind as f64).row_sums();
        let of_slot = |row: usize, level| once.masses[(row % inner, level)].clone() * &rates[row / inner];
        let first = Profile { first: 0, masses: Matrix::from_fn(phases * inner, levels, bits, of_slot) };
        let green = Green::new::<R>(&joint, run)?;
        let counted = green.later(&first, levels, run)?.plus(&first);
        let counted = counted.moved(&counts.moves.kronecker(&Matrix::identity(inner, bits)));
        let later = self.reader.against(&counted, |column| ahead.columns[column].0 * inner)?;
        let (mean, pairs) = (sum(&staying, bits), dot(&staying, &behind, bits) + sum(&later, bits));
        let square = pairs.scaled(1) + &mean;
        Ok(self.read([mean, square], green.roundings))
    }
}

/// The mean and the variance, with a bound on the variance's absolute error.
pub fn central([first, second]: &Moments, least: &Rational) -> (Float, Float, Float) {
    let (mean, square) = (first.ln.clone().exp(), second.ln.clone().exp());
    let error = square.clone() * &second.error + mean.clone().square() * &first.error * 2u32;
    (mean.clone() + least, square - mean.square(), error)
}
