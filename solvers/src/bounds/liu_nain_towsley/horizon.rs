//! The factors that turn the bounds on the backlog into bounds on the interval and block metrics.
//!
//! From above, Markov's inequality on the count gives N/L. From below, the count reaches L if the backlog exceeds the
//! level at the first chance and then does not fall until the Lth.

use rug::{Float, Rational};

use super::law::{Atom, Law, SECONDS_PER_PAIR, Scale, amount_step, ln_add, ln_of, nothing};
use super::work::Support;
use crate::model::decay::Dominant;
use crate::numerics::gth::MMatrix;
use crate::numerics::logspace::ln_sum;
use crate::numerics::logspace::{logarithm, logarithms};
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{Arrivals, Class, Cost, Kind, Lumped, Metric, Model, Net, Request, SolveError, Time};

/// The powers of a matrix have usually settled by this many steps.
const USUAL_STEPS: f64 = 2000.0;

/// A finite-horizon metric: at least `at_least` of `length` chances.
struct Horizon {
    length: u32,
    at_least: u32,
    /// For the block metric, the place in the net of the class whose one source gives the chances.
    tagged: Option<usize>,
}

impl Horizon {
    fn of(model: &Model) -> Option<Self> {
        match *model.metric() {
            Metric::Interval { slots, at_least } => Some(Self { length: slots, at_least, tagged: None }),
            Metric::Block { ref class, packets, at_least } => {
                let is_tagged = |known: &Class| known.name() == class && known.mean_rate() > 0;
                Some(Self { length: packets, at_least, tagged: model.net().classes().iter().position(is_tagged) })
            }
            _ => None,
        }
    }

    /// The net with arrivals set by the state alone, and any tagged source as a first class of its own.
    fn split(&self, net: &Net) -> Net {
        let part = |place: usize, count| {
            let class = &net.classes()[place];
            Class::new(class.name(), count, class.source().with_state_arrivals())
        };
        let untagged = |place: usize| part(place, net.classes()[place].count() - u64::from(self.tagged == Some(place)));
        let classes = self.tagged.map(|place| part(place, 1)).into_iter().chain((0..net.classes().len()).map(untagged));
        Net::new(Time::Slotted, classes.filter(|class| class.count() > 0).collect(), net.capacity().clone(), None)
    }
}

/// The logarithm of the factor on C or B; `None` for the backlog itself.
pub fn ln_factor(model: &Model, dominant: &Dominant, kind: Kind, request: &Request) -> Result<Option<f64>, SolveError> {
    let Some(horizon) = Horizon::of(model) else { return Ok(None) };
    let net = model.net();
    let (ln_sends, ln_tilted_sends) = horizon
        .tagged
        .map_or((0.0, 0.0), |place| ln_sending(&net.classes()[place], &logarithms(&dominant.reversed_vectors[place])));
    let ln_weight = match kind {
        Kind::Upper => (f64::from(horizon.length) / f64::from(horizon.at_least)).ln() + ln_tilted_sends,
        _ if horizon.at_least == 1 => ln_tilted_sends,
        _ => ln_run(&horizon, &horizon.split(net), &dominant.theta, request)?,
    };
    Ok(Some(ln_weight - ln_sends))
}

pub fn cost(model: &Model, kind: Kind) -> Cost {
    let Some(horizon) = Horizon::of(model).filter(|horizon| kind == Kind::Lower && horizon.at_least > 1) else {
        return Cost::default();
    };
    let net = horizon.split(model.net());
    let states = net.states().to_f64();
    let lumping = |class: &Class| class.count() as f64 * (1e3 + class.states().to_f64().powi(2));
    let mut operations = net.classes().iter().map(lumping).sum::<f64>();
    operations += 2.0 * f64::from(horizon.at_least).min(USUAL_STEPS) * states.powi(2);
    operations += horizon.tagged.map_or(0.0, |_| states.powi(3) / 3.0);
    let convolutions = |class: &Class| {
        let is_fixed = class.source().move_arrivals().all(|(_, law)| law.most() == Some(law.least()));
        let atoms = if is_fixed { 1.0 } else { Support::of(class, class.count(), net.capacity()).atoms };
        (100.0 + atoms.powi(2)) * (class.source().states() as f64) * (1.0 + (class.count() as f64).log2())
    };
    let pairs = states * net.classes().iter().map(convolutions).sum::<f64>();
    Cost::new(operations * 1e-9 + pairs * SECONDS_PER_PAIR, 24.0 * states.powi(2))
}

