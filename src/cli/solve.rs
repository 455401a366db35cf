//! `tailgauge solve`.

use std::path::PathBuf;

use tailgauge_solvers::Registry;

use super::exit::{Exit, Failure};
use super::flags::{LevelsFlag, SolverFlags};
use super::{console, input, listing, progress, verdict};
use crate::report::{model_in_words, summary_table, values_table};
use crate::run::plan::Plan;
use crate::run::table;

const EXAMPLES: &str = "\
Examples:
  tailgauge solve voice-data-load-60
  tailgauge solve link.toml --levels 0,0.5,1 --format json
  tailgauge solve link.toml --solver elwalid-mitra --digits 50";

/// Print every method's answer for one case
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A case file, or the name of an embedded case
    case: PathBuf,
    #[command(flatten)]
    levels: LevelsFlag,
    /// The form of the output
    #[arg(long, value_enum, default_value = "table", ignore_case = true)]
    format: Format,
    #[command(flatten)]
    solvers: SolverFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    Latex,
}

pub fn run(args: Args, mut registry: Registry) -> Result<Exit, Failure> {
    let mut settings = args.solvers.apply(&mut registry)?;
    let case = args.levels.applied(input::case(&args.case, &registry)?)?;
    let spinner = progress::spinner(&case.name);
    settings.observer = progress::observer(&spinner);
    let plan = Plan::new(&case, &registry, &settings)?;
    let results = plan.solve(&case.model, &case.levels(&case.model));
    drop(spinner);
    match args.format {
        Format::Table => {
            console::print(&listing::listing(&results, &model_in_words(&case), settings.digits.is_some()))?
        }
        Format::Csv => console::print(&table::to_csv(&results))?,
        Format::Json => console::print_json(&results)?,
        Format::Latex => console::print(&console::latex(&[values_table(&results), summary_table(&results)]))?,
    }
    Ok(verdict::judge(&case.name, Some(&plan), results.results.iter(), results.violations.iter()))
}
