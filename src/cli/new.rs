//! `tailgauge new`.

use std::path::PathBuf;

use super::console;
use super::exit::{Exit, Failure, tell};
use super::flags::TimeFlag;

/// Start a case file
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tailgauge new link.toml\n  tailgauge new --time slotted > t1.toml")]
pub struct Args {
    /// The file to write, which must not exist [default: standard output]
    file: Option<PathBuf>,
    /// The time base
    #[arg(long, default_value = "fluid", value_enum, ignore_case = true)]
    time: TimeFlag,
}

pub fn run(args: &Args) -> Result<Exit, Failure> {
    let text = crate::case::template(args.time.into());
    let Some(file) = &args.file else { return console::print(text).map(|()| Exit::Done) };
    let file = if file.extension().is_none() { file.with_extension("toml") } else { file.clone() };
    let shown = file.display();
    if file.symlink_metadata().is_ok() {
        return Err(Failure::usage(format!("{shown} already exists; choose another name")));
    }
    crate::files::write_atomic(&file, text)?;
    tell("wrote", &format!("{shown}. Edit it, then run `tailgauge report {shown}`"));
    Ok(Exit::Done)
}
