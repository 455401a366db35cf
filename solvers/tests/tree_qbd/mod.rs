//! Last come, first served, against closed forms, a brute-force chain and the solvers of the backlog.

mod blocks;
mod brute;

use proptest::collection::vec;
use proptest::prelude::*;
use rug::ops::Pow;
use tailgauge_solvers::*;

use self::brute::Brute;
use crate::common::*;

const ID: &str = "tree-qbd";
const METRICS: [Metric; 3] = [Metric::Packets, Metric::Wait, Metric::Delay];

fn last_come(parts: &ModelBuilder, metric: Metric) -> Model {
    parts.clone().discipline(Discipline::Lcfs).metric(metric).build().unwrap()
}

fn fixed(amount: &str) -> Size {
    Size::constant(number(amount)).unwrap()
}

/// Types x and y.
fn marked(sizes: [Size; 2], batches: &[Batch]) -> Source {
    let types = ["x", "y"].into_iter().zip(sizes).map(|(name, size)| PacketType::new(name, size));
    Source::marked(Time::Slotted, types.collect(), batches).unwrap()
}

/// The survey's example 3.5.
fn feed() -> ModelBuilder {
    let batches = [(vec![], "0.9 0.04; 0.3 0.5"), (vec![0], "0.04 0; 0.05 0.1"), (vec![1], "0 0.02; 0.03 0.02")];
    mix([(1, marked([fixed("1"), fixed("3")], &batches.map(|(batch, rows)| (batch, matrix(rows)))))]).capacity(1.into())
}

fn log10_of_sum(terms: impl Iterator<Item = Float>) -> f64 {
    terms.fold(Float::new(200), |total, term| total + term).log10().to_f64()
}

/// The values are from a chain that lists every outcome of a slot.
#[test]
fn the_surveys_example_has_its_reference_values() {
    let delay = solve(ID, &last_come(&feed(), Metric::Delay.of("x")), &numbers("1 2.5 10 200"));
    let want = [-1.004_934_567_433_810_8, -1.205_702_197_468_925_5, -3.763_688_265_400_553_7, -43.495_296_305_589_69];
    assert_digits(&log10s(&delay), &want, 10);
    let packets = solve(ID, &last_come(&feed(), Metric::Packets), &numbers("2 0 1"));
    assert_digits(&log10s(&packets), &[-3.037_157_164_126_924, -0.895_264_649_479_987_1, -1.872_719_848_399_601_5], 10);
}

/// A packet of size 2 comes with probability p. It waits with probability p, and then for a walk of ±1 to fall by 1.
#[test]
fn a_wait_far_below_the_range_of_doubles_is_a_sum_of_catalan_numbers() {
    let source = independent(Arrivals::pmf(numbers("0.9 0.1")).unwrap()).with_size(fixed("2")).unwrap();
    let curve = solve(ID, &last_come(&mix([(1, source)]).capacity(1.into()), Metric::Wait), &numbers("0 7 1600"));
    let falls = |k: u32| {
        let catalan = Integer::from(2 * k).binomial(k) / (k + 1);
        Float::with_val(200, number("0.09").pow(k + 1) * catalan)
    };
    assert_digits(&log10s(&curve), &[0, 4, 800].map(|first| log10_of_sum((first..first + 60).map(falls))), 10);
    assert!(curve.points[2].log10() < -350.0 && curve.digits >= Some(9));
    assert_close(constant(&curve, "decay_rate"), -0.6_f64.ln(), 1e-12);
    // The fall has the mean 1 / 0.8 and the variance 0.36 / 0.8³.
    assert_close(constant(&curve, "mean"), 0.125, 1e-12);
    assert_close(constant(&curve, "variance"), 0.1 * (0.36 / 0.512 + 1.5625) - 0.125 * 0.125, 1e-12);
}

