//! The extremes of the ratio in equation 2, over all states and all real levels.
//!
//! With z = πv, the ratio's reciprocal is a conditional mean: go one slot back from state j, and take
//! E[v · e^(θ(A − c − x)) | A − c > x], where v belongs to the state reached and A to that slot. Given j, the sources
//! step back independently, so the law of A is a convolution, and no lumped transition matrix is needed. Between two
//! amounts that can occur, the mean falls as x rises, so its extremes lie at those amounts.

use rayon::prelude::*;
use rug::Rational;

use super::far_tail::FarTail;
use super::law::{Atom, Scale, amount_step};
use super::step::{Step, Steps};
use crate::model::decay::Dominant;
use crate::{Kind, Net, Request, SolveError};

/// The atoms that repay handing a task to another thread.
const TASK_ATOMS: usize = 20_000;

/// ln C or ln B.
pub struct Extreme {
    pub ln: f64,
    /// How far it lies beyond every ratio that was computed, because of the levels past the cutoff.
    margin: f64,
}

impl Extreme {
    pub fn note(&self) -> Option<String> {
        (self.margin > 1e-9).then(|| {
            format!(
                "Arrivals have no most, and the prefactor is set by a proven limit on the ratio at very large \
                 arrivals. Its natural logarithm is within {:.1e} of the exact extreme's.",
                self.margin
            )
        })
    }
}

/// The supremum for an upper bound, and the infimum for a lower one.
pub fn extreme(net: &Net, dominant: &Dominant, kind: Kind, request: &Request) -> Result<Extreme, SolveError> {
    let far_tail = FarTail::new(net, &dominant.theta)?;
    let scale =
        Scale::new(amount_step(net.classes()), &limit(net, far_tail.as_ref()), dominant.theta.clone(), request)?;
    let capacity = scale.steps(net.capacity());
    let first_overload = capacity.clone().floor() + 1u32;
    let scan = Scan {
        scale: &scale,
        far_tail: far_tail.as_ref(),
        kind,
        first_overload: first_overload.numer().to_u128().unwrap_or(u128::MAX),
        first_excess: (first_overload - capacity).to_f64(),
    };
    let steps = |class: usize| Steps::new(net, class, &dominant.reversed_vectors[class], &scale, far_tail.as_ref());
    let (largest, others) = order(net);
    let mut rest = vec![Step::of_nothing()];
    for class in others {
        let steps = steps(class)?;
        let mut larger = Vec::new();
        for state in 0..steps.len() {
            let step = steps.get(state, &scale)?;
            for earlier in &rest {
                larger.push(earlier.with(&step, &scale)?);
            }
        }
        rest = larger;
    }
    let steps = steps(largest)?;
    let worst_with = |state: usize| {
        let step = steps.get(state, &scale)?;
        rest.iter().try_fold(Worst::NONE, |worst, rest| Ok(worst.or(scan.worst(&rest.with(&step, &scale)?))))
    };
    let mut worst = Worst::NONE;
    // Small problems fit in one batch of one task, which stays on this thread.
    let task = (TASK_ATOMS / (rest.len() * rest[0].law.len() * steps.atoms())).max(1);
    let batch = task * 4 * rayon::current_num_threads();
    for start in (0..steps.len()).step_by(batch) {
        request.report("states", start as f64 / steps.len() as f64)?;
        let states = (start..steps.len().min(start + batch)).into_par_iter().with_min_len(task);
        worst = worst.or(states.map(worst_with).try_reduce(|| Worst::NONE, |a, b| Ok::<_, SolveError>(a.or(b)))?);
    }
    let proven = worst.computed.max(worst.far);
    // With independent slots and whole packets, the far limit on the supremum is the ratio's own limit.
    let is_memoryless = net.states() == 1 && amount_step(net.classes()) == 1;
    let margin = if is_memoryless && kind == Kind::Upper { 0.0 } else { proven - worst.computed };
    Ok(Extreme { ln: if kind == Kind::Upper { proven } else { -proven }, margin })
}

/// The amount up to which the ratio is computed.
pub fn limit(net: &Net, far_tail: Option<&FarTail>) -> Rational {
    far_tail.map_or_else(|| net.peak_rate().unwrap_or_default(), |far_tail| far_tail.limit.clone())
}

/// The class with the most states, whose laws are never all held at once, and the others.
pub fn order(net: &Net) -> (usize, impl Iterator<Item = usize>) {
    let places = 0..net.classes().len();
    let largest = places.clone().max_by_key(|&place| net.classes()[place].states()).unwrap_or_default();
    (largest, places.filter(move |&place| place != largest))
}

/// The greatest ln of the ratio (upper bound) or of its reciprocal (lower bound), before and past the cutoff.
#[derive(Clone, Copy)]
struct Worst {
    computed: f64,
    far: f64,
}

impl Worst {
    const NONE: Self = Self { computed: f64::NEG_INFINITY, far: f64::NEG_INFINITY };

    fn or(self, other: Self) -> Self {
        Self { computed: self.computed.max(other.computed), far: self.far.max(other.far) }
    }
}

/// Runs through the levels of one state.
struct Scan<'a> {
    scale: &'a Scale<'a>,
    far_tail: Option<&'a FarTail>,
    kind: Kind,
    /// The least amount above the capacity, and the steps by which it is above.
    first_overload: u128,
    first_excess: f64,
}

impl Scan<'_> {
    fn worst(&self, step: &Step) -> Worst {
        let overloads = &step.law[step.law.partition_point(|atom| atom.amount < self.first_overload)..];
        let mut worst = Worst::NONE;
        let mut above: Option<Atom> = None;
        for (place, atom) in overloads.iter().enumerate().rev() {
            let mut tail = above.map_or(*atom, |above| atom.joined(above));
            let highest_level = -tail.ln_gain;
            let drop = match place.checked_sub(1) {
                Some(below) => (atom.amount - overloads[below].amount) as f64,
                None => (atom.amount - self.first_overload) as f64 + self.first_excess,
            };
            tail.ln_gain += self.scale.decay * drop;
            worst.computed = worst.computed.max(if self.kind == Kind::Upper { highest_level } else { tail.ln_gain });
            above = Some(tail);
        }
        let is_unbounded = overloads.last().is_some_and(|atom| atom.amount == self.scale.cutoff);
        if let Some(far_tail) = self.far_tail.filter(|_| is_unbounded) {
            let (low, high) = far_tail.range(step.limits);
            worst.far = if self.kind == Kind::Upper { -low } else { high };
        }
        worst
    }
}
