//! The law of the service S(d) that fluid servers give in a time d, by uniformisation (Sericola, 2000).
//!
//! Let ρ₀ < ρ₁ < … be the distinct rates of service, and Λ the rate of the uniformised chain P. On the band of amounts
//! x = d (ρⱼ + u (ρⱼ₊₁ − ρⱼ)), for u from 0 to 1,
//!
//! ```text
//! P(S(d) ≤ x | first state) = Σₙ e^(−Λd) (Λd)ⁿ / n! · Σₖ C(n, k) uᵏ (1 − u)ⁿ⁻ᵏ b(n, k)
//! ```
//!
//! Each b(n, k) is an average of its neighbour and of P b(n − 1, ·), so nothing is subtracted.

use rug::{Float, Integer, Rational};

use crate::error::SolveError;
use crate::model::servers::Servers;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::scalar::Scalar;
use crate::solver::{Cost, Request};

/// Past this many switches of the servers within a delay, no machine would finish.
const MOST_SWITCHES: f64 = 1e6;

/// Coefficients by band, then by first state, then by k.
pub type ByBand = Vec<Vec<Vec<Float>>>;

pub struct ServiceLaw {
    /// The distinct rates ρ, rising.
    pub rates: Vec<Rational>,
    /// Each state's place among them.
    pub places: Vec<usize>,
    /// Λ, the fastest rate of leaving a state.
    pub switching: Rational,
    /// The rows of P.
    jumps: Vec<Vec<(usize, Float)>>,
    bits: u32,
}

/// How much of the law is wanted at one time.
pub struct Wanted<'a> {
    pub time: &'a Rational,
    /// The lowest so many bands.
    pub bands: usize,
    /// The last n of the sum.
    pub degree: usize,
}

impl ServiceLaw {
    pub fn new(servers: &Servers, bits: u32) -> Result<Self, SolveError> {
        let chain = servers.chain()?;
        let by_state = servers.rates(&chain);
        let mut rates = by_state.clone();
        rates.sort();
        rates.dedup();
        let places = by_state.iter().map(|rate| rates.partition_point(|lower| lower < rate)).collect();
        let leaving = |state| chain.moves_from(state).into_iter().map(|step| step.weight).sum::<Rational>();
        let switching = (0..chain.states()).map(leaving).max().unwrap_or_default();
        let row = |state| {
            let moves = chain.moves_from(state).into_iter().map(|step| (step.to, step.weight));
            let moves = moves.chain([(state, &switching - leaving(state))]).filter(|(_, rate)| *rate > 0);
            moves.map(|(to, rate)| (to, Float::with_val(bits, rate / &switching))).collect()
        };
        Ok(Self { jumps: (0..chain.states()).map(row).collect(), rates, places, switching, bits })
    }

    /// The last n for which (Λd)ⁿ / n! is above e to this power.
    pub fn degree(&self, time: &Rational, ln_negligible: f64) -> Result<usize, SolveError> {
        let mean = Rational::from(time * &self.switching).to_f64();
        if mean > MOST_SWITCHES || ln_negligible < -1e3 * MOST_SWITCHES {
            return Err(SolveError::declined(format!(
                "needs a delay within {MOST_SWITCHES:e} switches of the servers"
            )));
        }
        let (mut degree, mut ln_term) = (0, mean.ln());
        while ln_term > ln_negligible {
            degree += 1;
            ln_term += (mean / (degree + 1) as f64).ln();
        }
        Ok(degree)
    }

    /// The cost of [`polynomials`](Self::polynomials).
    pub fn cost(&self, wanted: &[Wanted]) -> Cost {
        let (states, arithmetic) = (self.places.len() as f64, Arithmetic::Multiple(self.bits));
        let moves = self.jumps.iter().map(Vec::len).sum::<usize>() as f64;
        let (bands, highest) = ((self.rates.len() - 1) as f64, highest_degree(wanted) as f64 + 1.0);
        let sizes = || wanted.iter().map(|one| (one.bands as f64 * states, one.degree as f64 + 1.0));
        let sums: f64 = sizes().map(|(rows, terms)| rows * terms * terms).sum();
        let held: f64 = sizes().map(|(rows, terms)| rows * terms).sum();
        Cost::new(
            (sums + bands * (moves + 4.0 * states) * highest * highest / 2.0) * arithmetic.multiply_add(),
            (held + 3.0 * bands * states * highest) * arithmetic.bytes(),
        )
    }

