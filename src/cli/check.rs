//! `tailgauge check`.

use std::path::PathBuf;

use tailgauge_solvers::Registry;

use super::exit::{Exit, Failure};
use super::{console, input};
use crate::decimal::{nearest_double, significant};
use crate::report::model_in_words;

/// Read case files, and say what they hold or what is wrong with them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tailgauge check link.toml\n  tailgauge check cases/")]
pub struct Args {
    /// Case files, folders of them, or names of embedded cases
    #[arg(value_name = "CASE", required = true)]
    cases: Vec<PathBuf>,
}

pub fn run(args: &Args, registry: &Registry) -> Result<Exit, Failure> {
    let mut exit = Exit::Done;
    for path in input::case_files(&args.cases)? {
        match input::case(&path, registry) {
            Ok(case) => {
                let levels = case.levels(&case.model);
                let end =
                    |level: Option<_>| level.map(|level| significant(nearest_double(level), 6)).unwrap_or_default();
                let range = format!(
                    "{} levels, from {} to {}.",
                    levels.len(),
                    end(levels.iter().min()),
                    end(levels.iter().max())
                );
                let lines = model_in_words(&case).into_iter().chain([range]);
                let lines: String = lines.map(|line| format!("  {}\n", console::printable(&line))).collect();
                console::print(&format!("ok: {}\n{lines}", console::printable(&case.title)))?;
            }
            Err(failure) => exit = failure.tell(),
        }
    }
    Ok(exit)
}
