//! The keys of each table. A test holds the JSON Schema to these lists.

pub type Keys = &'static [&'static str];

#[rustfmt::skip]
pub const CASE: Keys = &[
    "format", "title", "description", "time", "capacity", "load", "service", "buffer", "metric", "levels", "delays",
    "solvers", "options", "source", "units", "axis", "figure", "overlay", "sweep", "dimension", "time_limit",
];
#[rustfmt::skip]
pub const SOURCE: Keys = &[
    "name", "count", "peak", "mean_off", "off_to_on", "off", "mean_on", "on_to_off", "on", "rate", "generator", "rates",
    "transitions", "arrivals", "dbmap",
];
pub const PERIOD: Keys = &["mean", "erlang", "hyperexponential", "means", "start", "generator", "transitions"];
pub const LAW: Keys = &["poisson", "geometric", "pmf"];
pub const RANGE: Keys = &["from", "to", "step", "points", "log"];
pub const METRIC: Keys = &["kind", "slots", "packets", "at_least", "source"];
pub const UNITS: Keys = &["work", "time", "delay", "delay_per_time"];
#[rustfmt::skip]
pub const FIGURE: Keys = &[
    "width_mm", "height_mm", "x_range", "y_range", "title", "x_label", "y_label", "curves", "labels", "legend", "grey",
];
pub const OVERLAY: Keys = &["label", "kind", "file", "points", "x", "y"];
pub const SWEEP: Keys = &["scale", "load", "capacity", "buffer", "scale_levels", "plots"];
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
];

/// The key that another spelling stands for.
pub fn usual_spelling(key: &str) -> &str {
    match key {
        "sources" => "source",
        "gray" => "grey",
        _ => key,
    }
}
