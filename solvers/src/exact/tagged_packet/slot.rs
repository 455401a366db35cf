//! What the sources and the link do in one slot, in units of the queue's grain.

use rug::{Float, Rational};

use super::kernel::{Kernel, Steps};
use super::law::{BETWEEN_LOOKS, Cut, Law, Term};
use super::queue::{Grain, Queue};
use super::run::{Run, size};
use super::tilts::Tilts;
use crate::exact::matrix_analytic::jumps::whole;
use crate::exact::matrix_analytic::number::normalise_rows;
use crate::model::occupancy::lumped_transitions;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot, rounded};
use crate::{Class, PacketMove, Period, Size, SolveError};

/// The law of each type's size in a class; empty for a type that never comes.
pub struct Sizes<W>(pub Vec<Law<W>>);

/// Which of a slot's service counts.
pub enum Service {
    /// That of the first so much of the slot.
    Share(Rational),
    /// The integral of that over the share f from 0 to 1, with the weight f or without.
    Integral { weighted: bool },
    /// Only the slots in which there is none.
    Stopped,
}

pub struct Slot<'a> {
    pub queue: &'a Queue,
    /// The tilt of a unit of work.
    pub theta: &'a Float,
    pub cut: Cut<'a>,
}

impl<'a> Slot<'a> {
    pub fn new(queue: &'a Queue, tilts: &'a Tilts, run: Run<'a>) -> Self {
        Self::tilted(queue, tilts.theta(), &tilts.count.theta, run)
    }

    /// Its laws serve up to these tilts of a unit of work and of a packet behind.
    pub fn tilted(queue: &'a Queue, theta: &'a Float, behind: &Float, run: Run<'a>) -> Self {
        Self { queue, theta, cut: Cut::new(run, theta, behind) }
    }

    pub fn bits(&self) -> u32 {
        self.cut.run.bits()
    }

    pub fn sizes<W: Real>(&self, class: &Class) -> Result<Sizes<W>, SolveError> {
        let Some(packets) = class.source().packets() else { return Ok(Sizes(Vec::new())) };
        let law = |(place, kind): (usize, &crate::PacketType)| match &kind.size {
            _ if !packets.moves().iter().any(|step| step.batch.contains(&place)) => Ok(Law::default()),
            Size::Finite { outcomes } => Law::of_outcomes(outcomes, &self.queue.step, self.bits()),
            Size::PhaseType { law } => self.phase_type(law),
        };
        packets.types().iter().enumerate().map(law).collect::<Result<_, _>>().map(Sizes)
    }

    /// A phase-type size, up to where the rest of its tilted law is negligible. A continuous one is uniformised.
    fn phase_type<W: Real>(&self, law: &Period) -> Result<Law<W>, SolveError> {
        let (run, fine, phases) = (self.cut.run, self.bits() + 32, law.phases());
        let (mut matrix, mut endings) = (law.matrix(), law.endings());
        let (units, gain) = match &self.queue.grain {
            Grain::Stages(rate) if law.time() == crate::Time::Fluid => {
                matrix.iter_mut().flatten().chain(&mut endings).for_each(|entry| *entry /= rate);
                (0..phases).for_each(|phase| matrix[phase][phase] += 1u32);
                (1, self.queue.grain.amount_tilt(self.theta))
            }
            grain => (whole(&self.queue.step.clone().recip())?, -(-grain.amount_tilt(self.theta)).exp_m1()),
        };
        // E e^(θ · rest) from each phase.
        let rest = law.tilted_lengths(&gain).ok_or_else(|| SolveError::declined("θ* is too near a size's pole"))?;
        let rest: Vec<Float> = rest.into_iter().map(|length| length * &gain + 1u32).collect();
        let matrix = Matrix::from_fn(phases, phases, fine, |i, j| Float::with_val(fine, &matrix[i][j]));
        let (mut held, endings): (Vec<Float>, Vec<Float>) = (rounded(law.start(), fine), rounded(&endings, fine));
        let (least, mut masses) = (size(&dot(&held, &rest, fine)) - run.depth, Vec::new());
        let mut work = 0;
        while size(&dot(&held, &rest, fine)) + self.cut.work * work as f64 > least {
            if masses.len() % BETWEEN_LOOKS == 0 {
                run.undertake((20 * BETWEEN_LOOKS * phases * (phases + 4)) as f64, 3.0 * masses.len() as f64)?;
                // Its ladder steps and their renewal equation take the square of its length.
                run.work((masses.len() as f64).powi(2) / 8.0, 0.0).admit(self.bits(), run.request)?;
            }
            work = whole(&(work + units).into())?;
            if work > run.longest {
                // All the rest, with its tilted mass.
                let mass = dot(&held, &rest, fine) * (-self.theta.clone() * units).exp();
                masses.push((work, W::from_float(&mass, self.bits())));
                break;
            }
            masses.push((work, W::from_float(&dot(&held, &endings, fine), self.bits())));
            held = matrix.apply_left(&held);
        }
        Ok(Law::of_work(masses))
    }

