//! Importance sampling from a mixture of tilts over finite horizons, for one level at a time.
//!
//! A path draws one of the blocks of `piecewise-martingale`, in proportion to its term. It follows the reversed walk up
//! to that block's end, tilted by the block's own θ. At the first passage τ its likelihood ratio under block i is
//! e^(θW) H / M, the martingale of that bound, and 0 where the block has ended. The weight is 1 over the mixture of those
//! ratios. The block that holds τ alone keeps the weight below the bound, so the relative variance is at most the bound
//! over the truth.

mod halving;
mod ticks;
mod tilted;

use std::sync::OnceLock;

use rug::Rational;

use self::halving::Halving;
use self::ticks::Ticks;
use self::tilted::{Passage, TiltedClass};
use super::rounds::{Chunk, Experiment, Plan, Sample};
use super::sampling::Split;
use super::tally::{Interval, Tally};
use super::traffic::{Horizon, Traffic, Twist, split_of_lns};
use super::units::Units;
use crate::bounds::blocks::{Block, Cuts, Cutter, Doob};
use crate::model::{Net, Source, Time};
use crate::numerics::logspace::ln_sum;
use crate::numerics::scalar::{DOUBLE_BITS, Real, nearest_f64};
use crate::{Cost, Request, SolveError};

/// Passages after the last block are not drawn. Their bound is this share of the greatest term, and widens the interval.
const REST: f64 = 1e-9;
/// A level with paths of its own gives up sharing them with the others, so they must be so many times cheaper.
const FAR_CHEAPER: f64 = 8.0;

pub(super) struct Mixtures<'a> {
    net: &'a Net,
    cutter: Cutter<Doob>,
    reversed: Vec<Source>,
    units: Units,
}

impl<'a> Mixtures<'a> {
    pub fn new(net: &'a Net, request: &Request) -> Result<Self, SolveError> {
        let reversed = net.classes().iter().map(|class| class.source().reversed_for_doubles()).collect();
        Ok(Self {
            net,
            cutter: Cutter::new(net, Doob::new(net)?, Doob::line, request)?,
            reversed,
            units: Units::new(net),
        })
    }

    fn tilted(&self, theta: f64) -> Vec<TiltedClass<'_>> {
        let classes = self.net.classes().iter().zip(&self.reversed);
        classes.map(|(class, source)| TiltedClass::new(class.count(), source, theta)).collect()
    }

    /// Whether the sources are fluid, and so many that a path which follows each switch would cost far more than ours.
    pub fn has_far_cheaper_paths(&self) -> bool {
        let sources: f64 = self.net.classes().iter().map(|class| class.count() as f64).sum();
        self.net.time() == Time::Fluid && sources > FAR_CHEAPER * halving::usual_steps(&self.tilted(0.0))
    }

    /// The blocks for a level, if their bound is below e^`ln_ceiling`.
    pub fn cuts(&self, level: &Rational, ln_ceiling: f64, request: &Request) -> Result<Option<Cuts>, SolveError> {
        Ok(self
            .cutter
            .cut(&self.net.point_above(level), ln_ceiling, Some(REST), request)?
            .filter(|cuts| !cuts.blocks.is_empty()))
    }

    /// The interval at a level, whether it is as narrow as the plan wants, and the sample behind it.
    pub fn estimate(&self, level: &Rational, cuts: &Cuts, plan: &Plan) -> Result<(Interval, bool, Sample), SolveError> {
        let ln_terms: Vec<f64> = cuts.blocks.iter().map(|block| block.ln_term).collect();
        if self.net.time() == Time::Slotted {
            let moves: usize = self.reversed.iter().map(|source| source.moves().len() + 4 * source.states()).sum();
            plan.request
                .admit(Cost::new(0.0, 8.0 * moves as f64 * cuts.blocks.iter().map(|block| block.end).sum::<f64>()))?;
        }
        let mixture = Mixture {
            all: self,
            request: plan.request,
            blocks: &cuts.blocks,
            choice: split_of_lns(&ln_terms),
            tilts: cuts.blocks.iter().map(|_| OnceLock::new()).collect(),
            threshold: self.units.thresholds([level.clone()].into_iter()).0[0],
            point: nearest_f64(&self.net.point_above(level)),
            capacity: self.units.of(self.net.capacity()),
            unit: self.units.size(),
        };
        let sample = plan.run(&mixture)?;
        let mut interval = mixture.interval(&sample.tallies[0]).times(ln_sum(&ln_terms, DOUBLE_BITS));
        interval.high = ln_sum(&[interval.high, cuts.ln_rest], DOUBLE_BITS);
        Ok((interval, interval.is_within(plan.half_width), sample))
    }
}

