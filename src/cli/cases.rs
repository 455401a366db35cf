//! `tailgauge cases`.

use super::exit::{Exit, Failure};
use super::{console, input};
use crate::case::{Case, embedded};

/// List the embedded cases, or print one
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tailgauge cases\n  tailgauge cases t1-voice-100 > t1.toml")]
pub struct Args {
    /// The case to print
    name: Option<String>,
}

pub fn run(args: &Args) -> Result<Exit, Failure> {
    if let Some(name) = &args.name {
        console::print(input::embedded_text(name.trim_end_matches(".toml")).map_err(Failure::Usage)?)?;
        return Ok(Exit::Done);
    }
    let mut lines = vec![["name", "time", "states", "title"].map(String::from).to_vec()];
    for (name, text) in embedded() {
        let case = Case::parse(name, text)?;
        lines.push(vec![case.name, case.model.time().to_string(), case.model.states().to_string(), case.title]);
    }
    console::print(&console::columns(&lines))?;
    Ok(Exit::Done)
}