    /// The work of some packets together.
    pub fn batch<W: Real>(&self, types: &[usize], sizes: &Sizes<W>) -> Result<Law<W>, SolveError> {
        types.iter().try_fold(Law::always(0, 0, self.bits()), |sum, &kind| self.cut.convolved(&sum, &sizes.0[kind]))
    }

    /// The sum over the copies that a move brings, each with the law `unit`.
    pub fn compound<W: Real>(&self, step: &PacketMove, unit: &Law<W>) -> Result<Law<W>, SolveError> {
        self.cut.compound(&self.cut.copies(&step.copies, self.cut.growth(unit))?, unit)
    }

    /// The steps of one source of packets, from the law of each move. Unless they are `followed` to the state that is
    /// entered, they stay put.
    pub fn source<W: Real>(
        &self,
        class: &Class,
        followed: bool,
        law: impl Fn(&PacketMove) -> Result<Law<W>, SolveError>,
    ) -> Result<Steps<W>, SolveError> {
        let (mut steps, by_state) = (Steps::none(class.source().states()), is_by_state(class));
        let moves = class.source().packets().map_or(&[][..], |packets| packets.moves());
        for leaving in moves.chunk_by(|a, b| by_state && a.from == b.from) {
            let (step, weight) = (&leaving[0], leaving.iter().map(|step| &step.weight).sum());
            let to = if followed && !by_state { step.to } else { step.from };
            steps.add_law((step.from, to), &W::from_rational(&weight, self.bits()), &law(step)?);
        }
        Ok(steps)
    }

    /// Classes side by side, from the steps of one source of each.
    pub fn kernel<W: Real>(
        &self,
        classes: &[Class],
        cut: &Cut,
        source: impl Fn(&Class) -> Result<Steps<W>, SolveError>,
    ) -> Result<Kernel<W>, SolveError> {
        classes.iter().try_fold(Kernel::always(0, self.bits()), |outer, class| {
            let (count, phases) = (class.count() as u32, class.states().to_f64());
            let joins = if class.source().states() == 1 { 1.0 } else { f64::from(count) };
            cut.run.undertake(phases * phases * joins, 2.0 * phases * phases)?;
            let steps = source(class)?.lumped(count, cut)?;
            let mut moves = match is_by_state(class) {
                true => lumped_transitions(class.source(), count, self.bits()),
                false => Matrix::identity(steps.phases, self.bits()),
            };
            normalise_rows(&mut moves);
            outer.beside(&Kernel { steps, moves }, cut)
        })
    }

    /// All the work that these classes send.
    pub fn arrivals<W: Real>(&self, classes: &[Class]) -> Result<Kernel<W>, SolveError> {
        self.kernel(classes, &self.cut, |class| self.sent(class))
    }

    fn sent<W: Real>(&self, class: &Class) -> Result<Steps<W>, SolveError> {
        let sizes = self.sizes(class)?;
        self.source(class, true, |step| self.compound(step, &self.batch(&step.batch, &sizes)?))
    }

