//! The law of the work in one packet.

use rug::Rational;

use super::arrivals::Arrivals;
use super::chain::Time;
use super::error::{ModelError, require};
use super::period::Period;
use crate::numerics::scalar::Real;

/// The law of one packet's work, which is above 0.
///
/// ```
/// use tailgauge_solvers::{Period, Size, Time};
///
/// let size = Size::phase_type(Period::erlang(Time::Fluid, 2, 3.into())?);
/// assert_eq!(size.mean(), 3);
/// assert!(size.is_continuous() && Size::constant(0.into()).is_err());
/// # Ok::<(), tailgauge_solvers::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Size {
    /// Amounts in rising order, each with its positive probability.
    #[non_exhaustive]
    Finite {
        /// Pairs of an amount and its probability.
        outcomes: Vec<(Rational, Rational)>,
    },
    /// The length of a period: any amount if the period is in fluid time, and 1, 2, 3… if it is in slotted time.
    #[non_exhaustive]
    PhaseType {
        /// The period. It can reach all its phases, and has no greatest length.
        law: Period,
    },
}

impl Size {
    /// Always this amount.
    pub fn constant(amount: Rational) -> Result<Self, ModelError> {
        Self::finite(&Arrivals::constant(amount)?)
    }

    /// The probabilities of the amounts 0, 1, 2…, of which the first must be 0.
    pub fn pmf(probabilities: Vec<Rational>) -> Result<Self, ModelError> {
        Self::finite(&Arrivals::pmf(probabilities)?)
    }

    /// Pairs of an amount and its probability, in any order.
    pub fn listed(outcomes: Vec<(Rational, Rational)>) -> Result<Self, ModelError> {
        Self::finite(&Arrivals::listed(outcomes)?)
    }

    fn finite(law: &Arrivals) -> Result<Self, ModelError> {
        require(law.least() > 0, "a packet's size must be above 0")?;
        Ok(Self::Finite { outcomes: law.outcomes().unwrap_or_default().to_vec() })
    }

    /// The length of this period. One that has a greatest length becomes [`Size::Finite`].
    pub fn phase_type(law: Period) -> Self {
        let law = law.reachable();
        law.outcomes().map_or(Self::PhaseType { law }, |outcomes| Self::Finite { outcomes })
    }

    /// The mean work.
    pub fn mean(&self) -> Rational {
        match self {
            Self::Finite { outcomes } => outcomes.iter().map(|(amount, p)| Rational::from(amount * p)).sum(),
            Self::PhaseType { law } => law.mean(),
        }
    }

    /// The most work; `None` where there is no most.
    pub fn most(&self) -> Option<&Rational> {
        self.outcomes()?.last().map(|(amount, _)| amount)
    }

    /// The amount, if it is always the same.
    pub fn fixed(&self) -> Option<&Rational> {
        if let [(amount, _)] = self.outcomes()? { Some(amount) } else { None }
    }

    /// Each amount with its probability, in rising order, for a law that has finitely many.
    pub fn outcomes(&self) -> Option<&[(Rational, Rational)]> {
        match self {
            Self::Finite { outcomes } => Some(outcomes),
            Self::PhaseType { .. } => None,
        }
    }

    /// The period whose length this is, for a law that has no most.
    pub fn phases(&self) -> Option<&Period> {
        match self {
            Self::Finite { .. } => None,
            Self::PhaseType { law } => Some(law),
        }
    }

    /// Whether the law has a density, and so lies on no lattice.
    pub fn is_continuous(&self) -> bool {
        self.phases().is_some_and(|law| law.time() == Time::Fluid)
    }

    /// Amounts of which every possible amount is a whole combination. A continuous law has none.
    pub(crate) fn generators(&self) -> Vec<Rational> {
        match self {
            Self::Finite { outcomes } => outcomes.iter().map(|(amount, _)| amount.clone()).collect(),
            Self::PhaseType { law } => (law.time() == Time::Slotted).then(|| 1.into()).into_iter().collect(),
        }
    }

    /// `E e^(θ · size) − 1`, with full relative accuracy at small θ; `None` where the mean is infinite.
    pub(crate) fn mgf_minus_one<R: Real>(&self, theta: &R) -> Option<R> {
        match self {
            Self::Finite { outcomes } => Arrivals::Finite { outcomes: outcomes.clone() }.mgf_minus_one(theta),
            Self::PhaseType { law } => law.mgf_minus_one(theta),
        }
    }
}
