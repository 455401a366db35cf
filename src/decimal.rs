//! Numbers as text, at any size.

use std::cell::RefCell;

use rug::{Float, Rational};

/// `Rational::to_f64` truncates, which would print 0.1 as 0.09999999999999999.
pub fn nearest_double(value: &Rational) -> f64 {
    Float::with_val(53, value).to_f64()
}

/// A double to this many significant digits, without trailing zeros, and with an exponent only where it helps.
pub fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.max(1) - 1);
    match scientific.parse::<f64>() {
        Ok(rounded) if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) => (rounded + 0.0).to_string(),
        Ok(rounded) if rounded.is_finite() => format!("{rounded:e}"),
        _ => scientific,
    }
}

/// The shortest text that reads back as this double.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// The number with this logarithm to base 10, as `1.234e-5678`.
pub fn from_log10(log10: f64, digits: usize) -> String {
    from_ln(&(Float::with_val(128, 10).ln() * log10), digits)
}

/// The number with this natural logarithm, as `1.234e-5678`, or `0`.
pub fn from_ln(ln: &Float, digits: usize) -> String {
    let bits = ln.prec().max(4 * digits as u32) + 64;
    let ln_10 = ln_10(bits);
    let log10 = Float::with_val(bits, ln) / &ln_10;
    let Some((exponent, _)) = log10.to_integer_round(rug::float::Round::Down) else {
        return if *ln > 0 { "inf" } else { "0" }.into();
    };
    let (_, figures, places) = ((log10 - &exponent) * ln_10).exp().to_sign_string_exp(10, Some(digits.max(1)));
    let (first, rest) = figures.split_at(1);
    let point = if rest.is_empty() { "" } else { "." };
    format!("{first}{point}{rest}e{}", exponent + places.unwrap_or(1) - 1)
}

/// The last one is kept, since it costs more than all the rest of a number's text.
fn ln_10(bits: u32) -> Float {
    thread_local!(static LAST: RefCell<Option<Float>> = const { RefCell::new(None) });
    LAST.with_borrow_mut(|last| {
        last.take_if(|kept| kept.prec() != bits);
        last.get_or_insert_with(|| Float::with_val(bits, 10).ln()).clone()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_up_carries_into_the_exponent() {
        assert_eq!(from_log10(-5562.0 + 9.9996f64.log10(), 4), "1.000e-5561");
        assert_eq!(from_log10(0.0, 3), "1.00e0");
        assert_eq!(from_log10(f64::NEG_INFINITY, 3), "0");
        assert_eq!(significant(0.000_099_996, 4), "0.0001");
        assert_eq!(significant(-1.234_56e-9, 3), "-1.23e-9");
    }
}
