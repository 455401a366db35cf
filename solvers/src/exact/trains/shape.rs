//! A queue with trains in steps of its lattice, before any number is rounded.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Rational;

use crate::model::{Arrivals, Class, Lumped, Model, Net, Period, Time};
use crate::numerics::arithmetic::{Arithmetic, TWO_CORES};
use crate::numerics::graph::closed_classes;
use crate::numerics::matrix::wide::Wide;
use crate::numerics::scalar::{DOUBLE_BITS, Scalar, nearest_f64};
use crate::solver::needs;
use crate::{Cost, Request, SolveError};

/// No limit on time or memory admits a boundary with more unknowns.
const MOST_UNKNOWNS: f64 = 1e6;

/// What one source sends in one of its states.
pub struct Sender {
    /// The number of messages that start, or for a source without trains its work in steps.
    pub law: Arrivals,
    /// The place of its messages' length among [`Shape::lengths`].
    pub length: Option<usize>,
}

pub struct Shape {
    pub model: Model,
    pub step: Rational,
    /// c, and a, the steps in one packet of a train.
    pub capacity: usize,
    pub packet: usize,
    pub lengths: Vec<Period>,
    pub senders: Vec<Sender>,
    /// The lumped chain of all the environments and other sources.
    pub environment: Lumped,
    /// For each of its states, the senders that are active, each with their number.
    pub active: Vec<Vec<(usize, u64)>>,
    /// The pairs of its states between which it moves.
    pub moves: Vec<(usize, usize)>,
    pub monomials: Monomials,
    pub sizes: Sizes,
}

impl Shape {
    pub fn new(model: &Model, request: &Request) -> Result<Arc<Self>, SolveError> {
        let (net, sizes) = (model.net(), Sizes::new(model.net()));
        needs::decay(net, request)?;
        if sizes.unknowns > MOST_UNKNOWNS {
            return Err(SolveError::declined("needs fewer servers, phases or states, or a coarser lattice"));
        }
        let step = net.lattice().cloned().unwrap_or_else(|| 1.into());
        let (mut lengths, mut senders, mut firsts, mut classes) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for class in net.classes() {
            let (source, length) = match class.source().trains() {
                Some(trains) => {
                    let known = lengths.iter().position(|known| known == trains.length());
                    lengths.extend(known.is_none().then(|| trains.length().clone()));
                    (trains.starts().clone(), Some(known.unwrap_or(lengths.len() - 1)))
                }
                None => (class.source().mapped(|amount| Rational::from(amount / &step)).with_state_arrivals(), None),
            };
            firsts.push(senders.len());
            senders
                .extend(source.state_arrivals().into_iter().flatten().map(|law| Sender { law: law.clone(), length }));
            classes.push(class.with_source(source));
        }
        let environment = Lumped::new(&Net::new(Time::Slotted, classes, 1.into(), None))?;
        let (states, transitions) = (environment.states(), environment.transitions::<Wide>(DOUBLE_BITS));
        let pairs = (0..states).flat_map(|from| (0..states).map(move |to| (from, to)));
        let moves: Vec<(usize, usize)> = pairs.filter(|&pair| !transitions[pair].is_zero()).collect();
        if closed_classes(states, moves.iter().copied()).iter().all(|class| class.len() < states) {
            return Err(SolveError::declined("needs sources whose periods cannot keep in step for ever"));
        }
        let active = |state| {
            let shares =
                environment.occupancy(state).zip(&firsts).flat_map(|((_, shares), first)| (*first..).zip(shares));
            let sends = |&(sender, share): &(usize, &u32)| *share > 0 && senders[sender].law.mean() > 0;
            shares.filter(sends).map(|(sender, &share)| (sender, share.into())).collect()
        };
        let (capacity, packet) = (sizes.capacity as usize, nearest_f64(&step.clone().recip()) as usize);
        let monomials = Monomials::new(lengths.iter().map(Period::phases).sum(), (capacity - 1) / packet);
        let active = (0..states).map(active).collect();
        Ok(Arc::new(Self {
            model: model.clone(),
            step,
            capacity,
            packet,
            lengths,
            senders,
            environment,
            active,
            moves,
            monomials,
            sizes,
        }))
    }

    /// The steps that are left of the capacity when the trains of a monomial are served.
    pub fn room(&self, monomial: usize) -> usize {
        self.capacity - self.packet * self.monomials.degree(monomial)
    }
}

/// The monomials in the phases up to some degree, by rising degree.
pub struct Monomials {
    /// The phases of each, with repeats, in rising order.
    pub factors: Vec<Vec<usize>>,
    /// For each but the first, the monomial without its last factor, and that factor.
    pub parents: Vec<(usize, usize)>,
    /// For each, the place of its product with each of the first few: those that keep it within the degree.
    pub products: Vec<Vec<usize>>,
}

