//! The forward and backward passes of Baum and Welch, and their iteration.

use rayon::prelude::*;

use crate::SolveError;
use crate::numerics::anderson::Anderson;
use crate::numerics::scalar::vectorised;

const SYMBOLS: usize = 256;
/// No probability is taken as less, which keeps every product far from underflow.
const LEAST: f64 = 1e-30;
/// The iteration ends when the logarithm of the likelihood gains less than this, over so many steps.
const LEAST_GAIN: f64 = 0.05;
const WATCHED_STEPS: usize = 10;

/// For each state, the expected number of its moves to each state, and then of its slots with each amount.
#[derive(Clone)]
pub struct Counts {
    pub states: usize,
    entries: Vec<f64>,
}

impl Counts {
    pub fn new(states: usize) -> Self {
        Self { states, entries: vec![0.0; states * (states + SYMBOLS)] }
    }

    pub fn row_mut(&mut self, state: usize) -> &mut [f64] {
        &mut self.entries[state * (self.states + SYMBOLS)..][..self.states + SYMBOLS]
    }

    pub fn moves(&self, state: usize) -> &[f64] {
        &self.entries[state * (self.states + SYMBOLS)..][..self.states]
    }

    pub fn amounts(&self, state: usize) -> &[f64] {
        &self.entries[state * (self.states + SYMBOLS) + self.states..][..SYMBOLS]
    }
}

pub struct Run {
    /// Those of a plain step, so that as many moves enter each state as leave it.
    pub counts: Counts,
    pub ln_likelihood: f64,
    pub converged: bool,
}

/// Up to so many steps. Anderson's method speeds them up, and is undone wherever it lowers the likelihood.
pub fn iterate(
    mut counts: Counts,
    pieces: &[&[u8]],
    steps: usize,
    watch: impl Fn(usize) -> Result<(), SolveError>,
) -> Result<Run, SolveError> {
    let mut best = Run { counts: counts.clone(), ln_likelihood: f64::NEG_INFINITY, converged: false };
    let (mut anderson, mut is_plain, mut history) = (Anderson::new(), true, Vec::new());
    for step in 0..steps {
        watch(step)?;
        let (mut image, ln_likelihood) = match counts.states {
            ..=4 => expected::<4>(&counts, pieces),
            5..=8 => expected::<8>(&counts, pieces),
            9..=16 => expected::<16>(&counts, pieces),
            _ => expected::<32>(&counts, pieces),
        };
        if !is_plain && (ln_likelihood.is_nan() || ln_likelihood < best.ln_likelihood) {
            (counts, anderson, is_plain) = (best.counts.clone(), Anderson::new(), true);
            continue;
        }
        history.push(ln_likelihood);
        let converged =
            history.iter().nth_back(WATCHED_STEPS).is_some_and(|before| ln_likelihood - before < LEAST_GAIN);
        best = Run { counts: image.clone(), ln_likelihood, converged };
        if converged {
            break;
        }
        // Anderson's method watches a few entries, so it gets only those of amounts that occur.
        let held: Vec<usize> = (0..image.entries.len()).filter(|&place| image.entries[place] > 0.0).collect();
        let [from, mut to] =
            [&counts, &image].map(|own| held.iter().map(|&place| own.entries[place]).collect::<Vec<_>>());
        if step >= WATCHED_STEPS {
            anderson.improve(&from, &mut to, &1.0, &100.0);
            held.iter().zip(to).for_each(|(&place, count)| image.entries[place] = count);
        }
        (counts, is_plain) = (image, step < WATCHED_STEPS);
    }
    Ok(best)
}

/// A chain padded to N states, so that a row is a few vector registers.
struct Chain<const N: usize> {
    shares: [f64; N],
    moves: [[f64; N]; N],
    moves_by_column: [[f64; N]; N],
    amounts: [[f64; N]; SYMBOLS],
}

/// What one piece is expected to hold.
struct Piece<const N: usize> {
    /// Each times its move's probability is a count.
    moves: [[f64; N]; N],
    amounts: [[f64; N]; SYMBOLS],
    /// The laws of the state in the first and in the last slot.
    ends: [[f64; N]; 2],
    ln_likelihood: f64,
}

