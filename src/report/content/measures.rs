//! The tables of numbers that belong to the model and to no solver.

use super::model::{MOST_CLASSES, rate_unit};
use crate::case::Case;
use crate::report::table::{Align, Cell, Table, Tone};
use crate::report::text::Text;
use crate::run::Results;

const DIGITS: usize = 5;

pub(super) fn tables(case: &Case, results: &Results) -> Vec<Table> {
    [of_model(results), of_classes(case, results)].into_iter().filter(|table| !table.rows.is_empty()).collect()
}

fn of_model(results: &Results) -> Table {
    let measures = &results.measures;
    let mut table = Table::new("measures", "Measures of the model, under the names that results and sweeps use.")
        .column("Measure", Align::Left)
        .column("Value", Align::Right)
        .column("Meaning", Align::Prose);
    for name in measures.values.names() {
        let value = measures.values.text(name, DIGITS).map(|value| Text::numeral(&value));
        table.rows.push(vec![Cell::new(name), Cell::or_missing(value), Cell::new(Text::markup(meaning(name)))]);
    }
    for (name, reason) in &measures.missing {
        table
            .rows
            .push([Cell::new(name), Cell::missing(), Cell::new(reason)].map(|cell| cell.toned(Tone::Muted)).into());
    }
    table
}

fn meaning(name: &str) -> &'static str {
    match name {
        "decay_rate" => "$θ$*, the rate at which the backlog's tail falls",
        "decay_rate_heavy_traffic" => "The form of $θ$* as the load nears 1",
        "decay_rate_light_traffic" => "The form of $θ$* as the load nears 0",
        "overload_exact" => "The probability that the input exceeds the capacity",
        "overload_chernoff" => "Chernoff's upper bound on that probability",
        "overload_bahadur_rao" => "Bahadur and Rao's approximation of it",
        "mean_contents_uncorrelated_trains" => {
            "The mean buffer contents if the messages of different slots were independent"
        }
        "mean_contents_uncorrelated_packets" => "The same if the packets of different slots were independent",
        _ => "",
    }
}

fn of_classes(case: &Case, results: &Results) -> Table {
    let classes = case.model.classes();
    let which =
        if classes.len() > MOST_CLASSES { format!("the first {MOST_CLASSES} classes") } else { "each class".into() };
    let caption = Text::from(format!("The rates of one source of {which}")).in_unit(rate_unit(case).as_deref()) + ".";
    let mut table = Table::new("classes", caption)
        .column("Class", Align::Left)
        .column("Sources", Align::Right)
        .column("Mean", Align::Right)
        .column(Text::markup("Effective bandwidth at $θ$*"), Align::Right)
        .column("Peak", Align::Right);
    for class in classes.iter().take(MOST_CLASSES) {
        let bandwidth = results.measures.effective_bandwidth.text(class.name(), DIGITS);
        let peak = class.source().peak_rate().map_or("unbounded".into(), |peak| Text::number(peak.to_f64(), DIGITS));
        table.rows.push(vec![
            Cell::new(class.name()),
            Cell::new(class.count().to_string()),
            Cell::new(Text::number(class.source().mean_rate().to_f64(), DIGITS)),
            Cell::or_missing(bandwidth.map(|value| Text::numeral(&value))),
            Cell::new(peak),
        ]);
    }
    table
}
