//! What the route for reversible sources is expected to cost. The coefficients are fitted to measurements.

use super::super::underload::underload_share;
use crate::model::{Class, Net};
use crate::numerics::arithmetic::{Arithmetic, TWO_CORES};
use crate::numerics::scalar::DOUBLE_BITS;
use crate::solver::{Cost, Request};

/// The seconds to find one class's branches for one mode.
fn branch_seconds(class: &Class, bits: u32) -> f64 {
    let source = class.source();
    let states = source.states() as f64;
    if states == 2.0 {
        return if bits == DOUBLE_BITS { 1.5e-6 } else { 300.0 * Arithmetic::Multiple(bits).multiply_add() };
    }
    let is_path = source.moves().iter().all(|step| step.from.abs_diff(step.to) == 1);
    let reduction = if is_path { 0.0 } else { 10.0 * states.powi(3) };
    (reduction + 200.0 * states * states.min(class.count() as f64)) * Arithmetic::Multiple(bits + 128).multiply_add()
}

pub fn cost(net: &Net, request: &Request, bits: u32) -> Cost {
    let (classes, capacity) = (net.classes(), net.capacity());
    let states = net.states().to_f64();
    // A finite buffer needs every mode, at both of its ends.
    let has_buffer = net.buffer().is_some();
    let underload_share = |classes, capacity| if has_buffer { 1.0 } else { underload_share(classes, capacity) };
    let cells = states * underload_share(classes, capacity);
    let modes = if has_buffer { states } else { states - cells };
    // The seconds of a step in a scalar loop, a vector loop and a matrix product, and of a term of the tail.
    let software = Arithmetic::Multiple(bits).multiply_add();
    let [scalar, vector, product, term] =
        if bits == DOUBLE_BITS { [6e-9, 3e-10, 8e-11, 6e-9] } else { [8.0, 4.0, 1.0, 60.0].map(|n| n * software) };

    let (mut per_mode, mut longest, mut listed) = (0.0, 1.0_f64, 0.0);
    for class in classes {
        let (count, kinds) = (class.count() as f64, class.source().states() as f64);
        let below = class.states().to_f64() * underload_share(std::slice::from_ref(class), capacity);
        per_mode += branch_seconds(class, bits) + 2.0 * below * scalar;
        if kinds > 2.0 {
            per_mode += count * below * vector * (kinds / 3.0).min(count) * (1.0 + 20.0 * kinds / (count + kinds));
        }
        longest = longest.max(below);
        listed += class.states().to_f64() * (4.0 * kinds + 200.0);
    }
    // With more than two classes, a side of the grid holds the joint occupancies of several.
    let joint =
        if classes.len() > 2 { cells.powf(classes.len().div_ceil(2) as f64 / classes.len() as f64) } else { 0.0 };
    per_mode += 8.0 * joint * scalar;
    // A mode matters on a part of the underload states, which grows with the precision.
    let reach = f64::from(bits) / f64::from(DOUBLE_BITS);
    let window = cells.min(if has_buffer {
        24.0 * reach * cells.powf(0.5 + 0.1 * classes.len() as f64)
    } else {
        8.0 * reach * cells.powf(0.65)
    });
    let held = if classes.len() == 1 { window } else { (2.0 * window.sqrt()).max(longest * window / cells) + 16.0 };
    let steps = cells.min(f64::from(bits) / 4.0) + 3.0;
    per_mode += cells * 5e-11 + 2.0 * steps * (window * product + held * vector);
    per_mode += request.levels.len() as f64 * term + if has_buffer { 2e-5 } else { 0.0 };
    let seconds = modes * per_mode + 4.0 * steps * steps * cells * vector;
    let numbers = modes * (held.max(1.5 * joint) + 20.0) + (steps + 80.0) * cells + 400.0 * longest;
    Cost::new(seconds / TWO_CORES, numbers * Arithmetic::of_bits(bits).bytes() + listed)
}
