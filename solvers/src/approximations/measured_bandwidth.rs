//! The approximation e^(−θx), with θ from a cumulant that is measured on the trace, and no model.
//!
//! Cut the trace into blocks of b slots, with the sums Sⱼ. If those are nearly independent, the cumulant is about
//! ln(mean of e^(θSⱼ)) / b. Short blocks miss correlation. With long ones a few carry the mean, and it is too low.
//!
//! Reference: the survey, at the end of section 4.3.

use super::single_decay::SingleDecay;
use crate::measures::effective_bandwidth;
use crate::model::trace::Blocks;
use crate::model::{Class, Extension, Metric, Trace};
use crate::numerics::root::rising;
use crate::numerics::scalar::nearest_f64;
use crate::solver::{Tabulated, needs};
use crate::{Cost, Info, Kind, Model, Request, SolveError, Solver, SolverOption, Tail, citations};

/// With fewer blocks carrying it, an estimate is not to be trusted.
const FEW_BLOCKS: f64 = 10.0;
/// An estimate has settled if each of the next two doublings of the blocks moves θ by less than this share.
const SETTLED: f64 = 0.1;

pub struct MeasuredBandwidth;

fn block() -> SolverOption {
    SolverOption::whole(
        "block",
        0,
        0..=1 << 40,
        "The slots in a block; 0 for the shortest at which the estimate settles",
    )
}

impl Solver for MeasuredBandwidth {
    fn info(&self) -> Info {
        use Extension::*;
        Info::builtin(
            "measured-bandwidth",
            Kind::Approximation,
            "The decay rate from a trace's block sums, with no model",
        )
        .named("Measured bandwidth")
        .citing(citations::survey("4.3"))
        .covering(&[Trace, Trains, SemiMarkov, PacketSources, FiniteBuffer, VirtualDelay])
        .with_option(block())
        .reading_traces()
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::traces(model)?;
        let traces = || model.classes().iter().chain(model.service()).filter_map(Class::trace);
        let too_short = || SolveError::declined("needs a trace of at least 8 blocks");
        let by_length: Vec<Vec<Blocks>> = match request.option::<usize>(&block())? {
            0 => {
                let all = traces().map(Trace::blocks).collect::<Result<Vec<_>, _>>()?;
                (0..).map_while(|place| all.iter().map(|own| own.get(place).cloned()).collect()).collect()
            }
            length => vec![traces().map(|own| own.blocks_of(length)?.ok_or_else(too_short)).collect::<Result<_, _>>()?],
        };
        by_length.first().ok_or_else(too_short)?;
        let mut estimates = Vec::new();
        for blocks in &by_length {
            request.checkpoint()?;
            estimates.extend(Estimate::new(model, blocks)?);
        }
        let is_close = |pair: &[Estimate]| (pair[1].theta / pair[0].theta - 1.0).abs() < SETTLED;
        let settled = estimates.windows(3).find(|three| three.windows(2).all(is_close)).map(|three| &three[0]);
        let sound = || estimates.iter().rfind(|own| own.carrying >= FEW_BLOCKS);
        let chosen = settled.filter(|own| own.carrying >= FEW_BLOCKS).or_else(sound).or(settled).or(estimates.first());
        let chosen =
            chosen.ok_or_else(|| SolveError::declined("finds no block in which the trace overloads the link"))?;
        let (length, carrying) = (chosen.length, chosen.carrying);
        let mut notes = Vec::new();
        if carrying < FEW_BLOCKS {
            notes.push(format!("About {carrying:.0} of the blocks of {length} slots carry the estimate, so the decay rate is probably too high."));
        }
        if by_length.len() > 1 && settled.is_none_or(|own| own.length != length) {
            let least = estimates.iter().fold(chosen, |least, own| if own.theta < least.theta { own } else { least });
            notes.push(format!(
                "The estimate does not settle while enough blocks carry it. θ is {:.3e} with blocks of {length} slots, and at its \
                 least {:.3e} with {}. The trace may be too short, not stationary, or dependent over long ranges.",
                chosen.theta, least.theta, least.length
            ));
        }
        // A delay on a varying link decays at θ times the effective capacity.
        let rate = chosen.theta * if *model.metric() == Metric::VirtualDelay { chosen.capacity } else { 1.0 };
        let tail = SingleDecay::new(0.0, Some(rate)).with_buffer(model.buffer());
        let constants = tail.constants().with("block", length as f64).with("carrying_blocks", carrying);
        Ok(Tabulated::new(request, constants, move |levels, _| tail.curve(levels))?.with_notes(notes).boxed())
    }

