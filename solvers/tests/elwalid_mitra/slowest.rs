//! `dominant-pole` on fluid models.

use super::*;

fn slowest(model: &Model, levels: &str, terms: usize) -> Curve {
    let mut request = Request::new(numbers(levels));
    request.options.insert("terms".into(), terms.to_string());
    try_solve("dominant-pole", model, &request).unwrap()
}

#[test]
fn one_term_is_the_deep_tail_and_all_terms_are_the_whole() {
    for classes in [[(5, voice()), (3, data())], [(3, cycle()), (2, data())]] {
        let model = mix(classes).load(number("0.7")).build().unwrap();
        let exact = log10s(&solve("doubling", &model, &numbers("0 200")));
        let one = slowest(&model, "0 200", 1);
        assert_digits(&log10s(&one)[1..], &exact[1..], 9);
        assert_close(constant(&one, "prefactor").log10(), log10s(&one)[0], 1e-12);
        assert!(log10s(&one)[0] < exact[0] - 0.01);
        assert_digits(&log10s(&slowest(&model, "0 200", 100)), &exact, 9);
    }
}

#[test]
fn a_complex_pair_is_one_term() {
    let erlang = fluid("-1 1 0 0; 0 -6 6 0; 0 0 -6 6; 6 0 0 -6", "0 1 1 1");
    let model = mix([(1, erlang)]).load(number("0.7")).build().unwrap();
    assert_digits(&log10s(&slowest(&model, "0 0.1", 2)), &log10s(&solve("doubling", &model, &numbers("0 0.1"))), 9);
}
