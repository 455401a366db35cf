//! Values from modes in 60 digits with Laplace inversion, and from slotted chains that were iterated outcome by outcome.

use tailgauge_solvers::*;

use super::{asking, assert_above};
use crate::common::sized::*;
use crate::common::*;

/// Both bounds hold, and the martingale bound is within so many decades.
#[track_caller]
fn check(model: &Model, levels: &str, truth: &[f64], decades: f64) {
    let gap = assert_above(model, &numbers(levels), truth);
    assert!(gap < decades, "the gap is {gap}");
}

#[test]
fn fluid() {
    let link = Class::new("link", 1, crate::common::fluid("-0.2 0.2; 1 -1", "2 0.25"));
    let fading = mix([(2, on_off(Time::Fluid, "1/3", "1", "1.5"))]).service(link);
    check(
        &asking(fading.clone(), Metric::Delay),
        "0 0.5 3 12",
        &[-0.246163178953, -0.551335990252, -1.545319557888, -4.938240056936],
        0.5,
    );
    check(
        &asking(fading, Metric::VirtualDelay),
        "0 0.5 3 12",
        &[-0.50890861618, -0.778401379631, -1.777178758647, -5.177458175088],
        0.5,
    );
    let shared = mix([(4, voice()), (2, data())]).capacity(number("0.36"));
    check(
        &asking(shared, Metric::Delay.of("b")),
        "0 0.1 1 10",
        &[-0.033129521628, -0.48747159018, -2.801158930892, -25.615630175693],
        1.0,
    );
    let classes = [(3, on_off(Time::Fluid, "0.5", "1", "1")), (2, on_off(Time::Fluid, "1/3", "1", "1.25"))];
    let priority = mix(classes).capacity(number("2.5")).discipline(Discipline::Priority);
    check(
        &asking(priority, Metric::Delay.of("b")),
        "0 0.5 3 15",
        &[-0.217301825231, -0.520201946474, -1.549366261826, -6.208459576421],
        1.0,
    );
}

#[test]
fn slotted() {
    let link = Class::new("link", 1, crate::common::slotted("0.9 0.1; 0.4 0.6", "2 0"));
    let fading = mix([(2, on_off(Time::Slotted, "0.2", "0.4", "1"))]).service(link);
    check(
        &asking(fading, Metric::Delay),
        "1 2 10 100",
        &[-0.517087449268, -0.702214944754, -2.180206055716, -18.732132072713],
        0.5,
    );
    let classes = [(3, on_off(Time::Slotted, "0.1", "0.4", "1")), (2, on_off(Time::Slotted, "0.2", "0.6", "2"))];
    let priority = mix(classes).capacity(2.into()).discipline(Discipline::Priority);
    check(
        &asking(priority, Metric::Delay.of("b")),
        "1 2 10 100",
        &[-0.135620272658, -0.259573985372, -1.094400301175, -10.294059511333],
        1.0,
    );
}

#[test]
fn slotted_packets() {
    let batches = [("", "0.85 0.05; 0.1 0.3"), ("p", "0.1 0; 0.1 0.2"), ("pq", "0 0; 0.1 0.1"), ("qpp", "0 0; 0.1 0")];
    let feed = mix([(1, marked(Time::Slotted, vec![fixed_size("1"), fixed_size("3")], &batches))]).capacity(1.into());
    check(
        &asking(feed, Metric::Delay.of("q")),
        "2 3 10 150",
        &[-0.0, -0.123900416003, -1.946906535785, -35.131073231916],
        1.0,
    );
    let long = independent(Arrivals::pmf(numbers("0.9 0.1")).unwrap());
    let long = long.with_size(Size::pmf(numbers("0 0 0 0.5 0.5")).unwrap()).unwrap();
    let lengths = mix([(2, on_off(Time::Slotted, "0.05", "0.4", "1")), (1, long)]).capacity(1.into());
    check(
        &asking(lengths, Metric::Delay.of("a")),
        "1 2 10 200",
        &[-0.252198152007, -0.336896692871, -1.419250568009, -28.197001173206],
        1.0,
    );
}

#[test]
fn packets_in_continuous_time() {
    let video = Source::map(&matrix("-2.2 0.2; 0.1 -0.4"), &matrix("1.9 0.1; 0 0.3"), erlang_size(2, "1")).unwrap();
    let pages = Period::hyperexponential(Time::Fluid, &numbers("0.8 0.2"), &numbers("0.5 5")).unwrap();
    let shared = mix([(1, video), (1, poisson_packets("0.3", Size::phase_type(pages)))]).capacity(2.into());
    check(
        &asking(shared, Metric::Delay.of("a")),
        "0.1 1 10 300",
        &[-0.007805649999, -0.221340004235, -1.37534475183, -33.564298051982],
        1.0,
    );
    let high = mmpp("-0.5 0.5; 1 -1", "0.1 1", erlang_size(1, "0.5"));
    let priority = mix([(1, high), (1, poisson_packets("0.3", erlang_size(2, "1")))]).capacity(1.into());
    let priority = priority.discipline(Discipline::Priority);
    check(
        &asking(priority, Metric::Delay.of("b")),
        "0.5 5 40",
        &[-0.063543015203, -1.076861943348, -8.191089502495],
        1.5,
    );
}
