//! The queue as a tree-structured QBD, and its stationary law.
//!
//! The node is the stack of [groups](super::groups) that wait. The phase is the server's mode and the lumped state. A
//! step from the start of a slot stacks the slot's packets and serves the packet in service. While service is left,
//! further steps, which take no time, each take a packet from the top group and serve it.

use std::collections::{BTreeMap, BTreeSet};

use super::groups::{self, Group};
use super::server::{Mode, Server};
use super::slot::Slot;
use super::traffic::Traffic;
use crate::SolveError;
use crate::exact::tree_qbd::tree::block::Block;
use crate::exact::tree_qbd::tree::effort::Effort;
use crate::exact::tree_qbd::tree::{Child, Stationary, Tree};
use crate::numerics::scalar::{Real, sum};

/// The work of a step of the server for one stage, in multiply-adds.
const STAGE_OPERATIONS: usize = 20;

/// The states left, each with the group that came and the probability, of the slots that end alike.
pub type Origins<R> = Vec<(usize, Option<usize>, R)>;

pub struct Queue<R> {
    pub states: usize,
    pub server: Server<R>,
    /// Whether the metric follows each kind.
    pub is_followed: Vec<bool>,
    pub groups: Vec<Group>,
    /// By the state entered and the service.
    pub slots: BTreeMap<(usize, usize), Origins<R>>,
    /// In order. The phase of the mode i and the state j is i · `states` + j.
    pub modes: Vec<Mode>,
    pub tree: Tree<R>,
}

/// The stationary law, as the mean number of steps in a slot that start from each phase.
pub struct Law<R> {
    pub tree: Stationary<R>,
    /// At the root, and at all nodes together.
    pub root: Vec<R>,
    pub total: Vec<R>,
}

/// For each mode that can occur, the law of the next: by the service at the start of a slot, and by the kind taken
/// within one.
type Turns<R> = BTreeMap<Mode, BTreeMap<usize, Vec<(Mode, R)>>>;

impl<R: Real> Queue<R> {
    pub fn new(traffic: &Traffic, cuts: &[usize], effort: Effort) -> Result<(Self, Law<R>), SolveError> {
        let (slot, server) = (Slot::<R>::new(traffic, cuts, effort)?, Server::new(traffic, effort.bits()));
        let units = cuts.len();
        let brought = slot.rows.iter().flat_map(|row| row.keys().map(|(_, counts)| &counts[..units]));
        let (groups, places) = groups::list(traffic, brought.collect::<BTreeSet<_>>().into_iter())?;
        let mut slots: BTreeMap<_, Origins<R>> = BTreeMap::new();
        for (from, row) in slot.rows.into_iter().enumerate() {
            for ((to, counts), p) in row {
                slots.entry((to, counts[units])).or_default().push((from, places.get(&counts[..units]).copied(), p));
            }
        }
        let turns = turns(&server, &slots.keys().map(|(_, service)| *service).collect(), effort)?;
        let (states, modes): (_, Vec<Mode>) = (traffic.states, turns.keys().copied().collect());
        let tree = Tree {
            phases: modes.len() * states,
            root: Block::default(),
            within: Block::default(),
            children: Vec::new(),
        };
        let is_followed = traffic.kinds.iter().map(|kind| kind.is_followed).collect();
        let mut queue = Self { states, server, is_followed, groups, slots, modes, tree };
        queue.fill_blocks(&turns, effort)?;
        let law = queue.law(&slot.stationary, effort)?;
        Ok((queue, law))
    }

    pub fn mode(&self, phase: usize) -> Mode {
        self.modes[phase / self.states]
    }

    /// The phases before this one are those at the start of a slot.
    pub fn starts(&self) -> usize {
        self.states * self.modes.partition_point(|mode| !matches!(mode, Mode::Taking(_)))
    }

    /// Whether a phase starts a slot with a followed packet in service.
    pub fn serves_followed(&self, phase: usize) -> bool {
        matches!(self.mode(phase), Mode::Serving(stage) if self.is_followed[self.server.stages[stage].kind])
    }

    /// 1 for each phase that passes a test, and 0 for the others.
    pub fn indicator(&self, is_chosen: impl Fn(usize) -> bool) -> Vec<R> {
        (0..self.tree.phases).map(|phase| R::from_f64(is_chosen(phase).into(), self.server.bits)).collect()
    }

