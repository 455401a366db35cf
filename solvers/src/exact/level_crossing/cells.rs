//! The embedded chain in one arithmetic, with the level cut into cells so narrow that a short series describes each.

use rug::{Float, Rational};

use crate::model::clearing::Clearing;
use crate::model::embedded::{Embedded, Watch};
use crate::model::net::common_step;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::exponential::series_degree;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{DOUBLE_BITS, Real, rounded};
use crate::{Model, Request, SolveError};

/// No jump may span more cells than this.
const MOST_CELLS: u32 = 1 << 20;
/// A state that is rarer than 2 to this power would lose its tail below the range of a double.
const RAREST: i32 = -600;

/// A step of a chain: the states left and entered, and its rate.
pub type Rate<R> = (usize, usize, R);

/// A chain whose steps are sorted by what they bring.
pub struct Chain<R> {
    /// The steps that bring nothing.
    pub plain: Vec<Rate<R>>,
    /// The others, by the cells that they jump or by the packets that they bring to be counted, in rising order.
    pub marked: Vec<(usize, Vec<Rate<R>>)>,
    /// The rate of all the steps out of each state.
    pub leaving: Vec<R>,
    pub drifts: Vec<R>,
    pub rising: Vec<usize>,
    pub falling: Vec<usize>,
    pub still: Vec<usize>,
}

impl<R: Real> Chain<R> {
    fn new(chain: &Embedded, width: &Rational, bits: u32) -> Self {
        let mut by_mark = std::collections::BTreeMap::<usize, Vec<Rate<R>>>::new();
        let mut leaving = vec![R::zero(bits); chain.drifts.len()];
        for step in &chain.steps {
            let rate = R::from_rational(&step.rate, bits);
            leaving[step.from] += &rate;
            by_mark.entry(step.counted + whole(&step.jump, width)).or_default().push((step.from, step.to, rate));
        }
        let with_sign = |sign| (0..chain.drifts.len()).filter(|&i| chain.drifts[i].cmp0() == sign).collect();
        Self {
            plain: by_mark.remove(&0).unwrap_or_default(),
            marked: by_mark.into_iter().collect(),
            leaving,
            drifts: rounded(&chain.drifts, bits),
            rising: with_sign(std::cmp::Ordering::Greater),
            falling: with_sign(std::cmp::Ordering::Less),
            still: with_sign(std::cmp::Ordering::Equal),
        }
    }

    pub fn states(&self) -> usize {
        self.drifts.len()
    }

    /// Every step, with its mark.
    pub fn steps(&self) -> impl Iterator<Item = (usize, &Rate<R>)> {
        let marked = self.marked.iter().flat_map(|(mark, steps)| steps.iter().map(|step| (*mark, step)));
        self.plain.iter().map(|step| (0, step)).chain(marked)
    }

    /// The matrix of the steps' rates, each times the weight of its mark.
    pub fn dense(&self, weight: impl Fn(usize) -> R) -> Matrix<R> {
        let mut matrix = Matrix::<R>::zeros(self.states(), self.states(), self.drifts[0].bits());
        self.steps().for_each(|(mark, (from, to, rate))| matrix[(*from, *to)].add_product(rate, &weight(mark)));
        matrix
    }

    /// The factors of −Q on some states, where Q holds the steps whose marks are `within`.
    pub fn staying(&self, states: &[usize], within: impl Fn(usize) -> bool) -> Result<MMatrix<R>, Stop> {
        self.discounted(states, within, &self.drifts[0].constant(0.0))
    }

    /// The same for θ |D| − Q.
    pub fn discounted(&self, states: &[usize], within: impl Fn(usize) -> bool, theta: &R) -> Result<MMatrix<R>, Stop> {
        let mut coupling = Matrix::<R>::zeros(states.len(), states.len(), theta.bits());
        let mut slack: Vec<R> = states.iter().map(|&state| self.drifts[state].modulus() * theta).collect();
        for (mark, (from, to, rate)) in self.steps() {
            match (states.binary_search(from), states.binary_search(to)) {
                (Ok(i), Ok(j)) if within(mark) => coupling[(i, j)] += rate,
                (Ok(i), _) => slack[i] += rate,
                _ => {}
            }
        }
        MMatrix::new(coupling, slack).ok_or(Stop::Range)
    }
}

/// What the metric sees: in `state`, with this weight, the backlog and `shift` more cells. It goes to one column.
pub struct Seen<R> {
    pub state: usize,
    pub weight: R,
    pub shift: usize,
    pub column: usize,
}

pub struct Cells<R> {
    pub model: Model,
    pub arithmetic: Arithmetic,
    /// δ, which divides every jump and every shift.
    pub width: Rational,
    /// The terms of the series in a cell.
    pub terms: usize,
    pub chain: Chain<R>,
    pub stationary: Vec<R>,
    pub theta: Float,
    /// The left eigenvector at θ*, to which the tail tends.
    pub mode: Vec<R>,
    pub clearing: Chain<R>,
    /// A column stands for a state of the clearing walk, and for the number of counted packets behind.
    pub seen: Vec<Seen<R>>,
    pub columns: usize,
    /// The rate of all sightings. Their weights are shares of it.
    pub sightings: Float,
}

