//! Hsu and Walrand's small-buffer approximation, P(X > x) ≈ A(N) exp(−N C₂ √(x / Nr)).
//!
//! A(N) is Bahadur and Rao's estimate of the overload probability, and the square root is the first term of the
//! many-sources exponent at small levels. It needs one class of fluid on-off sources. Its decay is slower than any
//! exponential, so it lies far above the truth at large levels.
//!
//! Reference: Artiges and Nain (1995), sections 5.2 and 5.3.

use rug::{Float, Rational};

use crate::measures::bufferless::Input;
use crate::numerics::scalar::nearest_f64;
use crate::solver::needs;
use crate::{
    Constants, Info, Kind, Model, NoBacklog, OnOff, Point, Request, SolveError, Solver, Tail, Time, citations,
};

pub struct HsuWalrand;

impl Solver for HsuWalrand {
    fn info(&self) -> Info {
        let summary = "The square-root law of small buffers; one class of fluid on-off sources";
        Info::builtin("hsu-walrand", Kind::Approximation, summary)
            .named("Hsu-Walrand")
            .citing(citations::hsu_walrand())
            .in_background()
    }

    fn solve(&self, model: &Model, _: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::time(model, Time::Fluid)?;
        let net = model.net();
        if !net.can_overload() {
            return Ok(Box::new(NoBacklog::curve_only()));
        }
        let (count, source) = needs::one_on_off_class(net)?;
        let c2 = c2(&source, &(Rational::from(net.capacity() / &source.peak) / count));
        let steepness = c2 * (count as f64 / nearest_f64(&source.peak)).sqrt();
        Ok(Box::new(SquareRoot { ln_prefactor: Input::new(net)?.ln_bahadur_rao()?, c2, steepness }))
    }
}

/// Weiss's coefficient, where a share `filling` of the sources fills the link.
fn c2(source: &OnOff, filling: &Rational) -> f64 {
    let stopping = Rational::from(filling * &source.on_to_off);
    let starting = Rational::from(1 - filling) * &source.off_to_on;
    let net_flow = Rational::from(&stopping - &starting);
    let excess = Rational::from(&net_flow / &starting);
    // The two terms agree to the square of the excess, which heavy traffic makes small.
    let bits = 64 + 2 * excess.denom().significant_bits();
    let ln_ratio = Float::with_val(bits, excess).ln_1p();
    2.0 * (ln_ratio * (stopping + starting) - 2u32 * net_flow).sqrt().to_f64()
}

struct SquareRoot {
    ln_prefactor: f64,
    c2: f64,
    /// The factor of √x in the exponent.
    steepness: f64,
}

impl Tail for SquareRoot {
    fn at(&self, level: &Rational) -> Result<Point, SolveError> {
        Ok(Point::from_ln(self.ln_prefactor - self.steepness * nearest_f64(level).sqrt()))
    }

    fn constants(&self) -> Constants {
        Constants::default().with_ln("prefactor", self.ln_prefactor).with("c2", self.c2)
    }
}
