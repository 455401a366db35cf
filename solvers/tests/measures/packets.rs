//! The measures of packet sources, against closed forms.

use tailgauge_solvers::*;

use super::{measured, value};
use crate::common::sized::*;
use crate::common::*;

fn alone(source: Source, capacity: &str) -> Model {
    mix([(1, source)]).capacity(number(capacity)).build().unwrap()
}

fn each_slot(size: Size) -> Source {
    slotted("1", "1").with_size(size).unwrap()
}

fn batches(time: Time) -> Source {
    let quiet = if time == Time::Fluid { "-0.3 0.05; 0.1 -0.7" } else { "0.7 0.05; 0.1 0.3" };
    let sizes = vec![erlang_size(3, "0.7"), Size::pmf(numbers("0 0.5 0 0.5")).unwrap()];
    marked(time, sizes, &[("", quiet), ("p", "0.15 0.1; 0.1 0.2"), ("qpp", "0 0; 0.2 0.1")])
}

#[test]
fn the_decay_rate_has_its_closed_forms() {
    let decay_rate = |model: &Model| value(model, "decay_rate").to_f64();
    // M/M/1: θ* = μ − λ/c, also within a billionth of the pole.
    assert_close(decay_rate(&alone(poisson_packets("0.8", erlang_size(1, "2")), "4")), 0.3, 1e-14);
    assert_close(decay_rate(&alone(poisson_packets("1", erlang_size(1, "1")), "1000000000")), 1.0 - 1e-9, 1e-15);
    // M/D/1: λ(e^θ − 1) = cθ.
    let theta = decay_rate(&alone(poisson_packets("0.9", fixed_size("1")), "1"));
    assert_close(0.9 * theta.exp_m1(), theta, 1e-14);
    // D/M/1: 1 − θ = e^(−cθ).
    let theta = decay_rate(&alone(each_slot(erlang_size(1, "1")), "1.25"));
    assert_close(1.0 - theta, (-1.25 * theta).exp(), 1e-14);
    // Geo/Geo/1: e^θ* = (1 − p) / (1 − q), where a packet ends in a slot with probability q.
    let bernoulli = independent(Arrivals::pmf(numbers("0.9 0.1")).unwrap()).with_size(geometric_size("4")).unwrap();
    assert_close(decay_rate(&alone(bernoulli, "1")), (0.9f64 / 0.75).ln(), 1e-14);
}

#[test]
fn a_geometric_number_of_packets_finds_its_root_beside_the_pole_with_little_work() {
    let source = independent(Arrivals::geometric(number("0.1")).unwrap()).with_size(fixed_size("2")).unwrap();
    let mut request = Request::new(Vec::new());
    (request.limit, request.meter) = (Cost::new(0.5, f64::INFINITY), Meter::Work);
    assert_close(request.decay_rate(alone(source, "884").net()).unwrap().unwrap(), 11f64.ln() / 2.0, 1e-15);
}

#[test]
fn the_effective_bandwidth_and_the_tilted_matrix_of_an_mmpp_have_their_closed_forms() {
    let source = mmpp("-0.5 0.5; 1 -1", "0.1 3", erlang_size(2, "1"));
    for theta in [1e-3, 0.4, 1.999_f64] {
        let growth = (1.0 - theta / 2.0).powi(-2) - 1.0;
        let (first, second) = (0.1 * growth - 0.5, 3.0 * growth - 1.0);
        let top = (first + second + ((first - second).powi(2) + 2.0).sqrt()) / 2.0;
        assert_close(measures::effective_bandwidth(&source, theta).unwrap(), top / theta, 1e-11);
        let matrix = source.tilted_matrix(theta).unwrap();
        matrix.iter().zip([first, 1.0, 0.5, second]).for_each(|(&got, want)| assert_close(got, want, 1e-11));
    }
    assert_close(measures::effective_bandwidth(&source, 1e-320).unwrap(), source.mean_rate().to_f64(), 1e-14);
    assert_eq!((measures::effective_bandwidth(&source, 2.5), source.tilted_matrix(2.5)), (Ok(f64::INFINITY), None));
    let cells = slotted("0.5 0.5; 0.25 0.75", "0 2").with_size(fixed_size("3")).unwrap();
    assert_close(measures::effective_bandwidth(&cells, 1e12).unwrap(), 6.0, 1e-12);
}

#[test]
fn every_technique_finds_the_same_decay_rate_and_the_bandwidths_fill_the_link() {
    let compound = independent(Arrivals::poisson(number("0.3")).unwrap()).with_size(geometric_size("2.5")).unwrap();
    for classes in [[(3, batches(Time::Fluid)), (20, data())], [(3, batches(Time::Slotted)), (2, compound)]] {
        let model = mix(classes).load(number("0.7")).build().unwrap();
        let bandwidths = model.classes().iter().zip(measured(&model).effective_bandwidths);
        let total = bandwidths.map(|(class, one)| class.count() as f64 * one).sum();
        assert_close(total, model.capacity().to_f64(), 1e-12);
        for method in ["power", "determinant", "tracking"] {
            let mut request = Request::new(Vec::new());
            request.options.insert("theta-method".into(), method.into());
            let found = measures::of(&model, &request);
            let theta = found.values.get("decay_rate").unwrap_or_else(|| panic!("{:?}", found.missing));
            assert_close(theta.to_f64(), value(&model, "decay_rate").to_f64(), 1e-9);
        }
        let heavy = model.to_builder().load(number("0.9999999")).build().unwrap();
        assert_close(value(&heavy, "decay_rate_heavy_traffic").to_f64(), value(&heavy, "decay_rate").to_f64(), 1e-5);
    }
}

#[test]
fn the_overload_of_slotted_packets_is_that_of_their_work() {
    let model = mix([(4, slotted("0.5 0.5; 0.5 0.5", "0 1").with_size(fixed_size("3")).unwrap())]);
    assert_close(value(&model.capacity(7.into()).build().unwrap(), "overload_exact").to_f64(), 5.0 / 16.0, 1e-14);
    // Five exponential amounts: I(c) = c − 5 − 5 ln(c / 5), at s = 1 − 5/c.
    let source = each_slot(erlang_size(1, "1"));
    assert_close(measures::log_moment_generator(&source, 0.75).unwrap(), 4f64.ln(), 1e-14);
    assert_eq!(measures::log_moment_generator(&source, 1.5), Ok(f64::INFINITY));
    let model = mix([(5, source)]).capacity(20.into()).build().unwrap();
    let chernoff = measures::chernoff(&model).unwrap();
    assert_close(chernoff.exponent, 15.0 - 5.0 * 4f64.ln(), 1e-13);
    assert_close(chernoff.s, 0.75, 1e-13);
    assert!(measured(&model).missing.iter().any(|(name, _)| name == "overload_exact"));
}

#[test]
fn packets_in_continuous_time_have_no_input_rate() {
    let source = poisson_packets("0.5", fixed_size("1"));
    assert!(measures::log_moment_generator(&source, 1.0).is_err());
    let model = alone(source, "1");
    assert!(measures::chernoff(&model).is_err());
    let missing: Vec<String> = measured(&model).missing.into_iter().map(|(name, _)| name).collect();
    assert_eq!(missing, ["decay_rate_light_traffic", "overload_exact", "overload_chernoff", "overload_bahadur_rao"]);
}
