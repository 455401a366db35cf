//! The reversed walk W over one window of time t. Its moment generating function Mₜ(θ) = E e^(θW(t)) is a product over
//! the sources, so nothing here costs more with more of them.

mod exponent;
mod limits;
mod passage;
mod search;
mod tilts;

pub use self::exponent::Exponent;
pub use self::passage::Passage;
pub use self::search::{Search, seconds_a_level};
pub use self::tilts::{Line, Tilts};
