//! Runs paths until the intervals are narrow enough, with the same result on any number of threads.
//!
//! Paths come in fixed chunks, each with a ChaCha stream of its own, and are summed in order. The rule for stopping
//! reads only the sums and a count of steps, never the clock.

use rand::SeedableRng;
use rayon::prelude::*;

use super::sampling::Stream;
use super::tally::{Interval, Tally};
use crate::{Constants, Request, SolveError, SolverOption};

const CHUNK_PATHS: u64 = 16;
/// No interval is given on fewer chunks.
const LEAST_CHUNKS: u64 = 8;
/// A round has up to this many chunks, and fewer where their tallies together would pass the second number.
const ROUND_CHUNKS: usize = 128;
const ROUND_TALLIES: usize = 1 << 20;
const STEPS_A_CHECKPOINT: u64 = 1 << 16;
/// Measured, on two cores.
const STEP_SECONDS: f64 = 2e-8;
/// Up to so many levels with paths of their own get all the steps each, within this share of the time limit.
const FULL_LEVELS: f64 = 5.0;
const LIMIT_SHARE: f64 = 0.4;

fn round_chunks(tallies: usize) -> usize {
    (ROUND_TALLIES / tallies.max(1)).clamp(LEAST_CHUNKS as usize, ROUND_CHUNKS)
}

pub(super) fn peak_bytes(tallies: usize) -> f64 {
    (round_chunks(tallies) + 8) as f64 * tallies as f64 * size_of::<Tally>() as f64
}

/// Why a run was given up.
pub(super) enum Stop {
    /// A path still remembered its start when the warm-up ended.
    Unsettled,
    Error(SolveError),
}

impl From<SolveError> for Stop {
    fn from(error: SolveError) -> Self {
        Self::Error(error)
    }
}

/// A way to draw independent paths, each of which adds to every tally.
pub(super) trait Experiment: Sync {
    type Error: From<SolveError> + Send;

    fn tallies(&self) -> usize;
    fn path(&self, chunk: &mut Chunk, tallies: &mut [Tally]) -> Result<(), Self::Error>;
    fn interval(&self, tally: &Tally) -> Interval;

    /// Whether the intervals are all within this share of their estimates.
    fn is_narrow(&self, tallies: &[Tally], half_width: f64) -> bool {
        tallies.iter().all(|tally| self.interval(tally).is_within(half_width))
    }
}

/// The random numbers of a chunk, and the count of its steps.
pub(super) struct Chunk<'a> {
    pub stream: Stream,
    plan: &'a Plan<'a>,
    steps: u64,
    most_steps: u64,
    next_checkpoint: u64,
}

impl Chunk<'_> {
    pub fn count(&mut self, steps: u64) -> Result<(), SolveError> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps < self.next_checkpoint {
            return Ok(());
        }
        if self.steps > self.most_steps {
            let (steps, paths) = (self.plan.steps, LEAST_CHUNKS * CHUNK_PATHS);
            return Err(SolveError::declined(format!(
                "cannot draw {paths} paths in {steps} steps; raise the option `steps`, or lower the levels or the load"
            )));
        }
        self.next_checkpoint = (self.steps + STEPS_A_CHECKPOINT).min(self.most_steps);
        self.plan.request.checkpoint()
    }

    /// [`count`](Self::count), for a chunk whose work no run adds up.
    pub fn spend(&mut self, steps: u64, step_seconds: f64) -> Result<(), SolveError> {
        if self.steps.saturating_add(steps) >= self.next_checkpoint {
            self.plan.request.count(steps.max(STEPS_A_CHECKPOINT) as f64 * step_seconds);
        }
        self.count(steps)
    }
}

pub(super) struct Plan<'a> {
    seed: u64,
    pub half_width: f64,
    paths: u64,
    steps: u64,
    pub request: &'a Request,
}

pub(super) struct Sample {
    pub tallies: Vec<Tally>,
    pub paths: u64,
    pub steps: u64,
}

impl Sample {
    pub fn constants(&self) -> Constants {
        Constants::default().with("paths", self.paths as f64).with("steps", self.steps as f64)
    }
}

