//! Solves each state's own equation along its drift, with the other states as they stand.
//!
//! On an element of width w, let a = q w / 2|d| for a state that leaves at the rate q, and let φ be the mean of τ over
//! the states that it enters. The Galerkin equations for y = φ − τ are (I + a J) y = φ − inflow · P₀, where J integrates
//! a Legendre series along the drift. J is tridiagonal, so an element takes one short elimination.

use super::chain::State;
use crate::numerics::lanes::{LANES, Lanes, each, prefetch};
use crate::numerics::matrix::add_multiple;
use crate::numerics::scalar::vectorised;

/// The unknowns are by state, then by group of [`LANES`] elements, then by coefficient. The last holds the inflow at
/// the far end.
pub struct Equations {
    pub states: Vec<State>,
    pub order: usize,
    half_widths: Vec<Lanes>,
    /// With an infinite buffer, each rising state's share in the inflow at the far end. That is their mean outflow,
    /// which is exact once τ has reached its limit.
    far_shares: Vec<(usize, f64)>,
}

impl Equations {
    pub fn new(states: Vec<State>, edges: &[f64], order: usize, is_buffer: bool) -> Self {
        let groups = edges.len() / LANES;
        let half_widths =
            (0..groups).map(|group| each(|lane| (edges[LANES * group + lane + 1] - edges[LANES * group + lane]) / 2.0));
        let flow = |state: &State| if is_buffer { 0.0 } else { state.peak * state.drift.max(0.0) };
        let total: f64 = states.iter().map(flow).sum();
        let far_shares = states.iter().map(flow).enumerate().filter(|(_, flow)| *flow > 0.0);
        let far_shares = far_shares.map(|(state, flow)| (state, flow / total)).collect();
        Self { states, order, half_widths: half_widths.collect(), far_shares }
    }

    /// The unknowns of one state, in groups of [`LANES`].
    pub fn block(&self) -> usize {
        self.order * self.half_widths.len()
    }

    /// A rising state's value at the far end.
    pub fn outflow(&self, values: &[Lanes], state: usize) -> f64 {
        values[..(state + 1) * self.block()]
            .iter()
            .rev()
            .take(self.order)
            .map(|coefficient| coefficient[LANES - 1])
            .sum()
    }

    /// One sweep through the states and back. `boundary` multiplies the values at level 0.
    pub fn sweep(&self, values: &mut [Lanes], boundary: f64) {
        let (count, far) = (self.states.len(), values.len() - 1);
        let (mut means, mut work) = (vec![Lanes::default(); self.block()], vec![Elimination::default(); self.block()]);
        vectorised(
            #[inline(always)]
            || {
                for step in 0..2 * count {
                    let place = if step < count { step } else { 2 * count - 1 - step };
                    let state = &self.states[place];
                    let inflow = if state.drift > 0.0 { boundary * state.boundary } else { values[far][0] };
                    // The next state's neighbour that lies furthest ahead is the one that is not yet in the cache.
                    let entered = |next: usize| self.states[next].moves.iter().map(|(other, _)| *other);
                    let needed_next = match step < count {
                        true => entered((place + 1).min(count - 1)).max(),
                        false => entered(place.saturating_sub(1)).min(),
                    };
                    self.solve_state(values, (place, needed_next.unwrap_or(place)), inflow, (&mut means, &mut work));
                }
            },
        );
        values[far][0] = self.far_shares.iter().map(|&(state, share)| share * self.outflow(values, state)).sum();
    }

