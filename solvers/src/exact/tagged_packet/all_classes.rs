//! The packets of all classes together under priority, by the transform of their number.
//!
//! Put the packets in the order in which they would be served. Then z^N − 1 = (z − 1) Σ z^(packets behind), over those that
//! are present. Behind a packet of class k are the later ones of its class, and all of the classes below, which get no
//! service while it waits. Let Tₖ be the row of E[z^(packets of class k and below); phase] at the end of a slot. Then
//!
//! ```text
//! Tₖ = Tₖ₊₁ (I + (z − 1) Sₖ)        Sₖ = (Σⱼ B̄ⱼ Jᵀ Gʲ + Σⱼ R̄ⱼ Z Gʲ) J V (I − Σₙ R′ₙ)⁻¹        Z = Σₙ Bₙ Jᵀ Gⁿ + Σₙ Rₙ Z Gⁿ
//! ```
//!
//! Sₖ counts the ends of slots at which a tagged packet is still there. Bₙ is the weight of its own slot with the change n,
//! and a bar sums the terms after the jth. The [`ladders`](super::ladders) Rₙ are those of class k with the classes above,
//! and give the backlog that it finds. G, V and R′ₙ are those of the classes above alone, which clear that backlog.

use rug::{Complex, Float, Rational};

use super::kernel::Kernel;
use super::ladders::{ByChange, Ladders, at_slot_ends, geometric_sum, plus, tails};
use super::palm;
use super::queue::{Question, Queue};
use super::run::{Run, converted};
use super::slot::{Service, Slot};
use super::tilts::lumped;
use crate::exact::busy_period::cumulants::Cumulants;
use crate::exact::busy_period::transform::{Rounding, Shape, Transform, mark, nearest, real};
use crate::exact::matrix_analytic::precision::WorkingPrecision;
use crate::numerics::anderson::complex_fixed_point;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::precision::Stop;
use crate::numerics::scalar::{ComplexNumber, ComplexPart, Real, extremes, sum};
use crate::{Cost, Model, Request, SolveError};

/// What is dropped from a law is so many bits below a rounding.
const DROPPED_BITS: u32 = 24;
/// A probability below 2 to this power would lose its digits in a double.
const RAREST: i64 = -900;
const USUAL_ITERATIONS: f64 = 12.0;

/// A kernel, with each term after the phases that it leaves and enters, its change of the level, and its packets.
struct Weights<C> {
    terms: Vec<(usize, usize, i64, usize, C)>,
    moves: Matrix<C>,
}

/// The parts of a slot in which the first so many classes bring work. Their phases change slowest.
struct Stage<C> {
    /// That work less the service, and the packets of the other classes.
    work: Weights<C>,
    packets: Weights<C>,
    /// The same work, with that of the next class as far as the end of a tagged packet.
    tagged: Option<Weights<C>>,
}

