//! The tail of a followed packet's wait or delay, as a first passage in positive terms.
//!
//! Ahead of the packet are the rest of the one in service and those of its slot that came after it. Every later packet
//! goes ahead too, until the first slot whose service exceeds all that work. From then on only its own work counts.

use std::collections::BTreeMap;

use super::queue::{Law, Origins, Queue};
use super::reading::Reading;
use super::server::Mode;
use super::work::Work;
use crate::SolveError;
use crate::exact::tree_qbd::tree::effort::Effort;
use crate::numerics::scalar::{Real, sum};

pub struct Passage<R> {
    queue: Queue<R>,
    /// The law of the phase at the start of a slot.
    found: Vec<R>,
    most_service: usize,
    /// For a delay, one list for each followed kind, whose own size counts. For a wait, one list of them all.
    tagged: Vec<Vec<usize>>,
    is_delay: bool,
}

/// The packets of some kinds at the start of a slot, by the lumped state.
struct Cohort<R> {
    /// The work ahead of those that wait, and the own work of those in service.
    ahead: Vec<Work<R>>,
    own: Vec<Work<R>>,
}

/// The followed packets that came in one slot.
struct Walk<'a, R> {
    passage: &'a Passage<R>,
    effort: Effort<'a>,
    cohorts: Vec<Cohort<R>>,
    /// The slots that have been served.
    slots: usize,
    /// Whether any packet's wait or delay ended in the last of them.
    has_ended: bool,
}

impl<R: Real> Passage<R> {
    pub fn new(mut queue: Queue<R>, law: &Law<R>, is_delay: bool) -> Self {
        let followed: Vec<usize> = (0..queue.is_followed.len()).filter(|&kind| queue.is_followed[kind]).collect();
        let tagged = if is_delay { followed.into_iter().map(|kind| vec![kind]).collect() } else { vec![followed] };
        let most_service = queue.slots.keys().map(|(_, service)| *service).max().unwrap_or(0);
        queue.tree.children.clear();
        Self { found: law.total[..queue.starts()].to_vec(), queue, most_service, tagged, is_delay }
    }

    /// Work from this amount on outlasts so many slots.
    fn limit(&self, slots: usize) -> usize {
        slots * self.most_service + 1
    }

    fn walk<'a>(&'a self, limit: usize, effort: Effort<'a>) -> Result<Walk<'a, R>, SolveError> {
        let (queue, nothing) = (&self.queue, Work::nothing(effort.bits()));
        let mut ahead = Vec::new();
        for state in 0..queue.states {
            let phases = (state..self.found.len()).step_by(queue.states);
            let serving = phases.filter_map(|phase| match queue.mode(phase) {
                Mode::Serving(stage) => Some((stage, self.found[phase].clone())),
                Mode::Free | Mode::Taking(_) => None,
            });
            ahead.push(Work::left_of(&queue.server, serving.collect(), limit));
            effort.spend(ahead[state].masses.len() * queue.server.stages.len())?;
            // The first mode is the free one.
            ahead[state].masses[0] = self.found[state].clone();
        }
        let cohort = |_| Cohort { ahead: ahead.clone(), own: vec![nothing.clone(); queue.states] };
        Ok(Walk {
            passage: self,
            effort,
            cohorts: self.tagged.iter().map(cohort).collect(),
            slots: 0,
            has_ended: false,
        })
    }

    /// Whether a packet can come to wait behind any amount of work, given that the sources can overload the link.
    pub fn is_unbounded(&self, effort: Effort) -> Result<bool, SolveError> {
        // This much work lasts until the sources have reached a cycle that overloads, and gone round it. If they can do
        // that at all while the packet waits, each round adds a step.
        let states = self.queue.states;
        let limit = self.limit(2 * states + 1);
        let mut walk = self.walk(limit, effort)?;
        for _ in 0..states * (limit + 2) {
            walk.advance(limit, limit)?;
            let waiting = || walk.cohorts.iter().flat_map(|cohort| &cohort.ahead);
            if waiting().all(|work| work.total().is_zero()) {
                break;
            }
            if waiting().any(|work| !work.beyond.is_zero()) {
                return Ok(true);
            }
            walk.rescale();
        }
        Ok(false)
    }

