//! The levels at which a case is solved.

use rug::Rational;
use tailgauge_solvers::{Class, Cost, Discipline, LevelUnit, Meter, Metric, Model, Request, Time, measures};

use super::content::{Axis, Case, Question, Thresholds, Units};
use super::limits;
use super::number::{first_place, power_of_ten};
use super::queue::with_metric;

/// How many powers of ten the tail falls, by its decay rate, over the levels that are chosen for it.
const DECADES: f64 = 9.0;
/// The chosen levels are this many steps apart, or down to half as many.
const MOST_STEPS: u32 = 140;
/// The values of θ among which the decay rate of an overtaken delay is sought.
const TILTS: u32 = 8;
/// The counted work that θ* may take where it only sets a scale.
const DECAY_SECONDS: f64 = 5.0;

impl Case {
    /// The levels to solve at for a model: the case's own, or a variation of it. They rise.
    ///
    /// They are amounts of work, or lengths of time where the metric is a delay. A case that gives none gets about a
    /// hundred round ones that suit the model's decay rate.
    pub fn levels(&self, model: &Model) -> Vec<Rational> {
        match &self.thresholds {
            Thresholds::None => suited_to(model),
            Thresholds::Levels(levels) if self.recipe.implies_delay => {
                levels.iter().map(|level| Rational::from(level / model.capacity())).collect()
            }
            Thresholds::Levels(levels) => levels.clone(),
            Thresholds::Delays(delays) => delays.iter().map(|delay| self.units.level_of_delay(delay, model)).collect(),
        }
    }

    /// Holds the case to these levels of its model's metric.
    pub(crate) fn fix_levels(&mut self, levels: Vec<Rational>) {
        (self.thresholds, self.recipe.implies_delay) = (Thresholds::Levels(levels), false);
    }

    /// Whether a sweep's `scale` multiplies the levels. Work that grows with the link keeps its delay.
    pub(crate) fn scales_levels(&self) -> bool {
        self.sweep.as_ref().is_some_and(|sweep| sweep.scale_levels) && !self.recipe.implies_delay
    }

    /// The case with the metric that it wrote, for levels that come from elsewhere. Where `delays` or `axis` implied
    /// another, what belonged to the axis of delay goes too.
    pub(crate) fn with_written_metric(mut self) -> Self {
        if self.recipe.implies_delay
            && let Ok(model) = with_metric(&self.model, Metric::Backlog)
        {
            let levels = self.levels(&self.model).into_iter().map(|delay| delay * model.capacity());
            self.fix_levels(levels.collect());
            (self.model, self.axis, self.overlays) = (model, Axis::Backlog, Vec::new());
            for figure in self.figures.values_mut() {
                (figure.x_range, figure.x_label, figure.y_label) = (None, None, None);
            }
        }
        self
    }

    /// The case as saved results of the metric with this name answer it.
    pub(crate) fn as_answered(&self, metric: &str) -> Self {
        if metric == self.model.metric().name() { self.clone() } else { self.clone().with_written_metric() }
    }

    /// The case with the model that a design question is put to.
    pub(crate) fn as_asked(&self, question: &Question) -> Self {
        let mut case = self.clone().with_written_metric();
        let (parts, is_backlog) = (case.model.to_builder(), *case.model.metric() == Metric::Backlog);
        let parts = match question.thresholds {
            // The question sets the size, and with any size the load may pass 1.
            _ if question.on_loss && case.model.buffer().is_none() => parts.buffer(Some(Rational::new())),
            Thresholds::Delays(_) if !question.on_loss && case.model.link_varies() && is_backlog => {
                parts.metric(Metric::VirtualDelay)
            }
            _ => return case,
        };
        case.model = parts.build().unwrap_or(case.model);
        case
    }
}

impl Units {
    /// The level at which a delay, in the delay unit, is reached. As work, it is what the link is sure to serve.
    pub(crate) fn level_of_delay(&self, delay: &Rational, model: &Model) -> Rational {
        let time = self.delay_per_time.as_ref().map_or_else(|| delay.clone(), |factor| Rational::from(delay / factor));
        if model.metric_info().unit == LevelUnit::Work { time * model.least_capacity() } else { time }
    }