    /// For each time, the cₖ of P(S(d) ≤ x | first state) = Σₖ cₖ uᵏ (1 − u)^(degree − k).
    pub fn polynomials(&self, wanted: &[Wanted], request: &Request) -> Result<Vec<ByBand>, SolveError> {
        let means: Vec<Float> = wanted
            .iter()
            .map(|one| Float::with_val(self.bits + 32, Rational::from(one.time * &self.switching)))
            .collect();
        let mut poisson: Vec<Float> = means.iter().map(|mean| (-mean.clone()).exp()).collect();
        let mut sums: Vec<ByBand> =
            wanted.iter().map(|one| vec![vec![Vec::new(); self.places.len()]; one.bands]).collect();
        let mut averages = vec![vec![Vec::new(); self.places.len()]; self.rates.len() - 1];
        let highest = highest_degree(wanted);
        for n in 0..=highest {
            request.report("the law of the service", (n as f64 / (highest + 1) as f64).powi(2))?;
            averages = self.next(&averages, n);
            let terms = with_binomials(&averages, n);
            for place in (0..wanted.len()).filter(|&place| n <= wanted[place].degree) {
                let weight = Float::with_val(self.bits, &poisson[place]);
                for (sum, term) in sums[place].iter_mut().flatten().zip(terms.iter().flatten()) {
                    // Multiplying by u + (1 − u) raises the degree of the terms so far.
                    sum.push(Float::new(self.bits));
                    for k in (0..=n).rev() {
                        let (lower, rest) = sum.split_at_mut(k);
                        lower.last().inspect(|&lower| rest[0] += lower);
                        rest[0].add_product(&weight, &term[k]);
                    }
                }
                poisson[place] *= means[place].clone() / (n + 1);
            }
        }
        Ok(sums)
    }

    /// b(n, ·) from b(n − 1, ·).
    fn next(&self, before: &ByBand, n: usize) -> ByBand {
        let mut after = vec![vec![Vec::new(); self.places.len()]; before.len()];
        for (state, &place) in self.places.iter().enumerate() {
            // A state's bands are taken from the far ends towards its own rate. They start from 0 at the bottom and
            // from 1 at the top, and each goes on from the end of the last.
            let (mut from_below, mut from_above) = (Float::new(self.bits), Float::with_val(self.bits, 1));
            for band in (0..place).chain((place..before.len()).rev()) {
                let is_below = band < place;
                let (far, near) = if is_below { (band, band + 1) } else { (band + 1, band) };
                let distance = |end: usize| Rational::from(&self.rates[place] - &self.rates[end]);
                let kept = distance(near) / distance(far);
                let [kept, moved] = [kept.clone(), 1u32 - kept].map(|share| Float::with_val(self.bits, share));
                let value = if is_below { &mut from_below } else { &mut from_above };
                let row: &mut Vec<Float> = &mut after[band][state];
                row.push(value.clone());
                for k in (0..n).map(|step| if is_below { step } else { n - 1 - step }) {
                    let mut after_jump = Float::new(self.bits);
                    self.jumps[state].iter().for_each(|(to, p)| after_jump.add_product(p, &before[band][*to][k]));
                    *value *= &kept;
                    value.add_product(&moved, &after_jump);
                    row.push(value.clone());
                }
                if !is_below {
                    row.reverse();
                }
            }
        }
        after
    }
}

fn highest_degree(wanted: &[Wanted]) -> usize {
    wanted.iter().map(|one| one.degree).max().unwrap_or(0)
}

/// C(n, k) b(n, k).
fn with_binomials(averages: &ByBand, n: usize) -> ByBand {
    let (mut terms, mut binomial) = (averages.clone(), Integer::from(1));
    for k in 0..=n {
        let rounded = Float::with_val(averages[0][0][0].prec(), &binomial);
        terms.iter_mut().flatten().for_each(|row| row[k] *= &rounded);
        binomial = binomial * (n - k) / (k + 1);
    }
    terms
}
