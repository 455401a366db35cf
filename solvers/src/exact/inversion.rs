//! A tail from its Laplace transform: f(t) = e^(σt) / π · Re ∫ e^(iωt) L(σ + iω) dω, over ω > 0.
//!
//! L is smooth on the scale of its distance from a singularity, so the line is cut into panels that double in length,
//! and L is interpolated on each at Chebyshev's points. The polynomial is integrated against e^(iωt) exactly, so one set
//! of values serves every t (Filon's method). The last coefficients show both what the polynomial misses and the
//! rounding in the values.

use rayon::prelude::*;
use rug::float::Constant;
use rug::{Complex, Float, Rational};

use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::scalar::{DOUBLE_BITS, Scalar};
use crate::{Request, SolveError};

/// The bits that each further point gains on a panel that is as far from the singularities as it is long.
const BITS_PER_POINT: f64 = 2.54;
/// A line serves a level if the integrand is at most this many times as large, in logarithms, as on the best line.
const MOST_LOSS: f64 = 5.0;
/// Past this many panels none is split, and their errors show in the digits.
const MOST_PANELS: usize = 1000;

pub enum Reach {
    /// No singularity is farther than twice this from 0.
    SmoothBeyond(Float),
    /// The places are whole numbers and L is a sum over them, so the integral ends at π.
    Lattice,
}

pub struct Inversion<'a> {
    pub transform: &'a (dyn Fn(&Complex) -> Result<Complex, SolveError> + Sync),
    /// The first singularity is at minus this.
    pub decay_rate: &'a Float,
    /// The distance from it of the first line.
    pub nearest: &'a Float,
    /// No line is more than 2 to this power times as far.
    pub last_line: u32,
    pub reach: Reach,
    /// The bits of the transform's arithmetic.
    pub bits: u32,
}

struct Panel {
    ends: [Float; 2],
    /// Of Chebyshev's polynomials.
    coefficients: Vec<Complex>,
    /// The most that the polynomial is thought to be off by.
    error: Float,
}

