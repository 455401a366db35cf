//! What arrives and what is served in a replay: the traces, and a draw of each source that has none.

use std::ops::Range;

use crate::SolveError;
use crate::estimates::simulation::rounds::Chunk;
use crate::estimates::simulation::traffic::{Path, Traffic};
use crate::estimates::simulation::units::Units;
use crate::model::{Class, Model, Time, Trace};
use crate::numerics::scalar::nearest_f64;

/// The slots that are unpacked at once.
const PAGE: usize = 1 << 14;
/// The seconds of one step of a source that is drawn.
const STEP_SECONDS: f64 = 4e-8;

fn measured<'a>(classes: impl IntoIterator<Item = &'a Class>) -> impl Iterator<Item = (&'a Class, &'a Trace)> {
    classes.into_iter().filter(|class| class.count() > 0).filter_map(|class| Some((class, class.trace()?)))
}

/// The slots of a replay. Each source of a class gets a piece of the trace to itself, so that they are independent.
pub fn slots(model: &Model) -> usize {
    let pieces = measured(model.classes().iter().chain(model.service()));
    pieces.map(|(class, trace)| trace.summary().slots / class.count() as usize).min().unwrap_or(0)
}

/// The input, or the service.
struct Side<'a> {
    /// Each trace with its number of sources, and the worth of its unit as a rate.
    traces: Vec<(&'a Trace, usize, f64)>,
    constant: f64,
    drawn: Option<Traffic>,
}

impl<'a> Side<'a> {
    fn new(classes: Vec<&'a Class>, constant: f64, time: Time, units: &Units) -> Result<Self, SolveError> {
        let mut drawn = None;
        for class in classes.iter().filter(|class| class.trace().is_none() && class.count() > 0) {
            drawn.get_or_insert_with(|| Traffic::new(time)).add(class.source(), class.count(), None, units)?;
        }
        let of_trace = |(class, trace): (&Class, &'a Trace)| {
            (trace, class.count() as usize, units.of(&(trace.unit() / trace.slot())))
        };
        Ok(Self { traces: measured(classes).map(of_trace).collect(), constant, drawn })
    }

    fn unpack(&self, range: &Range<usize>) -> Result<Vec<f64>, SolveError> {
        let mut rates = vec![self.constant; range.len()];
        for &(trace, count, worth) in &self.traces {
            trace.stored()?.add_pieces_to(count, range.start, worth, &mut rates);
        }
        Ok(rates)
    }
}

pub struct Feed<'a> {
    model: &'a Model,
    sides: [Side<'a>; 2],
    /// The length of a slot.
    slot: f64,
}

impl<'a> Feed<'a> {
    pub fn new(model: &'a Model, units: &Units) -> Result<Self, SolveError> {
        let capacity = if model.service().is_some() { 0.0 } else { units.of(model.capacity()) };
        let input = Side::new(model.classes().iter().collect(), 0.0, model.time(), units)?;
        let sides = [input, Side::new(model.service().into_iter().collect(), capacity, model.time(), units)?];
        let slot =
            sides.iter().flat_map(|side| &side.traces).next().map_or(1.0, |(trace, ..)| nearest_f64(trace.slot()));
        Ok(Self { model, sides, slot })
    }

    pub fn start(&self, chunk: &mut Chunk) -> Result<Running<'_>, SolveError> {
        let mut start =
            |side: usize| self.sides[side].drawn.as_ref().map(|traffic| traffic.counted_start(chunk)).transpose();
        Ok(Running { feed: self, paths: [start(0)?, start(1)?], held: [(0.0, 0.0); 2] })
    }

    pub fn notes(&self) -> Vec<String> {
        let (mut notes, slots) = (Vec::new(), slots(self.model));
        for (class, trace) in measured(self.model.classes().iter().chain(self.model.service())) {
            let (name, count, all) = (class.name(), class.count() as usize, trace.summary().slots);
            if count > 1 {
                notes.push(format!(
                    "Each of the {count} sources of `{name}` replays its own piece of the trace, of {slots} slots."
                ));
            } else if all > slots {
                notes.push(format!("Only the first {slots} of the {all} slots of `{name}` are replayed, since another trace ends there."));
            }
        }
        if self.sides.iter().any(|side| side.drawn.is_some()) {
            notes.push("The sources that have no trace are simulated beside it.".into());
        }
        notes
    }
}

pub struct Running<'a> {
    feed: &'a Feed<'a>,
    paths: [Option<Path<'a>>; 2],
    /// What each side's drawn sources are sending, and for how much longer.
    held: [(f64, f64); 2],
}

impl Running<'_> {
    /// Tells `each` the input rate, the service rate and the duration of every stretch in which both are constant.
    pub fn run(
        &mut self,
        slots: Range<usize>,
        chunk: &mut Chunk,
        mut each: impl FnMut(f64, f64, f64),
    ) -> Result<(), SolveError> {
        let (sides, is_drawn) = (&self.feed.sides, self.paths.iter().any(Option::is_some));
        for first in slots.clone().step_by(PAGE) {
            let range = first..slots.end.min(first + PAGE);
            let rates = sides[0].unpack(&range)?.into_iter().zip(sides[1].unpack(&range)?);
            if !is_drawn {
                rates.for_each(|(input, service)| each(input, service, self.feed.slot));
                continue;
            }
            for (input, service) in rates {
                let mut left = self.feed.slot;
                while left > 0.0 {
                    self.draw(left, chunk)?;
                    let duration = left.min(self.held[0].1).min(self.held[1].1);
                    each(input + self.held[0].0, service + self.held[1].0, duration);
                    self.held.iter_mut().for_each(|(_, lasts)| *lasts -= duration);
                    left -= duration;
                }
            }
        }
        Ok(())
    }

    /// Draws the next stretch of each side whose last has ended.
    fn draw(&mut self, longest: f64, chunk: &mut Chunk) -> Result<(), SolveError> {
        for ((held, path), side) in self.held.iter_mut().zip(&mut self.paths).zip(&self.feed.sides) {
            match path.as_mut().zip(side.drawn.as_ref()) {
                None => held.1 = f64::INFINITY,
                Some((path, traffic)) if held.1 <= 0.0 => {
                    chunk.spend(traffic.steps_a_stretch(), STEP_SECONDS)?;
                    let stretch = path.advance(&mut chunk.stream, longest);
                    *held = (stretch.input, stretch.duration);
                }
                Some(_) => {}
            }
        }
        Ok(())
    }
}