    fn fill_blocks(&mut self, turns: &Turns<R>, effort: Effort) -> Result<(), SolveError> {
        let (states, bits) = (self.states, effort.bits());
        let phase = |mode: &Mode, state: usize| self.modes.partition_point(|other| other < mode) * states + state;
        let (origins, phases) = (self.slots.values().map(Vec::len).sum::<usize>(), self.tree.phases as f64);
        let widest = turns.values().flat_map(BTreeMap::values).map(Vec::len).max().unwrap_or(1) as f64;
        let rising = (origins * self.starts() / states) as f64 * widest;
        effort.admit(0.0, 3.0 * rising + 2.0 * self.groups.len() as f64 * phases * phases)?;
        let child = |_| Child { down: Block::default(), across: Vec::new(), up: Block::default() };
        let mut children: Vec<Child<R>> = self.groups.iter().map(child).collect();
        let (mut within, mut idling) = (Block::default(), Vec::new());
        for (mode, turn) in turns {
            if let Mode::Taking(_) = mode {
                idling.extend((0..states).map(|state| (phase(mode, state), phase(&Mode::Free, state), R::one(bits))));
                continue;
            }
            for ((to, service), origins) in &self.slots {
                effort.spend(origins.len() * turn[service].len())?;
                for (from, group, p) in origins {
                    let block = group.map_or(&mut within, |group| &mut children[group].up);
                    let entry = |(next, q): &(Mode, R)| (phase(mode, *from), phase(next, *to), p.clone() * q);
                    block.0.extend(turn[service].iter().map(entry));
                }
            }
        }
        for (group, child) in self.groups.iter().zip(&mut children) {
            for take in &group.takes {
                let share = take.probability::<R>(bits);
                let mut block = Block::default();
                for (mode, turn) in turns.range(Mode::Taking(0)..) {
                    for (next, p) in &turn[&take.kind] {
                        block.0.extend(
                            (0..states).map(|state| (phase(mode, state), phase(next, state), share.clone() * p)),
                        );
                    }
                }
                effort.spend(block.0.len())?;
                match take.rest {
                    Some(rest) => child.across.push((rest, block)),
                    None => child.down.0.append(&mut block.0),
                }
            }
        }
        self.tree =
            Tree { phases: self.tree.phases, root: Block([within.0.clone(), idling].concat()), within, children };
        Ok(())
    }

    fn law(&self, stationary: &[R], effort: Effort) -> Result<Law<R>, SolveError> {
        if self.groups.is_empty() {
            return Err(SolveError::failed("the probability of a packet left the range of the arithmetic"));
        }
        let tree = self.tree.stationary(effort)?.ok_or_else(|| SolveError::failed("the load was lost in rounding"))?;
        let (mut root, mut total) = (tree.root.clone(), tree.subtree.solve_left(tree.root.clone()));
        // Periodic sources make several closed classes. Each gets the weight that its states have at the start of a slot.
        for (state, share) in stationary.iter().enumerate() {
            let scale =
                share.clone() / sum(total[..self.starts()].iter().skip(state).step_by(self.states), effort.bits());
            for law in [&mut root, &mut total] {
                law.iter_mut().skip(state).step_by(self.states).for_each(|mass| *mass *= &scale);
            }
        }
        if !total.iter().all(R::is_finite) {
            return Err(SolveError::failed("a state's probability left the range of the arithmetic"));
        }
        Ok(Law { tree, root, total })
    }
}

fn turns<R: Real>(server: &Server<R>, services: &BTreeSet<usize>, effort: Effort) -> Result<Turns<R>, SolveError> {
    let (mut turns, mut due, one) = (Turns::new(), vec![Mode::Free], R::one(server.bits));
    let mut entries = 0;
    while let Some(mode) = due.pop() {
        if turns.contains_key(&mode) {
            continue;
        }
        let serve = |law, service: usize| {
            let modes = server.serve(law, service);
            effort.spend(STAGE_OPERATIONS * service * modes.len()).map(|()| modes)
        };
        let turn: BTreeMap<_, _> = match mode {
            Mode::Free => Ok(services.iter().map(|&all| (all, vec![(Mode::with_left(all), one.clone())])).collect()),
            Mode::Serving(stage) => {
                services.iter().map(|&all| Ok((all, serve(vec![(stage, one.clone())], all)?))).collect()
            }
            Mode::Taking(left) => (0..)
                .zip(&server.kinds)
                .map(|(kind, sizes)| Ok((kind, serve(sizes.start.clone(), left)?)))
                .collect::<Result<_, SolveError>>(),
        }?;
        entries += turn.values().map(Vec::len).sum::<usize>();
        effort.admit(0.0, 4.0 * entries as f64)?;
        due.extend(turn.values().flatten().map(|(next, _)| *next).filter(|next| !turns.contains_key(next)));
        turns.insert(mode, turn);
    }
    Ok(turns)
}