impl Inversion<'_> {
    /// ln f and its error at places above 0.
    pub fn values(&self, places: &[Rational], request: &Request) -> Result<Vec<(Float, Float)>, SolveError> {
        let lines = self.lines(places)?;
        let mut values = vec![(Float::new(DOUBLE_BITS), Float::new(DOUBLE_BITS)); places.len()];
        for line in lines.iter().copied().collect::<std::collections::BTreeSet<_>>() {
            let served: Vec<usize> = (0..places.len()).filter(|&i| lines[i] == line).collect();
            let least = served.iter().map(|&i| &places[i]).min().expect("the line serves a place");
            let (sigma, panels) = (self.sigma(line), self.panels(line, least, request)?);
            let slopes: Vec<_> = panels.par_iter().map(|panel| panel.slopes(least)).collect();
            let terms = (served.len() * panels.len() * self.points()) as f64;
            request.spend(4.0 * terms * Arithmetic::Multiple(4 * self.bits).multiply_add())?;
            let read: Vec<_> = served.par_iter().map(|&i| self.read(&sigma, &panels, &slopes, &places[i])).collect();
            served.into_iter().zip(read).for_each(|(i, value)| values[i] = value);
        }
        Ok(values)
    }

    fn points(&self) -> usize {
        (f64::from(self.bits) / BITS_PER_POINT) as usize
    }

    /// The real part of the line that is 2^`line` times `nearest` from the singularity, as the arithmetic holds it.
    fn sigma(&self, line: u32) -> Float {
        Float::with_val(self.bits, &(self.nearest.clone() << line) - self.decay_rate)
    }

    /// For each place, the first line on which L(σ) e^(σt) is not far above its least. Lines nearer than 1 / t to the
    /// singularity are all alike, since e^(iωt) averages their peak away.
    fn lines(&self, places: &[Rational]) -> Result<Vec<u32>, SolveError> {
        let mut ln_values: Vec<f64> = Vec::new();
        let mut line_for = |place: &Rational| {
            let spread = self.nearest.clone() * place;
            let first = (-spread.get_exp().unwrap_or(0)).clamp(0, self.last_line as i32) as usize;
            let mut heights: Vec<f64> = Vec::new();
            // The height is convex in σ.
            while first + heights.len() <= self.last_line as usize
                && (heights.len() < 2
                    || (heights[heights.len() - 1] < heights[heights.len() - 2] - 0.5 && heights.len() < 40))
            {
                while ln_values.len() <= first + heights.len() {
                    let value = (self.transform)(&Complex::with_val(self.bits, self.sigma(ln_values.len() as u32)))?;
                    ln_values.push(value.real().clone().abs().ln().to_f64());
                }
                let line = first + heights.len();
                // A further line also has a wider peak.
                let distance = spread.clone() << line as u32;
                heights.push(ln_values[line] + distance.to_f64() + distance.ln().to_f64() / 2.0);
            }
            let least = heights.iter().copied().fold(f64::INFINITY, f64::min);
            let beyond = heights.iter().position(|height| *height <= least + MOST_LOSS).unwrap_or(0);
            Ok(if beyond == 0 { 0 } else { (first + beyond) as u32 })
        };
        places.iter().map(&mut line_for).collect()
    }

    fn panels(&self, line: u32, least: &Rational, request: &Request) -> Result<Vec<Panel>, SolveError> {
        let (sigma, bits) = (self.sigma(line), self.bits + 64);
        let first = Float::with_val(DOUBLE_BITS, self.nearest) << line;
        let last = match &self.reach {
            Reach::Lattice => Float::with_val(bits, Constant::Pi),
            // The last panel's derivatives stand for the rest of the line, and they are small beside powers of t.
            Reach::SmoothBeyond(fastest) => {
                (Float::with_val(bits, 2 * self.points().pow(2)) / least).max(&(fastest.clone().max(&first) * 4u32))
            }
        };
        let doublings = (last.clone() / first).get_exp().unwrap_or(0).max(0) as u32;
        let end = |panel: u32| if panel == 0 { Float::new(bits) } else { last.clone() >> (doublings + 1 - panel) };
        let mut waiting: Vec<_> = (0..=doublings).rev().map(|panel| [end(panel), end(panel + 1)]).collect();
        let mut panels = Vec::new();
        while let Some(ends) = waiting.pop() {
            request.report("inversion", panels.len() as f64 / (panels.len() + waiting.len() + 1) as f64)?;
            let (panel, is_resolved) = self.panel(&sigma, ends)?;
            if is_resolved || panels.len() + waiting.len() > MOST_PANELS {
                panels.push(panel);
            } else {
                let [low, high] = panel.ends;
                let middle = (low.clone() + &high) / 2u32;
                waiting.extend([[middle.clone(), high], [low, middle]]);
            }
        }
        Ok(panels)
    }

    /// A panel, and whether its coefficients have fallen as far as the rounding lets them.
    fn panel(&self, sigma: &Float, ends: [Float; 2]) -> Result<(Panel, bool), SolveError> {
        let (points, bits) = (self.points(), self.bits + 32);
        let angle = Float::with_val(bits, Constant::Pi) / (2 * points);
        let cosines: Vec<Float> = (0..4 * points).map(|k| (angle.clone() * k).cos()).collect();
        let [middle, half] = [ends[1].clone() + &ends[0], ends[1].clone() - &ends[0]].map(|twice| twice / 2u32);
        let value = |j: usize| {
            (self.transform)(&Complex::with_val(bits, (sigma, half.clone() * &cosines[2 * j + 1] + &middle)))
        };
        let values = (0..points).into_par_iter().map(value).collect::<Result<Vec<_>, _>>()?;
        let coefficient = |k: usize| {
            let terms = values
                .iter()
                .enumerate()
                .map(|(j, value)| Complex::with_val(bits, value * &cosines[k * (2 * j + 1) % (4 * points)]));
            terms.fold(Complex::new(bits), |total, term| total + term) * (1 + u32::from(k > 0)) / points as u32
        };
        let coefficients: Vec<Complex> = (0..points).map(coefficient).collect();
        let sizes: Vec<Float> = coefficients.iter().map(Scalar::modulus).collect();
        let pair = |from_end: usize| sizes[points - from_end].clone() + &sizes[points - from_end - 1];
        let (scale, last) = (Float::with_val(DOUBLE_BITS, Float::sum(sizes.iter())), pair(1));
        let is_level = last > pair(7) / 16u32 && last < scale.clone() >> (self.bits / 2);
        let is_resolved = is_level || last <= scale.clone() >> (self.bits - 9);
        Ok((Panel { ends, coefficients, error: (last + (scale >> self.bits)) * 8u32 }, is_resolved))
    }

    fn read(&self, sigma: &Float, panels: &[Panel], slopes: &[[Vec<Complex>; 2]], place: &Rational) -> (Float, Float) {
        let bits = self.bits + 64 + (sigma.clone() * place).get_exp().unwrap_or(0).max(0) as u32;
        let (mut total, mut error) = (Float::new(bits), Float::new(DOUBLE_BITS));
        for (index, (panel, slopes)) in panels.iter().zip(slopes).enumerate() {
            let is_open = index + 1 == panels.len() && matches!(self.reach, Reach::SmoothBeyond(_));
            let [low, high] = [0, 1].map(|end| antiderivative(&slopes[end], &panel.ends[end], place));
            total += if is_open { -low } else { high - low };
            let length = Float::with_val(DOUBLE_BITS, &panel.ends[1] - &panel.ends[0]);
            error += length.min(&(Float::with_val(DOUBLE_BITS, 2 * self.points()) / place)) * &panel.error;
        }
        // A total that is lost in its error has no digits, whatever its sign.
        let total = total.max(&error);
        (
            Float::with_val(bits, sigma) * place + (total.clone() / Float::with_val(bits, Constant::Pi)).ln(),
            error / total,
        )
    }
}

