//! The files that the page saves.

use toml_edit::{DocumentMut, table, value};

use crate::case::{Axis, Case, number_text, to_toml};
use crate::report::figure::Figure;

/// The case as the sliders have it, with its units.
pub fn case_file(case: &Case) -> String {
    let text = to_toml(&case.title, &case.model, &case.levels(&case.model));
    let Ok(mut document) = text.parse::<DocumentMut>() else { return text };
    if case.axis == Axis::Delay {
        document["axis"] = value("delay");
    }
    let units = &case.units;
    let per_time = units.delay_per_time.as_ref().map(number_text);
    for (key, name) in
        [("work", &units.work), ("time", &units.time), ("delay", &units.delay), ("delay_per_time", &per_time)]
    {
        if let Some(name) = name {
            document["units"].or_insert(table())[key] = value(name);
        }
    }
    document.to_string()
}

/// A figure by a name such as `tail.pdf`.
pub fn figure(figures: &[Figure], name: &str) -> Result<Vec<u8>, String> {
    let (stem, ending) = name.split_once('.').unwrap_or_default();
    let bytes = match (figures.iter().find(|figure| figure.name == stem), ending) {
        (Some(figure), "svg") => Ok(figure.to_svg().into_bytes()),
        (Some(figure), "pdf") => figure.to_pdf(),
        (Some(figure), "png") => figure.to_png(),
        _ => return Err("there is no such file; ask for case.toml, or a figure as svg, pdf or png".into()),
    };
    bytes.map_err(|error| error.to_string())
}
