//! `tailgauge merge`.

use std::path::PathBuf;

use super::exit::{Exit, Failure};
use super::sweep::Format;
use super::{console, input, sweep, verdict};
use crate::sweep::merge::{Merged, ShardFile, merge};

/// Join the shards of a sweep
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tailgauge merge shard-*.json --format csv > sweep.csv")]
pub struct Args {
    /// The output of each `tailgauge sweep --shard`, in any order
    #[arg(value_name = "SHARD", required = true)]
    shards: Vec<PathBuf>,
    /// The form of the output [default: that of the shards]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
}

pub fn run(args: &Args) -> Result<Exit, Failure> {
    let read = |path: &PathBuf| input::saved(path, |text| ShardFile::parse(&path.display().to_string(), text));
    let files = args.shards.iter().map(read).collect::<Result<_, _>>()?;
    match merge(files) {
        Err(faults) => Ok(verdict::tell_each("merge", [faults].into_iter(), Exit::BadInput)),
        Ok(Merged::Json(results)) => {
            sweep::print(&results, args.format.unwrap_or(Format::Json))?;
            Ok(verdict::judge(&results.case.name, None, results.rows(), results.violations()))
        }
        Ok(Merged::Csv(_)) if args.format == Some(Format::Json) => {
            Err(Failure::usage("CSV shards hold too little to make JSON; run the shards with --format json"))
        }
        Ok(Merged::Csv(table)) => console::print(&table).map(|()| Exit::Done),
    }
}
