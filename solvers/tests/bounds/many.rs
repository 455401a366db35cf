//! The bounds that stay tight with many sources, and the union bound beside them.

use proptest::prelude::*;

use super::*;
use crate::common::*;

const PIECEWISE: &str = "piecewise-martingale";
const LOWER: &str = "many-sources-lower";

fn exact_union(model: &Model, levels: &[Rational]) -> Vec<f64> {
    let mut request = Request::new(levels.to_vec());
    request.options.insert("mgf".into(), "exact".into());
    lns(&try_solve("union-bound", model, &request).unwrap())
}

/// The greatest gaps in decades of the upper and the lower bound, both of which must hold.
#[track_caller]
fn worst_gaps(model: &Model, levels: &str, exact: &str) -> [f64; 2] {
    let levels = numbers(levels);
    let truth = log10s(&solve(exact, model, &levels));
    [(PIECEWISE, 1.0), (LOWER, -1.0)].map(|(id, side)| {
        let gaps: Vec<f64> =
            log10s(&solve(id, model, &levels)).iter().zip(&truth).map(|(ours, truth)| side * (ours - truth)).collect();
        assert!(gaps.iter().all(|gap| *gap >= 0.0), "{id} {gaps:?}");
        gaps.into_iter().fold(0.0, f64::max)
    })
}

#[test]
fn the_gaps_stay_small_as_the_sources_grow() {
    let trunk = |count| mix([(count, voice())]).load(number("0.8")).build().unwrap();
    let voice_and_data = mix([(456, voice()), (228, data())]).load(number("0.6")).build().unwrap();
    let calls = mix([(1000, t1_voice())]).capacity(420.into()).build().unwrap();
    for (model, levels, exact, most) in [
        (trunk(10_000), "0 0.001 0.1 1 5 20 80", "ams", 3.0),
        (trunk(1000), "0 0.5 2 8", "ams", 2.5),
        (voice_and_data, "0 0.76 7.6 38", "elwalid-mitra", 3.0),
        (calls, "0 50 200 800", "lindley", 2.5),
    ] {
        let [upper, lower] = worst_gaps(&model, levels, exact);
        assert!(upper <= most && lower <= 1.5, "{upper} {lower} at {levels}");
    }
}

#[test]
fn irreversible_sources_random_arrivals_and_a_varying_link_are_tight_too() {
    let cycle = mix([(60, fluid("-1 1 0; 0 -2 2; 3 0 -3", "0 1 2.5"))]).load(number("0.6"));
    let laws = [Arrivals::poisson(number("0.1")).unwrap(), Arrivals::geometric(number("0.9")).unwrap()];
    let modulated = mix([(90, Source::slotted(&matrix("0.96 0.04; 0.1 0.9"), &laws).unwrap())]).capacity(48.into());
    let servers = Class::new("link", 40, on_off(Time::Fluid, "4", "1", "0.4"));
    for (parts, levels, exact) in [
        (cycle, "0 2 15", "transport"),
        (modulated, "0 60 300", "lindley"),
        (mix([(400, voice())]).service(servers), "0 0.5 5", "elwalid-mitra"),
    ] {
        let (model, deepest) = (parts.build().unwrap(), numbers(levels).split_off(2));
        let [upper, lower] = worst_gaps(&model, levels, exact);
        assert!(upper < 2.6 && lower < 1.0, "{upper} {lower} at {levels}");
        assert!(lns(&solve(PIECEWISE, &model, &deepest))[0] < lns(&solve("duffield-best", &model, &deepest))[0] - 2.0);
    }
}

#[test]
fn fifty_classes_of_a_million_are_held_within_six_decades() {
    let source = |k: u32| {
        let (off, on) = (Rational::from((32 + k, 64)), Rational::from((4 + k % 7, 16)));
        (1_000_000, Source::on_off(Time::Fluid, off.recip(), on.recip(), (37 + 11 * k, 1000).into()).unwrap())
    };
    for load in ["0.8", "0.999"] {
        let (model, levels) = (mix((0..50).map(source)).load(number(load)).build().unwrap(), numbers("0 1 100 10000"));
        for (upper, lower) in
            log10s(&solve(PIECEWISE, &model, &levels)).into_iter().zip(log10s(&solve(LOWER, &model, &levels)))
        {
            assert!((0.0..6.0).contains(&(upper - lower)), "{upper} {lower}");
        }
    }
}

/// The values are those of `snc_bound_backlog` in line-solver 3.0.8.0, at the next whole number above each level.
#[test]
fn the_union_bound_is_that_of_network_calculus() {
    let poisson = mix([(1, independent(Arrivals::poisson(number("2.4")).unwrap()))]).capacity(3.into());
    let bursts = mix([(8, on_off(Time::Slotted, "0.1", "0.3", "1"))]).capacity(3.into());
    for (parts, levels, wanted) in [
        (poisson, "20 200", [0.011126806299177321, 1.967619831666949e-35]),
        (bursts, "20 100", [0.22014601265207262, 4.475497489233623e-10]),
    ] {
        assert_digits(
            &log10s(&solve("union-bound", &parts.build().unwrap(), &numbers(levels))),
            &wanted.map(f64::log10),
            9,
        );
    }
}