/// For a number type `W` of the same precision whose exponent does not run out.
pub fn transform<R: ComplexPart, W: Real>(
    model: &Model,
    farthest: &Rational,
    request: &Request,
    arithmetic: Arithmetic,
) -> Result<Transform, Stop> {
    let (bits, queue) = (arithmetic.bits(), Queue::new(model)?);
    let theta = request.decay_to(model.net(), arithmetic.good_bits())?.below.theta;
    let cumulants = Cumulants::new(model, &theta, request);
    let decay_rate = cumulants.decay_rate()?;
    let nearest = nearest(&decay_rate, farthest);
    let ln_z = decay_rate.clone() - nearest.clone() / 2u32;
    let run = Run::new(&queue, WorkingPrecision::new(bits, bits + DROPPED_BITS), request);
    let tilt = |class| Some(queue.grain.unit_tilt(&cumulants.least(class, &ln_z)?.0));
    let tilts = (0..queue.own.len()).map(tilt).collect::<Option<Vec<Float>>>().ok_or(Stop::Range)?;
    let stage = |above| Stage::<R::Complex>::new::<W>(&queue, above, (&tilts, &decay_rate), run, arithmetic);
    let stages = (0..=queue.own.len()).map(stage).collect::<Result<Vec<_>, _>>()?;

    let stationary = lumped(&[&queue.withheld[..], &queue.own].concat())?.stationary(bits + 32);
    let stationary: Vec<R::Complex> = stationary.iter().map(|share| real(share, bits)).collect();
    let of_tagged =
        stages.iter().flat_map(|stage| &stage.tagged).flat_map(|tagged| &tagged.terms).map(|term| term.2 - 1);
    let changes = stages.iter().flat_map(|stage| &stage.work.terms).map(|term| term.2).chain(of_tagged);
    let (deepest, highest) = changes
        .fold((1, 0.0), |(fall, rise), change| (fall.max(-change.min(0) as usize), f64::max(rise, change as f64)));
    let (entries, passes) = ((stationary.len().pow(2) * deepest) as f64, (stages.len() as f64) * (highest + 1.0));
    let product = entries * (4.0 * stationary.len() as f64 * arithmetic.in_product() + 4.0 * arithmetic.multiply_add());
    let seconds = 2.0 * USUAL_ITERATIONS * passes * (product + 5e-7);
    let held = 16.0 * (entries * USUAL_ITERATIONS + passes * entries / deepest as f64) * arithmetic.bytes();
    request.admit(Cost { bytes: held, ..Shape::Counts.cost(seconds, arithmetic) })?;

    let roundings = Float::with_val(bits, run.roundings);
    let decay_in_time = cumulants.arrivals(0, &decay_rate).ok_or(Stop::Range)?;
    let rounding = Rounding::of_rates(model, &roundings, &theta, &roundings, decay_in_time, arithmetic);
    let value = move |s: &Complex| tail(&stages, &stationary, deepest, &mark::<R>(s, bits));
    Ok(Transform {
        value: Transform::boxed::<R>(value),
        seconds,
        ln_scale: Float::new(bits + 32),
        decay_rate,
        nearest,
        shape: Shape::Counts,
        rounding,
        moments: None,
    })
}

/// Σ P(N > n) zⁿ⁺¹, just after a slot's arrivals. No slot lowers the level by more than `deepest`.
fn tail<C: ComplexNumber>(stages: &[Stage<C>], stationary: &[C], deepest: usize, z: &C) -> Option<C> {
    let (bits, one) = (z.bits(), C::one(z.bits()));
    let packets: Vec<Matrix<C>> = stages.iter().map(|stage| stage.packets.total(|count| z.pow_u64(count))).collect();
    let ladders = |k: usize| Ladders::new(&stages[k].work.by_change(z, &packets[k], deepest));
    // Tₖ = π + (z − 1) · present
    let (mut present, mut own) = (vec![C::zero(bits); stationary.len()], ladders(stages.len() - 1)?);
    for k in (0..stages.len() - 1).rev() {
        let (above, slot) = (ladders(k)?, stages[k].tagged.as_ref()?.by_change(z, &packets[k + 1], deepest));
        let mut below = stationary.to_vec();
        add_multiple(&mut below, &(z.clone() - &one), &present);
        add_multiple(&mut present, &one, &stay(&slot, &own, &above)?.apply_left(&below));
        own = above;
    }
    let Stage { work: link, packets: all, .. } = &stages[0];
    let sent = |packets: &Matrix<C>| link.total(|_| one.clone()).kronecker(packets);
    let new = all.total(|count| (z.pow_u64(count) - &one) / (z.clone() - &one));
    Some((sum(&sent(&packets[0]).apply_left(&present), bits) + sum(&sent(&new).apply_left(stationary), bits)) * z)
}

/// Sₖ.
fn stay<C: ComplexNumber>(slot: &ByChange<C>, own: &Ladders<C>, above: &Ladders<C>) -> Option<Matrix<C>> {
    let (phases, ready, bits) = (slot.falls.rows(), slot.falls.cols(), slot.falls.bits());
    // A slot with n units to spare leaves the packet ready with one more than that.
    let mut first = Matrix::zeros(phases, ready, bits);
    first.set_block((0, phases), &slot.falls.block(0..phases, 0..ready - phases));
    let first = plus(first, &above.series(&slot.rises, None));
    let sizes: Vec<C::Real> = first.entries().iter().map(C::rough_modulus).collect();
    let step = |found: &Matrix<C>| Some(plus(above.series(&own.ascents, Some(found)), &first));
    let found = complex_fixed_point(first.clone(), extremes(&sizes).1, (own.ascents.len() as f64).sqrt(), step)?;
    let lowest = plus(above.series(&tails(&slot.rises), None), &above.series(&tails(&own.ascents), Some(&found)));
    Some(at_slot_ends(&lowest).times(&above.visits).times(&geometric_sum(&tails(&above.ascents)[0])?))
}

