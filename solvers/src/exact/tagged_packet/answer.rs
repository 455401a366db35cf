//! Makes attempts until the curve and the constants have their digits.

use std::sync::Arc;

use rug::Float;

use super::queue::{Question, Queue};
use super::solved::Solved;
use super::{all_classes, cost, moments};
use crate::exact::busy_period::curve::{Build, inverted};
use crate::exact::matrix_analytic::precision::{WorkingPrecision, until_enough};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::matrix::wide::Wide;
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::solver::Tabulated;
use crate::{Constants, Cost, Model, Request, SolveError, Tail};

/// The digits of a mean and a variance.
const CONSTANT_DIGITS: u32 = 9;
/// The mean and variance get half of the time that is left, and no more than this.
const MOMENT_COST: Cost = Cost::new(30.0, 1e9);
/// Multiple precision takes about so many times as long as doubles.
const SLOWER: f64 = 300.0;

/// For a model whose sources all have sizes, and whose metric is no mixture over classes.
pub fn solve(model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
    let queue = Arc::new(Queue::new(model)?);
    cost::of_queue(&queue).admit(DOUBLE_BITS, request)?;
    let is_unbounded = request.decay(&queue.net)?.is_some();
    if matches!(queue.question, Question::AllClasses) {
        let bounded = "counts the packets of several classes together only where their backlog has no bound; give the metric a `source`";
        return if is_unbounded {
            inverted(model, request, of_all_classes)
        } else {
            Err(SolveError::declined(bounded))
        };
    }
    until_enough(request.digits_wanted(model), request, is_unbounded, |working| match working.bits {
        _ if working.is_double() => attempt::<f64, Wide>(queue.clone(), working, request),
        DOUBLE_BITS => attempt::<Wide, Wide>(queue.clone(), working, request),
        _ => attempt::<Float, Float>(queue.clone(), working, request),
    })
}

fn of_all_classes(_: &Model, arithmetic: Arithmetic) -> Build {
    match arithmetic {
        Arithmetic::Double => all_classes::transform::<f64, Wide>,
        Arithmetic::DoubleDouble => all_classes::transform::<DoubleDouble, Float>,
        Arithmetic::Wide | Arithmetic::Multiple(_) => all_classes::transform::<Float, Float>,
    }
}

/// An answer, with the digits of its worst number.
fn attempt<R: Real, W: Real>(
    queue: Arc<Queue>,
    working: WorkingPrecision,
    request: &Request,
) -> Result<(Box<dyn Tail>, u32), SolveError> {
    let before = request.work_done();
    let solved = Arc::new(Solved::<R, W>::new(queue, working, &request.levels, request)?);
    let reader = solved.clone();
    let mut tail = Tabulated::new(request, Constants::default(), move |levels, request| reader.curve(levels, request))?;
    let mut digits = tail.digits();
    if digits < request.digits_required(&solved.queue.model) {
        return Ok((tail.boxed(), digits));
    }
    let mut constants = Constants::default();
    if !solved.tilts.is_bounded() {
        constants = constants.with_precise("decay_rate", solved.tilts.decay_rate(&solved.queue));
    }
    let mut spare = request.clone();
    let seconds = MOMENT_COST.seconds.min(request.seconds_left() / 2.0);
    spare.limit = Cost::new(request.seconds_spent() + seconds, MOMENT_COST.bytes.min(request.limit.bytes));
    let moments = match solved.moments(&spare) {
        Err(SolveError::OverTime { .. } | SolveError::OverMemory { .. }) => None,
        moments => Some(moments?),
    };
    if let Some(moments) = moments {
        let least = u8::from(matches!(solved.queue.question, Question::Delay)).into();
        let (mean, variance, error) = moments::central(&moments, &least);
        let own_digits = moments[0].digits().min(moments[1].digits());
        let is_fine = variance.clone() >= error.clone() * 10u32.pow(CONSTANT_DIGITS);
        if own_digits >= CONSTANT_DIGITS {
            constants = constants.with_precise("mean", mean);
        }
        if own_digits < CONSTANT_DIGITS {
            digits = digits.min(own_digits);
        } else if is_fine {
            constants = constants.with_precise("variance", variance);
        } else if working.bits > DOUBLE_BITS && solved.tilts.is_bounded() && variance <= error {
            constants = constants.with("variance", 0.0);
            tail.notes.push(format!("The variance is 0 to within {:.0e}.", 2.0 * error.to_f64().max(1e-300)));
        } else {
            tail.notes.push("The variance is lost in rounding; asking for more digits may give it.".into());
            if working.bits == DOUBLE_BITS && (request.work_done() - before) * SLOWER < spare.seconds_left() {
                digits = 1;
            }
        }
    } else {
        tail.notes.push("The mean and variance would take too long, and are left out.".into());
    }
    tail.constants = constants;
    Ok((tail.boxed(), digits))
}
