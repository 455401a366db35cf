//! The characteristic function of one move's work under a tilt by θ, at any precision.

use super::law::Law;
use super::work::{Phases, SizeLaw, Work};
use crate::model::Time;
use crate::numerics::lu::Lu;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{ComplexPart, Scalar, dot};

pub(super) struct Transform<'a, R: ComplexPart> {
    /// `ln E e^(θ · work)`.
    pub ln_gain: R,
    /// About how many roundings a value is off by.
    pub roundings: f64,
    /// The terms of one value.
    pub terms: usize,
    shape: Shape<'a, R>,
}

enum Shape<'a, R: ComplexPart> {
    Amount(Law<R>),
    PhaseType { phases: &'a Phases, theta: R, at_theta: R::Complex },
    Packets { copies: Law<R>, batch: Vec<Transform<'a, R>> },
}

impl<'a, R: ComplexPart> Transform<'a, R> {
    /// For ω up to `highest`. `None` past a pole, or for more copies than an integer holds.
    pub fn new(work: &'a Work, theta: &R, highest: f64) -> Option<Self> {
        let (copies, batch) = match work {
            Work::Amount(law) => return Self::of_amount(law, theta, highest),
            Work::Packets { copies, batch } => (copies.converted(|value| R::of_f64(*value, theta.bits())), batch),
        };
        copies.parts.iter().all(|part| part.shape.size().to_f64() < u64::MAX as f64).then_some(())?;
        let of_size = |size: &'a SizeLaw| match size {
            SizeLaw::Finite(law) => Self::of_amount(law, theta, highest),
            SizeLaw::PhaseType(phases) => Self::of_phases(phases, theta, highest),
        };
        let batch: Vec<Self> = batch.iter().map(|size| of_size(size)).collect::<Option<_>>()?;
        let ln_batch = batch.iter().fold(theta.constant(0.0), |total, size| total + &size.ln_gain);
        let (ln_gain, copies) = (copies.ln_mgf(&ln_batch), copies.tilted(&ln_batch)?);
        // Each copy repeats the error of the batch.
        let of_batch = batch.iter().map(|size| size.roundings + 4.0 * size.ln_gain.to_f64()).sum::<f64>();
        let roundings = copies.roundings(ln_batch.to_f64() + 4.0) + 2.0 * copies.mean().to_f64() * of_batch;
        let terms = copies.parts.len() + batch.iter().map(|size| size.terms).sum::<usize>();
        Some(Self { ln_gain, roundings, terms, shape: Shape::Packets { copies, batch } })
    }

    fn of_amount(law: &Law<f64>, theta: &R, highest: f64) -> Option<Self> {
        let law: Law<R> = law.converted(|value| R::of_f64(*value, theta.bits()));
        let (ln_gain, tilted) = (law.ln_mgf(theta), law.tilted(theta)?);
        let (roundings, terms) = (tilted.roundings(theta.to_f64() + highest), law.parts.len());
        Some(Self { ln_gain, roundings, terms, shape: Shape::Amount(tilted) })
    }

    fn of_phases(phases: &'a Phases, theta: &R, highest: f64) -> Option<Self> {
        // No entry of the inverse is larger in modulus than at θ, where these are its row sums.
        let (gain, _, lengths) = phases.lengths(theta.to_f64())?;
        let longest = lengths.into_iter().fold(0.0, f64::max);
        let (size, shift) =
            (phases.start.len(), if phases.time == Time::Fluid { gain + highest } else { 2.0 + highest });
        let norm = shift + (0..size).map(|phase| 2.0 * phases.leaving::<f64>(phase, 53)).fold(0.0, f64::max);
        let at_theta = phases.mgf::<R>(R::Complex::from_real(theta.clone()));
        Some(Self {
            ln_gain: Some(at_theta.modulus().ln()).filter(|ln| ln.is_finite())?,
            roundings: 16.0 * size as f64 * norm * longest * (1.0 + gain * longest),
            terms: 2 + size.pow(3) / 8,
            shape: Shape::PhaseType { phases, theta: theta.clone(), at_theta },
        })
    }

    /// `E e^((θ + iω) · work) / E e^(θ · work)`.
    pub fn at(&self, omega: &R) -> R::Complex {
        match &self.shape {
            Shape::Amount(law) => law.characteristic(omega),
            Shape::PhaseType { phases, theta, at_theta } => {
                phases.mgf::<R>(R::complex(theta.clone(), omega.clone())) / at_theta
            }
            Shape::Packets { copies, batch } => {
                let one = batch.iter().fold(R::Complex::one(omega.bits()), |product, size| product * size.at(omega));
                copies.generating(|count| one.pow_u64(count.to_f64() as u64))
            }
        }
    }
}

impl Phases {
    fn leaving<R: ComplexPart>(&self, phase: usize, bits: u32) -> R {
        let weights = self.coupling.row(phase).iter().chain([&self.endings[phase]]);
        weights.fold(R::zero(bits), |total, weight| total + R::of_f64(*weight, bits))
    }

    /// α(−T − u)⁻¹t, where t holds the weights of ending. It is not a number where the matrix is singular.
    fn mgf<R: ComplexPart>(&self, s: R::Complex) -> R::Complex {
        let (size, bits) = (self.start.len(), s.bits());
        let complex = |value: &f64| R::Complex::from_real(R::of_f64(*value, bits));
        let gain = if self.time == Time::Fluid { s } else { complex(&1.0) - (-s).exp() };
        let matrix = Matrix::from_fn(size, size, bits, |i, j| match i == j {
            true => R::Complex::from_real(self.leaving::<R>(i, bits)) - &gain,
            false => -complex(&self.coupling[(i, j)]),
        });
        let [start, endings] =
            [&self.start, &self.endings].map(|values| values.iter().map(complex).collect::<Vec<_>>());
        Lu::new(matrix).map_or_else(|| complex(&f64::NAN), |lu| dot(&start, &lu.solve(&endings), bits))
    }
}
