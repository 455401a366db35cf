//! The backlog of an infinite buffer: which levels share the paths of the tilt at θ*, and which get a mixture.

use rayon::prelude::*;
use rug::Rational;

use super::mixture::Mixtures;
use super::rounds::{Plan, Sample};
use super::units::Units;
use super::{Outcome, importance, some_levels};
use crate::SolveError;
use crate::model::Net;
use crate::model::decay::Dominant;
use crate::numerics::scalar::nearest_f64;

/// The paths that are needed grow with the greatest weight. A level gets paths of its own where they lower that by
/// e to this power.
const WORTH_A_MIXTURE: f64 = 3.0;

/// With `is_forced`, every level gets a mixture.
pub(super) fn estimate(
    net: &Net,
    dominant: &Dominant,
    plan: &Plan,
    levels: &[Rational],
    is_forced: bool,
) -> Result<Outcome, SolveError> {
    let mixtures = match Mixtures::new(net, plan.request) {
        Err(SolveError::Declined(_)) if !is_forced => return importance::estimate(net, dominant, plan, levels),
        mixtures => mixtures?,
    };
    let (ln_ceiling, fault) = match mixtures.has_far_cheaper_paths() {
        true => (f64::INFINITY, "would have to follow every switch of the sources"),
        false => (importance::ln_ceiling(net, dominant, &Units::new(net)) - WORTH_A_MIXTURE, "would degenerate"),
    };
    let cuts = |level: &Rational| match is_forced {
        true => mixtures
            .cuts(level, f64::INFINITY, plan.request)?
            .map(Some)
            .ok_or_else(|| SolveError::declined("finds no blocks of time for a mixture")),
        false => match mixtures.cuts(
            level,
            ln_ceiling - dominant.theta.to_f64() * nearest_f64(&net.point_above(level)),
            plan.request,
        ) {
            Err(SolveError::Declined(_)) => Ok(None),
            cuts => cuts,
        },
    };
    let cuts: Vec<_> = levels.par_iter().map(cuts).collect::<Result<_, _>>()?;
    let shared: Vec<Rational> =
        levels.iter().zip(&cuts).filter(|(_, cuts)| cuts.is_none()).map(|(level, _)| level.clone()).collect();
    if shared.len() == levels.len() {
        return importance::estimate(net, dominant, plan, levels);
    }
    let (of_shared, own_plan) =
        (importance::estimate(net, dominant, plan, &shared)?, plan.for_each_of(levels.len() - shared.len()));
    let count = |name| of_shared.constants.get(name).map_or(0, |count| count.to_f64() as u64);
    let mut total = Sample { tallies: Vec::new(), paths: count("paths"), steps: count("steps") };
    let (mut intervals, mut too_wide, mut of_others) =
        (Vec::new(), vec![false; levels.len()], of_shared.intervals.into_iter());
    for ((level, cuts), too_wide) in levels.iter().zip(&cuts).zip(&mut too_wide) {
        let Some(cuts) = cuts else {
            intervals.extend(of_others.next());
            continue;
        };
        let (interval, is_narrow, sample) = mixtures.estimate(level, cuts, &own_plan)?;
        (total.paths, total.steps, *too_wide) = (total.paths + sample.paths, total.steps + sample.steps, !is_narrow);
        intervals.push(interval);
    }
    let chosen = some_levels(levels, |index| cuts[index].is_some() && !is_forced)
        .map(|place| format!("The tilt at θ* {fault} at {place}, so the mixture of tilts was used there."));
    let wide_note = some_levels(levels, |index| too_wide[index]).map(|place| plan.too_wide(&place));
    Ok(Outcome {
        intervals,
        constants: total.constants(),
        notes: chosen.into_iter().chain(of_shared.notes).chain(wide_note).collect(),
    })
}
