//! What a tagged packet meets in its own slot: the work that is ahead of it, and the followed packets behind it.
//!
//! The slot's units are in random order. Give each a uniform place in (0, 1): if the tagged unit's is u, each other unit
//! is ahead with probability u, independently. The law is a polynomial in u, which Gauss's rule integrates exactly.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use rug::Float;

use super::kernel::{Kernel, Steps};
use super::law::{Law, Term};
use super::queue::{Grain, Question, sent_sizes};
use super::slot::{Sizes, Slot};
use crate::numerics::quadrature::gauss;
use crate::numerics::scalar::Real;
use crate::{Class, PacketMove, SolveError};

/// From each phase of the own classes, the mean number of followed packets in a slot that have so much work to wait
/// for. For the number of packets, it is also by the packets behind and the phase entered.
pub fn tagged<W: Real>(slot: &Slot) -> Result<Steps<W>, SolveError> {
    let member = |class| {
        Ok(Member {
            class,
            sizes: slot.sizes(class)?,
            followed: slot.queue.followed_types(class),
            sums: RefCell::default(),
        })
    };
    let members = slot.queue.own.iter().map(member).collect::<Result<Vec<_>, SolveError>>()?;
    let palm = Palm { slot, members, counts: matches!(slot.queue.question, Question::Packets) };
    let units = palm.units()?;
    if let Some(size) = palm.common_size() {
        return palm.among_equals(&units, size);
    }
    let degree = units.most();
    let (nodes, mut total) = (degree as usize / 2 + 1, Steps::none(units.phases));
    slot.cut.run.undertake(1000.0 * (nodes as f64).powi(2), 0.0)?;
    for (node, weight) in gauss::<Float>(nodes, slot.bits() + 64) {
        let halved = [1u32 + node.clone(), 1u32 - node, weight];
        let [ahead, behind, weight] = halved.map(|twice| W::from_float(&(twice / 2u32), slot.bits()));
        total.add(&weight, &palm.at_place(&[ahead, behind])?);
    }
    Ok(total)
}

/// The followed packets of a slot, as packets behind.
pub fn counted<W: Real>(slot: &Slot) -> Result<Kernel<W>, SolveError> {
    slot.kernel(&slot.queue.own, &slot.cut, |class| {
        let followed = slot.queue.followed_types(class);
        slot.source(class, true, |step| {
            slot.compound(step, &Law::always(count(&step.batch, &followed), 0, slot.bits()))
        })
    })
}

fn count(types: &[usize], followed: &[bool]) -> i64 {
    types.iter().filter(|&&kind| followed[kind]).count() as i64
}

struct Member<'a, W> {
    class: &'a Class,
    sizes: Sizes<W>,
    followed: Vec<bool>,
    /// For each batch, the work of 0, 1, 2… copies of it, which all places share.
    sums: RefCell<BTreeMap<Vec<usize>, Vec<Law<W>>>>,
}

struct Palm<'a, W> {
    slot: &'a Slot<'a>,
    members: Vec<Member<'a, W>>,
    /// Whether the packets behind are counted.
    counts: bool,
}

