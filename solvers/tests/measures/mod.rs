//! The measures, against enumeration, closed forms and their limits.

mod decay;
mod enclosure;
mod overload;
mod packets;

use crate::common::*;
use tailgauge_solvers::*;

fn measured(model: &Model) -> measures::Measures {
    measures::of(model, &Request::new(Vec::new()))
}

#[track_caller]
fn value(model: &Model, name: &str) -> Float {
    let measures = measured(model);
    measures.values.get(name).unwrap_or_else(|| panic!("no {name}: {:?}", measures.missing)).clone()
}

#[test]
fn the_effective_bandwidths_at_the_decay_rate_fill_the_link() {
    let offset = fluid("-1 1 0; 0 -2 2; 3 0 -3", "0.5 1 2.5");
    let geometric = independent(Arrivals::geometric(number("0.001")).unwrap());
    let modulated = Source::slotted(
        &matrix("0.5 0.5; 0.9 0.1"),
        &[Arrivals::constant(0.into()).unwrap(), Arrivals::geometric(number("0.01")).unwrap()],
    );
    for parts in [
        mix([(3, offset), (6, data()), (0, voice())]).load(number("0.7")),
        mix([(2, geometric), (3, t1_voice())]).capacity(3.into()),
        mix([(1, modulated.unwrap())]).capacity(12.into()),
    ] {
        let model = parts.build().unwrap();
        let bandwidths = measured(&model).effective_bandwidths;
        let total = model.classes().iter().zip(bandwidths).map(|(class, one)| class.count() as f64 * one).sum();
        assert_close(total, model.capacity().to_f64(), 1e-11);
    }
}

#[test]
fn an_effective_bandwidth_rises_from_the_mean_to_the_sustained_rate() {
    let pausing = slotted("0.5 0.5 0; 0 0 1; 1 0 0", "0 1 5");
    for source in [voice(), t1_voice(), pausing, fluid("-1 1 0; 0 -2 2; 3 0 -3", "0 1 2.5")] {
        let thetas = [0.0, 1e-320, 1e-9, 0.1, 10.0, 300.0, 1e4, 1e7, 1e12, 1e200, f64::MAX, f64::INFINITY];
        let curve = thetas.map(|theta| measures::effective_bandwidth(&source, theta).unwrap());
        assert!(curve.windows(2).all(|pair| pair[1] >= pair[0] * (1.0 - 1e-14)), "{curve:?}");
        assert_close(curve[2], source.mean_rate().to_f64(), 1e-7);
        assert_close(curve[8], source.sustained_rate().unwrap().to_f64(), 1e-9);
    }
    assert_close(measures::effective_bandwidth(&t1_voice(), 1e4).unwrap(), 1.0 + 0.955f64.ln() / 1e4, 1e-13);
    let poisson = independent(Arrivals::poisson(2.into()).unwrap());
    assert_close(measures::effective_bandwidth(&poisson, 30.0).unwrap(), 2.0 * 30f64.exp_m1() / 30.0, 1e-13);
    let geometric = independent(Arrivals::geometric(1.into()).unwrap());
    assert_eq!(measures::effective_bandwidth(&geometric, 0.7), Ok(f64::INFINITY));
    assert!(measures::effective_bandwidth(&geometric, -1.0).is_err());
}

#[test]
fn a_measure_that_does_not_apply_has_its_reason() {
    let reasons = |parts: ModelBuilder| measured(&parts.build().unwrap()).missing;
    let missing = |name: &str, reason: &str| (name.to_string(), reason.to_string());
    assert_eq!(
        reasons(mix([(3, voice())]).capacity(1.into())),
        [missing("decay_rate", "the link is never overloaded")]
    );
    assert_eq!(
        reasons(mix([(3, voice())]).load(2.into()).buffer(Some(1.into()))),
        [missing("decay_rate", "needs a load below 1"), missing("overload_bahadur_rao", "needs a load below 1")]
    );
}
