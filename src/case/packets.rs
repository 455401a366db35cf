//! Takes a source of packets apart, and puts it together with other numbers.

use std::collections::BTreeMap;

use rug::Rational;
use tailgauge_solvers::{Batch, Class, Discipline, Metric, Model, ModelError, PacketType, Size, Source, Time};

/// The types of a source's packets; none for a source without sizes.
pub fn types(source: &Source) -> &[PacketType] {
    source.packets().map_or(&[], |packets| packets.types())
}

/// The matrices from which [`Source::marked`] made a source. That of the empty batch is first.
pub(super) fn batches(source: &Source) -> Vec<Batch> {
    let zeros = || vec![vec![Rational::new(); source.states()]; source.states()];
    let mut batches = BTreeMap::from([(Vec::new(), zeros())]);
    for step in source.packets().into_iter().flat_map(|packets| packets.moves()) {
        batches.entry(step.batch.clone()).or_insert_with(zeros)[step.from][step.to] += &step.weight;
        if source.time() == Time::Fluid {
            batches.entry(Vec::new()).or_insert_with(zeros)[step.from][step.from] -= &step.weight;
        }
    }
    batches.into_iter().collect()
}

/// The source with another mean size for the type at a place. The size's law keeps its shape.
pub fn with_mean_size(source: &Source, place: usize, mean: &Rational) -> Result<Source, ModelError> {
    let mut types = types(source).to_vec();
    let size = &mut types[place].size;
    *size = match size.phases() {
        Some(law) => Size::phase_type(law.with_mean(mean)?),
        None => {
            let factor = mean / size.mean();
            let stretched = |(amount, p): &(Rational, Rational)| (amount.clone() * &factor, p.clone());
            Size::listed(size.outcomes().unwrap_or_default().iter().map(stretched).collect())?
        }
    };
    match source.counts_and_size() {
        Some((counts, _)) => counts.with_size(size.clone()),
        None => Source::marked(source.time(), types, &batches(source)),
    }
}

/// Whether a source is a MAP or an MMAP\[K\] in continuous time, whose [rate](with_packet_rate) can be set.
pub fn has_packet_rate(source: &Source) -> bool {
    source.time() == Time::Fluid && source.counts_and_size().is_none() && source.packet_rate(|_| true) > 0
}

/// Such a source on a faster or slower clock, so that it sends this many packets in a unit of time.
pub fn with_packet_rate(source: &Source, rate: &Rational) -> Result<Source, ModelError> {
    if *rate <= 0 {
        return Err(ModelError::Invalid("the rate of packets must be above 0".into()));
    }
    let (speed, mut batches) = (rate / source.packet_rate(|_| true), batches(source));
    batches.iter_mut().flat_map(|(_, matrix)| matrix).flatten().for_each(|weight| *weight *= &speed);
    Source::marked(Time::Fluid, types(source).to_vec(), &batches)
}

/// Whether the answer depends on the size of slotted packets that were given none. The capacity can change that size.
pub fn rests_on_step(model: &Model) -> bool {
    let is_unsized = |class: &Class| class.source().packets().is_none() && class.mean_rate() > 0;
    let tells_packets_apart = match model.metric().kind() {
        Metric::Packets | Metric::Wait => true,
        Metric::Delay => model.has_packets() || model.discipline() == Discipline::Lcfs,
        _ => false,
    };
    tells_packets_apart && model.time() == Time::Slotted && model.classes().iter().any(is_unsized)
}
