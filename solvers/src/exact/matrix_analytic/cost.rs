//! Estimates of time and memory.

use rug::Rational;

use crate::model::{Lumped, Net};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{Cost, Metric, Model, Request, SolveError};

/// What a request without a memory limit may still take.
const MOST_BYTES: f64 = 32e9;
/// Past this many phases their matrix alone settles the cost, and they are not listed.
const MOST_LISTED: f64 = 30_000.0;
const USUAL_SWEEPS: f64 = 45.0;
const MOST_SWEEPS: f64 = 1000.0;
/// A typical number of doublings, for estimates.
pub const USUAL_DOUBLINGS: f64 = 12.0;
/// Products of doubles take this much longer here than on square matrices.
const THIN_PRODUCTS: f64 = 2.7;

/// An amount of arithmetic, whatever the precision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Multiply-adds inside products of matrices.
    pub blocked: f64,
    /// Multiply-adds elsewhere.
    pub plain: f64,
    /// Numbers held.
    pub held: f64,
}

impl Work {
    pub fn cost(self, bits: u32) -> Cost {
        let arithmetic = Arithmetic::of_bits(bits);
        let (blocked, plain) = match arithmetic {
            Arithmetic::Double => (THIN_PRODUCTS * arithmetic.in_product(), arithmetic.multiply_add()),
            _ => (arithmetic.in_product(), arithmetic.in_product()),
        };
        Cost::new(self.blocked * blocked + self.plain * plain, self.held * arithmetic.bytes())
    }

    pub fn repeated(self, times: f64) -> Self {
        Self { blocked: self.blocked * times, plain: self.plain * times, ..self }
    }

    /// Refuses work that is past the request's limits, or past any machine's.
    pub fn admit(self, bits: u32, request: &Request) -> Result<(), SolveError> {
        let cost = self.cost(bits);
        request.admit(cost)?;
        if request.limit.bytes.is_infinite() && cost.bytes > MOST_BYTES {
            return Err(SolveError::OverMemory { estimate: cost.bytes, limit: MOST_BYTES });
        }
        Ok(())
    }

    /// Admits the work, and counts it.
    pub fn undertake(self, bits: u32, request: &Request) -> Result<(), SolveError> {
        self.admit(bits, request).map(|()| request.count(self.cost(bits).seconds))
    }
}

/// The sizes of a walk.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub phases: f64,
    /// The sum over the phases of the longest jump up.
    pub rises: f64,
    /// The sum over the phases of the longest jump down.
    pub falls: f64,
}

impl Shape {
    /// A guess for a net in packets, made without building its walk.
    pub fn of(packets: &Net) -> Self {
        let phases = packets.states().to_f64();
        let Some(lumped) = (phases <= MOST_LISTED).then(|| Lumped::new(packets).ok()).flatten() else {
            return Self { phases, rises: phases, falls: phases };
        };
        let mut shape = Self { phases, rises: 0.0, falls: 0.0 };
        for state in 0..lumped.states() {
            let beyond = |amount: Rational| (amount - packets.capacity()).to_f64();
            let mean = beyond(lumped.arrivals(state).map(|(law, share)| law.mean() * share).sum());
            let variance: f64 = lumped.arrivals(state).map(|(law, share)| (law.variance() * share).to_f64()).sum();
            // Amounts further out than this are too rare to be kept.
            let spread = 30.0 * variance.sqrt();
            let most = lumped.most_arrival(state).map_or(mean + spread / 3.0, beyond);
            shape.rises += most.min(mean + spread).max(0.0);
            shape.falls += (-beyond(lumped.least_arrival(state))).min(spread - mean).max(0.0);
        }
        shape
    }

    /// One sweep of the Wiener–Hopf equations.
    pub fn sweep(self) -> Work {
        let Self { phases, rises, falls } = self;
        Work {
            blocked: phases * (rises * (falls + phases) + 2.0 * phases * phases),
            plain: rises * falls + 8.0 * phases * (rises + falls + phases) + 500.0 * (rises + falls) / phases,
            held: 6.0 * phases * (rises + falls + phases),
        }
    }

    /// The ladder steps, for sources with so many slots of memory. The growth of the sweeps with it is a fit.
    fn ladder(self, memory: f64) -> Work {
        let sweeps = (USUAL_SWEEPS + (memory / 15.0).powi(4)).min(MOST_SWEEPS);
        let doubling =
            self.doubling().cost(DOUBLE_BITS).seconds * USUAL_DOUBLINGS / self.sweep().cost(DOUBLE_BITS).seconds;
        self.sweep().repeated(sweeps.min(USUAL_SWEEPS + doubling))
    }

