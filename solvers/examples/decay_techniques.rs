//! Prints the tables of docs/measures.md: the cost and accuracy of each way to the decay rate.
//!
//! Run it with `cargo run --example decay_techniques`.

use std::error::Error;
use std::time::Instant;

use tailgauge_solvers::{Arrivals, Class, Model, Rational, Registry, Request, Source, Time, evaluate};

const TECHNIQUES: [&str; 4] = ["inverse-power", "power", "determinant", "tracking"];
const SIZES: [usize; 6] = [2, 4, 8, 16, 32, 64];

type Outcome<T> = Result<T, Box<dyn Error>>;

/// A source, by its time base and the weight of the move between two states.
struct Family {
    name: &'static str,
    time: Time,
    weight: fn(from: usize, to: usize, states: usize) -> Rational,
}

const FAMILIES: [Family; 4] = [
    Family { name: "birth-death, fluid", time: Time::Fluid, weight: birth_death },
    Family { name: "dense, slotted", time: Time::Slotted, weight: dense },
    Family { name: "cycle, slotted", time: Time::Slotted, weight: cycle },
    Family { name: "stiff, fluid", time: Time::Fluid, weight: stiff },
];

/// On-off sources, lumped into one.
fn birth_death(from: usize, to: usize, states: usize) -> Rational {
    (usize::from(to == from + 1) * (states - to) + usize::from(to + 1 == from) * 2 * from).into()
}

fn dense(from: usize, to: usize, states: usize) -> Rational {
    (1 + (7 * from + 3 * to) % 5, 10 * states).into()
}

fn cycle(from: usize, to: usize, states: usize) -> Rational {
    (u8::from(to == (from + 1) % states), 2).into()
}

/// The lower and the upper half of the states seldom meet.
fn stiff(from: usize, to: usize, states: usize) -> Rational {
    let same_half = (2 * from < states) == (2 * to < states);
    dense(from, to, states) / if same_half { 1 } else { 1_000_000 }
}

/// Ten sources that send i in state i, at a load of 0.8.
fn model(family: &Family, states: usize) -> Outcome<Model> {
    let row = |from| {
        let mut row: Vec<Rational> = (0..states).map(|to| (family.weight)(from, to, states)).collect();
        let surplus = row.iter().sum::<Rational>() - u8::from(family.time == Time::Slotted);
        row[from] -= surplus;
        row
    };
    let (matrix, amounts): (Vec<_>, Vec<Rational>) = (0..states).map(|state| (row(state), state.into())).unzip();
    let source = match family.time {
        Time::Fluid => Source::fluid(&matrix, &amounts)?,
        Time::Slotted => {
            Source::slotted(&matrix, &amounts.into_iter().map(Arrivals::constant).collect::<Result<Vec<_>, _>>()?)?
        }
    };
    Ok(Model::builder(family.time).class(Class::new("source", 10, source)).load((4, 5).into()).build()?)
}

/// The best of five times, and the digits shared with the default technique, which every other is checked against.
fn cell(model: &Model, technique: &str) -> Outcome<String> {
    let registry = Registry::builtin();
    let solver = registry.get("effective-bandwidth").ok_or("no such solver")?;
    let known = model.net().decay_rate()?.ok_or("no decay rate")?;
    let mut request = Request::new(Vec::new());
    request.options.insert("theta-method".into(), technique.into());
    let (mut seconds, mut found) = (f64::INFINITY, known);
    for _ in 0..5 {
        // A model remembers the default's root, which is timed afresh and left out of the others' times.
        let model = if technique == TECHNIQUES[0] { model.to_builder().build()? } else { model.clone() };
        let start = Instant::now();
        match evaluate(solver, &model, &request) {
            Ok(curve) => found = curve.constants.get("decay_rate").ok_or("no decay rate")?.to_f64(),
            Err(reason) => return Ok(summary(&reason.to_string()).into()),
        }
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    let digits = -(found / known - 1.0).abs().max(1e-15).log10();
    let digits = if technique == TECHNIQUES[0] { String::new() } else { format!(" ({digits:.0})") };
    Ok(format!("{:.2}{digits}", 1e3 * seconds))
}

fn summary(reason: &str) -> &'static str {
    ["wrong root", "fewer than 8 digits"].into_iter().find(|words| reason.contains(words)).unwrap_or("no root")
}

fn main() -> Outcome<()> {
    println!("| Source | States | `{}` |", TECHNIQUES.join("` | `"));
    println!("|---|--:|{}", "--:|".repeat(TECHNIQUES.len()));
    for family in &FAMILIES {
        for states in SIZES {
            let model = model(family, states)?;
            let cells = TECHNIQUES.iter().map(|technique| cell(&model, technique)).collect::<Outcome<Vec<_>>>()?;
            println!("| {} | {states} | {} |", family.name, cells.join(" | "));
        }
    }
    Ok(())
}
