//! Fits a slotted Markov source to a trace, by the EM algorithm for hidden Markov chains.
//!
//! Each state has a law of its own over the amounts, of no set shape. The fitted source has the mean and the marginal law
//! of the trace on its lattice.
//!
//! Reference: Baum, Petrie, Soules and Weiss, Annals of Mathematical Statistics 41 (1970); Schwarz, Annals of
//! Statistics 6 (1978), for the number of states.

mod em;
mod start;

use std::ops::RangeInclusive;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rug::ops::Pow;
use rug::{Integer, Rational};

use self::em::{Counts, Run};
use crate::numerics::scalar::nearest_f64;
use crate::{Arrivals, Request, SolveError, Source, Trace};

/// The most states of a fitted source.
pub const MOST_STATES: usize = 32;
/// The most steps of the lattice in one slot's amount.
pub const MOST_STEPS: u32 = 254;

/// A trace is cut into pieces of so many slots, which are worked on side by side.
const PIECE: usize = 1 << 15;
/// The most pieces on which starts are compared, and on which the best is iterated. The last steps take all.
const PIECES: [usize; 2] = [8, 32];
const STARTS: usize = 8;
/// The most steps: of a start, of each number of states that is compared, and of the one that is chosen.
const STEPS: [usize; 3] = [15, 120, 300];
const LAST_STEPS: usize = 3;
/// A move or amount that is expected less often than this in the whole trace is left out.
const NEVER: f64 = 1e-4;
const DIGITS: i32 = 7;

/// A source that was fitted to a trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The source, with its states in rising order of their means. Its probabilities are short decimals.
    pub source: Source,
    /// The natural logarithm of the likelihood, over the number of slots.
    pub ln_likelihood: f64,
    /// Each number of states that was compared, with its Bayesian information criterion. The least is best.
    pub criteria: Vec<(usize, f64)>,
    /// Whether the likelihood had stopped rising.
    pub converged: bool,
}

/// Fits a source whose amounts are multiples of `step`, of which the trace's peak may be [`MOST_STEPS`].
///
/// Each number of `states` is tried in turn, until the criterion rises. The same seed gives the same source, on any number
/// of threads. The request hears of the progress, and can stop the work.
///
/// ```
/// use tailgauge_solvers::{Request, Trace, fit};
///
/// let trace = Trace::new((0..4000).map(|slot| f64::from(slot / 50 % 2 * 3)))?;
/// let fitted = fit::markov_source(&trace, &3.into(), 1..=4, 1, &Request::new(Vec::new()))?;
/// let on_off = fitted.source.as_on_off().unwrap();
/// assert!(on_off.peak == 3 && (on_off.on_to_off.to_f64() - 0.02).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn markov_source(
    trace: &Trace,
    step: &Rational,
    states: RangeInclusive<usize>,
    seed: u64,
    request: &Request,
) -> Result<Fit, SolveError> {
    if states.is_empty() || *states.start() == 0 || *states.end() > MOST_STATES {
        return Err(SolveError::declined(format!("a fit has from 1 to {MOST_STATES} states")));
    }
    if *step <= 0 || trace.summary().peak > Rational::from(step * MOST_STEPS) {
        return Err(SolveError::declined(format!("the trace's peak may be at most {MOST_STEPS} steps of the lattice")));
    }
    let symbols = on_lattice(trace, step)?;
    let pieces: Vec<&[u8]> = symbols.chunks(PIECE).collect();
    let [few, many] =
        PIECES.map(|most| pieces.iter().copied().step_by(pieces.len().div_ceil(most)).collect::<Vec<_>>());
    let slots = |pieces: &[&[u8]]| pieces.iter().map(|piece| piece.len()).sum::<usize>() as f64;
    let mut seen = [false; 256];
    symbols.iter().for_each(|&symbol| seen[usize::from(symbol)] = true);
    let amounts = seen.iter().filter(|&&seen| seen).count();

    // The bar moves by the most slots that each stage can visit.
    let of_one = (STARTS * STEPS[0]) as f64 * slots(&few) + STEPS[1] as f64 * slots(&many);
    let of_last = STEPS[2] as f64 * slots(&many) + LAST_STEPS as f64 * slots(&pieces);
    let (in_all, done) = (of_one * states.clone().count() as f64 + of_last, std::cell::Cell::new(0.0));
    let iterate = |counts: Counts, pieces: &[&[u8]], steps: usize| {
        let before = done.replace(done.get() + steps as f64 * slots(pieces));
        em::iterate(counts, pieces, steps, |step| {
            request.report("fitting", (before + step as f64 * slots(pieces)) / in_all)
        })
    };
    let (mut criteria, mut best) = (Vec::new(), None::<(f64, Run)>);
    for count in states {
        let mut stream = ChaCha8Rng::seed_from_u64(seed);
        stream.set_stream(count as u64);
        let starts = (0..STARTS).map(|start| iterate(start::counts(&few, count, start, &mut stream), &few, STEPS[0]));
        let starts = starts.collect::<Result<Vec<Run>, _>>()?;
        let first = starts.into_iter().max_by(|a, b| a.ln_likelihood.total_cmp(&b.ln_likelihood));
        let run = iterate(first.ok_or_else(lost)?.counts, &many, STEPS[1])?;
        let criterion = (count * (count + amounts - 2)) as f64 * slots(&many).ln() - 2.0 * run.ln_likelihood;
        criteria.push((count, criterion));
        if best.as_ref().is_some_and(|(least, _)| *least <= criterion) {
            break;
        }
        best = Some((criterion, run));
    }
    done.set(in_all - of_last);
    let run = iterate(best.ok_or_else(lost)?.1.counts, &many, STEPS[2])?;
    let (converged, last) = (run.converged, iterate(run.counts, &pieces, LAST_STEPS)?);
    request.report("fitting", 1.0)?;
    let ln_likelihood = last.ln_likelihood / slots(&pieces);
    Ok(Fit { source: source_of(&last.counts, step).ok_or_else(lost)?, ln_likelihood, criteria, converged })
}

