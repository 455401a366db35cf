//! What an external solver is told of a model.

use serde_json::{Value, json};
use tailgauge_solvers::{
    Arrivals, Class, Cost, Lumped, Metric, MetricKey, Model, PacketMove, PacketType, Packets, Period, Rational,
    Request, SemiMarkov, Size, Sojourn, SolveError, Time, Trains,
};

use crate::decimal::nearest_double;
use crate::run::plan::count_of_states;

/// The version of the protocol.
pub const PROTOCOL: u64 = 1;
/// A dense matrix of more states is hundreds of megabytes of JSON.
const MOST_MATRIX_STATES: u32 = 3000;
/// What one entry of it costs as a JSON value and then as text.
const BYTES_AN_ENTRY: f64 = 120.0;

/// A question about a model: everything but the id and the levels.
pub fn about(model: &Model, with_matrices: bool, request: &Request) -> Result<Value, SolveError> {
    let theta = match request.decay_rate(model.net()) {
        Err(SolveError::Declined(_)) => None,
        theta => theta?,
    };
    let mut question = json!({
        "protocol": PROTOCOL,
        "theta": theta,
        "model": {
            "time": model.time().to_string(),
            "capacity": nearest_double(model.capacity()),
            "mean_rate": nearest_double(model.mean_rate()),
            "load": nearest_double(&model.load()),
            "states": count_of_states(model).0,
            "lattice": model.net().lattice().map(nearest_double),
            "buffer": model.buffer().map(nearest_double),
            "metric": metric(model.metric()),
            "discipline": model.discipline().name(),
            "packet_step": (model.time() == Time::Slotted).then(|| nearest_double(&model.packet_step())),
            "sources": model.classes().iter().map(class).collect::<Vec<_>>(),
            "service": model.service().map(class),
        },
    });
    if with_matrices {
        question["matrices"] = if model.has_packets() || model.beyond_markov().next().is_some() {
            Value::Null
        } else {
            matrices(model, request)?
        };
    }
    Ok(question)
}

/// Whether a law would be sent with a `size`, which a program must know of so as not to take it for 1.
pub fn has_scaled_law(model: &Model) -> bool {
    let mut laws = model.classes().iter().flat_map(|class| class.source().move_arrivals());
    laws.any(|(_, law)| law.parameters().iter().any(|(key, _)| *key == "size"))
}

pub fn line(question: &Value, id: u64, levels: &[Rational]) -> String {
    let rest = question.to_string();
    format!("{{\"id\":{id},\"levels\":{},{}\n", json!(doubles(levels)), &rest[1..])
}

fn doubles(values: &[Rational]) -> Vec<f64> {
    values.iter().map(nearest_double).collect()
}

fn metric(metric: &Metric) -> Value {
    let key = |(key, value)| match value {
        MetricKey::Count(count) => (key, json!(count)),
        MetricKey::Class(name) => (key, json!(name)),
    };
    [("kind", json!(metric.name()))].into_iter().chain(metric.info().keys.into_iter().map(key)).collect()
}

/// Every class has the same fields, so that MATLAB reads the list as one array of structures.
fn class(class: &Class) -> Value {
    let source = class.source().with_state_arrivals();
    let on_off = source.as_on_off().map(|on_off| {
        let [off_to_on, on_to_off, peak] =
            [on_off.off_to_on, on_off.on_to_off, on_off.peak].map(|value| nearest_double(&value));
        json!({ "off_to_on": off_to_on, "on_to_off": on_to_off, "peak": peak })
    });
    json!({
        "name": class.name(),
        "count": class.count(),
        "mean_rate": nearest_double(&source.mean_rate()),
        "on_off": on_off,
        "matrix": source.matrix().iter().map(|row| doubles(row)).collect::<Vec<_>>(),
        "stationary": doubles(source.stationary()),
        "rates": source.rates().map(doubles),
        "arrivals": source.state_arrivals().map(|laws| laws.iter().map(law).collect::<Vec<_>>()),
        "packets": source.packets().map(packets),
        "trains": source.trains().map(trains),
        "semi_markov": source.semi_markov().map(semi_markov),
    })
}

fn trains(trains: &Trains) -> Value {
    let starts: Value = trains.starts().state_arrivals().into_iter().flatten().map(law).collect();
    json!({ "starts": starts, "length": phases(trains.length()) })
}

