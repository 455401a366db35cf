//! The upper incomplete gamma function, scaled. The crates that have it underflow where it is needed.

/// ln(Γ(a, x) eˣ x⁻ᵃ), for a and x above 0.
pub fn ln_scaled_upper(a: f64, x: f64) -> f64 {
    if x < a + 1.0 {
        // Γ(a) less the series of the lower function.
        let terms = (1..).scan(a.recip(), |term, n| Some(std::mem::replace(term, *term * x / (a + f64::from(n)))));
        let lower: f64 = terms.take_while(|term| term * a > 1e-17).sum();
        let ln_whole = libm::lgamma(a) + x - a * x.ln();
        return ln_whole + (-lower * (-ln_whole).exp()).ln_1p();
    }
    // Legendre's continued fraction, from so deep that its start does not count.
    let depth = (40.0 + 110.0 / x + 3.0 * a.sqrt()) as u32;
    let level = |n: u32| x + 2.0 * f64::from(n) + 1.0 - a;
    -(1..=depth).rev().fold(level(depth), |below, n| level(n - 1) - f64::from(n) * (f64::from(n) - a) / below).ln()
}

#[cfg(test)]
mod tests {
    use rug::Float;

    #[test]
    fn agrees_with_mpfr() {
        for a in [0.01_f64, 0.5, 2.5, 37.2, 900.5] {
            for x in [1e-6_f64, 0.3, a, a + 1.01, 3.0 * a + 2.0, 2000.0] {
                let exact: Float = Float::with_val(128, a).gamma_inc(&Float::with_val(128, x)).ln() + x;
                let exact = (exact - Float::with_val(128, x).ln() * a).to_f64();
                assert!((super::ln_scaled_upper(a, x) - exact).abs() < 1e-10 * exact.abs().max(1.0), "{a} {x}");
            }
        }
    }
}
