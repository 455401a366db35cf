//! The tail as a sum of exponentials, with the error that each term carries.

use std::cmp::Ordering;
use std::f64::consts::LOG10_2;

use rayon::prelude::*;
use rug::float::Constant;
use rug::{Complex, Float, Rational};

use crate::error::SolveError;
use crate::numerics::matrix::wide::{NOTHING, Wide};
use crate::numerics::matrix::worth_threads;
use crate::numerics::refinement::Precise;
use crate::numerics::scalar::{ComplexPart, DOUBLE_BITS, Real, Scalar, extremes};
use crate::solver::{Constants, MOST_DIGITS, Point, Tail};

/// `e^(−rate·x) · (cosine · cos(frequency·x) + sine · sin(frequency·x)) · 2^exponent`.
#[derive(Clone, Debug)]
pub struct Term<R> {
    pub rate: R,
    pub frequency: R,
    pub cosine: R,
    pub sine: R,
    pub exponent: i64,
    /// How far the amplitude may be off, in the same units.
    pub error: R,
    /// How far the rate and the frequency may be off.
    pub rate_error: R,
}

impl<R: ComplexPart> Term<R> {
    fn amplitude(&self) -> R {
        self.cosine.modulus() + self.sine.modulus()
    }
}

/// Which terms make up the tail.
#[derive(Clone, Copy, PartialEq)]
pub enum Terms {
    All,
    /// So many of the slowest. Those that decay equally fast count as one.
    Slowest(usize),
}

/// The detail that marks a level at which some of the terms sum to less than 0. The point then holds the modulus.
pub const NEGATIVE: &str = "negative";
/// Rates this close, as a share, are taken to be equal.
const SAME_RATE: f64 = 1e-11;

/// A term over the slowest one, with a mantissa of about 1.
struct Ratio<R> {
    term: Term<R>,
    ln_size: R,
    gap: R,
}

pub struct Series<R> {
    /// The slowest term's rate, with the bits that the deepest level needs.
    decay_rate: Float,
    prefactor: Wide<R>,
    ln_prefactor: Float,
    ratios: Vec<Ratio<R>>,
    which: Terms,
}

impl<R: ComplexPart> Series<R> {
    /// `decay_rate` is the least of the terms' rates, right to its last few bits.
    pub fn new(decay_rate: Float, mut terms: Vec<Term<R>>, which: Terms) -> Result<Self, SolveError> {
        let lost = || SolveError::failed("a mode's weight is lost in rounding");
        let usable = |term: &Term<R>| (term.amplitude() + &term.error + &term.rate + &term.rate_error).is_finite();
        if !terms.iter().all(usable) {
            return Err(lost());
        }
        terms.sort_unstable_by(|a, b| a.rate.partial_cmp(&b.rate).unwrap_or(Ordering::Equal));
        if let Terms::Slowest(count) = which {
            let alike = |a: &Term<R>, b: &Term<R>| ((b.rate.clone() - &a.rate) / &b.rate).to_f64() < SAME_RATE;
            terms.truncate(terms.chunk_by(alike).take(count).map(<[_]>::len).sum());
        }
        let first = terms.first_mut().filter(|first| first.cosine.is_positive()).ok_or_else(lost)?;
        let (slowest, bits) = (first.rate.clone(), first.rate.bits());
        (first.frequency, first.rate_error) = (R::zero(bits), R::zero(bits));
        let (prefactor, ln_two) = (Wide::new(first.cosine.clone(), first.exponent), slowest.constant(2.0).ln());
        let ratio = |mut term: Term<R>| {
            let size = Wide::new(term.amplitude() + &term.error, term.exponent);
            if size.exponent <= NOTHING / 2 {
                return None;
            }
            for part in [&mut term.cosine, &mut term.sine, &mut term.error] {
                *part = part.clone().scaled(term.exponent - size.exponent) / &prefactor.mantissa;
            }
            term.exponent = size.exponent - prefactor.exponent;
            let ln_size = ln_two.constant(term.exponent as f64) * &ln_two;
            Some(Ratio { ln_size, gap: term.rate.clone() - &slowest, term })
        };
        let ratios = terms.into_iter().filter_map(ratio).collect();
        let ln_prefactor = Float::with_val(bits + 64, Constant::Log2) * prefactor.exponent;
        let ln_prefactor = ln_prefactor + prefactor.mantissa.clone().ln().to_float();
        Ok(Self { decay_rate, prefactor, ln_prefactor, ratios, which })
    }

    /// The tail over the slowest term is `sum · e^top`. Returns the sum, `top` and the sum's error.
    fn over_slowest(&self, level: &Rational) -> (R, R, R) {
        let bits = self.prefactor.mantissa.bits();
        let level = Some(R::from_rational(level, bits)).filter(R::is_finite).unwrap_or_else(|| R::of_f64(1e300, bits));
        let ln_sizes: Vec<R> = self.ratios.iter().map(|r| r.ln_size.clone() - r.gap.clone() * &level).collect();
        let top = ln_sizes.first().map_or(&level, |_| extremes(&ln_sizes).1).clone();
        let negligible = top.clone() - top.constant(0.7 * f64::from(bits) + 16.0);
        let (mut sum, mut error, epsilon) = (R::zero(bits), R::zero(bits), R::epsilon(bits));
        let roundings = top.constant(4.0 + (self.ratios.len() as f64).sqrt());
        for (Ratio { term, ln_size, .. }, ln) in self.ratios.iter().zip(ln_sizes).filter(|(_, ln)| *ln >= negligible) {
            let slip = (ln_size.modulus() + &roundings) * &epsilon + term.rate_error.clone() * &level;
            let size = (ln - &top).exp();
            error.add_product(&size, &(slip * term.amplitude() + &term.error));
            if term.frequency.is_zero() {
                sum.add_product(&size, &term.cosine);
            } else {
                let (cosine, sine) = R::parts(R::complex(R::zero(bits), term.frequency.clone() * &level).exp());
                sum.add_product(&size, &(cosine * &term.cosine + sine * &term.sine));
            }
        }
        (sum, top, error)
    }

