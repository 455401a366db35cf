//! A quick lower bound on the knapsack, in doubles, for methods that need one many thousand times.
//!
//! For any price p ≥ 0, a way to overload the link costs at least p · needed + Σ N · min (cost − p · weight). The best
//! price is the slope at which the relaxation stops, but the bound holds whatever is found.

use super::weights::Knapsack;

pub struct Priced {
    /// Each class's count, and its states by rising weight, each with that weight.
    classes: Vec<(f64, Vec<(usize, f64)>)>,
    needed: f64,
}

impl Priced {
    pub fn new(knapsack: &Knapsack) -> Self {
        let class = |(count, weights): &(u64, Vec<_>)| {
            let mut states: Vec<(usize, f64)> =
                weights.iter().map(|weight| knapsack.real(weight)).enumerate().collect();
            states.sort_by(|a, b| a.1.total_cmp(&b.1));
            (*count as f64, states)
        };
        Self { classes: knapsack.classes.iter().map(class).collect(), needed: knapsack.real(&knapsack.needed) }
    }

    /// A lower bound on the least cost, for costs by class and state.
    pub fn least(&self, costs: &[Vec<f64>]) -> f64 {
        // The sides of each class's lower hull, with the weight that each adds.
        let (mut edges, mut missing) = (Vec::with_capacity(costs.len()), self.needed);
        for ((count, states), costs) in self.classes.iter().zip(costs) {
            let lightest = states.iter().take_while(|(_, weight)| *weight == states[0].1);
            let mut corner = (states[0].1, lightest.map(|(state, _)| costs[*state]).fold(f64::INFINITY, f64::min));
            missing -= count * corner.0;
            loop {
                let heavier = states.iter().filter(|(_, weight)| *weight > corner.0);
                let slopes = heavier
                    .map(|&(state, weight)| ((costs[state] - corner.1) / (weight - corner.0), weight, costs[state]));
                let Some((slope, weight, cost)) = slopes.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
                edges.push((slope, count * (weight - corner.0)));
                corner = (weight, cost);
            }
        }
        edges.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut price = 0.0_f64;
        for (slope, weight) in edges {
            if missing > 0.0 {
                (price, missing) = (slope.max(0.0), missing - weight);
            }
        }
        let (mut total, mut size) = (price * self.needed, price * self.needed);
        for ((count, states), costs) in self.classes.iter().zip(costs) {
            let net = states.iter().map(|&(state, weight)| costs[state] - price * weight).fold(f64::INFINITY, f64::min);
            (total, size) = (total + count * net, size + count * net.abs());
        }
        total - 8.0 * f64::EPSILON * size
    }
}
