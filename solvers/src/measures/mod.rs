//! Numbers that describe a model and belong to no solver.

mod bandwidth;
pub(crate) mod bufferless;
mod compound;
mod masses;
mod overload;
pub(crate) mod theta;
pub mod trace;
mod traffic_limits;
mod uncorrelated;

pub use bandwidth::effective_bandwidth;
use bufferless::Input;

use crate::model::tilt::kernel::Kernel;
use crate::model::tilt::law::Mixture;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::needs;
use crate::{Constants, Model, Net, Request, SolveError, SolverOption, Source, Time};

/// The measures of a model, with the reason for each one that is missing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// The measures of the whole model, by name.
    pub values: Constants,
    /// For each class, in the model's order, one source's effective bandwidth at θ*. Empty where there is no θ*.
    pub effective_bandwidths: Vec<f64>,
    /// The name of each measure that could not be given, with the reason.
    pub missing: Vec<(String, String)>,
    /// The same, with each reason as its error.
    pub errors: Vec<(String, SolveError)>,
}

impl Measures {
    fn add(&mut self, name: &str, value: Result<f64, SolveError>, store: fn(Constants, &str, f64) -> Constants) {
        match value {
            Ok(value) => self.values = store(std::mem::take(&mut self.values), name, value),
            Err(error) => self.add_missing(name, error),
        }
    }

    fn add_missing(&mut self, name: &str, error: SolveError) {
        self.missing.push((name.into(), error.to_string()));
        self.errors.push((name.into(), error));
    }
}

/// The choices that [`of`] reads from its request.
pub fn options() -> Vec<SolverOption> {
    vec![theta::option(), overload_seconds()]
}

fn overload_seconds() -> SolverOption {
    SolverOption::positive("overload-seconds", 1.0, "The most work, in estimated seconds, to spend on overload_exact")
}

/// Every measure that applies to a model, within the request's limits.
///
/// ```
/// use tailgauge_solvers::{Class, Model, Request, Source, Time, measures};
///
/// let source = Source::on_off(Time::Fluid, 1.into(), 1.into(), 1.into())?;
/// let model = Model::builder(Time::Fluid).class(Class::new("a", 4, source)).capacity(3.into()).build()?;
/// let measures = measures::of(&model, &Request::new(Vec::new()));
/// // Only all four sources together overload the link.
/// assert!((measures.values.get("overload_exact").unwrap().to_f64() - 1.0 / 16.0).abs() < 1e-15);
/// # Ok::<(), tailgauge_solvers::ModelError>(())
/// ```
pub fn of(model: &Model, request: &Request) -> Measures {
    let (net, request) = (model.net(), &request.restarted());
    let mut measures = Measures::default();
    let dominant = match net.can_overload() {
        true => needs::decay(net, request).map(|enclosure| &enclosure.below),
        false => Err(SolveError::declined("the link is never overloaded")),
    };
    measures.add("decay_rate", dominant.clone().and_then(|_| theta::finite(net, request)), Constants::with);
    if let Ok(dominant) = dominant {
        if net.is_markov() {
            measures.add("decay_rate_heavy_traffic", traffic_limits::heavy(net), Constants::with);
            measures.add("decay_rate_light_traffic", traffic_limits::light(net), Constants::with);
        }
        let bandwidths = model.classes().iter().map(|class| bandwidth::at_decay_rate(class.source(), &dominant.theta));
        match bandwidths.collect() {
            Ok(bandwidths) => measures.effective_bandwidths = bandwidths,
            Err(error) => measures.add_missing("effective_bandwidths", error),
        }
    }
    for (name, mean) in uncorrelated::mean_contents(model, request) {
        measures.add(name, mean, Constants::with);
    }
    let input = Input::new(net);
    let input = || input.as_ref().map_err(SolveError::clone);
    let exact = request.option(&overload_seconds()).and_then(|seconds| overload::ln_exact(input()?, request, seconds));
    measures.add("overload_exact", exact, Constants::with_ln);
    let chernoff = input().map_or_else(|_| bufferless_exponent(net), Input::chernoff);
    measures.add("overload_chernoff", chernoff.map(|(exponent, _)| -exponent), Constants::with_ln);
    measures.add("overload_bahadur_rao", input().and_then(Input::ln_bahadur_rao), Constants::with_ln);
    measures
}

/// Chernoff's bound on the probability that the input exceeds the capacity: the survey's equations 16 and 17.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chernoff {
    /// The quality level: the probability is at most e^(−exponent). It is 0 at a load of 1 or more, and infinite
    /// where the link is never overloaded.
    pub exponent: f64,
    /// The s that maximises c·s − Σ Nₖ φₖ(s); 0 or infinite along with the exponent.
    pub s: f64,
}

/// The bufferless Chernoff exponent of a model.
pub fn chernoff(model: &Model) -> Result<Chernoff, SolveError> {
    bufferless_exponent(model.net()).map(|(exponent, s)| Chernoff { exponent, s })
}

/// Chernoff's exponent and its s.
pub(crate) fn bufferless_exponent(net: &Net) -> Result<(f64, f64), SolveError> {
    match Input::new(net) {
        Err(_) if net.time() == Time::Slotted && net.is_markov() => compound::chernoff(net),
        input => input?.chernoff(),
    }
}

/// φ(s) = ln E e^(sR), where R is one source's stationary rate, or its work in one slot. It may be infinite.
///
/// φ(s) / s at the s of [`chernoff`] is the source's weight in the tangent admission rule, the survey's equation 19.
pub fn log_moment_generator(source: &Source, s: f64) -> Result<f64, SolveError> {
    if !(s.is_finite() && s >= 0.0) {
        return Err(SolveError::declined(format!("a log moment generator needs a finite s of 0 or more, not {s}")));
    }
    match (source.packets(), source.time()) {
        _ if source.beyond_markov().is_some() && source.semi_markov().is_none() => Err(bufferless::no_law()),
        (None, _) => Ok(Mixture::of_source(source).rounded::<f64>(DOUBLE_BITS).ln_mgf(&s)),
        (Some(_), Time::Slotted) => Ok(Kernel::new(source).ln_slot_mgf(s)),
        (Some(_), Time::Fluid) => Err(bufferless::no_rate()),
    }
}

fn out_of_range() -> SolveError {
    SolveError::declined("lies beyond the range of the arithmetic")
}
