//! The backlog of packet sources, against closed forms.

use tailgauge_solvers::*;

use super::{assert_on_its_side, lns};
use crate::common::sized::*;
use crate::common::*;

const FOR_PACKETS: [&str; 5] =
    ["duffield", "duffield-best", "union-bound", "piecewise-martingale", "many-sources-lower"];

fn assert_sides(model: &Model, levels: &[Rational], truth: &[f64]) {
    FOR_PACKETS.iter().for_each(|id| assert_on_its_side(id, model, levels, truth));
    assert!(lns(&solve("many-sources-lower", model, levels)).iter().zip(truth).all(|(ln, truth)| ln - truth > -8.0));
    let mut request = Request::new(levels.to_vec());
    request.options.insert("mgf".into(), "exact".into());
    let sums = lns(&try_solve("union-bound", model, &request).unwrap());
    assert!(sums.iter().zip(truth).all(|(sum, truth)| sum >= truth), "{sums:?} for {truth:?}");
}

#[test]
fn for_poisson_arrivals_duffield_is_kingmans_bound() {
    let model = mix([(8, poisson_packets("0.1", erlang_size(1, "1")))]).capacity(1.into()).build().unwrap();
    let (levels, depths) = (numbers("0 0.5 10 1000"), [0.0, 0.1, 2.0, 200.0]);
    lns(&solve("duffield", &model, &levels))
        .iter()
        .zip(depths)
        .for_each(|(&ln, depth)| assert_close(ln, -depth, 1e-14));
    assert_sides(&model, &levels, &depths.map(|depth| 0.8f64.ln() - depth));
    // Erlang's formula for M/D/1.
    let model = mix([(1, poisson_packets("0.9", fixed_size("1")))]).capacity(1.into()).build().unwrap();
    let truth = [-0.04575749056, -0.07408548170, -0.12260579444, -0.47979055950, -9.02623631850];
    assert_sides(&model, &numbers("0 0.5 1 5 100"), &truth.map(|log10| log10 * std::f64::consts::LN_10));
}

#[test]
fn exponential_amounts_in_each_slot_have_no_lattice() {
    let source = slotted("1", "1").with_size(erlang_size(1, "1")).unwrap();
    let model = mix([(1, source)]).capacity(number("1.25")).build().unwrap();
    let (levels, theta) = (numbers("0 0.3 8 300"), model.net().decay_rate().unwrap().unwrap());
    // D/M/1.
    let truth: Vec<f64> = levels.iter().map(|level| (1.0 - theta).ln() - theta * level.to_f64()).collect();
    assert_sides(&model, &levels, &truth);
    assert_close(lns(&solve("duffield", &model, &levels))[2], -8.0 * theta, 1e-14);
}

#[test]
fn a_jump_enters_the_state_that_its_move_leaves() {
    // Erlang-2 gaps of mean 2, whose packets come on the move from the second phase. This is a GI/M/1 queue.
    let source = Source::map(&matrix("-1 1; 0 -1"), &matrix("0 0; 1 0"), erlang_size(1, "1")).unwrap();
    let model = mix([(1, source)]).capacity(1.into()).build().unwrap();
    let (levels, theta) = (numbers("0 1 30"), (5f64.sqrt() - 1.0) / 2.0);
    assert_sides(&model, &levels, &[0.0, 1.0, 30.0].map(|level| 0.5f64.ln() - theta * level));
    // The one state has an exponential overshoot, so the truth is the bound times 1 − θ*.
    assert_close(constant(&solve("duffield", &model, &[]), "prefactor"), 0.5 / (1.0 - theta), 1e-13);
}

#[test]
fn many_sources_of_poisson_packets_have_the_exponent_of_one() {
    // With independent increments, the infimum over time is θ*x.
    for size in [fixed_size("1"), erlang_size(1, "1"), erlang_size(5, "1")] {
        let model = mix([(1000, poisson_packets("0.0007", size))]).capacity(1.into()).build().unwrap();
        let (levels, theta) = (numbers("0 0.001 1 500"), model.net().decay_rate().unwrap().unwrap());
        for id in ["many-sources", "effective-bandwidth"] {
            let curve = lns(&solve(id, &model, &levels));
            curve.iter().zip(&levels).for_each(|(&ln, level)| assert_close(ln, -theta * level.to_f64(), 1e-9));
        }
    }
}