impl<'a> Plan<'a> {
    pub fn options() -> [SolverOption; 4] {
        const MOST: u64 = 1 << 53;
        [
            SolverOption::whole("seed", 1, 0..=u64::MAX, "The seed of the random numbers"),
            SolverOption::positive("half-width", 0.05, "Stop when every interval is within this share of its estimate"),
            SolverOption::whole("paths", 10_000_000, LEAST_CHUNKS * CHUNK_PATHS..=MOST, "The most paths to draw"),
            SolverOption::whole("steps", 100_000_000, 1..=MOST, "About the most steps to take, over all paths"),
        ]
    }

    pub fn new(request: &'a Request) -> Result<Self, SolveError> {
        let [seed, half_width, paths, steps] = Self::options();
        Ok(Self {
            seed: request.option(&seed)?,
            half_width: request.option(&half_width)?,
            paths: request.option(&paths)?,
            steps: request.option(&steps)?,
            request,
        })
    }

    /// The plan for each of so many levels that have paths of their own. They share the time limit.
    pub fn for_each_of(&self, levels: usize) -> Self {
        let in_all = (FULL_LEVELS * self.steps as f64).min(LIMIT_SHARE * self.request.limit.seconds / STEP_SECONDS);
        Self { steps: self.steps.min((in_all / levels as f64) as u64), ..*self }
    }

    /// A chunk whose stream no run uses.
    pub fn pilot(&self) -> Chunk<'_> {
        self.chunk(u64::MAX, self.steps / LEAST_CHUNKS)
    }

    /// A chunk that only the request's limit stops.
    pub fn pilot_without_end(&self) -> Chunk<'_> {
        self.chunk(u64::MAX, u64::MAX)
    }

    fn chunk(&self, index: u64, most_steps: u64) -> Chunk<'_> {
        let mut stream = Stream::seed_from_u64(self.seed);
        stream.set_stream(index);
        Chunk { stream, plan: self, steps: 0, most_steps, next_checkpoint: 0 }
    }

    pub fn run<E: Experiment>(&self, experiment: &E) -> Result<Sample, E::Error> {
        let mut sample = Sample { tallies: vec![Tally::default(); experiment.tallies()], paths: 0, steps: 0 };
        while let chunks @ 1.. = self.next_round(experiment, &sample) {
            let first = sample.paths / CHUNK_PATHS;
            let round: Vec<_> =
                (first..first + chunks).into_par_iter().map(|i| self.one_chunk(experiment, i)).collect();
            for chunk in round {
                let (tallies, steps) = chunk?;
                self.request.count(steps as f64 * STEP_SECONDS);
                sample.tallies.iter_mut().zip(&tallies).for_each(|(total, part)| total.merge(part));
                (sample.paths, sample.steps) = (sample.paths + CHUNK_PATHS, sample.steps + steps);
            }
            let share = (sample.steps as f64 / self.steps as f64).max(sample.paths as f64 / self.paths as f64);
            self.request.report("drawing paths", share.min(1.0))?;
        }
        Ok(sample)
    }

    /// The number of chunks to draw next; 0 to stop.
    fn next_round(&self, experiment: &impl Experiment, sample: &Sample) -> u64 {
        let done = sample.paths / CHUNK_PATHS;
        if done < LEAST_CHUNKS && !sample.tallies.is_empty() {
            // A small first round shows soon that the paths are too long.
            return if done == 0 { 2 } else { LEAST_CHUNKS - done };
        }
        if experiment.is_narrow(&sample.tallies, self.half_width) {
            return 0;
        }
        let affordable = self.steps.saturating_sub(sample.steps) / (sample.steps / done).max(1);
        done.min(round_chunks(sample.tallies.len()) as u64).min(affordable).min(self.paths / CHUNK_PATHS - done)
    }

    fn one_chunk<E: Experiment>(&self, experiment: &E, index: u64) -> Result<(Vec<Tally>, u64), E::Error> {
        let mut chunk = self.chunk(index, if index < 2 { self.steps / LEAST_CHUNKS } else { self.steps });
        let mut tallies = vec![Tally::default(); experiment.tallies()];
        for _ in 0..CHUNK_PATHS {
            experiment.path(&mut chunk, &mut tallies)?;
            chunk.count(1 + tallies.len() as u64 / 4)?;
        }
        Ok((tallies, chunk.steps))
    }

    /// The note for intervals that did not reach the target.
    pub fn too_wide(&self, place: &str) -> String {
        let percent = (100.0 * self.half_width) as f32;
        format!("The interval is wider than {percent}% at {place}; raise the options `steps` and `paths`.")
    }
}
