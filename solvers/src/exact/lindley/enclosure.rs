//! Iterates the two sides until they meet, and widens the plan where they stop short of that.

use super::far_end::{FarEnd, Interval};
use super::grid::Grid;
use super::outline::{KRYLOV_SECONDS, LEAST_FLOOR, Outline, Plan, Reach, sweep_seconds};
use super::side::{Side, Survey};
use super::walk::Walk;
use crate::numerics::doubling::both;
use crate::numerics::lanes::Lanes;
use crate::{Cost, Request, SolveError};

/// The gap is looked at about so often in one iteration.
const LOOKS: f64 = 24.0;
/// The most work between two checkpoints, and the least that repays a second thread.
const MOST_UNWATCHED: f64 = 0.05;
const LEAST_THREADED: f64 = 1e-4;
const MOST_PLANS: usize = 14;
const MOST_CYCLES: usize = 16;

/// Bounds on τ from both sides.
pub struct Enclosure {
    pub grid: Grid,
    pub sides: [Side; 2],
    surveys: [Survey; 2],
    far_end: FarEnd,
    /// The most probability that any phase leaves out in a slot.
    worst_leak: f64,
    /// The relative error from rounding.
    pub rounding: f64,
    /// The share of the upper side by which either side may lie past its own limit, after the Krylov method.
    slip: f64,
}

impl Enclosure {
    /// Iterates until `error`, with the rounding, is within the outline's tolerance.
    pub fn new(
        outline: &Outline,
        reach: Reach,
        error: &(dyn Fn(&Self) -> f64 + Sync),
        request: &Request,
    ) -> Result<Self, SolveError> {
        let mut plan = outline.plan(reach);
        for _ in 0..MOST_PLANS {
            request.admit(outline.cost(&plan))?;
            let mut enclosure = Self::start(outline, &plan, request)?;
            if enclosure.iterate(outline, &plan, error, request)? {
                return Ok(enclosure);
            }
            plan = enclosure.wider(outline, plan, reach)?;
        }
        Err(apart())
    }

    fn start(outline: &Outline, plan: &Plan, request: &Request) -> Result<Self, SolveError> {
        let walk = Walk::new(outline, plan, request)?;
        let bytes = Grid::bytes(&walk, plan.levels, plan.period) + 32.0 * plan.levels;
        request.undertake(Cost::new(3e-10 * bytes, bytes))?;
        if bytes > 6.4e10 && request.limit.bytes.is_infinite() {
            return Err(SolveError::OverMemory { estimate: bytes, limit: 6.4e10 });
        }
        let worst_leak = walk.phases.iter().map(|phase| phase.leak).fold(walk.start_leak, f64::max);
        let grid = Grid::new(walk, outline.theta, plan.levels.ceil() as usize, plan.period as usize);
        let limit = Interval(0.0, f64::from(outline.buffer.is_none()));
        let sides = [Side::new(&grid, 0.0, limit.0), Side::new(&grid, 1.0, limit.1)];
        Ok(Self {
            grid,
            sides,
            surveys: Default::default(),
            far_end: FarEnd { limit, values: limit },
            worst_leak,
            rounding: 0.0,
            slip: 0.0,
        })
    }

    /// Whether the sides met. If not, they have stopped moving.
    fn iterate(
        &mut self,
        outline: &Outline,
        plan: &Plan,
        error: &(dyn Fn(&Self) -> f64 + Sync),
        request: &Request,
    ) -> Result<bool, SolveError> {
        let (walk, expected) = (&self.grid.walk, outline.sweeps(plan));
        let seconds = sweep_seconds(walk.phases.len() as f64, self.grid.products(), plan.levels);
        let sources: f64 = outline.packets.classes().iter().map(|class| class.count() as f64).sum();
        let weighed = walk.phases.iter().map(|phase| phase.start * phase.ln_scale.abs()).sum::<f64>();
        let roundings = 64.0 * (sources.sqrt() + 1.0) + 8.0 * (weighed + outline.ln_bound.abs());
        let bytes = Grid::bytes(walk, plan.levels, plan.period);
        let krylov_sweeps = outline.krylov_sweeps(plan, bytes);
        let (mut sweeps, mut batch) = (0.0, (expected / LOOKS).ceil());
        let (mut gap, mut gain) = (f64::INFINITY, f64::INFINITY);
        loop {
            self.rounding = f64::EPSILON * (roundings + 2.0 * outline.slots(plan.levels).max(sweeps));
            let wanted = outline.tolerance / 1.01 - self.rounding;
            if wanted < 0.1 * outline.tolerance {
                return Err(SolveError::declined("the walk takes so many slots that rounding would use up the digits"));
            }
            if let Some(expected) = krylov_sweeps {
                return self.accelerated(outline, (expected, seconds + KRYLOV_SECONDS * bytes), wanted, error, request);
            }
            self.sweep(batch, seconds, request)?;
            self.close(outline, false);
            sweeps += batch;
            let found = error(self);
            if found <= wanted {
                return Ok(true);
            }
            let (earlier_gap, earlier_gain) = (std::mem::replace(&mut gap, (2.0 * found).ln_1p()), gain);
            gain = earlier_gap - gap;
            request.report("sweeps", (found.ln() / wanted.ln()).clamp(0.0, 1.0))?;
            // Gains that shrink geometrically add up to gain² / (earlier gain − gain).
            let fades = gain <= 0.0 || (gain < earlier_gain && gain * gain / (earlier_gain - gain) < gap / 4.0);
            if (gain < 0.03 * gap && fades) || (gap.is_infinite() && sweeps > 4.0 * expected + 100.0) {
                return Ok(false);
            }
            if gain.is_finite() {
                let to_come = batch * (gap / wanted).ln() / (earlier_gap / gap).ln();
                if sweeps > expected && gain > 0.01 * gap {
                    request.admit(Cost::new(0.3 * to_come * seconds, 0.0))?;
                }
                batch = (sweeps.max(expected) / LOOKS).ceil();
            }
        }
    }

