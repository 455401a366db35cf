//! The law of one slot's arrivals, held only at the amounts that can occur, and in logarithms.
//!
//! Each amount also carries a *gain*: the conditional mean of a weight that multiplies over independent sources. All
//! amounts from a cutoff on are gathered in one, whose gain takes in e^(θ · overshoot), so nothing is truncated.

use rug::{Float, Integer, Rational};

use crate::model::net::common_step;
use crate::numerics::arithmetic::TWO_CORES;
use crate::numerics::logspace::logarithm;
use crate::{Arrivals, Class, Request, SolveError};

/// Measured: the time that a convolution spends on one pair of atoms, in its two passes.
pub const SECONDS_PER_PAIR: f64 = 1.1e-8;
/// A term this far below the greatest, in logarithms, is lost in rounding.
const NEGLIGIBLE: f64 = -45.0;

#[derive(Clone, Copy, Debug)]
pub struct Atom {
    /// In steps of the scale.
    pub amount: u128,
    pub ln_mass: f64,
    pub ln_gain: f64,
}

impl Atom {
    /// The two events as one, at this atom's amount.
    pub fn joined(self, other: Self) -> Self {
        let (major, minor) = if self.ln_mass >= other.ln_mass { (self, other) } else { (other, self) };
        let ln_odds = minor.ln_mass - major.ln_mass;
        let growth = ln_odds.exp().ln_1p();
        let ln_gain = ln_add(major.ln_gain, minor.ln_gain + ln_odds) - growth;
        Self { amount: self.amount, ln_mass: major.ln_mass + growth, ln_gain }
    }
}

/// Atoms by rising amount. The masses may sum to less than 1.
pub type Law = Vec<Atom>;

/// The law of no arrivals.
pub fn nothing() -> Law {
    vec![Atom { amount: 0, ln_mass: 0.0, ln_gain: 0.0 }]
}

/// `ln(e^a + e^b)`.
pub fn ln_add(a: f64, b: f64) -> f64 {
    let (most, least) = if a > b { (a, b) } else { (b, a) };
    if least.is_finite() { most + (least - most).exp().ln_1p() } else { most }
}

pub fn ln_of(value: &Rational) -> f64 {
    logarithm(&Float::with_val(128, value))
}

/// The logarithm of the probability that a Poisson number is `count`.
pub fn ln_poisson(ln_mean: f64, count: f64) -> f64 {
    count * ln_mean - ln_mean.exp() - libm::lgamma(count + 1.0)
}

/// `ln E e^(θA)` for a geometric law. θ may be so close to its pole that only its own precision will do.
pub fn ln_geometric_mgf(law: &Arrivals, theta: &Float) -> f64 {
    law.mgf_minus_one(theta).map_or(f64::INFINITY, |growth| logarithm(&(growth + 1u32)))
}

/// The largest step of which all that these classes send is a whole multiple.
pub fn amount_step(classes: &[Class]) -> Rational {
    common_step(classes.iter().flat_map(|class| class.source().move_arrivals()).flat_map(|(_, law)| law.generators()))
}

/// The units, cutoff and exponent that a family of laws shares.
pub struct Scale<'a> {
    step: Rational,
    pub cutoff: u128,
    theta: Float,
    /// θ for one step.
    pub decay: f64,
    request: &'a Request,
}

impl<'a> Scale<'a> {
    /// The cutoff is the first step above `limit`.
    pub fn new(step: Rational, limit: &Rational, theta: Float, request: &'a Request) -> Result<Self, SolveError> {
        let cutoff = (Integer::from(Rational::from(limit / &step).floor_ref()) + 1u32).to_u128();
        let cutoff = cutoff.filter(|&cutoff| cutoff < u128::MAX / 4);
        let cutoff = cutoff.ok_or_else(|| SolveError::declined("needs amounts that span fewer than 2^126 steps"))?;
        Ok(Self { decay: (theta.clone() * &step).to_f64(), step, cutoff, theta, request })
    }

    /// An amount in steps, not rounded.
    pub fn steps(&self, amount: &Rational) -> Rational {
        Rational::from(amount / &self.step)
    }

