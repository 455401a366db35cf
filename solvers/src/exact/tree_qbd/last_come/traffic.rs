//! The model's packets and link, counted in steps of its lattice.

use rug::{Float, Rational};

use crate::model::net::whole_steps;
use crate::{Arrivals, Class, Model, Size, SolveError};

/// The most steps in a slot's service, and the most stages of all sizes together.
const MOST_STEPS: usize = 4096;
const MOST_STATES: usize = 4096;
/// The precision of the bounds on a count's remainder.
const BOUND_BITS: u32 = 128;

/// Packets that the queue need not tell apart.
#[derive(Clone, PartialEq)]
pub struct Kind {
    pub size: Size,
    pub is_followed: bool,
}

/// A class of sources, with the unit that each of its moves brings.
pub struct Sender {
    pub class: Class,
    pub units: Vec<Option<usize>>,
}

pub struct Traffic {
    /// With a size for every packet.
    pub model: Model,
    pub step: Rational,
    pub kinds: Vec<Kind>,
    /// The batches that stay together in a slot's random order, as lists of kinds.
    pub units: Vec<Vec<usize>>,
    pub senders: Vec<Sender>,
    /// The lumped states of the sources and servers.
    pub states: usize,
    /// The most steps of service in a slot.
    pub most_service: usize,
    /// The stages of all kinds.
    pub stages: usize,
}

impl Traffic {
    pub fn new(model: &Model) -> Result<Self, SolveError> {
        if model.mean_rate().is_zero() {
            return Err(SolveError::declined("needs sources that send"));
        }
        let model = model.with_sizes();
        let (mut kinds, mut units, mut senders) = (Vec::new(), Vec::new(), Vec::new());
        for class in model.classes().iter().filter(|class| class.mean_rate() > 0) {
            let Some(packets) = class.source().packets() else { continue };
            let mut unit = |batch: &[usize]| {
                let sent = batch.iter().map(|&kind| &packets.types()[kind]);
                let sent =
                    sent.map(|sent| Kind { size: sent.size.clone(), is_followed: model.follows(class, Some(sent)) });
                let batch: Vec<usize> = sent.map(|kind| place(&mut kinds, kind)).collect();
                (!batch.is_empty()).then(|| place(&mut units, batch))
            };
            let units = packets.moves().iter().map(|step| unit(&step.batch)).collect();
            senders.push(Sender { class: class.clone(), units });
        }
        if kinds.iter().any(|kind| kind.size.is_continuous()) {
            return Err(SolveError::declined("needs sizes on a lattice, and one here is continuous"));
        }
        let step = model.packet_step();
        let in_steps = |amount: Rational, what: &str| {
            whole_steps(&amount, &step).to_usize().filter(|&steps| steps <= MOST_STEPS).ok_or_else(|| {
                SolveError::declined(format!(
                    "needs at most {MOST_STEPS} steps of the lattice in {what}; round the amounts"
                ))
            })
        };
        let peak = model.service().and_then(|servers| Some(servers.source().peak_rate()? * servers.count()));
        let most_service = in_steps(peak.unwrap_or_else(|| model.capacity().clone()), "a slot's service")?;
        let extent =
            |size: &Size| size.most().cloned().unwrap_or_else(|| size.phases().map_or(0, |law| law.phases()).into());
        let stages = in_steps(kinds.iter().map(|kind| extent(&kind.size)).sum(), "all the sizes together")?;
        let moving = senders.iter().map(|sender| &sender.class).chain(model.service());
        let states =
            moving.map(Class::states).product::<rug::Integer>().to_usize().filter(|&states| states <= MOST_STATES);
        let states =
            states.ok_or_else(|| SolveError::declined(format!("needs at most {MOST_STATES} lumped states")))?;
        Ok(Self { model, step, kinds, units, senders, states, most_service, stages })
    }

    /// An amount of work that is at most a size or a slot's service, in steps.
    pub fn steps(&self, amount: &Rational) -> usize {
        whole_steps(amount, &self.step).to_usize_wrapping()
    }

    pub fn followed_in(&self, kinds: &[usize]) -> usize {
        kinds.iter().filter(|&&kind| self.kinds[kind].is_followed).count()
    }

    /// The sum over all sources of the most, over a source's moves, of a value of the law of a unit's number.
    fn at_worst(&self, unit: usize, value: impl Fn(&Arrivals) -> f64) -> f64 {
        let of_sender = |Sender { class, units }: &Sender| {
            let moves = class.source().packets().into_iter().flat_map(|packets| packets.moves()).zip(units);
            let values = moves.filter(|(_, own)| **own == Some(unit)).map(|(step, _)| value(&step.copies));
            class.count() as f64 * values.fold(0.0, f64::max)
        };
        self.senders.iter().map(of_sender).sum()
    }

    /// The most of a unit in a slot, which may be infinite.
    pub fn most(&self, unit: usize) -> f64 {
        self.at_worst(unit, |copies| copies.most().map_or(f64::INFINITY, |most| most.to_f64()))
    }

    /// A number of a unit in one slot that is passed with a probability below 2^−`bits`, whatever moves the sources
    /// make, when each unit has the weight e^`tilt`. It is Chernoff's bound, and is infinite past a law's pole.
    pub fn cut(&self, unit: usize, tilt: f64, bits: u32) -> f64 {
        let cumulant =
            |copies: &Arrivals, at: f64| Some(copies.mgf_minus_one(&Float::with_val(BOUND_BITS, at))?.ln_1p());
        let needed = |further: f64| {
            let growth =
                |copies: &Arrivals| Some((cumulant(copies, tilt + further)? - cumulant(copies, tilt)?).to_f64());
            let growth =
                self.at_worst(unit, |copies| growth(copies).filter(|ln| !ln.is_nan()).unwrap_or(f64::INFINITY));
            (growth + f64::from(bits) * std::f64::consts::LN_2) / further
        };
        // The two more are for a packet's view of its own slot, in which a rare unit is not rare.
        let least = (-40..=14).map(|power| needed((f64::from(power) / 2.0).exp2())).fold(f64::INFINITY, f64::min);
        self.most(unit).min(least.ceil() + 2.0)
    }

    /// ln E e^(θ · work) of a unit.
    pub fn cumulant(&self, unit: usize, theta: &Float) -> f64 {
        let of_kind = |&kind: &usize| self.kinds[kind].size.mgf_minus_one(theta).map(|growth| growth.ln_1p().to_f64());
        self.units[unit].iter().map(of_kind).sum::<Option<f64>>().unwrap_or(f64::INFINITY)
    }
}

/// The place of an item in a list, which gains it if it is new.
fn place<T: PartialEq>(known: &mut Vec<T>, item: T) -> usize {
    known.iter().position(|other| *other == item).unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    })
}
