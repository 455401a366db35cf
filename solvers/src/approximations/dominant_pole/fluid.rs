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
    let sum = elwalid_mitra::sum_of_modes(model, request, Terms::Slowest(terms))?;
    let points = sum.curve(&request.levels)?;
    let negative = request.levels.iter().zip(&points).filter(|(_, point)| is_negative(point));
    Ok(Box::new(PartialSum { negative_up_to: negative.map(|(level, _)| level).max().cloned(), sum }))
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
struct PartialSum {
    sum: Box<dyn Tail>,
    /// The highest of the request's levels at which they do.
    negative_up_to: Option<Rational>,
}

fn is_negative(point: &Point) -> bool {
    point.details.iter().any(|(name, _)| name == NEGATIVE)
}

fn probability(point: Point) -> Point {
    if is_negative(&point) { Point::from_ln(f64::NEG_INFINITY) } else { Point::from_precise_ln(point.ln) }
}

impl Tail for PartialSum {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        self.sum.at(level).map(probability)
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        Ok(self.sum.curve(levels)?.into_iter().map(probability).collect())
    }

    fn constants(&self) -> Constants {
        self.sum.constants()
    }

    fn notes(&self) -> Vec<String> {
        let note = |level: f64| {
            format!("Up to level {level} the sum can be negative, and is then given as 0: it needs more terms.")
        };
        self.negative_up_to.iter().map(Rational::to_f64).map(note).collect()
    }
}