    /// The unit of a model's levels.
    pub(crate) fn of_levels(&self, model: &Model) -> Option<&str> {
        match (model.metric_info().unit, model.time()) {
            (LevelUnit::Work, _) => self.work.as_deref(),
            (LevelUnit::Packets, _) => Some("packets"),
            (_, Time::Slotted) => Some("slots"),
            (_, Time::Fluid) => self.time.as_deref(),
        }
    }
}

impl Case {
    /// θ* as a scale for levels, axes and first guesses; `None` where there is none, or it is too dear.
    pub(crate) fn decay_rate(model: &Model) -> Option<f64> {
        let mut request = Request::new(Vec::new());
        (request.limit, request.meter) = (Cost::new(DECAY_SECONDS, f64::INFINITY), Meter::Work);
        request.decay_rate(model.net()).ok().flatten()
    }

    /// The distance between the levels at which a model's tail can jump, where they are evenly spaced.
    pub(crate) fn level_step(model: &Model) -> Option<Rational> {
        match model.metric_info().unit {
            LevelUnit::Work => model.net().lattice().cloned(),
            LevelUnit::Slots | LevelUnit::Packets => Some(1.into()),
            _ => model.net().lattice().filter(|_| !model.link_varies()).map(|step| step.clone() / model.capacity()),
        }
    }

    /// A level that a finite buffer keeps the metric from exceeding, where there is one.
    pub(crate) fn highest_level(model: &Model) -> Option<Rational> {
        let (info, capacity) = (model.metric_info(), model.least_capacity());
        let mut work = model.buffer()?.clone();
        if info.counts_arrivals && model.time() == Time::Slotted {
            work += model
                .service()
                .map_or(Some(capacity.clone()), |servers| Some(servers.source().peak_rate()? * servers.count()))?;
        }
        match info.unit {
            LevelUnit::Work => Some(work),
            _ if capacity == 0 || info.unit == LevelUnit::Packets || !overtaking(model).is_empty() => None,
            LevelUnit::Slots => Some((work / capacity).ceil()),
            _ => Some(work / capacity),
        }
    }

    /// The level that is about as rare as a backlog which is exceeded with the probability e^(−depth).
    pub(crate) fn level_like(backlog: Rational, depth: f64, model: &Model) -> Rational {
        match model.metric_info().unit {
            LevelUnit::Work => return backlog,
            LevelUnit::Packets => return backlog / mean_size(model),
            _ => {}
        }
        // The effective capacity of a varying link is its peak, less the effective bandwidth of what it withholds.
        let effective = |theta: f64| {
            let (servers, withheld) = (model.service().filter(|_| model.link_varies())?, model.net().classes().last()?);
            let bandwidth = measures::effective_bandwidth(withheld.source(), theta).ok()?;
            let rate = (servers.source().peak_rate()? - Rational::from_f64(bandwidth)?) * servers.count();
            (rate > 0).then_some(rate)
        };
        let capacity = |theta| effective(theta).unwrap_or_else(|| model.capacity().clone());
        // Where arrivals overtake, the delay decays at the greatest θ · (capacity − their bandwidth), up to the backlog's θ.
        let (theta, above) = (depth / backlog.to_f64(), overtaking(model));
        let left = |step: u32| {
            let share = Rational::from((step, TILTS));
            let theta = theta * share.to_f64();
            let taken = |class: &Class| {
                Some(Rational::from_f64(measures::effective_bandwidth(class.source(), theta).ok()?)? * class.count())
            };
            let taken: Rational = above.iter().filter(|class| class.count() > 0).map(taken).sum::<Option<_>>()?;
            Some((capacity(theta) - taken) * share).filter(|rate| *rate > 0)
        };
        let rate = if above.is_empty() { None } else { (1..=TILTS).filter_map(left).max() };
        backlog / rate.unwrap_or_else(|| capacity(theta))
    }
}

/// The classes whose later arrivals go before the slowest of what a delay follows.
fn overtaking(model: &Model) -> &[Class] {
    let is_of_all = model.metric().followed().is_none();
    match model.discipline() {
        _ if is_of_all && !model.metric_info().averages_over_packets => &[],
        Discipline::Lcfs => model.classes(),
        Discipline::Priority if is_of_all => {
            &model.classes()[..model.classes().iter().rposition(|class| class.mean_rate() > 0).unwrap_or(0)]
        }
        _ => model.overtaking(),
    }
}

