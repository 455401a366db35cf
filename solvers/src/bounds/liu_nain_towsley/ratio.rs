//! The extremes of the ratio in equation 2, over all states and all real levels.
//!
//! With z = πv, the ratio's reciprocal is a conditional mean: go one slot back from state j, and take
//! E[v · e^(θ(A − c − x)) | A − c > x], where v belongs to the state reached and A to that slot. Given j, the sources
//! step back independently, so the law of A is a convolution, and no lumped transition matrix is needed. Between two
//! amounts that can occur, the mean falls as x rises, so its extremes lie at those amounts.

use rayon::prelude::*;
use rug::{Float, Rational};

use super::far_tail::{FarTail, Limits};
use super::law::{Atom, Law, SECONDS_PER_PAIR, Scale, Support, amount_step, ln_of, nothing};
use crate::bounds::prefactor::logarithms;
use crate::model::decay::Dominant;
use crate::model::occupancy::Occupancies;
use crate::{Arrivals, Class, Cost, Kind, Net, Request, SolveError, Source};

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
    let steps = |class: usize| Steps::new(net, class, &dominant.reversed_vectors[class], &scan);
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
    Ok(Extreme { ln: if kind == Kind::Upper { proven } else { -proven }, margin: proven - worst.computed })
}

/// The atoms that repay handing a task to another thread.
const TASK_ATOMS: usize = 20_000;

pub fn cost(net: &Net, dominant: &Dominant) -> Cost {
    let Ok(far_tail) = FarTail::new(net, &dominant.theta) else { return Cost::default() };
    let limit = limit(net, far_tail.as_ref());
    let (largest, others) = order(net);
    let (mut states, mut support) = (1.0, Support::of_nothing());
    let (mut pairs, mut atoms) = (0.0, 0.0);
    for place in others.chain([largest]) {
        let class = &net.classes()[place];
        let (own, single) = (Support::of(class, class.count(), &limit), Support::of(class, 1, &limit).atoms);
        let (source, count) = (class.source(), class.count() as f64);
        let laws = source.move_arrivals().map(|(_, law)| law);
        pairs += laws.map(|law| ATOM_PAIRS * if law.most().is_some() { 1.0 } else { single }).sum::<f64>();
        let own_states = if needs_only_pure_states(net, class) {
            let is_poisson = matches!(only_law(source), Some(Arrivals::Poisson { .. }));
            if single > 2.0 && count > 1.0 && !is_poisson {
                pairs += own.atoms.powi(2) * if source.peak_rate().is_some() { 0.5 } else { 1.5 * count.log2() };
            }
            source.states() as f64
        } else {
            let (own_states, parts) = (class.states().to_f64(), source.states() as f64);
            let overlap = if source.peak_rate().is_some() { 0.2 } else { (parts - 1.0).min(count - 1.0) };
            pairs += parts * (count - 1.0) * own.atoms * single + own_states * overlap * own.atoms.powi(2);
            atoms += parts * count * own.atoms;
            own_states
        };
        let joint = support.plus(&own, &limit);
        pairs += states * own_states * (support.atoms * own.atoms + ATOM_PAIRS * joint.atoms);
        atoms += joint.atoms * if place == largest { 8.0 } else { states * own_states };
        (states, support) = (states * own_states, joint);
    }
    Cost::new(pairs * SECONDS_PER_PAIR / 2.0, atoms * size_of::<Atom>() as f64)
}

/// Measured: making and scanning an atom takes as long as this many pairs in a convolution.
const ATOM_PAIRS: f64 = 12.0;

/// The amount up to which the ratio is computed.
fn limit(net: &Net, far_tail: Option<&FarTail>) -> Rational {
    far_tail.map_or_else(|| net.peak_rate().unwrap_or_default(), |far_tail| far_tail.limit.clone())
}

/// The class with the most states, whose laws are never all held at once, and the others.
fn order(net: &Net) -> (usize, impl Iterator<Item = usize>) {
    let places = 0..net.classes().len();
    let largest = places.clone().max_by_key(|&place| net.classes()[place].states()).unwrap_or_default();
    (largest, places.filter(move |&place| place != largest))
}

/// Whether the extremes lie where all of a class's sources are in one state.
///
/// For a lone on-off class, v · e^(θA) is monotone in A, and A is a sum of two binomials, which moves one way in
/// likelihood ratio with the number of sources that are on. With every move possible, no term is 0/0.
fn needs_only_pure_states(net: &Net, class: &Class) -> bool {
    let source = class.source();
    source.states() == 1 || (net.classes().len() == 1 && source.moves().len() == 4 && source.as_on_off().is_some())
}