    /// Amounts past the cutoff are held just as far as keeps their sums from overflowing.
    fn whole_steps(&self, amount: &Rational) -> u128 {
        self.steps(amount).numer().to_u128().unwrap_or(u128::MAX).min(u128::MAX / 4)
    }

    /// The law of the sum of `count` independent amounts, with no gain but that of the overshoot.
    pub fn sum_of(&self, arrivals: &Arrivals, count: u64) -> Result<Law, SolveError> {
        let atoms = match arrivals {
            Arrivals::Poisson { mean, size } => return Ok(self.poisson(&Rational::from(mean * count), size)),
            Arrivals::Geometric { mean, size } => self.geometric(arrivals, mean, size),
            Arrivals::Finite { outcomes } => self.gathered(outcomes.iter().map(|(amount, probability)| Atom {
                amount: self.whole_steps(amount),
                ln_mass: ln_of(probability),
                ln_gain: 0.0,
            })),
        };
        self.power(&atoms, count)
    }

    /// The atoms of 0, 1, 2… packets, up to the first at or past the cutoff.
    fn packets(&self, size: &Rational, ln_mass: impl Fn(f64) -> f64) -> Law {
        let size = self.whole_steps(size);
        let atom = |packets: u128| Atom { amount: packets * size, ln_mass: ln_mass(packets as f64), ln_gain: 0.0 };
        (0..=self.cutoff.div_ceil(size)).map(atom).collect()
    }

    fn poisson(&self, mean: &Rational, size: &Rational) -> Law {
        let (ln_mean, decay) = (ln_of(mean), self.decay * self.whole_steps(size) as f64);
        let mut atoms = self.packets(size, |packets| ln_poisson(ln_mean, packets));
        let last = atoms.len() - 1;
        // ln Σ P(last + k) / P(last) over k ≥ 0, for a Poisson law of any mean.
        let ln_series = |ln_mean: f64| {
            let (mut total, mut term, mut packets) = (0.0, 0.0, last as f64);
            while term > total + NEGLIGIBLE {
                packets += 1.0;
                term += ln_mean - packets.ln();
                total = ln_add(total, term);
            }
            total
        };
        let plain = ln_series(ln_mean);
        atoms[last].ln_mass += plain;
        atoms[last].ln_gain = ln_series(ln_mean + decay) - plain;
        self.gathered(atoms)
    }

    fn geometric(&self, arrivals: &Arrivals, mean: &Rational, size: &Rational) -> Law {
        let first = (mean.clone() + 1u32).recip();
        let (ln_first, ln_ratio) = (ln_of(&first), ln_of(&(first * mean)));
        let mut atoms = self.packets(size, |packets| ln_first + packets * ln_ratio);
        let last = atoms.len() - 1;
        // The overshoot has the law of the whole.
        atoms[last].ln_mass -= ln_first;
        atoms[last].ln_gain = ln_geometric_mgf(arrivals, &self.theta);
        self.gathered(atoms)
    }

    /// The law made of these atoms, which may repeat an amount or lie past the cutoff.
    pub fn gathered(&self, atoms: impl IntoIterator<Item = Atom>) -> Law {
        let mut law: Law = atoms.into_iter().map(|atom| self.cut(atom)).collect();
        law.sort_by_key(|atom| atom.amount);
        law.dedup_by(|next, kept| {
            let same = next.amount == kept.amount;
            if same {
                *kept = kept.joined(*next);
            }
            same
        });
        law
    }

    fn cut(&self, atom: Atom) -> Atom {
        if atom.amount <= self.cutoff {
            return atom;
        }
        let overshoot = atom.amount - self.cutoff;
        // The conversion from 128 bits is slow.
        let overshoot = u32::try_from(overshoot).map_or_else(|_| overshoot as f64, f64::from);
        Atom { amount: self.cutoff, ln_gain: atom.ln_gain + self.decay * overshoot, ..atom }
    }