    /// Each step of an elimination waits for the last, so the groups of elements take their steps in turn.
    #[inline(always)]
    fn solve_state(
        &self,
        values: &mut [Lanes],
        (place, needed_next): (usize, usize),
        mut inflow: f64,
        (means, work): (&mut [Lanes], &mut [Elimination]),
    ) {
        let (state, order, block) = (&self.states[place], self.order, self.block());
        means.fill(Lanes::default());
        for &(other, probability) in &state.moves {
            add_multiple(means.as_flattened_mut(), &probability, values[other * block..].as_flattened());
        }
        if state.drift == 0.0 {
            return values[place * block..][..block].copy_from_slice(means);
        }
        // Against the level's direction, the odd coefficients change sign, and so do the entries beside the diagonal.
        let (rate, last) = (state.leaving / state.drift, RECIPROCALS[order - 1]);

        // Elimination from the highest coefficient down, so that the inflow enters last.
        for (group, widths) in self.half_widths.iter().enumerate() {
            let (top, mean) = (&mut work[(group + 1) * order - 1], means[(group + 1) * order - 1]);
            (top.inverse, top.right) = (each(|lane| 1.0 / (1.0 + rate.abs() * widths[lane] * last)), mean);
        }
        for k in (0..order - 1).rev() {
            let (above, below, first) =
                (rate * RECIPROCALS[k + 1], rate * RECIPROCALS[k], rate.abs() * f64::from(k == 0));
            for (group, widths) in self.half_widths.iter().enumerate() {
                prefetch(values.as_flattened(), LANES * (needed_next * block + k * self.half_widths.len() + group));
                let Elimination { inverse, right } = work[group * order + k + 1];
                let (row, factor) = (&mut work[group * order + k], each(|lane| above * widths[lane] * inverse[lane]));
                let mean = means[group * order + k];
                row.right = each(|lane| mean[lane] + factor[lane] * right[lane]);
                row.inverse = each(|lane| 1.0 / (1.0 + first * widths[lane] + factor[lane] * (below * widths[lane])));
            }
        }
        let own = &mut values[place * block..][..block];
        for turn in 0..self.half_widths.len() {
            let group = if rate > 0.0 { turn } else { self.half_widths.len() - 1 - turn };
            let (rows, own) = (&work[group * order..][..order], &mut own[group * order..][..order]);
            let means = &means[group * order..][..order];
            let signed = each(|lane| rate * self.half_widths[group][lane]);
            let (a, Elimination { inverse, right }) = (each(|lane| signed[lane].abs()), &rows[0]);
            let gain = each(|lane| 2.0 * a[lane] * inverse[lane]);
            let mut inflows = Lanes::default();
            for turn in 0..LANES {
                let lane = if rate > 0.0 { turn } else { LANES - 1 - turn };
                inflows[lane] = inflow;
                inflow += gain[lane] * (right[lane] - inflow);
            }
            // τ is both φ − y and inflow · P₀ + a J y. The first cancels where a is small, and the second where it is large.
            let mut y = each(|lane| (right[lane] - inflows[lane]) * inverse[lane]);
            let mut known = each(|lane| inflows[lane] + a[lane] * y[lane]);
            let chosen = |direct: Lanes, mean: &Lanes, y: &Lanes| {
                each(|lane| if a[lane] < 1.0 { direct[lane] } else { mean[lane] - y[lane] })
            };
            for k in 1..order {
                let Elimination { inverse, right } = &rows[k];
                let from_below = each(|lane| RECIPROCALS[k - 1] * signed[lane] * y[lane]);
                let next = each(|lane| (right[lane] - from_below[lane]) * inverse[lane]);
                let direct = each(|lane| known[lane] - RECIPROCALS[k] * signed[lane] * next[lane]);
                own[k - 1] = chosen(direct, &means[k - 1], &y);
                (known, y) = (from_below, next);
            }
            own[order - 1] = chosen(each(|lane| known[lane] + a[lane] * last * y[lane]), &means[order - 1], &y);
        }
    }
}

/// One coefficient's row on a group of elements: the reciprocal of the pivot, and the right side.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Elimination {
    inverse: Lanes,
    right: Lanes,
}

/// 1 / (2k + 1), from ∫ Pₖ = (Pₖ₊₁ − Pₖ₋₁) / (2k + 1).
const RECIPROCALS: [f64; 32] = {
    let (mut reciprocals, mut k) = ([0.0; 32], 0);
    while k < 32 {
        reciprocals[k] = 1.0 / (2 * k + 1) as f64;
        k += 1;
    }
    reciprocals
};