fn only_law(source: &Source) -> Option<&Arrivals> {
    if let [law] = source.state_arrivals()? { Some(law) } else { None }
}

/// The slot before some sources were in a given state: its arrivals, with v as their gain.
#[derive(Clone)]
struct Step {
    law: Law,
    limits: Limits,
}

impl Step {
    fn of_nothing() -> Self {
        Self { law: nothing(), limits: Limits::default() }
    }

    fn with(&self, other: &Self, scale: &Scale) -> Result<Self, SolveError> {
        Ok(Self { law: scale.convolved(&self.law, &other.law)?, limits: self.limits.with(other.limits, 1) })
    }
}

/// The steps back from the lumped states of one class.
enum Steps {
    /// From the states with all sources alike.
    Pure(Vec<Step>),
    /// From every occupancy, with the steps of 1, 2… sources in each state.
    Mixed(Occupancies, Vec<Vec<Step>>),
}

impl Steps {
    fn new(net: &Net, place: usize, vector: &[Float], scan: &Scan) -> Result<Self, SolveError> {
        let (class, scale) = (&net.classes()[place], scan.scale);
        let (reversed, ln_vector, count) = (class.source().reversed(), logarithms(vector), class.count());
        let limits = match scan.far_tail {
            Some(far_tail) => far_tail.by_state(place, &reversed, &ln_vector),
            None => vec![Limits::default(); reversed.states()],
        };
        let all = |law, limits| Step { law, limits: Limits::default().with(limits, count) };
        if let Some(law) = only_law(&reversed) {
            return Ok(Self::Pure(vec![all(scale.sum_of(law, count)?, limits[0])]));
        }
        let singles = single_laws(&reversed, &ln_vector, scale)?.into_iter().zip(limits);
        if needs_only_pure_states(net, class) {
            let steps = singles.map(|(law, limits)| Ok(all(scale.power(&law, count)?, limits)));
            return steps.collect::<Result<_, _>>().map(Self::Pure);
        }
        let count = u32::try_from(count).map_err(|_| SolveError::declined("needs fewer than 2^32 sources a class"))?;
        let multiples = |(law, limits)| {
            let mut steps = vec![Step { law, limits }];
            for _ in 1..count {
                steps.push(steps[steps.len() - 1].with(&steps[0], scale)?);
            }
            Ok(steps)
        };
        let multiples = singles.map(multiples).collect::<Result<_, SolveError>>()?;
        Ok(Self::Mixed(Occupancies::new(count, reversed.states()), multiples))
    }

    fn len(&self) -> usize {
        match self {
            Self::Pure(steps) => steps.len(),
            Self::Mixed(occupancies, _) => occupancies.len(),
        }
    }

    /// About how many atoms a step has.
    fn atoms(&self) -> usize {
        match self {
            Self::Pure(steps) => steps[0].law.len(),
            Self::Mixed(_, multiples) => multiples.iter().flatten().map(|step| step.law.len()).max().unwrap_or(1),
        }
    }

    fn get(&self, state: usize, scale: &Scale) -> Result<Step, SolveError> {
        match self {
            Self::Pure(steps) => Ok(steps[state].clone()),
            Self::Mixed(occupancies, multiples) => {
                let occupied = occupancies.get(state).iter().zip(multiples).filter(|(share, _)| **share > 0);
                let mut parts = occupied.map(|(&share, steps)| &steps[share as usize - 1]);
                let first = parts.next().map_or_else(Step::of_nothing, Step::clone);
                parts.try_fold(first, |step, part| step.with(part, scale))
            }
        }
    }
}

/// The law of one source's step back from each state.
fn single_laws(reversed: &Source, ln_vector: &[f64], scale: &Scale) -> Result<Vec<Law>, SolveError> {
    let mut atoms = vec![Law::new(); reversed.states()];
    for (step, arrivals) in reversed.move_arrivals() {
        let (ln_weight, ln_v) = (ln_of(&step.weight), ln_vector[step.to]);
        let weighted = |atom: Atom| Atom { ln_mass: atom.ln_mass + ln_weight, ln_gain: atom.ln_gain + ln_v, ..atom };
        atoms[step.from].extend(scale.sum_of(arrivals, 1)?.into_iter().map(weighted));
    }
    Ok(atoms.into_iter().map(|atoms| scale.gathered(atoms)).collect())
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
