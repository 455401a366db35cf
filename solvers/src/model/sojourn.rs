//! The law of the time that a source stays in one state.

use rug::{Float, Integer, Rational};

use super::arrivals::Arrivals;
use super::chain::Time;
use super::error::{ModelError, require};
use super::period::Period;

/// A gamma law with a larger whole shape is not taken apart into phases.
const MOST_ERLANG_PHASES: u32 = 200;
/// The most states into which one law is taken apart.
const MOST_STATES: usize = 2000;
/// The phases that are suggested in place of a law with less spread than theirs.
const SUGGESTED_PHASES: u32 = 50;

/// The law of an on or off period, or of a sojourn in any state. None is heavy-tailed.
///
/// ```
/// use tailgauge_solvers::{Sojourn, Time};
///
/// let burst = Sojourn::constant(3.into())?;
/// assert_eq!(burst.phases(Time::Slotted)?.unwrap().phases(), 3);
/// assert!(burst.phases(Time::Fluid)?.is_none());
/// # Ok::<(), tailgauge_solvers::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sojourn {
    /// A phase-type law.
    #[non_exhaustive]
    PhaseType {
        /// The law.
        law: Period,
    },
    /// One of a few lengths; with only one, a constant.
    #[non_exhaustive]
    Finite {
        /// Lengths above 0 in rising order, each with its positive probability.
        outcomes: Vec<(Rational, Rational)>,
    },
    /// A gamma law. With a whole shape it is Erlang's.
    #[non_exhaustive]
    Gamma {
        /// The shape, which is the square of the mean over the variance.
        shape: Rational,
        /// The mean.
        mean: Rational,
    },
    /// A uniform law. In slotted time it is on the whole numbers between its ends, with both.
    #[non_exhaustive]
    Uniform {
        /// The lower end.
        least: Rational,
        /// The upper end, above the lower.
        most: Rational,
    },
}

impl From<Period> for Sojourn {
    fn from(law: Period) -> Self {
        Self::PhaseType { law }
    }
}

impl Sojourn {
    /// Always this length.
    pub fn constant(length: Rational) -> Result<Self, ModelError> {
        Self::listed(vec![(length, 1.into())])
    }

    /// Pairs of a length and its probability, in any order.
    pub fn listed(outcomes: Vec<(Rational, Rational)>) -> Result<Self, ModelError> {
        require(outcomes.iter().all(|(length, p)| *length > 0 || *p == 0), "a length must be above 0")?;
        let outcomes = outcomes.into_iter().filter(|(_, p)| *p != 0).collect();
        Ok(Self::Finite { outcomes: Arrivals::listed(outcomes)?.outcomes().unwrap_or_default().to_vec() })
    }

    /// A gamma law.
    pub fn gamma(shape: Rational, mean: Rational) -> Result<Self, ModelError> {
        require(shape > 0 && mean > 0, "a gamma law needs a shape and a mean above 0")?;
        Ok(Self::Gamma { shape, mean })
    }

    /// A uniform law.
    pub fn uniform(least: Rational, most: Rational) -> Result<Self, ModelError> {
        require(least >= 0 && least <= most, "a uniform law needs two ends of 0 or more, with the lower one first")?;
        if least == most { Self::constant(most) } else { Ok(Self::Uniform { least, most }) }
    }

    /// The mean length.
    pub fn mean(&self) -> Rational {
        match self {
            Self::PhaseType { law } => law.mean(),
            Self::Finite { outcomes } => outcomes.iter().map(|(length, p)| Rational::from(length * p)).sum(),
            Self::Gamma { mean, .. } => mean.clone(),
            Self::Uniform { least, most } => Rational::from(least + most) / 2u32,
        }
    }

    /// The law of the same shape with another mean.
    pub fn with_mean(&self, mean: &Rational) -> Result<Self, ModelError> {
        let stretched = |length: &Rational| mean / self.mean() * length;
        match self {
            Self::PhaseType { law } => law.with_mean(mean).map(Self::from),
            Self::Finite { outcomes } => {
                Self::listed(outcomes.iter().map(|(length, p)| (stretched(length), p.clone())).collect())
            }
            Self::Gamma { shape, .. } => Self::gamma(shape.clone(), mean.clone()),
            Self::Uniform { least, most } => Self::uniform(stretched(least), stretched(most)),
        }
    }

