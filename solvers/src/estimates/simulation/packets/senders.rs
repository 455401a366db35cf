//! The model in doubles: what each state and move of its sources and servers means for the queues.

use super::record::Quantity;
use super::size::SizeLaw;
use crate::estimates::simulation::traffic::{Traffic, mean_stretch};
use crate::estimates::simulation::units::Units;
use crate::{Class, Discipline, Model, SolveError, Time};

/// A type of packet.
pub(super) struct Kind {
    pub size: SizeLaw,
    pub queue: usize,
    pub is_followed: bool,
}

/// A state of a source or a server, numbered as in [`Traffic`].
#[derive(Clone)]
pub(super) struct State {
    /// The queue that it feeds; none for a server.
    pub queue: Option<usize>,
    /// The rate of its fluid or service, and whether the metric follows that fluid.
    pub rate: f64,
    pub is_followed: bool,
    /// The kinds of the packets that each move brings, in their order.
    pub batches: Vec<Vec<usize>>,
}

pub(super) struct Senders {
    pub time: Time,
    pub quantity: Quantity,
    pub traffic: Traffic,
    pub mean_stretch: f64,
    pub states: Vec<State>,
    pub kinds: Vec<Kind>,
    /// The service that is there without any server.
    pub capacity: f64,
    /// One for each class under priority, and otherwise one.
    pub queues: usize,
    pub is_last_come: bool,
    /// The queue whose end the virtual delay waits at.
    pub probed: usize,
    /// Whether the metric is set by the work alone, so that equal packets of a slot can be held as one.
    pub is_of_work: bool,
}

impl Senders {
    pub fn new(model: &Model, units: &Units) -> Result<Self, SolveError> {
        let (model, quantity) = (model.with_sizes(), Quantity::of(model.metric())?);
        // Nothing overtakes the virtual delay of the whole backlog.
        let is_in_order = quantity == Quantity::VirtualDelay && model.followed_class().is_none();
        let discipline = if is_in_order { Discipline::Fifo } else { model.discipline() };
        let queue = |place: usize| if discipline == Discipline::Priority { place } else { 0 };
        let mut senders = Self {
            time: model.time(),
            quantity,
            traffic: Traffic::new(model.time()),
            mean_stretch: mean_stretch(model.net()),
            states: Vec::new(),
            kinds: Vec::new(),
            capacity: if model.service().is_some() { 0.0 } else { units.of(model.capacity()) },
            queues: queue(model.classes().len() - 1) + 1,
            is_last_come: discipline == Discipline::Lcfs,
            probed: queue(model.followed_class().unwrap_or(0)),
            is_of_work: matches!(quantity, Quantity::Backlog | Quantity::Contents | Quantity::VirtualDelay),
        };
        for (place, class) in model.classes().iter().enumerate().filter(|(_, class)| class.count() > 0) {
            senders.add(&model, class, Some(queue(place)), units)?;
        }
        if let Some(servers) = model.service() {
            senders.add(&model, servers, None, units)?;
        }
        Ok(senders)
    }

    fn add(&mut self, model: &Model, class: &Class, queue: Option<usize>, units: &Units) -> Result<(), SolveError> {
        let (source, first_state, first_kind) = (class.source(), self.states.len(), self.kinds.len());
        self.traffic.add(source, class.count(), None, units)?;
        self.states.extend((0..source.states()).map(|state| State {
            queue,
            rate: source.rates().map_or(0.0, |rates| units.of(&rates[state])),
            is_followed: model.follows(class, None),
            batches: Vec::new(),
        }));
        if let Some((packets, queue)) = source.packets().zip(queue) {
            self.kinds.extend(packets.types().iter().map(|kind| Kind {
                size: SizeLaw::new(&kind.size, units),
                queue,
                is_followed: model.follows(class, Some(kind)),
            }));
            for step in packets.moves() {
                let batch = step.batch.iter().map(|kind| first_kind + kind).collect();
                self.states[first_state + step.from].batches.push(batch);
            }
        }
        Ok(())
    }

    /// The kinds of the packets that a move brings.
    pub fn batch(&self, (from, place): (usize, usize)) -> &[usize] {
        self.states[from].batches.get(place).map_or(&[], Vec::as_slice)
    }
}