    fn cost(&self, model: &Model, _: &Request) -> Cost {
        let traces = model.classes().iter().chain(model.service()).filter_map(Class::trace);
        Cost::new(traces.map(|trace| 2e-8 * trace.summary().slots as f64 + 0.01).sum(), 0.0)
    }
}

/// What blocks of one length give.
struct Estimate {
    length: usize,
    theta: f64,
    /// The link's effective capacity at θ.
    capacity: f64,
    /// The fewest blocks that carry the mean of any trace.
    carrying: f64,
}

impl Estimate {
    /// `blocks` has an entry for each trace. `None` where no θ fills the link.
    fn new(model: &Model, blocks: &[Blocks]) -> Result<Option<Self>, SolveError> {
        let mut unused = blocks.iter();
        let mut with_blocks =
            |class: &Class| class.trace().and_then(|trace| Some((unused.next()?, nearest_f64(trace.slot()))));
        let classes: Vec<_> = model
            .classes()
            .iter()
            .map(|class| (class, with_blocks(class)))
            .filter(|(class, _)| class.count() > 0)
            .collect();
        let served = model.service().and_then(|servers| Some((servers.count() as f64, with_blocks(servers)?)));
        let withheld = model.service().and_then(Class::withheld);
        let of_model =
            |class: &Class, theta| Some(class.count() as f64 * effective_bandwidth(class.source(), theta).ok()?);
        let capacity = |theta: f64| match (served, &withheld) {
            (Some((count, (blocks, slot))), _) => Some(count * blocks.bandwidth(-theta) / slot),
            (None, Some((peak, withheld))) => Some(nearest_f64(peak) - of_model(withheld, theta)?),
            (None, None) => Some(nearest_f64(model.capacity())),
        };
        let excess = |&theta: &f64| {
            let bandwidth = |&(class, measured): &(&Class, Option<(&Blocks, f64)>)| match measured {
                Some((blocks, slot)) => Some(class.count() as f64 * blocks.bandwidth(theta) / slot),
                None => of_model(class, theta),
            };
            Some(classes.iter().map(bandwidth).sum::<Option<f64>>()? - capacity(theta)?)
        };
        let guess = blocks.iter().map(|own| own.variance.sqrt()).fold(0.0, f64::max).recip();
        let guess = if guess.is_normal() { guess } else { nearest_f64(model.capacity()).recip() };
        if excess(&(1e-9 * guess)).is_some_and(|excess| excess >= 0.0) && blocks[0].length == 1 {
            return Err(SolveError::declined("needs a trace whose load is below 1"));
        }
        let has_root = excess(&f64::INFINITY) > Some(0.0) && excess(&(1e-9 * guess)) < Some(0.0);
        Ok(has_root.then(|| rising(excess, guess, 1.0)).flatten().and_then(|root| {
            let of_traffic = classes.iter().filter_map(|(_, measured)| Some(measured.as_ref()?.0.carrying(root.at)));
            let carrying = of_traffic
                .chain(served.map(|(_, (blocks, _))| blocks.carrying(-root.at)))
                .fold(f64::INFINITY, f64::min);
            Some(Self { length: blocks[0].length, theta: root.at, capacity: capacity(root.at)?, carrying })
        }))
    }
}
