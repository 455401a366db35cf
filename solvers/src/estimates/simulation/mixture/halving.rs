//! The same tilted fluid sources as in [`ticks`](super::ticks), drawn by halving time, at a cost that hardly grows with
//! their number.
//!
//! On a span of time, a source is either *still* in one state, or a *bridge* from i to j with at least one switch. With
//! M = Q + θR, these have the weights sᵢ = e^(Mᵢᵢh) and J = e^(Mh) − diag(s) on a span of length h. A span twice as long has
//!
//! ```text
//! J′ᵢⱼ = sᵢ Jᵢⱼ + Jᵢⱼ sⱼ + Σₘ Jᵢₘ Jₘⱼ
//! ```
//!
//! and its terms are the law of a bridge's two halves. So one multinomial draw halves all the bridges from i to j.
//!
//! The walk goes from span to span. It halves one only where it could pass the level there, with every bridge at its peak
//! rate. Of the spans behind it only the total work matters, so their bridges are pooled by length, and halved together
//! when that total is needed more closely.

use super::super::rounds::Chunk;
use super::super::sampling::Split;
use super::super::traffic::split_of_lns;
use super::super::units::Units;
use super::tilted::{Passage, TiltedClass};
use crate::SolveError;
use crate::numerics::matrix::{Matrix, multiply};
use crate::numerics::scalar::{DOUBLE_BITS, Real, extremes};

/// About how many times a path halves a span or a pool.
const USUAL_HALVINGS: f64 = 200.0;
/// The work of one binomial draw, in steps.
const DRAW_STEPS: u64 = 2;
/// One source's switches past which rounding shows in J, and those of all sources past which a double cannot count them.
const MOST_OWN_SWITCHES: f64 = 1e9;
const MOST_SWITCHES: f64 = 1e15;

/// About the work of one path, in steps.
pub(super) fn usual_steps(classes: &[TiltedClass]) -> f64 {
    let draws = |class: &TiltedClass| class.diagonal.len().pow(2) + class.moves.len();
    USUAL_HALVINGS * DRAW_STEPS as f64 * classes.iter().map(draws).sum::<usize>() as f64
}

/// About the memory of one block's weights.
pub(super) fn bytes(classes: &[TiltedClass]) -> f64 {
    classes.iter().map(|class| 8.0 * f64::from(DOUBLE_BITS + 8) * (class.diagonal.len() as f64 + 3.0).powi(2)).sum()
}

/// The weights on a span of one length, in a common unit.
struct Weights {
    still: Vec<f64>,
    bridges: Matrix<f64>,
}

struct Class {
    count: u64,
    /// Where its numbers start in a [`Span`], and its first state among those of all classes.
    offset: usize,
    first_state: usize,
    rates: Vec<f64>,
    least_rate: f64,
    /// The peak rate less the least.
    range: f64,
    /// By depth: the span of depth d is 2⁻ᵈ of the whole time.
    weights: Vec<Weights>,
    /// The law of a source's place in a [`Span`] of the whole time.
    start: Split,
}

/// The numbers of sources on a span. Each class has those of its bridges, by rows, and then those that are still.
type Span = Vec<u64>;

pub(super) struct Halving {
    classes: Vec<Class>,
    /// The length of a span of each depth. The work of the bridges on the last is below the rounding of the whole.
    lengths: Vec<f64>,
    span_size: usize,
}

impl Class {
    fn states(&self) -> usize {
        self.rates.len()
    }

    fn bridges<'a>(&self, span: &'a [u64]) -> &'a [u64] {
        &span[self.offset..][..self.states().pow(2)]
    }

    fn still<'a>(&self, span: &'a [u64]) -> &'a [u64] {
        &span[self.offset + self.states().pow(2)..][..self.states()]
    }

    /// Adds the halves of its sources on a span to `halves`, which are of this depth. Returns the number of draws.
    fn halve(&self, span: &[u64], depth: usize, [early, late]: &mut [Span; 2], chunk: &mut Chunk) -> u64 {
        let (states, Weights { still, bridges }) = (self.states(), &self.weights[depth]);
        let bridge = |from: usize, to: usize| self.offset + from * states + to;
        let stays = |state: usize| bridge(states, state);
        for (state, count) in self.still(span).iter().enumerate() {
            early[stays(state)] += count;
            late[stays(state)] += count;
        }
        let (mut terms, mut draws) = (Vec::new(), 0);
        for (place, &count) in self.bridges(span).iter().enumerate().filter(|(_, count)| **count > 0) {
            let (from, to) = (place / states, place % states);
            terms.clear();
            terms.extend([still[from] * bridges[(from, to)], bridges[(from, to)] * still[to]]);
            terms.extend((0..states).map(|middle| bridges[(from, middle)] * bridges[(middle, to)]));
            draws += states as u64 / 8;
            Split::new(&terms).draw(&mut chunk.stream, count, |_, term, count| {
                let (first, second) = match term {
                    0 => (stays(from), bridge(from, to)),
                    1 => (bridge(from, to), stays(to)),
                    _ => (bridge(from, term - 2), bridge(term - 2, to)),
                };
                (early[first], late[second], draws) = (early[first] + count, late[second] + count, draws + 1);
            });
        }
        draws
    }
}

