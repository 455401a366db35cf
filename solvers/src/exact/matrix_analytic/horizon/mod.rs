//! The interval and block metrics of Liu, Nain and Towsley, exactly.
//!
//! Both ask how many of N counted slots start with a backlog above x. The stationary law is carried forwards from one
//! counted slot to the next, split by the count so far, over the levels that can still change the outcome.

mod gap;
mod slots;

use rayon::prelude::*;
use rug::{Float, Integer};

use self::gap::{Factors, Silence};
use self::slots::Slots;
use super::cost::Work;
use super::effort::Reading;
use super::number::{add, decays, distance, epsilon};
use super::stationary::{Chain, Slice, Stationary};
use crate::numerics::matrix::ordered::{Ordered, extremes};
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{dot, sum};
use crate::{Metric, Request, SolveError};

/// The measures that are carried together, so that their silences are matrix products.
const BATCH: usize = 16;
/// The difference, in roundings, that is accepted between the two ways to treat the highest level.
const TOLERANCE: f64 = 4096.0;

pub struct Horizon<R> {
    length: usize,
    at_least: usize,
    slots: Slots<R>,
    /// `None` where every slot counts.
    silence: Option<Silence<R>>,
    /// `None` in a finite buffer too, whose silences are followed slot by slot.
    factors: Option<Factors<R>>,
}

/// The question at one level x, over a window of levels.
#[derive(Clone)]
struct Question<R> {
    /// A measure for each count so far, from `fewest` up.
    layers: Vec<Matrix<R>>,
    fewest: usize,
    /// The row of the level x + 1. The probability is gathered in its unit.
    first_above: usize,
    /// Whether the first row is level 0.
    floor: bool,
    /// Whether to count the last row as sure to succeed, which errs upwards. Keeping it in the window errs downwards.
    hopeful: bool,
    probability: R,
}

impl<R: Ordered> Horizon<R> {
    /// `None` for a metric of another kind.
    pub fn new(metric: &Metric, chain: &Chain, request: &Request) -> Result<Option<Self>, SolveError> {
        let (length, at_least, tagged) = match metric {
            Metric::Interval { slots, at_least } => (slots, at_least, None),
            Metric::Block { class, packets, at_least } => {
                let mut classes = chain.packets.classes().iter();
                (packets, at_least, classes.position(|known| known.name() == class && known.mean_rate() > 0))
            }
            _ => return Ok(None),
        };
        let slots = Slots::new(chain, tagged, request)?;
        let silence = if *length > 1 { Silence::new(&slots)? } else { None };
        let factorised = silence.as_ref().filter(|_| chain.packets.buffer().is_none());
        let factors = factorised.map(|silence| Factors::new(silence, &slots, chain, request)).transpose()?;
        Ok(Some(Self { length: *length as usize, at_least: *at_least as usize, slots, silence, factors }))
    }

    /// The metric at rising levels, in packets.
    pub fn read(
        &self,
        solution: &dyn Stationary<R>,
        levels: &[Integer],
        request: &Request,
    ) -> Result<Vec<Reading>, SolveError> {
        let possible = &levels[..levels.partition_point(|level| solution.most().is_none_or(|most| *level < most))];
        let together = (BATCH / self.layers()).max(1);
        let margin = self.first_margin(solution);
        let work = self.work(&possible.iter().map(|level| self.window(solution, level, margin).1).collect::<Vec<_>>());
        let held = work.held * (together * rayon::current_num_threads()).min(possible.len()) as f64;
        Work { held, ..work }.admit(solution.chain().effort.bits, request)?;
        let batches = possible.par_chunks(together).map(|levels| self.read_batch(solution, levels, margin, request));
        let mut readings = batches.collect::<Result<Vec<_>, _>>()?.concat();
        readings.resize(levels.len(), Reading::zero());
        Ok(readings)
    }

    /// The most counts that are undecided at one time.
    fn layers(&self) -> usize {
        self.at_least.min(self.length - self.at_least + 1)
    }

    /// Whether no window is high enough to be exact, because one silence can empty any backlog.
    fn is_open_ended(&self, solution: &dyn Stationary<R>) -> bool {
        self.silence.is_some() && self.at_least > 1 && solution.most().is_none()
    }

    /// The levels of the window that are above x.
    fn first_margin(&self, solution: &dyn Stationary<R>) -> f64 {
        match &self.silence {
            Some(_) if self.factors.is_none() => f64::INFINITY,
            Some(_) if self.is_open_ended(solution) => {
                let rarely_reached = 32.0 / solution.chain().theta.to_f64();
                (32.0 * self.slots.fall as f64).min(rarely_reached).ceil() + self.slots.fall as f64
            }
            Some(_) if self.at_least > 1 => f64::INFINITY,
            _ => 1.0 + (self.at_least - 1) as f64 * self.slots.fall as f64,
        }
    }

