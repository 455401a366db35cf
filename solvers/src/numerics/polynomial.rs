//! Polynomials with few terms and any degree.

use super::scalar::Scalar;

/// `p(z)` and `z · p′(z)` by Horner's rule, from the exponents and coefficients of `p`, highest first. The last
/// exponent is 0.
pub fn sparse_horner<'a, T: Scalar>(terms: impl IntoIterator<Item = (u64, &'a T)>, z: &T) -> (T, T) {
    let (mut value, mut slope) = (z.constant(0.0), z.constant(0.0));
    let mut previous = None;
    for (exponent, coefficient) in terms {
        if let Some(higher) = previous.replace(exponent) {
            let power = z.pow_u64(higher - exponent);
            value *= &power;
            slope *= &power;
        }
        value += coefficient;
        slope.add_product(coefficient, &z.constant(exponent as f64));
    }
    (value, slope)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skips_the_missing_terms() {
        // 3z^5 − z^2 + 4 at z = 2.
        assert_eq!(sparse_horner([(5, &3.0), (2, &-1.0), (0, &4.0)], &2.0), (96.0, 472.0));
    }
}
