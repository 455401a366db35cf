//! The heavy- and light-traffic forms of θ*: Artiges and Nain's equations 18 and 19, for more general sources.

use rug::{Float, Rational};

use crate::error::SolveError;
use crate::model::tilt::work::SizeLaw;
use crate::model::{Move, Net, PacketMove, PacketType, Source, Time};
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
    // In slotted time the mean comes off each move, and in continuous time off each state's rate.
    let mut surplus: Vec<R> = match (source.time(), source.rates()) {
        (Time::Slotted, _) => vec![R::zero(bits); states],
        (Time::Fluid, Some(rates)) => rates.iter().map(|rate| real(&Rational::from(rate - &mean))).collect(),
        (Time::Fluid, None) => vec![-real(&mean); states],
    };
    let steps = steps::<R>(source, &if source.time() == Time::Slotted { mean } else { Rational::new() }, bits)?;
    let mut weights = Matrix::<R>::zeros(states, states, bits);
    for step in &steps {
        weights[(step.from, step.to)] += &step.weight;
        surplus[step.from].add_product(&step.excess, &step.weight);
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
    for Step { from, to, weight, excess, spread } in steps {
        let square = (excess + &bias[to] - &bias[from]).pow_u64(2) + spread;
        variance.add_product(&(square * &shares[from]), &weight);
    }
    variance.is_finite().then(|| variance.to_float())
}

/// A move, with the mean of its work less an offset, and the variance of that work.
struct Step<R> {
    from: usize,
    to: usize,
    weight: R,
    excess: R,
    spread: R,
}

fn steps<R: Real>(source: &Source, offset: &Rational, bits: u32) -> Option<Vec<Step<R>>> {
    let real = |value: &Rational| R::from_rational(value, bits);
    let Some(packets) = source.packets() else {
        let mut laws = source.move_arrivals().map(|(_, law)| (real(&(law.mean() - offset)), real(&law.variance())));
        let step = |step: &Move| {
            let (excess, spread) = laws.next().unwrap_or_else(|| (R::zero(bits), R::zero(bits)));
            Step { from: step.from, to: step.to, weight: real(&step.weight), excess, spread }
        };
        return Some(source.moves().iter().map(step).collect());
    };
    let moments = |kind: &PacketType| Some((kind.size.mean(), SizeLaw::new(&kind.size).variance()?));
    let sizes: Vec<(Rational, f64)> = packets.types().iter().map(moments).collect::<Option<_>>()?;
    let step = |PacketMove { from, to, weight, batch, copies }: &PacketMove| {
        let mean: Rational = batch.iter().map(|&kind| &sizes[kind].0).sum();
        let variance = R::from_f64(batch.iter().map(|&kind| sizes[kind].1).sum(), bits);
        // A sum of N batches B has the variance E N · Var B + Var N · (E B)².
        let spread = real(&copies.mean()) * variance + real(&(copies.variance() * &mean * &mean));
        Step { from: *from, to: *to, weight: real(weight), excess: real(&(copies.mean() * mean - offset)), spread }
    };
    Some(packets.moves().iter().map(step).collect())
}

/// Equation 19, θ* = μ / (peak − c) − b, for fluid sources with one state at the peak rate.
///
/// At large θ, g(θ) = θ r − exit + detour / θ + …, by perturbation of that state's eigenvalue.
pub(super) fn light(net: &Net) -> Result<f64, SolveError> {
    let (mut exit, mut detour) = (Float::new(128), Float::new(128));
    for class in net.classes() {
        let source = class.source();
        let needed = if net.time() == Time::Fluid { "needs fluid sources, and no packets" } else { "needs fluid time" };
        let rates = source.rates().ok_or_else(|| SolveError::declined(needed))?;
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