/// The j packets that came later in the slot start a busy period, which has the law of Borel and Tanner.
#[test]
fn poisson_packets_wait_for_a_borel_tanner_time() {
    for (rate, sources) in [("0.001", 1_u64), ("0.5", 1_000_000_000)] {
        let source = independent(Arrivals::poisson(number(rate) / sources).unwrap());
        let curve =
            solve(ID, &last_come(&mix([(sources, source)]).capacity(1.into()), Metric::Wait), &numbers("0 3 150"));
        let rate = Float::with_val(200, number(rate));
        let poisson = |mean: Float, n: u32| (-mean.clone()).exp() * mean.pow(n) / Integer::from(Integer::factorial(n));
        let later: Vec<Float> = (0..70)
            .map(|j| (j + 1..j + 60).fold(Float::new(200), |sum, n| sum + poisson(rate.clone(), n)) / &rate)
            .collect();
        let lasts = |n: u32| (1..=n.min(69)).map(move |j| (n, j));
        let term = |(n, j): (u32, u32)| poisson(rate.clone() * n, n - j) * &later[j as usize] * j / n;
        let want = [0, 3, 150].map(|level| log10_of_sum((level + 1..level + 160).flat_map(lasts).map(term)));
        assert_digits(&log10s(&curve), &want, 10);
        assert_close(constant(&curve, "decay_rate"), rate.to_f64() - 1.0 - rate.to_f64().ln(), 1e-12);
    }
}

fn size() -> impl Strategy<Value = Size> {
    let phases = || Period::phase_type(Time::Slotted, &numbers("0.7 0.3"), &matrix("0.02 0.1; 0.05 0")).unwrap();
    prop_oneof![
        (1..=4_u32).prop_map(|halves| Size::constant((halves, 2).into()).unwrap()),
        Just(Size::pmf(numbers("0 0.8 0 0.2")).unwrap()),
        Just(Size::phase_type(phases())),
    ]
}

/// A marked source with batches beside sources with counts, on a link that is constant or stops. Packets come with
/// probabilities up to `most` thousandths.
fn small_queue(most: u32) -> impl Strategy<Value = (ModelBuilder, Option<&'static str>)> {
    let batch = prop::sample::select(vec![vec![1], vec![0, 1], vec![1, 0, 0], vec![1, 1]]);
    let followed = prop::sample::select(vec![None, Some("a"), Some("b"), Some("x"), Some("y")]);
    let parts = ([size(), size(), size()], vec(1..=most, 6), batch, 1..=2_u64, 0..4_usize, followed);
    parts.prop_map(|([x, y, z], weights, batch, count, link, followed)| {
        let [a, b, c, d, e, f] = [0, 1, 2, 3, 4, 5].map(|i| Rational::from((weights[i], 1000)));
        let (zero, half) = (Rational::new, || number("0.5"));
        let silent = vec![vec![number("0.7") - &a, number("0.3") - &b], vec![half() - &c, half() - &d]];
        let batches = [
            (vec![], silent),
            (vec![0], vec![vec![a, zero()], vec![c, zero()]]),
            (batch, vec![vec![zero(), b], vec![zero(), d]]),
        ];
        let counts = Arrivals::pmf(vec![1 - e.clone() / 2_u32 - f.clone() / 8_u32, e / 2, f / 8]).unwrap();
        let parts = mix([(1, marked([x, y], &batches)), (count, independent(counts).with_size(z).unwrap())]);
        let parts = match ["1", "1.5", "2"].get(link) {
            Some(capacity) => parts.capacity(number(capacity)),
            None => parts.service(Class::new("link", 1, slotted("0.8 0.2; 0.9 0.1", "2 0"))),
        };
        (parts, followed)
    })
}

fn of(metric: Metric, followed: Option<&str>) -> Metric {
    followed.map_or(metric.clone(), |name| metric.of(name))
}

fn followed_rate(model: &Model) -> f64 {
    model.classes().iter().map(|class| model.followed_rate(class).to_f64()).sum()
}

proptest! {
    #![proptest_config(random::seeded(6))]

    #[test]
    fn a_brute_force_chain_agrees((parts, followed) in small_queue(12)) {
        let model = last_come(&parts, of(Metric::Wait, followed));
        let (tails, dropped) = Brute::new(&model).tails(5, followed_rate(&model));
        prop_assert!(dropped < 5e-5, "{dropped}");
        for (metric, want) in METRICS.into_iter().zip(tails) {
            let curve = solve(ID, &last_come(&parts, of(metric.clone(), followed)), &numbers("0 1 2 3 4"));
            for (point, want) in curve.points.iter().zip(want) {
                let got = point.ln.to_f64().exp();
                prop_assert!((-1e-9..dropped + 1e-9).contains(&(got - want)), "{metric:?}: {got} {want} {dropped}");
            }
        }
    }
}

