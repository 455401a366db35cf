//! The tail of a finite buffer, as the terms that fall from its bottom less those that fall from its top.

use rug::{Complex, Float, Rational};

use super::super::super::series::{Series, Term, Terms, digits_of, unit_integrals};
use crate::numerics::scalar::{ComplexPart, Real};
use crate::{Constants, Point, SolveError, Tail};

/// A value with a bound on its error.
type Known = (Float, Float);

pub struct Bounded<R> {
    series: [Series<R>; 2],
    decay_rate: Float,
    size: Rational,
    /// Whether the series are those of B − X.
    is_mirrored: bool,
    constants: Constants,
}

impl<R: ComplexPart> Bounded<R> {
    /// Returns the digits of the constants too. `excess` is the mean rate less the capacity.
    pub fn new(
        decay_rate: Float,
        terms: [Vec<Term<R>>; 2],
        size: &Rational,
        excess: &Rational,
        mean_rate: &Rational,
    ) -> Result<(Self, u32), SolveError> {
        let (bits, ln_fall) = (decay_rate.prec(), -decay_rate.clone() * size);
        let [(mut mean, mean_error), (half_square, square_error)] = moments(&terms, size, &ln_fall.clone().exp());
        let variance = half_square * 2u32 - mean.clone().square();
        let variance_error = (square_error + mean_error.clone() * &mean) * 2u32;
        let [falling, growing] = terms;
        let series = [
            Series::new(decay_rate.clone(), falling, Terms::All)?,
            Series::new(Float::new(bits), growing, Terms::All)?,
        ];
        // The weight of √π is the rate of loss over the spare capacity.
        let (weight, loss_error) = series[1].slowest_term();
        let (is_mirrored, mut ln_share) = (*excess > 0, weight.ln() + ln_fall);
        if is_mirrored {
            (mean, ln_share) = (size - mean, ln_share.exp().ln_1p());
        }
        let share = |error: Float, value: &Float| if error.is_zero() { error } else { error / value.clone().abs() };
        let digits = digits_of(&(loss_error + share(mean_error, &mean) + share(variance_error, &variance)));
        let ln_loss = ln_share + Float::with_val(bits, Rational::from(excess / mean_rate).abs()).ln();
        let constants = Constants::default().with_exp("loss_ratio", ln_loss);
        let constants = constants.with_precise("mean", mean).with_precise("variance", variance);
        Ok((Self { series, decay_rate, size: size.clone(), is_mirrored, constants }, digits))
    }

    /// The series' own tail at a level, over e^(−θ* · level).
    fn over_decay(&self, level: &Rational) -> Known {
        let room = Rational::from(&self.size - level);
        let ((near, near_error), (far, far_error)) =
            (self.series[0].over_decay(level), self.series[1].over_decay(&room));
        let fall = (-self.decay_rate.clone() * &room).exp();
        (near - far * &fall, near_error + far_error * fall)
    }
}

/// ∫ P(X > x) dx and ∫ x P(X > x) dx over the buffer. `fall` is e^(−θ*B).
fn moments<R: Real>(terms: &[Vec<Term<R>>; 2], size: &Rational, fall: &Float) -> [Known; 2] {
    let bits = fall.prec();
    let mut totals = [(); 2].map(|()| (Float::new(bits), Float::new(bits)));
    for (end, term) in terms.iter().enumerate().flat_map(|(end, terms)| terms.iter().map(move |term| (end, term))) {
        let span = Complex::with_val(bits, term.rate.to_float()) * size;
        let [plain, weighted] = unit_integrals(span).map(|integral| integral.into_real_imag().0);
        let parts = if end == 0 { [plain, weighted] } else { [-plain.clone() * fall, (weighted - plain) * fall] };
        let error = term.cosine.modulus() * R::epsilon(term.rate.bits()).scaled(8) + &term.error;
        let [weight, error] = [&term.cosine, &error].map(|value| value.to_float().scaled(term.exponent));
        for ((total, total_error), part) in totals.iter_mut().zip(parts) {
            *total_error += part.clone().abs() * &error;
            *total += part * &weight;
        }
    }
    let [first, second] = totals;
    [(first.0 * size, first.1 * size), (second.0 * size * size, second.1 * size * size)]
}

impl<R: ComplexPart> Tail for Bounded<R> {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        if *level >= self.size {
            return Ok(Point::zero());
        }
        let level = if self.is_mirrored { Rational::from(&self.size - level) } else { level.clone() };
        let (mut ln_unit, (mut value, mut error)) = (-self.decay_rate.clone() * &level, self.over_decay(&level));
        if self.is_mirrored {
            let unit = std::mem::replace(&mut ln_unit, Float::new(value.prec())).exp();
            (value, error) = (1u32 - value * &unit, error * unit);
        }
        if !value.is_positive() {
            return Err(SolveError::failed("the modes cancel to nothing"));
        }
        let error = error / &value;
        Ok(Point::from_precise_ln(ln_unit + value.ln()).with_error(&error))
    }

    fn constants(&self) -> Constants {
        self.constants.clone()
    }
}
