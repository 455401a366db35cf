//! The slowest modes of a fluid queue. A coefficient depends on all the modes, so it costs as much as the exact tail.

use rug::Rational;

use crate::exact::ams;
use crate::exact::elwalid_mitra::{self, NEGATIVE, Terms};
use crate::solver::needs;
use crate::{Constants, Cost, Model, Point, Request, SolveError, Tail};

pub fn slowest_terms(model: &Model, request: &Request, terms: usize) -> Result<Box<dyn Tail>, SolveError> {
    if needs::one_on_off_class(model.net()).is_ok() {
        return ams::slowest_terms(model, request, terms);
    }
    Ok(Box::new(PartialSum(elwalid_mitra::sum_of_modes(model, request, Terms::Slowest(terms))?)))
}

pub fn cost(model: &Model, terms: usize) -> Cost {
    let request = Request::new(Vec::new());
    if needs::one_on_off_class(model.net()).is_ok() {
        ams::slowest_terms_cost(model, &request, terms)
    } else {
        elwalid_mitra::cost(model, &request)
    }
}

/// Some of the terms. Unlike all of them, they may sum to less than 0.
pub(super) struct PartialSum(pub Box<dyn Tail>);

fn probability(point: Point, level: &Rational) -> Result<Point, SolveError> {
    if point.details.iter().any(|(name, _)| name == NEGATIVE) {
        let level = level.to_f64();
        return Err(SolveError::declined(format!(
            "has terms that sum to less than 0 at level {level}; change `terms`"
        )));
    }
    Ok(Point::from_precise_ln(point.ln))
}

impl Tail for PartialSum {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        probability(self.0.at(level)?, level)
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        self.0.curve(levels)?.into_iter().zip(levels).map(|(point, level)| probability(point, level)).collect()
    }

    fn constants(&self) -> Constants {
        self.0.constants()
    }
}
