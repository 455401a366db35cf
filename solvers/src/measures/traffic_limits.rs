//! The heavy- and light-traffic forms of θ*: Artiges and Nain's equations 18 and 19, for more general sources.

use rug::{Float, Rational};

use crate::error::SolveError;
use crate::model::{Net, Source};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, Real};

/// Above this many states, a source's variance is worked out in doubles.
const SMALL_SOURCE: usize = 40;

/// Equation 18, as 2 (c − mean) / σ², where σ² t is the variance of the work in a long time t.
pub(super) fn heavy(net: &Net) -> Result<f64, SolveError> {
    let mut variance = Float::new(DOUBLE_BITS);
    for class in net.classes() {
        let one = match class.source().states() {
            ..=SMALL_SOURCE => asymptotic_variance::<Float>(class.source(), 128),
            _ => asymptotic_variance::<f64>(class.source(), DOUBLE_BITS),
        };
        variance += one.ok_or_else(super::out_of_range)? * class.count();
    }
    let theta = (2u32 * (net.capacity() - net.mean_rate()) / variance).to_f64();
    Some(theta).filter(|theta| theta.is_normal()).ok_or_else(super::out_of_range)
}

/// The work less its mean, plus the bias h of the present state, is a martingale: σ² sums its squared steps.
fn asymptotic_variance<R: Real>(source: &Source, bits: u32) -> Option<Float> {
    let real = |value: &Rational| R::from_rational(value, bits);
    let (states, mean) = (source.states(), source.mean_rate());
    let mut surplus: Vec<R> = match source.rates() {
        Some(rates) => rates.iter().map(|rate| real(&Rational::from(rate - &mean))).collect(),
        None => vec![R::zero(bits); states],
    };
    let laws: Vec<_> =
        source.move_arrivals().map(|(_, law)| (real(&(law.mean() - &mean)), real(&law.variance()))).collect();
    let mut weights = Matrix::zeros(states, states, bits);
    for (index, step) in source.moves().iter().enumerate() {
        weights[(step.from, step.to)] = real(&step.weight);
        if let Some((excess, _)) = laws.get(index) {
            surplus[step.from].add_product(excess, &weights[(step.from, step.to)]);
        }
    }
    // Poisson's equation, with h = 0 in the likeliest state.
    let shares: Vec<R> = source.stationary().iter().map(real).collect();
    let anchor = (0..states).max_by(|&i, &j| shares[i].to_f64().total_cmp(&shares[j].to_f64()))?;
    let others: Vec<usize> = (0..states).filter(|&state| state != anchor).collect();
    let returns = others.iter().map(|&state| weights[(state, anchor)].clone()).collect();
    surplus.remove(anchor);
    let mut bias = MMatrix::new(weights.select(&others, &others), returns)?.solve(surplus);
    bias.insert(anchor, R::zero(bits));
    let mut variance = R::zero(bits);
    for (index, step) in source.moves().iter().enumerate() {
        let (excess, spread) = laws.get(index).cloned().unwrap_or_else(|| (R::zero(bits), R::zero(bits)));
        let square = (excess + &bias[step.to] - &bias[step.from]).pow_u64(2) + spread;
        variance.add_product(&(square * &shares[step.from]), &weights[(step.from, step.to)]);
    }
    variance.is_finite().then(|| variance.to_float())
}

/// Equation 19, θ* = μ / (peak − c) − b, for fluid sources with one state at the peak rate.
///
/// At large θ, g(θ) = θ r − exit + detour / θ + …, by perturbation of that state's eigenvalue.
pub(super) fn light(net: &Net) -> Result<f64, SolveError> {
    let (mut exit, mut detour) = (Float::new(128), Float::new(128));
    for class in net.classes() {
        let source = class.source();
        let rates = source.rates().ok_or_else(|| SolveError::declined("needs fluid time"))?;
        let peak = source.peak_rate().unwrap_or_default();
        let tops: Vec<usize> = (0..rates.len()).filter(|&state| rates[state] == peak).collect();
        let [top] = tops[..] else {
            let name = class.name();
            return Err(SolveError::declined(format!("needs one state at the peak rate; `{name}` has {}", tops.len())));
        };
        for out in source.moves().iter().filter(|step| step.from == top) {
            let leaving = Rational::from(&out.weight * class.count());
            exit += &leaving;
            if let Ok(back) = source.moves().binary_search_by_key(&(out.to, top), |step| (step.from, step.to)) {
                detour += leaving * &source.moves()[back].weight / Rational::from(&peak - &rates[out.to]);
            }
        }
    }
    let headroom = net.peak_rate().unwrap_or_default() - net.capacity();
    let theta = (exit.clone() / headroom - detour / exit).to_f64();
    if theta > 0.0 { Ok(theta) } else { Err(SolveError::declined("is not positive at so heavy a load")) }
}
