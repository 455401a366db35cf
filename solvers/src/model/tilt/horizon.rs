//! The log moment generator of the work that one stationary source sends in a finite time.
//!
//! It is ln(π · M · 1), where M is the tilted matrix of that time. The logarithm is later multiplied by a count of up
//! to 10^12, so the excess of M's row sums over 1 is carried apart from M, and keeps its relative accuracy.

use super::kernel::Kernel;
use crate::model::Time;
use crate::numerics::exponential::{polynomial, series_weights};
use crate::numerics::matrix::wide::Wide;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{DOUBLE_BITS, Real, dot, extremes, sum};

/// The norm of the fluid matrix over the first short step, and the terms of its series that reach a double's precision.
const SHORT_STEP: f64 = 1.0 / 32.0;
const SERIES_TERMS: usize = 8;
/// The exponential of less than this fits in a double.
const LARGEST_LN: f64 = 700.0;
/// The closed form is left to the general route where it cancels to less than this share.
const CANCELLATION: f64 = 1e-4;

/// Sylvester's formula over the two eigenvalues of a source with two states.
struct TwoModes {
    top: f64,
    /// The row sums of the tilted matrix.
    gains: [f64; 2],
    /// 1 less the second mode's share of the first at this time, over the gap between the two.
    faded: f64,
    long_run: f64,
}

impl TwoModes {
    /// From a state with this row sum; `None` where it cancels.
    fn ln_mgf(&self, gain: f64) -> Option<f64> {
        let shortfall = (self.top - gain) * self.faded;
        Some(self.long_run + (-shortfall).ln_1p()).filter(|value| value.is_finite() && 1.0 - shortfall > CANCELLATION)
    }
}

impl Kernel {
    /// `ln E e^(θA(t))` at θ ≥ 0; in slotted time, t is whole. Infinite where it diverges or leaves every range.
    pub fn ln_mgf(&self, theta: f64, time: f64) -> f64 {
        let closed_form = match self.steps.first().and_then(|step| step.law.as_ref()) {
            Some(law) if self.steps.len() == 1 && self.time == Time::Slotted => Some(time * law.ln_mgf(&theta)),
            _ if self.states() == 2 => self.two_states(theta, time),
            _ => None,
        };
        closed_form
            .or_else(|| self.by_squaring(theta, time, &self.shares))
            .or_else(|| self.by_squaring(theta, time, &self.stationary))
            .unwrap_or(f64::INFINITY)
    }

    /// Sets ln h at a time above 0, which is the same from each state. Returns whether all of them are finite.
    pub fn ln_mgfs(&self, theta: f64, time: f64, lns: &mut [f64]) -> bool {
        fn set<R: Real>(growth: Growth<R>, lns: &mut [f64]) {
            lns.iter_mut().zip(&growth.gains).for_each(|(ln, gain)| *ln = growth.ln_scale + ln_1p(gain));
        }
        let closed_form = match lns {
            [only] => {
                *only = self.ln_mgf(theta, time);
                Some(())
            }
            [first, second] => self.two_modes(theta, time).and_then(|modes| {
                (*first, *second) = (modes.ln_mgf(modes.gains[0])?, modes.ln_mgf(modes.gains[1])?);
                Some(())
            }),
            _ => None,
        };
        let found = closed_form
            .or_else(|| self.growth::<f64>(theta, time).map(|growth| set(growth, lns)))
            .or_else(|| self.growth::<Wide>(theta, time).map(|growth| set(growth, lns)));
        found.is_some() && lns.iter().all(|ln| ln.is_finite())
    }

    fn two_states(&self, theta: f64, time: f64) -> Option<f64> {
        let modes = self.two_modes(theta, time)?;
        let value = modes.ln_mgf(self.shares[0] * modes.gains[0] + self.shares[1] * modes.gains[1]);
        value.filter(|value| *value >= CANCELLATION * modes.long_run)
    }

