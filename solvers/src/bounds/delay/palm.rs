//! What the Palm law of the followed traffic adds to a bound on the virtual delay.
//!
//! The factor is the mean of v(state found) · e^(θH) over the followed packets, or the followed work. H is the work that
//! comes at the same instant and goes ahead, and for a delay the packet's own.
//!
//! A slot's random order is that of a uniform mark on each unit. Given the followed unit's mark u, each other unit is
//! ahead with probability u, on its own. So the factor is the integral over u of a product over the sources. That is a
//! power series with no negative term, so it is convex, and the trapezoid rule bounds it from above.

use std::collections::{BTreeMap, HashMap};

use rug::{Float, Rational};

use crate::model::tilt::law::Law;
use crate::model::tilt::work::{SizeLaw, law_of};
use crate::numerics::logspace::{ln_1p_exp, ln_exp_m1, ln_sum};
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64};
use crate::windows::{Passage, Tilts};
use crate::{Arrivals, Class, Metric, Model, Request, SolveError, Time};

/// The factor rises with θ. Raising θ by this share covers the rounding, which is large beside a pole.
const THETA_ROUNDING: f64 = 1e-13;
/// The rise in the integrand's logarithm over the trapezoid next to u = 1, and the growth of each further one. The rule
/// is then about 0.2% too high.
const FIRST_RISE: f64 = 0.05;
const WIDENING: f64 = 1.08;
/// The seconds of one term of a law, or one state of a unit.
const TERM_SECONDS: f64 = 1e-7;

pub struct Palm {
    time: Time,
    counts_own_size: bool,
    /// None for the virtual delay, which is taken at an arbitrary instant.
    peers: Vec<Peer>,
    /// The logarithm of the rate of the followed packets or work.
    ln_rate: f64,
    /// The work of the integrand at one u.
    seconds: f64,
}

struct Peer {
    /// The place of its class in the net.
    class: usize,
    count: f64,
    /// Each type's size, and whether it is followed.
    types: Vec<(SizeLaw, bool)>,
    units: Vec<Unit>,
}

/// The moves that bring the same batches. Followed fluid is a unit with an empty batch.
struct Unit {
    batch: Vec<usize>,
    copies: Law<f64>,
    /// Each state that sends it, with the logarithm of the stationary rate of doing so.
    ln_rates: Vec<(usize, f64)>,
}

/// A unit at one θ, in logarithms.
struct Tilted<'a> {
    copies: &'a Law<f64>,
    /// Σ π v · weight.
    ln_weight: f64,
    /// E e^(θ · batch) − 1.
    ln_growth: f64,
    /// E e^(θH) within the batch, summed over its followed packets.
    ln_followed: f64,
}

impl Palm {
    pub fn new(passage: &Passage) -> Result<Self, SolveError> {
        let (model, classes) = (&passage.model, passage.net.classes());
        let kind = model.metric().kind();
        let peers = passage.peers.clone().filter(|_| *kind != Metric::VirtualDelay);
        let peers: Vec<Peer> = peers.map(|place| Peer::new(model, place, &classes[place])).collect::<Result<_, _>>()?;
        let rate: Rational = classes[passage.peers.clone()].iter().map(|class| model.followed_rate(class)).sum();
        let terms: usize = peers.iter().flat_map(|peer| &peer.units).map(|unit| 4 + unit.copies.parts.len()).sum();
        Ok(Self {
            time: model.time(),
            counts_own_size: *kind == Metric::Delay,
            peers,
            ln_rate: ln_of(&rate),
            seconds: TERM_SECONDS * terms as f64,
        })
    }

    /// The logarithm of the factor; `None` where it is infinite.
    pub fn ln_factor(&self, tilts: &Tilts, request: &Request) -> Option<f64> {
        if self.peers.is_empty() {
            return Some(0.0);
        }
        let units = self.tilted(tilts, request)?;
        let ln_at = |mark: f64| self.ln_integrand(&units, mark, |_| 0.0, request);
        if self.time == Time::Fluid {
            return ln_at(0.0);
        }
        let (mut mark, mut ln_right, mut width) = (1.0_f64, ln_at(1.0)?, 1.0 / 16.0);
        while width > 1e-14 && ln_right - ln_at(1.0 - width)? > FIRST_RISE {
            width /= 2.0;
        }
        let mut ln_areas = Vec::new();
        while mark > 0.0 {
            let left = (mark - width).max(0.0);
            let ln_left = ln_at(left)?;
            ln_areas.push(ln_sum(&[ln_left, ln_right], DOUBLE_BITS) + ((mark - left) / 2.0).ln());
            (mark, ln_right, width) = (left, ln_left, width * WIDENING);
        }
        Some(ln_sum(&ln_areas, DOUBLE_BITS))
    }

    /// The same where the followed unit comes last in its slot, with a further factor that depends on its class.
    pub fn ln_factor_if_last(&self, tilts: &Tilts, ln_extra: impl Fn(usize) -> f64, request: &Request) -> Option<f64> {
        if self.peers.is_empty() {
            return Some(0.0);
        }
        self.ln_integrand(&self.tilted(tilts, request)?, f64::from(self.time == Time::Slotted), ln_extra, request)
    }