/// The weights on spans of these lengths, each twice the next.
fn weights_by_depth(class: &TiltedClass, lengths: &[f64]) -> Vec<Weights> {
    let states = class.diagonal.len();
    // The shortest span has room for one switch.
    let mut bridges = Matrix::zeros(states, states, DOUBLE_BITS);
    class.moves.iter().for_each(|&(from, to, rate)| bridges[(from, to)] = rate * lengths[lengths.len() - 1]);
    let (mut all, mut ln_unit) = (Vec::new(), 0.0);
    for length in lengths.iter().rev() {
        // Squaring would lose how far a short span's weight is from 1.
        let mut still: Vec<f64> = class.diagonal.iter().map(|entry| (entry * length - ln_unit).exp()).collect();
        let exponent = extremes(&still).1.max(*extremes(bridges.entries()).1).exponent();
        if exponent.abs() > 8 {
            multiply(&mut still, &1f64.scaled(-exponent));
            multiply(bridges.entries_mut(), &1f64.scaled(-exponent));
            ln_unit += exponent as f64 * std::f64::consts::LN_2;
        }
        let mut doubled = Matrix::from_fn(states, states, DOUBLE_BITS, |i, j| bridges[(i, j)] * (still[i] + still[j]));
        doubled.add_product(&bridges, &bridges);
        all.push(Weights { still, bridges });
        (bridges, ln_unit) = (doubled, 2.0 * ln_unit);
    }
    all.reverse();
    all
}

impl Halving {
    pub fn new(tilted: &[TiltedClass], end: f64, units: &Units) -> Result<Self, SolveError> {
        let own_switches = tilted.iter().map(|class| class.most_ticks(end)).fold(1.0, f64::max);
        let switches: f64 = tilted.iter().map(|class| class.count as f64 * class.most_ticks(end)).sum();
        if own_switches > MOST_OWN_SWITCHES || switches > MOST_SWITCHES {
            return Err(SolveError::declined(
                "needs sources that switch fewer than 10⁹ times each, and 10¹⁵ in all, on the way to a level",
            ));
        }
        let deepest = i64::from(DOUBLE_BITS) + own_switches.exponent();
        let lengths = (0..=deepest).map(|depth| end.scaled(-depth)).collect();
        let (mut all, mut first_state) = (Self { classes: Vec::new(), lengths, span_size: 0 }, 0);
        for class in tilted {
            let (rates, weights) = (class.rates(units), weights_by_depth(class, &all.lengths));
            let (states, (&least_rate, &peak)) = (rates.len(), extremes(&rates));
            let (ln_shares, Weights { still, bridges }) = (class.ln_shares(), &weights[0]);
            let of_bridges = bridges.entries().iter().enumerate().map(|(place, weight)| (place / states, weight));
            let ln_weights =
                of_bridges.chain(still.iter().enumerate()).map(|(from, weight)| ln_shares[from] + weight.ln());
            let start = split_of_lns(&ln_weights.collect::<Vec<_>>());
            let (count, offset, range) = (class.count, all.span_size, peak - least_rate);
            all.classes.push(Class { count, offset, first_state, rates, least_rate, range, weights, start });
            (all.span_size, first_state) = (offset + states * (states + 1), first_state + states);
        }
        Ok(all)
    }

    /// The two halves of a span of this depth.
    fn halves(&self, span: &[u64], depth: usize, chunk: &mut Chunk) -> Result<[Span; 2], SolveError> {
        let mut halves = [vec![0; self.span_size], vec![0; self.span_size]];
        let draws: u64 = self.classes.iter().map(|class| class.halve(span, depth + 1, &mut halves, chunk)).sum();
        chunk.count(DRAW_STEPS * (1 + draws) + self.span_size as u64 / 8)?;
        Ok(halves)
    }

