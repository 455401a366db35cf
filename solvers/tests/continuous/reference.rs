//! Values from modes in 60 digits, and from Laplace inversion where the rate of clearing varies.

use super::*;
use crate::common::sized::*;

#[track_caller]
fn agree(ids: &[&str], model: &Model, levels: &str, want: &[f64]) {
    ids.iter().for_each(|id| assert_digits(&log10s(&solve(id, model, &numbers(levels))), want, 9));
}

const BOTH: &[&str] = &["doubling", "busy-period"];

#[test]
fn fluid_on_a_fading_link() {
    let bursts = mix([(2, on_off(Time::Fluid, "1/3", "1", "1.5"))]);
    let parts = bursts.service(Class::new("link", 1, fluid("-0.2 0.2; 1 -1", "2 0.25")));
    agree(
        BOTH,
        &asking(&parts, Metric::Delay),
        "0 0.5 3 12",
        &[-0.2461631789532477, -0.5513359902519587, -1.5453195578875403, -4.938240056935575],
    );
    let parts = mix([(1, fluid("0", "0.5"))]).service(Class::new("link", 1, on_off(Time::Fluid, "0.9", "0.1", "1")));
    agree(
        BOTH,
        &asking(&parts, Metric::Delay),
        "0 2 10 20",
        &[-0.6989700043360189, -1.3938411753812217, -4.173325859562033, -7.647681714788048],
    );
}

#[test]
fn fluid_classes() {
    let parts = mix([(4, voice()), (2, data())]).capacity(number("0.36"));
    agree(
        BOTH,
        &asking(&parts, Metric::Delay.of("b")),
        "0 0.1 1 10",
        &[-0.03312952162833006, -0.48747159018039854, -2.8011589308920306, -25.615630175693326],
    );
    let classes = [(3, on_off(Time::Fluid, "0.5", "1", "1")), (2, on_off(Time::Fluid, "1/3", "1", "1.25"))];
    let parts = mix(classes).capacity(number("2.5")).discipline(Discipline::Priority);
    agree(
        &["busy-period"],
        &asking(&parts, Metric::Delay.of("b")),
        "0 0.5 3 15",
        &[-0.2173018252308264, -0.5202019464743687, -1.5493662618256872, -6.2084595764207675],
    );
}

#[test]
fn packet_classes() {
    let video = Source::map(&matrix("-2.2 0.2; 0.1 -0.4"), &matrix("1.9 0.1; 0 0.3"), erlang_size(2, "1")).unwrap();
    let size = Size::phase_type(Period::hyperexponential(Time::Fluid, &numbers("0.8 0.2"), &numbers("0.5 5")).unwrap());
    let parts = mix([(1, video), (1, poisson_packets("0.3", size))]).capacity(2.into());
    agree(
        BOTH,
        &asking(&parts, Metric::Delay.of("a")),
        "0.1 1 10 300",
        &[-0.0078056499994302786, -0.22134000423517258, -1.375344751830019, -33.56429805198206],
    );
    let high = mmpp("-0.5 0.5; 1 -1", "0.1 1", erlang_size(1, "0.5"));
    let parts = mix([(1, high), (1, poisson_packets("0.3", erlang_size(2, "1")))]).capacity(1.into());
    let model = asking(&parts.discipline(Discipline::Priority), Metric::Delay.of("b"));
    agree(&["busy-period"], &model, "0.5 5 40", &[-0.06354301520262134, -1.0768619433481046, -8.191089502495295]);
}
