//! A phase-type law: that of an on or off period, or of a packet's size.

use rug::Rational;

use super::chain::{Chain, Time};
use super::error::{ModelError, require};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot, rounded};

/// The law of the length of an on or off period: the time that a Markov chain takes to leave its phases.
///
/// In slotted time each phase lasts a geometric number of slots, at least one.
///
/// ```
/// use tailgauge_solvers::{Period, Rational, Source, Time};
///
/// let off = Period::memoryless(Time::Fluid, 3.into())?;
/// let on = Period::erlang(Time::Fluid, 4, 1.into())?;
/// let source = Source::alternating(&off, &on, 2.into())?;
/// assert_eq!(source.states(), 5);
/// assert_eq!(source.mean_rate(), Rational::from((1, 2)));
/// # Ok::<(), tailgauge_solvers::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    time: Time,
    start: Vec<Rational>,
    /// The sub-generator; in slotted time, the transitions among the phases less the identity.
    drift: Vec<Vec<Rational>>,
}

impl Period {
    /// An exponential (fluid) or geometric (slotted) period.
    pub fn memoryless(time: Time, mean: Rational) -> Result<Self, ModelError> {
        Self::erlang(time, 1, mean)
    }

    /// Equal memoryless phases, one after another, with this mean in all.
    pub fn erlang(time: Time, phases: usize, mean: Rational) -> Result<Self, ModelError> {
        require(phases > 0, "a period needs at least one phase")?;
        let rate = leaving(time, &(mean / phases))?;
        let mut drift = vec![vec![Rational::new(); phases]; phases];
        for (phase, row) in drift.iter_mut().enumerate() {
            row[phase] = -rate.clone();
            if let Some(next) = row.get_mut(phase + 1) {
                next.clone_from(&rate);
            }
        }
        Ok(Self { time, start: (0..phases).map(|phase| u8::from(phase == 0).into()).collect(), drift })
    }

    /// A memoryless period whose mean is `means[i]` with probability `weights[i]`.
    pub fn hyperexponential(time: Time, weights: &[Rational], means: &[Rational]) -> Result<Self, ModelError> {
        check_start(weights, means.len())?;
        let mut drift = vec![vec![Rational::new(); means.len()]; means.len()];
        for (phase, mean) in means.iter().enumerate() {
            drift[phase][phase] = -leaving(time, mean)?;
        }
        Ok(Self { time, start: weights.to_vec(), drift })
    }

    /// A period that begins in phase i with probability `start[i]`, and moves among its phases by `matrix`. What a row
    /// lacks of summing to 0 (fluid) or 1 (slotted) is the rate or probability of ending.
    pub fn phase_type(time: Time, start: &[Rational], matrix: &[Vec<Rational>]) -> Result<Self, ModelError> {
        check_start(start, matrix.len())?;
        let mut drift = matrix.to_vec();
        for (row, entries) in drift.iter_mut().enumerate() {
            if entries.len() != matrix.len() {
                return Err(ModelError::NotSquare { row, found: entries.len(), expected: matrix.len() });
            }
            let may_be_negative = |column| time == Time::Fluid && column == row;
            if let Some(column) = (0..entries.len()).find(|&column| entries[column] < 0 && !may_be_negative(column)) {
                return Err(ModelError::NegativeEntry { row, column });
            }
            entries[row] -= row_total(time);
            let rule = format!("row {} sums to more than {}", row + 1, row_total(time));
            require(entries.iter().sum::<Rational>() <= 0, &rule)?;
        }
        let period = Self { time, start: start.to_vec(), drift };
        require(period.renewal().is_some(), "the period can reach phases from which it never ends")?;
        Ok(period)
    }

    /// The number of phases.
    pub fn phases(&self) -> usize {
        self.start.len()
    }

    /// The time base of the phases.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The probability of starting in each phase.
    pub fn start(&self) -> &[Rational] {
        &self.start
    }

    /// The moves among the phases, as [`phase_type`](Self::phase_type) takes them.
    pub fn matrix(&self) -> Vec<Vec<Rational>> {
        self.rows(self).map(|(within, _)| within).collect()
    }

    /// The rate or probability of ending from each phase.
    pub fn endings(&self) -> Vec<Rational> {
        self.drift.iter().map(|row| -row.iter().sum::<Rational>()).collect()
    }

    /// The mean length.
    pub fn mean(&self) -> Rational {
        let chain = self.renewal().expect("a period's end is checked when it is made");
        chain.stationary[0].clone().recip() - 1u32
    }

    /// The period of the same shape with another mean: every phase is stretched by the same factor.
    pub fn with_mean(&self, mean: &Rational) -> Result<Self, ModelError> {
        require(*mean > 0, "a mean period must be above 0")?;
        let speed = self.mean() / mean;
        let mut drift = self.drift.clone();
        drift.iter_mut().flatten().for_each(|entry| *entry *= &speed);
        for (phase, row) in drift.iter().enumerate() {
            require(self.time == Time::Fluid || row[phase] >= -1, TOO_SHORT)?;
        }
        Ok(Self { time: self.time, start: self.start.clone(), drift })
    }

    /// The same law without the phases that it never enters.
    pub(super) fn reachable(&self) -> Self {
        let chain = self.renewal().expect("a period's end is checked when it is made");
        let kept = |values: &[Rational]| chain.given_rows[1..].iter().map(|row| values[row - 1].clone()).collect();
        let drift = chain.given_rows[1..].iter().map(|row| kept(&self.drift[row - 1])).collect();
        Self { time: self.time, start: kept(&self.start), drift }
    }

