//! The JSON Schema and the reader accept the same cases.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::*;

/// Between them, these use every key of the schema.
const CASES: [&str; 8] = [
    r#"
    format = 1
    title = "T"
    description = "D"
    time = "fluid"
    capacity = 90
    buffer = 50
    levels = { from = 0, to = 2, step = 1 }
    axis = "backlog"
    time_limit = 3
    solvers = ["ams"]
    options = { seed = 1, simulation = { half_width = 0.1 } }
    units = { work = "Mb", time = "s", delay = "s", delay_per_time = 1 }
    source = [
        { name = "a", count = 2, mean_off = 2, mean_on = 2, peak = 1 },
        { name = "b", off_to_on = 0.5, on_to_off = 0.5, peak = 1 },
        { rate = 1 },
        { generator = [[-1, 1], [1, -1]], rates = [0, 1] },
        { generator = "[-1 1; 1 -1]", rates = { values = [0, 1], name = "r" } },
        { off = { mean = 2 }, on = { erlang = 2, mean = 2 }, peak = 1 },
        { off = { hyperexponential = [0.5, 0.5], means = [1, 2] }, on = { start = [1], generator = [[-1]] }, peak = 1 },
    ]
    sweep = { scale = [1], capacity = 80, buffer = "1:2:1", scale_levels = true, plots = [["ams"]], a = { count = [1] } }
    dimension = [
        { find = "region:a,b", target = 0.1, level = 1, tangent_at = 1, solvers = ["ams"] },
        { find = "tradeoff", targets = [0.1], capacities = [80], step = 1 },
        { find = "capacity", target = 0.1, criterion = "loss" },
        { find = "capacity", target = 0.1, levels = [1] },
        { find = "capacity", target = 0.1, delay = 1 },
        { find = "capacity", target = 0.1, delays = [1] },
    ]
    "#,
    r#"
    time = "slotted"
    load = 0.5
    delays = { from = 1, to = 4, points = 3, log = true }
    metric = { kind = "block", source = "a", packets = 3, at_least = 1 }
    sweep = { load = [0.5] }
    source = [
        { name = "a", transitions = [[0.5, 0.5], [1, 0]], arrivals = [{ poisson = 1 }, { geometric = 1 }] },
        { arrivals = [{ pmf = [0.5, 0.5] }] },
        { dbmap = [[[0.5]], [[0.5]]] },
        { mean_off = 2, on = { start = [1], transitions = [[0.5]] }, peak = 1 },
    ]
    overlay = [
        { label = "L", kind = "upper", points = [[1, 0.1]], x = "level", y = "probability", x_factor = 1 },
        { file = "data.csv", columns = [1, 2], skip_empty = true, x = "level" },
    ]
    [figure]
    width_mm = 90
    height_mm = 90
    x_range = [0, 1]
    y_range = [0.1, 1]
    title = "T"
    x_label = "X"
    y_label = "Y"
    curves = ["pgf"]
    labels = { pgf = "P" }
    legend = "below"
    grey = true
    tail = { title = "T" }
    "#,
    "time = 'slotted'\nmetric = { kind = 'interval', slots = 3, at_least = 1 }\ncapacity = 2\n[source]\nrate = 1",
    "time = 'fluid'\nmetric = 'virtual-delay'\n[service]\nrate = 9\n[source]\nrate = 1",
    r#"
    time = "continuous"
    capacity = 90
    discipline = "priority"
    metric = { kind = "wait", source = "a" }
    source = [
        { name = "a", poisson = 1, size = { amounts = [1, 2], pmf = [0.5, 0.5] } },
        { d0 = [[-1]], d1 = [[1]], size = { erlang = 2, mean = 2 } },
        { mean_off = 2, mean_on = 2, poisson = 1, size = { hyperexponential = [0.5, 0.5], means = [1, 2] } },
        { types = { t = 1 }, marked = [{ batch = [], matrix = [[-1]] }, { batch = ["t"], matrix = [[1]] }] },
    ]
    "#,
    r#"
    time = "slotted"
    capacity = 90
    discipline = "lcfs"
    source = [
        { arrivals = [{ exponential = 1 }] },
        { arrivals = [{ poisson = 1, times = 2 }], size = { start = [1], generator = [[-1]] } },
        { rate = 1, size = { start = [1], transitions = [[0.5]] } },
        { types = [{ name = "t", size = { exponential = 1 } }], marked = [{ batch = [1], matrix = [[1]] }] },
    ]
    "#,
    r#"
    time = "slotted"
    capacity = 90
    sweep = { capacity = [80], buffer = [9], curve_for_each = "buffer" }
    source = [
        { transitions = [[1]], trains = [{ poisson = 1 }], length = { uniform = [1, 2] } },
        { sojourns = [{ amounts = [2], pmf = [1] }], arrivals = [1], size = { constant = 2 } },
        { trace = { file = "data.csv", holds = "times", slot = 1, columns = [1, 2] } },
    ]
    "#,
    r#"
    time = "fluid"
    capacity = 90
    source = [
        { off = { constant = 2 }, on = { gamma = 2, mean = 2 }, peak = 1 },
        { transitions = [[1]], sojourns = [{ uniform = [1, 2] }], rates = [1] },
        { rate = 1, trace = { values = [1, 2], holds = "amounts" } },
    ]
    "#,
];
const DRIFTS: &str = "time = 'fluid'\nsource = [{ generator = [[-1, 1], [1, -1]], drifts = [1, -2] }]";