proptest! {
    #![proptest_config(random::seeded(4))]

    /// At loads that the brute force cannot reach.
    #[test]
    fn the_simulation_agrees((parts, followed) in small_queue(80)) {
        let mut request = Request::new(numbers("1 3"));
        request.options.insert("paths".into(), "256".into());
        for metric in METRICS {
            let model = last_come(&parts, of(metric, followed));
            let (exact, estimate) = (solve(ID, &model, &request.levels), try_solve("simulation", &model, &request).unwrap());
            for (exact, estimate) in exact.points.iter().zip(&estimate.points) {
                let (low, high) = estimate.interval.map(|(low, high)| (low.exp(), high.exp())).unwrap();
                let gap = exact.ln.to_f64().exp() - estimate.ln.to_f64().exp();
                prop_assert!(gap.abs() <= high - low + 1e-12, "{exact:?} {estimate:?}");
            }
        }
    }

    /// The tails come from one recursion and the moments from another, and Little's law joins the two metrics.
    #[test]
    fn the_moments_are_those_of_the_tails_and_keep_littles_law((parts, followed) in small_queue(40)) {
        let levels: Vec<Rational> = (0..160).map(Rational::from).collect();
        let [packets, _, delay] = METRICS.map(|metric| {
            let curve = solve(ID, &last_come(&parts, of(metric, followed)), &levels);
            let tails: Vec<f64> = curve.points.iter().map(|point| point.ln.to_f64().exp()).collect();
            let (mean, square) = (tails.iter().sum(), tails.iter().zip(0..).map(|(p, n)| p * f64::from(2 * n + 1)).sum::<f64>());
            assert_close(constant(&curve, "mean"), mean, 1e-10);
            assert_close(constant(&curve, "variance"), square - mean * mean, 1e-9);
            // A branch point adds 1.5 / n to the slope.
            let slope = (curve.points[139].ln.to_f64() - curve.points[159].ln.to_f64()) / 20.0;
            assert!((slope - constant(&curve, "decay_rate")).abs() < 0.015, "{slope} {:?}", curve.constants);
            mean
        });
        assert_close(packets, followed_rate(&last_come(&parts, of(Metric::Delay, followed))) * delay, 1e-10);
    }
}

/// Packets of one step are as many under any order of service.
#[track_caller]
fn assert_counts_the_contents(fifo: &Model) {
    let (levels, step) = (numbers("0 1 7 2000"), fifo.packet_step());
    let contents = fifo.to_builder().metric(Metric::Contents).build().unwrap();
    let want =
        solve("matrix-analytic", &contents, &levels.iter().map(|level| level.clone() * &step).collect::<Vec<_>>());
    let got = solve(ID, &last_come(&fifo.to_builder(), Metric::Packets), &levels);
    assert_digits(&log10s(&got), &log10s(&want), 9);
    assert_eq!(got.constants.get("decay_rate").is_some(), want.constants.get("decay_rate").is_some());
    for (name, power) in [("mean", 1), ("variance", 2), ("decay_rate", -1)] {
        if want.constants.get(name).is_some() {
            assert_close(constant(&got, name) * step.to_f64().powi(power), constant(&want, name), 1e-9);
        }
    }
}

proptest! {
    #![proptest_config(random::seeded(30))]

    #[test]
    fn packets_of_one_step_count_the_contents(model in prop_oneof![
        random::model(prop_oneof![random::slotted_general(), random::slotted_by_move()], 1),
        random::model(random::slotted_on_off(), 2),
        random::wide_model(random::wide_slotted(3, 4), 1),
    ]) {
        // A geometric count can need more packets in a slot than are followed, so it has a test of its own.
        let mut laws = model.classes().iter().flat_map(|class| class.source().move_arrivals());
        prop_assume!(*model.mean_rate() > 0 && laws.all(|(_, law)| law.family() != Some("geometric")));
        assert_counts_the_contents(&model);
    }
}

