//! The queue's random walk, reversed in time and tilted.

use rug::Float;
use rug::ops::Pow;

use super::cost::{self, Shape, Work};
use super::jumps::{Jumps, Laws, whole};
use super::precision::WorkingPrecision;
use super::tilted::{Tilted, geometric_ratio};
use crate::model::occupancy::lumped_moves;
use crate::model::{Lumped, Net};
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{DOUBLE_BITS, Real};
use crate::{Request, SolveError};

/// So many geometric sources in a class are still given a stage each, however short their law.
const FEW_SOURCES: u64 = 16;
/// A geometric law whose tilted ratio is above this is too long to cut off.
const LONG_RATIO: f64 = 0.9;

/// A walk on the integers. In each step its node moves, and the node entered then sets the law of a jump.
#[derive(Clone)]
pub struct Walk<R> {
    pub moves: Matrix<R>,
    pub jumps: Vec<Jumps<R>>,
    /// Where a jump changes the node too: the nodes that each of `jumps` leaves and enters, in rising order. The masses
    /// that leave a node sum to 1. Otherwise each node has one law, and stays.
    pub ends: Option<Vec<(usize, usize)>>,
    /// The relative error of these probabilities, in units of the precision.
    pub roundings: f64,
}

impl<R: Real> Walk<R> {
    /// A walk whose probabilities are products over the sources of a net.
    pub fn new(moves: Matrix<R>, jumps: Vec<Jumps<R>>, packets: &Net) -> Self {
        let sources: f64 = packets.classes().iter().map(|class| class.count() as f64).sum();
        Self { moves, jumps, ends: None, roundings: 4.0 + sources.sqrt() }
    }

    pub fn nodes(&self) -> usize {
        if self.ends.is_some() { self.moves.rows() } else { self.jumps.len() }
    }

    /// Each law, after the nodes that it leaves and enters.
    pub fn laws(&self) -> impl Iterator<Item = (usize, usize, &Jumps<R>)> {
        self.jumps.iter().enumerate().map(|(place, law)| {
            let (from, to) = self.ends.as_ref().map_or((place, place), |ends| ends[place]);
            (from, to, law)
        })
    }

    /// The greatest reach of the jumps that enter each node.
    pub fn reaches(&self, reach: impl Fn(&Jumps<R>) -> usize) -> Vec<usize> {
        let mut reaches = vec![0; self.nodes()];
        self.laws().for_each(|(_, to, law)| reaches[to] = reaches[to].max(reach(law)));
        reaches
    }

    pub fn shape(&self) -> Shape {
        let total = |reach: fn(&Jumps<R>) -> usize| self.reaches(reach).iter().map(|&reach| reach as f64).sum();
        Shape { phases: self.nodes() as f64, rises: total(Jumps::rise), falls: total(Jumps::fall) }
    }
}

/// The walk whose highest point is the backlog.
///
/// Its first nodes are the phases of the lumped chain. Geometric arrivals are not cut off: after the rest of the slot's
/// jump, the walk passes through a stage for each such source, which sends one packet a step. That order leaves the
/// highest point as it was.
pub struct TiltedWalk<R> {
    pub walk: Walk<R>,
    pub theta: Float,
    pub theta_error: Float,
    /// For each node, the factor h that turns a tilted probability from that node into a plain one.
    pub scales: Vec<Float>,
    /// For each phase, the node at which its slot is complete.
    pub slot_ends: Vec<usize>,
}

/// One geometric source in one slot.
#[derive(Clone)]
struct Stage {
    size: i64,
    /// The tilted probabilities of one more packet, and of none.
    more: Float,
    done: Float,
    /// E e^(θA) of the packets that are still to come.
    growth: Float,
}

