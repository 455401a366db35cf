//! The model that every solver is given.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::chain::Time;
use super::class::{Class, total_mean_rate};
use super::discipline::Discipline;
use super::error::{ModelError, require};
use super::metric::Metric;
use super::net::{Net, common_step};

/// A multiplexer: classes of Markov sources that share a buffer and a link. Every number in it is exact.
///
/// ```
/// use tailgauge_solvers::{Class, Model, Rational, Source, Time};
///
/// let voice = Source::on_off(Time::Fluid, Rational::from((1, 2)), 1.into(), 1.into())?;
/// let model = Model::builder(Time::Fluid).class(Class::new("voice", 12, voice)).capacity(5.into()).build()?;
/// assert_eq!(model.load(), Rational::from((4, 5)));
/// assert_eq!(model.states(), 13);
/// # Ok::<(), tailgauge_solvers::ModelError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    parts: ModelBuilder,
    capacity: Rational,
    mean_rate: Rational,
    net: Arc<Net>,
}

/// The parts of a [`Model`], not yet checked.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct ModelBuilder {
    time: Time,
    classes: Vec<Class>,
    link: Option<Link>,
    buffer: Option<Rational>,
    metric: Metric,
    discipline: Discipline,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Link {
    Capacity(Rational),
    Load(Rational),
    Service(Class),
}

impl ModelBuilder {
    /// Adds a class.
    pub fn class(mut self, class: Class) -> Self {
        self.classes.push(class);
        self
    }

    /// Replaces all the classes.
    pub fn classes(self, classes: Vec<Class>) -> Self {
        Self { classes, ..self }
    }

    /// A link that serves at this rate. It replaces any load or service.
    pub fn capacity(self, capacity: Rational) -> Self {
        Self { link: Some(Link::Capacity(capacity)), ..self }
    }

    /// A link whose capacity is the mean rate over this load. It replaces any capacity or service.
    pub fn load(self, load: Rational) -> Self {
        Self { link: Some(Link::Load(load)), ..self }
    }

    /// A link whose capacity is what these sources would send. It replaces any capacity or load.
    pub fn service(self, servers: Class) -> Self {
        Self { link: Some(Link::Service(servers)), ..self }
    }

    /// The most backlog that the buffer holds; `None` for no limit.
    pub fn buffer(self, buffer: Option<Rational>) -> Self {
        Self { buffer, ..self }
    }

    /// The event whose probability is asked for.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// The order of service.
    pub fn discipline(self, discipline: Discipline) -> Self {
        Self { discipline, ..self }
    }

    /// Checks the parts. With an infinite buffer the load must be below 1.
    pub fn build(mut self) -> Result<Model, ModelError> {
        require(!self.classes.is_empty(), "a model needs at least one class of sources")?;
        let same_time = self.classes.iter().chain(self.servers()).all(|class| class.source().time() == self.time);
        require(same_time, &format!("every source of a {0} model must be {0}", self.time))?;
        require(self.buffer.as_ref().is_none_or(|buffer| *buffer >= 0), "the buffer must not be negative")?;
        let serves_packets = self
            .servers()
            .is_some_and(|servers| servers.source().packets().is_some() || servers.source().trains().is_some());
        require(!serves_packets, "a service has rates or amounts, and no packets")?;
        let mut slots =
            self.classes.iter().chain(self.servers()).filter_map(|class| Some(class.trace()?.slot())).peekable();
        let slot = slots.peek().filter(|_| self.time == Time::Fluid).map_or(1.into(), |&first| first.clone());
        require(
            slots.all(|own| *own == slot),
            "the traces of a model must have slots of one length, 1 in slotted time",
        )?;
        let has_order = self.time == Time::Slotted || self.discipline != Discipline::Lcfs;
        require(has_order, "last come, first served needs slotted time")?;
        self.check_metric()?;
        let mean_rate = total_mean_rate(&self.classes);
        let capacity = match &self.link {
            None => return Err(ModelError::Invalid("a model needs a capacity, a load or a service".into())),
            Some(Link::Capacity(capacity)) => capacity.clone(),
            Some(Link::Service(servers)) => servers.mean_rate(),
            Some(Link::Load(load)) => {
                require(*load > 0, "the load must be above 0")?;
                require(mean_rate > 0, "the sources send nothing, so a load cannot set the capacity")?;
                Rational::from(&mean_rate / load)
            }
        };
        require(capacity > 0, "the capacity must be above 0")?;
        if self.buffer.is_none() && mean_rate >= capacity {
            return Err(ModelError::Unstable { mean_rate, capacity });
        }
        if self.servers().is_none() {
            self.link = Some(Link::Capacity(capacity.clone()));
        }
        let net = Arc::new(self.net(&capacity)?);
        Ok(Model { parts: self, capacity, mean_rate, net })
    }