#[test]
fn the_fluid_union_bound_has_the_best_step() {
    let (model, level) = (mix([(1, on_off(Time::Fluid, "1", "3", "2"))]).capacity(1.into()).build().unwrap(), 9.0);
    let bound = |theta: f64, step: f64| {
        let slack = theta - (theta - 2.0 + ((theta - 1.0).powi(2) + 3.0).sqrt());
        theta * (step - level) - (slack * step).exp_m1().ln()
    };
    let grid =
        (1..2000).flat_map(|theta| (1..200).map(move |step| bound(f64::from(theta) / 1000.0, f64::from(step) / 200.0)));
    let (least, got) = (grid.fold(f64::INFINITY, f64::min), lns(&solve("union-bound", &model, &numbers("9")))[0]);
    assert!((0.0..1e-4).contains(&(least - got)), "{got} against {least}");
}

/// With Poisson arrivals, Chernoff's bound and the probability of each window have closed forms.
#[test]
fn single_windows_match_the_poisson_law() {
    let model =
        mix([(1000, independent(Arrivals::poisson(number("0.0024")).unwrap()))]).capacity(3.into()).build().unwrap();
    for level in [3u32, 60] {
        let windows = || (1..3000u32).map(|time| (2.4 * f64::from(time), 3 * time + level + 1));
        let chernoff =
            windows().map(|(mean, count)| (f64::from(count) * (1.0 + (mean / f64::from(count)).ln()) - mean).exp());
        let excess = exact_union(&model, &[level.into()])[0] - chernoff.sum::<f64>().ln().min(0.0);
        assert!((-1e-9..1e-3).contains(&excess), "{excess}");

        let point = solve(LOWER, &model, &[level.into()]).points.remove(0);
        let (mean, count) = windows().nth(point.details[0].1 as usize - 1).unwrap();
        let mass = |count: u32| {
            (f64::from(count) * mean.ln() - mean - Float::with_val(64, count + 1).ln_gamma().to_f64()).exp()
        };
        let shortfall = (count..count + 2000).map(mass).sum::<f64>().ln() - point.ln.to_f64();
        assert!((0.0..0.005).contains(&shortfall), "{shortfall}");
    }
}

#[test]
fn a_window_of_1e17_switches_is_still_a_lower_bound() {
    let tiny = |zeros: usize, digit| format!("0.{}{digit}", "0".repeat(zeros));
    let (starts, stops) = (tiny(23, 9), tiny(16, 5));
    let source = fluid(&format!("-{starts} {starts} 0; 0 -1 1; {stops} 1 -1{}", &stops[1..]), "0 2 0");
    let [_, lower] = worst_gaps(&mix([(1, source)]).capacity(1.into()).build().unwrap(), "570000000", "doubling");
    assert!(lower < 3.0, "{lower}");
}

#[test]
fn a_bounded_backlog_is_bounded_too() {
    let model =
        mix([(30, slotted("0 1 0 0; 0 0 1 0; 0 0 0 1; 1 0 0 0", "8 0 0 0"))]).capacity(64.into()).build().unwrap();
    let levels = numbers("0 40 120 175 176");
    let truth: Vec<f64> = truth_of_periodic(&levels);
    [PIECEWISE, "union-bound", LOWER].into_iter().for_each(|id| assert_on_its_side(id, &model, &levels, &truth));
    assert!(lns(&solve(PIECEWISE, &model, &levels))[2] < truth[2] + 3.0);
}

/// Thirty sources that send 8 once in four slots, on a link of 64, by the multinomial law of their phases.
fn truth_of_periodic(levels: &[Rational]) -> Vec<f64> {
    let factorial = |count: i32| (1..=count).map(f64::from).product::<f64>();
    let phases =
        (0..=30).flat_map(|a| (0..=30 - a).flat_map(move |b| (0..=30 - a - b).map(move |c| [a, b, c, 30 - a - b - c])));
    let backlog = |[a, b, c, _]: [i32; 4]| (8 * a - 64).max(8 * (a + b) - 128).max(8 * (a + b + c) - 192);
    let above = |level: &Rational| {
        let ways = phases
            .clone()
            .filter(|counts| backlog(*counts) > *level)
            .map(|counts| factorial(30) / counts.map(factorial).iter().product::<f64>());
        (ways.sum::<f64>() / 4f64.powi(30)).ln()
    };
    levels.iter().map(above).collect()
}

proptest! {
    #![proptest_config(random::seeded(24))]

    #[test]
    fn cuts_and_exact_functions_only_tighten(model in prop_oneof![
        random::model(random::fluid_on_off(), 40),
        random::model(random::fluid_general(), 8),
        random::model(random::slotted_general(), 3),
    ]) {
        let model = model.to_builder().capacity((model.capacity().clone() * 5u32 / 4u32).ceil()).build().unwrap();
        prop_assume!(has_decay_rate(&model));
        let levels = numbers("0 0.5 3 40");
        let exact = if model.time() == Time::Fluid { "elwalid-mitra" } else { "matrix-analytic" };
        let [truth, piecewise, uncut, envelope] = [exact, PIECEWISE, "duffield-best", "union-bound"].map(|id| lns(&solve(id, &model, &levels)));
        let union = exact_union(&model, &levels);
        for (low, high) in [(&truth, &piecewise), (&piecewise, &uncut), (&truth, &union), (&union, &envelope)] {
            prop_assert!(low.iter().zip(high).all(|(low, high)| *low <= high + 1e-9 * high.abs()), "{low:?} {high:?}");
        }
    }
}
