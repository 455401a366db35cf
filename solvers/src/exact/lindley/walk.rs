//! The tilted walk on the phases that a plan keeps. They are in Kronecker order: the last class changes fastest.

use std::collections::HashMap;

use super::moves::Moves;
use super::outline::{Outline, Plan};
use crate::exact::matrix_analytic::jumps::{Jumps, Laws, whole};
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{Cost, Request, SolveError};

/// Laws are cut this far below the floor, so that all that is cut off them together stays under it.
const CUT: f64 = 1e-9;

pub struct Phase {
    /// Each jump d = A − c with its tilted probability, rising.
    pub jumps: Vec<(i64, f64)>,
    /// The probability of starting here.
    pub start: f64,
    /// ln h, with the logarithm of the unit of τ added.
    pub ln_scale: f64,
    /// The probability that the next slot is one that was left out.
    pub leak: f64,
}

impl Phase {
    /// The longest jump up; 0 where there is none.
    pub fn rise(&self) -> usize {
        self.jumps[self.jumps.len() - 1].0.max(0) as usize
    }

    /// The longest jump down; 0 where there is none.
    pub fn fall(&self) -> usize {
        (-self.jumps[0].0).max(0) as usize
    }
}

pub struct Walk {
    pub phases: Vec<Phase>,
    /// Of each class that has more than one state.
    pub moves: Vec<Moves>,
    /// The probability of starting in a phase that was left out.
    pub start_leak: f64,
    /// About the probability that a typical slot of the walk is one that was left out.
    pub usual_leak: f64,
}

impl Walk {
    pub fn new(outline: &Outline, plan: &Plan, request: &Request) -> Result<Self, SolveError> {
        let (packets, floor) = (&outline.packets, plan.ln_floor.exp());
        let laws = Laws { theta: &outline.tilted.theta, floor: CUT * floor, request };
        let service = Jumps::always(-whole(packets.capacity())?, DOUBLE_BITS);
        let mut partial =
            vec![(service, Phase { jumps: Vec::new(), start: 1.0, ln_scale: outline.ln_bound, leak: floor })];
        let (mut moves, mut start_leak, mut usual_leak) = (Vec::new(), 0.0, floor);
        for (place, (class, course)) in packets.classes().iter().zip(&outline.courses).enumerate() {
            let kept = outline.kept(place, plan);
            let phases = (partial.len() * kept.len()) as f64;
            request.undertake(Cost::new(3e-7 * phases + 5e-7 * course.phases.len() as f64, 200.0 * phases))?;
            let dropped = (0..course.phases.len()).filter(|phase| kept.binary_search(phase).is_err());
            start_leak += 2.0 * dropped.map(|phase| course.ln_start[phase].exp()).sum::<f64>();
            let mut leaks = vec![0.0];
            if class.source().states() > 1 {
                moves.push(Moves::new(outline, place, &kept, plan, &laws)?);
                leaks.clone_from(&moves[moves.len() - 1].leaks);
                usual_leak +=
                    kept.iter().zip(&leaks).map(|(&phase, leak)| course.ln_peak[phase].exp() * leak).sum::<f64>();
            }

            let mut known = HashMap::new();
            let mut sent = |&phase: &usize| {
                let senders = class.source().state_arrivals().into_iter().flatten().zip(course.phases.get(phase));
                let mut total = Jumps::always(0, DOUBLE_BITS);
                for (state, (law, &share)) in senders.enumerate().filter(|(_, (_, share))| **share > 0) {
                    if let std::collections::hash_map::Entry::Vacant(slot) = known.entry((state, share)) {
                        slot.insert(laws.of(law, share)?);
                    }
                    total = laws.added(&total, &known[&(state, share)])?;
                }
                Ok(total)
            };
            let sent = kept.iter().map(&mut sent).collect::<Result<Vec<_>, SolveError>>()?;
            let scales = course.scales(class, &outline.tilted.sources[place].vector, &kept);
            let mut larger = Vec::with_capacity(phases as usize);
            for (jumps, outer) in &partial {
                for ((sent, (ln_scale, start)), leak) in sent.iter().zip(&scales).zip(&leaks) {
                    let (start, ln_scale, leak) = (outer.start * start, outer.ln_scale + ln_scale, outer.leak + leak);
                    larger.push((laws.added(jumps, sent)?, Phase { jumps: Vec::new(), start, ln_scale, leak }));
                }
            }
            partial = larger;
        }
        let finished = |(law, mut phase): (Jumps<f64>, Phase)| {
            phase.jumps = law.iter().filter(|(_, mass)| **mass > 0.0).map(|(jump, mass)| (jump, *mass)).collect();
            phase
        };
        // A starting probability may also have underflowed.
        Ok(Self {
            phases: partial.into_iter().map(finished).collect(),
            moves,
            start_leak: start_leak + 1e-300,
            usual_leak,
        })
    }
}
