//! Models on which a bound has a closed form.

use std::f64::consts::LN_10;

use tailgauge_solvers::*;

use super::{BOUNDS, asking};
use crate::common::sized::*;
use crate::common::*;

/// The least value on a fine grid of (0, most].
fn least(most: f64, value: impl Fn(f64) -> f64) -> f64 {
    (1..=200_000).map(|step| value(most * f64::from(step) / 200_000.0)).fold(f64::INFINITY, f64::min)
}

fn ln_at(id: &str, model: &Model, level: &str) -> f64 {
    log10s(&solve(id, model, &numbers(level)))[0] * LN_10
}

#[test]
fn it_is_exact_for_a_stream_on_a_fading_link() {
    let link = Class::new("link", 1, on_off(Time::Fluid, "0.9", "0.1", "1"));
    for metric in [Metric::Delay, Metric::Wait, Metric::VirtualDelay] {
        let model = asking(mix([(1, fluid("0", "0.5"))]).service(link.clone()), metric);
        let curve = solve("delay-martingale", &model, &numbers("0 2 10 2000"));
        assert_digits(&log10s(&curve), &[0.0, 2.0, 10.0, 2000.0].map(|d| (0.2f64.ln() - 0.8 * d) / LN_10), 10);
        assert_close(constant(&curve, "prefactor"), 0.2, 1e-12);
        assert_close(constant(&curve, "decay_rate"), 0.8, 1e-14);
        assert_close(ln_at("effective-bandwidth", &model, "10"), -8.0, 1e-14);
    }
}

#[test]
fn poisson_packets_get_kingmans_bound_and_their_own_size_on_top() {
    let queue = |size| mix([(4, poisson_packets("0.4", size))]).capacity(2.into());
    let (exponential, fixed) = (queue(erlang_size(1, "1")), queue(fixed_size("1")));
    for metric in [Metric::Wait, Metric::VirtualDelay] {
        assert_close(ln_at("delay-martingale", &asking(exponential.clone(), metric), "10"), -4.0, 1e-12);
    }
    assert_close(ln_at("delay-martingale", &asking(exponential, Metric::Delay), "10"), -4.0 - 0.8f64.ln(), 1e-11);
    let theta = fixed.clone().build().unwrap().net().decay_rate().unwrap().unwrap();
    assert_close(ln_at("delay-martingale", &asking(fixed, Metric::Delay), "10"), -19.0 * theta, 1e-12);
}

#[test]
fn under_priority_the_best_exponent_may_be_that_of_the_busy_period() {
    let jobs = |rate| (1, poisson_packets(rate, erlang_size(1, "1")));
    let queue = |low| mix([jobs("0.25"), jobs(low)]).capacity(1.into()).discipline(Discipline::Priority);
    // κ = θ − 0.25 θ / (1 − θ) is greatest at θ = 1/2, and θ* is 1 less the load.
    for (low, rate) in [("0.05", 0.25), ("0.55", 0.2 - 0.05 / 0.8)] {
        for metric in [Metric::Wait.of("b"), Metric::Delay] {
            for id in BOUNDS.into_iter().chain(["effective-bandwidth"]) {
                assert_close(constant(&solve(id, &asking(queue(low), metric.clone()), &[]), "decay_rate"), rate, 1e-12);
            }
        }
    }
    let want = least(0.7, |theta| -(1.0 - theta).ln() - 30.0 * theta * (1.0 - 0.25 / (1.0 - theta)));
    assert_close(ln_at("delay-martingale", &asking(queue("0.05"), Metric::Delay.of("b")), "30"), want, 1e-9);
    assert_close(ln_at("delay-martingale", &asking(queue("0.05"), Metric::Wait.of("a")), "8"), -6.0, 1e-12);
}

#[test]
fn a_slot_in_random_order_has_its_closed_form_at_any_count() {
    for count in [1_u64, 1_000_000] {
        let source = independent(Arrivals::poisson(number("1.6")).unwrap());
        let queue = mix([(count, source.clone()), (count, source)]).capacity((4 * count).into());
        let (mean, capacity) = (3.2 * count as f64, 4.0 * count as f64);
        let most = queue.clone().build().unwrap().net().decay_rate().unwrap().unwrap();
        // The packets ahead are Poisson with a uniform share of the mean.
        let ln_ahead = |growth: f64| growth + (-(-growth).exp_m1() / growth).ln();
        let want = |slots: f64| {
            let ln = |theta: f64| ln_ahead(mean * theta.exp_m1()) - theta * capacity * slots;
            least(most, ln)
        };
        for (metric, slots) in [(Metric::Delay.of("b"), 3.0), (Metric::Wait, 4.0)] {
            let excess = ln_at("delay-martingale", &asking(queue.clone(), metric), "3.5") - want(slots);
            assert!((0.0..3e-3).contains(&excess), "{count}: {excess}");
        }
    }
}

#[test]
fn the_union_bound_of_two_on_off_classes_is_that_of_the_papers() {
    let source = on_off(Time::Fluid, "0.1", "0.5", "1");
    let queue = mix([(10, source.clone()), (10, source)]).capacity(number("40/9")).discipline(Discipline::Priority);
    let model = asking(queue, Metric::VirtualDelay.of("b"));
    let capacity = 40.0 / 9.0;
    let want = least(model.net().decay_rate().unwrap().unwrap() * (1.0 - 1e-9), |theta| {
        let bandwidth = (theta - 0.6 + ((theta - 0.6).powi(2) + 0.4 * theta).sqrt()) / (2.0 * theta);
        let share = 1.0 - 20.0 * bandwidth / capacity;
        (1.0 - 1.0 / share) * (-share).ln_1p() - share.ln() - theta * (capacity - 10.0 * bandwidth) * 50.0
    });
    assert_close(ln_at("union-bound", &model, "50"), want, 1e-8);
}

#[test]
fn a_link_that_is_never_overloaded_delays_a_packet_by_its_own_slot() {
    let queue = mix([(2, t1_voice()), (1, t1_voice())]).capacity(3.into()).discipline(Discipline::Priority);
    for id in BOUNDS.into_iter().chain(["effective-bandwidth"]) {
        let values = |metric| log10s(&solve(id, &asking(queue.clone(), metric), &numbers("0.5 1")));
        assert!(values(Metric::Delay)[0].abs() < 1e-15 && values(Metric::Delay)[1] == f64::NEG_INFINITY, "{id}");
        assert_eq!(values(Metric::Wait), [f64::NEG_INFINITY; 2], "{id}");
    }
}

#[test]
fn what_the_theory_leaves_out_is_declined() {
    let queue = || mix([(8, t1_voice())]).capacity(4.into());
    let reason = |id, model: Model| try_solve(id, &model, &Request::new(numbers("1"))).unwrap_err().to_string();
    assert!(reason("delay-martingale", asking(queue(), Metric::Backlog)).contains("wait metric"));
    for id in BOUNDS.into_iter().chain(["effective-bandwidth"]) {
        assert!(reason(id, asking(queue().buffer(Some(5.into())), Metric::Delay)).contains("finite buffer"));
        assert!(reason(id, asking(queue().discipline(Discipline::Lcfs), Metric::Wait)).contains("last come"));
        assert!(reason(id, asking(queue(), Metric::Packets)).contains("packets metric"));
    }
}