    /// The elimination of every level of a finite buffer.
    pub fn buffer(self, size: f64) -> Work {
        let (phases, longest) = (self.phases, self.phases * size.max(1.0));
        let (rises, falls) = (self.rises.min(longest), self.falls.min(longest));
        // About half of the phases can fall.
        let kept = phases * (rises / 2.0 + 2.0 * phases) + 60.0;
        let level = Work {
            blocked: kept * falls + 2.0 * phases.powi(3),
            plain: 2.0 * rises * falls + 4.0 * kept + 10_000.0,
            held: kept * (size + 1.0) + 2.0 * rises * falls,
        };
        level.repeated(size + 1.0)
    }

    /// One doubling of a slab.
    pub fn doubling(self) -> Work {
        let (up, down) = (self.rises, self.falls + self.phases);
        Work {
            blocked: up * up * (up + 3.0 * down) + down * down * (4.0 * up + 4.0 * down),
            plain: 12.0 * (up + down).powi(2) + 3000.0,
            held: 3.0 * (up + down).powi(2),
        }
    }
}

/// Lumping the sources' moves.
pub fn lumping(packets: &Net) -> Work {
    let class_work = |class: &crate::Class| {
        let states = class.source().states() as f64;
        if states == 1.0 { 0.0 } else { class.states().to_f64().powi(2) * class.count() as f64 }
    };
    let entries = packets.states().to_f64().powi(2);
    Work { blocked: 0.0, plain: packets.classes().iter().map(class_work).sum::<f64>() + entries, held: 3.0 * entries }
}

/// Carrying the stationary law through the slots of an interval or a block, in seconds.
pub fn of_horizon(model: &Model, request: &Request) -> f64 {
    let (length, at_least, is_block) = match *model.metric() {
        Metric::Interval { slots, at_least } => (f64::from(slots), f64::from(at_least), false),
        Metric::Block { packets, at_least, .. } => (f64::from(packets), f64::from(at_least), true),
        _ => return 0.0,
    };
    let packets = model.net().in_packets();
    let (shape, fall) = (Shape::of(&packets), packets.capacity().to_f64());
    let Shape { phases, rises, falls } = shape;
    let reach = 4.0 * rises / phases;
    // A block tells one source apart, which doubles the phases. After a silence the backlog may be anywhere, so a
    // second late packet needs a wide window, which is carried from below and from above.
    let (blocked, margin, copies) = match (is_block, at_least > 1.0) {
        (false, _) => (phases * phases, (at_least - 1.0) * fall, 1.0),
        (true, false) => (2.0 * phases * (6.0 * phases + rises + falls), 0.0, 1.0),
        (true, true) => (2.0 * phases * (6.0 * phases + rises + falls), 33.0 * fall, 2.0),
    };
    let below = |level: &Rational| level.to_f64() * fall / model.net().capacity().to_f64();
    let below = |level| if is_block { below(level) } else { below(level).min(length * reach) };
    let levels: f64 = request.levels.iter().map(|level| below(level) + margin + 2.0 * reach).sum();
    let layers = at_least.min(length + 1.0 - at_least);
    let work = Work { blocked, plain: 10.0 * phases, held: 0.0 }.repeated(levels * layers * length * copies);
    let silences = shape.sweep().repeated(if is_block { USUAL_SWEEPS } else { 0.0 });
    work.cost(DOUBLE_BITS).seconds + silences.cost(DOUBLE_BITS).seconds
}

/// About how many slots a source remembers its state for. With two states it is 1 / (off_to_on + on_to_off).
fn memory(class: &crate::Class) -> f64 {
    let source = class.source();
    let share = |state: usize| source.stationary()[state].to_f64();
    let switches = source.moves().iter().filter(|step| step.from != step.to);
    let flow: f64 = switches.map(|step| share(step.from) * step.weight.to_f64()).sum();
    (0..source.states()).map(|state| share(state) * (1.0 - share(state))).sum::<f64>() / flow.max(f64::MIN_POSITIVE)
}

/// The stationary backlog in doubles.
pub fn of_backlog(net: &Net) -> Cost {
    let packets = net.in_packets();
    let work = match packets.buffer() {
        Some(size) => Shape::of(&packets).buffer(size.to_f64()),
        None => Shape::of(&packets).ladder(packets.classes().iter().map(memory).fold(0.0, f64::max)),
    };
    Work { plain: work.plain + lumping(&packets).plain, ..work }.cost(DOUBLE_BITS)
}
