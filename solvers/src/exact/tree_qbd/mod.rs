//! Last come, first served without preemption, in slotted time, as a tree-structured QBD.
//!
//! The packet that is served next depends on the whole string of those that wait, so that string is a node of a
//! [`tree`]. Its stationary law gives the number of packets, and what a packet finds in service. The packet's wait is
//! then a first passage down through that work and all that comes later.
//!
//! Two runs must agree. The second has more bits, settles its iterations further, and cuts unbounded counts later.
//!
//! Reference: "Performance of Telecommunication Systems", section 3.2 and example 3.5.

mod last_come;
mod tree;

use rug::Float;

use self::last_come::busy;
use self::last_come::traffic::Traffic;
use self::tree::effort::Effort;
pub use self::tree::public::{TreeLaw, TreeQbd};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::double_double::DoubleDouble;
use crate::numerics::matrix::wide::Wide;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::agreement::until_agreed;
use crate::{Cost, Discipline, Extension, Info, Kind, Metric, Model, Precision, Request, SolveError, Solver, Tail};

/// The precision of the second run, for which pairs of doubles stand in.
const SECOND_BITS: u32 = 128;
/// Few models settle in fewer iterations, over both runs.
const FEW_ITERATIONS: f64 = 20.0;

pub struct TreeQbdSolver;

impl Solver for TreeQbdSolver {
    fn info(&self) -> Info {
        use Extension::{Delay, LastCome, OneClass, PacketSources, Packets, Service, Wait};
        let summary = "A tree-structured QBD; the delay, wait and packets under last come, first served";
        Info::builtin("tree-qbd", Kind::Exact, summary)
            .named("Tree-structured QBD")
            .citing(crate::citations::survey("3.2"))
            .covering(&[LastCome, PacketSources, Delay, Wait, Packets, OneClass, Service])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        let traffic = traffic(model)?;
        let busy = busy::find(model.net(), request)?;
        let (busy, effort) = (busy.as_ref(), |arithmetic| Effort { arithmetic, request });
        let takes_pairs = request.digits_wanted(model) <= 12 && request.precision == Precision::Auto;
        let multiple = |bits| last_come::solve::<Float>(&traffic, busy, effort(Arithmetic::Multiple(bits)));
        let run = |bits: u32| match bits {
            DOUBLE_BITS => last_come::solve::<Wide>(&traffic, busy, effort(Arithmetic::Wide)),
            // Pairs of doubles can leave their range, which the run that they are held against cannot.
            SECOND_BITS if takes_pairs => {
                match last_come::solve::<DoubleDouble>(&traffic, busy, effort(Arithmetic::DoubleDouble)) {
                    Err(SolveError::Failed(_)) => multiple(bits),
                    outcome => outcome,
                }
            }
            _ => multiple(bits),
        };
        until_agreed(model, request, DOUBLE_BITS, |_| Cost::default(), run)
    }

    /// The least that is likely. The iterations, the cuts and the levels are admitted as they become known.
    fn cost(&self, model: &Model, _: &Request) -> Cost {
        let Ok(traffic) = traffic(model) else { return Cost::default() };
        let groups = (0..traffic.units.len()).map(|unit| traffic.most(unit).min(16.0)).sum::<f64>();
        let (states, arithmetic) = (traffic.states as f64, Arithmetic::DoubleDouble);
        let phases = states * (1.0 + (traffic.stages + traffic.most_service) as f64 / 2.0);
        let numbers = groups * phases * phases;
        Cost::new(FEW_ITERATIONS * numbers * states * arithmetic.multiply_add(), 2.0 * numbers * arithmetic.bytes())
    }
}

fn traffic(model: &Model) -> Result<Traffic, SolveError> {
    let depends_on_order = matches!(model.metric().kind(), Metric::Delay | Metric::Wait | Metric::Packets);
    if model.discipline() != Discipline::Lcfs || !depends_on_order {
        return Err(SolveError::declined("gives only the delay, wait and packets under last come, first served"));
    }
    Traffic::new(model)
}
