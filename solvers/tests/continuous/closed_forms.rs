//! Queues that the textbooks solve.

use rug::ops::Pow;

use super::*;
use crate::common::sized::*;

#[test]
fn the_m_m_1_queue_is_exponential_at_any_depth_and_load() {
    for (rate, load) in [("1.6", 0.8_f64), ("0.000002", 1e-6), ("1.9998", 0.9999)] {
        // Packets of mean 1.5 on a link of 3 are served at the rate 2.
        let parts = mix([(1, poisson_packets(rate, erlang_size(1, "1.5")))]).capacity(3.into());
        let (levels, spare) = (numbers("0 0.001 3 1000000"), (2u32 - number(rate)).to_f64());
        let line =
            |start: f64, slope: f64| levels.iter().map(|x| start.log10() - slope * x.to_f64()).collect::<Vec<_>>();
        for id in ["doubling", "busy-period"] {
            let [delay, wait] = [Metric::Delay, Metric::Wait].map(|metric| solve(id, &asking(&parts, metric), &levels));
            assert_digits(&log10s(&delay), &line(1.0, spare / std::f64::consts::LN_10), 9);
            assert_digits(&log10s(&wait), &line(load, spare / std::f64::consts::LN_10), 9);
            assert_moments(&delay, 1.0 / spare, spare.powi(-2));
            assert_close(constant(&wait, "decay_rate"), spare, 1e-9);
        }
        let packets = solve("busy-period", &asking(&parts, Metric::Packets), &numbers("0 1.5 30 100000"));
        assert_digits(&log10s(&packets), &[1.0, 2.0, 31.0, 100_001.0].map(|power| power * load.log10()), 9);
        assert_moments(&packets, 2.0 * load / spare, 4.0 * load / spare.powi(2));
        assert_close(constant(&packets, "decay_rate"), -load.ln(), 1e-9);
    }
}

#[test]
fn a_finite_buffer_cuts_a_packet_at_its_top() {
    let parts = mix([(1, poisson_packets("0.5", erlang_size(1, "1")))]).capacity(1.into()).buffer(Some(4.into()));
    let levels = numbers("0 1 3.9");
    let unlimited = |x: f64| 0.5 * (-0.5 * x).exp();
    let curve = solve("doubling", &parts.build().unwrap(), &levels);
    assert_digits(
        &log10s(&curve),
        &expected(&levels, |x| (unlimited(x) - unlimited(4.0)) / (1.0 - unlimited(4.0))),
        10,
    );
}

/// Erlang's formula for P(X > x) of the M/D/1 queue with unit size and capacity.
fn erlang(load: &Rational, level: &Rational) -> f64 {
    let term = |k: u32| {
        let gap = Float::with_val(8000, (k - level.clone()) * load);
        gap.clone().pow(k) / Float::with_val(8000, Float::factorial(k)) * (-gap).exp()
    };
    let below = (0..=level.to_f64() as u32).map(term).fold(Float::new(8000), |total, term| total + term);
    (1u32 - below * (1u32 - load.clone())).log10().to_f64()
}

#[test]
fn the_m_d_1_queue_follows_erlangs_formula() {
    for load in ["0.0001", "0.3", "0.9", "0.999"] {
        let parts = mix([(1, poisson_packets(load, fixed_size("1")))]).capacity(1.into());
        let (levels, load) = (numbers("0 0.5 0.999 1 2.25 17 140"), number(load));
        let want: Vec<f64> = levels.iter().map(|level| erlang(&load, level)).collect();
        let wait = solve("level-crossing", &asking(&parts, Metric::Wait), &levels);
        assert_digits(&log10s(&wait), &want, 10);
        let (rho, later) = (load.to_f64(), levels.iter().map(|level| level.clone() + 1u32).collect::<Vec<_>>());
        let mean = rho / (2.0 * (1.0 - rho));
        assert_moments(&wait, mean, mean * mean + rho / (3.0 * (1.0 - rho)));
        assert_digits(&log10s(&solve("level-crossing", &asking(&parts, Metric::Delay), &later)), &want, 10);
        // The packets present are the backlog rounded up.
        let packets = solve("level-crossing", &asking(&parts, Metric::Packets), &numbers("0 1 17"));
        assert_digits(&log10s(&packets), &[want[0], want[3], want[5]], 10);
        assert_close(constant(&packets, "mean"), rho * (mean + 1.0), 1e-9);
    }
}

