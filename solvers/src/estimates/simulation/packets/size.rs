//! Draws the work of one packet.

use rand::RngExt;
use rand_distr::Exp1;
use rug::Rational;

use crate::estimates::simulation::rounds::Chunk;
use crate::estimates::simulation::sampling::Stream;
use crate::estimates::simulation::units::Units;
use crate::numerics::scalar::nearest_f64;
use crate::{Size, SolveError, Time};

/// A law on 0, 1, 2…, as the running totals of its weights.
pub(super) struct Choice(Vec<f64>);

impl Choice {
    fn new<'a>(weights: impl IntoIterator<Item = &'a Rational>) -> Self {
        let running = weights.into_iter().scan(0.0, |total, weight| {
            *total += nearest_f64(weight);
            Some(*total)
        });
        Self(running.collect())
    }

    fn total(&self) -> f64 {
        self.0[self.0.len() - 1]
    }

    fn draw(&self, stream: &mut Stream) -> usize {
        let place = self.total() * stream.random::<f64>();
        self.0[..self.0.len() - 1].partition_point(|&total| total <= place)
    }
}

pub(super) enum SizeLaw {
    Fixed(f64),
    Finite(Choice, Vec<f64>),
    /// Each phase leaves for another, or for the end, which comes after the last. A length of 1 is `unit` of work.
    PhaseType {
        time: Time,
        start: Choice,
        leaving: Vec<Choice>,
        unit: f64,
    },
}

impl SizeLaw {
    pub fn new(size: &Size, units: &Units) -> Self {
        match size {
            Size::Finite { outcomes } if outcomes.len() == 1 => Self::Fixed(units.of(&outcomes[0].0)),
            Size::Finite { outcomes } => {
                let amounts = outcomes.iter().map(|(amount, _)| units.of(amount)).collect();
                Self::Finite(Choice::new(outcomes.iter().map(|(_, p)| p)), amounts)
            }
            Size::PhaseType { law } => {
                let rows = law.matrix().into_iter().zip(law.endings()).enumerate();
                let leaving = rows.map(|(phase, (mut row, ending))| {
                    row[phase] = Rational::new();
                    Choice::new(row.iter().chain([&ending]))
                });
                let (start, unit) = (Choice::new(law.start()), units.of(&1.into()));
                Self::PhaseType { time: law.time(), start, leaving: leaving.collect(), unit }
            }
        }
    }

    pub fn draw(&self, chunk: &mut Chunk) -> Result<f64, SolveError> {
        match self {
            Self::Fixed(amount) => Ok(*amount),
            Self::Finite(choice, amounts) => Ok(amounts[choice.draw(&mut chunk.stream)]),
            Self::PhaseType { time, start, leaving, unit } => {
                let (mut phase, mut length) = (start.draw(&mut chunk.stream), 0.0);
                while let Some(next) = leaving.get(phase) {
                    chunk.count(1)?;
                    let exponential: f64 = chunk.stream.sample(Exp1);
                    length += match time {
                        Time::Fluid => exponential / next.total(),
                        // A geometric number is an exponential one, rounded up.
                        Time::Slotted => (exponential / -(-next.total().min(1.0)).ln_1p()).floor() + 1.0,
                    };
                    phase = next.draw(&mut chunk.stream);
                }
                Ok(length * unit)
            }
        }
    }
}
