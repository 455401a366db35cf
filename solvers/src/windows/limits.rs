//! Lower bounds on the exponent at each time scale, which tell the search over time where to start and to stop.

use rug::Rational;

use super::tilts::{Line, Tilts};
use crate::error::SolveError;
use crate::measures::bufferless_exponent;
use crate::model::{Net, Source, Time};
use crate::numerics::graph::heaviest_walks;
use crate::solver::Request;

/// The tilts of the martingale bounds, as multiples of θ*, nearest first.
const TILTS: [f64; 10] = [0.97, 1.03, 0.9, 1.1, 0.7, 1.4, 0.5, 2.0, 0.25, 4.0];
/// The most slots searched for the largest value of a bounded backlog.
const LONGEST_BURST: usize = 4096;

pub(super) fn out_of_range() -> SolveError {
    SolveError::declined("the critical time scale lies beyond the range of the arithmetic")
}

/// With v the Perron vectors, ln Mₜ(θ) ≤ −slack · t − Σ Nₖ ln min vₖ.
fn line(net: &Net, theta: f64, request: &Request) -> Option<Line> {
    let tilts = Tilts::new(net, theta, request)?;
    Some(tilts.line(net.classes().iter().enumerate().map(|(k, class)| class.count() as f64 * tilts.burst(k)).sum()))
}

pub(super) struct Limits {
    lines: Vec<Line>,
    /// The bufferless exponent, which is the infimum at level 0, and its s. Both are 0 where work jumps.
    pub chernoff: (f64, f64),
    /// Whether packets come in continuous time, so that the buffer can fill in no time.
    pub jumps: bool,
    pub backlog: Backlog,
}

pub(super) enum Backlog {
    /// The buffer can fill for ever at the rate `drift`.
    Unbounded { decay_rate: f64, drift: f64 },
    /// It can reach `most`, in this many slots.
    Bounded { most: Rational, slots: f64 },
}

impl Limits {
    pub fn new(net: &Net, request: &Request) -> Result<Self, SolveError> {
        let jumps = net.time() == Time::Fluid && net.peak_rate().is_none();
        let chernoff = if jumps { (0.0, 0.0) } else { bufferless_exponent(net)? };
        let decay_rate = request.decay_rate(net)?;
        let centre = decay_rate.unwrap_or(chernoff.1);
        let mut lines = Vec::new();
        for multiple in TILTS {
            lines.extend(line(net, multiple * centre, request));
        }
        // A tilt near θ* can overflow, and the search needs one line that rises with time.
        let mut gentler = (2..40).filter_map(|k| line(net, centre / 4f64.powi(k), request));
        let rising = match lines.iter().position(|line| line.slack > 0.0) {
            Some(place) => Some(lines.remove(place)),
            None => gentler.find(|line| line.slack > 0.0),
        };
        request.checkpoint()?;
        let rising = rising.ok_or_else(out_of_range)?;
        // By convexity this secant is below the drift at θ*.
        let unbounded =
            |decay_rate| Backlog::Unbounded { decay_rate, drift: rising.slack / (decay_rate - rising.theta) };
        let backlog = decay_rate.map_or_else(|| largest_backlog(net, request), |rate| Ok(unbounded(rate)))?;
        lines.push(rising);
        Ok(Self { lines, chernoff, jumps, backlog })
    }

    /// Whether the exponent is above `best` at this time and all longer ones.
    pub fn excludes_longer(&self, level: f64, time: f64, best: f64) -> bool {
        self.lines.iter().any(|line| line.slack > 0.0 && line.exponent(level, time) > best)
    }

    /// The same for shorter times. By Jensen's inequality, the exponent is at least Chernoff's for c + x/t.
    pub fn excludes_shorter(&self, level: f64, time: f64, best: f64) -> bool {
        self.chernoff.0 + self.chernoff.1 * level / time > best
            || self.lines.iter().any(|line| line.slack < 0.0 && line.exponent(level, time) > best)
    }
}

/// The greatest excess of the work over the capacity in any number of slots, by the heaviest walks of each source.
fn largest_backlog(net: &Net, request: &Request) -> Result<Backlog, SolveError> {
    let states = || net.classes().iter().map(|class| class.source().states());
    let horizon = states().fold(16, usize::saturating_mul).min(LONGEST_BURST);
    let walks_of = |source: &Source| heaviest_walks(source.states(), source.most_by_move().unwrap_or_default()).skip(1);
    let mut walks: Vec<_> = net.classes().iter().map(|class| walks_of(class.source())).collect();
    let moves: usize = net.classes().iter().map(|class| class.source().moves().len()).sum();
    let (mut most, mut slots) = (Rational::new(), 1);
    for time in 1..=horizon {
        request.spend(2e-7 * moves as f64)?;
        let mut excess = -Rational::from(net.capacity() * time);
        for (class, walks) in net.classes().iter().zip(&mut walks) {
            excess += walks.next().into_iter().flatten().max().unwrap_or_default() * class.count();
        }
        if excess > most {
            (most, slots) = (excess, time);
        }
    }
    Ok(Backlog::Bounded { most, slots: slots as f64 })
}