fn lost() -> SolveError {
    SolveError::failed("the fit gave no Markov source")
}

/// Each amount in whole steps. What rounding takes from one slot goes to the next, so no sum is off by more than a step.
fn on_lattice(trace: &Trace, step: &Rational) -> Result<Vec<u8>, SolveError> {
    let (mut symbols, mut owed) = (Vec::with_capacity(trace.summary().slots), 0.0);
    for amount in trace.stored()?.pages(nearest_f64(&(trace.unit() / step))).flatten() {
        let symbol = *symbols.push_mut((amount + owed + 0.5) as u8);
        owed += amount - f64::from(symbol);
    }
    Ok(symbols)
}

fn source_of(counts: &Counts, step: &Rational) -> Option<Source> {
    let visits = |state: usize| counts.amounts(state).iter().sum::<f64>();
    let mean = |state: usize| {
        counts.amounts(state).iter().zip(0..).map(|(count, k)| count * f64::from(k)).sum::<f64>() / visits(state)
    };
    let mut order: Vec<usize> = (0..counts.states).filter(|&state| visits(state) > 100.0 * NEVER).collect();
    order.sort_by(|&a, &b| mean(a).total_cmp(&mean(b)));
    let row = |&from: &usize| probabilities(&order.iter().map(|&to| counts.moves(from)[to]).collect::<Vec<_>>());
    let law = |&state: &usize| {
        let amounts = (0u32..).map(|steps| Rational::from(step * steps));
        Arrivals::listed(amounts.zip(probabilities(counts.amounts(state))?).collect()).ok()
    };
    let (transitions, laws) =
        (order.iter().map(row).collect::<Option<Vec<_>>>()?, order.iter().map(law).collect::<Option<Vec<_>>>()?);
    Source::slotted(&transitions, &laws).ok()
}

/// Short decimals in these proportions. The largest takes up the rounding.
fn probabilities(counts: &[f64]) -> Option<Vec<Rational>> {
    let total: f64 = counts.iter().filter(|&&count| count >= NEVER).sum();
    let short = |&count: &f64| {
        if count < NEVER {
            return Some(Rational::new());
        }
        let decimals = DIGITS - 1 - (count / total).log10().floor() as i32;
        Some(Rational::from(10).pow(-decimals) * Integer::from_f64((count / total * 10f64.powi(decimals)).round())?)
    };
    let mut shares: Vec<Rational> = counts.iter().map(short).collect::<Option<_>>()?;
    let excess = shares.iter().sum::<Rational>() - 1u32;
    *shares.iter_mut().max()? -= excess;
    Some(shares)
}