    /// The same by the Krylov method, which is expected to take so many sweeps of so many seconds.
    ///
    /// Its values are not monotone. But if one more sweep changes none by more than a share ε of the upper side, neither
    /// side is further from its limit than ε times the number of slots that the walk takes.
    fn accelerated(
        &mut self,
        outline: &Outline,
        (expected, seconds): (f64, f64),
        wanted: f64,
        error: &(dyn Fn(&Self) -> f64 + Sync),
        request: &Request,
    ) -> Result<bool, SolveError> {
        let (threaded, mut before) = (expected * seconds > LEAST_THREADED, f64::INFINITY);
        self.sweep(2.0, seconds, request)?;
        for cycle in 0..MOST_CYCLES {
            let (grid, [lower, upper]) = (&self.grid, &mut self.sides);
            let weights = upper.weights();
            // The first cycle only finds the sizes of the values, and the closing of the far end changes each later one.
            let reduction = if cycle == 0 { 1e-3 } else { (0.1 * wanted / self.slip).clamp(1e-6, 0.05) };
            let improve = |side: &mut Side| {
                side.accelerate(grid, &weights, (reduction, 3 * expected as usize), || request.spend(seconds / 2.0))?;
                side.sweep(grid, 1);
                Ok::<_, SolveError>(side.change(grid))
            };
            let (of_lower, of_upper) = both(threaded, || improve(lower), || improve(upper));
            let (changes, weights) = ([of_lower?, of_upper?], upper.weights());
            let shares = |change: &Vec<Lanes>| {
                change.as_flattened().iter().zip(weights.as_flattened()).fold(0.0, |most: f64, (change, weight)| {
                    let share = (change * weight).abs();
                    if share > most || share.is_nan() { share } else { most }
                })
            };
            let (least, share) = (
                weights.as_flattened().iter().fold(1.0, |most: f64, weight| most.max(*weight)).recip(),
                shares(&changes[0]) + shares(&changes[1]),
            );
            let slots = outline.most_slots(grid.levels as f64 - 2.0 * least.ln() / outline.theta);
            self.slip = share * (slots / grid.period as f64 + f64::from(grid.period > 1));
            request.spend(3.0 * seconds)?;
            self.sweep(0.0, seconds, request)?;
            let (gap, limit) = (error(self), self.far_end.limit);
            request.report("sweeps", ((gap + self.slip).ln() / wanted.ln()).clamp(0.0, 1.0))?;
            if gap + 2.0 * self.slip <= wanted {
                self.rounding += 2.0 * self.slip;
                return Ok(true);
            }
            if self.slip < 0.5 {
                self.close(outline, true);
            }
            let has_closed = self.far_end.limit.1 - self.far_end.limit.0 < 0.5 * (limit.1 - limit.0);
            if self.slip < 0.1 * gap.min(1.0) && gap > 0.5 * std::mem::replace(&mut before, gap) && !has_closed {
                return Ok(false);
            }
        }
        Err(SolveError::declined("the walk takes so many slots that rounding would use up the digits"))
    }