/// The counts that the trace is expected to hold under the source with these counts, and the likelihood of that.
fn expected<const N: usize>(counts: &Counts, pieces: &[&[u8]]) -> (Counts, f64) {
    let (states, zeros) = (counts.states, [0.0; N]);
    let mut chain =
        Box::new(Chain { shares: zeros, moves: [zeros; N], moves_by_column: [zeros; N], amounts: [zeros; SYMBOLS] });
    let shares = |counts: &[f64]| {
        let total = counts.iter().sum::<f64>().max(LEAST);
        counts.iter().map(|count| (count / total).max(LEAST)).collect::<Vec<_>>()
    };
    let visits: Vec<f64> = (0..states).map(|state| counts.amounts(state).iter().sum()).collect();
    chain.shares[..states].copy_from_slice(&shares(&visits));
    for from in 0..states {
        for (to, p) in shares(counts.moves(from)).into_iter().enumerate() {
            (chain.moves[from][to], chain.moves_by_column[to][from]) = (p, p);
        }
        chain.amounts.iter_mut().zip(shares(counts.amounts(from))).for_each(|(by_state, p)| by_state[from] = p);
    }
    let (mut total, mut ln_likelihood, mut ends) = (Counts::new(states), 0.0, Vec::new());
    for some in pieces.chunks(64) {
        for piece in some.par_iter().map_init(Vec::new, |room, symbols| chain.passes(symbols, room)).collect::<Vec<_>>()
        {
            for from in 0..states {
                let (moves, amounts) = total.row_mut(from).split_at_mut(states);
                moves
                    .iter_mut()
                    .enumerate()
                    .for_each(|(to, count)| *count += piece.moves[from][to] * chain.moves[from][to]);
                amounts.iter_mut().zip(&piece.amounts).for_each(|(count, by_state)| *count += by_state[from]);
            }
            ln_likelihood += piece.ln_likelihood;
            ends.push(piece.ends);
        }
    }
    // The pieces are joined in a circle. The flows then balance, so the stationary law is the share of the slots.
    for ([_, last], [first, _]) in ends.iter().zip(ends.iter().cycle().skip(1)) {
        for (from, share) in last.iter().enumerate().take(states) {
            total.row_mut(from)[..states].iter_mut().zip(first).for_each(|(count, next)| *count += share * next);
        }
    }
    (total, ln_likelihood)
}

#[inline(always)]
fn times<const N: usize>(a: &[f64; N], b: &[f64; N]) -> [f64; N] {
    let mut product = *a;
    product.iter_mut().zip(b).for_each(|(entry, other)| *entry *= other);
    product
}

#[inline(always)]
fn add<const N: usize>(total: &mut [f64; N], weight: f64, row: &[f64; N]) {
    total.iter_mut().zip(row).for_each(|(total, entry)| *total += weight * entry);
}

/// Σ weights[i] · rows[i].
#[inline(always)]
fn mixed<const N: usize>(weights: &[f64; N], rows: &[[f64; N]; N]) -> [f64; N] {
    let mut total = [0.0; N];
    for place in 0..N {
        add(&mut total, weights[place], &rows[place]);
    }
    total
}

impl<const N: usize> Chain<N> {
    /// `filtered` is room for each slot's law of the state given the past, with one over that slot's likelihood.
    fn passes(&self, symbols: &[u8], filtered: &mut Vec<([f64; N], f64)>) -> Box<Piece<N>> {
        let zeros = [0.0; N];
        let mut piece =
            Box::new(Piece { moves: [zeros; N], amounts: [zeros; SYMBOLS], ends: [zeros; 2], ln_likelihood: 0.0 });
        filtered.resize(symbols.len(), (zeros, 0.0));
        vectorised(
            #[inline(always)]
            || {
                let (mut predicted, mut likelihood) = (self.shares, 1.0);
                for (&symbol, held) in symbols.iter().zip(filtered.iter_mut()) {
                    let joint = times(&predicted, &self.amounts[usize::from(symbol)]);
                    let total: f64 = joint.iter().sum();
                    let scale = [total.recip(); N];
                    (*held, predicted) =
                        ((times(&joint, &scale), scale[0]), times(&mixed(&joint, &self.moves), &scale));
                    likelihood *= total;
                    if likelihood < 1e-200 {
                        piece.ln_likelihood += std::mem::replace(&mut likelihood, 1.0).ln();
                    }
                }
                piece.ln_likelihood += likelihood.ln();
                piece.ends[1] = filtered[symbols.len() - 1].0;
                // `future` is the likelihood of the later slots from each state, and `entered` that with the next slot.
                let (mut future, mut entered) = ([1.0; N], zeros);
                for (&symbol, (law, scale)) in symbols.iter().zip(filtered.iter()).rev() {
                    for (moves, share) in piece.moves.iter_mut().zip(law) {
                        add(moves, *share, &entered);
                    }
                    piece.ends[0] = times(law, &future);
                    add(&mut piece.amounts[usize::from(symbol)], 1.0, &piece.ends[0]);
                    entered = times(&times(&self.amounts[usize::from(symbol)], &[*scale; N]), &future);
                    future = mixed(&entered, &self.moves_by_column);
                }
            },
        );
        piece
    }
}