impl<R: Real> TiltedWalk<R> {
    pub fn new(
        packets: &Net,
        lumped: &Lumped,
        working: WorkingPrecision,
        request: &Request,
    ) -> Result<Self, SolveError> {
        let bits = working.bits;
        let tilted = Tilted::new(packets, bits, request)?;
        let laws = Laws { theta: &tilted.theta, floor: cut_off(packets, working), request };
        let service = Jumps::always(-whole(packets.capacity())?, bits);
        let slots = (0..lumped.states()).map(|phase| slot(lumped, phase, &service, &laws));
        let (jumps, stages): (Vec<_>, Vec<_>) = slots.collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
        let nodes: usize = stages.iter().map(|stages| if stages.is_empty() { 1 } else { stages.len() + 2 }).sum();
        Work { held: 6.0 * (nodes as f64).powi(2), ..cost::lumping(packets) }.admit(bits, request)?;

        let walk = Walk::new(Matrix::zeros(nodes, nodes, bits), jumps, packets);
        let scales = (0..lumped.states()).map(|phase| scale(lumped, phase, &tilted)).collect();
        let (theta, theta_error) = (tilted.theta.clone(), tilted.theta_error.clone());
        let mut whole = Self { walk, theta, theta_error, scales, slot_ends: Vec::new() };
        let moves = packets.classes().iter().zip(&tilted.sources).fold(
            Matrix::<R>::identity(1, bits),
            |outer, (class, source)| {
                outer.kronecker(&lumped_moves(&source.rounded_moves(bits), class.count() as u32, bits))
            },
        );
        for (phase, stages) in stages.iter().enumerate() {
            let end = if stages.is_empty() { phase } else { whole.add_stages(phase, stages) };
            whole.walk.moves.row_mut(end)[..lumped.states()].clone_from_slice(moves.row(phase));
            whole.slot_ends.push(end);
        }
        Ok(whole)
    }

    /// Adds a node for each stage and one for the end of the slot, which it returns.
    fn add_stages(&mut self, phase: usize, stages: &[Stage]) -> usize {
        let (bits, first) = (self.walk.moves.bits(), self.walk.nodes());
        let end = first + stages.len();
        self.walk.jumps.extend(stages.iter().map(|stage| stage.size).chain([0]).map(|size| Jumps::always(size, bits)));
        self.scales.resize(end + 1, self.scales[phase].clone());
        self.walk.moves[(end - 1, end)] = R::one(bits);
        for (place, stage) in stages.iter().enumerate().rev() {
            // From a stage the walk goes to the first one, itself included, that sends another packet.
            let node = first + place;
            let done = R::from_float(&stage.done, bits);
            let later = self.walk.moves.row((node + 1).min(end - 1)).to_vec();
            for (entry, later) in self.walk.moves.row_mut(node).iter_mut().zip(later) {
                *entry = later * &done;
            }
            self.walk.moves[(node, node)] = R::from_float(&stage.more, bits);
            self.scales[node] = self.scales[node + 1].clone() * &stage.growth;
        }
        let entering = self.walk.moves.row(first).to_vec();
        self.walk.moves.row_mut(phase).clone_from_slice(&entering);
        self.scales[phase] = self.scales[first].clone();
        end
    }
}

/// The mass below which a law is cut off. A slow source has many slots in which to send a rare amount.
pub fn cut_off<R: Real>(packets: &Net, working: WorkingPrecision) -> R {
    let weights = packets.classes().iter().flat_map(|class| class.source().moves()).map(|step| &step.weight);
    let rarest = weights.min().map_or(1.0.to_float(), |weight| Float::with_val(DOUBLE_BITS, weight));
    let floor = (working.floor::<R>().to_float() * rarest).max(&working.deepest().floor::<R>().to_float());
    R::from_float(&floor, working.bits)
}

/// The jump of a phase without its staged sources, and their stages.
fn slot<R: Real>(
    lumped: &Lumped,
    phase: usize,
    service: &Jumps<R>,
    laws: &Laws<R>,
) -> Result<(Jumps<R>, Vec<Stage>), SolveError> {
    let (mut jumps, mut stages) = (service.clone(), Vec::new());
    for (class, shares) in lumped.occupancy(phase) {
        let senders = class.source().state_arrivals().into_iter().flatten().zip(shares);
        for (law, &share) in senders.filter(|(_, share)| **share > 0) {
            match geometric_ratio(law, laws.theta) {
                Some((more, size)) if class.count() <= FEW_SOURCES || more > LONG_RATIO => {
                    let count = stages.len() + share as usize;
                    Work { held: (count as f64).powi(2), ..Work::default() }.admit(laws.floor.bits(), laws.request)?;
                    let done = 1u32 - more.clone();
                    let growth = (done.clone() * (law.mean() / size + 1u32)).recip();
                    stages.resize(count, Stage { size: whole(size)?, more, done, growth });
                }
                _ => jumps = laws.added(&laws.of(law, share)?, &jumps)?,
            }
        }
    }
    Ok((jumps, stages))
}

/// The entry of the lumped Perron vector: the product of the sources' entries.
fn scale(lumped: &Lumped, phase: usize, tilted: &Tilted) -> Float {
    let classes = lumped.occupancy(phase).zip(&tilted.sources);
    let factors = classes.flat_map(|((_, shares), source)| source.vector.iter().zip(shares));
    factors.fold(Float::with_val(tilted.theta.prec(), 1), |product, (entry, &share)| product * entry.clone().pow(share))
}
