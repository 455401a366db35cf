//! The simulation that serves packets one by one, against closed forms and values found by other means.

use tailgauge_solvers::*;

use super::{covers, simulate, try_simulate};
use crate::common::*;

const OPTIONS: &str = "method=plain half-width=0.03";

fn fixed(amount: &str) -> Size {
    Size::constant(number(amount)).unwrap()
}

fn erlang(phases: usize, mean: &str) -> Size {
    Size::phase_type(Period::erlang(Time::Fluid, phases, number(mean)).unwrap())
}

fn steady(rate: &str) -> Source {
    Source::constant(Time::Fluid, number(rate)).unwrap()
}

fn poisson(rate: &str, size: Size) -> Source {
    steady(rate).with_size(size).unwrap()
}

/// Types x of size 1 and y of size 3.
fn marked(batches: &[(&[usize], &str)]) -> Source {
    let types = vec![PacketType::new("x", fixed("1")), PacketType::new("y", fixed("3"))];
    let batches: Vec<Batch> = batches.iter().map(|(batch, rows)| (batch.to_vec(), matrix(rows))).collect();
    Source::marked(Time::Slotted, types, &batches).unwrap()
}

/// The truths are logarithms to base 10.
#[track_caller]
fn assert_tail(parts: ModelBuilder, levels: &str, truths: &[f64]) -> Curve {
    let curve = simulate(&parts.build().unwrap(), &numbers(levels), OPTIONS);
    assert_eq!((curve.points.len(), &curve.notes[..]), (truths.len(), &[][..]));
    for (point, truth) in curve.points.iter().zip(truths) {
        let truth = Point::from_ln(truth * std::f64::consts::LN_10);
        assert!(covers(point, &truth, 2.0), "{point:?} {truth:?}");
    }
    curve
}

/// The mean and the width of its interval.
#[track_caller]
fn mean(parts: ModelBuilder) -> (f64, f64) {
    let curve = simulate(&parts.build().unwrap(), &[], OPTIONS);
    let (mean, width) = (constant(&curve, "mean"), constant(&curve, "mean_high") - constant(&curve, "mean_low"));
    assert!(width < 0.1 * mean, "{mean} {width}");
    (mean, width)
}

#[track_caller]
fn assert_mean(parts: ModelBuilder, truth: f64) {
    let (mean, width) = mean(parts);
    assert!((mean - truth).abs() <= width, "{mean} is not within {width} of {truth}");
}

#[test]
fn every_metric_of_m_m_1_has_its_closed_form() {
    let queue = |metric| mix([(3, poisson("0.2", erlang(1, "2")))]).capacity(2.into()).metric(metric);
    let tail = |first: f64, rate: f64| [0.0, 1.0, 4.0].map(|level: f64| (first * (-rate * level).exp()).log10());
    assert_tail(queue(Metric::Wait), "0 1 4", &tail(0.6, 0.4));
    assert_tail(queue(Metric::VirtualDelay.of("a")), "0 1 4", &tail(0.6, 0.4));
    assert_tail(queue(Metric::Packets), "0 1.5 4", &tail(0.6, -0.6_f64.ln()));
    for (metric, truths, mean, variance) in
        [(Metric::Delay, tail(1.0, 0.4), 2.5, 6.25), (Metric::Backlog, tail(0.6, 0.2), 3.0, 21.0)]
    {
        let curve = assert_tail(queue(metric), "0 1 4", &truths);
        assert_close(constant(&curve, "mean"), mean, 0.03);
        assert_close(constant(&curve, "variance"), variance, 0.08);
    }
}

/// Erlang's formula. A packet that finds the buffer empty has a delay of just 0.1, which does not exceed that level.
#[test]
fn m_d_1_keeps_its_atom() {
    let queue = mix([(1, poisson("7", fixed("0.3")))]).capacity(3.into()).metric(Metric::Delay);
    assert_tail(queue, "0.099 0.1 0.2", &[1.0, 0.7, 1.0 - 0.3 * 0.7_f64.exp()].map(f64::log10));
}

#[test]
fn intervals_hold_the_truth_95_times_in_100() {
    let model = mix([(1, poisson("0.3", erlang(1, "1")))]).capacity(1.into()).metric(Metric::Delay).build().unwrap();
    let (mut tails, mut means) = (0, 0);
    for seed in 0..60 {
        let curve = simulate(&model, &numbers("7"), &format!("paths=128 seed={seed}"));
        tails += u32::from(covers(&curve.points[0], &Point::from_ln(-4.9), 1.0));
        means += u32::from((constant(&curve, "mean_low")..constant(&curve, "mean_high")).contains(&(1.0 / 0.7)));
    }
    assert!(tails >= 53 && means >= 53, "{tails} {means}");
}