    /// The link's service, as negative work in steps of its lattice.
    pub fn link<W: Real>(&self) -> Result<Kernel<W>, SolveError> {
        let Queue { withheld, peak, step, grain, .. } = self.queue;
        let cut = self.cut.counting((grain.amount_tilt(self.theta) * step).to_f64() * std::f64::consts::LOG2_E);
        let link = self.kernel(withheld, &cut, |class| {
            if class.source().packets().is_some() {
                return Slot { cut, ..*self }.sent(class);
            }
            let mut steps = Steps::none(class.source().states());
            for (change, law) in class.source().move_arrivals() {
                let law = Law::of_outcomes(law.outcomes().unwrap_or_default(), step, self.bits())?;
                let to = if is_by_state(class) { change.from } else { change.to };
                steps.add_law((change.from, to), &W::from_rational(&change.weight, self.bits()), &law);
            }
            Ok(steps)
        })?;
        link.beside(&Kernel::always(-whole(&Rational::from(peak / step))?, self.bits()), &cut)
    }

    /// The overtaking work less some of the link's service.
    pub fn clearing<W: Real>(
        &self,
        overtaking: &Kernel<W>,
        link: &Kernel<W>,
        service: &Service,
    ) -> Result<Kernel<W>, SolveError> {
        let (mut steps, mut known) = (Steps::none(link.phases()), std::collections::BTreeMap::new());
        for (from, to, term) in link.steps.terms() {
            if let std::collections::btree_map::Entry::Vacant(place) = known.entry(term.work) {
                let cleared = self.cleared::<W>(-term.work, service)?.0.into_iter();
                place.insert(self.cut.trimmed(Law::of_work(cleared.map(|term| (-term.work, term.mass)))));
            }
            steps.add_law((from, to), &term.mass, &known[&term.work]);
        }
        overtaking.beside(&Kernel { steps, moves: link.moves.clone() }, &self.cut)
    }

    /// The law of the units that are cleared in a slot with so many steps of service.
    fn cleared<W: Real>(&self, amount: i64, service: &Service) -> Result<Law<W>, SolveError> {
        let bits = self.bits();
        let in_share = |share: &Rational| match &self.queue.grain {
            Grain::Steps(_) => Ok(Law::always(0, whole(&(share.clone() * amount).floor())?, bits)),
            Grain::Stages(rate) => {
                let mean = Float::with_val(bits + 32, share.clone() * amount * &self.queue.step * rate);
                self.cut.counting(0.0).poisson(&mean)
            }
        };
        let constant = |value: f64| W::of_f64(value, bits);
        match service {
            Service::Share(share) => in_share(share),
            Service::Stopped => Ok(if amount == 0 { Law::always(0, 0, bits) } else { Law::default() }),
            Service::Integral { weighted } if amount == 0 => {
                Ok(Law::always(0, 0, bits).scaled(&constant(if *weighted { 0.5 } else { 1.0 })))
            }
            Service::Integral { weighted } => {
                // With N units in the whole slot and m = E N, i are cleared for a share P(N > i) / m of it. With the
                // weight it is (i + ½) / m² on a lattice, and (i + 1) P(N > i + 1) / m² with stages.
                let all: Law<W> = in_share(&1.into())?;
                let most = all.range(|term| term.work).1;
                self.cut.run.undertake(20.0 * most as f64, 4.0 * most as f64)?;
                let mut above = vec![W::zero(bits); most as usize + 1];
                let mut mean = W::zero(bits);
                for Term { work, mass, .. } in all.0.iter().filter(|term| term.work > 0) {
                    above[*work as usize - 1] = mass.clone();
                    mean.add_product(mass, &constant(*work as f64));
                }
                (1..above.len()).rev().for_each(|i| above[i - 1] = above[i].clone() + &above[i - 1]);
                let mass = |i: usize| match (weighted, &self.queue.grain) {
                    (false, _) => above[i].clone() / &mean,
                    (true, Grain::Steps(_)) => constant(i as f64 + 0.5) / &mean / &mean,
                    (true, Grain::Stages(_)) => constant(i as f64 + 1.0) * &above[i + 1] / &mean / &mean,
                };
                Ok(Law::of_work((0..most).map(|i| (i, mass(i as usize)))))
            }
        }
    }
}

/// Whether a source's state sets what it sends, whichever state it enters.
fn is_by_state(class: &Class) -> bool {
    let Some(packets) = class.source().packets() else { return class.source().state_arrivals().is_some() };
    packets.moves().windows(2).all(|pair| {
        pair[0].from != pair[1].from || (&pair[0].batch, &pair[0].copies) == (&pair[1].batch, &pair[1].copies)
    })
}
