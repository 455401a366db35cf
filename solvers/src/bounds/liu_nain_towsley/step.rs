//! One slot back in time from a lumped state: the law of its arrivals, weighted by v at the state reached.

use rug::Float;

use super::far_tail::{FarTail, Limits};
use super::law::{Atom, Law, Scale, ln_of, nothing};
use crate::model::occupancy::Occupancies;
use crate::numerics::logspace::logarithms;
use crate::{Arrivals, Class, Net, SolveError, Source};

/// Whether the extremes lie where all of a class's sources are in one state.
///
/// For a lone on-off class, v · e^(θA) is monotone in A, and A is a sum of two binomials, which moves one way in
/// likelihood ratio with the number of sources that are on. With every move possible, no term is 0/0.
pub fn needs_only_pure_states(net: &Net, class: &Class) -> bool {
    let source = class.source();
    source.states() == 1 || (net.classes().len() == 1 && source.moves().len() == 4 && source.as_on_off().is_some())
}

pub fn only_law(source: &Source) -> Option<&Arrivals> {
    if let [law] = source.state_arrivals()? { Some(law) } else { None }
}

/// The slot before some sources were in a given state: its arrivals, with v as their gain.
#[derive(Clone)]
pub struct Step {
    pub law: Law,
    pub limits: Limits,
}

impl Step {
    pub fn of_nothing() -> Self {
        Self { law: nothing(), limits: Limits::default() }
    }

    pub fn with(&self, other: &Self, scale: &Scale) -> Result<Self, SolveError> {
        Ok(Self { law: scale.convolved(&self.law, &other.law)?, limits: self.limits.with(other.limits, 1) })
    }
}

/// The steps back from the lumped states of one class.
pub enum Steps {
    /// From the states with all sources alike.
    Pure(Vec<Step>),
    /// From every occupancy, with the steps of 1, 2… sources in each state.
    Mixed(Occupancies, Vec<Vec<Step>>),
}

impl Steps {
    pub fn new(
        net: &Net,
        place: usize,
        vector: &[Float],
        scale: &Scale,
        far_tail: Option<&FarTail>,
    ) -> Result<Self, SolveError> {
        let class = &net.classes()[place];
        let (reversed, ln_vector, count) = (class.source().reversed_for_doubles(), logarithms(vector), class.count());
        let limits = match far_tail {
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

    pub fn len(&self) -> usize {
        match self {
            Self::Pure(steps) => steps.len(),
            Self::Mixed(occupancies, _) => occupancies.len(),
        }
    }

    /// About how many atoms a step has.
    pub fn atoms(&self) -> usize {
        match self {
            Self::Pure(steps) => steps[0].law.len(),
            Self::Mixed(_, multiples) => multiples.iter().flatten().map(|step| step.law.len()).max().unwrap_or(1),
        }
    }

    pub fn get(&self, state: usize, scale: &Scale) -> Result<Step, SolveError> {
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
