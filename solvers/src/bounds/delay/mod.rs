//! The martingale bound on the virtual delay, the delay and the wait.
//!
//! A delay above d needs a backlog X that outlasts the service left in that time. Given the present state, the past and
//! the future are independent. Duffield's martingale bounds X, and the future adds its moment generator, so that
//!
//! ```text
//! P(delay > d) ≤ φ(θ) F(θ) e^(−κ(θ) d)        for every θ up to θ*.
//! ```
//!
//! φ is Duffield's prefactor, F the factor of the Palm law, and κ the cumulant of the service that is left.
//! docs/solvers/delay-martingale.md has the proof.
//!
//! Reference: Ciucu, Poloczek and Schmitt, "Sharp per-flow delay bounds for bursty arrivals: the case of FIFO, SP, and
//! EDF scheduling" (2014), for fluid on-off sources.

pub(super) mod curve;
pub(super) mod palm;

use self::palm::Palm;
use super::knapsack::Knapsack;
use super::prefactor::{SHORT_SEARCH, open_knapsack_note};
use crate::windows::{Passage, Tilts};
use crate::{Cost, Info, Kind, Model, Request, SolveError, Solver, Tail, citations};

pub struct DelayMartingale;

impl Solver for DelayMartingale {
    fn info(&self) -> Info {
        let summary = "Martingale upper bound on delay and wait, under FIFO or priority; any sources";
        Info::builtin("delay-martingale", Kind::Upper, summary)
            .named("Delay martingale")
            .citing(citations::ciucu_poloczek_schmitt())
            .covering(Passage::EXTENSIONS)
            .only_of_times()
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        if !Passage::is_asked(model) {
            return Err(SolveError::declined("needs the delay, virtual-delay or wait metric"));
        }
        curve::by_passage(model, request, |passage| {
            let (net, palm) = (&passage.net, Palm::new(&passage)?);
            let knapsack = Knapsack::new(net.classes(), net.capacity())?;
            let (mut last, mut gap) = (None, 0.0);
            if let Some(enclosure) = request.decay(net)? {
                let tilts = Tilts::at_decay_rate(net, &enclosure.below);
                let least = knapsack.least(&tilts.ln_vectors);
                request.spend(least.seconds)?;
                (last, gap) = (palm.ln_factor(&tilts, request).map(|ln| (tilts, ln - least.cost)), least.gap);
            }
            let tail = curve::least_line(passage, request, last, move |tilts, request| {
                let least = knapsack.least_within(&tilts.ln_vectors, SHORT_SEARCH);
                request.count(least.seconds);
                Some(palm.ln_factor(tilts, request)? - least.cost)
            });
            Ok(tail?.with_notes(open_knapsack_note(gap)))
        })
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        if Passage::is_asked(model) { curve::cost(model, request) } else { Cost::default() }
    }
}