    /// The law's name in a sentence, such as "uniform".
    pub fn family(&self) -> &'static str {
        match self {
            Self::PhaseType { .. } => "phase-type",
            Self::Finite { outcomes } if outcomes.len() == 1 => "constant",
            Self::Finite { .. } => "discrete",
            Self::Gamma { shape, .. } if *shape == 1 => "exponential",
            Self::Gamma { .. } => "gamma",
            Self::Uniform { .. } => "uniform",
        }
    }

    /// The keys and numbers by which a case file gives a constant, gamma or uniform law; none for any other.
    pub fn parameters(&self) -> Vec<(&'static str, Vec<&Rational>)> {
        match self {
            Self::Finite { outcomes } if outcomes.len() == 1 => vec![("constant", vec![&outcomes[0].0])],
            Self::PhaseType { .. } | Self::Finite { .. } => Vec::new(),
            Self::Gamma { shape, mean } => vec![("gamma", vec![shape]), ("mean", vec![mean])],
            Self::Uniform { least, most } => vec![("uniform", vec![least, most])],
        }
    }

    /// The states of a source that this law takes up.
    pub fn states(&self, time: Time) -> usize {
        let whole = |length: &Rational| Integer::from(length.ceil_ref()).to_usize().unwrap_or(usize::MAX);
        match (self, time) {
            (Self::PhaseType { law }, _) => law.phases(),
            (Self::Finite { outcomes }, Time::Fluid) => outcomes.len(),
            (Self::Gamma { shape, .. }, _) if self.is_erlang(time) => whole(shape),
            (Self::Gamma { .. }, _) | (Self::Uniform { .. }, Time::Fluid) => 1,
            (Self::Finite { .. } | Self::Uniform { .. }, Time::Slotted) => self.range().1.map_or(1, whole),
        }
    }

    fn is_erlang(&self, time: Time) -> bool {
        matches!(self, Self::Gamma { shape, .. } if shape.is_integer() && (time == Time::Slotted || *shape <= MOST_ERLANG_PHASES))
    }

    /// The law as phases, if it is phase-type. In slotted time every law is, and one that is not on whole numbers of
    /// slots is an error.
    pub fn phases(&self, time: Time) -> Result<Option<Period>, ModelError> {
        let states = self.states(time);
        require(states <= MOST_STATES, &format!("this law needs more than {MOST_STATES} phases"))?;
        let is_slots = |length: &Rational| length.is_integer() && *length >= 1;
        let unslotted = "in slotted time a length is a whole number of slots, 1 or more";
        let mut pmf = vec![Rational::new(); states];
        match (self, time) {
            (Self::PhaseType { law }, _) => {
                return require(law.time() == time, "the periods must have the source's time base")
                    .map(|()| Some(law.clone()));
            }
            (Self::Gamma { mean, .. }, _) if self.is_erlang(time) => {
                return Period::erlang(time, states, mean.clone()).map(Some);
            }
            (_, Time::Fluid) => return Ok(None),
            (Self::Gamma { .. }, Time::Slotted) => require(false, &format!("{unslotted}, so a gamma shape is whole"))?,
            (Self::Finite { outcomes }, Time::Slotted) => {
                require(outcomes.iter().all(|(length, _)| is_slots(length)), unslotted)?;
                outcomes.iter().for_each(|(length, p)| pmf[length.to_f64() as usize - 1].clone_from(p));
            }
            (Self::Uniform { least, most }, Time::Slotted) => {
                require(is_slots(least) && is_slots(most), unslotted)?;
                pmf[least.to_f64() as usize - 1..].fill((Rational::from(most - least) + 1u32).recip());
            }
        }
        // The phase counts down the slots that are left.
        pmf.reverse();
        let onward = |phase: usize| (0..states).map(|next| u8::from(next == phase + 1).into()).collect();
        Period::phase_type(time, &pmf, &(0..states).map(onward).collect::<Vec<_>>()).map(Some)
    }

    /// The phases of the Erlang law whose variance is nearest, for a law in continuous time that is not phase-type.
    pub(crate) fn nearest_erlang(&self) -> Option<Integer> {
        let shape = match self {
            Self::PhaseType { .. } => return None,
            Self::Gamma { .. } if self.is_erlang(Time::Fluid) => return None,
            Self::Finite { .. } => SUGGESTED_PHASES.into(),
            Self::Gamma { shape, .. } => shape.clone(),
            Self::Uniform { least, most } => (self.mean() / Rational::from(most - least)).square() * 12u32,
        };
        Some(shape.round().into_numer_denom().0.clamp(&1, &SUGGESTED_PHASES))
    }

    /// The least length, and the most if there is one.
    pub(crate) fn range(&self) -> (Rational, Option<&Rational>) {
        match self {
            Self::PhaseType { .. } | Self::Gamma { .. } => (Rational::new(), None),
            Self::Finite { outcomes } => (outcomes[0].0.clone(), outcomes.last().map(|(length, _)| length)),
            Self::Uniform { least, most } => (least.clone(), Some(most)),
        }
    }

    /// ln E e^(ηS) of a constant, gamma or uniform law, with full relative accuracy unless η is tiny. It may be infinite.
    pub(crate) fn ln_mgf(&self, eta: &Float) -> Float {
        if let Self::Gamma { shape, mean } = self {
            let share = eta.clone() * mean / shape;
            return if share < 1 { -(-share).ln_1p() * shape } else { Float::with_val(eta.prec(), f64::INFINITY) };
        }
        let (least, most) = self.range();
        let most = most.unwrap_or(&least);
        // Seen from the end that the tilt favours, the rest is (1 − e^(−s)) / s.
        let spread = (eta.clone() * Rational::from(most - &least)).abs();
        let at_end = eta.clone() * if *eta > 0 { most } else { &least };
        if spread.is_zero() { at_end } else { at_end + (-(-spread.clone()).exp_m1() / spread).ln() }
    }

    /// The least ln E e^(ηR) over the ages of such a law, R being what is left of it. That mean is monotone in the age,
    /// so the least is at the age 0, or in the limit.
    pub(crate) fn least_ln_residual_mgf(&self, eta: &Float) -> Float {
        let in_limit = match self {
            Self::Gamma { shape, .. } => self.ln_mgf(eta) / shape,
            Self::PhaseType { .. } | Self::Finite { .. } | Self::Uniform { .. } => Float::new(eta.prec()),
        };
        in_limit.min(&self.ln_mgf(eta))
    }
}