impl<R: Real> Cells<R> {
    pub fn new(model: &Model, request: &Request, arithmetic: Arithmetic) -> Result<Self, Stop> {
        let bits = arithmetic.bits();
        let (whole_chain, dominant) =
            (Embedded::new(model, bits + 32)?, request.decay_to(model.net(), arithmetic.good_bits())?.below);
        let is_rare = |share: &Float| share.get_exp().is_none_or(|exponent| exponent < RAREST);
        if !matches!(arithmetic, Arithmetic::Multiple(_)) && whole_chain.stationary.iter().any(is_rare) {
            return Err(Stop::Range);
        }
        let counted = model.counted_classes();
        let clearing = Clearing::new(model, &counted);
        let clearing_chain = Embedded::of(model, &clearing.net, clearing.overtaking, Watch::Metric, bits + 32)?;
        let width = width(&whole_chain, &clearing_chain, &dominant.theta)?;
        let chain = Chain::<R>::new(&whole_chain, &width, bits);

        let (within, total) =
            (clearing.states_within(model, &whole_chain.lumped, &clearing_chain.lumped), whole_chain.total_sightings());
        let seen: Vec<Seen<R>> = whole_chain
            .sighting_rates()
            .map(|(seen, rate)| Seen {
                state: seen.state,
                weight: R::from_float(&(rate / &total), bits),
                shift: whole(&seen.shift, &width),
                column: if counted.is_empty() { 0 } else { seen.behind } * clearing_chain.drifts.len()
                    + within[seen.resumed],
            })
            .collect();
        let columns =
            seen.iter().map(|seen| seen.column + 1).max().unwrap_or(1).next_multiple_of(clearing_chain.drifts.len());

        let lumped = whole_chain.lumped.tilted(&dominant.reversed_vectors, bits + 32);
        let lumped = lumped.iter().map(|entry| R::from_float(entry, bits));
        let mode = with_climbs(
            &chain,
            lumped.collect(),
            &R::from_float(&dominant.theta, bits),
            &R::from_rational(&width, bits),
        )?;
        Ok(Self {
            model: model.clone(),
            arithmetic,
            terms: series_degree(arithmetic.good_bits()) + 1,
            stationary: whole_chain.stationary.iter().map(|share| R::from_float(share, bits)).collect(),
            clearing: Chain::new(&clearing_chain, &width, bits),
            theta: dominant.theta,
            width,
            chain,
            mode,
            seen,
            columns,
            sightings: total,
        })
    }

    pub fn bits(&self) -> u32 {
        self.arithmetic.bits()
    }

    /// e^(θ*δ · cells).
    pub fn tilt(&self, cells: f64) -> R {
        R::from_float(&(self.theta.clone() * &self.width * cells).exp(), self.bits())
    }

    /// The seconds of so many multiply-adds.
    pub fn seconds(&self, operations: usize) -> f64 {
        operations as f64 * (self.arithmetic.multiply_add() + 1e-9)
    }
}

fn whole(length: &Rational, width: &Rational) -> usize {
    Rational::from(length / width).numer().to_usize_wrapping()
}

/// The widest cell that divides every jump and shift, and over which no rate for each unit of work adds up to more than 1.
fn width(chain: &Embedded, clearing: &Embedded, theta: &Float) -> Result<Rational, SolveError> {
    // The law of a varying link's service changes over the least gap between its rates.
    let mut speeds = clearing.drifts.clone();
    speeds.sort();
    speeds.dedup();
    let gap = speeds.windows(2).map(|pair| Rational::from(&pair[1] - &pair[0])).min();
    let fastest = clearing.leaving().iter().fold(Float::new(DOUBLE_BITS), Float::max);
    let of_link = gap.map_or(Float::new(DOUBLE_BITS), |gap| fastest / gap);
    let rate: Float = chain.fastest_by_level().max(&clearing.fastest_by_level()).max(&of_link) * 1.5 + theta;

    // A packet in the middle of a batch ends within a jump.
    let shifts = || chain.sightings.iter().map(|seen| &seen.shift);
    let jumps = || chain.steps.iter().map(|step| &step.jump).chain(shifts()).filter(|jump| **jump > 0);
    let reciprocal = || rate.clone().recip().to_rational();
    let step = if jumps().next().is_some() { Some(common_step(jumps())) } else { reciprocal() };
    let width = step.and_then(|step| Some(step.clone() / (rate.clone() * step).ceil().to_integer()?.max(1.into())));
    width.filter(|width| jumps().all(|jump| Rational::from(jump / width) <= MOST_CELLS)).ok_or_else(|| {
        SolveError::declined(format!(
            "needs at most {MOST_CELLS} cells in a packet's size; the sizes share too fine a step, or the chain switches too often in one"
        ))
    })
}

/// The left null vector of Q + θD, with each jump tilted, from its entries on the lumped states.
fn with_climbs<R: Real>(chain: &Chain<R>, lumped: Vec<R>, theta: &R, width: &R) -> Result<Vec<R>, Stop> {
    let (first, size) = (lumped.len(), chain.states());
    let tilted = chain.dense(|cells| (theta.clone() * width * theta.constant(cells as f64)).exp());
    let mut among = tilted.block(first..size, first..size);
    (0..size - first).for_each(|i| among[(i, i)] = theta.constant(0.0));
    let slack = among
        .row_sums()
        .into_iter()
        .zip(&chain.leaving[first..])
        .map(|(within, leaving)| leaving.clone() - theta - within);
    let factors = MMatrix::new(among.clone(), slack.collect()).ok_or(Stop::Precision(None))?;
    let climbs = factors.solve_left(tilted.block(0..first, first..size).apply_left(&lumped));
    Ok([lumped, climbs].concat())
}