#[test]
fn means_follow_pollaczek_khinchine_and_the_priority_formula() {
    let mixed = Period::hyperexponential(Time::Fluid, &numbers("0.8 0.2"), &numbers("0.5 3")).unwrap();
    let sizes = [Size::pmf(numbers("0 0.5 0.5")).unwrap(), Size::phase_type(mixed)];
    let [high, low] = sizes.map(|size| poisson("0.2", size));
    let queue = mix([(1, high), (1, low)]).capacity(1.into());
    // The loads are 0.3 and 0.2, and λ E S² / 2 is 0.25 and 0.4.
    assert_mean(queue.clone().metric(Metric::Wait), 0.65 / 0.5);
    let priority = |metric| queue.clone().discipline(Discipline::Priority).metric(metric);
    let (high, low_wait) = (1.5 + 0.25 / 0.7, 0.65 / (0.7 * 0.5));
    let low = 1.0 / 0.7 + low_wait;
    assert_mean(priority(Metric::Delay.of("a")), high);
    assert_mean(priority(Metric::Delay.of("b")), low);
    assert_mean(priority(Metric::Delay), (high + low) / 2.0);
    assert_mean(priority(Metric::Wait.of("b")), low_wait);
    assert_mean(priority(Metric::VirtualDelay.of("b")), low_wait);
    assert_mean(priority(Metric::VirtualDelay), 0.65 / 0.5);
    assert_mean(priority(Metric::Packets.of("b")), 0.2 * low);
}

/// A steady stream above the packets takes its rate off the link. Beside them, it sees the time averages that they see.
#[test]
fn fluid_and_packets_share_a_link() {
    let queue = mix([(1, steady("1")), (1, poisson("0.5", erlang(1, "1")))]).capacity(2.into());
    let priority = queue.clone().discipline(Discipline::Priority).metric(Metric::Delay.of("b"));
    assert_tail(priority, "1 4", &[-0.5, -2.0].map(|ln: f64| ln.exp().log10()));
    for metric in [Metric::Delay.of("a"), Metric::Wait.of("b")] {
        assert_tail(queue.clone().metric(metric), "0 2", &[0.5, 0.5 * (-2.0_f64).exp()].map(f64::log10));
    }
}

#[test]
fn littles_law_holds_in_slots_under_every_discipline() {
    let geometric = Size::phase_type(Period::memoryless(Time::Slotted, number("1.5")).unwrap());
    let bursts = independent(Arrivals::poisson(number("0.1")).unwrap()).with_size(geometric).unwrap();
    let link = Class::new("link", 1, slotted("0.9 0.1; 0.4 0.6", "2.5 0"));
    let queue = mix([(2, on_off(Time::Slotted, "0.2", "0.6", "1")), (3, bursts)]).service(link);
    for &discipline in Discipline::ALL {
        let of = |metric: Metric| mean(queue.clone().discipline(discipline).metric(metric.of("b")));
        let ((packets, width), (delay, other_width)) = (of(Metric::Packets), of(Metric::Delay));
        assert!((packets - 0.3 * delay).abs() <= width + 0.3 * other_width, "{discipline:?}: {packets} {delay}");
    }
}

/// The values are from chains that list every outcome of a slot.
#[test]
fn slotted_orders_match_listed_outcomes() {
    let feed = marked(&[(&[], "0.9 0.04; 0.3 0.5"), (&[0], "0.04 0; 0.05 0.1"), (&[1], "0 0.02; 0.03 0.02")]);
    let last_come = mix([(1, feed)]).capacity(1.into()).discipline(Discipline::Lcfs);
    assert_tail(last_come.clone().metric(Metric::Delay.of("x")), "1 2", &[-1.004_935, -1.205_702]);
    assert_tail(last_come.metric(Metric::Packets), "0 1", &[-0.895_265, -1.872_720]);

    let batches: [(&[usize], _); 4] =
        [(&[], "0.85 0.05; 0.1 0.3"), (&[0], "0.1 0; 0.1 0.2"), (&[0, 1], "0 0; 0.1 0.1"), (&[1, 0, 0], "0 0; 0.1 0")];
    let batches = mix([(1, marked(&batches))]).capacity(1.into()).metric(Metric::Delay.of("y"));
    assert_tail(batches, "2 3", &[0.0, -0.123_900]);

    let long = independent(Arrivals::pmf(numbers("0.9 0.1")).unwrap());
    let long = long.with_size(Size::pmf(numbers("0 0 0 0.5 0.5")).unwrap()).unwrap();
    let lengths = mix([(2, on_off(Time::Slotted, "0.05", "0.4", "1")), (1, long)]).capacity(1.into());
    assert_tail(lengths.metric(Metric::Delay.of("a")), "1 2 10", &[-0.252_198, -0.336_897, -1.419_251]);

    let classes = mix([(3, on_off(Time::Slotted, "0.1", "0.4", "1")), (2, on_off(Time::Slotted, "0.2", "0.6", "2"))]);
    let classes = classes.capacity(2.into()).discipline(Discipline::Priority).metric(Metric::Delay.of("b"));
    assert_tail(classes, "1 2 10", &[-0.135_620, -0.259_574, -1.094_400]);

    let link = Class::new("link", 1, slotted("0.9 0.1; 0.4 0.6", "2 0"));
    let fading = mix([(2, on_off(Time::Slotted, "0.2", "0.4", "1"))]).service(link).metric(Metric::Delay);
    assert_tail(fading, "1 2", &[-0.517_087, -0.702_215]);
}