/// The logarithms of πE1 and zE1 in equation 14: that one source sends in a slot, with its state drawn from π or z.
fn ln_sending(class: &Class, ln_vector: &[f64]) -> (f64, f64) {
    let source = class.source();
    source.move_arrivals().fold((f64::NEG_INFINITY, f64::NEG_INFINITY), |(plain, tilted), (step, law)| {
        let ln = ln_of(&Rational::from(&source.stationary()[step.from] * &step.weight)) + ln_positive(law);
        (ln_add(plain, ln), ln_add(tilted, ln + ln_vector[step.from]))
    })
}

/// ln P(A > 0).
fn ln_positive(law: &Arrivals) -> f64 {
    match law {
        Arrivals::Finite { outcomes } => ln_of(&outcomes.iter().filter(|(a, _)| *a > 0).map(|(_, p)| p).sum()),
        Arrivals::Poisson { mean, .. } => logarithm(&-(-Float::with_val(DOUBLE_BITS, mean)).exp_m1()),
        Arrivals::Geometric { mean, .. } => ln_of(&(mean / (mean.clone() + 1u32))),
    }
}

/// What can happen in a slot that starts in some state, as logarithms of probabilities.
struct Slot {
    /// It is one of the metric's chances: any slot, or one in which the tagged source sends.
    chance: f64,
    /// It is a chance, and the backlog does not fall.
    held_at_chance: f64,
    /// It is no chance, and the backlog does not fall; and the opposite of that.
    held_between: f64,
    not_held_between: f64,
}

/// ln z (S P (I − U P)⁻¹)^(L−1) E 1, with E, S and U the diagonals of [`Slot`]'s first three fields.
///
/// This is equation 16 with 19 put in; and for the interval metric, where U = 0 and E = I, it is equation 10.
fn ln_run(horizon: &Horizon, net: &Net, theta: &Float, request: &Request) -> Result<f64, SolveError> {
    let lumped = Lumped::new(net)?;
    let slots = slots(&lumped, net, horizon.tagged.is_some(), request)?;
    let transitions = lumped.transitions::<f64>(DOUBLE_BITS);
    request.checkpoint()?;
    let between = horizon.tagged.map(|_| between_chances(&transitions, &slots)).transpose()?;
    let mut ln_runs: Vec<f64> = slots.iter().map(|slot| slot.chance).collect();
    let mut ln_scale = 0.0;
    for steps_left in (0..horizon.at_least - 1).rev() {
        request.spend(slots.len() as f64 * (6e-8 + 2e-9 * slots.len() as f64))?;
        let mut runs: Vec<f64> = ln_runs.iter().map(|ln| ln.exp()).collect();
        if let Some(between) = &between {
            runs = between.solve(runs);
        }
        let longer = transitions.apply(&runs).into_iter().zip(&slots).map(|(run, slot)| run.ln() + slot.held_at_chance);
        let longer: Vec<f64> = longer.collect();
        let top = longer.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if top == f64::NEG_INFINITY {
            return Ok(top);
        }
        let (least, most) = growth(&ln_runs, &longer);
        (ln_runs, ln_scale) = (longer.iter().map(|ln| ln - top).collect(), ln_scale + top);
        // No entry ever grows by less than the least growth so far (Collatz and Wielandt).
        if most - least < 1e-13 {
            ln_scale += f64::from(steps_left) * least;
            break;
        }
    }
    let terms: Vec<f64> = ln_tilted_law(&lumped, net, theta)?.iter().zip(ln_runs).map(|(z, run)| z + run).collect();
    Ok(ln_scale + ln_sum(&terms, DOUBLE_BITS))
}

