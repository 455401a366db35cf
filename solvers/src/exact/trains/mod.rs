//! Train arrivals, by the functional equation. The number of running trains is never cut off.
//!
//! Let n count the running trains by the phase of their length, and F(z, y) = E[z^X y^n] be a row over the states of the
//! environment. With a packet of a steps, w = z^a and φ(y) = w (t + Ty), one slot gives
//!
//! ```text
//! z^c F(z, y) = F(z, φ(y)) D(α · φ(y)) P + H(z, y)        H(z, y) = Σ_{m<c} (z^c − z^m) b_m(y)
//! ```
//!
//! D holds each state's generating function of the starts, and b_m(y) is that of the slots with contents m. No more than
//! m / a trains run in those, so it is a polynomial, which [`boundary`] finds. [`series`] then iterates the equation from
//! y = 1 to the fixed point of φ, and the result is inverted.
//!
//! Reference: the survey, sections 2.2 to 2.4.

mod boundary;
mod curve;
mod pole;
mod series;
mod shape;
mod system;

use rug::{Float, Rational};

pub use self::pole::dominant_term;
use self::shape::Shape;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::solver::agreement::until_agreed_from_doubles;
use crate::{Cost, Extension, Info, Kind, Metric, Model, NoBacklog, Request, SolveError, Solver, Tail, citations};

pub struct TrainsSolver;

impl Solver for TrainsSolver {
    fn info(&self) -> Info {
        Info::builtin(
            "trains",
            Kind::Exact,
            "The functional equation of train arrivals, beside any slotted Markov sources",
        )
        .named("Functional equation")
        .citing(citations::survey("2.2"))
        .covering(&[Extension::Trains, Extension::Contents, Extension::Delay])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        if model.beyond_markov().next().is_none() {
            return Err(SolveError::declined("needs a source of trains"));
        }
        if *model.metric() == Metric::Backlog && !model.net().can_overload() {
            return Ok(Box::new(NoBacklog::exact(model)));
        }
        let shape = Shape::new(model, request)?;
        until_agreed_from_doubles(model, request, |arithmetic| {
            let solve = match arithmetic {
                Arithmetic::Double => curve::solve::<f64>,
                Arithmetic::DoubleDouble => curve::solve::<DoubleDouble>,
                Arithmetic::Wide | Arithmetic::Multiple(_) => curve::solve::<Float>,
            };
            Ok(solve(&shape, arithmetic, request)?)
        })
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        cost(model, &request.levels)
    }
}

/// The boundary's share, in a pair of doubles. The series count their own work, which depends on θ*.
pub fn cost(model: &Model, levels: &[Rational]) -> Cost {
    if model.beyond_markov().next().is_none() || !model.net().can_overload() {
        return Cost::default();
    }
    let boundary = shape::Sizes::new(model.net()).boundary_cost(Arithmetic::DoubleDouble);
    Cost::new(boundary.seconds + 0.05 + 1e-3 * levels.len() as f64, boundary.bytes)
}
