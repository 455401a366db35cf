//! Lindley's recursion X' = min(B, (X + A − c)⁺), iterated on the tail from below and from above.
//!
//! The recursion is written for the reversed walk under the tilt by θ*. With P̃ its moves, p̃ⱼ the law of the jump A − c
//! in phase j, and h the Perron vector, P(X > x | phase i) = hᵢ e^(−θx) τᵢ(x), and
//!
//! ```text
//! τᵢ(x) = Σⱼ P̃ᵢⱼ Σ_d p̃ⱼ(d) τⱼ(x − d)        τⱼ(x) = e^(θx) / hⱼ below 0,   τⱼ(x) = 0 from B on
//! ```
//!
//! Every term is positive, so the map is monotone. One [`side`] starts from 0 and rises to τ. The other starts from
//! the martingale bound and falls to it. Whatever is left out, a rare phase or a far level, counts as 0 for the first
//! and as the bound for the second. So the gap between them proves the digits ([`enclosure`]).
//!
//! Reference: Lindley, *The theory of queues with a single server*, Proc. Cambridge Philos. Soc. 48 (1952).

mod constants;
mod enclosure;
mod far_end;
mod grid;
mod moves;
mod outline;
mod pass;
mod side;
mod solution;
mod walk;

use self::outline::Outline;
use self::solution::Iterated;
use super::course::cost_of_refusal;
use super::matrix_analytic::{answer, cost};
use crate::solver::needs;
use crate::{Cost, Extension, Info, Kind, Model, Request, SolveError, Solver, Tail, Time, citations};

pub struct Lindley;

impl Solver for Lindley {
    fn info(&self) -> Info {
        Info::builtin(
            "lindley",
            Kind::Exact,
            "The slotted recursion, iterated from both sides, for many sources or a fine lattice",
        )
        .named("Lindley recursion")
        .citing(citations::lindley())
        .covering(&[
            Extension::FiniteBuffer,
            Extension::Contents,
            Extension::Delay,
            Extension::Interval,
            Extension::Block,
        ])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::time(model, Time::Slotted)?;
        if let Some(tail) = answer::without_backlog(model)? {
            return Ok(tail);
        }
        let (solution, summary, notes) = Iterated::solve(model, Outline::new(model, request)?, request)?;
        Ok(answer::of_metric(model, Box::new(solution), summary, request)?.with_notes(notes).boxed())
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        let outline = needs::time(model, Time::Slotted).and_then(|()| Outline::new(model, request));
        outline.map_or_else(cost_of_refusal, |outline| {
            let backlog = outline.expected_cost(solution::reach(model, &request.levels));
            Cost::new(backlog.seconds + cost::of_horizon(model, request), backlog.bytes)
        })
    }
}