/// The least and greatest change of an entry. `f64::min` passes over the NaN of an entry that stays at minus infinity.
fn growth(before: &[f64], after: &[f64]) -> (f64, f64) {
    let changes = after.iter().zip(before).map(|(after, before)| after - before);
    changes.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), change| (least.min(change), most.max(change)))
}

/// I − U P.
fn between_chances(transitions: &Matrix<f64>, slots: &[Slot]) -> Result<MMatrix<f64>, SolveError> {
    let held: Vec<f64> = slots.iter().map(|slot| slot.held_between.exp()).collect();
    let coupling = Matrix::from_fn(slots.len(), slots.len(), DOUBLE_BITS, |i, j| held[i] * transitions[(i, j)]);
    MMatrix::new(coupling, slots.iter().map(|slot| slot.not_held_between.exp()).collect())
        .ok_or_else(|| SolveError::declined("needs a tagged source that sends more often than doubles can tell"))
}

/// ln z, by lumped state.
fn ln_tilted_law(lumped: &Lumped, net: &Net, theta: &Float) -> Result<Vec<f64>, SolveError> {
    let ln_vector = |class: &Class| Some(logarithms(&class.source().tilt(theta).ok()?.vector));
    let ln_vectors: Option<Vec<_>> = net.classes().iter().map(ln_vector).collect();
    let ln_vectors = ln_vectors.ok_or_else(|| SolveError::failed("found no eigenvector at the decay rate"))?;
    let ln_z = |(state, probability): (usize, &Float)| {
        let sources = lumped.occupancy(state).zip(&ln_vectors).flat_map(|((_, shares), ln_v)| shares.iter().zip(ln_v));
        logarithm(probability) + sources.map(|(&share, ln_v)| f64::from(share) * ln_v).sum::<f64>()
    };
    Ok(lumped.stationary(DOUBLE_BITS).iter().enumerate().map(ln_z).collect())
}

fn slots(lumped: &Lumped, net: &Net, is_tagged: bool, request: &Request) -> Result<Vec<Slot>, SolveError> {
    let step = amount_step(net.classes());
    // The paper asks for more than c arrivals in section 3, and at least c in section 4. Either keeps the backlog up.
    let last_short =
        if is_tagged { (Rational::from(net.capacity() / &step).ceil() - 1u32) * &step } else { net.capacity().clone() };
    let scale = Scale::new(step, &last_short, Float::new(DOUBLE_BITS), request)?;
    let ln_mass = |law: &Law, held: bool| {
        let atoms = law.iter().filter(|atom| (atom.amount == scale.cutoff) == held);
        atoms.fold(f64::NEG_INFINITY, |total, atom| ln_add(total, atom.ln_mass))
    };
    let slot = |state: usize| {
        let mut laws = lumped.arrivals(state);
        let tagged = if is_tagged { laws.next().map(|(law, _)| scale.sum_of(law, 1)).transpose()? } else { None };
        let others =
            laws.try_fold(nothing(), |sum, (law, share)| scale.convolved(&sum, &scale.sum_of(law, share.into())?))?;
        let (chances, between): (Law, Law) = match tagged {
            Some(law) => law.into_iter().partition(|atom: &Atom| atom.amount > 0),
            None => (nothing(), Law::new()),
        };
        let chance = ln_add(ln_mass(&chances, true), ln_mass(&chances, false));
        let between = scale.convolved(&between, &others)?;
        Ok(Slot {
            chance,
            held_at_chance: ln_mass(&scale.convolved(&chances, &others)?, true),
            held_between: ln_mass(&between, true),
            not_held_between: ln_add(chance, ln_mass(&between, false)),
        })
    };
    (0..lumped.states()).map(slot).collect()
}