    /// The law of the sum of `count` independent amounts that follow `law`.
    pub fn power(&self, law: &Law, count: u64) -> Result<Law, SolveError> {
        match (count, &law[..]) {
            (0, _) => Ok(nothing()),
            (1, _) => Ok(law.clone()),
            (_, &[low, high]) if high.amount.checked_mul(count.into()).is_some() => Ok(self.binomial(low, high, count)),
            _ => {
                let half = self.power(law, count / 2)?;
                let even = self.convolved(&half, &half)?;
                if count.is_multiple_of(2) { Ok(even) } else { self.convolved(&even, law) }
            }
        }
    }

    fn binomial(&self, low: Atom, high: Atom, count: u64) -> Law {
        let ln_orders = libm::lgamma(count as f64 + 1.0);
        self.gathered((0..=count).map(|highs| {
            let amount = low.amount * u128::from(count - highs) + high.amount * u128::from(highs);
            let (lows, highs) = ((count - highs) as f64, highs as f64);
            let ln_ways = ln_orders - libm::lgamma(lows + 1.0) - libm::lgamma(highs + 1.0);
            let ln_mass = ln_ways + lows * low.ln_mass + highs * high.ln_mass;
            Atom { amount, ln_mass, ln_gain: lows * low.ln_gain + highs * high.ln_gain }
        }))
    }

    /// The law of the sum of two independent amounts.
    pub fn convolved(&self, left: &Law, right: &Law) -> Result<Law, SolveError> {
        let pairs = left.len() * right.len();
        let (Some(first), Some(last)) = (self.sum(left.first(), right.first()), self.sum(left.last(), right.last()))
        else {
            return Ok(Law::new());
        };
        if left.len() == 1 || right.len() == 1 || last - first >= pairs as u128 {
            let mut atoms = Law::with_capacity(pairs);
            self.for_each_pair(left, right, |atom| atoms.push(atom))?;
            return Ok(self.gathered(atoms));
        }
        // For each amount, first its greatest term with and without the gain, and then the sums in those units.
        let mut tops = vec![(f64::NEG_INFINITY, f64::NEG_INFINITY); (last - first) as usize + 1];
        self.for_each_pair(left, right, |atom| {
            let (plain, gained) = &mut tops[(atom.amount - first) as usize];
            (*plain, *gained) = (plain.max(atom.ln_mass), gained.max(atom.ln_mass + atom.ln_gain));
        })?;
        let mut sums = vec![(0.0, 0.0); tops.len()];
        let exp = |ln: f64| if ln > NEGLIGIBLE { ln.exp() } else { 0.0 };
        self.for_each_pair(left, right, |atom| {
            let place = (atom.amount - first) as usize;
            let (plain, gained) = tops[place];
            sums[place].0 += exp(atom.ln_mass - plain);
            sums[place].1 += exp((atom.ln_mass - plain) + (atom.ln_gain - (gained - plain)));
        })?;
        let places = (first..).zip(tops.into_iter().zip(sums)).filter(|(_, (_, (mass, _)))| *mass > 0.0);
        let atoms = places.map(|(amount, ((plain, gained), (mass, gained_mass)))| Atom {
            amount,
            ln_mass: plain + mass.ln(),
            ln_gain: (gained - plain) + (gained_mass / mass).ln(),
        });
        Ok(atoms.collect())
    }

    fn sum(&self, a: Option<&Atom>, b: Option<&Atom>) -> Option<u128> {
        Some((a?.amount + b?.amount).min(self.cutoff))
    }

    fn for_each_pair(&self, left: &Law, right: &Law, mut visit: impl FnMut(Atom)) -> Result<(), SolveError> {
        for rows in left.chunks(1 + 1_000_000 / right.len()) {
            self.request.spend((rows.len() * right.len()) as f64 * SECONDS_PER_PAIR / 2.0 / TWO_CORES)?;
            for a in rows {
                for b in right {
                    let (ln_mass, ln_gain) = (a.ln_mass + b.ln_mass, a.ln_gain + b.ln_gain);
                    visit(self.cut(Atom { amount: a.amount + b.amount, ln_mass, ln_gain }));
                }
            }
        }
        Ok(())
    }
}