    fn two_modes(&self, theta: f64, time: f64) -> Option<TwoModes> {
        let (mut gains, mut switches) = ([0.0; 2], [0.0; 2]);
        gains.iter_mut().zip(&self.rates).for_each(|(gain, rate)| *gain = theta * rate);
        let mut diagonal = gains;
        for step in &self.steps {
            let gain = step.gain(theta);
            gains[step.from] += gain;
            if step.from != step.to {
                switches[step.from] += step.weight + gain;
            }
            diagonal[step.from] += if step.from == step.to { gain } else { -step.weight };
        }
        let gap = ((diagonal[0] - diagonal[1]).powi(2) + 4.0 * switches[0] * switches[1]).sqrt();
        let top = match diagonal[0] + diagonal[1] {
            trace if trace > 0.0 => (trace + gap) / 2.0,
            trace => 2.0 * (switches[1] * gains[0] - diagonal[0] * gains[1]) / (gap - trace),
        };
        let faded = match (self.time, gap / (1.0 + top)) {
            (Time::Fluid, _) => -(-gap * time).exp_m1(),
            (Time::Slotted, fall) if fall < 1.0 => -(time * (-fall).ln_1p()).exp_m1(),
            (Time::Slotted, fall) => 1.0 - (1.0 - fall).max(-1.0).powf(time),
        };
        // A switch that dwarfs the eigenvalues would cancel in the root and the shortfall.
        let is_sound = (switches[0] + switches[1]) * CANCELLATION <= gap;
        is_sound.then(|| TwoModes { top, gains, faded: faded / gap, long_run: time * self.cumulant_of(top) })
    }

    fn by_squaring<R: Real>(&self, theta: f64, time: f64, stationary: &[R]) -> Option<f64> {
        let growth = self.growth(theta, time)?;
        Some(growth.ln_scale + ln_1p(&dot(stationary, &growth.gains, DOUBLE_BITS))).filter(|value| value.is_finite())
    }

    fn growth<R: Real>(&self, theta: f64, time: f64) -> Option<Growth<R>> {
        match self.time {
            Time::Fluid => {
                let rates = self.tilted_rates(theta);
                let norm = self.fastest_exit() + theta * rates.iter().copied().fold(0.0, f64::max);
                let halvings = Some((norm * time / SHORT_STEP).log2().ceil().max(0.0)).filter(|n| *n < 1000.0)?;
                let short = self.short_step::<R>(theta, &rates, time / halvings.exp2())?;
                (0..halvings as u32).try_fold(short, |growth, _| growth.then(&growth))
            }
            Time::Slotted => self.one_slot::<R>(theta)?.repeated(time),
        }
    }

    fn one_slot<R: Real>(&self, theta: f64) -> Option<Growth<R>> {
        let real = |value| R::from_f64(value, DOUBLE_BITS);
        let mut rows = Matrix::zeros(self.states(), self.states(), DOUBLE_BITS);
        let mut gains = vec![real(0.0); self.states()];
        for step in &self.steps {
            let ln = step.law.as_ref()?.ln_mgf(&theta);
            let gain = match ln {
                ..LARGEST_LN => real(ln.exp_m1()),
                _ => R::from_float(&rug::Float::with_val(DOUBLE_BITS, ln).exp(), DOUBLE_BITS),
            } * real(step.weight);
            gains[step.from] += &gain;
            rows[(step.from, step.to)] += &(gain + real(step.weight));
        }
        Growth::new(0.0, gains, rows)
    }

    /// With A = h(Q + θR) and φ(A) = (e^A − I) / A, the row sums of e^A exceed 1 by φ(A) · hθr.
    fn short_step<R: Real>(&self, theta: f64, rates: &[f64], length: f64) -> Option<Growth<R>> {
        let (states, tilted) = (self.states(), self.matrix(theta)?);
        let matrix = Matrix::from_fn(states, states, DOUBLE_BITS, |i, j| tilted[(i, j)] * length);
        let phi = polynomial(&matrix, &series_weights(&1.0, SERIES_TERMS)[1..]);
        let (gains, mut series) = (phi.apply(rates), product(&matrix, &phi));
        (0..states).for_each(|state| series[(state, state)] += 1.0);
        let real = |value: f64| R::from_f64(value.max(0.0), DOUBLE_BITS);
        let gains = gains.into_iter().map(|gain| real(gain * theta * length)).collect();
        Growth::new(0.0, gains, Matrix::from_fn(states, states, DOUBLE_BITS, |i, j| real(series[(i, j)])))
    }
}

/// The matrix `e^ln_scale · diag(1 + gains) · rows`, where each of the `rows` sums to 1 and the least gain is 0.
#[derive(Clone)]
struct Growth<R> {
    ln_scale: f64,
    gains: Vec<R>,
    rows: Matrix<R>,
}

