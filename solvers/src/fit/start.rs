//! Where the iteration starts: each slot is put in a state by the mean amount about it.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::em::Counts;

/// Starts take these numbers of slots for that mean in turn, since a state may last for any time.
const WINDOWS: [usize; 4] = [8, 1, 32, 128];
/// The means from which the states' centres are found, and the rounds of Lloyd's method.
const SAMPLE: usize = 4096;
const ROUNDS: usize = 4;
/// The share of the whole trace's counts that every state gets, since EM never brings back a 0.
const BLUR: f64 = 0.02;

pub fn counts(pieces: &[&[u8]], states: usize, start: usize, stream: &mut ChaCha8Rng) -> Counts {
    let (symbols, window) = (pieces.concat(), WINDOWS[start % WINDOWS.len()]);
    let totals = symbols.iter().scan(0.0, |total, &symbol| Some(std::mem::replace(total, *total + f64::from(symbol))));
    let mut totals: Vec<f64> = totals.collect();
    totals.push(symbols.iter().map(|&symbol| f64::from(symbol)).sum());
    // A square root evens out the spread of counts, and the jitter parts slots whose means are equal.
    let mut near = |slot: usize| {
        let (first, end) = (slot.saturating_sub(window / 2), symbols.len().min(slot + window.div_ceil(2)));
        ((totals[end] - totals[first] + 0.5 * stream.random::<f64>()) / (end - first) as f64).sqrt()
    };
    let means: Vec<f64> = (0..symbols.len()).map(&mut near).collect();
    let mut sample: Vec<f64> = (0..SAMPLE).map(|_| means[stream.random_range(0..means.len())]).collect();
    sample.sort_by(f64::total_cmp);
    // The first starts spread the centres over the range, which finds rare states, and the others over the slots.
    let centre = |state: usize| {
        let share = (state as f64 + stream.random::<f64>()) / states as f64;
        let in_range = sample[0] + share * (sample[SAMPLE - 1] - sample[0]);
        if start < WINDOWS.len() { in_range } else { sample[((share * SAMPLE as f64) as usize).min(SAMPLE - 1)] }
    };
    let mut centres: Vec<f64> = (0..states).map(centre).collect();
    let nearest =
        |centres: &[f64], mean: f64| centres.windows(2).take_while(|pair| pair[0].midpoint(pair[1]) < mean).count();
    for _ in 0..ROUNDS {
        let last = centres.clone();
        for group in sample.chunk_by(|a, b| nearest(&last, *a) == nearest(&last, *b)) {
            centres[nearest(&last, group[0])] = group.iter().sum::<f64>() / group.len() as f64;
        }
    }
    let (mut counts, mut before) = (Counts::new(states), nearest(&centres, means[means.len() - 1]));
    let blur = BLUR / states as f64;
    for (&symbol, &mean) in symbols.iter().zip(&means) {
        let state = nearest(&centres, mean);
        for other in 0..states {
            counts.row_mut(before)[other] += blur + f64::from(other == state);
            counts.row_mut(other)[states + usize::from(symbol)] += blur / states as f64 + f64::from(other == state);
        }
        before = state;
    }
    counts
}