/// What only the reader can know, since it rests on the numbers, on a file, or on what several tables mean together.
const BEYOND_A_SCHEMA: &[&str] = &[
    "there is no option",
    "there is no solver",
    "is not a number",
    "there is no type",
    "there is no source or type",
    "is listed twice",
    "has the size 0",
    "no entry holds the moves",
    " sums to ",
    "`types` is missing",
    "a continuous amount is one packet",
    "the probabilities sum to",
    "phases, but",
    "unstable",
    "there is no source named",
    "two sources are named",
    "needs two classes",
    "is missing; add `source =",
    "states, but no",
    " entries, but ",
    "cannot read the file",
    "which has no name",
    "add `capacity` or `load`",
    "net drifts",
    "metric needs",
    "[service] sets the",
    "add a `level` or a `delay`",
    "has no number",
    "cannot be varied",
    "units are never converted",
    "does not vary",
    "need phase-type",
    "must be phase-type",
    "a continuous law cannot",
    "amounts have no sizes",
    "columns of numbers",
    "a length must be above 0",
    "has the negative entry",
];

/// Validates by the keywords that the schema uses, and knows no others.
fn conforms(value: &Value, schema: &Value, root: &Value) -> bool {
    let Some(rules) = schema.as_object() else { return schema == true };
    let fits = |schema: &Value| conforms(value, schema, root);
    let (entries, items) = (|| value.as_object().into_iter().flatten(), || value.as_array().into_iter().flatten());
    let has = |key: &Value| !value.is_object() || value.get(key.as_str().unwrap()).is_some();
    let is = |kind: &Value| match kind.as_str().unwrap() {
        "object" => value.is_object(),
        "array" => value.is_array(),
        "string" => value.is_string(),
        "number" => value.is_number(),
        "boolean" => value.is_boolean(),
        other => panic!("unknown type {other}"),
    };
    rules.iter().all(|(keyword, rule)| {
        let (each, bound) = (|| rule.as_array().unwrap().iter(), || rule.as_u64().unwrap() as usize);
        match keyword.as_str() {
            "$schema" | "title" | "description" | "definitions" | "then" | "else" => true,
            "$ref" => fits(root.pointer(&rule.as_str().unwrap()[1..]).unwrap()),
            "type" => rule.as_array().map_or_else(|| is(rule), |kinds| kinds.iter().any(is)),
            "const" => rule == value,
            "enum" => each().any(|choice| choice == value),
            "pattern" => {
                let mut starts = rule.as_str().unwrap().trim_matches(['^', '(', ')']).split('|');
                value.as_str().is_none_or(|text| starts.any(|start| text.starts_with(start)))
            }
            "allOf" => each().all(fits),
            "anyOf" => each().any(fits),
            "oneOf" => each().filter(|schema| fits(schema)).count() == 1,
            "not" => !fits(rule),
            "if" => schema.get(if fits(rule) { "then" } else { "else" }).is_none_or(fits),
            "required" => each().all(has),
            "properties" => entries().all(|(key, inner)| rule.get(key).is_none_or(|rule| conforms(inner, rule, root))),
            "additionalProperties" => {
                entries().all(|(key, inner)| schema["properties"].get(key).is_some() || conforms(inner, rule, root))
            }
            "propertyNames" => entries().all(|(key, _)| conforms(&json!(key), rule, root)),
            "minProperties" => !value.is_object() || entries().count() >= bound(),
            "dependencies" => entries()
                .filter_map(|(key, _)| rule.get(key))
                .all(|needs| needs.as_array().map_or_else(|| fits(needs), |keys| keys.iter().all(has))),
            "items" => items().all(|item| conforms(item, rule, root)),
            "contains" => !value.is_array() || items().any(|item| conforms(item, rule, root)),
            "minItems" => !value.is_array() || items().count() >= bound(),
            "maxItems" => items().count() <= bound(),
            other => panic!("unknown keyword {other}"),
        }
    })
}