    /// The lowest level from which x can be passed, and the number of levels in the window.
    fn window(&self, solution: &dyn Stationary<R>, level: &Integer, margin: f64) -> (Integer, f64) {
        let climb = Integer::from(self.length - self.at_least) * self.slots.rise;
        let bottom = if self.silence.is_some() { Integer::ZERO } else { (level - climb).max(Integer::ZERO) };
        let margin = solution.most().map_or(margin, |most| margin.min((most - level.clone()).to_f64()));
        let levels = Integer::from(level - &bottom).to_f64() + 1.0 + margin;
        (bottom, levels)
    }

    /// The time for windows of these sizes, and the memory for the largest.
    fn work(&self, windows: &[f64]) -> Work {
        let phases = self.slots.counts.len() as f64;
        let jumps: usize =
            self.slots.counted.iter().chain(&self.slots.silent).map(|step| step.plain.masses.len()).sum();
        let slot = Work { blocked: phases * phases, plain: 4.0 * jumps as f64 + 6.0 * phases, held: 0.0 };
        let step = match (&self.silence, &self.factors) {
            (None, _) => slot,
            (Some(silence), None) => slot.repeated(50.0 * silence.length),
            (_, Some(factors)) => {
                let passes = factors.level_work();
                Work { blocked: 2.0 * slot.blocked + passes.blocked, plain: 2.0 * slot.plain + passes.plain, held: 0.0 }
            }
        };
        let (layers, extra) = (self.layers() as f64, 2.0 * self.slots.rise as f64 + 20.0 / phases);
        let held = 6.0 * layers * phases * (windows.iter().copied().fold(0.0, f64::max) + extra);
        Work {
            held,
            ..step.repeated(windows.iter().map(|levels| levels + extra).sum::<f64>() * layers * self.length as f64)
        }
    }

    fn read_batch(
        &self,
        solution: &dyn Stationary<R>,
        levels: &[Integer],
        mut margin: f64,
        request: &Request,
    ) -> Result<Vec<Reading>, SolveError> {
        let chain = solution.chain();
        loop {
            let (bottoms, sizes): (Vec<_>, Vec<_>) =
                levels.iter().map(|level| self.window(solution, level, margin)).unzip();
            self.work(&sizes).admit(chain.effort.bits, request)?;
            let spans: Vec<_> = bottoms.into_iter().zip(sizes.iter().map(|&size| size as usize)).collect();
            let slices = solution.slices(&spans, request)?;
            let mut questions: Vec<_> =
                (0..levels.len()).map(|i| self.question(&levels[i], &spans[i].0, &slices[i])).collect();
            if self.is_open_ended(solution) {
                questions.extend(questions.clone().into_iter().map(|question| Question { hopeful: true, ..question }));
            }
            self.carry(&mut questions, chain, request)?;
            let hopes = &questions[questions.len() - levels.len()..];
            let doubt = |(low, high): (&Question<R>, &Question<R>)| {
                let gap = distance(&low.probability, &high.probability);
                if gap.is_zero() { 0.0 } else { (gap / &high.probability / epsilon::<R>(chain.effort.bits)).rough() }
            };
            let doubts: Vec<f64> = questions.iter().zip(hopes).map(doubt).collect();
            if !doubts.iter().zip(&slices).any(|(doubt, slice)| *doubt > TOLERANCE + self.roundings(slice)) {
                return Ok((0..levels.len())
                    .map(|i| self.reading(&questions[i], &slices[i], doubts[i], chain))
                    .collect());
            }
            margin *= 2.0;
        }
    }

    fn question(&self, level: &Integer, bottom: &Integer, slice: &Slice<R>) -> Question<R> {
        Question {
            layers: vec![self.slots.spread(&slice.masses)],
            fewest: 0,
            first_above: Integer::from(level - bottom).to_usize_wrapping() + 1,
            floor: bottom.is_zero(),
            hopeful: false,
            probability: R::zero(slice.masses.bits()),
        }
    }

    fn roundings(&self, slice: &Slice<R>) -> f64 {
        let slot = 8.0 + (self.slots.counts.len() as f64).sqrt();
        let silence = self.silence.as_ref().map_or(0.0, |silence| slot * silence.length);
        let factors = self.factors.as_ref().map_or(0.0, |factors| factors.roundings);
        slice.roundings + self.length as f64 * (slot + silence + factors)
    }

    fn reading(&self, question: &Question<R>, slice: &Slice<R>, doubt: f64, chain: &Chain) -> Reading {
        let value = Float::with_val(slice.ln_unit.prec(), question.probability.widened());
        // A probability that underflowed would have been multiplied by a mass, and tilted.
        let heaviest = extremes(slice.masses.entries()).1.widened().max(&1.0.widened());
        let exposed = value.clone() / heaviest / (chain.theta.clone() * self.slots.rise).exp();
        let error =
            chain.effort.error(&value, self.roundings(slice) + doubt) + chain.effort.deepest().error(&exposed, 0.0);
        let tilt = chain.theta.clone() * (slice.masses.rows() - 1 - question.first_above);
        Reading { ln: (value / self.slots.share.widened()).ln() + &slice.ln_unit + tilt, error }
    }

