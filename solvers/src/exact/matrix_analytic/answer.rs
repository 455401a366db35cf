//! Turns the stationary solution into a curve in the model's units.

use rug::{Float, Integer, Rational};

use super::backlog::Backlog;
use super::effort::{Effort, until_enough};
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::{Constants, Model, Point, Request, SolveError, Tail};

pub fn solve(model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
    until_enough(request.digits_wanted(model), request, model.net().peak_rate().is_none(), |effort| {
        if effort.bits == DOUBLE_BITS {
            attempt::<f64>(model, effort, request)
        } else {
            attempt::<Float>(model, effort, request)
        }
    })
}

fn attempt<R: Real>(model: &Model, effort: Effort, request: &Request) -> Result<(Box<dyn Tail>, u32), SolveError> {
    let backlog = Backlog::<R>::new(model.net(), effort, request)?;
    let step = model.net().lattice().cloned().unwrap_or_else(|| 1.into());
    let moments = backlog.moments()?;
    let mut constants = Constants::default()
        .with_precise("mean", moments.mean * &step)
        .with_precise("variance", moments.variance * &step * &step);
    if backlog.most.is_none() {
        constants = constants.with_precise("decay_rate", backlog.theta.clone() / &step);
    }
    let mut answer = Answer { backlog, step, constants, request: request.clone(), points: Vec::new() };
    answer.points = answer.read(&request.levels, request)?;
    let at_zero = answer.read(&[Rational::new()], request)?;
    let digits = answer.points.iter().chain(&at_zero).filter_map(|point| point.digits).min().unwrap_or(0);
    Ok((Box::new(answer), digits))
}

struct Answer<R> {
    backlog: Backlog<R>,
    step: Rational,
    constants: Constants,
    request: Request,
    points: Vec<Point>,
}

impl<R: Real> Answer<R> {
    fn read(&self, levels: &[Rational], request: &Request) -> Result<Vec<Point>, SolveError> {
        let levels: Vec<Integer> =
            levels.iter().map(|level| Rational::from(level / &self.step).floor().into_numer_denom().0).collect();
        let mut distinct = levels.clone();
        distinct.sort();
        distinct.dedup();
        let readings = self.backlog.tail_sums(&distinct, 1, request)?;
        Ok(levels.iter().map(|level| readings[distinct.partition_point(|known| known < level)].point()).collect())
    }
}

impl<R: Real> Tail for Answer<R> {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        Ok(self.curve(std::slice::from_ref(level))?.remove(0))
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        if levels == self.request.levels {
            Ok(self.points.clone())
        } else {
            self.read(levels, &self.request.restarted())
        }
    }

    fn constants(&self) -> Constants {
        self.constants.clone()
    }
}
