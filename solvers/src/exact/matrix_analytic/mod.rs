//! The exact slotted solution, by the Wiener–Hopf factorisation of the queue's random walk.
//!
//! Lindley's recursion X' = (X + A − c)⁺ makes the backlog the highest point of the walk of `A − c` run backwards in
//! time. That point is reached
//! by ascending ladder steps, whose law by height and phase is the one unknown ([`ladder`]). The tail then follows
//! from a renewal equation in positive terms ([`backlog`]). The walk is tilted by θ* first ([`tilted`]), which makes
//! the ladder steps a proper law, and leaves e^(−θ*x) as an exact factor of the answer.
//!
//! A finite buffer is solved by eliminating its levels ([`buffer`]). The buffer contents and the packet delay
//! ([`packets`]), the interval and block metrics ([`horizon`]) and the [`virtual_delay`] are read from either solution.
//!
//! Reblocked by the longest jump, the walk is a quasi-birth-death process (QBD). The ladder steps are then the entries
//! of its G matrix that are not 0, and doubling is cyclic reduction. Working on the band avoids those large blocks.
//!
//! Reference: Neuts, *Structured Stochastic Matrices of M/G/1 Type and Their Applications* (1989), as section 3 of
//! [the survey](crate::citations::survey) presents it.

pub(super) mod answer;
pub(crate) mod backlog;
mod buffer;
mod capped;
pub(super) mod constants;
pub(super) mod cost;
pub(super) mod horizon;
pub(super) mod jumps;
pub(super) mod ladder;
mod limit;
pub(super) mod moments;
pub(super) mod number;
pub(super) mod packets;
pub(crate) mod precision;
pub(super) mod renewal;
pub(super) mod stationary;
pub(super) mod tilted;
mod virtual_delay;
pub(super) mod walk;

use crate::solver::needs;
use crate::{Cost, Extension, Info, Kind, Model, Request, SolveError, Solver, Tail, Time, citations};

pub(crate) use cost::of_backlog as backlog_cost;

pub struct MatrixAnalytic;

impl Solver for MatrixAnalytic {
    fn info(&self) -> Info {
        Info::builtin(
            "matrix-analytic",
            Kind::Exact,
            "The Wiener–Hopf solution of any slotted model, with no root finding",
        )
        .named("Matrix-analytic")
        .citing(citations::survey("3"))
        .covering(&[
            Extension::FiniteBuffer,
            Extension::Contents,
            Extension::Delay,
            Extension::Interval,
            Extension::Block,
            Extension::VirtualDelay,
        ])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::time(model, Time::Slotted)?;
        answer::solve(model, request)
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        if model.time() == Time::Slotted && model.net().can_overload() {
            let backlog = backlog_cost(model.net());
            Cost::new(backlog.seconds + cost::of_horizon(model, request), backlog.bytes)
        } else {
            Cost::default()
        }
    }
}