    /// Takes the questions through all the counted slots.
    fn carry(&self, questions: &mut [Question<R>], chain: &Chain, request: &Request) -> Result<(), SolveError> {
        let above = questions.iter().map(|question| question.layers[0].rows() - question.first_above).max();
        let decays = decays(&chain.theta, above.unwrap_or(0), chain.effort.bits);
        for to_come in (0..self.length).rev() {
            request.report("counted slots", 1.0 - to_come as f64 / self.length as f64)?;
            questions.iter_mut().for_each(|question| self.count(question, to_come, &decays));
            if to_come > 0 {
                let layers = questions
                    .iter_mut()
                    .flat_map(|Question { layers, floor, .. }| layers.iter_mut().map(|layer| (layer, *floor)));
                self.advance(layers.collect(), chain, request)?;
            }
        }
        Ok(())
    }

    /// Raises the count of the levels above x, gathers what has reached the threshold, and drops what no longer can.
    fn count(&self, question: &mut Question<R>, to_come: usize, decays: &[R]) {
        let Question { layers, first_above, .. } = question;
        let (rows, cols, bits) = (layers[0].rows(), layers[0].cols(), layers[0].bits());
        let mut gather = |layer: &mut Matrix<R>, from: usize| {
            for level in from..rows {
                question
                    .probability
                    .add_product(&dot(layer.row(level), &self.slots.counts, bits), &decays[level - *first_above]);
                layer.row_mut(level).fill(R::zero(bits));
            }
        };
        if question.hopeful {
            layers.iter_mut().for_each(|layer| gather(layer, rows - 1));
        }
        match layers.len() {
            kept if question.fewest + kept == self.at_least => gather(&mut layers[kept - 1], *first_above),
            _ => layers.push(Matrix::zeros(rows, cols, bits)),
        }
        for count in (1..layers.len()).rev() {
            let (lower, upper) = layers.split_at_mut(count);
            let start = *first_above * cols;
            upper[0].entries_mut()[start..].swap_with_slice(&mut lower[count - 1].entries_mut()[start..]);
        }
        if question.fewest + to_come < self.at_least {
            layers.remove(0);
            question.fewest += 1;
        }
    }

    /// Moves measures from one counted slot to the next.
    fn advance(&self, layers: Vec<(&mut Matrix<R>, bool)>, chain: &Chain, request: &Request) -> Result<(), SolveError> {
        let slots = &self.slots;
        let Some((silence, factors)) = self.silence.as_ref().zip(self.factors.as_ref()) else {
            for (layer, floor) in layers {
                *layer = slots.jumped(layer, &slots.counted, layer.rows(), floor).times(&slots.moves);
                if self.silence.is_some() {
                    self.add_silences_slowly(layer, chain, request)?;
                }
            }
            return Ok(());
        };
        // Two jumps may pass the window before the silence is summed, and the backlog may then come back.
        let sent =
            layers.iter().map(|(layer, _)| slots.jumped(layer, &slots.counted, layer.rows() + 2 * slots.rise, true));
        let mut sent: Vec<Matrix<R>> = sent.map(|measure| measure.times(&slots.moves)).collect();
        let first_silent = |measure: &Matrix<R>| {
            let levels: Vec<usize> = (0..measure.rows()).collect();
            slots.jumped(measure, &slots.silent, measure.rows(), true).select(&levels, &silence.phases)
        };
        let mut silent: Vec<Matrix<R>> = sent.iter().map(first_silent).collect();
        factors.sum_silences(&mut silent, &slots.decays, request)?;
        let onward = slots.moves.select(&silence.phases, &(0..slots.moves.cols()).collect::<Vec<_>>());
        for (((layer, _), sent), silent) in layers.into_iter().zip(&mut sent).zip(&silent) {
            sent.add_product(silent, &onward);
            let top = layer.rows() - 1;
            *layer = sent.block(0..top + 1, 0..sent.cols());
            for (level, decay) in (top + 1..sent.rows()).zip(&slots.decays[1..]) {
                add_multiple(layer.row_mut(top), decay, sent.row(level));
            }
        }
        Ok(())
    }

    /// Adds the slots that follow silent ones, until what is left is a rounding of every entry, or negligible.
    fn add_silences_slowly(&self, measure: &mut Matrix<R>, chain: &Chain, request: &Request) -> Result<(), SolveError> {
        let (slots, bits) = (&self.slots, chain.effort.bits);
        let (epsilon, floor) = (epsilon::<R>(bits), chain.effort.floor::<R>());
        let mut left = measure.clone();
        loop {
            request.checkpoint()?;
            left = slots.jumped(&left, &slots.silent, left.rows(), true).times(&slots.moves);
            add(measure.entries_mut(), left.entries());
            let mut entries = left.entries().iter().zip(measure.entries());
            if sum(left.entries(), bits) < floor || !entries.any(|(left, total)| *left > epsilon.clone() * total) {
                return Ok(());
            }
        }
    }
}