impl Panel {
    /// The polynomial's derivatives in ω at both ends, with the bits that cancel between the ends at the `least` place.
    fn slopes(&self, least: &Rational) -> [Vec<Complex>; 2] {
        let (points, length) = (self.coefficients.len(), self.ends[1].clone() - &self.ends[0]);
        let lost = (2 * points.ilog2() as i32 + 2 - (length.clone() * least).get_exp().unwrap_or(0)).max(0);
        let bits = self.coefficients[0].bits() + points as u32 * lost as u32;
        let half = (Float::with_val(bits + self.ends[1].prec(), &self.ends[1]) - &self.ends[0]) / 2u32;
        let mut terms: Vec<Complex> = self.coefficients.iter().map(|one| Complex::with_val(bits, one)).collect();
        let mut slopes = [Vec::new(), Vec::new()];
        for j in 0..points {
            let of_parity = |first: usize| {
                terms.iter().skip(j + first).step_by(2).fold(Complex::new(bits), |total, term| total + term)
            };
            let (even, odd) = (of_parity(0), of_parity(1));
            slopes[0].push(even.clone() - &odd);
            slopes[1].push(even + odd);
            // The next derivative of Tₖ at 1 is (k² − j²) / (2j + 1) times this one.
            let factor = Float::with_val(bits, half.clone() * (2 * j + 1)).recip();
            terms.iter_mut().enumerate().skip(j + 1).for_each(|(k, term)| *term *= factor.clone() * (k * k - j * j));
        }
        slopes
    }
}

/// The real part of e^(iωt) Σⱼ (−1)ʲ p⁽ʲ⁾(ω) / (it)ʲ⁺¹, whose derivative in ω is p e^(iωt).
fn antiderivative(slopes: &[Complex], omega: &Float, place: &Rational) -> Float {
    let bits = slopes[0].bits();
    let reciprocal = Float::with_val(bits, place).recip();
    // −1 / (it) = i / t
    let series =
        slopes.iter().rev().fold(Complex::new(bits), |later, slope| (later + slope).mul_i(false) * &reciprocal);
    let turns = (omega.clone() * place).get_exp().unwrap_or(0).max(0) as u32;
    let (sine, cosine) = (Float::with_val(bits + turns + omega.prec(), omega) * place).sin_cos(Float::new(bits));
    sine * series.imag() - cosine * series.real()
}