impl<C: ComplexNumber> Stage<C> {
    /// A class's tilt bounds the weight of a unit of work, both in its own walk and in that of the classes above.
    fn new<W: Real>(
        queue: &Queue,
        above: usize,
        (tilts, ln_z): (&[Float], &Float),
        run: Run,
        arithmetic: Arithmetic,
    ) -> Result<Self, Stop> {
        let (working, counted) = queue.own.split_at(above);
        let work = |slot: &Slot| {
            let link = slot.clearing::<W>(&Kernel::always(0, run.bits()), &slot.link()?, &Service::Share(1.into()))?;
            link.beside(&slot.arrivals(working)?, &slot.cut)
        };
        let of_classes = |own: &[_]| Queue { own: own.to_vec(), question: Question::Packets, ..queue.clone() };
        let tagged = |tilt| {
            let alone = of_classes(&counted[..1]);
            let slot = Slot::tilted(&alone, tilt, ln_z, run);
            let own = Kernel { steps: palm::tagged(&slot)?, moves: palm::counted(&slot)?.moves };
            work(&slot)?.beside(&own, &slot.cut)
        };
        let lower = of_classes(counted);
        let slot = Slot::tilted(&lower, &tilts[above.saturating_sub(1)], ln_z, run);
        let weights = |kernel: Result<Kernel<W>, SolveError>| Weights::new(&kernel?, arithmetic);
        Ok(Self {
            work: weights(work(&slot))?,
            packets: weights(palm::counted(&slot))?,
            tagged: tilts.get(above).map(|tilt| weights(tagged(tilt))).transpose()?,
        })
    }
}

impl<C: ComplexNumber> Weights<C> {
    fn new<W: Real>(kernel: &Kernel<W>, arithmetic: Arithmetic) -> Result<Self, Stop> {
        let is_rare = kernel.steps.terms().any(|(_, _, term)| term.mass.exponent() < RAREST);
        if is_rare && !matches!(arithmetic, Arithmetic::Multiple(_)) {
            return Err(Stop::Range);
        }
        let (phases, complex) = (kernel.phases(), |mass: &W| C::from_real(converted(mass)));
        let terms = kernel
            .steps
            .terms()
            .map(|(from, to, term)| (from, to, term.work, term.behind as usize, complex(&term.mass)));
        let moves = Matrix::from_fn(phases, phases, arithmetic.bits(), |i, j| complex(&kernel.moves[(i, j)]));
        Ok(Self { terms: terms.collect(), moves })
    }

    /// The weight of each number of packets.
    fn by_count(&self, weight: impl Fn(u64) -> C) -> Vec<C> {
        (0..=self.terms.iter().map(|term| term.3 as u64).max().unwrap_or(0)).map(weight).collect()
    }

    /// The sum over all changes, with this weight for each number of packets.
    fn total(&self, weight: impl Fn(u64) -> C) -> Matrix<C> {
        let (mut steps, weights) =
            (Matrix::<C>::zeros(self.moves.rows(), self.moves.rows(), self.moves.bits()), self.by_count(weight));
        self.terms
            .iter()
            .for_each(|(from, to, _, packets, mass)| steps[(*from, *to)].add_product(mass, &weights[*packets]));
        steps.times(&self.moves)
    }

    /// Beside the classes below, which have the matrix `lower`.
    fn by_change(&self, z: &C, lower: &Matrix<C>, deepest: usize) -> ByChange<C> {
        let (own, bits, powers) = (self.moves.rows(), z.bits(), self.by_count(|count| z.pow_u64(count)));
        let highest = self.terms.iter().map(|term| term.2).max().unwrap_or(0).max(0) as usize;
        let mut steps = vec![Matrix::<C>::zeros(own, own, bits); deepest + 1 + highest];
        for (from, to, change, packets, mass) in &self.terms {
            steps[(deepest as i64 + change) as usize][(*from, *to)].add_product(mass, &powers[*packets]);
        }
        let mut slots: Vec<Matrix<C>> = steps.iter().map(|steps| steps.times(&self.moves).kronecker(lower)).collect();
        let (rises, phases) = (slots.split_off(deepest), own * lower.rows());
        let mut falls = Matrix::zeros(phases, deepest * phases, bits);
        slots.iter().rev().enumerate().for_each(|(place, slot)| falls.set_block((0, place * phases), slot));
        ByChange { rises, falls }
    }
}