#[test]
fn the_first_packet_of_a_batch_waits_as_the_whole_batch_does() {
    for (rate, first, second) in [("0.1", "2", "1"), ("0.3", "1/7", "20/7"), ("0.02", "1.3", "1.7")] {
        let silent = format!("-{rate}");
        let batches = marked(Time::Fluid, vec![fixed_size(first), fixed_size(second)], &[("", &silent), ("pq", rate)]);
        let (parts, waits) = (mix([(1, batches)]).capacity(1.into()), numbers("0 0.4 2 9"));
        let want: Vec<f64> = waits.iter().map(|wait| erlang(&(number(rate) * 3u32), wait)).collect();
        let levels: Vec<Rational> = waits.into_iter().map(|wait| wait * 3u32 + number(first)).collect();
        for metric in [Metric::Delay.of("p"), Metric::Wait.of("q")] {
            assert_digits(&log10s(&solve("level-crossing", &asking(&parts, metric), &levels)), &want, 10);
        }
    }
}

/// The first three moments of a size.
type Moments = [f64; 3];

/// The mean and variance of the low class's delay in the M/G/1 queue with preemptive priority. It finds the work of
/// Pollaczek and Khinchine, and is then in a busy period of the high class.
fn low_delay((high_rate, high): (f64, Moments), (low_rate, low): (f64, Moments)) -> (f64, f64) {
    let both = |k: usize| high_rate * high[k] + low_rate * low[k];
    let found = both(1) / (2.0 * (1.0 - both(0)));
    let (mean, variance) =
        (found + low[0], found * found + both(2) / (3.0 * (1.0 - both(0))) + low[1] - low[0] * low[0]);
    let left = 1.0 - high_rate * high[0];
    (mean / left, variance / left.powi(2) + mean * high_rate * high[1] / left.powi(3))
}

#[test]
fn the_low_class_of_an_m_g_1_queue_has_the_moments_of_a_busy_period() {
    let exponential = (erlang_size(1, "0.5"), [0.5, 0.5, 0.75]);
    let two_phases = (erlang_size(2, "1"), [1.0, 1.5, 3.0]);
    let (short, long) = ((fixed_size("0.5"), [0.5, 0.25, 0.125]), (fixed_size("1.25"), [1.25, 1.5625, 1.953125]));
    for (id, high, low) in [
        ("busy-period", &exponential, &two_phases),
        ("busy-period", &exponential, &long),
        ("busy-period", &short, &two_phases),
        ("level-crossing", &short, &long),
        ("level-crossing", &short, &two_phases),
    ] {
        let classes = [(1, poisson_packets("0.4", high.0.clone())), (1, poisson_packets("0.2", low.0.clone()))];
        let parts = mix(classes).capacity(1.into()).discipline(Discipline::Priority);
        let (mean, variance) = low_delay((0.4, high.1), (0.2, low.1));
        assert_moments(&solve(id, &asking(&parts, Metric::Delay.of("b")), &numbers("1")), mean, variance);
        let (top_mean, top_variance) = low_delay((0.0, low.1), (0.4, high.1));
        let all = (2.0 * top_mean + mean) / 3.0;
        let square = (2.0 * (top_variance + top_mean * top_mean) + variance + mean * mean) / 3.0;
        assert_moments(&solve(id, &asking(&parts, Metric::Delay), &numbers("1")), all, square - all * all);
    }
}

#[test]
fn a_branch_point_sets_the_decay_where_the_high_class_is_heavy() {
    // The busy period of the M/M/1 queue falls as e^(−(√μ − √λ)² t) t^(−3/2).
    let classes =
        [(1, poisson_packets("0.49", erlang_size(1, "1"))), (1, poisson_packets("0.01", erlang_size(1, "1")))];
    let parts = mix(classes).capacity(1.into()).discipline(Discipline::Priority);
    let curve = solve("busy-period", &asking(&parts, Metric::Delay.of("b")), &numbers("100000 400000"));
    assert_close(constant(&curve, "decay_rate"), 0.09, 1e-12);
    let fall = (curve.points[0].ln.clone() - &curve.points[1].ln).to_f64();
    assert!((fall - 27_000.0 - 1.5 * 4f64.ln()).abs() < 1e-3, "{fall}");
}

#[test]
fn a_rare_packet_waits_for_a_stopped_link() {
    let link = Class::new("link", 1, on_off(Time::Fluid, "2", "0.5", "1"));
    let levels = numbers("0 0.3 4");
    for (id, size) in
        [("doubling", erlang_size(2, "1")), ("busy-period", erlang_size(2, "1")), ("level-crossing", fixed_size("1"))]
    {
        let parts = mix([(1, poisson_packets("0.0000000000000001", size))]).service(link.clone());
        let curve = solve(id, &asking(&parts, Metric::Wait), &levels);
        assert_digits(&log10s(&curve), &expected(&levels, |d| 0.2 * (-2.0 * d).exp()), 10);
        assert_moments(&curve, 0.1, 0.09);
    }
}