    /// `rate` is that of the followed packets.
    pub fn read(&self, reading: &mut Reading, rate: &R, is_unbounded: bool, effort: Effort) -> Result<(), SolveError> {
        // A delay exceeds n if it outlasts n slots, and a wait if it outlasts n + 1.
        let slots = reading.last(is_unbounded)? + usize::from(!self.is_delay);
        if is_unbounded || self.queue.server.kinds.iter().any(|sizes| !sizes.has_most) {
            let (length, queue) = ((self.limit(slots) * self.tagged.len()) as f64, &self.queue);
            let origins = queue.slots.values().map(Vec::len).sum::<usize>() as f64;
            let held = (4 * queue.states + queue.groups.len()) as f64;
            effort.admit(slots as f64 * length * origins / 8.0, length * held / 2.0)?;
        }
        if self.is_delay && !reading.push(false, &R::one(effort.bits()), 0)? {
            return Ok(());
        }
        let (mut walk, mut exponent) = (self.walk(self.limit(slots), effort)?, 0);
        loop {
            let left = slots.saturating_sub(walk.slots);
            walk.advance(self.limit(left), self.limit(left.saturating_sub(1)))?;
            if !reading.push(walk.has_ended, &(walk.total() / rate), exponent)? {
                return Ok(());
            }
            exponent += walk.rescale();
        }
    }
}

impl<R: Real> Walk<'_, R> {
    fn total(&self) -> R {
        let works = self.cohorts.iter().flat_map(|cohort| cohort.ahead.iter().chain(&cohort.own));
        works.fold(R::zero(self.effort.bits()), |total, work| total + work.total())
    }

    /// Brings the total near 1, and returns the power of 2 that was taken out.
    fn rescale(&mut self) -> i64 {
        let exponent = self.total().exponent();
        let factor = R::one(self.effort.bits()).scaled(-exponent);
        let works = self.cohorts.iter_mut().flat_map(|cohort| cohort.ahead.iter_mut().chain(&mut cohort.own));
        works.for_each(|work| work.scale(&factor));
        exponent
    }

    /// One slot, with the limits on the work before its service and after it.
    fn advance(&mut self, limit: usize, next_limit: usize) -> Result<(), SolveError> {
        let (queue, nothing) = (&self.passage.queue, Work::nothing(self.effort.bits()));
        self.has_ended = false;
        for (cohort, tagged) in std::mem::take(&mut self.cohorts).into_iter().zip(&self.passage.tagged) {
            let mut next =
                Cohort { ahead: vec![nothing.clone(); queue.states], own: vec![nothing.clone(); queue.states] };
            for (&(to, service), origins) in &queue.slots {
                let ahead = self.with_arrivals(&cohort.ahead, origins, tagged, limit)?;
                next.ahead[to].add_served(&ahead, service, service, next_limit);
                let mut ending = ahead.below(service);
                if self.passage.is_delay {
                    let mut own = self.with_packet(&ending, tagged[0], limit)?;
                    for run in origins.chunk_by(|a, b| a.0 == b.0) {
                        let p = sum(run.iter().map(|(.., p)| p), self.effort.bits());
                        self.effort.spend(cohort.own[run[0].0].masses.len())?;
                        own.add(&p, &cohort.own[run[0].0]);
                    }
                    next.own[to].add_served(&own, service, service + 1, next_limit);
                    ending = own.below(service + 1);
                }
                self.has_ended |= !ending.total().is_zero();
            }
            self.cohorts.push(next);
        }
        self.slots += 1;
        Ok(())
    }

    fn with_packet(&self, work: &Work<R>, kind: usize, limit: usize) -> Result<Work<R>, SolveError> {
        let (longer, operations) = work.with_packet(&self.passage.queue.server, kind, limit);
        self.effort.spend(operations + 2 * longer.masses.len()).map(|()| longer)
    }

    /// The work ahead once a slot's group has come. In the first slot, each tagged packet of the group counts the ones
    /// that are taken before it. Later the whole group is ahead, and the order of its sum does not matter.
    fn with_arrivals(
        &self,
        ahead: &[Work<R>],
        origins: &Origins<R>,
        tagged: &[usize],
        limit: usize,
    ) -> Result<Work<R>, SolveError> {
        let bits = self.effort.bits();
        let (mut due, one) = (BTreeMap::new(), R::one(bits));
        let pass = |due: &mut BTreeMap<_, Work<R>>, group: Option<usize>, weight: &R, work: &Work<R>| {
            due.entry(group).or_insert_with(|| Work::nothing(bits)).add(weight, work);
        };
        self.effort.spend(origins.iter().map(|(from, ..)| ahead[*from].masses.len() + 10).sum())?;
        origins.iter().for_each(|(from, group, p)| pass(&mut due, *group, p, &ahead[*from]));
        let mut met = Work::nothing(bits);
        while let Some((group, work)) = due.pop_last() {
            let Some(group) = group else { return Ok(if self.slots == 0 { met } else { work }) };
            let takes = &self.passage.queue.groups[group].takes;
            if self.slots > 0 {
                pass(&mut due, takes[0].rest, &one, &self.with_packet(&work, takes[0].kind, limit)?);
                continue;
            }
            for take in takes {
                let share = take.probability::<R>(bits);
                if tagged.contains(&take.kind) {
                    met.add(&share, &work);
                }
                pass(&mut due, take.rest, &share, &self.with_packet(&work, take.kind, limit)?);
            }
        }
        Ok(met)
    }
}
