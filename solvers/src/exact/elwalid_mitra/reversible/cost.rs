//! What the route for reversible sources is expected to cost.

use rug::Rational;

use crate::model::Class;
use crate::solver::Cost;

pub fn cost(classes: &[Class], _capacity: &Rational, _bits: u32) -> Cost {
    let states: f64 = classes.iter().map(|class| class.states().to_f64()).product();
    Cost::new(states.powf(1.5) * 3e-8, states * 2e3)
}
