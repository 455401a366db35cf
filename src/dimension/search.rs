//! Finds the least value that meets a target, also where the criterion is not monotone.

use tailgauge_solvers::{Rational, SolveError};

use super::scale::Scale;

/// Enough halvings to cross the whole range of a typed number.
const MOST_PROBES: usize = 5000;

/// ln(criterion / target) at a value: the target is met at 0 and below.
pub type Margin<'a> = dyn FnMut(&Rational) -> Result<f64, SolveError> + 'a;

/// The values on a scale from `least` to `most`, which are both on it.
pub struct Range {
    pub scale: Scale,
    pub least: Rational,
    pub most: Rational,
}

#[derive(Clone)]
struct Probe {
    at: Rational,
    margin: f64,
}

impl Probe {
    fn new(at: Rational, margin: &mut Margin) -> Result<Self, SolveError> {
        Ok(Self { margin: margin(&at)?, at })
    }

    fn meets(&self) -> bool {
        self.margin <= 0.0
    }
}

impl Range {
    /// A value that meets the target while its neighbour below does not; `None` if `most` does not meet it.
    ///
    /// It steps out from the guess, so that a good guess costs two probes and the dear models far off are left alone.
    pub fn crossing(
        &self,
        guess: &Rational,
        stride: &Rational,
        margin: &mut Margin,
    ) -> Result<Option<Rational>, SolveError> {
        let within = |value: &Rational| self.scale.at_or_above(value.clamp(&self.least, &self.most));
        let mut near = Probe::new(within(guess), margin)?;
        let mut stride = stride.clone().max(self.scale.step_at(&near.at));
        loop {
            if near.at == *if near.meets() { &self.least } else { &self.most } {
                return Ok(near.meets().then_some(near.at));
            }
            let at = within(&if near.meets() {
                self.scale.below(&near.at).min(near.at.clone() - &stride)
            } else {
                near.at.clone() + &stride
            });
            let far = Probe::new(at, margin)?;
            match (near.meets(), far.meets()) {
                (true, false) => return self.narrowed(far, near, margin).map(Some),
                (false, true) => return self.narrowed(near, far, margin).map(Some),
                _ => stride *= stride_growth(&near, &far),
            }
            near = far;
        }
    }

    /// Secant steps, with a bisection whenever three steps have not halved the bracket.
    fn narrowed(&self, mut fails: Probe, mut meets: Probe, margin: &mut Margin) -> Result<Rational, SolveError> {
        let mut latest = [fails.clone(), meets.clone()];
        let mut widths: Vec<Rational> = Vec::new();
        while widths.len() < MOST_PROBES {
            let (first, last) = (self.scale.above(&fails.at), self.scale.below(&meets.at));
            if first > last {
                return Ok(meets.at);
            }
            let width = Rational::from(&meets.at - &fails.at);
            let shrinking = widths.len() < 3 || width.clone() * 2u32 <= widths[widths.len() - 3];
            let secant = secant(&latest[0], &latest[1]).filter(|at| shrinking && fails.at <= *at && *at <= meets.at);
            let at = secant.unwrap_or_else(|| width.clone() / 2u32 + &fails.at);
            widths.push(width);
            let probe = Probe::new(self.scale.at_or_above(&at).max(first).min(last), margin)?;
            latest = [latest[1].clone(), probe.clone()];
            if probe.meets() { meets = probe } else { fails = probe }
        }
        Err(SolveError::failed(format!("the search did not settle in {MOST_PROBES} steps")))
    }

    /// The least value that meets the target, if one of `samples` does, or a dip between them does.
    ///
    /// The samples are on the scale, and fall from where [`crossing`](Self::crossing) ended.
    pub fn lower_crossing(&self, samples: Vec<Rational>, margin: &mut Margin) -> Result<Option<Rational>, SolveError> {
        let mut probes = samples.into_iter().map(|at| Probe::new(at, margin)).collect::<Result<Vec<_>, _>>()?;
        probes.reverse();
        for place in 0..probes.len() {
            let before = place.checked_sub(1).map(|before| probes[before].clone());
            let meeting = match (&before, probes.get(place + 1)) {
                _ if probes[place].meets() => Some(probes[place].clone()),
                (Some(before), Some(after)) => {
                    self.in_dip([before.clone(), probes[place].clone(), after.clone()], margin)?
                }
                _ => None,
            };
            match (before, meeting) {
                (Some(fails), Some(meets)) => return self.narrowed(fails, meets, margin).map(Some),
                (None, Some(meets)) => return self.crossing(&meets.at, &Rational::new(), margin),
                (_, None) => {}
            }
        }
        Ok(None)
    }

    /// Follows a dip down, for as long as it could still reach the target.
    fn in_dip(
        &self,
        [mut left, mut low, mut right]: [Probe; 3],
        margin: &mut Margin,
    ) -> Result<Option<Probe>, SolveError> {
        let depth = |left: &Probe, low: &Probe, right: &Probe| left.margin.max(right.margin) - low.margin;
        while low.margin < left.margin && low.margin <= right.margin && low.margin <= 2.0 * depth(&left, &low, &right) {
            let on_left = Rational::from(&low.at - &left.at) > Rational::from(&right.at - &low.at);
            let (from, to) = if on_left { (&left.at, &low.at) } else { (&low.at, &right.at) };
            let at = self.scale.at_or_above(&(Rational::from(from + to) / 2u32));
            if at >= *to {
                break;
            }
            let probe = Probe::new(at, margin)?;
            match (on_left, probe.margin < low.margin) {
                _ if probe.meets() => return Ok(Some(probe)),
                (true, true) => right = std::mem::replace(&mut low, probe),
                (false, true) => left = std::mem::replace(&mut low, probe),
                (true, false) => left = probe,
                (false, false) => right = probe,
            }
        }
        Ok(None)
    }
}

/// Where the line through two probes meets the target.
fn secant(a: &Probe, b: &Probe) -> Option<Rational> {
    let share = Rational::from_f64(a.margin / (a.margin - b.margin)).filter(|_| b.margin.is_finite())?;
    Some(share * Rational::from(&b.at - &a.at) + &a.at)
}

/// The next stride aims a little past where the last two probes point, but grows no more than sixteenfold.
fn stride_growth(near: &Probe, far: &Probe) -> Rational {
    let strides_to_go = far.margin / (near.margin - far.margin);
    let growth = if strides_to_go > 0.0 { (1.1 * strides_to_go).clamp(1.25, 16.0) } else { 4.0 };
    Rational::from(((4.0 * growth).ceil() as u32, 4))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimals() -> Range {
        Range { scale: Scale::Decimals, least: Rational::new(), most: 1000.into() }
    }

    #[test]
    fn a_smooth_crossing_is_found_to_the_last_digit_in_few_probes() {
        let mut probes = 0;
        let mut margin = |at: &Rational| {
            probes += 1;
            Ok(2.0 - at.to_f64().powi(2))
        };
        let found = decimals().crossing(&1.into(), &Rational::from((1, 10)), &mut margin).unwrap();
        assert_eq!(found, Some(Rational::from((141_421_357, 100_000_000))));
        assert!(probes <= 12, "{probes}");
    }

    #[test]
    fn a_narrow_dip_between_samples_is_found() {
        let mut margin = |at: &Rational| Ok(((at.to_f64() - 3.3).abs() - 0.001).min(7.0 - at.to_f64()));
        let samples = (0..7).rev().map(Rational::from).collect();
        let found = decimals().lower_crossing(samples, &mut margin).unwrap().unwrap();
        assert!((found.to_f64() - 3.299).abs() < 2e-8, "{found}");
    }
}
