//! `tagged-packet`, against a chain that lists every outcome, closed forms, reference values and `matrix-analytic`.

mod brute;
mod continuous;
mod known;
mod limits;
mod listed;

use tailgauge_solvers::*;

use crate::common::*;

const ID: &str = "tagged-packet";

#[track_caller]
fn tagged(model: &Model, levels: &[Rational]) -> Curve {
    solve(ID, model, levels)
}

fn pmf(probabilities: &str) -> Arrivals {
    Arrivals::pmf(numbers(probabilities)).unwrap()
}

fn size(probabilities: &str) -> Size {
    Size::pmf(numbers(probabilities)).unwrap()
}

/// A geometric size in slotted time, and an exponential one in fluid time.
fn memoryless(time: Time, mean: &str) -> Size {
    Size::phase_type(Period::memoryless(time, number(mean)).unwrap())
}

fn bursts(off_to_on: &str, on_to_off: &str, peak: &str) -> Source {
    on_off(Time::Slotted, off_to_on, on_to_off, peak)
}

/// Independent numbers of packets in each slot.
fn packets(counts: Arrivals, size: Size) -> Source {
    independent(counts).with_size(size).unwrap()
}

fn asked(parts: &ModelBuilder, metric: Metric) -> Model {
    parts.clone().metric(metric).build().unwrap()
}

/// Two classes of on-off sources under priority.
fn two_classes() -> ModelBuilder {
    mix([(3, bursts("0.1", "0.4", "1")), (2, bursts("0.2", "0.6", "2"))])
        .capacity(2.into())
        .discipline(Discipline::Priority)
}

/// A link that serves 2 or nothing.
fn fading() -> Class {
    Class::new("link", 1, slotted("0.9 0.1; 0.4 0.6", "2 0"))
}

/// A marked source with the types `x` and `y`.
fn feed() -> Source {
    let batches = [
        (vec![], "0.85 0.05; 0.1 0.3"),
        (vec![0], "0.1 0; 0.1 0.2"),
        (vec![0, 1], "0 0; 0.1 0.1"),
        (vec![1, 0, 0], "0 0; 0.1 0"),
    ];
    let types = vec![PacketType::new("x", size("0 1")), PacketType::new("y", size("0 0 0 1"))];
    Source::marked(Time::Slotted, types, &batches.map(|(batch, rows)| (batch, matrix(rows)))).unwrap()
}
