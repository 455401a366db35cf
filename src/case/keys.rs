//! The keys of each table. A test holds the JSON Schema to these lists.

/// The version of the case format.
pub const FORMAT: u32 = 1;

pub type Keys = &'static [&'static str];

#[rustfmt::skip]
pub const CASE: Keys = &[
    "format", "title", "description", "time", "capacity", "load", "service", "buffer", "metric", "levels", "delays",
    "solvers", "options", "source", "units", "axis", "figure", "overlay", "sweep", "dimension", "time_limit",
    "discipline",
];
#[rustfmt::skip]
pub const SOURCE: Keys = &[
    "name", "count", "peak", "mean_off", "off_to_on", "off", "mean_on", "on_to_off", "on", "rate", "generator", "rates",
    "drifts", "transitions", "arrivals", "dbmap", "size", "poisson", "d0", "d1", "types", "marked", "sojourns", "trains",
    "length", "trace",
];
#[rustfmt::skip]
pub const PERIOD: Keys = &[
    "mean", "erlang", "hyperexponential", "means", "start", "generator", "transitions", "constant", "gamma", "uniform", "pmf",
    "amounts",
];
pub const TRACE: Keys = &["file", "values", "holds", "slot", "name", "columns"];
pub const SAVED_TRACE: Keys = &["path", "amounts", "slots", "mean", "least", "peak", "step", "digest"];
#[rustfmt::skip]
pub const LAW: Keys = &[
    "poisson", "geometric", "pmf", "amounts", "times", "exponential", "erlang", "mean", "hyperexponential", "means", "start",
    "generator",
];
#[rustfmt::skip]
pub const SIZE: Keys = &[
    "mean", "pmf", "amounts", "exponential", "erlang", "hyperexponential", "means", "start", "generator", "transitions",
    "constant", "gamma", "uniform",
];
pub const TYPE: Keys = &["name", "size"];
pub const BATCH: Keys = &["batch", "matrix"];
pub const RANGE: Keys = &["from", "to", "step", "points", "log"];
pub const METRIC: Keys = &["kind", "slots", "packets", "at_least", "source"];
pub const UNITS: Keys = &["work", "time", "delay", "delay_per_time"];
#[rustfmt::skip]
pub const FIGURE: Keys = &[
    "width_mm", "height_mm", "x_range", "y_range", "title", "x_label", "y_label", "curves", "labels", "legend", "grey",
];
pub const OVERLAY: Keys = &["label", "kind", "file", "name", "points", "columns", "x", "x_factor", "y", "skip_empty"];
pub const FILE: Keys = &["file", "name", "values"];
/// The keys, of any table, whose value may be a literal in quotes.
#[rustfmt::skip]
pub const ARRAYS: Keys = &[
    "generator", "rates", "drifts", "transitions", "arrivals", "dbmap", "pmf", "start", "hyperexponential", "means", "points",
    "poisson", "d0", "d1", "matrix", "amounts",
];
pub const SWEEP: Keys = &["scale", "load", "capacity", "buffer", "scale_levels", "plots", "curve_for_each"];
pub const DIMENSION: Keys = &[
    "find",
    "target",
    "targets",
    "level",
    "levels",
    "delay",
    "delays",
    "criterion",
    "solvers",
    "tangent_at",
    "capacities",
    "step",
];

/// The key that another spelling stands for.
pub fn usual_spelling(key: &str) -> &str {
    match key {
        "sources" => "source",
        "gray" => "grey",
        _ => key,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use serde_json::Value;

    use super::*;

    #[test]
    fn the_schema_and_the_reader_know_the_same_keys() {
        let schema: Value = serde_json::from_str(crate::case::schema()).unwrap();
        let keys_of = |table: &Value| table["properties"].as_object().unwrap().keys().cloned().collect::<BTreeSet<_>>();
        let set = |keys: Keys| keys.iter().map(|key| key.to_string()).collect::<BTreeSet<_>>();
        assert_eq!(keys_of(&schema), set(CASE));
        let tables = [
            ("source", SOURCE),
            ("period", PERIOD),
            ("trace", TRACE),
            ("saved_trace", SAVED_TRACE),
            ("law", LAW),
            ("size_law", SIZE),
            ("type", TYPE),
            ("batch", BATCH),
            ("file", FILE),
            ("range", RANGE),
            ("metric", METRIC),
            ("units", UNITS),
            ("figure", FIGURE),
            ("overlay", OVERLAY),
            ("sweep", SWEEP),
            ("dimension", DIMENSION),
        ];
        for (name, keys) in tables {
            assert_eq!(keys_of(&schema["definitions"][name]), set(keys), "{name}");
        }
        let definitions = schema["definitions"].as_object().unwrap();
        assert_eq!(definitions.values().filter(|value| value["type"] == "object").count(), tables.len());
    }
}
