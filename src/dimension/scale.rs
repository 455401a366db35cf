//! The values that an answer may take.

use tailgauge_solvers::Rational;

use crate::case::{first_place, power_of_ten};

/// As many as an exact solver stands behind.
const DIGITS: i32 = 9;

#[derive(Clone, Debug, PartialEq)]
pub enum Scale {
    Multiples(Rational),
    /// 0, and the positive numbers of nine significant digits.
    Decimals,
}

impl Scale {
    pub fn whole() -> Self {
        Self::Multiples(1.into())
    }

    pub fn of_step(step: Option<&Rational>) -> Self {
        step.cloned().map_or(Self::Decimals, Self::Multiples)
    }

    /// The distance between neighbours near a value.
    pub fn step_at(&self, value: &Rational) -> Rational {
        match self {
            Self::Multiples(step) => step.clone(),
            Self::Decimals if *value == 0 => power_of_ten(-crate::case::limits::EXPONENT),
            Self::Decimals => power_of_ten(first_place(value) + 1 - DIGITS),
        }
    }

    pub fn at_or_above(&self, value: &Rational) -> Rational {
        let step = self.step_at(value);
        Rational::from(value / &step).ceil() * step
    }

    pub fn above(&self, value: &Rational) -> Rational {
        let step = self.step_at(value);
        (Rational::from(value / &step).floor() + 1u32) * step
    }

    /// The neighbour below a value that is on the scale.
    pub fn below(&self, value: &Rational) -> Rational {
        // Just under a power of ten, the decimals lie closer.
        value - self.step_at(&(value - self.step_at(value) / 2u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::parse_number;

    #[test]
    fn decimals_keep_nine_digits_across_a_power_of_ten() {
        let number = |text| parse_number(text).unwrap();
        assert_eq!(Scale::Decimals.below(&number("1")), number("0.999999999"));
        assert_eq!(Scale::Decimals.above(&number("1")), number("1.00000001"));
        assert_eq!(Scale::Decimals.at_or_above(&number("1/3")), number("0.333333334"));
    }
}
