//! The law of the work that arrives in one slot.
//!
//! No match here has a wildcard arm, so a new law fails to compile until it answers every question below. Code that
//! names, writes or varies a law asks these, and matches on the law only for a method's own mathematics.

use rug::Rational;

use super::error::{ModelError, require};
use crate::numerics::scalar::{Real, nearest_f64};

/// The law of the work that one source sends in one slot.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Arrivals {
    /// Amounts in rising order, each with its positive probability.
    #[non_exhaustive]
    Finite {
        /// Pairs of an amount and its probability.
        outcomes: Vec<(Rational, Rational)>,
    },
    /// A Poisson number of packets.
    #[non_exhaustive]
    Poisson {
        /// The mean number, above 0.
        mean: Rational,
        /// The work in one packet.
        size: Rational,
    },
    /// A geometric number of packets, on 0, 1, 2…
    #[non_exhaustive]
    Geometric {
        /// The mean number, above 0.
        mean: Rational,
        /// The work in one packet.
        size: Rational,
    },
}

impl Arrivals {
    /// Always this amount.
    pub fn constant(amount: Rational) -> Result<Self, ModelError> {
        require(amount >= 0, "an amount of arrivals must not be negative")?;
        Ok(Self::Finite { outcomes: vec![(amount, 1.into())] })
    }

    /// A Poisson number of packets of size 1.
    pub fn poisson(mean: Rational) -> Result<Self, ModelError> {
        if mean > 0 { Ok(Self::Poisson { mean, size: 1.into() }) } else { Self::constant(mean) }
    }

    /// A geometric number of packets of size 1, on 0, 1, 2…
    pub fn geometric(mean: Rational) -> Result<Self, ModelError> {
        if mean > 0 { Ok(Self::Geometric { mean, size: 1.into() }) } else { Self::constant(mean) }
    }

    /// The probabilities of 0, 1, 2… packets of size 1.
    pub fn pmf(probabilities: Vec<Rational>) -> Result<Self, ModelError> {
        Self::listed(probabilities.into_iter().enumerate().map(|(amount, p)| (amount.into(), p)).collect())
    }

    /// Pairs of an amount and its probability, in any order.
    pub fn listed(mut outcomes: Vec<(Rational, Rational)>) -> Result<Self, ModelError> {
        require(outcomes.iter().all(|(_, p)| *p >= 0), "a probability must not be negative")?;
        require(outcomes.iter().all(|(amount, _)| *amount >= 0), "an amount of arrivals must not be negative")?;
        let total: Rational = outcomes.iter().map(|(_, p)| p).sum();
        require(total == 1, &format!("the probabilities sum to {}, and must sum to 1", nearest_f64(&total)))?;
        outcomes.retain(|(_, p)| *p > 0);
        Ok(Self::Finite { outcomes }.mapped(&Rational::clone))
    }

    /// The law of the amount times a factor.
    pub fn times(&self, factor: &Rational) -> Result<Self, ModelError> {
        require(*factor >= 0, "an amount of arrivals must not be negative")?;
        Ok(self.mapped(&|amount| Rational::from(amount * factor)))
    }

    /// The mean work.
    pub fn mean(&self) -> Rational {
        match self {
            Self::Finite { outcomes } => outcomes.iter().map(|(amount, p)| Rational::from(amount * p)).sum(),
            Self::Poisson { mean, size } | Self::Geometric { mean, size } => Rational::from(mean * size),
        }
    }

    /// The variance of the work.
    pub fn variance(&self) -> Rational {
        match self {
            Self::Finite { outcomes } => {
                let mean = self.mean();
                outcomes.iter().map(|(amount, p)| Rational::from(amount - &mean).square() * p).sum()
            }
            Self::Poisson { mean, size } => size.clone().square() * mean,
            Self::Geometric { mean, size } => size.clone().square() * mean * (mean.clone() + 1u32),
        }
    }

    /// The least work that can arrive.
    pub fn least(&self) -> Rational {
        match self {
            Self::Finite { outcomes } => outcomes[0].0.clone(),
            Self::Poisson { .. } | Self::Geometric { .. } => Rational::new(),
        }
    }

    /// The most work that can arrive; `None` where there is no most.
    pub fn most(&self) -> Option<Rational> {
        match self {
            Self::Finite { outcomes } => outcomes.last().map(|(amount, _)| amount.clone()),
            Self::Poisson { .. } | Self::Geometric { .. } => None,
        }
    }

    /// The amount, if it is always the same.
    pub fn fixed(&self) -> Option<&Rational> {
        if let [(amount, _)] = self.outcomes()? { Some(amount) } else { None }
    }

    /// Each amount with its probability, in rising order, for a law that is given by such a list.
    pub fn outcomes(&self) -> Option<&[(Rational, Rational)]> {
        match self {
            Self::Finite { outcomes } => Some(outcomes),
            Self::Poisson { .. } | Self::Geometric { .. } => None,
        }
    }

