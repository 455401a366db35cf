//! θ* by the techniques of McGurk and Russell's section 3.1.
//!
//! The paper works on the matrix of all the traffic. Here each technique works on one source's matrix for each class,
//! and the classes meet in Σ Nₖ gₖ(θ) = cθ, so that the cost does not grow with the counts.

mod characteristic;
mod determinant;
mod power;
mod tracking;

use crate::error::SolveError;
use crate::model::Net;
use crate::model::decay::first_guess;
use crate::model::tilt::kernel::Kernel;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::scalar::nearest_f64;
use crate::solver::{Request, SolverOption, needs};

/// The relative error allowed of a technique's root.
const TOLERANCE: f64 = 1e-8;

pub(crate) fn option() -> SolverOption {
    SolverOption::choice(
        "theta-method",
        &["inverse-power", "power", "determinant", "tracking"],
        "How the decay rate is found: inverse-power, power, determinant or tracking",
    )
}

/// θ* by the technique that the request names. A bounded backlog is declined.
pub(crate) fn finite(net: &Net, request: &Request) -> Result<f64, SolveError> {
    let method: String = request.option(&option())?;
    let perron_root = needs::decay(net, request)?.below.theta.to_f64();
    let technique = match method.as_str() {
        "power" => power::decay_rate,
        "determinant" => determinant::decay_rate,
        "tracking" => tracking::decay_rate,
        _ => return Ok(perron_root),
    };
    if !net.is_markov() {
        return Err(SolveError::declined(format!("the `{method}` technique needs Markov sources")));
    }
    // As in the paper, a root counts only if it belongs to the Perron eigenvalue.
    let fault = match technique(&Equation::new(net, request)) {
        Ok(theta) if (theta / perron_root - 1.0).abs() <= TOLERANCE => return Ok(theta),
        Ok(theta) if (theta / perron_root - 1.0).abs() <= 1e-4 => "found the decay rate to fewer than 8 digits".into(),
        Ok(theta) => format!("landed on a wrong root, {theta:.6e}, where the decay rate is {perron_root:.6e}"),
        Err(fault) => fault.into(),
    };
    request.checkpoint()?;
    Err(SolveError::declined(format!("the `{method}` technique {fault}; use theta-method=inverse-power")))
}

/// A technique's root, or what it did instead.
type Found = Result<f64, &'static str>;

/// Σ Nₖ gₖ(θ) = cθ, in doubles.
struct Equation<'a> {
    classes: Vec<(f64, Kernel)>,
    /// One source's mean rate, by class.
    means: Vec<f64>,
    capacity: f64,
    /// A θ of about the size of θ*, from the model alone.
    scale: f64,
    request: &'a Request,
}

impl<'a> Equation<'a> {
    fn new(net: &Net, request: &'a Request) -> Self {
        let burst = first_guess(net.classes()).to_f64();
        Self {
            classes: net.classes().iter().map(|class| (class.count() as f64, Kernel::new(class.source()))).collect(),
            means: net.classes().iter().map(|class| nearest_f64(&class.source().mean_rate())).collect(),
            capacity: nearest_f64(net.capacity()),
            scale: super::traffic_limits::heavy(net).map_or(burst, |heavy| heavy.min(burst)),
            request,
        }
    }

    /// Counts so many multiply-adds. `None` once the work is cancelled or out of time.
    fn proceed(&self, operations: usize) -> Option<()> {
        self.request.spend(1e-6 + operations as f64 * Arithmetic::Double.multiply_add()).ok()
    }

    /// The multiply-adds that invert each class's matrix once.
    fn inversions(&self) -> usize {
        self.classes.iter().map(|(_, kernel)| 300 + 2 * kernel.states().pow(3)).sum()
    }
}
