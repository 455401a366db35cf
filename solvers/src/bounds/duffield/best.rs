//! Theorem 3 with the best γ in (0, θ*] at each level.
//!
//! ln φ(γ) does not depend on the level, so one grid of it serves all of them. It is a maximum over occupancies and
//! need not be convex: at each level, every dip of ln φ(γ) − γb on the grid is narrowed. Any γ gives a valid bound.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use rug::Rational;

use crate::bounds::curve::{exponent, plainest, with_decay};
use crate::bounds::knapsack::{Knapsack, Optimum};
use crate::bounds::prefactor::{SHORT_SEARCH, ln_vectors, open_knapsack_note};
use crate::model::decay::Dominant;
use crate::numerics::minimise;
use crate::numerics::root::Sample;
use crate::windows::Tilts;
use crate::{Constants, Cost, Extension, Info, Kind, Model, Point, Request, SolveError, Solver, Tail, citations};

/// The grid has this many even steps, and further points towards each end at these powers of two.
const EVEN_STEPS: u32 = 16;
const END_POINTS: [i32; 4] = [-6, -9, -14, -23];

pub struct DuffieldBest;

impl Solver for DuffieldBest {
    fn info(&self) -> Info {
        Info::builtin("duffield-best", Kind::Upper, "Duffield's bound with the best exponent at each level")
            .named("Duffield best exponent")
            .citing(citations::duffield())
            .covering(&[Extension::FiniteBuffer, Extension::PacketSources])
            .in_background()
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let model = &plainest(model);
        with_decay(model, request, Kind::Upper, |dominant| Envelope::new(model, dominant, request))
    }

    /// The grid alone: how many levels need a search is not known before it is.
    fn cost(&self, model: &Model, _: &Request) -> Cost {
        Cost::new(grid_shares().len() as f64 * Tilts::seconds(model.net()), 0.0)
    }
}

/// The least of the bounds φ(γ) e^(−γb). Throughout, γ is given as a share of θ*.
pub struct Envelope {
    model: Model,
    request: Request,
    decay_rate: f64,
    knapsack: Knapsack,
    /// The knapsack's optimum, which is −ln φ, from γ = 0 to θ*.
    grid: Vec<(f64, Optimum)>,
    /// The bits of the widest gap behind a value that was given. Bits order as the gaps do, since none is negative.
    widest_gap: AtomicU64,
}

impl Envelope {
    pub fn new(model: &Model, dominant: &Dominant, request: &Request) -> Result<Self, SolveError> {
        let classes = model.net().classes();
        let mut envelope = Self {
            model: model.clone(),
            request: request.clone(),
            decay_rate: dominant.theta.to_f64(),
            knapsack: Knapsack::new(classes, model.net().capacity())?,
            grid: vec![(0.0, Optimum::default())],
            widest_gap: AtomicU64::new(0),
        };
        for share in grid_shares() {
            envelope.grid.push((share, envelope.optimum_at(share, request)));
            request.report("prefactors", share)?;
        }
        envelope.grid.push((1.0, envelope.knapsack.least(&ln_vectors(dominant))));
        Ok(envelope)
    }

    /// Where a source has no tilt, φ is taken as infinite, which is still a bound.
    fn optimum_at(&self, share: f64, request: &Request) -> Optimum {
        match Tilts::new(self.model.net(), share * self.decay_rate, request) {
            Some(tilts) => {
                let optimum = self.knapsack.least_within(&tilts.ln_vectors, SHORT_SEARCH);
                request.count(optimum.seconds);
                optimum
            }
            None => Optimum { cost: f64::NEG_INFINITY, ..Optimum::default() },
        }
    }

    /// The bound on P(X ≥ point).
    pub fn least_at(&self, point: &Rational, request: &Request) -> Result<Point, SolveError> {
        let exponent = exponent(self.decay_rate, point)?;
        let bound = |&(share, optimum): &(f64, Optimum)| Sample { at: share, value: -optimum.cost - share * exponent };
        let mut tried = Vec::new();
        let try_share = |share| bound(tried.push_mut((share, self.optimum_at(share, request)))).value;
        let best = minimise::over_grid(try_share, &self.grid.iter().map(bound).collect::<Vec<_>>())
            .ok_or_else(|| SolveError::failed("has no exponent to choose from"))?;
        request.checkpoint()?;
        if let Some((_, optimum)) = self.grid.iter().chain(&tried).find(|(share, _)| *share == best.at) {
            self.widest_gap.fetch_max(optimum.gap.to_bits(), Ordering::Relaxed);
        }
        Ok(Point::from_ln(best.value).with_detail("gamma", best.at * self.decay_rate))
    }
}

impl Tail for Envelope {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        self.least_at(&self.model.net().point_above(level), &self.request.restarted())
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        let request = self.request.restarted();
        let mut known: BTreeMap<Rational, Point> = BTreeMap::new();
        let at = |level| {
            let point = self.model.net().point_above(level);
            if let Some(value) = known.get(&point) {
                return Ok(value.clone());
            }
            let value = self.least_at(&point, &request)?;
            known.insert(point, value.clone());
            Ok(value)
        };
        levels.iter().map(at).collect()
    }

    fn constants(&self) -> Constants {
        let at_decay_rate = -self.grid[self.grid.len() - 1].1.cost;
        Constants::default().with("decay_rate", self.decay_rate).with_ln("prefactor", at_decay_rate)
    }

    fn notes(&self) -> Vec<String> {
        open_knapsack_note(f64::from_bits(self.widest_gap.load(Ordering::Relaxed))).into_iter().collect()
    }
}

/// Rising, and strictly between 0 and 1.
fn grid_shares() -> Vec<f64> {
    let near_ends = END_POINTS.map(|power| 2f64.powi(power));
    let even = (1..EVEN_STEPS).map(|step| f64::from(step) / f64::from(EVEN_STEPS));
    near_ends.into_iter().rev().chain(even).chain(near_ends.map(|distance| 1.0 - distance)).collect()
}