/// Every value with its JSON pointer.
fn walk<'a>(pointer: String, value: &'a Value, found: &mut Vec<(String, &'a Value)>) {
    let members = value.as_object().into_iter().flatten().map(|(key, inner)| (key.clone(), inner));
    let items = value.as_array().into_iter().flatten().enumerate().map(|(index, item)| (index.to_string(), item));
    members.chain(items).for_each(|(step, inner)| walk(format!("{pointer}/{step}"), inner, found));
    found.push((pointer, value));
}

/// Tables with the same name here take the same keys.
fn kind_of_table(pointer: &str) -> &str {
    match pointer.rsplit('/').find(|step| step.parse::<usize>().is_err()).unwrap_or_default() {
        "service" => "source",
        "off" | "sojourns" | "length" => "on",
        "delays" => "levels",
        kind => kind,
    }
}

/// Each case with one key taken out or put in, or with one value in another shape.
fn variations(cases: &[Value]) -> Vec<(String, Value)> {
    let places = |case| {
        let mut found = Vec::new();
        walk(String::new(), case, &mut found);
        found
    };
    let mut known: BTreeMap<(String, &String), &Value> = BTreeMap::new();
    for (pointer, table) in cases.iter().flat_map(places) {
        for (key, value) in table.as_object().into_iter().flatten() {
            known.entry((kind_of_table(&pointer).to_owned(), key)).or_insert(value);
        }
    }
    let mut varied = Vec::new();
    for (case, (pointer, value)) in cases.iter().flat_map(|case| places(case).into_iter().map(move |at| (case, at))) {
        let shapes = [json!([value]), json!([]), json!({}), json!({ "stray": 1 })].into_iter();
        let mut others: Vec<Value> = shapes.chain(value.get(0).cloned()).filter(|_| !pointer.is_empty()).collect();
        others.push(value.clone());
        if let Some(table) = value.as_object() {
            let without = |key| table.clone().into_iter().filter(|(other, _)| other != key).collect();
            others.extend(table.keys().map(|key| Value::Object(without(key))));
            let suited =
                known.iter().filter(|((kind, key), _)| kind == kind_of_table(&pointer) && !table.contains_key(*key));
            let with =
                |key: &String, added: &Value| table.clone().into_iter().chain([(key.clone(), added.clone())]).collect();
            others.extend(suited.map(|((_, key), added)| Value::Object(with(key, added))));
        }
        for other in others {
            let (change, mut case) = (format!("{pointer} = {other}"), case.clone());
            *case.pointer_mut(&pointer).unwrap() = other;
            varied.push((change, case));
        }
    }
    varied
}

#[test]
fn the_schema_and_the_reader_agree_on_every_variation() {
    let schema: Value = serde_json::from_str(include_str!("../../src/case/schema.json")).unwrap();
    let texts = || CASES.into_iter().chain([DRIFTS]);
    let read = |text: &str| read_with_file(text, "1,0.1\n2,0.01").map(drop).map_err(|error| error.to_string());
    texts().for_each(|text| read(text).unwrap());
    let cases: Vec<Value> = texts().map(|text| toml::from_str(text).unwrap()).collect();
    let (mut disagreements, mut refused) = (Vec::new(), 0);
    for (change, case) in variations(&cases) {
        match (conforms(&case, &schema, &schema), read(&toml::to_string(&case).unwrap())) {
            (true, Ok(())) => {}
            (false, Err(_)) => refused += 1,
            (true, Err(fault)) if BEYOND_A_SCHEMA.iter().any(|part| fault.contains(part)) => {}
            (by_schema, by_reader) => disagreements.push(format!("{change}: schema {by_schema}, reader {by_reader:?}")),
        }
    }
    assert!(disagreements.is_empty() && refused > 1000, "{refused} refused\n{}", disagreements.join("\n"));
}

#[test]
fn the_schema_takes_every_shipped_case_and_one_link() {
    let schema: Value = serde_json::from_str(include_str!("../../src/case/schema.json")).unwrap();
    let takes = |text: &str| conforms(&toml::from_str(text).unwrap(), &schema, &schema);
    for (name, text) in tailgauge::case::embedded().iter().chain([&("format 1", include_str!("format-1.toml"))]) {
        assert!(takes(text), "{name}");
    }
    assert!(takes(&fluid("").replace("[[source]]", "[source]")));
    assert!(!takes(&fluid("capacity = 1")) && !takes(&fluid("").replace("load = 0.6", "")));
}
