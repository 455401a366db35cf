//! The virtual delay on a constant link, V = X / c, from any solver's answer for the backlog.

use rug::ops::Pow;
use rug::{Float, Rational};

use super::request::Request;
use super::tail::{Constants, Point, Tail};
use crate::error::SolveError;
use crate::model::{LevelUnit, Metric, Model};

/// The constants that describe the curve's own variable, each with the power of work in its unit.
const POWERS_OF_WORK: [(&str, i32); 3] = [("mean", 1), ("variance", 2), ("decay_rate", -1)];

/// The question about the backlog that stands for one about the virtual delay on a constant link.
pub fn as_backlog(model: &Model, request: &Request) -> Option<(Model, Request)> {
    (*model.metric() == Metric::VirtualDelay && !model.link_varies()).then(|| {
        let mut request = request.clone();
        request.levels = served(&request.levels, model.capacity());
        (model.with_backlog_metric(), request)
    })
}

/// A length of time on a constant link, from a method that gives the tail of the work that is served in it.
pub fn in_time(
    model: &Model,
    request: &Request,
    of_work: impl FnOnce(&Request) -> Result<Box<dyn Tail>, SolveError>,
) -> Result<Box<dyn Tail>, SolveError> {
    if model.link_varies() || model.metric_info().unit != LevelUnit::Time {
        return of_work(request);
    }
    let mut request = request.clone();
    request.levels = served(&request.levels, model.capacity());
    Ok(Box::new(OverCapacity { backlog: of_work(&request)?, capacity: model.capacity().clone() }))
}

fn served(delays: &[Rational], capacity: &Rational) -> Vec<Rational> {
    delays.iter().map(|delay| Rational::from(delay * capacity)).collect()
}

/// The tail of X / c.
pub struct OverCapacity {
    pub backlog: Box<dyn Tail>,
    pub capacity: Rational,
}

impl Tail for OverCapacity {
    fn at(&self, delay: &Rational) -> Result<Point, SolveError> {
        self.backlog.at(&Rational::from(delay * &self.capacity))
    }

    fn curve(&self, delays: &[Rational]) -> Result<Vec<Point>, SolveError> {
        self.backlog.curve(&served(delays, &self.capacity))
    }

    fn constants(&self) -> Constants {
        self.backlog.constants().iter().fold(Constants::default(), |all, (name, value)| {
            let plain_name = name.strip_prefix("log10_").unwrap_or(name);
            let power = POWERS_OF_WORK.iter().find(|(known, _)| *known == plain_name).map_or(0, |(_, power)| *power);
            let unit = self.capacity.clone().pow(power);
            let value = value.clone();
            all.with_precise(
                name,
                if plain_name == name { value / unit } else { value - Float::with_val(64, unit).log10() },
            )
        })
    }

    fn notes(&self) -> Vec<String> {
        self.backlog.notes()
    }
}
