//! Fits a Markov source to a trace, and writes the case that holds both.

use std::sync::Arc;

use rug::Rational;
pub use tailgauge_solvers::fit::{Fit, MOST_STATES};
use tailgauge_solvers::fit::{MOST_STEPS, markov_source};
use tailgauge_solvers::{Arrivals, Class, Model, Request, SolveError, Source, Time, Trace};

use crate::case::{self, Case, Holds, TraceFile, first_place, number_text, power_of_ten};
use crate::decimal::{nearest_double, significant};
use crate::workbench::{JobError, Workbench};

/// Without a number of states, up to so many are tried.
const USUAL_STATES: usize = 8;
/// Without a slot, one holds about so many packets on average.
const PACKETS_A_SLOT: f64 = 3.0;
/// A coarser lattice divides the capacity by one of these, so that its amounts are short decimals.
const DIVISORS: [u32; 13] = [64, 50, 40, 32, 25, 20, 16, 10, 8, 5, 4, 2, 1];
/// A rate that comes from a load is rounded, by so much that the load moves by this share of its distance from 0 or 1.
const LOAD_ROUNDING: (u32, u32) = (1, 100);

/// What sets the link of a fitted case.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// The work that it serves in a slot.
    Capacity(Rational),
    /// The trace's mean over the capacity, which is rounded to keep the lattice coarse.
    Load(Rational),
    /// The trace is the link's service. The traffic is Poisson packets at about this load, for the user to replace.
    Service(Rational),
}

/// What to fit, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitOptions {
    /// The trace. Gaps or stamps with no slot get a round one that holds a few packets.
    pub trace: TraceFile,
    /// The name by which the case is to find that file, from its own folder.
    pub path_in_case: String,
    /// The link.
    pub link: Link,
    /// The number of states; `None` to choose among 1 to 8 by the Bayesian information criterion.
    pub states: Option<usize>,
    /// The seed of the starts.
    pub seed: u64,
}

impl FitOptions {
    /// With the number of states chosen, and the seed 1.
    pub fn new(trace: TraceFile, link: Link) -> Self {
        Self { path_in_case: trace.path.display().to_string(), trace, link, states: None, seed: 1 }
    }
}

/// A trace with its model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The text of the case file.
    pub text: String,
    /// The case that it reads as.
    pub case: Case,
    /// The source, with the evidence for it.
    pub fit: Fit,
    /// What was chosen, in sentences.
    pub summary: Vec<String>,
    /// What a user should know before trusting it.
    pub warnings: Vec<String>,
}

impl Workbench {
    /// Fits a Markov source to a trace. [`progress`](Self::progress) hears how far it is.
    pub fn fit(&self, options: &FitOptions) -> Result<Fitted, JobError> {
        check(options).map_err(JobError::Refused)?;
        let mut file = options.trace.clone();
        if file.slot.is_none() && file.holds != Holds::Amounts {
            file.slot = Some(round_slot(file.mean_gap()?).ok_or_else(|| {
                JobError::Refused("all the packets come at one time; check what the trace holds".into())
            })?);
        }
        let (trace, mut warnings) = file.read()?;
        let (rate, step) = rate_and_step(&trace, &options.link).map_err(JobError::Refused)?;
        let mut request = Request::new(Vec::new());
        request.cancel = self.settings.cancel.clone();
        request.progress = self.progress.clone().map(|progress| Arc::new(move |_: &str, share| progress(share)) as _);
        let states = options.states.map_or(1..=USUAL_STATES, |states| states..=states);
        let fit = markov_source(&trace, &step, states, options.seed, &request).map_err(|error| match error {
            SolveError::Cancelled => JobError::Cancelled,
            error => JobError::Refused(error.to_string()),
        })?;
        let model = model(&trace, &fit.source, &options.link, &rate, &step).map_err(JobError::Refused)?;
        let summary = summary(&file, &trace, &fit, &model, &step, options);
        warnings.extend(doubts(&trace, &fit, &step, options));
        let name = file.path.file_name().unwrap_or_default().to_string_lossy();
        let text = case::fitted_text(
            &format!("A Markov model of {name}"),
            &summary.join(" "),
            &model,
            &file,
            &options.path_in_case,
        );
        Ok(Fitted { case: Case::with_known_trace(&name, &text, &trace)?, text, fit, summary, warnings })
    }
}

fn check(options: &FitOptions) -> Result<(), String> {
    match &options.link {
        Link::Capacity(capacity) if *capacity <= 0 => Err("the capacity must be above 0".into()),
        Link::Load(load) | Link::Service(load) if *load <= 0 || *load >= 1 => {
            Err("the load must be between 0 and 1".into())
        }
        _ if options.trace.slot.as_ref().is_some_and(|slot| *slot <= 0) => Err("the slot must be longer than 0".into()),
        _ => Ok(()),
    }
}

/// 1, 2 or 5 times a power of ten.
fn round_slot(mean_gap: f64) -> Option<Rational> {
    let least = Rational::from_f64(PACKETS_A_SLOT * mean_gap / 1.5).filter(|least| *least > 0)?;
    [1, 2, 5, 10].into_iter().map(|factor| power_of_ten(first_place(&least)) * factor).find(|slot| *slot >= least)
}

