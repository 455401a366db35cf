//! Sources of packets with sizes.

use tailgauge_solvers::*;

use super::{fluid, matrix, number};

pub fn fixed_size(amount: &str) -> Size {
    Size::constant(number(amount)).unwrap()
}

/// A size with a density, of so many equal phases.
pub fn erlang_size(phases: usize, mean: &str) -> Size {
    Size::phase_type(Period::erlang(Time::Fluid, phases, number(mean)).unwrap())
}

/// A size on 1, 2, 3…
pub fn geometric_size(mean: &str) -> Size {
    Size::phase_type(Period::memoryless(Time::Slotted, number(mean)).unwrap())
}

/// Poisson packets in continuous time.
pub fn poisson_packets(rate: &str, size: Size) -> Source {
    mmpp("0", rate, size)
}

pub fn mmpp(generator: &str, rates: &str, size: Size) -> Source {
    fluid(generator, rates).with_size(size).unwrap()
}

/// A marked source. A batch is a word in the types `p`, `q`…, which have these sizes.
pub fn marked(time: Time, sizes: Vec<Size>, batches: &[(&str, &str)]) -> Source {
    let types = sizes.into_iter().zip('p'..).map(|(size, name)| PacketType::new(name, size)).collect();
    let batch = |word: &str| word.bytes().map(|letter| usize::from(letter - b'p')).collect();
    let batches: Vec<Batch> = batches.iter().map(|(word, rows)| (batch(word), matrix(rows))).collect();
    Source::marked(time, types, &batches).unwrap()
}