    fn tilted(&self, tilts: &Tilts, request: &Request) -> Option<Vec<Vec<Tilted<'_>>>> {
        let theta = tilts.theta * (1.0 + THETA_ROUNDING);
        let mut peers = Vec::new();
        for peer in &self.peers {
            let ln_mgfs: Vec<f64> = peer.types.iter().map(|(size, _)| size.ln_mgf(theta)).collect();
            let (ln_vector, mut units) = (&tilts.ln_vectors[peer.class], Vec::new());
            for unit in &peer.units {
                request.spend(TERM_SECONDS * (unit.ln_rates.len() + unit.batch.len()) as f64).ok()?;
                let (mut ln_ahead, mut followed) = (0.0, Vec::new());
                for &kind in &unit.batch {
                    let ln_own = if self.counts_own_size { ln_mgfs[kind] } else { 0.0 };
                    followed.extend(peer.types[kind].1.then_some(ln_ahead + ln_own));
                    ln_ahead += ln_mgfs[kind];
                }
                let weights: Vec<f64> = unit.ln_rates.iter().map(|&(state, ln)| ln + ln_vector[state]).collect();
                units.push(Tilted {
                    copies: &unit.copies,
                    ln_weight: ln_sum(&weights, DOUBLE_BITS),
                    ln_growth: ln_exp_m1(Some(ln_ahead).filter(|ln| ln.is_finite())?),
                    ln_followed: if unit.batch.is_empty() { 0.0 } else { ln_sum(&followed, DOUBLE_BITS) },
                });
            }
            peers.push(units);
        }
        Some(peers)
    }

    /// Σₖ Nₖ Tₖ(u) Gₖ(u)^(Nₖ − 1) Π Gₗ(u)^Nₗ over the rate. With P the generating function of a unit's copies and
    /// z = 1 + u · growth, G = 1 + Σ weight · (P(z) − 1) and T = Σ weight · P′(z) · followed.
    fn ln_integrand(
        &self,
        units: &[Vec<Tilted>],
        mark: f64,
        ln_extra: impl Fn(usize) -> f64,
        request: &Request,
    ) -> Option<f64> {
        request.spend(self.seconds).ok()?;
        let (mut ln_others, mut ln_senders) = (0.0, Vec::new());
        for (peer, units) in self.peers.iter().zip(units) {
            let (mut gains, mut sendings) = (Vec::new(), Vec::new());
            for unit in units {
                let ln_z = ln_1p_exp(mark.ln() + unit.ln_growth);
                let (ln_p, copies) = (unit.copies.ln_mgf(&ln_z), unit.copies.tilted(&ln_z)?.mean());
                gains.push(unit.ln_weight + ln_exp_m1(ln_p));
                sendings.push(unit.ln_weight + ln_p + copies.ln() - ln_z + unit.ln_followed);
            }
            let ln_g = ln_1p_exp(ln_sum(&gains, DOUBLE_BITS));
            ln_others += peer.count * ln_g;
            ln_senders.push(peer.count.ln() + ln_sum(&sendings, DOUBLE_BITS) - ln_g + ln_extra(peer.class));
        }
        Some(ln_others + ln_sum(&ln_senders, DOUBLE_BITS) - self.ln_rate).filter(|ln| ln.is_finite())
    }
}

impl Peer {
    fn new(model: &Model, place: usize, class: &Class) -> Result<Self, SolveError> {
        let (source, once) = (class.source(), Arrivals::Finite { outcomes: vec![(1.into(), 1.into())] });
        // The units are kept in the order in which they are met, so that their sums do not vary between runs.
        let (mut places, mut units) = (HashMap::new(), Vec::new());
        let mut add = |batch, copies, state: usize, weight: &Rational| {
            let place = *places.entry((batch, copies)).or_insert(units.len());
            if place == units.len() {
                units.push((batch, copies, BTreeMap::<usize, Rational>::new()));
            }
            *units[place].2.entry(state).or_default() += weight;
        };
        let (moves, types) = source.packets().map_or((&[][..], &[][..]), |sent| (sent.moves(), sent.types()));
        for step in moves.iter().filter(|step| !step.batch.is_empty()) {
            add(&step.batch[..], &step.copies, step.from, &step.weight);
        }
        let rates = source.rates().filter(|_| model.follows(class, None)).unwrap_or_default();
        rates.iter().enumerate().for_each(|(state, rate)| add(&[], &once, state, rate));
        if units.iter().any(|(_, copies, _)| !nearest_f64(&copies.mean()).is_normal()) {
            return Err(SolveError::declined("needs rates and probabilities within the range of a double"));
        }
        let unit = |(batch, copies, weights): (&[usize], &Arrivals, BTreeMap<usize, Rational>)| {
            let ln_rate =
                |(state, weight): (usize, Rational)| (state, ln_of(&source.stationary()[state]) + ln_of(&weight));
            Unit { batch: batch.to_vec(), copies: law_of(copies), ln_rates: weights.into_iter().map(ln_rate).collect() }
        };
        Ok(Self {
            class: place,
            count: class.count() as f64,
            types: types.iter().map(|kind| (SizeLaw::new(&kind.size), model.follows(class, Some(kind)))).collect(),
            units: units.into_iter().map(unit).collect(),
        })
    }
}

fn ln_of(value: &Rational) -> f64 {
    Float::with_val(DOUBLE_BITS, value).ln().to_f64()
}