    /// The sum over e^(−decay rate · level), of either sign, and a bound on its error.
    pub fn over_decay(&self, level: &Rational) -> (Float, Float) {
        let (sum, top, error) = self.over_slowest(level);
        let unit = (self.ln_prefactor.clone() + top.to_float()).exp();
        (unit.clone() * sum.to_float(), unit * error.to_float())
    }

    /// The slowest term's weight, and its relative error.
    pub fn slowest_term(&self) -> (Float, Float) {
        let slowest = &self.ratios[0].term;
        (self.ln_prefactor.clone().exp(), (slowest.error.clone() / &slowest.cosine).to_float())
    }

    /// `∫ k x^(k−1) P(X > x) dx` for k of 1 or 2, and its relative error.
    fn moment(&self, order: u32) -> (Float, Float) {
        let bits = self.prefactor.mantissa.bits();
        let slowest = &self.ratios[0].term.rate;
        let top = self.ratios.iter().map(|ratio| ratio.term.exponent).max().unwrap_or(0);
        let (mut sum, mut error) = (R::zero(bits), R::zero(bits));
        for Ratio { term, .. } in &self.ratios {
            let (rate, frequency) = (term.rate.clone() / slowest, term.frequency.clone() / slowest);
            let square = rate.clone() * &rate + frequency.clone() * &frequency;
            let (mut cosine, mut sine, mut slack) = (term.cosine.clone(), term.sine.clone(), term.error.clone());
            for _ in 0..order {
                (cosine, sine) = (
                    (cosine.clone() * &rate + sine.clone() * &frequency) / &square,
                    (sine * &rate - cosine * &frequency) / &square,
                );
                slack /= &rate;
            }
            sum += &cosine.scaled(term.exponent - top);
            error += &slack.scaled(term.exponent - top);
        }
        let unit = self.prefactor.to_float().scaled(top) * order;
        let moment = (0..order).fold(unit * sum.to_float(), |moment, _| moment / &self.decay_rate);
        (moment, (error / sum).to_float().abs())
    }

    pub fn digits_of_constants(&self) -> u32 {
        digits_of(&match self.which {
            Terms::All => (self.moment(1).1 + self.moment(2).1) * 4u32,
            Terms::Slowest(_) => self.slowest_term().1,
        })
    }
}

/// ∫ e^(−span·t) dt and ∫ t e^(−span·t) dt over [0, 1].
pub fn unit_integrals(span: Complex) -> [Complex; 2] {
    let bits = span.bits();
    let Some(size) = span.size().filter(|size| *size > -i64::from(bits)) else {
        return [span.constant(1.0), span.constant(0.5)];
    };
    // Each of the two differences cancels by the size of a small span.
    let span = Complex::with_val(bits + 2 * (-size).max(0) as u32, span);
    let end = if span.real().to_f64() > f64::from(2 * bits) { span.constant(0.0) } else { (-span.clone()).exp() };
    let plain = (1u32 - end.clone()) / &span;
    [plain.clone(), (plain - end) / span]
}

/// The digits that a relative error leaves. MPFR's own logarithm would take longer than a small model's sum.
pub fn digits_of(error: &Float) -> u32 {
    ((-Wide::of(error.clone()).log2() * LOG10_2) as u32).min(MOST_DIGITS)
}

impl<R: ComplexPart> Tail for Series<R> {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        let (sum, top, error) = self.over_slowest(level);
        let excess = sum.modulus().ln() + top;
        if !excess.is_finite() || (self.which == Terms::All && !sum.is_positive()) {
            return Err(SolveError::failed("the modes cancel to nothing"));
        }
        let decay = self.decay_rate.clone() * level;
        let slip = Float::with_val(DOUBLE_BITS, &decay - &self.ln_prefactor).scaled(8 - i64::from(decay.prec()));
        let digits = Some(digits_of(&(slip.abs() + (error / sum.modulus()).to_float())));
        let point = Point { digits, ..Point::from_precise_ln(-decay + &self.ln_prefactor + excess.to_float()) };
        Ok(if sum.is_positive() { point } else { point.with_detail(NEGATIVE, 1.0) })
    }

    fn curve(&self, levels: &[Rational]) -> Result<Vec<Point>, SolveError> {
        if worth_threads(20 * levels.len() * self.ratios.len(), self.prefactor.mantissa.bits()) {
            levels.par_iter().map(|level| self.at(level)).collect()
        } else {
            levels.iter().map(|level| self.at(level)).collect()
        }
    }

    fn constants(&self) -> Constants {
        let constants = Constants::default().with_precise("decay_rate", self.decay_rate.clone());
        if self.which != Terms::All {
            return constants.with_precise("prefactor", self.prefactor.to_float());
        }
        let (mean, square) = (self.moment(1).0, self.moment(2).0);
        constants.with_precise("mean", mean.clone()).with_precise("variance", square - mean.square())
    }
}
