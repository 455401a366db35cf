//! One source's matrix, tilted by e^(θ · work).

pub(crate) mod bend;
pub(crate) mod characteristic;
mod horizon;
pub(crate) mod kernel;
pub(crate) mod law;
mod transform;
pub(crate) mod work;

use super::arrivals::Arrivals;
use super::chain::{Move, Time};
use super::size::Size;
use super::source::Source;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::perron::{Entry, Proceed, TiltedChain};
use crate::numerics::scalar::{Real, dot, rounded};

/// The Perron pair of Q + θR (fluid), or of the matrix of P(i, j) · E e^(θA) over the moves (slotted).
#[derive(Clone, Debug)]
pub(crate) struct Tilt<R> {
    /// g(θ): the top eigenvalue (fluid) or the log spectral radius (slotted). The effective bandwidth is g(θ) / θ.
    pub cumulant: R,
    /// The right eigenvector v of the source run backwards in time, with π·v = 1. The left eigenvector is πv.
    /// For trains it is that of whole messages, and for a semi-Markov source the least value over a sojourn.
    pub vector: Vec<R>,
}

/// Why a source has no tilt at some θ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoTilt {
    /// θ is past the pole of a geometric or phase-type law.
    Diverges,
    /// The entries leave the range of the number type, or the work was stopped.
    OutOfRange,
}

impl Source {
    /// The tilt at θ ≥ 0, at θ's precision. The cumulant keeps its relative accuracy as θ goes to 0.
    pub(crate) fn tilt<R: Real>(&self, theta: &R) -> Result<Tilt<R>, NoTilt> {
        self.watched_tilt(theta, theta.bits(), None, &|_| Some(()))
    }

    /// The same at so many bits, perhaps from the vector of a tilt `nearby`, for a caller that counts the work. Beside
    /// the pole of a geometric law, θ needs more bits than its tilt.
    pub(crate) fn watched_tilt<R: Real>(
        &self,
        theta: &R,
        bits: u32,
        nearby: Option<&[R]>,
        proceed: Proceed,
    ) -> Result<Tilt<R>, NoTilt> {
        if let Some(trains) = self.trains() {
            return trains.at_once.watched_tilt(theta, bits, nearby, proceed);
        }
        proceed(self.tilting_seconds(bits, theta.bits())).ok_or(NoTilt::OutOfRange)?;
        if self.beyond_markov().is_some() {
            let tilt = self.semi_markov().and_then(|own| own.tilt(self.stationary(), &theta.to_float(), bits));
            let Tilt { cumulant, vector } = tilt.ok_or(NoTilt::OutOfRange)?;
            let vector: Vec<R> = vector.iter().map(|entry| R::from_float(entry, bits)).collect();
            let is_held = vector.iter().all(|entry| entry.is_finite() && entry.is_positive());
            return is_held
                .then(|| Tilt { cumulant: R::from_float(&cumulant, bits), vector })
                .ok_or(NoTilt::OutOfRange);
        }
        let stationary: Vec<R> = rounded(self.stationary(), bits);
        let chain = self.reversed_chain(theta, &stationary).ok_or(NoTilt::Diverges)?;
        let vector = chain.right_vector(nearby, proceed).ok_or(NoTilt::OutOfRange)?;
        let scale = dot(&stationary, &vector, bits);
        let vector: Vec<R> = vector.into_iter().map(|entry| entry / &scale).collect();
        // π annuls the generator, so the eigenvalue is π · gains · v: a sum of positive terms.
        let mut root = R::zero(bits);
        for Entry { from, to, gain, .. } in chain.entries {
            root.add_product(&(gain * &vector[to]), &stationary[from]);
        }
        let cumulant = if self.time() == Time::Fluid { root } else { root.ln_1p() };
        if cumulant.is_finite() { Ok(Tilt { cumulant, vector }) } else { Err(NoTilt::OutOfRange) }
    }

    /// The tilted matrix of the source run backwards; in slotted time, less the identity. `None` where it diverges.
    ///
    /// It is reversed in floats, because the exact stationary law of a large source has thousands of digits.
    pub(crate) fn reversed_chain<R: Real>(&self, theta: &R, stationary: &[R]) -> Option<TiltedChain<R>> {
        let bits = stationary[0].bits();
        let zero = || R::zero(bits);
        let back = |step: &Move| {
            let weight = stationary[step.from].clone() / &stationary[step.to] * R::from_rational(&step.weight, bits);
            Entry { from: step.to, to: step.from, weight, gain: zero() }
        };
        let mut entries: Vec<_> = self.moves().iter().map(back).collect();
        for (entry, growth) in entries.iter_mut().zip(self.by_move(|law| law.mgf_minus_one(theta))) {
            entry.gain = entry.weight.clone() * growth?;
        }
        if let Some(packets) = self.packets() {
            for (step, growth) in packets.moves().iter().zip(packets.growths(theta)?) {
                let gain = stationary[step.from].clone() / &stationary[step.to]
                    * R::from_rational(&step.weight, bits)
                    * growth;
                match self.moves().binary_search_by_key(&(step.from, step.to), |known| (known.from, known.to)) {
                    Ok(place) => entries[place].gain += &gain,
                    Err(_) => entries.push(Entry { from: step.to, to: step.from, weight: zero(), gain }),
                }
            }
        }
        for (state, rate) in self.rates().into_iter().flatten().enumerate() {
            entries.push(Entry { from: state, to: state, weight: zero(), gain: R::from_rational(rate, bits) * theta });
        }
        Some(TiltedChain { states: self.states(), bits, entries })
    }

    /// A function of each move's law, worked out once for the moves of a state that share theirs. Empty in fluid time.
    pub(crate) fn by_move<T: Clone>(&self, value: impl Fn(&Arrivals) -> T) -> impl Iterator<Item = T> {
        self.move_arrivals().scan(None, move |known: &mut Option<(&Arrivals, T)>, (_, law)| {
            known.take_if(|(last, _)| !std::ptr::eq(*last, law));
            Some(known.get_or_insert_with(|| (law, value(law))).1.clone())
        })
    }

    /// The seconds that it takes to write the tilted matrix down at so many bits, from a θ with `theta_bits`.
    pub(crate) fn tilting_seconds(&self, bits: u32, theta_bits: u32) -> f64 {
        match (self.trains(), self.semi_markov()) {
            (Some(trains), _) => return trains.at_once.tilting_seconds(bits, theta_bits),
            (_, Some(semi_markov)) => return semi_markov.tilting_seconds(bits),
            (None, None) => {}
        }
        let amounts = |law: &Arrivals| law.generators().len();
        let amounts: usize = match self.state_arrivals() {
            Some(laws) => laws.iter().map(amounts).sum(),
            None => self.by_move(amounts).sum(),
        };
        let amounts = amounts
            + self.packets().map_or(0, |packets| {
                let terms = |size: &Size| size.phases().map_or(size.generators().len(), |law| law.phases().pow(2));
                packets.moves().len() + packets.sent_sizes().map(terms).sum::<usize>()
            });
        let arithmetic = Arithmetic::of_bits(bits);
        let entries = (self.moves().len() + 2 * self.states() + amounts) as f64;
        entries * (1e-7 + 5.0 * arithmetic.multiply_add()) + amounts as f64 * Arithmetic::of_bits(theta_bits).function()
    }
}