fn semi_markov(source: &SemiMarkov) -> Value {
    let value = |values: Vec<&Rational>| match values[..] {
        [only] => json!(nearest_double(only)),
        _ => values.into_iter().map(nearest_double).collect(),
    };
    let sojourn =
        |law: &Sojourn| law.parameters().into_iter().map(|(key, values)| (key, value(values))).collect::<Value>();
    let jumps: Vec<_> = source.jumps().iter().map(|row| doubles(row)).collect();
    json!({ "jumps": jumps, "sojourns": source.sojourns().iter().map(sojourn).collect::<Value>(), "rates": doubles(source.rates()) })
}

fn packets(packets: &Packets) -> Value {
    let kind = |kind: &PacketType| json!({ "name": kind.name, "size": size(&kind.size) });
    let step = |step: &PacketMove| {
        let (weight, copies) = (nearest_double(&step.weight), law(&step.copies));
        json!({ "from": step.from, "to": step.to, "weight": weight, "batch": step.batch, "copies": copies })
    };
    json!({ "types": packets.types().iter().map(kind).collect::<Value>(), "moves": packets.moves().iter().map(step).collect::<Value>() })
}

fn size(size: &Size) -> Value {
    size.phases().map_or_else(|| finite(size.outcomes().unwrap_or_default()), phases)
}

fn phases(law: &Period) -> Value {
    let key = if law.time() == Time::Fluid { "generator" } else { "transitions" };
    json!({ "start": doubles(law.start()), key: law.matrix().iter().map(|row| doubles(row)).collect::<Vec<_>>() })
}

fn law(law: &Arrivals) -> Value {
    let of_family = || law.parameters().into_iter().map(|(key, value)| (key, nearest_double(value))).collect();
    law.outcomes().map_or_else(of_family, finite)
}

fn finite(outcomes: &[(Rational, Rational)]) -> Value {
    let (amounts, probabilities): (Vec<_>, Vec<_>) = outcomes.iter().cloned().unzip();
    match &amounts[..] {
        [only] => json!(nearest_double(only)),
        _ => json!({ "amounts": doubles(&amounts), "probabilities": doubles(&probabilities) }),
    }
}

/// The lumped chain of the model's plain form, whose capacity may differ from the model's.
fn matrices(model: &Model, request: &Request) -> Result<Value, SolveError> {
    let by_state = |class: &Class| Class::new(class.name(), class.count(), class.source().with_state_arrivals());
    let parts = model.to_builder().classes(model.classes().iter().map(by_state).collect());
    let parts = model.service().into_iter().fold(parts, |parts, servers| parts.service(by_state(servers)));
    let model = parts.build().map_err(|error| SolveError::declined(error.to_string()))?;
    let net = model.net();
    if net.states() > MOST_MATRIX_STATES {
        return Err(SolveError::declined(format!(
            "wants the lumped matrices, which are sent for up to {MOST_MATRIX_STATES} states"
        )));
    }
    request.admit(Cost::new(0.0, net.states().to_f64().powi(2) * BYTES_AN_ENTRY))?;
    let lumped = Lumped::new(net)?;
    let states = 0..lumped.states();
    let stationary: Vec<f64> = lumped.stationary(53).iter().map(|share| share.to_f64()).collect();
    let mut matrices = json!({ "capacity": nearest_double(net.capacity()), "stationary": stationary });
    if net.time() == Time::Fluid {
        matrices["generator"] = states.clone().map(|state| generator_row(&lumped, state)).collect();
        matrices["rates"] = states.map(|state| nearest_double(&lumped.rate(state))).collect();
    } else {
        matrices["transitions"] = lumped.transition_rows().into();
        matrices["arrivals"] = states.map(|state| lumped_arrivals(&lumped, state)).collect();
    }
    Ok(matrices)
}

fn generator_row(lumped: &Lumped, state: usize) -> Vec<f64> {
    let mut row = vec![0.0; lumped.states()];
    let moves = lumped.moves_from(state);
    row[state] = -nearest_double(&moves.iter().map(|step| &step.weight).sum());
    moves.iter().for_each(|step| row[step.to] = nearest_double(&step.weight));
    row
}

/// A number where the amount is fixed, and else the independent laws that sum to it.
fn lumped_arrivals(lumped: &Lumped, state: usize) -> Value {
    let total: Option<Rational> = lumped.arrivals(state).map(|(law, count)| Some(law.fixed()?.clone() * count)).sum();
    let parts = || lumped.arrivals(state).map(|(part, count)| json!({ "count": count, "law": law(part) })).collect();
    total.map_or_else(parts, |total| json!(nearest_double(&total)))
}
