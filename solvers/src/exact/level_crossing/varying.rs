//! The time that a varying link takes to serve the work Y that is found: P(D > d) = E F(S(d)), where S(d) is the service.
//!
//! S(d) has an atom at d times each rate of service, and between them its law is a polynomial. Gauss's rule integrates
//! that against each cell of F.

use std::sync::Arc;

use rug::{Float, Rational};

use super::march::{Found, powers};
use crate::exact::service_law::{ByBand, ServiceLaw, Wanted};
use crate::model::servers::Servers;
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::quadrature::gauss;
use crate::numerics::scalar::{Real, Scalar};
use crate::{Metric, Request, SolveError};

pub fn ln_tail<R: Real>(
    found: &mut Found<R>,
    servers: &Servers,
    delays: &[Rational],
    request: &Request,
) -> Result<Vec<Float>, SolveError> {
    // The slope of the service's law is a difference.
    let bits = found.cells.bits() + 22;
    let service = ServiceLaw::new(servers, bits)?;
    let mut wanted = Vec::new();
    for time in delays {
        // The delay exceeds d at least when Y exceeds all that can be served.
        let ln_least = found.ln_tail(&Rational::from(time * servers.peak()), request)?.to_f64();
        let degree = service.degree(time, ln_least - f64::from(bits) * std::f64::consts::LN_2)?;
        wanted.push(Wanted { time, bands: service.rates.len() - 1, degree });
    }
    request.undertake(service.cost(&wanted))?;
    let rule: Vec<(Float, Float)> = gauss(found.cells.terms / 2 + 2, bits);
    let laws = service.polynomials(&wanted, request)?;
    delays.iter().zip(&laws).map(|(time, law)| Ok(tail(found, &service, time, law, &rule, request)?.ln())).collect()
}

fn tail<R: Real>(
    found: &mut Found<R>,
    service: &ServiceLaw,
    time: &Rational,
    law: &ByBand,
    rule: &[(Float, Float)],
    request: &Request,
) -> Result<Float, SolveError> {
    let (cells, bits) = (Arc::clone(&found.cells), rule[0].0.prec());
    let ends: Vec<Rational> = service.rates.iter().map(|rate| Rational::from(rate * time)).collect();
    let mut total = Float::new(bits);
    // The atoms: the link keeps its rate throughout.
    for (state, &place) in service.places.iter().enumerate() {
        let below = place.checked_sub(1).and_then(|band| law[band][state].last()).cloned().unwrap_or(Float::new(bits));
        let atom = law.get(place).map_or(Float::with_val(bits, 1), |band| band[state][0].clone()) - below;
        let (columns, ln_factor) = found.at(&ends[place], request)?;
        // A packet that finds nothing still waits for a stopped link.
        let waits = service.rates[place] == 0 && *cells.model.metric().kind() == Metric::Wait;
        total += atom * if waits { found.weights() } else { columns }[state].to_float() * ln_factor.exp();
    }
    for (band, by_state) in ends.windows(2).zip(law) {
        let (span, mut low) = (Rational::from(&band[1] - &band[0]), band[0].clone());
        let slopes: Vec<Vec<Float>> = by_state.iter().map(|law| derivative(law)).collect();
        while low < band[1] {
            request.spend(
                (rule.len() * slopes.len() * (slopes[0].len() + cells.terms)) as f64
                    * Arithmetic::Multiple(bits).multiply_add(),
            )?;
            let k = Rational::from(&low / &cells.width).floor();
            let (start, series) =
                (k.clone() * &cells.width, found.cell(k.numer().to_usize().unwrap_or(usize::MAX), request)?);
            let high = (start.clone() + &cells.width).min(band[1].clone());
            let (length, mut integral) = (Rational::from(&high - &low), Float::new(bits));
            for (node, weight) in rule {
                let step = (node.clone() + 1u32) / 2u32 * &length;
                let place = (step.clone() + Rational::from(&low - &start)) / &cells.width;
                let tails = series.apply_left(&powers(&R::from_float(&place, cells.bits()), cells.terms));
                let (from_low, to_high) =
                    (step.clone() + Rational::from(&low - &band[0]), Rational::from(&band[1] - &low) - step);
                let (ratio, scale) =
                    (from_low / &to_high, (to_high / &span).pow_u64(slopes[0].len().saturating_sub(1) as u64) * weight);
                for (slope, tail) in slopes.iter().zip(&tails) {
                    integral += slope.iter().rev().fold(Float::new(bits), |higher, term| higher * &ratio + term)
                        * &scale
                        * tail.to_float();
                }
            }
            total += integral * (length / &span) / 2u32 * (-cells.theta.clone() * start).exp();
            low = high;
        }
    }
    Ok(total)
}

/// The derivative of Σ cₖ uᵏ (1 − u)ⁿ⁻ᵏ, in the same form.
fn derivative(terms: &[Float]) -> Vec<Float> {
    let degree = terms.len() - 1;
    (0..degree).map(|k| terms[k + 1].clone() * (k + 1) - terms[k].clone() * (degree - k)).collect()
}
