//! Models and checks that the test files share.

pub mod random;
pub mod sized;

use tailgauge_solvers::*;

/// A decimal or a fraction, exactly.
pub fn number(text: &str) -> Rational {
    match text.split_once('.') {
        Some((whole, decimals)) => format!("{whole}{decimals}/1{}", "0".repeat(decimals.len())).parse().unwrap(),
        None => text.parse().unwrap(),
    }
}

/// Numbers separated by spaces.
pub fn numbers(text: &str) -> Vec<Rational> {
    text.split_whitespace().map(number).collect()
}

/// Rows separated by semicolons.
pub fn matrix(text: &str) -> Vec<Vec<Rational>> {
    text.split(';').map(numbers).collect()
}

pub fn on_off(time: Time, off_to_on: &str, on_to_off: &str, peak: &str) -> Source {
    Source::on_off(time, number(off_to_on), number(on_to_off), number(peak)).unwrap()
}

pub fn fluid(generator: &str, rates: &str) -> Source {
    Source::fluid(&matrix(generator), &numbers(rates)).unwrap()
}

/// A slotted source that sends a fixed amount in each state.
pub fn slotted(transitions: &str, amounts: &str) -> Source {
    let arrivals: Vec<_> = numbers(amounts).into_iter().map(|amount| Arrivals::constant(amount).unwrap()).collect();
    Source::slotted(&matrix(transitions), &arrivals).unwrap()
}

/// A slotted source with one state.
pub fn independent(arrivals: Arrivals) -> Source {
    Source::slotted(&matrix("1"), &[arrivals]).unwrap()
}

/// Artiges and Nain's voice source.
pub fn voice() -> Source {
    on_off(Time::Fluid, "100/65", "1000/352", "0.064")
}

/// Artiges and Nain's data source.
pub fn data() -> Source {
    on_off(Time::Fluid, "1.25", "5", "0.32")
}

/// Liu, Nain and Towsley's slotted voice source.
pub fn t1_voice() -> Source {
    on_off(Time::Slotted, "0.025", "0.045", "1")
}

/// Classes named `a`, `b`…, still without a capacity.
pub fn mix(classes: impl IntoIterator<Item = (u64, Source)>) -> ModelBuilder {
    let classes: Vec<_> =
        classes.into_iter().zip('a'..).map(|((count, source), name)| Class::new(name, count, source)).collect();
    Model::builder(classes[0].source().time()).classes(classes)
}

pub fn try_solve(id: &str, model: &Model, request: &Request) -> Result<Curve, SolveError> {
    evaluate(Registry::builtin().get(id).unwrap(), model, request)
}

#[track_caller]
pub fn solve(id: &str, model: &Model, levels: &[Rational]) -> Curve {
    match try_solve(id, model, &Request::new(levels.to_vec())) {
        Ok(curve) => curve,
        Err(error) => panic!("{id} {error}"),
    }
}

pub fn log10s(curve: &Curve) -> Vec<f64> {
    curve.points.iter().map(Point::log10).collect()
}

#[track_caller]
pub fn constant(curve: &Curve, name: &str) -> f64 {
    curve.constants.get(name).expect("a constant of that name").to_f64()
}

#[track_caller]
pub fn assert_close(got: f64, want: f64, relative: f64) {
    assert!(got == want || (got - want).abs() <= relative * want.abs(), "got {got:e}, want {want:e}");
}

/// The probabilities, given as logarithms to base 10, share this many significant digits at every level.
#[track_caller]
pub fn assert_digits(got: &[f64], want: &[f64], digits: i32) {
    assert_eq!(got.len(), want.len());
    let allowed = |want: f64| 10f64.powi(-digits) / std::f64::consts::LN_10 + 4e-16 * want.abs();
    let close = got
        .iter()
        .zip(want)
        .all(|(&got, &want)| got == want || (want.is_finite() && (got - want).abs() <= allowed(want)));
    assert!(close, "fewer than {digits} digits:\n got {got:?}\nwant {want:?}");
}

pub fn with_digits(id: &str, model: &Model, levels: &[Rational], digits: u32) -> Curve {
    let mut request = Request::new(levels.to_vec());
    request.digits = Some(digits);
    try_solve(id, model, &request).unwrap()
}

/// Every point has the digits that it claims, and every constant has 9.
#[track_caller]
pub fn assert_honest(got: &Curve, truth: &Curve) {
    for (got, truth) in got.points.iter().zip(&truth.points).filter(|(got, truth)| got.ln != truth.ln) {
        let error = Float::with_val(53, &got.ln - &truth.ln).abs();
        assert!(
            error.clone().log10() <= -f64::from(got.digits.min(truth.digits).unwrap()),
            "{got:?} is off by {error}"
        );
    }
    for (name, want) in truth.constants.iter() {
        let got = got.constants.get(name).unwrap();
        assert!(got == want || (got.clone() / want - 1u32).abs() < 1e-9, "{name} is {got}, not {want}");
    }
}

/// The levels at which an estimate's interval holds the true logarithm to base 10, and those at which it has a value.
pub fn coverage(estimate: &Curve, truth: &[f64]) -> (usize, usize) {
    let given: Vec<_> = estimate.points.iter().zip(truth).filter(|(point, _)| !point.is_withheld()).collect();
    let holds = |(point, truth): &&(&Point, &f64)| {
        point.interval.is_some_and(|(low, high)| (low..=high).contains(&(**truth * std::f64::consts::LN_10)))
    };
    (given.iter().filter(holds).count(), given.len())
}

/// An estimate lies within one and a half times its interval of the truth at every level.
#[track_caller]
pub fn assert_estimates(estimate: &Curve, truth: &[f64]) {
    for (point, truth) in estimate.points.iter().zip(truth) {
        let (low, high) = point.interval.unwrap();
        let miss = (point.ln.to_f64() - truth * std::f64::consts::LN_10).abs();
        assert!(high - low < 1.0 && miss <= 0.75 * (high - low), "{point:?} misses 10^{truth}");
    }
}
