//! The mean buffer contents that trains would give on one channel, if their correlation were neglected.
//!
//! Reference: the survey, section 2.4 and figure 1.

use rug::Rational;

use crate::model::tilt::work::SizeLaw;
use crate::model::{Arrivals, Model, Size, Trains};
use crate::numerics::scalar::{DOUBLE_BITS, nearest_f64, rounded};
use crate::{Request, SolveError};

/// None unless the model is one source of trains with an infinite buffer and a capacity of 1.
pub(super) fn mean_contents(model: &Model, request: &Request) -> Vec<(&'static str, Result<f64, SolveError>)> {
    let ([class], None, None) = (model.classes(), model.service(), model.buffer()) else { return Vec::new() };
    let trains =
        class.source().trains().filter(|_| class.count() == 1 && *model.capacity() == 1 && *model.mean_rate() > 0);
    let Some(trains) = trains else { return Vec::new() };
    let (load, spare) = (nearest_f64(model.mean_rate()), nearest_f64(&Rational::from(1 - model.mean_rate())));
    // For independent arrivals A, E S = E A + E A(A − 1) / (2 (1 − E A)).
    let of_independent = move |pairs: f64| load + pairs / (2.0 * spare);
    let pairs = |law: &Arrivals| law.variance() + law.mean().square() - law.mean();
    let of_trains = SizeLaw::new(&Size::phase_type(trains.length().clone())).variance().map(|variance| {
        let length = nearest_f64(&trains.length().mean());
        let (starts, length_pairs) = (load / length, variance + length * (length - 1.0));
        // Whole messages would leave the contents and what the running trains have still to send.
        let whole = nearest_f64(&trains.starts().mean_over_slots(pairs)) * length * length + starts * length_pairs;
        of_independent(whole) - starts * length_pairs / 2.0
    });
    let by_state: Vec<[f64; 2]> =
        trains.laws().iter().map(|law| [law.mean(), pairs(law)].map(|own| nearest_f64(&own))).collect();
    vec![
        ("mean_contents_uncorrelated_trains", of_trains.ok_or_else(super::out_of_range)),
        ("mean_contents_uncorrelated_packets", running_pairs(trains, &by_state, request).map(of_independent)),
    ]
}

/// E A(A − 1) for the number A of running trains, from that mean and the plain one of each state's starts.
fn running_pairs(trains: &Trains, by_state: &[[f64; 2]], request: &Request) -> Result<f64, SolveError> {
    let shares: Vec<f64> = rounded(trains.starts().stationary(), DOUBLE_BITS);
    let moves: Vec<_> = trains.starts().moves().iter().map(|step| (step, nearest_f64(&step.weight))).collect();
    // For each state that an age is in, the mean number of younger trains that are running.
    let (mut younger, mut pairs) = (vec![0.0; shares.len()], 0.0);
    for (running, older) in trains.by_age(vec![1.0; trains.length().phases()]) {
        request.spend(1e-7 + 2e-9 * (moves.len() + trains.length().phases().pow(2)) as f64)?;
        for (([mean, own_pairs], share), younger) in by_state.iter().zip(&shares).zip(&mut younger) {
            pairs += share * running * (running * own_pairs + 2.0 * mean * *younger);
            *younger += running * mean;
        }
        if older < 1e-17 {
            break;
        }
        let later = std::mem::replace(&mut younger, vec![0.0; shares.len()]);
        moves.iter().for_each(|(step, weight)| younger[step.from] += weight * later[step.to]);
    }
    Ok(pairs)
}
