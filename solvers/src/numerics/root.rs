//! A bracketed root at any precision. The root finders on crates.io take only hardware floats.

use super::scalar::Real;

/// A point with the function's value there.
#[derive(Clone, Debug)]
pub struct Sample<R> {
    pub at: R,
    pub value: R,
}

/// Narrows a bracket, whose first end has `value ≤ 0` and whose second has `value > 0`, to a few units in the last
/// place, and returns the end with `value ≤ 0`. Infinite values are allowed; `None` from `function` is passed on.
///
/// Chandrupatla's method: inverse quadratic interpolation where it is safe, and bisection elsewhere.
pub fn bracketed<R: Real>(
    mut function: impl FnMut(&R) -> Option<R>,
    below: Sample<R>,
    above: Sample<R>,
) -> Option<Sample<R>> {
    let bits = below.at.bits();
    let (one, half) = (R::one(bits), R::from_f64(0.5, bits));
    let (mut newest, mut opposite) = (below, above);
    let mut fraction = half.clone();
    loop {
        let width = opposite.at.clone() - &newest.at;
        let least = R::epsilon(bits) * (newest.at.modulus() + opposite.at.modulus()) / width.modulus();
        if least > half || !least.is_finite() || newest.value.is_zero() {
            return Some(if newest.value.is_positive() { opposite } else { newest });
        }
        let most = one.clone() - &least;
        let step = if fraction < least {
            least
        } else if fraction > most {
            most
        } else {
            fraction
        };
        let at = step * width + &newest.at;
        if at == newest.at || at == opposite.at {
            return Some(if newest.value.is_positive() { opposite } else { newest });
        }
        let sample = Sample { value: function(&at)?, at };
        let mut dropped = std::mem::replace(&mut newest, sample);
        if dropped.value.is_positive() != newest.value.is_positive() {
            std::mem::swap(&mut dropped, &mut opposite);
        }
        fraction = interpolated(&newest, &opposite, &dropped).unwrap_or_else(|| half.clone());
    }
}

/// The root of a function that rises through 0 on the positive numbers, and gives `None` where it overflows.
///
/// Steps away from `guess` by the factor `1 + spread`, widening it, until the root is bracketed.
pub fn rising<R: Real>(mut function: impl FnMut(&R) -> Option<R>, guess: R, mut spread: f64) -> Option<Sample<R>> {
    let mut function = |at: &R| {
        let usable = at.is_finite() && at.is_positive();
        usable.then(|| function(at)).flatten().filter(|value| !value.to_f64().is_nan())
    };
    let mut near = first_in_range(guess, &mut function)?;
    loop {
        let factor = near.at.constant(spread) + near.at.constant(1.0);
        let at = if near.value.is_positive() { near.at.clone() / factor } else { factor * &near.at };
        if at == near.at {
            return None;
        }
        let Some(value) = function(&at) else {
            // The step may have jumped over the root into a range that the number type cannot hold.
            spread /= 64.0;
            if spread < 1e-3 {
                return None;
            }
            continue;
        };
        let far = Sample { at, value };
        match (near.value.is_positive(), far.value.is_positive()) {
            (false, true) => return bracketed(function, near, far),
            (true, false) => return bracketed(function, far, near),
            _ => (near, spread) = (far, (16.0 * spread).min(3.0)),
        }
    }
}

/// A guess far above the root can overflow.
fn first_in_range<R: Real>(mut at: R, mut function: impl FnMut(&R) -> Option<R>) -> Option<Sample<R>> {
    for _ in 0..100 {
        if let Some(value) = function(&at) {
            return Some(Sample { at, value });
        }
        at *= &R::from_f64(1.0 / 1024.0, at.bits());
    }
    None
}

/// The root's place between `a` and `b` as a fraction, where the inverse parabola through the samples is monotone.
fn interpolated<R: Real>(a: &Sample<R>, b: &Sample<R>, c: &Sample<R>) -> Option<R> {
    let one = a.at.constant(1.0);
    let (ab, cb) = (a.value.clone() - &b.value, c.value.clone() - &b.value);
    let place = (a.at.clone() - &b.at) / (c.at.clone() - &b.at);
    let rise = ab.clone() / &cb;
    let fall = one.clone() - &rise;
    if !(rise.clone() * &rise < place && fall.clone() * &fall < one - &place) {
        return None;
    }
    let reach = (c.at.clone() - &a.at) / (b.at.clone() - &a.at);
    let fraction = (c.value.clone() / ab + reach * &b.value / (c.value.clone() - &a.value)) * (a.value.clone() / cb);
    fraction.is_finite().then_some(fraction)
}

#[cfg(test)]
mod tests {
    use rug::Float;

    use super::*;

    #[test]
    fn gives_up_on_a_function_of_one_sign() {
        assert!(rising(|_| Some(1.0), 1.0, 1.0).is_none() && rising(|_| Some(-1.0), 1.0, 1.0).is_none());
    }

    #[test]
    fn finds_a_square_root_to_a_thousand_bits_in_few_steps() {
        let sample = |at: u32| Sample { at: Float::with_val(1000, at), value: Float::with_val(1000, at * at) - 2 };
        let mut calls = 0;
        let function = |x: &Float| {
            calls += 1;
            Some(x.clone().square() - 2)
        };
        let root = bracketed(function, sample(1), sample(5)).unwrap();
        assert!((root.at - Float::with_val(1000, 2).sqrt()).abs() < 1e-299);
        assert!(root.value <= 0 && calls < 25, "{calls} calls");
    }
}
