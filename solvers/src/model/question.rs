//! Whose work a model's metric follows, what a solver must cover to answer it, and the simpler questions that it equals.

use rug::Rational;

use super::chain::Time;
use super::class::Class;
use super::discipline::Discipline;
use super::metric::{Extension, LevelUnit, Metric, MetricInfo};
use super::multiplexer::Model;
use super::net::common_step;
use super::packets::PacketType;
use super::size::Size;

impl Model {
    /// What the metric says about itself in this model's time base.
    pub fn metric_info(&self) -> MetricInfo {
        self.metric().info_in(self.time())
    }

    /// Whether a class sends packets with sizes.
    pub fn has_packets(&self) -> bool {
        self.classes().iter().any(|class| class.source().packets().is_some())
    }

    /// Whether a class or the service has a [trace](Class::trace).
    pub fn has_traces(&self) -> bool {
        self.classes().iter().chain(self.service()).any(|class| class.trace().is_some())
    }

    /// The classes and servers that [no finite Markov chain](crate::Source::beyond_markov) describes, with what they need.
    pub fn beyond_markov(&self) -> impl Iterator<Item = (&Class, Extension)> {
        self.classes().iter().chain(self.service()).filter_map(|class| Some((class, class.source().beyond_markov()?)))
    }

    /// All that a solver must list to be given this model.
    pub fn extensions(&self) -> Vec<Extension> {
        let (metric, kind) = (self.metric(), self.metric().kind());
        let needs = [
            self.buffer().map(|_| Extension::FiniteBuffer),
            self.has_packets().then_some(Extension::PacketSources),
            self.discipline().extension(),
            metric.info().extension,
            metric.followed().map(|_| Extension::OneClass),
            (*kind == Metric::Delay && self.time() == Time::Fluid).then_some(Extension::ContinuousDelay),
            (matches!(kind, Metric::Contents | Metric::Delay) && self.service().is_some())
                .then_some(Extension::Service),
        ];
        let mut of_sources: Vec<Extension> = self.beyond_markov().map(|(_, extension)| extension).collect();
        of_sources.sort_by_key(|extension| std::cmp::Reverse(*extension as u8));
        of_sources.dedup();
        of_sources.into_iter().chain(needs.into_iter().flatten()).collect()
    }

    /// Whether the metric follows this class's work, or its packets of this type.
    pub fn follows(&self, class: &Class, kind: Option<&PacketType>) -> bool {
        self.metric().followed().is_none_or(|name| class.name() == name || kind.is_some_and(|kind| kind.name == name))
    }

    /// The place of the class that the metric follows, in whole or in one type.
    pub fn followed_class(&self) -> Option<usize> {
        let name = self.metric().followed()?;
        self.classes().iter().position(|class| class.sends_as(name) > 0)
    }

    /// The mean rate of what the metric follows in a class: its packets if they have sizes, and otherwise its work.
    pub fn followed_rate(&self, class: &Class) -> Rational {
        match class.source().packets() {
            Some(_) => class.source().packet_rate(|kind| self.follows(class, Some(kind))) * class.count(),
            None if self.follows(class, None) => class.mean_rate(),
            None => Rational::new(),
        }
    }

    /// The same over all the classes.
    pub(crate) fn total_followed_rate(&self) -> Rational {
        self.classes().iter().map(|class| self.followed_rate(class)).sum()
    }

    /// The classes whose later arrivals overtake what the metric follows: those above it in priority.
    pub fn overtaking(&self) -> &[Class] {
        let above = self.followed_class().filter(|_| self.discipline() == Discipline::Priority);
        &self.classes()[..above.unwrap_or(0)]
    }

    /// The classes that have packets for the metric to count.
    pub(crate) fn counted_classes(&self) -> Vec<Class> {
        let is_counted = |class: &&Class| class.source().packets().is_some() && self.followed_rate(class) > 0;
        self.classes().iter().filter(|_| *self.metric().kind() == Metric::Packets).filter(is_counted).cloned().collect()
    }

    /// The size of a slotted packet that was given none: the largest step of which every amount is a whole multiple.
    pub fn packet_step(&self) -> Rational {
        let sending = self.classes().iter().filter(|class| class.count() > 0).chain(self.service());
        let amounts: Vec<Rational> = sending.flat_map(|class| class.source().generators()).collect();
        common_step(amounts.iter().chain(self.service().is_none().then(|| self.capacity())).chain(self.buffer()))
    }

    /// The same queue with a size for every slotted packet, so that dropping a class leaves the others' packets as they are.
    pub(crate) fn with_sizes(&self) -> Self {
        let step = self.packet_step();
        let sized = |class: &Class| {
            if class.source().packets().is_some() || self.time() == Time::Fluid || class.count() == 0 {
                return class.clone();
            }
            let counts = class.source().mapped(|amount| Rational::from(amount / &step));
            let sized = Size::constant(step.clone()).and_then(|size| counts.with_size(size));
            class.with_source(sized.expect("every amount is a whole number of steps"))
        };
        self.to_builder().classes(self.classes().iter().map(sized).collect()).build().expect("the queue is the same")
    }

    /// The same question without the classes that priority puts behind the followed one. With none above it either, the
    /// discipline is FIFO.
    pub(crate) fn without_lower_classes(&self) -> Self {
        if self.discipline() != Discipline::Priority || self.buffer().is_some() {
            return self.clone();
        }
        let kept = self.followed_class().map_or(self.classes().len(), |place| place + 1);
        let classes: Vec<Class> =
            self.classes()[..kept].iter().filter(|class| class.mean_rate() > 0).cloned().collect();
        let discipline = if classes.len() > 1 { Discipline::Priority } else { Discipline::Fifo };
        self.to_builder().classes(classes).discipline(discipline).build().unwrap_or_else(|_| self.clone())
    }

    /// Whether the metric is set by the work alone, whatever its packets and their order.
    pub(crate) fn asks_of_work(&self) -> bool {
        let is_any_class = self.metric().followed().is_none() || self.discipline() == Discipline::Fifo;
        let info = self.metric().info();
        is_any_class && (info.unit == LevelUnit::Work || *self.metric().kind() == Metric::VirtualDelay)
    }

    /// A model with the same answer that needs fewer [extensions](Self::extensions), if there is one.
    ///
    /// The backlog does not depend on the discipline or on how work is cut into packets, and the highest class under
    /// priority has the link to itself.
    pub fn plainer(&self) -> Option<Self> {
        // Dropping a class can coarsen the lattice, and with it the packets that are counted.
        let model = if *self.metric().kind() == Metric::Packets { self.clone() } else { self.without_lower_classes() };
        let is_all = |class: &Class| class.mean_rate() == 0 || model.follows(class, None);
        let mut parts = model.to_builder();
        if model.asks_of_work() {
            let work = |class: &Class| Some(class.with_source(class.source().work()?));
            let classes: Option<Vec<Class>> = model.classes().iter().map(work).collect();
            parts = parts.classes(classes.unwrap_or_else(|| model.classes().to_vec())).discipline(Discipline::Fifo);
        }
        if model.asks_of_work() || (model.classes().iter().all(is_all) && model.discipline() != Discipline::Lcfs) {
            parts = parts.metric(model.metric().kind().clone());
        }
        (parts != self.to_builder()).then(|| parts.build().ok()).flatten()
    }
}
