//! Tells a sum that misses by rounding from one that is wrong.

use rug::Rational;

use super::number::{Decimal, first_place, power_of_ten};

/// How finely a list or matrix was typed. Spreadsheets drop trailing zeros, so its finest entry speaks for all.
#[derive(Clone, Copy, Debug, Default)]
pub struct Precision {
    decimals: i32,
    digits: i32,
}

impl Precision {
    /// Takes in one more entry, which is a valid number.
    pub fn see(&mut self, typed: &str) {
        if let Some(decimal) = Decimal::parse(typed).filter(|decimal| !decimal.digits.is_empty()) {
            *self = self.with(Self { decimals: -decimal.last_place as i32, digits: decimal.digits.len() as i32 });
        }
    }

    pub fn with(self, other: Self) -> Self {
        Self { decimals: self.decimals.max(other.decimals), digits: self.digits.max(other.digits) }
    }

    /// Whether rounding these entries can have moved their sum by `miss`, where `size` is the sum of the positive ones.
    pub fn explains<'a>(self, miss: &Rational, size: &Rational, entries: impl Iterator<Item = &'a Rational>) -> bool {
        let miss = miss.clone().abs();
        let within = |parts: u32| Rational::from(&miss * parts) <= *size;
        if is_noise(&miss, size) {
            return true;
        }
        if self.decimals == 0 || !within(100) {
            return false;
        }
        // An entry was rounded either to so many decimals, or to so many significant digits.
        let last_place = |entry| (-self.decimals).max(first_place(entry) + 1 - self.digits.max(3));
        let most = entries.filter(|entry| **entry != 0).map(last_place).map(power_of_ten).sum::<Rational>() / 2u32;
        miss < most || (miss == most && within(1000))
    }
}

/// Whether a miss is no more than the arithmetic of the program that wrote the numbers leaves, even in single precision.
pub fn is_noise(miss: &Rational, size: &Rational) -> bool {
    miss.clone().abs() * 1_000_000u32 <= *size
}