/// The values are from modes and Laplace inversion in 60 digits.
#[test]
fn fluid_delays_match_inverted_transforms() {
    let link = Class::new("link", 1, fluid("-0.2 0.2; 1 -1", "2 0.25"));
    let fading = mix([(2, on_off(Time::Fluid, "1/3", "1", "1.5"))]).service(link);
    assert_tail(fading.clone().metric(Metric::Delay), "0 0.5 3", &[-0.246_163, -0.551_336, -1.545_320]);
    assert_tail(fading.metric(Metric::VirtualDelay), "0 0.5 3", &[-0.508_909, -0.778_401, -1.777_179]);
    let by_class = mix([(4, voice()), (2, data())]).capacity(number("0.36")).metric(Metric::Delay.of("b"));
    assert_tail(by_class, "0 0.1", &[-0.033_130, -0.487_472]);
    let classes = mix([(3, on_off(Time::Fluid, "0.5", "1", "1")), (2, on_off(Time::Fluid, "1/3", "1", "1.25"))]);
    let classes = classes.capacity(number("2.5")).discipline(Discipline::Priority).metric(Metric::Delay.of("b"));
    assert_tail(classes, "0 0.5 3", &[-0.217_302, -0.520_202, -1.549_366]);
}

#[test]
fn a_slotted_link_that_varies_matches_the_exact_virtual_delay_and_contents() {
    let link = Class::new("link", 1, slotted("0.9 0.1; 0.4 0.6", "3 0"));
    let queue = mix([(2, on_off(Time::Slotted, "0.2", "0.4", "2"))]).service(link);
    let model = queue.metric(Metric::VirtualDelay);
    let truths = log10s(&solve("matrix-analytic", &model.clone().build().unwrap(), &numbers("0 1/3 1 2.5")));
    assert_tail(model, "0 1/3 1 2.5", &truths);
    // One packet comes with probability 1/4, and one leaves with probability 1/2: a walk with the ratio 1/3.
    let coin = |pmf| independent(Arrivals::pmf(numbers(pmf)).unwrap());
    let walk = mix([(1, coin("0.75 0.25"))]).service(Class::new("link", 1, coin("0.5 0.5"))).metric(Metric::Contents);
    assert_tail(walk, "0 1", &[0.5, 0.5 / 3.0].map(f64::log10));
}

/// D/M/1.
#[test]
fn slotted_amounts_may_be_exponential() {
    let amounts = slotted("1", "1").with_size(erlang(1, "1")).unwrap();
    assert_tail(mix([(1, amounts)]).capacity(number("1.25")), "0 8", &[-0.201_605, -1.491_877]);
}

#[test]
fn a_question_of_the_backlog_keeps_the_methods_for_rare_events() {
    let sized = on_off(Time::Slotted, "0.1", "0.4", "1").with_size(fixed("3")).unwrap();
    let packets = mix([(2, sized)]).capacity(2.into()).discipline(Discipline::Lcfs);
    let work = mix([(2, on_off(Time::Slotted, "0.1", "0.4", "3"))]).capacity(2.into());
    for (buffer, level) in [(None, "300"), (Some(Rational::from(6)), "2")] {
        let run = |parts: &ModelBuilder| {
            simulate(&parts.clone().buffer(buffer.clone()).build().unwrap(), &numbers(level), "")
        };
        assert_eq!(run(&packets), run(&work));
    }
    let model = packets.buffer(Some(6.into())).metric(Metric::Wait).build().unwrap();
    assert!(try_simulate(&model, &numbers("1"), "").unwrap_err().to_string().contains("finite buffer"));
}

#[test]
fn too_many_packets_are_declined() {
    let flood = independent(Arrivals::poisson(number("10000000")).unwrap());
    let model = mix([(1, flood)]).load(number("0.5")).metric(Metric::Wait).build().unwrap();
    let refusal = try_simulate(&model, &numbers("1"), "").unwrap_err();
    assert!(!refusal.is_failure() && refusal.to_string().contains("at once"), "{refusal}");
}
