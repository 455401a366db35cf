//! `tailgauge solvers`.

use serde_json::json;
use tailgauge_solvers::{Info, Registry, SolverOption};

use super::console;
use super::exit::{Exit, Failure};

/// List the solvers and their options
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tailgauge solvers\n  tailgauge solvers --format json")]
pub struct Args {
    /// The form of the output
    #[arg(long, default_value = "table", value_parser = ["table", "json"])]
    format: String,
}

pub fn run(args: &Args, registry: &Registry) -> Result<Exit, Failure> {
    let solvers: Vec<Info> = registry.iter().map(|solver| solver.info()).collect();
    if args.format == "json" {
        console::print_json(&solvers.iter().map(described).collect::<Vec<_>>())?;
        return Ok(Exit::Done);
    }
    let mut methods = vec![["id", "kind", "method"].map(String::from).to_vec()];
    let mut options = vec![["option", "default", "meaning"].map(String::from).to_vec()];
    for info in solvers {
        let line = |option: &SolverOption| {
            vec![format!("{}.{}", info.id, option.name), option.default.clone(), option.help.clone()]
        };
        options.extend(info.options.iter().map(line));
        let when = match (info.runs_by_default, info.stands_in) {
            (true, _) => "",
            (false, true) => " (runs by name, or where no exact solver answers)",
            (false, false) => " (runs only by name)",
        };
        methods.push(vec![info.id, info.kind.to_string(), format!("{}{when}", info.summary)]);
        if !info.citation.text.is_empty() {
            methods.push(vec![String::new(), String::new(), format!("  {}", info.citation.text)]);
        }
    }
    console::print(&format!("{}\n{}", console::columns(&methods), console::columns(&options)))?;
    Ok(Exit::Done)
}

/// A solver as `tailgauge solvers --format json` lists it.
pub fn described(info: &Info) -> serde_json::Value {
    let option = |option: &SolverOption| json!({ "name": option.name, "default": option.default, "help": option.help });
    json!({
        "id": info.id,
        "kind": info.kind.name(),
        "summary": info.summary,
        "citation": info.citation.text,
        "runs_by_default": info.runs_by_default,
        "stands_in": info.stands_in,
        "options": info.options.iter().map(option).collect::<Vec<_>>(),
    })
}