    fn servers(&self) -> Option<&Class> {
        if let Some(Link::Service(servers)) = &self.link { Some(servers) } else { None }
    }

    fn link_varies(&self) -> bool {
        self.servers().map(Class::source).is_some_and(|server| server.peak_rate() != Some(server.least_rate()))
    }

    fn check_metric(&self) -> Result<(), ModelError> {
        let info = self.metric.info();
        let name = info.name;
        if let Some(followed) = self.metric.followed() {
            self.check_followed(followed)?;
        } else if let Some(class) = info.class() {
            let sends = self.classes.iter().any(|known| known.name() == class && known.mean_rate() > 0);
            require(sends, &format!("the {name} metric follows `{class}`, but no class of that name sends"))?;
        }
        require(self.time == Time::Slotted || !info.needs_slots, &format!("the {name} metric needs slotted time"))?;
        let has_link = self.servers().is_none() || !info.needs_constant_capacity;
        require(has_link, &format!("the {name} metric needs a constant capacity"))?;
        let sending = |as_packets: bool| {
            let is_packets = |class: &Class| self.time == Time::Slotted || class.source().packets().is_some();
            let is_followed = |class: &Class| self.metric.followed().is_none_or(|name| class.sends_as(name) > 0);
            self.classes
                .iter()
                .any(|class| is_packets(class) == as_packets && is_followed(class) && class.mean_rate() > 0)
        };
        let counts_packets = *self.metric.kind() == Metric::Packets;
        require(!counts_packets || sending(true), "the packets metric needs a source of packets")?;
        let mixed =
            format!("the {name} of fluid is over work and that of packets over packets, so it must follow one source");
        require(!(info.averages_over_packets && sending(true) && sending(false)), &mixed)?;
        let (length, at_least) = self.metric.horizon().unwrap_or((1, 1));
        require((1..=length).contains(&at_least), &format!("`at_least` must be from 1 to the length, {length}"))
    }

    fn check_followed(&self, followed: &str) -> Result<(), ModelError> {
        let (kind, name) = (self.metric.kind(), self.metric.name());
        require(Metric::OF_ONE_CLASS.contains(kind), &format!("the {name} metric cannot follow one class"))?;
        let is_defined = *kind != Metric::VirtualDelay || self.discipline != Discipline::Lcfs;
        require(is_defined, "under last come, first served, the virtual delay cannot follow one class")?;
        let named: usize = self.classes.iter().map(|class| class.sends_as(followed)).sum();
        require(
            named > 0,
            &format!("the {name} metric follows `{followed}`, but no class or type of that name sends"),
        )?;
        require(
            named == 1,
            &format!("the {name} metric follows `{followed}`, but {named} classes or types have that name"),
        )
    }

    fn net(&self, capacity: &Rational) -> Result<Net, ModelError> {
        let mut classes: Vec<Class> = self.classes.iter().filter(|class| class.count() > 0).cloned().collect();
        let mut capacity = capacity.clone();
        if let Some(servers) = self.servers() {
            let unbounded = || ModelError::Invalid("a service needs a largest amount in a slot: give a pmf".into());
            let (peak, withheld) = servers.withheld().ok_or_else(unbounded)?;
            classes.push(withheld);
            capacity = peak;
        }
        // Slotted servers clear whole packets, so the lattice must hold what they serve as well as the net input.
        let clears_packets = self.time == Time::Slotted && self.link_varies();
        if self.metric == Metric::Backlog || (self.metric == Metric::VirtualDelay && !clears_packets) {
            for class in &mut classes {
                let floor = class.source().least_rate();
                if floor > 0 {
                    *class = class.with_source(class.source().mapped(|amount| Rational::from(amount - &floor)));
                    capacity -= floor * class.count();
                }
            }
            classes.retain(|class| class.source().peak_rate().is_none_or(|peak| peak > 0));
        }
        Ok(Net::new(self.time, classes, capacity, self.buffer.clone()))
    }
}