    /// The law's name in a sentence, such as "Poisson"; `None` for one that is given by its [outcomes](Self::outcomes).
    pub fn family(&self) -> Option<&'static str> {
        match self {
            Self::Finite { .. } => None,
            Self::Poisson { .. } => Some("Poisson"),
            Self::Geometric { .. } => Some("geometric"),
        }
    }

    /// The keys and numbers by which a case file gives a law of a [family](Self::family). The first key names it.
    ///
    /// ```
    /// use tailgauge_solvers::Arrivals;
    ///
    /// assert_eq!(Arrivals::poisson(2.into())?.parameters(), [("poisson", &2.into())]);
    /// # Ok::<(), tailgauge_solvers::ModelError>(())
    /// ```
    pub fn parameters(&self) -> Vec<(&'static str, &Rational)> {
        let (first, size) = match self {
            Self::Finite { .. } => return Vec::new(),
            Self::Poisson { mean, size } => (("poisson", mean), size),
            Self::Geometric { mean, size } => (("geometric", mean), size),
        };
        [first].into_iter().chain((*size != 1).then_some(("size", size))).collect()
    }

    /// The law of the same kind with this mean work. It is an error for a pmf, which no one number sets.
    pub fn with_mean(&self, mean: Rational) -> Result<Self, ModelError> {
        match self {
            Self::Finite { outcomes } => {
                require(outcomes.len() == 1, "a pmf is not set by its mean")?;
                Self::constant(mean)
            }
            Self::Poisson { size, .. } => Ok(Self::poisson(mean / size)?.mapped(&|amount| size.clone() * amount)),
            Self::Geometric { size, .. } => Ok(Self::geometric(mean / size)?.mapped(&|amount| size.clone() * amount)),
        }
    }

    /// Whether the tail falls only geometrically, so that E e^(θA) has a pole.
    pub(crate) fn has_pole(&self) -> bool {
        match self {
            Self::Finite { .. } | Self::Poisson { .. } => false,
            Self::Geometric { .. } => true,
        }
    }

    /// Amounts of which every possible amount is a whole combination.
    pub(crate) fn generators(&self) -> Vec<&Rational> {
        match self {
            Self::Finite { outcomes } => outcomes.iter().map(|(amount, _)| amount).collect(),
            Self::Poisson { size, .. } | Self::Geometric { size, .. } => vec![size],
        }
    }

    /// The law of `change(A)`. The change is one-to-one, and for a law without a most it is a positive multiple.
    pub(super) fn mapped(&self, change: &impl Fn(&Rational) -> Rational) -> Self {
        match self {
            Self::Finite { outcomes } => {
                let mut outcomes: Vec<_> = outcomes.iter().map(|(amount, p)| (change(amount), p.clone())).collect();
                outcomes.sort();
                // Rounding can make two amounts one.
                outcomes.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.1 += &later.1).is_some());
                Self::Finite { outcomes }
            }
            Self::Poisson { size, .. } | Self::Geometric { size, .. } if change(size) == 0 => {
                Self::Finite { outcomes: vec![(Rational::new(), 1.into())] }
            }
            Self::Poisson { mean, size } => Self::Poisson { mean: mean.clone(), size: change(size) },
            Self::Geometric { mean, size } => Self::Geometric { mean: mean.clone(), size: change(size) },
        }
    }

    /// `E e^(θA) − 1`, with full relative accuracy at small θ; `None` where the mean is infinite.
    pub(crate) fn mgf_minus_one<R: Real>(&self, theta: &R) -> Option<R> {
        let real = |value: &Rational| R::from_rational(value, theta.bits());
        let gain = |amount: &Rational| (real(amount) * theta).exp_m1();
        match self {
            Self::Finite { outcomes } => {
                Some(outcomes.iter().fold(theta.constant(0.0), |total, (amount, p)| total + gain(amount) * real(p)))
            }
            Self::Poisson { mean, size } => Some((gain(size) * real(mean)).exp_m1()),
            Self::Geometric { mean, size } => {
                let growth = gain(size) * real(mean);
                let room = theta.constant(1.0) - &growth;
                room.is_positive().then(|| growth / room)
            }
        }
    }

    /// The probabilities of the amounts 0 to `length − 1`, for a law on the integers.
    pub(crate) fn masses<R: Real>(&self, length: usize, bits: u32) -> Vec<R> {
        let real = |value: &Rational| R::from_rational(value, bits);
        let place = |amount: &Rational| amount.numer().to_usize().unwrap_or(usize::MAX);
        let mut masses = vec![R::zero(bits); length];
        match self {
            Self::Finite { outcomes } => {
                for (amount, p) in outcomes.iter().filter(|(amount, _)| place(amount) < length) {
                    masses[place(amount)] = real(p);
                }
            }
            Self::Poisson { mean, size } => {
                // e^(−mean) may be below the range of R while the masses near the mean are not.
                let wide = bits + 32;
                let mut mass = (-rug::Float::with_val(wide, mean)).exp();
                for (packets, slot) in masses.iter_mut().step_by(place(size)).enumerate() {
                    *slot = R::from_float(&mass, bits);
                    mass = mass * mean / (packets + 1);
                }
            }
            Self::Geometric { mean, size } => {
                let first = (mean.clone() + 1u32).recip();
                let ratio = real(&Rational::from(mean * &first));
                let mut mass = real(&first);
                for slot in masses.iter_mut().step_by(place(size)) {
                    *slot = mass.clone();
                    mass *= &ratio;
                }
            }
        }
        masses
    }
}