    /// Each length with its probability, for a slotted period that cannot last longer than it has phases.
    pub(super) fn outcomes(&self) -> Option<Vec<(Rational, Rational)>> {
        let (matrix, endings) = (self.matrix(), self.endings());
        (self.time == Time::Slotted && (0..self.phases()).all(|phase| matrix[phase][phase] == 0)).then_some(())?;
        let (mut law, mut outcomes) = (self.start.clone(), Vec::new());
        for length in 1..=self.phases() {
            let held = || law.iter().enumerate().filter(|(_, share)| **share > 0);
            outcomes.push((length.into(), held().map(|(phase, share)| share.clone() * &endings[phase]).sum()));
            let entering = |to: usize| held().map(|(from, share)| share.clone() * &matrix[from][to]).sum();
            law = (0..self.phases()).map(entering).collect();
        }
        outcomes.retain(|(_, p): &(Rational, Rational)| *p > 0);
        law.iter().all(Rational::is_zero).then_some(outcomes)
    }

    /// `E e^(θ · length) − 1`; `None` where the mean is infinite.
    pub(crate) fn mgf_minus_one<R: Real>(&self, theta: &R) -> Option<R> {
        let gain = if self.time == Time::Fluid { theta.clone() } else { -(-theta.clone()).exp_m1() };
        let weighted = self.tilted_lengths(&gain)?;
        Some(dot(&rounded(&self.start, theta.bits()), &weighted, theta.bits()) * gain)
    }

    /// (−T − u)⁻¹ · 1, where T is the subgenerator, or the transitions less the identity. E e^(θ · length) − 1 is u times
    /// this from the start, at u = θ in fluid time and u = 1 − e^(−θ) in slotted time.
    pub(crate) fn tilted_lengths<R: Real>(&self, gain: &R) -> Option<Vec<R>> {
        Some(self.factors(gain)?.solve(vec![gain.constant(1.0); self.phases()]))
    }

    /// The mean time that the period spends in each phase: start · (−T)⁻¹.
    pub(crate) fn visits<R: Real>(&self, bits: u32) -> Option<Vec<R>> {
        Some(self.factors(&R::zero(bits))?.solve_left(rounded(&self.start, bits)))
    }

    /// The factors of −T − u, while that is an M-matrix.
    fn factors<R: Real>(&self, gain: &R) -> Option<MMatrix<R>> {
        let (phases, bits) = (self.phases(), gain.bits());
        let coupling = Matrix::from_fn(phases, phases, bits, |i, j| {
            if i == j { R::zero(bits) } else { R::from_rational(&self.drift[i][j], bits) }
        });
        let slack = rounded::<R>(&self.endings(), bits).into_iter().map(|ending| ending - gain).collect();
        MMatrix::new(coupling, slack)
    }

    /// −T − u times a vector, exactly.
    pub(crate) fn tilted_image(&self, gain: &Rational, vector: &[Rational]) -> Vec<Rational> {
        let moved = |row: &Vec<Rational>| row.iter().zip(vector).map(|(a, b)| Rational::from(a * b)).sum::<Rational>();
        self.drift.iter().zip(vector).map(|(row, own)| -moved(row) - Rational::from(gain * own)).collect()
    }

    /// The chain that alternates this period with a pause of mean 1, in state 0; `None` if the period may not end.
    fn renewal(&self) -> Option<Chain> {
        let pause = Self { time: self.time, start: vec![1.into()], drift: vec![vec![(-1).into()]] };
        Chain::new(self.time, &alternation(&pause, self)).ok().filter(|chain| chain.given_rows[0] == 0)
    }

    /// For each phase, the weights of its moves within this period, and of those into the next.
    fn rows<'a>(&'a self, next: &'a Self) -> impl Iterator<Item = (Vec<Rational>, Vec<Rational>)> + 'a {
        self.drift.iter().enumerate().map(|(phase, row)| {
            let ending = -row.iter().sum::<Rational>();
            let mut within = row.clone();
            within[phase] += row_total(self.time);
            (within, next.start.iter().map(|share| Rational::from(share * &ending)).collect())
        })
    }
}

const TOO_SHORT: &str = "in slotted time, each phase of a period must last at least 1 slot on average";

pub(super) fn alternation(first: &Period, second: &Period) -> Vec<Vec<Rational>> {
    let upper = first.rows(second).map(|(within, onward)| [within, onward].concat());
    upper.chain(second.rows(first).map(|(within, onward)| [onward, within].concat())).collect()
}

fn row_total(time: Time) -> u32 {
    (time == Time::Slotted).into()
}

/// The rate or probability of leaving a phase with this mean.
fn leaving(time: Time, mean: &Rational) -> Result<Rational, ModelError> {
    require(*mean > 0, "a mean period must be above 0")?;
    require(time == Time::Fluid || *mean >= 1, TOO_SHORT)?;
    Ok(mean.clone().recip())
}

fn check_start(start: &[Rational], phases: usize) -> Result<(), ModelError> {
    let rule = format!("the period has {phases} phases, but {} probabilities of starting in one", start.len());
    require(start.len() == phases, &rule)?;
    let is_law = start.iter().all(|share| *share >= 0) && start.iter().sum::<Rational>() == 1;
    require(is_law, "the probabilities of starting in each phase must not be negative, and must sum to 1")
}