/// The mean work in a packet; 0 where there is only fluid.
fn mean_size(model: &Model) -> Rational {
    let (mut work, mut packets, step) = (Rational::new(), Rational::new(), model.packet_step());
    for class in model.classes() {
        packets += match (class.source().packets(), model.time()) {
            (Some(_), _) => class.source().packet_rate(|_| true) * class.count(),
            (None, Time::Slotted) => class.mean_rate() / &step,
            (None, Time::Fluid) => continue,
        };
        work += class.mean_rate();
    }
    if packets > 0 { work / packets } else { packets }
}

fn suited_to(model: &Model) -> Vec<Rational> {
    // The classes below one that is followed have no part in its tail.
    let plainer = model.plainer().filter(|_| model.discipline() == Discipline::Priority);
    let model = plainer.as_ref().unwrap_or(model);
    let (info, mut reach, mut end, lattice) =
        (model.metric_info(), reach(model), Case::highest_level(model), Case::level_step(model));
    if info.counts_arrivals && model.time() == Time::Fluid {
        reach += mean_size(model);
    } else if info.counts_arrivals {
        reach += model
            .net()
            .peak_rate()
            .unwrap_or_else(|| model.capacity().clone())
            .min(model.capacity() * Rational::from(4));
        end = None;
    }
    let reach =
        Case::level_like(reach, DECADES * std::f64::consts::LN_10, model) + u32::from(info.unit == LevelUnit::Slots);
    let reach = reach.clamp(&power_of_ten(3 - limits::EXPONENT), &power_of_ten(limits::EXPONENT - 1));
    let step = round_step(&(reach.clone() / MOST_STEPS), lattice.as_ref());
    let steps = ((reach / &step / 10u32).ceil() * 10u32).to_f64() as u32;
    let levels = (0..=steps).map(|steps| Rational::from(&step * steps));
    // The tail is 0 from the end on.
    levels.filter(|level| *level == 0 || end.as_ref().is_none_or(|end| level < end)).collect()
}

/// The backlog beyond which there is little to see.
fn reach(model: &Model) -> Rational {
    let net = model.net();
    let falls = |rate: f64| Rational::from_f64(DECADES * std::f64::consts::LN_10 / rate);
    let by_decay = Case::decay_rate(model).and_then(falls);
    // The model of a trace may fall far faster than the trace, and the levels are to show that.
    let of_trace = measures::trace::greatest_backlog(model).and_then(Rational::from_f64).filter(|most| *most > 0);
    let by_decay = of_trace.or(by_decay);
    match (by_decay, model.buffer()) {
        (Some(reach), Some(buffer)) if reach.clone() * 4u32 < *buffer => reach,
        (_, Some(buffer)) if net.can_overload() => buffer.clone(),
        (Some(reach), _) => reach,
        // A bounded backlog builds up only while no source has gone round a cycle of its states.
        _ => {
            let states = net.classes().iter().map(|class| class.source().states()).max().unwrap_or(1);
            let excess = net.peak_rate().map(|peak| peak - net.capacity()).filter(|excess| *excess > 0);
            excess.map_or_else(|| model.capacity().clone(), |excess| excess * states)
        }
    }
}

/// The least round number that is at least `least`, and a whole multiple of the lattice.
fn round_step(least: &Rational, lattice: Option<&Rational>) -> Rational {
    let round_from = |least: &Rational| {
        let power = power_of_ten(first_place(least));
        let steps = [(1, 1), (2, 1), (5, 2), (5, 1), (10, 1)].map(|factor| Rational::from(factor) * &power);
        steps.into_iter().filter(|step| step >= least).collect::<Vec<_>>()
    };
    let Some(lattice) = lattice else { return round_from(least).swap_remove(0) };
    if lattice >= least {
        return lattice.clone();
    }
    let on_lattice = round_from(least).into_iter().take(2).find(|step| Rational::from(step / lattice).is_integer());
    on_lattice.unwrap_or_else(|| round_from(&Rational::from(least / lattice)).swap_remove(0).ceil() * lattice)
}
