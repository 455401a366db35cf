//! Low Laurent coefficients of many functions at once, by Gauss's rule on a circle.
//!
//! The functions are real on the real axis, so half the circle will do. It is cut into panels that double in length
//! away from that axis, and a panel is halved while the Legendre coefficients of a function on it fall too slowly.

use std::ops::Range;

use super::matrix::add_multiple;
use super::quadrature::{gauss, legendre};
use super::scalar::{ComplexPart, Scalar};

/// The bits that each further node gains, for a function that needs no halving.
const BITS_PER_NODE: u32 = 3;
/// A panel is halved no more often. What is then left of the error shows when two precisions are compared.
const MOST_HALVINGS: u32 = 40;

/// The circle z = e^(`ln_radius` + iω).
pub struct Circle<R> {
    pub ln_radius: R,
    /// About how far the nearest singularity is, in ln z.
    pub gap: f64,
    /// The bits wanted, as a share of the size of each function.
    pub good_bits: u32,
}

struct Integral<'a, R, F> {
    circle: &'a Circle<R>,
    rule: Vec<(R, R)>,
    powers: Range<i64>,
    watched: usize,
    functions: F,
}

impl<R: ComplexPart> Circle<R> {
    /// The nodes that [`coefficients`](Self::coefficients) takes at least, for powers up to this size.
    pub fn nodes(&self, power: i64) -> usize {
        self.order() * (self.edges(power).len() - 1)
    }

    fn order(&self) -> usize {
        (self.good_bits / BITS_PER_NODE + 2) as usize
    }

    /// As shares of π.
    fn edges(&self, power: i64) -> Vec<f64> {
        let widest = self.order() as f64 / 8.0 / power.max(1) as f64;
        let first = self.gap / 2.0;
        let next = |&edge: &f64| (edge < 1.0).then(|| (edge + edge.max(first).min(widest)).min(1.0));
        std::iter::successors(Some(0.0), next).collect()
    }

    /// For each power, the coefficient of each function. `functions` is given ln z. Only the first `watched` of them
    /// decide which panels are halved.
    pub fn coefficients<E: Send>(
        &self,
        powers: Range<i64>,
        watched: usize,
        functions: impl Fn(R::Complex) -> Result<Vec<R::Complex>, E> + Sync,
    ) -> Result<Vec<Vec<R>>, E> {
        let bits = self.ln_radius.bits();
        let edges = self.edges(powers.start.abs().max(powers.end.abs()));
        let edges: Vec<R> = edges.into_iter().map(|share| R::pi(bits) * R::from_f64(share, bits)).collect();
        let integral =
            Integral { circle: self, rule: gauss(self.order(), bits), powers: powers.clone(), watched, functions };
        let mut sums = integral.over(&edges, 0)?;
        for (power, sums) in powers.zip(&mut sums) {
            let factor = (self.ln_radius.constant(-power as f64) * &self.ln_radius).exp() / R::pi(bits);
            sums.iter_mut().for_each(|sum| *sum *= &factor);
        }
        Ok(sums)
    }
}

impl<R: ComplexPart, E: Send, F: Fn(R::Complex) -> Result<Vec<R::Complex>, E> + Sync> Integral<'_, R, F> {
    /// Re ∫ f e^(−iω · power) dω, over the panels between these edges.
    fn over(&self, edges: &[R], halvings: u32) -> Result<Vec<Vec<R>>, E> {
        if let [low, high] = edges {
            return self.over_panel(low, high, halvings);
        }
        let middle = edges.len() / 2;
        let (first, second) =
            rayon::join(|| self.over(&edges[..=middle], halvings), || self.over(&edges[middle..], halvings));
        let mut sums = first?;
        sums.iter_mut().flatten().zip(second?.iter().flatten()).for_each(|(sum, more)| *sum += more);
        Ok(sums)
    }

    fn over_panel(&self, low: &R, high: &R, halvings: u32) -> Result<Vec<Vec<R>>, E> {
        let (half, zero) = ((high.clone() - low).scaled(-1), low.constant(0.0));
        let middle = low.clone() + &half;
        let angles: Vec<R> = self.rule.iter().map(|(node, _)| half.clone() * node + &middle).collect();
        let at = |angle: &R| (self.functions)(R::complex(self.circle.ln_radius.clone(), angle.clone()));
        let values = angles.iter().map(at).collect::<Result<Vec<_>, E>>()?;
        if halvings < MOST_HALVINGS && !self.is_resolved(&values) {
            return self.over(&[low.clone(), middle, high.clone()], halvings + 1);
        }
        let mut sums = vec![vec![zero.clone(); values[0].len()]; self.powers.clone().count()];
        for ((values, angle), (_, weight)) in values.into_iter().zip(angles).zip(&self.rule) {
            let (real, imaginary): (Vec<R>, Vec<R>) = values.into_iter().map(R::parts).unzip();
            let turn = |power: i64| R::complex(zero.clone(), zero.constant(-power as f64) * &angle).exp();
            let (mut factor, step) = (turn(self.powers.start) * R::Complex::from_real(half.clone() * weight), turn(1));
            for sums in &mut sums {
                let (cosine, sine) = R::parts(factor.clone());
                add_multiple(sums, &cosine, &real);
                add_multiple(sums, &-sine, &imaginary);
                factor *= &step;
            }
        }
        Ok(sums)
    }

    /// Gauss's rule is exact to twice its order, so the last coefficients need only about half the bits.
    fn is_resolved(&self, values: &[Vec<R::Complex>]) -> bool {
        let (order, bits) = (self.rule.len(), self.circle.ln_radius.bits());
        let weights = |(node, weight): &(R, R)| {
            legendre(node.clone()).skip(order - 2).take(2).map(|value| R::Complex::from_real(value * weight)).collect()
        };
        let weights: Vec<Vec<R::Complex>> = self.rule.iter().map(weights).collect();
        (0..self.watched).all(|function| {
            let size = values.iter().fold(R::zero(bits), |size, own| size + own[function].rough_modulus());
            let last = |which: usize| {
                let terms = values.iter().zip(&weights).map(|(own, weights)| own[function].clone() * &weights[which]);
                terms.fold(R::Complex::zero(bits), |total, term| total + term).rough_modulus()
            };
            let error = (last(0) + last(1)) * size.constant((order * order) as f64);
            // No halving mends a value that is not a number.
            !size.is_finite() || error <= size.scaled(-i64::from(self.circle.good_bits / 2 + 2))
        })
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn finds_the_coefficients_between_two_close_poles() {
        // 1 / (1 + z / 1.01) has the coefficients (−1.01)^(−k) from k = 0 on, and 1 / (z − 1) has 1 below that.
        let function = |ln: Complex64| Ok::<_, ()>(vec![1.0 / (1.0 + ln.exp() / 1.01) + 1.0 / (ln.exp() - 1.0)]);
        let circle = Circle { ln_radius: 0.005, gap: 0.005, good_bits: 48 };
        for (power, found) in (-30..30).zip(circle.coefficients(-30..30, 1, function).unwrap()) {
            let wanted = if power < 0 { 1.0 } else { (-1.01_f64).powi(-power) };
            assert!((found[0] - wanted).abs() < 1e-12, "{power}: {found:?}");
        }
    }
}
