//! What a request asks to see: a case, with its sliders moved.

use std::collections::BTreeMap;

use serde::Deserialize;
use tailgauge_solvers::{Model, Rational, Time};

use super::catalogue::Catalogue;
use super::menus::{self, Menu};
use super::sliders::{self, MOST_CLASSES, Slider};
use crate::case::{Axis, Case, Thresholds, parse_number};
use crate::decimal::nearest_double;
use crate::dimension::capacity_step;
use crate::report::rate_unit;

/// A case's levels are thinned to this many.
const MOST_LEVELS: usize = 201;

/// The body of a request.
#[derive(Clone, Debug, Deserialize)]
pub struct ViewRequest {
    /// Tells one page from another, so that each cancels only its own work.
    #[serde(default)]
    pub page: u64,
    /// Rises with each change on that page.
    #[serde(default)]
    pub sequence: u64,
    /// A place in the catalogue.
    pub case: usize,
    /// The sliders that were moved, by key.
    #[serde(default, rename = "knobs")]
    pub sliders: BTreeMap<String, f64>,
    /// What was picked from the menus, by key.
    #[serde(default)]
    pub menus: BTreeMap<String, String>,
    /// The solvers that are switched on; `None` for a readable few.
    pub solvers: Option<Vec<String>>,
    /// Whether the levels follow the decay rate, and do not stay as the case has them.
    #[serde(default)]
    pub fit_levels: bool,
    /// Whether to wait for one of the slow solvers.
    #[serde(default)]
    pub wait: bool,
}

pub struct Selection {
    pub sliders: Vec<Slider>,
    pub menus: Vec<Menu>,
    pub target: Rational,
    /// The case with the sliders' model, or why there is none.
    pub case: Result<Case, String>,
}

impl Selection {
    /// The error is for a request that the page would not make.
    pub fn new(catalogue: &Catalogue, request: &ViewRequest) -> Result<Self, String> {
        let (_, base) = catalogue.0.get(request.case).ok_or("there is no such case")?;
        let mut sliders = sliders_of(base);
        let mut settings = BTreeMap::new();
        for (key, value) in &request.sliders {
            let slider = sliders.iter_mut().find(|slider| slider.key == *key).ok_or("there is no such slider")?;
            // A value rounded to three digits may pass an end by a little.
            if !(0.99 * slider.min..=1.01 * slider.max).contains(value) || *value <= 0.0 {
                return Err(format!("{} goes from {} to {}", slider.label, slider.min, slider.max));
            }
            slider.value = *value;
            settings.insert(key.as_str(), parse_number(&format!("{value:e}"))?);
        }
        let menus = menus::of(base, &request.menus)?;
        let case = model(base, &settings, &menus).map(|model| with_model(base, model, request.fit_levels));
        if let Ok(case) = &case {
            // Whichever of these two is not held follows the other.
            for (key, value) in [("load", case.model.load()), ("capacity", case.model.capacity().clone())] {
                sliders
                    .iter_mut()
                    .filter(|slider| slider.key == key)
                    .for_each(|slider| slider.value = nearest_double(&value));
            }
        }
        let target = settings.remove("target").unwrap_or_else(|| (1, 1_000_000).into());
        Ok(Self { sliders, menus, target, case })
    }
}

fn sliders_of(case: &Case) -> Vec<Slider> {
    let (model, unit) = (&case.model, rate_unit(case));
    let slider = |key: &str, group: &str, label: String, value: f64, (min, max, step): (f64, f64, _)| Slider {
        key: key.into(),
        group: group.into(),
        label,
        min: min.min(value),
        max: max.max(value),
        step,
        value,
    };
    let mut sliders = Vec::new();
    if model.service().is_none() {
        let (capacity, step) = (nearest_double(model.capacity()), capacity_step(model).as_ref().map(nearest_double));
        let range = step.map_or((capacity / 10.0, capacity * 10.0, None), |step| (step, 4.0 * capacity, Some(step)));
        let label = unit.as_ref().map_or("Capacity".into(), |unit| format!("Capacity ({unit})"));
        sliders.push(slider("load", "Link", "Load".into(), nearest_double(&model.load()), (0.05, 1.2, Some(0.01))));
        sliders.push(slider("capacity", "Link", label, capacity, range));
    }
    let time_unit = if model.time() == Time::Slotted { Some("slots") } else { case.units.time.as_deref() };
    for (place, class) in model.classes().iter().enumerate().take(MOST_CLASSES) {
        sliders.extend(sliders::of_class(place, class, [unit.as_deref(), time_unit, case.units.work.as_deref()]));
    }
    sliders.push(slider("target", "Quality of service", "Target probability".into(), 1e-6, (1e-12, 0.1, None)));
    sliders
}

/// The load is held where its slider was the last to move, and at first in fluid time; else the capacity is.
/// A slotted capacity stays a whole number of packets, since a fine lattice is beyond the exact solvers.
fn model(base: &Case, settings: &BTreeMap<&str, Rational>, menus: &[Menu]) -> Result<Model, String> {
    let adjusted = |(place, class)| sliders::adjusted(class, |name| settings.get(&*format!("{place}.{name}")).cloned());
    let classes = base.model.classes().iter().enumerate().map(adjusted).collect::<Result<Vec<_>, _>>()?;
    let mean: Rational = classes.iter().map(|class| class.mean_rate()).sum();
    let parts = menus::asked(&base.model, menus).classes(classes);
    let initial = (base.model.time() == Time::Fluid && base.model.service().is_none()).then(|| base.model.load());
    let parts = match (settings.get("capacity"), settings.get("load").or(initial.as_ref()), capacity_step(&base.model))
    {
        (Some(capacity), ..) => parts.capacity(capacity.clone()),
        (_, Some(load), Some(step)) if *load < 1 => parts.capacity((mean / load / &step).ceil() * step),
        (_, Some(load), Some(step)) => parts.capacity((mean / load / &step).floor().max(1.into()) * step),
        (_, Some(load), None) => parts.load(load.clone()),
        (None, None, _) => parts,
    };
    parts.build().map_err(|error| error.to_string())
}

fn with_model(base: &Case, model: Model, fit_levels: bool) -> Case {
    let mut case = base.clone();
    let thinned =
        |values: &[Rational]| values.iter().step_by(values.len().div_ceil(MOST_LEVELS).max(1)).cloned().collect();
    match &base.thresholds {
        // The case's levels and axis are those of its own metric.
        _ if model.metric().kind() != base.model.metric().kind() => {
            case.fix_levels(Vec::new());
            (case.thresholds, case.axis) = (Thresholds::None, Axis::Backlog);
        }
        _ if fit_levels => case.thresholds = Thresholds::None,
        Thresholds::Delays(delays) => case.thresholds = Thresholds::Delays(thinned(delays)),
        _ => case.fix_levels(thinned(&base.levels(&base.model))),
    }
    if model != base.model {
        // They describe the model as it was.
        (case.overlays, case.description) = (Vec::new(), None);
    }
    (case.model, case.solvers, case.figures) = (model, None, BTreeMap::new());
    case
}