impl Monomials {
    fn new(phases: usize, degree: usize) -> Self {
        let (mut factors, mut parents, mut parent) = (vec![Vec::new()], Vec::new(), 0);
        while let Some(own) = factors.get(parent).filter(|own| own.len() < degree).cloned() {
            for phase in own.last().copied().unwrap_or(0)..phases {
                factors.push([&own[..], &[phase]].concat());
                parents.push((parent, phase));
            }
            parent += 1;
        }
        let places: BTreeMap<&Vec<usize>, usize> = factors.iter().zip(0..).collect();
        let products = |own: &Vec<usize>| {
            let product = |other: &Vec<usize>| {
                let mut both = [&own[..], other].concat();
                both.sort_unstable();
                places.get(&both).copied()
            };
            factors.iter().map_while(product).collect()
        };
        Self { products: factors.iter().map(products).collect(), parents, factors }
    }

    pub fn len(&self) -> usize {
        self.factors.len()
    }

    pub fn degree(&self, monomial: usize) -> usize {
        self.factors[monomial].len()
    }

    /// The polynomial 1.
    pub fn one<T: Scalar>(&self, bits: u32) -> Vec<T> {
        (0..self.len()).map(|place| T::from_f64(f64::from(place == 0), bits)).collect()
    }

    /// The polynomial constant + Σ weights[j] δⱼ.
    pub fn linear<T: Scalar>(&self, constant: &T, weights: &[T]) -> Vec<T> {
        let terms = std::iter::once(constant).chain(weights).cloned();
        terms.chain(std::iter::repeat(constant.constant(0.0))).take(self.len()).collect()
    }

    /// The product of two polynomials, without the terms past the degree.
    pub fn times<T: Scalar>(&self, left: &[T], right: &[T]) -> Vec<T> {
        let mut product = vec![left[0].constant(0.0); self.len()];
        for (weight, places) in left.iter().zip(&self.products).filter(|(weight, _)| !weight.is_zero()) {
            places.iter().zip(right).for_each(|(&place, other)| product[place].add_product(weight, other));
        }
        product
    }

    /// Each monomial with a polynomial in place of each of its variables.
    pub fn composed<T: Scalar>(&self, variables: &[Vec<T>], bits: u32) -> Vec<Vec<T>> {
        let mut all = vec![self.one(bits)];
        self.parents.iter().for_each(|&(parent, phase)| all.push(self.times(&variables[phase], &all[parent])));
        all
    }
}

/// How large the boundary is.
pub struct Sizes {
    capacity: f64,
    /// Monomials times states.
    order: f64,
    unknowns: f64,
}

impl Sizes {
    pub fn new(net: &Net) -> Self {
        let step = net.lattice().cloned().unwrap_or_else(|| 1.into());
        let (capacity, packet) = (nearest_f64(&(net.capacity().clone() / &step)), nearest_f64(&step.recip()));
        let mut lengths: Vec<&Period> = Vec::new();
        for trains in net.classes().iter().filter_map(|class| class.source().trains()) {
            lengths.extend(Some(trains.length()).filter(|length| !lengths.contains(length)));
        }
        let (phases, degree) =
            (lengths.iter().map(|law| law.phases()).sum::<usize>(), ((capacity - 1.0) / packet).floor());
        let monomials: f64 = (1..=phases).map(|k| (degree + k as f64) / k as f64).product();
        let states = |class: &Class| class.with_source(class.source().with_state_arrivals()).states().to_f64();
        let order = monomials * net.classes().iter().map(states).product::<f64>();
        // The mean degree of a monomial is phases / (phases + 1) of the greatest.
        Self { capacity, order, unknowns: order * (capacity - packet * degree * phases as f64 / (phases + 1) as f64) }
    }

    /// The seconds at one node of the circle, on one core.
    pub fn node_seconds(&self, arithmetic: Arithmetic) -> f64 {
        let products = self.order.powi(2) * (6.0 * self.order + 4.0 * self.capacity + 40.0);
        1e-5 + products * arithmetic.multiply_add()
    }

    pub fn solving_cost(&self, arithmetic: Arithmetic) -> Cost {
        let held = self.unknowns.powi(2) + self.order.powi(2) * (40.0 * self.capacity + 200.0);
        Cost::new(self.unknowns.powi(3) / 3.0 * arithmetic.multiply_add() / TWO_CORES, held * arithmetic.bytes())
    }

    pub fn boundary_cost(&self, arithmetic: Arithmetic) -> Cost {
        let (solving, nodes) = (self.solving_cost(arithmetic), 200.0 + 20.0 * self.capacity);
        Cost::new(solving.seconds + nodes * self.node_seconds(arithmetic) / TWO_CORES, solving.bytes)
    }
}
