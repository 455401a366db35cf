//! The spectral solution of a fluid queue with any mix of Markov sources (Elwalid and Mitra, 1993).
//!
//! The tail by state is Σ a φ e^(−θx) over the modes φ(Q + θD) = 0 with Re θ > 0, where Q is the generator of the
//! lumped chain and D holds its drifts. There are as many modes as overload states, and the buffer is never empty in
//! those states, which fixes the weights a. A finite buffer takes all the modes.
//!
//! [`reversible`] builds the modes from single sources, and [`dense`] from the lumped chain.

mod dense;
mod product;
mod reversible;
mod series;
mod underload;

use std::collections::HashMap;

pub(crate) use self::series::{NEGATIVE, Terms};
use crate::model::servers::Servers;
use crate::model::{Class, Net};
use crate::solver::needs;
use crate::{Cost, Extension, Info, Kind, Model, NoBacklog, Request, SolveError, Solver, Tail, Time, citations};

pub struct ElwalidMitra;

impl Solver for ElwalidMitra {
    fn info(&self) -> Info {
        Info::builtin("elwalid-mitra", Kind::Exact, "The spectral solution, for any mix of fluid sources")
            .named("Elwalid-Mitra")
            .citing(citations::elwalid_mitra())
            .covering(&[Extension::FiniteBuffer, Extension::VirtualDelay])
    }

    fn solve(&self, model: &Model, request: &Request) -> Result<Box<dyn Tail>, SolveError> {
        needs::time(model, Time::Fluid)?;
        if !model.net().can_overload() {
            return Ok(Box::new(NoBacklog::exact(model)));
        }
        sum_of_modes(model, request, Terms::All)
    }

    fn cost(&self, model: &Model, request: &Request) -> Cost {
        if model.time() == Time::Fluid && model.net().can_overload() { cost(model, request) } else { Cost::default() }
    }
}

/// The tail of a fluid model that can be overloaded, or its slowest terms.
pub(crate) fn sum_of_modes(model: &Model, request: &Request, terms: Terms) -> Result<Box<dyn Tail>, SolveError> {
    let plan = Plan::new(model, request)?;
    request.admit(plan.cost)?;
    match plan.route {
        Route::Reversible => {
            let servers = Servers::clearing(model);
            reversible::solve(model, &plan.net, servers.as_ref(), request, terms)
        }
        Route::Dense => dense::solve(model, &plan.net, request, terms),
    }
}

/// What [`sum_of_modes`] is expected to cost.
pub(crate) fn cost(model: &Model, request: &Request) -> Cost {
    Plan::new(model, request).map_or_else(|_| Cost::default(), |plan| plan.cost)
}

enum Route {
    Reversible,
    Dense,
}

struct Plan {
    net: Net,
    route: Route,
    cost: Cost,
}

impl Plan {
    fn new(model: &Model, request: &Request) -> Result<Self, SolveError> {
        let is_delay = Servers::clearing(model).is_some();
        let net = merged(model.net(), is_delay);
        if net.states().to_u32().is_none() {
            return Err(SolveError::declined("needs a mode for each overload state, and there are over 2^32 states"));
        }
        let wanted = request.digits_wanted(model);
        let dense = dense::cost(&net, request, wanted);
        // At a load of exactly 1 two modes become one, and the second solution is linear in the level.
        let has_all_modes = !is_delay && *net.capacity() > 0 && net.mean_rate() != *net.capacity();
        if (net.buffer().is_none() || has_all_modes) && net.classes().iter().all(|class| class.source().is_reversible())
        {
            let cost = reversible::cost(&net, request, reversible::first_bits(&net, request, wanted));
            // A large source is cheaper to decompose once, in the lumped chain, than once for each mode.
            if is_delay || cost.seconds < 1.0 + 4.0 * dense.seconds {
                return Ok(Self { net, route: Route::Reversible, cost });
            }
        }
        if is_delay && net.buffer().is_none() {
            let reason =
                "needs reversible sources and servers, or a finite buffer, for the virtual delay of a varying link";
            return Err(SolveError::declined(reason));
        }
        Ok(Self { net, route: Route::Dense, cost: dense })
    }
}

/// The same queue with the classes of equal sources joined, which has fewer states and no modes that they repeat.
/// Servers whose own state matters stay apart, as the last class.
fn merged(net: &Net, keeps_servers: bool) -> Net {
    let (sources, servers) = net.classes().split_at(net.classes().len() - usize::from(keeps_servers));
    let (mut classes, mut places) = (Vec::<Class>::new(), HashMap::new());
    for class in sources {
        let place = *places.entry(class.source()).or_insert(classes.len());
        match classes.get_mut(place) {
            Some(known) => *known = known.with_count(known.count().saturating_add(class.count())),
            None => classes.push(class.clone()),
        }
    }
    classes.extend_from_slice(servers);
    Net::new(net.time(), classes, net.capacity().clone(), net.buffer().cloned())
}
