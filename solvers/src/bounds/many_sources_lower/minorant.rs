//! A function g that is nowhere above f(y) = e^(−λy) for y > 0 and 0 elsewhere, and has no frequency above 1.
//!
//! It equals f at the whole numbers, with the same slope at all but 0. So a mean of g needs only a bounded range of the
//! characteristic function, and for a variable on the whole numbers it is the mean of f.
//!
//! Reference: Graham and Vaaler, *A class of extremal functions for the Fourier transform*, Trans. Amer. Math. Soc. 265
//! (1981).

use std::f64::consts::TAU;

use num_complex::Complex64;

pub struct Minorant {
    pub lambda: f64,
}

impl Minorant {
    /// ∫ g(y) e^(−2πiξy) dy, for ξ from 0 to 1.
    pub fn transform(&self, frequency: f64) -> Complex64 {
        // Σ f(n) e^(−2πiξn), and the same sum over the slopes, of which that at 0 is λ / (e^λ − 1).
        let values = (Complex64::new(self.lambda, TAU * frequency).exp() - 1.0).inv();
        let slopes = self.lambda * (self.lambda.exp_m1().recip() - values);
        (1.0 - frequency) * values + slopes / Complex64::new(0.0, TAU)
    }

    /// A bound on the transform's modulus.
    pub fn most(&self) -> f64 {
        (1.0 + 2.0 * self.lambda / TAU) / self.lambda.exp_m1()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stays_below_the_exponential_and_meets_it_at_the_whole_numbers() {
        const POINTS: u32 = 8000;
        for minorant in [0.1, 0.7, 6.0].map(|lambda| Minorant { lambda }) {
            for quarters in -40..=40 {
                let y = f64::from(quarters) / 4.0;
                let term = |k: u32| {
                    let frequency = (f64::from(k) + 0.5) / f64::from(POINTS);
                    assert!(minorant.transform(frequency).norm() <= minorant.most());
                    (minorant.transform(frequency) * Complex64::cis(TAU * frequency * y)).re
                };
                let value = 2.0 * (0..POINTS).map(term).sum::<f64>() / f64::from(POINTS);
                let wanted = if y > 0.0 { (-minorant.lambda * y).exp() } else { 0.0 };
                assert!(value < wanted + 1e-6 && (quarters % 4 != 0 || value > wanted - 1e-6), "{value} at {y}");
            }
        }
    }
}