impl<R: Real> Growth<R> {
    /// Normalises. `None` where a gain is so large that an entry which has underflowed might have mattered.
    fn new(ln_scale: f64, mut gains: Vec<R>, mut rows: Matrix<R>) -> Option<Self> {
        let least = extremes(&gains).0.clone();
        let scale = R::one(DOUBLE_BITS) + &least;
        for (state, gain) in gains.iter_mut().enumerate() {
            *gain = (gain.clone() - &least) / &scale;
            if !gain.is_finite() || (R::one(DOUBLE_BITS) / gain.pow_u64(3)).is_zero() {
                return None;
            }
            let share = R::one(DOUBLE_BITS) / sum(rows.row(state), DOUBLE_BITS);
            rows.row_mut(state).iter_mut().for_each(|entry| *entry *= &share);
        }
        Some(Self { ln_scale: ln_scale + ln_1p(&least), gains, rows })
    }

    fn then(&self, later: &Self) -> Option<Self> {
        let mut gains = self.rows.apply(&later.gains);
        for (gain, own) in gains.iter_mut().zip(&self.gains) {
            *gain = gain.clone() * own + &*gain + own;
        }
        let mut weighted = later.rows.clone();
        for (state, gain) in later.gains.iter().enumerate() {
            let weight = R::one(DOUBLE_BITS) + gain;
            weighted.row_mut(state).iter_mut().for_each(|entry| *entry *= &weight);
        }
        Self::new(self.ln_scale + later.ln_scale, gains, product(&self.rows, &weighted))
    }

    /// The power with a whole exponent of 1 or more, which may be past the range of the integer types.
    fn repeated(&self, times: f64) -> Option<Self> {
        if times < 2.0 || times.is_infinite() {
            return (times < 2.0).then(|| self.clone());
        }
        let half = (times / 2.0).floor();
        let root = self.repeated(half)?;
        let square = root.then(&root)?;
        if 2.0 * half < times { square.then(self) } else { Some(square) }
    }
}

fn ln_1p<R: Real>(gain: &R) -> f64 {
    if gain.to_f64().is_finite() { gain.to_f64().ln_1p() } else { gain.clone().ln().to_f64() }
}

/// The vector kernels take longer to set up than a small product takes.
fn product<R: Real>(left: &Matrix<R>, right: &Matrix<R>) -> Matrix<R> {
    if left.rows() > 6 {
        return left.times(right);
    }
    let mut total = Matrix::zeros(left.rows(), right.cols(), DOUBLE_BITS);
    for i in 0..left.rows() {
        left.row(i).iter().enumerate().for_each(|(j, weight)| add_multiple(total.row_mut(i), weight, right.row(j)));
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Source;

    #[test]
    fn the_closed_form_and_squaring_agree_from_tiny_to_huge_tilts() {
        for (time, up, down) in [(Time::Fluid, 3, 70), (Time::Slotted, 1, 2), (Time::Slotted, 9, 10)] {
            let kernel = Kernel::new(&Source::on_off(time, (up, 10).into(), (down, 10).into(), 2.into()).unwrap());
            for theta in [1e-14, 1e-3, 0.7, 4.0] {
                for length in [1.0, 2.0, 7.0, 1001.0, 1e40] {
                    let closed = kernel.two_states(theta, length).unwrap();
                    let plain = kernel.by_squaring(theta, length, &kernel.shares).unwrap();
                    let wide = kernel.by_squaring(theta, length, &kernel.stationary).unwrap();
                    assert!((plain / closed - 1.0).abs() < 1e-12, "{time} {theta} {length}: {plain} {closed}");
                    assert!((wide / closed - 1.0).abs() < 1e-12);
                }
            }
        }
    }

    #[test]
    fn a_source_that_must_pause_is_right_past_the_range_of_doubles() {
        let kernel = Kernel::new(&Source::on_off(Time::Slotted, 1.into(), 1.into(), 1.into()).unwrap());
        assert!((kernel.ln_mgf(5000.0, 4.0) - 10_000.0).abs() < 1e-9);
        assert!((kernel.ln_mgf(5000.0, 5.0) - 15_000.0 + 2f64.ln()).abs() < 1e-9);
    }
}
