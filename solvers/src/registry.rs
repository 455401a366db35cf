//! The solvers that a run can choose from.

use std::sync::Arc;

use crate::solver::Solver;
use crate::{approximations, bounds, estimates, exact};

/// Solvers by id, in a fixed order. A solver's place sets its colour in every figure, so new ones go last.
#[derive(Clone, Default)]
pub struct Registry {
    solvers: Vec<(String, Arc<dyn Solver>)>,
    /// How many of them, from the first, are this crate's.
    builtin: usize,
}

/// A second solver was given an id that is taken.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is already a solver called `{0}`; choose another name")]
pub struct DuplicateId(String);

impl Registry {
    /// Every solver of this crate.
    pub fn builtin() -> Self {
        let solvers: Vec<Arc<dyn Solver>> = vec![
            Arc::new(exact::ams::Ams),
            Arc::new(exact::elwalid_mitra::ElwalidMitra),
            Arc::new(exact::doubling::Doubling),
            Arc::new(exact::matrix_analytic::MatrixAnalytic),
            Arc::new(exact::pgf::Pgf),
            Arc::new(bounds::artiges_nain::ArtigesNainB),
            Arc::new(bounds::artiges_nain::ArtigesNainC),
            Arc::new(bounds::artiges_nain::ArtigesNainD),
            Arc::new(bounds::duffield::Duffield),
            Arc::new(bounds::duffield::DuffieldBest),
            Arc::new(bounds::duffield::DuffieldGroups),
            Arc::new(bounds::liu_nain_towsley::LntUpper),
            Arc::new(bounds::liu_nain_towsley::LntLower),
            Arc::new(approximations::dominant_pole::DominantPole),
            Arc::new(approximations::effective_bandwidth::EffectiveBandwidth),
            Arc::new(approximations::chernoff_dominant::ChernoffDominant),
            Arc::new(approximations::many_sources::ManySources),
            Arc::new(approximations::hsu_walrand::HsuWalrand),
            Arc::new(estimates::simulation::Simulation),
            Arc::new(exact::lindley::Lindley),
            Arc::new(exact::ballot::Ballot),
            Arc::new(exact::transport::Transport),
            Arc::new(bounds::lattice::LatticeUpper),
            Arc::new(bounds::lattice::LatticeLower),
            Arc::new(bounds::union::UnionBound),
            Arc::new(bounds::piecewise_martingale::PiecewiseMartingale),
            Arc::new(bounds::many_sources_lower::ManySourcesLower),
            Arc::new(bounds::delay::DelayMartingale),
            Arc::new(exact::tagged_packet::TaggedPacket),
            Arc::new(exact::tree_qbd::TreeQbdSolver),
            Arc::new(exact::busy_period::BusyPeriod),
            Arc::new(exact::level_crossing::LevelCrossing),
            Arc::new(exact::trains::TrainsSolver),
            Arc::new(estimates::simulation::Replay),
            Arc::new(approximations::measured_bandwidth::MeasuredBandwidth),
        ];
        Self { builtin: solvers.len(), solvers: solvers.into_iter().map(|solver| (solver.info().id, solver)).collect() }
    }

    /// Adds a solver after the others.
    pub fn add(&mut self, solver: impl Solver + 'static) -> Result<(), DuplicateId> {
        let id = solver.info().id;
        if self.get(&id).is_some() {
            return Err(DuplicateId(id));
        }
        self.solvers.push((id, Arc::new(solver)));
        Ok(())
    }

    /// The solver with this id.
    pub fn get(&self, id: &str) -> Option<&dyn Solver> {
        self.position(id).map(|place| &*self.solvers[place].1)
    }

    /// The place of the solver with this id.
    pub fn position(&self, id: &str) -> Option<usize> {
        self.ids().position(|known| known == id)
    }

    /// Whether the solver with this id is one of this crate's, and was not added.
    pub fn is_builtin(&self, id: &str) -> bool {
        self.position(id).is_some_and(|place| place < self.builtin)
    }

    /// The ids, in order.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.solvers.iter().map(|(id, _)| id.as_str())
    }

    /// The solvers, in order.
    pub fn iter(&self) -> impl Iterator<Item = &dyn Solver> {
        self.solvers.iter().map(|(_, solver)| &**solver)
    }
}

impl std::fmt::Debug for Registry {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_list().entries(self.ids()).finish()
    }
}