impl Model {
    /// Starts a model with no classes.
    pub fn builder(time: Time) -> ModelBuilder {
        let (metric, discipline) = Default::default();
        ModelBuilder { time, classes: Vec::new(), link: None, buffer: None, metric, discipline }
    }

    /// The parts, to change. A capacity that came from a load stays fixed.
    pub fn to_builder(&self) -> ModelBuilder {
        self.parts.clone()
    }

    /// The time base.
    pub fn time(&self) -> Time {
        self.parts.time
    }

    /// The classes, as they were given.
    pub fn classes(&self) -> &[Class] {
        &self.parts.classes
    }

    /// The capacity; its mean, where it is modulated.
    pub fn capacity(&self) -> &Rational {
        &self.capacity
    }

    /// The sources that modulate the capacity.
    pub fn service(&self) -> Option<&Class> {
        self.parts.servers()
    }

    /// Whether a modulated service has more than one rate, so that delay is not backlog over capacity.
    pub fn link_varies(&self) -> bool {
        self.parts.link_varies()
    }

    /// The rate that the link always has: its capacity, or that of its servers at their slowest.
    pub fn least_capacity(&self) -> Rational {
        self.service().map_or_else(|| self.capacity.clone(), |servers| servers.source().least_rate() * servers.count())
    }

    /// The same model, asked for its backlog. Its metric must be one that leaves the net as the backlog's.
    pub(crate) fn with_backlog_metric(&self) -> Self {
        Self { parts: self.to_builder().metric(Metric::Backlog), ..self.clone() }
    }

    /// The size of a finite buffer.
    pub fn buffer(&self) -> Option<&Rational> {
        self.parts.buffer.as_ref()
    }

    /// The event whose probability is asked for.
    pub fn metric(&self) -> &Metric {
        &self.parts.metric
    }

    /// The order of service.
    pub fn discipline(&self) -> Discipline {
        self.parts.discipline
    }

    /// The mean rate of all sources.
    pub fn mean_rate(&self) -> &Rational {
        &self.mean_rate
    }

    /// The mean rate over the capacity.
    pub fn load(&self) -> Rational {
        Rational::from(&self.mean_rate / &self.capacity)
    }

    /// The number of states of the sources and servers together, with identical ones lumped by occupancy.
    pub fn states(&self) -> Integer {
        self.classes().iter().chain(self.service()).map(Class::states).product()
    }

    /// The largest amount of which every rate, or every slot's arrivals, is a whole multiple.
    pub fn traffic_step(&self) -> Rational {
        let sources = || self.classes().iter().map(Class::source);
        let arrivals: Vec<Rational> = sources().flat_map(|source| source.generators()).collect();
        common_step(sources().filter_map(|source| source.state_rates()).flatten().chain(&arrivals))
    }

    /// The same queue in the plain form that the methods work on.
    pub fn net(&self) -> &Net {
        &self.net
    }

    /// The model with `factor` times the sources of each class, and `factor` times the capacity.
    pub fn scaled(&self, factor: &Rational) -> Result<Self, ModelError> {
        let scale = |class: &Class| {
            let count = Some(factor.clone() * class.count()).filter(Rational::is_integer);
            let count = count.and_then(|count| count.numer().to_u64()).ok_or_else(|| {
                ModelError::Invalid(format!("scale {factor} does not give `{}` a whole count", class.name()))
            })?;
            Ok(class.with_count(count))
        };
        let parts = self.to_builder().classes(self.classes().iter().map(scale).collect::<Result<_, _>>()?);
        match self.service() {
            Some(servers) => parts.service(scale(servers)?).build(),
            None => parts.capacity(Rational::from(&self.capacity * factor)).build(),
        }
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.parts == other.parts
    }
}
