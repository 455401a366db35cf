//! Design questions: the least capacity or buffer, or the most sources, with which a method meets a target.

mod answer;
mod beyond;
mod boundaries;
mod compare;
mod curves;
mod find;
mod gauge;
mod hints;
mod loss;
mod results;
mod scale;
mod search;
pub mod table;

pub use answer::{answer, check, number};
pub use find::capacity_step;
pub use results::{Answer, Asked, Design, LossCurve, Value};