    fn sweep(&mut self, times: f64, seconds: f64, request: &Request) -> Result<(), SolveError> {
        let (grid, [lower, upper]) = (&self.grid, &mut self.sides);
        let mut left = times;
        while left > 0.0 {
            let now = left.min((MOST_UNWATCHED / seconds).ceil());
            request.spend(now * seconds)?;
            both(
                now * seconds > LEAST_THREADED,
                || lower.sweep(grid, now as usize),
                || upper.sweep(grid, now as usize),
            );
            left -= now;
        }
        let margins: usize = grid.walk.phases.iter().map(|phase| 8 * phase.rise() + phase.fall()).sum();
        let looking = 2e-6 + 5e-10 * (grid.levels * (grid.walk.phases.len() + 20) + 4 * margins) as f64;
        let looking = looking + if grid.period > 1 { seconds } else { 0.0 };
        self.surveys = both(looking > LEAST_THREADED, || lower.survey(grid), || upper.survey(grid)).into();
        request.spend(looking)
    }

    /// Narrows the values past the far end. `is_settled` says that the sides are within the slip of their own limits.
    fn close(&mut self, outline: &Outline, is_settled: bool) {
        let (grid, [lower, upper]) = (&self.grid, &self.surveys);
        let farthest = grid.levels + grid.walk.phases.iter().map(|phase| phase.fall()).max().unwrap_or(0);
        let slack = self.slack(outline, farthest as f64);
        if outline.buffer.is_some() || slack >= 1.0 {
            return;
        }
        let (Interval(floor, ceiling), slip) = (self.far_end.values, is_settled.then_some(self.slip));
        self.far_end.narrow([lower, upper], slip, slack);
        let beyond = [self.far_end.values.0, self.far_end.values.1];
        if is_settled && ceiling - floor > 2.0 * (beyond[1] - beyond[0]) {
            Side::blend(&mut self.sides, beyond.map(|value| (value - floor) / (ceiling - floor)));
        }
        self.sides.iter_mut().zip(beyond).for_each(|(side, beyond)| side.close(grid, beyond));
    }

    /// A bound on the probability that the walk from a level meets a slot that was left out.
    fn slack(&self, outline: &Outline, level: f64) -> f64 {
        self.worst_leak * outline.most_slots(level)
    }

    /// The plan to try after one whose sides stopped apart.
    fn wider(&self, outline: &Outline, plan: Plan, reach: Reach) -> Result<Plan, SolveError> {
        let level = (reach.highest as usize).min(self.grid.levels.saturating_sub(1));
        let level = if outline.buffer.is_some() { self.grid.levels.saturating_sub(1) } else { level };
        let smallest = self.surveys[0].totals.get(level).copied().unwrap_or(0.0).max(self.far_end.limit.0);
        let leak =
            self.grid.walk.start_leak + self.grid.walk.usual_leak * outline.slots(plan.levels.max(reach.highest));
        let excess = (10.0 * leak / (outline.tolerance * smallest)).ln();
        let is_long = outline.buffer.is_some() || plan.levels > reach.highest + 4.0 * outline.length_for(0.0);
        let can_deepen = plan.ln_floor > LEAST_FLOOR;
        if can_deepen && (excess > 0.0 || is_long) {
            let ln_floor = plan.ln_floor - excess.clamp(-plan.ln_floor / 3.0, -plan.ln_floor) - 5.0;
            return Ok(Plan { ln_floor: ln_floor.max(LEAST_FLOOR), ..plan });
        }
        if outline.buffer.is_some() || (excess > 0.0 && plan.levels > reach.highest) {
            return Err(apart());
        }
        let enough = outline.length_for(reach.highest);
        let levels =
            if plan.levels < enough { enough.min(2.0 * plan.levels) } else { 2.0 * plan.levels - reach.highest };
        Ok(Plan { levels, ..plan })
    }

    /// Σ πᵢ hᵢ τᵢ at a level, which is P(X > x) in units of the martingale bound.
    pub fn at(&self, outline: &Outline, level: f64) -> Interval {
        match self.surveys.each_ref().map(|survey| survey.totals.get(level as usize)) {
            [Some(lower), Some(upper)] => Interval(*lower, *upper),
            _ => self.beyond(outline, level),
        }
    }

    /// The same for all levels from the far end up to this one.
    pub fn beyond(&self, outline: &Outline, level: f64) -> Interval {
        if outline.buffer.is_some() {
            return Interval(0.0, 0.0);
        }
        let slack = self.slack(outline, level);
        Interval((self.far_end.limit.0 - slack).max(0.0), (self.far_end.limit.1 + slack).min(1.0))
    }
}

fn apart() -> SolveError {
    SolveError::declined(
        "its two sides do not meet: a probability is 0, or too far below the martingale bound for doubles",
    )
}