    /// The least rate of the sources on a span, and how much more their bridges can send.
    fn rates(&self, span: &[u64]) -> (f64, f64) {
        self.classes.iter().fold((0.0, 0.0), |(least, range), class| {
            let bridges = class.bridges(span).iter().sum::<u64>() as f64;
            let still: f64 = class.still(span).iter().zip(&class.rates).map(|(&n, rate)| n as f64 * rate).sum();
            (least + still + bridges * class.least_rate, range + bridges * class.range)
        })
    }

    /// The number of sources in each state at the start of a span.
    fn occupancy(&self, span: &[u64]) -> Vec<u64> {
        let mut occupancy = Vec::new();
        for class in &self.classes {
            occupancy.extend(class.still(span));
            for (state, row) in class.bridges(span).chunks(class.states()).enumerate() {
                occupancy[class.first_state + state] += row.iter().sum::<u64>();
            }
        }
        occupancy
    }

    /// Follows the walk until it first passes the threshold.
    pub fn first_passage(
        &self,
        capacity: f64,
        threshold: f64,
        chunk: &mut Chunk,
    ) -> Result<Option<Passage>, SolveError> {
        let mut whole = vec![0; self.span_size];
        for class in &self.classes {
            class.start.draw(&mut chunk.stream, class.count, |_, place, count| whole[class.offset + place] = count);
        }
        let (mut ahead, mut past, mut time) = (vec![(whole, 0)], Past::new(self), 0.0);
        while let Some((span, depth)) = ahead.pop() {
            let (length, (least, range)) = (self.lengths[depth], self.rates(&span));
            let drift = least + range - capacity;
            let is_linear = range == 0.0 || depth + 1 == self.lengths.len();
            // The walk is known to be at or below the threshold where the span starts.
            let could_pass = |height: f64| drift > 0.0 && height + drift * length > threshold;
            while past.doubt() > 0.0
                && could_pass(past.least_height + past.doubt())
                && (is_linear || !could_pass(past.least_height))
            {
                past.halve_longest(chunk)?;
            }
            if !could_pass(past.least_height) {
                past.least_height += (least - capacity) * length;
                past.pool(&span, depth);
                time += length;
            } else if is_linear {
                let time = time + ((threshold - past.least_height) / drift).max(0.0);
                return Ok(Some(Passage {
                    time: time.min(self.lengths[0]),
                    height: threshold,
                    occupancy: self.occupancy(&span),
                }));
            } else {
                let [early, late] = self.halves(&span, depth, chunk)?;
                ahead.extend([(late, depth + 1), (early, depth + 1)]);
            }
        }
        Ok(None)
    }
}

/// The spans that the walk has left behind.
struct Past<'a> {
    halving: &'a Halving,
    /// The walk's height if every bridge in the pools sent at its least rate.
    least_height: f64,
    /// By depth, the bridges that have not been halved, and how much more work they can hold.
    pools: Vec<(Span, f64)>,
}

impl<'a> Past<'a> {
    fn new(halving: &'a Halving) -> Self {
        Self { halving, least_height: 0.0, pools: vec![(Vec::new(), 0.0); halving.lengths.len() - 1] }
    }

    /// How far above its least height the walk may be.
    fn doubt(&self) -> f64 {
        self.pools.iter().map(|(_, doubt)| doubt).sum()
    }

    /// Takes the bridges of a span.
    fn pool(&mut self, span: &[u64], depth: usize) {
        let Some((pool, doubt)) = self.pools.get_mut(depth) else { return };
        pool.resize(span.len(), 0);
        for class in &self.halving.classes {
            let bridges = class.bridges(span);
            pool[class.offset..].iter_mut().zip(bridges).for_each(|(total, count)| *total += count);
            *doubt += bridges.iter().sum::<u64>() as f64 * class.range * self.halving.lengths[depth];
        }
    }

    fn halve_longest(&mut self, chunk: &mut Chunk) -> Result<(), SolveError> {
        let depth = self.pools.iter().position(|(_, doubt)| *doubt > 0.0).unwrap_or(0);
        let (pool, _) = std::mem::take(&mut self.pools[depth]);
        for half in self.halving.halves(&pool, depth, chunk)? {
            for class in &self.halving.classes {
                let above_least = |(&count, rate): (&u64, &f64)| count as f64 * (rate - class.least_rate);
                let rate: f64 = class.still(&half).iter().zip(&class.rates).map(above_least).sum();
                self.least_height += rate * self.halving.lengths[depth + 1];
            }
            self.pool(&half, depth + 1);
        }
        Ok(())
    }
}
