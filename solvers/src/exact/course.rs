//! Which phases matter on the way to a high level, for methods that leave the others out.
//!
//! Under the tilt by θ*, the reversed walk starts with each source in the law πv, and its sources then move to the
//! stationary law of the tilted chain. This only guides a choice: each method bounds or measures what it has left out.

use rug::Float;
use rug::ops::Pow;

use crate::model::occupancy::Occupancies;
use crate::numerics::gth;
use crate::numerics::logspace::{ln_sum, logarithm, logarithms};
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{Class, Cost, Net, Request, SolveError};

/// The laws between the two ends at which a phase's probability is looked at.
const SAMPLES: u32 = 12;
/// The phases of one class that are listed, and of all together.
const MOST_LISTED: f64 = 3e5;
const MOST_PHASES: f64 = 1e9;

/// One class under the tilt.
pub struct Course {
    pub phases: Occupancies,
    /// The logarithm of each phase's probability at the start, roughly.
    pub ln_start: Vec<f64>,
    /// The same for the greatest probability that it has on the way.
    pub ln_peak: Vec<f64>,
    /// The class's share in the logarithm of the tail's asymptotic constant, roughly.
    pub ln_prefactor: f64,
}

impl Course {
    /// `vector` is one source's Perron vector v, and `moves` has its tilted probabilities or rates.
    pub fn new(class: &Class, vector: &[Float], moves: &Matrix<f64>) -> Self {
        let start = class.source().stationary().iter().zip(vector).map(|(share, v)| (v.clone() * share).to_f64());
        let start: Vec<f64> = start.collect();
        let end = gth::stationary(moves).filter(|law| law.iter().all(|share| share.is_finite()));
        let end = end.unwrap_or_else(|| start.clone());
        let phases = Occupancies::new(class.count() as u32, start.len());
        let ln_factorial = |count: u32| libm::lgamma(f64::from(count) + 1.0);
        let orders = |shares: &[u32]| {
            ln_factorial(class.count() as u32)
                - shares.iter().filter(|&&share| share > 1).map(|&share| ln_factorial(share)).sum::<f64>()
        };
        let orders: Vec<f64> = phases.iter().map(orders).collect();
        let multinomial = |sample: u32| -> Vec<f64> {
            let part = f64::from(sample) / f64::from(SAMPLES);
            let law = start.iter().zip(&end).map(|(start, end)| ((1.0 - part) * start + part * end).max(1e-300).ln());
            let law: Vec<f64> = law.collect();
            let ln = |shares: &[u32]| shares.iter().zip(&law).map(|(&share, ln)| f64::from(share) * ln).sum::<f64>();
            phases.iter().zip(&orders).map(|(shares, orders)| orders + ln(shares)).collect()
        };
        let ln_start = multinomial(0);
        let higher = |peak: Vec<f64>, law: Vec<f64>| peak.into_iter().zip(law).map(|(a, b)| a.max(b)).collect();
        let ln_peak = (1..=SAMPLES).map(multinomial).fold(ln_start.clone(), higher);
        // The constant is about the tilted mean of 1 / v.
        let terms = end.iter().zip(vector).map(|(share, v)| share.ln() - logarithm(v));
        let ln_prefactor = class.count() as f64 * ln_sum(&terms.collect::<Vec<_>>(), DOUBLE_BITS);
        Self { phases, ln_start, ln_peak, ln_prefactor }
    }

    /// The phases whose probability reaches e^`ln_floor`.
    pub fn kept(&self, ln_floor: f64) -> Vec<usize> {
        (0..self.phases.len()).filter(|&phase| self.ln_peak[phase] >= ln_floor).collect()
    }

    /// For some phases, the logarithm of the lumped vector h = Π v, and the probability π h of starting there.
    pub fn scales(&self, class: &Class, vector: &[Float], kept: &[usize]) -> Vec<(f64, f64)> {
        let bits = vector[0].prec();
        let law = self.phases.stationary(class.source(), bits);
        let of = |&phase: &usize| {
            let powers = vector.iter().zip(self.phases.get(phase)).filter(|(_, share)| **share > 0);
            let scale = powers.fold(Float::with_val(bits, 1), |scale, (v, &share)| scale * v.clone().pow(share));
            (logarithm(&scale), (scale * &law[phase]).to_f64())
        };
        kept.iter().map(of).collect()
    }
}

/// Refuses a net whose phases are too many to list.
pub fn check_listable(net: &Net, request: &Request) -> Result<(), SolveError> {
    let is_long = |class: &Class| class.states() > MOST_LISTED || class.count() > u64::from(u32::MAX);
    let states = net.states().to_f64();
    if states > MOST_PHASES || net.classes().iter().any(is_long) {
        return Err(SolveError::OverMemory {
            estimate: 1e5 * states.max(MOST_LISTED),
            limit: request.limit.bytes.min(3e10),
        });
    }
    Ok(())
}

/// The cost of a model that has no outline. One that is too large must look dear, and any other declines at once.
pub fn cost_of_refusal(error: SolveError) -> Cost {
    match error {
        SolveError::OverMemory { estimate, .. } => Cost::new(1e-8 * estimate, estimate),
        _ => Cost::default(),
    }
}

/// How soon the walk ends, from the tilt at half of θ*.
pub struct Pace {
    /// The chance that it has not ended falls at this rate. With an infinite buffer that is Chernoff's bound, and with a
    /// finite one a guess.
    pub rate: f64,
    /// The logarithm of the constant in that bound, from any phase.
    pub ln_spread: f64,
    /// The variance of the input for each unit of a long time.
    pub variance: f64,
}

impl Pace {
    /// `deviation` is that of one slot's arrivals, and 0 in fluid time.
    pub fn new(net: &Net, theta: f64, ln_vectors: &[Vec<f64>], deviation: f64) -> Self {
        let width = net.buffer().map(|size| size.to_f64() + deviation);
        let half = width.filter(|width| theta * width < 2.0).map_or(theta / 2.0, f64::recip);
        let (spare, tilt) = ((net.capacity() - net.mean_rate()).to_f64(), Float::with_val(128, half));
        // The cumulant of the input, less its linear part.
        let (mut bend, mut ln_spread) = (0.0, 0.0);
        for (class, ln_vector) in net.classes().iter().zip(ln_vectors) {
            let (count, source) = (class.count() as f64, class.source());
            let Ok(found) = source.tilt(&tilt) else {
                (bend, ln_spread) = (bend + (half * deviation).powi(2), f64::INFINITY);
                continue;
            };
            bend += count * (found.cumulant - tilt.clone() * source.mean_rate()).to_f64();
            let ratios = logarithms(&found.vector).into_iter().zip(ln_vector).map(|(a, b)| a - b);
            ln_spread += count * (ratios.clone().fold(f64::MIN, f64::max) - ratios.fold(f64::MAX, f64::min));
        }
        let variance = (2.0 * bend / (half * half)).max(1e-3 * deviation * deviation);
        // Between two walls, it is the slowest mode of a diffusion.
        let rate = width
            .map_or(spare * half - bend, |width| spare * spare / (2.0 * variance) + 4.9 * variance / (width * width));
        Self { rate: rate.max(1e-300), ln_spread, variance }
    }
}