/// The sources under one block's tilt.
enum Tilt {
    Ticks(Ticks),
    Halving(Halving),
    Slotted(Traffic, Horizon),
}

struct Mixture<'a> {
    all: &'a Mixtures<'a>,
    request: &'a Request,
    blocks: &'a [Block],
    choice: Split,
    /// Each is made when its block is first drawn.
    tilts: Vec<OnceLock<Result<Tilt, SolveError>>>,
    /// The level and the capacity in the simulation's units, and the point that the bound is for in the model's.
    threshold: f64,
    capacity: f64,
    point: f64,
    unit: f64,
}

impl Mixture<'_> {
    fn tilt(&self, block: &Block) -> Result<Tilt, SolveError> {
        let Mixtures { net, reversed, units, .. } = self.all;
        if net.time() == Time::Fluid {
            let classes = self.all.tilted(block.theta);
            if ticks::usual_steps(&classes, block.end) <= halving::usual_steps(&classes) {
                return Ok(Tilt::Ticks(Ticks::new(&classes, block.end, units)));
            }
            self.request.admit(Cost::new(0.0, self.blocks.len() as f64 * halving::bytes(&classes)))?;
            return Halving::new(&classes, block.end, units).map(Tilt::Halving);
        }
        let (mut traffic, theta) = (Traffic::new(Time::Slotted), block.theta.to_float());
        for (class, source) in net.classes().iter().zip(reversed) {
            traffic.add(
                source,
                class.count(),
                Some(Twist { theta: &theta, ln_vector: &vec![0.0; source.states()] }),
                units,
            )?;
        }
        let horizon = traffic.horizon(block.end as usize);
        Ok(Tilt::Slotted(traffic, horizon))
    }

    fn by_slots(&self, traffic: &Traffic, horizon: &Horizon, chunk: &mut Chunk) -> Result<Option<Passage>, SolveError> {
        let (mut path, mut height) = (traffic.start_by(&horizon.starts, &mut chunk.stream), 0.0);
        for (slot, splits) in horizon.splits.iter().rev().enumerate() {
            chunk.count(traffic.steps_a_stretch())?;
            height += path.slot(&mut chunk.stream, |state| &splits[state]).input - self.capacity;
            if height > self.threshold {
                return Ok(Some(Passage { time: slot as f64 + 1.0, height, occupancy: path.occupancy }));
            }
        }
        Ok(None)
    }

    /// The weight, as a share of the bound.
    fn weight(&self, passage: &Passage) -> Result<f64, SolveError> {
        let (mut total, mut lns) = (0.0, Vec::new());
        for block in self.blocks.iter().take_while(|block| block.end >= passage.time) {
            let (left, mut occupancy) = (block.end - passage.time, &passage.occupancy[..]);
            let mut ln = block.theta * ((passage.height - self.capacity * left) * self.unit - self.point);
            for (_, kernel) in self.all.cutter.spread.classes.iter().filter(|_| left > 0.0) {
                lns.resize(kernel.states(), 0.0);
                if !kernel.ln_mgfs(block.theta, left, &mut lns) {
                    return Err(SolveError::declined("needs tilts within the range of the arithmetic"));
                }
                let own = occupancy.split_off(..lns.len()).unwrap_or_default();
                ln += own.iter().zip(&lns).map(|(&count, ln)| count as f64 * ln).sum::<f64>();
            }
            total += (ln + block.ln_term - block.ln_window).exp();
        }
        Ok(total.recip())
    }
}

impl Experiment for Mixture<'_> {
    type Error = SolveError;

    fn tallies(&self) -> usize {
        1
    }

    fn path(&self, chunk: &mut Chunk, tallies: &mut [Tally]) -> Result<(), SolveError> {
        let mut chosen = 0;
        self.choice.draw(&mut chunk.stream, 1, |_, block, _| chosen = block);
        let passage = match self.tilts[chosen]
            .get_or_init(|| self.tilt(&self.blocks[chosen]))
            .as_ref()
            .map_err(SolveError::clone)?
        {
            Tilt::Ticks(ticks) => ticks.first_passage(self.capacity, self.threshold, chunk)?,
            Tilt::Halving(halving) => halving.first_passage(self.capacity, self.threshold, chunk)?,
            Tilt::Slotted(traffic, horizon) => self.by_slots(traffic, horizon, chunk)?,
        };
        let weighing =
            self.all.reversed.iter().map(|source| if source.states() > 2 { 8 * source.states().pow(2) } else { 1 });
        chunk.count((self.blocks.len() * weighing.sum::<usize>()) as u64)?;
        tallies[0].add(passage.map_or(Ok(0.0), |passage| self.weight(&passage))?, 1.0);
        Ok(())
    }

    fn interval(&self, tally: &Tally) -> Interval {
        tally.interval(1.0)
    }
}