#[test]
fn geometric_counts_are_cut_late_enough_or_declined() {
    let geometric = |mean| Arrivals::geometric(number(mean)).unwrap();
    let modulated = Source::slotted(&matrix("0.8 0.2; 0.5 0.5"), &[geometric("0.3"), geometric("1.5")]).unwrap();
    assert_counts_the_contents(&mix([(2, modulated)]).capacity(2.into()).build().unwrap());
    let light = last_come(&mix([(1, independent(geometric("0.01")))]).capacity(3.into()), Metric::Packets);
    let refusal = try_solve(ID, &light, &Request::new(numbers("1"))).unwrap_err();
    assert!(!refusal.is_failure() && refusal.to_string().contains("in one slot"), "{refusal}");
}

#[test]
fn periodic_sources_and_a_heavy_load_count_the_contents() {
    let cycle = slotted("0 1 0; 0 0 1; 1 0 0", "2 0 0");
    let coin = independent(Arrivals::pmf(numbers("0.5 0.5")).unwrap());
    assert_counts_the_contents(&mix([(2, cycle), (1, coin)]).capacity(2.into()).build().unwrap());
    let heavy = mix([(3, on_off(Time::Slotted, "0.0333", "0.0667", "1"))]).capacity(1.into());
    assert_counts_the_contents(&heavy.build().unwrap());
}

#[test]
fn the_digits_claimed_are_right() {
    let geometric = Size::phase_type(Period::memoryless(Time::Slotted, number("1.5")).unwrap());
    let bursts = independent(Arrivals::geometric(number("0.2")).unwrap()).with_size(geometric).unwrap();
    let parts = mix([(1, bursts), (1, on_off(Time::Slotted, "0.1", "0.3", "1"))]).capacity(1.into());
    for metric in METRICS {
        let (model, levels) = (last_come(&parts, metric.of("a")), numbers("0 1 12"));
        let truth = with_digits(ID, &model, &levels, 20);
        assert_honest(&solve(ID, &model, &levels), &truth);
        assert!(truth.digits >= Some(20));
    }
}

#[test]
fn a_packet_that_never_waits_has_a_certain_delay_and_no_decay_rate() {
    // The link can be overloaded, but y is always the last of its batch, and takes one slot.
    let batches = [(vec![], matrix("0.8")), (vec![0, 0, 1], matrix("0.2"))];
    let last = mix([(1, marked([fixed("1"), fixed("1")], &batches))]).capacity(1.into());
    let alone =
        mix([(1, slotted("0 1 0; 0 0 1; 0.3 0 0.7", "1 0 0").with_size(fixed("3")).unwrap())]).capacity(1.into());
    for (parts, metric, value) in
        [(&last, Metric::Wait.of("y"), 0), (&last, Metric::Delay.of("y"), 1), (&alone, Metric::Delay, 3)]
    {
        let curve = solve(ID, &last_come(parts, metric), &[value.into(), number("1000000000000000000000000")]);
        assert_eq!(log10s(&curve), [f64::NEG_INFINITY; 2]);
        assert_close(constant(&curve, "mean"), value.into(), 1e-12);
        assert!(constant(&curve, "variance") == 0.0 && curve.constants.get("decay_rate").is_none());
    }
}

#[test]
fn other_questions_are_declined_at_no_cost() {
    let (registry, request) = (Registry::builtin(), Request::new(numbers("1")));
    let amounts = slotted("1", "1").with_size(Size::phase_type(Period::memoryless(Time::Fluid, 1.into()).unwrap()));
    let fine = mix([(1, on_off(Time::Slotted, "0.1", "0.3", "1"))]).capacity(number("0.99999"));
    for (model, reason) in [
        (feed().metric(Metric::Delay).build().unwrap(), "last come"),
        (last_come(&feed(), Metric::Backlog), "last come"),
        (last_come(&feed().buffer(Some(3.into())), Metric::Wait), "finite buffer"),
        (last_come(&mix([(1, amounts.unwrap())]).capacity(2.into()), Metric::Wait), "continuous"),
        (last_come(&fine, Metric::Wait), "round the amounts"),
    ] {
        let refusal = try_solve(ID, &model, &request).unwrap_err();
        assert!(!refusal.is_failure() && refusal.to_string().contains(reason), "{refusal}");
        assert_eq!(estimate(registry.get(ID).unwrap(), &model, &request), Cost::default());
    }
    let deep = try_solve(ID, &last_come(&feed(), Metric::Wait), &Request::new(numbers("1000000000000"))).unwrap_err();
    assert!(!deep.is_failure(), "{deep}");
}
