//! How far the log moment generator from each state can bend as time goes on, so that a few times bound all between.

use super::kernel::Kernel;
use crate::model::Time;
use crate::numerics::scalar::extremes;

/// The share of the largest ln h by which any of them may be off.
const LN_ROUNDING: f64 = 2e-12;

/// Bounds that hold from some time u on for ln hᵤ(s) in every state, where hᵤ(s) = E[e^(θA(u)) | state s].
pub(crate) struct Bend {
    /// The most by which two of its slopes can differ, and the most that its second derivative can be.
    spread: f64,
    curvature: f64,
    /// That derivative is also at most the spread times the tilted rate of leaving a state, which is at most this at u.
    leaving: f64,
}

impl Bend {
    /// Over a step of this length, ln h lies above its chord less a parabola of this height.
    pub fn dip(&self, step: f64) -> f64 {
        let curvature = self.curvature.min(self.spread * self.leaving * (self.spread * step).exp());
        (self.spread * step / 4.0).min(curvature * step * step / 8.0)
    }
}

impl Kernel {
    /// The bounds from the time at which ln h has these values.
    ///
    /// With B the tilted matrix and p any polynomial, e^(uB) is positive and commutes with p(B). So the greatest of the
    /// ratios p(B)h / h never rises with time. The slope is ρ = Bh / h, and for any number m the second derivative is at
    /// most (B − m)²h / h.
    pub fn bend(&self, theta: f64, lns: &[f64]) -> Bend {
        let mut slopes: Vec<f64> =
            (0..lns.len()).map(|state| self.rates.get(state).map_or(0.0, |rate| theta * rate)).collect();
        let (mut flows, mut busiest, mut leaving, mut own) =
            (Vec::with_capacity(self.steps.len()), 0.0, 0.0, (0, 0.0_f64));
        for step in &self.steps {
            let (gain, rise) = (step.gain(theta), (lns[step.to] - lns[step.from]).exp_m1());
            slopes[step.from] += gain * (1.0 + rise) + step.weight * rise;
            let flow = *flows.push_mut((gain + step.weight) * (1.0 + rise));
            // The steps of one state come together.
            own = (
                step.from,
                if own.0 == step.from { own.1 } else { 0.0 } + if step.from == step.to { 0.0 } else { flow },
            );
            (busiest, leaving) = (busiest + flow, own.1.max(leaving));
        }
        let (&least, &most) = extremes(&slopes);
        let noise = LN_ROUNDING * (busiest * extremes(lns).1.abs() + most.abs());
        let mut squares: Vec<f64> =
            slopes.iter().map(|slope| ((slope - least.midpoint(most)).abs() + noise).powi(2)).collect();
        for (step, flow) in self.steps.iter().zip(flows) {
            squares[step.from] += flow * (slopes[step.to] - slopes[step.from] + 4.0 * noise);
        }
        if !(busiest + squares.iter().sum::<f64>()).is_finite() {
            return Bend { spread: f64::INFINITY, curvature: f64::INFINITY, leaving: f64::INFINITY };
        }
        // In slotted time a slope is ln(1 + ρ), and ρ is never negative.
        let unit = if self.time == Time::Fluid { 1.0 } else { 1.0 + (least - noise).max(0.0) };
        Bend {
            spread: (most - least + 2.0 * noise) / unit,
            curvature: extremes(&squares).1.max(0.0) / (unit * unit),
            leaving: leaving / unit,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Source;

    #[test]
    fn the_bend_bounds_how_far_each_state_falls_below_its_chord() {
        let rows = |rows: [[i32; 3]; 3]| rows.map(|row| row.map(|entry| rug::Rational::from((entry, 20))).to_vec());
        let amounts = [0, 5, 1].map(rug::Rational::from);
        let fluid = Source::fluid(&rows([[-1, 1, 0], [0, -60, 60], [7, 0, -7]]), &amounts).unwrap();
        let slow = Source::fluid(
            &fluid
                .matrix()
                .iter()
                .map(|row| row.iter().map(|rate| rate.clone() / 999u32).collect())
                .collect::<Vec<_>>(),
            &amounts,
        )
        .unwrap();
        let laws = amounts.map(|mean| crate::Arrivals::poisson(mean).unwrap());
        let slotted = Source::slotted(&rows([[19, 1, 0], [0, 2, 18], [3, 0, 17]]), &laws).unwrap();
        for (kernel, theta) in [
            (Kernel::new(&fluid), 0.9),
            (Kernel::new(&fluid), 0.01),
            (Kernel::new(&slow), 0.01),
            (Kernel::new(&slotted), 0.05),
        ] {
            let at = |time: u32| {
                let mut lns = [0.0; 3];
                assert!(time == 0 || kernel.ln_mgfs(theta, time.into(), &mut lns));
                lns
            };
            for (start, step) in [(0, 2), (0, 30), (1, 2), (3, 8), (20, 40)] {
                let (first, last, dip) = (at(start), at(start + step), kernel.bend(theta, &at(start)).dip(step.into()));
                for (time, state) in (1..step).flat_map(|time| [0, 1, 2].map(|state| (time, state))) {
                    let share = f64::from(time) / f64::from(step);
                    let chord = first[state] + share * (last[state] - first[state]);
                    assert!(at(start + time)[state] >= chord - 4.0 * dip * share * (1.0 - share) - 1e-13);
                }
            }
        }
    }
}