/// The capacity, or for a service the rate of the traffic; and the step of the lattice.
fn rate_and_step(trace: &Trace, link: &Link) -> Result<(Rational, Rational), String> {
    let (mean, finest) = (&trace.summary().mean, trace.summary().peak.clone() / MOST_STEPS);
    if *mean == 0 {
        return Err("every amount of the trace is 0; check what it holds".into());
    }
    let own_step = trace.summary().step.clone().filter(|step| *step >= finest);
    let in_digits = || (0..).map(|digits| power_of_ten(first_place(mean) + 1 - digits));
    let near = |load: &Rational, wanted: Rational, units: &mut dyn Iterator<Item = Rational>| {
        let allowed = load.clone().min(Rational::from(1 - load)) / load * Rational::from(LOAD_ROUNDING) * &wanted;
        let mut rounded = units.map(|unit| Rational::from(&wanted / &unit).round() * unit);
        rounded.find(|rate| Rational::from(rate - &wanted).abs() <= allowed).unwrap_or(wanted)
    };
    let rate = match (link, &own_step) {
        (Link::Capacity(capacity), _) if capacity <= mean => {
            let (mean, capacity) = (significant(nearest_double(mean), 6), number_text(capacity));
            return Err(format!(
                "the trace's mean is {mean} in a slot, so a capacity of {capacity} is unstable; raise it, or give a load"
            ));
        }
        (Link::Capacity(capacity), _) => capacity.clone(),
        (Link::Load(load), Some(step)) => {
            near(load, Rational::from(mean / load), &mut (1..1000u32).map(|parts| step.clone() / parts))
        }
        (Link::Load(load), None) => near(load, Rational::from(mean / load), &mut in_digits().take(30)),
        (Link::Service(load), _) => near(load, Rational::from(mean * load), &mut in_digits().take(30)),
    };
    let parts = DIVISORS.into_iter().map(|parts| rate.clone() / parts).find(|step| *step >= finest);
    let step = own_step.or(parts).unwrap_or_else(|| (finest / &rate).ceil() * &rate);
    Ok((rate, step))
}

fn model(trace: &Trace, source: &Source, link: &Link, rate: &Rational, step: &Rational) -> Result<Model, String> {
    let fitted = |name| Class::new(name, 1, source.clone()).with_trace(trace.clone());
    let parts = Model::builder(Time::Slotted);
    let poisson =
        || Source::slotted(&[vec![1.into()]], &[Arrivals::poisson(Rational::from(rate / step))?.times(step)?]);
    let built = match link {
        Link::Service(_) => {
            poisson().and_then(|traffic| parts.class(Class::new("traffic", 1, traffic)).service(fitted("link")).build())
        }
        Link::Capacity(_) | Link::Load(_) => parts.class(fitted("traffic")).capacity(rate.clone()).build(),
    };
    built.map_err(|error| format!("in the fitted model, {error}; leave the link more room"))
}

fn summary(
    file: &TraceFile,
    trace: &Trace,
    fit: &Fit,
    model: &Model,
    step: &Rational,
    options: &FitOptions,
) -> Vec<String> {
    let brief = |value: &Rational| significant(nearest_double(value), 5);
    let (summary, states) = (trace.summary(), fit.source.states());
    let of_slot = file.slot.as_ref().map_or(String::new(), |slot| format!(" of {}", number_text(slot)));
    let chosen = if options.states.is_some() { "" } else { ", chosen by the Bayesian information criterion," };
    vec![
        format!(
            "The trace has {} slots{of_slot}, with a mean of {} and a peak of {}.",
            summary.slots,
            brief(&summary.mean),
            brief(&summary.peak)
        ),
        format!(
            "A Markov source of {states} state{}{chosen} was fitted by EM with the seed {}, on a lattice of step {}.",
            if states == 1 { "" } else { "s" },
            options.seed,
            number_text(step)
        ),
        format!("The link serves {} in a slot, at a load of {}.", brief(model.capacity()), brief(&model.load())),
    ]
}

fn doubts(trace: &Trace, fit: &Fit, step: &Rational, options: &FitOptions) -> Vec<String> {
    let (summary, states) = (trace.summary(), fit.source.states());
    let still_falls = options.states.is_none()
        && fit.criteria.len() == USUAL_STATES
        && fit.criteria.last().is_some_and(|(last, _)| *last == states);
    let doubts = [
        (!fit.converged).then(|| "the likelihood was still rising at the last step; another seed may fit better".to_owned()),
        still_falls.then(|| format!("the criterion still falls at {USUAL_STATES} states, where the search ends; more may fit better")),
        options.states.filter(|asked| states < *asked).map(|asked| format!("only {states} of the {asked} states are ever visited")),
        (summary.step.as_ref() != Some(step) && *step > summary.mean).then(|| {
            "the peak is so far above the mean that the lattice is coarser than the mean; a longer slot would even them out".to_owned()
        }),
    ];
    doubts.into_iter().flatten().collect()
}