impl<W: Real> Palm<'_, W> {
    fn behind(&self, member: &Member<W>, types: &[usize]) -> Law<W> {
        Law::always(if self.counts { count(types, &member.followed) } else { 0 }, 0, self.slot.bits())
    }

    /// What the packet itself adds to the work ahead. Its wait ends with its first step, or before its first stage.
    fn own(&self, size: &Law<W>) -> Law<W> {
        match (&self.slot.queue.question, &self.slot.queue.grain) {
            (Question::Wait, Grain::Steps(_)) => Law::always(0, 1, self.slot.bits()),
            (Question::Wait, Grain::Stages(_)) => Law::always(0, 0, self.slot.bits()),
            _ => size.clone(),
        }
    }

    /// The number of units in a slot, as work.
    fn units(&self) -> Result<Steps<W>, SolveError> {
        let (slot, most) = (self.slot, Cell::new(0.0_f64));
        let of_source = |member: &Member<W>| {
            slot.source(member.class, self.counts, |step| {
                let growth = self.growths(member, step)?[1];
                most.set(most.get().max(growth));
                if step.batch.is_empty() {
                    Ok(Law::always(0, 0, slot.bits()))
                } else {
                    slot.cut.copies(&step.copies, growth)
                }
            })
        };
        let sources = self.members.iter().map(of_source).collect::<Result<Vec<_>, _>>()?;
        let cut = slot.cut.counting(most.get());
        sources.iter().zip(&self.members).try_fold(Steps::always(1, 0, slot.bits()), |outer, (source, member)| {
            outer.beside(&source.lumped(member.class.count() as u32, &cut)?, &cut)
        })
    }

    /// The law of every unit's work, if each is one followed packet and they all have the same.
    fn common_size(&self) -> Option<&Law<W>> {
        let first = sent_sizes(self.members[0].class).next()?;
        let is_plain = |member: &Member<W>| {
            let is_plain = |step: &PacketMove| step.batch.len() <= 1 && step.batch.iter().all(|&k| member.followed[k]);
            member.class.source().packets().is_some_and(|packets| packets.moves().iter().all(is_plain))
                && sent_sizes(member.class).all(|size| size == first)
        };
        self.members[0].sizes.0.iter().find(|law| !law.0.is_empty()).filter(|_| self.members.iter().all(is_plain))
    }

    /// Of n equal packets, one has each number below n ahead of it.
    fn among_equals(&self, units: &Steps<W>, size: &Law<W>) -> Result<Steps<W>, SolveError> {
        let (cut, mut tagged) = (&self.slot.cut, Steps::none(units.phases));
        let mut terms = vec![Vec::new(); units.laws.len()];
        let mut ahead = self.own(size);
        for before in 0..units.most() {
            if before > 0 {
                ahead = cut.convolved(&ahead, size)?;
            }
            for (terms, law) in terms.iter_mut().zip(units.laws.values()) {
                let rest = law.0.iter().filter(|term| term.work > before).map(|term| Term {
                    behind: if self.counts { term.work - before - 1 } else { 0 },
                    work: 0,
                    mass: term.mass.clone(),
                });
                terms.extend(cut.convolved(&Law::of(rest.collect()), &ahead)?.0);
                if terms.len() > terms.capacity() * 3 / 4 {
                    *terms = Law::of(std::mem::take(terms)).0;
                }
            }
            cut.run.undertake(units.len(), terms.iter().map(|terms| 3.0 * terms.len() as f64).sum())?;
        }
        for (&ends, terms) in units.laws.keys().zip(terms) {
            tagged.add_law(ends, &W::one(self.slot.bits()), &cut.trimmed(Law::of(terms)));
        }
        Ok(tagged)
    }

    /// The law for a tagged unit at one place, where each other unit is ahead or behind with these probabilities.
    fn at_place(&self, sides: &[W; 2]) -> Result<Steps<W>, SolveError> {
        let (slot, cut, one) = (self.slot, &self.slot.cut, W::one(self.slot.bits()));
        // The classes so far, without the tagged packet and with it.
        let (mut plain, mut tagged) = (Steps::always(1, 0, slot.bits()), Steps::none(1));
        for (place, member) in self.members.iter().enumerate() {
            let source = slot.source(member.class, self.counts, |step| {
                self.split(member, step, &cut.copies(&step.copies, self.growths(member, step)?[1])?, sides)
            })?;
            let sender = slot.source(member.class, self.counts, |step| self.with_tagged(member, step, sides))?;
            let sources = member.class.count() as u32;
            let others = source.lumped(sources - 1, cut)?;
            let with_tagged = plain.beside(&sender.joining(&others, sources, true, cut)?, cut)?;
            let is_last = place + 1 == self.members.len();
            if is_last && tagged.laws.is_empty() {
                return Ok(with_tagged);
            }
            let all = source.joining(&others, sources, false, cut)?;
            tagged = tagged.beside(&all, cut)?;
            tagged.add(&one, &with_tagged);
            if !is_last {
                plain = plain.beside(&all, cut)?;
            }
        }
        Ok(tagged)
    }

    /// The growth under the tilt of a move's batch when it is ahead, and the greater of that and its growth when behind.
    fn growths(&self, member: &Member<W>, step: &PacketMove) -> Result<[f64; 2], SolveError> {
        let ahead = self.slot.cut.growth(&self.slot.batch(&step.batch, &member.sizes)?);
        Ok([ahead, ahead.max(self.slot.cut.growth(&self.behind(member, &step.batch)))])
    }

    /// The work ahead and the packets behind, of so many copies of a move's batch.
    fn split(
        &self,
        member: &Member<W>,
        step: &PacketMove,
        copies: &Law<W>,
        [ahead, behind]: &[W; 2],
    ) -> Result<Law<W>, SolveError> {
        let (cut, bits) = (&self.slot.cut, self.slot.bits());
        let mut side = Law::always(0, 1, bits).scaled(ahead);
        side.add(behind, &self.behind(member, &step.batch));
        let sides = cut.counting(self.growths(member, step)?[0]).compound(copies, &side)?;
        let (mut sums, batch) = (member.sums.borrow_mut(), self.slot.batch(&step.batch, &member.sizes)?);
        let sums = sums.entry(step.batch.clone()).or_insert_with(|| vec![Law::always(0, 0, bits)]);
        while sums.len() as i64 <= sides.range(|term| term.work).1 {
            sums.push(cut.convolved(&sums[sums.len() - 1], &batch)?);
        }
        let mut terms = Vec::new();
        for row in sides.0.chunk_by(|a, b| a.behind == b.behind) {
            let length: f64 = row.iter().map(|side| sums[side.work as usize].0.len() as f64).sum();
            cut.run.undertake(10.0 * length, 4.0 * length + 2.0 * terms.len() as f64)?;
            let work = row.iter().flat_map(|side| {
                let term = |term: &Term<W>| Term {
                    behind: side.behind,
                    work: term.work,
                    mass: term.mass.clone() * &side.mass,
                };
                sums[side.work as usize].0.iter().map(term)
            });
            terms.extend(Law::of(work.collect()).0);
        }
        Ok(cut.trimmed(Law(terms)))
    }

    /// The sum over a move's followed packets. Any of its k copies may hold the tagged one, beside k − 1 other units.
    fn with_tagged(&self, member: &Member<W>, step: &PacketMove, sides: &[W; 2]) -> Result<Law<W>, SolveError> {
        let (cut, bits) = (&self.slot.cut, self.slot.bits());
        let (mut within, mut before) = (Law::default(), Law::always(0, 0, bits));
        for (place, &kind) in step.batch.iter().enumerate() {
            let size = &member.sizes.0[kind];
            if member.followed[kind] {
                let ahead = cut.convolved(&before, &self.own(size))?;
                within.add(&W::one(bits), &cut.convolved(&ahead, &self.behind(member, &step.batch[place + 1..]))?);
            }
            before = cut.convolved(&before, size)?;
        }
        if within.0.is_empty() {
            return Ok(within);
        }
        let copies = cut.copies::<W>(&step.copies, self.growths(member, step)?[1])?.0.into_iter();
        let others = Law::of_work(copies.map(|term| (term.work - 1, term.mass * W::of_f64(term.work as f64, bits))));
        cut.convolved(&self.split(member, step, &others, sides)?, &within)
    }
}
